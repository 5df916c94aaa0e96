"""Makes the bytes that send a datum, so that a parser with the same options reads it back."""

import functools
from collections.abc import Callable

from ..table.read_table import ReadTable, grammar_of
from ..text.decoding import UTF8, encode_exactly
from ..text.framing import Framing, Lines, has_headers, has_unwrap
from ..write.stand_ins import Adapter
from ..write.writer import line_writer, wire_writer


class Encoder:
    """Encodes for one table, framing and codec. `default` is that of `dumps`."""

    def __init__(
        self, table: ReadTable, framing: Framing | None, encoding: str, default: Adapter | None
    ) -> None:
        self._table, self._framing, self._encoding = table, framing, encoding
        self._default = default
        self._wrap = framing.wrap if framing and has_headers(framing) else None
        self._unwraps = framing is not None and has_unwrap(framing)
        self._bytes_of: Callable[[str], bytes] = str.encode
        if encoding != UTF8:
            self._bytes_of = functools.partial(encode_exactly, encoding=encoding)
        # Made late: most readers never send.
        self._write: Callable[[object], str] | None = None
        self._write_wire: Callable[[object], bytes] | None = None

    def _new_writer(self) -> Callable[[object], str]:
        self._write = line_writer(self._table, self._default)
        return self._write

    def _new_wire_writer(self) -> Callable[[object], bytes]:
        if self._bytes_of("(") != b"(":
            raise ValueError(f"this dialect is sent as bytes, which are no {self._encoding} text")
        self._write_wire = wire_writer(self._table, self._default)
        return self._write_wire

    def encode(self, datum: object) -> bytes:
        """`datum` in its frame; with no framing, followed by a newline."""
        if self._table.wire is not None:
            payload = (self._write_wire or self._new_wire_writer())(datum)
        else:
            text = (self._write or self._new_writer())(datum)
            if self._framing is None:
                return self._bytes_of(text + "\n")
            payload = self._bytes_of(text)
        if self._wrap:
            return self._wrap(payload)
        if (framing := self._framing) is None:
            return payload
        if self._unwraps:
            terminator = self._bytes_of(framing.terminator)
            frame = framing.wrap(payload).removesuffix(terminator)
            _check_end(frame, terminator, framing)
            return frame + terminator
        if self._table.wire is not None:
            return payload + self._ending(payload, framing).encode()
        return payload + self._bytes_of(self._ending(text.encode(), framing))

    def _ending(self, utf8: bytes, framing: Framing) -> str:
        """What ends the frame of this text, which must not end it sooner."""
        if not isinstance(framing, Lines):
            _check_end(utf8, framing.terminator.encode(), framing)
            return framing.terminator
        if framing.boundary(grammar_of(self._table).openers).search(utf8):
            raise ValueError(f"this datum holds a line break that would end a {framing.name} frame")
        return "\n"


def _check_end(frame: bytes, terminator: bytes, framing: Framing) -> None:
    if (frame + terminator).find(terminator) < len(frame):
        raise ValueError(
            f"this datum holds {framing.terminator!r}, which would end a {framing.name} frame"
        )
