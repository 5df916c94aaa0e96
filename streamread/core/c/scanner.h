/* The type Scanner, as Python sees it. scan/scanner.py, its twin, describes each method. */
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
    if (!PyArg_ParseTuple(args, "O!L", &PyList_Type, &batch, &size)) {
        return NULL;
    }
    const Mark first = self->pos;
    for (size_t lists = 0; self->pos - first < size && lists < LISTS_IN_BATCH;) {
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
    int is_ascii = PyUnicode_Check(text) && PyUnicode_GET_LENGTH(text) == 1 && PyUnicode_IS_ASCII(text);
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
    PyObject *fields = Py_BuildValue("LNnLOON", level.mark, items, level.undotted, level.dot,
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
    if (!PyArg_ParseTuple(args, "LLi", &start, &end, &part) || add_stretch(self, start, end, part) < 0) {
        return NULL;
    }
    Py_RETURN_NONE;
}

METHOD(trail)
{
    return PyBytes_FromStringAndSize((const char *)self->trail, self->trail_count * sizeof(Stretch));
}

TEXT_METHOD(next_char, next_character(self, args == Py_True))
TEXT_METHOD(step_back, PyBool_FromLong(step_back(self, args)))
TEXT_METHOD(take_token, take_token(self))
TEXT_METHOD(take_until, take_until(self, args))
TEXT_METHOD(getc, is_between_data(self) ? next_character(self, 1) : Py_NewRef(Py_None))
TEXT_METHOD(peek, is_between_data(self) ? next_character(self, 0) : Py_NewRef(Py_None))
/* With a prefix, a line that is pushed back must be matched anew. */
TEXT_METHOD(ungetc, PyBool_FromLong(is_between_data(self) && !self->match_prefix && step_back(self, args)))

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
        return PyErr_Format(PyExc_TypeError, "expected what `read_whole` has left, by the same rules");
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

/* A getter is a method with no arguments, which is its closure. */
static PyObject *
get_by_method(PyObject *self, void *method)
{
    return ((PyCFunction)method)(self, NULL);
}

static Scanner *
new_scanner(PyTypeObject *type)
{
    Scanner *self = (Scanner *)type->tp_alloc(type, 0);
    if (self != NULL) {
        self->span_start = self->span_end = self->frame_start = -1;
        self->stop = NO_STOP;
    }
    return self;
}

static PyObject *
scanner_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords))
{
    const ModuleState *state = state_of(type);
    PyObject *text, *rules;
    long long max_depth, max_bytes, max_number_length;
    if (!PyArg_ParseTuple(args, "O!O!LLL", state->types[T_LOCATOR], &text, state->types[T_RULES],
                          &rules, &max_depth, &max_bytes, &max_number_length)) {
        return NULL;
    }
    Scanner *self = new_scanner(type);
    if (self != NULL) {
        self->text = (Locator *)Py_NewRef(text);
        self->rules = (Rules *)Py_NewRef(rules);
        self->max_depth = max_depth;
        self->max_bytes = max_bytes;
        self->max_number_length = max_number_length;
    }
    return (PyObject *)self;
}

#define EACH_REFERENCE(apply)                                                                      \
    apply(self->text); apply(self->rules); apply(self->frame_prefix); apply(self->scratch);        \
    apply(self->outcome); apply(self->span); apply(self->prefix); apply(self->source);             \
    apply(self->stream_description); apply(self->openers); apply(self->inbox);                     \
    apply(self->match_prefix)

static int
scanner_traverse(PyObject *object, visitproc visit, void *arg)
{
    Scanner *self = (Scanner *)object;
    Py_VISIT(Py_TYPE(self));
    EACH_REFERENCE(Py_VISIT);
    return visit_levels(&self->levels, visit, arg);
}

static int
scanner_clear(PyObject *object)
{
    Scanner *self = (Scanner *)object;
    EACH_REFERENCE(Py_CLEAR);
    free_levels(&self->levels);
    return 0;
}

#undef EACH_REFERENCE

static void
scanner_dealloc(PyObject *self)
{
    PyObject_GC_UnTrack(self);
    scanner_clear(self);
    PyMem_Free(((Scanner *)self)->trail);
    free_instance(self);
}

#define FIELD(name, type, flags) {#name, type, offsetof(Scanner, name), flags, NULL}
static PyMemberDef scanner_members[] = {
    FIELD(pos, T_LONGLONG, 0),             FIELD(end, T_LONGLONG, 0),
    FIELD(final, T_BOOL, 0),               FIELD(frame_start, T_LONGLONG, 0),
    FIELD(in_prose, T_BOOL, 0),            FIELD(frame_prefix, T_OBJECT, 0),
    FIELD(start, T_LONGLONG, READONLY),    FIELD(token, T_LONGLONG, READONLY),
    FIELD(span_end, T_LONGLONG, READONLY), FIELD(prefix, T_OBJECT, READONLY),
    FIELD(goal, T_INT, READONLY),          FIELD(busy, T_BOOL, READONLY),
    {NULL},
};
#undef FIELD

#define GETTER(name) {#name, get_by_method, NULL, NULL, scanner_##name}
static PyGetSetDef scanner_getters[] = {
    GETTER(span), GETTER(scratch), GETTER(begun), GETTER(starved), {NULL},
};
#undef GETTER

#define ENTRY(name, flags) {#name, scanner_##name, METH_##flags, NULL}
static PyMethodDef scanner_methods[] = {
    ENTRY(scan, NOARGS),         ENTRY(scan_syntax, NOARGS),   ENTRY(scan_item, NOARGS),
    ENTRY(scan_many, VARARGS),   ENTRY(getc, NOARGS),          ENTRY(peek, NOARGS),
    ENTRY(ungetc, O),            ENTRY(step, VARARGS),         ENTRY(take_open, NOARGS),
    ENTRY(take_stop, NOARGS),    ENTRY(take_outcome, NOARGS),  ENTRY(hold, NOARGS),
    ENTRY(release, VARARGS),     ENTRY(aim, O),                ENTRY(use, O),
    ENTRY(deliver, NOARGS),      ENTRY(end_datum, NOARGS),     ENTRY(add_stretch, VARARGS),
    ENTRY(trail, NOARGS),        ENTRY(next_char, O),          ENTRY(step_back, O),
    ENTRY(take_token, NOARGS),   ENTRY(take_until, O),         ENTRY(allow_hops, VARARGS),
    ENTRY(allow_macros, VARARGS), ENTRY(take_over, O),         ENTRY(extend, O),
    {NULL},
};
#undef ENTRY

static PyType_Spec scanner_spec = {
    .name = "streamread.core._cscanner.Scanner",
    .basicsize = sizeof(Scanner),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = (PyType_Slot[]){
        {Py_tp_new, scanner_new},
        {Py_tp_traverse, scanner_traverse},
        {Py_tp_clear, scanner_clear},
        {Py_tp_dealloc, scanner_dealloc},
        {Py_tp_members, scanner_members},
        {Py_tp_getset, scanner_getters},
        {Py_tp_methods, scanner_methods},
        {0},
    },
};
