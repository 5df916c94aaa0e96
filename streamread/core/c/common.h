/* What every part of the C scanner needs. docs/architecture.md defines the terms used here. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <structmember.h>

#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef unsigned char byte;
/* A place in the text: the count of bytes that the buffer has held before it. */
typedef long long Mark;

#ifdef __GNUC__
#define LIKELY(test) __builtin_expect(!!(test), 1)
#define UNLIKELY(test) __builtin_expect(!!(test), 0)
#else
#define LIKELY(test) (test)
#define UNLIKELY(test) (test)
#endif

/* With the GIL, the objects need no lock of their own. */
#ifdef Py_GIL_DISABLED
#define LOCK(object) Py_BEGIN_CRITICAL_SECTION(object);
#define UNLOCK() Py_END_CRITICAL_SECTION();
#else
#define LOCK(object) {
#define UNLOCK() }
#endif

/* The names of attributes, made once. Their texts are in module.c. */
enum {
    N_LOCATE, N_END, N_READ, N_READ_SYNTAX, N_GETC, N_PEEK, N_UNGETC, N_SPAN, N_NEXT, NAME_COUNT
};
enum {
    T_NAME,
    T_LOCATOR,
    T_RULES,
    T_SCANNER,
    T_FRONT,
    T_ANSWERS,
    T_ASYNC_FRONT,
    T_STEP,
    TYPE_COUNT
};

typedef struct {
    PyTypeObject *types[TYPE_COUNT];
    PyObject *names[NAME_COUNT];
    PyObject *perf_counter;
    /* An empty scanner that `read_whole` may borrow. It holds no text, value or rules. */
    PyObject *spare_scanner;
} ModuleState;

static PyModuleDef module_definition;

/* The state of the module that defined `type` or one of its bases. */
static inline ModuleState *
state_of(PyTypeObject *type)
{
    return PyModule_GetState(PyType_GetModuleByDef(type, &module_definition));
}

/* The last step of each `tp_dealloc`. An instance of a heap type owns a reference to it. */
static inline void
free_instance(PyObject *self)
{
    PyTypeObject *type = Py_TYPE(self);
    type->tp_free(self);
    Py_DECREF(type);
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

/* The exception that is being raised, which then no longer is. */
static PyObject *
take_exception(void)
{
#if PY_VERSION_HEX >= 0x030C0000
    return PyErr_GetRaisedException();
#else
    PyObject *type, *exception, *traceback;
    PyErr_Fetch(&type, &exception, &traceback);
    PyErr_NormalizeException(&type, &exception, &traceback);
    if (traceback != NULL) {
        PyException_SetTraceback(exception, traceback);
    }
    Py_XDECREF(type);
    Py_XDECREF(traceback);
    return exception;
#endif
}

#define EACH_BYTE(value) (0x0101010101010101u * (value))

static inline uint64_t
load_word(const byte *p)
{
    uint64_t word;
    memcpy(&word, p, sizeof word);
    return word;
}
