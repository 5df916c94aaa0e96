"""The syntax that every Scheme has, for `scheme` and `guile` to build on."""

from typing import Any

from ...core import Char, MacroStream, ReadTable, Symbol, Vector
from . import characters
from .comments import block_comment, datum_comment
from .foreign import refuse_sharp, unknown_sharp
from .names import refuse_mistakes
from .prefixes import VECTOR, Macro, quote, vector_writer, with_quotes
from .spelled import U8Vector

BOOLEANS = {"t": True, "f": False, "true": True, "false": False}
#: The names of R6RS and R7RS together.
CHARACTER_NAMES = {
    **characters.STANDARD_NAMES,
    "nul": "\0",
    "linefeed": "\n",
    "vtab": "\v",
    "page": "\f",
    "esc": "\x1b",
}
# Only the names that the two standards agree on.
_WRITTEN_NAMES = {
    name: char for name, char in characters.STANDARD_NAMES.items() if char not in "\0\x1b"
}


def as_bytes(items: list[Any]) -> bytes:
    """The value of a bytevector."""
    if not all(type(item) is int and 0 <= item < 256 for item in items):
        raise ValueError("a bytevector holds only integers from 0 to 255")
    return bytes(items)


async def read_tagged_items(stream: MacroStream, taken: str, *tags: str) -> tuple[str, list[Any]]:
    """The tag and items of `#tag(items)`, after the text `taken`. Only `tags` are allowed."""
    tag = taken + await stream.read_token()
    if tag not in tags or await stream.peek() != "(":
        await refuse_sharp(stream, tag)
        return tags[0], []  # the datum is dropped
    await stream.getc()
    return tag, await stream.read_until(")")


async def _read_unsyntax(stream: MacroStream, comma: str) -> list[Any]:
    splices = await stream.peek() == "@" and await stream.getc()
    return [Symbol("unsyntax-splicing" if splices else "unsyntax"), await stream.read()]


def _write_bytes(value: bytes, table: ReadTable) -> str:
    tag = "u8" if type(value) is U8Vector else "vu8"
    return f"#{tag}({' '.join(map(str, value))})"


def keeping_u8(table: ReadTable, macro: Macro, letters: str) -> ReadTable:
    """`table`, with `#u8(` as a `U8Vector`. `macro` is what it runs after `#` and `letters`."""

    async def read(stream: MacroStream, letter: str) -> object:
        value = await macro(stream, letter)
        return U8Vector(value) if type(value) is bytes else value

    for letter in letters:
        table = table.with_dispatch("#", letter, read)
    return table


def scheme_table(name: str, *, quotes_end_tokens: bool) -> ReadTable:
    """A table with lists, vectors, comments, quotes, and writers for characters and bytes."""
    table = (
        ReadTable(name=name, dotted=True, check=refuse_mistakes)
        .with_brackets("(", ")")
        .with_brackets("[", "]")
        .with_comment(";")
        .with_macro("#", unknown_sharp, terminating=False)
        .with_dispatch("#", "(", VECTOR)
        .with_dispatch("#", "|", block_comment)
        .with_dispatch("#", ";", datum_comment)
        .with_dispatch("#", "'", quote("syntax"))
        .with_dispatch("#", "`", quote("quasisyntax"))
        .with_dispatch("#", ",", _read_unsyntax)
        .with_writer(Vector, vector_writer("#(", ")"))
        .with_writer(Char, characters.character_writer("#\\", _WRITTEN_NAMES))
        .with_writer(bytes, _write_bytes)
        .with_writer(bytearray, _write_bytes)
    )
    return with_quotes(table, terminating=quotes_end_tokens)


def with_booleans(table: ReadTable) -> ReadTable:
    """`table`, reading the lower-case booleans without a macro. Add `#t` and `#f` macros first."""
    for word, value in BOOLEANS.items():
        table = table.with_word("#" + word, value)
    return table
