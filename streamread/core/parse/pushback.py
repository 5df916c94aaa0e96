"""Reads characters, lines and bytes between data, and takes characters back.

Pushing back what was read moves back over the buffer, which restores the position.
Any other character waits on a stack until a datum is read.
"""

import re

from ..errors import IncompleteError, excerpt
from ..positions import Position
from ..signals import EOF, NEED_DATA, Eof, NeedData
from ..text.buffer import BAD, utf8_size
from .input import Input

#: How far back `ungetc` can restore the position. Without a bound, a long run of `getc` would
#: hold the whole stream.
HISTORY = 1024 * 1024
_LINE_END = re.compile(rb"\r\n|\n|\r")
_NOT_SEARCHED = _LINE_END, -1, -1
_INBOX_NOT_SEARCHED = b"", -1, 0
_UP_TO_DELIMITER = "the text up to the delimiter"


def check_character(char: object) -> None:
    """Refuse what `ungetc` cannot take."""
    if not isinstance(char, str):
        raise TypeError(f"ungetc takes one character or EOF, not {type(char).__name__}")
    if len(char) != 1:
        raise ValueError(f"ungetc takes one character, not {len(char)}")


def _utf8(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


class Pushback:
    """The raw side of one `Input`. It passes over the ends of frames."""

    def __init__(self, source: Input) -> None:
        self._input = source
        self.pushed: list[str] = []
        # What a search that waits for more input looks for, where it began, and where it goes on.
        self._searched: tuple[re.Pattern[bytes], int, int] = _NOT_SEARCHED
        # The same for a search in the inbox, with a count of its bytes at the end.
        self._searched_inbox = _INBOX_NOT_SEARCHED

    def settle(self) -> None:
        """Move the pushed characters to where the scanner sees them."""
        if self.pushed:
            self._input.insert("".join(reversed(self.pushed)))
            self.pushed.clear()
            self._searched = _NOT_SEARCHED

    def _ready(self, history: int = 0) -> Eof | NeedData | None:
        """Get some unread text into the buffer, or say why not."""
        source = self._input
        while source.scanner.pos == source.buffer.end or source.is_skipping:
            if source.drained:
                if not source.next_frame():
                    return EOF
            elif not source.pull(source.scanner.pos, history):
                return NEED_DATA
        return None

    def _bytes_must_wait(self) -> bool:
        """Pass over what precedes the next bytes, and say whether some of it has yet to come.

        That is a byte-order mark, which settles the codec, a header, or a frame being skipped.
        """
        source = self._input
        source.settle_codec()
        if self._may_use_inbox and source.remaining:
            return False  # to decode a piece only to take it back would be a waste
        return self._ready() is NEED_DATA and not self._may_use_inbox

    @property
    def _may_use_inbox(self) -> bool:
        source = self._input
        return source.began and source.buffer.decoder.transcodes and not source.is_skipping

    def getc(self, consume: bool) -> str | Eof | NeedData:
        """The next character."""
        if self.pushed:
            return self.pushed.pop() if consume else self.pushed[-1]
        source, scanner = self._input, self._input.scanner
        history = min(max(scanner.pos - scanner.span_end, 0), HISTORY)
        while (signal := self._ready(history)) is None:
            char, size = source.buffer.character_at(scanner.pos, source.buffer.end, source.drained)
            if char:
                error = source.faults.undecodable(scanner.pos) if char == BAD else None
                if consume or error:
                    source.seek(scanner.pos + size)
                if error:
                    raise error
                return char
            if not source.pull(scanner.pos, history):
                return NEED_DATA
        return signal

    def ungetc(self, char: str) -> None:
        """Make `char` the next character."""
        if self.pushed or not self._input.step_back(char):
            self.pushed.append(char)

    def readline(self) -> str | NeedData:
        """The text up to and with the next line end; "" at the end of the input."""
        end = self._find(_LINE_END, 2, "this line")
        if end is NEED_DATA:
            return NEED_DATA
        return self._take_text(self._input.buffer.end if end is None else end)

    def readuntil(self, delimiter: str | bytes) -> str | bytes | NeedData:
        """The text, or the source's bytes, up to and with `delimiter`."""
        source = self._input
        self.settle()
        if self._bytes_must_wait():
            return NEED_DATA
        if isinstance(delimiter, bytes) and source.buffer.decoder.transcodes:
            end = self._find_in_source(delimiter)
        else:
            text = delimiter if isinstance(delimiter, bytes) else _utf8(delimiter)
            end = self._find(re.compile(re.escape(text)), len(text), _UP_TO_DELIMITER)
        if end is None:
            shown = delimiter if isinstance(delimiter, str) else delimiter.decode(errors="replace")
            message = f"the {source.unit} ended before {excerpt(shown)}"
            raise source.faults.make(IncompleteError, message, source.scanner.pos)
        if end is NEED_DATA:
            return NEED_DATA
        if isinstance(delimiter, str):
            return self._take_text(end)
        return self.read_bytes(end - source.scanner.pos)

    def _find(self, pattern: re.Pattern[bytes], width: int, what: str) -> int | NeedData | None:
        """The mark after the next match of at most `width` bytes; `None` if there will be none."""
        source, scanner, buffer = self._input, self._input.scanner, self._input.buffer
        self.settle()
        while (signal := self._ready()) is None:
            start = scanner.pos
            begin = self._searched[2] if self._searched[:2] == (pattern, start) else start
            found = pattern.search(buffer.data, begin - buffer.base)
            end = buffer.base + found.end() if found else buffer.end
            self._check_size(end - start, what)
            half_crlf = found and pattern is _LINE_END and found[0] == b"\r" and end == buffer.end
            if source.drained or (found and not half_crlf):
                self._searched = _NOT_SEARCHED
                return end if found else None
            self._searched = pattern, start, max(start, end - width + 1)
            if not source.pull(start):
                return NEED_DATA
        return None if signal is EOF else NEED_DATA

    def _find_in_source(self, delimiter: bytes) -> int | NeedData | None:
        """Like `_find`, in the bytes before decoding. The answer is `pos` plus their count."""
        source, start = self._input, self._input.scanner.pos
        source.take_back()
        pushed, arrived = source.unread_text(), min(len(source.inbox), source.remaining)
        searched, self._searched_inbox = self._searched_inbox, _INBOX_NOT_SEARCHED
        begin = searched[2] if searched[:2] == (delimiter, start) else 0
        found = (pushed + source.inbox[: min(len(delimiter), arrived)]).find(delimiter)
        if found < 0 and (found := source.inbox.find(delimiter, begin, arrived)) >= 0:
            found += len(pushed)
        size = len(pushed) + arrived if found < 0 else found + len(delimiter)
        self._check_size(size, _UP_TO_DELIMITER)
        if found >= 0:
            return start + size
        if source.ended or arrived == source.remaining:
            return None
        self._searched_inbox = delimiter, start, max(arrived - len(delimiter) + 1, 0)
        return NEED_DATA

    def _check_size(self, size: int, what: str) -> None:
        source = self._input
        if size > source.limits.max_datum_bytes:
            error = source.faults.limit("max_datum_bytes", what, source.scanner.pos)
            raise source.give_up_text(error, source.scanner.pos + source.limits.max_datum_bytes)

    def _take_text(self, end: int) -> str:
        """The text up to `end`, which is passed even if it does not decode."""
        source, start = self._input, self._input.scanner.pos
        error = source.faults.check_text(start, end)
        source.seek(end)
        if error:
            raise error
        return source.buffer.between(start, end).decode()

    def read_frame(self) -> tuple[Position, bytes] | NeedData | Eof:
        """The position and the text of the rest of the next frame that has any."""
        source, scanner = self._input, self._input.scanner
        self.settle()
        while True:
            while not scanner.final:
                if not source.widen(scanner.pos, inside_datum=scanner.pos < scanner.end):
                    return NEED_DATA
            if scanner.pos < scanner.end:
                break
            if not source.next_frame():
                return EOF
        start = scanner.pos
        source.advance(scanner.end)
        return source.buffer.position_at(start), bytes(source.buffer.between(start, scanner.end))

    def read_bytes(self, size: int) -> bytes | NeedData:
        """Exactly `size` bytes of the source, undecoded."""
        source = self._input
        self.settle()
        if size == 0:
            return b""
        if self._bytes_must_wait():
            return NEED_DATA
        take = self._from_inbox if source.buffer.decoder.transcodes else self._from_buffer
        taken = take(size)
        if taken is None:
            return NEED_DATA
        if len(taken) < size:
            message = f"the {source.unit} ended after {len(taken)} of {size} bytes"
            raise source.faults.make(IncompleteError, message, source.scanner.pos)
        return taken

    def _from_buffer(self, size: int) -> bytes | None:
        """Bytes that pass through the buffer as they are, so that their lines are counted."""
        source, start = self._input, self._input.scanner.pos
        while source.buffer.end < start + size and not source.drained:
            if not source.pull(start):
                return None
        taken = bytes(source.buffer.between(start, start + size))
        source.seek(start + len(taken))
        return taken

    def _from_inbox(self, size: int) -> bytes | None:
        source, buffer = self._input, self._input.buffer
        source.take_back()
        pushed = source.unread_text()
        rest = source.take_source(size - len(pushed)) if len(pushed) < size else b""
        if rest is None:
            return None
        self._searched_inbox = _INBOX_NOT_SEARCHED
        mark, wanted = source.scanner.pos, size
        while mark < buffer.end and wanted > 0:  # a character that is cut counts as read
            start, mark = mark, mark + utf8_size(buffer.data[mark - buffer.base])
            wanted -= len(buffer.decoder.source_bytes(buffer.between(start, mark)))
        source.seek(mark)
        return pushed[:size] + rest
