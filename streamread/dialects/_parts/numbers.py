"""Number syntax. Text must match a grammar before `int` or `float` sees it."""

import math
import re
from collections.abc import Awaitable, Callable
from decimal import Decimal
from fractions import Fraction

from ...core import MacroStream, ReadTable, Shortcut, excerpt, integer_text
from .prefixes import Macro

DIGITS = "0123456789"
INTEGER = re.compile(r"[+-]?[0-9]+")
RATIO = re.compile(r"([+-]?[0-9]+)/([0-9]+)")
DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*+|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
#: How Scheme spells the floats that have no digits.
SPECIAL_FLOATS = {"+inf.0": math.inf, "-inf.0": -math.inf, "+nan.0": math.nan, "-nan.0": math.nan}
#: By the letter after `#`.
RADIXES = {"b": 2, "o": 8, "d": 10, "x": 16}

_RADIX_DIGITS = DIGITS + "abcdefghijklmnopqrstuvwxyz"
# `int` refuses more than 4,300 digits, and a program may lower that to 640.
_SAFE_DIGITS = 600


def integer(text: str, radix: int = 10) -> int:
    """The value of a sign and digits, of any length, that have been checked."""
    if len(text) <= _SAFE_DIGITS:
        return int(text, radix)
    digits = text.lstrip("+-")
    half = len(digits) // 2
    value: int = integer(digits[:-half], radix) * radix**half + integer(digits[-half:], radix)
    return -value if text[0] == "-" else value


def ratio(numerator: int, denominator: int) -> int | Fraction:
    """The ratio in lowest terms; a whole one is an `int`."""
    if denominator == 0:
        raise ValueError("a ratio cannot have a denominator of zero")
    value = Fraction(numerator, denominator)
    return value.numerator if value.denominator == 1 else value


def finite_float(text: str) -> float:
    """The value of checked text, which must not overflow."""
    value = float(text)
    if math.isinf(value):
        raise ValueError(f"{excerpt(text)} is too large for a float")
    return value


def decimal_number(text: str) -> int | float | None:
    """The decimal integer or float that `text` spells, if any."""
    if INTEGER.fullmatch(text):
        return integer(text)
    return finite_float(text) if DECIMAL.fullmatch(text) else None


def rational(text: str, radix: int = 10) -> int | Fraction | None:
    """The integer or ratio that `text` spells in `radix`, if any."""
    parts = text.split("/", 1)
    digits = _RADIX_DIGITS[:radix] + _RADIX_DIGITS[:radix].upper()
    unsigned = [parts[0][1:] if text[:1] in ("+", "-") else parts[0], *parts[1:]]
    if not all(part and not part.strip(digits) for part in unsigned):
        return None
    values = [integer(part, radix) for part in parts]
    return ratio(*values) if len(values) == 2 else values[0]


async def read_in_radix(stream: MacroStream, radix: int) -> int | Fraction:
    """The integer or ratio that the next token spells in `radix`."""
    text = await stream.read_number_text()
    value = rational(text, radix)
    if value is None:
        raise stream.error(f"{excerpt(text)} is not a number in base {radix}")
    return value


def with_radixes(
    table: ReadTable, read: Callable[[MacroStream, int], Awaitable[object]] = read_in_radix
) -> ReadTable:
    """`table`, running `read(stream, radix)` after `#x`, `#o` and `#b`, in either case."""
    for letter in "xobXOB":
        radix = RADIXES[letter.lower()]
        macro = in_radix(lambda stream, letter: read(stream, RADIXES[letter.lower()]), radix)
        table = table.with_dispatch("#", letter, macro)
    return table


def in_radix(macro: Macro, radix: int) -> Shortcut:
    """`macro`, which reads plain digits as an integer in `radix`."""
    digits = _RADIX_DIGITS[:radix] + _RADIX_DIGITS[:radix].upper()
    return Shortcut(macro, lambda text, table: None if text.strip(digits) else integer(text, radix))


def positional(value: Decimal) -> str:
    """A finite `value` with a point and no exponent."""
    text = f"{value:f}"
    return text if "." in text else text + ".0"


def ratio_text(value: int | Fraction) -> str:
    """`value` as `1/3`, or as an integer if it is whole."""
    return "/".join(map(integer_text, value.as_integer_ratio())).removesuffix("/1")


def write_ratio(value: Fraction, table: ReadTable) -> str:
    """The writer for `Fraction`."""
    return ratio_text(value)


def write_scheme_float(value: float, table: ReadTable) -> str:
    """`value` as Python prints it, or as `+inf.0`, `-inf.0` or `+nan.0`."""
    if math.isfinite(value):
        return float.__repr__(value)
    return "+nan.0" if math.isnan(value) else "+inf.0" if value > 0 else "-inf.0"
