"""The buffer of one stream that has come out of envelopes. Its positions are the file's."""

import bisect
from collections.abc import Callable

from ..positions import BEGINNING, Position, Span
from .buffer import Buffer
from .decoding import UTF8, Decoder
from .envelopes import Fields
from .passages import Passage

_Spot = tuple[Passage, int]


class StreamBuffer(Buffer):
    """Knows the passages that its text was fed from.

    It also keeps the last datum's span. The scanner would work that out whenever text is dropped,
    which is too slow here.
    """

    may_be_plain = False

    def __init__(self, file: Buffer) -> None:
        super().__init__(Decoder(UTF8))
        self._file = file
        #: Gives the marks of the last datum's two ends, or -1.
        self.last_datum: Callable[[], tuple[int, int]] = lambda: (-1, -1)
        #: The position while there is no text.
        self.beginning = BEGINNING
        self._passages: list[Passage] = []
        # How many bytes of the stream came before each passage, and before the next.
        self._starts: list[int] = []
        self._size = 0
        # The marks of the last datum that was traced, and each end as a passage and an index.
        self._traced_marks = -1, -1
        self._traced: tuple[_Spot, _Spot] | None = None

    def add(self, passage: Passage) -> None:
        """Note that the text of `passage` is fed next."""
        self._passages.append(passage)
        self._starts.append(self._size)
        self._size += len(passage.text)

    @property
    def has_spare_passages(self) -> bool:
        """Whether `drop_passages` is worth while."""
        return len(self._starts) > 2 and self._starts[2] <= self.offset_at(self.base)

    def drop_passages(self, resume_point: Position | None) -> None:
        """Forget those whose text has been dropped, but for the one that holds `resume_point`."""
        count = bisect.bisect_right(self._starts, self.offset_at(self.base)) - 1
        kept = min(self._number_at(resume_point) if resume_point else count, count - 1)
        for each in self._passages, self._starts:
            del each[kept + 1 : count], each[:kept]

    def _number_at(self, position: Position) -> int:
        later = bisect.bisect_right(
            self._passages, position.offset, key=lambda passage: passage.position(0).offset
        )
        return max(later - 1, 0)

    def passage_at(self, position: Position) -> Passage:
        """The passage that holds a `position` of the file."""
        return self._passages[self._number_at(position)]

    def count_to(self, mark: int) -> Position:
        """The position of `mark` in the stream's own text."""
        return super().locate(mark)

    def locate(self, mark: int) -> Position:
        """The position of `mark` in the file."""
        if not self._passages:
            return self.beginning
        # No datum begins with a blank, so one there is the end of what precedes it.
        is_end = not (self.at_line_start(mark) or self.between(mark, mark + 1).strip())
        passage, index = self._trace(mark, is_end)
        return passage.position(index, is_end)

    def _trace(self, mark: int, is_end: bool) -> _Spot:
        offset = self.offset_at(mark)
        number = max(bisect.bisect_right(self._starts, offset - is_end) - 1, 0)
        return self._passages[number], offset - self._starts[number]

    def _trace_datum(self) -> tuple[_Spot, _Spot] | None:
        if (marks := self.last_datum()) != self._traced_marks:
            self._traced = self._trace(marks[0], False), self._trace(marks[1], True)
            self._traced_marks = marks
        return self._traced

    def span(self) -> Span | None:
        """The last datum's span."""
        if (ends := self._trace_datum()) is None:
            return None
        (first, start), (last, end) = ends
        return Span(first.position(start), last.position(end, is_end=True))

    def fields(self) -> Fields:
        """What the envelopes round the last datum's first character say."""
        if (ends := self._trace_datum()) is None:
            return {}
        passage, index = ends[0]
        return passage.fields(index)

    def insert(self, mark: int, text: bytes) -> None:
        """Put `text` at `mark`, which may move the last datum's marks."""
        self._trace_datum()
        super().insert(mark, text)

    def bad_byte(self, mark: int) -> tuple[int, str]:
        """The text was decoded before it came out of its envelopes."""
        return self._file.decoder.bad_byte(self.between(mark, mark + 3))

    def drop_before(self, mark: int) -> None:
        """Forget the text before `mark`, but not where the last datum came from."""
        self._trace_datum()
        super().drop_before(mark)
