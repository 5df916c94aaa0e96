/* What the module holds: the names of the attributes that it looks up. */

#pragma once

#include "portable.h"

typedef struct {
    PyObject *items, *tail, *tag, *value, *opener, *closer, *pairs, *utcoffset, *integer;
} State;
