/* A style's rules: how its usual values are written. write/rules.py describes each field. */

#pragma once

#include "output.h"
#include "portable.h"

#include <datetime.h>
#include <stdbool.h>
#include <string.h>

/* The values of `type` are written between `opener` and `closer`. With no `type`, none is. */
typedef struct {
    PyObject *type;
    Snippet opener, middle, closer;
} Rule;

/* The bits of `NameRule.places`. */
enum { MAY_BEGIN = 1, MAY_FOLLOW = 2, BEGINS_RESERVED = 4 };

typedef struct {
    PyObject *type;
    Snippet opener, closer;
    /* By ASCII character: where it may stand in a name that needs no quoting. */
    unsigned char places[128];
    /* A frozenset of the names that fit `places`, and yet are not written so. */
    PyObject *reserved;
    /* For each of their lengths, the bit with that number modulo 16. */
    Py_ssize_t reserved_lengths;
    /* The style's dict of the names that it has written. */
    PyObject *known;
} NameRule;

/* Every object here is borrowed from the named tuple that the rules were taken from. */
typedef struct {
    PyObject *write, *check_tail, *refuse_repeat, *refuse_stand_in, *margin_and_kept;
    PyObject *adapters, *constants, *marks, *dotted_type;
    bool labels;
    Py_ssize_t deepest_stand_in, long_atom, repeat_budget, repeat_allowance;
    Snippet separator;
    Rule integer, floating, float_subclass, string, list, empty_list, tuple, vector, dotted, dict;
    Rule set, frozenset, instant, uuid;
    /* The interface of the datetime module, if there is a rule for instants. */
    const PyDateTime_CAPI *dates;
    NameRule symbol, keyword;
    /* By ASCII character: its text inside a string. It is empty if only Python can tell. */
    Snippet in_string[128];
    /* The printable characters that `in_string` changes, if there are at most two. */
    bool few_escapes;
    unsigned char escaped[2];
} Rules;

/* The field `name` of a named tuple, borrowed from it, or NULL after an error. */
static PyObject *
field_of(PyObject *tuple, const char *name, PyTypeObject *type)
{
    PyObject *value = PyErr_Occurred() ? NULL : PyObject_GetAttrString(tuple, name);
    if (value == NULL) {
        return NULL;
    }
    bool is_item = false;
    for (Py_ssize_t index = 0; PyTuple_Check(tuple) && index < PyTuple_GET_SIZE(tuple); index++) {
        is_item |= PyTuple_GET_ITEM(tuple, index) == value;
    }
    bool fits = is_item && (type == NULL || PyObject_TypeCheck(value, type));
    Py_DECREF(value);
    return fits ? value : PyErr_Format(PyExc_TypeError, "the field %s has the wrong type", name);
}

static void
take_snippet(Snippet *snippet, PyObject *text)
{
    if (text == NULL) {
        return;
    }
    if (!PyUnicode_Check(text) || !PyUnicode_IS_ASCII(text)
        || PyUnicode_GET_LENGTH(text) > (Py_ssize_t)sizeof snippet->bytes) {
        PyErr_SetString(PyExc_ValueError, "a snippet must be a short ASCII str");
        return;
    }
    snippet->size = (unsigned char)PyUnicode_GET_LENGTH(text);
    memcpy(snippet->bytes, PyUnicode_DATA(text), snippet->size);
}

static Py_ssize_t
take_size(PyObject *owner, const char *name)
{
    PyObject *number = field_of(owner, name, &PyLong_Type);
    return number ? PyLong_AsSsize_t(number) : -1;
}

static void
take_rule(Rule *rule, PyObject *owner, const char *name, PyObject *type)
{
    PyObject *given = field_of(owner, name, NULL);
    if (given != NULL && given != Py_None) {
        rule->type = type;
        take_snippet(&rule->opener, field_of(given, "opener", NULL));
        take_snippet(&rule->middle, field_of(given, "middle", NULL));
        take_snippet(&rule->closer, field_of(given, "closer", NULL));
    }
}

static void
mark_places(NameRule *rule, PyObject *characters, unsigned char place)
{
    for (Py_ssize_t index = 0; characters && index < PyUnicode_GET_LENGTH(characters); index++) {
        Py_UCS4 code = PyUnicode_READ_CHAR(characters, index);
        if (code < 128) {
            rule->places[code] |= place;
        }
    }
}

