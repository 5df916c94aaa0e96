/* A *hop* moves the window on to the next frame or line, where that one is whole and sound.
 *
 * It only saves the trip to parse/framed_input.py or parse/log_input.py, which do the same for
 * all other frames. Each hop answers 1 if it moved the window, 0 if not, and -1 after an error.
 * The caller has made sure that the window lies inside the buffer.
 */
#pragma once

#include "common.h"
#include "rules.h"
#include "state.h"

/* Beyond this size of the buffer, the input must have its turn to drop old text. */
#define MOST_BUFFERED (512 * 1024)

/* The first LF or CR from `p` on, or NULL. */
static inline const byte *
find_line_end(const byte *p, const byte *end)
{
    /* In short stretches, lest a file with only CRs be searched to its end for each line. */
    for (Py_ssize_t reach; p < end; p += reach) {
        reach = Py_MIN(end - p, 512);
        const byte *lf = memchr(p, '\n', reach), *cr = memchr(p, '\r', lf ? lf - p : reach);
        if (lf != NULL || cr != NULL) {
            return cr ? cr : lf;
        }
    }
    return NULL;
}

/* `p` is the window's end, and `end` is the buffer's. */
static int
hop_to_line(Scanner *self, const byte *p, const byte *end)
{
    const int lead = self->framing == COLUMN1;
    for (const byte *q = p + !lead; (q = find_line_end(q, end)) != NULL; q++) {
        if (!lead
            || (q + 1 < end
                && memchr(PyBytes_AS_STRING(self->openers), q[1],
                          PyBytes_GET_SIZE(self->openers)))) {
            self->frame_start = self->end;
            self->end += q + lead - p;
            return 1;
        }
    }
    return 0;
}

static int
hop_over_nul(Scanner *self, const byte *p, const byte *end)
{
    const byte *q = memchr(p + 1, '\0', end - p - 1);
    if (q != NULL) {
        self->frame_start = self->end;
        self->pos = self->end + 1;
        self->end += q - p;
    }
    return q != NULL;
}

/* The length that a header declares, or -1 if it is no header. */
static long long
declared_length(const byte *header, int framing)
{
    long long length = 0;
    for (int i = 0; i < (framing == HEX6 ? 6 : 4); i++) {
        byte digit = header[i] - '0', letter = (header[i] | 0x20) - 'a';
        if (framing == HEX6 && digit > 9 && letter > 5) {
            return -1;
        }
        length = framing == HEX6 ? length * 16 + (digit > 9 ? letter + 10 : digit)
                                 : length * 256 + header[i];
    }
    return length;
}

/* Removes what hops have taken from the inbox. It is cheaper for many frames at once, and must
 * be done before Python reads the inbox, or asks whether it is empty. */
static int
settle_inbox(Scanner *self)
{
    const Py_ssize_t taken = self->taken;
    self->taken = 0;
    return taken ? PySequence_DelSlice(self->inbox, 0, taken) : 0;
}

/* The header goes into the buffer too, so that counting the text also counts its bytes. */
static int
hop_over_header(Scanner *self)
{
    PyObject *data = self->text->data;
    const Py_ssize_t header_size = self->framing == HEX6 ? 6 : 4;
    const Py_ssize_t buffered = PyByteArray_GET_SIZE(data);
    const Py_ssize_t arrived = PyByteArray_GET_SIZE(self->inbox) - self->taken - header_size;
    const byte *header = (const byte *)PyByteArray_AS_STRING(self->inbox) + self->taken;
    long long length = arrived > 0 ? declared_length(header, self->framing) : 0;
    /* An LF may be the second half of a CRLF that the header splits. */
    if (length <= 0 || length > arrived || length > self->max_bytes
        || buffered + length > MOST_BUFFERED || header[header_size] == '\n') {
        return 0;
    }
    const Py_ssize_t size = header_size + (Py_ssize_t)length;
    if (PyByteArray_Resize(data, buffered + size) < 0) {
        return -1;
    }
    byte *copy = memcpy(PyByteArray_AS_STRING(data) + buffered, header, size);
    if (self->framing == U32BE) {
        memset(copy, 0x80, header_size); /* bytes that are no column and end no line */
    }
    self->frame_start = self->pos = self->end + header_size;
    self->end += size;
    self->taken += size;
    return length == arrived && settle_inbox(self) < 0 ? -1 : 1;
}

