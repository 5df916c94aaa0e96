/* Indents text that has a lead byte before each piece: the twin of `indent` in write/layout.py. */

#pragma once

#include "arrays.h"
#include "output.h"
#include "portable.h"

#include <stdbool.h>
#include <string.h>

typedef struct {
    Py_ssize_t width;
    /* A str of the ASCII characters before which no line is broken. */
    PyObject *never_first;
    /* The function `margin_and_kept`. */
    PyObject *rule;
} Layout;

typedef struct {
    /* Where its lead is in the text, and how many characters stand before it. */
    Py_ssize_t at, before;
    /* The index of its closer, or else its own. While it is open: that of the group around it. */
    Py_ssize_t last;
    /* How many characters stand before the end of the run of closers that follows it. */
    Py_ssize_t reach;
    /* Whether it begins a group that holds another. */
    bool nests;
} Piece;

/* A group that does not fit on one line. layout.py describes the fields. */
typedef struct {
    Py_ssize_t margin, kept, items_done;
    bool pairs, fills;
} Group;

typedef struct {
    const Layout *layout;
    const char *text;
    /* There is one more than `count`, which stands for the end of the text. */
    Piece *pieces;
    Py_ssize_t count, column;
    Group *groups;
    Py_ssize_t depth, capacity;
    Group first_groups[16];
    Output *out;
} Indenting;

static inline unsigned char
lead_of(const Indenting *self, Py_ssize_t index)
{
    return (unsigned char)self->text[self->pieces[index].at];
}

static inline bool
is_opener(unsigned char lead)
{
    return lead == OPENER_LEAD || lead == PAIRS_LEAD;
}

static inline Py_ssize_t
bytes_in(const Indenting *self, Py_ssize_t index)
{
    return self->pieces[index + 1].at - self->pieces[index].at - 1;
}

/* The first byte of a piece, or 0 if it is empty. */
static inline char
first_of(const Indenting *self, Py_ssize_t index)
{
    return bytes_in(self, index) ? self->text[self->pieces[index].at + 1] : 0;
}

static inline bool
is_just(const Indenting *self, Py_ssize_t index, char character)
{
    return bytes_in(self, index) == 1 && first_of(self, index) == character;
}

/* The width of the item that begins at `index`, with the closers that must share its line. */
static inline Py_ssize_t
size_of(const Indenting *self, Py_ssize_t index)
{
    return self->pieces[self->pieces[index].last].reach - self->pieces[index].before;
}

static int
measure(Indenting *self, Py_ssize_t size)
{
    const unsigned char *text = (const unsigned char *)self->text;
    Py_ssize_t count = 0;
    for (Py_ssize_t at = 0; at < size; at++) {
        count += is_lead(text[at]);
    }
    Piece *pieces = self->pieces = PyMem_New(Piece, count + 1);
    if (pieces == NULL) {
        PyErr_NoMemory();
        return -1;
    }
    self->count = count;
    Py_ssize_t index = 0, characters = 0, open = -1;
    for (Py_ssize_t at = 0; at < size; at++) {
        if (!is_lead(text[at])) {
            characters += begins_character(text[at]);
            continue;
        }
        pieces[index] = (Piece){at, characters, index, 0, false};
        if (is_opener(text[at])) {
            if (open >= 0) {
                pieces[open].nests = true;
            }
            pieces[index].last = open;
            open = index;
        }
        else if (text[at] == CLOSER_LEAD) {
            Py_ssize_t outer = pieces[open].last;
            pieces[open].last = index;
            open = outer;
        }
        index++;
    }
    pieces[count] = (Piece){size, characters, count, characters, false};
    for (index = count; index > 0; index--) {
        bool closes = index < count && lead_of(self, index) == CLOSER_LEAD;
        pieces[index - 1].reach = closes ? pieces[index].reach : pieces[index].before;
    }
    return 0;
}

/* Adds the pieces from `first` to `last`, without their leads. */
static inline int
add_pieces(Indenting *self, Py_ssize_t first, Py_ssize_t last)
{
    const char *from = self->text + self->pieces[first].at;
    const char *end = self->text + self->pieces[last + 1].at;
    char *to = room_for(self->out, end - from);
    if (to == NULL) {
        return -1;
    }
    Py_ssize_t column = self->column;
    for (; from < end; from++) {
        *to = *from;
        to += !is_lead((unsigned char)*from);
        column = *from == '\n' ? 0 : column + begins_character((unsigned char)*from);
    }
    self->column = column;
    self->out->size = to - self->out->bytes;
    return 0;
}

