"""A server on which one client's fault ends only that client's connection."""

import contextlib
import functools
import itertools
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from ssl import SSLContext, SSLError
from typing import Any, NoReturn, TypeAlias, Unpack

import trio

from ..core import ReadError
from ..reading.options import Options, check_options, new_driver
from ..reading.timeouts import TIMEOUT_NAMES, Timeouts, bound
from .connection import Connection, OwnedConnection
from .sockets import stream_on
from .transport import loops
from .transport.failures import ConnectionLostError
from .transport.listeners import Listener, listen_tcp, listen_unix
from .transport.tls import TlsStream

Handler: TypeAlias = Callable[[Connection[Any]], Awaitable[object]]

_LOG = logging.getLogger("streamread")
_CLIENT_FAULTS = (ReadError, trio.BrokenResourceError, trio.TooSlowError, trio.EndOfChannel)
_HANDSHAKE_SECONDS = 60.0
_KEYWORDS = ("host", "ssl", "max_connections", *TIMEOUT_NAMES)
#: On a busy loop a turn takes long, and with one client a turn the backlog would overflow.
_ACCEPTED_IN_A_TURN = 100


class _ClientGoneError(ConnectionLostError, trio.ClosedResourceError):
    """What a client's connection raises once it has been closed.

    Handlers use one another's connections, to broadcast or to turn a client out. To the
    handler that finds one closed, that is the same as a reset, and must not end the server.
    """


class _Client(OwnedConnection):
    """The server's side of a connection."""

    @property
    def closed(self) -> bool:
        """Whether anyone has closed it."""
        return self._closed

    async def drop(self) -> None:
        """Close it at once, unless that has been done."""
        await self.__aexit__(ConnectionLostError, None, None)

    def _check_open(self) -> None:
        if self._closed:
            raise _ClientGoneError(f"{self._name}: this client's connection has been closed")


class _Service:
    """Runs a handler for each client. Making one checks the options, before anything listens."""

    def __init__(
        self,
        handler: Handler,
        tls: SSLContext | None,
        max_connections: int | None,
        timeouts: Timeouts,
        options: Options,
        *,
        raises_bugs: bool,
    ) -> None:
        if not callable(handler):
            raise TypeError(f"handler must be an async function, not {type(handler).__name__}")
        new_driver(**options)  # a wrong option is the caller's fault, not the first client's
        if tls is not None and not isinstance(tls, SSLContext):
            raise TypeError(f"ssl must be an SSLContext, not {type(tls).__name__}")
        self._handler, self._tls, self._options = handler, tls, options
        self._raises_bugs = raises_bugs
        self._free_places = bound("max_connections", max_connections)
        self._place_freed = loops.current().Event()
        self._timeouts = timeouts
        # Asyncio never runs a task that is cancelled before its first turn, so `run` closes these.
        self._unserved: set[socket.socket] = set()

    async def run(self, listeners: list[Listener]) -> None:
        """Serve until cancelled."""
        try:
            async with loops.current().task_group() as start:
                for listener in listeners:
                    start(functools.partial(self._accept, listener, start))
        finally:
            for client in self._unserved:
                client.close()

    async def _accept(self, listener: Listener, start: Callable[[loops.Work], object]) -> None:
        """Start a task for each client, whenever there is a place for one."""
        loop = loops.current()
        for count in itertools.count(1):
            client, name = await listener.accept()
            self._unserved.add(client)
            # Taken after `accept`: a listener that waited with a place would starve the others.
            while self._free_places < 1:
                if self._place_freed.is_set():
                    self._place_freed = loop.Event()
                await self._place_freed.wait()
            self._free_places -= 1
            start(functools.partial(self._serve, client, self._options.get("name") or name))
            if count % _ACCEPTED_IN_A_TURN == 0:
                await loop.sleep(0)

    async def _serve(self, client: socket.socket, name: str) -> None:
        self._unserved.remove(client)
        stream, connection = stream_on(client), None
        try:
            connection = await self._open(stream, name)
            await self._handler(connection)
            await connection.__aexit__(None, None, None)
        except (Exception, BaseExceptionGroup) as failure:
            if (rest := self._report(failure, name, connection)) is failure:
                raise
            if rest is not None:
                raise rest from None
        finally:
            self._free_places += 1
            self._place_freed.set()
            await (connection.drop() if connection else stream.aclose())

    def _report(
        self, failure: BaseException, name: str, client: _Client | None
    ) -> BaseException | None:
        """Log why a connection is dropped. This returns any part of `failure` to be raised."""
        expected: tuple[type[Exception], ...] = (*_CLIENT_FAULTS, loops.current().Timeout)
        if client is not None and client.closed:  # another handler has turned this client out
            expected += (trio.ClosedResourceError,)
        faults, rest = _split(failure, expected)
        if faults is not None:
            fault = _first(faults)
            why = str(fault) or type(fault).__name__
            _LOG.warning("dropped %s", why if why.startswith(name) else f"{name}: {why}")
        if not self._raises_bugs:
            bugs, rest = _split(rest, (Exception,))
            if bugs is not None:
                _LOG.error("dropped %s: the handler failed", name, exc_info=bugs)
        return rest

    async def _open(self, stream: trio.abc.Stream, name: str) -> _Client:
        if self._tls is not None:
            stream = TlsStream(stream, self._tls, None)
            seconds = min(self._timeouts.idle, self._timeouts.datum, _HANDSHAKE_SECONDS)
            try:
                if not await loops.current().at_most(seconds, stream.handshake()):
                    raise trio.TooSlowError(f"it took more than {seconds} seconds")
            except (SSLError, trio.TooSlowError) as error:
                raise ConnectionLostError(f"the TLS handshake failed: {error}") from error
        options: Options = {**self._options, "name": name}
        return _Client(stream, **self._timeouts.as_options(), **options)


