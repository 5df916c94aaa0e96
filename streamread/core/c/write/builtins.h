/* The twin of plain_data.py, which gives the rules, for the values that logs are made of.

   Each dict or list is put in its place while it is empty, and filled afterwards, so there is no
   recursion. A datum that shares a part is *declined*, and the caller turns to Python. */

#pragma once

#include "arrays.h"
#include "portable.h"
#include "seen.h"
#include "state.h"

#include <stdbool.h>

typedef struct {
    PyTypeObject *symbol, *keyword, *vector, *dotted, *tagged;
    /* A frozenset of the names that may come any number of times. */
    PyObject *repeated;
    /* Converts a value of any other type, or declines it with NotImplemented. */
    PyObject *other;
} Kinds;

/* The items of a list from `start` on, and then the `tail` after its dot, if it has one. */
typedef struct {
    PyObject *items, *tail;
    Py_ssize_t start;
} Run;

/* What a run becomes: a list, a dict of `:key value` pairs, a dict of lists that begin with their
   names, or a dict of alternate keys and values of which none may be repeated. */
typedef enum { ITEMS, PAIRS, FIELDS, MEMBERS } Shape;

/* A run that is being converted into `target`. It owns its references. */
typedef struct {
    Run run;
    Shape shape;
    PyObject *target;
} Filling;

typedef struct {
    const Kinds *kinds;
    const State *state;
    /* Whether strings count as names, and whether only lists and strings have been met. */
    bool text_names, only_text;
    Filling *fillings;
    Py_ssize_t depth, capacity;
    Filling first_fillings[16];
    Seen seen;
} Conversion;

/* Each function here that gives an object gives NULL to fail, or with no error set to decline. */

static inline Py_ssize_t
run_length(const Run *run)
{
    return PyList_GET_SIZE(run->items) - run->start + (run->tail != NULL);
}

/* A new reference, or NULL past the end. */
static inline PyObject *
run_item(const Run *run, Py_ssize_t index)
{
    Py_ssize_t at = run->start + index;
    return at == PyList_GET_SIZE(run->items) ? Py_XNewRef(run->tail) : item_at(run->items, at);
}

static inline void
clear_run(Run *run)
{
    Py_XDECREF(run->items);
    Py_XDECREF(run->tail);
}

/* Sets `run` to the items of a list, a vector or a dotted list. Clear it even after a failure. */
static bool
take_run(const Conversion *self, PyObject *holder, Run *run)
{
    *run = (Run){0};
    run->items = PyList_CheckExact(holder) ? Py_NewRef(holder)
                                           : PyObject_GetAttr(holder, self->state->items);
    if (run->items == NULL || !PyList_CheckExact(run->items)) {
        return false;
    }
    return !Py_IS_TYPE(holder, self->kinds->dotted)
           || (run->tail = PyObject_GetAttr(holder, self->state->tail)) != NULL;
}

static inline bool
is_keyword(const Conversion *self, PyObject *value)
{
    return value && !Py_IS_TYPE(value, self->kinds->symbol)
           && PyObject_TypeCheck(value, self->kinds->keyword);
}

static inline bool
has_keyword_at(const Conversion *self, const Run *run, Py_ssize_t index)
{
    PyObject *item = run_item(run, index);
    bool found = is_keyword(self, item);
    Py_XDECREF(item);
    return found;
}

/* The name that the item at `index` gives, or NULL, with no error, if it gives none. */
static inline PyObject *
name_at(Conversion *self, const Run *run, Py_ssize_t index, bool text_too)
{
    PyObject *item = run_item(run, index), *name = NULL;
    if (item == NULL || PyUnicode_Check(item)) {
        name = text_too ? Py_XNewRef(item) : NULL;
    }
    else if (is_keyword(self, item) || PyObject_TypeCheck(item, self->kinds->symbol)) {
        self->only_text = false;
        name = Py_NewRef(name_of(item));
    }
    Py_XDECREF(item);
    return name;
}

/* The name of the field at `index`, or NULL if it is no field. */
static PyObject *
field_name_at(Conversion *self, const Run *fields, Py_ssize_t index)
{
    PyObject *field = run_item(fields, index), *name = NULL;
    Run run = {0};
    bool dotted = field && Py_IS_TYPE(field, self->kinds->dotted);
    if (field && (dotted || PyList_CheckExact(field)) && take_run(self, field, &run)) {
        Py_ssize_t size = PyList_GET_SIZE(run.items);
        bool is_record = !dotted && size > 3 && size % 2 == 0 && has_keyword_at(self, &run, 0)
                         && has_keyword_at(self, &run, 2);
        name = size && !is_record ? name_at(self, &run, 0, dotted || self->text_names) : NULL;
    }
    clear_run(&run);
    Py_XDECREF(field);
    return name;
}

