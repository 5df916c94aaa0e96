/* The text of a macro or an escape, where the table says what that would do: table/shortcuts.py.
 *
 * A *sign* is the one or two characters that call a macro, such as ' or #(.
 */
#pragma once

#include "atoms.h"
#include "builders.h"
#include "common.h"
#include "levels.h"
#include "rules.h"
#include "state.h"

/* The slot that describes the sign at `p`, or 0 if its macro must be run. */
static inline int
slot_at(const Rules *rules, const byte *p, const byte *end)
{
    return *p < 128 && p + 1 < end ? (byte)PyBytes_AS_STRING(rules->slots)[*p * 256 + p[1]] : 0;
}

/* The end of the token that goes on at `p`, or NULL unless it is whole, plain and not empty. */
static const byte *
plain_token_end(const Rules *rules, const byte *p, const byte *end)
{
    const byte *q = p;
    while (q < end && rules->inner_kinds[*q] <= LEADING) {
        q++;
    }
    return q == p || q == end || rules->inner_kinds[*q] == ESCAPING ? NULL : q;
}

/* The same for text that ends with `closer`, and may hold spaces. */
static const byte *
enclosed_end(const Rules *rules, const byte *p, const byte *end, byte closer)
{
    while (p < end && *p != closer && (rules->inner_kinds[*p] <= LEADING || *p == ' ')) {
        p++;
    }
    return p < end && *p == closer ? p + 1 : NULL;
}

/* The same for a name with parts that are enclosed by one escape character, such as :|a b|. */
static const byte *
escaped_name_end(const Rules *rules, const byte *p, const byte *end)
{
    const byte *escape = NULL;
    while (p != NULL && p < end && rules->inner_kinds[*p] <= ESCAPING) {
        if (rules->inner_kinds[*p] != ESCAPING) {
            p++;
        }
        else if (slot_at(rules, p, end) && (escape == NULL || *escape == *p)) {
            escape = p;
            p = enclosed_end(rules, p + 1, end, *p);
        }
        else {
            return NULL;
        }
    }
    return p == end ? NULL : p;
}

/* Reads the token from `*cursor` to `token_end`, which may be NULL, if Python knows its value. */
static int
read_shortcut(Scanner *self, Cache *cache, const byte **cursor, const byte *token_end,
              const byte *end, PyObject **value)
{
    if (token_end == NULL) {
        return OTHER;
    }
    *value = atom_value(self, cache, *cursor, token_end - *cursor, end, 1);
    if (*value == stop_object(self->rules, OTHER)) {
        Py_CLEAR(*value);
        return OTHER;
    }
    *cursor = token_end;
    return *value == NULL ? FAILED : NO_STOP;
}

/* Reads text such as 3:abc, which is at `mark`, if all of it is there. */
static int
read_counted(Scanner *self, const byte **cursor, const byte *end, Mark mark, PyObject **value)
{
    const byte *const token = *cursor, *p = token;
    Py_ssize_t length = 0;
    if (self->text != NULL && !self->text->plain) {
        return OTHER; /* these may not be the source's own bytes */
    }
    for (; p < end && (byte)(*p - '0') < 10 && p - token < 9; p++) {
        length = length * 10 + (*p - '0');
    }
    if (p == token || (*token == '0' && p - token > 1) || length >= end - p || *p != ':'
        || p - token > self->max_number_length) {
        return OTHER;
    }
    *cursor = p + 1 + length;
    if (add_stretch(self, mark, mark + (*cursor - token), CODE_PART) < 0) {
        return FAILED;
    }
    *value = PyBytes_FromStringAndSize((const char *)p + 1, length);
    return *value == NULL ? FAILED : NO_STOP;
}

