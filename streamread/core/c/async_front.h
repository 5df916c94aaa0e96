/* The twin of `AsyncFront` in scan/front.py, which says what its fields mean.
 *
 * Where a datum has arrived and no other task is due a turn, `async for` gets it from a Step, with
 * no Python frame. In every other case, the Step passes each call on to `reader._next_datum()`.
 */
#pragma once

#include "common.h"
#include "front.h"
#include "state.h"

typedef struct {
    Front front;
    PyObject *reading, *next_turn, *may_be_cancelled, *check_cancelled;
} AsyncFront;

/* A coroutine. It has its `reader` until it starts, and then perhaps an `inner` coroutine. */
typedef struct {
    PyObject_HEAD
    AsyncFront *reader;
    PyObject *inner;
} Step;

static inline PyObject *
call_held(PyObject *function)
{
    Py_INCREF(function); /* the call may replace the field that it came from */
    PyObject *result = PyObject_CallNoArgs(function);
    Py_DECREF(function);
    return result;
}

/* 1 if the check for cancellation ends at once, 0 if it would suspend, and -1 after an error. */
static inline int
is_uncancelled(const AsyncFront *self)
{
    PyObject *hint = call_held(self->may_be_cancelled), *answer = NULL;
    const int must_check = hint ? PyObject_IsTrue(hint) : -1;
    Py_XDECREF(hint);
    if (must_check <= 0 || self->check_cancelled == NULL) {
        return must_check < 0 ? -1 : !must_check;
    }
    /* A check that suspends is dropped before the loop hears of it. Python will make another. */
    PyObject *check = call_held(self->check_cancelled);
    const PySendResult result = check ? PyIter_Send(check, Py_None, &answer) : PYGEN_ERROR;
    Py_XDECREF(answer);
    Py_XDECREF(check);
    return result == PYGEN_ERROR ? -1 : result == PYGEN_RETURN;
}

/* The next datum; or NULL, perhaps with no error, if it takes `_next_datum` to get it. */
static inline PyObject *
datum_at_once(AsyncFront *self)
{
    PyObject *now = PyObject_CallNoArgs(state_of(Py_TYPE(self))->perf_counter);
    const int is_free = now != NULL && PyFloat_CheckExact(now) && self->reading == Py_False
                        && self->next_turn != NULL && PyFloat_CheckExact(self->next_turn)
                        && PyFloat_AS_DOUBLE(now) < PyFloat_AS_DOUBLE(self->next_turn);
    Py_XDECREF(now);
    if (!is_free || self->may_be_cancelled == NULL || is_uncancelled(self) <= 0) {
        return NULL;
    }
    return quick_datum((PyObject *)self, DATUM);
}

static inline PyObject *
next_in_python(PyObject *reader)
{
    return PyObject_CallMethodNoArgs(reader, state_of(Py_TYPE(reader))->names[N_NEXT]);
}

/* A new reference to the inner coroutine, which is made here if the step has not started. */
static PyObject *
inner_of(Step *self)
{
    PyObject *reader = (PyObject *)self->reader;
    if (reader != NULL) {
        self->reader = NULL;
        self->inner = next_in_python(reader);
        Py_DECREF(reader);
    }
    else if (self->inner == NULL) {
        PyErr_SetString(PyExc_RuntimeError, "cannot reuse already awaited coroutine");
    }
    return Py_XNewRef(self->inner);
}

static PySendResult
step_resume(PyObject *object, PyObject *argument, PyObject **result)
{
    Step *self = (Step *)object;
    AsyncFront *reader = self->reader;
    if (LIKELY(reader != NULL && argument == Py_None)) {
        self->reader = NULL; /* so that a builder cannot resume this step */
        *result = datum_at_once(reader);
        if (LIKELY(*result != NULL) || PyErr_Occurred()) {
            Py_DECREF(reader);
            return *result ? PYGEN_RETURN : PYGEN_ERROR;
        }
        self->reader = reader;
    }
    *result = NULL;
    PyObject *inner = inner_of(self);
    const PySendResult outcome = inner ? PyIter_Send(inner, argument, result) : PYGEN_ERROR;
    Py_XDECREF(inner);
    return outcome;
}

static PyObject *
step_send(PyObject *self, PyObject *argument)
{
    PyObject *result;
    if (step_resume(self, argument, &result) != PYGEN_RETURN) {
        return result;
    }
    /* Made here, since a datum that is a tuple would be taken for the exception's arguments. */
    Py_SETREF(result, PyObject_CallOneArg(PyExc_StopIteration, result));
    if (result != NULL) {
        PyErr_SetObject(PyExc_StopIteration, result);
        Py_DECREF(result);
    }
    return NULL;
}

static PyObject *
step_next(PyObject *self)
{
    return step_send(self, Py_None);
}

