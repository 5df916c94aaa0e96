/* The numbers that a table's `Numbers` promises: 12, -0.25 and 1.5e-3. Python reads all others. */
#pragma once

#include "common.h"
#include "layouts.h"
#include "rules.h"

#include <float.h>
#include <math.h>

#define LONGEST_NUMBER 40
/* Any 19 digits fit 64 bits. */
#define EXACT_DIGITS 19

static inline const byte *
take_digits(const byte *p, const byte *end, uint64_t *value)
{
    uint64_t sum = *value;
    for (; p < end && (byte)(*p - '0') < 10; p++) {
        sum = sum * 10 + (*p - '0');
    }
    *value = sum;
    return p;
}

/* Sets `result` to digits * 10**exponent, correctly rounded, if there is a short way. */
static inline int
exact_double(uint64_t digits, int exponent, double *result)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    if (FLT_EVAL_METHOD != 0 || exponent < -22 || exponent > 22) {
        return 0;
    }
    /* Both operands are exact, so the one operation rounds once. */
    if (digits <= (uint64_t)1 << 53) {
        double whole = (double)(int64_t)digits;
        *result = exponent < 0 ? whole / powers[-exponent] : whole * powers[exponent];
        return 1;
    }
#if defined(__SIZEOF_INT128__) && defined(__GNUC__)
    /* 10**k is 5**k * 2**k. Divide by 5**k to 62 bits or more, and keep any remainder as a
     * last bit, so that the conversion to 53 bits rounds as the exact quotient would. */
    if (exponent < 0) {
        uint64_t fives = (uint64_t)(powers[-exponent] / (double)(1 << -exponent));
        int shift = __builtin_clzll(digits) + 62 - __builtin_clzll(fives);
        unsigned __int128 scaled = (unsigned __int128)digits << shift;
        uint64_t quotient = (uint64_t)(scaled / fives);
        quotient |= (uint64_t)scaled != quotient * fives;
        uint64_t bits = (uint64_t)(1023 + exponent - shift) << 52;
        double scale;
        memcpy(&scale, &bits, sizeof scale);
        *result = (double)(int64_t)quotient * scale;
        return 1;
    }
#endif
    return 0;
}

static Py_NO_INLINE PyObject *
parsed_float(const byte *token, Py_ssize_t size)
{
    char text[LONGEST_NUMBER + 1];
    for (Py_ssize_t i = 0; i < size; i++) {
        text[i] = token[i] > '9' ? 'e' : token[i]; /* whichever letter marks the exponent */
    }
    text[size] = '\0';
    double value = PyOS_string_to_double(text, NULL, NULL);
    return PyErr_Occurred() || !isfinite(value) ? NULL : PyFloat_FromDouble(value);
}

/* The number that is the whole token at `*cursor`, which then moves past it.
 * Otherwise NULL, perhaps with no error. The caller has checked the first byte. */
static inline Py_ALWAYS_INLINE PyObject *
promised_number(const Rules *rules, const byte **cursor, const byte *end, long long max_length)
{
    const byte *token = *cursor;
    end = token + Py_MIN(end - token, LONGEST_NUMBER);
    int negative = *token == '-', is_float = 0, has_exponent = 0, exponent = 0;
    uint64_t digits = 0;
    const byte *first = token + negative, *p = take_digits(first, end, &digits);
    Py_ssize_t count = p - first;
    if (count == 0 || p == end || (*first == '0' && count > 1)) {
        return NULL;
    }
    if (*p == '.' && rules->decimals) {
        const byte *fraction = p + 1;
        p = take_digits(fraction, end, &digits);
        if (p == fraction || p == end) {
            return NULL;
        }
        count += p - fraction - (*first == '0');
        exponent = (int)(fraction - p);
        is_float = 1;
        if (rules->padding >= 0 && !(rules->traits[*p] & MARKS_EXPONENT)
            && (p - first > 16 || (p[-1] == '0' && !(rules->padding >> -exponent & 1)))) {
            return NULL;
        }
    }
    if ((rules->traits[*p] & MARKS_EXPONENT) && p + 1 < end) {
        uint64_t power = 0;
        int downward = p[1] == '-';
        const byte *power_start = p + 1 + (downward || p[1] == '+');
        p = take_digits(power_start, end, &power);
        if (p == power_start || p - power_start > 4 || p == end) {
            return NULL;
        }
        exponent += downward ? -(int)power : (int)power;
        is_float = has_exponent = 1;
    }
    if (rules->inner_kinds[*p] < BLANK || p - token > max_length) {
        return NULL;
    }
    PyObject *value = NULL;
    double magnitude;
    if (!is_float) {
        if (rules->integers && count <= EXACT_DIGITS && digits <= INT64_MAX
            && (digits || !negative)) {
            value = PyLong_FromLongLong(negative ? -(long long)digits : (long long)digits);
        }
    }
    else if (count <= EXACT_DIGITS && exact_double(digits, exponent, &magnitude)) {
        value = PyFloat_FromDouble(negative ? -magnitude : magnitude);
    }
    else {
        value = parsed_float(token, p - token);
    }
    if (UNLIKELY(rules->decimal_type != &PyFloat_Type) && value != NULL && is_float
        && !has_exponent) {
        value = float_as(rules->decimal_type, value);
    }
    if (value != NULL) {
        *cursor = p;
    }
    return value;
}
