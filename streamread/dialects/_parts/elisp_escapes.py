"""The backslash escapes of Emacs Lisp, in strings and after `?`.

Emacs has more characters than Unicode: its codes go on to 0x3FFFFF, the last 128 stand for raw
bytes, and higher bits stand for modifier keys.
"""

import re
import unicodedata
from collections.abc import Iterable

from ...core import EOF, MacroStream, Strings, Tagged, excerpt
from . import escapes

LAST_CODE = 0x3FFFFF
#: What ends a token as white space does.
CONTROLS_AND_SPACE = "".join(map(chr, range(0x21)))

_RAW = 0x3FFF00
_MODIFIERS = {letter: 1 << bit for bit, letter in enumerate("AsHSCM", 22)}
_LETTERS = {**escapes.CONTROL_ESCAPES, "d": "\x7f", "e": "\x1b", "f": "\f", "v": "\v", "s": " "}
_MODIFIER = r"(?:[ACHMSs]-|\^)"
# What follows a backslash: modifiers, and then a plain character or one more escape.
_ESCAPE = (
    rf"(?s)(?P<modifiers>(?:{_MODIFIER}\\|(?!))*+(?:{_MODIFIER}(?P<plain>.))?)"
    r"(?(plain)|(?:(?P<octal>[0-7]{1,3})|x(?P<hex>[0-9a-fA-F]*+)"
    r"|(?P<unicode>u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})|N\{(?P<name>[^}]{1,999}+)\}|(?P<other>.)))"
)
_WHOLE_ESCAPE = re.compile(_ESCAPE)
_AFTER_CHARACTER = CONTROLS_AND_SPACE + "\"';()[]#?`,."
# While a string is put together, a code that is not text stands between two surrogates.
_NOT_TEXT = re.compile("\ud800([0-9]+)\ud801|(.)", re.DOTALL)
# Emacs's own files spell the codes beyond Unicode by carrying on UTF-8's pattern.
_BEYOND = rb"((?:\xf4[\x90-\xbf]|(?:[\xf5-\xf7]|\xf8[\x88-\x8f])[\x80-\xbf])[\x80-\xbf]{2})"
_BEYOND_IN_STRING = re.compile(rb"\\?%s|\\." % _BEYOND, re.DOTALL)


def _beyond(sequence: bytes) -> int:
    code = sequence[0] & 7
    for byte in sequence[1:]:
        code = code << 6 | byte & 0x3F
    return code


def _decode(body: bytes) -> str:
    try:
        return body.decode()
    except UnicodeDecodeError:
        return _BEYOND_IN_STRING.sub(
            lambda match: rb"\x%x\ " % _beyond(match[1]) if match[1] else match[0], body
        ).decode()


def _is_text(code: int) -> bool:
    return code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF


def _named(name: str) -> int:
    name = " ".join(name.split())
    if re.fullmatch(r"U\+[0-9a-fA-F]+", name):
        return ord(escapes.character(int(name[2:], 16)))
    # Emacs also takes the usual spelling of Unicode's LAMDA.
    for spelling in (name.upper(), name.upper().replace("LAMBDA", "LAMDA")):
        try:
            return ord(unicodedata.lookup(spelling))
        except (KeyError, TypeError):  # or it names a sequence
            continue
    raise ValueError(f"no character is called {excerpt(name)}")


def _unmodified(match: re.Match[str]) -> int:
    if match["plain"]:
        return ord(match["plain"])
    if match["name"]:
        return _named(match["name"])
    if other := match["other"]:
        if other in "ACHMSNUu^\n":
            raise ValueError(f"the escape that begins {excerpt(chr(92) + other)} is not whole")
        return ord(_LETTERS.get(other, other))
    if match["unicode"]:
        code, most, may_be_raw = int(match["unicode"][1:], 16), 0x10FFFF, False
    elif match["octal"]:
        code, most, may_be_raw = int(match["octal"], 8), 0o777, True
    else:
        code, most, may_be_raw = int("0" + match["hex"], 16), 0xFFFFFFF, len(match["hex"]) < 3
    if code > most:
        raise ValueError(f"no character has the code {excerpt(match[0])}")
    return code + _RAW if may_be_raw and 0x80 <= code <= 0xFF else code


def _with_control(code: int) -> int:
    base = code & LAST_CODE
    if base == ord("?"):
        return code | 0x7F
    if base < 0x100 and (0x40 <= base & 0x7F <= 0x5F or 0x61 <= base & 0x7F <= 0x7A):
        return code & ~0x60
    return code | _MODIFIERS["C"]


def _code(match: re.Match[str]) -> int:
    code = _unmodified(match)
    for modifier in reversed(re.findall(_MODIFIER, match["modifiers"][:-1])):
        code = _with_control(code) if modifier[0] in "C^" else code | _MODIFIERS[modifier[0]]
    return code