static int
break_line(Indenting *self, Py_ssize_t margin)
{
    char *to = room_for(self->out, margin + 1);
    if (to == NULL) {
        return -1;
    }
    *to = '\n';
    memset(to + 1, ' ', margin);
    self->out->size += margin + 1;
    self->column = margin;
    return 0;
}

static PyObject *
piece_as_str(const Indenting *self, Py_ssize_t index)
{
    const char *start = self->text + self->pieces[index].at + 1;
    return PyUnicode_DecodeUTF8(start, bytes_in(self, index), "surrogatepass");
}

static int
begin_group(Indenting *self, Py_ssize_t index)
{
    if (self->depth == self->capacity) {
        Group *larger = grown(self->groups, self->first_groups, &self->capacity, self->depth + 1,
                              sizeof(Group));
        if (larger == NULL) {
            return -1;
        }
        self->groups = larger;
    }
    Group *group = &self->groups[self->depth++];
    *group = (Group){0, 0, 0, lead_of(self, index) == PAIRS_LEAD, !self->pieces[index].nests};
    bool atom_follows = lead_of(self, Py_MIN(index + 3, self->count - 1)) == ATOM_LEAD;
    PyObject *opener = piece_as_str(self, index), *head = NULL, *answer = NULL;
    if (opener != NULL) {
        head = lead_of(self, index + 1) == ATOM_LEAD ? piece_as_str(self, index + 1)
                                                     : PyUnicode_New(0, 0);
    }
    if (head != NULL) {
        answer = PyObject_CallFunction(self->layout->rule, "OOOnn", opener, head,
                                       atom_follows ? Py_True : Py_False, self->column,
                                       self->layout->width);
    }
    bool parsed = answer && PyArg_ParseTuple(answer, "nn", &group->margin, &group->kept);
    Py_XDECREF(opener);
    Py_XDECREF(head);
    Py_XDECREF(answer);
    return parsed ? 0 : -1;
}

static bool
is_never_first(const Indenting *self, Py_ssize_t index)
{
    PyObject *characters = self->layout->never_first;
    Py_ssize_t count = PyUnicode_GET_LENGTH(characters);
    while (count && index < self->count && bytes_in(self, index) == 0) { /* an empty opener */
        index++;
    }
    unsigned char first = index < self->count ? (unsigned char)first_of(self, index) : ' ';
    return count && PyUnicode_FindChar(characters, first, 0, count, 1) >= 0;
}

/* Whether the item after the space at `index` stays on its line. */
static inline bool
stays_on_line(const Indenting *self, Group *group, Py_ssize_t index)
{
    Py_ssize_t width = self->layout->width;
    bool stays = ++group->items_done % 2 == 1;
    if (!group->pairs) {
        bool is_key = first_of(self, index + 1) == ':';
        bool is_value = is_just(self, index - 1, '.')
                        || (first_of(self, index - 1) == ':' && !is_key);
        stays = group->items_done <= group->kept || is_value || (group->fills && !is_key);
    }
    bool has_room = self->column + 1 + size_of(self, index + 1) <= width
                    || (is_opener(lead_of(self, index + 1)) && self->column < width / 2);
    return (stays && has_room) || is_never_first(self, index + 1);
}

static int
indent_pieces(Indenting *self)
{
    for (Py_ssize_t index = 0, last; index < self->count; index = last + 1) {
        unsigned char lead = lead_of(self, index);
        Group *group = self->depth ? &self->groups[self->depth - 1] : NULL;
        bool breaks = false;
        last = index;
        if (is_opener(lead)) {
            if (self->column + size_of(self, index) <= self->layout->width) {
                last = self->pieces[index].last;
            }
            else if (begin_group(self, index) < 0) {
                return -1;
            }
        }
        else if (lead == CLOSER_LEAD) {
            self->depth--;
        }
        else if (group != NULL && is_just(self, index, ' ')) {
            breaks = !stays_on_line(self, group, index);
        }
        if ((breaks ? break_line(self, group->margin) : add_pieces(self, index, last)) < 0) {
            return -1;
        }
    }
    return 0;
}

/* Adds the text `led` to `out`, with line breaks and without its leads. */
static int
add_indented(Output *out, const Output *led, const Layout *layout)
{
    Indenting self = {.layout = layout, .text = led->bytes, .out = out};
    self.groups = self.first_groups;
    self.capacity = Py_ARRAY_LENGTH(self.first_groups);
    int status = measure(&self, led->size) < 0 ? -1 : indent_pieces(&self);
    PyMem_Free(self.pieces);
    release(self.groups, self.first_groups);
    return status;
}
