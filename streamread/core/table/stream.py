"""What a reader macro can do with its input. The parser supplies the implementation."""

import abc
from collections.abc import Iterable
from typing import Any

from ..errors import IncompleteError, ReadError
from ..limits import Limits
from ..positions import Position
from ..signals import Eof


class StreamMethods(abc.ABC):
    """All of `MacroStream` but its `table`. Tables hold macros, so that is defined beside them."""

    __slots__ = ()

    @property
    @abc.abstractmethod
    def scratch(self) -> dict[Any, Any]:
        """Shared by all macros, and emptied after each top-level datum."""

    @property
    @abc.abstractmethod
    def position(self) -> Position:
        """The position of the next character."""

    @property
    @abc.abstractmethod
    def starts_line(self) -> bool:
        """Whether only spaces and tabs stand before this macro on its line."""

    @property
    @abc.abstractmethod
    def limits(self) -> Limits:
        """The limits in force."""

    @abc.abstractmethod
    async def peek(self) -> str | Eof:
        """The next character or `EOF`, which stays unread."""

    @abc.abstractmethod
    async def getc(self) -> str | Eof:
        """The next character, or `EOF`."""

    @abc.abstractmethod
    def ungetc(self, char: str | Eof) -> None:
        """Make `char` the next character. `EOF` does nothing."""

    @abc.abstractmethod
    async def skip_until(self, stops: Iterable[str]) -> None:
        """Move on to the next of the characters `stops`, or to the end."""

    @abc.abstractmethod
    async def take_bytes_until(self, stops: Iterable[str]) -> bytes:
        """Like `take_until`, but as UTF-8 that has not been checked."""

    @abc.abstractmethod
    async def take_until(self, stops: Iterable[str]) -> str:
        """The text up to the next of the characters `stops`, or up to the end."""

    @abc.abstractmethod
    async def read_bytes(self, n: int) -> bytes:
        """The next `n` bytes, unchecked. More than the limit allows are refused before they come.

        In a source that is decoded from another codec than UTF-8, any but ASCII are an error.
        """

    @abc.abstractmethod
    async def read_token(self) -> str:
        """The text as written, perhaps "", up to a blank, bracket, escape or terminating macro."""

    @abc.abstractmethod
    async def read_number_text(self) -> str:
        """Like `read_token`, but a token longer than `max_number_length` is a `LimitError`."""

    @abc.abstractmethod
    async def read_name(self) -> str:
        """A token as a symbol's name: with its escapes read, and the rest in the table's case."""

    @abc.abstractmethod
    async def read_atom(self) -> Any:
        """The value of the next token, even if its first character has a non-terminating macro.

        A lone dot gives `Symbol(".")`, and a constant may give `SKIP`.
        """

    @abc.abstractmethod
    async def read(self) -> Any:
        """One inner datum. A closer or the end of the input here is an error."""

    @abc.abstractmethod
    async def read_until(self, closer: str, *, dotted: bool = False) -> Any:
        """The list of the data up to `closer`. With `dotted`, it may be a `DottedList`."""

    @abc.abstractmethod
    def reserve(self, count: int) -> None:
        """Call before making `count` items or digits from less text. It may raise `LimitError`."""

    @abc.abstractmethod
    def error(
        self, why: str, *, position: Position | None = None, advice: str | None = None
    ) -> ReadError:
        """An error to raise, placed where the macro began or else at an earlier `position`."""

    @abc.abstractmethod
    def incomplete(self, what: str) -> IncompleteError:
        """The error to raise on meeting `EOF` inside `what`, such as "a comment"."""

    @abc.abstractmethod
    async def report(self, error: ReadError) -> None:
        """Report `error` but go on, to pass over the rest of the bad text. The datum is dropped."""

    @abc.abstractmethod
    async def refuse(self, error: ReadError) -> None:
        """Report `error`, and skip the rest of the token and a list or string joined to it."""
