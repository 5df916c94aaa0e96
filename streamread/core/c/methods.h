/* The methods of Scanner. scan/scanner.py, its twin, describes each. */
#pragma once

#include "characters.h"
#include "common.h"
#include "levels.h"
#include "rules.h"
#include "run.h"
#include "state.h"
#include "syntax.h"

/* Few enough that making a batch does not set off the garbage collector. */
#define LISTS_IN_BATCH 320
/* Beyond this size of the buffer, `extend` gives the input its turn to drop old text. */
#define MOST_EXTENDED (8 * 1024)

/* Whether the scanner has what its methods need. One from `read_whole` has no text. */
static inline int
is_whole(const Scanner *self)
{
    if (UNLIKELY(self->rules == NULL || self->text == NULL)) {
        PyErr_SetString(PyExc_RuntimeError, "this scanner has no text");
        return 0;
    }
    return 1;
}

static int
check_unpinned(const Scanner *self)
{
    if (self->pinned) {
        PyErr_SetString(PyExc_RuntimeError, "the scanner is running");
    }
    return !self->pinned;
}

/* Defines scanner_NAME(self, args), which has the scanner to itself. */
#define METHOD(name)                                                                               \
    static inline PyObject *name##_body(Scanner *self, PyObject *args);                            \
    static PyObject *scanner_##name(PyObject *object, PyObject *args)                              \
    {                                                                                              \
        Scanner *self = (Scanner *)object;                                                         \
        PyObject *result = NULL;                                                                   \
        if (is_whole(self)) {                                                                      \
            LOCK(self)                                                                             \
            result = name##_body(self, args);                                                      \
            UNLOCK()                                                                               \
        }                                                                                          \
        return result;                                                                             \
    }                                                                                              \
    static inline PyObject *name##_body(Scanner *self, PyObject *args)

/* The same for a method that looks at the text, which must then not move. */
#define TEXT_METHOD(name, answer)                                                                  \
    METHOD(name)                                                                                   \
    {                                                                                              \
        PyObject *result;                                                                          \
        LOCK(self->text->data)                                                                     \
        result = (answer);                                                                         \
        UNLOCK()                                                                                   \
        return result;                                                                             \
    }

/* A quick call, or NULL as with `quick_answer`. */
static PyObject *
try_quickly(Scanner *self, int goal)
{
    PyObject *value = NULL;
    size_t lists = 0;
    if (is_whole(self)) {
        LOCK(self)
        value = quick_answer(self, goal, &lists);
        UNLOCK()
    }
    return value;
}

static inline PyObject *
answer_or_pause(PyObject *object, int goal)
{
    Scanner *self = (Scanner *)object;
    PyObject *value = try_quickly(self, goal);
    return value || PyErr_Occurred() ? value : Py_NewRef(stop_object(self->rules, PAUSE));
}

static PyObject *
scanner_scan(PyObject *self, PyObject *Py_UNUSED(nothing))
{
    return answer_or_pause(self, DATUM);
}

static PyObject *
scanner_scan_syntax(PyObject *self, PyObject *Py_UNUSED(nothing))
{
    return answer_or_pause(self, SYNTAX);
}

static PyObject *
scanner_scan_item(PyObject *self, PyObject *Py_UNUSED(nothing))
{
    return answer_or_pause(self, ITEM);
}

METHOD(scan_many)
{
    PyObject *batch;
    long long size;
    Py_ssize_t most = PY_SSIZE_T_MAX;
    if (!PyArg_ParseTuple(args, "O!L|n", &PyList_Type, &batch, &size, &most)) {
        return NULL;
    }
    const Mark first = self->pos;
    size_t lists = 0;
    while (self->pos - first < size && lists < LISTS_IN_BATCH && PyList_GET_SIZE(batch) < most) {
        PyObject *value = quick_answer(self, DATUM, &lists);
        if (value == NULL) {
            return PyErr_Occurred() ? NULL : Py_NewRef(Py_False);
        }
        int status = PyList_Append(batch, value);
        Py_DECREF(value);
        if (status < 0) {
            return NULL;
        }
    }
    Py_RETURN_TRUE;
}

/* For PyArg_ParseTuple: a closer as its byte, or -1. */
static int
closer_byte(PyObject *text, void *closer)
{
    int is_ascii =
        PyUnicode_Check(text) && PyUnicode_GET_LENGTH(text) == 1 && PyUnicode_IS_ASCII(text);
    *(int *)closer = is_ascii ? *PyUnicode_1BYTE_DATA(text) : -1;
    return 1;
}

