"""The pieces that a text is cut into, and the edits that mend it. Places are indexes of UTF-8."""

import enum
from collections.abc import Iterator
from typing import NamedTuple

#: Columns beyond this count as this, since nobody lines text up there.
FAR = 250


class Kind(enum.Enum):
    """What a token is."""

    OPENER = enum.auto()
    CLOSER = enum.auto()
    #: Also a name between bars, such as `|a b|`.
    STRING = enum.auto()
    ATOM = enum.auto()
    #: A mark such as `'`, which belongs to the next datum.
    PREFIX = enum.auto()
    #: The dot of a dotted list.
    DOT = enum.auto()
    COMMENT = enum.auto()
    #: A string, comment or other construct that runs to the end of the text.
    ENDLESS = enum.auto()


# Looking up an enum's member is slow in Python 3.11.
OPENER, CLOSER, STRING, ATOM, PREFIX, DOT, COMMENT, ENDLESS = Kind


class Token(NamedTuple):
    """A piece of the text. A bracket that a repair supplies is empty."""

    kind: Kind
    start: int
    end: int
    column: int
    #: For a closer its text, and for an opener that of the closer which it wants.
    closer: bytes = b""


class Line(NamedTuple):
    """The tokens up to the next line end that is outside any string; or a part of a long line."""

    tokens: list[Token]
    #: Whether a line end stands before the first token.
    is_new: bool
    #: Where the next `Line` is to be looked for.
    end: int
    #: How unlikely its strings and atoms are.
    cost: float = 0
    #: Whether it stands for data that the parser has read without fault, as one atom.
    is_sound: bool = False


class Opened(NamedTuple):
    """A list that is open."""

    opener: Token
    #: The list that holds it, as that was at the opener.
    outer: "Level"
    #: The column at which the opener's line begins.
    indent: int
    #: Its first item if that is an atom, and how many tokens follow the opener on its line.
    head: bytes
    followers: int
    #: Equal for two readings of a text that have the same lists open.
    key: int
    depth: int


class Level(NamedTuple):
    """What has been seen of the innermost open list, or of the top level."""

    opened: Opened | None
    #: One bit for each column at which an item has begun.
    columns: int = 0
    #: The column of the last item that began a line, or -1.
    last: int = -1
    #: The leftmost column of the inner lists that have been closed since then.
    closed: int = FAR
    #: How many items have followed a dot, or -1 if there has been none.
    tails: int = -1

    @property
    def depth(self) -> int:
        """How many lists are open."""
        return self.opened.depth if self.opened else 0


def outwards(opened: Opened | None) -> Iterator[Opened]:
    """`opened`, and each list that holds it."""
    while opened:
        yield opened
        opened = opened.outer.opened


class Mistake(enum.Enum):
    """What an edit undoes."""

    LOST_CLOSER = enum.auto()
    EXTRA_CLOSER = enum.auto()
    WRONG_CLOSER = enum.auto()
    LOST_OPENER = enum.auto()
    EXTRA_OPENER = enum.auto()
    LOST_CLOSING_QUOTE = enum.auto()
    LOST_OPENING_QUOTE = enum.auto()
    EXTRA_QUOTE = enum.auto()


class Edit(NamedTuple):
    """Puts `text` in place of what stands from `start` to `end`."""

    mistake: Mistake
    start: int
    end: int
    text: bytes = b""
    #: Where the bracket or quote is that this one pairs with, or -1.
    partner: int = -1
    #: For a closer that is added or changed: the list that it closes.
    closes: Opened | None = None
    #: Whether the edit was made where reading failed, for want of any better place.
    is_forced: bool = False
