"""The read table: what characters and tokens mean, and how values are written."""

from __future__ import annotations

import abc
import dataclasses
import re
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, TypeAlias, TypeVar

from ..values import Tagged
from .grammar import Grammar
from .parts import (
    Build,
    Entry,
    Escape,
    MacroEntry,
    Opener,
    Settings,
    comment_or_token,
    line_comment,
    token,
)
from .stream import StreamMethods
from .tokens import Strings

Macro: TypeAlias = Callable[["MacroStream", str], Awaitable[Any]]
Write: TypeAlias = Callable[[Any, "ReadTable"], Any]
T = TypeVar("T")

# Ctrl-Z ends the files of some old editors.
_BLANKS: Mapping[str, Entry] = dict.fromkeys(" \t\n\r\f\v\x1a", "blank")
#: Does what a character with no entry does.
_SHARP_TOKEN = MacroEntry(token, terminating=False)


def _one(char: str) -> str:
    if not isinstance(char, str) or len(char) != 1:
        raise ValueError(f"expected one character, not {char!r}")
    return char


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReadTable(Settings):
    """A dialect. It is immutable: each method returns a new table.

    `ReadTable()` knows only blanks and symbols. `replace` sets these fields:

    - `name`: the dialect's name in messages.
    - `case`: `"keep"`, `"upper"` or `"lower"`, for the unescaped part of a name.
    - `fold_unicode`: used in place of `case` on text that is not ASCII.
    - `constants`: tokens that stand for a value, spelled as `case` leaves them. Each read gives
      that very object, except that lists and other containers are made anew.
    - `numbers`: a `Numbers`, its `parse` function alone, or `None` for no numbers.
    - `symbols`: makes the value of any other token; `str` keeps it as text.
    - `keywords`: whether `:name` is a `Keyword`.
    - `dotted`: whether a lone `.` makes a dotted list, even if it has a non-terminating macro.
    - `several_tails`: makes one tail of several data after a dot, or refuses with `None`.
    - `bare_tails`: whether a list may begin with its dot, so that `(. x)` is `x`.
    - `escaped_names`: has the last word on a name that holds escapes. It is given the name's
      value and its parts, which are bare and escaped by turns.
    - `tag_suffix`: a name that ends in this bare text is a tag, and reads with the next datum
      as `Tagged(name, datum)`. No other bare name may begin with it.
    - `check`: raises `ValueError` for a name that is not allowed. It sees the unescaped
      tokens that hold a control character, non-ASCII text, or one of `checked`
      anywhere but as a keyword's colon.
    - `strings`: a `Strings`.
    - `labels`: whether `dumps` writes shared structure as `#1=` and `#1#`.
    - `wire`: `wire(value, table)` gives the bytes that `encode` and `send` write, with nothing
      after them. The default is the text of `dumps` and a newline.
    - `habit`: a `Habit`, which says how records are written.

    The value of a token is remembered, so these functions must depend on the text alone.
    """

    _entries: Mapping[str, Entry] = field(default_factory=lambda: _BLANKS)
    _words: Mapping[str, Any] = field(default_factory=dict)
    _tags: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    _writers: Mapping[type, Write] = field(default_factory=dict)
    _strings_end_tokens: bool = True
    _trusted: ReadTable | None = None

    def __repr__(self) -> str:
        return f"<ReadTable {self.name}>"

    def replace(self, **fields: Any) -> ReadTable:
        """A table with other values for the named fields."""
        return dataclasses.replace(self, **fields)

    def _with(self, char: str, entry: Entry | None) -> ReadTable:
        entries = {**self._entries, _one(char): entry}
        return self.replace(
            _entries={key: value for key, value in entries.items() if value is not None},
            _words=self._words_without(char),
        )

    def _words_without(self, prefix: str) -> dict[str, object]:
        return {word: value for word, value in self._words.items() if not word.startswith(prefix)}

    def with_macro(self, char: str, macro: Macro, terminating: bool = True) -> ReadTable:
        """Run `await macro(stream, char)` where a datum could begin with `char`.

        It returns the value, or `SKIP`. A `terminating` character also ends a token. If the
        value has a method `settled`, `read_syntax` shows what that gives once the datum is whole.
        """
        return self._with(char, MacroEntry(macro, terminating))

    def with_dispatch(self, prefix: str, char: str, macro: Macro) -> ReadTable:
        """Run `await macro(stream, char)` after `prefix` and `char`, as in `#\\`.

        A macro that `prefix` already has serves for all other characters, and so does a comment.
        """
        entry = self._entries.get(_one(prefix))
        if entry is None or entry == "comment":
            entry = MacroEntry(line_comment if entry else None, terminating=bool(entry))
        elif not isinstance(entry, MacroEntry):
            raise ValueError(
                f"{prefix!r} would lose the meaning that it has; first give it a macro for the"
                f" other cases with with_macro, or call without_macro({prefix!r})"
            )
        entry = entry._replace(dispatch={**entry.dispatch, _one(char): macro})
        return self._with(prefix, entry).replace(_words=self._words_without(prefix + char))

    def with_word(self, word: str, value: object) -> ReadTable:
        """Read the token `word`, such as `#t`, as `value`, without running a macro."""
        entry = self._entries.get(word[:1])
        if not isinstance(entry, MacroEntry) or entry.terminating or not word.isascii():
            raise ValueError(f"{word!r} is not ASCII that begins with a non-terminating macro")
        return self.replace(_words={**self._words, word: value})

    def with_brackets(self, opener: str, closer: str, build: Build | None = None) -> ReadTable:
        """Read the data between `opener` and `closer` as `build(items)`, or else as a list.

        A `ValueError` from `build` is reported as a `ReadError` at the opener.
        """
        entry = Opener(closer, None if build is list else build)
        return self._with(closer, "closer")._with(opener, entry)

    def with_blanks(self, chars: Iterable[str]) -> ReadTable:
        """Skip each of `chars` between data."""
        table = self
        for char in chars:
            table = table._with(char, "blank")
        return table

    def with_comment(self, char: str, *, first_on_line: bool = False) -> ReadTable:
        """Skip from `char`, which is one ASCII character or two, to the end of its line.

        Two characters, such as `//`, begin a comment only where a datum could begin. With
        `first_on_line`, one does so only where spaces and tabs alone precede it on its line.
        Anywhere else they are part of a token.
        """
        if not char.isascii():
            raise ValueError(f"{char!r} is not ASCII; give it a macro that returns SKIP")
        if len(char) == 2 and not first_on_line:
            first, second = char[0], char[1]
            if self._entries.get(first) == "comment":
                return self
            table = self if first in self._entries else self.with_macro(first, token, False)
            return table.with_dispatch(first, second, line_comment)
        if len(char) != 1:
            raise ValueError(
                f"a comment begins with one character, or two without first_on_line; for {char!r},"
                " use with_macro and a macro that returns SKIP"
            )
        return self._with(char, MacroEntry(comment_or_token, False) if first_on_line else "comment")

    def with_strings(self, strings: Strings, *, terminating: bool = True) -> ReadTable:
        """Read text between double quotes by the rules of `strings`.

        Unless it is `terminating`, a quote inside a token is part of that token.
        """
        return self._with('"', "string").replace(strings=strings, _strings_end_tokens=terminating)

    def with_escape(self, char: str, read: Macro, *, unless: str | None = None) -> ReadTable:
        """Let `char` quote part of a name, as `|` does; `await read(stream, char)` gives it.

        After the start of a token that matches the pattern `unless`, `char` is ordinary.
        """
        return self._with(char, Escape(read, None if unless is None else re.compile(unless)))

    def without_macro(self, char: str) -> ReadTable:
        """Take any meaning from `char`: white space is then a blank, all else part of a token."""
        return self._with(char, _BLANKS.get(char))

    def with_tag(self, name: str, build: Callable[[Any], Any]) -> ReadTable:
        """Read what would be `Tagged(name, value)` as `build(value)`.

        In a dialect that has no tags, it is written `#name value`, unless a macro of the user's
        reads that. A `ValueError` from `build` is reported as a `ReadError` at the tag.
        """
        table = self.replace(_tags={**self._tags, name: build})
        has_tags = Tagged in self._writers or self.tag_suffix  # one that reads them writes them
        is_name = isinstance(name, str) and name
        return table._with_sharp_tags(name[0]) if is_name and not has_tags else table

    def _with_sharp_tags(self, initial: str) -> ReadTable:
        """Look for a tag's name after `#` and `initial`, if only the dialect's macros read that."""
        entry = self._entries.get("#", _SHARP_TOKEN)
        given = self._trusted._entries.get("#", _SHARP_TOKEN) if self._trusted else _SHARP_TOKEN
        if not (isinstance(entry, MacroEntry) and isinstance(given, MacroEntry)):
            return self
        if entry.dispatch.get(initial, entry.macro) is not given.dispatch.get(initial, given.macro):
            return self
        entry = entry._replace(dispatch={**entry.dispatch, initial: partial(_sharp_tag, entry)})
        return self.replace(_entries={**self._entries, "#": entry})

    def with_writer(self, kind: type, write: Write) -> ReadTable:
        """Let `dumps` write a `kind` as `write(value, table)`: its text, or a `Form`."""
        return self.replace(_writers={**self._writers, kind: write})

    def trusted(self) -> ReadTable:
        """This table, with the promise that its writers agree with how it reads.

        Without it, `dumps` reads back any text that a change to the table could affect, and
        refuses a value that would not come back the same.
        """
        return self.replace(_trusted=self.replace(_trusted=None))

    def reads_as(self, text: str, value: object) -> bool:
        """Whether `text` is one bare token, with no macro or escape, that reads as `value`."""
        return self._grammar.reads_as(text, value)

    @cached_property
    def _grammar(self) -> Grammar:
        return Grammar(
            self, self._entries, self._words, self._tags, self._writers, self._strings_end_tokens
        )


