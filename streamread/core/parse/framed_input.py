"""The inputs of sources that are cut into frames. The window never crosses a frame's end."""

import re
from collections import deque

from ..errors import ReadError
from ..interrupts import raise_any_interrupt
from ..limits import MIB, Limits
from ..positions import BEGINNING, Position
from ..scan.twins import allow_hops
from ..signals import NEED_DATA, NeedData
from ..table.read_table import ReadTable
from ..text.buffer import WHOLE_LINE_END, Buffer
from ..text.framing import Column1, FixedHeader, Framing, Lines
from .input import LOG_FRAME_REACH, Input


class FramedInput(Input):
    """A source in which a bad frame costs only itself."""

    unit = "frame"
    frame_reach = MIB

    def __init__(
        self, table: ReadTable, name: str, buffer: Buffer, limits: Limits, framing: Framing
    ) -> None:
        super().__init__(table, name, buffer, limits)
        self.framing = framing
        self.prepare()

    def prepare(self) -> None:
        """Set up what this kind of framing needs."""

    @property
    def is_skipping(self) -> bool:
        """Whether the text that comes next is the rest of a frame that has been given up."""
        return self.skipping_from is not None

    def give_up_frame(self, error: ReadError) -> ReadError:
        """Skip the rest of the frame because of `error`."""
        self.skipping_from = error.position
        self.set_window()
        return error

    def set_window(self) -> None:
        """Also pass over what has arrived of a frame that is being skipped."""
        super().set_window()
        if self.skipping_from is not None:
            self.scanner.pos = self.scanner.end
            if self.scanner.final:
                self.skipping_from = None
        self.scans_alone = not self.is_skipping


class SeparatedInput(FramedInput):
    """Frames that are found in the text: by their lines, or by a terminator.

    The scanner's `frame_start` is the mark of the last byte that cannot end this frame.
    """

    def prepare(self) -> None:
        """Make the pattern that finds a frame's end."""
        framing = self.framing
        self._terminator = framing.terminator.encode()
        if isinstance(framing, Lines):
            self._boundary = framing.boundary(self.grammar.openers)
        else:
            self._boundary = re.compile(re.escape(self._terminator))
        # How many bytes of a boundary belong to the frame that it ends. With "line" there are
        # none, so that an error's `end` is on the broken line.
        self._lead = int(isinstance(framing, Column1))
        if self._lead:
            self.frame_reach = LOG_FRAME_REACH
        self._searched = 0
        # How far `frame_end` knows a line to go on.
        self._line_searched = 0
        self.unit = "line" if type(framing) is Lines else "frame"
        allow_hops(self.scanner, framing, self.grammar, self.inbox)

    def window_end(self) -> tuple[int, bool]:
        """The next boundary, or else the last place that cannot be the start of one."""
        buffer = self.buffer
        begin = max(self._searched, self.scanner.frame_start + 1) - self._lead
        found = self._boundary.search(buffer.data, max(begin - buffer.base, 0))
        if found:
            end = buffer.base + found.start() + self._lead
        elif self.drained:
            end = buffer.end
        else:  # half a character may yet turn out to be an opener
            end = max(min(buffer.whole_end(), self._terminator_start()), self.scanner.pos)
        self._searched = end
        return end, self.drained or found is not None

    def _terminator_start(self) -> int:
        """Where a terminator of which only a part has arrived may begin."""
        sizes = range(len(self._terminator) - 1, 0, -1)
        data = self.buffer.data
        return self.buffer.end - next((n for n in sizes if data.endswith(self._terminator[:n])), 0)

    def frame_begin(self) -> int:
        """The mark after the last boundary."""
        return max(self.scanner.frame_start + 1 - self._lead, 0)

    def frame_end(self, start: int) -> int | NeedData | None:
        """The next boundary. With "column1" the next line end, as that may be all for hours."""
        scanner = self.scanner
        while True:
            end = self._line_end() if self._lead else None
            if (end or scanner.end) - start > self.limits.max_datum_bytes:
                return None
            if end or scanner.final:
                return end or scanner.end
            if not self.pull(scanner.start):
                return NEED_DATA

    def _line_end(self) -> int | None:
        """The mark after the line being read, if that is in the window."""
        scanner, buffer = self.scanner, self.buffer
        begin = max(scanner.pos, self._line_searched) - buffer.base
        if found := WHOLE_LINE_END.search(buffer.data, begin, scanner.end - buffer.base):
            return buffer.base + found.end()
        self._line_searched = scanner.end - 1
        return None

    def next_frame(self) -> bool:
        """Go past the terminator. A line end is left to be read as a blank."""
        scanner = self.scanner
        if scanner.end >= self.buffer.end:
            return False
        scanner.pos = scanner.end + len(self._terminator)
        scanner.frame_start = scanner.pos - bool(self._terminator)
        self.set_window()
        return True

    def seek(self, mark: int) -> None:
        """Read on from `mark`, and find the end of its frame if that is another."""
        scanner = self.scanner
        scanner.pos = mark
        if not scanner.frame_start + bool(self._terminator) <= mark <= scanner.end:
            scanner.frame_start, self._searched = mark - 1, mark
            self.set_window()

    def move_end(self, end: int) -> None:
        """End the window at `end`. What was pushed back never ends a frame."""
        self._searched = self.scanner.end = end


