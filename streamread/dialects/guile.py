"""`guile`: GNU Guile with its default read options."""

import dataclasses
import re
from typing import Any

from ..core import (
    EOF,
    SKIP,
    Habit,
    Keyword,
    MacroStream,
    ReadTable,
    Shortcut,
    Signal,
    Strings,
    Symbol,
    excerpt,
)
from ._parts import characters, directives, escapes, schemes
from ._parts.arrays import read_array, with_arrays
from ._parts.names import constituent, refuse_mistakes
from ._parts.prefixes import quote
from ._parts.scheme_numbers import SchemeNumbers

_WRITTEN_ESCAPES = {**escapes.CONTROL_ESCAPES, **escapes.QUOTING_ESCAPES, "v": "\v", "f": "\f"}
_ESCAPES = {**_WRITTEN_ESCAPES, "0": "\0", "|": "|", "(": "("}
_UNICODE_ESCAPES = (
    (r"u([0-9a-fA-F]{4})", escapes.by_code(16)),
    (r"U([0-9a-fA-F]{6})", escapes.by_code(16)),
)
_STRINGS = Strings(
    escapes={**_ESCAPES, "\n": ""},
    long_escapes=((r"x([0-9a-fA-F]{2})", escapes.by_code(16)), *_UNICODE_ESCAPES),
)
_R6RS_STRINGS = dataclasses.replace(
    _STRINGS,
    escapes=_ESCAPES,
    long_escapes=(
        escapes.HEX_ESCAPE,
        (r"\n[\t \xa0\u1680\u2000-\u200a\u202f\u205f\u3000]*+", lambda match: ""),
        *_UNICODE_ESCAPES,
    ),
)
#: Between `#{` and `}#`, a backslash that begins no `\x41;` quotes the next character.
_EXTENDED_NAMES = Strings(
    escapes={},
    long_escapes=((r"x([0-9a-fA-F]{1,99});", escapes.by_code(16)), (r"[^x]", lambda m: m[0])),
)
_ASCII_NAMES = """
    nul soh stx etx eot enq ack bel bs ht lf vt ff cr so si
    dle dc1 dc2 dc3 dc4 nak syn etb can em sub esc fs gs rs us sp
"""
_CHARACTER_NAMES = {
    **{name: chr(code) for code, name in enumerate(_ASCII_NAMES.split())},
    **schemes.CHARACTER_NAMES,
    "del": "\x7f",
    "nl": "\n",
    "np": "\f",
}
_OCTAL = re.compile("[0-7]+")
_DOTTED_CIRCLE = "\u25cc"
# Guile lowers each character by itself: no final sigma, and no dot added to an `i`.
_CASE_CHANGES = directives.case_changes(lambda text: "".join(char.lower()[0] for char in text))
_NUMBERS = SchemeNumbers(chez=False)
_DIGIT = re.compile(r"\d")
# Guile takes more for a number than its manual says, such as foreign digits after a `1`.
_NUMBER_LIKE = re.compile(r"[+-]?\.?[0-9]|[+-][in][an][fn]\.", re.IGNORECASE)


def _character(name: str) -> str | None:
    if name[1:] == _DOTTED_CIRCLE:  # which Guile prints beside a combining mark
        return name[0]
    if name[:-1] == _DOTTED_CIRCLE:
        return name[1]
    if _OCTAL.fullmatch(name):
        return escapes.character(int(name, 8))
    return _CHARACTER_NAMES.get(name.lower()) or characters.by_hex_code(name)


async def _read_boolean(stream: MacroStream, letter: str) -> object:
    """Guile needs no delimiter after a boolean: `(#tx)` is `(#t x)`."""
    if letter == "f" and await stream.peek() in ("3", "6"):
        return await read_array(stream, letter)
    value = letter in "tT"
    taken = ""
    for wanted in "rue" if value else "alse":
        if await stream.peek() not in (wanted, wanted.upper()):
            for char in reversed(taken):
                stream.ungetc(char)
            break
        taken += str(await stream.getc())
    return value


async def _read_keyword(stream: MacroStream, colon: str) -> Keyword:
    name = await stream.read()
    if type(name) is not type(stream.table.symbols(colon)):
        raise stream.error("`#:` needs a symbol after it")
    return Keyword(str(name))


def _plain_keyword(text: str, table: ReadTable) -> Keyword | None:
    return Keyword(text) if table.reads_as(text, Symbol(text)) else None


