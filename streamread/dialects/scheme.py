"""`scheme`: R7RS and R6RS, and what Chez Scheme prints."""

import re
from typing import Any

from ..core import (
    EOF,
    SKIP,
    Form,
    Habit,
    MacroStream,
    ReadTable,
    Strings,
    Symbol,
    Tagged,
    TokenError,
    Vector,
    unwritable,
)
from ._parts import characters, directives, escapes, schemes
from ._parts.foreign import naming_owners, refuse_sharp
from ._parts.labels import LABELS, with_numbered
from ._parts.names import refuse_mistakes
from ._parts.prefixes import quote, tagging
from ._parts.scheme_numbers import SchemeNumbers
from ._parts.sized import filled

_NUMBERS = SchemeNumbers(chez=True)
# Chez prints a subnormal with its mantissa width, as in `5e-324|1`. There the bar quotes nothing.
_BEFORE_WIDTH = (
    r"(?i)[+-]?(?:\.?[0-9]|inf\.0|nan\.0)[-+./#@0-9esfdl]*+(?:\|[0-9][-+./#@0-9esfdl]*+)?"
)
# The rest of Unicode's white space.
_BLANKS = "\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_WRITTEN_ESCAPES = {**escapes.CONTROL_ESCAPES, **escapes.QUOTING_ESCAPES}
_STRINGS = Strings(
    escapes={**_WRITTEN_ESCAPES, "|": "|", "'": "'", "v": "\v", "f": "\f"},
    long_escapes=(
        escapes.HEX_ESCAPE,
        (r"[ \t]*+(?:\r\n|\r|\n)[ \t]*+", lambda match: ""),
        (r"([0-3][0-7]{2})", escapes.by_code(8)),
    ),
    fold_newlines=True,
)
_CHARACTER_NAMES = {
    **schemes.CHARACTER_NAMES,
    "bel": "\a",
    "vt": "\v",
    "rubout": "\x7f",
    "nel": "\x85",
    "ls": "\u2028",
}
_OCTAL = re.compile("[0-3][0-7]{2}")
_CASE_CHANGES = directives.case_changes(str.casefold)
_STANDARDS = ("r6rs", "r7rs", "chezscheme")
#: The objects that Chez prints after `#!`, and the markers of MIT Scheme, Chicken and Gambit.
_UNIQUE_OBJECTS = tuple(
    map(Symbol, "eof bwp base-rtd optional rest key default void unspecific".split())
)
_FIXNUMS = range(-(2**60), 2**60)
# A repeated item may be long, so it counts for many.
_FILLING_COST = 256

_LETTER = r"a-zA-Z!$%&*/:<=>?^_~\x80-\U0010ffff"
_IDENTIFIER = re.compile(
    rf"[+-]|(?:[{_LETTER}]|[+-][{_LETTER}+@-]|[+-]?\.[{_LETTER}.+@-])[{_LETTER}0-9.+@-]*"
)
_NOT_A_LETTER = re.compile(r"[^a-zA-Z]")


def _character(name: str) -> str | None:
    if _OCTAL.fullmatch(name):
        return chr(int(name, 8))
    return _CHARACTER_NAMES.get(name.lower()) or characters.by_hex_code(name.lower())


def _check_name(text: str) -> None:
    refuse_mistakes(text)
    if "|" in text:
        raise ValueError("after a number, `|` needs a mantissa width, as in `1.5|53`")
    if "#" in text and not re.match(r"[+-]?\.?[0-9]", text):
        why = "`#` cannot be part of a bare symbol; put a space before it, or bars round the name"
        raise TokenError(why, text.index("#"))


async def _read_name_escape(stream: MacroStream, backslash: str) -> str:
    """The rest of `\\x41;` in a symbol. Before another character, a backslash quotes it."""
    char = await stream.getc()
    if char != "x":
        if char is EOF:
            raise stream.incomplete("a symbol")
        return char
    digits = await stream.read_token()
    if await stream.peek() is EOF:
        raise stream.incomplete("a symbol")
    if await stream.peek() == ";":
        await stream.getc()
        if found := characters.by_hex_code("x" + digits):
            return found
    await stream.report(stream.error("`\\x` needs hex digits and a semicolon, as in `\\x41;`"))
    return ""


async def _read_brace(stream: MacroStream, brace: str) -> object:
    return stream.table.symbols(brace)


async def _read_boolean(stream: MacroStream, letter: str) -> bool | None:
    word = letter + await stream.take_until((*"#()[]{}\"';`,|\\ \t\n\r\f\v\x1a", *_BLANKS))
    if word.lower() not in schemes.BOOLEANS:
        await refuse_sharp(stream, word)
    return schemes.BOOLEANS.get(word.lower())


async def _read_after_bang(stream: MacroStream, bang: str) -> object:
    if await stream.peek() in ("/", " ") and stream.position[:2] == (1, len("#!") + 1):
        await stream.skip_until("\r\n")  # a script's first line
        return SKIP
    name = await stream.read_token()
    if Symbol(name) in _UNIQUE_OBJECTS:
        return Tagged(bang, Symbol(name))
    if change := _CASE_CHANGES.get(name.lower()):
        directives.switch(stream, case=change)
    elif name not in _STANDARDS:
        await refuse_sharp(stream, bang + name)
    return SKIP


