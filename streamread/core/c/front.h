/* The twins of scan/front.py: bases for public classes, whose commonest calls run no Python. */
#pragma once

#include "common.h"
#include "methods.h"
#include "rules.h"
#include "state.h"

/* Each type begins with this layout. `fallback` is the driver, or the `get` of an Answers. */
typedef struct {
    PyObject_HEAD
    Scanner *scanner;
    PyObject *fallback;
    int goal, is_quick;
} Front;

/* Front(scanner, driver), AsyncFront(scanner, driver) or Answers(scanner, get, goal). */
static int
front_init(PyObject *object, PyObject *args, PyObject *Py_UNUSED(keywords))
{
    Front *self = (Front *)object;
    PyObject *scanner, *fallback;
    PyTypeObject *type = state_of(Py_TYPE(self))->types[T_SCANNER];
    if (!PyArg_ParseTuple(args, "O!O|i", type, &scanner, &fallback, &self->goal)) {
        return -1;
    }
    self->is_quick = self->goal != ITEM;
    Py_XSETREF(self->fallback, Py_NewRef(fallback));
    Py_XSETREF(self->scanner, (Scanner *)Py_NewRef(scanner));
    return 0;
}

/* A new reference, since `__init__` may be called again while the scanner runs. */
static inline Scanner *
scanner_of(PyObject *self)
{
    Scanner *scanner = ((Front *)self)->scanner;
    if (UNLIKELY(scanner == NULL)) {
        PyErr_SetString(PyExc_RuntimeError, "__init__ has not been called");
        return NULL;
    }
    return (Scanner *)Py_NewRef(scanner);
}

static Py_NO_INLINE PyObject *
driver_attribute(PyObject *self, int name)
{
    PyObject *driver = Py_NewRef(((Front *)self)->fallback);
    Py_SETREF(driver, PyObject_GetAttr(driver, state_of(Py_TYPE(self))->names[name]));
    return driver;
}

static Py_NO_INLINE PyObject *
ask_driver(PyObject *self, int name, PyObject *const *args, Py_ssize_t count, PyObject *keywords)
{
    PyObject *method = driver_attribute(self, name);
    PyObject *answer = method ? PyObject_Vectorcall(method, args, count, keywords) : NULL;
    Py_XDECREF(method);
    return answer;
}

static inline PyObject *
quick_datum(PyObject *self, int goal)
{
    Scanner *scanner = scanner_of(self);
    PyObject *value = scanner ? try_quickly(scanner, goal) : NULL;
    Py_XDECREF(scanner);
    return value;
}

/* What the scanner's `method` answers; or NULL, perhaps with no error, if that is `unsure`. */
static inline PyObject *
quick_call(PyObject *self, PyCFunction method, PyObject *argument, PyObject *unsure)
{
    Scanner *scanner = scanner_of(self);
    PyObject *answer = scanner ? method((PyObject *)scanner, argument) : NULL;
    Py_XDECREF(scanner);
    if (answer == unsure) {
        Py_CLEAR(answer);
    }
    return answer;
}

static inline PyObject *
or_ask_driver(PyObject *answer, PyObject *self, int name)
{
    return LIKELY(answer != NULL) || PyErr_Occurred() ? answer
                                                      : ask_driver(self, name, NULL, 0, NULL);
}

static PyObject *
front_read(PyObject *self, PyObject *Py_UNUSED(nothing))
{
    return or_ask_driver(quick_datum(self, DATUM), self, N_READ);
}

static PyObject *
front_read_syntax(PyObject *self, PyObject *Py_UNUSED(nothing))
{
    return or_ask_driver(quick_datum(self, SYNTAX), self, N_READ_SYNTAX);
}

static PyObject *
front_getc(PyObject *self, PyObject *Py_UNUSED(nothing))
{
    return or_ask_driver(quick_call(self, scanner_getc, NULL, Py_None), self, N_GETC);
}

static PyObject *
front_peek(PyObject *self, PyObject *Py_UNUSED(nothing))
{
    return or_ask_driver(quick_call(self, scanner_peek, NULL, Py_None), self, N_PEEK);
}

