"""A connection whose calls block."""

import math
import socket
import threading
from collections.abc import Callable, Iterator
from time import monotonic
from types import TracebackType
from typing import Any, Generic, Never, Self, TypeVar, overload

from ..core import EOF, NEED_DATA, Span, Syntax
from ..core.interrupts import raise_any_interrupt
from ..core.signals import PAUSE, Eof, NeedData
from ..reading.options import Item
from ..reading.timeouts import check_batch
from ..reading.whereabouts import Whereabouts
from .link import Link
from .wires import Process, SocketWire, WireStream

T = TypeVar("T")


def _lock_timeout(timeout: float) -> float:
    return min(max(timeout, 0), threading.TIMEOUT_MAX)


class _Calls(Generic[T]):
    """What `call` gives, until that is `EOF`. It is no generator, which a timeout would finish."""

    def __init__(self, call: Callable[[], T | Eof]) -> None:
        self._call = call

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> T:
        if (answer := self._call()) is EOF:
            raise StopIteration
        return answer


class Connection(Whereabouts, Generic[Item]):
    """Reads and sends data, as the async `Connection` does. The functions beside it make one.

    Each call that may wait takes a `timeout` in seconds, after which it raises `TimeoutError`.
    A read then loses nothing: the next one goes on where it was. Any number of threads may
    read, send and close at once.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._driver = link, link.driver
        self._read = link.driver.read
        wire = link.wire
        self._stream = wire.socket if type(wire) is SocketWire else WireStream(wire)
        # An error that came after the data of a batch, and waits for the next read.
        self._postponed: Exception | None = None

    @property
    def name(self) -> str:
        """The peer's name in messages."""
        return self._link.name

    @property
    def span(self) -> Span:
        """The span of the last datum. Before the first, it is the empty span at `position`."""
        return self._driver.span

    @property
    def process(self) -> Process:
        """The child, for a connection that `open_process` made."""
        if self._link.wire.process is None:
            raise AttributeError("only a connection to a child has a process")
        return self._link.wire.process

    @property
    def stream(self) -> socket.socket | WireStream:
        """What to go on with after `detach`: the socket, or else its `recv` and `sendall`."""
        return self._stream

    # The first overload matches only an untyped connection, whose result is then plain `Any`.
    @overload
    def read(self: "Connection[Never]", timeout: float | None = None) -> Any: ...
    @overload
    def read(self, timeout: float | None = None) -> Item | Eof: ...
    def read(self, timeout: float | None = None) -> Any:
        """The next datum, or `EOF`, again and again."""
        return self._answer(self._read, timeout)

    def receive(self, timeout: float | None = None) -> Item:
        """The next datum; at the end it raises `EOFError`."""
        datum: Item | Eof = self.read(timeout)
        if datum is EOF:
            raise EOFError(f"{self.name}: the input has ended")
        return datum

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Item:
        datum: Item | Eof = self._answer(self._read, None)
        if datum is EOF:
            raise StopIteration
        return datum

    def batches(
        self, max_items: int | None = None, timeout: float | None = None
    ) -> Iterator[list[Item]]:
        """Non-empty lists of data, each of at most `max_items`.

        A list comes when it is full, or `timeout` seconds after its first datum. With no `timeout`,
        it is what has arrived. An error comes after the list of the data before it.
        """
        most = check_batch(max_items, timeout)
        gathered: list[Item] = []  # which an interrupt leaves for the next list

        def next_batch() -> list[Item] | Eof:
            if not gathered and (first := self._answer(self._read, None)) is not EOF:
                gathered.append(first)
            if gathered:
                self._gather(gathered, most, monotonic() + (timeout or 0))
            batch, gathered[:] = gathered[:], []
            return batch or EOF

        return _Calls(next_batch)

    def _gather(self, batch: list[Item], most: int, deadline: float) -> None:
        def attempt() -> Any:
            datum = self._driver.read()
            return EOF if datum is NEED_DATA and monotonic() >= deadline else datum

        try:
            while len(batch) < most:
                if (datum := self._answer(attempt, deadline - monotonic())) is EOF:
                    return
                batch.append(datum)
        except TimeoutError as failure:  # the connection's own, which will come again
            raise_any_interrupt(failure)
        except Exception as failure:
            raise_any_interrupt(failure)
            self._postponed = failure

    def read_syntax(self, timeout: float | None = None) -> Syntax | Eof:
        """Like `read`, but the datum comes as a `Syntax`, with a span for every nested item."""
        return self._answer(self._driver.read_syntax, timeout)

    def items(self, timeout: float | None = None) -> Iterator[Item]:
        """The items of the next list or vector, one at a time. The `timeout` is for each."""
        steps = self._driver.items()
        return _Calls(lambda: self._answer(lambda: next(steps, EOF), timeout))

    def getc(self, timeout: float | None = None) -> str | Eof:
        """The next character, or `EOF`."""
        return self._answer(self._driver.getc, timeout)

    def peek(self, timeout: float | None = None) -> str | Eof:
        """Like `getc`, but the character stays unread."""
        return self._answer(self._driver.peek, timeout)

    def ungetc(self, char: str | Eof) -> None:
        """Push back any character, to any depth, last in first out. `EOF` does nothing."""
        self._answer(lambda: self._driver.ungetc(char), None)

    def readline(self, timeout: float | None = None) -> str:
        """The text up to and with the next line end; "" at the end of the input."""
        return self._answer(self._driver.readline, timeout)

    @overload
    def readuntil(self, delimiter: str, timeout: float | None = None) -> str: ...
    @overload
    def readuntil(self, delimiter: bytes, timeout: float | None = None) -> bytes: ...
    def readuntil(self, delimiter: str | bytes, timeout: float | None = None) -> str | bytes:
        """The text, or for a `bytes` delimiter the bytes, up to and with it.

        If the input ends first, that is an `IncompleteError`, and the text stays unread.
        """
        return self._answer(lambda: self._driver.readuntil(delimiter), timeout)

    def read_bytes(self, n: int, timeout: float | None = None) -> bytes:
        """Exactly `n` bytes. If the input ends first, that is an `IncompleteError`."""
        return self._answer(lambda: self._driver.read_bytes(n), timeout)

    def _answer(self, attempt: Callable[[], T | NeedData], timeout: float | None) -> T:
        """Feed the parser until `attempt` has an answer. It looks at least once for input."""
        link, began = self._link, monotonic()
        deadline = math.inf if timeout is None else began + timeout
        if not link.reading.acquire(True, -1 if timeout is None else _lock_timeout(timeout)):
            raise self._too_slow("another thread was still reading", timeout)
        try:
            if link.closed:
                link.refuse()
            if failure := self._postponed:
                self._postponed = None
                raise failure
            has_looked, answer = False, attempt()
            while answer is NEED_DATA:
                if has_looked and monotonic() >= deadline:
                    raise self._too_slow("the read had not finished", timeout)
                link.wait(True, False, began, deadline)
                has_looked, answer = True, link.receive(attempt is self._read)
                if answer is PAUSE:
                    answer = attempt()
            return answer
        finally:
            link.reading.release()

    def send(self, datum: object, timeout: float | None = None) -> None:
        """Send `datum` in its frame: the bytes that `encode` gives.

        After a timeout or an interrupt part of the way, all further sends raise
        `ConnectionLostError`; reading goes on.
        """
        self._send(self._driver.encode(datum), timeout)

    def send_bytes(
        self, data: bytes | bytearray | memoryview, timeout: float | None = None
    ) -> None:
        """Send `data` as it is, for protocols that mix data with raw text or bytes."""
        self._send(memoryview(data).tobytes(), timeout)
        self._link.exchange.note_raw_send()

    def _send(self, data: bytes, timeout: float | None) -> None:
        link, began = self._link, monotonic()
        if not link.sending.acquire(True, -1 if timeout is None else _lock_timeout(timeout)):
            raise self._too_slow("another thread was still sending", timeout)
        try:
            link.check_sendable()
            sent = 0
            while (sent := link.send(data, sent)) < len(data):
                self._wait_for_room(began, timeout)
        finally:
            link.sending.release()

    def _wait_for_room(self, began: float, timeout: float | None) -> None:
        deadline = math.inf if timeout is None else began + timeout
        if monotonic() >= deadline:
            raise self._too_slow("the send had not finished", timeout)
        self._link.wait(False, True, began, deadline)

    def send_eof(self) -> None:
        """Tell the peer that nothing more will be sent. Reading goes on."""
        link, began = self._link, monotonic()
        with link.sending:
            if not link.eof_sent:
                link.check_sendable()
                while not link.send_eof():
                    self._wait_for_room(began, None)

    def detach(self) -> bytes:
        """Close the connection but not its stream, and return the bytes received and not read."""
        unread = self._answer(self._driver.detach, None)
        self._link.closed = True
        self._link.exchange.note_raw_send()  # nothing will be known of what is sent from now on
        if isinstance(self._stream, socket.socket):
            self._stream.setblocking(True)
        return unread

    def _too_slow(self, what: str, timeout: float | None) -> TimeoutError:
        return TimeoutError(f"{self.name}: {what} after timeout={timeout}")

    def close(self) -> None:
        """Close the connection, and wait until the peer has all that was sent.

        `close_timeout` bounds the wait. If the peer is known not to get everything, this raises
        `ConnectionLostError`; the connection is closed all the same. A child is ended.
        """
        self._link.close(hurried=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        failure: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._link.close(hurried=kind is not None)


def link_of(connection: Connection[Item]) -> Link:
    """What does the work of `connection`."""
    return connection._link
