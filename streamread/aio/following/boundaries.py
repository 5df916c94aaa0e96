"""Finds where records begin in text that may not begin with one."""

import codecs
import re

from ...core import EOF, NEED_DATA, IncompleteError, Position, ReadError, UnexpectedCloserError
from ...core.errors import is_fatal
from ...core.parse.driver import Driver
from ...core.positions import BEGINNING
from ...core.table.read_table import grammar_of
from ...options import Options, new_driver
from ..descriptors import THREAD_CHUNK
from .bookmarks import bytes_before
from .logfile import LogFile

#: How much of a file's end is parsed to find where its last whole record ends.
_LOOK_BACK = 1024 * 1024
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def position_in(file: LogFile, offset: int, known: Position = BEGINNING) -> Position:
    """The position of `offset`, by counting the lines from an earlier one."""
    counter = new_driver(encoding="utf-8")
    counter.resume(known, b"", bytes_before(file, known.offset))
    while text := file.read(known.offset, min(THREAD_CHUNK, offset - known.offset)):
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
        self._record_line = re.compile(rb"[\r\n](?=%s)" % self._opener.pattern)
        # Whether NUL bytes and line ends are what they seem.
        wide = len("\n".encode(source.encoding)) > 1
        self._textual = not wide and source.frames_by_lines
        self._has_nuls = wide or source.frames_hold_nuls

    def text_start(self, file: LogFile) -> int:
        """The offset after the NUL bytes that a truncation leaves under a writer that seeks."""
        if self._has_nuls or file.read(0, 4).startswith(_WIDE_MARKS):
            return 0
        offset = 0
        while (text := file.read(offset, THREAD_CHUNK)) and not text.strip(b"\0"):
            offset += len(text)
        return offset + len(text) - len(text.lstrip(b"\0"))

    def last_record_end(self, file: LogFile, start: int) -> Position:
        """Where to go on from, to read only the records that are not yet whole."""
        size, first_bytes = file.size, file.read(0, 4)
        position = Position(1, 1, start)
        textual = self._textual and not first_bytes.startswith(_WIDE_MARKS)
        may_skip = textual and size - start > _LOOK_BACK
        if may_skip and (
            found := self._record_line.search(file.read(size - _LOOK_BACK, _LOOK_BACK))
        ):
            position = position_in(file, size - _LOOK_BACK + found.end(), position)
        parser = new_driver(**self._options)
        parser.resume(position, first_bytes, bytes_before(file, position.offset))
        for offset in range(position.offset, size, THREAD_CHUNK):
            parser.feed(file.read(offset, min(THREAD_CHUNK, size - offset)))
            if any(is_fatal(error) for error in _errors(parser)):
                return position_in(file, size, position)
        return parser.resume_point

    def fragment(self, text: bytes, *, torn: bool, settled: bool, final: bool) -> int | None:
        """How many bytes of `text` are the end of a record that began in another file.

        `torn` says that the other file ended inside a record, `settled` that we have waited
        a moment for more text, and `final` that none will come. `None` means to wait.
        """
        if not self._textual or text.startswith(_WIDE_MARKS):
            return 0
        next_record = self._record_line.search(text)
        text = text[: next_record.end()] if next_record else text
        whole_lines = text.endswith((b"\n", b"\r"))
        opens = bool(self._opener.match(text))
        parser = new_driver(**self._options)
        parser.feed(text)
        errors = _errors(parser)
        sound = whole_lines and not (torn or errors or parser.unfinished)
        if not (next_record or sound or settled):
            return None
        # What is left of a string makes the quotes pair up wrongly, and so hides its end.
        unpaired = whole_lines and (
            parser.unfinished or any(isinstance(error, IncompleteError) for error in errors)
        )
        strays = [e for e in errors if isinstance(e, UnexpectedCloserError) and not e.wanted]
        if unpaired and (strays or not opens or (torn and next_record)):
            return len(text)
        if strays:
            return strays[-1].position.offset + len(strays[-1].found.encode())
        if not torn or opens:
            return 0
        first_line = text.splitlines(keepends=True)[0]
        return len(first_line) if final or first_line.endswith((b"\n", b"\r")) else None


def _errors(parser: Driver) -> list[ReadError]:
    """Read all that `parser` has been fed, and give the errors."""
    errors = []
    while True:
        try:
            answer = parser.read()
        except ReadError as error:
            errors.append(error)
            continue
        if answer is NEED_DATA or answer is EOF:
            return errors
