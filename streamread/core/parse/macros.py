"""What a reader macro can do.

A macro is a coroutine that the parser drives. Each method here that must wait
yields a request to the parser, which never lets it reach an event loop.
"""

from __future__ import annotations

import functools
import re
import types
from collections.abc import Generator, Iterable
from typing import Any, NamedTuple

from ..errors import IncompleteError, OverLimit, ReadError, excerpt
from ..limits import Limits
from ..positions import Position
from ..render import Note
from ..signals import EOF, WANT_DATUM, Eof, Stop, Want
from ..table.grammar import DOT, TagToken
from ..table.parts import Escape, MacroEntry, Opener
from ..table.read_table import MacroStream, ReadTable
from ..text.buffer import BAD
from ..values import Tagged
from .input import Input
from .pushback import check_character

_REPLACEMENT = "\ufffd"
# An item costs 8 bytes of memory, and as much again while its list grows.
_BYTES_PER_ITEM = 16


class Until(NamedTuple):
    """A request for the data up to a closer."""

    closer: str
    dotted: bool


class Report(NamedTuple):
    """A request to report an error and go on."""

    error: ReadError


@types.coroutine
def _ask(request: Want | Until | Report) -> Generator[Any, Any, Any]:
    return (yield request)


@functools.lru_cache(maxsize=256)
def _any_of(chars: str | tuple[str, ...]) -> re.Pattern[bytes]:
    return re.compile(b"|".join(re.escape(char.encode()) for char in chars) or rb"(?!)")


def reserve(source: Input, count: int) -> None:
    """Count `count` items that the datum's text does not spell out against its size limit."""
    scanner = source.scanner
    scanner.scratch[reserve] = total = scanner.scratch.get(reserve, 0) + count
    if total > scanner.pos - scanner.start + source.limits.max_datum_bytes // _BYTES_PER_ITEM:
        raise source.faults.limit("max_datum_bytes", "what this datum expands to", scanner.start)