def _are_fixnums(items: Any) -> bool:
    return all(type(item) is int and item in _FIXNUMS for item in items)


def _filled(stream: MacroStream, items: list[Any], length: int) -> list[Any]:
    """With no item to repeat, Chez fills a vector with zeros."""
    return filled(stream, items or [0][:length], length, _FILLING_COST)


async def _read_sized_vector(stream: MacroStream, length: int) -> Vector:
    return Vector(_filled(stream, await stream.read_until(")"), length))


async def _read_typed_vector(stream: MacroStream, taken: str, length: int | None = None) -> object:
    tag, items = await schemes.read_tagged_items(stream, taken, "u8", "U8", "vu8", "vfx")
    if length is not None:
        items = _filled(stream, items, length)
    if tag != "vfx":
        return schemes.as_bytes(items)
    if not _are_fixnums(items):
        raise stream.error("`#vfx(` holds only integers of 61 bits")
    return Tagged(tag, items)


async def _read_in_radix(stream: MacroStream, radix: int) -> object:
    if not 2 <= radix <= 36:
        await refuse_sharp(stream, f"{radix}r")
        return None
    return await _NUMBERS.read_prefixed(stream, "", radix)


def _are_gensym_names(names: Any) -> bool:
    return isinstance(names, list) and list(map(type, names)) == [Symbol, Symbol]


async def _read_gensym(stream: MacroStream, brace: str) -> Tagged:
    names = await stream.read_until("}")
    if await stream.peek() == "#":
        await stream.getc()
    elif _are_gensym_names(names):
        return Tagged(brace, names)
    raise stream.error(naming_owners(brace, stream.table.name))


def _write_symbol(symbol: Symbol, table: ReadTable) -> str:
    name = symbol.name
    if name.isprintable():
        if _IDENTIFIER.fullmatch(name) and table.reads_as(name, symbol):
            return name
        if "|" not in name and "\\" not in name:
            return f"|{name}|"
    # Between bars R7RS reads escapes and Chez does not, so they go outside, as in R6RS.
    escapes.check_text(name, symbol, table)
    return _NOT_A_LETTER.sub(lambda match: escapes.hex_escape(match[0]), name)


def _write_bare_if_possible(symbol: Symbol, table: ReadTable) -> str:
    bare = symbol.name.isprintable() and table.reads_as(symbol.name, symbol)
    return symbol.name if bare else _write_symbol(symbol, table)


def _write_tagged(value: Tagged, table: ReadTable) -> str | Form:
    match value.tag, value.value:
        case "&", content:
            return Form("#&", [content])
        case "!", Symbol() as name if name in _UNIQUE_OBJECTS:
            return f"#!{name}"
        case "vfx", list() as items if _are_fixnums(items):
            return Form("#vfx(", items, ")")
        case "{", names if _are_gensym_names(names):
            return Form("#{", names, "}")
    raise unwritable(value, table)


def _table() -> ReadTable:
    table = (
        _NUMBERS.add_to(schemes.scheme_table("scheme", quotes_end_tokens=True))
        .replace(labels=True, check=_check_name, checked="|#", habit=Habit())
        .with_blanks(_BLANKS)
        .with_strings(_STRINGS)
        .with_escape("|", escapes.bars(_STRINGS), unless=_BEFORE_WIDTH)
        .with_escape("\\", _read_name_escape)
        .with_macro("{", _read_brace)
        .with_macro("}", _read_brace)
        .with_dispatch("#", "\\", characters.character_reader(_character))
        .with_dispatch("#", "!", _read_after_bang)
        .with_dispatch("#", "&", tagging("&"))
        .with_dispatch("#", "%", quote("$primitive"))
        .with_dispatch("#", "{", _read_gensym)
        .with_writer(Symbol, _write_symbol)
        .with_writer(Tagged, _write_tagged)
        .with_writer(
            str, escapes.quoter('"', escapes.backslashed(_WRITTEN_ESCAPES), escapes.hex_escape)
        )
    )
    for letters, macro in (("tfTF", _read_boolean), ("uUv", _read_typed_vector)):
        for letter in letters:
            table = table.with_dispatch("#", letter, macro)
    numbered = {
        **LABELS,
        **dict.fromkeys("rR", _read_in_radix),
        "(": _read_sized_vector,
        "v": lambda stream, length: _read_typed_vector(stream, "v", length),
    }
    return schemes.with_booleans(with_numbered(table, numbered))


TABLE = _table().trusted()
#: Reads `#u8(1)` as `bytes` that are written so again, for R7RS has no `#vu8(`.
VERBATIM = schemes.keeping_u8(TABLE, _read_typed_vector, "uU").trusted()
#: The same, and writes what Guile also reads, which has neither `|1+|` nor `"\x1b;"`.
PORTABLE = VERBATIM.with_writer(Symbol, _write_bare_if_possible).with_writer(
    str, escapes.quoter('"', escapes.backslashed(_WRITTEN_ESCAPES))
)