/* A dict with the names of the fields in `run`, or NULL if it is not fields. The value for each
   name is None for now, or an empty list if the name may be repeated. */
static PyObject *
empty_fields(Conversion *self, const Run *run, Shape shape)
{
    Py_ssize_t length = run_length(run), step = shape == FIELDS ? 1 : 2;
    PyObject *fields = NULL;
    for (Py_ssize_t index = 0; length % step == 0 && index < length; index += step) {
        PyObject *name = shape == FIELDS ? field_name_at(self, run, index)
                         : shape == MEMBERS || has_keyword_at(self, run, index)
                             ? name_at(self, run, index, true)
                             : NULL;
        bool sound = name && (fields || (fields = PyDict_New()));
        if (sound) {
            Py_ssize_t size = PyDict_GET_SIZE(fields);
            int repeats = shape == MEMBERS ? 0 : PySet_Contains(self->kinds->repeated, name);
            PyObject *value = repeats < 0 ? NULL : repeats ? PyList_New(0) : Py_NewRef(Py_None);
            sound = value && PyDict_SetItem(fields, name, value) == 0
                    && (repeats || PyDict_GET_SIZE(fields) > size);
            Py_XDECREF(value);
        }
        Py_XDECREF(name);
        if (!sound) {
            Py_CLEAR(fields);
            break;
        }
    }
    return fields;
}

/* Returns `target`, which may be NULL, and has it filled from `run` in due course. */
static PyObject *
fill_later(Conversion *self, const Run *run, Shape shape, PyObject *target)
{
    if (target != NULL && self->depth == self->capacity) {
        Filling *larger = grown(self->fillings, self->first_fillings, &self->capacity,
                                self->depth + 1, sizeof(Filling));
        if (larger == NULL) {
            Py_DECREF(target);
            return NULL;
        }
        self->fillings = larger;
    }
    if (target != NULL) {
        Run own = {Py_NewRef(run->items), Py_XNewRef(run->tail), run->start};
        self->fillings[self->depth++] = (Filling){own, shape, Py_NewRef(target)};
    }
    return target;
}

static PyObject *
as_fields(Conversion *self, const Run *run)
{
    Shape shape = has_keyword_at(self, run, 0) ? PAIRS : FIELDS;
    return fill_later(self, run, shape, empty_fields(self, run, shape));
}

static PyObject *
as_items(Conversion *self, const Run *run)
{
    return PyErr_Occurred() ? NULL : fill_later(self, run, ITEMS, PyList_New(0));
}

static PyObject *
convert_list(Conversion *self, const Run *run)
{
    PyObject *fields = as_fields(self, run);
    if (fields != NULL || PyErr_Occurred()) {
        return fields;
    }
    PyObject *head = has_keyword_at(self, run, 0) ? NULL : name_at(self, run, 0, self->text_names);
    fields = head ? as_fields(self, &(Run){run->items, run->tail, run->start + 1}) : NULL;
    PyObject *result = fields ? PyDict_New() : as_items(self, run);
    if (fields && result && PyDict_SetItem(result, head, fields) < 0) {
        Py_CLEAR(result);
    }
    Py_XDECREF(head);
    Py_XDECREF(fields);
    return result;
}

/* Converts a dict or a Tagged, by way of a list of its keys and values. */
static PyObject *
convert_members(Conversion *self, PyObject *holder)
{
    Run run = {PyList_New(0)};
    bool sound = run.items != NULL, is_dict = PyDict_CheckExact(holder);
    PyObject *fields[] = {self->state->tag, self->state->value}, *key, *value;
    for (Py_ssize_t at = 0; sound && (is_dict ? next_entry(holder, &at, &key, &value) : at < 2);) {
        if (!is_dict) {
            key = Py_NewRef(fields[at++]);
            value = PyObject_GetAttr(holder, key);
        }
        sound = value && !PyList_Append(run.items, key) && !PyList_Append(run.items, value);
        Py_DECREF(key);
        Py_XDECREF(value);
    }
    PyObject *result = NULL;
    if (sound) {
        result = run_length(&run) ? empty_fields(self, &run, MEMBERS) : PyDict_New();
        result = fill_later(self, &run, MEMBERS, result);
    }
    clear_run(&run);
    return result;
}

/* Whether `holder` is met for the first time. We own one reference to it, and its parent one. */
static inline bool
is_first_sighting(Conversion *self, PyObject *holder)
{
    Sighting *found = NULL;
    self->only_text &= PyList_CheckExact(holder);
    return (Py_REFCNT(holder) == 2 || (find_sighting(&self->seen, holder, &found) == 0 && !found))
           && note_sighting(&self->seen, holder, 0, 0) >= 0;
}

