/* One value on its way to text: the twin of write/pieces.py. It does not recurse. */

#pragma once

#include "arrays.h"
#include "atoms.h"
#include "indent.h"
#include "levels.h"
#include "output.h"
#include "portable.h"
#include "repeats.h"
#include "rules.h"
#include "seen.h"
#include "stamps.h"
#include "state.h"

#include <stdbool.h>

#define ITEMS_BETWEEN_SIGNAL_CHECKS 65536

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

/* Makes the lead of the piece that is about to be written that of the form's opener. */
static int
set_lead_of_form(Writing *self, PyObject *form)
{
    PyObject *field = PyObject_GetAttr(form, self->state->pairs);
    int pairs = field ? PyObject_IsTrue(field) : -1;
    Py_XDECREF(field);
    set_lead(&self->out, pairs ? PAIRS_LEAD : OPENER_LEAD);
    return pairs;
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
    if (self->out.has_leads && set_lead_of_form(self, form) < 0) {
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
open_stand_in(Writing *self, PyObject *value, PyObject *stand_in)
{
    if (self->depth >= self->rules->deepest_stand_in) {
        return refuse_stand_in(self->rules, value);
    }
    Level level = {.source = STAND_IN, .after_middle = Py_NewRef(stand_in)};
    if (push_level(self, value, level) < 0) {
        return FAILED;
    }
    self->seen.sightings[self->seen.count - 1].label = HAS_STAND_IN;
    return WRITTEN;
}

/* Calls the adapter that the style has found for the class of `value`, if it has found one. */
static Outcome
write_by_adapter(Writing *self, PyObject *value)
{
    PyObject *adapter;
    int found = look_up(self->rules->adapters, (PyObject *)Py_TYPE(value), &adapter);
    Outcome outcome = found < 0 ? FAILED : UNUSUAL;
    if (found > 0 && adapter != Py_None) {
        PyObject *stand_in = PyObject_CallOneArg(adapter, value);
        outcome = stand_in ? open_stand_in(self, value, stand_in) : FAILED;
        Py_XDECREF(stand_in);
    }
    Py_XDECREF(adapter);
    return outcome;
}

static Outcome
write_by_style(Writing *self, PyObject *value)
{
    Outcome outcome = write_by_adapter(self, value);
    if (outcome != UNUSUAL) {
        return outcome;
    }
    PyObject *arguments[] = {value, self->fallback};
    PyObject *written = PyObject_Vectorcall(self->rules->write, arguments, 2, NULL);
    if (written == NULL) {
        return FAILED;
    }
    Py_ssize_t start = self->out.size;
    if (PyUnicode_Check(written)) {
        outcome = add_str(&self->out, written) < 0 ? FAILED : note_atom(self, value, start);
    }
    else if (PyTuple_Check(written) && PyTuple_GET_SIZE(written) == 1) {
        outcome = open_stand_in(self, value, PyTuple_GET_ITEM(written, 0));
    }
    else {
        outcome = open_form(self, value, written);
    }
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

static inline bool
is_small_integer(PyObject *value)
{
    int overflow = 1;
    if (PyLong_CheckExact(value)) {
        PyLong_AsLongLongAndOverflow(value, &overflow);
    }
    return !overflow;
}

/* Opens a set whose members are of one type that Python sorts as a style would. */
static Outcome
open_set(Writing *self, PyObject *set, const Rule *rule)
{
    PyObject *members = PySequence_List(set);
    if (members == NULL) {
        return FAILED;
    }
    bool usual = true;
    for (Py_ssize_t index = 0; usual && index < PyList_GET_SIZE(members); index++) {
        PyObject *member = PyList_GET_ITEM(members, index);
        usual = Py_IS_TYPE(member, Py_TYPE(PyList_GET_ITEM(members, 0)))
                && (is_text(self->rules, (PyObject *)Py_TYPE(member)) || is_small_integer(member));
    }
    if (usual && PyList_Sort(members) == 0) {
        return open_by_rule(self, set, (Level){.source = SEQUENCE, .items = members, .rule = rule});
    }
    Py_DECREF(members);
    return usual ? FAILED : UNUSUAL;
}

static inline Outcome
open_holder(Writing *self, PyObject *value)
{
    const Rules *rules = self->rules;
    PyObject *type = (PyObject *)Py_TYPE(value);
    if (type == rules->list.type || type == rules->tuple.type) {
        if (PySequence_Fast_GET_SIZE(value) == 0) {
            /* To be indented, it may have to be two pieces. */
            bool usual = rules->empty_list.type && !self->out.has_leads;
            return usual ? add_snippet(&self->out, &rules->empty_list.opener) : UNUSUAL;
        }
        if (ends_in_mark(rules, value)) {
            return UNUSUAL;
        }
        const Rule *rule = type == rules->list.type ? &rules->list : &rules->tuple;
        return open_by_rule(self, value, (Level){SEQUENCE, Py_NewRef(value), .rule = rule});
    }
    if (type == rules->dict.type && has_usual_keys(rules, value)) {
        Level level = {ENTRIES, Py_NewRef(value), 0, PyDict_GET_SIZE(value), .rule = &rules->dict};
        return open_by_rule(self, value, level);
    }
    if (type == rules->vector.type || type == rules->dotted.type) {
        return open_with_fields(self, value, type == rules->vector.type ? &rules->vector
                                                                        : &rules->dotted);
    }
    if (type == rules->set.type || type == rules->frozenset.type) {
        return open_set(self, value, type == rules->set.type ? &rules->set : &rules->frozenset);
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
        outcome = type == rules->instant.type ? write_instant(out, rules, self->state, value)
                  : type == rules->uuid.type
                      ? write_uuid(out, &rules->uuid, self->state, value)
                      : write_float_subclass(out, &rules->float_subclass, value);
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
    if (level->source == SEQUENCE || level->source == ITERATOR) {
        item = level->source == SEQUENCE ? item_at(level->items, level->next)
                                         : PyIter_Next(level->items);
        level->next = item ? level->next + 1 : PY_SSIZE_T_MAX;
    }
    else if (level->source == ENTRIES && level->after_middle == NULL) {
        if (PyDict_GET_SIZE(level->items) != level->size) {
            return PyErr_Format(PyExc_RuntimeError, "dictionary changed size during iteration");
        }
        return next_entry(level->items, &level->next, &item, &level->after_middle) ? item : NULL;
    }
    if (item == NULL && level->after_middle != NULL) {
        item = level->after_middle;
        level->after_middle = NULL;
        *before = level->source == STAND_IN ? NULL : &level->rule->middle;
    }
    return item;
}

static int
write_levels(Writing *self, PyObject *root)
{
    if (add_lead(&self->out, ATOM_LEAD) < 0) {
        return -1;
    }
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
        /* A stand-in takes over the piece that was begun for its value. */
        int status = before                      ? add_separator(&self->out, before)
                     : level->source == STAND_IN ? 0
                                                 : add_lead(&self->out, ATOM_LEAD);
        if (status < 0) {
            Py_DECREF(item);
            return -1;
        }
        /* One reference is its holder's and one is ours. A sighting would own a third. */
        is_new = level->source != ITERATOR && Py_REFCNT(item) <= 2;
    }
}

/* The text that has been written, with its labels, and indented if there is a `layout`. */
static PyObject *
finished_text(const Writing *self, const Layout *layout)
{
    Output labelled, indented;
    output_begin(&labelled, self->out.ascii, self->out.has_leads);
    output_begin(&indented, self->out.ascii, false);
    const Output *plain = self->label_count ? &labelled : &self->out;
    bool failed = (self->label_count && add_labelled(&labelled, &self->out, &self->seen) < 0)
                  || (layout && add_indented(&indented, plain, layout) < 0);
    PyObject *text = failed ? NULL : output_as_str(layout ? &indented : plain);
    release(labelled.bytes, labelled.first);
    release(indented.bytes, indented.first);
    return text;
}

static PyObject *
write_text(Writing *self, const Rules *rules, const State *state, PyObject *value,
           PyObject *fallback, const Layout *layout)
{
    self->rules = rules;
    self->state = state;
    self->fallback = fallback;
    self->levels = self->first_levels;
    self->capacity = Py_ARRAY_LENGTH(self->first_levels);
    self->depth = self->label_count = 0;
    self->budget = rules->repeat_budget;
    self->has_long_atoms = false;
    seen_begin(&self->seen);
    output_begin(&self->out, true, layout != NULL);

    PyObject *text = write_levels(self, value) < 0 ? NULL
                     : self->label_count || layout ? finished_text(self, layout)
                                                   : output_as_str(&self->out);
    while (self->depth > 0) {
        clear_level(&self->levels[--self->depth]);
    }
    release(self->levels, self->first_levels);
    release(self->out.bytes, self->out.first);
    seen_end(&self->seen);
    return text;
}
