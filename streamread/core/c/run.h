/* One call of the scanner: the hot loop, the macros that it meets, and the hops between frames. */
#pragma once

#include "characters.h"
#include "common.h"
#include "hops.h"
#include "levels.h"
#include "macros.h"
#include "rules.h"
#include "scan.h"
#include "state.h"

/* After this many macros, which is about a millisecond's work, an event loop gets a turn. */
#define MACROS_BEFORE_PAUSE 500

/* `scan_bytes` on the buffer. With START_MACRO, `*last` is the last byte of the macro's sign. */
static inline int
scan_buffer(Scanner *self, Job *job, PyObject **value, byte *last)
{
    Py_buffer view;
    /* The view also keeps the table's code from resizing the text under us. */
    if (PyObject_GetBuffer(self->text->data, &view, PyBUF_SIMPLE) < 0) {
        Py_CLEAR(*value);
        return FAILED;
    }
    const Mark base = self->text->base;
    int stop = FAILED;
    if (base < 0 || self->pos < base || self->end < self->pos || self->end - base > view.len) {
        Py_CLEAR(*value);
        PyErr_SetString(PyExc_RuntimeError, "the scanner's window is outside its text");
    }
    else if ((stop = scan_bytes(self, view.buf, base, job, value)) == START_MACRO) {
        *last = ((const byte *)view.buf)[self->pos - 1 - base];
    }
    PyBuffer_Release(&view);
    return stop;
}

/* What every scan ends with. The answer is the stop that stands. */
static inline int
conclude(Scanner *self, const Job *job, int stop, PyObject **value)
{
    if (UNLIKELY(stop == FAILED)) {
        Py_XSETREF(self->outcome, take_exception());
    }
    else if (UNLIKELY(job->top_level && self->pos - self->start > self->max_bytes)
             && stop != IN_MACRO) {
        stop = TOO_LONG;
        Py_CLEAR(*value);
    }
    if (self->levels.depth == 0) {
        settle_levels(&self->levels);
        if (UNLIKELY(self->trail_count) && job->top_level && stop == NO_STOP) {
            end_datum(self);
        }
    }
    return stop;
}

/* Does `job`. With NO_STOP there is a `*value`. An exception is not raised but kept. */
static inline int
run(Scanner *self, Job *job, PyObject **value)
{
    byte last = 0;
    int stop;
    *value = NULL;
    while (UNLIKELY((stop = scan_buffer(self, job, value, &last)) < NO_STOP)) {
        stop = stop == START_MACRO ? start_macro(self, job->macro, last, value)
                                   : resume_macro(self, value);
        if (stop != NO_STOP) {
            break;
        }
        if (*value == NULL && self->levels.depth == 0 && job->top_level) {
            end_datum(self); /* it was a comment */
            if (self->match_prefix != NULL) {
                stop = PAUSE; /* so that what follows is looked at for prose */
                break;
            }
        }
    }
    return conclude(self, job, stop, value);
}

/* Passes over prose, as `LogInput.before_datum` does. The answer is 0 if that must decide. */
static inline int
pass_prose(Scanner *self)
{
    if (self->in_prose) {
        self->pos = self->end;
    }
    const byte *end, *p = window_of(self, &end), *const from = p;
    while (p < end && self->rules->kinds[*p] == BLANK) {
        p++;
    }
    if (p == end || self->rules->kinds[*p] == OPEN) {
        self->pos += p - from;
        return 1;
    }
    if (*p == '#' || *p >= 0x80
        || memchr(PyBytes_AS_STRING(self->openers), *p, PyBytes_GET_SIZE(self->openers))) {
        return 0;
    }
    self->in_prose = 1;
    self->pos = self->end;
    return 1;
}

/* Replaces `*value` by what the caller wants it to be. The answer is the stop that stands. */
static int
convert_datum(Scanner *self, PyObject **value)
{
    Py_SETREF(*value, PyObject_CallOneArg(self->convert, *value));
    if (*value == NULL) {
        Py_XSETREF(self->outcome, take_exception());
    }
    return *value ? NO_STOP : REFUSED;
}

static inline int
may_serve(const Scanner *self, int goal)
{
    return !self->held && !self->busy
           && (goal == self->goal || (goal != ITEM && self->goal != ITEM && !is_begun(self)));
}

/* A *quick call*: the next datum, Syntax or item, with no help from the parser. Otherwise NULL,
 * perhaps with no error; the stop is then kept for the parser. */
static inline PyObject *
quick_answer(Scanner *self, int goal, size_t *lists)
{
    if (UNLIKELY(!may_serve(self, goal))) {
        return NULL;
    }
    Job job = {
        .room = self->max_depth, .top_level = 1, .closer = -1, .macros_left = MACROS_BEFORE_PAUSE};
    if (goal == ITEM) {
        job.room = self->item_room;
        job.closer = self->item_closer;
    }
    else if (goal == SYNTAX && (job.children = PyList_New(0)) == NULL) {
        return NULL;
    }
    if (self->levels.depth == 0) {
        self->levels.keeps_syntax = goal == SYNTAX;
    }
    self->goal = goal;
    self->stop = NO_STOP;
    self->busy = 1;
    const int may_hop = self->inbox != NULL && goal != ITEM;
    PyObject *value = NULL;
    int stop = PAUSE, moved = 0;
    do {
        if (may_hop && !is_begun(self)) {
            if (self->match_prefix != NULL && !pass_prose(self)) {
                stop = PAUSE;
                break;
            }
            if (self->pos == self->end && (moved = hop(self)) != 0) {
                stop = MORE;
                continue;
            }
        }
        stop = run(self, &job, &value);
        moved = may_hop && (stop == END || stop == MORE) ? hop(self) : 0;
    } while (moved > 0);
    if (self->convert != NULL && stop == NO_STOP && goal != SYNTAX) {
        stop = convert_datum(self, &value);
    }
    self->busy = 0;
    *lists += job.lists;
    if (LIKELY(stop == NO_STOP)) {
        deliver(self);
        if (goal == SYNTAX) {
            Py_SETREF(value, PySequence_GetItem(job.children, 0));
        }
    }
    else if (moved == 0 && stop != PAUSE) {
        self->stop = stop;
        self->held = stop != MORE;
    }
    Py_XDECREF(job.children);
    return value;
}

/* Whether a character can be read or pushed back with no help from the parser. With a prefix it
 * cannot, since the parser must then see which lines have to be matched anew. */
static inline int
serves_characters(const Scanner *self)
{
    return !self->held && !self->busy && !is_begun(self) && self->match_prefix == NULL;
}
