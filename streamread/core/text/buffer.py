"""The text that is still needed, and the position of any place in it.

A place is a *mark*: the count of UTF-8 bytes that the buffer has held before it.
Marks stay valid when old text is dropped. Lines are counted only when a position
is asked for or text is dropped, and then in bulk.
"""

import bisect
import re
from collections.abc import Callable

from ..extension import C
from ..positions import BEGINNING, Position
from ..render import REACH, Note
from .decoding import Decoder
from .locator import Locator

#: Bytes kept before the text in use, so that an error can show how its line began.
CONTEXT = 8 * REACH + 8
_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))
#: Stands for bytes that are no character. Decoded text never holds a surrogate.
BAD = "\udcff"
#: A line end, but not a last CR, which may be half of one.
WHOLE_LINE_END = re.compile(rb"\r?\n|\r(?=.)")


def utf8_size(lead: int) -> int:
    """How many bytes a character has, by its first."""
    return 1 if lead < 0xC2 or lead > 0xF4 else 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4


def _characters(text: bytearray) -> int:
    return len(text if text.isascii() else text.translate(None, _CONTINUATION_BYTES))


def _count_line_ends(data: bytearray, low: int, high: int) -> int:
    count = data.count(b"\n", low, high)
    if data.find(b"\r", low, high) >= 0:
        count += data.count(b"\r", low, high) - data.count(b"\r\n", low, high)
    return count


if C:
    _count_line_ends = C.count_line_ends


