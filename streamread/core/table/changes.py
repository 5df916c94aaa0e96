"""How a table differs from the one that it was derived from, where `trusted` was last called."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

from .grammar import Grammar
from .parts import MacroEntry, Settings
from .read_table import ReadTable, grammar_of, trusted_base

Key = TypeVar("Key")

# These fields have no say in reading, or are compared one entry at a time.
_APART = ("name", "wire", "habit", "constants", "strings")


class Changes(NamedTuple):
    """What has been done to a table since it was last trusted."""

    #: The table as it was then, or `None` if it never was.
    base: ReadTable | None
    #: Is found in any text that the two may read differently, but for `new_tags`.
    doubts: re.Pattern[str] | None
    #: The tags that have been given their first builder.
    new_tags: frozenset[str]
    #: The classes that have been given a writer.
    own_kinds: frozenset[type]


def _differing(old: Mapping[Key, object], new: Mapping[Key, object]) -> set[Key]:
    absent = object()
    return {key for key in {*old, *new} if old.get(key, absent) is not new.get(key, absent)}


def _changed_texts(old: Grammar, new: Grammar) -> Iterator[str]:
    """The texts whose meaning has changed. The empty one stands for all."""
    before, after = old.settings, new.settings
    for field in dataclasses.fields(Settings):
        if field.name not in _APART and getattr(before, field.name) != getattr(after, field.name):
            yield ""
    if before.strings != after.strings or old.strings_end_tokens != new.strings_end_tokens:
        yield '"'
    yield from _differing(before.constants, after.constants)
    yield from _differing(old.words, new.words)
    yield from _differing(old.tags, new.tags) & old.tags.keys()
    for char in _differing(old.entries, new.entries):
        was, now = old.entries.get(char), new.entries.get(char)
        if isinstance(was, MacroEntry) and isinstance(now, MacroEntry) and was[:2] == now[:2]:
            yield from (char + second for second in _differing(was.dispatch, now.dispatch))
        elif was != now:
            yield char


def changes_in(table: ReadTable) -> Changes:
    """The changes that `table` has had."""
    new = grammar_of(table)
    if (base := trusted_base(table)) is None:
        return Changes(None, re.compile(""), frozenset(), frozenset(new.writers))
    old = grammar_of(base)
    texts = sorted(_changed_texts(old, new))
    flags = re.NOFLAG if table.case == "keep" else re.IGNORECASE
    return Changes(
        base,
        re.compile("|".join(map(re.escape, texts)), flags) if texts else None,
        frozenset(new.tags.keys() - old.tags.keys()),
        frozenset(_differing(old.writers, new.writers)),
    )
