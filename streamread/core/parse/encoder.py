"""Makes the bytes that send a datum, so that a parser with the same options reads it back."""

from typing import Any

from ..table.read_table import ReadTable, grammar_of
from ..text.framing import Framing, Lines, has_headers
from ..write.writer import write


class Encoder:
    """Encodes for one table, framing and codec."""

    def __init__(self, table: ReadTable, framing: Framing | None, encoding: str) -> None:
        self._table, self._framing, self._encoding = table, framing, encoding
        self._wrap = framing.wrap if framing and has_headers(framing) else None

    def encode(self, datum: Any) -> bytes:
        """`datum` in its frame; with no framing, followed by a newline."""
        table, framing = self._table, self._framing
        if table.wire is not None:
            payload = table.wire(datum, table)
            if self._wrap or framing is None:
                return self._wrap(payload) if self._wrap else payload
            return payload + self._ending(payload, framing).encode()
        text = write(datum, table)
        if self._wrap:
            return self._wrap(text.encode(self._encoding))
        ending = "\n" if framing is None else self._ending(text.encode(), framing)
        return (text + ending).encode(self._encoding)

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
