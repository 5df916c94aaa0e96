"""Finds the named items of a list or a map, for typed records and for editing alike.

A *field* is written `:key value`, `(key value...)` or `(key . value)`, or is a map's entry. Names
are compared *folded*, so that neither their case nor `-` against `_` makes a difference.
"""

import enum
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..core import DottedList, Keyword, Symbol


class Shape(enum.Enum):
    """How a field is written."""

    KEY = ":key value"
    LIST = "(key value...)"
    PAIR = "(key . value)"
    ENTRY = "{key value}"


class Field(NamedTuple):
    """A folded name, and the place of its first item. A map's keys and values take turns."""

    name: str
    place: int
    shape: Shape


def fold(name: str) -> str:
    """`name` as it is compared."""
    return name.casefold().replace("-", "_")


def is_key(datum: object) -> bool:
    """Whether `datum` is a `:key`. A dialect that has no keywords reads one as a symbol."""
    if isinstance(datum, Symbol):
        return datum.name.startswith(":") and datum.name != ":"
    return isinstance(datum, Keyword)


def spelling_of(datum: object) -> str | None:
    """The text of a symbol, a string, or a `:key` less its colon. Anything else is no name."""
    if isinstance(datum, Keyword):
        return datum.name
    if isinstance(datum, Symbol):
        return datum.name[1:] if is_key(datum) else datum.name
    if isinstance(datum, bytes):
        return datum.decode(errors="surrogateescape")
    return datum if isinstance(datum, str) else None


def name_of(datum: object) -> str | None:
    """The folded name that `datum` spells, if it spells one."""
    spelling = spelling_of(datum)
    return None if spelling is None else fold(spelling)


def field_at(items: Sequence[object], place: int) -> Field | None:
    """The field that begins at `items[place]`, if one does. A `:key` at the end has no value."""
    item = items[place]
    if isinstance(item, list | tuple) and item:
        head, shape = item[0], Shape.LIST
    elif isinstance(item, DottedList) and item.items:
        head, shape = item.items[0], Shape.PAIR
    elif is_key(item) and place + 1 < len(items):
        head, shape = item, Shape.KEY
    else:
        return None
    name = name_of(head)
    return None if name is None else Field(name, place, shape)


def fields_in(items: Sequence[object], start: int = 0) -> Iterator[Field]:
    """The fields of a list, from `items[start]` on. What follows a `:key` is never a field."""
    place = start
    while place < len(items):
        if field := field_at(items, place):
            yield field
        place += 2 if field and field.shape is Shape.KEY else 1


def entries_in(entries: Mapping[object, object]) -> Iterator[Field]:
    """The fields of a map: the entries whose keys are names."""
    for count, key in enumerate(entries):
        if (name := name_of(key)) is not None:
            yield Field(name, 2 * count, Shape.ENTRY)
