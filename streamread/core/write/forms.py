"""What a dialect's writers are made of, and what they return or raise."""

import decimal
import itertools
import reprlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from ..table.read_table import ReadTable, Write, grammar_of
from ..values import DottedList, Keyword, Symbol, Tagged, Vector

_EXACT = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX)


@dataclass(frozen=True)
class Form:
    """What a writer returns for a value that holds others: `opener`, the `items`, `closer`.

    With `pairs`, indenting keeps each two items together, as keys and values.
    """

    opener: str
    items: Iterable[Any]
    closer: str = ""
    pairs: bool = False


class WriteShortcut:
    """The writer `write`, with a promise that lets `dumps` do without it for *usual* values.

    The promise is that a usual value is written as `opener`, its contents, and `closer`.
    Which values are usual depends on the type that `with_writer` is given:

    - `int`: those that fit 64 bits. The contents are the digits.
    - `float`, or a subclass: those whose `repr` has digits and no exponent. That is the contents.
    - `str`: those of ASCII and of printable characters. An ASCII character is written as it would
      be alone, whatever stands beside it, and any other is written as it is.
    - `Symbol`, `Keyword`: ASCII names that begin with a letter, read back bare, and have no
      character of `unless`. The contents are the name.
    - `list`, `tuple`: all but those whose item before the last is a symbol named in `unless`.
    - `Vector`: all.
    - `DottedList`: those with items, and a tail that is a name, a string, a number or a boolean.
    - `dict`: those whose keys are all keywords, all symbols or all strings. They are
      indented as `pairs`.
    - `set`, `frozenset`: those whose members are all keywords, all symbols, all strings or all
      integers of 64 bits. The contents are the members, sorted. A writer for `Set` serves `set`.
    - `datetime`: those whose offset from UTC is whole minutes. The contents are `isoformat`, to
      the millisecond, or to the microsecond where that is needed.
    - `UUID`: all. The contents are its `str`.

    A value is usual only if it has exactly that type.
    """

    __slots__ = ("closer", "opener", "unless", "write")

    def __init__(
        self, write: Write, opener: str = "", closer: str = "", *, unless: Collection[str] = ()
    ) -> None:
        self.write, self.opener, self.closer = write, opener, closer
        self.unless = frozenset(unless)

    def __call__(self, value: object, table: ReadTable) -> Any:
        """What `write` gives."""
        return self.write(value, table)


class _Brief(reprlib.Repr):
    def repr_instance(self, value: Any, level: int) -> str:
        if isinstance(value, Vector | DottedList | Tagged):
            fields = (self.repr1(getattr(value, f), level - 1) for f in value.__match_args__)
            return f"{type(value).__name__}({', '.join(fields) if level > 0 else '...'})"
        return super().repr_instance(value, level)

    def repr_dict(self, value: dict[Any, Any], level: int) -> str:
        if level <= 0 or not any(isinstance(key, Symbol | Keyword) for key in value):
            return super().repr_dict(value, level)
        # In the map's own order, which `reprlib` would sort.
        shown = (
            f"{self.repr1(key, level - 1)}: {self.repr1(item, level - 1)}"
            for key, item in itertools.islice(value.items(), self.maxdict)
        )
        return f"{{{', '.join(shown)}{', ...' * (len(value) > self.maxdict)}}}"

    def repr_int(self, value: int, level: int) -> str:
        return repr(value) if value.bit_length() < 200 else f"an int of {value.bit_length()} bits"


def unwritable(value: object, table: ReadTable, why: str = "") -> ValueError:
    """The error for a writer to raise when its dialect cannot say `value`."""
    brief = _Brief()
    brief.maxlevel, brief.maxother, brief.maxstring = 3, 80, 80
    return ValueError(f"{table.name} cannot write {brief.repr(value)}{': ' * bool(why)}{why}")


def unless_a_comment(text: str, value: object, table: ReadTable) -> str:
    """`text`, which was written for `value`, if it may stand first on a line."""
    if text.startswith(tuple(grammar_of(table).line_comments)):
        raise unwritable(value, table, "first on a line, it would be read as a comment")
    return text


def integer_text(value: int) -> str:
    """`value` in decimal, however long: `str` refuses more than 4,300 digits."""
    return int.__repr__(value) if value.bit_length() < 2000 else str(_as_decimal(value))


def _as_decimal(value: int) -> decimal.Decimal:
    """By halves, because `Decimal(value)` takes quadratic time."""
    if (half := value.bit_length() // 2) < 2000:
        return decimal.Decimal(value)
    high, low = _as_decimal(value >> half), _as_decimal(value & ((1 << half) - 1))
    return _EXACT.fma(high, _EXACT.power(2, half), low)
