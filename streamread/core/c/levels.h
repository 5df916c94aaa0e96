/* The levels that are open: lists, and signs or macros that wait for a datum.
 *
 * All their items share one stack, so that each list can be made at its exact size.
 *
 * The garbage collector would walk the lists of a large datum again and again while it is read,
 * which takes longer than reading them. So finished lists and nodes are *hidden* from it until the
 * datum is whole. That is safe only for a list that can be in no cycle: one that no Python code has
 * seen, and that holds no *foreign* value, which is one that Python code has made.
 */
#pragma once

#include "builders.h"
#include "cache.h"
#include "common.h"
#include "maps.h"
#include "records.h"
#include "rules.h"

/* Stacks that grew beyond this many slots are given back after the datum. */
#define SLOTS_KEPT 512
/* A longer list after a dot is left to Python, which joins a chain of them in linear time. */
#define LONGEST_TAIL 32

typedef struct {
    PyObject **slots;
    Py_ssize_t count, capacity;
} Objects;

typedef struct {
    Mark mark, dot;       /* where it and its dot are; for a macro, `dot` is where its sign ends */
    Py_ssize_t first;     /* the index of its first item in `values` */
    Py_ssize_t undotted;  /* how many items precede the dot; 0 with no dot */
    Py_ssize_t first_hidden, first_node; /* the counts of those stacks when it opened */
    byte opener;          /* or the slot of a sign */
} Level;

typedef struct {
    Objects values, hidden;
    /* For each level: the Position of its start, for a sign that of its end too, and then a
     * Syntax for each item. */
    Objects nodes;
    Level *open;
    Py_ssize_t depth, capacity;
    /* The index in `values` of the last one that is or holds a foreign value, plus one. */
    Py_ssize_t foreign_end;
    char keeps_syntax;
} Levels;

/* `slots` with twice the room, or NULL after an error. */
static Py_NO_INLINE void *
grown(void *slots, Py_ssize_t *capacity, size_t slot_size)
{
    Py_ssize_t wanted = *capacity ? 2 * *capacity : 32;
    if ((size_t)wanted > PY_SSIZE_T_MAX / slot_size
        || (slots = PyMem_Realloc(slots, wanted * slot_size)) == NULL) {
        return PyErr_NoMemory();
    }
    *capacity = wanted;
    return slots;
}

/* Takes over the reference to `value`, also on failure. */
static inline int
push(Objects *stack, PyObject *value)
{
    if (UNLIKELY(stack->count == stack->capacity)) {
        PyObject **slots = grown(stack->slots, &stack->capacity, sizeof *slots);
        if (slots == NULL) {
            Py_DECREF(value);
            return -1;
        }
        stack->slots = slots;
    }
    stack->slots[stack->count++] = value;
    return 0;
}

static inline void
pop_to(Objects *stack, Py_ssize_t count)
{
    while (stack->count > count) {
        PyObject *value = stack->slots[--stack->count];
        Py_DECREF(value);
    }
}

/* Moves the objects from index `first` on into a new list. */
static inline PyObject *
take_items(Objects *stack, Py_ssize_t first)
{
    Py_ssize_t size = stack->count - first;
    PyObject *list = PyList_New(size);
    if (LIKELY(list != NULL)) {
        PyObject **from = stack->slots, **to = PySequence_Fast_ITEMS(list);
        for (Py_ssize_t i = 0; i < size; i++) {
            to[i] = from[first + i];
        }
        stack->count = first;
    }
    return list;
}

static inline Level *
innermost(const Levels *levels)
{
    return &levels->open[levels->depth - 1];
}

static inline int
open_level(Levels *levels, Mark mark, byte opener)
{
    if (UNLIKELY(levels->depth == levels->capacity)) {
        Level *open = grown(levels->open, &levels->capacity, sizeof *open);
        if (open == NULL) {
            return -1;
        }
        levels->open = open;
    }
    levels->open[levels->depth++] = (Level){
        mark, -1, levels->values.count, 0, levels->hidden.count, levels->nodes.count, opener};
    return 0;
}

/* Says that the value which will be pushed next is foreign, and gives it back. */
static inline PyObject *
foreign(Levels *levels, PyObject *value)
{
    levels->foreign_end = levels->values.count + 1;
    return value;
}

/* Whether the value that will be pushed next, and what is made to hold it, should be hidden.
 * Small data are hidden too, for the order in which `reveal` shows them. */
static inline int
should_hide(const Levels *levels)
{
    return levels->depth > 0 && levels->foreign_end <= levels->values.count;
}

/* Hides `object`, which must be new, and gives it back. Takes over the reference on failure. */
static inline PyObject *
hide(Levels *levels, PyObject *object)
{
    if (object != NULL && push(&levels->hidden, Py_NewRef(object)) < 0) {
        Py_CLEAR(object);
    }
    if (object != NULL) {
        PyObject_GC_UnTrack(object);
    }
    return object;
}

