"""Our end of a socket or a pipe, and what each system can tell about it."""

import contextlib
import errno
import os
import select
import socket
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

CHUNK = 64 * 1024
#: Linux's requests for a socket's bytes that are not acknowledged, for those that are not even
#: sent, and for the bytes that a pipe holds.
UNACKNOWLEDGED, UNSENT, UNREAD = 0x5411, 0x894B, 0x541B
_FIRST_LOOK, _LONGEST_LOOK = 0.0005, 0.02


class End(Protocol):
    """A non-blocking socket, or a pipe that looks like one."""

    def fileno(self) -> int:
        """The descriptor, or -1 once it is closed."""

    def recv(self, size: int, /) -> bytes:
        """What has arrived; nothing at the end. It may raise `BlockingIOError`."""

    def send(self, data: bytes | memoryview, /) -> int:
        """How much of `data` the system took. It may raise `BlockingIOError`."""


class Descriptor:
    """An `End` on a POSIX descriptor that something else owns, and whose number `fileno` gives."""

    def __init__(self, fileno: Callable[[], int]) -> None:
        self.fileno = fileno

    def recv(self, size: int, /) -> bytes:
        """What has arrived; nothing at the end."""
        return os.read(self.fileno(), size)

    def send(self, data: bytes | memoryview, /) -> int:
        """How much of `data` the system took."""
        return os.write(self.fileno(), data)


class Pause(NamedTuple):
    """A wait of `seconds`, which may stop early once `end` can be read, or else written.

    Work that has to wait is written as a generator of these, so that a loop and a blocking
    call can both do it.
    """

    seconds: float
    end: End | None = None
    writing: bool = False


def looks() -> Iterator[float]:
    """The seconds between looks at something that gives no notice. They grow, and never end."""
    seconds = _FIRST_LOOK
    while True:
        yield seconds
        seconds = min(2 * seconds, _LONGEST_LOOK)


def ready(reading: Sequence[int], writing: Sequence[int], seconds: float) -> Sequence[object]:
    """Block for up to `seconds`, until one of the descriptors can be used. It is empty if none."""
    if sys.platform == "win32":
        found = select.select(reading, writing, [*reading, *writing], seconds)
        return [descriptor for some in found for descriptor in some]
    poller = select.poll()  # `select` cannot take a high number
    for descriptor in reading:
        poller.register(descriptor, select.POLLIN)
    for descriptor in writing:
        poller.register(descriptor, select.POLLOUT | select.POLLIN * (descriptor in reading))
    return poller.poll(1000 * seconds)


def is_ready(descriptor: int, writing: bool = False, seconds: float = 0) -> bool:
    """Whether a read, or else a write, would not block. This blocks for up to `seconds`."""
    one = (descriptor,)
    return bool(ready((), one, seconds) if writing else ready(one, (), seconds))


def queued_bytes(descriptor: int, request: int) -> int | None:
    """The length of one of the system's queues. Only Linux tells; elsewhere it is `None`."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            return int.from_bytes(fcntl.ioctl(descriptor, request, bytes(4)), sys.byteorder)
    return None


def discard_input(end: End) -> bool | None:
    """Throw away what has arrived, and say whether there was any; `None` at its end."""
    heard = False
    with contextlib.suppress(BlockingIOError):
        for _ in range(16):  # other tasks must get their turn, however fast the peer is
            if not end.recv(CHUNK):
                return None
            heard = True
    return heard


def unix_family() -> socket.AddressFamily:
    """`AF_UNIX`, or an error where Python has none."""
    family: socket.AddressFamily | None = getattr(socket, "AF_UNIX", None)
    if family is None:
        raise OSError(errno.EAFNOSUPPORT, "this system has no Unix sockets; use a TCP port")
    return family


def is_unix(family: int) -> bool:
    """Whether `family` is that of Unix sockets."""
    return family == getattr(socket, "AF_UNIX", None)


def address_text(address: object) -> str:
    """A socket's address in messages: a path, or `host:port` with brackets around IPv6."""
    if isinstance(address, tuple):
        host, port = address[:2]
        return f"[{host}]:{port}" if ":" in str(host) else f"{host}:{port}"
    return os.fsdecode(address) if address and isinstance(address, str | bytes) else "<socket>"
