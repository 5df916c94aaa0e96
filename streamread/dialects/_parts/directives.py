"""Directives such as `#!fold-case`, which change the table for the rest of a source."""

from collections.abc import Callable
from functools import lru_cache
from weakref import WeakKeyDictionary

from ...core import MacroStream, ReadTable

Change = Callable[[ReadTable], ReadTable]

# A new table takes milliseconds to prepare, so input that switches to and fro must find
# the old ones again. For each changed table: the first, and the last change to each setting.
_HISTORY: WeakKeyDictionary[ReadTable, tuple[ReadTable, dict[str, Change]]] = WeakKeyDictionary()


@lru_cache(maxsize=64)
def _changed(origin: ReadTable, changes: tuple[tuple[str, Change], ...]) -> ReadTable:
    table = origin
    for _, change in changes:
        table = change(table)
    _HISTORY[table] = origin, dict(changes)
    return table


def switch(stream: MacroStream, **changes: Change) -> None:
    """Read on by a changed table. Each change replaces the last one of the same name."""
    origin, earlier = _HISTORY.get(stream.table, (stream.table, {}))
    stream.table = _changed(origin, tuple(sorted({**earlier, **changes}.items())))


def case_changes(fold: Callable[[str], str]) -> dict[str, Change]:
    """The changes that `#!fold-case` and `#!no-fold-case` make, by their names."""
    return {
        "fold-case": lambda table: table.replace(case="lower", fold_unicode=fold),
        "no-fold-case": lambda table: table.replace(case="keep", fold_unicode=None),
    }
