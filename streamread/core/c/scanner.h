/* The type Scanner: how one is made and freed, and what Python sees of it. */
#pragma once

#include "common.h"
#include "levels.h"
#include "methods.h"
#include "state.h"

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
    apply(self->match_prefix); apply(self->convert)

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
    FIELD(has_siblings, T_BOOL, 0),        FIELD(span_start, T_LONGLONG, READONLY),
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
    ENTRY(convert_with, O),
    {NULL},
};
#undef ENTRY

static PyType_Slot scanner_slots[] = {
    {Py_tp_new, scanner_new},
    {Py_tp_traverse, scanner_traverse},
    {Py_tp_clear, scanner_clear},
    {Py_tp_dealloc, scanner_dealloc},
    {Py_tp_members, scanner_members},
    {Py_tp_getset, scanner_getters},
    {Py_tp_methods, scanner_methods},
    {0},
};

static PyType_Spec scanner_spec = {
    .name = "streamread.core._cscanner.Scanner",
    .basicsize = sizeof(Scanner),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = scanner_slots,
};
