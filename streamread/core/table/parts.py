"""The plain data that a read table is made of: its settings, and what each character means."""

import re
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeAlias

from ..signals import SKIP, Signal
from ..values import Symbol
from .stream import StreamMethods
from .tokens import Numbers, Strings

#: A reader macro. Its first argument is a `MacroStream`, which is defined above this module.
AnyMacro: TypeAlias = Callable[[Any, str], Awaitable[Any]]
#: Makes the value of the items between two brackets.
Build: TypeAlias = Callable[[list[Any]], Any]

CASES: Mapping[str, Callable[[str], str]] = {"keep": str, "upper": str.upper, "lower": str.lower}


class Opener(NamedTuple):
    """Begins a list. With no `build`, the value is the list itself, and it may be dotted."""

    closer: str
    build: Build | None


class MacroEntry(NamedTuple):
    """Runs the macro that `dispatch` has for the next character, or else `macro`."""

    macro: AnyMacro | None
    terminating: bool
    dispatch: Mapping[str, AnyMacro] = {}  # never changed; a proxy could not be pickled


class Escape(NamedTuple):
    """Quotes part of a symbol's name; `read` returns that part."""

    read: AnyMacro
    unless: re.Pattern[str] | None = None


async def line_comment(stream: StreamMethods, char: str) -> Signal:
    """The macro for what begins a comment that ends with its line."""
    await stream.skip_until("\r\n")
    return SKIP


async def token(stream: StreamMethods, char: str) -> object:
    """The macro for a character that begins an ordinary token."""
    stream.ungetc(char)
    return await stream.read_atom()


async def comment_or_token(stream: StreamMethods, char: str) -> object:
    """The macro for a character that begins a comment only where it is first on its line."""
    return await (line_comment if stream.starts_line else token)(stream, char)


#: What a character means. One that has no entry is part of a token.
Entry: TypeAlias = Opener | MacroEntry | Escape | Literal["blank", "closer", "comment", "string"]


@dataclass(frozen=True)
class Habit:
    """How the users of a dialect write records.

    `style` is `"keys"` for `(job :id 1)`, `"lists"` for `(job (id 1))`, `"pairs"` for
    `(job (id . 1))`, or `"map"` for `{:id 1}`. `true`, `false` and `none` are the data that
    stand for those in a record. `joiner` stands between the words of a name. With
    `numbers_as_text`, a bare number may be a name, so a field of type `str` takes it.
    """

    style: Literal["keys", "lists", "pairs", "map"] = "lists"
    true: object = True
    false: object = False
    none: object = Symbol("nil")
    _: KW_ONLY
    joiner: str = "-"
    numbers_as_text: bool = False

    def __post_init__(self) -> None:
        if self.style not in ("keys", "lists", "pairs", "map"):
            raise ValueError(f"style must be keys, lists, pairs or map, not {self.style!r}")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Settings:
    """The fields of a `ReadTable`, which describes each."""

    name: str = "custom"
    case: Literal["keep", "upper", "lower"] = "keep"
    fold_unicode: Callable[[str], str] | None = None
    constants: Mapping[str, Any] = field(default_factory=dict)
    numbers: Numbers | None = None
    symbols: Callable[[str], Any] = Symbol
    keywords: bool = False
    dotted: bool = False
    several_tails: Callable[[list[Any]], Any] | None = None
    bare_tails: bool = False
    escaped_names: Callable[[Any, list[str]], Any] | None = None
    tag_suffix: str = ""
    check: Callable[[str], None] | None = None
    checked: str = ""
    strings: Strings = field(default_factory=Strings)
    labels: bool = False
    wire: Callable[[Any, Any], bytes] | None = None
    habit: Habit = Habit("lists", Symbol("true"), Symbol("false"))

    def __post_init__(self) -> None:
        if self.case not in CASES:
            raise ValueError(f"case must be one of {', '.join(CASES)}, not {self.case!r}")
        object.__setattr__(self, "constants", MappingProxyType(dict(self.constants)))
        if callable(self.numbers):
            object.__setattr__(self, "numbers", Numbers(self.numbers))
