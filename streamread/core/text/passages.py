"""Text on its way out of its envelopes, with the way back to its place in the file.

A *passage* is some of one stream's text. It refers to the passages that it was made from, and so
in the end to the file's own lines. The way back is worked out only when someone asks for it.
"""

import abc
import bisect
import itertools
from collections.abc import Sequence

from ..positions import Position
from .buffer import Buffer
from .decoding import Decoder
from .envelopes import Envelope, Fields, line_end


class Passage(abc.ABC):
    """Some `text`, as UTF-8."""

    text: bytes

    @abc.abstractmethod
    def position(self, index: int, is_end: bool = False) -> Position:
        """Where `index` is in the file: after any wrapping there, or before it if it `is_end`."""

    @abc.abstractmethod
    def fields(self, index: int) -> Fields:
        """What the envelopes round the byte at `index` say."""

    @abc.abstractmethod
    def line_start(self, offset: int) -> Position:
        """Where to read the file from, to get the whole line that has a byte at its `offset`."""

    def part(self, start: int, end: int) -> "Passage":
        """The text from `start` to `end`."""
        return self if end - start == len(self.text) else self.cut_out(start, end)

    def cut_out(self, start: int, end: int) -> "Passage":
        """A `part` that is not the whole."""
        return Slice(self, start, end)

    def index_at(self, offset: int) -> int:
        """The index of the first byte that is at the file's `offset` or later."""
        indexes = range(len(self.text))
        return bisect.bisect_left(indexes, offset, key=lambda index: self.position(index).offset)


class Original(Passage):
    """Lines of the file itself, which begin at `origin`."""

    def __init__(self, text: bytes, origin: Position, decoder: Decoder) -> None:
        self.text, self._origin, self._decoder = text, origin, decoder
        self._counter: Buffer | None = None

    def position(self, index: int, is_end: bool = False) -> Position:
        """Counted from `origin`."""
        if not index:
            return self._origin
        if (counter := self._counter) is None:
            counter = self._counter = Buffer(self._decoder)
            counter.begin_at(self._origin, follows_cr=False)
            counter.data.extend(self.text)
        if self._decoder.transcodes:
            index = counter.character_start(index)
        return counter.position_at(index)

    def fields(self, index: int) -> Fields:
        """None."""
        return {}

    def line_start(self, offset: int) -> Position:
        """The start of that line."""
        index = self.index_at(offset) if self._decoder.transcodes else offset - self._origin.offset
        return self.position(self.text.rfind(b"\n", 0, max(index, 0)) + 1)

    def cut_out(self, start: int, end: int) -> Passage:
        """A copy, so that a quiet stream does not keep the other's lines alive."""
        return Original(self.text[start:end], self.position(start), self._decoder)


class Opened(Passage):
    """The `text` that an `envelope` held in the lines of `outer`."""

    def __init__(self, text: bytes, outer: Passage, envelope: Envelope) -> None:
        self.text, self._outer, self._envelope = text, outer, envelope
        # For each cut: the index in our text after it, and how far the outer text is then ahead.
        self._ends: list[int] = []
        self._leads: list[int] = []
        # For each cut: whether it left no text.
        self._empty: list[bool] = []

    def _outer_index(self, index: int, is_end: bool) -> int:
        ends = self._ends or self._find_cuts()
        last = bisect.bisect_right(ends, index) - 1
        while is_end and ends[last] == index and self._empty[last]:
            last -= 1
        return index + self._leads[last]

    def _find_cuts(self) -> list[int]:
        ends, leads, empty, lead = [0], [0], [False], 0
        for start, end, size in self._envelope.cuts(self._outer.text):
            lead += end - start - size
            ends.append(end - lead)
            leads.append(lead)
            empty.append(not size)
        self._leads, self._empty, self._ends = leads, empty, ends
        return ends

    def position(self, index: int, is_end: bool = False) -> Position:
        """That of the same byte in `outer`."""
        return self._outer.position(self._outer_index(index, is_end), is_end)

    def fields(self, index: int) -> Fields:
        """Those of `outer`, and of this envelope."""
        lines, index = self._outer.text, self._outer_index(index, False)
        line = lines[lines.rfind(b"\n", 0, index) + 1 : line_end(lines, index)]
        return self._outer.fields(index) | self._envelope.fields(line)

    def line_start(self, offset: int) -> Position:
        """That of `outer`."""
        return self._outer.line_start(offset)


class Slice(Passage):
    """The text of `whole` from `start` to `end`."""

    def __init__(self, whole: Passage, start: int, end: int) -> None:
        self.text, self._whole, self._start = whole.text[start:end], whole, start

    def position(self, index: int, is_end: bool = False) -> Position:
        """That of the same byte in `whole`."""
        return self._whole.position(self._start + index, is_end)

    def fields(self, index: int) -> Fields:
        """Those of the same byte in `whole`."""
        return self._whole.fields(self._start + index)

    def line_start(self, offset: int) -> Position:
        """That of `whole`."""
        return self._whole.line_start(offset)

    def cut_out(self, start: int, end: int) -> Passage:
        """Another part of `whole`, so that parts never nest."""
        return Slice(self._whole, self._start + start, self._start + end)


class Joined(Passage):
    """One line that came in several `parts`."""

    def __init__(self, parts: Sequence[Passage]) -> None:
        self.text, self._parts = b"".join(part.text for part in parts), parts
        self._starts = [0, *itertools.accumulate(len(part.text) for part in parts[:-1])]

    def _find(self, index: int, is_end: bool) -> tuple[Passage, int]:
        number = max(bisect.bisect_right(self._starts, index - is_end) - 1, 0)
        return self._parts[number], index - self._starts[number]

    def position(self, index: int, is_end: bool = False) -> Position:
        """That of the same byte in its part."""
        part, index = self._find(index, is_end)
        return part.position(index, is_end)

    def fields(self, index: int) -> Fields:
        """Those of the same byte in its part."""
        part, index = self._find(index, False)
        return part.fields(index)

    def line_start(self, offset: int) -> Position:
        """That of the first part."""
        return self._parts[0].line_start(self.position(0).offset)
