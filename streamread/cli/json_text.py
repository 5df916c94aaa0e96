"""Writes any value that a dialect reads as one line of JSON."""

import contextlib
import json
import math
from collections.abc import Callable, Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn

from streamread import BitVector, Char, DottedList, Form, Keyword, ReadTable, Symbol, Tagged, Vector
from streamread import integer_text as _digits
from streamread.core.write.layout import Close, Open
from streamread.core.write.style import PRINTABLE_ASCII, BareNames, Rule, Style
from streamread.core.write.writer import writer_in
from streamread.dialects.set_order import in_order

_quoted: Callable[[str], str] = json.encoder.encode_basestring


def _float(value: float) -> str:
    return float.__repr__(value) if math.isfinite(value) else f'"{json.dumps(value)}"'


_ATOMS: dict[type, Callable[[Any], str]] = {
    str: _quoted,
    Symbol: lambda symbol: _quoted(symbol.name),
    Keyword: lambda keyword: _quoted(":" + keyword.name),
    Char: lambda char: _quoted(char.value),
    bool: lambda value: "true" if value else "false",
    type(None): lambda _: "null",
    int: _digits,
    float: _float,
    Decimal: lambda value: Decimal.__str__(value) if value.is_finite() else f'"{value}"',
    Fraction: lambda value: f'"{_digits(value.numerator)}/{_digits(value.denominator)}"',
    complex: lambda value: f'{{"real":{_float(value.real)},"imag":{_float(value.imag)}}}',
    BitVector: lambda bits: f'{{"value":{_digits(bits.value)},"width":{bits.width}}}',
    bytes: lambda data: str(list(data)).replace(" ", ""),
}
_RULES: dict[type, Rule] = {
    **dict.fromkeys((int, float), Rule()),
    **dict.fromkeys((list, tuple, Vector), Rule("[", "]")),
    str: Rule('"', '"'),
    dict: Rule("{", "}", ":"),
    DottedList: Rule('{"items":[', "}", '],"tail":'),
}


def _atom(value: Any) -> str | None:
    """The text of `value`, unless it holds others."""
    # A dialect may keep a value's spelling in a subclass.
    for kind in type(value).__mro__:
        if kind in _ATOMS:
            return _ATOMS[kind](value)
        # Known by name, because their modules are slow to import.
        if (kind.__module__, kind.__name__) == ("datetime", "datetime"):
            return f'"{value.isoformat()}"'
        if (kind.__module__, kind.__name__) == ("uuid", "UUID"):
            return f'"{value}"'
    return None


def _object(names: Iterable[str], values: Iterable[Any]) -> Form:
    members = zip(names, values, strict=True)
    return Form("{", [Form(_quoted(name) + ":", [value]) for name, value in members], "}")


class JsonStyle(Style):
    """JSON, in which a map is an object if its keys are text and stay distinct.

    With `integer_keys`, integers count as text there. With `textual_bytes`, `bytes` that are
    UTF-8 are a string.
    """

    separator = ","
    list_pieces = Open("["), Close("]")
    empty_list = "[]"
    float_subclass = float

    def __init__(self, *, integer_keys: bool = False, textual_bytes: bool = False) -> None:
        super().__init__()
        self._key_types = (str, Symbol, Keyword, int) if integer_keys else (str, Symbol, Keyword)
        self._textual_bytes = textual_bytes
        self.direct = {
            str: lambda text, _: _quoted(text),
            int: lambda number, _: _digits(number),
            float: lambda number, _: _float(number),
        }

    def write_anew(self, value: Any) -> str | Form:
        """The JSON for an atom, or the `Form` of an array, an object or a member."""
        if type(value) is Form:
            return value
        if isinstance(value, list | tuple | Vector):
            return Form("[", value, "]")
        if self._textual_bytes and isinstance(value, bytes):
            with contextlib.suppress(UnicodeDecodeError):
                return _quoted(value.decode())
        if (text := _atom(value)) is not None:
            return text
        if isinstance(value, DottedList):
            return _object(["items", "tail"], [value.items, value.tail])
        if isinstance(value, Tagged):
            return _object(["tag", "value"], [value.tag, value.value])
        if isinstance(value, Set):
            texts = {id(member): _atom(member) or "" for member in value}
            if all(texts.values()):  # the same order on every run
                return Form("[", sorted(value, key=lambda member: texts[id(member)]), "]")
            return Form("[", in_order(value), "]")
        if isinstance(value, Mapping):
            keys = [key for key in value if isinstance(key, self._key_types)]
            names = [_digits(key) if type(key) is int else str(key) for key in keys]
            if len(set(names)) == len(value):
                return _object(names, value.values())
            return Form('{"entries":[', value.items(), "]}")
        raise ValueError(f"JSON has no form for a {type(value).__name__}")

    def check_tail(self, value: DottedList, tail_is_open: bool) -> None:
        """Any tail will do, for it is a member of its own."""

    def refuse_repeat(self, value: Any, holds_itself: bool) -> NoReturn:
        """JSON has no labels."""
        if holds_itself:
            raise ValueError("JSON cannot say a datum that holds itself")
        raise ValueError("this datum shares its parts too often to write out as JSON")

    def rule(self, kind: type) -> Rule | None:
        """What stands around a usual value of this type."""
        return _RULES.get(kind)

    def bare_names(self, kind: type[Symbol | Keyword]) -> BareNames:
        """The names that need no escapes in a string."""
        plain = PRINTABLE_ASCII.replace('"', "").replace("\\", "")
        return BareNames('":' if kind is Keyword else '"', '"', plain, plain)


#: Gives the JSON for a datum. A cycle, or too much sharing, is a `ValueError`.
to_json = writer_in(JsonStyle())


def json_writer(table: ReadTable) -> Callable[[Any], str]:
    """`to_json` for data read by `table`. In a dialect with no symbols, `bytes` stand for text."""
    return to_json if table.symbols is Symbol else writer_in(JsonStyle(textual_bytes=True))
