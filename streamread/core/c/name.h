/* The base of Symbol and Keyword: the twin of values.Name, quick to make, hash and compare. */

typedef struct {
    PyObject_HEAD
    PyObject *name; /* always an exact str, so it can be in no cycle */
} Name;

static PyTypeObject NameType;

/* Takes over the reference to `text`, which may be NULL after an error. */
static PyObject *
make_name(PyTypeObject *type, PyObject *text)
{
    if (text == NULL) {
        return NULL;
    }
    Name *self = (Name *)type->tp_alloc(type, 0);
    if (self == NULL) {
        Py_DECREF(text);
        return NULL;
    }
    self->name = text;
    return (PyObject *)self;
}

static PyObject *
name_new(PyTypeObject *type, PyObject *Py_UNUSED(args), PyObject *Py_UNUSED(keywords))
{
    return make_name(type, PyUnicode_New(0, 0));
}

static int
name_init(PyObject *self, PyObject *args, PyObject *keywords)
{
    static char *names[] = {"name", NULL};
    PyObject *text;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "U:Name", names, &text)
        || (text = PyUnicode_FromObject(text)) == NULL) {
        return -1;
    }
    Py_SETREF(((Name *)self)->name, text);
    return 0;
}

static void
name_dealloc(PyObject *self)
{
    Py_XDECREF(((Name *)self)->name);
    Py_TYPE(self)->tp_free(self);
}

static Py_hash_t
name_hash(PyObject *self)
{
    return PyObject_Hash(((Name *)self)->name);
}

static PyObject *
name_compare(PyObject *self, PyObject *other, int op)
{
    if (Py_TYPE(self) != Py_TYPE(other)) {
        if (op == Py_EQ || op == Py_NE || !PyObject_TypeCheck(other, &NameType)) {
            Py_RETURN_NOTIMPLEMENTED;
        }
        int order = PyUnicode_Compare(((Name *)self)->name, ((Name *)other)->name);
        order = order ? order : strcmp(Py_TYPE(self)->tp_name, Py_TYPE(other)->tp_name);
        Py_RETURN_RICHCOMPARE(order, 0, op);
    }
    return PyUnicode_RichCompare(((Name *)self)->name, ((Name *)other)->name, op);
}

static PyMemberDef name_members[] = {
    {"name", T_OBJECT_EX, offsetof(Name, name), READONLY, "The name, as a str."},
    {NULL},
};

static PyTypeObject NameType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "streamread.core._cscanner.Name",
    .tp_doc = "Name(name)\n--\n\nImmutable text that equals only a name of the same class.",
    .tp_basicsize = sizeof(Name),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_new = name_new,
    .tp_init = name_init,
    .tp_dealloc = name_dealloc,
    .tp_hash = name_hash,
    .tp_richcompare = name_compare,
    .tp_members = name_members,
};
