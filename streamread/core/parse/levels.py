"""The constructs that can be open on the parser's stack."""

from __future__ import annotations

from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any

from ..positions import Position, Span, Syntax
from ..render import Note
from ..table.parts import Build
from ..table.read_table import ReadTable
from ..values import DottedList


@dataclass(slots=True, kw_only=True, eq=False, repr=False)
class Level:
    """Something begun at `mark`, `depth` levels down."""

    mark: int
    depth: int
    #: For `read_syntax`: the position of `mark`, and what has been read inside.
    start: Position | None = None
    children: list[Syntax] | None = None

    def answer(self, value: Any, end: int) -> None:
        """Take the next `value` inside, whose text ends at mark `end`."""
        raise NotImplementedError


@dataclass(slots=True, kw_only=True, eq=False, repr=False)
class MacroLevel(Level):
    """A macro that has not returned."""

    coroutine: Coroutine[Any, Any, Any]
    #: Where the text that it has taken since its last inner datum began.
    stretch: int
    #: Where its own first stretch ended, such as the `#'` of `#'x`.
    sign_end: int = -1
    wants_datum: bool = False
    returned: bool = False
    reply: Any = None

    def answer(self, value: Any, end: int) -> None:
        """Keep `value` for the macro, which has asked for it."""
        self.reply, self.wants_datum, self.stretch = value, False, end


@dataclass(slots=True, kw_only=True, eq=False, repr=False)
class ListLevel(Level):
    """A list that has not been closed."""

    opener: str
    closer: str
    items: list[Any] = field(default_factory=list)
    build: Build | None = None
    may_be_dotted: bool = False
    #: The mark of the dot, and the data after it.
    dot: int = -1
    tails: list[Any] | None = None
    #: If a macro asked for this list: the table to go back to afterwards.
    outer_table: ReadTable | None = None
    #: If the list is being streamed: its opener, whose text will be dropped.
    note: Note | None = None

    @property
    def into(self) -> list[Any]:
        """Where the next datum goes."""
        return self.items if self.tails is None else self.tails

    def answer(self, value: Any, end: int) -> None:
        """Add `value` to the list."""
        self.into.append(value)

    def join(self, reserve: Callable[[int], None]) -> object:
        """The value of a list with one datum after its dot.

        That datum may be an inner level, left unjoined so that a chain such as
        `(a . (b . (c)))` is copied once and not once for each level.
        """
        items, tail = self.items, self.into[0]
        while type(tail) is ListLevel:
            items += tail.items
            tail = tail.into[0]
        if not items:
            return tail
        if type(tail) is list:
            reserve(len(tail))
            return items + tail
        if type(tail) is DottedList:
            reserve(len(tail.items))
            return DottedList(items + tail.items, tail.tail)
        return DottedList(items, tail)


def macro_children(value: Any, children: list[Syntax], sign: Callable[[], Span]) -> list[Syntax]:
    """The `Syntax` inside a macro's value, lined up with its items where they can be."""
    if len(children) != 1:
        return children
    inner = children[0].value
    if inner is value:  # a label
        return children[0].children
    if type(value) is list and len(value) == 2 and value[1] is inner:  # as for a quote
        return [Syntax(value[0], sign(), []), *children]
    return children
