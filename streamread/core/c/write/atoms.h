/* Writes the usual atoms. Each function returns an Outcome. */

#pragma once

#include "numbers.h"
#include "output.h"
#include "portable.h"
#include "rules.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* After UNUSUAL the output is as it was, and the value is left to the style, in Python. */
typedef enum { FAILED = -1, WRITTEN, UNUSUAL } Outcome;

#define LONGEST_BARE_NAME 128
/* Room is made for so many characters of a string at a time. */
#define STRING_STEP 32

static inline Outcome
write_integer(Output *out, const Rule *rule, PyObject *value)
{
    int overflow;
    long long number = PyLong_AsLongLongAndOverflow(value, &overflow);
    if (overflow) {
        return UNUSUAL;
    }
    char *to = room_for(out, NUMBER_ROOM + 2 * sizeof(Snippet));
    if (to == NULL) {
        return FAILED;
    }
    to = put_integer(put_snippet(to, &rule->opener), number);
    out->size = put_snippet(to, &rule->closer) - out->bytes;
    return WRITTEN;
}

static inline Outcome
write_float(Output *out, const Rule *rule, PyObject *value)
{
    double number = PyFloat_AS_DOUBLE(value);
    if (!is_positional(number)) {
        return UNUSUAL;
    }
    char *to = room_for(out, NUMBER_ROOM + 2 * sizeof(Snippet));
    if (to == NULL || (to = put_float(put_snippet(to, &rule->opener), number)) == NULL) {
        return FAILED;
    }
    out->size = put_snippet(to, &rule->closer) - out->bytes;
    return WRITTEN;
}

/* If the rule's type is `float` itself, it is for all subclasses. */
static inline Outcome
write_float_subclass(Output *out, const Rule *rule, PyObject *value)
{
    bool applies = rule->type == (PyObject *)Py_TYPE(value)
                   || rule->type == (PyObject *)&PyFloat_Type;
    return applies && PyFloat_Check(value) ? write_float(out, rule, value) : UNUSUAL;
}

/* Writes the text that the style has noted in `known` for `key`. */
static Outcome
write_known(Output *out, PyObject *known, PyObject *key)
{
    PyObject *text;
    int found = look_up(known, key, &text);
    if (found <= 0) {
        return found < 0 ? FAILED : UNUSUAL;
    }
    int status = add_str(out, text);
    Py_DECREF(text);
    return status < 0 ? FAILED : WRITTEN;
}

static inline Outcome
write_name(Output *out, const NameRule *rule, PyObject *value)
{
    PyObject *name = name_of(value);
    Py_ssize_t length = PyUnicode_GET_LENGTH(name);
    if (!PyUnicode_IS_ASCII(name) || length == 0 || length > LONGEST_BARE_NAME) {
        return write_known(out, rule->known, name);
    }
    char *to = room_for(out, length + 2 * sizeof(Snippet));
    if (to == NULL) {
        return FAILED;
    }
    to = put_snippet(to, &rule->opener);
    const unsigned char *from = PyUnicode_DATA(name);
    unsigned char first = rule->places[from[0]], all = MAY_FOLLOW;
    for (Py_ssize_t index = 0; index < length; index++) {
        unsigned char byte = from[index];
        all &= rule->places[byte];
        to[index] = (char)byte;
    }
    bool may_be_reserved = (first & BEGINS_RESERVED) && (rule->reserved_lengths >> length % 16 & 1);
    if (!all || !(first & MAY_BEGIN) || (may_be_reserved && PySet_Contains(rule->reserved, name))) {
        return write_known(out, rule->known, name);
    }
    out->size = put_snippet(to + length, &rule->closer) - out->bytes;
    return WRITTEN;
}

/* Whether eight bytes are all printable ASCII that stands for itself in a string. */
static inline bool
are_ordinary(const Rules *rules, uint64_t bytes)
{
    /* Each term sets the top bit of a byte that is too low, too high, or equal to an escaped one.
       A carry between bytes comes only from a byte that has been found already. */
    const uint64_t ones = UINT64_C(0x0101010101010101);
    uint64_t found = bytes | (bytes - ones * ' ') | (bytes + ones)
                     | ((bytes ^ ones * rules->escaped[0]) - ones)
                     | ((bytes ^ ones * rules->escaped[1]) - ones);
    return (found & ones * 0x80) == 0;
}

/* Stores characters `index` to `end` of a string. Returns the place after them, or NULL. */
static inline char *
put_characters(char *to, const Rules *rules, int kind, const void *data, Py_ssize_t index,
               Py_ssize_t end)
{
    bool by_eights = kind == PyUnicode_1BYTE_KIND && rules->few_escapes;
    while (index < end) {
        uint64_t bytes;
        Py_ssize_t stop = Py_MIN(end, index + 8);
        if (by_eights && stop >= 8) {
            /* The last eight may overlap those before. If they are ordinary, those were copied. */
            memcpy(&bytes, (const char *)data + stop - 8, 8);
            if (are_ordinary(rules, bytes)) {
                to += stop - index;
                memcpy(to - 8, &bytes, 8);
                index = stop;
                continue;
            }
        }
        for (; index < stop; index++) {
            Py_UCS4 code = PyUnicode_READ(kind, data, index);
            if (code < 128 ? rules->in_string[code].size == 0 : !Py_UNICODE_ISPRINTABLE(code)) {
                return NULL;
            }
            to = code < 128 ? put_snippet(to, &rules->in_string[code]) : put_wide(to, code);
        }
    }
    return to;
}

static inline Outcome
write_string(Output *out, const Rules *rules, PyObject *value)
{
#if PY_VERSION_HEX < 0x030C0000
    if (PyUnicode_READY(value) < 0) {
        return FAILED;
    }
#endif
    Py_ssize_t start = out->size, length = PyUnicode_GET_LENGTH(value);
    const void *data = PyUnicode_DATA(value);
    int kind = PyUnicode_KIND(value);
    if (add_snippet(out, &rules->string.opener) < 0) {
        return FAILED;
    }
    for (Py_ssize_t index = 0; index < length; index += STRING_STEP) {
        Py_ssize_t end = Py_MIN(length, index + STRING_STEP);
        char *to = room_for(out, STRING_STEP * sizeof(Snippet));
        if (to == NULL) {
            return FAILED;
        }
        /* A constant kind lets the compiler make a loop of its own for the commonest. */
        to = kind == PyUnicode_1BYTE_KIND
                 ? put_characters(to, rules, PyUnicode_1BYTE_KIND, data, index, end)
                 : put_characters(to, rules, kind, data, index, end);
        if (to == NULL) {
            out->size = start;
            return UNUSUAL;
        }
        out->size = to - out->bytes;
    }
    out->ascii &= (bool)PyUnicode_IS_ASCII(value);
    return add_snippet(out, &rules->string.closer) < 0 ? FAILED : WRITTEN;
}
