/* One value on its way to text: the twin of write/pieces.py. It does not recurse.

   A *holder* is a value that holds others, and a *level* is a holder whose items are being
   written. All that changes belongs to one call, so threads and nested calls share nothing. */

#pragma once

#include "arrays.h"
#include "atoms.h"
#include "numbers.h"
#include "output.h"
#include "portable.h"
#include "rules.h"
#include "seen.h"
#include "state.h"

#include <stdbool.h>
#include <string.h>

#define ITEMS_BETWEEN_SIGNAL_CHECKS 65536

typedef struct {
    enum { SEQUENCE, ENTRIES, ITERATOR } source;
    /* An exact list or tuple, a dict, or an iterator. */
    PyObject *items;
    /* The position in `items`, and for a dict its size at the start. */
    Py_ssize_t next, size;
    /* What follows the rule's `middle`: the value of the key just written, or a list's tail. */
    PyObject *after_middle;
    /* The holder's rule, or else the closer of its Form. */
    const Rule *rule;
    PyObject *closer;
    /* The index of the holder's sighting, or -1. */
    Py_ssize_t sighting;
} Level;

typedef struct {
    const Rules *rules;
    const State *state;
    Level *levels;
    Py_ssize_t depth, capacity;
    Py_ssize_t budget, label_count;
    bool has_long_atoms;
    Level first_levels[16];
    Seen seen;
    Output out;
} Writing;

static inline void
clear_level(Level *level)
{
    Py_XDECREF(level->items);
    Py_XDECREF(level->after_middle);
    Py_XDECREF(level->closer);
}

/* Takes over the references in `level`, whose opener is still to be written. Without a `holder`,
   none is noted as seen. */
static inline int
push_level(Writing *self, PyObject *holder, Level level)
{
    Level *levels = self->levels;
    if (self->depth == self->capacity) {
        levels = grown(levels, self->first_levels, &self->capacity, self->depth + 1, sizeof level);
    }
    if (levels == NULL) {
        clear_level(&level);
        return -1;
    }
    level.sighting = holder ? note_sighting(&self->seen, holder, self->out.size, STILL_OPEN) : -1;
    self->levels = levels;
    levels[self->depth++] = level;
    return holder && level.sighting < 0 ? -1 : 0;
}

static inline Outcome
open_by_rule(Writing *self, PyObject *holder, Level level)
{
    const Snippet *opener = &level.rule->opener;
    return push_level(self, holder, level) < 0 ? FAILED : add_snippet(&self->out, opener);
}

static inline int
close_level(Writing *self)
{
    Level *level = &self->levels[--self->depth];
    int status = level->rule ? add_snippet(&self->out, &level->rule->closer)
                             : add_str(&self->out, level->closer);
    if (level->sighting >= 0) {
        self->seen.sightings[level->sighting].end = self->out.size;
    }
    clear_level(level);
    return status;
}

static int
add_label(Output *out, Py_ssize_t label, char last)
{
    char text[NUMBER_ROOM] = "#", *end = put_integer(text + 1, label);
    *end++ = last;
    return add_bytes(out, text, end - text);
}

/* Writes a value that has been seen before: as a label, or else as a copy of its text. */
static Outcome
repeat(Writing *self, Sighting *first)
{
    const Rules *rules = self->rules;
    bool is_open = first->end == STILL_OPEN;
    if (rules->labels && (is_open || !PyTuple_Check(first->value))) {
        first->label = first->label ? first->label : ++self->label_count;
        return add_label(&self->out, first->label, '#');
    }
    if (!is_open) {
        Py_ssize_t length = characters_between(&self->out, first->start, first->end);
        self->budget += rules->repeat_allowance - length;
    }
    if (is_open || self->budget < 0) {
        PyObject *arguments[] = {first->value, is_open ? Py_True : Py_False};
        Py_XDECREF(PyObject_Vectorcall(rules->refuse_repeat, arguments, 2, NULL));
        return FAILED;
    }
    /* Room comes first, since making it may move the text that is to be copied. */
    Py_ssize_t size = first->end - first->start;
    return room_for(&self->out, size) ? add_bytes(&self->out, self->out.bytes + first->start, size)
                                      : FAILED;
}

