"""Tells whether a socket has room to send, where another layer does the sending.

TLS and other libraries' streams cannot give back what they have been handed. If a send waits for
room before it hands anything over, a cancellation of that wait does no harm.
"""

import socket
from typing import Protocol

from ...reading.ends import UNACKNOWLEDGED, Pause, is_ready, is_unix, looks, queued_bytes
from . import loops

#: Seconds between looks at whether the socket's owner has closed it.
_LOOK = 1.0


class AnySocket(Protocol):
    """A socket in the wrapping of whichever library."""

    @property
    def family(self) -> int:
        """Its address family."""

    @property
    def type(self) -> int:
        """Whether it is a stream or takes datagrams."""

    def fileno(self) -> int:
        """Its descriptor, or -1 once it is closed."""

    def getpeername(self) -> object:
        """The address of the other end."""

    def getsockopt(self, level: int, option: int, /) -> int:
        """The value of an option."""


def _descriptor(sock: AnySocket) -> int:
    try:
        return sock.fileno()
    except NotImplementedError:  # a fake socket, such as trio lets a test put in
        return -1


def copy_of(sock: AnySocket | None) -> socket.socket | None:
    """A second, non-blocking way into a stream's socket, if there is one to be had."""
    if sock is None or (descriptor := _descriptor(sock)) < 0 or sock.type != socket.SOCK_STREAM:
        return None
    try:
        copy = socket.fromfd(descriptor, sock.family, socket.SOCK_STREAM)
    except OSError:
        return None
    copy.setblocking(False)
    return copy


def is_full(sock: AnySocket | None) -> bool:
    """Whether a send on `sock` is known to have to wait. It may be closed."""
    if sock is None or (descriptor := _descriptor(sock)) < 0 or is_ready(descriptor, writing=True):
        return False
    # On Linux, a Unix socket takes four times as much as it owns up to.
    queued = queued_bytes(descriptor, UNACKNOWLEDGED) if is_unix(sock.family) else None
    return queued is None or queued >= sock.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF)


class RoomWatch:
    """Waits for room on another library's socket, by a copy: a loop guards the descriptor."""

    def __init__(self, sock: AnySocket | None) -> None:
        self._socket = sock
        self._copy: socket.socket | None = None

    async def wait(self) -> None:
        """Wait until the socket has room, or has failed or been closed."""
        loop, pauses = loops.current(), looks()
        while is_full(self._socket):
            copy = self._copy = copy_of(self._socket) if loop.can_watch() else None
            try:
                await loops.pause(Pause(_LOOK if copy else next(pauses), copy, writing=True))
            finally:
                if copy is not None:
                    self.interrupt()
                    self._copy = None
                    copy.close()

    def interrupt(self) -> None:
        """Wake the task that waits, with `trio.ClosedResourceError`."""
        if self._copy is not None:
            loops.current().notify_closing(self._copy.fileno())
