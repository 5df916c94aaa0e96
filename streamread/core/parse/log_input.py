"""The input of a log whose records stand behind a prefix, such as a time and a level.

A line that the prefix matches begins a frame. Only a whole line can be matched, so the window
grows by one whole line at a time. Text where no record begins is *prose*: from there on, the
frame is skipped.
"""

import re

from ..errors import ReadError
from ..limits import Limits
from ..positions import BEGINNING, Position
from ..scan.twins import allow_hops
from ..table.grammar import Kind
from ..table.parts import MacroEntry
from ..table.read_table import ReadTable, derived, grammar_of
from ..text.buffer import WHOLE_LINE_END, Buffer
from ..text.framing import Column1, Lines
from .colours import ColourWatch
from .input import LOG_FRAME_REACH, PROSE, Input

_ESCAPE = 0x1B
_LINE_END = re.compile(rb"[\r\n]")


def _record_start(table: ReadTable) -> re.Pattern[bytes]:
    """Matches blanks, and then the window's end, an opener, or a tag and an opener."""
    grammar = grammar_of(table)
    opener = b"(?:%s)" % b"|".join(re.escape(char.encode()) for char in grammar.openers)
    tag = b""
    if isinstance(grammar.entries.get("#"), MacroEntry):
        name = grammar.byte_class(Kind.PLAIN, Kind.LEADING) + b"*+"
        # Only a name may stand apart from its bracket: `#12 (closed)` is prose.
        tag = rb"(?:#(?:[A-Za-z:]%s[ \t]*+|%s))?" % (name, name)
    return re.compile(rb"%s*+(?:\Z|%s%s)" % (grammar.byte_class(Kind.BLANK), tag, opener))


def _size_of(prefix: re.Match[str] | None) -> int:
    return len(prefix[0].encode(errors="surrogateescape")) if prefix else 0


