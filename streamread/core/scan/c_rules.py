"""Spells a grammar out as the byte tables and flags that the C scanner runs on.

Whatever these tables do not settle, C hands to `Grammar.atom` or `Grammar.string`.
"""

import functools
import inspect
from collections.abc import Iterator
from typing import NamedTuple

from ..extension import C
from ..limits import DEFAULT_LIMITS
from ..positions import Span, Syntax
from ..signals import EOF, SKIP, WANT_DATUM, Stop
from ..table.grammar import DOT, SHAREABLE, Kind, fresh
from ..table.parts import Escape, MacroEntry
from ..table.read_table import Macro, ReadTable, grammar_of
from ..table.shortcuts import (
    Brackets,
    BuildShortcut,
    Counted,
    Quote,
    Shortcut,
    TagName,
    take_shortcut,
)
from ..table.tokens import Numbers, Pairs, Strings
from ..values import DottedList, Keyword, Symbol, Tagged, Vector

# The numbers here are those of c/rules.h.
_UNUSUAL, _STARTS_NUMBER, _NOT_IN_NUMBER, _MARKS_EXPONENT, _MARKS_TAG = 1, 2, 4, 8, 16
_AS_LIST, _AS_VECTOR, _AS_PAIRS, _AS_SET, _BY_CALL = range(5)
_AS_COUNTED, _AS_QUOTE, _AS_SHORTCUT, _AS_COROUTINE = range(5, 9)
_NAME_MAKERS = (Symbol, str, str.encode)
# No opener is beyond ASCII, so those slots of the tables describe signs of one character, signs
# of two, and a macro that is running.
_MACRO_SLOTS, _DISPATCH_SLOTS, _COROUTINE_SLOT = range(128, 160), range(160, 255), 255
_IN_WORD = (Kind.PLAIN, Kind.LEADING, Kind.ESCAPING, Kind.MACRO)
_DECIMAL_BYTE, _NO_ESCAPE = 0xFE, 0xFF
_SHARED = SHAREABLE | {TagName, Stop}
_CHARS = [chr(code) for code in range(256)]


def _traits(char: str, table: ReadTable) -> int:
    """What `char` tells of a token that holds it. C makes a name of one that none objects to."""
    unusual = table.symbols not in _NAME_MAKERS or not char.isascii()
    unusual |= table.check is not None and grammar_of(table).needs_check(char)
    numbers = table.numbers or Numbers(str, starts="")
    starts = numbers.starts is None or char in numbers.starts
    outside = numbers.alphabet is not None and char not in numbers.alphabet
    traits = _UNUSUAL * unusual | _STARTS_NUMBER * starts | _NOT_IN_NUMBER * outside
    return traits | _MARKS_TAG * (char in table.tag_suffix)


def _escape(char: str, strings: Strings) -> int:
    """The ASCII character that a backslash and `char` stand for, or how else C reads them."""
    if strings.decimal_bytes and strings.escapes is not None and char in "012":
        return _DECIMAL_BYTE
    meaning = (strings.escapes or {}).get(char, "")
    dropped = strings.unknown == "drop" and not strings.long_escapes and not strings.finish
    if dropped and char not in (strings.escapes or {}):
        meaning = char
    return ord(meaning) if len(meaning) == 1 and (char + meaning).isascii() else _NO_ESCAPE


def _promised_kind(build: object) -> type | None:
    return build.kind if type(build) is BuildShortcut else None


def _tag_row(build: object) -> tuple[object, object, object]:
    """A tag's builder; then what C needs in order to make a `datetime`, or a `UUID`, without it."""
    if (kind := _promised_kind(build)) is None:
        return build, None, None
    from datetime import datetime
    from uuid import UUID, SafeUUID

    # C fills in a UUID by itself, but only while those are all its attributes.
    fills = kind is UUID and set(UUID.__slots__) == {"int", "is_safe", "__weakref__"}
    uuid = (UUID, "int", "is_safe", SafeUUID.unknown) if fills else None
    return build, datetime.fromisoformat if kind is datetime else None, uuid


def _shape(build: object) -> int:
    if build is None:
        return _AS_LIST
    if _promised_kind(build) is frozenset:
        return _AS_SET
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
        shape = _AS_SET if _promised_kind(build) is frozenset else _BY_CALL
        return _Construct(shape, lambda items: grammar.built(build(items)), closer)
    if type(macro) is Counted:
        return _Construct(_AS_COUNTED)
    if grammar.kinds[last] not in _IN_WORD:
        return None
    if type(macro) is Shortcut:
        closer = last if macro.enclosed else 0
        return _Construct(_AS_SHORTCUT, None, closer)
    return _Construct(_AS_QUOTE, macro.head) if type(macro) is Quote else None