def _in_string(match: re.Match[str]) -> str:
    """A string has no room for modifiers, but some can be folded into an ASCII character."""
    code = _code(match)
    base = code & LAST_CODE
    held = {letter for letter, bit in _MODIFIERS.items() if code & bit}
    if held == {"C"} and chr(min(base, 0x80)) in " ?":
        base, held = 0 if base == 0x20 else 0x7F, set()
    if "S" in held and base < 0x80 and chr(base).isalpha():
        base, held = base & ~0x20, held - {"S"}
    if "M" in held and base < 0x80:
        base, held = _RAW + 0x80 + base, held - {"M"}
    if held:
        raise ValueError(f"a string cannot hold the key {excerpt(chr(92) + match[0])}")
    return chr(base) if _is_text(base) else f"\ud800{base}\ud801"


def string_of(codes: list[int]) -> str | bytes | Tagged:
    """The value of the string that has these character codes."""
    if all(map(_is_text, codes)):
        return "".join(map(chr, codes))
    if all(code < 0x80 or code >= _RAW + 0x80 for code in codes):
        return bytes(code & 0xFF for code in codes)
    return Tagged("string", codes)


def _finish(text: str) -> str | bytes | Tagged:
    if "\ud800" not in text:
        return text
    return string_of([int(code) if code else ord(char) for code, char in _NOT_TEXT.findall(text)])


STRINGS = Strings(
    escapes={**_LETTERS, **escapes.QUOTING_ESCAPES, "\n": "", " ": ""},
    long_escapes=[(_ESCAPE, _in_string)],
    finish=_finish,
    decode=_decode,
)


async def _escape_text(stream: MacroStream) -> str:
    """The text after `?\\`, as far as it is taken even where it would end a token."""
    parts = []
    while (char := await stream.getc()) is not EOF:
        parts.append(char)
        if char == "N" and await stream.peek() == "{":
            return "".join(parts) + await stream.take_until('}"()') + await _next_if(stream, "}")
        if char in _MODIFIERS and await _next_if(stream, "-"):
            parts.append("-")
        elif char != "^":
            return "".join(parts)
        if (char := await stream.getc()) is EOF:
            break
        parts.append(char)
        if char != "\\":
            return "".join(parts)
    raise stream.incomplete("a character")


async def _next_if(stream: MacroStream, char: str) -> str:
    return str(await stream.getc()) if await stream.peek() == char else ""


async def read_character(stream: MacroStream, mark: str) -> int:
    """The code of the character after `?`."""
    if await stream.peek() == "\ufffd":
        raw = await stream.take_bytes_until(_AFTER_CHARACTER)
        if re.fullmatch(_BEYOND, raw):
            return _beyond(raw)
        if raw.decode() == "\ufffd":
            return 0xFFFD
        raise stream.error(f"{excerpt(mark + raw.decode())} is not one character")
    first = await stream.getc()
    if first is EOF:
        raise stream.incomplete("a character")
    if first in " \t":
        return ord(first)
    text = await _escape_text(stream) if first == "\\" else ""
    text += await stream.take_until(_AFTER_CHARACTER)
    if not text:
        return ord(first)
    if first + text == "\\\n":
        return -1  # an accident of Emacs's reader, which one of its own files relies on
    match = _WHOLE_ESCAPE.fullmatch(text) if first == "\\" else None
    if match is None:
        raise stream.error(f"{excerpt(mark + first + text)} is not one character")
    code = _code(match)
    return code - _RAW if code & LAST_CODE >= _RAW + 0x80 else code


def _unicode_escape(char: str) -> str:
    return f"\\u{ord(char):04x}" if char <= "\uffff" else f"\\U{ord(char):08x}"


_WRITTEN = escapes.backslashed({"n": "\n", "r": "\r", "t": "\t", **escapes.QUOTING_ESCAPES})
#: The writer for `str`. Peers such as python-epc know no other escapes than these.
write_string = escapes.quoter('"', _WRITTEN)
#: The same, with an escape for each character that does not print.
write_escaped_string = escapes.quoter('"', _WRITTEN, _unicode_escape)


def _code_text(code: int) -> str:
    if code < 0x80 or code >= _RAW + 0x80:
        char = chr(code & 0xFF)
        return _WRITTEN.get(char, char) if " " <= char <= "~" else f"\\{ord(char):03o}"
    return _unicode_escape(chr(code)) if code <= 0x10FFFF else f"\\x{code:x}\\ "


def codes_text(codes: Iterable[int]) -> str:
    """The string that has these character codes, between its quotes."""
    return f'"{"".join(map(_code_text, codes))}"'


def bytes_text(data: bytes | bytearray) -> str:
    """The unibyte string that holds `data`, between its quotes."""
    return codes_text(byte if byte < 0x80 else _RAW + byte for byte in data)
