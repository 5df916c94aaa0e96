"""Sockets that wait for clients, on either loop."""

import contextlib
import errno
import logging
import os
import socket
import stat
from collections.abc import Iterator
from typing import Any, Self, TypeAlias

import trio

from ...reading.ends import address_text, is_ready, unix_family
from . import loops

_Address: TypeAlias = str | bytes | tuple[Any, ...]

_LOG = logging.getLogger("streamread")
_OUT_OF_ROOM = {errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS}
# accept(2) passes on the errors of a client that has already failed.
_CLIENT_FAILED = {
    getattr(errno, name, None)
    for name in (
        "ECONNABORTED ECONNRESET EHOSTDOWN EHOSTUNREACH ENETDOWN ENETUNREACH ENONET ENOPROTOOPT"
        " ENOTCONN EOPNOTSUPP EPERM EPROTO ETIMEDOUT"
    ).split()
}
_RETRY_SECONDS = 0.1
#: The seconds that a thread waits for a client, and so the most that it outlives its listener.
_LOOK = 0.5
_BACKLOG = 0xFFFF  # the system lowers it to its own limit
_TRIES_FOR_ONE_PORT = 10
#: A client that has vanished is noticed after a minute's silence and six probes, ten seconds apart.
#: The first two are one option, under its names on Linux and on macOS.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPALIVE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}


class Listener:
    """A listening `socket`. Whoever makes one must `close` it."""

    def __init__(self, listening: socket.socket) -> None:
        self.socket = listening
        address = listening.getsockname()
        self.port: int | None = address[1] if isinstance(address, tuple) else None
        self._name = address_text(address)
        # Closing removes a Unix socket's file, unless another server has taken its name since.
        self._path = os.path.abspath(self._name)
        self._file = _identity(self._path) if self.port is None else None

    def as_reported(self) -> trio.SocketListener | Self:
        """What `serve_tcp` reports to whoever started it: under trio, trio's own class."""
        if loops.current() is loops.TRIO:
            return trio.SocketListener(trio.socket.from_stdlib_socket(self.socket))
        return self

    async def accept(self) -> tuple[socket.socket, str]:
        """The next client and its name. While there is no descriptor for one, this waits."""
        loop, told = loops.current(), False
        await loop.check_cancelled()
        while True:
            try:
                client, address = self.socket.accept()
            except BlockingIOError:
                await self._wait_for_client()
            except OSError as error:
                if error.errno in _OUT_OF_ROOM:
                    if not told:
                        _LOG.error("%s: clients must wait: %s", self._name, error.strerror)
                    told = True
                    await loop.sleep(_RETRY_SECONDS)
                elif error.errno not in _CLIENT_FAILED:
                    raise
            else:
                if self.port is None:
                    return client, self._name
                _keep_alive(client)
                return client, address_text(address)

    async def _wait_for_client(self) -> None:
        loop, descriptor = loops.current(), self.socket.fileno()
        if loop.can_watch():
            await loop.wait_readable(descriptor)
        else:
            # The proactor's `sock_accept` leaks a socket and logs an error for each client that
            # has gone before it is accepted.
            await loops.ThreadCall(lambda: is_ready(descriptor, seconds=_LOOK)).result()

    def close(self) -> None:
        """Stop listening. No task may be waiting in `accept`."""
        self.socket.close()
        if self._file is not None and _identity(self._path) == self._file:
            with contextlib.suppress(OSError):
                os.unlink(self._path)


def _identity(path: str) -> tuple[int, int] | None:
    """What tells the socket's file at `path` from any other; `None` if there is no such file."""
    with contextlib.suppress(OSError, ValueError):
        if stat.S_ISSOCK((status := os.lstat(path)).st_mode):
            return status.st_dev, status.st_ino
    return None


def _keep_alive(client: socket.socket) -> None:
    with contextlib.suppress(OSError):  # some systems refuse options after a reset
        client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                client.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


@contextlib.contextmanager
def _naming(address: _Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not error.errno:
            raise
        raise type(error)(error.errno, error.strerror, address_text(address)) from None


def _listen(family: int, address: _Address) -> Listener:
    with _naming(address), contextlib.ExitStack() as on_failure:
        listening = on_failure.enter_context(socket.socket(family))
        if isinstance(address, tuple) and os.name == "posix":
            listening.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
        if family == socket.AF_INET6:
            listening.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, True)
        listening.bind(address)
        listening.listen(_BACKLOG)
        listening.setblocking(False)
        on_failure.pop_all()
    return Listener(listening)


async def listen_tcp(host: str | None, port: int) -> list[Listener]:
    """A listener for each of the host's addresses, all on one port, also where that is 0."""
    if not isinstance(port, int):
        raise TypeError(f"port must be an int, not {type(port).__name__}")
    if not 0 <= port <= 0xFFFF:
        raise ValueError(f"port must be from 0 to 65535, not {port}")
    with _naming((host or "*", port)):
        found = await loops.current().getaddrinfo(
            host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
    targets = list(dict.fromkeys((family, address) for family, _, _, _, address in found))
    for _ in range(_TRIES_FOR_ONE_PORT if port == 0 else 0):
        with contextlib.suppress(OSError):  # the first address's port may be taken on the next
            return _listen_on_all(targets, port)
    return _listen_on_all(targets, port)


def _listen_on_all(targets: list[tuple[int, Any]], port: int) -> list[Listener]:
    listeners: list[Listener] = []
    with contextlib.ExitStack() as on_failure:
        for family, (host, _, *scope) in targets:
            try:
                listener = _listen(family, (host, port, *scope))
            except OSError as error:
                if error.errno != errno.EAFNOSUPPORT:  # a system without IPv6 still names it
                    raise
                unsupported = error
            else:
                on_failure.callback(listener.close)
                listeners.append(listener)
                port = listener.port or 0
        if not listeners:
            raise unsupported
        on_failure.pop_all()
    return listeners


def listen_unix(path: str) -> Listener:
    """A listener at `path`. The file that a dead server has left there is replaced."""
    family = unix_family()
    if _identity(path) is not None:
        with socket.socket(family) as probe:
            probe.setblocking(False)
            if probe.connect_ex(path) == errno.ECONNREFUSED:
                os.unlink(path)
    return _listen(family, path)