def _split(
    failure: BaseException | None, kinds: tuple[type[Exception], ...]
) -> tuple[BaseException | None, BaseException | None]:
    """The part of `failure` that is of these `kinds`, and the rest. It need not be a group."""
    if isinstance(failure, BaseExceptionGroup):
        return failure.split(kinds)
    return (failure, None) if isinstance(failure, kinds) else (None, failure)


def _first(failure: BaseException) -> BaseException:
    while isinstance(failure, BaseExceptionGroup):
        failure = failure.exceptions[0]
    return failure


class Server:
    """What `open_server` gives: a server that is running in the background."""

    def __init__(self, listeners: list[Listener]) -> None:
        self._listeners = listeners

    @property
    def port(self) -> int:
        """The port that it listens on: where you passed 0, the one that the system chose."""
        if (port := self._listeners[0].port) is None:
            raise AttributeError("a server on a Unix socket has no port")
        return port

    async def serve_forever(self) -> NoReturn:
        """Wait until cancelled, for a program that has nothing to do but serve."""
        await loops.current().Event().wait()
        raise AssertionError("nothing sets that event")


@contextlib.asynccontextmanager
async def open_server(
    handler: Handler,
    port: int = 0,
    *,
    path: str | os.PathLike[str] | None = None,
    host: str | None = "127.0.0.1",
    ssl: SSLContext | None = None,
    max_connections: int | None = None,
    close_timeout: float | None = None,
    idle_timeout: float | None = None,
    datum_timeout: float | None = None,
    **options: Unpack[Options],
) -> AsyncIterator[Server]:
    """Run `await handler(connection)` for each client, in the background, until the block ends.

    - `port`: 0 lets the system choose one, which is then `server.port`.
    - `path`: listen on a Unix socket there, and not on a port.
    - `host`: the address to listen on; `None` for all of the machine's.
    - `ssl`: a context for TLS, with the server's certificate.
    - `max_connections`: how many are served at once. Further clients wait.
    - `close_timeout`, `idle_timeout`, `datum_timeout`: those of each client's `Connection`.

    An exception from `handler` ends only that connection, and goes to the `streamread` logger:
    as one line for a `ReadError`, a timeout, a reset or a failed handshake, and else with its
    traceback. Leaving the block cancels the handlers that are still running.
    """
    check_options("open_server", options, ("port", "path", *_KEYWORDS))
    if path is not None and (port or host != "127.0.0.1"):
        raise ValueError("pass either a path, or a port and a host, but not both")
    timeouts = Timeouts(close_timeout, idle_timeout, datum_timeout)
    service = _Service(handler, ssl, max_connections, timeouts, options, raises_bugs=False)
    listeners = await listen_tcp(host, port) if path is None else [listen_unix(os.fsdecode(path))]
    try:
        async with loops.current().background(functools.partial(service.run, listeners)):
            yield Server(listeners)
    finally:
        for listener in listeners:
            listener.close()


async def serve_tcp(
    handler: Handler,
    port: int,
    *,
    host: str | None = "127.0.0.1",
    ssl: SSLContext | None = None,
    max_connections: int | None = None,
    close_timeout: float | None = None,
    idle_timeout: float | None = None,
    datum_timeout: float | None = None,
    task_status: trio.TaskStatus[list[trio.SocketListener]] = trio.TASK_STATUS_IGNORED,
    **options: Unpack[Options],
) -> NoReturn:
    """Run `await handler(connection)` for each client, until cancelled.

    The options are those of `open_server`. A `ReadError`, a timeout, a reset or a failed
    handshake ends that connection and is logged. Any other exception from `handler` ends the
    server and is raised, in an `ExceptionGroup`. Trio's `nursery.start` and anyio's
    `task_group.start` return the listeners, each of which has a `socket`.
    """
    check_options("serve_tcp", options, _KEYWORDS)
    timeouts = Timeouts(close_timeout, idle_timeout, datum_timeout)
    service = _Service(handler, ssl, max_connections, timeouts, options, raises_bugs=True)
    listeners = await listen_tcp(host, port)
    try:
        reported: list[Any] = [listener.as_reported() for listener in listeners]
        task_status.started(reported)
        await service.run(listeners)
    finally:
        for listener in listeners:
            listener.close()
    raise AssertionError("the listeners end only by an exception")
