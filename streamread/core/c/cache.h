/* Remembers the values of short tokens, and the keys of maps, for all the parsers of one table.
 *
 * With the GIL there is one cache. Without it there are several, called lanes. A thread takes
 * one for the length of a scan, and mostly the same one, so that threads share neither entries
 * nor the counts of references to the values in them.
 */
#pragma once

#include "common.h"

#ifdef Py_GIL_DISABLED
#define LANE_COUNT 16
#ifdef _MSC_VER /* which has <stdatomic.h> only behind a flag */
#include <intrin.h>
typedef volatile long SharedLong;
#define PEEK(shared) (*(shared))
#define ACQUIRE(shared) (!_InterlockedExchange(shared, 1))
#define PUBLISH(shared, value) ((void)_InterlockedExchange(shared, value))
#else
#include <stdatomic.h>
typedef atomic_long SharedLong;
#define PEEK(shared) atomic_load_explicit(shared, memory_order_relaxed)
#define ACQUIRE(shared) (!atomic_exchange_explicit(shared, 1, memory_order_acquire))
#define PUBLISH(shared, value) atomic_store_explicit(shared, value, memory_order_release)
#endif
#else
#define LANE_COUNT 1
#endif

#define CACHE_BITS 12
#define KEY_WORDS 4

typedef struct {
    uint64_t words[KEY_WORDS]; /* the token, padded with zeros; the last byte is its length */
} Key;

#define KEY_BYTES ((Py_ssize_t)sizeof(Key))

typedef struct {
    Key key;
    PyObject *value;
} Entry;

#define SHAPE_COUNT 32
#define MOST_KEYS 24

/* The keys of a map that keeps coming. To copy a dict is quicker than to grow one. */
typedef struct {
    size_t signature;
    PyObject *dict; /* with None for each value; made when the signature comes again */
    PyObject *keys[MOST_KEYS]; /* borrowed from `dict` */
} Shape;

typedef struct {
    Entry entries[1 << CACHE_BITS];
    Shape shapes[SHAPE_COUNT];
} Cache;

typedef struct {
    Cache *cache; /* made on first use */
#ifdef Py_GIL_DISABLED
    SharedLong last_thread;
    char apart[56]; /* keeps `taken` off the processor's cache lines that other threads read */
    SharedLong taken;
    char from_next[56];
#endif
} Lane;

/* A lane that is ours until `leave_lane`, or NULL if there is none. That is no error. */
static inline Lane *
enter_lane(Lane *lanes)
{
    Lane *lane = lanes;
#ifdef Py_GIL_DISABLED
    const long thread = (long)PyThread_get_thread_ident();
    lane = NULL;
    /* First the lane that we had last, then one that nobody has had, then any. */
    for (int round = 0; round < 3 && lane == NULL; round++) {
        for (int i = 0; i < LANE_COUNT && lane == NULL; i++) {
            const long last = PEEK(&lanes[i].last_thread);
            if ((round == 2 || last == (round ? 0 : thread)) && ACQUIRE(&lanes[i].taken)) {
                lane = &lanes[i];
                if (last != thread) {
                    PUBLISH(&lane->last_thread, thread);
                }
            }
        }
    }
#endif
    if (lane != NULL && UNLIKELY(lane->cache == NULL)) {
        lane->cache = PyMem_RawCalloc(1, sizeof(Cache));
    }
    return lane;
}

static inline void
leave_lane(Lane *lane)
{
#ifdef Py_GIL_DISABLED
    if (lane != NULL) {
        PUBLISH(&lane->taken, 0);
    }
#else
    (void)lane;
#endif
}

static void
free_lanes(Lane *lanes)
{
    for (Lane *lane = lanes; lane < lanes + LANE_COUNT; lane++) {
        for (int i = 0; lane->cache != NULL && i < 1 << CACHE_BITS; i++) {
            Py_XDECREF(lane->cache->entries[i].value);
        }
        for (int i = 0; lane->cache != NULL && i < SHAPE_COUNT; i++) {
            Py_XDECREF(lane->cache->shapes[i].dict);
        }
        PyMem_RawFree(lane->cache);
    }
}

/* The key of a token shorter than a key, in text that may be read up to `end`. */
static inline Key
key_of(const byte *token, Py_ssize_t size, const byte *end)
{
    static const union {
        byte bytes[2 * sizeof(Key)];
        uint64_t words[2 * KEY_WORDS];
    } masks = {.words = {UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX}};
    Key key = {{0}};
    if (size <= 8 && end - token >= 8) {
        key.words[0] = load_word(token) & load_word(masks.bytes + KEY_BYTES - size);
    }
    else if (end - token >= KEY_BYTES) {
        for (int i = 0; i < KEY_WORDS; i++) {
            key.words[i] =
                load_word(token + 8 * i) & load_word(masks.bytes + KEY_BYTES - size + 8 * i);
        }
    }
    else {
        byte padded[sizeof(Key)] = {0};
        memcpy(padded, token, size);
        memcpy(&key, padded, sizeof key);
    }
    key.words[KEY_WORDS - 1] |= (uint64_t)size << (PY_LITTLE_ENDIAN ? 56 : 0);
    return key;
}

static inline int
holds(const Entry *entry, Key key)
{
    const uint64_t *words = entry->key.words;
    return !((words[0] ^ key.words[0]) | (words[1] ^ key.words[1]) | (words[2] ^ key.words[2])
             | (words[3] ^ key.words[3]));
}

/* The two entries where `key` may be, the newer first. */
static inline Entry *
entries_for(Cache *cache, Key key)
{
    uint64_t mixed = key.words[0] + 31 * key.words[1] + 127 * key.words[2] + key.words[3];
    return cache->entries + 2 * ((mixed * 0x9E3779B97F4A7C15u) >> (65 - CACHE_BITS));
}

/* The value that is remembered for `key`, borrowed; or NULL. */
static inline PyObject *
recall(Cache *cache, Key key)
{
    const Entry *entry = entries_for(cache, key);
    return holds(entry, key) || holds(++entry, key) ? entry->value : NULL;
}

static void
remember(Cache *cache, Key key, PyObject *value)
{
    Entry *entries = entries_for(cache, key);
    PyObject *evicted = entries[1].value;
    entries[1] = entries[0];
    entries[0] = (Entry){key, Py_NewRef(value)};
    Py_XDECREF(evicted);
}
