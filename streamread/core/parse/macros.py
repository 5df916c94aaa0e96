"""What a reader macro can do.

A macro is a coroutine that the parser drives. Each method here that must wait
yields a request to the parser, which never lets it reach an event loop.
"""

from __future__ import annotations

import enum
import functools
import re
import types
from collections.abc import Generator, Iterable
from typing import Any, NamedTuple

from ..errors import IncompleteError, OverLimit, ReadError, excerpt
from ..limits import Limits
from ..positions import Position
from ..render import Note
from ..signals import EOF, Eof, Stop
from ..table.grammar import TagToken
from ..table.parts import Escape, MacroEntry, Opener
from ..table.read_table import MacroStream, ReadTable
from ..text.buffer import BAD
from ..values import Symbol, Tagged
from .input import Input
from .pushback import check_character

#: What `read_atom` gives for a lone dot. Returned as a macro's whole text, it makes a dotted list.
DOT = Symbol(".")
_REPLACEMENT = "\ufffd"
# An item costs 8 bytes of memory, and as much again while its list grows.
_BYTES_PER_ITEM = 16


class Want(enum.Enum):
    """The requests that carry nothing."""

    TEXT = enum.auto()
    DATUM = enum.auto()
    #: More text than the limit on a datum allows.
    TOO_MUCH = enum.auto()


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


def reserve(source: Input, scratch: dict[Any, Any], count: int) -> None:
    """Count `count` items that the datum's text does not spell out against its size limit."""
    scratch[reserve] = total = scratch.get(reserve, 0) + count
    scanner = source.scanner
    if total > scanner.pos - scanner.start + source.limits.max_datum_bytes // _BYTES_PER_ITEM:
        raise source.faults.limit("max_datum_bytes", "what this datum expands to", scanner.start)


