/* The only code that relies on more than CPython's public interface.
 *
 * That interface makes an instance of a subclass of tuple or float only as a copy of a plain one.
 * Every node has three such tuples, and KiCad's files are full of such floats, so here they are
 * filled in directly. A version whose layouts we have not seen takes the public way.
 */
#pragma once

#include "common.h"

#ifndef KNOWS_LAYOUTS
#define KNOWS_LAYOUTS (PY_VERSION_HEX < 0x030F0000)
#endif

/* What `base.__new__(type, plain)` gives. Takes over the reference to `plain`, or NULL. */
static inline PyObject *
copy_as(PyTypeObject *base, PyTypeObject *type, PyObject *plain)
{
    PyObject *arguments = plain ? Py_BuildValue("(N)", plain) : NULL;
    PyObject *copy = arguments ? base->tp_new(type, arguments, NULL) : NULL;
    Py_XDECREF(arguments);
    return copy;
}

/* The float `plain` as an instance of its subclass `type`. Takes over the reference. */
static inline PyObject *
float_as(PyTypeObject *type, PyObject *plain)
{
#if KNOWS_LAYOUTS
    PyObject *self = type->tp_alloc(type, 0);
    if (self != NULL) {
        ((PyFloatObject *)self)->ob_fval = PyFloat_AS_DOUBLE(plain);
    }
    Py_DECREF(plain);
    return self;
#else
    return copy_as(&PyFloat_Type, type, plain);
#endif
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
#if KNOWS_LAYOUTS && PY_VERSION_HEX >= 0x030E0000
    ((PyTupleObject *)tuple)->ob_hash = -1;
#else
    (void)tuple;
#endif
}

/* A NamedTuple of numbers or of such tuples. Takes over the references to `count` fields, also on
 * failure; any may be NULL after an error. The garbage collector need not be told of it, since it
 * can refer to nothing that refers to it. */
static inline PyObject *
new_named_tuple(PyTypeObject *type, int count, PyObject *const *fields)
{
    int whole = 1;
    for (int i = 0; i < count; i++) {
        whole &= fields[i] != NULL;
    }
    PyObject *self = !whole          ? NULL
                     : KNOWS_LAYOUTS ? (PyObject *)PyObject_GC_NewVar(PyTupleObject, type, count)
                                     : PyTuple_New(count);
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
    return KNOWS_LAYOUTS ? self : copy_as(&PyTuple_Type, type, self);
}

/* The items of `tuple`, if nobody else has it, so that they may be replaced; or else NULL. */
static inline PyObject **
renewable_items(PyObject *tuple)
{
    if (!KNOWS_LAYOUTS || !is_unshared(tuple)) {
        return NULL;
    }
    forget_hash(tuple);
    return PySequence_Fast_ITEMS(tuple);
}
