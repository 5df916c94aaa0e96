/* The base of Buffer, and the twin of text/locator.py: it finds the position of a mark.
 *
 * It counts forward from the last answer, through plain UTF-8. Every other question goes to
 * the subclass's `locate`.
 */
#pragma once

#include "common.h"
#include "layouts.h"

typedef struct {
    long long line, column, offset;
} Place;

typedef struct {
    PyObject_HEAD
    PyObject *data; /* a bytearray */
    Mark base, known_mark;
    Place known;
    PyTypeObject *position_type;
    /* The last line number that was handed out. Most positions share theirs with the one before. */
    PyObject *line_object;
    long long line_number;
    char plain;
} Locator;

/* How many bytes are `wanted` in the bits of `mask`. */
static inline Py_ssize_t
count_bytes(const byte *p, const byte *end, byte mask, byte wanted)
{
    Py_ssize_t count = 0;
    while (p < end) {
        /* A one-byte tally lets the compiler use its widest vectors. */
        const byte *stop = p + Py_MIN(end - p, 240);
        byte tally = 0;
        for (; p < stop; p++) {
            tally += (*p & mask) == wanted;
        }
        count += tally;
    }
    return count;
}

/* How many LF, CRLF and lone CR there are. */
static Py_ssize_t
line_ends_between(const byte *start, const byte *end)
{
    Py_ssize_t count = count_bytes(start, end, 0xFF, '\n');
    for (const byte *p = start; (p = memchr(p, '\r', end - p)) != NULL;) {
        p++;
        count += p == end || *p != '\n';
    }
    return count;
}

/* Moves `place` over the text from `p` to `end`. An LF at `p` must have a byte before it. */
static inline void
move_over(Place *place, const byte *p, const byte *end)
{
    long long line = place->line, column = place->column;
    place->offset += end - p;
    if (end - p > 1024) {
        const Py_ssize_t line_ends = line_ends_between(p, end);
        if (line_ends > 0) {
            line += line_ends - (*p == '\n' && p[-1] == '\r');
            column = 1;
            for (p = end; p[-1] != '\n' && p[-1] != '\r'; p--) {
            }
        }
        column += end - p - count_bytes(p, end, 0xC0, 0x80);
        p = end;
    }
    while (p < end) {
        if (end - p >= 8) {
            /* A byte that is a line end, or beyond ASCII, leaves some top bit set here. */
            uint64_t word = load_word(p);
            if (!((word | (word - EACH_BYTE('\r' + 1))) & EACH_BYTE(0x80))) {
                column += 8;
                p += 8;
                continue;
            }
        }
        for (const byte *stop = p + Py_MIN(end - p, 8); p < stop; p++) {
            if (UNLIKELY(*p == '\n' || *p == '\r')) {
                line += *p == '\r' || p[-1] != '\r';
                column = 1;
            }
            else {
                column += (*p & 0xC0) != 0x80;
            }
        }
    }
    place->line = line;
    place->column = column;
}

/* Makes `mark` the known place, if counting can. */
static inline int
count_to(Locator *self, Mark mark)
{
    const byte *text = (const byte *)PyByteArray_AS_STRING(self->data);
    if (!self->plain || self->base < 0 || self->known_mark < self->base || mark < self->known_mark
        || mark - self->base > PyByteArray_GET_SIZE(self->data)) {
        return 0;
    }
    const byte *p = text + (self->known_mark - self->base), *end = text + (mark - self->base);
    if (p == text && p < end && *p == '\n') {
        return 0; /* the CR of a CRLF may have been dropped */
    }
    move_over(&self->known, p, end);
    self->known_mark = mark;
    return 1;
}

static inline PyObject *
known_line(Locator *self)
{
    if (self->line_object == NULL || self->line_number != self->known.line) {
        Py_XSETREF(self->line_object, PyLong_FromLongLong(self->line_number = self->known.line));
    }
    return Py_XNewRef(self->line_object);
}

static inline PyObject *
known_position(Locator *self)
{
    PyObject *fields[] = {known_line(self), PyLong_FromLongLong(self->known.column),
                          PyLong_FromLongLong(self->known.offset)};
    return new_named_tuple(self->position_type, 3, fields);
}

static Py_NO_INLINE PyObject *
ask_subclass_to_locate(Locator *self, Mark mark)
{
    PyObject *number = PyLong_FromLongLong(mark), *name = state_of(Py_TYPE(self))->names[N_LOCATE];
    PyObject *position = number ? PyObject_CallMethodOneArg((PyObject *)self, name, number) : NULL;
    Py_XDECREF(number);
    return position;
}

