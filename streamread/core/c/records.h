/* Makes instances of Python's plain classes without running their `__init__` or `__new__`. */
#pragma once

#include "common.h"

#define MOST_SLOTS 3

/* A class with `__slots__`, and where some of those are in an instance. */
typedef struct {
    PyTypeObject *type; /* borrowed */
    Py_ssize_t offsets[MOST_SLOTS];
} Record;

/* Where an instance has the slot `name`, which `type` itself defines; or -1. */
static Py_ssize_t
slot_offset(const PyTypeObject *type, PyObject *name)
{
    for (const PyMemberDef *slot = type->tp_members; slot != NULL && slot->name != NULL; slot++) {
        if (slot->type == T_OBJECT_EX && PyUnicode_Check(name)
            && PyUnicode_CompareWithASCIIString(name, slot->name) == 0) {
            return slot->offset;
        }
    }
    return -1;
}

/* Fills in `record` from a tuple of a class and the names of exactly `count` of its slots. */
static int
describe_record(Record *record, PyObject *description, int count)
{
    if (!PyTuple_Check(description) || PyTuple_GET_SIZE(description) != 1 + count
        || !PyType_Check(PyTuple_GET_ITEM(description, 0))) {
        PyErr_Format(PyExc_TypeError, "expected a class and the names of %d slots", count);
        return -1;
    }
    PyTypeObject *type = (PyTypeObject *)PyTuple_GET_ITEM(description, 0);
    for (int i = 0; i < count; i++) {
        if ((record->offsets[i] = slot_offset(type, PyTuple_GET_ITEM(description, 1 + i))) < 0) {
            PyErr_SetString(PyExc_TypeError, "expected the name of a slot");
            return -1;
        }
    }
    record->type = type;
    return 0;
}

static inline PyObject **
slot_of(const Record *record, PyObject *instance, int index)
{
    return (PyObject **)((char *)instance + record->offsets[index]);
}

/* Takes over the references to `count` fields, also on failure. Any may be NULL after an error. */
static inline PyObject *
new_record(const Record *record, int count, PyObject *const *fields)
{
    int whole = 1;
    for (int i = 0; i < count; i++) {
        whole &= fields[i] != NULL;
    }
    PyObject *self = whole ? record->type->tp_alloc(record->type, 0) : NULL;
    for (int i = 0; i < count; i++) {
        if (self != NULL) {
            *slot_of(record, self, i) = fields[i];
        }
        else {
            Py_XDECREF(fields[i]);
        }
    }
    return self;
}