class HeadedInput(FramedInput):
    """Frames whose length, in the source's bytes, is in a header.

    The scanner's `frame_start` is the mark after the header.
    """

    resumes_inside_frames = False

    def prepare(self) -> None:
        """Keep errors from showing the text of another frame."""
        # The last header that `begin` took: the mark after it, its bytes and its position.
        self._header = -1, b"", BEGINNING
        #: Where the next header arrives.
        self.arrivals = self.inbox
        scanner = self.scanner
        self.buffer.text_start = lambda: scanner.frame_start
        if not self.buffer.decoder.transcodes:
            allow_hops(scanner, self.framing, self.grammar, self.inbox)

    def resume(self, origin: Position, first_bytes: bytes, before: bytes, state: str) -> None:
        """Begin at `origin`, where there is a header. Such a source has no byte-order mark."""
        super().resume(origin, b"", before, state)
        self.began = False

    def resume_point(self, mark: int, in_use: bool) -> Position:
        """Where the next header begins; or the last one, while its frame has text of any use."""
        if self.began and (in_use or self.frame_has_text):
            return self._last_header()[1]
        return self.buffer.position_at(self.buffer.end)

    @property
    def frame_has_text(self) -> bool:
        """Whether the unread rest of the frame may hold more than blanks."""
        buffer = self.buffer
        return not self.drained or bool(buffer.between(self.scanner.pos, buffer.end).strip())

    def begin(self, keep: int) -> bool:
        """Read the next header, and say whether it has arrived."""
        sizes = self.header_sizes()
        if sizes is None:
            self.stopped = self.ended
            return self.ended
        too_long = self.check_length(sizes[1])
        self.enter_frame(keep, *sizes)
        if too_long:
            raise self.give_up_frame(too_long)
        return True

    def check_length(self, length: int) -> ReadError | None:
        """The error for the next frame, if its `length` is over the limit."""
        if length <= self.limits.max_datum_bytes:
            return None
        what = f"this frame of {length} bytes"
        return self.faults.limit("max_datum_bytes", what, self.buffer.end)

    def enter_frame(self, keep: int, header_size: int, length: int) -> None:
        """Pass over the header at the front of the inbox, to the `length` bytes after it."""
        buffer = self.buffer
        self.keep_span()
        self._header = buffer.end, bytes(self.inbox[:header_size]), buffer.position_at(buffer.end)
        self.skip_source(keep, header_size, header_size * self.framing.header_is_text)
        self.scanner.frame_start, self.began, self.remaining = buffer.end, True, length

    def frame_end(self, start: int) -> int | NeedData | None:
        """Where the header said."""
        if len(self.inbox) < self.remaining:
            return None if self.ended else NEED_DATA
        while not self.drained:
            self.pull(self.scanner.start)
        return self.buffer.end

    def settle_codec(self) -> None:
        """Such a source has no byte-order mark."""

    def header_sizes(self) -> tuple[int, int] | None:
        """The size of the header at the front of `arrivals` and of its frame, if it is whole."""
        framing, mark = self.framing, self.buffer.end
        data = bytes(self.arrivals[: framing.max_header_bytes])
        if not data:
            return None
        try:
            sizes = framing.read_header(data)
            if sizes is None and len(data) == framing.max_header_bytes:
                raise ValueError(f"it does not end within {len(data)} bytes")
            if sizes is not None and (min(sizes) < 0 or not any(sizes)):
                raise ValueError(f"it gives the sizes {sizes[0]} and {sizes[1]}")
        except ValueError as failure:
            raise_any_interrupt(failure)
            raise self.stop(self.faults.bad_header(framing.name, data, failure, mark)) from None
        if sizes is not None and sizes[0] <= len(self.arrivals):
            return sizes
        if self.ended:
            known = isinstance(framing, FixedHeader)
            missing = framing.max_header_bytes - len(data) if known else None
            raise self.cut_short(missing, "frame header")
        return None

    def is_last_piece(self, size: int) -> bool:
        """Whether the next `size` bytes of the inbox end the frame."""
        if self.stopped:
            return True
        if not size and self.remaining and self.ended:
            raise self.cut_short(self.remaining, "frame")
        return size == self.remaining

    def cut_short(self, missing: int | None, part: str) -> ReadError:
        """End the input, `missing` bytes before the end of a frame's `part`."""
        self.cut, self.unit = True, "input"
        error = self.faults.cut_frame(missing, part, self.buffer.end)
        self.end_here()
        return error

    def next_frame(self) -> bool:
        """Have the next `pull` begin with a header."""
        if not self.stopped:
            self.began = self.drained = self.scanner.final = False
        return not self.stopped

    def _last_header(self) -> tuple[bytes, Position]:
        """The header of the frame being read, and its position."""
        start, framing, buffer = self.scanner.frame_start, self.framing, self.buffer
        if start == self._header[0] or not isinstance(framing, FixedHeader):
            return self._header[1:]
        mark = start - framing.max_header_bytes  # the scanner has brought this frame in
        as_text = bytes(buffer.between(mark, start))
        header = as_text if framing.header_is_text else framing.header(buffer.end - start)
        return header, buffer.position_at(mark)

    def detach(self) -> bytes:
        """Give up every byte that has not been read. A frame that is untouched keeps its header."""
        untouched = self.began and self.scanner.pos == self.scanner.frame_start
        header = self._last_header()[0] if untouched else b""
        self.take_back()
        return (header if self.inbox else b"") + super().detach()


class MessageInput(HeadedInput):
    """Each chunk that is fed is a frame, as if it had a header of no bytes."""

    def prepare(self) -> None:
        """Begin with no messages."""
        super().prepare()
        self._lengths: deque[int] = deque()

    def feed(self, data: bytes | bytearray | memoryview | str) -> None:
        """Add one message."""
        before = len(self.inbox)
        super().feed(data)
        if length := len(self.inbox) - before:
            self._lengths.append(length)

    def header_sizes(self) -> tuple[int, int] | None:
        """No bytes, and the length of the next message."""
        return (0, self._lengths.popleft()) if self._lengths else None
