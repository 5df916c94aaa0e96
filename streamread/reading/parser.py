"""The parser for programs that do their own I/O."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, Never, TypeVar, Unpack, overload

from ..core import Framing, Limits, ReadError, ReadTable
from ..core.parse.driver import Driver, Front
from ..core.signals import Eof, NeedData
from .options import Default, Envelope, Item, Options, UntypedOptions, check_options, new_driver
from .whereabouts import Whereabouts

Record = TypeVar("Record")


class Parser(Front, Whereabouts, Generic[Item]):
    """Reads data from the bytes that it is fed. It does no I/O.

    - `dialect`: a name from `streamread.dialects.NAMES`, or a `ReadTable`.
    - `name`: the source's name in messages.
    - `encoding`: any codec. The default is UTF-8, or what a byte-order mark says.
    - `framing`: `"line"`, `"column1"`, `"hex6"`, `"u32be"`, `"nul"`, `"message"` or a `Framing`.
      By default the stream is one frame.
    - `limits`: the `Limits` on one datum.
    - `on_error`: gets each `ReadError` in place of a raise, and reading goes on.
    - `prefix`: a regular expression for what stands before a record on its line, in a log.
    - `envelope`: what is wrapped round each line of a log: `"cri"`, `"docker"`, `"ansi"`, a
      compiled pattern, or a list of those, outermost first.
    - `type`: the class, or the union of classes, that each datum is delivered as.
    - `default`: when data are sent, gives a stand-in for a value that cannot be written.
    """

    @overload
    def __init__(
        self: "Parser[Record | NeedData | Eof]",
        *,
        type: type[Record],
        **options: Unpack[UntypedOptions],
    ) -> None: ...
    @overload
    def __init__(self: "Parser[Any]", **options: Unpack[Options]) -> None: ...
    def __init__(
        self,
        *,
        dialect: str | ReadTable = "generic",
        name: str | None = None,
        encoding: str | None = None,
        framing: str | Framing | None = None,
        limits: Limits | None = None,
        on_error: Callable[[ReadError], object] | None = None,
        prefix: str | re.Pattern[str] | None = None,
        envelope: Envelope | Sequence[Envelope] | None = None,
        type: object = None,
        default: Default | None = None,
        **unknown: Never,
    ) -> None:
        check_options("Parser", unknown)
        self._driver = new_driver(
            dialect=dialect,
            name=name,
            encoding=encoding,
            framing=framing,
            limits=limits,
            on_error=on_error,
            prefix=prefix,
            envelope=envelope,
            type=type,
            default=default,
        )
        super().__init__(self._driver.quick, self._driver)

    if TYPE_CHECKING:

        def read(self) -> Item:
            """The next datum, `NEED_DATA` or `EOF`."""

    def feed(self, data: bytes | bytearray | memoryview | str) -> None:
        """Add to the input. Nothing is parsed until it is asked for."""
        self._driver.feed(data)

    def feed_eof(self) -> None:
        """Say that the input has ended."""
        self._driver.feed_eof()

    def items(self) -> Iterator[Item]:
        """The items of the next list or vector, with `NEED_DATA` wherever input runs out.

        The list is never held whole, and the limits apply to each item. If you stop
        early, `items` goes on with the same list and `read` skips the rest of it.
        """
        return self._driver.items()

    def readline(self) -> str | NeedData:
        """The text up to and with the next line end, or `NEED_DATA`; "" at the end of input."""
        return self._driver.readline()

    @overload
    def readuntil(self, delimiter: str) -> str | NeedData: ...
    @overload
    def readuntil(self, delimiter: bytes) -> bytes | NeedData: ...
    def readuntil(self, delimiter: str | bytes) -> str | bytes | NeedData:
        """The text, or for a `bytes` delimiter the bytes, up to and with it; or `NEED_DATA`.

        If the input ends first, that is an `IncompleteError`, and the text stays unread.
        """
        return self._driver.readuntil(delimiter)

    def read_bytes(self, n: int) -> bytes | NeedData:
        """Exactly `n` bytes, or `NEED_DATA`. An earlier end of input is an `IncompleteError`."""
        return self._driver.read_bytes(n)

    def detach(self) -> bytes:
        """Give up the bytes that were fed and not read. Later reads give `EOF`."""
        return self._driver.detach()


def driver_of(parser: Parser) -> Driver:
    """What does the work of `parser`."""
    return parser._driver
