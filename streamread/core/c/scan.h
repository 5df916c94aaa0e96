/* The hot loop: reads on from `pos` until it has an outermost value, or must stop. */
#pragma once

#include "atoms.h"
#include "common.h"
#include "levels.h"
#include "numbers.h"
#include "quoted.h"
#include "rules.h"
#include "signs.h"
#include "state.h"
#include "syntax.h"

/* The closer of the innermost list, ours or the parser's; or -1. */
static inline int
expected_closer(const Scanner *self, const Job *job)
{
    const Levels *levels = &self->levels;
    if (levels->depth == 0) {
        return job->closer;
    }
    const int opener = innermost(levels)->opener;
    return self->rules->shapes[opener] < AS_QUOTE ? self->rules->closers[opener] : -1;
}

/* Gives an outermost value to the job's lists. Takes over the reference, unless it answers 0,
 * which says that the job wants the value returned. */
static inline int
hand_out(Scanner *self, const Job *job, PyObject *value, const int keeps_syntax)
{
    int status = 0;
    if (keeps_syntax) {
        Objects *nodes = &self->levels.nodes;
        PyObject *node = nodes->slots[--nodes->count];
        status = job->children ? PyList_Append(job->children, node) : 0;
        Py_DECREF(node);
    }
    if (status == 0 && job->into == NULL) {
        return 0;
    }
    status = status < 0 || PyList_Append(job->into, value) < 0 ? -1 : 1;
    Py_DECREF(value);
    return status;
}

/* `*result` comes in as NULL, or as the value of the text from `token` to `pos`, which a macro
 * has made. It goes out as the outermost value, with NO_STOP; or with RESUME_MACRO, as the datum
 * that a macro waits for. */
