/* The writer's extension. Python decides how each kind of value is written and words every
   refusal; this follows those rules for the usual values, and calls back for the rest. */

#include "portable.h"
#include "rules.h"
#include "state.h"
#include "writing.h"

/* It never changes once it is made, so any number of threads may use it. */
typedef struct {
    PyObject_HEAD
    const State *state;
    Rules rules;
} Writer;

static PyObject *
writer_new(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    static char *names[] = {"rules", NULL};
    PyObject *rules;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O:Writer", names, &rules)) {
        return NULL;
    }
    Writer *self = (Writer *)type->tp_alloc(type, 0);
    if (self == NULL) {
        return NULL;
    }
    self->state = PyType_GetModuleState(type);
    if (self->state == NULL || take_rules(&self->rules, rules) < 0) {
        Py_CLEAR(self);
    }
    return (PyObject *)self;
}

/* There is no `tp_clear`: as with a tuple, any cycle passes through something that can change. */
static int
writer_traverse(PyObject *self, visitproc visit, void *arg)
{
    Py_VISIT(Py_TYPE(self));
    Py_VISIT(((Writer *)self)->rules.owner);
    return 0;
}

static void
writer_dealloc(PyObject *self)
{
    PyTypeObject *type = Py_TYPE(self);
    PyObject_GC_UnTrack(self);
    Py_XDECREF(((Writer *)self)->rules.owner);
    type->tp_free(self);
    Py_DECREF(type);
}

static PyObject *
writer_write(PyObject *self, PyObject *value)
{
    /* A user's writer may call `dumps` in turn, and each call takes some kilobytes of stack. */
    if (Py_EnterRecursiveCall(" while writing a value")) {
        return NULL;
    }
    PyObject *text = write_text(&((Writer *)self)->rules, ((Writer *)self)->state, value);
    Py_LeaveRecursiveCall();
    return text;
}

static PyMethodDef writer_methods[] = {
    {"write", writer_write, METH_O, "The text of a value, on one line."},
    {NULL},
};

static PyType_Slot writer_slots[] = {
    {Py_tp_doc, "Writer(rules)\n--\n\nWrites values by the rules of one style."},
    {Py_tp_new, writer_new},
    {Py_tp_traverse, writer_traverse},
    {Py_tp_dealloc, writer_dealloc},
    {Py_tp_methods, writer_methods},
    {0, NULL},
};

static PyType_Spec writer_spec = {
    .name = "streamread.core._cwriter.Writer",
    .basicsize = sizeof(Writer),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = writer_slots,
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
                 && (state->opener = PyUnicode_InternFromString("opener"))
                 && (state->closer = PyUnicode_InternFromString("closer"));
    return named ? add_type(module, &writer_spec) : -1;
}

static void
module_free(void *module)
{
    State *state = PyModule_GetState(module);
    Py_CLEAR(state->items);
    Py_CLEAR(state->tail);
    Py_CLEAR(state->opener);
    Py_CLEAR(state->closer);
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
