/* The digits of integers and floats, exactly as `repr` gives them. */

#pragma once

#include "portable.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* The most bytes that a function here stores. */
#define NUMBER_ROOM 48

static const uint64_t POWERS_OF_TEN[] = {
    1u, 10u, 100u, 1000u, 10000u, 100000u, 1000000u, 10000000u, 100000000u, 1000000000u,
    10000000000u, 100000000000u, 1000000000000u, 10000000000000u, 100000000000000u,
    1000000000000000u, 10000000000000000u, 100000000000000000u, 1000000000000000000u,
    10000000000000000000u,
};

/* Stores the last `count` digits of `number`, and returns the place after them. */
static inline char *
put_digits(char *to, uint64_t number, int count)
{
    static const char pairs[] = "00010203040506070809101112131415161718192021222324"
                                "25262728293031323334353637383940414243444546474849"
                                "50515253545556575859606162636465666768697071727374"
                                "75767778798081828384858687888990919293949596979899";
    char *at = to + count;
    for (; at - to >= 4; number /= 10000) {
        uint32_t four = (uint32_t)(number % 10000);
        at -= 4;
        memcpy(at, pairs + four / 100 * 2, 2);
        memcpy(at + 2, pairs + four % 100 * 2, 2);
    }
    for (uint32_t rest = (uint32_t)(number % 1000); at > to; rest /= 10) {
        *--at = (char)('0' + rest % 10);
    }
    return to + count;
}

static inline char *
put_unsigned(char *to, uint64_t number)
{
    int count = 1;
    while (count < 20 && number >= POWERS_OF_TEN[count]) {
        count++;
    }
    return put_digits(to, number, count);
}

static inline char *
put_integer(char *to, int64_t number)
{
    *to = '-';
    return put_unsigned(to + (number < 0), number < 0 ? 0 - (uint64_t)number : (uint64_t)number);
}

/* Whether `repr` writes `number` with digits and no exponent. */
static inline bool
is_positional(double number)
{
    return number == 0 || (fabs(number) >= 1e-4 && fabs(number) < 1e16);
}

#ifdef __SIZEOF_INT128__

/* Stores the digits after the point of a `number` from 1e-4 to 2**52 that is not whole.

   A decimal reads as `number` if it lies between the midpoints to the two neighbouring floats.
   Scaled to 17 digits or 18, those bounds can be worked out exactly in 128 bits. The answer is
   the decimal between them that has the fewest digits and, of those, is the nearest. No whole
   number lies between the bounds, for it would be a float itself, so the digits before the point
   are those of `number`. */
static char *
put_fraction(char *to, double number)
{
    typedef unsigned __int128 Wide;
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    int exponent = (int)(bits >> 52) - 1023;
    /* `number` is `doubled >> shift`, and 1 more or less in `doubled` is a midpoint. */
    uint64_t doubled = ((bits & ((UINT64_C(1) << 52) - 1)) | UINT64_C(1) << 52) * 2;
    int shift = 53 - exponent;
    /* 1233 / 4096 is the logarithm of 2. The 5 keeps the dividend positive, to round it down. */
    int places = 16 + 5 - (exponent * 1233 + 5 * 4096) / 4096;
    Wide scale = (Wide)POWERS_OF_TEN[places / 2] * POWERS_OF_TEN[places - places / 2];
    Wide exact = doubled * scale;

    /* The candidates are above `low`, and up to and with `high`. */
    uint64_t low = (uint64_t)((exact - scale) >> shift);
    uint64_t high = (uint64_t)((exact + scale - 1) >> shift);
    int dropped = 0;
#define DROP_DIGITS(count, power) \
    if (low / (power) < high / (power)) { \
        low /= (power), high /= (power), dropped += (count); \
    }
    if (low / 100 < high / 100) {
        DROP_DIGITS(16, UINT64_C(10000000000000000))
        DROP_DIGITS(8, 100000000)
        DROP_DIGITS(4, 10000)
        DROP_DIGITS(2, 100)
    }
    DROP_DIGITS(1, 10)
#undef DROP_DIGITS

    uint64_t digits = high;
    if (high - low > 1) {
        Wide unit = (Wide)POWERS_OF_TEN[dropped] << shift;
        digits = (uint64_t)(exact >> shift);
        for (int count = 0; count < dropped; count++) { /* at most twice: the bounds are close */
            digits /= 10;
        }
        Wide twice_the_rest = (exact - digits * unit) * 2;
        digits += twice_the_rest > unit || (twice_the_rest == unit && digits % 2);
    }
    return put_digits(to, digits, places - dropped);
}

#endif

/* Stores a float for which `is_positional` holds. Returns the place after it, or NULL. */
static char *
put_float(char *to, double number)
{
#ifdef __SIZEOF_INT128__
    double size = fabs(number);
    if (size < 0x1p53) {
        uint64_t whole = (uint64_t)(int64_t)size;
        *to = '-';
        to = put_unsigned(to + (signbit(number) != 0), whole);
        *to++ = '.';
        return (double)(int64_t)whole == size ? put_digits(to, 0, 1) : put_fraction(to, size);
    }
#endif
    char *text = PyOS_double_to_string(number, 'r', 0, Py_DTSF_ADD_DOT_0, NULL);
    if (text == NULL) {
        return NULL;
    }
    size_t count = strlen(text);
    memcpy(to, text, count);
    PyMem_Free(text);
    return to + count;
}