class Stream(MacroStream):
    """The `MacroStream` for the call of a macro that begins at `mark`.

    The C scanner fills in the first three slots by itself, with no call of `__init__`. Most
    methods first try the scanner, which answers `None` wherever a closer look is needed.
    """

    __slots__ = ("_places", "mark", "scanner", "source")
    # The marks of the positions that the macro has asked for, if it has.
    _places: dict[Position, int]

    def __init__(self, source: Input, mark: int) -> None:
        self.source, self.scanner, self.mark = source, source.scanner, mark

    @property
    def scratch(self) -> dict[Any, Any]:
        return self.scanner.scratch

    @property
    def position(self) -> Position:
        position = self.source.buffer.position_at(self.scanner.pos)
        self._places = getattr(self, "_places", {})
        self._places[position] = self.scanner.pos
        return position

    @property
    def starts_line(self) -> bool:
        return self.source.buffer.is_first_on_line(self.mark)

    @property
    def limits(self) -> Limits:
        return self.source.limits

    @property
    def table(self) -> ReadTable:
        return self.source.table

    @table.setter
    def table(self, table: ReadTable) -> None:
        self.source.before_new_table()
        self.source.use(table)

    async def _next(self) -> tuple[str | Eof, int]:
        scanner, buffer = self.scanner, self.source.buffer
        while True:
            if scanner.pos < scanner.end:
                found = buffer.character_at(scanner.pos, scanner.end, scanner.final)
                if found[0]:
                    return found
            elif scanner.final:
                return EOF, 0
            await _ask(Want.TEXT)

    async def peek(self) -> str | Eof:
        if quick := self.scanner.next_char(False):
            return quick
        char, _ = await self._next()
        return _REPLACEMENT if char == BAD else char

    async def getc(self) -> str | Eof:
        if quick := self.scanner.next_char(True):
            return quick
        char, size = await self._next()
        if char == BAD:
            await self.report(self.source.faults.undecodable(self.scanner.pos))
            char = _REPLACEMENT
        self.source.advance(self.scanner.pos + size)
        return char

    def ungetc(self, char: str | Eof) -> None:
        if char is not EOF and not self.scanner.step_back(char):
            check_character(char)
            if not self.source.step_back(char):
                self.source.insert(char)

    async def skip_until(self, stops: Iterable[str]) -> None:
        if self.scanner.take_until(stops) is not None:
            return
        pattern = _any_of(stops if isinstance(stops, str | tuple) else tuple(stops))
        scanner, buffer = self.scanner, self.source.buffer
        while True:
            found = pattern.search(
                buffer.data, scanner.pos - buffer.base, scanner.end - buffer.base
            )
            if found or scanner.final:
                self.source.advance(buffer.base + found.start() if found else scanner.end)
                return
            self.source.advance(max(scanner.pos, min(buffer.whole_end(), scanner.end)))
            await _ask(Want.TEXT)

    async def take_bytes_until(self, stops: Iterable[str]) -> bytes:
        start = self.scanner.pos
        await self.skip_until(stops)
        return bytes(self.source.buffer.between(start, self.scanner.pos))

    async def take_until(self, stops: Iterable[str]) -> str:
        if (quick := self.scanner.take_until(stops)) is not None:
            return quick
        start = self.scanner.pos
        text = await self.take_bytes_until(stops)
        try:
            return text.decode()
        except UnicodeDecodeError as failure:
            await self.report(self.source.faults.undecodable(start + failure.start))
            return text.decode(errors="replace")

    async def read_bytes(self, n: int) -> bytes:
        source, scanner = self.source, self.scanner
        if n < 0:
            raise ValueError(f"cannot read {n} bytes")
        if scanner.pos + n - scanner.start > self.limits.max_datum_bytes:
            await _ask(Want.TOO_MUCH)
        start = scanner.pos
        while scanner.end < start + n and not scanner.final:
            await _ask(Want.TEXT)
        buffer, end = source.buffer, min(start + n, scanner.end)
        source.advance(end)
        if end < start + n:
            raise self.incomplete(f"an atom of {n} byte{'s' * (n != 1)}")
        taken = bytes(buffer.between(start, end))
        if buffer.decoder.transcodes and not taken.isascii():
            while end < scanner.end and 0x80 <= buffer.between(end, end + 1)[0] < 0xC0:
                end += 1  # a place must not be inside a character
            source.advance(end)
            raise self.error(
                f"a length counts bytes, which decoding from {buffer.decoder.name} has changed;"
                " read the source as it is, with no encoding="
            )
        return taken

    async def read_token(self) -> str:
        if (quick := self.scanner.take_token()) is not None:
            return quick
        return await self.take_until(self.source.grammar.token_ends)

    async def read_number_text(self) -> str:
        text = await self.read_token()
        if len(text) > self.limits.max_number_length:
            raise OverLimit("this number", "max_number_length")
        return text

    async def read_name(self) -> str:
        if (quick := self.scanner.take_token()) is not None:
            return self.source.grammar.fold(quick)
        return "".join(await self._name_parts(await self.read_token()))

    async def _escape(self) -> Escape | None:
        char = await self.peek()
        entry = None if char is EOF else self.source.grammar.entries.get(char)
        return entry if isinstance(entry, Escape) else None

    async def _name_parts(self, text: str) -> list[str]:
        parts = [self.source.grammar.fold(text)]
        while escape := await self._escape():
            parts.append(await escape.read(self, str(await self.getc())))
            parts.append(self.source.grammar.fold(await self.read_token()))
        return parts

    async def read_atom(self) -> Any:
        grammar = self.source.grammar
        text = await self.read_token()
        while (escape := await self._escape()) and escape.unless and escape.unless.fullmatch(text):
            text += f"{await self.getc()}{await self.read_token()}"
        try:
            if text and not escape:
                value = grammar.atom_of_text(text, self.limits.max_number_length)
                return DOT if value is Stop.DOT else value
            return grammar.escaped_name(await self._name_parts(text))
        except TagToken as token:
            tag = str(token)
        return Tagged(tag, await self.read())

    async def read(self) -> Any:
        return await _ask(WANT_DATUM)

    async def read_until(self, closer: str, *, dotted: bool = False) -> Any:
        return await _ask(Until(closer, dotted))

    def reserve(self, count: int) -> None:
        reserve(self.source, count)

    def error(
        self, why: str, *, position: Position | None = None, advice: str | None = None
    ) -> ReadError:
        place: int | Note = self.mark
        if position is not None:
            place = getattr(self, "_places", {}).get(position, Note(position, "", "", ""))
        return self.source.faults.make(ReadError, why, place, advice=advice)

    def incomplete(self, what: str) -> IncompleteError:
        return self.source.faults.incomplete(what, self.mark, self.source.unit)

    async def report(self, error: ReadError) -> None:
        await _ask(Report(error))

    async def refuse(self, error: ReadError) -> None:
        await self.report(error)
        await self.read_name()
        char = await self.peek()
        entry = None if char is EOF else self.source.grammar.entries.get(char)
        if entry == "string" or isinstance(entry, Opener):
            await self.read()


async def dispatch(stream: MacroStream, prefix: str, entry: MacroEntry) -> object:
    """Run the macro that the character after `prefix` chooses."""
    char = await stream.peek()
    if char is not EOF and char in entry.dispatch:
        await stream.getc()
        return await entry.dispatch[char](stream, char)
    if entry.macro is not None:
        return await entry.macro(stream, prefix)
    if char is EOF:
        raise stream.incomplete(excerpt(prefix))
    await stream.refuse(stream.error(f"unknown syntax {excerpt(prefix + char)}"))
    return None
