"""Moves a source's bytes to where the scanner reads them, a piece and a frame at a time.

Bytes wait in the inbox until they are wanted, so nothing is decoded or framed
ahead of need. The scanner's window, from `pos` to `end`, never crosses a frame's end.
"""

import sys

from ..diagnose.faults import Faults
from ..errors import ReadError, make_fatal
from ..limits import Limits
from ..positions import BEGINNING, Position, Span
from ..scan.twins import PIECE_SIZE, Scanner, allow_hops, rules_of
from ..table.read_table import ReadTable, grammar_of
from ..text.buffer import CONTEXT, Buffer
from ..text.decoding import UTF8, Decoder
from ..text.framing import Delimited, Framing, Prefixed

# Dropping text means counting its lines, which is cheaper in bulk.
_LEAST_DROP = 4096
_ENDLESS = sys.maxsize


class Input:
    """One source: its inbox, its buffer, and the scanner's window on that."""

    def __init__(
        self,
        table: ReadTable,
        name: str,
        encoding: str | None,
        framing: Framing,
        limits: Limits,
    ) -> None:
        self.framing = framing
        self.limits = limits
        self.buffer = Buffer(Decoder(encoding))
        self.faults = Faults(name, self.buffer, limits)
        bounds = (limits.max_depth, limits.max_datum_bytes, limits.max_number_length)
        self.scanner = Scanner(self.buffer.data, *(min(bound, _ENDLESS // 4) for bound in bounds))
        self.use(table)
        self.inbox = bytearray()
        self.ended = False
        #: Whether the whole source, or the whole of a frame with a header, has left the inbox.
        self.drained = False
        #: Whether the input ended before its frame did.
        self.cut = False
        self._stopped = False
        self._fed = False
        # Whether the frame's header, or else the source's byte-order mark, has been read.
        self._began = False
        # The last header that `_read_header` took: the mark after it, its bytes and its position.
        self._header = -1, b"", BEGINNING
        self._remaining = _ENDLESS
        self._searched = 0
        #: Where the datum began that has made us give up the rest of a frame.
        self.skipping_from: Position | None = None
        self._span: Span | None = None
        scanner = self.scanner
        if isinstance(framing, Prefixed):
            self.buffer.text_start = lambda: scanner.frame_start
        if isinstance(framing, Delimited) or not self.buffer.decoder.transcodes:
            allow_hops(scanner, framing, self.inbox)

    def resume(self, origin: Position, first_bytes: bytes, before: bytes) -> None:
        """Begin at `origin`, in a source with these bytes first and just before that place."""
        decoder = self.buffer.decoder
        if origin.offset and not isinstance(self.framing, Prefixed):
            decoder.read_mark(bytearray(first_bytes), final=True)
            self._began = True
        self.buffer.begin_at(origin, follows_cr=before.endswith(decoder.source_bytes(b"\r")))

    def use(self, table: ReadTable) -> None:
        """Read by `table` from now on."""
        self.table, self.grammar = table, grammar_of(table)
        self.scanner.use(rules_of(table))

    def feed(self, data: bytes | bytearray | memoryview | str) -> None:
        """Add to the inbox."""
        if self._stopped:
            return
        if self.ended:
            raise RuntimeError("feed() was called after feed_eof()")
        if isinstance(data, str):
            if not self._fed:
                self.buffer.decoder = Decoder(UTF8)  # the caller has done the decoding
            data = data.encode(self.buffer.decoder.name, "surrogatepass")
        self.inbox += data
        self._fed = self._fed or bool(self.inbox)

    @property
    def unit(self) -> str:
        """What has ended when the window is final, as messages call it."""
        if self.framing is None or self.cut:
            return "input"
        return "line" if self.framing.name == "line" else "frame"

    @property
    def awaits_word(self) -> bool:
        """Whether the unread text is the start of a word, such as `#fal`."""
        text = self.buffer.between(self.scanner.pos, self.scanner.end)
        return any(word.encode().startswith(text) for word in self.grammar.words)

    def span(self) -> Span | None:
        """The span of the last datum."""
        scanner = self.scanner
        if scanner.span_start >= 0:
            position_at = self.buffer.position_at
            self._span = Span(position_at(scanner.span_start), position_at(scanner.span_end))
            scanner.span_start = -1
        return self._span

    def pull(self, keep: int, history: int = 0) -> bool:
        """Move one piece to the buffer, and say whether anything changed.

        Text from mark `keep` on is still needed, and `history` bytes before it may be.
        """
        buffer, inbox = self.buffer, self.inbox
        spare = max(history, CONTEXT)
        if keep - spare - buffer.base >= _LEAST_DROP:
            self._drop_before(keep - spare)
        if self.drained or not (self._began or self._begin(keep)):
            return False
        size = min(len(inbox), PIECE_SIZE, self._remaining)
        prefixed = isinstance(self.framing, Prefixed) and not self._stopped
        self.drained = size == self._remaining if prefixed else self.ended and size == len(inbox)
        if not size and not self.drained:
            if self.ended:
                raise self._cut_short(self._remaining, "frame")
            return False
        piece = inbox if size == len(inbox) else inbox[:size]
        buffer.data += buffer.decoder.decode(piece, self.drained)
        del inbox[:size]
        self._remaining -= size
        self._set_window()
        return True

    def _drop_before(self, mark: int) -> None:
        self.span()
        self.buffer.drop_before(mark)
        self.scanner.base = self.buffer.base

    def _begin(self, keep: int) -> bool:
        if isinstance(self.framing, Prefixed):
            return self._read_header(self.framing, keep)
        size = self.buffer.decoder.read_mark(self.inbox, self.ended)
        if size is not None:
            self._skip_source(keep, size, 0)
            self._began = True
        return self._began

    def _read_header(self, framing: Prefixed, keep: int) -> bool:
        header = self.inbox[: framing.header_size]
        match = framing.header.match(header)
        if match and match.end() < len(header):
            found = header[: match.end() + 1]
            raise self.stop(self.faults.bad_header(framing.name, found, self.buffer.end))
        if len(header) < framing.header_size:
            if self.ended and header:
                raise self._cut_short(framing.header_size - len(header), "frame header")
            self._stopped = self.ended
            return self.ended
        self._remaining = framing.parse_length(header)
        too_long = None
        if self._remaining > self.limits.max_datum_bytes:
            what = f"this frame of {self._remaining} bytes"
            too_long = self.faults.limit("max_datum_bytes", what, self.buffer.end)
        self.span()
        self._header = self.buffer.end, bytes(header), self.buffer.position_at(self.buffer.end)
        self._skip_source(keep, framing.header_size, framing.header_columns)
        self.scanner.frame_start, self._began = self.buffer.end, True
        if too_long:
            raise self.give_up_frame(too_long)
        return True

    def frame_edge(self, in_use: bool) -> Position:
        """Where the next header begins; or the last one, while its frame has text of any use."""
        buffer = self.buffer
        unread = not self.drained or buffer.between(self.scanner.pos, buffer.end).strip()
        if self._began and (in_use or unread):
            return self._last_header()[1]
        return buffer.position_at(buffer.end)

    def _last_header(self) -> tuple[bytes, Position]:
        """The header of the frame being read, and its position."""
        start, framing, buffer = self.scanner.frame_start, self.framing, self.buffer
        if not isinstance(framing, Prefixed) or start == self._header[0]:
            return self._header[1:]
        mark = start - framing.header_size  # the scanner has brought this frame in
        as_text = bytes(buffer.between(mark, start))
        header = as_text if framing.header_columns else framing.format_length(buffer.end - start)
        return header, buffer.position_at(mark)

    def _cut_short(self, missing: int, part: str) -> ReadError:
        self.cut = True
        error = self.faults.cut_frame(missing, part, self.buffer.end)
        self._end_here()
        return error

    def _skip_source(self, keep: int, size: int, columns: int) -> None:
        """Pass over `size` bytes of the inbox that are not text."""
        self.span()
        self.buffer.skip_source(keep, size, columns)
        self.scanner.base = self.buffer.base
        del self.inbox[:size]

    def _set_window(self) -> None:
        scanner, buffer, framing = self.scanner, self.buffer, self.framing
        scanner.final = self.drained
        scanner.end = buffer.end
        if isinstance(framing, Delimited):
            begin = max(self._searched, self.scanner.frame_start + 1) - framing.lead
            found = framing.boundary.search(buffer.data, max(begin - buffer.base, 0))
            if found:
                scanner.end, scanner.final = buffer.base + found.start() + framing.lead, True
            elif not self.drained:
                # Half a character may yet turn out to be an opener.
                scanner.end = max(buffer.whole_end(), scanner.pos)
            self._searched = scanner.end
        if self.skipping_from is not None:
            scanner.pos = scanner.end
            if scanner.final:
                self.skipping_from = None

    def next_frame(self) -> bool:
        """Leave a frame that has been read to its end. The answer is whether another may follow."""
        if isinstance(self.framing, Prefixed) and not self._stopped:
            self._began = self.drained = self.scanner.final = False
        elif self.scanner.end < self.buffer.end:
            self.scanner.frame_start = self.scanner.end
            self._set_window()
        else:
            return False
        return True

    def seek(self, mark: int) -> None:
        """Read on from `mark`, in whichever frame that is."""
        self.scanner.pos = mark
        if (
            isinstance(self.framing, Delimited)
            and not self.scanner.frame_start <= mark <= self.scanner.end
        ):
            self.scanner.frame_start, self._searched = mark - 1, mark
            self._set_window()

    def step_back(self, char: str) -> bool:
        """Move back over `char`, if that is the text just read."""
        text = char.encode(errors="surrogatepass")
        mark = self.scanner.pos - len(text)
        if mark < self.buffer.base or self.buffer.between(mark, self.scanner.pos) != text:
            return False
        self.seek(mark)
        return True

    def insert(self, text: str) -> None:
        """Make `text`, which is not the source's, the next thing read."""
        self.span()
        encoded = text.encode(errors="surrogatepass")
        self.buffer.insert(self.scanner.pos, encoded)
        self._searched = self.scanner.end = self.scanner.end + len(encoded)

    def give_up_frame(self, error: ReadError) -> ReadError:
        """Skip the rest of the frame because of `error`; with no framing, stop for good."""
        self.skipping_from = error.position
        if self.framing is None:
            self.stop(error)
            self._drop_before(self.buffer.end)  # the error's traceback may keep us for long
        else:
            self._set_window()
        return error

    def stop(self, error: ReadError) -> ReadError:
        """End the input here because of `error`."""
        make_fatal(error)
        self._end_here()
        return error

    def _end_here(self) -> None:
        self.inbox.clear()
        self._stopped = self.ended = self.drained = self.scanner.final = True
        self.scanner.pos = self.scanner.end = self.buffer.end

    def take_back(self) -> None:
        """Return unread text to the inbox, as the source's bytes. What was inserted stays."""
        buffer, scanner = self.buffer, self.scanner
        kept = max(scanner.pos, buffer.inserted_end)
        self.span()
        buffer.position_at(scanner.pos)
        unread = buffer.between(kept, buffer.end)
        source = buffer.decoder.source_bytes(unread) + buffer.decoder.take_held()
        if not source:
            return
        del buffer.data[kept - buffer.base :]
        self.inbox[:0] = source
        self._remaining += len(source)
        self._searched = scanner.end = kept
        self.drained = scanner.final = False

    def unread_text(self) -> bytes:
        """The text in the buffer that has not been read, as the source would spell it."""
        buffer = self.buffer
        return bytes(buffer.decoder.source_bytes(buffer.between(self.scanner.pos, buffer.end)))

    def take_source(self, size: int) -> bytes | None:
        """The inbox's next `size` bytes, or all that its frame has; `None` if more are to come."""
        if not (self._began or self._begin(self.scanner.pos)):
            return None
        size = min(size, self._remaining)
        if len(self.inbox) < size and not self.ended:
            return None
        taken = bytes(self.inbox[:size])
        self._remaining -= len(taken)
        self._skip_source(self.scanner.pos, len(taken), 0)
        return taken

    def detach(self) -> bytes:
        """Give up every byte that has not been read, and end the input."""
        untouched = self._began and self.scanner.pos == self.scanner.frame_start
        header = self._last_header()[0] if untouched else b""
        self.take_back()
        unread = (header if self.inbox else b"") + self.unread_text() + self.inbox
        self._end_here()
        return unread
