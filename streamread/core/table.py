"""The read table: what characters and tokens mean, and how values are written."""

from __future__ import annotations

import copy
import dataclasses
import re
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .errors import OverLimit
from .limits import DEFAULT_LIMITS
from .signals import Stop
from .tokens import Numbers, Strings
from .values import Keyword, Symbol, Tagged

if TYPE_CHECKING:
    from .macros import MacroStream

Macro: TypeAlias = Callable[["MacroStream", str], Awaitable[Any]]
Build: TypeAlias = Callable[[list[Any]], Any]
Write: TypeAlias = Callable[[Any, "ReadTable"], Any]


@dataclass(frozen=True)
class Opener:
    """Begins a list. With no `build`, the value is the list itself, and it may be dotted."""

    closer: str
    build: Build | None


@dataclass(frozen=True)
class MacroEntry:
    """Runs the macro that `dispatch` has for the next character, or else `macro`."""

    macro: Macro | None
    terminating: bool
    dispatch: Mapping[str, Macro] = field(default_factory=dict)


@dataclass(frozen=True)
class Escape:
    """Quotes part of a symbol's name; `read` returns that part."""

    read: Macro
    unless: re.Pattern[str] | None = None


Entry: TypeAlias = Opener | MacroEntry | Escape | Literal["blank", "closer", "comment", "string"]

# Ctrl-Z ends the files of some old editors.
_BLANKS: Mapping[str, Entry] = dict.fromkeys(" \t\n\r\f\v\x1a", "blank")
_CASES: Mapping[str, Callable[[str], str]] = {"keep": str, "upper": str.upper, "lower": str.lower}


