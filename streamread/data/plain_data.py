"""Turns what was read into the dicts, lists, strings and numbers that other libraries take.

Each value that holds others is converted by a generator, which yields a request for each such
value inside it and is sent the result. `_Conversion.run` keeps the generators on a stack of its
own, so depth needs no recursion. core/c/write/builtins.h is the C twin of these rules, for the
usual values: change the two together.
"""

import functools
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence, Set
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any
from uuid import UUID

from ..core import (
    BitVector,
    Char,
    DottedList,
    Keyword,
    Symbol,
    Syntax,
    Tagged,
    Vector,
    integer_text,
)
from ..core.write.rules import Kinds
from ..core.write.writer import C_WRITER

#: Yields a method and the value to run it on, is sent the result, and returns its own.
_Steps = Generator[tuple[Callable[[Any], Any], Any], Any, Any]
_Rank = tuple[int, float | str]

_LISTS = (list, tuple, DottedList)
#: What these become depends on what stands around them, or they may share a part with it.
_NEED_THE_WHOLE = (bytes, *_LISTS, Vector, Tagged, Mapping)


def _decimal(value: Decimal) -> float | str:
    """A float if that has the same digits, so that none is lost."""
    if value.is_finite() and Decimal(repr(number := float(value))) == value:
        return number
    return str(value)


_ATOMS: dict[type, Callable[[Any], Any]] = {
    Symbol: lambda symbol: symbol.name,
    Keyword: lambda keyword: keyword.name,
    type(None): lambda _: None,
    bool: bool,
    int: int,
    float: float,
    str: str.__str__,
    Char: lambda char: char.value,
    Decimal: _decimal,
    Fraction: lambda ratio: f"{integer_text(ratio.numerator)}/{integer_text(ratio.denominator)}",
    complex: lambda number: {"real": number.real, "imag": number.imag},
    BitVector: lambda bits: {"value": bits.value, "width": bits.width},
    datetime: datetime.isoformat,
    UUID: str,
}


def _items(value: Sequence[object] | DottedList) -> Sequence[object]:
    """The items of a list. The tail after a dot counts as the last."""
    return [*value.items, value.tail] if isinstance(value, DottedList) else value


def is_all_text(datum: object) -> bool:
    """Whether `datum` is a list with no atoms but text, as in a dialect that has no symbols."""
    if not isinstance(datum, list):
        return False
    waiting, seen = [datum], {id(datum)}
    while waiting:
        for item in waiting.pop():
            if isinstance(item, list):
                if id(item) not in seen:
                    seen.add(id(item))
                    waiting.append(item)
            elif not isinstance(item, str | bytes) and not _is_hinted_bytes(item):
                return False
    return True


def _is_hinted_bytes(value: object) -> bool:
    return isinstance(value, Tagged) and isinstance(value.value, bytes)


def _decoded(data: bytes) -> str | None:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return None


def _rank(converted: object) -> _Rank:
    """Numbers come first, then strings, then lists and dicts by their length, then the rest."""
    if isinstance(converted, list | dict):
        return 2 + isinstance(converted, dict), len(converted)
    if isinstance(converted, str):
        return 1, converted
    if (
        isinstance(converted, int | float)
        and type(converted) is not bool
        and converted == converted
    ):
        return 0, converted
    return 4, repr(converted)


def _ranks(converted: object) -> Iterator[_Rank]:
    """The rank of a converted value, and of each value inside it."""
    stack: list[Iterator[object]] = [iter([converted])]
    while stack:
        for value in stack[-1]:
            yield _rank(value)
            if isinstance(value, list | dict):
                stack.append(iter(value) if isinstance(value, list) else map(list, value.items()))
                break
        else:
            stack.pop()


@functools.cmp_to_key
def _by_contents(one: object, other: object) -> int:
    """It stops at the first difference, so sets inside sets are not walked again at each depth."""
    for mine, theirs in zip(_ranks(one), _ranks(other), strict=False):
        if mine != theirs:
            return -1 if mine < theirs else 1
    return 0


