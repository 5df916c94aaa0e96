"""What is written for a value whose class has no writer of its own: a *stand-in*, or a refusal.

A value goes to the first of these that takes it: the table's writer for its exact class, an
*adapter*, the table's writer for a base class, and the caller's `default`. An adapter and `default`
each give another value, which is written in its place. The layers above supply the adapters for
records, dates and the like, so the core need not know those.
"""

from collections.abc import Callable, Mapping, Set
from typing import Any, NamedTuple, TypeAlias

from ..table.read_table import ReadTable
from ..values import BitVector, Char, DottedList, Keyword, Symbol, Tagged, Vector
from .forms import unwritable

#: Gives the stand-in for a value.
Adapter: TypeAlias = Callable[[Any], object]
FindAdapter: TypeAlias = Callable[[type, ReadTable], Adapter | None]

#: No stand-in is written inside more levels than this, since `default` might give them for ever.
#: A record takes two, and a reader allows half as many unless it is told otherwise.
DEEPEST_STAND_IN = 200_000


class StandIn(NamedTuple):
    """Tells a writer to write `value` in the place of the one that it asked about."""

    value: object


def _from_sexpdata(kind: type, table: ReadTable) -> Adapter | None:
    """Its classes derive from `str` and `tuple`, and would pass for strings and lists."""

    def name(text: str) -> Symbol | Keyword:
        is_keyword = table.keywords and text.startswith(":") and len(text) > 1
        return Keyword(text[1:]) if is_keyword else Symbol(str.__str__(text))

    adapters: dict[str, Adapter] = {
        "Symbol": name,
        "Quoted": lambda quoted: (Symbol("quote"), *quoted),
        "Parens": lambda parens: tuple(parens.I),
        "Brackets": lambda brackets: Vector(brackets.I),
    }
    names = (base.__name__ for base in kind.__mro__ if base.__module__ == "sexpdata")
    return adapters.get(next(names, ""))


_finders: list[FindAdapter] = [_from_sexpdata]


def adapt_with(find: FindAdapter) -> None:
    """Have every table ask `find(kind, table)` for an adapter, once for each class that it meets.

    Call it at import, before anything is written: a table remembers that a class has none.
    """
    _finders.append(find)


def adapter_for(kind: type, table: ReadTable) -> Adapter | None:
    """The adapter for the instances of `kind`, if they have one."""
    for find in _finders:
        if (adapter := find(kind, table)) is not None:
            return adapter
    return None


def _is_data(value: object) -> bool:
    """Whether some dialect can write `value`."""
    # Imported late: they are slow to import, and needed only for a refusal.
    from datetime import datetime
    from decimal import Decimal
    from fractions import Fraction
    from uuid import UUID

    python = (type(None), int, float, complex, Fraction, Decimal, str, bytes, bytearray)
    holders = (list, tuple, Mapping, Set, Vector, DottedList, Tagged)
    return isinstance(value, (*python, *holders, datetime, UUID, Symbol, Keyword, Char, BitVector))


def refusal(value: object, table: ReadTable) -> Exception:
    """The error for a value that nothing takes."""
    kind = type(value)
    if isinstance(value, Mapping):
        return unwritable(
            value,
            table,
            'it has no maps; use a dataclass or dialect="edn", or say how to make a list of one,'
            " as in default=lambda d: list(d.items())",
        )
    if isinstance(value, Set):
        return unwritable(value, table, 'it has no sets; use dialect="edn", or default=sorted')
    if _is_data(value):
        return unwritable(value, table)
    advice = "pass default=, a function that gives a value to write in its place"
    if kind.__module__.partition(".")[0] == "numpy":
        advice = "call this numpy value's tolist(), or pass default=lambda value: value.tolist()"
    return TypeError(f"cannot write a {kind.__name__} as an s-expression; {advice}")