class Stream(MacroStream):
    """The `MacroStream` for one call of a macro."""

    __slots__ = ("_input", "_mark", "_places", "scratch")

    def __init__(self, source: Input, mark: int, scratch: dict[Any, Any]) -> None:
        self._input = source
        self._mark = mark
        self._places: dict[Position, int] | None = None
        self.scratch = scratch

    @property
    def position(self) -> Position:
        mark = self._input.scanner.pos
        position = self._input.buffer.position_at(mark)
        if self._places is None:
            self._places = {}
        self._places[position] = mark
        return position

    @property
    def starts_line(self) -> bool:
        return self._input.buffer.is_first_on_line(self._mark)

    @property
    def limits(self) -> Limits:
        return self._input.limits

    @property
    def table(self) -> ReadTable:
        return self._input.table

    @table.setter
    def table(self, table: ReadTable) -> None:
        self._input.use(table)

    async def _next(self) -> tuple[str | Eof, int]:
        scanner, buffer = self._input.scanner, self._input.buffer
        while True:
            if scanner.pos < scanner.end:
                found = buffer.character_at(scanner.pos, scanner.end, scanner.final)
                if found[0]:
                    return found
            elif scanner.final:
                return EOF, 0
            await _ask(Want.TEXT)

    async def peek(self) -> str | Eof:
        char, _ = await self._next()
        return _REPLACEMENT if char == BAD else char

    async def getc(self) -> str | Eof:
        char, size = await self._next()
        if char == BAD:
            await self.report(self._input.faults.undecodable(self._input.scanner.pos))
            char = _REPLACEMENT
        self._input.scanner.pos += size
        return char

    def ungetc(self, char: str | Eof) -> None:
        if char is not EOF:
            check_character(char)
            if not self._input.step_back(char):
                self._input.insert(char)

    async def skip_until(self, stops: Iterable[str]) -> None:
        pattern = _any_of(stops if isinstance(stops, str | tuple) else tuple(stops))
        scanner, buffer = self._input.scanner, self._input.buffer
        while True:
            found = pattern.search(
                buffer.data, scanner.pos - buffer.base, scanner.end - buffer.base
            )
            if found or scanner.final:
                scanner.pos = buffer.base + found.start() if found else scanner.end
                return
            scanner.pos = max(scanner.pos, min(buffer.whole_end(), scanner.end))
            await _ask(Want.TEXT)

    async def take_bytes_until(self, stops: Iterable[str]) -> bytes:
        start = self._input.scanner.pos
        await self.skip_until(stops)
        return bytes(self._input.buffer.between(start, self._input.scanner.pos))

    async def take_until(self, stops: Iterable[str]) -> str:
        start = self._input.scanner.pos
        text = await self.take_bytes_until(stops)
        try:
            return text.decode()
        except UnicodeDecodeError as failure:
            await self.report(self._input.faults.undecodable(start + failure.start))
            return text.decode(errors="replace")

    async def read_bytes(self, n: int) -> bytes:
        source, scanner = self._input, self._input.scanner
        if n < 0:
            raise ValueError(f"cannot read {n} bytes")
        if scanner.pos + n - scanner.start > self.limits.max_datum_bytes:
            await _ask(Want.TOO_MUCH)
        start = scanner.pos
        while scanner.end < start + n and not scanner.final:
            await _ask(Want.TEXT)
        source.advance(min(start + n, scanner.end))
        if scanner.pos < start + n:
            raise self.incomplete(f"an atom of {n} byte{'s' * (n != 1)}")
        return bytes(source.buffer.between(start, scanner.pos))

    async def read_token(self) -> str:
        return await self.take_until(self._input.grammar.token_ends)

    async def read_number_text(self) -> str:
        text = await self.read_token()
        if len(text) > self.limits.max_number_length:
            raise OverLimit("this number", "max_number_length")
        return text

    async def read_name(self) -> str:
        return "".join(await self._name_parts(await self.read_token()))

    async def _escape(self) -> Escape | None:
        char = await self.peek()
        entry = None if char is EOF else self._input.grammar.entries.get(char)
        return entry if isinstance(entry, Escape) else None

    async def _name_parts(self, text: str) -> list[str]:
        parts = [self._input.grammar.fold(text)]
        while escape := await self._escape():
            parts.append(await escape.read(self, str(await self.getc())))
            parts.append(self._input.grammar.fold(await self.read_token()))
        return parts

    async def read_atom(self) -> Any:
        grammar = self._input.grammar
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
        return await _ask(Want.DATUM)

    async def read_until(self, closer: str, *, dotted: bool = False) -> Any:
        return await _ask(Until(closer, dotted))

    def reserve(self, count: int) -> None:
        reserve(self._input, self.scratch, count)

    def error(
        self, why: str, *, position: Position | None = None, advice: str | None = None
    ) -> ReadError:
        place: int | Note = self._mark
        if position is not None:
            place = (self._places or {}).get(position, Note(position, "", "", ""))
        return self._input.faults.make(ReadError, why, place, advice=advice)

    def incomplete(self, what: str) -> IncompleteError:
        return self._input.faults.incomplete(what, self._mark, self._input.unit)

    async def report(self, error: ReadError) -> None:
        await _ask(Report(error))

    async def refuse(self, error: ReadError) -> None:
        await self.report(error)
        await self.read_name()
        char = await self.peek()
        entry = None if char is EOF else self._input.grammar.entries.get(char)
        if entry == "string" or isinstance(entry, Opener):
            await self.read()


async def dispatch(stream: MacroStream, prefix: str, entry: MacroEntry) -> Any:
    """Run the macro that the character after `prefix` chooses."""
    char = await stream.peek()
    if char is not EOF and char in entry.dispatch:
        await stream.getc()
        return await entry.dispatch[char](stream, char)
    if entry.macro is not None:
        return await entry.macro(stream, prefix)
    if char is EOF:
        raise stream.incomplete(excerpt(prefix))
    return await stream.refuse(stream.error(f"unknown syntax {excerpt(prefix + char)}"))
