"""Makes the bytes that send a datum, so that a parser with the same options reads it back."""

from collections.abc import Callable
from typing import Any

from ..table.read_table import ReadTable, grammar_of
from ..text.framing import Framing, Lines, has_headers
from ..write.writer import line_writer


class Encoder:
    """Encodes for one table, framing and codec."""

    def __init__(self, table: ReadTable, framing: Framing | None, encoding: str) -> None:
        self._table, self._framing, self._encoding = table, framing, encoding
        self._wrap = framing.wrap if framing and has_headers(framing) else None
        self._is_plain = framing is None and table.wire is None
        self._write: Callable[[Any], str] | None = None  # made late: most readers never send

    def encode(self, datum: Any) -> bytes:
        """`datum` in its frame; with no framing, followed by a newline."""
        if (write := self._write) is None:
            write = self._write = line_writer(self._table)
        if self._is_plain:
            return f"{write(datum)}\n".encode(self._encoding)
        table, framing = self._table, self._framing
        if table.wire is not None:
            payload = table.wire(datum, table)
            if self._wrap or framing is None:
                return self._wrap(payload) if self._wrap else payload
            return payload + self._ending(payload, framing).encode()
        text = write(datum)
        if self._wrap:
            return self._wrap(text.encode(self._encoding))
        assert framing is not None
        return (text + self._ending(text.encode(), framing)).encode(self._encoding)

    def _ending(self, utf8: bytes, framing: Framing) -> str:
        """What ends the frame of this text, which must not end it sooner."""
        if isinstance(framing, Lines):
            if framing.boundary(grammar_of(self._table).openers).search(utf8):
                raise ValueError(
                    f"this datum holds a line break that would end a {framing.name} frame"
                )
            return "\n"
        terminator = framing.terminator.encode()
        if (utf8 + terminator).find(terminator) < len(utf8):
            raise ValueError(
                f"this datum holds {framing.terminator!r}, which would end a {framing.name} frame"
            )
        return framing.terminator
