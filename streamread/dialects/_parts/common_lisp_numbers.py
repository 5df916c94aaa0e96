"""The numbers of Common Lisp, as SBCL reads them."""

import dataclasses
import math
import re
import sys
from collections.abc import Sequence
from decimal import ROUND_UP, Context, Decimal
from fractions import Fraction
from typing import Any

from ...core import Form, Numbers, OverLimit, ReadTable, Tagged, WriteShortcut, excerpt, unwritable
from . import numbers
from .spelled import DefaultFloat, ShortDefaultFloat, write_spelled

_RATIONAL = re.compile(r"([+-]?[0-9]++)(?:\.|/([0-9]++))?")
_FLOAT = re.compile(
    r"([+-]?(?:[0-9]*+\.[0-9]++|[0-9]++\.?(?=[a-z])))(?:([esfdlr])([+-]?[0-9]++))?",
    re.ASCII | re.IGNORECASE,
)
# At most 15 digits, with no zero to spare, so that the value gives this spelling back.
_SHORT_DECIMAL = r"-?(?=[0-9.]{3,16}\Z)(?:0|[1-9][0-9]*)\.(?:[0-9]*[1-9]|0)"
_SINGLE_OVERFLOW = 2.0**128 - 2.0**103
_MOST_EXACT_EXPONENT = 400


class SingleFloat(float):
    """A float that was marked as single, as in `1f0`, and is written so again."""

    __slots__ = ()


class NarrowComplex(complex):
    """A complex number whose `parts` are not doubles, and are written as they were."""

    parts: Sequence[Any]


def _exact(mantissa: str, exponent: int) -> int | Fraction:
    """The value of `1.5r2`, which is SBCL's own syntax."""
    if abs(exponent) > _MOST_EXACT_EXPONENT:
        raise OverLimit(f"the exponent of a rational is beyond {_MOST_EXACT_EXPONENT}")
    whole, _, fraction = mantissa.partition(".")
    shift = exponent - len(fraction)
    top = numbers.integer(whole + fraction)
    return numbers.ratio(top * 10 ** max(shift, 0), 10 ** max(-shift, 0))


def _number(text: str) -> int | float | Fraction | None:
    if match := _FLOAT.fullmatch(text):
        mantissa, marker, exponent = match[1], (match[2] or "e").lower(), match[3] or "0"
        if marker == "r":
            return _exact(mantissa, numbers.integer(exponent))
        value, single = float(f"{mantissa}e{exponent}"), marker in "sf"
        if abs(value) >= (_SINGLE_OVERFLOW if single else math.inf):
            raise ValueError(f"{excerpt(text)} is too large for a {'single ' * single}float")
        return SingleFloat(value) if single else value
    if match := _RATIONAL.fullmatch(text):
        top = numbers.integer(match[1])
        return numbers.ratio(top, numbers.integer(match[2])) if match[2] else top
    return None


NUMBERS = Numbers(
    _number,
    starts="+-." + numbers.DIGITS,
    alphabet="+-./esfdlrESFDLR" + numbers.DIGITS,
    integers=True,
    decimals=True,
    exponents="eEdD",
)


def _spelled_number(text: str) -> int | float | Fraction | None:
    if re.fullmatch(_SHORT_DECIMAL, text):
        return ShortDefaultFloat(text)
    value = _number(text)
    unmarked = type(value) is float and not {"d", "l"} & set(text.lower())
    return DefaultFloat(value, text) if unmarked else value


#: The same, but a float that names no precision keeps its spelling.
SPELLED_NUMBERS = dataclasses.replace(
    NUMBERS, parse=_spelled_number, exponents="dD", padding=(1,), decimal_type=ShortDefaultFloat
)


def _are_parts(parts: Any) -> bool:
    """Whether `parts` are two reals. A `Tagged`, such as `#.pi`, may stand for one."""
    kinds = {int, Fraction, float, SingleFloat, DefaultFloat, ShortDefaultFloat, Tagged}
    return type(parts) is list and len(parts) == 2 and kinds.issuperset(map(type, parts))


def _is_float(part: Any) -> bool:
    return type(part) is not Tagged and abs(part) <= sys.float_info.max and float(part) == part


def _is_real(parts: list[Any]) -> bool:
    return type(parts[0]) in (int, Fraction) and type(parts[1]) is int and parts[1] == 0


def stays_tagged(parts: Any) -> bool:
    """Whether `#C` and `parts` is a number that Python's `complex` cannot hold."""
    return _are_parts(parts) and not _is_real(parts) and not all(map(_is_float, parts))


def complex_of(parts: Any) -> object:
    """The value of `#C` and `parts`."""
    if not _are_parts(parts):
        raise ValueError("`#C` needs a list of two real numbers")
    if stays_tagged(parts):
        return Tagged("C", parts)
    if _is_real(parts):
        return parts[0]
    kinds = set(map(type, parts))
    if float in kinds and kinds <= {float, int, Fraction}:
        return complex(*parts)
    value = NarrowComplex(*parts)
    value.parts = tuple(parts)
    return value


def _write_float(value: float, table: ReadTable) -> str:
    if not math.isfinite(value):
        raise unwritable(value, table, "only code after `#.` can make such a float")
    text = float.__repr__(value)
    if 0 < abs(value) < sys.float_info.min:
        # SBCL's reader rounds a subnormal towards zero, so the digits must not fall short of it.
        text = f"{Context(prec=17, rounding=ROUND_UP).create_decimal_from_float(value):e}"
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}{'f' if type(value) is SingleFloat else 'd'}{int(exponent or 0)}"


def _write_short(value: ShortDefaultFloat, table: ReadTable) -> str:
    return numbers.positional(Decimal(float.__repr__(value)))


def _write_complex(value: complex, table: ReadTable) -> Form:
    parts = value.parts if type(value) is NarrowComplex else (value.real, value.imag)
    return Form("#C(", parts, ")")


def with_number_writers(table: ReadTable) -> ReadTable:
    """`table`, writing floats, ratios and complex numbers."""
    return (
        table.with_writer(float, WriteShortcut(_write_float, "", "d0"))
        .with_writer(DefaultFloat, write_spelled)
        .with_writer(ShortDefaultFloat, WriteShortcut(_write_short))
        .with_writer(Fraction, numbers.write_ratio)
        .with_writer(complex, _write_complex)
    )
