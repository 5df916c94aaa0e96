"""The plans for types that hold no others. Nothing is ever rounded or cut to fit."""

# ruff: noqa: D102 (`Plan` describes these methods)

import abc
import datetime
import enum
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath
from typing import Any, NamedTuple
from uuid import UUID

from ...core import BitVector, Char, DottedList, Keyword, Symbol, Tagged, Vector, excerpt
from ...core.interrupts import raise_any_interrupt
from ...core.write.writer import writes
from ..fields import fold, name_of, spelling_of
from . import spellings
from .notation import Notation
from .plan import EXACT, LOOSE, NO, WORDS, Plan, Unwritable, one_of, suggestion

_TRUTHS = {
    **dict.fromkeys(("t", "true", "yes"), True),
    **dict.fromkeys(("nil", "false", "no", fold("json-false")), False),
}
_INTEGER = re.compile(r"[-+]?(?:[0-9][0-9_]*|(0[xXoObB][0-9a-fA-F_]+))")
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.*-]*")


class _Misfit(ValueError):
    """A datum that is not even of the right sort, so that there is no more to say about it."""


def is_nil(datum: object) -> bool:
    """Whether `datum` is what some dialect reads `nil` as."""
    if isinstance(datum, Symbol):
        return datum.name in ("nil", "NIL")
    return datum is None or (isinstance(datum, list | tuple) and not datum)


def _text(datum: object) -> str:
    """The text of a string or a name."""
    if isinstance(datum, Symbol | Keyword):
        return datum.name
    if not isinstance(datum, str | bytes):
        raise _Misfit
    return str.__str__(datum) if isinstance(datum, str) else datum.decode()


class Atom(Plan):
    """A type whose values are instances of `cls`."""

    cls: type

    @abc.abstractmethod
    def convert(self, datum: Any) -> object:
        """The value that `datum` stands for, or else a `ValueError` or an `ArithmeticError`."""

    def datum_for(self, value: Any) -> object:
        """The datum for an instance."""
        return value

    def fit(self, datum: object) -> int:
        if type(datum) is self.cls and not self.notation.is_all_text:
            return EXACT
        try:
            self.convert(datum)
        except _Misfit:
            return NO
        except (ValueError, ArithmeticError) as error:
            raise_any_interrupt(error)
            return NO
        return LOOSE

    def read(self, datum: object) -> Any:
        try:
            return datum if type(datum) is self.cls else self.convert(datum)
        except spellings.Inexact as inexact:
            raise self.wrong(datum, f", {inexact}") from None
        except (ValueError, ArithmeticError) as error:
            raise_any_interrupt(error)
            raise self.wrong(datum) from None

    def holds(self, value: object) -> bool:
        return isinstance(value, self.cls)

    def write(self, value: object) -> object:
        return self.datum_for(value) if self.holds(value) else self.write_other(value)


class Nothing(Atom):
    """`None`."""

    cls, wanted = type(None), "nil"

    def fit(self, datum: object) -> int:
        is_usual = isinstance(datum, Symbol) and datum == self.notation.none
        return EXACT if is_usual else super().fit(datum)

    def convert(self, datum: object) -> None:
        # Schemes say `#f` for a value that is absent; edn has a word for each.
        if not (is_nil(datum) or (datum is False and self.notation.style != "map")):
            raise _Misfit

    def datum_for(self, value: None) -> object:
        return self.notation.none


class Boolean(Atom):
    """`bool`."""

    cls, wanted = bool, "true or false"

    def __init__(self, notation: Notation) -> None:
        super().__init__(notation)
        self.plain = bool if notation.true is True and notation.false is False else None
        self.is_flag = not notation.nil_is_empty

    def fit(self, datum: object) -> int:
        return EXACT if self.notation.nil_is_empty and is_nil(datum) else super().fit(datum)

    def convert(self, datum: object) -> bool:
        is_word = isinstance(datum, Symbol | Keyword) or self.notation.is_all_text
        if is_word and (name := name_of(datum)) in _TRUTHS:
            return _TRUTHS[name]
        if isinstance(datum, bool) or is_nil(datum):
            return datum is True
        raise _Misfit

    def datum_for(self, value: bool) -> object:
        return self.notation.true if value else self.notation.false


class _Number(Atom):
    def __init__(self, notation: Notation) -> None:
        super().__init__(notation)
        self.plain = self.cls if notation.has_numbers else None

    def _digits(self, datum: object) -> str:
        """The text of an atom, in a dialect that leaves its numbers as text."""
        text = _text(datum)
        if self.notation.has_numbers or not text.isascii() or text != text.strip():
            raise _Misfit
        return text

    def datum_for(self, value: Any) -> object:
        number = self.convert(value)
        return number if self.notation.has_numbers else self.notation.symbol(repr(number))


