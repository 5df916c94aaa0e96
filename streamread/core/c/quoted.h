/* Strings whose escapes each stand for one byte. Python reads all others. */
#pragma once

#include "common.h"
#include "levels.h"
#include "rules.h"

#if defined(__SSE2__) && defined(__GNUC__)
#include <emmintrin.h>
#define HAS_VECTORS 1
#endif

/* The lowest bit that this sets is the top bit of the first byte that equals `c`. */
static inline uint64_t
bytes_equal(uint64_t word, byte c)
{
    word ^= EACH_BYTE(c);
    return (word - EACH_BYTE(1)) & ~word & EACH_BYTE(0x80);
}

/* The first quote, backslash or CR; with `ascii`, also the first byte that is not ASCII. */
static inline const byte *
find_special(const byte *p, const byte *end, int ascii)
{
#if PY_LITTLE_ENDIAN && defined(__GNUC__)
    for (; end - p >= 8; p += 8) {
        uint64_t word = load_word(p);
        uint64_t found = bytes_equal(word, '"') | bytes_equal(word, '\\') | bytes_equal(word, '\r')
                         | (ascii ? word & EACH_BYTE(0x80) : 0);
        if (found) {
            return p + __builtin_ctzll(found) / 8;
        }
    }
#endif
    while (p < end && *p != '"' && *p != '\\' && *p != '\r' && !(ascii && *p >= 0x80)) {
        p++;
    }
    return p;
}

static inline PyObject *
ascii_string(const Rules *rules, const byte *text, Py_ssize_t size)
{
    if (rules->as_bytes) {
        return PyBytes_FromStringAndSize((const char *)text, size);
    }
    if (size == 1) {
        return PyUnicode_FromOrdinal(*text); /* shared by the interpreter */
    }
    PyObject *value = PyUnicode_New(size, 0x7F);
    if (value != NULL) {
        memcpy(PyUnicode_1BYTE_DATA(value), text, size);
    }
    return value;
}

/* From inside a string: its closing quote, or where to go on from when more has arrived. */
static const byte *
string_end(const Rules *rules, const byte *p, const byte *end)
{
    while ((p = find_special(p, end, 0)) < end) {
        if (*p == '"') {
            if (!rules->doubled || p + 1 == end || p[1] != '"') {
                break;
            }
            p++;
        }
        else if (*p == '\\' && rules->backslashes) {
            if (p + 1 == end) {
                break;
            }
            p++;
        }
        p++;
    }
    return p;
}

/* The byte whose three decimal digits are at `p`, after a backslash; or -1 if Python must do it.
 * Beside a raw byte that is not ASCII it could complete a character, and so hide bad UTF-8. */
static int
decimal_byte(const byte *p, const byte *end)
{
    int code = 0;
    for (int i = 0; i < 3; i++) {
        if (p + i == end || (byte)(p[i] - '0') > 9) {
            return -1;
        }
        code = 10 * code + p[i] - '0';
    }
    return code > 0xFF || p[-2] >= 0x80 || p[3] >= 0x80 ? -1 : code; /* the quotes bound these */
}

/* Copies a whole string's body with its escapes replaced. The size, or -1 if Python must do it. */
static Py_ssize_t
unescape(const Rules *rules, const byte *p, const byte *end, byte *text)
{
    byte *out = text;
    for (;;) {
        const byte *special = find_special(p, end, 0);
        memcpy(out, p, special - p);
        out += special - p;
        if (special == end) {
            return out - text;
        }
        byte c = *special;
        p = special + 1;
        if (c == '\r' && rules->folds_newlines) {
            return -1;
        }
        if (c == '\\' && p < end && rules->escapes[*p] == DECIMAL_BYTE) {
            const int code = decimal_byte(p, end);
            if (code < 0) {
                return -1;
            }
            c = (byte)code;
            p += 3;
        }
        else if (c == '"' || (c == '\\' && rules->backslashes)) {
            if (p == end || (c == '\\' && (c = rules->escapes[*p]) == NO_ESCAPE)) {
                return -1;
            }
            p++;
        }
        *out++ = c;
    }
}

/* Copies 16 bytes, and gives the count of those before the first quote, backslash or CR. */
static inline int
copy_block(const byte *p, byte *out)
{
#ifdef HAS_VECTORS
    const __m128i block = _mm_loadu_si128((const __m128i *)p);
    const __m128i quotes = _mm_cmpeq_epi8(block, _mm_set1_epi8('"'));
    const __m128i others = _mm_or_si128(_mm_cmpeq_epi8(block, _mm_set1_epi8('\\')),
                                        _mm_cmpeq_epi8(block, _mm_set1_epi8('\r')));
    _mm_storeu_si128((__m128i *)out, block);
    return __builtin_ctz(_mm_movemask_epi8(_mm_or_si128(quotes, others)) | 1 << 16);
#else
    memcpy(out, p, 16);
    return (int)(find_special(p, p + 16, 0) - p);
#endif
}

/* Reads the string whose body begins at `*cursor` in one pass, if it is whole, not very long,
 * and has only simple escapes. Otherwise the answer is NULL, perhaps with no error. */
static Py_NO_INLINE PyObject *
string_in_one_pass(const Rules *rules, const byte **cursor, const byte *end)
{
    byte text[8192], *out = text;
    const byte *p = *cursor;
    end = p + Py_MIN(end - p, (Py_ssize_t)sizeof text); /* so the copy, which is no longer, fits */
    while (end - p > 16) {
        const int plain = copy_block(p, out);
        p += plain;
        out += plain;
        if (plain == 16) {
            continue;
        }
        if (*p == '"') {
            PyObject *value = PyUnicode_DecodeUTF8((const char *)text, out - text, NULL);
            if (value != NULL) {
                *cursor = p + 1;
            }
            else if (PyErr_ExceptionMatches(PyExc_UnicodeDecodeError)) {
                PyErr_Clear();
            }
            return value;
        }
        if (*p != '\\' || (*out++ = rules->escapes[p[1]]) >= 0x80) {
            break;
        }
        p += 2;
    }
    return NULL;
}

static PyObject *
string_value(const Rules *rules, Levels *levels, const byte *body, const byte *end)
{
    byte nearby[2048];
    Py_ssize_t size = end - body;
    const int verbatim = find_special(body, end, 0) == end;
    byte *text = verbatim || size <= (Py_ssize_t)sizeof nearby ? nearby : PyMem_Malloc(size);
    if (text == NULL) {
        return PyErr_NoMemory();
    }
    Py_ssize_t length = verbatim ? size : unescape(rules, body, end, text);
    const char *utf8 = (const char *)(verbatim ? body : text);
    PyObject *value = length < 0         ? NULL
                      : rules->as_bytes ? PyBytes_FromStringAndSize(utf8, length)
                                        : PyUnicode_DecodeUTF8(utf8, length, NULL);
    if (text != nearby) {
        PyMem_Free(text);
    }
    if (value != NULL || (length >= 0 && !PyErr_ExceptionMatches(PyExc_UnicodeDecodeError))) {
        return value;
    }
    PyErr_Clear(); /* Python finds the fault again, with its place */
    value = PyObject_CallFunction(rules->string, "y#", body, size);
    return value == NULL || PyUnicode_CheckExact(value) ? value : foreign(levels, value);
}
