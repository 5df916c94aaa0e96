"""The writers that a table has until it is given others."""

import math
from collections.abc import Iterable

from ..table.parts import Opener
from ..table.read_table import ReadTable, Write, grammar_of
from ..values import DottedList, Keyword, Symbol
from .forms import Form, WriteShortcut, integer_text, unwritable


class _Verbatim(str):
    """Text that goes out as it is."""


def _checked(text: str, value: object, table: ReadTable) -> str:
    if not table.reads_as(text, value):
        raise unwritable(value, table)
    return text


def _write_int(value: int, table: ReadTable) -> str:
    text = integer_text(value)
    return text if table.numbers and table.numbers.integers else _checked(text, int(value), table)


def _write_float(value: float, table: ReadTable) -> str:
    text = float.__repr__(value)
    if math.isfinite(value) and table.numbers and table.numbers.decimals and "e" not in text:
        return text
    return _checked(text, float(value), table)


def _write_constant(value: bool | None, table: ReadTable) -> str:
    for text, meaning in (*grammar_of(table).words.items(), *table.constants.items()):
        if meaning is value:
            return text
    raise unwritable(value, table)


def _write_string(value: str, table: ReadTable) -> str:
    strings = table.strings
    if grammar_of(table).entries.get('"') != "string":
        return _checked(value, value, table)  # a table may keep its tokens as text
    escapes = {
        ord(char): "\\" + letter
        for letter, char in (strings.escapes or {}).items()
        if len(char) == 1
    }
    if strings.doubled:
        escapes[ord('"')] = '""'
    elif strings.escapes is not None and strings.unknown == "drop":
        escapes |= {ord('"'): '\\"', ord("\\"): "\\\\"}
    body = value.translate(escapes)
    try:
        body.encode()
        if ('"' not in value or ord('"') in escapes) and strings.unescape(body) == value:
            return f'"{body}"'
    except ValueError:
        pass
    raise unwritable(value, table)


def _list_brackets(table: ReadTable) -> tuple[str, str] | None:
    for char, entry in grammar_of(table).entries.items():
        if isinstance(entry, Opener) and entry.build is None:
            return char, entry.closer
    return None


def _write_list(value: Iterable[object], table: ReadTable) -> Form:
    if (brackets := _list_brackets(table)) is None:
        raise unwritable(value, table, "it has no brackets for lists")
    return Form(brackets[0], value, brackets[1])


def _write_dotted(value: DottedList, table: ReadTable) -> Form:
    if not table.dotted or not value.items:
        raise unwritable(value, table)
    return _write_list([*value.items, _Verbatim("."), value.tail], table)


def _escapes_singly(table: ReadTable) -> bool:
    """Whether `_write_string` treats each character alike, whatever stands beside it."""
    strings = table.strings
    if grammar_of(table).entries.get('"') != "string":
        return False
    if strings.escapes is None:
        return True
    if not all(map(str.isascii, strings.escapes.values())):
        return False
    escapes_backslash = "\\" in strings.escapes.values() or (
        strings.unknown == "drop" and not strings.doubled
    )
    return escapes_backslash and (strings.finish is None or strings.unknown != "drop")


def default_writers(table: ReadTable) -> dict[type, Write]:
    """The writers by type, each as a shortcut if that is sure to be right for `table`."""
    numbers, brackets = table.numbers, _list_brackets(table)

    def promising(sure: object, write: Write, *around: str) -> Write:
        return WriteShortcut(write, *around) if sure else write

    return {
        _Verbatim: lambda text, table: str(text),
        Symbol: WriteShortcut(lambda symbol, table: _checked(symbol.name, symbol, table)),
        Keyword: WriteShortcut(lambda keyword, table: _checked(str(keyword), keyword, table), ":"),
        bool: _write_constant,
        type(None): _write_constant,
        int: promising(numbers and numbers.integers, _write_int),
        float: promising(numbers and numbers.decimals, _write_float),
        str: promising(_escapes_singly(table), _write_string, '"', '"'),
        list: promising(brackets, _write_list, *brackets or ()),
        DottedList: promising(brackets and table.dotted, _write_dotted, *brackets or ()),
    }
