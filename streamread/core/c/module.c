/* The scanner in C. It keeps the contract of scanner.py, and holds no policy and no message.
 *
 * The headers are parts of this one file, so that the hot loop can inline them.
 */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <structmember.h>

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef unsigned char byte;

#include "name.h"
#include "rules.h"

#include "atoms.h"
#include "numbers.h"
#include "quoted.h"

#include "lists.h"
#include "prefixes.h"
#include "scan.h"

#include "hops.h"
#include "scanner.h"

static PyObject *
count_line_ends(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer view;
    Py_ssize_t low, high, count = 0;
    if (!PyArg_ParseTuple(args, "y*nn", &view, &low, &high)) {
        return NULL;
    }
    high = Py_MIN(high, view.len);
    if (0 <= low && low < high) {
        const byte *start = (const byte *)view.buf + low, *end = (const byte *)view.buf + high;
        for (const byte *p = start; p < end;) {
            /* A one-byte tally lets the compiler use its widest vectors. */
            const byte *stop = p + Py_MIN(end - p, 240);
            byte tally = 0;
            for (; p < stop; p++) {
                tally += *p == '\n';
            }
            count += tally;
        }
        for (const byte *p = start; (p = memchr(p, '\r', end - p)) != NULL;) {
            p++;
            count += p == end || *p != '\n';
        }
    }
    PyBuffer_Release(&view);
    return PyLong_FromSsize_t(count);
}

static PyMethodDef functions[] = {
    {"count_line_ends", count_line_ends, METH_VARARGS, "How many LF, CRLF and CR a stretch has."},
    {NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "streamread.core._cscanner",
    .m_doc = "The scanner in C.",
    .m_size = -1,
    .m_methods = functions,
};

PyMODINIT_FUNC
PyInit__cscanner(void)
{
    items_name = PyUnicode_InternFromString("items");
    tail_name = PyUnicode_InternFromString("tail");
    after_name = PyUnicode_InternFromString("_after");
    if (items_name == NULL || tail_name == NULL || after_name == NULL) {
        return NULL;
    }
    PyObject *module = PyModule_Create(&definition);
    if (module == NULL) {
        return NULL;
    }
    PyTypeObject *types[] = {&NameType, &RulesType, &ScannerType, &ScanningType};
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        if (PyModule_AddType(module, types[i]) < 0) {
            Py_DECREF(module);
            return NULL;
        }
    }
    return module;
}
