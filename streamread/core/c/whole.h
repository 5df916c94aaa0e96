/* `Rules.read_whole`: the one datum of a short text, with no parser. That is all that most calls
 * of `loads` need. Where more is needed, a parser takes over from the same place, so that no
 * builder is called twice. */
#pragma once

#include "common.h"
#include "rules.h"
#include "run.h"
#include "scan.h"
#include "scanner.h"
#include "state.h"

/* A parser must be able to take the whole text in one piece: `PIECE_SIZE`, in scan/twins.py. */
#define LONGEST_WHOLE (128 * 1024)

/* The UTF-8 of a str or bytes that can be scanned as it is; or NULL, with no error. */
static inline const byte *
plain_utf8(PyObject *text, Py_ssize_t *size)
{
    const char *utf8 = NULL;
    if (PyBytes_CheckExact(text)) {
        utf8 = PyBytes_AS_STRING(text);
        *size = PyBytes_GET_SIZE(text);
    }
    else if (PyUnicode_CheckExact(text) && PyUnicode_GET_LENGTH(text) <= LONGEST_WHOLE
             && (utf8 = PyUnicode_AsUTF8AndSize(text, size)) == NULL) {
        PyErr_Clear(); /* it holds a surrogate */
    }
    /* Any byte-order mark begins with one of these. */
    if (utf8 == NULL || *size > LONGEST_WHOLE || *utf8 == '\0' || (byte)*utf8 == 0xEF
        || (byte)*utf8 >= 0xFE) {
        return NULL;
    }
    return (const byte *)utf8;
}

static inline int
holds_only_blanks(const Rules *rules, const byte *p, const byte *end)
{
    while (p < end && rules->kinds[*p] == BLANK) {
        p++;
    }
    return p == end;
}

static inline Scanner *
borrow_scanner(Rules *rules)
{
    Scanner *self = NULL;
#ifndef Py_GIL_DISABLED
    self = (Scanner *)rules->state->spare_scanner;
    rules->state->spare_scanner = NULL;
#endif
    if (self != NULL || (self = new_scanner(rules->state->types[T_SCANNER])) != NULL) {
        self->rules = (Rules *)Py_NewRef(rules);
        self->max_bytes = rules->max_bytes;
        self->max_number_length = rules->max_number_length;
    }
    return self;
}

static inline void
return_scanner(Scanner *self)
{
#ifndef Py_GIL_DISABLED
    ModuleState *state = self->rules->state;
    if (state->spare_scanner == NULL && is_unshared((PyObject *)self)) {
        Py_CLEAR(self->rules);
        state->spare_scanner = (PyObject *)self;
        return;
    }
#endif
    Py_DECREF(self);
}

/* read_whole(text, finish, options). If it cannot answer, the answer is that of
 * finish(text, options, scanner, first): `scanner` is None if nothing has been read, and
 * `first` is the datum that has been, or PAUSE. */
static PyObject *
rules_read_whole(PyObject *object, PyObject *const *args, Py_ssize_t count)
{
    if (count != 3) {
        return PyErr_Format(PyExc_TypeError, "read_whole takes 3 arguments");
    }
    Rules *rules = (Rules *)object;
    PyObject *value = NULL;
    Scanner *scanner = NULL;
    Py_ssize_t size;
    const byte *text = plain_utf8(args[0], &size);
    if (text != NULL) {
        if ((scanner = borrow_scanner(rules)) == NULL) {
            return NULL;
        }
        Job job = {.room = rules->max_depth, .top_level = 1, .closer = -1};
        scanner->pos = 0;
        scanner->end = size;
        scanner->busy = scanner->final = 1;
        scanner->stop = conclude(scanner, &job, scan_bytes(scanner, text, 0, &job, &value), &value);
        scanner->busy = 0;
        if (value != NULL && holds_only_blanks(rules, text + scanner->pos, text + size)) {
            return_scanner(scanner);
            return value;
        }
    }
    PyObject *answer = PyObject_CallFunctionObjArgs(
        args[1], args[0], args[2], scanner ? (PyObject *)scanner : Py_None,
        value ? value : stop_object(rules, PAUSE), NULL);
    Py_XDECREF(scanner);
    Py_XDECREF(value);
    return answer;
}

static PyMethodDef rules_methods[] = {
    {"read_whole", (PyCFunction)(void (*)(void))rules_read_whole, METH_FASTCALL, NULL},
    {NULL},
};

static PyType_Slot rules_slots[] = {
    {Py_tp_new, rules_new},
    {Py_tp_traverse, rules_traverse},
    {Py_tp_dealloc, rules_dealloc},
    {Py_tp_methods, rules_methods},
    {0},
};

static PyType_Spec rules_spec = {
    .name = "streamread.core._cscanner.Rules",
    .basicsize = sizeof(Rules),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = rules_slots,
};
