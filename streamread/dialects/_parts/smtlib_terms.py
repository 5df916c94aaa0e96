"""Between Python's values and the terms by which SMT solvers mean them."""

import contextlib
import re
import reprlib
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from ...core import BitVector, Symbol

Value: TypeAlias = bool | int | Fraction | str | BitVector

_LAST_CHARACTER = "\U0002ffff"
# A backslash too, or one before a `u` would begin an escape.
_NEEDS_ESCAPE = re.compile(r"[^ -~]|\\")
_ESCAPE = re.compile(r"\\u(?:([0-9a-fA-F]{4})|\{([0-2]?[0-9a-fA-F]{1,4})\})")
_INDEXED_BITS = re.compile(r"bv([0-9]+)")


def term(value: Value) -> Any:
    """The term that means `value`: a `Bool`, an `Int`, a `Real`, a `String` or a bit vector.

    A string with a character beyond U+2FFFF, the last that SMT-LIB has, is a `ValueError`.
    """
    match value:
        case bool():
            return Symbol("true" if value else "false")
        case int() | Fraction() if value < 0:
            return [Symbol("-"), term(-value)]
        case int() | BitVector():
            return value
        case Fraction():
            # As decimals, since a solver may take `2` for an `Int` and refuse it as a `Real`.
            top, bottom = Decimal(value.numerator), Decimal(value.denominator)
            return top if bottom == 1 else [Symbol("/"), top, bottom]
        case str():
            return _NEEDS_ESCAPE.sub(_escape, value)
    advice = "; pass a Fraction" if isinstance(value, float | Decimal) else ""
    raise TypeError(f"there is no term for a {type(value).__name__}{advice}")


def _escape(found: re.Match[str]) -> str:
    if found[0] > _LAST_CHARACTER:
        raise ValueError(f"SMT-LIB's characters end at U+2FFFF, so it lacks U+{ord(found[0]):X}")
    return f"\\u{{{ord(found[0]):x}}}"


def value(term: Any) -> Value:
    """What the constant `term` means; a `Real` is a `Fraction`. Any other is a `ValueError`."""
    match term:
        case Symbol("true" | "false" as name):
            return name == "true"
        case str():
            return _ESCAPE.sub(lambda found: chr(int(found[1] or found[2], 16)), term)
        case BitVector():
            return term
        case [Symbol("_"), Symbol(name), int(width)] if bits := _INDEXED_BITS.fullmatch(name):
            return BitVector(int(bits[1]), width)
    if (number := _number(term)) is None:
        raise ValueError(f"{reprlib.repr(term)} is no boolean, number, string or bit vector")
    return number


def _number(term: Any, depth: int = 3) -> int | Fraction | None:
    """The depth is enough for `(- (/ (- 1) 3))`, and keeps a deep term from costing stack."""
    match term:
        case int():
            return term
        case Decimal() if term.is_finite():
            return Fraction(term)
        case [Symbol("-"), operand] if depth:
            number = _number(operand, depth - 1)
            return number and -number
        case [Symbol("/"), top, bottom] if depth:
            top, bottom = _number(top, depth - 1), _number(bottom, depth - 1)
            return Fraction(top, bottom) if bottom and top is not None else None
    return None


def model(reply: Any) -> dict[str, Any]:
    """The constants in a reply to `get-model`, by name.

    Each is what `value` gives, or else the term as it was read. Functions that take arguments
    are left out. A reply that is no model, such as an `(error ...)`, is a `ValueError`.
    """
    match reply:
        case [Symbol("error"), str(message)]:
            raise ValueError(f"the solver gave an error, and no model: {message}")
        case [Symbol("model"), *entries] | [*entries] if all(map(_is_entry, entries)):
            return dict(filter(None, map(_constant, entries)))
    raise ValueError(f"{reprlib.repr(reply)} is no reply to get-model")


def _is_entry(entry: Any) -> bool:
    match entry:
        case [Symbol(head), _, _, *_]:
            return head.startswith(("define-", "declare-", "forall"))
    return False


def _constant(entry: Any) -> tuple[str, Any] | None:
    match entry:
        case [Symbol("define-fun"), Symbol(name), [], _, body]:
            with contextlib.suppress(ValueError):
                body = value(body)
            return name, body
    return None
