"""Writes values as text that reads back equal, or refuses. It does not recurse."""

import decimal
import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from typing import Any
from uuid import UUID

from ..table.parts import Opener
from ..table.read_table import ReadTable, Write, derived, grammar_of
from ..values import BitVector, Char, DottedList, Keyword, Symbol, Tagged, Vector
from .layout import Close, Open, OpenPairs, indent

_KNOWN = (
    *(type(None), int, float, complex, Fraction, decimal.Decimal, str, bytes, bytearray),
    *(list, tuple, Mapping, Set, datetime, UUID),
    *(Symbol, Keyword, Char, BitVector, Vector, DottedList, Tagged),
)
_OPEN, _CLOSE = Open("("), Close(")")
#: Atoms longer than this count as structure when they are shared.
_LONG_ATOM = 1024
#: Without labels, shared structure is written out again: this many characters in all,
#: and this many more for each repeat. Labels that double at each level would never end.
_REPEAT_BUDGET, _REPEAT_ALLOWANCE = 8 * 1024 * 1024, 256
_MOST_NAMES = 16_384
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


class _Verbatim(str):
    """Text that goes out as it is."""


class _Brief(reprlib.Repr):
    def repr_instance(self, value: Any, level: int) -> str:
        if isinstance(value, Vector | DottedList | Tagged):
            fields = (self.repr1(getattr(value, f), level - 1) for f in value.__match_args__)
            return f"{type(value).__name__}({', '.join(fields) if level > 0 else '...'})"
        return super().repr_instance(value, level)

    def repr_int(self, value: int, level: int) -> str:
        return repr(value) if value.bit_length() < 200 else f"an int of {value.bit_length()} bits"


def unwritable(value: Any, table: ReadTable, why: str = "") -> ValueError:
    """The error for a writer to raise when its dialect cannot say `value`."""
    brief = _Brief()
    brief.maxlevel, brief.maxother, brief.maxstring = 3, 80, 80
    return ValueError(f"{table.name} cannot write {brief.repr(value)}{': ' * bool(why)}{why}")


def integer_text(value: int) -> str:
    """`value` in decimal, however long: `str` refuses more than 4,300 digits."""
    return int.__repr__(value) if value.bit_length() < 2000 else str(_as_decimal(value))