def _one(char: str) -> str:
    if not isinstance(char, str) or len(char) != 1:
        raise ValueError(f"expected one character, not {char!r}")
    return char


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReadTable:
    """A dialect. It is immutable: each method returns a new table.

    `ReadTable()` knows only blanks and symbols. `replace` sets these fields:

    - `name`: the dialect's name in messages.
    - `case`: `"keep"`, `"upper"` or `"lower"`, for the unescaped part of a name.
    - `fold_unicode`: used in place of `case` on text that is not ASCII.
    - `constants`: tokens that stand for a value, spelled as `case` leaves them.
    - `numbers`: a `Numbers`, its `parse` function alone, or `None` for no numbers.
    - `symbols`: makes the value of any other token; `str` keeps it as text.
    - `keywords`: whether `:name` is a `Keyword`.
    - `dotted`: whether a lone `.` makes a dotted list, even if it has a non-terminating macro.
    - `several_tails`: makes one tail of several data after a dot, or refuses with `None`.
    - `check`: raises `ValueError` for a name that is not allowed. It sees the unescaped
      tokens that hold a control character, non-ASCII text, or one of `checked`
      anywhere but as a keyword's colon.
    - `strings`: a `Strings`.
    - `labels`: whether `dumps` writes shared structure as `#1=` and `#1#`.

    The value of a token is remembered, so these functions must depend on the text alone.
    """

    name: str = "custom"
    case: Literal["keep", "upper", "lower"] = "keep"
    fold_unicode: Callable[[str], str] | None = None
    constants: Mapping[str, Any] = field(default_factory=dict)
    numbers: Numbers | None = None
    symbols: Callable[[str], Any] = Symbol
    keywords: bool = False
    dotted: bool = False
    several_tails: Callable[[list[Any]], Any] | None = None
    check: Callable[[str], None] | None = None
    checked: str = ""
    strings: Strings = field(default_factory=Strings)
    labels: bool = False

    _entries: Mapping[str, Entry] = field(default_factory=lambda: _BLANKS)
    _words: Mapping[str, Any] = field(default_factory=dict)
    _tags: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    _writers: Mapping[type, Write] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.case not in _CASES:
            raise ValueError(f"case must be one of {', '.join(_CASES)}, not {self.case!r}")
        object.__setattr__(self, "constants", MappingProxyType(dict(self.constants)))
        if callable(self.numbers):
            object.__setattr__(self, "numbers", Numbers(self.numbers))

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

    def _words_without(self, prefix: str) -> dict[str, Any]:
        return {word: value for word, value in self._words.items() if not word.startswith(prefix)}

    def with_macro(self, char: str, macro: Macro, terminating: bool = True) -> ReadTable:
        """Run `await macro(stream, char)` where a datum could begin with `char`.

        It returns the value, or `SKIP`. A `terminating` character also ends a token. If the
        value has a method `settled`, `read_syntax` shows what that gives once the datum is whole.
        """
        return self._with(char, MacroEntry(macro, terminating))

    def with_dispatch(self, prefix: str, char: str, macro: Macro) -> ReadTable:
        """Run `await macro(stream, char)` after `prefix` and `char`, as in `#\\`.

        A macro that `prefix` already has serves for all other characters.
        """
        entry = self._entries.get(_one(prefix))
        if not isinstance(entry, MacroEntry):
            entry = MacroEntry(None, terminating=entry is not None)
        entry = dataclasses.replace(entry, dispatch={**entry.dispatch, _one(char): macro})
        return self._with(prefix, entry).replace(_words=self._words_without(prefix + char))

    def with_word(self, word: str, value: bool | None) -> ReadTable:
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

    def with_comment(self, char: str) -> ReadTable:
        """Skip from the ASCII character `char` to the end of its line."""
        if not char.isascii():
            raise ValueError(f"{char!r} is not ASCII; give it a macro that returns SKIP")
        return self._with(char, "comment")

    def with_strings(self, strings: Strings) -> ReadTable:
        """Read text between double quotes by the rules of `strings`."""
        return self._with('"', "string").replace(strings=strings)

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

        A `ValueError` from `build` is reported as a `ReadError` at the tag.
        """
        return self.replace(_tags={**self._tags, name: build})

    def with_writer(self, kind: type, write: Write) -> ReadTable:
        """Let `dumps` write a `kind` as `write(value, table)`: its text, or a `Form`."""
        return self.replace(_writers={**self._writers, kind: write})

    def reads_as(self, text: str, value: object) -> bool:
        """Whether `text` is one bare token, with no macro or escape, that reads as `value`."""
        if not text or text[0] in self._entries or self._token_end.search(text):
            return False
        try:
            found = self._atom(text, DEFAULT_LIMITS.max_number_length)
        except ValueError:
            return False
        return type(found) is type(value) and bool(found == value)

    @cached_property
    def _openers(self) -> list[str]:
        """The characters that begin a record, for a table with no brackets too."""
        return [char for char, entry in self._entries.items() if isinstance(entry, Opener)] or ["("]

    @cached_property
    def _token_ends(self) -> tuple[str, ...]:
        """The characters that a run of a token's ordinary text stops at."""
        return tuple(
            char
            for char, entry in self._entries.items()
            if not isinstance(entry, MacroEntry) or entry.terminating
        )

    @cached_property
    def _token_end(self) -> re.Pattern[str]:
        return re.compile(f"[{re.escape(''.join(self._token_ends))}\ud800-\udfff]")

    @cached_property
    def _derived(self) -> dict[object, Any]:
        """What other modules have worked out from this table, kept for as long as it lives."""
        return {}

    def _ending_at(self, closer: str) -> ReadTable:
        """This table, or one like it in which `closer` ends a token and stops the scanner."""
        entry = self._entries.get(_one(closer))
        if entry == "closer" or (isinstance(entry, MacroEntry) and entry.terminating):
            return self
        if closer not in self._derived:
            self._derived[closer] = self._with(closer, "closer")
        table: ReadTable = self._derived[closer]
        return table

    def _built(self, value: Any) -> Any:
        """A macro's `value`, or what `with_tag` makes of it."""
        if type(value) is Tagged and value.tag in self._tags:
            return self._tags[value.tag](value.value)
        return value

    def _fold(self, text: str) -> str:
        if self.fold_unicode is None or text.isascii():
            return _CASES[self.case](text)
        return self.fold_unicode(text)

    def _atom(self, text: str, max_number_length: int) -> Any:
        """The value of a token that has no escapes."""
        name = self._fold(text)
        if name in self.constants:
            value = self.constants[name]
            return [] if type(value) is list and not value else copy.deepcopy(value)
        if self.dotted and text == ".":
            return Stop.DOT
        if self.numbers is not None and self.numbers.may_match(text):
            if len(text) > max_number_length:
                if any(map(str.isdigit, text[:3])):
                    raise OverLimit("this number", "max_number_length")
            elif (number := self.numbers.parse(text)) is not None:
                return number
        is_keyword = self.keywords and name[0] == ":" and len(name) > 1
        if self.check is not None and self._unusual.search(text, is_keyword):
            self.check(text)
        return Keyword(name[1:]) if is_keyword else self.symbols(name)

    def _named(self, name: str, text: str) -> Any:
        """The value of a token that has escapes, and begins with `text` as written."""
        return Keyword(name[1:]) if self.keywords and text[:1] == ":" else self.symbols(name)

    @cached_property
    def _unusual(self) -> re.Pattern[str]:
        return re.compile(f"[\0-\x1f\x7f-\U0010ffff{re.escape(self.checked)}]")
