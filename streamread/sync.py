"""Reading and writing without an event loop."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypedDict, Unpack

from . import dialects
from .core import EOF, NEED_DATA, IncompleteError, Limits, ReadError, ReadTable, Syntax
from .core.parser import CoreParser, UntilEof
from .core.signals import Stop
from .core.twins import Scanning
from .core.writer import write

_CHUNK = 128 * 1024


class Options(TypedDict, total=False):
    """The keyword options that every way to read takes. `Parser` describes them."""

    dialect: str | ReadTable
    name: str | None
    encoding: str | None
    framing: str | None
    limits: Limits | None
    on_error: Callable[[ReadError], object] | None


class Readable(Protocol):
    """An open file, binary or text."""

    def read(self, size: int, /) -> bytes | str:
        """Up to `size` bytes or characters; none at the end."""


class Parser(CoreParser):
    """Reads data from the bytes that it is fed. It does no I/O.

    - `dialect`: a name from `streamread.dialects.NAMES`, or a `ReadTable`.
    - `name`: the source's name in messages.
    - `encoding`: any codec. The default is UTF-8, or what a byte-order mark says.
    - `framing`: `"line"`, `"column1"`, `"hex6"` or `"u32be"`; by default the stream is one frame.
    - `limits`: the `Limits` on one datum.
    - `on_error`: gets each `ReadError` in place of a raise, and reading goes on.
    """

    def __init__(
        self,
        *,
        dialect: str | ReadTable = "generic",
        name: str | None = None,
        encoding: str | None = None,
        framing: str | None = None,
        limits: Limits | None = None,
        on_error: Callable[[ReadError], object] | None = None,
    ) -> None:
        super().__init__(dialects.get(dialect), name, encoding, framing, limits, on_error)


class DatumIterator(Scanning):
    """The data of a text or a file. After a `ReadError`, the next call goes on.

    Its `parser` tells the `span` of the last datum, and has been fed what has been read.
    """

    def __init__(self, parser: Parser, read: Callable[[int], bytes | str]) -> None:
        self.parser = parser
        self._read = read
        self._scanner = parser._scanner

    def _after(self, stop: Stop) -> Any:
        value = self.parser._answer_after(stop)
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
        piece = text[done : done + size]
        done += size
        return piece if isinstance(piece, str) else bytes(piece)

    options["name"] = options.get("name") or "<string>"
    return DatumIterator(Parser(**options), read)


def iterload(file: Readable, **options: Unpack[Options]) -> DatumIterator:
    """Every datum of an open file, streamed. Binary files are faster and have exact offsets."""
    if not hasattr(file, "read"):
        raise TypeError(f"iterload takes an open file, not a {type(file).__name__}")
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
    source = data.parser._input
    if value is EOF:
        raise source.faults.make(IncompleteError, "the input holds no datum", source.scanner.pos)
    if next(data, EOF) is not EOF:
        extra = source.faults.make(
            ReadError,
            "more than one datum",
            source.scanner.start,
            advice="to read them all, use iterloads",
        )
        data.parser._handle(extra)
    return value


def dumps(value: Any, dialect: str | ReadTable = "generic", *, width: int | None = None) -> str:
    """The text of `value`, which reads back equal: one line, or indented to fit `width`.

    A value that the dialect cannot say is a `ValueError`; an unknown type is a `TypeError`.
    """
    return write(value, dialects.get(dialect), width)