def _as_decimal(value: int) -> decimal.Decimal:
    """By halves, because `Decimal(value)` takes quadratic time."""
    if (half := value.bit_length() // 2) < 2000:
        return decimal.Decimal(value)
    high, low = _as_decimal(value >> half), _as_decimal(value & ((1 << half) - 1))
    return _EXACT.fma(high, _EXACT.power(2, half), low)


def _checked(text: str, value: Any, table: ReadTable) -> str:
    if not table.reads_as(text, value):
        raise unwritable(value, table)
    return text


def _write_int(value: int, table: ReadTable) -> str:
    text = integer_text(value)
    return text if table.numbers and table.numbers.integers else _checked(text, int(value), table)


def _write_float(value: float, table: ReadTable) -> str:
    text = float.__repr__(value)
    if math.isfinite(value) and table.numbers and table.numbers.decimals and "e" not in text:
        return text
    return _checked(text, float(value), table)


def _write_constant(value: Any, table: ReadTable) -> str:
    for text, meaning in (*grammar_of(table).words.items(), *table.constants.items()):
        if meaning is value:
            return text
    raise unwritable(value, table)


def _write_string(value: str, table: ReadTable) -> str:
    strings = table.strings
    if grammar_of(table).entries.get('"') != "string":
        return _checked(value, value, table)  # a table may keep its tokens as text
    escapes = {
        ord(char): "\\" + letter
        for letter, char in (strings.escapes or {}).items()
        if len(char) == 1
    }
    if strings.doubled:
        escapes[ord('"')] = '""'
    elif strings.escapes is not None and strings.unknown == "drop":
        escapes |= {ord('"'): '\\"', ord("\\"): "\\\\"}
    body = value.translate(escapes)
    try:
        body.encode()
        if ('"' not in value or ord('"') in escapes) and strings.unescape(body) == value:
            return f'"{body}"'
    except ValueError:
        pass
    raise unwritable(value, table)


def _write_list(value: Iterable[Any], table: ReadTable) -> Form:
    for char, entry in grammar_of(table).entries.items():
        if isinstance(entry, Opener) and entry.build is None:
            return Form(char, value, entry.closer)
    raise unwritable(value, table, "it has no brackets for lists")


def _write_dotted(value: DottedList, table: ReadTable) -> Form:
    if not table.dotted or not value.items:
        raise unwritable(value, table)
    return _write_list([*value.items, _Verbatim("."), value.tail], table)


_DEFAULT_WRITERS: dict[type, Write] = {
    _Verbatim: lambda text, table: str(text),
    Symbol: lambda symbol, table: _checked(symbol.name, symbol, table),
    Keyword: lambda keyword, table: _checked(str(keyword), keyword, table),
    bool: _write_constant,
    type(None): _write_constant,
    int: _write_int,
    float: _write_float,
    str: _write_string,
    list: _write_list,
    DottedList: _write_dotted,
}


class _Style:
    """What is worked out once about how a table writes."""

    def __init__(self, table: ReadTable) -> None:
        self.table = table
        self.writers = {**_DEFAULT_WRITERS, **grammar_of(table).writers}
        self.writers.setdefault(tuple, self.writers[list])
        #: The writers that need none of the care that `write` takes.
        self.direct = {kind: self.writers[kind] for kind in (int, float, str)}
        self.names: dict[type, dict[str, str]] = {Symbol: {}, Keyword: {}}
        self.plain_lists = list not in grammar_of(table).writers and grammar_of(table).entries.get(
            "("
        ) == Opener(")", None)
        empty = (
            text for text, value in table.constants.items() if type(value) is list and not value
        )
        self.empty_list = next(empty, None)

    def write(self, value: Any, table: ReadTable) -> str | Form:
        kind = type(value)
        if self.empty_list and (kind is list or kind is tuple) and not value:
            return self.empty_list
        write = self.writers.get(kind) or self._inherited(value)
        written: object = write(value, table)
        if not isinstance(written, (str, Form)):
            raise TypeError(f"the writer for {kind.__name__} must return a str or a Form")
        if kind in self.names and isinstance(written, str) and len(written) < 64:
            if len(self.names[kind]) >= _MOST_NAMES:
                self.names[kind].clear()
            self.names[kind][value.name] = written
        return written

    def _inherited(self, value: Any) -> Write:
        for kind in (*type(value).__mro__, *self.writers):
            if kind in self.writers and isinstance(value, kind):
                return self.writers[kind]
        if isinstance(value, _KNOWN):
            raise unwritable(value, self.table)
        raise TypeError(f"cannot write a {type(value).__name__} as an s-expression")


class _Writing:
    """One value on its way to a flat list of pieces, with a space after each item."""

    __slots__ = ("_budget", "_labels", "_pieces", "_seen", "_style")

    def __init__(self, style: _Style) -> None:
        self._style = style
        self._pieces: list[str] = []
        # By id, for each holder met: itself (to keep the id taken), its first and last piece.
        self._seen: dict[int, list[Any]] = {}
        self._labels: dict[int, int] = {}
        self._budget = _REPEAT_BUDGET

    def pieces(self, root: Any) -> list[str]:
        style, pieces, seen = self._style, self._pieces, self._seen
        add, table, plain_lists = pieces.append, style.table, style.plain_lists
        names, direct = style.names, style.direct
        stack: list[tuple[Iterator[Any], Close, list[Any]]] = []
        items: Iterator[Any] = iter((root,))
        while True:
            for value in items:
                kind = type(value)
                if kind in names and (text := names[kind].get(value.name)):
                    add(text)
                elif id(value) in seen:
                    self._repeat(value)
                elif kind is list and plain_lists and value:
                    seen[id(value)] = record = [value, len(pieces), None]
                    stack.append((items, _CLOSE, record))
                    add(_OPEN)
                    items = iter(value)
                    break
                elif isinstance(written := direct.get(kind, style.write)(value, table), str):
                    if len(written) > _LONG_ATOM:
                        seen[id(value)] = [value, len(pieces), len(pieces)]
                    add(written)
                else:
                    self._check_tail(value)
                    record = [value, len(pieces), None]
                    if value or not isinstance(value, list | tuple):
                        seen[id(value)] = record
                    stack.append((items, Close(written.closer), record))
                    add((OpenPairs if written.pairs else Open)(written.opener))
                    items = iter(written.items)
                    break
                add(" ")
            else:
                if not stack:
                    return self._labelled()
                items, closer, record = stack.pop()
                if len(pieces) > record[1] + 1:
                    pieces.pop()
                record[2] = len(pieces)
                add(closer)
                add(" ")

    def _check_tail(self, value: Any) -> None:
        if type(value) is DottedList and isinstance(value.tail, list | tuple | DottedList):
            record = self._seen.get(id(value.tail))
            if value.tail is not value and (record is None or record[2] is not None):
                # A tail that holds this list is a cycle, and does stay a tail.
                raise unwritable(value, self._style.table, "its tail would read back as more items")

    def _repeat(self, value: Any) -> None:
        table = self._style.table
        _, first, last = self._seen[id(value)]
        if table.labels and (last is None or not isinstance(value, tuple)):
            self._pieces.append(f"#{self._labels.setdefault(first, len(self._labels) + 1)}#")
        elif last is None:
            raise unwritable(value, table, "it holds itself, and there are no labels")
        else:
            again = self._pieces[first : last + 1]
            self._budget += _REPEAT_ALLOWANCE - sum(map(len, again))
            if self._budget < 0:
                raise unwritable(value, table, "it is shared too often to write out without labels")
            self._pieces += again

    def _labelled(self) -> list[str]:
        pieces = self._pieces
        for index, label in self._labels.items():
            pieces[index] = type(pieces[index])(f"#{label}={pieces[index]}")
        pieces.pop()
        return pieces


def write(value: Any, table: ReadTable, width: int | None = None) -> str:
    """The text of `value`: on one line, or indented to fit `width`."""
    if width is not None and width < 1:
        raise ValueError(f"width must be at least 1, not {width}")
    style = derived(table, _Style)
    pieces = _Writing(style).pieces(value)
    return "".join(pieces) if width is None else indent(pieces, width)
