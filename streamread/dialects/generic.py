"""`generic`: the syntax that most Lisps share."""

import re
from fractions import Fraction

from ..core import (
    EOF,
    Char,
    Habit,
    Keyword,
    MacroStream,
    Numbers,
    ReadTable,
    Strings,
    Symbol,
    Vector,
    WriteShortcut,
    advising,
    excerpt,
    unwritable,
)
from ._parts import characters, escapes, numbers
from ._parts.comments import block_comment, datum_comment
from ._parts.foreign import unknown_sharp
from ._parts.names import refuse_mistakes
from ._parts.prefixes import VECTOR, vector_writer, with_quotes

_ESCAPES = {**escapes.CONTROL_ESCAPES, **escapes.QUOTING_ESCAPES}


def _refuse_digits(match: re.Match[str]) -> str:
    why = f"unknown escape {excerpt(chr(92) + match[0][0])}"
    raise ValueError(advising(why, "sexplib", "elisp"))  # decimal in one, and octal in the other


_STRINGS = Strings(
    escapes={**_ESCAPES, "|": "|"},
    long_escapes=(escapes.HEX_ESCAPE, *escapes.UTF16_ESCAPES, ("[0-9]{3}", _refuse_digits)),
    fold_newlines=True,
)
_BAR_ESCAPES = {**escapes.CONTROL_ESCAPES, "\\": "\\", "|": "|"}
_CHARACTER_NAMES = {**characters.STANDARD_NAMES, "nul": "\0", "linefeed": "\n", "page": "\f"}
_between_bars = escapes.quoter("|", escapes.backslashed(_BAR_ESCAPES), escapes.hex_escape)


def _number(text: str) -> int | float | Fraction | None:
    if "/" in text:
        return numbers.rational(text)
    return numbers.SPECIAL_FLOATS.get(text) or numbers.decimal_number(text)


def _character(name: str) -> str | None:
    return _CHARACTER_NAMES.get(name.lower()) or characters.by_hex_code(name)


def _open_braces(name: str) -> int:
    """How many more `{` than `}` there are in `name`, unless it is nothing but braces."""
    return name.count("{") - name.count("}") if name.strip("{}") else 0


def _no_maps(text: str) -> str:
    why = f"{excerpt(text)} looks like part of a map, which generic does not have"
    return advising(why, "edn", "clojure")


def _check_name(text: str) -> None:
    refuse_mistakes(text)
    if text.endswith("}") and _open_braces(text) < 0:
        raise ValueError(_no_maps(text))
    stem = text.rstrip("\\")
    if stem and (len(text) - len(stem)) % 2:
        why = f"{excerpt(text)} ends in a backslash, which quotes nothing in generic"
        raise ValueError(advising(why, "elisp", "common-lisp"))


async def _read_after_brace(stream: MacroStream, brace: str) -> object:
    """A name such as `{` or `{x}`. A map is an error, and none of its insides come out."""
    stream.ungetc(brace)
    value = await stream.read_atom()
    name = str(value)
    depth = _open_braces(name)
    if not name.strip("{") and await stream.peek() in ('"', "(", "["):
        depth = len(name)
    if depth > 0:
        await stream.report(stream.error(_no_maps(name)))
        await _skip_map(stream, depth)
    return value


async def _skip_map(stream: MacroStream, braces: int) -> None:
    """Pass over text until `braces` have been closed, or else the list around them is."""
    lists, in_string = 0, False
    while braces:
        await stream.skip_until('"\\' if in_string else '"\\;{}()[]')
        if (char := await stream.peek()) is EOF:
            raise stream.incomplete("a map")
        if char in ")]" and not lists:
            return
        await stream.getc()
        if char == "\\":
            await stream.getc()
        elif char == ";":
            await stream.skip_until("\r\n")
        in_string ^= char == '"'
        braces += (char == "{") - (char == "}")
        lists += (char in "([") - (char in ")]")


def _write_symbol(symbol: Symbol, table: ReadTable) -> str:
    name = symbol.name
    # `reads_as` will not answer for text that begins with a macro.
    probe = symbol
    if name[:1] == "{" and not _open_braces(name):
        probe = Symbol("a{}" + name.replace("{", "").replace("}", ""))
    bare = name.isprintable() and table.reads_as(probe.name, probe)
    return name if bare else _between_bars(name, table)


def _write_keyword(keyword: Keyword, table: ReadTable) -> str:
    if not table.keywords:
        raise unwritable(keyword, table)
    text = str(keyword)
    bare = text.isprintable() and table.reads_as(text, keyword)
    return text if bare else ":" + _between_bars(keyword.name, table)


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
            check=_check_name,
            checked="}\\",
            habit=Habit("keys"),
        )
        .with_brackets("(", ")")
        .with_brackets("[", "]", Vector)
        .with_comment(";")
        .with_strings(_STRINGS)
        .with_escape("|", escapes.bars(_STRINGS))
        .with_macro("{", _read_after_brace, terminating=False)
        .with_macro("#", unknown_sharp, terminating=False)
        .with_dispatch("#", "(", VECTOR)
        .with_dispatch("#", "|", block_comment)
        .with_dispatch("#", ";", datum_comment)
        .with_dispatch("#", "\\", characters.character_reader(_character))
        .with_writer(str, escapes.quoter('"', escapes.backslashed(_ESCAPES), escapes.hex_escape))
        .with_writer(Symbol, WriteShortcut(_write_symbol))
        .with_writer(Keyword, WriteShortcut(_write_keyword, ":"))
        .with_writer(float, WriteShortcut(numbers.write_scheme_float))
        .with_writer(Fraction, numbers.write_ratio)
        .with_writer(Char, characters.character_writer("#\\", characters.STANDARD_NAMES))
        .with_writer(Vector, vector_writer("[", "]"))
    )
    # As in Scheme, a quote mark inside a token is part of it: `don't` and `1,000` stay whole.
    table = numbers.with_radixes(with_quotes(table, terminating=False))
    for word in ("#t", "#f", "#true", "#false"):
        table = table.with_word(word, word[1] == "t")
    return table


TABLE = _table().trusted()
