/* The open lists. Their items share one stack, so that each list is made at its exact size. */

/* Stacks that grew beyond this many slots are given back after the datum. */
#define SLOTS_KEPT 512

/* A longer list after a dot is left to Python, which joins a chain of them in linear time. */
#define LONGEST_TAIL 32

static PyObject *items_name, *tail_name;

typedef struct {
    PyObject **slots;
    Py_ssize_t count, capacity;
} Objects;

/* A list, or a quote mark or tag that waits for its datum. */
typedef struct {
    long long mark, dot;  /* where it and its dot are; for a macro, where its prefix ends */
    Py_ssize_t first;     /* the index of its first item */
    Py_ssize_t undotted;  /* how many items precede the dot; 0 with no dot */
    byte opener;          /* or a macro's slot */
} Opened;

typedef struct {
    Objects values;
    /* Finished lists are hidden from the garbage collector until their datum is whole. They can
     * be in no cycle yet, and walking them again and again would take longer than reading them. */
    Objects hidden;
    Opened *opened;
    Py_ssize_t depth, capacity;
} Lists;

/* `slots` with twice the room, or NULL after an error. */
static void *
grown(void *slots, Py_ssize_t *capacity, size_t slot_size)
{
    Py_ssize_t wanted = *capacity ? 2 * *capacity : 32;
    if ((size_t)wanted > PY_SSIZE_T_MAX / slot_size
        || (slots = PyMem_Realloc(slots, wanted * slot_size)) == NULL) {
        return PyErr_NoMemory();
    }
    *capacity = wanted;
    return slots;
}

/* Takes over the reference to `value`, also on failure. */
static inline int
push(Objects *stack, PyObject *value)
{
    if (stack->count == stack->capacity) {
        PyObject **slots = grown(stack->slots, &stack->capacity, sizeof *slots);
        if (slots == NULL) {
            Py_DECREF(value);
            return -1;
        }
        stack->slots = slots;
    }
    stack->slots[stack->count++] = value;
    return 0;
}

static inline void
pop_to(Objects *stack, Py_ssize_t count)
{
    while (stack->count > count) {
        PyObject *value = stack->slots[--stack->count];
        Py_DECREF(value);
    }
}

static inline int
open_list(Lists *lists, long long mark, byte opener)
{
    if (lists->depth == lists->capacity) {
        Opened *opened = grown(lists->opened, &lists->capacity, sizeof *opened);
        if (opened == NULL) {
            return -1;
        }
        lists->opened = opened;
    }
    lists->opened[lists->depth++] = (Opened){mark, -1, lists->values.count, 0, opener};
    return 0;
}

/* Moves the values from index `first` on into a new list. */
static inline PyObject *
take_items(Objects *values, Py_ssize_t first)
{
    Py_ssize_t size = values->count - first;
    PyObject *list = PyList_New(size);
    if (list != NULL) {
        for (Py_ssize_t i = 0; i < size; i++) {
            PyList_SET_ITEM(list, i, values->slots[first + i]);
        }
        values->count = first;
    }
    return list;
}

/* The dict that `Pairs` promises. Otherwise NULL, perhaps with no error. */
static PyObject *
promised_dict(const Rules *rules, const Objects *values, Py_ssize_t first)
{
    Py_ssize_t size = values->count - first;
    PyObject *dict = size % 2 ? NULL : PyDict_New();
    for (Py_ssize_t i = 0; dict != NULL && i < size; i += 2) {
        PyObject *key = values->slots[first + i];
        PyTypeObject *type = Py_TYPE(key);
        if ((type != rules->keyword && type != rules->symbol && type != &PyUnicode_Type)
            || PyDict_SetItem(dict, key, values->slots[first + i + 1]) < 0
            || PyDict_GET_SIZE(dict) != i / 2 + 1) {
            Py_CLEAR(dict);
        }
    }
    return dict;
}

