/* The text being written, as UTF-8. A lone surrogate is encoded like any other character.

   In text that is to be indented, each piece (an atom, a separator, an opener or a closer) begins
   with a *lead*: a byte that UTF-8 never uses, and that says which it is. So text can be copied
   and labelled in the same way, whether it will be indented or not. */

#pragma once

#include "arrays.h"
#include "portable.h"

#include <stdbool.h>
#include <string.h>

enum { ATOM_LEAD = 0xFC, OPENER_LEAD, PAIRS_LEAD, CLOSER_LEAD };

/* A short text, such as a bracket or an escape. It is copied whole, which takes one move. */
typedef struct {
    char bytes[15];
    unsigned char size;
} Snippet;

typedef struct {
    char *bytes;
    Py_ssize_t size, capacity;
    bool ascii, has_leads;
    char first[1024];
} Output;

static inline void
output_begin(Output *out, bool ascii, bool has_leads)
{
    out->bytes = out->first;
    out->size = 0;
    out->capacity = sizeof out->first;
    out->ascii = ascii;
    out->has_leads = has_leads;
}

static inline bool
is_lead(unsigned char byte)
{
    return byte >= ATOM_LEAD;
}

static inline bool
begins_character(unsigned char byte)
{
    return (byte & 0xC0) != 0x80 && !is_lead(byte);
}

/* Where `count` more bytes may be stored, or NULL after an error. */
static inline char *
room_for(Output *out, Py_ssize_t count)
{
    if (count > out->capacity - out->size) {
        char *bytes = grown(out->bytes, out->first, &out->capacity, out->size + count, 1);
        if (bytes == NULL) {
            return NULL;
        }
        out->bytes = bytes;
    }
    return out->bytes + out->size;
}

/* Stores `snippet` where there is room for a whole Snippet, and returns the place after it. */
static inline char *
put_snippet(char *to, const Snippet *snippet)
{
    memcpy(to, snippet, sizeof *snippet);
    return to + snippet->size;
}

static inline int
add_snippet(Output *out, const Snippet *snippet)
{
    char *to = room_for(out, sizeof *snippet);
    if (to == NULL) {
        return -1;
    }
    out->size = put_snippet(to, snippet) - out->bytes;
    return 0;
}

static inline int
add_bytes(Output *out, const void *bytes, Py_ssize_t count)
{
    char *to = room_for(out, count);
    if (to == NULL) {
        return -1;
    }
    memcpy(to, bytes, count);
    out->size += count;
    return 0;
}

/* Begins a piece, if the text is to be indented. */
static inline int
add_lead(Output *out, unsigned char lead)
{
    return out->has_leads ? add_bytes(out, &lead, 1) : 0;
}

/* Changes the lead of a piece that has no text yet. */
static inline void
set_lead(Output *out, unsigned char lead)
{
    if (out->has_leads) {
        out->bytes[out->size - 1] = (char)lead;
    }
}

/* Adds what stands between two items, and begins the second. Each character is a piece. */
static inline int
add_separator(Output *out, const Snippet *snippet)
{
    if (!out->has_leads) {
        return add_snippet(out, snippet);
    }
    for (int index = 0; index < snippet->size; index++) {
        if (add_lead(out, ATOM_LEAD) < 0 || add_bytes(out, &snippet->bytes[index], 1) < 0) {
            return -1;
        }
    }
    return add_lead(out, ATOM_LEAD);
}

/* Stores a character that is not ASCII, and returns the place after it. */
static inline char *
put_wide(char *to, Py_UCS4 code)
{
    int following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *to++ = (char)((0xFF80 >> following) | (code >> 6 * following));
    while (following--) {
        *to++ = (char)(0x80 | ((code >> 6 * following) & 0x3F));
    }
    return to;
}

static int
add_str(Output *out, PyObject *text)
{
    Py_ssize_t length = PyUnicode_GetLength(text);
    if (length < 0) {
        return -1;
    }
    if (PyUnicode_IS_ASCII(text)) {
        return add_bytes(out, PyUnicode_DATA(text), length);
    }
    out->ascii = false;
    for (Py_ssize_t index = 0; index < length; index++) {
        Py_UCS4 code = PyUnicode_READ_CHAR(text, index);
        char *to = room_for(out, 4);
        if (to == NULL) {
            return -1;
        }
        *to = (char)code;
        out->size = (code < 0x80 ? to + 1 : put_wide(to, code)) - out->bytes;
    }
    return 0;
}

/* How many characters the bytes from `start` to `end` make. */
static Py_ssize_t
characters_between(const Output *out, Py_ssize_t start, Py_ssize_t end)
{
    Py_ssize_t count = end - start;
    bool all_count = out->ascii && !out->has_leads;
    for (Py_ssize_t index = start; !all_count && index < end; index++) {
        count -= !begins_character((unsigned char)out->bytes[index]);
    }
    return count;
}

static PyObject *
output_as_str(const Output *out)
{
    if (!out->ascii) {
        return PyUnicode_DecodeUTF8(out->bytes, out->size, "surrogatepass");
    }
    PyObject *text = PyUnicode_New(out->size, 127);
    if (text != NULL) {
        memcpy(PyUnicode_DATA(text), out->bytes, out->size);
    }
    return text;
}
