/* The text of a macro or an escape, where the table says what that would do. */

/* The slot for the macro at `p`, or 0 if Python must run it. */
static inline int
slot_at(const Rules *rules, const byte *p, const byte *end)
{
    return *p < 128 && p + 1 < end ? rules->slots[*p * 256 + p[1]] : 0;
}

/* The end of the token that goes on at `p`, or NULL unless it is whole, plain and not empty. */
static const byte *
plain_token_end(const Rules *rules, const byte *p, const byte *end)
{
    const byte *q = p;
    while (q < end && rules->inner_kinds[*q] <= LEADING) {
        q++;
    }
    return q == p || q == end || rules->inner_kinds[*q] == ESCAPING ? NULL : q;
}

/* The same for text that ends with `closer`, and may hold spaces. */
static const byte *
enclosed_end(const Rules *rules, const byte *p, const byte *end, byte closer)
{
    while (p < end && *p != closer && (rules->inner_kinds[*p] <= LEADING || *p == ' ')) {
        p++;
    }
    return p < end && *p == closer ? p + 1 : NULL;
}

/* The same for a name with parts that are enclosed by one escape character, such as :|a b|. */
static const byte *
escaped_name_end(const Rules *rules, const byte *p, const byte *end)
{
    const byte *escape = NULL;
    while (p != NULL && p < end && rules->inner_kinds[*p] <= ESCAPING) {
        if (rules->inner_kinds[*p] != ESCAPING) {
            p++;
        }
        else if (slot_at(rules, p, end) && (escape == NULL || *escape == *p)) {
            escape = p;
            p = enclosed_end(rules, p + 1, end, *p);
        }
        else {
            return NULL;
        }
    }
    return p == end ? NULL : p;
}

/* Reads the token from `*cursor` to `token_end`, which may be NULL, if Python knows its value. */
static int
read_shortcut(const Rules *rules, const byte **cursor, const byte *token_end, const byte *end,
              long long max_number_length, PyObject **value)
{
    if (token_end == NULL) {
        return OTHER;
    }
    *value = atom_value(rules, *cursor, token_end - *cursor, end, max_number_length, 1);
    if (*value == PyTuple_GET_ITEM(rules->stops, OTHER)) {
        Py_CLEAR(*value);
        return OTHER;
    }
    *cursor = token_end;
    return *value == NULL ? FAILED : NO_STOP;
}

/* Whether the innermost open thing takes just one datum. */
static inline int
awaits_datum(const Rules *rules, const Lists *lists)
{
    return lists->depth && rules->shapes[lists->opened[lists->depth - 1].opener] >= AS_QUOTE;
}

/* The innermost quote or tag around `value`. Takes over the reference, also on failure. */
static PyObject *
wrapped_value(const Rules *rules, Lists *lists, PyObject *value)
{
    Opened opened = lists->opened[--lists->depth];
    PyObject *builder = PyTuple_GET_ITEM(rules->builders, opened.opener), *wrapped = NULL;
    if (rules->shapes[opened.opener] != AS_QUOTE) {
        if (push(&lists->values, value) == 0) {
            wrapped = built_value(rules, &lists->values, opened); /* from the tag and `value` */
        }
        pop_to(&lists->values, opened.first);
    }
    else if ((wrapped = PyList_New(2)) != NULL) {
        PyList_SET_ITEM(wrapped, 0, Py_NewRef(builder));
        PyList_SET_ITEM(wrapped, 1, value);
    }
    else {
        Py_DECREF(value);
    }
    return wrapped;
}

/* Reads the macro at `*cursor`, whose mark is `mark`. It gives a value, or else opens something. */
static int
read_prefixed(const Rules *rules, Lists *lists, const byte **cursor, const byte *end,
              long long mark, long long max_number_length, PyObject **value)
{
    const byte *const token = *cursor;
    const int slot = slot_at(rules, token, end);
    const byte *p = token + (slot >= FIRST_DISPATCH_SLOT ? 2 : 1);
    PyObject *tag = NULL;
    if (slot == 0) {
        return OTHER;
    }
    if (rules->shapes[slot] == AS_SHORTCUT) {
        const byte closer = rules->closers[slot];
        p = closer ? enclosed_end(rules, p, end, closer) : plain_token_end(rules, p, end);
        int stop = read_shortcut(rules, cursor, p, end, max_number_length, value);
        if (stop != NO_STOP || !Py_IS_TYPE(*value, rules->tag_name)) {
            return stop;
        }
        tag = *value;
        *value = NULL;
    }
    *cursor = p;
    if (open_list(lists, mark, slot) < 0) {
        Py_XDECREF(tag);
        return FAILED;
    }
    lists->opened[lists->depth - 1].dot = mark + (p - token);
    if (tag != NULL && push(&lists->values, tag) < 0) {
        lists->depth--;
        return FAILED;
    }
    return NO_STOP;
}
