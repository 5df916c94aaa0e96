"""A reader that can also send."""

from __future__ import annotations

import math
import sys
from collections.abc import Awaitable
from time import perf_counter
from types import TracebackType
from typing import Any, Never, Unpack, overload

import trio

from ..core import EOF, NEED_DATA
from ..core.signals import PAUSE, Eof
from ..reading.closing import Exchange, Patience
from ..reading.ends import CHUNK
from ..reading.failures import was_torn
from ..reading.options import Item, check_options
from ..reading.timeouts import (
    TIMEOUT_NAMES,
    ConnectionOptions,
    ReadTimer,
    Timeouts,
    UntypedConnectionOptions,
)
from .reader import TURN, Reader
from .transport import loops
from .transport.adapters import AnyioStream, AnyStream, MessageStream, adapted
from .transport.closing import close_gracefully
from .transport.direct import Direct
from .transport.failures import ConnectionLostError, StalledError, TimedOutError, as_lost
from .transport.room import is_full
from .transport.sources import socket_of
from .transport.tls import TlsStream

__all__ = ["Connection", "ConnectionLostError"]


class Connection(Reader[Item], trio.abc.Channel[Item]):
    """Reads and sends data on `stream`.

    That is a trio `Stream`, an anyio `ByteStream`, asyncio's `(reader, writer)`, or an async
    iterable of messages with an async `send`, such as a WebSocket. The options are those of
    `Parser`, and hold for both directions. Any number of tasks may send at once. After a send
    that was cancelled or failed part of the way, all further sends raise `ConnectionLostError`;
    reading goes on.

    - `close_timeout`: the most seconds that a close waits for the peer.
    - `idle_timeout`: the seconds that a read, a send or a close may wait with no progress.
    - `datum_timeout`: the seconds that a begun datum may take.
    """

    # For subclasses: whether a block closes the stream even after `detach`.
    _owns_stream = False

    @overload
    def __init__(
        self, stream: AnyStream, *, type: type[Item], **options: Unpack[UntypedConnectionOptions]
    ) -> None: ...
    @overload
    def __init__(self, stream: AnyStream, **options: Unpack[ConnectionOptions]) -> None: ...
    def __init__(
        self,
        stream: AnyStream,
        *,
        close_timeout: float | None = None,
        idle_timeout: float | None = None,
        datum_timeout: float | None = None,
        **options: Any,
    ) -> None:
        check_options("Connection", options, TIMEOUT_NAMES)
        self._timeouts = Timeouts(close_timeout, idle_timeout, datum_timeout)
        self._read_timer = ReadTimer(self._timeouts) if self._timeouts.limit_reads else None
        self._wire = adapted(stream)
        self._stream = self._wire if isinstance(stream, tuple) else stream
        super().__init__(self._wire, **options)
        self._outlet: Direct | None = self._intake.direct or getattr(self._wire, "outlet", None)
        # The descriptor, while a read or a send may take the short way and use it at once.
        self._short_read = None if self._read_timer else self._intake.direct
        self._short_send = self._outlet
        self._sending = loops.Lock()
        self._send_turns, self._next_send_turn = loops.Turns(), 0.0
        # `_torn` says that a send stopped part of the way.
        self._torn = self._eof_sent = self._detached = False
        # Whether an exception ended the connection's block; `None` until that has ended.
        self._block_failed: bool | None = None
        self._exchange = Exchange()

    @property
    def stream(self) -> Any:
        """The stream underneath, to go on with after `detach`."""
        return self._stream

    @overload
    async def read(self: Connection[Never]) -> Any: ...
    @overload
    async def read(self) -> Item | Eof: ...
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
            if self._held:
                return (await self._take_held(1))[0]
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
                    raise self._intake.note_broken(broken) from broken.__cause__
                except BaseException:
                    direct.wait_was_cancelled = True
                    raise
                finally:
                    self._reading = False
                if chunk:
                    self._next_turn = perf_counter() + TURN
                    self._exchange.unanswered = False
                    value = self._driver.try_datum_with(chunk)
            if value is NEED_DATA or value is PAUSE:
                value = await self._complete(value, self._try_datum)
            if value is EOF and iterating:
                raise StopAsyncIteration
        return value

    async def _fill(self) -> None:
        if (timer := self._read_timer) is None:
            await super()._fill()
        else:
            loop = loops.current()
            seconds = timer.allowance(loop.now(), self._driver.awaited_mark)
            if not (seconds > 0 and await loop.at_most(seconds, super()._fill())):
                raise TimedOutError(timer.why_late(self._name, self.position))
        self._exchange.unanswered = False

    async def send(self, datum: object) -> None:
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
                    self._exchange.note_send()
                    return
        await self._send(data, sent)

    async def send_bytes(self, data: bytes | bytearray | memoryview) -> None:
        """Send `data` as it is, for protocols that mix data with raw text or bytes."""
        # A copy, since the caller's other tasks may refill a buffer while this one waits.
        data = data if type(data) is bytes else memoryview(data).tobytes()
        self._exchange.note_raw_send()
        await self._send(data, 0)

    async def _send(self, data: bytes, sent: int) -> None:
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
        self._exchange.note_send()

    async def _begin_send(self) -> None:
        """Take any cancellation now, while nothing has been sent."""
        if perf_counter() < self._next_send_turn:
            await loops.current().check_cancelled()
        else:
            await self._send_turns.give(loops.current())
            self._next_send_turn = perf_counter() + TURN
        self._check_open()
        if self._torn:
            raise was_torn(self._name)

    async def _transmit(self, data: bytes, sent: int) -> None:
        """Send the rest of `data`. From its first byte until its last, the stream is torn."""
        if isinstance(self._wire, MessageStream):  # a message goes whole or not at all
            await self._wait_to_send(self._wire.send_all(data))
            return
        if self._outlet is None:
            await self._wait_for_room(self._wire)
        elif not sent:
            while (taken := self._outlet.send_some(data)) is None:
                await self._wait_to_send(self._outlet.wait_writable())
            sent = taken
        self._torn = True
        # In pieces, if there is an `idle_timeout`: each one that goes is progress.
        size = CHUNK if self._timeouts.idle < math.inf else sys.maxsize
        for start in range(sent, len(data), size):
            piece = memoryview(data)[start : start + size]
            await self._wait_to_send(self._wire.send_all(piece))
        self._torn = False

    async def _wait_for_room(self, wire: trio.abc.Stream) -> None:
        """Do any waiting now, on a stream that cannot tell whether a cancelled send had begun."""
        if is_full(socket_of(wire)):
            await self._wait_to_send(wire.wait_send_all_might_not_block())
            await loops.current().check_cancelled()
            self._check_open()
        if isinstance(wire, AnyioStream):
            await wire.check_cancelled()

    async def _wait_to_send(self, step: Awaitable[None]) -> None:
        """Await a `step` that lasts until the peer takes something."""
        if self._timeouts.idle == math.inf:
            await step
        elif not await loops.current().at_most(self._timeouts.idle, step):
            self._torn = True  # or each later sender would wait as long again
            raise StalledError(self._timeouts.why_stalled(self._name))

    def _lost(self, broken: Exception) -> Exception:
        failure, self._intake.told_broken = as_lost(broken, self._name), True
        # The system tells of a reset only once, and then claims a clean end.
        if isinstance(failure.__cause__, ConnectionResetError):
            self._intake.broken_by = failure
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

        `close_timeout` bounds the wait, and a cancellation skips it. If the peer is known not to
        get everything, this raises `ConnectionLostError`; the connection is closed all the same.
        """
        loop = loops.current()
        if not self._closed:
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
            self._detached = False
            self._exchange.note_raw_send()  # anything may have been sent on the stream since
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
            if not self._intake.told_broken:
                raise as_lost(broken, self._name) from broken.__cause__

    def _patience(self) -> Patience:
        if isinstance(self._wire, TlsStream) and self._wire.session.awaits_tickets:
            self._exchange.note_send()  # the handshake is a message that has no answer yet
        return Patience(self._exchange, self._timeouts)


class OwnedConnection(Connection[Item]):
    """A connection on a stream that we opened. Its block closes that even after `detach`."""

    _owns_stream = True


def exchange_of(connection: Connection) -> Exchange:
    """What the close of `connection` goes by."""
    return connection._exchange


def send_at_once(connection: Connection, data: bytes) -> int:
    """How much of the message `data` goes with no wait. Unless all has, `send_rest` must follow."""
    if (direct := connection._short_send) is None:
        return 0
    try:
        sent = direct.send_some(data) or 0
    except trio.BrokenResourceError as broken:
        connection._lost(broken)  # the system tells of a reset only once, and reads must know of it
        return 0
    except trio.ClosedResourceError:
        return 0
    if sent == len(data):
        connection._exchange.note_send()
    elif sent:
        connection._torn, connection._short_send = True, None
    return sent


def send_rest(connection: Connection, data: bytes, sent: int) -> Awaitable[None]:
    """Send the message `data`, of which `send_at_once` has `sent` some, or none."""
    return connection._send(data, sent)
