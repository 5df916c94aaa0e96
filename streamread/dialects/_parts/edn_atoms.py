"""The numbers, names, characters and strings that `edn` and `clojure` share."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ...core import (
    Char,
    Numbers,
    ReadTable,
    Strings,
    WriteShortcut,
    excerpt,
    integer_text,
    unwritable,
)
from . import characters, escapes, numbers
from .names import refuse_mistakes

#: The comma, and what Java calls white space beyond the usual.
EXTRA_BLANKS = (
    ",\x1c\x1d\x1e\x1f\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006"
    "\u2008\u2009\u200a\u2028\u2029\u205f\u3000"
)
_NUMBER_START = re.compile(r"[+-]?\d")
_INTEGER = re.compile(
    r"([+-]?)(?:(?P<r10>0|[1-9][0-9]*+)N?|0[xX](?P<r16>[0-9a-fA-F]++)N?|0(?P<r8>[0-7]++)N?"
    r"|([1-9][0-9]?)[rR](?P<any>[0-9a-zA-Z]++))"
)
_FLOAT = re.compile(r"([+-]?[0-9]++(\.[0-9]*+)?(?:[eE]([+-]?[0-9]++))?)(M?)")
_LARGEST_EXPONENT = 2**31 - 1  # of Java's BigDecimal
_CHARACTER_NAMES = {
    "newline": "\n",
    "space": " ",
    "tab": "\t",
    "backspace": "\b",
    "formfeed": "\f",
    "return": "\r",
}
_CHARACTER_CODE = re.compile(r"u([0-9a-fA-F]{4})|o([0-3]?[0-7]{1,2})")
# The EDN specification has only these, so only these are written.
_ESCAPES = {"t": "\t", "r": "\r", "n": "\n", **escapes.QUOTING_ESCAPES}


def _number(text: str) -> int | float | Fraction | Decimal | None:
    if not _NUMBER_START.match(text):
        return None
    value: int | Fraction | None = None
    if match := _INTEGER.fullmatch(text):
        group = str(match.lastgroup)
        radix = int(match[5] or group[1:])
        value = numbers.rational(match[1] + match[group], radix) if 2 <= radix <= 36 else None
    elif (match := _FLOAT.fullmatch(text)) and any(match.groups()[1:]):
        if not match[4]:
            return float(text)
        if abs(numbers.integer(match[3] or "0")) > _LARGEST_EXPONENT:
            raise ValueError(f"the exponent of {excerpt(text)} is too large")
        return Decimal(match[1])
    elif "/" in text:
        value = numbers.rational(text)
    if value is None:
        raise ValueError(f"{excerpt(text)} is not a number, and a symbol cannot begin like one")
    return value


NUMBERS = Numbers(_number, numbers.DIGITS + "+-", integers=True, decimals=True, exponents="eE")


def _is_part(text: str) -> bool:
    """Whether `text` may be a symbol's namespace, or its name."""
    return text[:1] not in "/0123456789" and not text.endswith(":")


def is_name(text: str) -> bool:
    """Clojure's rule. Like its pattern, this lets a keyword's colon stand as the first letter."""
    if "::" in text or _NUMBER_START.match(text):
        return False
    if text in ("/", ":/") or text.endswith("//"):
        return (len(text) < 3 and text != "//") or _is_part(text[:-2])
    return all(map(_is_part, text.rsplit("/", 1)))


def check_name(text: str) -> None:
    """For `check`: refuses a token that is no symbol or keyword."""
    if text[0] != ":":  # programs make keywords of any text, such as a header that has a BOM
        refuse_mistakes(text)
    if not is_name(text):
        raise ValueError(
            f"{excerpt(text)} is not a valid {'keyword' if text[0] == ':' else 'symbol'}"
        )


def _character(name: str) -> str | None:
    if match := _CHARACTER_CODE.fullmatch(name):
        return escapes.character(int(match[1], 16) if match[1] else int(match[2], 8))
    return _CHARACTER_NAMES.get(name)


#: The macro for a backslash.
CHARACTER = characters.character_reader(_character)


def strings(code_signs: str = "") -> Strings:
    """The rules for strings. An octal escape may stop short before any character with a macro."""
    octal = rf"([0-3][0-7]{{2}}|[0-7]{{1,2}}(?![^\s,;^#(){{}}\[\]\\{code_signs}]))"
    return Strings(
        escapes={**_ESCAPES, "b": "\b", "f": "\f"},
        long_escapes=(*escapes.UTF16_ESCAPES, (octal, escapes.by_code(8))),
    )


def _unicode_escape(char: str) -> str:
    return "\\u" + char.encode("utf-16-be").hex(" ", 2).replace(" ", "\\u")


def fits_long(value: int) -> bool:
    """Whether Clojure holds `value` in 64 bits, unless it is written with an `N`."""
    return -(2**63) <= value < 2**63


def _write_int(value: int, table: ReadTable) -> str:
    return integer_text(value) if fits_long(value) else integer_text(value) + "N"


def _write_float(value: float, table: ReadTable) -> str:
    if math.isfinite(value):
        return float.__repr__(value)
    return "##NaN" if math.isnan(value) else "##Inf" if value > 0 else "##-Inf"


def _write_decimal(value: Decimal, table: ReadTable) -> str:
    if not value.is_finite() or abs(value.adjusted()) > _LARGEST_EXPONENT:
        raise unwritable(value, table)
    return Decimal.__str__(value) + "M"


_write_bmp_character = characters.character_writer(
    "\\", {**_CHARACTER_NAMES, "u002c": ","}, "u{:04x}"
)


def _write_character(char: Char, table: ReadTable) -> str:
    if char.value > "\uffff":
        raise unwritable(char, table, "a Clojure character has 16 bits; write a string")
    return _write_bmp_character(char, table)


#: For `with_writer`, by type.
WRITERS: dict[type, Any] = {
    str: escapes.quoter('"', escapes.backslashed(_ESCAPES), _unicode_escape),
    int: WriteShortcut(_write_int),
    float: WriteShortcut(_write_float),
    Decimal: _write_decimal,
    Fraction: numbers.write_ratio,
    Char: _write_character,
}
