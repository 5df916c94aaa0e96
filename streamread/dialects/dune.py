"""`dune`: the files of OCaml's build system. A bare atom is a `Symbol`, and a quoted one a `str`.

Between quotes, `%{x}` is a variable and `\\%{x}` is text. Both read as the same characters, so a
string that `dumps` would otherwise give another meaning keeps its spelling.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

from ..core import (
    EOF,
    Habit,
    MacroStream,
    ReadTable,
    Strings,
    Symbol,
    TokenError,
    WriteShortcut,
    excerpt,
    integer_text,
    unwritable,
)
from ._parts import escapes
from ._parts.names import refuse_mistakes
from ._parts.octets import as_escaped_text, text_or_bytes
from ._parts.spelled import DuneString, write_spelled

_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", **escapes.QUOTING_ESCAPES}
_STRINGS = Strings(
    escapes={**_ESCAPES, "'": "'", "%": "%"},
    long_escapes=(
        (r"[01][0-9][0-9]|2[0-4][0-9]|25[0-5]", lambda m: as_escaped_text(bytes([int(m[0])]))),
        (r"x([0-9a-fA-F]{2})", lambda match: as_escaped_text(bytes.fromhex(match[1]))),
        (r"\r?\n[ \t]*", lambda match: ""),
    ),
)
_ESCAPE_OR_VARIABLE = re.compile(r'(?s)\\.|(%\{[^}"\n]*+\}?)')
_NAME = r"[!#$&'*-9<-z|~]"
_SOUND_VARIABLE = re.compile(rf"(%\{{{_NAME}++(?::(?:{_NAME}|:)+)?\}})")
_SHORT_ESCAPES = {**escapes.backslashed(_ESCAPES), "%{": "\\%{"}
# Dune would take a digit after `\027` for more of that escape.
_NEEDS_ESCAPE = re.compile(r'[\n\t\r\x08"\\]|%\{|[\0-\x1f\x7f\udc80-\udcff][0-9]*')
_NOT_IN_ATOM = re.compile("[^!-~]")


class _Variable(str):
    """A part of a string that dune expands, as it was written."""


def _escaped(text: str) -> str:
    def escape(match: re.Match[str]) -> str:
        return _SHORT_ESCAPES.get(match[0]) or "".join(f"\\{ord(c) % 256:03}" for c in match[0])

    return _NEEDS_ESCAPE.sub(escape, text)


def _quoted(text: str) -> str:
    """`text` between quotes. What has the form of a variable stays one."""
    parts = _SOUND_VARIABLE.split(text)
    parts[::2] = map(_escaped, parts[::2])
    return f'"{"".join(parts)}"'


def _parts(body: str) -> Iterator[str]:
    """The variables of `body`, and the text between them with its escapes read."""
    done = 0
    for match in _ESCAPE_OR_VARIABLE.finditer(body):
        if variable := match[1]:
            if not variable.endswith("}"):
                raise ValueError(f"{excerpt(variable)} has no `}}`; for plain text, write `\\%{{`")
            yield from (_STRINGS.unescape(body[done : match.start()]), _Variable(variable))
            done = match.end()
    yield _STRINGS.unescape(body[done:])


def _value(parts: list[str]) -> str | bytes:
    value = text_or_bytes("".join(parts).encode(errors="surrogateescape"))
    if not any("%" in part for part in parts):
        return value
    if isinstance(value, bytes):
        if b"%{" in value:
            raise ValueError("a string that holds `%{` must be UTF-8")
        return value
    runs = ((kind, "".join(run)) for kind, run in groupby(parts, type))
    text = f'"{"".join(run if kind is _Variable else _escaped(run) for kind, run in runs)}"'
    return value if text == _quoted(value) else DuneString(value, text)


async def _take(stream: MacroStream, *choices: str) -> str:
    """The one of `choices` that comes next. If none does, nothing is read."""
    taken = ""
    while taken not in choices:
        char = await stream.peek()
        if char is EOF or not any(choice.startswith(taken + char) for choice in choices):
            _give_back(stream, taken)
            return ""
        taken += str(await stream.getc())
    return taken


def _give_back(stream: MacroStream, text: str) -> None:
    for char in reversed(text):
        stream.ungetc(char)


async def _read_lines(stream: MacroStream, mark: str) -> list[str]:
    """The parts of a run of lines that each begin with `"\\|`, or with `"\\>` for no escapes."""
    lines = []
    while mark:
        line = await stream.take_until("\n")
        lines.append((mark[-1], line + await _take(stream, "\n")))
        indent = ""
        while blank := await _take(stream, " ", "\t", "\f"):
            indent += blank
        if not (mark := await _take(stream, '"\\|', '"\\>')):
            _give_back(stream, indent)
    parts: list[str] = []
    for kind, line in lines:
        if line[:1] not in " \r\n":
            raise ValueError(f'`"\\{kind}` needs a space after it')
        parts += _parts(line.removeprefix(" ")) if kind == "|" else [line.removeprefix(" ")]
    return parts


async def _read_string(stream: MacroStream, quote: str) -> str | bytes:
    if mark := await _take(stream, "\\|", "\\>"):
        return _value(await _read_lines(stream, mark))
    return _value(list(_parts(await escapes.take_quoted(stream, quote, "a string"))))


def _check_atom(text: str) -> None:
    refuse_mistakes(text)
    if found := _NOT_IN_ATOM.search(text):
        raise TokenError(f"an atom that holds {excerpt(found[0])} needs quotes", found.start())


def _write_text(text: str, table: ReadTable) -> str:
    escapes.check_text(text, text, table)
    return _quoted(str.__str__(text))


def _write_bytes(data: bytes, table: ReadTable) -> str:
    if b"%{" in data:
        raise unwritable(data, table, "it holds `%{`, so pass a str")
    return _quoted(data.decode(errors="surrogateescape"))


def _write_symbol(symbol: Symbol, table: ReadTable) -> str:
    if "%{" in _SOUND_VARIABLE.sub("_", symbol.name) or not table.reads_as(symbol.name, symbol):
        raise unwritable(symbol, table, "it needs quotes, so pass a str")
    return symbol.name


TABLE = (
    ReadTable(name="dune", check=_check_atom, strings=_STRINGS, habit=Habit(none=(), joiner="_"))
    .with_brackets("(", ")")
    .with_comment(";")
    .with_macro('"', _read_string)
    .with_writer(str, _write_text)
    .with_writer(DuneString, write_spelled)
    .with_writer(bytes, _write_bytes)
    .with_writer(Symbol, WriteShortcut(_write_symbol, unless="%"))
    .with_writer(bool, lambda value, table: "true" if value else "false")
    .with_writer(int, WriteShortcut(lambda value, table: integer_text(value)))
    .with_writer(float, WriteShortcut(lambda value, table: float.__repr__(value)))
    .with_writer(Decimal, lambda value, table: Decimal.__str__(value))
    .trusted()
)
