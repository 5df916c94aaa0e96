/* The Python types around the hot loop: Scanner, and Scanning, which iterates over one. */

/* Few enough that making a batch does not set off the garbage collector. */
#define LISTS_IN_BATCH 320

static PyObject *after_name;

static int
check_ready(const Scanner *self)
{
    if (self->rules == NULL || self->busy) {
        PyErr_SetString(PyExc_RuntimeError, "the scanner has no rules, or is running");
        return -1;
    }
    return 0;
}

static void
keep_failure(Scanner *self)
{
    PyObject *type, *failure, *traceback;
    PyErr_Fetch(&type, &failure, &traceback);
    PyErr_NormalizeException(&type, &failure, &traceback);
    if (traceback != NULL) {
        PyException_SetTraceback(failure, traceback);
    }
    Py_XDECREF(type);
    Py_XDECREF(traceback);
    Py_XSETREF(self->failure, failure);
}

/* A value, with NO_STOP in `*stop`; or the object for that stop; or NULL after an error. */
static PyObject *
step(Scanner *self, long long room, PyObject *into, int top_level, int *stop)
{
    Py_buffer view;
    /* The view also keeps the table's code from resizing the text under us. */
    if (check_ready(self) < 0 || PyObject_GetBuffer(self->data, &view, PyBUF_SIMPLE) < 0) {
        return NULL;
    }
    if (self->base < 0 || self->pos < self->base || self->end < self->pos
        || self->end - self->base > view.len) {
        PyBuffer_Release(&view);
        PyErr_SetString(PyExc_RuntimeError, "the scanner's window is outside its text");
        return NULL;
    }
    PyObject *value = NULL;
    self->busy = 1;
    *stop = scan_text(self, view.buf, room, into, top_level, &value);
    if (*stop == FAILED) {
        keep_failure(self);
    }
    else if (top_level && self->pos - self->start > self->max_bytes) {
        *stop = TOO_LONG;
        Py_CLEAR(value);
    }
    if (self->lists.depth == 0) {
        settle_lists(&self->lists);
    }
    self->busy = 0;
    PyBuffer_Release(&view);
    return *stop == NO_STOP ? value : Py_NewRef(PyTuple_GET_ITEM(self->rules->stops, *stop));
}

static inline PyObject *
scan(Scanner *self, int *stop)
{
    if ((self->held || self->busy) && self->rules != NULL) {
        *stop = HELD;
        return Py_NewRef(PyTuple_GET_ITEM(self->rules->stops, HELD));
    }
    PyObject *value;
    int hopped;
    while ((value = step(self, self->max_depth, NULL, 1, stop)) != NULL && *stop == END
           && (hopped = hop(self)) != 0) {
        Py_DECREF(value);
        if (hopped < 0) {
            return NULL;
        }
    }
    if (value != NULL && *stop == NO_STOP) {
        self->span_start = self->start;
        self->span_end = self->pos;
    }
    return value;
}

static PyObject *
scanner_scan(PyObject *self, PyObject *Py_UNUSED(nothing))
{
    int stop;
    return scan((Scanner *)self, &stop);
}

static PyObject *
scanner_scan_many(PyObject *object, PyObject *args)
{
    Scanner *self = (Scanner *)object;
    PyObject *batch;
    long long size, first = self->pos;
    if (!PyArg_ParseTuple(args, "O!L", &PyList_Type, &batch, &size)) {
        return NULL;
    }
    self->closed = 0;
    while (self->pos - first < size && self->closed < LISTS_IN_BATCH) {
        int stop;
        PyObject *value = scan(self, &stop);
        if (value == NULL || stop != NO_STOP) {
            return value;
        }
        int status = PyList_Append(batch, value);
        Py_DECREF(value);
        if (status < 0) {
            return NULL;
        }
    }
    Py_RETURN_NONE;
}

static PyObject *
scanner_step(PyObject *self, PyObject *args)
{
    long long room;
    PyObject *into;
    int top_level, stop;
    if (!PyArg_ParseTuple(args, "LOp", &room, &into, &top_level)) {
        return NULL;
    }
    return step((Scanner *)self, room, into == Py_None ? NULL : into, top_level, &stop);
}

static PyObject *
scanner_take_open(PyObject *object, PyObject *Py_UNUSED(nothing))
{
    Scanner *self = (Scanner *)object;
    Lists *lists = &self->lists;
    if (check_ready(self) < 0) {
        return NULL;
    }
    self->busy = 1; /* an allocation can run finalizers */
    PyObject *open = PyList_New(lists->depth);
    while (lists->depth > 0) {
        Opened opened = lists->opened[--lists->depth];
        PyObject *items = open == NULL ? NULL : take_items(&lists->values, opened.first);
        PyObject *entry = items == NULL ? NULL
                         : Py_BuildValue("LNnL", opened.mark, items, opened.undotted, opened.dot);
        if (entry == NULL) {
            Py_CLEAR(open);
        }
        else {
            PyList_SET_ITEM(open, lists->depth, entry);
        }
    }
    pop_to(&lists->values, 0);
    settle_lists(lists);
    self->scanned = self->busy = 0;
    return open;
}

static PyObject *
scanner_use(PyObject *object, PyObject *rules)
{
    Scanner *self = (Scanner *)object;
    if (!Py_IS_TYPE(rules, &RulesType) || self->busy) {
        PyErr_SetString(PyExc_RuntimeError, "expected Rules, for a scanner that is not running");
        return NULL;
    }
    Py_XSETREF(self->rules, (Rules *)Py_NewRef(rules));
    Py_RETURN_NONE;
}