static PyObject *
convert_value(Conversion *self, PyObject *value)
{
    const Kinds *kinds = self->kinds;
    PyTypeObject *type = Py_TYPE(value);
    if (type == &PyUnicode_Type) {
        return Py_NewRef(value);
    }
    if (type == &PyList_Type || type == kinds->dotted || type == kinds->vector) {
        Run run = {0};
        PyObject *result = NULL;
        if (is_first_sighting(self, value) && take_run(self, value, &run)) {
            result = type == kinds->vector ? as_items(self, &run) : convert_list(self, &run);
        }
        clear_run(&run);
        return result;
    }
    self->only_text &= PyUnicode_Check(value);
    if (type == kinds->symbol || type == kinds->keyword) {
        return Py_NewRef(name_of(value));
    }
    if (type == &PyLong_Type || type == &PyFloat_Type || type == &PyBool_Type || value == Py_None) {
        return Py_NewRef(value);
    }
    if (type == &PyDict_Type || type == kinds->tagged) {
        return is_first_sighting(self, value) ? convert_members(self, value) : NULL;
    }
    if (PyFloat_Check(value)) {
        return PyFloat_FromDouble(PyFloat_AS_DOUBLE(value));
    }
    PyObject *result = PyObject_CallOneArg(kinds->other, value);
    if (result == Py_NotImplemented) {
        Py_CLEAR(result);
    }
    return result;
}

static PyObject *
convert_item(Conversion *self, const Run *run, Py_ssize_t index)
{
    PyObject *item = run_item(run, index), *result = item ? convert_value(self, item) : NULL;
    Py_XDECREF(item);
    return result;
}

/* Converts what follows the name in the first field of `fields`. */
static PyObject *
convert_field(Conversion *self, const Run *fields)
{
    PyObject *field = run_item(fields, 0), *result = NULL;
    Run rest = {0};
    if (field && is_first_sighting(self, field) && take_run(self, field, &rest)) {
        rest.start = 1;
        if ((result = as_fields(self, &rest)) == NULL && !PyErr_Occurred()) {
            result = run_length(&rest) == 1 ? convert_item(self, &rest, 0) : as_items(self, &rest);
        }
    }
    clear_run(&rest);
    Py_XDECREF(field);
    return result;
}

/* Converts the first item or field of the `filling`, which is a copy: the original may move. */
static bool
fill_one(Conversion *self, Filling filling)
{
    const Run *run = &filling.run;
    Shape shape = filling.shape;
    PyObject *name = shape == ITEMS    ? NULL
                     : shape == FIELDS ? field_name_at(self, run, 0)
                                       : name_at(self, run, 0, true);
    if (shape != ITEMS && name == NULL) {
        return false;
    }
    PyObject *value = shape == FIELDS ? convert_field(self, run)
                                      : convert_item(self, run, shape != ITEMS);
    PyObject *list = NULL;
    bool sound = value != NULL;
    if (sound && shape == ITEMS) {
        list = Py_NewRef(filling.target);
    }
    else if (sound && shape != MEMBERS && PySet_GET_SIZE(self->kinds->repeated)) {
        int repeats = PySet_Contains(self->kinds->repeated, name);
        sound = repeats == 0 || (repeats > 0 && look_up(filling.target, name, &list) > 0);
    }
    if (sound) {
        sound = !(list ? PyList_Append(list, value) : PyDict_SetItem(filling.target, name, value));
    }
    Py_XDECREF(list);
    Py_XDECREF(value);
    Py_XDECREF(name);
    return sound;
}

static PyObject *
convert_once(Conversion *self, PyObject *datum)
{
    self->fillings = self->first_fillings;
    self->capacity = Py_ARRAY_LENGTH(self->first_fillings);
    self->depth = 0;
    seen_begin(&self->seen);
    PyObject *result = convert_value(self, datum);
    while (self->depth > 0) {
        Filling *top = &self->fillings[self->depth - 1], filling = *top;
        if (result == NULL || run_length(&top->run) <= 0) {
            self->depth--;
            clear_run(&filling.run);
            Py_DECREF(filling.target);
            continue;
        }
        top->run.start += top->shape == PAIRS || top->shape == MEMBERS ? 2 : 1;
        if (!fill_one(self, filling)) {
            Py_CLEAR(result);
        }
    }
    release(self->fillings, self->first_fillings);
    seen_end(&self->seen);
    return result;
}

static PyObject *
convert_datum(const Kinds *kinds, const State *state, PyObject *datum)
{
    Conversion self;
    self.kinds = kinds;
    self.state = state;
    self.text_names = false;
    self.only_text = PyList_CheckExact(datum);
    PyObject *result = convert_once(&self, datum);
    if (result != NULL && self.only_text) {
        Py_DECREF(result);
        self.text_names = true;
        result = convert_once(&self, datum);
    }
    return result || PyErr_Occurred() ? result : Py_NewRef(Py_NotImplemented);
}
