"""Finds where records begin and end in text that may not begin with one, by parsing it on trial."""

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from ..core import EOF, NEED_DATA, IncompleteError, Position, ReadError, UnexpectedCloserError
from ..core.errors import is_fatal
from ..core.parse.driver import Driver
from ..core.positions import BEGINNING
from ..core.table.read_table import grammar_of
from ..reading.options import Options, new_driver
from .logfile import CHUNK, WIDE_BOMS, LogFile

#: How much of a file's end is parsed to find where its last whole record ends.
_LOOK_BACK = 1024 * 1024
_LINE = re.compile(rb"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
_LINE_ENDS = (b"\n", b"\r")


class Origin(NamedTuple):
    """All that a new parser needs to go on from a `position`. See `Driver.resume`."""

    position: Position = BEGINNING
    first_bytes: bytes = b""
    before: bytes = b""
    parsing: str = ""


class Edge(NamedTuple):
    """The `text` that there is so far at the edge of a file."""

    text: bytes
    #: Whether we have waited a moment for more, and whether no more will come.
    settled: bool
    final: bool


def position_in(file: LogFile, offset: int, known: Position = BEGINNING) -> Position:
    """The position of `offset`, by counting the lines from an earlier one."""
    counter = new_driver(encoding="utf-8")
    counter.resume(known, b"", file.before(known.offset))
    while text := file.read(known.offset, min(CHUNK, offset - known.offset)):
        counter.feed(text)
        counter.read_bytes(len(text))
        known = counter.position
    return known


class _Trial:
    """A parser whose data and errors are only counted."""

    def __init__(self, options: Options, origin: Origin | None = None) -> None:
        self.parser, self.data, self._fed = new_driver(**options), 0, 0
        self.errors: list[ReadError] = []
        if origin:
            self.parser.resume(*origin)
            self._fed = origin.position.offset

    def fed(self, text: bytes) -> "_Trial":
        self.parser.feed(text)
        self._fed += len(text)
        for answer in _answers(self.parser):
            if isinstance(answer, ReadError):
                self.errors.append(answer)
            else:
                self.data += 1
        return self

    @property
    def at_rest(self) -> bool:
        return self.parser.resume_point.offset >= self._fed

    @property
    def is_sound(self) -> bool:
        return self.at_rest and not self.errors


class Boundaries:
    """Judges text that is read with these `options`."""

    def __init__(self, options: Options) -> None:
        self._options: Options = {**options, "on_error": None, "type": None}
        source = new_driver(**self._options)
        openers = grammar_of(source.table).openers
        self._opener = re.compile(b"|".join(re.escape(char.encode()) for char in openers))
        wide = len("\n".encode(source.encoding)) > 1
        #: Whether NUL bytes at the start of a file are no part of its text.
        self.skips_nuls = not (wide or source.frames_hold_nuls)
        self._has_lines = not wide and source.frames_by_lines
        self._is_wrapped = bool(options.get("envelope"))
        self._by_lines = self._is_wrapped or options.get("framing") == "line"
        prefix = options.get("prefix")
        self._prefix = None if prefix is None else re.compile(prefix)
        self._encoding = source.encoding
        #: Whether a line is read only once its end has come.
        self.needs_line_ends = self._is_wrapped or prefix is not None

    def _is_textual(self, first_bytes: bytes) -> bool:
        return self._has_lines and not first_bytes.startswith(WIDE_BOMS)

    def _begins_record(self, line: bytes) -> bool:
        if self._is_wrapped:
            return True
        if self._prefix is None:
            return bool(self._opener.match(line))
        return bool(self._prefix.match(line.rstrip(b"\r\n").decode(self._encoding, "replace")))

    def _record_line(self, text: bytes) -> int:
        """Where the first line but one begins that looks like a record's; 0 if there is none."""
        lines = (line for line in _LINE.finditer(text) if line.start())
        return next((line.start() for line in lines if self._begins_record(line[0])), 0)

    def before_last(self, file: LogFile, start: int, count: int) -> tuple[Position, str]:
        """Where to go on from, to read the last `count` records and any that is not yet whole."""
        size = file.size()
        reach = _LOOK_BACK if self._is_textual(file.read(0, 4)) else size
        while True:
            position = Position(1, 1, start)
            found = size - start > reach and self._record_line(file.read(size - reach, reach))
            if found:
                position = position_in(file, size - reach + found, position)
            places = self._last_places(file, position, size, count)
            if len(places) > count or position.offset == start:
                return places[0]
            reach *= 4

    def _last_places(
        self, file: LogFile, origin: Position, size: int, count: int
    ) -> deque[tuple[Position, str]]:
        """The places before each of the last `count` records from `origin` on, and after them."""
        parser = new_driver(**self._options)
        parser.resume(origin, file.read(0, 4), file.before(origin.offset))
        places = deque([(origin, "")], count + 1)
        for offset in range(origin.offset, size, CHUNK):
            parser.feed(file.read(offset, min(CHUNK, size - offset)))
            for answer in _answers(parser):
                if isinstance(answer, ReadError):
                    if is_fatal(answer):
                        return deque([(position_in(file, size, origin), "")] * (count + 1))
                elif count:
                    places.append((parser.resume_point, parser.resume_state))
        return places if count else deque([(parser.resume_point, parser.resume_state)])

    def rest_of(self, origin: Origin, part: bytes, edge: Edge) -> int | None:
        """How many bytes at the `edge` of a file go on with the `part` that ended the one before.

        The halves join if they read together with no error up to a line's end, unless each is
        sound by itself. 0 means that they do not, and `None` that more text must come first.
        """
        text = edge.text
        if text.startswith(WIDE_BOMS):
            return 0
        trial = _Trial(self._options, origin).fed(part)
        trial.data, trial.errors, end = 0, [], 0
        for line in _LINE.finditer(text):
            end = line.end()
            if trial.fed(line[0]).at_rest or (trial.errors and not self._is_wrapped):
                break
        if self._is_wrapped:  # the lines of an envelope say themselves what is part of what
            return end
        if trial.errors:
            return 0
        is_whole = text[:end].endswith(_LINE_ENDS) or edge.settled
        if not self._has_lines:
            return end if trial.data or edge.final else None
        if not trial.at_rest:
            return self._unended(edge)
        return None if not is_whole else 0 if self._stand_apart(origin, part, text[:end]) else end

    def _unended(self, edge: Edge) -> int | None:
        """`rest_of` for a text that does not end the record."""
        text = edge.text
        alone = _Trial(self._options).fed(text)
        is_own = alone.is_sound and alone.data + text.endswith(_LINE_ENDS) > 1
        if is_own or self._record_line(text):
            return 0 if edge.settled or edge.final else None
        return len(text) if edge.final else None

    def _stand_apart(self, origin: Origin, part: bytes, rest: bytes) -> bool:
        """Whether `rest` begins a record of its own, though it could be read after `part`."""
        first, last = _LINE.findall(rest)[0], _LINE.findall(part)[-1]
        if not self._begins_record(first):
            return False
        if self._prefix and not self._begins_record(last) and self._begins_record(last + first):
            return False  # it is the prefix that has been cut
        alone = _Trial(self._options).fed(rest)
        is_ended = _Trial(self._options, origin).fed(part + b"\n").is_sound
        return is_ended or (alone.is_sound and alone.data > 0)

    def fragment(self, edge: Edge, torn: bool) -> int | None:
        """How many bytes at the `edge` of a file are the end of a record that cannot be had whole.

        `torn` says that the text before ended inside a record. `None` means to wait for more.
        """
        text = edge.text
        first = next(_LINE.finditer(text))[0]
        if not self._is_textual(text) or (self._prefix and self._begins_record(first)):
            return 0
        # With a record on each line, only the first can be the end of one.
        end = len(first) * first.endswith(_LINE_ENDS) if self._by_lines else self._record_line(text)
        text = text[:end] if end else text
        is_whole, opens = text.endswith(_LINE_ENDS), bool(self._opener.match(text))
        unpaired, stray_end = self._faults(text)
        if not (end or edge.settled or (is_whole and not (torn or unpaired or stray_end))):
            return None
        if self._is_wrapped:
            return len(text) if stray_end and is_whole else 0
        if self._prefix:
            is_rest = torn or (opens and stray_end)
        elif unpaired and is_whole:
            # What is left of a string makes the quotes pair up wrongly, and so hides its end.
            is_rest = stray_end or ((torn and end) if opens else (torn or self._faults(first)[0]))
        elif stray_end or not torn or self._opener.search(first):
            return stray_end
        else:
            text, is_rest = first, True
        return 0 if not is_rest else len(text) if text.endswith(_LINE_ENDS) or edge.final else None

    def _faults(self, text: bytes) -> tuple[bool, int]:
        """Whether something in `text` is left open, and where its last stray closer ends."""
        trial = _Trial(self._options if self._is_wrapped else {**self._options, "prefix": None})
        errors = trial.fed(text).errors
        strays = [e for e in errors if isinstance(e, UnexpectedCloserError) and not e.wanted]
        unpaired = trial.parser.unfinished or any(isinstance(e, IncompleteError) for e in errors)
        return unpaired, max((e.position.offset + len(e.found.encode()) for e in strays), default=0)


def _answers(parser: Driver) -> Iterator[object]:
    """The data and the errors in all that `parser` has been fed."""
    while True:
        try:
            answer = parser.read()
        except ReadError as error:
            answer = error
        if answer is NEED_DATA or answer is EOF:
            return
        yield answer