static inline PyObject *
position_at(Locator *self, Mark mark)
{
    PyObject *position = NULL;
    int counted;
    LOCK(self->data)
    if ((counted = count_to(self, mark))) {
        position = known_position(self);
    }
    UNLOCK()
    return counted ? position : ask_subclass_to_locate(self, mark);
}

/* Turns the Position in `*slot` into that of `mark`: in place, if nobody else has it. */
static inline int
renew_position(Locator *self, PyObject **slot, Mark mark)
{
    PyObject *position = *slot;
    const int fits = Py_IS_TYPE(position, self->position_type) && PyTuple_GET_SIZE(position) == 3;
    PyObject **items = fits ? renewable_items(position) : NULL;
    if (items == NULL || !count_to(self, mark)) {
        if ((position = position_at(self, mark)) != NULL) {
            Py_SETREF(*slot, position);
        }
        return position ? 0 : -1;
    }
    PyObject *fields[] = {known_line(self), PyLong_FromLongLong(self->known.column),
                          PyLong_FromLongLong(self->known.offset)};
    int status = 0;
    for (int i = 0; i < 3; i++) {
        if (fields[i] != NULL) {
            Py_SETREF(items[i], fields[i]);
        }
        else {
            status = -1;
        }
    }
    return status;
}

static PyObject *
locator_position_at(PyObject *self, PyObject *number)
{
    Mark mark = PyLong_AsLongLong(number);
    return mark == -1 && PyErr_Occurred() ? NULL : position_at((Locator *)self, mark);
}

static PyObject *
locator_known(PyObject *object, void *Py_UNUSED(closure))
{
    Locator *self = (Locator *)object;
    PyObject *pair;
    LOCK(self->data)
    pair = self->position_type == NULL
               ? PyErr_Format(PyExc_AttributeError, "no place is known")
               : Py_BuildValue("LN", self->known_mark, known_position(self));
    UNLOCK()
    return pair;
}

static int
locator_set_known(PyObject *object, PyObject *pair, void *Py_UNUSED(closure))
{
    Locator *self = (Locator *)object;
    PyObject *position;
    Mark mark;
    Place place;
    if (pair == NULL || !PyTuple_Check(pair) || !PyArg_ParseTuple(pair, "LO", &mark, &position)
        || !is_plain_tuple_type((PyObject *)Py_TYPE(position))
        || !PyArg_ParseTuple(position, "LLL", &place.line, &place.column, &place.offset)) {
        PyErr_SetString(PyExc_TypeError, "expected a mark and a Position");
        return -1;
    }
    LOCK(self->data)
    self->known_mark = mark;
    self->known = place;
    if (self->position_type == NULL) {
        self->position_type = (PyTypeObject *)Py_NewRef(Py_TYPE(position));
    }
    UNLOCK()
    return 0;
}

static PyObject *
locator_new(PyTypeObject *type, PyObject *Py_UNUSED(args), PyObject *Py_UNUSED(keywords))
{
    Locator *self = (Locator *)type->tp_alloc(type, 0);
    if (self != NULL) {
        self->known_mark = -1; /* nothing can be counted until `known` has been set */
        if ((self->data = PyByteArray_FromStringAndSize(NULL, 0)) == NULL) {
            Py_CLEAR(self);
        }
    }
    return (PyObject *)self;
}

static void
locator_dealloc(PyObject *object)
{
    Locator *self = (Locator *)object;
    Py_XDECREF(self->data);
    Py_XDECREF(self->position_type);
    Py_XDECREF(self->line_object);
    free_instance(object);
}

static PyMemberDef locator_members[] = {
    {"data", T_OBJECT_EX, offsetof(Locator, data), READONLY, NULL},
    {"base", T_LONGLONG, offsetof(Locator, base), 0, NULL},
    {"plain", T_BOOL, offsetof(Locator, plain), 0, NULL},
    {NULL},
};

static PyGetSetDef locator_getters[] = {{"known", locator_known, locator_set_known}, {NULL}};
static PyMethodDef locator_methods[] = {{"position_at", locator_position_at, METH_O}, {NULL}};

static PyType_Slot locator_slots[] = {
    {Py_tp_new, locator_new},
    {Py_tp_dealloc, locator_dealloc},
    {Py_tp_members, locator_members},
    {Py_tp_getset, locator_getters},
    {Py_tp_methods, locator_methods},
    {0},
};

static PyType_Spec locator_spec = {
    .name = "streamread.core._cscanner.Locator",
    .basicsize = sizeof(Locator),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = locator_slots,
};
