/* Runs reader macros that are written in Python, for as long as all goes well.
 *
 * A macro is a coroutine. Here it may return a value, or ask for a datum; while it waits for
 * that, it is the first item of a level. Whatever else it does is left to parse/machine.py,
 * with the stop IN_MACRO.
 */
#pragma once

#include "common.h"
#include "levels.h"
#include "records.h"
#include "rules.h"
#include "state.h"

/* A strong reference to the input, or NULL after an error. */
static PyObject *
live_source(const Scanner *self)
{
    PyObject *source = NULL;
#if PY_VERSION_HEX >= 0x030D0000
    if (PyWeakref_GetRef(self->source, &source) < 0) {
        return NULL;
    }
#else
    source = PyWeakref_GET_OBJECT(self->source);
    source = source == Py_None ? NULL : Py_NewRef(source);
#endif
    return source ? source : PyErr_Format(PyExc_RuntimeError, "the scanner has outlived its input");
}

/* Calls `macro`, whose sign is at mark `token` and ends with `last`, for its coroutine. */
static PyObject *
call_macro(Scanner *self, PyObject *macro, byte last)
{
    PyObject *fields[] = {live_source(self), Py_NewRef(self), PyLong_FromLongLong(self->token)};
    PyObject *arguments[] = {NULL, new_record(&self->stream, 3, fields),
                             PyUnicode_FromOrdinal(last)};
    PyObject *coroutine = NULL;
    if (arguments[1] != NULL && arguments[2] != NULL) {
        Py_INCREF(macro);
        coroutine =
            PyObject_Vectorcall(macro, arguments + 1, 2 | PY_VECTORCALL_ARGUMENTS_OFFSET, NULL);
        Py_DECREF(macro);
    }
    Py_XDECREF(arguments[1]);
    Py_XDECREF(arguments[2]);
    return coroutine;
}

/* Opens a level for a coroutine, whose reference is taken over. */
static int
suspend_macro(Levels *levels, PyObject *coroutine, Mark mark, Mark sign_end)
{
    if (open_level(levels, mark, COROUTINE_SLOT) < 0) {
        Py_DECREF(coroutine);
        return -1;
    }
    innermost(levels)->dot = sign_end;
    if (push(&levels->values, coroutine) < 0) {
        levels->depth--;
        return -1;
    }
    return 0;
}

/* Sends `reply` to the macro that began at `mark`. Takes over the reference to `coroutine`.
 * With NO_STOP, `*value` is the macro's value, or NULL if there is none or none yet. */
static int
run_macro(Scanner *self, PyObject *coroutine, PyObject *reply, Mark mark, Mark sign_end,
          PyObject **value)
{
    /* The text that the macro takes now begins here. */
    const Mark stretch = sign_end < 0 ? mark : self->pos;
    PyObject *answer;
    self->handed_over = 0;
    const PySendResult how = PyIter_Send(coroutine, reply, &answer);
    const Rules *rules = self->rules;
    const int usual = !self->handed_over && self->pos - self->start <= self->max_bytes;
    self->token = mark;
    if (how == PYGEN_NEXT && answer == rules->wants_datum && usual) {
        Py_DECREF(answer);
        if (suspend_macro(&self->levels, coroutine, mark, sign_end < 0 ? self->pos : sign_end)
            < 0) {
            return FAILED;
        }
        return add_stretch(self, stretch, self->pos, CODE_PART) < 0 ? FAILED : NO_STOP;
    }
    if (how == PYGEN_RETURN && usual && answer != rules->dot_symbol
        && (answer == rules->skip || !Py_IS_TYPE(answer, Py_TYPE(rules->skip)))) {
        Py_DECREF(coroutine);
        const int skips = answer == rules->skip;
        if (add_stretch(self, stretch, self->pos, skips ? SKIPPED_PART : CODE_PART) < 0) {
            Py_CLEAR(answer);
        }
        else if (Py_IS_TYPE(answer, rules->tagged.type) && rules->built != Py_None) {
            Py_SETREF(answer, PyObject_CallOneArg(rules->built, answer));
        }
        if (answer == rules->skip) {
            Py_DECREF(answer);
            return NO_STOP;
        }
        *value = foreign(&self->levels, answer);
        return answer ? NO_STOP : FAILED;
    }
    if (how == PYGEN_RETURN) {
        Py_SETREF(answer, PyObject_CallOneArg(PyExc_StopIteration, answer));
    }
    Py_XSETREF(self->outcome, answer ? answer : take_exception());
    if (suspend_macro(&self->levels, coroutine, mark, sign_end) < 0) {
        return FAILED;
    }
    self->token = stretch;
    return IN_MACRO;
}

static int
start_macro(Scanner *self, PyObject *macro, byte last, PyObject **value)
{
    PyObject *coroutine = call_macro(self, macro, last);
    return coroutine ? run_macro(self, coroutine, Py_None, self->token, -1, value) : FAILED;
}

/* Gives `*value` to the macro that waits for it, and then is like `run_macro`. */
static int
resume_macro(Scanner *self, PyObject **value)
{
    Levels *levels = &self->levels;
    const Level level = levels->open[--levels->depth];
    PyObject *coroutine = levels->values.slots[--levels->values.count], *datum = *value;
    *value = NULL;
    reveal(levels, level.first_hidden);
    int stop = run_macro(self, coroutine, datum, level.mark, level.dot, value);
    Py_DECREF(datum);
    return stop;
}
