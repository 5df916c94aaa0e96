"""`elisp`: Emacs Lisp, as Emacs reads and prints it."""

import math
import re
import struct
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ..core import (
    EOF,
    SKIP,
    Form,
    FrozenDict,
    Habit,
    Keyword,
    MacroStream,
    Numbers,
    ReadTable,
    Signal,
    Symbol,
    Tagged,
    Vector,
    WriteShortcut,
    advising,
    unwritable,
)
from ._parts import elisp_escapes, escapes, numbers
from ._parts.foreign import naming_owners, refuse_sharp, refuse_unreadable, unknown_sharp
from ._parts.lisp import with_lisp_basics, with_sharps
from ._parts.names import refuse_mistakes, refuse_sure_mistakes
from ._parts.prefixes import Macro, quote, vector_writer, with_mark_writers
from ._parts.unreadable import read_unreadable

_BLANKS = elisp_escapes.CONTROLS_AND_SPACE + "\xa0"
_NEEDS_BACKSLASH = re.compile(f"[{re.escape(_BLANKS)}\"';()\\[\\]#`,\\\\]")
_INTEGER = re.compile(r"([+-]?[0-9]++)\.?")
_NOT_FINITE = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*+)\.?[0-9]*+[eE]\+(INF|NaN)")
_QUIET_NAN, _PAYLOAD = 0x7FF8 << 48, (1 << 51) - 1
#: The text around the items of each tag that has items.
_BRACKETS = {
    "s": ("#s(", ")"),
    "(": ("#(", ")"),
    "[": ("#[", "]"),
    "^": ("#^[", "]"),
    "^^": ("#^^[", "]"),
}


def _number(text: str) -> int | float | None:
    if match := _INTEGER.fullmatch(text):
        return numbers.integer(match[1])
    if numbers.DECIMAL.fullmatch(text):
        return float(text)  # one that overflows is infinite
    if match := _NOT_FINITE.fullmatch(text):
        sign, whole, kind = match.groups()
        payload = numbers.integer(whole or "0") & _PAYLOAD
        (nan,) = struct.unpack("d", struct.pack("Q", _QUIET_NAN | payload))
        return math.copysign(math.inf if kind == "INF" else nan, -1 if sign == "-" else 1)
    return None


def _write_float(value: float, table: ReadTable) -> str:
    if math.isfinite(value):
        return float.__repr__(value)
    bits = int.from_bytes(struct.pack(">d", value))
    return "-" * (bits >> 63) + ("1.0e+INF" if math.isinf(value) else f"{bits & _PAYLOAD}.0e+NaN")


@lru_cache(maxsize=16)
def _ending_at_characters(table: ReadTable) -> ReadTable:
    return table.with_macro("?", elisp_escapes.read_character)


async def _leading_dot(stream: MacroStream, dot: str) -> Any:
    """A token that begins with a dot. In `(a .?b)` it is the dot alone."""
    table = stream.table
    if await stream.peek() == "?":
        stream.table = _ending_at_characters(table)
    stream.ungetc(dot)
    try:
        return await stream.read_atom()
    finally:
        if stream.table is not table:
            stream.table = table


async def _bracketed(stream: MacroStream, tag: str) -> Any:
    """The rest of `#s(`, `#^[` or `#^^[`."""
    if tag == "^" and await stream.peek() == "^":
        tag += str(await stream.getc())
    opener, closer = _BRACKETS[tag]
    if await stream.peek() is EOF:
        raise stream.incomplete(f"`{opener}`")
    if await stream.peek() != opener[-1]:
        return await refuse_sharp(stream, tag)
    await stream.getc()
    return Tagged(tag, await stream.read_until(closer))


async def _byte_code(stream: MacroStream, opener: str) -> Tagged:
    return Tagged(opener, await stream.read_until("]"))


def _is_string(value: Any) -> bool:
    return isinstance(value, str | bytes) or (type(value) is Tagged and value.tag == "string")


def _is_propertized(items: Any) -> bool:
    return len(items) % 3 == 1 and _is_string(items[0])


async def _propertized(stream: MacroStream, opener: str) -> Tagged:
    items = await stream.read_until(")")
    if not _is_propertized(items):
        why = "in elisp, `#(` is no vector: it holds a string, and the properties of its parts"
        raise stream.error(advising(why, "generic", "common-lisp"))
    return Tagged("(", items)


