"""What bad input raises."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .positions import Position
from .render import Note, printable, render


class ReadError(ValueError):
    """Bad input. It prints as `source:line:column: message`.

    `hint` is the place to mend a bracket or a quote, if one can be told, or else `None`.
    `frame` is the bytes of the frame that held the error, or `None`.
    `dialects` has the names of those that the end of the message advises to try.
    """

    hint: Position | None = None
    frame: bytes | None = None
    dialects: tuple[str, ...] = ()

    # Users' pickles hold these names. The functions below are the way to them.
    _notes: Sequence[Note] = ()
    _advice: str | None = None
    _fatal = False

    def __init__(self, message: str, source: str, position: Position) -> None:
        if isinstance(message, _Advising):
            self.dialects, message = message.dialects, str.__str__(message)
        super().__init__(message)
        self.message = message
        self.source = source
        self.position = position

    def __str__(self) -> str:
        return printable(f"{self.source}:{self.position}: {self.message}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).__new__, (type(self), *self.args), vars(self)

    def render(self, *, color: bool = False) -> str:
        """The message, the source lines with carets, and a line on what to do.

        Control characters are escaped and long lines are cut. With `color`,
        the result holds terminal colour codes.
        """
        return render(str(self), self._notes, self._advice, color)


def explain(error: ReadError, notes: Sequence[Note], advice: str | None) -> None:
    """Set what `render` shows under the message: the places that matter, and what to do."""
    error._notes, error._advice = notes, advice


def notes_of(error: ReadError) -> Sequence[Note]:
    """The places that `render` shows."""
    return error._notes


def advice_of(error: ReadError) -> str | None:
    """The line on what to do that `render` shows."""
    return error._advice


class _Advising(str):
    """A message that carries its dialects, also through the `str` of an exception."""

    dialects: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self


def _advice_to_try(dialects: Sequence[str]) -> str:
    names = " or ".join(f'"{name}"' for name in dialects)
    return f"; try dialect={names}" if dialects else ""


def advising(message: str, *dialects: str) -> str:
    """`message` for an error of a read table, with the advice to try one of `dialects`.

    Before the error is raised, those that cannot read its datum are struck.
    """
    advised = _Advising(message + _advice_to_try(dialects))
    advised.dialects = dialects
    return advised


def reason_of(error: ReadError) -> str:
    """The message, without its advice on dialects."""
    return error.message.removesuffix(_advice_to_try(error.dialects))


def advise_dialects(error: ReadError, dialects: Sequence[str]) -> None:
    """Have `error` advise `dialects`, in place of those that it did."""
    error.message = reason_of(error) + _advice_to_try(dialects)
    error.args, error.dialects = (error.message,), tuple(dialects)


def make_fatal(error: ReadError) -> None:
    """Note that reading cannot go on after `error`, so that `on_error` must not hide it."""
    error._fatal = True


def is_fatal(error: ReadError) -> bool:
    """Whether `error` has ended its source."""
    return error._fatal


class IncompleteError(ReadError):
    """The input or frame ended inside a construct; `position` is where that began."""


class RunawayListError(IncompleteError):
    """The input or frame ended inside lists.

    `openers` has the position of each list still open, outermost first. `end` is
    where the input ended. `hint` is where indentation says that a closer is
    missing, or `None`.
    """

    openers: list[Position]
    end: Position


class UnexpectedCloserError(ReadError):
    """A stray or wrong closer.

    `found` is the closer. `wanted` is the right one and `opener` is where its
    list began; both are `None` if no list was waiting for a closer.
    """

    found: str
    wanted: str | None = None
    opener: Position | None = None


class LimitError(ReadError):
    """A datum passed one of the `Limits`; `limit` is that field's name.

    It is "fixed" for a dialect's own bound, which cannot be raised.
    """

    limit: str


class DecodeError(ReadError):
    """Bytes that are not text in the source's encoding."""


class FrameError(ReadError):
    """A frame header that is not one, or a frame cut short."""


class GapError(ReadError):
    """Records of a followed log are gone, or may be; `position` is where reading had got to."""


class ValidationError(ReadError):
    """A sound datum that is not of the wanted type; `position` is that of the wrong item.

    `path` is the way to that item, such as `pads[2].size`. It is "" for the datum itself.
    """

    path: str = ""


class TokenError(ValueError):
    """Raised by a read table's functions for a fault `index` characters into their text."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


class OverLimit(ValueError):
    """Raised by a read table's functions; the parser reports it as a `LimitError` and goes on.

    With `limit`, the name of a field of `Limits`, `what` is the thing that passed it, such
    as "this number". Without, it is the whole message, about a bound that cannot be raised.
    """

    def __init__(self, what: str, limit: str | None = None) -> None:
        super().__init__(what)
        self.limit = limit


def excerpt(text: str, most: int = 40) -> str:
    """`text` as a message shows it: in backquotes, cut short and safe to print."""
    return f"`{printable(text[:most])}{'...' if len(text) > most else ''}`"
