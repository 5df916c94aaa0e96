"""Characters such as `#\\a`, `#\\newline` and `#\\x41`."""

import re
from collections.abc import Callable, Mapping

from ...core import EOF, Char, MacroStream, ReadTable, Shortcut, excerpt
from .escapes import character, check_text
from .prefixes import Macro

#: The names of R7RS.
STANDARD_NAMES = {
    "null": "\0",
    "alarm": "\a",
    "backspace": "\b",
    "tab": "\t",
    "newline": "\n",
    "return": "\r",
    "escape": "\x1b",
    "space": " ",
    "delete": "\x7f",
}
_HEX = re.compile(r"x([0-9a-fA-F]+)")


def by_hex_code(name: str) -> str | None:
    """The character that a name such as `x41` stands for, if it is such a name."""
    match = _HEX.fullmatch(name)
    return character(int(match[1], 16)) if match else None


def with_shortcut(macro: Macro, lookup: Callable[[str], str | None]) -> Shortcut:
    """`macro`, which reads a token as itself or as the character that `lookup` gives for it."""

    def parse(name: str, table: ReadTable) -> Char | None:
        char = name if len(name) == 1 else lookup(name)
        return Char(char) if char else None

    return Shortcut(macro, parse)


def character_reader(lookup: Callable[[str], str | None]) -> Shortcut:
    """The macro for the text after the backslash. `lookup` gives the character with a name."""

    async def read(stream: MacroStream, backslash: str) -> Char:
        name = await stream.read_token() or await stream.getc()
        if name is EOF:
            raise stream.incomplete("a character")
        char = name if len(name) == 1 else lookup(name)
        if char is None:
            raise stream.error(f"no character is called {excerpt(name)}")
        return Char(char)

    return with_shortcut(read, lookup)


def character_writer(
    prefix: str, names: Mapping[str, str], by_code: str = "x{:x}"
) -> Callable[[Char, ReadTable], str]:
    """A writer that uses `names`, then the character itself if it prints, then its code."""
    name_of = {char: name for name, char in names.items()}

    def write(char: Char, table: ReadTable) -> str:
        value = char.value
        check_text(value, char, table)
        unnamed = value if value.isprintable() else by_code.format(ord(value))
        return prefix + name_of.get(value, unnamed)

    return write
