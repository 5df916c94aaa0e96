/* Makes instances of Python's plain classes without running their `__init__` or `__new__`. */
#pragma once

#include "common.h"

#define MOST_SLOTS 3

/* A class with `__slots__`, and where some of those are in an instance. */
typedef struct {
    PyTypeObject *type; /* borrowed */
    Py_ssize_t offsets[MOST_SLOTS];
} Record;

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
        PyObject *slot = PyObject_GetAttr((PyObject *)type, PyTuple_GET_ITEM(description, 1 + i));
        if (slot == NULL) {
            return -1;
        }
        int sound = Py_IS_TYPE(slot, &PyMemberDescr_Type)
                    && PyType_IsSubtype(type, PyDescr_TYPE(slot))
                    && ((PyMemberDescrObject *)slot)->d_member->type == T_OBJECT_EX;
        record->offsets[i] = sound ? ((PyMemberDescrObject *)slot)->d_member->offset : 0;
        Py_DECREF(slot);
        if (!sound) {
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

/* Whether instances of `type` are tuples and nothing more, as those of a NamedTuple are. */
static int
is_plain_tuple_type(PyObject *type)
{
    PyTypeObject *kind = (PyTypeObject *)type;
    return PyType_Check(type) && PyType_IsSubtype(kind, &PyTuple_Type)
           && kind->tp_basicsize == PyTuple_Type.tp_basicsize && kind->tp_dictoffset == 0;
}

static inline void
forget_hash(PyObject *tuple)
{
#if PY_VERSION_HEX >= 0x030E0000
    ((PyTupleObject *)tuple)->ob_hash = -1;
#else
    (void)tuple;
#endif
}

/* Like `new_record`, for a NamedTuple of numbers or of such tuples. The garbage collector is
 * not told of it, since it can refer to nothing that refers to it. */
static inline PyObject *
new_named_tuple(PyTypeObject *type, int count, PyObject *const *fields)
{
    int whole = 1;
    for (int i = 0; i < count; i++) {
        whole &= fields[i] != NULL;
    }
    PyObject *self = whole ? (PyObject *)PyObject_GC_NewVar(PyTupleObject, type, count) : NULL;
    for (int i = 0; i < count; i++) {
        if (self != NULL) {
            PyTuple_SET_ITEM(self, i, fields[i]);
        }
        else {
            Py_XDECREF(fields[i]);
        }
    }
    if (self != NULL) {
        forget_hash(self);
    }
    return self;
}

/* Whether nobody but the caller can see `object`, so that it may be changed and used again. */
static inline int
is_unshared(PyObject *object)
{
#ifdef Py_GIL_DISABLED
    (void)object;
    return 0;
#else
    return Py_REFCNT(object) == 1;
#endif
}