class LogInput(Input):
    """A source read with `prefix=`. The scanner's `frame_start` is where the frame's line begins.

    With a `framing`, the lines that begin its frames begin one too, though they have no prefix.
    """

    frame_reach = LOG_FRAME_REACH

    def __init__(
        self,
        table: ReadTable,
        name: str,
        buffer: Buffer,
        limits: Limits,
        framing: Lines | None,
        prefix: re.Pattern[str],
    ) -> None:
        super().__init__(table, name, buffer, limits)
        self._prefix = prefix
        self._framing = framing
        self._one_line = type(framing) is Lines
        self.unit = "line" if self._one_line else "frame"
        # How far the line after the window is known to go on.
        self._searched = 0
        # The start of a frame whose text has been dropped, as a mark and as a position.
        self._dropped_start = -1, BEGINNING
        # Where to look for the end of a line that is being skipped, as it is over the limit.
        self._long_line: int | None = None
        # The watch begins at the first colour code. Until then, how far the text has none.
        self._colours: ColourWatch | None = None
        self._uncoloured = 0
        self._hops = allow_hops(self.scanner, framing, self.grammar, self.inbox, prefix)
        self.scans_alone = self._hops
        if not self._hops:
            self.scanner.hold()

    def resume(self, origin: Position, first_bytes: bytes, before: bytes, state: str) -> None:
        """Begin at `origin`, which may be in prose."""
        super().resume(origin, first_bytes, before, state)
        self.scanner.in_prose = state == PROSE

    def resume_point(self, mark: int, in_use: bool) -> Position:
        """The start of the frame, while its first record is to come: that needs its prefix."""
        scanner, buffer = self.scanner, self.buffer
        waiting = in_use or buffer.between(scanner.pos, scanner.end).strip()
        if waiting and scanner.span_end <= scanner.frame_start >= 0:
            if scanner.frame_start == self._dropped_start[0]:
                return self._dropped_start[1]
            mark = scanner.frame_start
        return buffer.position_at(mark)

    def drop_before(self, mark: int) -> None:
        """Forget the text before `mark`, but not where the frame began."""
        start = self.scanner.frame_start
        if self.buffer.base <= start < mark:
            self._dropped_start = start, self.buffer.position_at(start)
        super().drop_before(mark)

    def _holds_record(self, line: bytes) -> bool:
        rest = line[_size_of(self._prefix.match(line.decode(errors="surrogateescape"))) :].strip()
        return bool(rest and derived(self.table, _record_start).match(rest))

    def frame_end(self, start: int) -> int:
        """The end of the line being read, since the next frame may be hours away."""
        return self.scanner.end

    @property
    def is_skipping(self) -> bool:
        """Whether the text that comes next is the rest of a line that is over the limit."""
        return self._long_line is not None

    def set_window(self) -> None:
        """Look at new text for colours, and skip a line over the limit. The rest is `widen`'s."""
        scanner, buffer = self.scanner, self.buffer
        if self._colours or buffer.data.find(_ESCAPE, max(self._uncoloured - buffer.base, 0)) >= 0:
            self._colours = self._colours or ColourWatch(buffer, self.faults)
            self._colours.look(self._holds_record)
        self._uncoloured = buffer.base + len(buffer.data)
        if self._long_line is None:
            return
        found = WHOLE_LINE_END.search(buffer.data, self._long_line - buffer.base)
        self._long_line = None if found or self.drained else max(self._long_line, buffer.end - 1)
        self.move_end(buffer.base + found.end() if found else buffer.end)
        scanner.final = False
        self._skip_frame()

    def before_datum(self) -> None:
        """Skip the rest of the frame, unless a record or nothing comes next.

        What is pushed back into prose is prose too: a record there could have no second line.
        """
        scanner, buffer = self.scanner, self.buffer
        window = scanner.pos - buffer.base, scanner.end - buffer.base
        if scanner.in_prose or not derived(self.table, _record_start).match(buffer.data, *window):
            self._skip_frame()

    def _skip_frame(self) -> None:
        self.scanner.in_prose = True
        self.scanner.pos = self.scanner.end

    def give_up_frame(self, error: ReadError) -> ReadError:
        """Skip the rest of the frame because of `error`."""
        self._skip_frame()
        return error

    def give_up_text(self, error: ReadError, mark: int) -> ReadError:
        """Skip the line that holds `mark`, and take the rest of its frame for prose."""
        self._long_line = mark
        self.set_window()
        return error

    def widen(self, keep: int, inside_datum: bool) -> bool:
        """Take the next line into the window, or end the frame before it."""
        scanner, buffer = self.scanner, self.buffer
        start, self.scans_alone = scanner.end, self._hops
        if start == buffer.end:
            scanner.final = self.drained
            return self.drained or self.pull(keep)
        found = _LINE_END.search(buffer.data, max(start, self._searched) - buffer.base)
        end = self._searched = buffer.base + found.start() if found else buffer.end
        at_line_start = buffer.at_line_start(start)
        if at_line_start or not scanner.in_prose:
            if end - start > self.limits.max_datum_bytes:
                error = self.faults.limit("max_datum_bytes", "this line", start)
                raise self.give_up_text(error, start + self.limits.max_datum_bytes)
            if not (found or self.drained):
                self.scans_alone = False  # a hop would search the line from its start each time
                return self.pull(keep)
        if at_line_start and end > start and self._begins_frame(start, end, inside_datum):
            scanner.final = inside_datum
            if inside_datum:
                return True
        if self._one_line and end > start:
            scanner.end, scanner.final = end, bool(found)
        else:
            scanner.end = end + bool(found)
        if scanner.in_prose:
            self._skip_frame()
        return True

    def _begins_frame(self, start: int, end: int, inside_datum: bool) -> bool:
        """Whether the line from `start` to `end` does. If so, and no datum is open, enter it."""
        line = self.buffer.between(start, end).decode(errors="surrogateescape")
        match = self._prefix.match(line)
        opens = isinstance(self._framing, Column1) and line[0] in self.grammar.openers
        if not (match or opens or self._one_line):
            return False
        if not inside_datum:
            self.scanner.frame_start, self.scanner.pos = start, start + _size_of(match)
            self.scanner.frame_prefix, self.scanner.in_prose = match, False
        return True

    def next_frame(self) -> bool:
        """Have the scanner ask for the next line."""
        if self.drained and self.scanner.end == self.buffer.end:
            return False
        self.scanner.final = False
        return True

    def seek(self, mark: int) -> None:
        """Read on from `mark`. If a line begins there, it is matched anew."""
        scanner, buffer = self.scanner, self.buffer
        scanner.pos = mark
        in_whole_line = scanner.frame_start < mark < scanner.end and buffer.at_line_start(
            scanner.end
        )
        if mark >= buffer.inserted_end and (buffer.at_line_start(mark) or not in_whole_line):
            self._searched = scanner.end = mark
            scanner.final = False

    def move_end(self, end: int) -> None:
        """End the window at `end`."""
        self._searched = self.scanner.end = end
