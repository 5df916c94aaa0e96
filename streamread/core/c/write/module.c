/* The writer's extension. Python decides how each kind of value is written and words every
   refusal; this follows those rules for the usual values, and calls back for the rest. */

#include "builtins.h"
#include "portable.h"
#include "rules.h"
#include "state.h"
#include "writing.h"

/* The start of both types here. Neither changes once it is made, so threads may share it. */
typedef struct {
    PyObject_HEAD
    const State *state;
    /* The named tuple that it was made from, which owns every object that it refers to. */
    PyObject *owner;
} Configured;

typedef struct {
    Configured base;
    Rules rules;
} Writer;

typedef struct {
    Configured base;
    Kinds kinds;
} Converter;

static Configured *
configured_new(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    static char *names[] = {"", NULL};
    PyObject *owner;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O!", names, &PyTuple_Type, &owner)) {
        return NULL;
    }
    Configured *self = (Configured *)type->tp_alloc(type, 0);
    if (self != NULL) {
        self->state = PyType_GetModuleState(type);
        self->owner = Py_NewRef(owner);
    }
    return self;
}

/* There is no `tp_clear`: as with a tuple, any cycle passes through something that can change. */
static int
configured_traverse(PyObject *self, visitproc visit, void *arg)
{
    Py_VISIT(Py_TYPE(self));
    Py_VISIT(((Configured *)self)->owner);
    return 0;
}

static void
configured_dealloc(PyObject *self)
{
    PyTypeObject *type = Py_TYPE(self);
    PyObject_GC_UnTrack(self);
    Py_XDECREF(((Configured *)self)->owner);
    type->tp_free(self);
    Py_DECREF(type);
}

static PyObject *
writer_new(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    Writer *self = (Writer *)configured_new(type, args, keywords);
    if (self != NULL && take_rules(&self->rules, self->base.owner) < 0) {
        Py_CLEAR(self);
    }
    return (PyObject *)self;
}

static PyObject *
writer_text(Writer *self, PyObject *value, PyObject *fallback, const Layout *layout)
{
    /* A user's writer may call `dumps` in turn, and each call takes some kilobytes of stack. */
    if (Py_EnterRecursiveCall(" while writing a value")) {
        return NULL;
    }
    const Rules *rules = &self->rules;
#ifdef MS_WINDOWS /* whose stack would end before Python's limit on recursion is reached */
    Writing *writing = PyMem_Malloc(sizeof(Writing));
    PyObject *text = writing ? write_text(writing, rules, self->base.state, value, fallback, layout)
                             : PyErr_NoMemory();
    PyMem_Free(writing);
#else
    Writing writing; /* with no initialiser, which would clear the arrays inside it */
    PyObject *text = write_text(&writing, rules, self->base.state, value, fallback, layout);
#endif
    Py_LeaveRecursiveCall();
    return text;
}

static PyObject *
writer_write(PyObject *self, PyObject *const *args, Py_ssize_t count)
{
    if (count < 1 || count > 2) {
        return PyErr_Format(PyExc_TypeError, "write takes a value and, at most, a default");
    }
    return writer_text((Writer *)self, args[0], count > 1 ? args[1] : Py_None, NULL);
}

static PyObject *
writer_indented(PyObject *self, PyObject *args)
{
    PyObject *value, *fallback;
    Layout layout = {.rule = ((Writer *)self)->rules.margin_and_kept};
    if (!PyArg_ParseTuple(args, "OOnU", &value, &fallback, &layout.width, &layout.never_first)) {
        return NULL;
    }
    return writer_text((Writer *)self, value, fallback, &layout);
}

static PyMethodDef writer_methods[] = {
    {"write", (PyCFunction)(void (*)(void))writer_write, METH_FASTCALL,
     "The text of a value, on one line."},
    {"indented", writer_indented, METH_VARARGS, "The text of a value, indented to fit a width."},
    {NULL},
};

static PyType_Slot writer_slots[] = {
    {Py_tp_doc, "Writer(rules, /)\n--\n\nWrites values by the rules of one style."},
    {Py_tp_new, writer_new},
    {Py_tp_traverse, configured_traverse},
    {Py_tp_dealloc, configured_dealloc},
    {Py_tp_methods, writer_methods},
    {0, NULL},
};

