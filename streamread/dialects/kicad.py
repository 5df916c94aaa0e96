"""`kicad`: boards, schematics and libraries."""

import math
import re
from collections.abc import Callable
from decimal import Decimal

from ..core import (
    SKIP,
    Habit,
    MacroStream,
    Numbers,
    ReadTable,
    Signal,
    Strings,
    Symbol,
    WriteShortcut,
    unwritable,
)
from ._parts.escapes import CONTROL_ESCAPES, QUOTING_ESCAPES, backslashed, quoter
from ._parts.names import ODD_SPACE, refuse_mistakes
from ._parts.numbers import DIGITS, INTEGER, integer, positional
from ._parts.spelled import KicadFloat, KicadInt, write_spelled

# Identifiers look like numbers. So a number has no `+` and no leading zero, and an
# exponent needs a point or a sign: `5E400123` is a time stamp.
_NUMBER = re.compile(
    r"-?(?:(?:0|[1-9][0-9]*+)(?:[eE][+-][0-9]+)?|(?:(?:0|[1-9][0-9]*+)?\.[0-9]++)(?:[eE][+-]?[0-9]+)?)"
)
# KiCad pads some measures to six places, as in `0.150000`, and a clear colour's opacity to four.
_PADDED_MEASURE = re.compile(r"-?[0-9]++\.[0-9]{6}|0\.0000")
_LONGEST_PADDED = len("-.") + 15


def _spelled_number(text: str) -> int | float | None:
    """A token may be a measure or a name, so its value must be written with the same text."""
    if not _NUMBER.fullmatch(text):
        return None
    if INTEGER.fullmatch(text):
        return KicadInt(0, text) if text == "-0" else integer(text)
    value = float(text)
    if math.isinf(value):
        return None
    return value if text == _float_text(value) else KicadFloat(value, text)


def _number(text: str) -> int | float | None:
    """The same, but what is spelled as KiCad spells a measure is a plain float."""
    value = _spelled_number(text)
    if type(value) is not KicadFloat:
        return value
    padded = len(text) <= _LONGEST_PADDED and _PADDED_MEASURE.fullmatch(text)
    # Other measures get 16 digits, which may be more than they need: `8.635999999999999`.
    long = len(text) > 16 and text == f"{value:.16g}"
    return float(value) if padded or long else value


def _check_name(text: str) -> None:
    """KiCad writes a no-break space in a name with no quotes, so that is no mistake here."""
    refuse_mistakes(ODD_SPACE.sub("_", text))


async def _page_break(stream: MacroStream, char: str) -> Signal:
    """A control character that is a blank before a token, but does not end one."""
    return SKIP


def _byte(radix: int) -> Callable[[re.Match[str]], str]:
    """An escape gives one byte of UTF-8. A surrogate stands for it until the string is whole."""
    return lambda match: bytes([int(match[1], radix) % 256]).decode(errors="surrogateescape")


def _decode_bytes(text: str) -> str:
    try:
        return text.encode(errors="surrogateescape").decode()
    except UnicodeError:
        raise ValueError("the escapes in this string give bytes that are not UTF-8") from None


def _float_text(value: float) -> str:
    """With no exponent, as KiCad writes it. Some of the tools that read its files need that."""
    text = float.__repr__(value)
    return positional(Decimal(text)) if "e" in text else text


def _write_float(value: float, table: ReadTable) -> str:
    if not math.isfinite(value):
        raise unwritable(value, table)
    return _float_text(value)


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


def _numbers(parse: Callable[[str], int | float | None], *padding: int) -> Numbers:
    starts, alphabet = DIGITS + "-.", DIGITS + "+-.eE"
    return Numbers(parse, starts, alphabet, integers=True, decimals=True, padding=padding)


_HABIT = Habit("lists", Symbol("yes"), Symbol("no"), joiner="_", numbers_as_text=True)
TABLE = (
    ReadTable(name="kicad", numbers=_numbers(_number, 1, 6), check=_check_name, habit=_HABIT)
    .with_brackets("(", ")")
    .with_strings(_STRINGS, terminating=False)
    .with_comment("#", first_on_line=True)
    .with_macro("\f", _page_break, terminating=False)
    .with_macro("\v", _page_break, terminating=False)
    .with_macro("\x1a", _page_break, terminating=False)
    .with_writer(KicadFloat, write_spelled)
    .with_writer(KicadInt, write_spelled)
    .with_writer(float, WriteShortcut(_write_float))
    .with_writer(str, quoter('"', backslashed({**QUOTING_ESCAPES, "n": "\n", "r": "\r"})))
    .trusted()
)
#: Keeps the spelling of every number, also of one that looks like a measure, such as `16.000000`.
VERBATIM = TABLE.replace(numbers=_numbers(_spelled_number, 1)).trusted()
