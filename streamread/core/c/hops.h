/* From the end of one frame to the next, where that one is whole and sound. This only saves the
 * trip to input.py, which does the same for all other frames. */

/* The order of `FRAMINGS`. */
enum { LINE, COLUMN1, HEX6, U32BE };

/* Beyond this size of the buffer, input.py must have its turn to drop old text. */
#define MOST_BUFFERED (32 * 1024)

static int
hop_to_line(Scanner *self)
{
    const byte *text = (const byte *)PyByteArray_AS_STRING(self->data);
    const byte *end = text + PyByteArray_GET_SIZE(self->data);
    const int lead = self->framing == COLUMN1;
    const byte *p = text + (self->end - self->base);
    if (p == end) {
        return 0;
    }
    for (p += !lead; p < end; p++) {
        /* In short stretches, lest a file with only CRs be searched to its end for each line. */
        Py_ssize_t reach = Py_MIN(end - p, 512);
        const byte *lf = memchr(p, '\n', reach), *cr = memchr(p, '\r', lf ? lf - p : reach);
        if (lf == NULL && cr == NULL) {
            p += reach - 1;
            continue;
        }
        p = cr ? cr : lf;
        if (!lead
            || (p + 1 < end
                && memchr(PyBytes_AS_STRING(self->openers), p[1], PyBytes_GET_SIZE(self->openers)))) {
            self->frame_start = self->end;
            self->end = self->base + (p + lead - text);
            return 1;
        }
    }
    return 0;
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

/* The header goes into the buffer too, so that counting the text also counts its bytes. */
static int
hop_over_header(Scanner *self)
{
    const Py_ssize_t header_size = self->framing == HEX6 ? 6 : 4;
    const Py_ssize_t held = PyByteArray_GET_SIZE(self->data);
    const Py_ssize_t arrived = PyByteArray_GET_SIZE(self->inbox) - header_size;
    const byte *header = (const byte *)PyByteArray_AS_STRING(self->inbox);
    long long length = arrived > 0 ? declared_length(header, self->framing) : 0;
    /* An LF may be the second half of a CRLF that the header splits. */
    if (length <= 0 || length > arrived || length > self->max_bytes || held + length > MOST_BUFFERED
        || self->end != self->base + held || header[header_size] == '\n') {
        return 0;
    }
    const Py_ssize_t size = header_size + (Py_ssize_t)length;
    if (PyByteArray_Resize(self->data, held + size) < 0) {
        return -1;
    }
    byte *copy = memcpy(PyByteArray_AS_STRING(self->data) + held, header, size);
    if (self->framing == U32BE) {
        memset(copy, 0x80, header_size); /* bytes that are no column and end no line */
    }
    self->frame_start = self->pos = self->end + header_size;
    self->end += size;
    return PySequence_DelSlice(self->inbox, 0, size) < 0 ? -1 : 1;
}

/* After the stop END: 1 if the window is now on the next frame, 0 if not, -1 after an error. */
static inline int
hop(Scanner *self)
{
    if (self->inbox == NULL || self->lists.depth > 0) {
        return 0;
    }
    return self->framing >= HEX6 ? hop_over_header(self) : hop_to_line(self);
}
