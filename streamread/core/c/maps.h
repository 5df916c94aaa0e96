/* The dict that `Pairs` promises, from alternate keys and values. */
#pragma once

#include "cache.h"
#include "common.h"
#include "rules.h"

/* A dict with more keys than this has to grow while it is filled. */
#define KEYS_THAT_FIT 5

/* Puts the `size` items into `dict`, or else gives it up: with an error, or if a key comes twice.
 * With `blank`, each value is None. */
static PyObject *
filled(PyObject *dict, PyObject *const *items, Py_ssize_t size, int blank)
{
    for (Py_ssize_t i = 0; dict != NULL && i < size; i += 2) {
        if (PyDict_SetItem(dict, items[i], blank ? Py_None : items[i + 1]) < 0) {
            Py_CLEAR(dict);
        }
    }
    if (dict != NULL && PyDict_GET_SIZE(dict) != size / 2) {
        Py_CLEAR(dict);
    }
    return dict;
}

/* A new dict to put the items in. If their very keys have come before, it has those already. */
static PyObject *
dict_for(Cache *cache, PyObject *const *items, Py_ssize_t size)
{
    size_t signature = size;
    for (Py_ssize_t i = 0; i < size; i += 2) {
        signature = signature * 31 + ((uintptr_t)items[i] >> 4);
    }
    Shape *shape = &cache->shapes[(signature ^ signature >> 7) % SHAPE_COUNT];
    if (shape->signature != signature) {
        shape->signature = signature;
        Py_CLEAR(shape->dict);
        return PyDict_New();
    }
    if (shape->dict == NULL) {
        PyObject *blank = filled(PyDict_New(), items, size, 1);
        if (blank == NULL) {
            return NULL;
        }
        for (Py_ssize_t i = 0; i < size; i += 2) {
            shape->keys[i / 2] = items[i];
        }
        Py_XSETREF(shape->dict, blank);
    }
    int same = PyDict_GET_SIZE(shape->dict) == size / 2;
    for (Py_ssize_t i = 0; same && i < size; i += 2) {
        same = shape->keys[i / 2] == items[i];
    }
    /* The copy can start the garbage collector, whose finalizers may read with this cache. */
    PyObject *blank = same ? Py_NewRef(shape->dict) : NULL;
    PyObject *dict = same ? PyDict_Copy(blank) : PyDict_New();
    Py_XDECREF(blank);
    return dict;
}

/* The dict, if the keys are distinct names or strings. Otherwise NULL, perhaps with no error. */
static PyObject *
promised_dict(const Rules *rules, Cache *cache, PyObject *const *items, Py_ssize_t size)
{
    int may_recur = cache != NULL && size > 2 * KEYS_THAT_FIT && size <= 2 * MOST_KEYS;
    for (Py_ssize_t i = 0; i < size; i += 2) {
        if (size % 2 || !is_text(rules, items[i])) {
            return NULL;
        }
        may_recur &= !PyUnicode_CheckExact(items[i]); /* each string is made anew */
    }
    return filled(may_recur ? dict_for(cache, items, size) : PyDict_New(), items, size, 0);
}
