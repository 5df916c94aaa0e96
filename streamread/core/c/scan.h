/* The hot loop. scanner.py describes the fields and the stops. */

typedef struct {
    PyObject_HEAD
    PyObject *data, *failure;
    Rules *rules;
    long long max_depth, max_bytes, max_number_length;
    long long base, pos, end, start, token, span_start, span_end, frame_start;
    /* For hops.h. With no `inbox`, there are no hops. */
    int framing;
    PyObject *openers, *inbox;
    /* How many bytes of the unfinished token at `pos` are known not to end it. */
    Py_ssize_t scanned;
    /* The lists made for the present batch. */
    size_t closed;
    char final, held, busy;
    Lists lists;
} Scanner;

/* Reads the word at `*cursor`, such as #t. */
static int
read_word(const Rules *rules, const byte **cursor, const byte *end, int final, PyObject **value)
{
    const byte *p = *cursor;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(rules->words); i++) {
        PyObject *pair = PyTuple_GET_ITEM(rules->words, i), *word = PyTuple_GET_ITEM(pair, 0);
        Py_ssize_t size = PyBytes_GET_SIZE(word), here = Py_MIN(size, end - p), same = 0;
        while (same < here && p[same] == (byte)PyBytes_AS_STRING(word)[same]) {
            same++;
        }
        if (same < here) {
            continue;
        }
        if (p + here == end && !final) {
            return MORE;
        }
        if (here == size && (p + size == end || rules->inner_kinds[p[size]] >= BLANK)) {
            *cursor = p + size;
            *value = PyTuple_GET_ITEM(pair, 1);
            *value = PyObject_IS_GC(*value) || PyByteArray_Check(*value) ? PyObject_CallOneArg(rules->fresh, *value) : Py_NewRef(*value);
            return *value ? NO_STOP : FAILED;
        }
    }
    return OTHER;
}

/* Scans `text`, the buffer's bytes, to a stop or else to a value in `*result`. */
static inline int
scan_text(Scanner *self, const byte *text, long long room, PyObject *into, int top_level,
          PyObject **result)
{
    const Rules *const rules = self->rules;
    const byte *const kinds = rules->kinds;
    const long long base = self->base;
    const byte *const end = text + (self->end - base);
    const byte *p = text + (self->pos - base), *token = p, *q;
    Lists *const lists = &self->lists;
    PyObject *const dot = PyTuple_GET_ITEM(rules->stops, DOT);
    Py_ssize_t known = Py_MIN(self->scanned, end - p);
    int stop;
    self->scanned = 0;

#define MARK(pointer) (base + ((pointer) - text))
#define INNERMOST() (text + Py_MAX(lists->opened[lists->depth - 1].mark - base, 0))
#define STOP(why) do { stop = (why); goto stopped; } while (0)
#define WAIT(reached) do { self->scanned = (reached) - p; STOP(MORE); } while (0)

    for (;; known = 0) {
        PyObject *value;
        while (p < end && kinds[*p] == BLANK) {
            p++;
        }
        if (lists->depth == 0 && top_level) {
            self->start = MARK(p);
        }
        if (p == end) {
            STOP(self->final ? END : MORE);
        }
        token = p;
        const int kind = kinds[*p];
        if (kind == PLAIN) {
            if ((byte)(*p - '0') < 10 || *p == '-') {
                value = promised_number(rules, &p, end, self->max_number_length);
                if (value != NULL || PyErr_Occurred()) {
                    goto made;
                }
            }
            for (q = p + (known ? known : 1); q < end && rules->inner_kinds[*q] <= LEADING; q++) {
            }
            if (q == end && !self->final) {
                WAIT(q);
            }
            if (q < end && kinds[*q] == ESCAPING) {
                goto escaped;
            }
            p = q;
            value = atom_value(rules, token, p - token, end, self->max_number_length, 0);
        token_read:
            if (value == rules->skip) {
                goto skipped;
            }
            if (value == dot) {
                Py_DECREF(value);
                if (take_dot(rules, lists, MARK(token))) {
                    continue;
                }
                STOP(DOT);
            }
        }
        else if (kind == OPEN) {
            if (lists->depth >= room) {
                STOP(OTHER);
            }
            if (open_list(lists, MARK(p), *p) < 0) {
                STOP(FAILED);
            }
            p++;
            continue;
        }
        else if (kind == CLOSE) {
            if (lists->depth == 0 || rules->closers[lists->opened[lists->depth - 1].opener] != *p
                || *p == '\0' || !may_close(rules, lists)) {
                STOP(OTHER);
            }
            p++;
            token = INNERMOST();
            value = close_list(rules, lists);
            self->closed++;
            if (value == rules->skip) {
                goto skipped;
            }
        }
        else if (kind == STRING) {
            q = known ? p + known : find_special(p + 1, end, 1);
            int is_plain = !known && q < end && *q == '"' && !rules->doubled;
            if (!is_plain) {
                q = string_end(rules, q, end);
                if (q == end || *q != '"' || (rules->doubled && q + 1 == end && !self->final)) {
                    if (self->final) {
                        STOP(OPEN_STRING);
                    }
                    WAIT(q);
                }
            }
            p = q + 1;
            value = rules->as_bytes ? PyObject_CallFunction(rules->string, "y#", token + 1, q - token - 1) : is_plain ? ascii_string(token + 1, q - token - 1) : string_value(rules, token + 1, q);
        }
        else if (kind == COMMENT) {
            for (q = p + (known ? known : 1); q < end && *q != '\n' && *q != '\r'; q++) {
            }
            if (q == end && !self->final) {
                WAIT(q);
            }
            p = q;
            goto passed;
        }
        else if (kind == ESCAPING) {
        escaped:
            q = escaped_name_end(rules, p, end);
            stop = read_shortcut(rules, &p, q, end, self->max_number_length, &value);
            if (stop != NO_STOP) {
                goto stopped;
            }
        }
        else {
            value = NULL;
            stop = kind == LEADING ? read_word(rules, &p, end, self->final, &value) : OTHER;
            if (stop == MORE) {
                WAIT(end);
            }
            if (stop == OTHER && lists->depth < room) {
                stop = read_prefixed(rules, lists, &p, end, MARK(p), self->max_number_length, &value);
            }
            if (stop != NO_STOP) {
                goto stopped;
            }
            if (value == NULL) {
                continue;
            }
            goto token_read;
        }
    made:
        while (value != NULL && awaits_datum(rules, lists)) {
            token = INNERMOST();
            if ((value = wrapped_value(rules, lists, value)) == rules->skip) {
                goto skipped;
            }
        }
        if (value == NULL) {
            STOP(FAILED);
        }
        if (lists->depth > 0) {
            if (push(&lists->values, value) < 0) {
                STOP(FAILED);
            }
        }
        else if (into != NULL) {
            int status = PyList_Append(into, value);
            Py_DECREF(value);
            if (status < 0) {
                STOP(FAILED);
            }
        }
        else {
            *result = value;
            STOP(NO_STOP);
        }
        continue;
    skipped:
        Py_DECREF(value);
    passed:
        if (p - token > self->max_bytes) {
            STOP(TOO_LONG);
        }
    }

stopped:
    self->pos = MARK(p);
    self->token = MARK(token);
    return stop;

#undef MARK
#undef INNERMOST
#undef STOP
#undef WAIT
}
