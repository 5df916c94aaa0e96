"""`kicad`: boards, schematics and libraries."""

import math
import re
from collections.abc import Callable
from decimal import Decimal

from ..core import Numbers, ReadTable, Strings, unwritable
from ._parts.escapes import CONTROL_ESCAPES, QUOTING_ESCAPES, backslashed, quoter
from ._parts.names import refuse_mistakes
from ._parts.numbers import DIGITS, decimal_number, positional

# Identifiers look like numbers. So a number has no `+` and no leading zero, and an
# exponent needs a point or a sign: `5E400123` is a time stamp.
_NUMBER = re.compile(
    r"-?(?:(?:0|[1-9][0-9]*+)(?:[eE][+-][0-9]+)?|(?:(?:0|[1-9][0-9]*+)?\.[0-9]++)(?:[eE][+-]?[0-9]+)?)"
)


def _number(text: str) -> int | float | None:
    return decimal_number(text) if _NUMBER.fullmatch(text) else None


def _byte(radix: int) -> Callable[[re.Match[str]], str]:
    """An escape gives one byte of UTF-8. A surrogate stands for it until the string is whole."""
    return lambda match: bytes([int(match[1], radix) % 256]).decode(errors="surrogateescape")


def _decode_bytes(text: str) -> str:
    try:
        return text.encode(errors="surrogateescape").decode()
    except UnicodeError:
        raise ValueError("the escapes in this string give bytes that are not UTF-8") from None


def _write_float(value: float, table: ReadTable) -> str:
    """With no exponent, as KiCad writes it. Some of the tools that read its files need that."""
    if not math.isfinite(value):
        raise unwritable(value, table)
    return positional(Decimal(float.__repr__(value)))


_STRINGS = Strings(
    escapes={**CONTROL_ESCAPES, **QUOTING_ESCAPES, "f": "\f", "v": "\v"},
    long_escapes=(
        (r"x([0-9a-fA-F]{1,2})", _byte(16)),
        ("x", lambda match: "x"),
        (r"([0-7]{1,3})", _byte(8)),
    ),
    finish=_decode_bytes,
    unknown="keep",
    fold_newlines=True,
)

TABLE = (
    ReadTable(
        name="kicad",
        numbers=Numbers(_number, DIGITS + "-.", DIGITS + "+-.eE", integers=True, decimals=True),
        check=refuse_mistakes,
    )
    .with_brackets("(", ")")
    .with_strings(_STRINGS)
    .with_writer(float, _write_float)
    .with_writer(str, quoter('"', backslashed({**QUOTING_ESCAPES, "n": "\n", "r": "\r"})))
)
