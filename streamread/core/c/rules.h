/* One read table as the C scanner needs it. scan/c_rules.py fills it in and says what each
 * field means. The enums have the same numbers as their namesakes in Python. */
#pragma once

#include "cache.h"
#include "common.h"
#include "layouts.h"
#include "records.h"

/* What a byte is: `Kind`, in table/grammar.py. */
enum { PLAIN, LEADING, ESCAPING, BLANK, OPEN, CLOSE, STRING, COMMENT, MACRO };
/* What a byte tells of the token that holds it. */
enum { UNUSUAL = 1, STARTS_NUMBER = 2, NOT_IN_NUMBER = 4, MARKS_EXPONENT = 8, MARKS_TAG = 16 };
/* What a bracket or a sign opens. Those from AS_QUOTE on take one datum, and no closer. */
enum {
    AS_LIST, AS_VECTOR, AS_PAIRS, AS_SET, BY_CALL, AS_COUNTED, AS_QUOTE, AS_SHORTCUT, AS_COROUTINE
};
/* The row of a tag: its builder, and what C needs to keep that builder's promise, or None. */
enum { TAG_BUILDER, TAG_INSTANT, TAG_UUID, TAG_ROW_SIZE };
/* What a plain name becomes. */
enum { TO_SYMBOL, TO_STR, TO_BYTES };
/* `Stop` and `Goal`, in signals.py. */
enum { MORE, END, OPEN_STRING, OTHER, DOT, FAILED, TOO_LONG, REFUSED, IN_MACRO, PAUSE, STOP_COUNT };
enum { DATUM, SYNTAX, LIST, ITEM };
/* What a function answers in place of a stop. The last two never reach Python. */
enum { NO_STOP = -1, START_MACRO = -2, RESUME_MACRO = -3 };
/* The tables about openers have no use for bytes beyond ASCII, so those slots describe signs. */
enum { FIRST_DISPATCH_SLOT = 160, COROUTINE_SLOT = 255 };
enum { DECIMAL_BYTE = 0xFE, NO_ESCAPE = 0xFF };

typedef struct {
    PyObject_HEAD
    byte kinds[256], inner_kinds[256], traits[256], folded[256];
    byte closers[256], shapes[256], escapes[256];
    long long integers, decimals, padding, names, keywords;
    long long backslashes, doubled, folds_newlines, as_bytes;
    long long max_depth, max_bytes, max_number_length; /* for `read_whole` */
    /* Keeps alive all the objects below, which are borrowed from it. */
    PyObject *fields;
    PyObject *slots, *builders, *words, *macros, *constants, *shareable, *stops;
    PyObject *tags, *tag_tokens;
    PyObject *skip, *eof, *dot_symbol, *wants_datum;
    PyObject *atom, *shortcut, *string, *fresh, *built;
    PyTypeObject *symbol, *keyword, *tag_name, *span, *decimal_type;
    Record vector, dotted, tagged, syntax;
    ModuleState *state;
    Lane lanes[LANE_COUNT];
} Rules;

static inline PyObject *
stop_object(const Rules *rules, int stop)
{
    return PyTuple_GET_ITEM(rules->stops, stop);
}

/* Whether `value` is a name or a string, whose hash no input can choose. */
static inline int
is_text(const Rules *rules, PyObject *value)
{
    const PyTypeObject *type = Py_TYPE(value);
    return type == rules->keyword || type == rules->symbol || type == &PyUnicode_Type;
}

enum { A_TABLE, A_NUMBER, AN_OBJECT, A_TUPLE, A_SET, A_DICT, A_TYPE, A_RECORD };

