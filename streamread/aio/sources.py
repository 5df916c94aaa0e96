"""Gives every kind of source that a `Reader` takes one shape."""

import inspect
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable
from typing import Any, Protocol, TypeAlias

import trio

from .direct import DirectSocket

CHUNK = 64 * 1024
Chunk: TypeAlias = bytes | bytearray | memoryview | str


class AsyncReadable(Protocol):
    """An object such as `asyncio.StreamReader`."""

    def read(self, n: int, /) -> Awaitable[Chunk]:
        """Up to `n` bytes or characters; none at the end."""


AnySource: TypeAlias = trio.abc.ReceiveStream | AsyncReadable | AsyncIterable[Chunk]


def address_text(host: str, port: int) -> str:
    """`host:port`, with brackets around an IPv6 address."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def peer_of(origin: object) -> str | None:
    """The name of the other end, if `origin` is a stream on a socket."""
    socket: Any = getattr(getattr(origin, "transport_stream", origin), "socket", None)
    if not hasattr(socket, "getpeername"):
        return None
    try:
        peer = socket.getpeername()
    except OSError:  # it has been reset already, as the first read will tell
        peer = None
    return address_text(*peer[:2]) if isinstance(peer, tuple) else str(peer or "<socket>")


def add_name(failure: trio.BrokenResourceError, name: str) -> None:
    """Put the stream's `name` before the message of `failure`."""
    if not str(failure).startswith(name):
        failure.args = (f"{name}: {failure}".removesuffix(": "),)


class Source:
    """Receives from any source, and never passes a failure off as the end."""

    def __init__(self, origin: AnySource, name: str) -> None:
        self._origin: Any = origin
        self._name = name
        #: A failure of the stream that was met in some other way than by receiving.
        self.broken_by: BaseException | None = None
        self._chunks: AsyncIterator[Chunk] | None = None
        self._failure: BaseException | None = None
        self._receive: Callable[[], Awaitable[Chunk | None]]
        # On a buffered file, `read` would wait for a whole chunk.
        read: Any = getattr(origin, "read1", None) or getattr(origin, "read", None)
        self.direct = DirectSocket.of(origin)
        if self.direct:
            self._receive = self.direct.receive
        elif receive_some := getattr(origin, "receive_some", None):
            self._receive = receive_some
        elif read:
            self._receive = lambda: read(CHUNK)
        elif isinstance(origin, AsyncIterable):
            self._chunks = aiter(origin)
            self._receive = self._next_chunk
        if not hasattr(self, "_receive") or _is_sync_file(origin):
            raise TypeError(
                f"cannot read from a {type(origin).__name__}: a source is a trio ReceiveStream,"
                " has an async read(n), or is an async iterable; see also open_file and iterload"
            )

    async def _next_chunk(self) -> Chunk | None:
        assert self._chunks is not None
        try:
            return await anext(self._chunks)
        except StopAsyncIteration:
            return None

    async def receive(self) -> Chunk | None:
        """The next chunk, which may be empty; `None` at the end."""
        try:
            chunk: Chunk | None = await self._receive()
        except BaseException as failure:
            if inspect.isasyncgen(self._chunks) or _leaves_it_broken(failure):
                self._failure = self._failure or failure
            if isinstance(failure, trio.BrokenResourceError):
                add_name(failure, self._name)
            raise
        if chunk:
            self._failure = None
        elif chunk is None or self._chunks is None:
            self._refuse_false_end()
            return None
        return chunk

    def _refuse_false_end(self) -> None:
        # A socket that was reset, or a generator that was interrupted, then claims to have ended.
        failure = self.broken_by or self._failure
        if isinstance(failure, Exception):
            raise failure
        if failure is not None:
            raise trio.BrokenResourceError(
                "a cancellation finished the async generator that this reader reads; to survive"
                " timeouts, read from a stream, a channel or an iterator class"
            )

    async def aclose(self) -> None:
        """Close the source, if it has a way."""
        if inspect.isasyncgen(self._chunks) and not self._chunks.ag_running:
            await self._chunks.aclose()
        if self._origin is not self._chunks or not inspect.isasyncgen(self._origin):
            close = getattr(self._origin, "aclose", None) or getattr(self._origin, "close", None)
            if close is not None and inspect.isawaitable(closing := close()):
                await closing


def _is_sync_file(origin: object) -> bool:
    return (
        hasattr(origin, "__enter__")
        and not hasattr(origin, "__aenter__")
        and hasattr(origin, "read")
    )


def _leaves_it_broken(failure: BaseException) -> bool:
    own_timeout = isinstance(failure, TimeoutError) and failure.errno is None
    retry = own_timeout or isinstance(failure, trio.TooSlowError | trio.BusyResourceError)
    return isinstance(failure, Exception) and not retry
