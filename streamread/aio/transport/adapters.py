"""Other libraries' streams and channels, as a `Connection` needs them.

Anyio is never imported here: whoever holds one of its streams has imported it already.
"""

import asyncio
import contextlib
import ssl
import sys
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Iterator
from typing import Any, Protocol, TypeAlias, cast

import trio

from ...reading.ends import CHUNK, End
from . import loops
from .failures import lost_by, lost_on_anyio
from .pairs import PairStream
from .room import RoomWatch
from .sources import Chunk, Messages, anyio_attribute

#: Seconds for anyio's TLS to send its close. It would then wait for good for the peer's.
_TLS_CLOSE_SECONDS = 0.05


class Duplex(Protocol):
    """An anyio stream, a WebSocket, or anything else that is iterated over and sent to."""

    def __aiter__(self) -> AsyncIterator[Chunk]: ...

    def send(self, data: bytes, /) -> Awaitable[object]:
        """Send `data`, when awaited."""


AnyStream: TypeAlias = trio.abc.Stream | tuple[asyncio.StreamReader, asyncio.StreamWriter] | Duplex


@contextlib.contextmanager
def _with_our_errors() -> Iterator[None]:
    """Raise anyio's errors as those of our own streams."""
    if (anyio := sys.modules.get("anyio")) is None:
        yield
        return
    try:
        yield
    except anyio.ClosedResourceError:
        raise trio.ClosedResourceError("this stream is closed") from None
    except anyio.BusyResourceError as error:
        raise trio.BusyResourceError(str(error)) from None
    except ssl.SSLError as error:
        raise lost_by(error) from error
    except Exception as error:
        if lost := lost_on_anyio(error):
            raise lost from lost.__cause__
        raise


class AnyioStream(trio.abc.HalfCloseableStream):
    """An anyio `ByteStream`."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self._anyio = sys.modules["anyio"]
        self._tls: ssl.SSLObject | None = anyio_attribute(stream, "ssl_object")
        self.socket = anyio_attribute(stream, "raw_socket")
        self._calls: set[Any] = set()

    @contextlib.contextmanager
    def _calling(self) -> Iterator[None]:
        """Around a call that may wait. Not all of anyio's streams end one when they are closed."""
        with _with_our_errors(), self._anyio.CancelScope() as scope:
            self._calls.add(scope)
            try:
                yield
            finally:
                self._calls.remove(scope)
        if scope.cancelled_caught:
            raise trio.ClosedResourceError("another task closed this stream")

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """What has arrived, up to `max_bytes`; nothing at the end."""
        with self._calling(), contextlib.suppress(self._anyio.EndOfStream):
            while not (data := await self._stream.receive(max_bytes or CHUNK)):
                pass
            return bytes(data)
        return b""

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Send all of `data`."""
        with self._calling():
            await self._stream.send(bytes(data))

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to send."""
        with self._calling():
            await RoomWatch(self.socket).wait()

    async def check_cancelled(self) -> None:
        """Take a cancellation by one of anyio's scopes, which asyncio learns of only later."""
        await self._anyio.lowlevel.checkpoint_if_cancelled()

    async def send_eof(self) -> None:
        """Close the sending half."""
        try:
            with _with_our_errors():
                await self._stream.send_eof()
        except NotImplementedError:
            kind = type(self._stream).__name__
            raise TypeError(f"anyio's {kind} cannot close only its sending half") from None

    @property
    def is_on_a_transport(self) -> bool:
        """Whether it is on one of asyncio's transports, and has nothing to say as it closes."""
        return loops.current() is loops.ASYNCIO and self._tls is None

    async def hand_over(self, spare: End) -> bytes:
        """Wake the tasks that wait. Nothing is left to be sent on `spare`."""
        await self._end_calls()
        return b""

    async def _end_calls(self) -> None:
        for scope in self._calls:
            scope.cancel()
        while self._calls:
            await loops.current().sleep(0)

    async def aclose(self) -> None:
        """Close the stream, and wake the tasks that wait."""
        try:
            await self._end_calls()
        finally:
            await self._close()

    async def _close(self) -> None:
        if self._tls is None:
            await self._stream.aclose()
            return
        with contextlib.suppress(ssl.SSLError):  # its close would take unread data for an error
            while self._tls.read(CHUNK):
                pass
        gone = (trio.BrokenResourceError, trio.ClosedResourceError, trio.BusyResourceError)
        with contextlib.suppress(*gone), _with_our_errors():
            await loops.current().at_most(_TLS_CLOSE_SECONDS, self._stream.aclose())


class MessageStream:
    """Whole messages in both directions: a WebSocket, a datagram socket, a channel."""

    def __init__(self, channel: Duplex) -> None:
        self._channel = channel
        self._messages = Messages(channel)
        self.socket = anyio_attribute(channel, "raw_socket")

    def __aiter__(self) -> "MessageStream":
        return self

    async def __anext__(self) -> Chunk:
        with _with_our_errors():
            message = await self._messages.receive()
        if message is None:
            raise StopAsyncIteration
        return message

    def shelter(self) -> None:
        """See `Messages.shelter`."""
        self._messages.shelter()

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Send `data` as one message."""
        with _with_our_errors():
            await self._channel.send(bytes(data))

    async def aclose(self) -> None:
        """Close the channel."""
        await self._messages.aclose()


def adapted(stream: AnyStream) -> trio.abc.Stream | MessageStream:
    """`stream` with the methods of a trio `Stream`, or else as a `MessageStream`."""
    if isinstance(stream, tuple):
        return PairStream(*stream)
    if hasattr(stream, "send_all"):
        return cast(trio.abc.Stream, stream)
    if (anyio := sys.modules.get("anyio.abc")) and isinstance(stream, anyio.ByteStream):
        return AnyioStream(stream)
    if isinstance(stream, AsyncIterable) and hasattr(stream, "send"):
        return MessageStream(stream)
    raise TypeError(
        f"cannot send on a {type(stream).__name__}: pass a trio or anyio stream, a tuple of"
        " asyncio's StreamReader and StreamWriter, or an async iterable with an async send"
    )