class _Conversion:
    """One datum on its way to builtins."""

    def __init__(self, repeated: frozenset[str], text_names: bool) -> None:
        self._repeated = repeated
        self._text_names = text_names

    def run(self, datum: object) -> object:
        # For each request: whether it is finished, its result, and the value itself, to keep its
        # id taken. So a shared part is converted once, however often it is used.
        known: dict[tuple[object, int], list[Any]] = {}
        stack: list[tuple[_Steps, list[Any]]] = []
        steps, result = self._each([datum]), None
        while True:
            try:
                method, value = steps.send(result)
            except StopIteration as stop:
                if not stack:
                    return stop.value[0]
                steps, entry = stack.pop()
                entry[:2] = True, (result := stop.value)
                continue
            if (request := (method, id(value))) not in known:
                known[request] = entry = [False, None, value]
                stack.append((steps, entry))
                steps, result = method(value), None
            else:
                finished, result, _ = known[request]
                if not finished:
                    raise ValueError("a datum that holds itself has no form as dicts and lists")

    def _each(self, values: Iterable[object]) -> _Steps:
        results = []
        for value in values:
            convert = _ATOMS.get(type(value))
            results.append(convert(value) if convert else (yield self._value, value))
        return results

    def _value(self, value: object) -> _Steps:
        if isinstance(value, _LISTS):
            return (yield from self._list(_items(value)))
        if isinstance(value, Vector):
            return (yield from self._each(value))
        if isinstance(value, Mapping):
            return (yield from self._map(value))
        if isinstance(value, Set):
            members = yield from self._each(value)
            return sorted(members, key=lambda member: (_rank(member), _by_contents(member)))
        if isinstance(value, Tagged):
            tag, inner = yield from self._each([value.tag, value.value])
            return {"tag": tag, "value": inner}
        if isinstance(value, bytes | bytearray):
            name = self._name(value)
            return list(value) if name is None else name
        if isinstance(value, Syntax):
            return convert_in_python(value.value, self._repeated)
        # A dialect may keep a number's spelling in a subclass. Anything else is the user's own.
        return next((f(value) for kind, f in _ATOMS.items() if isinstance(value, kind)), value)

    def _list(self, items: Sequence[object]) -> _Steps:
        if (fields := (yield from self._fields(items))) is not None:
            return fields
        head = self._name(items[0]) if items and not isinstance(items[0], Keyword) else None
        if head is not None and (fields := (yield from self._fields(items[1:]))) is not None:
            return {head: fields}
        return (yield from self._each(items))

    def _after_name(self, field: Sequence[object] | DottedList) -> _Steps:
        rest = _items(field)[1:]
        if (fields := (yield from self._fields(rest))) is not None:
            return fields
        values = yield from self._each(rest)
        return values[0] if len(values) == 1 else values

    def _fields(self, items: Sequence[object]) -> _Steps:
        """The dict for `items`, or `None` if they are not fields."""
        names = self._field_names(items)
        single = [name for name in names if name not in self._repeated]
        if not names or len(set(single)) < len(single):
            return None
        if isinstance(items[0], Keyword):
            values = yield from self._each(items[1::2])
        else:
            values = []
            for field in items:
                values.append((yield self._after_name, field))
        fields: dict[str, Any] = {}
        for name, value in zip(names, values, strict=True):
            if name in self._repeated:
                fields.setdefault(name, []).append(value)
            else:
                fields[name] = value
        return fields

    def _field_names(self, items: Sequence[object]) -> list[str]:
        """A name for each field, or none at all unless every item is part of a field."""
        if items and isinstance(items[0], Keyword):
            keys = [key.name for key in items[::2] if isinstance(key, Keyword)]
            return keys if 2 * len(keys) == len(items) else []
        names = []
        for item in items:
            if (name := self._field_name(item)) is None:
                return []
            names.append(name)
        return names

    def _field_name(self, item: object) -> str | None:
        if isinstance(item, DottedList) and item.items:
            head = item.items[0]
            return head if isinstance(head, str) else self._name(head)
        if not isinstance(item, list | tuple) or not item:
            return None
        # `(:a 1 :b 2)` is a record of its own, or a list of one record would change its shape.
        begins_pairs = len(item) > 3 and all(isinstance(item[i], Keyword) for i in (0, 2))
        return None if begins_pairs and len(item) % 2 == 0 else self._name(item[0])

    def _name(self, value: object) -> str | None:
        if isinstance(value, Symbol | Keyword):
            return value.name
        if not self._text_names or not isinstance(value, str | bytes):
            return None
        return value if isinstance(value, str) else _decoded(value)

    def _map(self, entries: Mapping[object, object]) -> _Steps:
        keys = yield from self._each(entries)
        values = yield from self._each(entries.values())
        # JSON writes an integer key as a string, so the keys must differ even then.
        texts = {integer_text(k) if type(k) is int else k for k in keys if type(k) in (str, int)}
        if len(texts) == len(keys):
            return dict(zip(keys, values, strict=True))
        return [list(pair) for pair in zip(keys, values, strict=True)]


def convert_in_python(datum: object, repeated: frozenset[str]) -> object:
    """`to_builtins`, with no help from C."""
    return _Conversion(repeated, is_all_text(datum)).run(datum)


@functools.lru_cache(maxsize=32)
def converter(repeated: frozenset[str]) -> Callable[[object], object]:
    """`to_builtins` with this `repeated`: in C, for all the data that the C takes."""
    for name in repeated:
        if not isinstance(name, str):
            raise TypeError(f"repeated takes names as str, not {type(name).__name__}")
    in_python = functools.partial(convert_in_python, repeated=repeated)
    if C_WRITER is None:
        return in_python

    def other(value: object) -> object:
        return NotImplemented if isinstance(value, _NEED_THE_WHOLE) else in_python(value)

    in_c = C_WRITER.Converter(Kinds(repeated, other)).convert
    return lambda datum: in_python(datum) if (made := in_c(datum)) is NotImplemented else made


def to_builtins(datum: object, *, repeated: Iterable[str] = ()) -> Any:
    """`datum` as dicts, lists, strings and numbers, for `json`, pandas, msgspec and pydantic.

    Symbols and keywords become their names. *Fields* are a run of `:key value` pairs, or of lists
    or dotted pairs that each begin with a name, where no name comes twice. A list of fields
    becomes a dict, and a symbol followed by fields becomes `{symbol: dict}`. Any other list stays
    a list. A name in `repeated` may come any number of times, and always gives a list.

    It goes one way only: to get your own classes, and to write them back, use `type=`.
    Parts that `datum` shares are shared in the result. A cycle is a `ValueError`.
    """
    if type(datum) is not list and isinstance(datum, Iterator):
        raise TypeError("to_builtins takes one datum; loop over the data, and call it for each")
    names = frozenset([repeated] if isinstance(repeated, str) else repeated)
    return converter(names)(datum.value if isinstance(datum, Syntax) else datum)
