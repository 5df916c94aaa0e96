/* Reads characters and short runs of text from the window, where nothing is in doubt.
 *
 * Each function answers None, and changes nothing, where Python must look closer.
 */
#pragma once

#include "common.h"
#include "rules.h"
#include "state.h"

/* The unread part of the window. It is empty if the fields that Python sets make no sense. */
static inline const byte *
window_of(const Scanner *self, const byte **end)
{
    const Locator *text = self->text;
    const byte *bytes = (const byte *)PyByteArray_AS_STRING(text->data);
    const Mark base = text->base, from = self->pos, to = self->end;
    if (UNLIKELY(base < 0 || from < base || to < from
                 || to - base > PyByteArray_GET_SIZE(text->data))) {
        return *end = bytes;
    }
    *end = bytes + (to - base);
    return bytes + (from - base);
}

/* The text from `p`, which is at `pos`, to `end`. With `consume`, it is passed. */
static PyObject *
decoded(Scanner *self, const byte *p, const byte *end, int consume)
{
    PyObject *text = PyUnicode_DecodeUTF8((const char *)p, end - p, NULL);
    if (text != NULL) {
        self->pos += consume ? end - p : 0;
    }
    else if (PyErr_ExceptionMatches(PyExc_UnicodeDecodeError)) {
        PyErr_Clear();
        Py_RETURN_NONE;
    }
    return text;
}

static inline PyObject *
next_character(Scanner *self, int consume)
{
    const byte *end, *p = window_of(self, &end);
    if (LIKELY(p < end && *p < 0x80)) {
        self->pos += consume;
        return PyUnicode_FromOrdinal(*p);
    }
    const int size = p == end ? 1 : *p < 0xE0 ? 2 : *p < 0xF0 ? 3 : 4;
    return end - p < size ? Py_NewRef(Py_None) : decoded(self, p, p + size, consume);
}

/* Moves back over `character`, if that is the text just read in this frame, and says so. */
static inline int
step_back(Scanner *self, PyObject *character)
{
    if (!PyUnicode_CheckExact(character) || PyUnicode_GET_LENGTH(character) != 1) {
        return 0;
    }
    Py_ssize_t size = 1;
    const char *utf8 = PyUnicode_IS_ASCII(character) ? PyUnicode_DATA(character)
                                                     : PyUnicode_AsUTF8AndSize(character, &size);
    if (utf8 == NULL) {
        PyErr_Clear(); /* a surrogate, which no text holds */
        return 0;
    }
    const byte *end, *p = window_of(self, &end);
    if (p - (const byte *)PyByteArray_AS_STRING(self->text->data) < size
        || self->pos - size <= self->frame_start
        || (size == 1 ? p[-1] != (byte)*utf8 : memcmp(p - size, utf8, size) != 0)) {
        return 0;
    }
    self->pos -= size;
    return 1;
}

/* The text up to the end of the token at `pos`, unless an escape may follow. */
static PyObject *
take_token(Scanner *self)
{
    const byte *end, *p = window_of(self, &end), *q = p;
    while (q < end && self->rules->inner_kinds[*q] <= LEADING) {
        q++;
    }
    if (q == end || self->rules->inner_kinds[*q] == ESCAPING) {
        Py_RETURN_NONE;
    }
    return decoded(self, p, q, 1);
}

/* The text up to the next of the characters `stops`, if they are a str in ASCII. */
static PyObject *
take_until(Scanner *self, PyObject *stops)
{
    if (!PyUnicode_CheckExact(stops) || !PyUnicode_IS_ASCII(stops)) {
        Py_RETURN_NONE;
    }
    uint64_t members[4] = {0};
    for (Py_ssize_t i = 0; i < PyUnicode_GET_LENGTH(stops); i++) {
        const byte c = PyUnicode_1BYTE_DATA(stops)[i];
        members[c / 64] |= (uint64_t)1 << c % 64;
    }
    const byte *end, *p = window_of(self, &end), *q = p;
    while (q < end && !(members[*q / 64] >> *q % 64 & 1)) {
        q++;
    }
    return q == end ? Py_NewRef(Py_None) : decoded(self, p, q, 1);
}