class MacroStream(StreamMethods):
    """The input as one call of a reader macro sees it. A frame's end looks like `EOF`."""

    __slots__ = ()

    @property
    @abc.abstractmethod
    def table(self) -> ReadTable:
        """The table in use. Set it to read the rest of the source by another."""

    @table.setter
    @abc.abstractmethod
    def table(self, table: ReadTable) -> None: ...


async def _sharp_tag(otherwise: MacroEntry, stream: MacroStream, initial: str) -> object:
    """Read `#name value` if the table has that tag, and any other text as `otherwise` does."""
    name = initial + await stream.read_token()
    if name in stream.table._tags:
        return Tagged(name, await stream.read())
    macro = otherwise.dispatch.get(initial)
    for char in reversed(name[1:] if macro else name):
        stream.ungetc(char)
    return await (macro(stream, initial) if macro else (otherwise.macro or token)(stream, "#"))


def grammar_of(table: ReadTable) -> Grammar:
    """The compiled form of `table`, made once."""
    return table._grammar


def trusted_base(table: ReadTable) -> ReadTable | None:
    """`table` as it was when `trusted` was last called, if that ever was."""
    return table._trusted


def derived(table: ReadTable, make: Callable[[ReadTable], T]) -> T:
    """`make(table)`, made once and kept for as long as the table lives."""
    made: T | None = table._grammar.made.get(make)
    return table._grammar.remembered(make, lambda: make(table)) if made is None else made


def ending_at(table: ReadTable, closer: str) -> ReadTable:
    """`table`, or one like it in which `closer` ends a token and stops the scanner."""
    entry = table._entries.get(_one(closer))
    if entry == "closer" or (isinstance(entry, MacroEntry) and entry.terminating):
        return table
    return table._grammar.remembered(closer, lambda: table._with(closer, "closer"))
