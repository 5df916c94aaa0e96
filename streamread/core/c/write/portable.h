/* The few calls that differ between versions of CPython, or without the GIL. */

#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#if PY_VERSION_HEX < 0x030D0000
#define Py_BEGIN_CRITICAL_SECTION(object) {
#define Py_END_CRITICAL_SECTION() }
#endif

/* A new reference to the item of an exact list or tuple, or NULL, with no error, past its end. */
static inline PyObject *
item_at(PyObject *sequence, Py_ssize_t index)
{
    if (index >= PySequence_Fast_GET_SIZE(sequence)) {
        return NULL;
    }
#ifdef Py_GIL_DISABLED
    if (PyList_CheckExact(sequence)) {
        PyObject *item = PyList_GetItemRef(sequence, index);
        if (item == NULL) { /* another thread has shortened the list */
            PyErr_Clear();
        }
        return item;
    }
#endif
    return Py_NewRef(PySequence_Fast_GET_ITEM(sequence, index));
}

/* Sets `found` to a new reference to `dict[key]`. Returns 1, or 0 if there is none, or -1. */
static inline int
look_up(PyObject *dict, PyObject *key, PyObject **found)
{
#if PY_VERSION_HEX >= 0x030D0000
    return PyDict_GetItemRef(dict, key, found);
#else
    *found = Py_XNewRef(PyDict_GetItemWithError(dict, key));
    return *found ? 1 : PyErr_Occurred() ? -1 : 0;
#endif
}

/* Like PyDict_Next, but it gives new references. */
static inline int
next_entry(PyObject *dict, Py_ssize_t *position, PyObject **key, PyObject **value)
{
    int found;
    Py_BEGIN_CRITICAL_SECTION(dict);
    found = PyDict_Next(dict, position, key, value);
    if (found) {
        Py_INCREF(*key);
        Py_INCREF(*value);
    }
    Py_END_CRITICAL_SECTION();
    return found;
}

/* The name of a Symbol or Keyword, borrowed. The scanner's base class has it as its first field. */
static inline PyObject *
name_of(PyObject *symbol)
{
    struct Name {
        PyObject_HEAD
        PyObject *name;
    };
    return ((struct Name *)symbol)->name;
}
