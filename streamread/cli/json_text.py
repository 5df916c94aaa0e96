"""Writes any value that a dialect reads as one line of JSON. It does not recurse."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any
from uuid import UUID

from streamread import BitVector, Char, DottedList, Keyword, Symbol, Tagged, Vector, integer_text

#: JSON has no labels, so what a datum shares is written again: up to `_SHORT` characters
#: each time, and this many more in all. Labels that double at each level would never end.
_MOST_REPEATED, _SHORT = 8 * 1024 * 1024, 256

_quoted: Callable[[str], str] = json.encoder.encode_basestring


def _float(value: float) -> str:
    return repr(value) if math.isfinite(value) else f'"{json.dumps(value)}"'


_ATOMS: dict[type, Callable[[Any], str]] = {
    str: _quoted,
    Symbol: lambda symbol: _quoted(symbol.name),
    Keyword: lambda keyword: _quoted(":" + keyword.name),
    Char: lambda char: _quoted(char.value),
    bool: lambda value: "true" if value else "false",
    type(None): lambda _: "null",
    int: integer_text,
    float: _float,
    Decimal: lambda value: str(value) if value.is_finite() else f'"{value}"',
    Fraction: lambda value: f'"{integer_text(value.numerator)}/{integer_text(value.denominator)}"',
    complex: lambda value: f'{{"real":{_float(value.real)},"imag":{_float(value.imag)}}}',
    BitVector: lambda bits: f'{{"value":{integer_text(bits.value)},"width":{bits.width}}}',
    bytes: lambda data: str(list(data)).replace(" ", ""),
    datetime: lambda moment: f'"{moment.isoformat()}"',
    UUID: lambda identifier: f'"{identifier}"',
}


class _Key(str):
    """The name of an object's member, as it is written."""


def _members(members: Iterable[tuple[str, Any]]) -> Iterator[Any]:
    for name, value in members:
        yield _Key(_quoted(name) + ":")
        yield value


def _opened(value: Any) -> tuple[str, Iterable[Any], str]:
    """The opener, the items and the closer of a value that holds others."""
    if isinstance(value, list | tuple | Vector):
        return "[", value, "]"
    if isinstance(value, DottedList):
        return "{", _members([("items", value.items), ("tail", value.tail)]), "}"
    if isinstance(value, Tagged):
        return "{", _members([("tag", value.tag), ("value", value.value)]), "}"
    if isinstance(value, Set):
        if all(type(member) in _ATOMS for member in value):  # the same order on every run
            return "[", sorted(value, key=lambda member: _ATOMS[type(member)](member)), "]"
        return "[", value, "]"
    if isinstance(value, Mapping):
        names = [str(key) for key in value if isinstance(key, str | Symbol | Keyword)]
        if len(set(names)) == len(value):
            return "{", _members(zip(names, value.values(), strict=True)), "}"
        return '{"entries":[', value.items(), "]}"
    raise ValueError(f"JSON has no form for a {type(value).__name__}")


def to_json(root: Any) -> str:
    """The JSON for `root`. A cycle, or too much sharing, is a `ValueError`."""
    pieces: list[str] = []  # with a comma after each value, taken back before a closer
    add, atom_writer = pieces.append, _ATOMS.get
    # By id: where a value's pieces begin and end, and the value, to keep its id taken.
    spans: dict[int, list[Any]] = {}
    stack: list[tuple[Iterator[Any], str, list[Any]]] = []
    items: Iterator[Any] = iter((root,))
    repeated = 0
    while True:
        for value in items:
            kind = type(value)
            if id(value) in spans:
                start, end, _ = spans[id(value)]
                if end is None:
                    raise ValueError("JSON cannot say a datum that holds itself")
                add("".join(pieces[start:end]))
                repeated += max(len(pieces[-1]) - _SHORT, 0)
                if repeated > _MOST_REPEATED:
                    raise ValueError("this datum shares its parts too often to write out as JSON")
            elif write := atom_writer(kind):
                add(text := write(value))
                if len(text) > _SHORT:
                    spans[id(value)] = [len(pieces) - 1, len(pieces), value]
            elif kind is _Key:
                add(value)
                continue
            else:
                opener, inner, closer = ("[", value, "]") if kind is list else _opened(value)
                spans[id(value)] = span = [len(pieces), None, value]
                stack.append((items, closer, span))
                add(opener)
                items = iter(inner)
                break
            add(",")
        else:
            if pieces[-1] == ",":
                pieces.pop()
            if not stack:
                return "".join(pieces)
            items, closer, span = stack.pop()
            add(closer)
            span[1] = len(pieces)
            add(",")
