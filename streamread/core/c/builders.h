/* The values that a `BuildShortcut` promises: table/shortcuts.py says for which data.
 *
 * Each function answers NULL, perhaps with no error, where the builder must be called after all.
 */
#pragma once

#include "common.h"
#include "rules.h"

/* The frozenset, if the items are distinct, and of kinds whose hashes cannot be made to clash. */
static PyObject *
promised_set(const Rules *rules, PyObject *const *items, Py_ssize_t size)
{
    for (Py_ssize_t i = 0; i < size; i++) {
        int is_other = !is_text(rules, items[i]);
        if (is_other && PyLong_CheckExact(items[i])) {
            PyLong_AsLongLongAndOverflow(items[i], &is_other);
        }
        if (is_other) {
            return NULL;
        }
    }
    PyObject *set = PyFrozenSet_New(NULL);
    for (Py_ssize_t i = 0; set != NULL && i < size; i++) {
        if (PySet_Add(set, items[i]) < 0 || PySet_GET_SIZE(set) != i + 1) {
            Py_CLEAR(set);
        }
    }
    return set;
}

/* The characters of `value`, which end in a NUL, if it is a str in ASCII; or else none. */
static inline const byte *
ascii_of(PyObject *value)
{
    return PyUnicode_CheckExact(value) && PyUnicode_IS_ASCII(value) ? PyUnicode_1BYTE_DATA(value)
                                                                    : (const byte *)"";
}

/* Passes over text at `*cursor` that fits `form`, where a digit stands for any up to itself. */
static inline int
pass_form(const byte **cursor, const char *form)
{
    const byte *p = *cursor;
    for (; *form != '\0'; form++, p++) {
        if ('0' <= *form && *form <= '9' ? *p < '0' || *p > *form : *p != *form) {
            return 0;
        }
    }
    *cursor = p;
    return 1;
}

/* `from_iso` is `datetime.fromisoformat`. */
static PyObject *
promised_instant(PyObject *from_iso, PyObject *text)
{
    const byte *const start = ascii_of(text), *p = start;
    /* Some versions of Python take 24 for an hour. */
    if (!pass_form(&p, "9999-19-39T") || !(pass_form(&p, "19") || pass_form(&p, "23"))
        || !pass_form(&p, ":59:59")) {
        return NULL;
    }
    if (pass_form(&p, ".9")) {
        for (int digits = 1; digits < 9 && pass_form(&p, "9"); digits++) {
        }
    }
    if (!(pass_form(&p, "Z") || pass_form(&p, "-29:59") || pass_form(&p, "+29:59"))
        || p - start != PyUnicode_GET_LENGTH(text)) {
        return NULL;
    }
    PyObject *instant = PyObject_CallOneArg(from_iso, text);
    if (instant == NULL && PyErr_ExceptionMatches(PyExc_ValueError)) {
        PyErr_Clear(); /* there is no such day, and the builder will say so */
    }
    return instant;
}

/* `fields` is UUID, the name of its number, and the name and the value of its other attribute. */
static PyObject *
promised_uuid(PyObject *fields, PyObject *text)
{
    const byte *p = ascii_of(text);
    char digits[33] = {0};
    if (*p == '\0' || PyUnicode_GET_LENGTH(text) != 36) {
        return NULL;
    }
    for (int i = 0; i < 32; i++) {
        if ((i == 8 || i == 12 || i == 16 || i == 20) && *p++ != '-') {
            return NULL;
        }
        if ((byte)(*p - '0') > 9 && (byte)((*p | 0x20) - 'a') > 5) {
            return NULL;
        }
        digits[i] = (char)*p++;
    }
    PyObject *number = PyLong_FromString(digits, NULL, 16);
    PyTypeObject *type = (PyTypeObject *)PyTuple_GET_ITEM(fields, 0);
    PyObject *uuid = number ? type->tp_alloc(type, 0) : NULL;
    /* As UUID's own `__init__` does, since an instance refuses to be changed. */
    if (uuid != NULL
        && (PyObject_GenericSetAttr(uuid, PyTuple_GET_ITEM(fields, 1), number) < 0
            || PyObject_GenericSetAttr(uuid, PyTuple_GET_ITEM(fields, 2),
                                       PyTuple_GET_ITEM(fields, 3)) < 0)) {
        Py_CLEAR(uuid);
    }
    Py_XDECREF(number);
    return uuid;
}

/* The value of `datum` under a tag that has this row in the rules. */
static PyObject *
promised_by_tag(PyObject *row, PyObject *datum)
{
    PyObject *from_iso = PyTuple_GET_ITEM(row, TAG_INSTANT);
    PyObject *uuid = PyTuple_GET_ITEM(row, TAG_UUID);
    return from_iso != Py_None ? promised_instant(from_iso, datum)
           : uuid != Py_None   ? promised_uuid(uuid, datum)
                               : NULL;
}
