"""Connections to TCP servers and Unix sockets."""

import contextlib
import os
import socket
from collections.abc import Callable, Coroutine, Generator, Iterator
from functools import cached_property
from ssl import SSLContext, create_default_context
from types import TracebackType
from typing import Any, Unpack

import trio

from ..reading.options import Options, new_driver
from .connection import Connection, OwnedConnection
from .transport import asyncio_streams, loops
from .transport.failures import as_lost
from .transport.sources import address_text
from .transport.tls import TlsStream

_RETRY_SECONDS = 0.02


def _is_connected(stream: Any) -> bool:
    with contextlib.suppress(OSError):
        stream.socket.getpeername()
        return True
    return False


def _streams() -> Any:
    """The module whose `open_tcp_stream` and `open_unix_socket` suit the running loop."""
    return trio if loops.current() is loops.TRIO else asyncio_streams


def stream_on(connected: socket.socket) -> trio.abc.Stream:
    """A stream for the running loop, which takes over the `connected` socket."""
    if loops.current() is loops.TRIO:
        return trio.SocketStream(trio.socket.from_stdlib_socket(connected))
    return asyncio_streams.SocketStream(connected)


@contextlib.contextmanager
def _connecting(name: str, options: Options) -> Iterator[None]:
    """Give a failure to connect the system's own class, on both loops, and the peer's name."""
    options["name"] = options.get("name") or name
    new_driver(**options)  # so that a wrong option troubles no server
    try:
        yield
    except OSError as failure:
        error: BaseException = failure.__cause__ or failure
        while isinstance(error, BaseExceptionGroup):  # trio's, of one for each address
            error = error.exceptions[-1]
        if isinstance(error, socket.gaierror):
            raise socket.gaierror(error.errno, error.strerror, name) from None
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, os.strerror(error.errno), name) from None
        raise


class Connecting(Coroutine[Any, Any, Connection]):
    """A connection to be made: `await` it, or use it in `async with`.

    It is a whole coroutine, and not only awaitable, so that `asyncio.create_task` takes it.
    """

    def __init__(self, connect: Callable[[], Coroutine[Any, Any, Connection]]) -> None:
        self._connect = connect

    @cached_property
    def _coroutine(self) -> Coroutine[Any, Any, Connection]:
        return self._connect()

    def __await__(self) -> Generator[Any, None, Connection]:
        return self._coroutine.__await__()

    def send(self, value: Any) -> Any:
        """Resume the coroutine."""
        return self._coroutine.send(value)

    def throw(self, *failure: Any) -> Any:
        """Raise `failure` in the coroutine."""
        return self._coroutine.throw(*failure)

    def close(self) -> None:
        """Abandon the coroutine."""
        self._coroutine.close()

    async def __aenter__(self) -> Connection:
        self._connection = await self._coroutine
        return self._connection

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        failure: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        await self._connection.__aexit__(kind, failure, traceback)


def connect_tcp(
    host: str, port: int, ssl: SSLContext | bool | None = None, **options: Unpack[Options]
) -> Connecting:
    """A `Connection` to `host`, for `async with`; or `await` it, and call `aclose` later.

    `ssl` is a context for TLS, or `True` for the system's defaults.
    """
    return Connecting(lambda: _connect_tcp(host, port, ssl, options))


async def _connect_tcp(
    host: str, port: int, ssl: SSLContext | bool | None, options: Options
) -> Connection:
    context = create_default_context() if ssl is True else ssl
    if context and not isinstance(context, SSLContext):
        raise TypeError(f"ssl must be an SSLContext or True, not {type(ssl).__name__}")
    with _connecting(address_text(host, port), options):
        stream = await _streams().open_tcp_stream(host, port)
    async with contextlib.AsyncExitStack() as on_failure:
        await on_failure.enter_async_context(stream)
        if context:
            stream = TlsStream(stream, context, host)
            try:
                await stream.handshake()
            except trio.BrokenResourceError as broken:
                raise as_lost(broken, str(options["name"])) from broken.__cause__
        connection = OwnedConnection(stream, **options)
        on_failure.pop_all()
    return connection


def connect_unix(path: str | os.PathLike[str], **options: Unpack[Options]) -> Connecting:
    """A `Connection` to the Unix socket at `path`, for `async with` or `await`."""
    return Connecting(lambda: _connect_unix(os.fsdecode(path), options))


async def _connect_unix(path: str, options: Options) -> Connection:
    with _connecting(path, options):
        stream = await _streams().open_unix_socket(path)
        # Both loops take the EAGAIN of a full backlog for a connection that is under way.
        while not _is_connected(stream):
            await stream.aclose()
            await loops.current().sleep(_RETRY_SECONDS)
            stream = await _streams().open_unix_socket(path)
    return OwnedConnection(stream, **options)
