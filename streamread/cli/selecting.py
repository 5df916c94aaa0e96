"""`--select`: finds the lists at a path, also inside a list that is too long to wait for.

A record is read whole, so that a damaged one gives nothing. Only a list that *stalls* the
reading, by its length or because the source falls silent inside it, is read item by item.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import streamread
from streamread import EOF, NEED_DATA, Vector
from streamread.core.table.parts import Opener
from streamread.core.table.read_table import grammar_of
from streamread.selection import HeadPath

from .blocking import AnyReader, BlockingReader
from .sources import PATIENCE

_HEAD, _LONGEST_HEAD = "<head>", 4096


async def select_streaming(
    reader: AnyReader,
    table: streamread.ReadTable,
    path: HeadPath,
    take: Callable[[Iterable[Any]], None],
) -> None:
    """Call `take` with the lists at `path`, as they arrive, until the input ends."""
    tried_at = None
    while (batch := await _batch_or_stall(reader)) is not EOF:
        if batch:
            take(found for datum in batch for found in path.find(datum, path.start))
            tried_at = None
        elif reader.unfinished and tried_at != reader.position:
            tried_at = reader.position  # only once, for a look sends the parser back to the start
            state = await _state_inside(reader, table, path)
            if state is not None:
                async for item in reader.items():
                    take(path.find(item, state))


async def _batch_or_stall(reader: AnyReader) -> Any:
    if isinstance(reader, BlockingReader):
        return reader.batch_or_stall()
    import trio

    with trio.move_on_after(PATIENCE):
        return await anext(reader.batches(), EOF)
    return []


async def _state_inside(
    reader: AnyReader, table: streamread.ReadTable, path: HeadPath
) -> int | None:
    """The state of `path` inside the next datum, which stays unread; `None` if it cannot stream."""
    entries = grammar_of(table).entries
    taken: list[str] = []
    head_reader = streamread.Parser(dialect=table, name=_HEAD)
    try:
        while len(taken) < _LONGEST_HEAD and isinstance(char := await reader.getc(), str):
            taken.append(char)
            entry = entries.get(char)
            if len(taken) == 1:
                if isinstance(entry, Opener) and entry.build is Vector:
                    return path.enter_headless(path.start)
                if not isinstance(entry, Opener) or entry.build is not None:
                    break
                continue
            # A head that is a list matches as any other list would, however long it is.
            is_list = isinstance(entry, Opener) and not head_reader.unfinished
            head_reader.feed(char)
            if (head := [] if is_list else head_reader.read()) is not NEED_DATA:
                state = path.enter(path.start, head)
                return None if path.matches(state) else state
    except streamread.ReadError as error:
        if error.source != _HEAD:  # a bad head is reported when the list is read
            raise
    finally:
        for char in reversed(taken):
            reader.ungetc(char)
    return None