async def _read_extended_symbol(stream: MacroStream, brace: str) -> object:
    parts = []
    while True:
        parts.append(await stream.take_until("}\\"))
        char = await stream.getc()
        if char is EOF or (following := await stream.peek()) is EOF:
            raise stream.incomplete("a symbol between `#{` and `}#`")
        if char == "}" and following == "#":
            await stream.getc()
            break
        parts.append(char if char == "}" else f"{char}{await stream.getc()}")
    try:
        return stream.table.symbols(_EXTENDED_NAMES.unescape("".join(parts)))
    except ValueError as error:
        raise stream.error(str(error)) from None


async def _read_ungexp(stream: MacroStream, mark: str) -> list[Any]:
    """Guix's `#$x`, `#+x`, `#$@x` and `#+@x`. In `#$gcc:lib`, the name of an output follows."""
    splices = await stream.peek() == "@" and await stream.getc()
    head = Symbol("ungexp" + "-native" * (mark == "+") + "-splicing" * bool(splices))
    value = await stream.read()
    if type(value) is Symbol and ":" in value.name:
        package, _, output = value.name.rpartition(":")
        return [head, Symbol(package), output]
    return [head, value]


def _check_name(text: str) -> None:
    refuse_mistakes(text)
    if _NUMBERS.parse(_DIGIT.sub("1", text)) is not None and text[0].isascii():
        raise ValueError(f"{excerpt(text)} mixes ASCII digits with those of another script")


def _with_r6rs_strings(table: ReadTable) -> ReadTable:
    return table.with_strings(_R6RS_STRINGS)


async def _read_after_bang(stream: MacroStream, bang: str) -> Signal:
    """A directive, or else a comment that ends at `!#`."""
    name = ""
    # Longer than any directive is long enough.
    while len(name) < 40 and (char := await stream.peek()) is not EOF:
        if not (char.isalnum() or char == "-"):
            break
        name += str(await stream.getc())
    if name in _CASE_CHANGES:
        directives.switch(stream, case=_CASE_CHANGES[name])
    elif name == "r6rs":
        directives.switch(stream, case=_CASE_CHANGES["no-fold-case"], strings=_with_r6rs_strings)
    elif name in ("curly-infix", "curly-infix-and-bracket-lists"):
        raise stream.error(f"{excerpt('#!' + name)} turns on infix syntax, which is not supported")
    else:
        await _skip_script_header(stream)
    return SKIP


async def _skip_script_header(stream: MacroStream) -> None:
    while True:
        await stream.skip_until("!")
        if await stream.getc() is EOF:
            raise stream.incomplete("a `#!` comment, which needs `!#`")
        if await stream.peek() == "#":
            await stream.getc()
            return


def _code_escape(char: str) -> str:
    """Not `\\x41`, which means something else after `#!r6rs`."""
    return f"\\u{ord(char):04x}" if char <= "\uffff" else f"\\U{ord(char):06x}"


def _write_symbol(symbol: Symbol, table: ReadTable) -> str:
    name = symbol.name
    if name.isprintable() and not _NUMBER_LIKE.match(name) and table.reads_as(name, symbol):
        return name
    escapes.check_text(name, symbol, table)
    body = (
        char if char.isprintable() and char not in "\\{}" else escapes.hex_escape(char)
        for char in name
    )
    return f"#{{{''.join(body)}}}#"


def _table() -> ReadTable:
    table = (
        _NUMBERS.add_to(with_arrays(schemes.scheme_table("guile", quotes_end_tokens=False)))
        .replace(check=_check_name, bare_tails=True, habit=Habit(none=None))
        .with_strings(_STRINGS)
        .with_macro("\v", constituent, terminating=False)
        .with_macro("\x1a", constituent, terminating=False)
        .with_dispatch("#", "~", quote("gexp"))
        .with_dispatch("#", "$", _read_ungexp)
        .with_dispatch("#", "+", _read_ungexp)
        .with_dispatch("#", "\\", characters.character_reader(_character))
        .with_dispatch("#", ":", Shortcut(_read_keyword, _plain_keyword))
        .with_dispatch("#", "{", _read_extended_symbol)
        .with_dispatch("#", "!", _read_after_bang)
        .with_word("#nil", None)
        .with_writer(str, escapes.quoter('"', escapes.backslashed(_WRITTEN_ESCAPES), _code_escape))
        .with_writer(Symbol, _write_symbol)
        .with_writer(Keyword, lambda key, table: "#:" + _write_symbol(Symbol(key.name), table))
    )
    for letter in "tfTF":
        table = table.with_dispatch("#", letter, _read_boolean)
    return schemes.with_booleans(table)


TABLE = _table().trusted()
#: Reads `#u8(1)` as `bytes` that are written so again, for Guile gives `#vu8(1)` another type.
VERBATIM = schemes.keeping_u8(TABLE, read_array, "u").trusted()