/* Shows the collector what was hidden from index `first` on. */
static inline void
reveal(Levels *levels, Py_ssize_t first)
{
    /* Outer lists first: the collector then knows each one to be alive when it comes to it, and
     * leaves it in its place. That saves a quarter of the time of a caller who keeps all data. */
    while (levels->hidden.count > first) {
        PyObject *list = levels->hidden.slots[--levels->hidden.count];
        PyObject_GC_Track(list);
        Py_DECREF(list);
    }
}

/* The value of the items of `level`, which is no plain list. */
static PyObject *
built_value(const Rules *rules, Cache *cache, Levels *levels, const Level *level)
{
    int shape = rules->shapes[level->opener];
    const Py_ssize_t size = levels->values.count - level->first;
    PyObject *const *slots = size ? levels->values.slots + level->first : NULL;
    PyObject *value = shape == AS_PAIRS ? promised_dict(rules, cache, slots, size)
                      : shape == AS_SET ? promised_set(rules, slots, size)
                                        : NULL;
    if (value != NULL || PyErr_Occurred()) {
        return value;
    }
    PyObject *items = take_items(&levels->values, level->first);
    if (items == NULL || shape == AS_VECTOR) {
        return new_record(&rules->vector, 1, &items);
    }
    reveal(levels, level->first_hidden);
    value = PyObject_CallOneArg(PyTuple_GET_ITEM(rules->builders, level->opener), items);
    Py_DECREF(items);
    return foreign(levels, value);
}

/* Notes a dot at `mark`, if the innermost level can take one. */
static int
take_dot(const Rules *rules, Levels *levels, Mark mark)
{
    Level *top = levels->depth ? innermost(levels) : NULL;
    if (top == NULL || rules->shapes[top->opener] != AS_LIST || top->undotted) {
        return 0;
    }
    top->undotted = levels->values.count - top->first;
    top->dot = mark;
    return top->undotted > 0;
}

/* Whether a list with a dot has just one datum after it, and that is simple to join. A list
 * that a macro made may be far longer than its text, so Python must count it. */
static int
has_simple_tail(const Rules *rules, const Levels *levels)
{
    const Level *top = innermost(levels);
    const Py_ssize_t count = levels->values.count;
    PyObject *tail = levels->values.slots[count - 1];
    return count == top->first + top->undotted + 1 && !Py_IS_TYPE(tail, rules->dotted.type)
           && !(PyList_CheckExact(tail)
                && (PyList_GET_SIZE(tail) > LONGEST_TAIL || levels->foreign_end == count));
}

static PyObject *
dotted_value(const Rules *rules, Objects *values, const Level *level)
{
    PyObject *tail = values->slots[--values->count];
    PyObject *items = take_items(values, level->first);
    if (items == NULL || !PyList_CheckExact(tail)) {
        return new_record(&rules->dotted, 2, (PyObject *[]){items, tail});
    }
    if (PyList_SetSlice(items, level->undotted, level->undotted, tail) < 0) {
        Py_CLEAR(items);
    }
    Py_DECREF(tail);
    return items;
}

/* The value of the innermost list, which is closed even after an error. */
static inline PyObject *
close_list(const Rules *rules, Cache *cache, Levels *levels)
{
    const Level *level = &levels->open[--levels->depth];
    PyObject *value;
    if (levels->foreign_end > level->first) {
        levels->foreign_end = level->first + 1;
    }
    if (level->undotted) {
        value = dotted_value(rules, &levels->values, level);
    }
    else if (rules->shapes[level->opener] != AS_LIST) {
        value = built_value(rules, cache, levels, level);
    }
    else if (LIKELY((value = take_items(&levels->values, level->first)) != NULL)) {
        return should_hide(levels) ? hide(levels, value) : value;
    }
    pop_to(&levels->values, level->first);
    return value;
}

static int
visit_levels(const Levels *levels, visitproc visit, void *arg)
{
    const Objects *stacks[] = {&levels->values, &levels->nodes};
    for (size_t s = 0; s < Py_ARRAY_LENGTH(stacks); s++) {
        for (Py_ssize_t i = 0; i < stacks[s]->count; i++) {
            Py_VISIT(stacks[s]->slots[i]);
        }
    }
    return 0;
}

static Py_NO_INLINE void
free_levels(Levels *levels)
{
    /* Dropping a value can run a finalizer, which must find the levels sound. */
    Levels old = *levels;
    *levels = (Levels){0};
    reveal(&old, 0);
    pop_to(&old.values, 0);
    pop_to(&old.nodes, 0);
    PyMem_Free(old.values.slots);
    PyMem_Free(old.hidden.slots);
    PyMem_Free(old.nodes.slots);
    PyMem_Free(old.open);
}

/* Call whenever no level is open any more. */
static inline void
settle_levels(Levels *levels)
{
    reveal(levels, 0);
    levels->foreign_end = 0;
    if (UNLIKELY((levels->hidden.capacity | levels->values.capacity | levels->nodes.capacity
                  | levels->capacity) >= 2 * SLOTS_KEPT)) {
        free_levels(levels);
    }
}
