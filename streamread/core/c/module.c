/* The scanner in C. It keeps the contract of scan/scanner.py, and holds no policy and no message.
 *
 * The headers are parts of this one file, so that the hot loop can inline them. The loop itself
 * is in scan.h, and what a scanner remembers is in state.h.
 */

#include "async_front.h"
#include "common.h"
#include "front.h"
#include "locator.h"
#include "name.h"
#include "scanner.h"
#include "whole.h"

static PyObject *
count_line_ends(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer view;
    Py_ssize_t low, high, count = 0;
    if (!PyArg_ParseTuple(args, "y*nn", &view, &low, &high)) {
        return NULL;
    }
    high = Py_MIN(high, view.len);
    if (0 <= low && low < high) {
        count = line_ends_between((const byte *)view.buf + low, (const byte *)view.buf + high);
    }
    PyBuffer_Release(&view);
    return PyLong_FromSsize_t(count);
}

static int
module_exec(PyObject *module)
{
    static const char *const names[NAME_COUNT] = {
        [N_LOCATE] = "locate", [N_END] = "end",   [N_READ] = "read",
        [N_GETC] = "getc",     [N_PEEK] = "peek", [N_UNGETC] = "ungetc",
        [N_SPAN] = "span",     [N_NEXT] = "_next_datum",
        [N_READ_SYNTAX] = "read_syntax",
    };
    PyType_Spec *const specs[TYPE_COUNT] = {
        [T_NAME] = &name_spec,       [T_LOCATOR] = &locator_spec, [T_RULES] = &rules_spec,
        [T_SCANNER] = &scanner_spec, [T_FRONT] = &front_spec,     [T_ANSWERS] = &answers_spec,
        [T_STEP] = &step_spec,       [T_ASYNC_FRONT] = &async_front_spec,
    };
    ModuleState *state = PyModule_GetState(module);
    for (int i = 0; i < NAME_COUNT; i++) {
        if ((state->names[i] = PyUnicode_InternFromString(names[i])) == NULL) {
            return -1;
        }
    }
    for (int i = 0; i < TYPE_COUNT; i++) {
        state->types[i] = (PyTypeObject *)PyType_FromModuleAndSpec(module, specs[i], NULL);
        if (state->types[i] == NULL || PyModule_AddType(module, state->types[i]) < 0) {
            return -1;
        }
    }
    PyObject *time = PyImport_ImportModule("time");
    state->perf_counter = time ? PyObject_GetAttrString(time, "perf_counter") : NULL;
    Py_XDECREF(time);
    return state->perf_counter ? 0 : -1;
}

static int
module_traverse(PyObject *module, visitproc visit, void *arg)
{
    ModuleState *state = PyModule_GetState(module);
    for (int i = 0; i < TYPE_COUNT; i++) {
        Py_VISIT(state->types[i]);
    }
    Py_VISIT(state->spare_scanner);
    Py_VISIT(state->perf_counter);
    return 0;
}

static int
module_clear(PyObject *module)
{
    ModuleState *state = PyModule_GetState(module);
    Py_CLEAR(state->spare_scanner);
    Py_CLEAR(state->perf_counter);
    for (int i = 0; i < TYPE_COUNT; i++) {
        Py_CLEAR(state->types[i]);
    }
    return 0;
}

static void
module_free(void *module)
{
    ModuleState *state = PyModule_GetState(module);
    module_clear(module);
    for (int i = 0; i < NAME_COUNT; i++) {
        Py_CLEAR(state->names[i]);
    }
}

static PyMethodDef functions[] = {
    {"count_line_ends", count_line_ends, METH_VARARGS, "How many LF, CRLF and CR a stretch has."},
    {NULL},
};

static PyModuleDef_Slot module_slots[] = {
    {Py_mod_exec, module_exec},
#if PY_VERSION_HEX >= 0x030C0000
    {Py_mod_multiple_interpreters, Py_MOD_PER_INTERPRETER_GIL_SUPPORTED},
#endif
#if PY_VERSION_HEX >= 0x030D0000
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    {0},
};

static PyModuleDef module_definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "streamread.core._cscanner",
    .m_doc = "The scanner in C.",
    .m_size = sizeof(ModuleState),
    .m_methods = functions,
    .m_slots = module_slots,
    .m_traverse = module_traverse,
    .m_clear = module_clear,
    .m_free = module_free,
};

PyMODINIT_FUNC
PyInit__cscanner(void)
{
    return PyModuleDef_Init(&module_definition);
}
