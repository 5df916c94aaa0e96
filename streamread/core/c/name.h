/* The base of Symbol and Keyword: the twin of values.Name, quick to make, hash and compare. */
#pragma once

#include "common.h"

typedef struct {
    PyObject_HEAD
    PyObject *name; /* always an exact str, which refers to nothing */
} Name;

/* Takes over the reference to `text`, which may be NULL after an error. */
static PyObject *
make_name(PyTypeObject *type, PyObject *text)
{
    if (text == NULL) {
        return NULL;
    }
    Name *self = (Name *)type->tp_alloc(type, 0);
    if (self == NULL) {
        Py_DECREF(text);
        return NULL;
    }
    self->name = text;
    return (PyObject *)self;
}

static PyObject *
name_new(PyTypeObject *type, PyObject *Py_UNUSED(args), PyObject *Py_UNUSED(keywords))
{
    return make_name(type, PyUnicode_New(0, 0));
}

static int
name_init(PyObject *self, PyObject *args, PyObject *keywords)
{
    static char *names[] = {"name", NULL};
    PyObject *text;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "U:Name", names, &text)
        || (text = PyUnicode_FromObject(text)) == NULL) {
        return -1;
    }
    Py_SETREF(((Name *)self)->name, text);
    return 0;
}

static void
name_dealloc(PyObject *self)
{
    Py_XDECREF(((Name *)self)->name);
    free_instance(self);
}

static Py_hash_t
name_hash(PyObject *self)
{
    return PyUnicode_Type.tp_hash(((Name *)self)->name);
}

static PyObject *
name_compare(PyObject *self, PyObject *other, int op)
{
    if (Py_TYPE(self) == Py_TYPE(other)) {
        return PyUnicode_RichCompare(((Name *)self)->name, ((Name *)other)->name, op);
    }
    if (op == Py_EQ || op == Py_NE
        || !PyObject_TypeCheck(other, state_of(Py_TYPE(self))->types[T_NAME])) {
        Py_RETURN_NOTIMPLEMENTED;
    }
    int order = PyUnicode_Compare(((Name *)self)->name, ((Name *)other)->name);
    order = order ? order : strcmp(Py_TYPE(self)->tp_name, Py_TYPE(other)->tp_name);
    Py_RETURN_RICHCOMPARE(order, 0, op);
}

static PyMemberDef name_members[] = {
    {"name", T_OBJECT_EX, offsetof(Name, name), READONLY, "The name, as a str."},
    {NULL},
};

static PyType_Slot name_slots[] = {
    {Py_tp_doc, "Name(name)\n--\n\nImmutable text that equals only a name of the same class."},
    {Py_tp_new, name_new},
    {Py_tp_init, name_init},
    {Py_tp_dealloc, name_dealloc},
    {Py_tp_hash, name_hash},
    {Py_tp_richcompare, name_compare},
    {Py_tp_members, name_members},
    {0},
};

static PyType_Spec name_spec = {
    .name = "streamread.core._cscanner.Name",
    .basicsize = sizeof(Name),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = name_slots,
};
