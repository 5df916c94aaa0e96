"""Bases for the public classes. Their twins, in c/*front.h, run no Python in the commonest calls.

Each tries the scanner's quick call first, and turns to the driver when that has no answer.
"""

from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, Protocol, Self

from ..positions import Span, Syntax
from ..signals import EOF, PAUSE, Eof, Goal, NeedData
from .scanner import Scanner


class Fallback(Protocol):
    """What a `Front` needs of its driver: the same calls, for every case."""

    @property
    def span(self) -> Span:
        """See `Front.span`."""

    def read(self) -> Any:
        """See `Front.read`."""

    def read_syntax(self) -> Syntax | NeedData | Eof:
        """See `Front.read_syntax`."""

    def getc(self) -> str | NeedData | Eof:
        """See `Front.getc`."""

    def peek(self) -> str | NeedData | Eof:
        """See `Front.peek`."""

    def ungetc(self, char: str | Eof) -> None:
        """See `Front.ungetc`."""


class Spanning:
    """What the two bases share. `__init__` may be called again, for another driver."""

    def __init__(self, scanner: Scanner, driver: Fallback) -> None:
        self.__driver = driver

    @property
    def span(self) -> Span:
        """The span of the last datum. Before the first, it is the empty span at `position`."""
        return self.__driver.span


class Front(Spanning):
    """The base of `Parser`."""

    def __init__(self, scanner: Scanner, driver: Fallback) -> None:
        super().__init__(scanner, driver)
        self.__scanner, self.__driver = scanner, driver

    def read(self) -> Any:
        """The next datum, `NEED_DATA` or `EOF`."""
        return self.__driver.read()

    def read_syntax(self) -> Syntax | NeedData | Eof:
        """Like `read`, but the datum comes as a `Syntax`, with a span for every nested item."""
        return self.__driver.read_syntax()

    def getc(self) -> str | NeedData | Eof:
        """The next character, `NEED_DATA` or `EOF`."""
        return self.__scanner.getc() or self.__driver.getc()

    def peek(self) -> str | NeedData | Eof:
        """Like `getc`, but the character stays unread."""
        return self.__scanner.peek() or self.__driver.peek()

    def ungetc(self, char: str | Eof) -> None:
        """Push back any character, to any depth, last in first out. `EOF` does nothing."""
        if not self.__scanner.ungetc(char):
            self.__driver.ungetc(char)


class AsyncFront(Spanning):
    """The base of `Reader`, which sets these fields and defines `_next_datum`.

    The twin takes a datum that has arrived without calling that, unless the fields say that
    another task is reading, that others are due a turn, or that this one is cancelled.
    """

    #: Whether a task is waiting for input, or giving others a turn.
    _reading: bool
    #: The time, by `perf_counter`, at which other tasks are due a turn.
    _next_turn: float
    #: Where this answers falsely, the check for cancellation may be skipped.
    _may_be_cancelled: Callable[[], object]
    #: The check. It suspends only in a task that is cancelled.
    _check_cancelled: Callable[[], Awaitable[None]]

    async def _next_datum(self) -> Any:
        """The next datum; at the end it raises `StopAsyncIteration`."""
        raise NotImplementedError

    def __anext__(self) -> Coroutine[Any, Any, Any]:
        return self._next_datum()


class Answers:
    """Iterates over what `get` answers for `goal`, until that is `EOF`.

    It is no generator, which an error would finish.
    """

    def __init__(self, scanner: Scanner, get: Callable[[], Any], goal: Goal) -> None:
        self.__get = get
        self.__quick = {Goal.DATUM: scanner.scan, Goal.ITEM: scanner.scan_item}.get(goal, get)
        # Only `get` knows whether the list that the scanner is in is the one that we want.
        self.__is_quick = goal is not Goal.ITEM

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        if not self.__is_quick or (value := self.__quick()) is PAUSE:
            value = self.__get()
            self.__is_quick = value is not EOF
        if value is EOF:
            raise StopIteration
        return value
