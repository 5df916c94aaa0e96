"""`sexplib`: OCaml's s-expressions, read as parsexp reads them. Every atom is text."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn

from ..core import (
    EOF,
    SKIP,
    Habit,
    MacroStream,
    ReadTable,
    Shortcut,
    Signal,
    Strings,
    Symbol,
    TokenError,
    WriteShortcut,
    advising,
    excerpt,
    integer_text,
)
from ._parts import escapes, numbers
from ._parts.comments import datum_comment
from ._parts.names import constituent, refuse_sure_mistakes
from ._parts.octets import as_escaped_text, text_or_bytes

_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", **escapes.QUOTING_ESCAPES}
_DECIMAL_BYTE = r"(?:[01][0-9][0-9]|2[0-4][0-9]|25[0-5])"
_COMMENT_MARK = re.compile(r"#\||\|#")
# What sexplib leaves bare; and a lone backslash, which dune takes for an operator only when bare.
_BARE = re.compile(r"(?!.*(?:#\||\|#))[!#-'*-:<-\[\]-~]+|\\")


def _decimal_bytes(match: re.Match[str]) -> str:
    return as_escaped_text(bytes(map(int, match[0].split("\\"))))


def _bad_byte(match: re.Match[str]) -> NoReturn:
    shown = excerpt("\\" + match[0])
    raise ValueError(f"{shown} is not a byte, which is `\\000` to `\\255`, or `\\x00` to `\\xff`")


def _end_of_line_string(match: re.Match[str]) -> NoReturn:
    raise ValueError(advising(f"dune's `\"\\{match[0]}` lines are not sexplib syntax", "dune"))


_STRINGS = Strings(
    escapes={**_ESCAPES, "'": "'"},
    long_escapes=(
        # A run at a time, since that is how all text beyond ASCII comes.
        (rf"{_DECIMAL_BYTE}(?:\\{_DECIMAL_BYTE}){{0,255}}", _decimal_bytes),
        (r"x([0-9a-fA-F]{2})", lambda match: as_escaped_text(bytes.fromhex(match[1]))),
        (r"[0-9]{1,3}|x[0-9a-fA-F]?", _bad_byte),
        (r"\r?\n[ \t]*", lambda match: ""),
        (r"\r", lambda match: "\r"),
        # To dune such a string ends with its line. Read on, it would swallow what follows.
        (r"(?<=\A\\)[|>](?= .*\n|\r?\n)", _end_of_line_string),
    ),
    unknown="keep",
    finish=lambda text: text_or_bytes(text.encode(errors="surrogateescape")),
    decimal_bytes=True,
)


def _check_atom(text: str) -> None:
    refuse_sure_mistakes(text)
    if mark := _COMMENT_MARK.search(text):
        why = "closes no comment" if text == "|#" else "cannot be part of an atom without quotes"
        raise TokenError(f"`{mark[0]}` {why}", mark.start())


def _sharp_atom(rest: str, table: ReadTable) -> object:
    """The atom that is `#` and then `rest`."""
    _check_atom("#" + rest)
    return table.symbols("#" + rest)


async def _read_sharp_atom(stream: MacroStream, sharp: str) -> object:
    return _sharp_atom(await stream.read_token(), stream.table)


async def _block_comment(stream: MacroStream, bar: str) -> Signal:
    """The rest of `#| ... |#`. It may nest, and a mark inside a string does not count."""
    depth, in_string = 1, False
    while depth:
        await stream.skip_until('"\\' if in_string else '"|#')
        char = await stream.getc()
        if char is EOF:
            raise stream.incomplete("a `#|` comment")
        if char == '"':
            in_string = not in_string
        elif char == "\\":
            await stream.getc()
        elif await stream.peek() == ("#" if char == "|" else "|"):
            await stream.getc()
            depth += 1 if char == "#" else -1
    return SKIP


def _decimal_escapes(char: str) -> str:
    return "".join(f"\\{byte:03}" for byte in char.encode())


_quoted = escapes.quoter('"', escapes.backslashed(_ESCAPES), _decimal_escapes)
_BYTE_ESCAPES = {
    **{code: f"\\{code:03}" for code in (*range(0x20), *range(0x7F, 0x100))},
    **str.maketrans(escapes.backslashed(_ESCAPES)),
}


def _write_text(text: str, table: ReadTable) -> str:
    return str.__str__(text) if _BARE.fullmatch(text) else _quoted(text, table)


def _write_bytes(data: bytes | bytearray, table: ReadTable) -> str:
    text = data.decode("latin-1")
    return text if _BARE.fullmatch(text) else f'"{text.translate(_BYTE_ESCAPES)}"'


def _table() -> ReadTable:
    table = (
        ReadTable(name="sexplib", symbols=str, check=_check_atom, checked="|")
        .replace(habit=Habit(none=(), joiner="_"))
        .with_brackets("(", ")")
        .with_comment(";")
        .with_strings(_STRINGS)
        .with_macro("#", Shortcut(_read_sharp_atom, _sharp_atom), terminating=False)
        .with_dispatch("#", "|", _block_comment)
        .with_dispatch("#", ";", datum_comment)
    )
    for not_blank in "\v\x1a":
        table = table.with_macro(not_blank, constituent, terminating=False)
    writers: dict[type, Any] = {
        str: _write_text,
        bytes: _write_bytes,
        bytearray: _write_bytes,
        Symbol: lambda symbol, table: _write_text(symbol.name, table),
        bool: lambda value, table: "true" if value else "false",
        int: WriteShortcut(lambda value, table: integer_text(value)),
        float: WriteShortcut(lambda value, table: float.__repr__(value)),
        Decimal: lambda value, table: Decimal.__str__(value),
        Fraction: numbers.write_ratio,
    }
    for kind, write in writers.items():
        table = table.with_writer(kind, write)
    return table


TABLE = _table().trusted()
