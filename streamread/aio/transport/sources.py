"""Gives every kind of source that a `Reader` takes one shape."""

import asyncio
import contextlib
import inspect
import sys
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable
from typing import Any, Protocol, TypeAlias

import trio

from ...reading.ends import CHUNK, address_text
from .asyncio_insides import read_in_order
from .direct import direct_of
from .errands import Errand
from .failures import as_lost, lost_on_anyio
from .pairs import PairStream
from .room import AnySocket

Chunk: TypeAlias = bytes | bytearray | memoryview | str


class AsyncReadable(Protocol):
    """An object such as `asyncio.StreamReader`."""

    def read(self, n: int, /) -> Awaitable[Chunk]:
        """Up to `n` bytes or characters; none at the end."""


AnySource: TypeAlias = trio.abc.ReceiveStream | AsyncReadable | AsyncIterable[Chunk]


def anyio_attribute(origin: object, name: str) -> Any:
    """The `raw_socket` or the `ssl_object` of an anyio stream; else `None`."""
    if not hasattr(type(origin), "extra_attributes"):
        return None
    attributes = {
        "raw_socket": getattr(sys.modules.get("anyio.abc"), "SocketAttribute", None),
        "ssl_object": getattr(sys.modules.get("anyio.streams.tls"), "TLSAttribute", None),
    }[name]
    return attributes and origin.extra(getattr(attributes, name), None)  # type: ignore[attr-defined]


def socket_of(origin: object) -> AnySocket | None:
    """The socket under `origin`, in the wrapping of whichever library; else `None`."""
    inner = getattr(origin, "transport_stream", origin)
    socket: AnySocket = getattr(inner, "socket", None) or anyio_attribute(origin, "raw_socket")
    return socket if hasattr(socket, "getpeername") else None


def peer_of(origin: object) -> str | None:
    """The name of the other end, if `origin` is a stream on a socket."""
    peer = origin.peer if isinstance(origin, PairStream) else None
    if peer is None:
        if (socket := socket_of(origin)) is None:
            return None
        with contextlib.suppress(OSError):  # it has been reset, as the first read will tell
            peer = socket.getpeername()
    return address_text(peer)


async def _close(origin: object) -> None:
    close = getattr(origin, "aclose", None) or getattr(origin, "close", None)
    if close is not None and inspect.isawaitable(closing := close()):
        await closing


class Messages:
    """Receives from an async iterable, of which an empty item is not the end."""

    def __init__(self, origin: AsyncIterable[Chunk]) -> None:
        self._origin = origin
        self._items: AsyncIterator[Chunk] = aiter(origin)
        self._interruption: BaseException | None = None
        self._is_sheltered = False
        self._errand: Errand[Chunk | None] | None = None

    def shelter(self) -> None:
        """Keep cancellations from a generator, which they would finish, at the cost of a task."""
        if inner := getattr(self._origin, "shelter", None):  # a connection's `MessageStream`
            inner()
        is_renewed = hasattr(self._origin, "recv")
        self._is_sheltered = inspect.isasyncgen(self._items) and not is_renewed

    async def receive(self) -> Chunk | None:
        """The next item; `None` at the end."""
        if not self._is_sheltered:
            return await self._next()
        errand = self._errand = self._errand or Errand(self._next)
        await errand.wait()
        self._errand = None
        return errand.result()

    async def _next(self) -> Chunk | None:
        try:
            return await anext(self._items)
        except StopAsyncIteration:
            pass
        except BaseException as failure:
            if inspect.isasyncgen(self._items) and not self._items.ag_running:
                if hasattr(self._origin, "recv"):
                    # A WebSocket's generator only calls this, so a new one goes on from here.
                    self._items = aiter(self._origin)
                else:
                    self._interruption = self._interruption or failure
            raise
        # A generator that was interrupted then claims to have ended.
        if isinstance(self._interruption, Exception):
            raise self._interruption
        if self._interruption is not None:
            raise trio.BrokenResourceError(
                "a cancellation finished the async generator that this reader reads; to survive"
                " timeouts, read from a stream, a channel or an iterator class"
            )
        return None

    async def aclose(self) -> None:
        """Close the iterable, if it has a way."""
        if self._errand is not None:
            await self._errand.stop()
        if inspect.isasyncgen(self._items) and not self._items.ag_running:
            await self._items.aclose()
        if not inspect.isasyncgen(self._origin):
            await _close(self._origin)


class Intake:
    """Receives from any source, and never passes a failure off as the end."""

    def __init__(self, origin: AnySource, name: str) -> None:
        self._origin = origin
        self._name = name
        #: A failure of the stream that was met in some other way than by receiving.
        self.broken_by: BaseException | None = None
        #: Whether the caller has been told that the stream is broken.
        self.told_broken = False
        self._messages: Messages | None = None
        self._failure: BaseException | None = None
        self._receive: Callable[[], Awaitable[Chunk | None]]
        # On a buffered file, `read` would wait for a whole chunk.
        read: Any = getattr(origin, "read1", None) or getattr(origin, "read", None)
        self.direct = direct_of(origin)
        if self.direct:
            self._receive = self.direct.receive
        elif receive_some := getattr(origin, "receive_some", None):
            self._receive = receive_some
        elif isinstance(origin, asyncio.StreamReader):
            self._receive = lambda: read_in_order(origin, CHUNK)
        elif read:
            self._receive = lambda: read(CHUNK)
        elif isinstance(origin, AsyncIterable):
            self._messages = Messages(origin)
            self._receive = self._messages.receive
        if not hasattr(self, "_receive") or _is_sync_file(origin):
            raise TypeError(
                f"cannot read from a {type(origin).__name__}: a source is a trio ReceiveStream,"
                " has an async read(n), or is an async iterable; see also open_file and iterload"
            )

    def expect_timeouts(self) -> None:
        """Get ready for timeouts that are ours, and so must not cost the caller's source."""
        if self._messages is not None:
            self._messages.shelter()

    async def receive(self) -> Chunk | None:
        """The next chunk, which may be empty; `None` at the end."""
        try:
            chunk = await self._receive()
        except trio.BrokenResourceError as broken:
            raise self.note_broken(broken) from broken.__cause__
        except Exception as failure:
            if lost := lost_on_anyio(failure):
                raise self.note_broken(lost) from lost.__cause__
            if _leaves_it_broken(failure):
                self._failure = self._failure or failure
            raise
        if chunk:
            self._failure = None
        elif chunk is None or self._messages is None:
            # A socket that was reset then claims to have ended.
            if earlier := self.broken_by or self._failure:
                raise earlier
            return None
        return chunk

    def note_broken(self, broken: Exception) -> Exception:
        """Remember that receiving has failed, and give the exception to raise."""
        failure = as_lost(broken, self._name)
        self._failure, self.told_broken = self._failure or failure, True
        return failure

    async def aclose(self) -> None:
        """Close the source, if it has a way."""
        try:
            await _close(self._messages or self._origin)
        except Exception as failure:
            # Anyio's TLS fails again on closing, which would hide the error that has the name.
            if not (self.told_broken and (isinstance(failure, OSError) or lost_on_anyio(failure))):
                raise


def _is_sync_file(origin: object) -> bool:
    return (
        hasattr(origin, "__enter__")
        and not hasattr(origin, "__aenter__")
        and hasattr(origin, "read")
    )


def _leaves_it_broken(failure: Exception) -> bool:
    own_timeout = isinstance(failure, TimeoutError) and failure.errno is None
    return not (own_timeout or isinstance(failure, trio.TooSlowError | trio.BusyResourceError))
