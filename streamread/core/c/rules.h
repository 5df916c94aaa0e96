/* One read table's data, and its token cache. rules.py says what each field means. */

enum { PLAIN, LEADING, ESCAPING, BLANK, OPEN, CLOSE, STRING, COMMENT, MACRO };
enum { UNUSUAL = 1, STARTS_NUMBER = 2, NOT_IN_NUMBER = 4, MARKS_EXPONENT = 8 };
enum { AS_LIST, AS_VECTOR, AS_PAIRS, BY_CALL, AS_QUOTE, AS_SHORTCUT };
enum { MORE, END, OPEN_STRING, OTHER, DOT, FAILED, TOO_LONG, HELD, STOP_COUNT };
enum { NO_ESCAPE = 0xFF, FIRST_DISPATCH_SLOT = 160 };

/* What a function answers when it has no stop to report. */
#define NO_STOP (-1)

#define CACHE_BITS 12
#define KEY_WORDS 4

typedef struct {
    uint64_t words[KEY_WORDS]; /* the token, padded with zeros; the last byte is its length */
} Key;

typedef struct {
    Key key;
    PyObject *value;
} Entry;

typedef struct {
    PyObject_HEAD
    byte kinds[256], inner_kinds[256], traits[256], folded[256], closers[256], shapes[256], escapes[256];
    int integers, decimals, backslashes, doubled, folds_newlines, keywords, as_bytes;
    long long padding;
    /* Keeps alive the objects below, which are borrowed from it. */
    PyObject *arguments;
    PyObject *builders, *words, *constants, *shareable, *stops, *skip, *atom, *shortcut, *string, *fresh;
    PyTypeObject *symbol, *keyword, *dotted, *tag_name;
    const byte *slots;
    Entry *cache;
} Rules;

static int
byte_table(PyObject *source, void *table)
{
    if (!PyBytes_Check(source) || PyBytes_GET_SIZE(source) != 256) {
        PyErr_SetString(PyExc_TypeError, "expected 256 bytes");
        return 0;
    }
    memcpy(table, PyBytes_AS_STRING(source), 256);
    return 1;
}

/* What the scanner takes for granted, so that no argument can make it misuse memory. */
static int
rules_are_sound(const Rules *self)
{
    int sound = PyTuple_GET_SIZE(self->builders) == 256
                && PyTuple_GET_SIZE(self->stops) == STOP_COUNT
                && PyType_IsSubtype(self->symbol, &NameType)
                && PyType_IsSubtype(self->keyword, &NameType);
    for (int c = 0; sound && c < 256; c++) {
        PyObject *builder = PyTuple_GET_ITEM(self->builders, c);
        sound = (self->shapes[c] != AS_VECTOR || PyType_Check(builder))
                && ((self->traits[c] & UNUSUAL) || self->folded[c] < 0x80);
    }
    for (Py_ssize_t i = 0; sound && i < PyTuple_GET_SIZE(self->words); i++) {
        PyObject *pair = PyTuple_GET_ITEM(self->words, i);
        sound = PyTuple_Check(pair) && PyTuple_GET_SIZE(pair) == 2
                && PyBytes_Check(PyTuple_GET_ITEM(pair, 0));
    }
    return sound;
}

static PyObject *
rules_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords))
{
    Rules *self = (Rules *)type->tp_alloc(type, 0);
    if (self == NULL) {
        return NULL;
    }
    self->arguments = Py_NewRef(args);
    Py_ssize_t slot_count;
    if (PyArg_ParseTuple(args, "O&O&O&O&O&O&y#ppppppO!O!O!O!O!OOOOO!O!O!O!O&pLO",
                         byte_table, self->kinds, byte_table, self->traits,
                         byte_table, self->folded, byte_table, self->closers,
                         byte_table, self->shapes, byte_table, self->escapes,
                         &self->slots, &slot_count,
                         &self->integers, &self->decimals, &self->backslashes,
                         &self->doubled, &self->folds_newlines, &self->keywords,
                         &PyTuple_Type, &self->builders, &PyTuple_Type, &self->words,
                         &PyFrozenSet_Type, &self->constants, &PyFrozenSet_Type, &self->shareable,
                         &PyTuple_Type, &self->stops, &self->skip,
                         &self->atom, &self->shortcut, &self->string,
                         &PyType_Type, &self->symbol, &PyType_Type, &self->keyword,
                         &PyType_Type, &self->dotted, &PyType_Type, &self->tag_name,
                         byte_table, self->inner_kinds, &self->as_bytes, &self->padding, &self->fresh)) {
        if (slot_count != 128 * 256 || !rules_are_sound(self)) {
            PyErr_SetString(PyExc_TypeError, "these rules are not sound");
        }
        else if ((self->cache = PyMem_Calloc(1 << CACHE_BITS, sizeof(Entry))) == NULL) {
            PyErr_NoMemory();
        }
        else {
            return (PyObject *)self;
        }
    }
    Py_DECREF(self);
    return NULL;
}

/* The cache holds only atoms, which lead back to nothing. */
static int
rules_traverse(PyObject *self, visitproc visit, void *arg)
{
    Py_VISIT(((Rules *)self)->arguments);
    return 0;
}

static void
rules_dealloc(PyObject *object)
{
    Rules *self = (Rules *)object;
    PyObject_GC_UnTrack(self);
    for (int i = 0; self->cache != NULL && i < 1 << CACHE_BITS; i++) {
        Py_XDECREF(self->cache[i].value);
    }
    PyMem_Free(self->cache);
    Py_XDECREF(self->arguments);
    Py_TYPE(self)->tp_free(self);
}

static PyTypeObject RulesType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "streamread.core._cscanner.Rules",
    .tp_basicsize = sizeof(Rules),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC,
    .tp_new = rules_new,
    .tp_traverse = rules_traverse,
    .tp_dealloc = rules_dealloc,
};