/* `size` is that of a tuple, or -1 for any; or the count of a record's slots. */
#define FIELD(name, sort, size) {#name, offsetof(Rules, name), sort, size}
static const struct RuleField {
    const char *name;
    size_t offset;
    int sort, size;
} rule_fields[] = {
    FIELD(kinds, A_TABLE, 0),          FIELD(inner_kinds, A_TABLE, 0),
    FIELD(traits, A_TABLE, 0),         FIELD(folded, A_TABLE, 0),
    FIELD(closers, A_TABLE, 0),        FIELD(shapes, A_TABLE, 0),
    FIELD(escapes, A_TABLE, 0),        FIELD(integers, A_NUMBER, 0),
    FIELD(decimals, A_NUMBER, 0),      FIELD(padding, A_NUMBER, 0),
    FIELD(names, A_NUMBER, 0),         FIELD(keywords, A_NUMBER, 0),
    FIELD(backslashes, A_NUMBER, 0),   FIELD(doubled, A_NUMBER, 0),
    FIELD(folds_newlines, A_NUMBER, 0), FIELD(as_bytes, A_NUMBER, 0),
    FIELD(max_depth, A_NUMBER, 0),     FIELD(max_bytes, A_NUMBER, 0),
    FIELD(max_number_length, A_NUMBER, 0), FIELD(slots, AN_OBJECT, 0),
    FIELD(builders, A_TUPLE, 256),     FIELD(words, A_TUPLE, -1),
    FIELD(macros, A_TUPLE, 128),       FIELD(constants, A_SET, 0),
    FIELD(shareable, A_SET, 0),        FIELD(stops, A_TUPLE, STOP_COUNT),
    FIELD(skip, AN_OBJECT, 0),         FIELD(eof, AN_OBJECT, 0),
    FIELD(dot_symbol, AN_OBJECT, 0),   FIELD(wants_datum, AN_OBJECT, 0),
    FIELD(atom, AN_OBJECT, 0),         FIELD(shortcut, AN_OBJECT, 0),
    FIELD(string, AN_OBJECT, 0),       FIELD(fresh, AN_OBJECT, 0),
    FIELD(built, AN_OBJECT, 0),        FIELD(symbol, A_TYPE, 0),
    FIELD(keyword, A_TYPE, 0),         FIELD(tag_name, A_TYPE, 0),
    FIELD(tagged, A_RECORD, 2),        FIELD(span, A_TYPE, 0),
    FIELD(vector, A_RECORD, 1),        FIELD(dotted, A_RECORD, 2),
    FIELD(syntax, A_RECORD, 3),        FIELD(decimal_type, A_TYPE, 0),
    FIELD(tags, A_DICT, 0),            FIELD(tag_tokens, A_DICT, 0),
};
#undef FIELD

static int
is_tuple_of(PyObject *object, Py_ssize_t size)
{
    return PyTuple_Check(object) && (size < 0 || PyTuple_GET_SIZE(object) == size);
}

/* Whether `value` is of the right sort for `field`. If it is, it has been stored. */
static int
store_field(Rules *self, const struct RuleField *field, PyObject *value)
{
    void *place = (char *)self + field->offset;
    switch (field->sort) {
    case A_TABLE:
        return PyBytes_Check(value) && PyBytes_GET_SIZE(value) == 256
               && memcpy(place, PyBytes_AS_STRING(value), 256);
    case A_NUMBER:
        *(long long *)place = PyLong_AsLongLong(value);
        return !PyErr_Occurred();
    case A_RECORD:
        return describe_record(place, value, field->size) == 0;
    }
    memcpy(place, &value, sizeof value);
    return field->sort == A_TUPLE  ? is_tuple_of(value, field->size)
           : field->sort == A_SET  ? PyFrozenSet_Check(value)
           : field->sort == A_DICT ? PyDict_CheckExact(value)
           : field->sort == A_TYPE ? PyType_Check(value)
                                   : 1;
}

