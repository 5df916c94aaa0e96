/* Makes the Syntax of each value, as `_deliver` in parse/machine.py does. */
#pragma once

#include "common.h"
#include "layouts.h"
#include "levels.h"
#include "locator.h"
#include "records.h"
#include "state.h"

enum { NODE_VALUE, NODE_SPAN, NODE_CHILDREN };

/* How many Positions stand before the nodes of the items of `level`. */
static inline int
positions_of(const Level *level)
{
    return level->opener < 128 ? 1 : 2;
}

static int
push_position(Scanner *self, Mark mark)
{
    PyObject *position = position_at(self->text, mark);
    return position ? push(&self->levels.nodes, position) : -1;
}

/* Notes where the level that has just been opened begins. On failure, it is open no more. */
static int
open_nodes(Scanner *self)
{
    Levels *levels = &self->levels;
    const Level *level = innermost(levels);
    if (push_position(self, level->mark) == 0
        && (positions_of(level) == 1 || push_position(self, level->dot) == 0)) {
        return 0;
    }
    levels->depth--;
    pop_to(&levels->values, level->first);
    pop_to(&levels->nodes, level->first_node);
    return -1;
}

/* Takes over the references to `start`, `end` and `children`, which may be NULL after an error. */
static inline PyObject *
new_node(const Rules *rules, PyObject *value, PyObject *start, PyObject *end, PyObject *children)
{
    PyObject *span = new_named_tuple(rules->span, 2, (PyObject *[]){start, end});
    return new_record(&rules->syntax, 3, (PyObject *[]){Py_NewRef(value), span, children});
}

/* Like `new_node`, for the value that has just been made. */
static inline int
push_node(Scanner *self, PyObject *value, PyObject *start, PyObject *end, PyObject *children)
{
    Levels *levels = &self->levels;
    const int hides = should_hide(levels) && children != NULL && Py_REFCNT(children) == 1;
    PyObject *node =
        new_node(self->rules, value, start, end, hides ? hide(levels, children) : children);
    node = hides ? hide(levels, node) : node;
    return node ? push(&levels->nodes, node) : -1;
}

static inline int
push_atom_node(Scanner *self, PyObject *value, Mark from, Mark to)
{
    PyObject *start = position_at(self->text, from);
    PyObject *end = start ? position_at(self->text, to) : NULL;
    return push_node(self, value, start, end, end ? PyList_New(0) : NULL);
}

/* The twin of `macro_children` in parse/levels.py. Takes over the reference to `children`. */
static PyObject *
macro_children(const Rules *rules, PyObject *value, PyObject *children, PyObject *const *sign)
{
    if (PyList_GET_SIZE(children) != 1) {
        return children;
    }
    PyObject *child = PyList_GET_ITEM(children, 0);
    PyObject *inner = *slot_of(&rules->syntax, child, NODE_VALUE);
    if (inner == value) {
        Py_SETREF(children, Py_NewRef(*slot_of(&rules->syntax, child, NODE_CHILDREN)));
    }
    else if (PyList_CheckExact(value) && PyList_GET_SIZE(value) == 2
             && PyList_GET_ITEM(value, 1) == inner) {
        PyObject *head = Py_NewRef(PyList_GET_ITEM(value, 0));
        Py_SETREF(head,
                  new_node(rules, head, Py_NewRef(sign[0]), Py_NewRef(sign[1]), PyList_New(0)));
        if (head == NULL || PyList_Insert(children, 0, head) < 0) {
            Py_CLEAR(children);
        }
        Py_XDECREF(head);
    }
    return children;
}

/* Replaces the nodes of the level that has just been closed, at mark `to`, by one for its
 * `value`. Gives that value back, or else NULL after an error. With SKIP, there is no node. */
static PyObject *
close_nodes(Scanner *self, PyObject *value, Mark to)
{
    Objects *nodes = &self->levels.nodes;
    const Level *level = &self->levels.open[self->levels.depth];
    if (value == NULL || value == self->rules->skip) {
        pop_to(nodes, level->first_node);
        return value;
    }
    PyObject *children = take_items(nodes, level->first_node + positions_of(level));
    PyObject *const *positions = nodes->slots + level->first_node;
    if (children != NULL && positions_of(level) == 2) {
        children = macro_children(self->rules, value, children, positions);
    }
    PyObject *end = children ? position_at(self->text, to) : NULL;
    PyObject *start = Py_NewRef(positions[0]);
    pop_to(nodes, level->first_node);
    if (push_node(self, value, start, end, children) < 0) {
        Py_CLEAR(value);
    }
    return value;
}
