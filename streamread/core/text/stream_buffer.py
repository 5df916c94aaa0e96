"""The buffer of one stream that has come out of envelopes. Its positions are the file's."""

import bisect
from collections.abc import Callable

from ..positions import BEGINNING, Position
from .buffer import Buffer
from .decoding import UTF8, Decoder
from .envelopes import Fields
from .passages import Passage


class StreamBuffer(Buffer):
    """Knows the passages that its text was fed from."""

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
        # The mark of the last datum's start, with its passage and its index there.
        self._last_start: tuple[int, Passage | None, int] = -1, None, 0

    def add(self, passage: Passage) -> None:
        """Note that the text of `passage` is fed next."""
        self._passages.append(passage)
        self._starts.append(self._size)
        self._size += len(passage.text)

    @property
    def has_spare_passages(self) -> bool:
        """Whether `drop_passages` is worth while."""
        return len(self._starts) > 2 and self._starts[2] <= self.offset_at(self.base)

    def drop_passages(self, resume_point: Position) -> None:
        """Forget those whose text has been dropped, but for the one that holds `resume_point`."""
        count = bisect.bisect_right(self._starts, self.offset_at(self.base)) - 1
        kept = min(self._number_at(resume_point), count - 1)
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
        is_end = self._is_end(mark)
        passage, index = self._trace(mark, is_end)
        return passage.position(index, is_end)

    def _is_end(self, mark: int) -> bool:
        """Whether `mark` stands for the end of what precedes it, where wrapping lies between."""
        if self.at_line_start(mark):
            return mark == self.last_datum()[1]
        return not self.between(mark, mark + 1).strip()

    def _trace(self, mark: int, is_end: bool) -> tuple[Passage, int]:
        offset = self.offset_at(mark)
        number = max(bisect.bisect_right(self._starts, offset - is_end) - 1, 0)
        return self._passages[number], offset - self._starts[number]

    def _find_last_start(self) -> None:
        if (mark := self.last_datum()[0]) != self._last_start[0]:
            self._last_start = mark, *self._trace(mark, False)

    def fields(self) -> Fields:
        """What the envelopes round the last datum's first character say."""
        self._find_last_start()
        _, passage, index = self._last_start
        return {} if passage is None else passage.fields(index)

    def bad_byte(self, mark: int) -> tuple[int, str]:
        """The text was decoded before it came out of its envelopes."""
        return self._file.decoder.bad_byte(self.between(mark, mark + 3))

    def drop_before(self, mark: int) -> None:
        """Forget the text before `mark`, but not where the last datum came from."""
        self._find_last_start()
        super().drop_before(mark)
