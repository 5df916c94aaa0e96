/* Writes the stamps that records carry: instants and UUIDs. Each function returns an Outcome. */

#pragma once

#include "atoms.h"
#include "numbers.h"
#include "output.h"
#include "portable.h"
#include "rules.h"
#include "state.h"

#include <stdint.h>
#include <stdlib.h>

#define STAMP_ROOM (40 + 2 * sizeof(Snippet))

/* Sets `minutes` to how far an exact datetime is ahead of UTC, if that is a whole number. */
static Outcome
take_offset(const Rules *rules, const State *state, PyObject *moment, int *minutes)
{
    *minutes = 0;
    if (PyDateTime_DATE_GET_TZINFO(moment) == rules->dates->TimeZone_UTC) {
        return WRITTEN;
    }
    PyObject *offset = PyObject_CallMethodNoArgs(moment, state->utcoffset);
    if (offset == NULL) {
        return FAILED;
    }
    bool whole = Py_IS_TYPE(offset, rules->dates->DeltaType)
                 && PyDateTime_DELTA_GET_SECONDS(offset) % 60 == 0
                 && PyDateTime_DELTA_GET_MICROSECONDS(offset) == 0;
    if (whole) {
        *minutes = PyDateTime_DELTA_GET_DAYS(offset) * 24 * 60
                   + PyDateTime_DELTA_GET_SECONDS(offset) / 60;
    }
    Py_DECREF(offset);
    return whole ? WRITTEN : UNUSUAL;
}

static inline char *
put_field(char *to, char before, int number, int digits)
{
    *to = before;
    return put_digits(to + 1, (uint64_t)number, digits);
}

static Outcome
write_instant(Output *out, const Rules *rules, const State *state, PyObject *moment)
{
    int minutes, fraction = PyDateTime_DATE_GET_MICROSECOND(moment);
    Outcome outcome = take_offset(rules, state, moment, &minutes);
    if (outcome != WRITTEN) {
        return outcome;
    }
    char *to = room_for(out, STAMP_ROOM);
    if (to == NULL) {
        return FAILED;
    }
    to = put_digits(put_snippet(to, &rules->instant.opener), PyDateTime_GET_YEAR(moment), 4);
    to = put_field(to, '-', PyDateTime_GET_MONTH(moment), 2);
    to = put_field(to, '-', PyDateTime_GET_DAY(moment), 2);
    to = put_field(to, 'T', PyDateTime_DATE_GET_HOUR(moment), 2);
    to = put_field(to, ':', PyDateTime_DATE_GET_MINUTE(moment), 2);
    to = put_field(to, ':', PyDateTime_DATE_GET_SECOND(moment), 2);
    to = fraction % 1000 ? put_field(to, '.', fraction, 6) : put_field(to, '.', fraction / 1000, 3);
    to = put_field(to, minutes < 0 ? '-' : '+', abs(minutes) / 60, 2);
    to = put_field(to, ':', abs(minutes) % 60, 2);
    out->size = put_snippet(to, &rules->instant.closer) - out->bytes;
    return WRITTEN;
}

/* Stores the last `count` hexadecimal digits of `number`, and returns the place after them. */
static inline char *
put_hex(char *to, uint64_t number, int count)
{
    for (int index = count - 1; index >= 0; index--, number >>= 4) {
        to[index] = "0123456789abcdef"[number & 15];
    }
    return to + count;
}

static Outcome
write_uuid(Output *out, const Rule *rule, const State *state, PyObject *uuid)
{
    PyObject *number = PyObject_GetAttr(uuid, state->integer);
    PyObject *shift = number ? PyLong_FromLong(64) : NULL;
    PyObject *upper = shift ? PyNumber_Rshift(number, shift) : NULL;
    uint64_t high = upper ? PyLong_AsUnsignedLongLongMask(upper) : 0;
    uint64_t low = PyErr_Occurred() ? 0 : PyLong_AsUnsignedLongLongMask(number);
    Py_XDECREF(number);
    Py_XDECREF(shift);
    Py_XDECREF(upper);
    char *to = PyErr_Occurred() ? NULL : room_for(out, STAMP_ROOM);
    if (to == NULL) {
        return FAILED;
    }
    to = put_snippet(to, &rule->opener);
    const uint64_t groups[] = {high >> 32, high >> 16, high, low >> 48};
    for (int index = 0; index < 4; index++) {
        to = put_hex(to, groups[index], index ? 4 : 8);
        *to++ = '-';
    }
    out->size = put_snippet(put_hex(to, low, 12), &rule->closer) - out->bytes;
    return WRITTEN;
}
