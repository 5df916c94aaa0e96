"""A TCP server on which one client's fault ends only that client's connection."""

import errno
import logging
import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from ssl import SSLContext, SSLError
from typing import NoReturn, Unpack

import trio

from ..core import ReadError
from ..options import Options, new_driver
from . import loops
from .connection import Connection
from .sources import CHUNK, peer_of
from .tls import TlsStream

_LOG = logging.getLogger("streamread")
_CLIENT_FAULTS = (ReadError, trio.BrokenResourceError, trio.TooSlowError, trio.EndOfChannel)
_OUT_OF_ROOM = {errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS}
_RETRY_SECONDS = 0.1
_HANDSHAKE_SECONDS = 60.0


class _TimedConnection(Connection):
    """Raises `trio.TooSlowError` where it would wait too long for its client."""

    idle_timeout = datum_timeout = math.inf
    _timed_mark: int | None = None
    _datum_deadline = math.inf

    async def _fill(self) -> None:
        now, mark = trio.current_time(), self._driver.awaited_mark
        if mark != self._timed_mark:
            self._timed_mark = mark
            self._datum_deadline = math.inf if mark is None else now + self.datum_timeout
        with trio.move_on_at(min(self._datum_deadline, now + self.idle_timeout)) as scope:
            return await super()._fill()
        if scope.deadline == self._datum_deadline:
            raise trio.TooSlowError(
                f"{self._name}:{self.position}: this datum took longer than"
                f" datum_timeout={self.datum_timeout}"
            )
        raise trio.TooSlowError(f"{self._name}: sent nothing for idle_timeout={self.idle_timeout}")

    async def _transmit(self, data: memoryview) -> None:
        for start in range(0, len(data), CHUNK):
            with trio.move_on_after(self.idle_timeout) as scope:
                await super()._transmit(data[start : start + CHUNK])
            if scope.cancelled_caught:
                why = f"took nothing for idle_timeout={self.idle_timeout}"
                raise trio.TooSlowError(f"{self._name}: {why}")


@dataclass(frozen=True)
class _Server:
    handler: Callable[[Connection], Awaitable[object]]
    tls: SSLContext | None
    slots: trio.CapacityLimiter
    idle_timeout: float
    datum_timeout: float
    options: Options

    async def accept(self, listener: trio.SocketListener, nursery: trio.Nursery) -> None:
        """Start a task for each client, whenever there is room for one."""
        async with listener:
            while True:
                stream = await _accept(listener)
                # Taken after `accept`: a listener that waited with a slot would starve the others.
                try:
                    await self.slots.acquire_on_behalf_of(stream)
                except BaseException:
                    stream.socket.close()
                    raise
                nursery.start_soon(self._serve, stream)

    async def _serve(self, stream: trio.SocketStream) -> None:
        name = self.options.get("name") or peer_of(stream)
        try:
            async with stream, await self._connection(stream) as connection:
                await self.handler(connection)
        except* _CLIENT_FAULTS as faults:
            fault: BaseException = faults
            while isinstance(fault, BaseExceptionGroup):
                fault = fault.exceptions[0]
            why = str(fault) or type(fault).__name__
            _LOG.warning("dropped %s", why if why.startswith(str(name)) else f"{name}: {why}")
        finally:
            self.slots.release_on_behalf_of(stream)

    async def _connection(self, stream: trio.abc.Stream) -> Connection:
        if self.tls is not None:
            stream = TlsStream(stream, self.tls, None)
            seconds = min(self.idle_timeout, self.datum_timeout, _HANDSHAKE_SECONDS)
            try:
                with trio.fail_after(seconds):
                    await stream.handshake()
            except (SSLError, trio.TooSlowError) as error:
                why = str(error) or f"it took more than {seconds} seconds"
                raise trio.BrokenResourceError(f"the TLS handshake failed: {why}") from error
        if self.idle_timeout == self.datum_timeout == math.inf:
            return Connection(stream, **self.options)
        connection = _TimedConnection(stream, **self.options)
        connection.idle_timeout, connection.datum_timeout = self.idle_timeout, self.datum_timeout
        return connection


async def _accept(listener: trio.SocketListener) -> trio.SocketStream:
    told = False
    while True:
        try:
            return await listener.accept()
        except OSError as error:
            if error.errno not in _OUT_OF_ROOM:
                raise
            if not told:
                host, port, *_ = listener.socket.getsockname()
                _LOG.error("%s:%s: clients must wait: %s", host, port, error.strerror)
            told = True
        await trio.sleep(_RETRY_SECONDS)


def _bound(name: str, value: float | None) -> float:
    if value is not None and not value > 0:
        raise ValueError(f"{name} must be more than 0, or None, not {value}")
    return math.inf if value is None else value


async def serve_tcp(
    handler: Callable[[Connection], Awaitable[object]],
    port: int,
    *,
    host: str | None = "127.0.0.1",
    ssl: SSLContext | None = None,
    max_connections: int | None = None,
    idle_timeout: float | None = None,
    datum_timeout: float | None = None,
    task_status: trio.TaskStatus[list[trio.SocketListener]] = trio.TASK_STATUS_IGNORED,
    **options: Unpack[Options],
) -> NoReturn:
    """Run `await handler(connection)` for each client, until cancelled. It needs trio.

    - `host`: the address to listen on; `None` for all of the machine's.
    - `ssl`: a context for TLS, with the server's certificate.
    - `max_connections`: how many are served at once. Further clients wait.
    - `idle_timeout`: the seconds that a read or a send may wait with no progress.
    - `datum_timeout`: the seconds that a begun datum may take.

    A `ReadError`, a timeout, a reset or a failed handshake ends that connection and is
    logged to the `streamread` logger. Any other exception from `handler` is raised.
    With `nursery.start`, the listeners are reported as `trio.serve_tcp` reports them.
    """
    loops.require_trio("serve_tcp")
    new_driver(**options)  # a wrong option is the caller's fault, not the first client's
    if ssl is not None and not isinstance(ssl, SSLContext):
        raise TypeError(f"ssl must be an SSLContext, not {type(ssl).__name__}")
    server = _Server(
        handler,
        ssl,
        trio.CapacityLimiter(_bound("max_connections", max_connections)),
        _bound("idle_timeout", idle_timeout),
        _bound("datum_timeout", datum_timeout),
        options,
    )
    listeners = await trio.open_tcp_listeners(port, host=host)
    async with trio.open_nursery() as nursery:
        for listener in listeners:
            nursery.start_soon(server.accept, listener, nursery)
        task_status.started(listeners)
    raise AssertionError("the listeners end only by an exception")