/* How many bytes of `line` the prefix `match` takes; or -1, perhaps with no error. */
static Py_ssize_t
prefix_size(const Scanner *self, PyObject *match, PyObject *line)
{
    PyObject *number = PyObject_CallMethodNoArgs(match, self->rules->state->names[N_END]);
    Py_ssize_t size = number ? PyLong_AsSsize_t(number) : -1;
    Py_XDECREF(number);
    if (size > PyUnicode_GET_LENGTH(line)) {
        return -1;
    }
    for (Py_ssize_t i = 0; !PyUnicode_IS_ASCII(line) && i < size; i++) {
        if (PyUnicode_READ_CHAR(line, i) >= 0x80) {
            return -1;
        }
    }
    return size;
}

/* Takes the line that begins at `p` into the window, as `LogInput.widen` does. */
static int
hop_to_log_line(Scanner *self, const byte *p, const byte *end, int at_line_start)
{
    const byte *line_end = find_line_end(p, end);
    const Py_ssize_t length = line_end ? line_end - p : 0;
    const Mark start = self->end;
    if (line_end == NULL || length > self->max_bytes || (length && !at_line_start)) {
        return 0;
    }
    if (is_begun(self) && start - self->start > self->max_bytes) {
        return 0; /* the datum is over its limit already */
    }
    if (length) {
        PyObject *line = PyUnicode_DecodeUTF8((const char *)p, length, "surrogateescape");
        PyObject *match = line ? PyObject_CallOneArg(self->match_prefix, line) : NULL;
        const int begins_frame = match != NULL && match != Py_None;
        Py_ssize_t size = begins_frame && !is_begun(self) ? prefix_size(self, match, line) : -1;
        if (size >= 0) {
            self->frame_start = start;
            self->pos = start + size;
            self->in_prose = 0;
            Py_XSETREF(self->frame_prefix, Py_NewRef(match));
        }
        Py_XDECREF(line);
        Py_XDECREF(match);
        if (size < 0 && (begins_frame || self->framing != UNFRAMED || PyErr_Occurred())) {
            return PyErr_Occurred() ? -1 : 0;
        }
    }
    self->final = length && self->framing == LINE;
    self->end = start + length + !self->final;
    if (self->in_prose) {
        self->pos = self->end;
    }
    return 1;
}

/* After the stop END or MORE, outside any list that the parser holds. */
static inline int
hop(Scanner *self)
{
    if (self->inbox == NULL || (self->final ? is_begun(self) : self->match_prefix == NULL)) {
        return 0;
    }
    const Locator *text = self->text;
    int moved = 0;
    LOCK(self->inbox) /* another thread may be feeding it */
    const byte *bytes = (const byte *)PyByteArray_AS_STRING(text->data);
    const Py_ssize_t size = PyByteArray_GET_SIZE(text->data);
    const Mark index = self->end - text->base;
    if (self->framing == HEX6 || self->framing == U32BE) {
        moved = index == size ? hop_over_header(self) : 0;
    }
    else if (0 <= index && index < size) {
        const byte *p = bytes + index, *end = bytes + size;
        moved = self->match_prefix
                    ? hop_to_log_line(self, p, end, index && (p[-1] == '\n' || p[-1] == '\r'))
                : self->framing == NUL ? hop_over_nul(self, p, end)
                                       : hop_to_line(self, p, end);
    }
    UNLOCK()
    return moved;
}