/* Notes an atom that has been written from `start` on, if it is long enough to count as shared. */
static inline Outcome
note_atom(Writing *self, PyObject *value, Py_ssize_t start)
{
    Py_ssize_t end = self->out.size, most = self->rules->long_atom;
    if (end - start <= most || characters_between(&self->out, start, end) <= most) {
        return WRITTEN;
    }
    self->has_long_atoms = true;
    return note_sighting(&self->seen, value, start, end) < 0 ? FAILED : WRITTEN;
}

static int
check_tail(Writing *self, PyObject *dotted)
{
    Sighting *found;
    PyObject *tail = PyObject_GetAttr(dotted, self->state->tail);
    int status = tail ? find_sighting(&self->seen, tail, &found) : -1;
    Py_XDECREF(tail);
    if (status < 0) {
        return -1;
    }
    PyObject *arguments[] = {dotted, found && found->end == STILL_OPEN ? Py_True : Py_False};
    PyObject *result = PyObject_Vectorcall(self->rules->check_tail, arguments, 2, NULL);
    Py_XDECREF(result);
    return result ? 0 : -1;
}

static PyObject *
text_of_field(PyObject *form, PyObject *name)
{
    PyObject *field = PyObject_GetAttr(form, name), *text = field ? PyObject_Str(field) : NULL;
    Py_XDECREF(field);
    return text;
}

static inline bool
is_sequence(PyObject *value)
{
    return PyList_CheckExact(value) || PyTuple_CheckExact(value);
}

static Outcome
open_form(Writing *self, PyObject *holder, PyObject *form)
{
    if ((PyObject *)Py_TYPE(holder) == self->rules->dotted_type && check_tail(self, holder) < 0) {
        return FAILED;
    }
    /* Python shares empty tuples unasked, and no reader tells two empty lists apart. */
    int empty = PyList_Check(holder) || PyTuple_Check(holder) ? PyObject_Not(holder) : 0;
    Level level = {.source = SEQUENCE};
    PyObject *opener = NULL;
    if (empty >= 0 && (level.closer = text_of_field(form, self->state->closer))
        && (opener = text_of_field(form, self->state->opener))
        && (level.items = PyObject_GetAttr(form, self->state->items))
        && !is_sequence(level.items)) {
        level.source = ITERATOR;
        Py_SETREF(level.items, PyObject_GetIter(level.items));
    }
    Outcome outcome = FAILED;
    if (level.items == NULL) {
        clear_level(&level);
    }
    else if (push_level(self, empty ? NULL : holder, level) == 0) {
        outcome = add_str(&self->out, opener);
    }
    Py_XDECREF(opener);
    return outcome;
}

static Outcome
write_by_style(Writing *self, PyObject *value)
{
    PyObject *written = PyObject_CallOneArg(self->rules->write, value);
    if (written == NULL) {
        return FAILED;
    }
    Py_ssize_t start = self->out.size;
    Outcome outcome = !PyUnicode_Check(written)          ? open_form(self, value, written)
                      : add_str(&self->out, written) < 0 ? FAILED
                                                         : note_atom(self, value, start);
    Py_DECREF(written);
    return outcome;
}

/* Whether the item before the last is a symbol that the style may write as a mark, such as `'`. */
static inline bool
ends_in_mark(const Rules *rules, PyObject *items)
{
    Py_ssize_t size = PySequence_Fast_GET_SIZE(items);
    PyObject *item = size > 1 && PySet_GET_SIZE(rules->marks) ? item_at(items, size - 2) : NULL;
    bool found = item && (PyObject *)Py_TYPE(item) == rules->symbol.type
                 && PySet_Contains(rules->marks, name_of(item));
    Py_XDECREF(item);
    return found;
}

static inline bool
is_text(const Rules *rules, PyObject *type)
{
    return type == rules->keyword.type || type == rules->symbol.type
           || type == (PyObject *)&PyUnicode_Type;
}