static PyType_Spec writer_spec = {
    .name = "streamread.core._cwriter.Writer",
    .basicsize = sizeof(Writer),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = writer_slots,
};

static PyObject *
converter_new(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    Converter *self = (Converter *)configured_new(type, args, keywords);
    if (self == NULL) {
        return NULL;
    }
    PyObject *owner = self->base.owner;
    self->kinds.symbol = (PyTypeObject *)field_of(owner, "symbol", &PyType_Type);
    self->kinds.keyword = (PyTypeObject *)field_of(owner, "keyword", &PyType_Type);
    self->kinds.vector = (PyTypeObject *)field_of(owner, "vector", &PyType_Type);
    self->kinds.dotted = (PyTypeObject *)field_of(owner, "dotted", &PyType_Type);
    self->kinds.tagged = (PyTypeObject *)field_of(owner, "tagged", &PyType_Type);
    self->kinds.repeated = field_of(owner, "repeated", &PyFrozenSet_Type);
    self->kinds.other = field_of(owner, "other", NULL);
    if (PyErr_Occurred()) {
        Py_CLEAR(self);
    }
    return (PyObject *)self;
}

static PyObject *
converter_convert(PyObject *self, PyObject *datum)
{
    return convert_datum(&((Converter *)self)->kinds, ((Configured *)self)->state, datum);
}

static PyMethodDef converter_methods[] = {
    {"convert", converter_convert, METH_O, "A datum as builtins, or NotImplemented."},
    {NULL},
};

static PyType_Slot converter_slots[] = {
    {Py_tp_doc, "Converter(kinds, /)\n--\n\nDoes what `to_builtins` does, for usual data."},
    {Py_tp_new, converter_new},
    {Py_tp_traverse, configured_traverse},
    {Py_tp_dealloc, configured_dealloc},
    {Py_tp_methods, converter_methods},
    {0, NULL},
};

static PyType_Spec converter_spec = {
    .name = "streamread.core._cwriter.Converter",
    .basicsize = sizeof(Converter),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = converter_slots,
};

static int
add_type(PyObject *module, PyType_Spec *spec)
{
    PyObject *type = PyType_FromModuleAndSpec(module, spec, NULL);
    int status = type ? PyModule_AddType(module, (PyTypeObject *)type) : -1;
    Py_XDECREF(type);
    return status;
}

static int
module_exec(PyObject *module)
{
    State *state = PyModule_GetState(module);
    bool named = (state->items = PyUnicode_InternFromString("items"))
                 && (state->tail = PyUnicode_InternFromString("tail"))
                 && (state->tag = PyUnicode_InternFromString("tag"))
                 && (state->value = PyUnicode_InternFromString("value"))
                 && (state->opener = PyUnicode_InternFromString("opener"))
                 && (state->closer = PyUnicode_InternFromString("closer"))
                 && (state->pairs = PyUnicode_InternFromString("pairs"))
                 && (state->utcoffset = PyUnicode_InternFromString("utcoffset"))
                 && (state->integer = PyUnicode_InternFromString("int"));
    return named && add_type(module, &writer_spec) == 0 ? add_type(module, &converter_spec) : -1;
}

static void
module_free(void *module)
{
    State *state = PyModule_GetState(module);
    Py_CLEAR(state->items);
    Py_CLEAR(state->tail);
    Py_CLEAR(state->tag);
    Py_CLEAR(state->value);
    Py_CLEAR(state->opener);
    Py_CLEAR(state->closer);
    Py_CLEAR(state->pairs);
    Py_CLEAR(state->utcoffset);
    Py_CLEAR(state->integer);
}

static PyModuleDef_Slot module_slots[] = {
    {Py_mod_exec, module_exec},
#if PY_VERSION_HEX >= 0x030C0000
    {Py_mod_multiple_interpreters, Py_MOD_PER_INTERPRETER_GIL_SUPPORTED},
#endif
#if PY_VERSION_HEX >= 0x030D0000
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    {0, NULL},
};

static PyModuleDef module_definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "streamread.core._cwriter",
    .m_doc = "Writes values as text, by rules that Python gives it.",
    .m_size = sizeof(State),
    .m_slots = module_slots,
    .m_free = module_free,
};

PyMODINIT_FUNC
PyInit__cwriter(void)
{
    return PyModuleDef_Init(&module_definition);
}
