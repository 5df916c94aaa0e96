/* Tokens to values: from the cache, else as a plain name, else by asking Python. */

#define KEY_BYTES ((Py_ssize_t)sizeof(Key))

static inline uint64_t
load_word(const byte *p)
{
    uint64_t word;
    memcpy(&word, p, sizeof word);
    return word;
}

/* The key of a token shorter than a key, in text that may be read up to `end`. */
static inline Key
key_of(const byte *token, Py_ssize_t size, const byte *end)
{
    static const union {
        byte bytes[2 * sizeof(Key)];
        uint64_t words[2 * KEY_WORDS];
    } masks = {.words = {UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX}};
    byte padded[sizeof(Key)];
    if (end - token < KEY_BYTES) {
        memset(padded, 0, sizeof padded);
        token = memcpy(padded, token, size);
    }
    Key key;
    for (int i = 0; i < KEY_WORDS; i++) {
        key.words[i] = load_word(token + 8 * i) & load_word(masks.bytes + KEY_BYTES - size + 8 * i);
    }
    key.words[KEY_WORDS - 1] |= (uint64_t)size << (PY_LITTLE_ENDIAN ? 56 : 0);
    return key;
}

static inline int
holds(const Entry *entry, Key key)
{
    const uint64_t *words = entry->key.words;
    return !((words[0] ^ key.words[0]) | (words[1] ^ key.words[1]) | (words[2] ^ key.words[2])
             | (words[3] ^ key.words[3]));
}

/* The two entries where `key` may be, the newer first. */
static inline Entry *
entries_for(const Rules *rules, Key key)
{
    uint64_t mixed = key.words[0] + 31 * key.words[1] + 127 * key.words[2] + key.words[3];
    return rules->cache + 2 * ((mixed * 0x9E3779B97F4A7C15u) >> (65 - CACHE_BITS));
}

/* A symbol or keyword, if nothing in the table could make the token anything else.
 * Otherwise NULL, perhaps with no error. */
static PyObject *
plain_name(const Rules *rules, const byte *token, Py_ssize_t size)
{
    int is_keyword = rules->keywords && token[0] == ':' && size > 1;
    int traits = is_keyword ? rules->traits[':'] & ~UNUSUAL : 0;
    for (Py_ssize_t i = is_keyword; i < size; i++) {
        traits |= rules->traits[token[i]];
    }
    int may_be_number = (rules->traits[token[0]] & STARTS_NUMBER) && !(traits & NOT_IN_NUMBER);
    if ((traits & UNUSUAL) || may_be_number) {
        return NULL;
    }
    PyObject *text = PyUnicode_New(size - is_keyword, 0x7F);
    if (text == NULL) {
        return NULL;
    }
    Py_UCS1 *letters = PyUnicode_1BYTE_DATA(text);
    for (Py_ssize_t i = is_keyword; i < size; i++) {
        *letters++ = rules->folded[token[i]];
    }
    if (PySet_GET_SIZE(rules->constants) && PySet_Contains(rules->constants, text) != 0) {
        Py_DECREF(text);
        return NULL;
    }
    return make_name(is_keyword ? rules->keyword : rules->symbol, text);
}

static PyObject *
new_atom(const Rules *rules, const byte *token, Py_ssize_t size, long long max_number_length,
         int by_shortcut)
{
    if (by_shortcut) {
        return PyObject_CallFunction(rules->shortcut, "y#L", token, size, max_number_length);
    }
    PyObject *value = plain_name(rules, token, size);
    if (value != NULL || PyErr_Occurred()) {
        return value;
    }
    return PyObject_CallFunction(rules->atom, "y#L", token, size, max_number_length);
}

/* Ellipsis stands in the cache for an empty list, such as NIL, which is made anew each time. */
static int
remember(const Rules *rules, Key key, PyObject *value)
{
    if (PyList_CheckExact(value) && PyList_GET_SIZE(value) == 0) {
        value = Py_Ellipsis;
    }
    else if (Py_TYPE(value) != rules->symbol) {
        int shareable = PySet_Contains(rules->shareable, (PyObject *)Py_TYPE(value));
        if (shareable <= 0) {
            return shareable;
        }
    }
    Entry *entries = entries_for(rules, key);
    PyObject *evicted = entries[1].value;
    entries[1] = entries[0];
    entries[0] = (Entry){key, Py_NewRef(value)};
    Py_XDECREF(evicted);
    return 0;
}

static inline PyObject *
atom_value(const Rules *rules, const byte *token, Py_ssize_t size, const byte *end,
           long long max_number_length, int by_shortcut)
{
    if (size >= KEY_BYTES || size > max_number_length) {
        return new_atom(rules, token, size, max_number_length, by_shortcut);
    }
    Key key = key_of(token, size, end);
    const Entry *entry = entries_for(rules, key);
    if (holds(entry, key) || holds(++entry, key)) {
        return entry->value == Py_Ellipsis ? PyList_New(0) : Py_NewRef(entry->value);
    }
    PyObject *value = new_atom(rules, token, size, max_number_length, by_shortcut);
    if (value != NULL && remember(rules, key, value) < 0) {
        Py_CLEAR(value);
    }
    return value;
}