static int
tag_row_is_sound(PyObject *row)
{
    PyObject *uuid = is_tuple_of(row, TAG_ROW_SIZE) ? PyTuple_GET_ITEM(row, TAG_UUID) : NULL;
    if (uuid == NULL || uuid == Py_None) {
        return uuid != NULL;
    }
    return is_tuple_of(uuid, 4) && PyType_Check(PyTuple_GET_ITEM(uuid, 0))
           && ((PyTypeObject *)PyTuple_GET_ITEM(uuid, 0))->tp_new == PyBaseObject_Type.tp_new;
}

/* What the scanner takes for granted, so that no argument can make it misuse memory. */
static int
rules_are_sound(const Rules *self)
{
    PyTypeObject *name = self->state->types[T_NAME];
    int sound = PyBytes_Check(self->slots) && PyBytes_GET_SIZE(self->slots) == 128 * 256
                && PyType_IsSubtype(self->symbol, name) && PyType_IsSubtype(self->keyword, name)
                && PyType_IsSubtype(self->decimal_type, &PyFloat_Type)
                && PyType_IS_GC(self->syntax.type)
                && is_plain_tuple_type((PyObject *)self->span) && self->padding < 1 << 16
                && !memchr(PyBytes_AS_STRING(self->slots), COROUTINE_SLOT, 128 * 256);
    for (int c = 0; sound && c < 256; c++) {
        PyObject *row = c < 128 ? PyTuple_GET_ITEM(self->macros, c) : Py_None;
        sound = ((self->traits[c] & UNUSUAL) || self->folded[c] < 0x80)
                && (self->shapes[c] == AS_COROUTINE) == (c == COROUTINE_SLOT)
                && (self->kinds[c] != OPEN || (c < 128 && self->shapes[c] <= BY_CALL))
                && (row == Py_None || is_tuple_of(row, 1) || is_tuple_of(row, 129));
    }
    for (Py_ssize_t i = 0; sound && i < PyTuple_GET_SIZE(self->words); i++) {
        PyObject *word = PyTuple_GET_ITEM(self->words, i);
        sound = is_tuple_of(word, 3) && PyBytes_Check(PyTuple_GET_ITEM(word, 0));
    }
    PyObject *tag, *tag_row;
    for (Py_ssize_t i = 0; sound && PyDict_Next(self->tags, &i, &tag, &tag_row);) {
        sound = tag_row_is_sound(tag_row);
    }
    return sound;
}

static PyObject *
rules_new(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    if (PyTuple_GET_SIZE(args) || keywords == NULL
        || PyDict_Size(keywords) != Py_ARRAY_LENGTH(rule_fields)) {
        return PyErr_Format(PyExc_TypeError, "Rules takes each of its fields by name");
    }
    Rules *self = (Rules *)type->tp_alloc(type, 0);
    if (self == NULL || (self->fields = PyDict_Copy(keywords)) == NULL) {
        Py_XDECREF(self);
        return NULL;
    }
    self->state = state_of(type);
    const char *wrong = NULL;
    for (size_t i = 0; wrong == NULL && i < Py_ARRAY_LENGTH(rule_fields); i++) {
        PyObject *value = PyDict_GetItemString(self->fields, rule_fields[i].name);
        if (value == NULL || !store_field(self, &rule_fields[i], value)) {
            wrong = rule_fields[i].name;
        }
    }
    if (wrong == NULL && rules_are_sound(self)) {
        return (PyObject *)self;
    }
    Py_DECREF(self);
    return PyErr_Format(PyExc_TypeError, "these rules are not sound: %s",
                        wrong ? wrong : "as a whole");
}

/* The caches hold only atoms, which lead back to no table. */
static int
rules_traverse(PyObject *self, visitproc visit, void *arg)
{
    Py_VISIT(Py_TYPE(self));
    Py_VISIT(((Rules *)self)->fields);
    return 0;
}

static void
rules_dealloc(PyObject *object)
{
    Rules *self = (Rules *)object;
    PyObject_GC_UnTrack(self);
    free_lanes(self->lanes);
    Py_XDECREF(self->fields);
    free_instance(object);
}