static void
take_name_rule(NameRule *rule, PyObject *owner, const char *name)
{
    PyObject *given = field_of(owner, name, NULL);
    rule->type = field_of(given, "kind", &PyType_Type);
    rule->known = field_of(given, "known", &PyDict_Type);
    rule->reserved = field_of(given, "reserved", &PyFrozenSet_Type);
    rule->reserved_lengths = take_size(given, "reserved_lengths");
    take_snippet(&rule->opener, field_of(given, "opener", NULL));
    take_snippet(&rule->closer, field_of(given, "closer", NULL));
    mark_places(rule, field_of(given, "first", &PyUnicode_Type), MAY_BEGIN);
    mark_places(rule, field_of(given, "following", &PyUnicode_Type), MAY_FOLLOW);
    mark_places(rule, field_of(given, "reserved_initials", &PyUnicode_Type), BEGINS_RESERVED);
}

static void
take_string_characters(Rules *rules, PyObject *texts)
{
    int escapes = 0;
    for (int code = 0; texts && code < Py_MIN(128, PyTuple_GET_SIZE(texts)); code++) {
        take_snippet(&rules->in_string[code], PyTuple_GET_ITEM(texts, code));
    }
    for (int code = ' '; code <= '~'; code++) {
        const Snippet *text = &rules->in_string[code];
        if (text->size != 1 || text->bytes[0] != code) {
            rules->escaped[escapes++ % 2] = (unsigned char)code;
        }
    }
    rules->few_escapes = escapes <= 2;
}

/* Only a table that writes instants has loaded their module, so no other may ask for it. */
static void
take_instant_rule(Rules *rules, PyObject *owner)
{
    (void)PyDateTimeAPI; /* the header's variable would be shared between interpreters */
    PyObject *given = field_of(owner, "instant", NULL);
    if (given != NULL && given != Py_None) {
        rules->dates = PyCapsule_Import(PyDateTime_CAPSULE_NAME, 0);
    }
    if (rules->dates != NULL) {
        take_rule(&rules->instant, owner, "instant", (PyObject *)rules->dates->DateTimeType);
    }
}

/* Fills `rules`, which is all zeros. After one step has failed, the others do nothing. */
static int
take_rules(Rules *rules, PyObject *owner)
{
    rules->write = field_of(owner, "write", NULL);
    rules->check_tail = field_of(owner, "check_tail", NULL);
    rules->refuse_repeat = field_of(owner, "refuse_repeat", NULL);
    rules->refuse_stand_in = field_of(owner, "refuse_stand_in", NULL);
    rules->margin_and_kept = field_of(owner, "margin_and_kept", NULL);
    rules->adapters = field_of(owner, "adapters", &PyDict_Type);
    rules->constants = field_of(owner, "constants", &PyDict_Type);
    rules->marks = field_of(owner, "marks", &PyFrozenSet_Type);
    rules->dotted_type = field_of(owner, "dotted_type", &PyType_Type);
    rules->labels = field_of(owner, "labels", &PyBool_Type) == Py_True;
    rules->deepest_stand_in = take_size(owner, "deepest_stand_in");
    rules->long_atom = take_size(owner, "long_atom");
    rules->repeat_budget = take_size(owner, "repeat_budget");
    rules->repeat_allowance = take_size(owner, "repeat_allowance");
    take_snippet(&rules->separator, field_of(owner, "separator", NULL));
    take_rule(&rules->integer, owner, "integer", (PyObject *)&PyLong_Type);
    take_rule(&rules->floating, owner, "floating", (PyObject *)&PyFloat_Type);
    take_rule(&rules->float_subclass, owner, "float_subclass",
              field_of(owner, "float_subclass_type", &PyType_Type));
    take_rule(&rules->string, owner, "string", (PyObject *)&PyUnicode_Type);
    take_rule(&rules->list, owner, "list", (PyObject *)&PyList_Type);
    take_rule(&rules->empty_list, owner, "empty_list", (PyObject *)&PyList_Type);
    take_rule(&rules->tuple, owner, "tuple", (PyObject *)&PyTuple_Type);
    take_rule(&rules->dict, owner, "dict", (PyObject *)&PyDict_Type);
    take_rule(&rules->vector, owner, "vector", field_of(owner, "vector_type", &PyType_Type));
    take_rule(&rules->dotted, owner, "dotted", rules->dotted_type);
    take_rule(&rules->set, owner, "set", (PyObject *)&PySet_Type);
    take_rule(&rules->frozenset, owner, "frozenset", (PyObject *)&PyFrozenSet_Type);
    take_rule(&rules->uuid, owner, "uuid", field_of(owner, "uuid_type", &PyType_Type));
    take_instant_rule(rules, owner);
    take_name_rule(&rules->symbol, owner, "symbol");
    take_name_rule(&rules->keyword, owner, "keyword");
    take_string_characters(rules, field_of(owner, "in_string", &PyTuple_Type));
    return PyErr_Occurred() ? -1 : 0;
}