class Integer(_Number):
    """`int`."""

    cls, wanted = int, "an integer"

    def holds(self, value: object) -> bool:
        return isinstance(value, int) and not isinstance(value, bool)

    def convert(self, datum: Any) -> int:
        if self.holds(datum):
            return int(datum)
        if not (match := _INTEGER.fullmatch(self._digits(datum))):
            raise _Misfit
        return int(match[0], 0 if match[1] else 10)


class Float(_Number):
    """`float`, which takes any other number that a float can hold."""

    cls, wanted = float, "a number"

    def holds(self, value: object) -> bool:
        return isinstance(value, float | int) and not isinstance(value, bool)

    def convert(self, datum: Any) -> float:
        if isinstance(datum, float):
            return float(datum)
        if self.holds(datum) or isinstance(datum, Fraction | Decimal):
            return spellings.exact_float(datum)
        return float(self._digits(datum))

    def datum_for(self, value: float) -> object:
        try:
            return super().datum_for(value)
        except (ValueError, ArithmeticError):
            raise self.ambiguous(value) from None


class Text(Atom):
    """`str`, which takes a name too."""

    cls, plain, wanted = str, str, "a string"

    def convert(self, datum: object) -> str:
        if self.notation.numbers_as_text and isinstance(datum, int | float):
            return str(datum)
        return datum.value if isinstance(datum, Char) else _text(datum)

    def datum_for(self, value: str) -> object:
        return self.notation.string(str.__str__(value))


class Octets(Atom):
    """`bytes`, which are a string in UTF-8 where the dialect has no syntax for them."""

    cls, wanted = bytes, "bytes"

    def convert(self, datum: object) -> bytes:
        if isinstance(datum, str):
            return datum.encode()
        if not isinstance(datum, bytes):
            raise _Misfit
        return bytes(datum)

    def datum_for(self, value: bytes) -> object:
        if self.notation.can_write(value):
            return value
        try:
            return self.notation.string(value.decode())
        except UnicodeDecodeError:
            raise Unwritable("these bytes are not UTF-8, and the dialect has only text") from None


class Own(Atom):
    """One of the classes that reading itself gives, such as `Symbol`."""

    CLASSES = (Symbol, Keyword, Char, BitVector, Vector, DottedList, Tagged)

    def __init__(self, notation: Notation, cls: type) -> None:
        super().__init__(notation)
        self.cls, self.wanted = cls, f"a {cls.__name__}"

    def convert(self, datum: object) -> object:
        if self.cls is Symbol and self.notation.is_all_text:
            return Symbol(_text(datum))
        if not isinstance(datum, self.cls):
            raise _Misfit
        return datum

    def datum_for(self, value: object) -> object:
        return self.notation.symbol(value.name) if type(value) is Symbol else value


class _Spelling(NamedTuple):
    wanted: str
    parse: Callable[[str], object]
    spell: Callable[[Any], str] = str
    takes_numbers: bool = False


_SPELLINGS: dict[type, _Spelling] = {
    Decimal: _Spelling("a decimal number", Decimal, takes_numbers=True),
    Fraction: _Spelling("a ratio", spellings.ratio, takes_numbers=True),
    complex: _Spelling("a complex number", complex, takes_numbers=True),
    UUID: _Spelling("a UUID", UUID),
    datetime.datetime: _Spelling("a date and time", spellings.moment, datetime.datetime.isoformat),
    datetime.date: _Spelling("a date", datetime.date.fromisoformat, datetime.date.isoformat),
    datetime.time: _Spelling("a time of day", spellings.time_of_day, datetime.time.isoformat),
    datetime.timedelta: _Spelling("a duration", spellings.duration, spellings.spell_duration, True),
}


class Spelled(Atom):
    """A type that is written as a string, unless the dialect has a syntax for the value."""

    CLASSES = tuple(_SPELLINGS)

    def __init__(self, notation: Notation, cls: type) -> None:
        super().__init__(notation)
        self._spelling = _SPELLINGS.get(cls) or _Spelling("a path", cls)
        self.cls, self.wanted = cls, self._spelling.wanted
        self._has_syntax = writes(notation.table, cls) and not notation.is_all_text

    def holds(self, value: object) -> bool:
        is_cut = self.cls is datetime.date and isinstance(value, datetime.datetime)
        return isinstance(value, self.cls) and not is_cut

    def convert(self, datum: object) -> object:
        if type(datum) is str:
            return self._spelling.parse(datum)
        if self.holds(datum):
            return datum
        if self._spelling.takes_numbers and isinstance(datum, int | float | Decimal):
            return self._spelling.parse(spellings.digits_of(datum, self.cls is complex))
        if isinstance(datum, Tagged) and datum.tag == "P" and issubclass(self.cls, PurePath):
            datum = datum.value
        return self._spelling.parse(_text(datum))

    def datum_for(self, value: object) -> object:
        if self._has_syntax and self.notation.can_write(value):
            return int(value) if isinstance(value, Fraction) and value.denominator == 1 else value
        return self.notation.string(self._spelling.spell(value))