static PyObject *
call_inner(PyObject *self, const char *name, PyObject *args)
{
    PyObject *inner = inner_of((Step *)self);
    PyObject *method = inner ? PyObject_GetAttrString(inner, name) : NULL;
    PyObject *result = method ? PyObject_CallObject(method, args) : NULL;
    Py_XDECREF(method);
    Py_XDECREF(inner);
    return result;
}

static PyObject *
step_throw(PyObject *self, PyObject *args)
{
    return call_inner(self, "throw", args);
}

static PyObject *
step_close(PyObject *object, PyObject *Py_UNUSED(nothing))
{
    const Step *self = (Step *)object;
    return self->reader || self->inner ? call_inner(object, "close", NULL) : Py_NewRef(Py_None);
}

static int
step_traverse(PyObject *self, visitproc visit, void *arg)
{
    Py_VISIT(Py_TYPE(self));
    Py_VISIT(((Step *)self)->reader);
    Py_VISIT(((Step *)self)->inner);
    return 0;
}

static int
step_clear(PyObject *self)
{
    Py_CLEAR(((Step *)self)->reader);
    Py_CLEAR(((Step *)self)->inner);
    return 0;
}

static void
step_dealloc(PyObject *self)
{
    PyObject_GC_UnTrack(self);
    step_clear(self);
    free_instance(self);
}

/* Whether more than a line end is at hand. In a conversation there seldom is, and a Step would
 * then only add to the time of each round trip. */
static inline int
has_text(const Scanner *scanner)
{
    const Locator *text = scanner->text;
    const Py_ssize_t unseen = scanner->inbox ? PyByteArray_GET_SIZE(scanner->inbox) : 0;
    return text->base + PyByteArray_GET_SIZE(text->data) + unseen - scanner->pos > 2;
}

static PyObject *
async_front_next(PyObject *self)
{
    const Scanner *scanner = ((Front *)self)->scanner;
    if (scanner == NULL || scanner->text == NULL || !has_text(scanner)) {
        return next_in_python(self);
    }
    Step *step = PyObject_GC_New(Step, state_of(Py_TYPE(self))->types[T_STEP]);
    if (step != NULL) {
        step->reader = (AsyncFront *)Py_NewRef(self);
        step->inner = NULL;
        PyObject_GC_Track(step);
    }
    return (PyObject *)step;
}

static int
async_front_traverse(PyObject *object, visitproc visit, void *arg)
{
    AsyncFront *self = (AsyncFront *)object;
    Py_VISIT(self->reading);
    Py_VISIT(self->next_turn);
    Py_VISIT(self->may_be_cancelled);
    Py_VISIT(self->check_cancelled);
    return front_traverse(object, visit, arg);
}

static int
async_front_clear(PyObject *object)
{
    AsyncFront *self = (AsyncFront *)object;
    Py_CLEAR(self->reading);
    Py_CLEAR(self->next_turn);
    Py_CLEAR(self->may_be_cancelled);
    Py_CLEAR(self->check_cancelled);
    return front_clear(object);
}

static void
async_front_dealloc(PyObject *self)
{
    PyObject_GC_UnTrack(self);
    async_front_clear(self);
    free_instance(self);
}

static PyMemberDef async_front_members[] = {
    {"_reading", T_OBJECT_EX, offsetof(AsyncFront, reading)},
    {"_next_turn", T_OBJECT_EX, offsetof(AsyncFront, next_turn)},
    {"_may_be_cancelled", T_OBJECT_EX, offsetof(AsyncFront, may_be_cancelled)},
    {"_check_cancelled", T_OBJECT_EX, offsetof(AsyncFront, check_cancelled)},
    {NULL},
};

static PyType_Slot async_front_slots[] = {
    {Py_tp_new, PyType_GenericNew},   {Py_tp_init, front_init},
    {Py_tp_clear, async_front_clear}, {Py_tp_traverse, async_front_traverse},
    {Py_tp_getset, front_getters},    {Py_tp_dealloc, async_front_dealloc},
    {Py_am_anext, async_front_next},  {Py_tp_members, async_front_members},
    {0},
};

static PyType_Spec async_front_spec = {
    .name = "streamread.core._cscanner.AsyncFront",
    .basicsize = sizeof(AsyncFront),
    .flags = FRONT_FLAGS,
    .slots = async_front_slots,
};

static PyMethodDef step_methods[] = {
    {"send", step_send, METH_O},
    {"throw", step_throw, METH_VARARGS},
    {"close", step_close, METH_NOARGS},
    {NULL},
};

static PyType_Slot step_slots[] = {
    {Py_am_await, PyObject_SelfIter}, {Py_am_send, step_resume},
    {Py_tp_iter, PyObject_SelfIter},  {Py_tp_iternext, step_next},
    {Py_tp_traverse, step_traverse},  {Py_tp_clear, step_clear},
    {Py_tp_dealloc, step_dealloc},    {Py_tp_methods, step_methods},
    {0},
};

static PyType_Spec step_spec = {
    .name = "streamread.core._cscanner.Step",
    .basicsize = sizeof(Step),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_IMMUTABLETYPE
             | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .slots = step_slots,
};
