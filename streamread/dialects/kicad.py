"""`kicad`: boards, schematics and libraries."""

import re

from ..core import Numbers, ReadTable, Strings
from ._parts.escapes import CONTROL_ESCAPES, QUOTING_ESCAPES, backslashed, by_code, quoter
from ._parts.names import refuse_mistakes
from ._parts.numbers import DIGITS, decimal_number

# Identifiers look like numbers. So a number has no `+` and no leading zero, and an
# exponent needs a point or a sign: `5E400123` is a time stamp.
_NUMBER = re.compile(
    r"-?(?:(?:0|[1-9][0-9]*+)(?:[eE][+-][0-9]+)?|(?:(?:0|[1-9][0-9]*+)?\.[0-9]++)(?:[eE][+-]?[0-9]+)?)"
)


def _number(text: str) -> int | float | None:
    return decimal_number(text) if _NUMBER.fullmatch(text) else None


_STRINGS = Strings(
    escapes={**CONTROL_ESCAPES, **QUOTING_ESCAPES, "f": "\f", "v": "\v"},
    long_escapes=((r"x([0-9a-fA-F]{1,2})", by_code(16)), (r"([0-7]{1,3})", by_code(8))),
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
    .with_writer(str, quoter('"', backslashed({**QUOTING_ESCAPES, "n": "\n", "r": "\r"})))
)
