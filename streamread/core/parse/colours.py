"""Points to `envelope="ansi"` where colour codes, left on, have spoiled or hidden a record."""

import re
from collections.abc import Callable

from ..errors import ReadError, explain, notes_of
from ..messages.faults import Faults
from ..text.buffer import Buffer

_REMEDY = 'envelope="ansi" takes them off'
# A log may well have colours only in its prose, or a prefix that allows for them.
_MOST_LINES = 1000


def advise_on_colours(error: ReadError) -> None:
    """Say so in `error`, if one of its places is at a colour code."""
    notes = notes_of(error)
    if any(n.after[:1] == "\x1b" or re.search(r"\x1b(\[[0-9;]*m?)?\Z", n.before) for n in notes):
        error.message += f"; the text has colour codes, and {_REMEDY}"
        error.args = (error.message,)
        explain(error, notes, 'pass envelope="ansi" (--envelope ansi)')


class ColourWatch:
    """Warns, once, of a line in a log's `buffer` that only its colours turn into prose."""

    def __init__(self, buffer: Buffer, faults: Faults) -> None:
        self._buffer, self._faults = buffer, faults
        self._lines_left = _MOST_LINES
        # The end of the last line that was looked at, and of the text at that time.
        self._line_end = self._text_end = 0

    def look(self, holds_record: Callable[[bytes], bool]) -> None:
        """Look at the lines that have become whole."""
        data, base = self._buffer.data, self._buffer.base
        end = data.rfind(b"\n", max(self._text_end - base, 0))
        self._text_end = self._buffer.end
        if end < 0:
            return
        start, self._line_end = max(self._line_end - base, 0), base + end
        while self._lines_left and (code := data.find(b"\x1b", start, end)) >= 0:
            line_start, start = data.rfind(b"\n", 0, code) + 1, data.find(b"\n", code)
            self._lines_left -= 1
            if _hides_record(bytes(data[line_start:start]), holds_record):
                self._warn(base + code)

    def _warn(self, mark: int) -> None:
        import logging

        self._lines_left = 0
        logging.getLogger("streamread").warning(
            "%s:%s: colour codes make this record look like prose, so it is skipped; %s",
            self._faults.name,
            self._buffer.position_at(mark),
            _REMEDY,
        )


def _hides_record(line: bytes, holds_record: Callable[[bytes], bool]) -> bool:
    from ..text.envelopes import COLOUR_CODE

    return holds_record(COLOUR_CODE.sub(b"", line)) and not holds_record(line)