/* The value of `datum` under the tag that is the only item of `level`, which has been closed. */
static PyObject *
tagged_value(const Rules *rules, Levels *levels, const Level *level, PyObject *datum)
{
    PyObject *tag = levels->values.slots[level->first];
    PyObject *row = PyDict_GetItemWithError(rules->tags, tag);
    PyObject *value = row ? promised_by_tag(row, datum) : NULL;
    if (value != NULL || PyErr_Occurred()) {
        return value;
    }
    reveal(levels, level->first_hidden);
    value = row ? PyObject_CallOneArg(PyTuple_GET_ITEM(row, TAG_BUILDER), datum)
                : new_record(&rules->tagged, 2,
                             (PyObject *[]){PyUnicode_FromObject(tag), Py_NewRef(datum)});
    levels->foreign_end = level->first + 1;
    return value;
}

/* The value of the innermost level, a quote or a tag, around `value`. The level is closed, and
 * the reference to `value` taken over, also on failure. */
static PyObject *
wrapped_value(const Rules *rules, Levels *levels, PyObject *value)
{
    const Level *level = &levels->open[--levels->depth];
    PyObject *wrapped = NULL;
    if (rules->shapes[level->opener] != AS_QUOTE) {
        wrapped = tagged_value(rules, levels, level, value);
        Py_DECREF(value);
        pop_to(&levels->values, level->first);
    }
    else if ((wrapped = PyList_New(2)) != NULL) {
        PyList_SET_ITEM(wrapped, 0, Py_NewRef(PyTuple_GET_ITEM(rules->builders, level->opener)));
        PyList_SET_ITEM(wrapped, 1, value);
    }
    else {
        Py_DECREF(value);
    }
    return wrapped;
}

/* Reads the sign at `*cursor`, whose mark is `mark`. It gives a value, or else opens a level. */
static int
read_sign(Scanner *self, Cache *cache, const byte **cursor, const byte *end, Mark mark,
          PyObject **value)
{
    const Rules *rules = self->rules;
    Levels *levels = &self->levels;
    const byte *const token = *cursor;
    const int slot = slot_at(rules, token, end);
    const byte *p = token + (slot >= FIRST_DISPATCH_SLOT ? 2 : 1);
    PyObject *tag = NULL;
    /* A shortcut promises a value, but not whether its macro reads data that have nodes. */
    if (slot < 128 || (levels->keeps_syntax && rules->shapes[slot] == AS_SHORTCUT)) {
        return OTHER;
    }
    if (rules->shapes[slot] == AS_COUNTED) {
        return read_counted(self, cursor, end, mark, value);
    }
    if (rules->shapes[slot] == AS_SHORTCUT) {
        const byte closer = rules->closers[slot];
        p = closer ? enclosed_end(rules, p, end, closer) : plain_token_end(rules, p, end);
        int stop = read_shortcut(self, cache, cursor, p, end, value);
        if (stop != NO_STOP || !Py_IS_TYPE(*value, rules->tag_name)) {
            return stop;
        }
        tag = *value;
        *value = NULL;
    }
    *cursor = p;
    if (open_level(levels, mark, slot) < 0) {
        Py_XDECREF(tag);
        return FAILED;
    }
    innermost(levels)->dot = mark + (p - token);
    if (tag != NULL && push(&levels->values, tag) < 0) {
        levels->depth--;
        return FAILED;
    }
    return NO_STOP;
}

/* The macro in Python that the sign at `*cursor` calls, which is then passed; or NULL if the
 * parser must see to it. */
static PyObject *
macro_at(const Rules *rules, const byte **cursor, const byte *end)
{
    const byte *p = *cursor;
    PyObject *row = *p < 128 ? PyTuple_GET_ITEM(rules->macros, *p) : Py_None;
    if (row == Py_None) {
        return NULL;
    }
    PyObject *macro = PyTuple_GET_ITEM(row, 0);
    p++;
    if (PyTuple_GET_SIZE(row) > 1) {
        if (p == end || *p >= 128) {
            return NULL;
        }
        if (PyTuple_GET_ITEM(row, 1 + *p) != Py_Ellipsis) {
            macro = PyTuple_GET_ITEM(row, 1 + *p++);
        }
    }
    if (macro == Py_None) {
        return NULL;
    }
    *cursor = p;
    return macro;
}
