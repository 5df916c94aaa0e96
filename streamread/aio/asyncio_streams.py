"""Trio's stream interface, and its errors, on asyncio."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Iterator
from typing import Any

import trio

from .direct import broken_by
from .loops import ASYNCIO
from .sources import CHUNK


@contextlib.contextmanager
def _as_broken() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise broken_by(error) from error


class SocketStream(trio.abc.HalfCloseableStream):
    """A connected socket.

    Asyncio's own ways will not do: its streams drop what they hold when a reset
    arrives, and `sock_recv` drops what it has received when it is cancelled.
    """

    def __init__(self, connected: socket.socket) -> None:
        self.socket = connected

    def _descriptor(self) -> int:
        if self.socket.fileno() < 0:
            raise trio.ClosedResourceError("this socket is closed")
        return self.socket.fileno()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """What has arrived; nothing at the end."""
        while True:
            descriptor = self._descriptor()
            with _as_broken(), contextlib.suppress(BlockingIOError):
                return self.socket.recv(max_bytes or CHUNK)
            await ASYNCIO.wait_readable(descriptor)

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Send all of `data`."""
        unsent = memoryview(data)
        while True:
            self._descriptor()
            with _as_broken(), contextlib.suppress(BlockingIOError):
                unsent = unsent[self.socket.send(unsent) :]
            if not unsent:
                return
            await self.wait_send_all_might_not_block()

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to send."""
        await ASYNCIO.wait_writable(self._descriptor())

    async def send_eof(self) -> None:
        """Close the sending half."""
        self._descriptor()
        with _as_broken():
            self.socket.shutdown(socket.SHUT_WR)

    async def aclose(self) -> None:
        """Close the socket, and wake the tasks that wait for it."""
        ASYNCIO.notify_closing(self.socket.fileno())
        self.socket.close()


async def _connect(family: int, address: Any) -> SocketStream:
    with contextlib.ExitStack() as on_failure:
        fresh = on_failure.enter_context(socket.socket(family))
        fresh.setblocking(False)
        if isinstance(address, tuple):
            fresh.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        await asyncio.get_running_loop().sock_connect(fresh, address)
        on_failure.pop_all()
    return SocketStream(fresh)


async def open_tcp_stream(host: str, port: int) -> SocketStream:
    """A stream to the first of the host's addresses that answers."""
    found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
    *others, last = ((family, address) for family, _, _, _, address in found)
    for target in others:
        with contextlib.suppress(OSError):
            return await _connect(*target)
    return await _connect(*last)


async def open_unix_socket(path: str) -> SocketStream:
    """A stream to the Unix socket at `path`."""
    return await _connect(socket.AF_UNIX, os.fspath(path))


class PairStream(trio.abc.HalfCloseableStream):
    """The reader and the writer that `asyncio.start_server` and its kin give."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self.socket = writer.get_extra_info("socket")

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """What has arrived; nothing at the end."""
        with _as_broken():
            return await self._reader.read(max_bytes or CHUNK)

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Send all of `data`."""
        self._writer.write(data)
        await self.wait_send_all_might_not_block()

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to send."""
        with _as_broken():
            await self._writer.drain()

    async def send_eof(self) -> None:
        """Close the sending half."""
        with _as_broken():
            self._writer.write_eof()

    async def aclose(self) -> None:
        """Close the writer. Asyncio still sends what it holds."""
        self._writer.close()