/* For PyArg_ParseTuple: a list, or NULL for None. */
static int
optional_list(PyObject *object, void *list)
{
    *(PyObject **)list = object == Py_None ? NULL : object;
    if (object != Py_None && !PyList_Check(object)) {
        PyErr_SetString(PyExc_TypeError, "expected a list or None");
        return 0;
    }
    return 1;
}

METHOD(step)
{
    Job job = {.macros_left = MACROS_BEFORE_PAUSE};
    if (!PyArg_ParseTuple(args, "LO&O&pO&", &job.room, optional_list, &job.into, optional_list,
                          &job.children, &job.top_level, closer_byte, &job.closer)) {
        return NULL;
    }
    if (self->busy) {
        return PyErr_Format(PyExc_RuntimeError, "the scanner is running");
    }
    if (self->levels.depth == 0) {
        self->levels.keeps_syntax = job.children != NULL;
    }
    PyObject *value;
    self->busy = 1;
    int stop = run(self, &job, &value);
    self->busy = 0;
    return stop == NO_STOP ? value : Py_NewRef(stop_object(self->rules, stop));
}

/* Closes the innermost level, and gives the fields of an `OpenLevel` for it. */
static PyObject *
take_level(Levels *levels)
{
    const Level level = levels->open[--levels->depth];
    PyObject *items = take_items(&levels->values, level.first);
    PyObject *start = Py_None, *children = Py_NewRef(Py_None);
    if (levels->keeps_syntax) {
        start = levels->nodes.slots[level.first_node];
        Py_SETREF(children, take_items(&levels->nodes, level.first_node + positions_of(&level)));
    }
    PyObject *fields =
        Py_BuildValue("LNnLOON", level.mark, items, level.undotted, level.dot,
                      level.opener == COROUTINE_SLOT ? Py_True : Py_False, start, children);
    pop_to(&levels->nodes, level.first_node);
    return fields;
}

METHOD(take_open)
{
    Levels *levels = &self->levels;
    if (!check_unpinned(self)) {
        return NULL;
    }
    const char was_busy = self->busy;
    self->busy = self->pinned = 1; /* an allocation can run finalizers */
    PyObject *open = PyList_New(levels->depth);
    while (open != NULL && levels->depth > 0) {
        PyObject *fields = take_level(levels);
        if (fields == NULL) {
            Py_CLEAR(open);
        }
        else {
            PyList_SET_ITEM(open, levels->depth, fields);
        }
    }
    if (open == NULL) {
        free_levels(levels);
    }
    settle_levels(levels);
    self->scanned = self->pinned = 0;
    self->busy = was_busy;
    self->handed_over = 1;
    return open;
}

METHOD(take_stop)
{
    const int stop = self->stop;
    self->stop = NO_STOP;
    return Py_NewRef(stop_object(self->rules, stop == NO_STOP ? PAUSE : stop));
}

METHOD(take_outcome)
{
    PyObject *outcome = self->outcome;
    self->outcome = NULL;
    return outcome ? outcome : Py_NewRef(Py_None);
}

METHOD(hold)
{
    self->held = 1;
    return settle_inbox(self) < 0 ? NULL : Py_NewRef(Py_None);
}

METHOD(release)
{
    if (!PyArg_ParseTuple(args, "LO&", &self->item_room, closer_byte, &self->item_closer)) {
        return NULL;
    }
    self->held = self->stop > MORE;
    Py_RETURN_NONE;
}