class Choice(Plan):
    """A `Literal` or an `Enum`. Each of `values` is known by its value, and a member by its name.

    `plan_of` gives the plan for a class of atoms, or `None`.
    """

    def __init__(
        self, notation: Notation, values: Iterable[object], plan_of: Callable[[type], Atom | None]
    ) -> None:
        super().__init__(notation)
        self._by_value: dict[Atom, dict[object, object]] = {}
        self._by_name: dict[str, object] = {}
        #: By class and value, since `1 == True`.
        self._data: dict[tuple[type, object], object] = {}
        plans = [(value, plan_of(type(_value_of(value)))) for value in values]
        for value, plan in plans:
            if plan is not None:
                self._by_value.setdefault(plan, {})[_value_of(value)] = value
            if (name := name_of(_value_of(value))) is not None:
                self._by_name.setdefault(name, value)
        for value, _ in plans:
            if isinstance(value, enum.Enum):
                self._by_name.setdefault(fold(value.name), value)
        self._classes = {type(value) for value, _ in plans}
        for value, plan in plans:
            self._data[type(value), value] = self._datum_for(value, plan)
        #: The reverse, for the very data that are written, and for the values' own strings.
        usual = [*self._data.values(), *(_value_of(value) for value, _ in plans)]
        self._usual = {d: found[0] for d in usual if type(d) in WORDS and (found := self._find(d))}
        shown = [notation.describe(datum) for datum in self._data.values()]
        self.wanted = one_of(shown) if len(shown) <= 8 else ", ".join(shown[:8]) + " and so on"

    def _datum_for(self, value: object, plan: Atom | None) -> object:
        """A member's name, if that reads back as the member; otherwise its value."""
        if isinstance(value, enum.Enum) and not isinstance(value, int):
            inner, notation = value.value, self.notation
            is_text = isinstance(inner, str)
            text = notation.cased(inner) if is_text else notation.spell(value.name.lower())
            name = notation.key(text) if notation.style == "map" else notation.symbol(text)
            is_name = _PLAIN_NAME.fullmatch(text) and notation.can_write(name) and not is_nil(name)
            if is_name and not isinstance(inner, Symbol | Keyword) and self._find(name) == [value]:
                return name
        if plan is None:
            raise TypeError(f"{value!r} has neither a name nor a value that can be written")
        return plan.write(_value_of(value))

    def _find(self, datum: object) -> list[object]:
        """The value that `datum` stands for, in a list, or else an empty list."""
        for plan in sorted(self._by_value, key=lambda plan: -plan.fit(datum)):
            if plan.fit(datum) and (key := plan.read(datum)) in self._by_value[plan]:
                return [self._by_value[plan][key]]
        if (name := name_of(datum)) not in self._by_name:
            return []
        # A string is data and not a name, so its case matters, unless it names a member.
        value = self._by_name[name]
        is_string = isinstance(datum, str) and not self.notation.is_all_text
        return [] if is_string and not isinstance(value, enum.Enum) else [value]

    def fit(self, datum: object) -> int:
        return EXACT if self._find(datum) else NO

    def read(self, datum: object) -> object:
        if type(datum) in WORDS and (value := self._usual.get(datum)) is not None:
            return value
        if found := self._find(datum):
            return found[0]
        names = filter(None, map(spelling_of, self._data.values()))
        raise self.wrong(datum, suggestion(spelling_of(datum) or "", names))

    def holds(self, value: object) -> bool:
        return type(value) in self._classes and (type(value), value) in self._data

    def write(self, value: object) -> object:
        if self.holds(value):
            return self._data[type(value), value]
        if not isinstance(value, str | int):
            return self.write_other(value)
        for (_, each), datum in self._data.items():
            if each == value and not isinstance(value, bool):  # a `StrEnum` and its string
                return datum
        raise Unwritable(f"expected {self.wanted}, found {excerpt(repr(value))}")


def _value_of(choice: object) -> object:
    return choice.value if isinstance(choice, enum.Enum) else choice


class Flags(Atom):
    """An `enum.Flag`, whose members combine, and so are written as a number."""

    def __init__(self, notation: Notation, cls: type[enum.Flag]) -> None:
        super().__init__(notation)
        self.cls, self.wanted = cls, f"the number of a {cls.__name__}"
        self._number = Integer(notation)

    def convert(self, datum: object) -> object:
        return self.cls(self._number.convert(datum))

    def datum_for(self, value: enum.Flag) -> object:
        return self._number.write(value.value)
