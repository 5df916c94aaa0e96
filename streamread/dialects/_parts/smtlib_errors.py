"""The `(error "...")` of z3 and cvc5, whose message is not quoted as SMT-LIB says.

z3 puts a backslash before each quote, and cvc5 copies the bad command as it is. Read as a string,
such a message ends too soon or never, and every later reply is spoiled. So where a line begins
as one of those errors does, the one string that follows is read by that solver's rule.

A table has no place for a macro on a whole name, so there is one on the `e` of `error`. As a
shortcut, it costs another name only a call the first time that it is seen.
"""

import functools
from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias

from ...core import EOF, MacroStream, ReadTable, Shortcut

_ReadMessage: TypeAlias = Callable[[MacroStream], Awaitable[str]]


def _push_back(stream: MacroStream, text: str) -> None:
    for char in reversed(text):
        stream.ungetc(char)


async def _z3_message(stream: MacroStream) -> str:
    """It ends at the first quote that is neither after a backslash nor doubled."""
    parts = []
    while True:
        parts.append(await stream.take_until('"'))
        if await stream.getc() is EOF:
            raise stream.incomplete("a string")
        if parts[-1].endswith("\\"):
            parts[-1] = parts[-1][:-1]
        elif await stream.peek() == '"':
            await stream.getc()
        else:
            return '"'.join(parts)


async def _cvc5_message(stream: MacroStream) -> str:
    """It ends with the first line that ends in `")`, where that quote has no partner."""
    lines: list[str] = []
    while True:
        line = await stream.take_until("\r\n")
        text, _, after = line.rpartition('"')
        if after.rstrip(" \t") == ")" and line.count('"') % 2:
            _push_back(stream, after)
            return ("".join(lines) + text).replace('""', '"')
        if (line_end := await stream.getc()) is EOF:
            raise stream.incomplete("a string")
        lines.append(line + line_end)


_RULES: dict[str, _ReadMessage] = {' "line ': _z3_message, ' "Parse Error: ': _cvc5_message}


async def _comes_next(stream: MacroStream, text: str) -> bool:
    """This takes nothing, and looks no further than the first difference."""
    count = 0
    while count < len(text) and await stream.peek() == text[count]:
        await stream.getc()
        count += 1
    _push_back(stream, text[:count])
    return count == len(text)


@functools.lru_cache(maxsize=16)
def _for_one_message(table: ReadTable, rule: _ReadMessage) -> ReadTable:
    async def read(stream: MacroStream, quote: str) -> str:
        stream.table = table
        return await rule(stream)

    return table.with_macro('"', read)


async def _read_name(stream: MacroStream, letter: str) -> Any:
    stream.ungetc(letter)
    name = await stream.read_atom()
    if str(name) == "error" and stream.position.column == len("(error "):
        for opening, rule in _RULES.items():
            if not stream.starts_line and await _comes_next(stream, opening):
                stream.table = _for_one_message(stream.table, rule)
    return name


@functools.lru_cache(maxsize=16)
def without_errors(table: ReadTable) -> ReadTable:
    """`table` with no macro on `e`, so that `reads_as` can judge a name that begins with it."""
    return table.without_macro("e")


def _other_name(rest: str, table: ReadTable) -> Any:
    """The name that begins with `e`, unless the table may have more to say about it."""
    is_plain = table.case == "keep" and not (table.constants or table.checked or table.tag_suffix)
    if is_plain and rest != "rror" and rest.isascii() and rest.isprintable():
        return table.symbols("e" + rest)
    return None


def with_errors(table: ReadTable) -> ReadTable:
    """`table`, reading the solvers' errors."""
    return table.with_macro("e", Shortcut(_read_name, _other_name), terminating=False)