METHOD(aim)
{
    self->goal = (int)PyLong_AsLong(args);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

METHOD(use)
{
    if (!Py_IS_TYPE(args, Py_TYPE(self->rules)) || self->pinned || self->levels.depth) {
        return PyErr_Format(PyExc_RuntimeError, "expected Rules, for a scanner with no open level");
    }
    Py_SETREF(self->rules, (Rules *)Py_NewRef(args));
    Py_RETURN_NONE;
}

METHOD(convert_with)
{
    if (self->convert != NULL) {
        return PyErr_Format(PyExc_ValueError, "a scanner converts by one function");
    }
    self->convert = Py_NewRef(args);
    Py_RETURN_NONE;
}

METHOD(deliver)
{
    deliver(self);
    Py_RETURN_NONE;
}

METHOD(end_datum)
{
    end_datum(self);
    Py_RETURN_NONE;
}

METHOD(add_stretch)
{
    Mark start, end;
    int part;
    if (!PyArg_ParseTuple(args, "LLi", &start, &end, &part)
        || add_stretch(self, start, end, part) < 0) {
        return NULL;
    }
    Py_RETURN_NONE;
}

METHOD(trail)
{
    return PyBytes_FromStringAndSize((const char *)self->trail,
                                     self->trail_count * sizeof(Stretch));
}

TEXT_METHOD(next_char, next_character(self, args == Py_True))
TEXT_METHOD(step_back, PyBool_FromLong(step_back(self, args)))
TEXT_METHOD(take_token, take_token(self))
TEXT_METHOD(take_until, take_until(self, args))
TEXT_METHOD(getc, serves_characters(self) ? next_character(self, 1) : Py_NewRef(Py_None))
TEXT_METHOD(peek, serves_characters(self) ? next_character(self, 0) : Py_NewRef(Py_None))
TEXT_METHOD(ungetc, PyBool_FromLong(serves_characters(self) && step_back(self, args)))

METHOD(extend)
{
    PyObject *data = self->text->data;
    const Py_ssize_t size = PyByteArray_GET_SIZE(data);
    if (!PyBytes_CheckExact(args) || self->held || self->busy || self->final
        || self->end != self->text->base + size || size + PyBytes_GET_SIZE(args) > MOST_EXTENDED) {
        Py_RETURN_FALSE;
    }
    if (PyByteArray_Resize(data, size + PyBytes_GET_SIZE(args)) < 0) {
        return NULL;
    }
    memcpy(PyByteArray_AS_STRING(data) + size, PyBytes_AS_STRING(args), PyBytes_GET_SIZE(args));
    self->end += PyBytes_GET_SIZE(args);
    Py_RETURN_TRUE;
}

METHOD(allow_hops)
{
    PyObject *openers, *inbox, *match;
    if (!PyArg_ParseTuple(args, "iSYO", &self->framing, &openers, &inbox, &match)) {
        return NULL;
    }
    if (inbox == self->text->data || self->inbox != NULL) {
        return PyErr_Format(PyExc_ValueError, "hops need an inbox of their own, given once");
    }
    self->openers = Py_NewRef(openers);
    self->match_prefix = match == Py_None ? NULL : Py_NewRef(match);
    self->inbox = Py_NewRef(inbox);
    Py_RETURN_NONE;
}

METHOD(allow_macros)
{
    PyObject *source, *description;
    if (!PyArg_ParseTuple(args, "OO", &source, &description)) {
        return NULL;
    }
    if (self->source != NULL) {
        return PyErr_Format(PyExc_ValueError, "a scanner has one input");
    }
    if (describe_record(&self->stream, description, 3) < 0
        || (self->source = PyWeakref_NewRef(source, NULL)) == NULL) {
        return NULL;
    }
    self->stream_description = Py_NewRef(description);
    Py_RETURN_NONE;
}

METHOD(take_over)
{
    Scanner *other = (Scanner *)args;
    if (!Py_IS_TYPE(args, Py_TYPE(self)) || other->text != NULL || other->rules != self->rules
        || other->busy || self->busy || is_begun(self)) {
        return PyErr_Format(PyExc_TypeError,
                            "expected what `read_whole` has left, by the same rules");
    }
    const Levels empty = self->levels;
    self->levels = other->levels;
    other->levels = empty;
    self->pos = other->pos;
    self->start = other->start;
    self->token = other->token;
    self->stop = other->stop;
    self->held = 1;
    Py_XSETREF(self->outcome, Py_XNewRef(other->outcome));
    for (const Stretch *s = other->trail; s != NULL && s < other->trail + other->trail_count; s++) {
        if (add_stretch(self, s->start, s->end, (int)s->part) < 0) {
            return NULL;
        }
    }
    Py_RETURN_NONE;
}

METHOD(span)
{
    return last_span(self);
}

METHOD(scratch)
{
    if (self->scratch == NULL) {
        self->scratch = PyDict_New();
    }
    return Py_XNewRef(self->scratch);
}

METHOD(begun)
{
    return PyBool_FromLong(is_begun(self));
}

METHOD(starved)
{
    return PyBool_FromLong(self->stop == MORE && !self->held);
}

#undef METHOD
#undef TEXT_METHOD
