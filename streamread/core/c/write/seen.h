/* The values that have been written, so that one which is met again can be recognised.

   Most data share nothing. So a sighting is only appended to an array, and the index by address
   is brought up to date when a value turns up that might have been seen. */

#pragma once

#include "arrays.h"
#include "portable.h"

#include <stdint.h>
#include <string.h>

/* The `end` of a value whose items are still being written. */
#define STILL_OPEN (-1)
/* The `label` of a value that has a stand-in. It never gets a number. */
#define HAS_STAND_IN (-1)
/* So many are quicker to go through than to index. A short record has no more. */
#define FEW_SIGHTINGS 8

typedef struct {
    /* Owned, so that no other value can take its address. */
    PyObject *value;
    /* Where its text is in the output. */
    Py_ssize_t start, end;
    /* Its number as in `#1=`, or 0. */
    Py_ssize_t label;
} Sighting;

typedef struct {
    Sighting *sightings;
    Py_ssize_t count, capacity;
    /* An open hash table of the first `indexed` sightings. Each slot has an index plus 1, or 0. */
    Py_ssize_t *slots;
    Py_ssize_t indexed, slot_count;
    Sighting first_sightings[32];
    Py_ssize_t first_slots[32];
} Seen;

static inline void
seen_begin(Seen *seen)
{
    seen->sightings = seen->first_sightings;
    seen->slots = seen->first_slots;
    seen->capacity = Py_ARRAY_LENGTH(seen->first_sightings);
    seen->count = seen->indexed = seen->slot_count = 0;
}

static inline void
seen_end(Seen *seen)
{
    for (Py_ssize_t index = 0; index < seen->count; index++) {
        Py_DECREF(seen->sightings[index].value);
    }
    release(seen->sightings, seen->first_sightings);
    release(seen->slots, seen->first_slots);
}

/* Returns the index of the new sighting, or -1. */
static inline Py_ssize_t
note_sighting(Seen *seen, PyObject *value, Py_ssize_t start, Py_ssize_t end)
{
    if (seen->count == seen->capacity) {
        Sighting *larger = grown(seen->sightings, seen->first_sightings, &seen->capacity,
                                 seen->count + 1, sizeof(Sighting));
        if (larger == NULL) {
            return -1;
        }
        seen->sightings = larger;
    }
    seen->sightings[seen->count] = (Sighting){Py_NewRef(value), start, end, 0};
    return seen->count++;
}

/* The slot that has `value`, or else the empty one where it belongs. */
static inline Py_ssize_t *
slot_of(const Seen *seen, PyObject *value)
{
    uint64_t mixed = (uint64_t)(uintptr_t)value * UINT64_C(0x9E3779B97F4A7C15);
    for (size_t at = (size_t)(mixed >> 32);; at++) {
        Py_ssize_t *slot = &seen->slots[at & (size_t)(seen->slot_count - 1)];
        if (*slot == 0 || seen->sightings[*slot - 1].value == value) {
            return slot;
        }
    }
}

static int
update_index(Seen *seen)
{
    if (seen->count * 2 > seen->slot_count) {
        Py_ssize_t size = Py_ARRAY_LENGTH(seen->first_slots), *slots = seen->first_slots;
        while (size < seen->count * 2) {
            size *= 4;
            slots = NULL;
        }
        if (slots == NULL && (slots = PyMem_New(Py_ssize_t, size)) == NULL) {
            PyErr_NoMemory();
            return -1;
        }
        release(seen->slots, seen->first_slots);
        seen->slots = memset(slots, 0, size * sizeof *slots);
        seen->slot_count = size;
        seen->indexed = 0;
    }
    for (; seen->indexed < seen->count; seen->indexed++) {
        *slot_of(seen, seen->sightings[seen->indexed].value) = seen->indexed + 1;
    }
    return 0;
}

/* Sets `found` to the sighting of `value`, or to NULL. It is good until the next one is noted. */
static inline int
find_sighting(Seen *seen, PyObject *value, Sighting **found)
{
    *found = NULL;
    if (seen->count <= FEW_SIGHTINGS) {
        for (Py_ssize_t index = 0; index < seen->count; index++) {
            if (seen->sightings[index].value == value) {
                *found = &seen->sightings[index];
            }
        }
        return 0;
    }
    if (update_index(seen) < 0) {
        return -1;
    }
    Py_ssize_t slot = *slot_of(seen, value);
    *found = slot ? &seen->sightings[slot - 1] : NULL;
    return 0;
}
