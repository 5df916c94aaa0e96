/* The state of one call of the writer. Threads and nested calls share nothing that changes.

   A *holder* is a value that holds others, and a *level* is a holder whose items are being
   written. A value that has a stand-in is a level too, with that one item and no brackets. */

#pragma once

#include "arrays.h"
#include "atoms.h"
#include "output.h"
#include "portable.h"
#include "rules.h"
#include "seen.h"
#include "state.h"

#include <stdbool.h>

typedef struct {
    enum { SEQUENCE, ENTRIES, ITERATOR, STAND_IN } source;
    /* An exact list or tuple, a dict, or an iterator. */
    PyObject *items;
    /* The position in `items`, and for a dict its size at the start. */
    Py_ssize_t next, size;
    /* What follows the rule's `middle`: the last key's value, a list's tail, or a stand-in. */
    PyObject *after_middle;
    /* The holder's rule, or else the closer of its Form. */
    const Rule *rule;
    PyObject *closer;
    /* The index of the holder's sighting, or -1. */
    Py_ssize_t sighting;
} Level;

typedef struct {
    const Rules *rules;
    const State *state;
    /* The caller's `default`, or None. */
    PyObject *fallback;
    Level *levels;
    Py_ssize_t depth, capacity;
    Py_ssize_t budget, label_count;
    bool has_long_atoms;
    Level first_levels[16];
    Seen seen;
    Output out;
} Writing;

static inline void
clear_level(Level *level)
{
    Py_XDECREF(level->items);
    Py_XDECREF(level->after_middle);
    Py_XDECREF(level->closer);
}

/* Takes over the references in `level`, whose opener is still to be written. Without a `holder`,
   none is noted as seen. */
static inline int
push_level(Writing *self, PyObject *holder, Level level)
{
    Level *levels = self->levels;
    if (self->depth == self->capacity) {
        levels = grown(levels, self->first_levels, &self->capacity, self->depth + 1, sizeof level);
    }
    if (levels == NULL) {
        clear_level(&level);
        return -1;
    }
    level.sighting = holder ? note_sighting(&self->seen, holder, self->out.size, STILL_OPEN) : -1;
    self->levels = levels;
    levels[self->depth++] = level;
    return holder && level.sighting < 0 ? -1 : 0;
}

static inline Outcome
open_by_rule(Writing *self, PyObject *holder, Level level)
{
    const Snippet *opener = &level.rule->opener;
    set_lead(&self->out, level.source == ENTRIES ? PAIRS_LEAD : OPENER_LEAD);
    return push_level(self, holder, level) < 0 ? FAILED : add_snippet(&self->out, opener);
}

static inline int
close_level(Writing *self)
{
    Level *level = &self->levels[--self->depth];
    int status = 0;
    if (level->source != STAND_IN && (status = add_lead(&self->out, CLOSER_LEAD)) == 0) {
        status = level->rule ? add_snippet(&self->out, &level->rule->closer)
                             : add_str(&self->out, level->closer);
    }
    if (level->sighting >= 0) {
        self->seen.sightings[level->sighting].end = self->out.size;
    }
    clear_level(level);
    return status;
}
