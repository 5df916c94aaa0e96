"""Tells whether a socket has room to send, where another layer does the sending.

TLS and other libraries' streams cannot give back what they have been handed. If a send waits for
room before it hands anything over, a cancellation of that wait does no harm.
"""

import contextlib
import os
import select
import socket
import sys
from typing import Any

from . import loops

# Linux's requests for a socket's bytes that are not acknowledged, and not even sent.
UNACKNOWLEDGED, UNSENT = 0x5411, 0x894B
#: Seconds between looks at whether the socket's owner has closed it.
_LOOK = 1.0


def queued_bytes(descriptor: int, request: int) -> int:
    """What Linux answers to the `ioctl` for the length of a queue; elsewhere 0."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            return int.from_bytes(fcntl.ioctl(descriptor, request, bytes(4)), sys.byteorder)
    return 0


def is_full(sock: Any) -> bool:
    """Whether a send on `sock` is known to have to wait. It may be `None`, or closed."""
    if sock is None or sys.platform != "linux":
        return False
    try:
        if (descriptor := sock.fileno()) < 0:
            return False
    except NotImplementedError:  # a fake socket, such as trio lets a test put in
        return False
    poller = select.poll()
    poller.register(descriptor, select.POLLOUT)
    if poller.poll(0):
        return False
    if sock.family != socket.AF_UNIX:
        return True
    # Such a socket takes four times as much as it owns up to.
    size: int = sock.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF)
    return queued_bytes(descriptor, UNACKNOWLEDGED) >= size


class RoomWatch:
    """Waits for room on another library's socket, by a copy: a loop guards the descriptor."""

    def __init__(self, sock: Any) -> None:
        self._socket = sock
        self._copy: int | None = None

    async def wait(self) -> None:
        """Wait until the socket has room, or has failed or been closed."""
        loop = loops.current()
        while is_full(self._socket):
            try:
                self._copy = copy = os.dup(self._socket.fileno())
            except OSError:
                return  # the send itself can still wait
            try:
                await loop.at_most(_LOOK, loop.wait_writable(copy))
            finally:
                self._copy = None
                loop.notify_closing(copy)
                os.close(copy)

    def interrupt(self) -> None:
        """Wake the task that waits, with `trio.ClosedResourceError`."""
        if self._copy is not None:
            loops.current().notify_closing(self._copy)
