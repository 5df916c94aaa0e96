"""The input of a framing that has `unwrap`.

Frames wait in `arrivals` until they are whole. Only their payloads go to the inbox, one at a time.
Positions count a payload as if it stood in place of its frame. After it, the offset is put right.
"""

import sys

from ..errors import FrameError, ReadError
from ..interrupts import raise_any_interrupt
from ..positions import Position
from ..signals import NeedData
from .framed_input import HeadedInput

_UNKNOWN = sys.maxsize


class UnwrappedInput(HeadedInput):
    """Frames that are found in the source's bytes, by a header or by a terminator."""

    def prepare(self) -> None:
        """Begin with no frames."""
        super().prepare()
        self.arrivals = bytearray()
        codec = self.buffer.decoder.name
        self._terminator = self.framing.terminator.encode(codec)
        if self._terminator and len(" ".encode(codec)) > 1:
            raise ValueError(f"a framing with a terminator and unwrap cannot be read in {codec}")
        # The offset at which `arrivals` begins, and how much of it is known to hold no terminator.
        self._offset = self._searched = 0
        # How much of what arrives belongs to a frame that is over the limit.
        self._unwanted = 0
        # Whether a terminator has been passed, and has yet to be counted in lines and columns.
        self._terminated = False
        self._wrapped = b""

    def resume(self, origin: Position, first_bytes: bytes, before: bytes, state: str) -> None:
        """Begin at `origin`, where a frame begins."""
        super().resume(origin, first_bytes, before, state)
        self._offset = origin.offset

    def resume_point(self, mark: int, in_use: bool) -> Position:
        """Where the next frame begins; or the last one, while it has text of any use."""
        point = super().resume_point(mark, in_use)
        if in_use or self._unwanted or (self.began and self.frame_has_text):
            return point
        columns, lines = self._terminator_extent()
        return Position(point.line + lines, (1 if lines else point.column) + columns, self._offset)

    def feed(self, data: bytes | bytearray | memoryview | str) -> None:
        """Add to `arrivals`."""
        payload = len(self.inbox)
        super().feed(data)
        self.arrivals += self.inbox[payload:]
        del self.inbox[payload:]

    @property
    def has_backlog(self) -> bool:
        """Whether any byte has been fed and not read."""
        return bool(self.arrivals) or super().has_backlog

    def frame(self) -> bytes | NeedData | None:
        """The frame as `unwrap` got it."""
        return self._wrapped if self.began else None

    def begin(self, keep: int) -> bool:
        """Put the next frame's payload in the inbox, and say whether that frame has arrived."""
        if self._unwanted:
            self._drop_unwanted()
        sizes = None if self._unwanted else self._next_sizes(keep)
        if sizes is None:
            self.stopped = self.ended
            return self.ended
        header_size, length = sizes
        header = self.arrivals[:header_size]
        self._wrapped = bytes(self.arrivals[header_size : header_size + length])
        self._drop(header_size + length + len(self._terminator), ends_frame=True)
        payload = self._payload() if length else b""
        self.inbox += header + payload
        self.enter_frame(keep, header_size, len(payload))
        return True

    def _payload(self) -> bytes:
        try:
            payload = self.framing.unwrap(self._wrapped)
        except ValueError as failure:
            raise_any_interrupt(failure)
            message = f"bad {self.framing.name} frame: {failure}"
            error: ReadError = self.faults.make(FrameError, message, self.buffer.end)
            error.frame = self._wrapped
            raise error from failure
        if not isinstance(payload, bytes | bytearray | memoryview):
            raise TypeError(f"unwrap must return bytes, not {type(payload).__name__}")
        if too_long := self.check_length(len(payload)):
            raise too_long
        return payload

    def _next_sizes(self, keep: int) -> tuple[int, int] | None:
        """The size of the next frame's header and its own, once all of it has arrived."""
        self.keep_span()
        behind = self._offset - self.buffer.position_at(self.buffer.end).offset
        self.buffer.skip_source(keep, behind, *self._terminator_extent())
        self._terminated = False
        if self._terminator:
            return self._sizes_by_terminator()
        if (sizes := self.header_sizes()) is None:
            return None
        if too_long := self.check_length(sizes[1]):
            self._unwanted = sum(sizes)
            raise too_long
        if (missing := sum(sizes) - len(self.arrivals)) > 0 and self.ended:
            raise self.cut_short(missing, "frame")
        return None if missing > 0 else sizes

    def _sizes_by_terminator(self) -> tuple[int, int] | None:
        length, is_whole = self._find_terminator()
        if length > self.limits.max_datum_bytes:
            self._unwanted = _UNKNOWN
            raise self.faults.limit("max_datum_bytes", "this frame", self.buffer.end)
        return (0, length) if is_whole and self.arrivals else None

    def _find_terminator(self) -> tuple[int, bool]:
        """How many of the bytes at hand are surely the frame's, and whether it ends with them."""
        if (found := self.arrivals.find(self._terminator, self._searched)) >= 0 or self.ended:
            return found if found >= 0 else len(self.arrivals), True
        self._searched = max(len(self.arrivals) - len(self._terminator) + 1, 0)
        return self._searched, False

    def _terminator_extent(self) -> tuple[int, int]:
        """The columns and the lines by which the last terminator moves the position."""
        text = self.framing.terminator * self._terminated
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        return len(lines[-1]), len(lines) - 1

    def _drop_unwanted(self) -> None:
        if self._terminator:
            length, is_whole = self._find_terminator()
            self._drop(length + is_whole * len(self._terminator), is_whole)
            self._unwanted = 0 if is_whole else _UNKNOWN
        else:
            size = min(self._unwanted, len(self.arrivals))
            self._drop(size, size == self._unwanted)
            self._unwanted -= size

    def _drop(self, size: int, ends_frame: bool) -> None:
        self._offset += min(size, len(self.arrivals))
        self._searched, self._terminated = 0, ends_frame and size <= len(self.arrivals)
        del self.arrivals[:size]

    def end_here(self) -> None:
        """Drop all that is unread, and take no more."""
        self.arrivals.clear()
        super().end_here()

    def detach(self) -> bytes:
        """Give up the unread rest of the payload, and the later frames as they came."""
        later = bytes(self.arrivals)
        return super().detach() + later
