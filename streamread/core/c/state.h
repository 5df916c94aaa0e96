/* All that a scanner remembers. Its twin, scan/scanner.py, describes the fields Python sees. */
#pragma once

#include "cache.h"
#include "common.h"
#include "layouts.h"
#include "levels.h"
#include "locator.h"
#include "records.h"
#include "rules.h"

/* `Part`, in messages/hint.py, which also looks at no more stretches than this. */
enum { SKIPPED_PART = 1, CODE_PART = 4 };
#define MOST_STRETCHES 1000000

typedef struct {
    long long start, end, part;
} Stretch;

/* The framings that hops.h knows: `_HOPPED`, in scan/twins.py. */
enum { UNFRAMED, LINE, COLUMN1, HEX6, U32BE, NUL };

typedef struct {
    PyObject_HEAD
    Locator *text; /* NULL during `read_whole`, which has no buffer */
    Rules *rules;
    long long max_depth, max_bytes, max_number_length;

    /* The window, which belongs to the input. */
    Mark pos, end, frame_start;
    char final, in_prose;
    PyObject *frame_prefix;

    /* The datum being read. */
    Mark start, token;
    Py_ssize_t scanned; /* how many bytes of the unfinished token at `pos` do not end it */
    Levels levels;
    PyObject *scratch;
    Stretch *trail;
    Py_ssize_t trail_count, trail_capacity;

    /* Why the last call gave no datum, and what goes with that. */
    int stop;
    PyObject *outcome;

    /* What the quick calls may do. */
    int goal, item_closer;
    long long item_room;
    PyObject *convert; /* or NULL */
    char held;
    char busy;        /* a call is running, perhaps in a macro */
    char pinned;      /* it has pointers into the text and the levels */
    char handed_over; /* the running macro has had Python take the levels */

    /* The last datum. Its `span` is made when it is asked for. */
    Mark span_start, span_end;
    char span_is_due, has_siblings;
    PyObject *span, *prefix;

    /* For macros.h: a weak reference to the input, and the class of a macro's stream. */
    PyObject *source, *stream_description;
    Record stream;

    /* For hops.h. */
    int framing;
    PyObject *openers, *inbox, *match_prefix;
    Py_ssize_t taken; /* how many bytes of the inbox have been read, and not yet removed */
} Scanner;

/* One call's orders, as `step` in scanner.py describes them. */
typedef struct {
    long long room;
    PyObject *into, *children; /* or NULL */
    int top_level, closer;     /* the closer is -1 if there is none in ASCII */
    int macros_left;
    PyObject *macro; /* set with START_MACRO; borrowed from the rules */
    size_t lists;    /* how many have been closed */
} Job;

/* The text as one scan sees it: `bytes` is at mark `base`. */
typedef struct {
    const byte *bytes;
    Mark base;
    Cache *cache; /* or NULL */
} View;

static inline int
is_begun(const Scanner *self)
{
    /* After one of these stops, `pos` is already past the text that caused it. */
    return self->levels.depth || self->scanned || (self->stop >= DOT && self->stop <= IN_MACRO);
}

static int
add_stretch(Scanner *self, Mark start, Mark end, int part)
{
    if (self->trail_count == MOST_STRETCHES) {
        return 0;
    }
    if (self->trail_count == self->trail_capacity) {
        Stretch *trail = grown(self->trail, &self->trail_capacity, sizeof *trail);
        if (trail == NULL) {
            return -1;
        }
        self->trail = trail;
    }
    self->trail[self->trail_count++] = (Stretch){start, end, part};
    return 0;
}

static void
end_datum(Scanner *self)
{
    self->trail_count = 0;
    if (self->trail_capacity > SLOTS_KEPT) {
        PyMem_Free(self->trail);
        self->trail = NULL;
        self->trail_capacity = 0;
    }
    if (self->scratch != NULL) {
        PyDict_Clear(self->scratch);
    }
}

/* Notes that the text from `start` to `pos` was a datum for the caller. */
static inline void
deliver(Scanner *self)
{
    self->span_start = self->start;
    self->span_end = self->pos;
    self->span_is_due = 1;
    if (self->prefix != self->frame_prefix) {
        Py_XSETREF(self->prefix, Py_XNewRef(self->frame_prefix));
    }
}

/* The span of the last datum, or None. A span that nobody else has kept is used again. */
static PyObject *
last_span(Scanner *self)
{
    if (!self->span_is_due || self->text == NULL || self->rules == NULL) {
        return Py_NewRef(self->span ? self->span : Py_None);
    }
    PyObject *span = self->span;
    self->span = NULL;
    PyObject **ends = span ? renewable_items(span) : NULL;
    if (ends != NULL) {
        if (renew_position(self->text, &ends[0], self->span_start) < 0
            || renew_position(self->text, &ends[1], self->span_end) < 0) {
            Py_CLEAR(span);
        }
    }
    else {
        Py_XDECREF(span);
        PyObject *start = position_at(self->text, self->span_start);
        PyObject *end = start ? position_at(self->text, self->span_end) : NULL;
        span = new_named_tuple(self->rules->span, 2, (PyObject *[]){start, end});
    }
    Py_XSETREF(self->span, Py_XNewRef(span));
    self->span_is_due = span == NULL;
    return span;
}
