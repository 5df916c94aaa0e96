/* Arrays that begin on the C stack, and move to the heap only if they outgrow it. */

#pragma once

#include "portable.h"

#include <string.h>

/* An array for at least `wanted` items, with the contents of `items`, or NULL after an error.
   `first` is the array that the caller began with, which is not ours to free. */
static void *
grown(void *items, const void *first, Py_ssize_t *capacity, Py_ssize_t wanted, size_t item_size)
{
    if ((size_t)wanted > PY_SSIZE_T_MAX / 2 / item_size) {
        return PyErr_NoMemory();
    }
    Py_ssize_t larger = Py_MAX(wanted, *capacity * 2);
    void *moved = PyMem_Realloc(items == first ? NULL : items, larger * item_size);
    if (moved == NULL) {
        return PyErr_NoMemory();
    }
    if (items == first) {
        memcpy(moved, first, *capacity * item_size);
    }
    *capacity = larger;
    return moved;
}

static inline void
release(void *items, const void *first)
{
    if (items != first) {
        PyMem_Free(items);
    }
}
