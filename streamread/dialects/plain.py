"""`plain`: only parentheses, blanks and double quotes are special."""

from ..core import Numbers, ReadTable, Strings
from ._parts.escapes import quoter
from ._parts.names import refuse_mistakes
from ._parts.numbers import DIGITS, decimal_number

_NUMBERS = Numbers(
    decimal_number, DIGITS + "+-.", DIGITS + "+-.eE", integers=True, decimals=True, exponents="eE"
)

TABLE = (
    ReadTable(name="plain", numbers=_NUMBERS, check=refuse_mistakes)
    .with_brackets("(", ")")
    .with_strings(Strings())
    .with_writer(str, quoter('"', {}))
    .trusted()
)