static PyObject *
built_value(const Rules *rules, Objects *values, Opened opened)
{
    PyObject *builder = PyTuple_GET_ITEM(rules->builders, opened.opener);
    int shape = rules->shapes[opened.opener];
    PyObject *value = shape == AS_PAIRS ? promised_dict(rules, values, opened.first) : NULL;
    if (value != NULL || PyErr_Occurred()) {
        return value;
    }
    PyObject *items = take_items(values, opened.first);
    if (items == NULL) {
        return NULL;
    }
    if (shape == AS_VECTOR) {
        value = ((PyTypeObject *)builder)->tp_alloc((PyTypeObject *)builder, 0);
        if (value != NULL && PyObject_SetAttr(value, items_name, items) < 0) {
            Py_CLEAR(value);
        }
    }
    else {
        value = PyObject_CallOneArg(builder, items);
    }
    Py_DECREF(items);
    return value;
}

/* Notes a dot at `mark`, if the innermost list can take one. */
static int
take_dot(const Rules *rules, Lists *lists, long long mark)
{
    Opened *top = lists->depth ? &lists->opened[lists->depth - 1] : NULL;
    if (top == NULL || rules->shapes[top->opener] != AS_LIST || top->undotted) {
        return 0;
    }
    top->undotted = lists->values.count - top->first;
    top->dot = mark;
    return top->undotted > 0;
}

/* Whether the innermost list has no dot, or just one datum after it that is simple to join. */
static inline int
may_close(const Rules *rules, const Lists *lists)
{
    const Opened *top = &lists->opened[lists->depth - 1];
    if (!top->undotted) {
        return 1;
    }
    PyObject *tail = lists->values.slots[lists->values.count - 1];
    return lists->values.count == top->first + top->undotted + 1 && !Py_IS_TYPE(tail, rules->dotted)
           && !(PyList_CheckExact(tail) && PyList_GET_SIZE(tail) > LONGEST_TAIL);
}

static PyObject *
dotted_value(const Rules *rules, Objects *values, Opened opened)
{
    PyObject *tail = values->slots[--values->count], *value = NULL;
    PyObject *items = take_items(values, opened.first);
    if (items != NULL && PyList_CheckExact(tail)) {
        if (PyList_SetSlice(items, opened.undotted, opened.undotted, tail) == 0) {
            value = Py_NewRef(items);
        }
    }
    else if (items != NULL && (value = rules->dotted->tp_alloc(rules->dotted, 0)) != NULL
             && (PyObject_SetAttr(value, items_name, items) < 0
                 || PyObject_SetAttr(value, tail_name, tail) < 0)) {
        Py_CLEAR(value);
    }
    Py_XDECREF(items);
    Py_DECREF(tail);
    return value;
}

/* The value of the innermost list, which is closed even after an error. */
static inline PyObject *
close_list(const Rules *rules, Lists *lists)
{
    Opened opened = lists->opened[--lists->depth];
    PyObject *value;
    if (opened.undotted) {
        value = dotted_value(rules, &lists->values, opened);
    }
    else if (rules->shapes[opened.opener] != AS_LIST) {
        value = built_value(rules, &lists->values, opened);
    }
    else if ((value = take_items(&lists->values, opened.first)) != NULL) {
        if (push(&lists->hidden, Py_NewRef(value)) < 0) {
            Py_CLEAR(value);
        }
        else {
            PyObject_GC_UnTrack(value);
        }
    }
    pop_to(&lists->values, opened.first);
    return value;
}

static void
reveal_hidden(Lists *lists)
{
    /* Outer lists first: the collector then knows each one to be alive when it comes to it. */
    for (Py_ssize_t i = lists->hidden.count - 1; i >= 0; i--) {
        PyObject_GC_Track(lists->hidden.slots[i]);
        Py_DECREF(lists->hidden.slots[i]);
    }
    lists->hidden.count = 0;
}

static void
free_lists(Lists *lists)
{
    reveal_hidden(lists);
    pop_to(&lists->values, 0);
    PyMem_Free(lists->values.slots);
    PyMem_Free(lists->hidden.slots);
    PyMem_Free(lists->opened);
    *lists = (Lists){0};
}

/* Call whenever no list is open any more. */
static inline void
settle_lists(Lists *lists)
{
    reveal_hidden(lists);
    if (Py_MAX(lists->hidden.capacity, Py_MAX(lists->values.capacity, lists->capacity)) > SLOTS_KEPT) {
        free_lists(lists);
    }
}
