"""Backslash escapes in strings and between bars, for reading and for writing."""

import re
from collections.abc import Callable, Mapping

from ...core import EOF, MacroStream, ReadTable, Shortcut, Strings, WriteShortcut, unwritable

#: The letters that C, and most Lisps after it, put after a backslash.
CONTROL_ESCAPES = {"a": "\a", "b": "\b", "t": "\t", "n": "\n", "r": "\r"}
QUOTING_ESCAPES = {'"': '"', "\\": "\\"}

_SURROGATE = re.compile("[\ud800-\udfff]")


def character(code: int) -> str:
    """The character with this code, which must be a Unicode scalar value."""
    if not 0 <= code <= 0x10FFFF or 0xD800 <= code <= 0xDFFF:
        raise ValueError(f"no character has the code {min(code, 1 << 64):#x}")
    return chr(code)


def by_code(radix: int) -> Callable[[re.Match[str]], str]:
    """The meaning of a long escape whose first group is a character's code in `radix`."""
    return lambda match: character(int(match[1], radix))


def _surrogate_pair(match: re.Match[str]) -> str:
    return bytes.fromhex(match[1] + match[2]).decode("utf-16-be")


#: `\x41;`
HEX_ESCAPE = (r"[xX]([0-9a-fA-F]{1,99});", by_code(16))
#: `\u00e9`, and the pair of them that UTF-16 needs for an astral character.
UTF16_ESCAPES = (
    (r"u([dD][89abAB][0-9a-fA-F]{2})\\u([dD][c-fC-F][0-9a-fA-F]{2})", _surrogate_pair),
    (r"u([0-9a-fA-F]{4})", by_code(16)),
)


def hex_escape(char: str) -> str:
    """`char` as `\\x41;`."""
    return f"\\x{ord(char):x};"


def check_text(text: str, value: object, table: ReadTable) -> None:
    """Refuse to write `value` if its `text` has no encoding."""
    if _SURROGATE.search(text):
        raise unwritable(value, table, "a lone surrogate is not text")


def quoter(
    delimiter: str, escapes: Mapping[str, str], unprintable: Callable[[str], str] | None = None
) -> Callable[[str, ReadTable], str]:
    """A writer that puts text between two `delimiter`s.

    `escapes` maps a character to how it is written, and must cover the delimiter if
    that may occur. `unprintable` writes each other character that does not print;
    without it, they go out as they are.
    """
    special = re.compile(f"[{re.escape(delimiter + ''.join(escapes))}]")
    translation = str.maketrans(dict(escapes))

    def write(text: str, table: ReadTable) -> str:
        body = str.__str__(text)
        if special.search(body):
            if delimiter in body and delimiter not in escapes:
                raise unwritable(text, table, f"it holds {delimiter}")
            body = body.translate(translation)
        if not body.isprintable():
            check_text(body, text, table)
            if unprintable is not None:
                rare = {
                    ord(char): unprintable(char) for char in set(body) if not char.isprintable()
                }
                body = body.translate(rare)
        return delimiter + body + delimiter

    return WriteShortcut(write, delimiter, delimiter)


def backslashed(escapes: Mapping[str, str]) -> dict[str, str]:
    """A `Strings.escapes` table turned round, for `quoter`."""
    return {meaning: "\\" + letter for letter, meaning in escapes.items()}


async def take_quoted(stream: MacroStream, closer: str, what: str, *, escaped: bool = True) -> str:
    """The rest of `what` as written, less its `closer`. If `escaped`, a backslash hides one."""
    stops = closer + "\\" * escaped
    parts = [await stream.take_until(stops)]
    while (char := await stream.getc()) != closer:
        if char is EOF or (following := await stream.getc()) is EOF:
            raise stream.incomplete(what)
        parts += (char, following, await stream.take_until(stops))
    return "".join(parts)


def bars(strings: Strings) -> Shortcut:
    """For `with_escape`: reads the rest of `|a b|`, with the escapes of `strings` inside."""

    async def read(stream: MacroStream, bar: str) -> str:
        escaped = strings.escapes is not None
        body = await take_quoted(stream, bar, f"a symbol between `{bar}`", escaped=escaped)
        try:
            return str(strings.unescape(body))
        except ValueError as error:
            await stream.report(stream.error(str(error)))  # and go on to the token's end
            return ""

    return Shortcut(read, lambda text, table: None if "\\" in text else text, enclosed=True)
