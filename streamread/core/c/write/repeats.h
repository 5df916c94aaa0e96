/* What is written for a value that has been seen before. */

#pragma once

#include "arrays.h"
#include "atoms.h"
#include "levels.h"
#include "numbers.h"
#include "output.h"
#include "portable.h"
#include "rules.h"
#include "seen.h"

#include <stdbool.h>

static int
add_label(Output *out, Py_ssize_t label, char last)
{
    char text[NUMBER_ROOM] = "#", *end = put_integer(text + 1, label);
    *end++ = last;
    return add_bytes(out, text, end - text);
}

static Outcome
refuse_stand_in(const Rules *rules, PyObject *value)
{
    Py_XDECREF(PyObject_CallOneArg(rules->refuse_stand_in, value));
    return FAILED;
}

/* Writes a value that has been seen before: as a label, or else as a copy of its text. */
static Outcome
repeat(Writing *self, Sighting *first)
{
    const Rules *rules = self->rules;
    bool is_open = first->end == STILL_OPEN;
    if (is_open && first->label == HAS_STAND_IN) {
        return refuse_stand_in(rules, first->value);
    }
    bool is_copied = first->label == HAS_STAND_IN || PyTuple_Check(first->value);
    if (rules->labels && (is_open || !is_copied)) {
        first->label = first->label ? first->label : ++self->label_count;
        return add_label(&self->out, first->label, '#');
    }
    if (!is_open) {
        Py_ssize_t length = characters_between(&self->out, first->start, first->end);
        self->budget += rules->repeat_allowance - length;
    }
    if (is_open || self->budget < 0) {
        PyObject *arguments[] = {first->value, is_open ? Py_True : Py_False};
        Py_XDECREF(PyObject_Vectorcall(rules->refuse_repeat, arguments, 2, NULL));
        return FAILED;
    }
    if (self->out.has_leads) {
        set_lead(&self->out, (unsigned char)self->out.bytes[first->start - 1]);
    }
    /* Room comes first, since making it may move the text that is to be copied. */
    Py_ssize_t size = first->end - first->start;
    return room_for(&self->out, size) ? add_bytes(&self->out, self->out.bytes + first->start, size)
                                      : FAILED;
}

/* Notes an atom that has been written from `start` on, if it is long enough to count as shared. */
static inline Outcome
note_atom(Writing *self, PyObject *value, Py_ssize_t start)
{
    Py_ssize_t end = self->out.size, most = self->rules->long_atom;
    if (end - start <= most || characters_between(&self->out, start, end) <= most) {
        return WRITTEN;
    }
    self->has_long_atoms = true;
    return note_sighting(&self->seen, value, start, end) < 0 ? FAILED : WRITTEN;
}

/* Adds the text `plain` to `out`, with `#1=` before each value that a label refers to. */
static int
add_labelled(Output *out, const Output *plain, const Seen *seen)
{
    Py_ssize_t done = 0;
    for (Py_ssize_t index = 0; index < seen->count; index++) {
        const Sighting *sighting = &seen->sightings[index];
        if (sighting->label > 0) {
            if (add_bytes(out, plain->bytes + done, sighting->start - done) < 0
                || add_label(out, sighting->label, '=') < 0) {
                return -1;
            }
            done = sighting->start;
        }
    }
    return add_bytes(out, plain->bytes + done, plain->size - done);
}