def _constructs(table: ReadTable) -> tuple[list[_Construct], bytes]:
    """What each opener and slot stands for; and for each two bytes, their macro's slot or 0."""
    grammar = grammar_of(table)
    constructs, slots = [_Construct()] * 256, bytearray(128 * 256)
    constructs[_COROUTINE_SLOT] = _Construct(_AS_COROUTINE)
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


def _runnable(macro: Macro | None) -> Macro | None:
    """The async function behind `macro`; or `None`, which leaves any other to the parser."""
    while type(macro) is Shortcut or type(macro) is Counted:
        macro = macro.macro
    is_async = inspect.iscoroutinefunction(macro) or inspect.iscoroutinefunction(
        type(macro).__call__
    )
    return macro if is_async else None


def _macro_row(entry: object) -> tuple[object, ...] | None:
    """A character's own macro; then, if it dispatches, that of each second byte or `...`."""
    if not isinstance(entry, MacroEntry):
        return None
    seconds = _CHARS[:128] if entry.dispatch else []
    row = (_runnable(entry.dispatch[char]) if char in entry.dispatch else ... for char in seconds)
    return _runnable(entry.macro), *row


def c_rules(table: ReadTable) -> object:
    """The `Rules` for `table`."""
    grammar, strings, numbers = grammar_of(table), table.strings, table.numbers or Numbers(str)
    integers, decimals, exponents = grammar.promises
    constructs, slots = _constructs(table)
    shapes, builders, closers = zip(*constructs, strict=True)
    # C looks a keyword up without its colon. A false alarm only sends a token to Python.
    special = {*table.constants, *(text.removeprefix(":") for text in table.constants)}
    if table.dotted and _traits(".", table) != _STARTS_NUMBER:
        special.add(".")
    counts = {count for count in numbers.padding or () if 0 < count < 16}
    tag_tokens: dict[bytes, TagName] = {}
    return C.Rules(
        # For each byte:
        kinds=grammar.kinds,
        inner_kinds=grammar.inner_kinds,
        traits=bytes(_traits(c, table) | _MARKS_EXPONENT * (c in exponents) for c in _CHARS),
        folded="".join(map(grammar.fold, _CHARS[:128])).encode().ljust(256, b"\0"),
        escapes=bytes(_escape(char, strings) for char in _CHARS),
        macros=tuple(_macro_row(grammar.entries.get(char)) for char in _CHARS[:128]),
        # For each two bytes, the slot of their sign; and for each opener or slot:
        slots=slots,
        closers=bytes(closers),
        shapes=bytes(shapes),
        builders=builders,
        # Tokens. A word comes with its value, and whether all reads may share that.
        integers=integers,
        decimals=decimals,
        decimal_type=numbers.decimal_type,
        padding=-1 if numbers.padding is None else sum(1 << count for count in counts),
        names=_NAME_MAKERS.index(table.symbols) if table.symbols in _NAME_MAKERS else 0,
        keywords=table.keywords,
        constants=frozenset(special),
        words=tuple((w, value, type(value) in _SHARED) for w, value in grammar.scanned_words),
        shareable=_SHARED,
        # Tags, by their names, and by the tokens that have been met:
        tags={name: _tag_row(build) for name, build in grammar.tags.items()},
        tag_tokens=tag_tokens,
        # Strings:
        backslashes=strings.escapes is not None,
        doubled=strings.doubled,
        folds_newlines=strings.fold_newlines,
        as_bytes=strings.as_bytes,
        # What Python is asked to do:
        atom=grammar.atom,
        shortcut=functools.partial(take_shortcut, table, tag_tokens),
        string=grammar.string,
        fresh=fresh,
        built=grammar.built if grammar.tags else None,
        # The limits of `read_whole`:
        max_depth=DEFAULT_LIMITS.max_depth,
        max_bytes=DEFAULT_LIMITS.max_datum_bytes,
        max_number_length=DEFAULT_LIMITS.max_number_length,
        # The objects and classes that C must know. Some come with the slots that it fills in.
        stops=tuple(Stop),
        skip=SKIP,
        eof=EOF,
        dot_symbol=DOT,
        wants_datum=WANT_DATUM,
        symbol=Symbol,
        keyword=Keyword,
        tag_name=TagName,
        span=Span,
        vector=(Vector, "items"),
        dotted=(DottedList, "items", "tail"),
        tagged=(Tagged, "tag", "value"),
        syntax=(Syntax, "value", "span", "children"),
    )