/* Keys that are all keywords, all symbols or all strings stay distinct in any notation. */
static bool
has_usual_keys(const Rules *rules, PyObject *dict)
{
    PyObject *key, *type = NULL;
    Py_ssize_t position = 0;
    bool usual = true;
    Py_BEGIN_CRITICAL_SECTION(dict);
    while (usual && PyDict_Next(dict, &position, &key, NULL)) {
        type = type ? type : (PyObject *)Py_TYPE(key);
        usual = type == (PyObject *)Py_TYPE(key) && is_text(rules, type);
    }
    Py_END_CRITICAL_SECTION();
    return usual;
}

/* Opens a Vector, or a DottedList whose tail is a name, a string or a number. */
static Outcome
open_with_fields(Writing *self, PyObject *holder, const Rule *rule)
{
    Level level = {.source = SEQUENCE, .rule = rule};
    level.items = PyObject_GetAttr(holder, self->state->items);
    bool usual = level.items && PyList_CheckExact(level.items);
    if (usual && rule == &self->rules->dotted) {
        PyObject *tail = level.after_middle = PyObject_GetAttr(holder, self->state->tail);
        usual = tail && PyList_GET_SIZE(level.items) > 0
                && (is_text(self->rules, (PyObject *)Py_TYPE(tail)) || PyLong_CheckExact(tail)
                    || PyFloat_CheckExact(tail) || PyBool_Check(tail));
    }
    if (usual) {
        return open_by_rule(self, holder, level);
    }
    clear_level(&level);
    return PyErr_Occurred() ? FAILED : UNUSUAL;
}

static inline Outcome
open_holder(Writing *self, PyObject *value)
{
    const Rules *rules = self->rules;
    PyObject *type = (PyObject *)Py_TYPE(value);
    if (type == rules->list.type || type == rules->tuple.type) {
        if (PySequence_Fast_GET_SIZE(value) == 0) {
            return rules->empty_list.type ? add_snippet(&self->out, &rules->empty_list.opener)
                                          : UNUSUAL;
        }
        if (ends_in_mark(rules, value)) {
            return UNUSUAL;
        }
        const Rule *rule = type == rules->list.type ? &rules->list : &rules->tuple;
        return open_by_rule(self, value, (Level){SEQUENCE, Py_NewRef(value), .rule = rule});
    }
    if (type == rules->dict.type && has_usual_keys(rules, value)) {
        Level level = {ENTRIES, Py_NewRef(value), 0, PyDict_Size(value), .rule = &rules->dict};
        return open_by_rule(self, value, level);
    }
    if (type == rules->vector.type || type == rules->dotted.type) {
        return open_with_fields(self, value, type == rules->vector.type ? &rules->vector
                                                                        : &rules->dotted);
    }
    return UNUSUAL;
}

/* Writes an atom, or opens a holder. If `is_new`, the value is sure not to have been seen. */
static inline Outcome
begin_value(Writing *self, PyObject *value, bool is_new)
{
    const Rules *rules = self->rules;
    PyObject *type = (PyObject *)Py_TYPE(value);
    Output *out = &self->out;
    Outcome outcome = UNUSUAL;
    if (type == rules->symbol.type || type == rules->keyword.type) {
        outcome = write_name(out, type == rules->symbol.type ? &rules->symbol : &rules->keyword,
                             value);
    }
    else if (type == rules->integer.type) {
        outcome = write_integer(out, &rules->integer, value);
    }
    else if (type == rules->floating.type) {
        outcome = write_float(out, &rules->floating, value);
    }
    else if (value == Py_None || PyBool_Check(value)) {
        outcome = write_known(out, rules->constants, value);
    }
    else if (type != rules->list.type && type != rules->string.type) {
        outcome = write_float_subclass(out, &rules->float_subclass, value);
    }
    if (outcome != UNUSUAL) {
        return outcome;
    }

    Sighting *first = NULL;
    bool is_string = type == rules->string.type;
    if (!is_new && (!is_string || self->has_long_atoms)
        && find_sighting(&self->seen, value, &first) < 0) {
        return FAILED;
    }
    if (first != NULL) {
        return repeat(self, first);
    }
    Py_ssize_t start = out->size;
    outcome = is_string ? write_string(out, rules, value) : open_holder(self, value);
    if (outcome == WRITTEN && is_string) {
        return note_atom(self, value, start);
    }
    return outcome == UNUSUAL ? write_by_style(self, value) : outcome;
}

