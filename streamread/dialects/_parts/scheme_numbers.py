"""Scheme's numbers: radix and exactness prefixes, ratios, `#` digits and complex numbers."""

import cmath
import math
import re
from collections.abc import Callable
from fractions import Fraction
from functools import cache

from ...core import MacroStream, Numbers, OverLimit, ReadTable, WriteShortcut, excerpt
from . import numbers
from .spelled import ExactComplex, write_spelled

Real = int | float | Fraction

_PREFIXES = re.compile(r"(?:#([ei]))?(?:#([bodx]))?(?(1)|(?:#([ei]))?)", re.I | re.A)
# No float is this many doublings away from 1.
_FLOAT_RANGE = 1100
# Printing a long integer costs about as much for each digit as this many items do.
_ITEMS_PER_DIGIT = 16


@cache
def _patterns(radix: int, chez: bool) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """For a whole number and its real parts; and for one such part and its pieces."""
    digits = "0123456789abcdefghijklmnopqrstuvwxyz"[:radix]
    digit = f"[{digits}]"
    whole = f"{digit}++#*+"
    pointed = rf"{digit}++#++\.#*+|{digit}++\.{digit}*+#*+|\.{whole}"
    marks = "".join(mark for mark in "esfdl" if mark not in digits)
    exponent = f"(?:[{marks}]([+-]?{digit}++))?" if marks else "()"
    if chez:
        unsigned = rf"({pointed}|{whole})(?:(?<!\.)/({whole}))?{exponent}(\|[0-9]++)?"
    elif radix == 10:
        unsigned = f"({pointed}|{whole})(?:/({whole})(?![{marks}]))?{exponent}()"
    else:
        unsigned = f"({whole})(?:/({whole}))?()()"
    unsigned = rf"(?!{digit}*+#*+\.{digit}*+#*+/){unsigned}"  # a ratio has no point
    nan = r"nan\.0" if chez else r"nan\.0++#*+"
    signed = rf"[+-](?:inf\.0|{nan}|{unsigned})"
    real = f"{signed}|{unsigned}"
    number = f"(?P<first>{real})?(?:@(?P<angle>{real})|(?P<imag>{signed}|[+-])i)?"
    return re.compile(number, re.I | re.A), re.compile(f"[+-]?{unsigned}", re.I | re.A)


def _nearest_float(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except ZeroDivisionError:
        return math.inf if numerator else math.nan
    except OverflowError:
        return math.inf


def inexact(value: Real) -> float:
    """The float nearest to `value`, which may be infinite."""
    if isinstance(value, float):
        return value
    size = _nearest_float(abs(value.numerator), value.denominator)
    return -size if value < 0 else size


def _polar(size: Real, angle: Real) -> Real | complex:
    if (type(size) is int and size == 0) or (type(angle) is int and angle == 0):
        return size
    size, angle = inexact(size), inexact(angle)
    unit = cmath.rect(1, angle if math.isfinite(angle) else math.nan)
    return complex(size * unit.real, size * unit.imag)


class SchemeNumbers:
    """The grammar of R7RS. `chez` adds `1.5|53`, and points and exponents in every radix."""

    def __init__(self, *, chez: bool) -> None:
        self._chez = chez

    def parse(
        self,
        text: str,
        radix: int = 10,
        exactness: str = "",
        reserve: Callable[[int], None] = lambda digits: None,
    ) -> Real | complex | None:
        """The number that `text` spells, if any. `reserve` hears of each exact exponent."""
        match = _patterns(radix, self._chez)[0].fullmatch(text)
        if match is None or not (match["first"] or match["imag"]):
            return None
        second = match["angle"] or match["imag"] or "0"
        texts = (match["first"] or "0", second + "1" * (second in "+-"))
        first, other = (self._real(part, radix, exactness, reserve) for part in texts)
        if first is None or other is None:
            return None
        if match["angle"]:
            return _polar(first, other)
        if not match["imag"] or (type(other) is int and other == 0):
            return first
        value = complex(inexact(first), inexact(other))
        if self._chez and not (isinstance(first, float) or isinstance(other, float)):
            real, imag = (numbers.ratio_text(part) for part in (first, other))
            return ExactComplex(value, f"{real}{'+' * (other > 0)}{imag}i")
        return value

    def _real(
        self, text: str, radix: int, exactness: str, reserve: Callable[[int], None]
    ) -> Real | None:
        match = _patterns(radix, self._chez)[1].fullmatch(text)
        if match is None:
            return None if exactness == "e" else numbers.SPECIAL_FLOATS[text[:6].lower()]
        mantissa, below, exponent, width = match.groups("")
        whole, point, fraction = mantissa.replace("#", "0").partition(".")
        top = numbers.integer(whole + fraction, radix)
        bottom = numbers.integer(below.replace("#", "0") or "1", radix)
        scale = numbers.integer(exponent or "0", radix) - len(fraction)
        if bottom == 0 and not self._chez:
            return None
        looks_exact = not (point or exponent or width or "#" in text)
        exact = exactness == "e" or (looks_exact and not exactness)
        if exact:
            reserve(abs(scale))
        else:
            reach = _FLOAT_RANGE + len(text)
            scale = max(-reach, min(scale, reach))
        top, bottom = top * radix ** max(scale, 0), bottom * radix ** max(-scale, 0)
        size = numbers.ratio(top, bottom) if exact else _nearest_float(top, bottom)
        return -size if text[0] == "-" else size

    async def read_prefixed(
        self, stream: MacroStream, taken: str, radix: int = 10
    ) -> Real | complex:
        """The number that goes on after the text `taken`, such as `#x`."""
        text = taken + await stream.read_number_text()
        while text.count("|") < 2 and await stream.peek() == "|":
            text += f"{await stream.getc()}{await stream.read_number_text()}"

        def reserve(digits: int) -> None:
            if digits and digits + len(text) > stream.limits.max_number_length:
                raise OverLimit("this number", "max_number_length")
            stream.reserve(digits * _ITEMS_PER_DIGIT)

        prefixes = _PREFIXES.match(text)
        assert prefixes is not None  # all of the pattern is optional
        before, letter, after = (group.lower() for group in prefixes.groups(""))
        radix = numbers.RADIXES.get(letter, radix)
        value = self.parse(text[prefixes.end() :], radix, before or after, reserve)
        if value is None:
            raise stream.error(f"{excerpt(text)} is not a number in base {radix}")
        return value

    def add_to(self, table: ReadTable) -> ReadTable:
        """`table`, reading and writing these numbers."""

        async def after_sharp(stream: MacroStream, letter: str) -> object:
            return await self.read_prefixed(stream, "#" + letter)

        for letter in "bodxeiBODXEI":
            radix = numbers.RADIXES.get(letter.lower())
            macro = numbers.in_radix(after_sharp, radix) if radix else after_sharp
            table = table.with_dispatch("#", letter, macro)
        starts = numbers.DIGITS + "+-."
        alphabet = starts + "/#@|esfdlinaESFDLINA"
        grammar = Numbers(
            self.parse, starts, alphabet, integers=True, decimals=True, exponents="eE"
        )
        if self._chez:
            table = table.with_writer(ExactComplex, write_spelled)
        return (
            table.replace(numbers=grammar)
            .with_writer(float, WriteShortcut(numbers.write_scheme_float))
            .with_writer(Fraction, numbers.write_ratio)
            .with_writer(complex, _write_complex)
        )


def _write_complex(value: complex, table: ReadTable) -> str:
    real, imag = (numbers.write_scheme_float(part, table) for part in (value.real, value.imag))
    return f"{real}{'+' * imag[0].isdigit()}{imag}i"
