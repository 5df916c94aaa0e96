"""Spells a grammar out as the byte tables and flags that the C scanner runs on.

Whatever these tables do not settle, C hands to `Grammar.atom` or `Grammar.string`.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..extension import C
from ..signals import SKIP, Stop
from ..table.grammar import SHAREABLE, Kind, fresh
from ..table.parts import Escape, MacroEntry
from ..table.read_table import Macro, ReadTable, grammar_of
from ..table.shortcuts import Brackets, Quote, Shortcut, TagName, tag_value, take_shortcut
from ..table.tokens import Numbers, Pairs, Strings
from ..values import DottedList, Keyword, Symbol, Vector

# The numbers here are those of c/rules.h.
_UNUSUAL, _STARTS_NUMBER, _NOT_IN_NUMBER, _MARKS_EXPONENT = 1, 2, 4, 8
_AS_LIST, _AS_VECTOR, _AS_PAIRS, _BY_CALL, _AS_QUOTE, _AS_SHORTCUT = range(6)
#: No opener is beyond ASCII, so those places in the tables go to macros on one and two characters.
_MACRO_SLOTS, _DISPATCH_SLOTS = range(128, 160), range(160, 256)
_IN_WORD = (Kind.PLAIN, Kind.LEADING, Kind.ESCAPING, Kind.MACRO)
_NO_ESCAPE = 0xFF
_CHARS = [chr(code) for code in range(256)]


def _traits(char: str, table: ReadTable) -> int:
    """What `char` tells of a token that holds it. C makes a name of one that none objects to."""
    unusual = table.symbols is not Symbol or not char.isascii()
    unusual |= table.check is not None and grammar_of(table).needs_check(char)
    unusual |= char in table.tag_suffix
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


class _Construct(NamedTuple):
    """How C makes a value of what a bracket or a macro opens."""

    shape: int = _AS_LIST
    builder: object = None
    closer: int = 0


def _construct(table: ReadTable, macro: Macro | None, last: int) -> _Construct | None:
    """For a macro whose text ends in the byte `last`. The hint must see that text as it is."""
    grammar = grammar_of(table)
    if type(macro) is Brackets:
        closer, build = grammar.brackets.get(last, (0,))[0], macro.build
        if chr(closer) != macro.closer or grammar.kinds[closer] != Kind.CLOSE:
            return None
        if build is Vector:
            return _Construct(_AS_VECTOR, Vector, closer)
        return _Construct(_BY_CALL, lambda items: grammar.built(build(items)), closer)
    if grammar.kinds[last] not in _IN_WORD:
        return None
    if type(macro) is Shortcut:
        closer = last if macro.enclosed else 0
        return _Construct(_AS_SHORTCUT, functools.partial(tag_value, table), closer)
    return _Construct(_AS_QUOTE, macro.head) if type(macro) is Quote else None


def _constructs(table: ReadTable) -> tuple[list[_Construct], bytes]:
    """What each opener and slot stands for; and for each two bytes, their macro's slot or 0."""
    grammar = grammar_of(table)
    constructs, slots = [_Construct()] * 256, bytearray(128 * 256)
    for opener, (closer, build) in grammar.brackets.items():
        constructs[opener] = _Construct(_shape(build), build, closer)

    def place(macro: Macro | None, last: str, free: Iterator[int]) -> int:
        construct = _construct(table, macro, ord(last))
        if construct and (slot := next(free, 0)):
            constructs[slot] = construct
            return slot
        return 0

    free, free_for_dispatch = iter(_MACRO_SLOTS), iter(_DISPATCH_SLOTS)
    for char, entry in grammar.entries.items():
        if isinstance(entry, Escape) and type(entry.read) is Shortcut and entry.read.enclosed:
            entry = MacroEntry(entry.read, terminating=False)
        if char.isascii() and isinstance(entry, MacroEntry):
            row = ord(char) * 256
            slots[row : row + 256] = bytes([place(entry.macro, char, free)]) * 256
            for second, macro in entry.dispatch.items():
                slot = place(macro, second, free_for_dispatch) if second.isascii() else 0
                slots[row + second.encode()[0]] = slot
    return constructs, bytes(slots)


def c_rules(table: ReadTable) -> Any:
    """The `Rules` for `grammar`."""
    grammar, strings = grammar_of(table), table.strings
    integers, decimals, exponents = grammar.promises
    constructs, slots = _constructs(table)
    padding = table.numbers.padding if table.numbers else None
    shapes, builders, closers = zip(*constructs, strict=True)
    # C looks a keyword up without its colon. A false alarm only sends a token to Python.
    special = {*table.constants, *(text.removeprefix(":") for text in table.constants)}
    if table.dotted and _traits(".", table) != _STARTS_NUMBER:
        special.add(".")
    return C.Rules(
        grammar.kinds,
        bytes(_traits(char, table) | _MARKS_EXPONENT * (char in exponents) for char in _CHARS),
        "".join(map(grammar.fold, _CHARS[:128])).encode().ljust(256, b"\0"),
        bytes(closers),
        bytes(shapes),
        bytes(_escape(char, strings) for char in _CHARS),
        slots,
        integers,
        decimals,
        strings.escapes is not None,
        strings.doubled,
        strings.fold_newlines,
        table.keywords,
        builders,
        tuple(grammar.scanned_words),
        frozenset(special),
        SHAREABLE | {TagName, Stop},
        tuple(Stop),
        SKIP,
        grammar.atom,
        functools.partial(take_shortcut, table),
        grammar.string,
        Symbol,
        Keyword,
        DottedList,
        TagName,
        grammar.inner_kinds,
        strings.as_bytes,
        -1 if padding is None else sum(1 << count for count in {*padding} if 0 < count < 16),
        fresh,
    )
