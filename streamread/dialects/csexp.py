"""`csexp`: the s-expressions of RFC 9804, in their canonical, advanced and transport forms."""

import binascii
import re
import string
from collections.abc import Callable
from typing import Any

from ..core import (
    EOF,
    Counted,
    Habit,
    MacroStream,
    ReadTable,
    Shortcut,
    Strings,
    Symbol,
    Tagged,
    TokenError,
    excerpt,
)
from ._parts import canonical, escapes
from ._parts.names import refuse_mistakes
from ._parts.numbers import DIGITS
from ._parts.octets import as_escaped_text
from ._parts.prefixes import Macro

_PUNCTUATION = "-./_:*+="
_NOT_IN_TOKEN = re.compile(f"[^{_PUNCTUATION}A-Za-z0-9]")
_TOKEN = re.compile(f"[{_PUNCTUATION}A-Za-z][{_PUNCTUATION}A-Za-z0-9]*".encode())
_TEXT = re.compile(rb"[ -~\t\n\r]*")
_NO_BLANKS = str.maketrans("", "", string.whitespace)
# More than any length has that could be met.
_MOST_DIGITS = 20
# nettle misreads some of the RFC's other escapes, so only these are written.
_ESCAPES = {"t": "\t", "n": "\n", "r": "\r", **escapes.QUOTING_ESCAPES}


def _byte(radix: int) -> Callable[[re.Match[str]], str]:
    return lambda match: as_escaped_text(bytes([int(match[1], radix)]))


_STRINGS = Strings(
    escapes={**_ESCAPES, "a": "\a", "b": "\b", "v": "\v", "f": "\f", "'": "'", "?": "?"},
    long_escapes=(
        (r"([0-3][0-7]{2})", _byte(8)),
        (r"x([0-9a-fA-F]{2})", _byte(16)),
        (r"\r\n?|\n\r?", lambda match: ""),
    ),
    as_bytes=True,
)


def _check_token(text: str) -> None:
    refuse_mistakes(text)
    if found := _NOT_IN_TOKEN.search(text):
        raise TokenError(
            f"{excerpt(found[0])} cannot be part of a csexp token; put the atom between quotes",
            found.start(),
        )


async def _read_counted(stream: MacroStream, digits: str) -> object:
    """An atom that begins with its length: `3:abc`, `3"abc"`, `3#616263#` or `3|YWJj|`."""
    while (char := await stream.peek()) is not EOF and char in DIGITS:
        if len(digits) == _MOST_DIGITS:
            break
        digits += str(await stream.getc())
    if char is EOF:
        raise stream.incomplete("an atom's length")
    if char not in DIGITS + ':"#|':
        token = excerpt(digits + await stream.read_token())
        raise stream.error(f"{token} begins with a digit but is no length; put it between quotes")
    length = int(digits)
    if digits != str(length):
        await stream.report(stream.error(f"the length {excerpt(digits)} begins with a zero"))
    if char == ":":
        await stream.getc()
    if char == ":" or length > stream.limits.max_datum_bytes:
        return await stream.read_bytes(length)  # which refuses too many, before any has come
    if char in DIGITS:
        return await stream.read_token()
    atom = await stream.read()
    if type(atom) is bytes and len(atom) != length:
        raise stream.error(f"the length says {length}, but the atom's is {len(atom)}")
    return atom


def _from_hex(text: str) -> bytes:
    try:
        return bytes.fromhex(text.translate(_NO_BLANKS))
    except ValueError:
        raise ValueError(f"{excerpt(text)} is not pairs of hexadecimal digits") from None


def _from_base64(text: str) -> bytes:
    """The RFC lets the padding be left out."""
    packed = text.translate(_NO_BLANKS)
    padded = (packed + "=" * (-len(packed) % 4)).encode()
    try:
        data = binascii.a2b_base64(padded)
    except ValueError:
        data = None
    # Python passes over stray characters, and over bits that are left at the end.
    if data is None or binascii.b2a_base64(data, newline=False) != padded:
        raise ValueError(f"{excerpt(text)} is not base 64")
    return data


async def _take_coded(stream: MacroStream, opener: str, closer: str) -> str:
    """The text up to `closer`. No code holds a parenthesis, so a lost closer costs one datum."""
    text = await stream.take_until(closer + "()")
    char = await stream.peek()
    if char is EOF:
        raise stream.incomplete(f"`{opener}`")
    if char != closer:
        raise stream.error(f"this `{opener}` has no `{closer}` to end it")
    await stream.getc()
    return text


def _coded(decode: Callable[[str], bytes]) -> Macro:
    """The macro for a mark that stands on both sides of an atom's code."""

    async def read(stream: MacroStream, mark: str) -> bytes:
        return decode(await _take_coded(stream, mark, mark))

    return Shortcut(read, lambda text, table: decode(text), enclosed=True)


async def _read_transport(stream: MacroStream, brace: str) -> object:
    data = _from_base64(await _take_coded(stream, "{", "}"))
    return canonical.from_canonical(data, stream.limits.max_depth)


async def _read_hinted(stream: MacroStream, bracket: str) -> Tagged:
    hints, atom = await stream.read_until("]"), await stream.read()
    if [*map(type, hints), type(atom)] != [bytes, bytes]:
        raise stream.error("a display hint is one atom before another, as in `[text/plain]hello`")
    return canonical.hinted(hints[0], atom)


_quoted = escapes.quoter('"', escapes.backslashed(_ESCAPES))


def _write_atom(value: Any, table: ReadTable) -> str:
    data = value if type(value) is bytes else canonical.atom_bytes(value, table)
    if _TOKEN.fullmatch(data):
        return data.decode()
    return _quoted(data.decode(), table) if _TEXT.fullmatch(data) else f"#{data.hex()}#"


def _write_hinted(value: Tagged, table: ReadTable) -> str:
    return f"[{_write_atom(value.tag, table)}]{_write_atom(value.value, table)}"


def _table() -> ReadTable:
    table = (
        ReadTable(
            name="csexp",
            symbols=str.encode,
            check=_check_token,
            checked="".join(_NOT_IN_TOKEN.findall(string.punctuation)),
            wire=canonical.to_canonical,
            habit=Habit("lists", Symbol("true"), Symbol("false"), ()),
        )
        .with_brackets("(", ")")
        .with_brackets("[", "]")  # for the closer; the opener gets a macro below
        .with_comment(";")
        .with_strings(_STRINGS)
        .with_macro("#", _coded(_from_hex))
        .with_macro("|", _coded(_from_base64))
        .with_macro("{", _read_transport)
        .with_macro("[", _read_hinted)
        .with_writer(Tagged, _write_hinted)
    )
    for digit in DIGITS:
        table = table.with_macro(digit, Counted(_read_counted), terminating=False)
    # The writer of atoms refuses a number, and says what to do.
    for kind in (bytes, bytearray, str, Symbol, int, float):
        table = table.with_writer(kind, _write_atom)
    return table


TABLE = _table().trusted()
