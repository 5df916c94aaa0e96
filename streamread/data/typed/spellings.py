"""The texts of numbers and times, read with no loss. Each function refuses with a `ValueError`."""

import re
from datetime import datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

#: Any decimal of so many digits comes back from a float unchanged.
_SURE_DIGITS = 15
_TOO_FINE = re.compile(r"[.,][0-9]{6}0*[1-9]")
_RATIO = re.compile(r"[-+]?[0-9]+(?:/[0-9]+|(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,3})?)")
_SECONDS = r"[0-9]+(?:\.[0-9]+)?"
_DURATION = re.compile(
    rf"(-?)P(?=.)(?:([0-9]+)D)?(?:T(?=.)(?:([0-9]+)H)?(?:([0-9]+)M)?(?:({_SECONDS})S)?)?"
)
_MICROSECOND = timedelta(microseconds=1)


class Inexact(ValueError):
    """A value that would have to be rounded. The message follows the words for that value."""


def exact_float(number: int | Fraction | Decimal) -> float:
    """The float that equals `number`, or that has the same digits."""
    near = float(number)
    if near != number and not (isinstance(number, Decimal) and Decimal(repr(near)) == number):
        raise Inexact("which a float cannot hold")
    return near


def digits_of(number: float | Decimal, is_binary: bool) -> str:
    """The text that `number` was read from. Unless it `is_binary`, a long float has lost that."""
    if not isinstance(number, float):
        return str(number)
    text = float.__repr__(number)
    if not is_binary and len(Decimal(text).normalize().as_tuple().digits) > _SURE_DIGITS:
        raise Inexact("which may have lost digits as a float; write it as a string")
    return text


def ratio(text: str) -> Fraction:
    """The exponent is bounded, since `Fraction` would work out any power of ten."""
    if not _RATIO.fullmatch(text):
        raise ValueError(text)
    return Fraction(text)


def _whole_microseconds(text: str) -> str:
    if _TOO_FINE.search(text):
        raise Inexact("which is finer than a microsecond")
    return text


def moment(text: str) -> datetime:
    """ISO 8601. A date alone is not taken for its midnight."""
    if len(text) <= len("2000-01-01"):
        raise ValueError(text)
    return datetime.fromisoformat(_whole_microseconds(text))


def time_of_day(text: str) -> time:
    """ISO 8601."""
    return time.fromisoformat(_whole_microseconds(text))


def duration(text: str) -> timedelta:
    """ISO 8601, with no years or months; or a number of seconds."""
    if match := _DURATION.fullmatch(text):
        days, hours, minutes, rest = (Fraction(part or 0) for part in match.groups()[1:])
        seconds = (((days * 24 + hours) * 60 + minutes) * 60 + rest) * (-1 if match[1] else 1)
    else:
        seconds = ratio(text)
    if (microseconds := seconds * 10**6).denominator != 1:
        raise Inexact("which is finer than a microsecond")
    return _MICROSECOND * microseconds.numerator


def spell_duration(span: timedelta) -> str:
    """ISO 8601, in seconds."""
    seconds, rest = divmod(abs(span // _MICROSECOND), 10**6)
    fraction = f".{rest:06}".rstrip("0") if rest else ""
    return f"{'-' * (span.days < 0)}PT{seconds}{fraction}S"
