"""Macros whose meaning is known ahead, so that the C scanner can read their text by itself.

Each is an ordinary macro too. That is what runs whenever the scanner is in doubt.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from ..interrupts import raise_any_interrupt
from ..signals import NEED_DATA, Signal, Stop
from ..values import Symbol, Tagged
from .parts import Build, Escape, MacroEntry
from .read_table import Macro, MacroStream, ReadTable, grammar_of

_MOST_TAG_TOKENS = 256


@dataclass(frozen=True)
class Quote:
    """The macro for a sign such as `'`: it reads one datum as `[head, datum]`."""

    head: Symbol

    async def __call__(self, stream: MacroStream, char: str) -> list[Any]:
        """The quoted datum."""
        return [self.head, await stream.read()]


@dataclass(frozen=True)
class Brackets:
    """The macro for an opener such as `#(`: it reads the data up to `closer` as `build(items)`."""

    closer: str
    build: Build

    async def __call__(self, stream: MacroStream, char: str) -> object:
        """The value of the items."""
        return self.build(await stream.read_until(self.closer))


@dataclass(frozen=True)
class Shortcut:
    """`macro`, and a promise that `parse(text, table)` gives the same for a plain token.

    `text` is what follows the macro's characters, such as the `ff` of `#xff`. `parse` returns
    the value, or `Tagged(tag, NEED_DATA)` if the next datum is that tag's value, or `None` to
    leave the token to `macro`. It may or may not be called, and its answer may be remembered.
    With `enclosed`, `text` runs up to the macro's own character, as in `|a b|`; such a
    shortcut also serves `with_escape`.
    """

    macro: Macro
    parse: Callable[[str, ReadTable], Any]
    enclosed: bool = False

    def __call__(self, stream: MacroStream, char: str) -> Awaitable[Any]:
        """What `macro` does."""
        return self.macro(stream, char)


@dataclass(frozen=True)
class Counted:
    """`macro`, for a digit, and a promise about text such as `3:abc`.

    Where a length with no leading zero and a colon are followed by that many bytes, `macro`
    gives those bytes.
    """

    macro: Macro

    def __call__(self, stream: MacroStream, char: str) -> Awaitable[Any]:
        """What `macro` does."""
        return self.macro(stream, char)


@dataclass(frozen=True)
class BuildShortcut:
    """The builder `build`, and a promise that it gives the obvious `kind` for the usual data.

    For brackets, `kind` is `frozenset`: the set of the items, if they are distinct names, strings
    or integers of 64 bits. For a tag, it is `datetime`, for a string in the full form of RFC 3339,
    or `UUID`, for a string of 32 hex digits and four hyphens.
    """

    build: Callable[[Any], object]
    kind: type

    def __call__(self, datum: object) -> object:
        """What `build` gives."""
        return self.build(datum)


class TagName(str):
    """Tells the scanner that a token was a tag, which waits for its datum."""

    __slots__ = ()


def macro_for(entry: MacroEntry, text: str) -> tuple[Macro | None, str]:
    """The macro that `text` calls, given its first character's entry; and the rest of `text`."""
    if text[1:2] in entry.dispatch:
        return entry.dispatch[text[1]], text[2:]
    return entry.macro, text[1:]


def _escaped_name(table: ReadTable, token: str) -> object:
    grammar = grammar_of(table)
    char, escape = next((c, e) for c in token if isinstance(e := grammar.entries.get(c), Escape))
    assert isinstance(escape.read, Shortcut)
    parts = token.split(char)
    if escape.unless and escape.unless.fullmatch(parts[0]):
        return None
    parts[::2] = map(grammar.fold, parts[::2])
    parts[1::2] = (escape.read.parse(part, table) for part in parts[1::2])
    return None if None in parts else grammar.escaped_name(parts)


def take_shortcut(
    table: ReadTable, tag_tokens: dict[bytes, TagName], token: bytes, max_number_length: int
) -> object:
    """The value or `TagName` of a token that has a `Shortcut`; or else `Stop.OTHER`.

    A tag is also noted in `tag_tokens`, since many are too long for the scanner's own cache.
    """
    if len(token) > max_number_length:
        return Stop.OTHER
    try:
        text = token.decode()
        if isinstance(entry := grammar_of(table).entries.get(text[0]), MacroEntry):
            shortcut, text = macro_for(entry, text)
            assert isinstance(shortcut, Shortcut)
            value = shortcut.parse(text[:-1] if shortcut.enclosed else text, table)
        else:
            value = _escaped_name(table, text)
    except ValueError as failure:  # the macro will find it again, and say where
        raise_any_interrupt(failure)
        return Stop.OTHER
    if type(value) is not Tagged:
        return Stop.OTHER if value is None or type(value) is Signal else value
    if value.value is not NEED_DATA:
        return Stop.OTHER
    tag = TagName(value.tag)
    return tag_tokens.setdefault(token, tag) if len(tag_tokens) < _MOST_TAG_TOKENS else tag


async def resume_tag(stream: MacroStream, tag: str) -> Tagged:
    """What is left to do for a tag whose token the scanner has read."""
    return Tagged(str(tag), await stream.read())
