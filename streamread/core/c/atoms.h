/* Tokens to values: from the cache, else as a plain name, else by asking Python. */
#pragma once

#include "cache.h"
#include "common.h"
#include "levels.h"
#include "name.h"
#include "rules.h"
#include "state.h"

static PyObject *
untracked_name(PyTypeObject *type, PyObject *text)
{
    PyObject *name = make_name(type, text);
    if (name != NULL && PyType_IS_GC(type)) {
        PyObject_GC_UnTrack(name); /* it refers only to a str */
    }
    return name;
}

/* The value of a name, if nothing in the table could make the token anything else.
 * Otherwise NULL, perhaps with no error. */
static PyObject *
plain_name(const Rules *rules, const byte *token, Py_ssize_t size)
{
    int is_keyword = rules->keywords && token[0] == ':' && size > 1;
    int traits = is_keyword ? rules->traits[':'] & ~UNUSUAL : 0;
    for (Py_ssize_t i = is_keyword; i < size; i++) {
        traits |= rules->traits[token[i]];
    }
    int may_be_number = (rules->traits[token[0]] & STARTS_NUMBER) && !(traits & NOT_IN_NUMBER);
    int at_edges = rules->traits[token[is_keyword]] | rules->traits[token[size - 1]];
    if ((traits & UNUSUAL) || may_be_number || (at_edges & MARKS_TAG)) {
        return NULL;
    }
    PyObject *text = PyUnicode_New(size - is_keyword, 0x7F);
    if (text == NULL) {
        return NULL;
    }
    Py_UCS1 *letters = PyUnicode_1BYTE_DATA(text);
    for (Py_ssize_t i = is_keyword; i < size; i++) {
        *letters++ = rules->folded[token[i]];
    }
    if (PySet_GET_SIZE(rules->constants) && PySet_Contains(rules->constants, text) != 0) {
        Py_DECREF(text);
        return NULL;
    }
    if (is_keyword || rules->names == TO_SYMBOL) {
        return untracked_name(is_keyword ? rules->keyword : rules->symbol, text);
    }
    if (rules->names == TO_BYTES) {
        Py_SETREF(text, PyBytes_FromStringAndSize((const char *)PyUnicode_1BYTE_DATA(text), size));
    }
    return text;
}

/* The tag that Python has found `token` to be, however long; or NULL, perhaps with no error. */
static PyObject *
known_tag(const Scanner *self, const byte *token, Py_ssize_t size)
{
    if (size > self->max_number_length) {
        return NULL;
    }
    PyObject *key = PyBytes_FromStringAndSize((const char *)token, size);
    PyObject *tag = key ? PyDict_GetItemWithError(self->rules->tag_tokens, key) : NULL;
    Py_XDECREF(key);
    return Py_XNewRef(tag);
}

/* The value of a token that is not in the cache. With a `cache`, it is remembered there. */
static Py_NO_INLINE PyObject *
new_atom(Scanner *self, Cache *cache, const byte *token, Py_ssize_t size, int by_shortcut)
{
    const Rules *rules = self->rules;
    PyObject *value = by_shortcut ? known_tag(self, token, size) : plain_name(rules, token, size);
    PyObject *kept = value;
    if (value == NULL) {
        PyObject *function = by_shortcut ? rules->shortcut : rules->atom;
        if (PyErr_Occurred()
            || !(value = PyObject_CallFunction(function, "y#L", token, size,
                                               self->max_number_length))) {
            return NULL;
        }
        int shareable = PySet_Contains(rules->shareable, (PyObject *)Py_TYPE(value));
        if (shareable < 0) {
            Py_DECREF(value);
            return NULL;
        }
        /* Ellipsis stands in the cache for an empty list, such as NIL, which is made anew. */
        int is_empty_list = PyList_CheckExact(value) && PyList_GET_SIZE(value) == 0;
        if ((kept = is_empty_list ? Py_Ellipsis : shareable ? value : NULL) == NULL) {
            return foreign(&self->levels, value);
        }
    }
    if (cache != NULL) {
        remember(cache, key_of(token, size, token + size), kept);
    }
    return value;
}

static inline Py_ALWAYS_INLINE PyObject *
atom_value(Scanner *self, Cache *cache, const byte *token, Py_ssize_t size, const byte *end,
           int by_shortcut)
{
    if (UNLIKELY(size >= KEY_BYTES || size > self->max_number_length || cache == NULL)) {
        return new_atom(self, NULL, token, size, by_shortcut);
    }
    PyObject *value = recall(cache, key_of(token, size, end));
    if (UNLIKELY(value == NULL)) {
        return new_atom(self, cache, token, size, by_shortcut);
    }
    return value == Py_Ellipsis ? PyList_New(0) : Py_NewRef(value);
}

/* Reads the word at `*cursor`, such as #t. */
static int
read_word(Scanner *self, const byte **cursor, const byte *end, PyObject **value)
{
    const Rules *rules = self->rules;
    const byte *p = *cursor;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(rules->words); i++) {
        PyObject *entry = PyTuple_GET_ITEM(rules->words, i), *word = PyTuple_GET_ITEM(entry, 0);
        Py_ssize_t size = PyBytes_GET_SIZE(word), here = Py_MIN(size, end - p), same = 0;
        while (same < here && p[same] == (byte)PyBytes_AS_STRING(word)[same]) {
            same++;
        }
        if (same < here) {
            continue;
        }
        if (p + here == end && !self->final) {
            return MORE;
        }
        if (here == size && (p + size == end || rules->inner_kinds[p[size]] >= BLANK)) {
            PyObject *meaning = PyTuple_GET_ITEM(entry, 1);
            *cursor = p + size;
            *value = PyTuple_GET_ITEM(entry, 2) == Py_True
                         ? Py_NewRef(meaning)
                         : foreign(&self->levels, PyObject_CallOneArg(rules->fresh, meaning));
            return *value ? NO_STOP : FAILED;
        }
    }
    return OTHER;
}
