"""A child's pipes, as ends that can be waited for on any system.

On Windows, nothing can wait for an anonymous pipe but a blocking call on it. There, a thread
carries the bytes between each pipe and a pair of sockets, and our end is one of those.
"""

import contextlib
import errno
import io
import os
import socket
import sys
import threading
from collections.abc import Callable

from .ends import CHUNK, UNREAD, Descriptor, End, queued_bytes

NEEDS_THREADS = sys.platform == "win32"
_KEPT_STDERR = 16 * 1024
#: Small, so that a slow child's progress shows.
_CARRIED_TO_STDIN = 4096


def broken_pipe() -> BrokenPipeError:
    """What a write to a child that reads no more raises."""
    return BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))


class _Pipe(Descriptor):
    def __init__(self, file: io.FileIO) -> None:
        if sys.platform != "win32":
            os.set_blocking(file.fileno(), False)
        super().__init__(lambda: -1 if file.closed else file.fileno())
        self.close = file.close


class _PipeSocket(socket.socket):
    """A socket that stands for a pipe, and fails as that would."""

    __slots__ = ()

    def send(self, data: object, flags: int = 0, /) -> int:
        try:
            return super().send(data, flags)  # type: ignore[arg-type]
        except ConnectionError:
            raise broken_pipe() from None


def _in_thread(file: io.FileIO, carry: Callable[[], None]) -> threading.Thread:
    """Start a thread that owns `file`. It ends when either side has gone."""

    def run() -> None:
        with contextlib.suppress(OSError), file:
            carry()

    thread = threading.Thread(target=run, name="streamread", daemon=True)
    thread.start()
    return thread


def _socket_pair() -> tuple[_PipeSocket, socket.socket]:
    """Our end, and the thread's."""
    first, theirs = socket.socketpair()
    ours = _PipeSocket(fileno=first.detach())
    ours.setblocking(False)
    theirs.setblocking(True)
    for end in (ours, theirs):
        if end.family in (socket.AF_INET, socket.AF_INET6):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return ours, theirs


def stdout_end(file: io.FileIO) -> _Pipe | _PipeSocket:
    """Our end of a child's stdout. It takes over `file`."""
    if not NEEDS_THREADS:
        return _Pipe(file)
    ours, theirs = _socket_pair()

    def carry() -> None:
        with theirs:
            while data := file.read(CHUNK):
                theirs.sendall(data)

    _in_thread(file, carry)
    return ours


class Stdin:
    """A child's stdin. It takes over `file`."""

    def __init__(self, file: io.FileIO) -> None:
        # The child's own end, opened when we close ours, to see how far it has read.
        self._view: io.FileIO | None = None
        self._thread: threading.Thread | None = None
        #: The bytes that a thread has passed on.
        self.carried = 0
        self.end: _Pipe | _PipeSocket
        if NEEDS_THREADS:
            self.end, theirs = _socket_pair()
            self._thread = _in_thread(file, lambda: self._carry(theirs, file))
        else:
            self.end = _Pipe(file)

    def _carry(self, theirs: socket.socket, file: io.FileIO) -> None:
        with theirs:
            while data := theirs.recv(_CARRIED_TO_STDIN):
                while data:
                    written = file.write(data)
                    data, self.carried = data[written:], self.carried + written

    def send_eof(self) -> None:
        """Close our end."""
        if sys.platform == "linux" and not self._thread and self.end.fileno() >= 0:
            with contextlib.suppress(OSError):
                self._view = io.FileIO(
                    f"/proc/self/fd/{self.end.fileno()}",
                    opener=lambda path, flags: os.open(path, flags | os.O_NONBLOCK),
                )
        self.end.close()

    def unread(self) -> int | None:
        """After `send_eof`, at least how many bytes the child has left; `None` if unknown."""
        if self._thread and self._thread.is_alive():
            return 1
        return None if self._view is None else queued_bytes(self._view.fileno(), UNREAD)

    def close(self) -> None:
        """Close all that is ours."""
        self.end.close()
        if self._view is not None:
            self._view.close()


class Stderr:
    """Keeps the end of a child's stderr. It takes over `file`.

    A child whose stderr is full stops, so call `drain` whenever `end`, if there is one, has input.
    """

    def __init__(self, file: io.FileIO) -> None:
        self._kept = b""
        self._draining = threading.Lock()  # one thread may read while another sends
        self._pipe = None if NEEDS_THREADS else _Pipe(file)
        self._thread = _in_thread(file, lambda: self._carry(file)) if NEEDS_THREADS else None
        #: What to wait for; `None` if a thread does that, or nothing more can come.
        self.end: End | None = self._pipe

    def _carry(self, file: io.FileIO) -> None:
        while data := file.read(CHUNK):
            self._keep(data)

    def _keep(self, data: bytes) -> None:
        self._kept = (self._kept + data)[-_KEPT_STDERR:]

    def drain(self) -> bytes:
        """Take what has arrived, with no wait, and give all that is kept."""
        with self._draining, contextlib.suppress(BlockingIOError):
            if self.end is not None:
                self._keep(data := self.end.recv(CHUNK))
                self.end = self.end if data else None
        return self._kept

    @property
    def has_ended(self) -> bool:
        """Whether all of it has been taken."""
        return not self._thread.is_alive() if self._thread else self.end is None

    def close(self) -> None:
        """Close our end. What is kept stays."""
        self.drain()
        self.end = None
        if self._pipe is not None:
            self._pipe.close()
