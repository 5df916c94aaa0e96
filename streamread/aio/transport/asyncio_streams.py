"""Sockets under asyncio, with the interface and the errors of trio's streams."""

import asyncio
import contextlib
import socket
import weakref
from collections.abc import Callable

import trio

from ...reading.ends import unix_family
from .direct import direct_on
from .failures import lost_by
from .loops import ASYNCIO


class _WatchedSocket(socket.socket):
    """Tells the loop when it is closed, by anyone.

    A loop that still watched its number would never hear of that number's next owner.
    """

    __slots__ = ("before_closing",)
    before_closing: Callable[[], Callable[[], None] | None]

    def close(self) -> None:
        self._leave_loop()
        super().close()

    def detach(self) -> int:
        self._leave_loop()
        return super().detach()

    def _leave_loop(self) -> None:
        # A copy made by `dup` is of this class too, and nothing watches it.
        if hasattr(self, "before_closing") and (interrupt := self.before_closing()):
            interrupt()


class SocketStream(trio.abc.HalfCloseableStream):
    """A stream that takes over the `connected` socket."""

    def __init__(self, connected: socket.socket) -> None:
        # Windows's loop knows a socket by its object, so one that it has connected stays as it is.
        if not isinstance(connected, _WatchedSocket):
            connected = _WatchedSocket(fileno=connected.detach())
        self.socket = connected
        self.socket.setblocking(False)
        if self.socket.family in (socket.AF_INET, socket.AF_INET6):
            with contextlib.suppress(OSError):  # some systems refuse it after a reset
                self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self.direct = direct_on(self.socket)
        self.socket.before_closing = weakref.WeakMethod(self.direct.interrupt)

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """What has arrived, up to `max_bytes`; nothing at the end."""
        return await self.direct.receive(max_bytes)

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Send all of `data`."""
        await self.direct.send_all(data)

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to send."""
        await self.direct.wait_writable()

    async def send_eof(self) -> None:
        """Close the sending half."""
        if self.socket.fileno() < 0:
            raise trio.ClosedResourceError("this stream is closed")
        try:
            self.socket.shutdown(socket.SHUT_WR)
        except OSError as error:
            raise lost_by(error) from error

    async def aclose(self) -> None:
        """Close the socket, and wake the tasks that wait for it."""
        self.socket.close()


async def _connect(family: int, address: str | tuple[object, ...]) -> SocketStream:
    with contextlib.ExitStack() as on_failure:
        fresh = on_failure.enter_context(_WatchedSocket(family))
        fresh.setblocking(False)
        await asyncio.get_running_loop().sock_connect(fresh, address)
        on_failure.pop_all()
    return SocketStream(fresh)


async def open_tcp_stream(host: str, port: int) -> SocketStream:
    """A stream to the first of the host's addresses that answers."""
    found = await ASYNCIO.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    *others, last = ((family, address) for family, _, _, _, address in found)
    for target in others:
        with contextlib.suppress(OSError):
            return await _connect(*target)
    return await _connect(*last)


async def open_unix_socket(path: str) -> SocketStream:
    """A stream to the Unix socket at `path`."""
    return await _connect(unix_family(), path)