static PyObject *
scanner_allow_hops(PyObject *object, PyObject *args)
{
    Scanner *self = (Scanner *)object;
    PyObject *openers, *inbox;
    if (!PyArg_ParseTuple(args, "iSY", &self->framing, &openers, &inbox)) {
        return NULL;
    }
    if (inbox == self->data) {
        return PyErr_Format(PyExc_ValueError, "the inbox cannot be the buffer");
    }
    Py_XSETREF(self->openers, Py_NewRef(openers));
    Py_XSETREF(self->inbox, Py_NewRef(inbox));
    Py_RETURN_NONE;
}

static PyObject *
scanner_begun(PyObject *self, void *Py_UNUSED(closure))
{
    return PyBool_FromLong(((Scanner *)self)->lists.depth || ((Scanner *)self)->scanned);
}

static PyObject *
scanner_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords))
{
    PyObject *data;
    long long max_depth, max_bytes, max_number_length;
    if (!PyArg_ParseTuple(args, "YLLL", &data, &max_depth, &max_bytes, &max_number_length)) {
        return NULL;
    }
    Scanner *self = (Scanner *)type->tp_alloc(type, 0);
    if (self != NULL) {
        self->data = Py_NewRef(data);
        self->max_depth = max_depth;
        self->max_bytes = max_bytes;
        self->max_number_length = max_number_length;
        self->span_start = self->span_end = self->frame_start = -1;
    }
    return (PyObject *)self;
}

static int
scanner_traverse(PyObject *object, visitproc visit, void *arg)
{
    Scanner *self = (Scanner *)object;
    Py_VISIT(self->rules);
    Py_VISIT(self->failure);
    return 0;
}

static void
scanner_dealloc(PyObject *object)
{
    Scanner *self = (Scanner *)object;
    PyObject_GC_UnTrack(self);
    free_lists(&self->lists);
    Py_XDECREF(self->data);
    Py_XDECREF(self->openers);
    Py_XDECREF(self->inbox);
    Py_XDECREF(self->rules);
    Py_XDECREF(self->failure);
    Py_TYPE(self)->tp_free(self);
}

#define FIELD(name, type, flags) {#name, type, offsetof(Scanner, name), flags, NULL}
static PyMemberDef scanner_members[] = {
    FIELD(base, T_LONGLONG, 0),     FIELD(pos, T_LONGLONG, 0),
    FIELD(end, T_LONGLONG, 0),      FIELD(start, T_LONGLONG, 0),
    FIELD(token, T_LONGLONG, 0),    FIELD(span_start, T_LONGLONG, 0),
    FIELD(span_end, T_LONGLONG, 0), FIELD(final, T_BOOL, 0),
    FIELD(held, T_BOOL, 0),         FIELD(busy, T_BOOL, READONLY),
    FIELD(failure, T_OBJECT, 0),    FIELD(frame_start, T_LONGLONG, 0),
    {NULL},
};
#undef FIELD

static PyTypeObject ScannerType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "streamread.core._cscanner.Scanner",
    .tp_basicsize = sizeof(Scanner),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC,
    .tp_new = scanner_new,
    .tp_traverse = scanner_traverse,
    .tp_dealloc = scanner_dealloc,
    .tp_members = scanner_members,
    .tp_getset = (PyGetSetDef[]){{"begun", scanner_begun, NULL, NULL, NULL}, {NULL}},
    .tp_methods = (PyMethodDef[]){
        {"scan", scanner_scan, METH_NOARGS, NULL},
        {"scan_many", scanner_scan_many, METH_VARARGS, NULL},
        {"step", scanner_step, METH_VARARGS, NULL},
        {"take_open", scanner_take_open, METH_NOARGS, NULL},
        {"allow_hops", scanner_allow_hops, METH_VARARGS, NULL},
        {"use", scanner_use, METH_O, NULL},
        {NULL},
    },
};

typedef struct {
    PyObject_HEAD
    PyObject *scanner;
} Scanning;

static PyObject *
scanning_next(PyObject *self)
{
    PyObject *scanner = ((Scanning *)self)->scanner;
    if (scanner == NULL || !Py_IS_TYPE(scanner, &ScannerType)) {
        PyErr_SetString(PyExc_TypeError, "_scanner is not a Scanner");
        return NULL;
    }
    int stop;
    Py_INCREF(scanner);
    PyObject *value = scan((Scanner *)scanner, &stop);
    Py_DECREF(scanner);
    if (value != NULL && stop != NO_STOP) {
        Py_SETREF(value, PyObject_CallMethodOneArg(self, after_name, value));
    }
    return value;
}

static int
scanning_traverse(PyObject *self, visitproc visit, void *arg)
{
    Py_VISIT(((Scanning *)self)->scanner);
    return 0;
}

static void
scanning_dealloc(PyObject *self)
{
    PyObject_GC_UnTrack(self);
    Py_XDECREF(((Scanning *)self)->scanner);
    Py_TYPE(self)->tp_free(self);
}

static PyTypeObject ScanningType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "streamread.core._cscanner.Scanning",
    .tp_basicsize = sizeof(Scanning),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_GC,
    .tp_new = PyType_GenericNew,
    .tp_traverse = scanning_traverse,
    .tp_dealloc = scanning_dealloc,
    .tp_iter = PyObject_SelfIter,
    .tp_iternext = scanning_next,
    .tp_members = (PyMemberDef[]){
        {"_scanner", T_OBJECT_EX, offsetof(Scanning, scanner), 0, NULL},
        {NULL},
    },
};
