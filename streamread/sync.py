"""Reading and writing without an event loop."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Protocol, Unpack

from . import dialects
from .core import EOF, NEED_DATA, ReadTable, Syntax
from .core.limits import NETWORK_LIMITS
from .core.parse.driver import Scanning, UntilEof
from .core.signals import Stop
from .core.write.writer import line_writer, write
from .options import Options, new_driver
from .parser import Parser, driver_of

if TYPE_CHECKING:
    import socket

_CHUNK = 128 * 1024
# By the names of the dialects. Finding a table takes longer than writing a record.
_LINE_WRITERS: dict[str, Callable[[Any], str]] = {}


class Readable(Protocol):
    """An open file, binary or text."""

    def read(self, size: int, /) -> bytes | str:
        """Up to `size` bytes or characters; none at the end."""


class DatumIterator(Scanning):
    """The data of a text or a file. After a `ReadError`, the next call goes on.

    Its `parser` tells the `span` of the last datum, and has been fed what has been read.
    """

    def __init__(self, parser: Parser, read: Callable[[int], bytes | str]) -> None:
        self.parser = parser
        self._read = read
        self._scanner = driver_of(parser).scanner

    def _after(self, stop: Stop) -> Any:
        value = driver_of(self.parser).answer_after(stop)
        while value is NEED_DATA:
            self._fill()
            value = self.parser.read()
        if value is EOF:
            raise StopIteration
        return value

    def _fill(self) -> None:
        chunk = self._read(_CHUNK)
        if chunk is None:
            raise BlockingIOError("the file is non-blocking and has no data; feed a Parser instead")
        if chunk:
            self.parser.feed(chunk)
        else:
            self.parser.feed_eof()

    def _fed(self, attempt: Callable[[], Any]) -> Any:
        while (answer := attempt()) is NEED_DATA:
            self._fill()
        return answer

    def syntax(self) -> Iterator[Syntax]:
        """The remaining data, each as a `Syntax` with a span for every nested item."""
        return UntilEof(lambda: self._fed(self.parser.read_syntax))

    def items(self) -> Iterator[Any]:
        """The items of the next list or vector, one at a time, without holding it."""
        items = self.parser.items()
        return UntilEof(lambda: self._fed(lambda: next(items, EOF)))


def iterloads(
    text: str | bytes | bytearray | memoryview, **options: Unpack[Options]
) -> DatumIterator:
    """Every datum of `text`."""
    if not isinstance(text, str):
        text = memoryview(text).cast("B")
    done = 0

    # A piece at a time, so that a large text is not copied whole.
    def read(size: int) -> bytes | str:
        nonlocal done
        size = len(text) if options.get("framing") == "message" else size
        piece = text[done : done + size]
        done += size
        return piece if isinstance(piece, str) else bytes(piece)

    options["name"] = options.get("name") or "<string>"
    return DatumIterator(Parser(**options), read)


def iterload(file: "Readable | socket.socket", **options: Unpack[Options]) -> DatumIterator:
    """Every datum of an open file or a blocking socket, streamed.

    Binary files are faster and have exact offsets. A socket has the limits for networks, and
    after a timeout the next call goes on where it was.
    """
    if hasattr(file, "recv") and hasattr(file, "getpeername"):
        from .blocking_sockets import describe, receiver

        options["name"] = options.get("name") or describe(file)
        options["limits"] = options.get("limits") or NETWORK_LIMITS
        return DatumIterator(Parser(**options), receiver(file))
    if not hasattr(file, "read"):
        raise TypeError(f"iterload takes an open file or a socket, not a {type(file).__name__}")
    name = getattr(file, "name", None)
    options["name"] = options.get("name") or (name if isinstance(name, str) and name else "<file>")
    return DatumIterator(Parser(**options), _prompt_read(file))


def _prompt_read(file: Any) -> Callable[[int], bytes | str]:
    """The file's way to read that does not wait for a full chunk on a pipe or a socket."""
    read: Callable[[int], bytes | str] = file.read
    if hasattr(file, "read1"):
        read = file.read1
    elif hasattr(file, "buffer") and not file.seekable():
        read = file.readline
    return read


def loads(text: str | bytes | bytearray | memoryview, **options: Unpack[Options]) -> Any:
    """The one datum of `text`. None, or more than one, is a `ReadError`."""
    data = iterloads(text, **options)
    value = next(data, EOF)
    driver = driver_of(data.parser)
    if value is EOF:
        raise driver.no_datum()
    if next(data, EOF) is not EOF:
        driver.handle(driver.second_datum())
    return value


def dumps(value: Any, dialect: str | ReadTable = "generic", *, width: int | None = None) -> str:
    """The text of `value`, which reads back equal: one line, or indented to fit `width`.

    A value that the dialect cannot say is a `ValueError`; an unknown type is a `TypeError`.
    """
    if width is not None or type(dialect) is not str:
        return write(value, dialects.get(dialect), width)
    if dialect not in _LINE_WRITERS:
        _LINE_WRITERS[dialect] = line_writer(dialects.get(dialect))
    return _LINE_WRITERS[dialect](value)


def encode(datum: Any, **options: Unpack[Options]) -> bytes:
    """The bytes that `send` would send for `datum`, on a connection with these options."""
    return new_driver(**options).encode(datum)