static PyObject *
front_ungetc(PyObject *self, PyObject *const *args, Py_ssize_t count, PyObject *keywords)
{
    PyObject *done =
        quick_call(self, scanner_ungetc, count == 1 && !keywords ? *args : Py_None, Py_False);
    if (done == NULL) {
        return PyErr_Occurred() ? NULL : ask_driver(self, N_UNGETC, args, count, keywords);
    }
    Py_DECREF(done);
    Py_RETURN_NONE;
}

static PyObject *
front_span(PyObject *self, void *Py_UNUSED(closure))
{
    const Scanner *scanner = ((Front *)self)->scanner;
    PyObject *span =
        scanner && scanner->has_siblings ? NULL : quick_call(self, scanner_span, NULL, Py_None);
    return span || PyErr_Occurred() ? span : driver_attribute(self, N_SPAN);
}

static PyObject *
answers_next(PyObject *object)
{
    Front *self = (Front *)object;
    PyObject *value =
        self->is_quick || self->scanner == NULL ? quick_datum(object, self->goal) : NULL;
    if (LIKELY(value != NULL) || PyErr_Occurred()) {
        return value;
    }
    PyObject *get = Py_NewRef(self->fallback);
    value = PyObject_CallNoArgs(get);
    Py_DECREF(get);
    if (value != NULL && is_whole(self->scanner)) {
        const int has_ended = value == self->scanner->rules->eof;
        self->is_quick = !has_ended;
        if (!has_ended) {
            return value;
        }
    }
    Py_XDECREF(value);
    return NULL;
}

static int
front_traverse(PyObject *object, visitproc visit, void *arg)
{
    Front *self = (Front *)object;
    Py_VISIT(Py_TYPE(self));
    Py_VISIT(self->scanner);
    Py_VISIT(self->fallback);
    return 0;
}

static int
front_clear(PyObject *object)
{
    Py_CLEAR(((Front *)object)->scanner);
    Py_CLEAR(((Front *)object)->fallback);
    return 0;
}

static void
front_dealloc(PyObject *self)
{
    PyObject_GC_UnTrack(self);
    front_clear(self);
    free_instance(self);
}

static PyMethodDef front_methods[] = {
    {"read", front_read, METH_NOARGS, "read($self)\n--\n\nThe next datum, `NEED_DATA` or `EOF`."},
    {"read_syntax", front_read_syntax, METH_NOARGS,
     "read_syntax($self)\n--\n\n"
     "Like `read`, but the datum comes as a `Syntax`, with a span for every nested item."},
    {"getc", front_getc, METH_NOARGS,
     "getc($self)\n--\n\nThe next character, `NEED_DATA` or `EOF`."},
    {"peek", front_peek, METH_NOARGS,
     "peek($self)\n--\n\nLike `getc`, but the character stays unread."},
    {"ungetc", (PyCFunction)(void (*)(void))front_ungetc, METH_FASTCALL | METH_KEYWORDS,
     "ungetc($self, char)\n--\n\n"
     "Push back any character, to any depth, last in first out. `EOF` does nothing."},
    {NULL},
};

static PyGetSetDef front_getters[] = {
    {"span", front_span, NULL,
     "The span of the last datum. Before the first, it is the empty span at `position`."},
    {NULL},
};

#define FRONT_FLAGS                                                                                \
    (Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_IMMUTABLETYPE)
#define FRONT_SLOTS                                                                                \
    {Py_tp_new, PyType_GenericNew}, {Py_tp_init, front_init}, {Py_tp_traverse, front_traverse},    \
    {Py_tp_clear, front_clear}, {Py_tp_dealloc, front_dealloc}

static PyType_Slot front_slots[] = {
    FRONT_SLOTS, {Py_tp_methods, front_methods}, {Py_tp_getset, front_getters}, {0}
};

static PyType_Spec front_spec = {
    .name = "streamread.core._cscanner.Front",
    .basicsize = sizeof(Front),
    .flags = FRONT_FLAGS,
    .slots = front_slots,
};

static PyType_Slot answers_slots[] = {
    FRONT_SLOTS, {Py_tp_iter, PyObject_SelfIter}, {Py_tp_iternext, answers_next}, {0}
};

static PyType_Spec answers_spec = {
    .name = "streamread.core._cscanner.Answers",
    .basicsize = sizeof(Front),
    .flags = FRONT_FLAGS,
    .slots = answers_slots,
};