static inline Py_ALWAYS_INLINE int
scan_text(Scanner *self, const View *view, Job *job, PyObject **result, const int keeps_syntax)
{
    const Rules *const rules = self->rules;
    const byte *const kinds = rules->kinds, *const inner_kinds = rules->inner_kinds;
    const byte *const text = view->bytes;
    const Mark base = view->base;
    const byte *const end = text + (self->end - base);
    const byte *p = text + (self->pos - base), *token = p, *q;
    Levels *const levels = &self->levels;
    PyObject *value = *result;
    Py_ssize_t known = Py_MIN(self->scanned, end - p);
    int stop;
    self->scanned = 0;
    *result = NULL;

#define MARK(pointer) (base + ((pointer) - text))
#define POINTER(mark) (text + Py_MIN(Py_MAX((mark) - base, 0), end - text))
#define STOP(why) do { stop = (why); goto stopped; } while (0)
#define WAIT(reached) do { self->scanned = (reached) - p; STOP(MORE); } while (0)

    if (value != NULL) {
        token = POINTER(self->token);
        goto atom_made;
    }
    for (;; known = 0) {
        int kind = BLANK;
        while (p < end && (kind = kinds[*p]) == BLANK) {
            p++;
        }
        if (levels->depth == 0 && job->top_level) {
            self->start = MARK(p);
        }
        if (UNLIKELY(p == end)) {
            STOP(self->final ? END : MORE);
        }
        token = p;
        if (kind == PLAIN) {
            if ((byte)(*p - '0') < 10 || *p == '-') {
                value = promised_number(rules, &p, end, self->max_number_length);
                if (value != NULL || PyErr_Occurred()) {
                    goto atom_made;
                }
            }
            for (q = p + (known ? known : 1); q < end && inner_kinds[*q] <= LEADING; q++) {
            }
            if (UNLIKELY(q == end)) {
                if (!self->final) {
                    WAIT(q);
                }
            }
            else if (UNLIKELY(inner_kinds[*q] == ESCAPING)) {
                goto escaped;
            }
            p = q;
            value = atom_value(self, view->cache, token, p - token, end, 0);
        }
        else if (kind == OPEN) {
            if (UNLIKELY(levels->depth >= job->room)) {
                STOP(OTHER);
            }
            if (open_level(levels, MARK(p), *p) < 0 || (keeps_syntax && open_nodes(self) < 0)) {
                STOP(FAILED);
            }
            p++;
            continue;
        }
        else if (kind == CLOSE) {
            if (UNLIKELY(levels->depth == 0 || expected_closer(self, job) != *p
                         || (innermost(levels)->undotted && !has_simple_tail(rules, levels)))) {
                STOP(OTHER);
            }
            p++;
            value = close_list(rules, view->cache, levels);
            job->lists++;
            goto level_closed;
        }
        else if (kind == STRING) {
            q = known ? p + known : find_special(p + 1, end, 1);
            if (!known && q < end && *q == '"' && !rules->doubled) {
                p = q + 1;
                value = ascii_string(rules, token + 1, q - token - 1);
                goto atom_made;
            }
            if (!known && rules->backslashes && !rules->doubled && !rules->as_bytes) {
                const byte *after = p + 1;
                if ((value = string_in_one_pass(rules, &after, end)) != NULL || PyErr_Occurred()) {
                    p = after;
                    goto atom_made;
                }
            }
            q = string_end(rules, q, end);
            if (q == end || *q != '"' || (rules->doubled && q + 1 == end && !self->final)) {
                if (self->final) {
                    STOP(OPEN_STRING);
                }
                WAIT(q);
            }
            p = q + 1;
            value = string_value(rules, levels, token + 1, q);
        }
        else if (kind == COMMENT) {
            for (q = p + (known ? known : 1); q < end && *q != '\n' && *q != '\r'; q++) {
            }
            if (q == end && !self->final) {
                WAIT(q);
            }
            p = q;
            goto passed;
        }
        else if (kind == ESCAPING) {
        escaped:
            q = p;
            stop =
                read_shortcut(self, view->cache, &q, escaped_name_end(rules, p, end), end, result);
            goto sign_read;
        }
        else {
            q = p;
            stop = kind == LEADING ? read_word(self, &q, end, result) : OTHER;
            if (stop == MORE) {
                WAIT(end);
            }
            if (stop == OTHER && levels->depth < job->room && expected_closer(self, job) != *p) {
                stop = read_sign(self, view->cache, &q, end, MARK(p), result);
                if (stop == OTHER && !keeps_syntax && self->source != NULL
                    && (job->macro = macro_at(rules, &q, end)) != NULL) {
                    if (job->macros_left-- == 0) {
                        STOP(PAUSE);
                    }
                    stop = START_MACRO;
                }
            }
        sign_read:
            p = q;
            value = *result;
            *result = NULL;
            if (stop != NO_STOP) {
                goto stopped;
            }
            if (value == NULL) {
                if (keeps_syntax && open_nodes(self) < 0) {
                    STOP(FAILED);
                }
                continue;
            }
        }
        if (UNLIKELY(value == rules->skip)) {
            goto skipped;
        }
        if (UNLIKELY(value == stop_object(rules, DOT))) {
            Py_DECREF(value);
            if (take_dot(rules, levels, MARK(token))) {
                continue;
            }
            STOP(DOT);
        }
    atom_made:
        if (keeps_syntax && value != NULL
            && push_atom_node(self, value, MARK(token), MARK(p)) < 0) {
            Py_CLEAR(value);
        }
    made:
        if (UNLIKELY(value == NULL)) {
            STOP(FAILED);
        }
        if (UNLIKELY(levels->depth == 0)) {
            int status = hand_out(self, job, value, keeps_syntax);
            if (status > 0) {
                continue;
            }
            *result = status < 0 ? NULL : value;
            STOP(status < 0 ? FAILED : NO_STOP);
        }
        const int shape = rules->shapes[innermost(levels)->opener];
        if (LIKELY(shape < AS_QUOTE)) {
            if (push(&levels->values, value) < 0) {
                STOP(FAILED);
            }
            continue;
        }
        if (shape == AS_COROUTINE) {
            *result = value;
            STOP(RESUME_MACRO);
        }
        value = wrapped_value(rules, levels, value);
    level_closed:
        if (keeps_syntax) {
            value = close_nodes(self, value, MARK(p));
        }
        if (LIKELY(value != NULL && value != rules->skip && levels->depth > 0)) {
            goto made;
        }
        token = POINTER(levels->open[levels->depth].mark);
        if (value != rules->skip) {
            goto made;
        }
    skipped:
        Py_DECREF(value);
    passed:
        if (p - token > self->max_bytes) {
            STOP(TOO_LONG);
        }
    }

stopped:
    self->pos = MARK(p);
    self->token = MARK(token);
    return stop;

#undef MARK
#undef POINTER
#undef STOP
#undef WAIT
}

static Py_NO_INLINE int
scan_values(Scanner *self, const View *view, Job *job, PyObject **result)
{
    return scan_text(self, view, job, result, 0);
}

static Py_NO_INLINE int
scan_values_and_syntax(Scanner *self, const View *view, Job *job, PyObject **result)
{
    return scan_text(self, view, job, result, 1);
}

/* `scan_text` on `bytes`, which begin at mark `base`, and reach to the window's end. */
static inline int
scan_bytes(Scanner *self, const byte *bytes, Mark base, Job *job, PyObject **result)
{
    Lane *lane = enter_lane(self->rules->lanes);
    const View view = {bytes, base, lane ? lane->cache : NULL};
    self->pinned = 1;
    int stop = self->levels.keeps_syntax ? scan_values_and_syntax(self, &view, job, result)
                                         : scan_values(self, &view, job, result);
    self->pinned = 0;
    leave_lane(lane);
    return stop;
}