/* The level's next item, or NULL at its end or after an error. `before` is set to the snippet
   that stands before the item, if one does. */
static inline PyObject *
next_item(const Rules *rules, Level *level, const Snippet **before)
{
    PyObject *item = NULL;
    *before = level->next ? &rules->separator : NULL;
    if (level->source != ENTRIES) {
        item = level->source == SEQUENCE ? item_at(level->items, level->next)
                                         : PyIter_Next(level->items);
        level->next = item ? level->next + 1 : PY_SSIZE_T_MAX;
    }
    else if (level->after_middle == NULL) {
        if (PyDict_Size(level->items) != level->size) {
            return PyErr_Format(PyExc_RuntimeError, "dictionary changed size during iteration");
        }
        return next_entry(level->items, &level->next, &item, &level->after_middle) ? item : NULL;
    }
    if (item == NULL && level->after_middle != NULL) {
        item = level->after_middle;
        level->after_middle = NULL;
        *before = &level->rule->middle;
    }
    return item;
}

static int
write_levels(Writing *self, PyObject *root)
{
    PyObject *item = Py_NewRef(root);
    bool is_new = true;
    for (size_t count = 1;; count++) {
        Outcome outcome = begin_value(self, item, is_new);
        Py_DECREF(item);
        if (outcome == FAILED
            || (count % ITEMS_BETWEEN_SIGNAL_CHECKS == 0 && PyErr_CheckSignals() < 0)) {
            return -1;
        }
        const Snippet *before;
        Level *level;
        while (true) {
            if (self->depth == 0) {
                return 0;
            }
            level = &self->levels[self->depth - 1];
            if ((item = next_item(self->rules, level, &before)) != NULL) {
                break;
            }
            if ((level->source != SEQUENCE && PyErr_Occurred()) || close_level(self) < 0) {
                return -1;
            }
        }
        if (before != NULL && add_snippet(&self->out, before) < 0) {
            Py_DECREF(item);
            return -1;
        }
        /* One reference is its holder's and one is ours. A sighting would own a third. */
        is_new = level->source != ITERATOR && Py_REFCNT(item) == 2;
    }
}

/* The output with `#1=` before each value that a label refers to. */
static PyObject *
labelled_text(const Writing *self)
{
    const Output *plain = &self->out;
    Output out;
    output_begin(&out);
    out.ascii = plain->ascii;
    Py_ssize_t done = 0;
    bool failed = false;
    for (Py_ssize_t index = 0; !failed && index < self->seen.count; index++) {
        const Sighting *sighting = &self->seen.sightings[index];
        if (sighting->label) {
            failed = add_bytes(&out, plain->bytes + done, sighting->start - done) < 0
                     || add_label(&out, sighting->label, '=') < 0;
            done = sighting->start;
        }
    }
    failed = failed || add_bytes(&out, plain->bytes + done, plain->size - done) < 0;
    PyObject *text = failed ? NULL : output_as_str(&out);
    release(out.bytes, out.first);
    return text;
}

static PyObject *
write_text(const Rules *rules, const State *state, PyObject *value)
{
    Writing self; /* with no initialiser, which would clear the arrays inside it */
    self.rules = rules;
    self.state = state;
    self.levels = self.first_levels;
    self.capacity = Py_ARRAY_LENGTH(self.first_levels);
    self.depth = self.label_count = 0;
    self.budget = rules->repeat_budget;
    self.has_long_atoms = false;
    seen_begin(&self.seen);
    output_begin(&self.out);

    PyObject *text = write_levels(&self, value) < 0 ? NULL
                     : self.label_count             ? labelled_text(&self)
                                                    : output_as_str(&self.out);
    while (self.depth > 0) {
        clear_level(&self.levels[--self.depth]);
    }
    release(self.levels, self.first_levels);
    release(self.out.bytes, self.out.first);
    seen_end(&self.seen);
    return text;
}
