"""`generic`: the syntax that most Lisps share."""

from fractions import Fraction

from ..core import Char, Numbers, ReadTable, Strings, Vector
from ._parts import characters, escapes, numbers
from ._parts.comments import block_comment, datum_comment
from ._parts.foreign import unknown_sharp
from ._parts.names import refuse_mistakes, with_name_writers
from ._parts.prefixes import VECTOR, vector_writer, with_quotes

_ESCAPES = {**escapes.CONTROL_ESCAPES, **escapes.QUOTING_ESCAPES}
_STRINGS = Strings(
    escapes={**_ESCAPES, "|": "|"},
    long_escapes=(escapes.HEX_ESCAPE, *escapes.UTF16_ESCAPES),
    fold_newlines=True,
)
_BAR_ESCAPES = {**escapes.CONTROL_ESCAPES, "\\": "\\", "|": "|"}
_CHARACTER_NAMES = {**characters.STANDARD_NAMES, "nul": "\0", "linefeed": "\n", "page": "\f"}


def _number(text: str) -> int | float | Fraction | None:
    if "/" in text:
        return numbers.rational(text)
    return numbers.SPECIAL_FLOATS.get(text) or numbers.decimal_number(text)


def _character(name: str) -> str | None:
    return _CHARACTER_NAMES.get(name.lower()) or characters.by_hex_code(name)


def _table() -> ReadTable:
    digits = numbers.DIGITS
    table = (
        ReadTable(
            name="generic",
            numbers=Numbers(
                _number,
                digits + "+-.",
                digits + "+-./eEinfa",
                integers=True,
                decimals=True,
                exponents="eE",
            ),
            keywords=True,
            dotted=True,
            check=refuse_mistakes,
        )
        .with_brackets("(", ")")
        .with_brackets("[", "]", Vector)
        .with_comment(";")
        .with_strings(_STRINGS)
        .with_escape("|", escapes.bars(_STRINGS))
        .with_macro("#", unknown_sharp, terminating=False)
        .with_dispatch("#", "(", VECTOR)
        .with_dispatch("#", "|", block_comment)
        .with_dispatch("#", ";", datum_comment)
        .with_dispatch("#", "\\", characters.character_reader(_character))
        .with_writer(str, escapes.quoter('"', escapes.backslashed(_ESCAPES), escapes.hex_escape))
        .with_writer(float, numbers.write_scheme_float)
        .with_writer(Fraction, numbers.write_ratio)
        .with_writer(Char, characters.character_writer("#\\", characters.STANDARD_NAMES))
        .with_writer(Vector, vector_writer("[", "]"))
    )
    # As in Scheme, a quote mark inside a token is part of it: `don't` and `1,000` stay whole.
    table = numbers.with_radixes(with_quotes(table, terminating=False))
    for word in ("#t", "#f", "#true", "#false"):
        table = table.with_word(word, word[1] == "t")
    quoted = escapes.quoter("|", escapes.backslashed(_BAR_ESCAPES), escapes.hex_escape)
    return with_name_writers(table, quoted)


TABLE = _table()
