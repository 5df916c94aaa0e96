"""A reader that can also send."""

import contextlib
import math
import sys
from collections.abc import Awaitable, Callable
from time import perf_counter
from types import TracebackType
from typing import Any, Unpack

import trio

from ..core import EOF, NEED_DATA
from ..core.parse.driver import Driver
from ..core.signals import PAUSE
from ..reading.options import Options
from .reader import TURN, Reader
from .transport import loops
from .transport.adapters import AnyioStream, AnyStream, MessageStream, adapted
from .transport.closing import Exchange, Patience, close_gracefully
from .transport.direct import Direct
from .transport.failures import ConnectionLostError, as_lost
from .transport.room import is_full
from .transport.sources import socket_of
from .transport.tls import TlsStream

__all__ = ["Connection", "ConnectionLostError"]

#: Raw bytes may hold many messages. For closing, this many are taken to be one.
_RAW_MESSAGE_BYTES = 32


class Connection(Reader, trio.abc.Channel[Any]):
    """Reads and sends data on `stream`.

    That is a trio `Stream`, an anyio `ByteStream`, asyncio's `(reader, writer)`, or an async
    iterable of messages with an async `send`, such as a WebSocket. The options are those of
    `Parser`, and hold for both directions. Any number of tasks may send at once. After a send
    that was cancelled or failed part of the way, all further sends raise `ConnectionLostError`;
    reading goes on.
    """

    # For subclasses: whether a block closes the stream even after `detach`; the seconds that
    # the peer may keep us waiting; and the most bytes in one step of `_wait_to_send`.
    _owns_stream = False
    _idle_timeout = math.inf
    _piece = sys.maxsize

    def __init__(self, stream: AnyStream, **options: Unpack[Options]) -> None:
        self._wire = adapted(stream)
        self._stream = self._wire if isinstance(stream, tuple) else stream
        super().__init__(self._wire, **options)
        self._outlet: Direct | None = self._source.direct or getattr(self._wire, "outlet", None)
        # The descriptor, while a read or a send may take the short way and use it at once.
        self._short_read, self._short_send = self._source.direct, self._outlet
        self._sending = loops.Lock()
        self._send_turns, self._next_send_turn = loops.Turns(), 0.0
        # `_torn` says that a send stopped part of the way.
        self._torn = self._eof_sent = self._detached = False
        # Whether an exception ended the connection's block; `None` until that has ended.
        self._block_failed: bool | None = None
        # For closing: how many data have been read, and how many will have been once each
        # message that was sent has had one in answer.
        self._answers = self._answers_due = self._most_unanswered = 0
        self._last_send = self._last_read = -math.inf

    @property
    def stream(self) -> Any:
        """The stream underneath, to go on with after `detach`."""
        return self._stream

    async def read(self) -> Any:
        """The next datum, or `EOF`, again and again."""
        return await self._next_datum(iterating=False)

    async def _next_datum(self, iterating: bool = True) -> Any:
        """`Reader.read`, with the wait for a short message written out.

        In a conversation, nearly every datum is waited for. Each coroutine between here and
        the descriptor would then add a few percent to the time of a round trip.
        """
        direct = self._short_read
        if direct is None or self._reading or perf_counter() >= self._next_turn:
            await self._begin()
        elif direct.may_be_cancelled():
            await direct.check_cancelled()
        value = self._quick.scan()
        if value is PAUSE:
            value = self._driver.try_datum()
            if value is NEED_DATA and direct is not None and not direct.wait_was_cancelled:
                self._reading = True
                try:
                    await direct.wait_readable()
                    chunk = None if self._closed else direct.receive_now()
                except trio.BrokenResourceError as broken:
                    raise self._source.note_broken(broken) from broken.__cause__
                except BaseException:
                    direct.wait_was_cancelled = True
                    raise
                finally:
                    self._reading = False
                if chunk:
                    self._next_turn = perf_counter() + TURN
                    value = self._driver.try_datum_with(chunk)
            if value is NEED_DATA or value is PAUSE:
                value = await self._complete(value, self._try_datum)
            if value is EOF:
                if iterating:
                    raise StopAsyncIteration
                return value
        self._answers += 1
        return value

    async def _call(self, attempt: Callable[[], Any]) -> Any:
        await self._begin()
        # Raw text has no count of its own, so each wait for it counts as one answer.
        waits = (answer := attempt()) is NEED_DATA
        answer = await self._complete(answer, attempt)
        self._answers += waits
        return answer

    async def send(self, datum: Any) -> None:
        """Send `datum` in its frame: the bytes that `encode` gives.

        If `dumps` or the framing refuses it, nothing is sent.
        """
        data, sent, now = self._driver.encode(datum), 0, perf_counter()
        # The short way: no turn is due, no other send is under way, and all of it fits.
        if (direct := self._short_send) and (now < self._next_turn or now < self._next_send_turn):
            if direct.may_be_cancelled():
                await direct.check_cancelled()
            if self._short_send:
                try:
                    sent = direct.send_some(data) or 0
                except trio.BrokenResourceError as broken:
                    raise self._lost(broken) from broken.__cause__
                if sent == len(data):
                    if self._answers_due <= self._answers:
                        self._answers_due, self._last_send = self._answers + 1, now
                    else:
                        self._note_sent(1)
                    return
        await self._send(data, sent, 1)

    async def send_bytes(self, data: bytes | bytearray | memoryview) -> None:
        """Send `data` as it is, for protocols that mix data with raw text or bytes."""
        # A copy, since the caller's other tasks may refill a buffer while this one waits.
        data = data if type(data) is bytes else memoryview(data).tobytes()
        await self._send(data, 0, 1 + len(data) // _RAW_MESSAGE_BYTES)

    async def _send(self, data: bytes, sent: int, messages: int) -> None:
        """Send `data`, of which the short way may have `sent` some, with no wait since."""
        self._short_send = None
        try:
            async with self._sending:
                if not sent:
                    await self._begin_send()
                if self._eof_sent:
                    raise trio.ClosedResourceError("send_eof has closed the sending half")
                await self._transmit(data, sent)
        except trio.BrokenResourceError as broken:
            raise self._lost(broken) from broken.__cause__
        except trio.ClosedResourceError:
            self._check_open()
            raise
        finally:
            if not (self._sending.held or self._torn or self._eof_sent or self._closed):
                self._short_send = self._outlet
        self._note_sent(messages)

    def _note_sent(self, messages: int) -> None:
        self._answers_due = max(self._answers_due, self._answers) + messages
        self._most_unanswered = max(self._most_unanswered, self._answers_due - self._answers)
        self._last_send = perf_counter()

    async def _begin_send(self) -> None:
        """Take any cancellation now, while nothing has been sent."""
        if perf_counter() < self._next_send_turn:
            await loops.current().check_cancelled()
        else:
            await self._send_turns.give(loops.current())
            self._next_send_turn = perf_counter() + TURN
        self._check_open()
        if self._torn:
            raise ConnectionLostError(
                f"{self._name}: an earlier send did not finish, so the peer may hold half a datum"
            )

    async def _transmit(self, data: bytes, sent: int) -> None:
        """Send the rest of `data`. From its first byte until its last, the stream is torn."""
        if isinstance(self._wire, MessageStream):  # a message goes whole or not at all
            await self._wire.send_all(data)
            return
        if self._outlet is None:
            await self._wait_for_room()
        elif not sent:
            while (taken := self._outlet.send_some(data)) is None:
                await self._wait_to_send(self._outlet.wait_writable())
            sent = taken
        self._torn = True
        for start in range(sent, len(data), self._piece):
            piece = memoryview(data)[start : start + self._piece]
            await self._wait_to_send(self._wire.send_all(piece))
        self._torn = False

    async def _wait_for_room(self) -> None:
        """Do any waiting now, on a stream that cannot tell whether a cancelled send had begun."""
        if is_full(socket_of(self._wire)):
            await self._wait_to_send(self._wire.wait_send_all_might_not_block())
            await loops.current().check_cancelled()
            self._check_open()
        if isinstance(self._wire, AnyioStream):
            await self._wire.check_cancelled()

    async def _wait_to_send(self, step: Awaitable[None]) -> None:
        """Await a `step` that lasts until the peer takes something. A server puts a limit on it."""
        await step

    def _lost(self, broken: trio.BrokenResourceError) -> trio.BrokenResourceError:
        failure, self._source.told_broken = as_lost(broken, self._name), True
        # The system tells of a reset only once, and then claims a clean end.
        if isinstance(failure.__cause__, ConnectionResetError):
            self._source.broken_by = failure
        return failure

    async def send_eof(self) -> None:
        """Tell the peer that nothing more will be sent. Reading goes on."""
        if not hasattr(self._wire, "send_eof"):
            raise TypeError(f"a {type(self._stream).__name__} cannot close only its sending half")
        self._short_send = None
        async with self._sending:
            await self._begin_send()
            if not self._eof_sent:
                try:
                    await self._wait_to_send(self._wire.send_eof())
                except trio.BrokenResourceError as broken:
                    raise self._lost(broken) from broken.__cause__
                self._eof_sent = True

    def detach(self) -> bytes:
        """Close the connection but not its stream, and return the bytes received and not read."""
        unread, self._detached, self._short_send = super().detach(), True, None
        if self._outlet is not None:
            self._outlet.stop_watching()
        return unread

    async def aclose(self) -> None:
        """Close the connection, and wait until the peer has all that was sent.

        The wait is bounded, and a cancellation skips it. If the peer is known not to get
        everything, this raises `ConnectionLostError`; the connection is closed all the same.
        """
        loop = loops.current()
        if not self._closed:
            self._last_read = self._next_turn  # which reading keeps within a turn of the present
            self._closed, self._next_turn, self._short_send = True, 0.0, None
            await self._close_stream()
        await loop.sleep(0)

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        failure: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._block_failed = kind is not None
        if self._detached and self._owns_stream:
            # Nothing is known of what has been sent on the stream since.
            self._detached, self._most_unanswered = False, sys.maxsize
            self._last_send = perf_counter()
            await self._close_stream()
        await self.aclose()

    async def _close_stream(self) -> None:
        # Asyncio cancels only once, so `aclose` in a `finally` has to ask whether it has.
        hurried = self._block_failed
        if hurried is None:
            hurried = loops.current().is_cancelled()
        # After half a datum, or with a send under way, the peer cannot get everything.
        if hurried or self._torn or self._sending.held:
            await self._wire.aclose()
            return
        try:
            await close_gracefully(self._wire, self._patience())
        except trio.BrokenResourceError as broken:
            if not self._source.told_broken:
                raise as_lost(broken, self._name) from broken.__cause__

    def _patience(self) -> Patience:
        unanswered = self._answers_due - self._answers
        if isinstance(self._wire, TlsStream) and self._wire.awaits_tickets:
            unanswered += 1
        now = perf_counter()
        since_send, since_read = now - self._last_send, now - self._last_read
        exchange = Exchange(unanswered, self._most_unanswered, since_send, since_read)
        return Patience(exchange, self._idle_timeout)


class OwnedConnection(Connection):
    """A connection on a stream that we opened. Its block closes that even after `detach`."""

    _owns_stream = True


def driver_of(connection: Connection) -> Driver:
    """The parser under `connection`."""
    return connection._driver


def send_at_once(connection: Connection, data: bytes) -> int:
    """How much of the message `data` goes with no wait. Unless all has, `send_rest` must follow."""
    sent = 0
    if connection._short_send:
        with contextlib.suppress(trio.BrokenResourceError, trio.ClosedResourceError):
            sent = connection._short_send.send_some(data) or 0
    if sent == len(data):
        connection._note_sent(1)
    elif sent:
        connection._torn, connection._short_send = True, None
    return sent


def send_rest(connection: Connection, data: bytes, sent: int) -> Awaitable[None]:
    """Send the message `data`, of which `send_at_once` has `sent` some, or none."""
    return connection._send(data, sent, 1)
