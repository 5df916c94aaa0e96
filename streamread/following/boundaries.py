"""Finds where records begin in text that may not begin with one."""

import codecs
import re
from collections import deque
from collections.abc import Iterator

from ..core import EOF, NEED_DATA, IncompleteError, Position, ReadError, UnexpectedCloserError
from ..core.errors import is_fatal
from ..core.parse.driver import Driver
from ..core.positions import BEGINNING
from ..core.table.read_table import grammar_of
from ..reading.options import Options, new_driver
from .bookmarks import bytes_before
from .logfile import CHUNK, LogFile

#: How much of a file's end is parsed to find where its last whole record ends.
_LOOK_BACK = 1024 * 1024
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)?")
_LINE_END = re.compile(rb"\r\n?|\n")
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def position_in(file: LogFile, offset: int, known: Position = BEGINNING) -> Position:
    """The position of `offset`, by counting the lines from an earlier one."""
    counter = new_driver(encoding="utf-8")
    counter.resume(known, b"", bytes_before(file, known.offset))
    while text := file.read(known.offset, min(CHUNK, offset - known.offset)):
        counter.feed(text)
        counter.read_bytes(len(text))
        known = counter.position
    return known


class Boundaries:
    """Judges text that is read with these `options`."""

    def __init__(self, options: Options) -> None:
        self._options: Options = {**options, "on_error": None}
        source = new_driver(**options)
        openers = grammar_of(source.table).openers
        self._opener = re.compile(b"|".join(re.escape(char.encode()) for char in openers))
        self._line_with_opener = re.compile(rb"[\r\n](?=%s)" % self._opener.pattern)
        # Whether NUL bytes and line ends are what they seem.
        wide = len("\n".encode(source.encoding)) > 1
        self._textual = not wide and source.frames_by_lines
        self._by_lines = options.get("framing") == "line"
        prefix = options.get("prefix")
        self._prefix, self._encoding = (
            None if prefix is None else re.compile(prefix),
            source.encoding,
        )
        self._has_nuls = wide or source.frames_hold_nuls

    def text_start(self, file: LogFile) -> int:
        """The offset after the NUL bytes that a truncation leaves under a writer that seeks."""
        if self._has_nuls or file.read(0, 4).startswith(_WIDE_MARKS):
            return 0
        offset = 0
        while (text := file.read(offset, CHUNK)) and not text.strip(b"\0"):
            offset += len(text)
        return offset + len(text) - len(text.lstrip(b"\0"))

    def before_last(self, file: LogFile, start: int, count: int) -> Position:
        """Where to go on from, to read the last `count` records and any that is not yet whole."""
        size, first_bytes = file.size, file.read(0, 4)
        textual = self._textual and not first_bytes.startswith(_WIDE_MARKS)
        reach = _LOOK_BACK if textual else size
        while True:
            position = Position(1, 1, start)
            if size - start > reach and (
                found := self._record_line(file.read(size - reach, reach))
            ):
                position = position_in(file, size - reach + found, position)
            places = self._last_places(file, position, size, count)
            if len(places) > count or position.offset == start:
                return places[0]
            reach *= 4

    def _last_places(
        self, file: LogFile, origin: Position, size: int, count: int
    ) -> deque[Position]:
        """The places before each of the last `count` records from `origin` on, and after them."""
        parser = new_driver(**self._options)
        parser.resume(origin, file.read(0, 4), bytes_before(file, origin.offset))
        places = deque([origin], count + 1)
        for offset in range(origin.offset, size, CHUNK):
            parser.feed(file.read(offset, min(CHUNK, size - offset)))
            for answer in _answers(parser):
                if isinstance(answer, ReadError):
                    if is_fatal(answer):
                        return deque([position_in(file, size, origin)] * (count + 1))
                elif count:
                    places.append(parser.resume_point)
        return places if count else deque([parser.resume_point])

    def _record_line(self, text: bytes) -> int:
        """Where the first line but one begins that looks like a record's; 0 if there is none."""
        if self._prefix is None:
            found = self._line_with_opener.search(text)
            return found.end() if found else 0
        lines = (_LINE.match(text, end.end()) for end in _LINE_END.finditer(text))
        return next((line.start() for line in lines if line and self._has_prefix(line[0])), 0)

    def _has_prefix(self, line: bytes) -> bool:
        text = line.rstrip(b"\r\n").decode(self._encoding, "replace")
        return bool(line and self._prefix and self._prefix.match(text))

    def fragment(self, text: bytes, *, torn: bool, settled: bool, final: bool) -> int | None:
        """How many bytes of `text` are the end of a record that began in another file.

        `torn` says that the other file ended inside a record, `settled` that we have waited
        a moment for more text, and `final` that none will come. `None` means to wait.
        """
        if not self._textual or text.startswith(_WIDE_MARKS):
            return 0
        first_line = text[: end.end()] if (end := _LINE_END.search(text)) else text
        if self._has_prefix(first_line):
            return 0
        # With a record on each line, only the first can be the end of one.
        next_record = end and end.end() if self._by_lines else self._record_line(text)
        text = text[:next_record] if next_record else text
        whole_lines, opens = text.endswith((b"\n", b"\r")), bool(self._opener.match(text))
        unpaired, stray_end = self._faults(text)
        sound = whole_lines and not (torn or unpaired or stray_end)
        if not (next_record or sound or settled):
            return None
        if self._prefix and (torn or (opens and stray_end)):
            return len(text) if whole_lines or final else None
        if self._prefix:
            return 0
        # What is left of a string makes the quotes pair up wrongly, and so hides its end.
        if whole_lines and unpaired:
            is_rest = (torn and next_record) if opens else (torn or self._faults(first_line)[0])
            if stray_end or (is_rest and not (opens and self._by_lines)):
                return len(text)
        if stray_end:
            return stray_end
        if not torn or self._opener.search(first_line):
            return 0
        return len(first_line) if final or end else None

    def _faults(self, text: bytes) -> tuple[bool, int]:
        """Whether something in `text` is left open, and where its last stray closer ends."""
        options: Options = {**self._options, "prefix": None}
        parser = new_driver(**options)
        parser.feed(text)
        errors = [answer for answer in _answers(parser) if isinstance(answer, ReadError)]
        strays = [e for e in errors if isinstance(e, UnexpectedCloserError) and not e.wanted]
        unpaired = parser.unfinished or any(isinstance(e, IncompleteError) for e in errors)
        return unpaired, strays[-1].position.offset + len(
            strays[-1].found.encode()
        ) if strays else 0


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
