"""Connections to TCP servers and Unix sockets."""

import contextlib
import os
import socket
from collections.abc import Awaitable, Callable, Coroutine, Generator
from functools import cached_property
from ssl import SSLContext
from types import TracebackType
from typing import Any, Generic, Unpack, overload

import trio

from ..reading.ends import address_text, unix_family
from ..reading.failures import failed_to_connect
from ..reading.options import Item, check_options, new_driver
from ..reading.timeouts import TIMEOUT_NAMES, ConnectionOptions, Timeouts, UntypedConnectionOptions
from ..reading.tls import client_context
from .connection import Connection, OwnedConnection
from .transport import asyncio_streams, loops
from .transport.failures import TimedOutError, as_lost
from .transport.sources import socket_of
from .transport.tls import TlsStream

_RETRY_SECONDS = 0.02


def _is_connected(stream: trio.abc.Stream) -> bool:
    with contextlib.suppress(OSError):
        return (sock := socket_of(stream)) is not None and sock.getpeername() is not None
    return False


async def _open_tcp(host: str, port: int) -> trio.abc.Stream:
    streams = trio if loops.current() is loops.TRIO else asyncio_streams
    stream: trio.abc.Stream = await streams.open_tcp_stream(host, port)
    return stream


async def _open_unix(path: str) -> trio.abc.Stream:
    streams = trio if loops.current() is loops.TRIO else asyncio_streams
    stream: trio.abc.Stream = await streams.open_unix_socket(path)
    # Both loops take the EAGAIN of a full backlog for a connection that is under way.
    while not _is_connected(stream):
        await stream.aclose()
        await loops.current().sleep(_RETRY_SECONDS)
        stream = await streams.open_unix_socket(path)
    return stream


def stream_on(connected: socket.socket) -> trio.abc.Stream:
    """A stream for the running loop, which takes over the `connected` socket."""
    if loops.current() is loops.TRIO:
        return trio.SocketStream(trio.socket.from_stdlib_socket(connected))
    return asyncio_streams.SocketStream(connected)


def _systems_error(failure: OSError) -> OSError:
    error: BaseException = failure.__cause__ or failure
    while isinstance(error, BaseExceptionGroup):  # trio's, of one for each address
        error = error.exceptions[-1]
    return error if isinstance(error, OSError) and error.errno else failure


async def _connect(
    open_stream: Callable[[], Awaitable[trio.abc.Stream]],
    address: str,
    timeouts: Timeouts,
    options: dict[str, Any],
    with_tls: Callable[[trio.abc.Stream], TlsStream] | None = None,
) -> Connection[Any]:
    name = options["name"] = options.get("name") or address
    new_driver(**options)  # so that a wrong option troubles no server
    streams: list[trio.abc.Stream] = []

    async def open_and_shake_hands() -> None:
        try:
            streams.append(await open_stream())
        except OSError as failure:
            raise failed_to_connect(_systems_error(failure), address) from None
        if with_tls is not None:
            streams.append(secured := with_tls(streams[0]))
            try:
                await secured.handshake()
            except trio.BrokenResourceError as broken:
                raise as_lost(broken, str(name)) from broken.__cause__

    try:
        if not await loops.current().at_most(timeouts.idle, open_and_shake_hands()):
            raise TimedOutError(f"{name}: did not connect within idle_timeout={timeouts.idle}")
        return OwnedConnection(streams[-1], **timeouts.as_options(), **options)
    except BaseException:
        if streams:
            await streams[0].aclose()
        raise


class Connecting(Coroutine[Any, Any, Connection[Item]], Generic[Item]):
    """A connection to be made: `await` it, or use it in `async with`.

    It is a whole coroutine, and not only awaitable, so that `asyncio.create_task` takes it.
    """

    def __init__(self, connect: Callable[[], Coroutine[Any, Any, Connection[Item]]]) -> None:
        self._connect = connect

    @cached_property
    def _coroutine(self) -> Coroutine[Any, Any, Connection[Item]]:
        return self._connect()

    def __await__(self) -> Generator[Any, None, Connection[Item]]:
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

    async def __aenter__(self) -> Connection[Item]:
        self._connection = await self._coroutine
        return self._connection

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        failure: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        await self._connection.__aexit__(kind, failure, traceback)


@overload
def connect_tcp(
    host: str,
    port: int,
    ssl: SSLContext | bool | None = ...,
    *,
    type: type[Item],
    **options: Unpack[UntypedConnectionOptions],
) -> Connecting[Item]: ...
@overload
def connect_tcp(
    host: str, port: int, ssl: SSLContext | bool | None = ..., **options: Unpack[ConnectionOptions]
) -> Connecting[Any]: ...
def connect_tcp(
    host: str,
    port: int,
    ssl: SSLContext | bool | None = None,
    *,
    close_timeout: float | None = None,
    idle_timeout: float | None = None,
    datum_timeout: float | None = None,
    **options: Any,
) -> Connecting[Any]:
    """A `Connection` to `host`, for `async with`; or `await` it, and call `aclose` later.

    `ssl` is a context for TLS, or `True` for the system's defaults. `Connection` describes the
    timeouts. `idle_timeout` also bounds the time to connect.
    """
    check_options("connect_tcp", options, ("ssl", *TIMEOUT_NAMES))
    timeouts = Timeouts(close_timeout, idle_timeout, datum_timeout)

    async def connect() -> Connection[Any]:
        context = client_context(ssl)
        with_tls = None if context is None else lambda stream: TlsStream(stream, context, host)
        name = address_text((host, port))
        return await _connect(lambda: _open_tcp(host, port), name, timeouts, options, with_tls)

    return Connecting(connect)


@overload
def connect_unix(
    path: str | os.PathLike[str], *, type: type[Item], **options: Unpack[UntypedConnectionOptions]
) -> Connecting[Item]: ...
@overload
def connect_unix(
    path: str | os.PathLike[str], **options: Unpack[ConnectionOptions]
) -> Connecting[Any]: ...
def connect_unix(
    path: str | os.PathLike[str],
    *,
    close_timeout: float | None = None,
    idle_timeout: float | None = None,
    datum_timeout: float | None = None,
    **options: Any,
) -> Connecting[Any]:
    """Like `connect_tcp`, to the Unix socket at `path`."""
    check_options("connect_unix", options, TIMEOUT_NAMES)
    timeouts, name = Timeouts(close_timeout, idle_timeout, datum_timeout), os.fsdecode(path)
    unix_family()  # which refuses a system that has none
    return Connecting(lambda: _connect(lambda: _open_unix(name), name, timeouts, options))
