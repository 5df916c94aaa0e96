"""Spells a grammar out as the byte tables and flags that the C scanner runs on.

Whatever these tables do not settle, C hands to `Grammar.atom` or `Grammar.string`.
"""

from typing import Any

from .extension import C
from .grammar import SHAREABLE, Grammar
from .signals import Stop
from .table import MacroEntry, ReadTable
from .tokens import Numbers, Pairs, Strings
from .values import DottedList, Keyword, Symbol, Vector

# The numbers here are those of c/rules.h.
_UNUSUAL, _STARTS_NUMBER, _NOT_IN_NUMBER, _MARKS_EXPONENT = 1, 2, 4, 8
_AS_LIST, _AS_VECTOR, _AS_PAIRS, _BY_CALL, _AS_QUOTE = range(5)
_NO_ESCAPE = 0xFF
_CHARS = [chr(code) for code in range(256)]


def _traits(char: str, table: ReadTable) -> int:
    """What `char` tells of a token that holds it. C makes a name of one that none objects to."""
    unusual = table.symbols is not Symbol or not char.isascii()
    unusual |= table.check is not None and table._unusual.match(char) is not None
    numbers = table.numbers or Numbers(str, starts="")
    starts = numbers.starts is None or char in numbers.starts
    outside = numbers.alphabet is not None and char not in numbers.alphabet
    return _UNUSUAL * unusual | _STARTS_NUMBER * starts | _NOT_IN_NUMBER * outside


def _escape(char: str, strings: Strings) -> int:
    """The ASCII character that a backslash and `char` stand for."""
    meaning = (strings.escapes or {}).get(char, "")
    dropped = strings.unknown == "drop" and not strings.long_escapes and not strings.finish
    if dropped and char not in (strings.escapes or {}):
        meaning = char
    return ord(meaning) if len(meaning) == 1 and (char + meaning).isascii() else _NO_ESCAPE


def _shape(build: object) -> int:
    if build is None:
        return _AS_LIST
    return _AS_VECTOR if build is Vector else _AS_PAIRS if type(build) is Pairs else _BY_CALL


def c_rules(grammar: Grammar) -> Any:
    """The `Rules` for `grammar`."""
    table, strings = grammar.table, grammar.table.strings
    integers, decimals, exponents = grammar.promises
    brackets = [grammar.brackets.get(byte, (0, None)) for byte in range(256)]
    shapes = [_shape(build) for _, build in brackets]
    builders: list[object] = [build for _, build in brackets]
    for char, entry in table._entries.items():
        alone = char.isascii() and not any(word.startswith(char) for word in table._words)
        if alone and isinstance(entry, MacroEntry) and entry.head and not entry.dispatch:
            shapes[ord(char)], builders[ord(char)] = _AS_QUOTE, entry.head
    # C looks a keyword up without its colon. A false alarm only sends a token to Python.
    special = {*table.constants, *(text.removeprefix(":") for text in table.constants)}
    if table.dotted and _traits(".", table) != _STARTS_NUMBER:
        special.add(".")
    return C.Rules(
        grammar.kinds,
        bytes(_traits(char, table) | _MARKS_EXPONENT * (char in exponents) for char in _CHARS),
        "".join(map(table._fold, _CHARS[:128])).encode().ljust(256, b"\0"),
        bytes(closer for closer, _ in brackets),
        bytes(shapes),
        bytes(_escape(char, strings) for char in _CHARS),
        integers,
        decimals,
        strings.escapes is not None,
        strings.doubled,
        strings.fold_newlines,
        table.keywords,
        tuple(builders),
        tuple(grammar.words),
        frozenset(special),
        SHAREABLE,
        tuple(Stop),
        grammar.atom,
        grammar.string,
        Symbol,
        Keyword,
        DottedList,
    )
