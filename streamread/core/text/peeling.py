"""Takes a file's lines out of their envelopes, and joins those that were split.

A `Peeler` makes whole lines of one stream's text, and takes the next envelope off them. What
they held goes to an inner peeler for each stream that the envelope names. The innermost peelers
have no envelope left, and post their lines. A stream's name is its path, such as "/stdout".
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .envelopes import Envelope, line_end
from .passages import Joined, Opened, Passage

#: How much longer than the limit a line may be while it is in an envelope. Docker's parts are of
#: 16 KiB, and its escapes can make them six times as long.
WRAPPING = 128 * 1024


class Letter(NamedTuple):
    """Whole lines of one stream, with no envelope left."""

    stream: str
    passage: Passage


class Loss(NamedTuple):
    """A line that is dropped. It may have been part of any stream whose name begins so."""

    stream: str
    #: The line, or its first part if it is too long.
    passage: Passage
    #: The offset in the file of the byte that showed it to be bad. With `None`, this is the end of
    #: a line that an earlier loss has cost: no news, but nobody may resume inside that line.
    found_at: int | None
    #: What the line should have been; "" if it is over the limit.
    wanted: str


class Peeler:
    """Opens the `envelopes` of one `stream`, and posts the results in the order of the file."""

    def __init__(
        self,
        stream: str,
        envelopes: Sequence[Envelope],
        limit: int,
        post: Callable[[Letter | Loss], None],
    ) -> None:
        self.stream, self._envelopes, self._limit, self._post = stream, envelopes, limit, post
        #: The most bytes that a line may have here.
        self.longest = limit + WRAPPING * bool(envelopes)
        #: What has come of a line that is not whole. If it is lost, only its first part is kept.
        self.parts: list[Passage] = []
        self._size, self._is_lost = 0, False
        self._inner: dict[str, Peeler] = {}

    @property
    def is_innermost(self) -> bool:
        """Whether it posts letters."""
        return not self._envelopes

    def family(self) -> Iterator["Peeler"]:
        """This peeler and all within it, each before its inner ones."""
        yield self
        for inner in self._inner.values():
            yield from inner.family()

    def add(self, passage: Passage) -> None:
        """Take more of the stream's text."""
        text, start = passage.text, 0
        while start < len(text):
            if not self.parts and (end := text.rfind(b"\n", start, start + self.longest + 1) + 1):
                self._open(passage.part(start, end))
            else:
                self._join(passage.part(start, end := line_end(text, start)))
            start = end

    def _join(self, part: Passage) -> None:
        ends_line = part.text.endswith(b"\n")
        if not self._is_lost:
            self.parts.append(part)
            room, self._size = self.longest - self._size, self._size + len(part.text)
            if len(part.text) - ends_line > room:
                self._lose(Loss(self.stream, self.parts[0], part.position(room).offset, ""))
        if ends_line:
            self.end_line()

    def end_line(self) -> None:
        """Take the parts that have come for a whole line."""
        parts, was_lost = self.parts, self._is_lost
        self.parts, self._size, self._is_lost = [], 0, False
        if was_lost:
            self._post(Loss(self.stream, parts[0], None, ""))
        elif parts:
            self._open(Joined(parts))

    def _open(self, lines: Passage) -> None:
        if not self._envelopes:
            self._post(Letter(self.stream, lines))
            return
        envelope, text, start = self._envelopes[0], lines.text, 0
        while start < len(text):
            if contents := envelope.open(text, start):
                end = contents.end
                inner = self._inner.get(contents.stream) or self._new_inner(contents.stream)
                inner.add(Opened(contents.text, lines.part(start, end), envelope))
            elif not (line := lines.part(start, end := line_end(text, start))).text.isspace():
                found_at = line.position(len(line.text) - 1).offset
                self._lose(Loss(self.stream, line, found_at, envelope.wanted))
            start = end

    def _new_inner(self, name: str) -> "Peeler":
        stream = f"{self.stream}/{name}" if name else self.stream
        inner = self._inner[name] = Peeler(stream, self._envelopes[1:], self._limit, self._post)
        return inner

    def _lose(self, loss: Loss) -> None:
        """The line may have held a part of any inner line that is not whole, so those go too."""
        self._post(loss)
        for peeler in self.family():
            peeler.lose_line()

    def lose_line(self) -> None:
        """Drop the line that has been begun, if there is one, and its parts to come."""
        del self.parts[1:]
        self._is_lost = bool(self.parts)
