"""Learns how much text a reader macro takes by running it, so that any table can be diagnosed."""

import inspect
from typing import Any, NamedTuple

from ..core import EOF, SKIP, IncompleteError, MacroStream, ReadError, ReadTable
from ..core.parse.driver import Driver
from ..core.table.parts import MacroEntry
from ..core.table.read_table import derived, grammar_of
from .tokens import ATOM, COMMENT, ENDLESS, OPENER, PREFIX, Kind

# Characters for private use. Put before the text, either has the parser call `_watch`.
_IN_LINE, _AT_LINE_START = "\U0010fffc", "\U0010fffd"
_TRIGGER_SIZE = len(_IN_LINE.encode())
#: A macro that asks for more inner data than this is no mere mark before them.
_MOST_READS = 3
_LONGEST_DATUM = 16 * 1024


class Extent(NamedTuple):
    """What a macro took before it returned, failed, or asked for inner data."""

    kind: Kind
    size: int
    closer: bytes = b""
    failed: bool = False


class _Learned(Exception):
    """Carries an `Extent` out of the parser."""


class _ReadsOn(Exception):
    """Carries the `Extent` up to the first inner datum, of a macro that reads text after that."""


class _Spy:
    """A macro's stream, which gives it no inner data, and sees how much text it takes by itself."""

    def __init__(self, stream: MacroStream, starts_line: bool) -> None:
        self._stream = stream
        self._failed = False
        self._reads = 0
        self.starts_line = starts_line

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._stream, name)
        if self._reads and inspect.iscoroutinefunction(member):
            raise _ReadsOn(self.extent(PREFIX))
        return member

    def extent(self, kind: Kind, closer: str = "", *, failed: bool = False) -> Extent:
        size = max(self._stream.position.offset - _TRIGGER_SIZE, 1)
        if self._reads:
            return Extent(PREFIX, size)
        return Extent(kind, size, closer.encode(), failed or self._failed)

    async def read(self) -> Any:
        self._reads += 1
        if self._reads > _MOST_READS:
            raise _ReadsOn(self.extent(PREFIX))
        return []

    async def read_until(self, closer: str, *, dotted: bool = False) -> Any:
        raise _Learned(self.extent(OPENER, closer))

    async def report(self, error: ReadError) -> None:
        self._failed = True

    async def refuse(self, error: ReadError) -> None:
        await self._stream.read_name()
        raise _Learned(self.extent(PREFIX, failed=True))


async def _first_datum(stream: MacroStream, spy: Any) -> Any:
    char = await stream.peek()
    entry = None if char is EOF else grammar_of(stream.table).entries.get(char)
    if not isinstance(entry, MacroEntry):
        return await stream.read_atom()
    await stream.getc()
    second = await stream.peek()
    if second is not EOF and second in entry.dispatch:
        await stream.getc()
        return await entry.dispatch[second](spy, second)
    if entry.macro is None:
        return await spy.refuse(None)
    return await entry.macro(spy, str(char))


async def _watch(stream: MacroStream, trigger: str) -> None:
    """Run the macro that follows `trigger`. It always raises, so the parser reads nothing else."""
    spy = _Spy(stream, trigger == _AT_LINE_START)
    try:
        value = await _first_datum(stream, spy)
    except (_Learned, _ReadsOn):
        raise
    except Exception as failure:  # the text may be nonsense that the macro never expected
        kind = ENDLESS if isinstance(failure, IncompleteError) else ATOM
        raise _Learned(spy.extent(kind, failed=True)) from None
    raise _Learned(spy.extent(COMMENT if value is SKIP else ATOM))


def _watching(table: ReadTable) -> ReadTable:
    return table.with_macro(_IN_LINE, _watch).with_macro(_AT_LINE_START, _watch)


def extent_at(table: ReadTable, text: bytes, start: int, starts_line: bool = False) -> Extent:
    """What the macro, or the token with escapes, that begins at `start` takes of `text`."""
    driver = Driver(derived(table, _watching))
    driver.feed((_AT_LINE_START if starts_line else _IN_LINE).encode())
    done, size = start, 128
    while True:
        if done < len(text):
            driver.feed(text[done : done + size])
            done, size = done + size, 2 * size
        else:
            driver.feed_eof()
        try:
            driver.read()
        except _Learned as learned:
            extent: Extent = learned.args[0]
            return extent
        except _ReadsOn as learned:
            return _whole_datum(table, text[start : start + _LONGEST_DATUM]) or learned.args[0]
        except ReadError:  # bytes that are no text, or a limit
            return Extent(ATOM, 1, failed=True)


def _whole_datum(table: ReadTable, text: bytes) -> Extent | None:
    """The first datum of `text` as one atom, if it can be read. Only its macro knows its end."""
    driver = Driver(table, encoding="utf-8")
    driver.feed(text)
    driver.feed_eof()
    try:
        driver.read()
    except Exception:  # as in `_watch`
        return None
    return Extent(ATOM, driver.span.end.offset) if driver.span.end.offset else None


def macro_closers(table: ReadTable) -> set[str]:
    """The characters up to which the macros of `table` ask for lists, as far as can be told."""
    beginnings = [
        char + second
        for char, entry in grammar_of(table).entries.items()
        if isinstance(entry, MacroEntry)
        for second in ("", *entry.dispatch)
    ]
    extents = (extent_at(table, f"{beginning} ".encode(), 0) for beginning in beginnings)
    return {extent.closer.decode() for extent in extents if extent.kind is OPENER}
