/* The open lists. Their items share one stack, so that each list is made at its exact size. */

/* After this many lists in one datum, further ones are hidden from the garbage collector until
 * the datum is whole. They can be in no cycle yet, and walking them again and again would take
 * longer than reading them. */
#define LISTS_IN_VIEW 256
/* Stacks that grew beyond this many slots are given back after the datum. */
#define SLOTS_KEPT 512

static PyObject *items_name;

typedef struct {
    PyObject **slots;
    Py_ssize_t count, capacity;
} Objects;

typedef struct {
    long long mark;
    Py_ssize_t first; /* the index of its first item */
    byte opener;
} Opened;

typedef struct {
    Objects values, hidden;
    Opened *opened;
    Py_ssize_t depth, capacity, made;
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
    lists->opened[lists->depth++] = (Opened){mark, lists->values.count, opener};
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

/* The value of the innermost list, which is closed even after an error. */
static inline PyObject *
close_list(const Rules *rules, Lists *lists)
{
    Opened opened = lists->opened[--lists->depth];
    PyObject *value;
    if (rules->shapes[opened.opener] != AS_LIST) {
        value = built_value(rules, &lists->values, opened);
    }
    else if ((value = take_items(&lists->values, opened.first)) != NULL
             && ++lists->made > LISTS_IN_VIEW) {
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
    lists->hidden.count = lists->made = 0;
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
    if (lists->hidden.count || lists->values.capacity > SLOTS_KEPT || lists->capacity > SLOTS_KEPT) {
        free_lists(lists);
    }
    lists->made = 0;
}
