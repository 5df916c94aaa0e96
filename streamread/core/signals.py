"""The answers that are not data."""

import enum
from typing import Final, Literal, TypeAlias


class Signal(enum.Enum):
    """The type of `EOF`, `NEED_DATA` and `SKIP`. Compare them with `is`."""

    EOF = enum.auto()
    NEED_DATA = enum.auto()
    SKIP = enum.auto()

    def __repr__(self) -> str:
        return self.name

    __str__ = __repr__


#: The input has ended.
EOF: Final = Signal.EOF
#: The parser has used up what it was fed.
NEED_DATA: Final = Signal.NEED_DATA
#: What a reader macro returns for text that stands for no datum.
SKIP: Final = Signal.SKIP

Eof: TypeAlias = Literal[Signal.EOF]
NeedData: TypeAlias = Literal[Signal.NEED_DATA]


class Stop(enum.Enum):
    """Why the scanner has no datum. These never leave the package. Their order is c/rules.h's."""

    #: The window ended, and more may come.
    MORE = enum.auto()
    #: The input or the frame ended.
    END = enum.auto()
    #: It ended inside the string that begins at `token`.
    OPEN_STRING = enum.auto()
    #: The text at `pos` is not the scanner's to read.
    OTHER = enum.auto()
    #: The token was the dot of a dotted list.
    DOT = enum.auto()
    #: Making the value that begins at `token` raised an exception, which is the outcome.
    FAILED = enum.auto()
    #: The datum or comment that begins at `start` is over the size limit.
    TOO_LONG = enum.auto()
    #: Converting the datum that begins at `start` raised an exception, which is the outcome.
    REFUSED = enum.auto()
    #: The innermost level is a macro that the parser must serve. Its request is the outcome.
    IN_MACRO = enum.auto()
    #: There is more to do, but an event loop may want a turn first.
    PAUSE = enum.auto()


PAUSE: Final = Stop.PAUSE


class Goal(enum.IntEnum):
    """What the caller waits for. The numbers are those of c/rules.h."""

    DATUM = 0
    SYNTAX = 1
    #: The start of a list whose items are to be read one at a time.
    LIST = 2
    #: That list's next item. The answer at its end is `EOF`.
    ITEM = 3


class Want(enum.Enum):
    """The requests of a reader macro that carry nothing."""

    TEXT = enum.auto()
    DATUM = enum.auto()
    #: More text than the limit on a datum allows.
    TOO_MUCH = enum.auto()


WANT_DATUM: Final = Want.DATUM