def _fills(size: Any, data: Any) -> bool:
    """Whether `data` has the bytes for `size` bits. An old Emacs printed one too many."""
    return type(size) is int and size >= 0 and len(data) in ((size + 7) // 8, size // 8 + 1)


async def _bool_vector(stream: MacroStream, char: str) -> Tagged:
    size, data = await stream.read(), await stream.read()
    if type(data) is str and data.isascii():
        data = data.encode()
    if type(data) is not bytes or not _fills(size, data):
        raise stream.error("`#&` needs a number of bits, and a string with a byte for each eight")
    stream.reserve(len(data))  # a label may supply the string again and again
    return Tagged("&", [size, data])


async def _nul(stream: MacroStream, char: str) -> None:
    """To Emacs it is a blank, which would split each word of UTF-16 text into letters."""
    refuse_mistakes(char)


async def _empty_symbol(stream: MacroStream, sharp: str) -> Symbol:
    return Symbol("")


async def _without_shorthand(stream: MacroStream, char: str) -> Any:
    name = await stream.read_name()
    if not name:
        await stream.refuse(stream.error(naming_owners(char, stream.table.name)))
    return Symbol(name)


async def _file_name(stream: MacroStream, char: str) -> Tagged:
    return Tagged("$", None)


async def _script_line(stream: MacroStream, char: str) -> Signal:
    await stream.skip_until("\n")
    return SKIP


async def _counted_comment(stream: MacroStream, char: str) -> Signal:
    """`#@5` skips the five bytes after it, and `#@00` all the rest."""
    digits = ""
    while digits != "00" and len(digits) < 18 and str(await stream.peek()) in numbers.DIGITS:
        digits += str(await stream.getc())
    if digits == "00":
        await stream.skip_until("")
    left = int(digits or 0)
    while left > 0:
        if (skipped := await stream.getc()) is EOF:
            raise stream.incomplete(f"the text that `#@{digits}` skips")
        left -= len(skipped.encode())
    return SKIP


async def _unreadable(stream: MacroStream, char: str) -> None:
    advice = "to get such objects as Tagged values, read by streamread.dialects.elisp.WITH_OBJECTS"
    await refuse_unreadable(stream, char, advice)


async def _object(stream: MacroStream, char: str) -> Tagged:
    return Tagged(char, await read_unreadable(stream, quotes='"'))


def _escaped(name: str, value: Any, table: ReadTable) -> str:
    escapes.check_text(name, value, table)
    return _NEEDS_BACKSLASH.sub(r"\\\g<0>", name)


def _write_symbol(symbol: Symbol, table: ReadTable) -> str:
    text = _escaped(symbol.name, symbol, table)
    if not text:
        return "##"
    misread = text.startswith(("?", ":", ".", "\u201c", "\ufeff")) or not (
        "\\" in text or table.reads_as(text, symbol)
    )
    return "\\" * misread + text


def _write_bytes(data: bytes | bytearray, table: ReadTable) -> str:
    if data.isascii():
        raise unwritable(data, table, "ASCII would read back as a str, so decode it")
    return elisp_escapes.bytes_text(data)


def _is_odd_string(codes: list[Any]) -> bool:
    valid = all(type(code) is int and 0 <= code <= elisp_escapes.LAST_CODE for code in codes)
    return valid and type(elisp_escapes.string_of(codes)) is Tagged


def _write_tagged(tagged: Tagged, table: ReadTable) -> str | Form:
    match tagged.tag, tagged.value:
        case ":", str(name):
            return Form("#:" + _escaped(name, tagged, table), ())  # a `Form` can get a label
        case "$", None:
            return "#$"
        case "&", list([size, bytes(data)]) if _fills(size, data):
            return f"#&{size}{elisp_escapes.bytes_text(data)}"
        case "string", list(codes) if _is_odd_string(codes):
            return elisp_escapes.codes_text(codes)
        case str(tag), list(items) if tag in _BRACKETS and (tag != "(" or _is_propertized(items)):
            return Form(_BRACKETS[tag][0], items, _BRACKETS[tag][1])
    raise unwritable(tagged, table)


def _write_property_list(mapping: Mapping[Any, Any], table: ReadTable) -> Form:
    items: list[Any] = []
    for key, value in mapping.items():
        items += Keyword(key) if isinstance(key, str) else key, value
    return Form("(", items, ")", pairs=True)


def _table() -> ReadTable:
    table = ReadTable(
        name="elisp",
        constants={"nil": [], "t": True, ":": Keyword("")},
        check=refuse_sure_mistakes,
        bare_tails=True,
        habit=Habit("keys", false=(), none=()),
        numbers=Numbers(
            _number,
            numbers.DIGITS + "+-.",
            numbers.DIGITS + "+-.eEINFa",
            integers=True,
            decimals=True,
            exponents="eE",
        ),
    )
    table = (
        with_lisp_basics(table.with_macro("#", unknown_sharp))
        .with_blanks(_BLANKS)
        .with_macro("\0", _nul)
        .with_brackets("[", "]", Vector)
        .with_strings(elisp_escapes.STRINGS)
        .with_macro("?", elisp_escapes.read_character, terminating=False)
        .with_macro(".", _leading_dot, terminating=False)
        .with_macro("'", quote("quote"))
        .with_macro("`", quote("`"))
        .with_macro(",", quote(","))
        .with_dispatch(",", "@", quote(",@"))
        .with_writer(str, elisp_escapes.write_string)
        .with_writer(bytes, _write_bytes)
        .with_writer(bytearray, _write_bytes)
        .with_writer(float, WriteShortcut(_write_float))
        .with_writer(Symbol, _write_symbol)
        .with_writer(Keyword, lambda key, table: ":" + _escaped(key.name, key, table))
        .with_writer(Vector, vector_writer("[", "]"))
        .with_writer(Tagged, _write_tagged)
    )
    sharps: dict[str, Macro] = {
        "'": quote("function"),
        "#": _empty_symbol,
        "(": _propertized,
        "[": _byte_code,
        "s^": _bracketed,
        "&": _bool_vector,
        "_": _without_shorthand,
        "$": _file_name,
        "!": _script_line,
        "@": _counted_comment,
        "<": _unreadable,
    }
    table = with_sharps(table, sharps, {}, ratios=False)
    return with_mark_writers(
        table, {"quote": "'", "function": "#'", "`": "`", ",": ",", ",@": ",@"}
    )


TABLE = _table().trusted()
#: Reads `#<buffer x>` as `Tagged("<", "buffer x")`, where Emacs's own reader refuses it.
WITH_OBJECTS = TABLE.with_dispatch("#", "<", _object).trusted()
#: Writes no control character as it is. In a file, one may make Emacs guess a wrong encoding.
FOR_FILES = TABLE.with_writer(str, elisp_escapes.write_escaped_string).trusted()
#: For calls to and from Emacs, where a value need not read back as it was written.
EPC = (
    WITH_OBJECTS.with_writer(type(None), lambda value, table: "nil")
    .with_writer(bool, lambda value, table: "t" if value else "nil")
    .with_writer(dict, _write_property_list)
    .with_writer(FrozenDict, _write_property_list)
    .trusted()
)