class Buffer(Locator):
    """UTF-8 text from mark `base` on."""

    #: Whether counting the text can give a position at all.
    may_be_plain = True

    def __init__(self, decoder: Decoder) -> None:
        super().__init__()
        self.decoder = decoder
        self.begin_at(BEGINNING, follows_cr=False)
        #: Gives the mark after the last frame header. What precedes it is never shown.
        self.text_start: Callable[[], int] = lambda: -1
        # Stretches that were pushed back but never read. They take up no room in the source.
        self._inserted: list[tuple[int, int]] = []

    def begin_at(self, origin: Position, follows_cr: bool) -> None:
        """Say where in its source the text begins, before there is any."""
        self._origin = origin
        self._origin_follows_cr = follows_cr
        self._origin_is_first_on_line = origin.column == 1
        self.known, self.plain = (0, origin), False

    @property
    def end(self) -> int:
        """The mark after the last byte."""
        return self.base + len(self.data)

    @property
    def inserted_end(self) -> int:
        """The mark after the last text that is not the source's."""
        return self._inserted[-1][1] if self._inserted else self.base

    def between(self, start: int, end: int) -> bytearray:
        """The bytes from one mark to another."""
        return self.data[start - self.base : end - self.base]

    def locate(self, mark: int) -> Position:
        """The position of `mark`, in any text and either direction."""
        known, position = self.known
        if mark < known:
            known, position = self._known_before(mark)
        if self._inserted:
            first = bisect.bisect_right(self._inserted, known, key=lambda stretch: stretch[1])
            for index in range(first, len(self._inserted)):
                start, end = self._inserted[index]
                if start >= mark:
                    break
                position = self._advance(position, known, start)
                known = end
        position = self._advance(position, known, mark)
        self.known = mark, position
        self._note_if_plain()
        return position

    def count_to(self, mark: int) -> Position:
        """The position of `mark` as the text alone gives it."""
        return self.position_at(mark)

    def offset_at(self, mark: int) -> int:
        """The offset of `count_to(mark)`, in a source that is UTF-8."""
        if self._inserted:
            return self.count_to(mark).offset
        return self._origin.offset + mark - self.base

    def _note_if_plain(self) -> None:
        self.plain = self.may_be_plain and not (self._inserted or self.decoder.transcodes)

    def _known_before(self, mark: int) -> tuple[int, Position]:
        """A place at or before `mark` whose position is cheap to find."""
        known, position = self.known
        if self._inserted or known - mark > mark - self.base:
            return self.base, self._origin
        text = self.between(mark, known)
        if b"\n" not in text and b"\r" not in text:
            offset = position.offset - len(self.decoder.source_bytes(text))
            return mark, Position(position.line, position.column - _characters(text), offset)
        start = self._line_start(self.base, mark)
        if start == self.base:
            return start, self._origin
        moved = self._advance(Position(0, 1, 0), start, known)
        return start, Position(position.line - moved.line, 1, position.offset - moved.offset)

    def _line_start(self, earliest: int, mark: int) -> int:
        low, high = earliest - self.base, mark - self.base
        low = max(low, self.data.rfind(b"\n", low, high) + 1)
        return self.base + max(low, self.data.rfind(b"\r", low, high) + 1)

    def _advance(self, position: Position, start: int, end: int) -> Position:
        """Where the text from `start` to `end` leaves us, if it begins at `position`."""
        if end <= start:
            return position
        line, column, offset = position
        data, low, high = self.data, start - self.base, end - self.base
        line_start = self._line_start(start, end)
        if line_start > start:
            line += _count_line_ends(data, low, high)
            if data[low] == 0x0A and self._follows_cr(start):
                line -= 1
            column = 1
        column += _characters(self.between(line_start, end))
        if self.decoder.transcodes:
            offset += len(self.decoder.source_bytes(data[low:high]))
        else:
            offset += end - start
        return Position(line, column, offset)

    def at_line_start(self, mark: int) -> bool:
        """Whether `mark` is in the first column."""
        index = mark - self.base
        return self.data[index - 1] in b"\r\n" if index else self._origin.column == 1

    def is_first_on_line(self, mark: int) -> bool:
        """Whether only spaces and tabs stand before `mark` on its line, or in its frame."""
        text_start = self.text_start()
        earliest = max(self.base, min(text_start, mark))
        while mark > earliest:
            start = max(earliest, mark - 64)
            if before := self.between(start, mark).rstrip(b" \t"):
                return before[-1] in b"\r\n"
            mark = start
        return earliest == text_start or self._origin_is_first_on_line

    def _follows_cr(self, mark: int) -> bool:
        index = mark - self.base
        return self.data[index - 1] == 0x0D if index else self._origin_follows_cr

    def character_start(self, mark: int) -> int:
        """The start of the character that holds the byte at `mark`."""
        earliest = max(self.base, mark - 3)
        while earliest < mark < self.end and self.data[mark - self.base] in _CONTINUATION_BYTES:
            mark -= 1
        return mark

    def whole_end(self) -> int:
        """`end`, or the start of a last character that has not wholly arrived."""
        if not self.data or self.data[-1] < 0x80:
            return self.end
        start = self.character_start(self.end - 1)
        return start if start + utf8_size(self.data[start - self.base]) > self.end else self.end

    def character_at(self, mark: int, end: int, final: bool) -> tuple[str, int]:
        """The character at `mark` and its size: `BAD` if it is none, "" if `end` cuts it."""
        lead = self.data[mark - self.base]
        if lead < 0x80:
            return chr(lead), 1
        size = utf8_size(lead)
        if mark + size > end and not final:
            return "", 0
        try:
            return self.between(mark, min(mark + size, end)).decode(), size
        except UnicodeDecodeError:
            return BAD, size if self.decoder.transcodes else 1

    def bad_byte(self, mark: int) -> tuple[int, str]:
        """The source's byte for the text at `mark`, which is no character, and its codec."""
        return self.decoder.bad_byte(self.between(mark, mark + 3))

    def drop_before(self, mark: int) -> None:
        """Forget the text before `mark`."""
        mark = self.character_start(mark)
        known = self.known
        self._origin = self.count_to(mark)
        self._origin_follows_cr = self._follows_cr(mark)
        self._origin_is_first_on_line = self.is_first_on_line(mark)
        self.known = max(known, self.known)
        del self.data[: mark - self.base]
        self.base = mark
        self._inserted = [stretch for stretch in self._inserted if stretch[1] > mark]

    def skip_source(self, keep: int, size: int, columns: int, lines: int = 0) -> None:
        """Count `size` bytes that are not text, such as a header, and drop what came before.

        Text from mark `keep` on was pushed back, and now stands after those bytes.
        """
        self.drop_before(keep)
        line, column, offset = self._origin
        self._origin = Position(line + lines, (1 if lines else column) + columns, offset + size)
        self.known = self.base, self._origin
        self._note_if_plain()  # a byte-order mark may have changed the codec

    def insert(self, mark: int, text: bytes) -> None:
        """Put `text` at `mark`, leaving the positions of all other text as they are."""
        self.count_to(mark)
        self.plain = False
        self.data[mark - self.base : mark - self.base] = text
        first = bisect.bisect_left(self._inserted, mark, key=lambda stretch: stretch[1])
        later = self._inserted[first:]
        if not later or later[0][0] > mark:
            later.insert(0, (mark, mark))
        self._inserted[first:] = [
            (start + len(text) * (start > mark), end + len(text)) for start, end in later
        ]

    def note(self, mark: int, label: str) -> Note:
        """The place `mark` with as much of its line as is at hand."""
        earliest = self.character_start(max(self.base, mark - CONTEXT))
        earliest = max(earliest, min(mark, self.text_start()))
        before = self.between(self._line_start(earliest, mark), mark)
        after = self.between(mark, mark + CONTEXT).replace(b"\r", b"\n").partition(b"\n")[0]
        return Note(
            self.position_at(mark),
            label,
            before.decode(errors="surrogateescape"),
            after.decode(errors="surrogateescape"),
        )
