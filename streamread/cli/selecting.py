"""`--select`: finds the lists at a path, also inside a list that is too long to wait for.

A record is read whole, so that a damaged one gives nothing. Only a list that *stalls* the
reading, by its length or because the source falls silent inside it, is read item by item.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import streamread
from streamread import EOF, NEED_DATA, ReadTable, Vector
from streamread.core.table.parts import Opener
from streamread.core.table.read_table import grammar_of
from streamread.data.selection import HeadPath

from .blocking import AnyReader, BlockingReader
from .sources import PATIENCE

_LONGEST_HEAD = 4096


async def select_streaming(
    reader: AnyReader, table: ReadTable, path_text: str, take: Callable[[Iterable[Any]], None]
) -> None:
    """Call `take` with the lists at a path, as they arrive, until the input ends."""
    path, tried_at = HeadPath(path_text), None
    while (batch := await _batch_or_stall(reader)) is not EOF:
        if batch:
            take(found for datum in batch for found in path.find(datum, path.start))
            tried_at = None
            continue
        if not reader.unfinished or tried_at == reader.position:
            continue
        tried_at = reader.position  # only once, for a look sends the parser back to the start
        opener = grammar_of(table).entries.get(str(await reader.peek()))
        if not isinstance(opener, Opener) or opener.build not in (None, Vector):
            continue
        state = None if opener.build is None else path.enter_headless(path.start)
        if state is None:
            # A list that is itself selected is needed whole. If its head is not known, it may be
            # any that the path names.
            heads = _heads_ahead(reader, table) or path_text.split("/")
            if any(path.matches(path.enter(path.start, head)) for head in heads):
                continue
        await _select_in_items(reader, path, state, take)


async def _select_in_items(
    reader: AnyReader, path: HeadPath, state: int | None, take: Callable[[Iterable[Any]], None]
) -> None:
    """`state` is that of `path` inside the next list, unless that depends on its head."""

    def found_in(items: Iterable[Any]) -> Iterator[Any]:
        nonlocal state
        for item in items:
            state = path.enter(path.start, item) if state is None else state
            yield from path.find(item, state) if state else ()

    if isinstance(reader, BlockingReader):
        async for batch in reader.item_batches():
            take(found_in(batch))
    else:
        async for item in reader.items():
            take(found_in([item]))


async def _batch_or_stall(reader: AnyReader) -> Any:
    if isinstance(reader, BlockingReader):
        return reader.batch_or_stall()
    import trio

    with trio.move_on_after(PATIENCE):
        return await anext(reader.batches(), EOF)
    return []


def _heads_ahead(reader: AnyReader, table: ReadTable) -> list[Any]:
    """The head of the next list, which stays unread, or nothing if that cannot be seen."""
    # A follower cannot look ahead: a commit or a rotation might come while characters are taken.
    if not isinstance(reader, BlockingReader):
        return []
    parser, entries = streamread.Parser(dialect=table, on_error=id), grammar_of(table).entries
    with reader.looking_ahead(_LONGEST_HEAD) as characters:
        next(characters)
        for char in characters:
            if isinstance(entries.get(char), Opener) and not parser.unfinished:
                return [[]]  # a head that is a list matches as any other would, however long
            parser.feed(char)
            if (head := parser.read()) is not NEED_DATA:
                return [head]
    return []
