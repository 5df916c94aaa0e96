"""Reads a file descriptor without blocking the loop, and without changing its flags.

Making it non-blocking would also do that to stdout and to the parent shell, which
share a terminal's flags even through `dup`. So this waits until the descriptor is
readable and then reads once. Where the loop cannot be trusted to tell that, it reads in a thread.
"""

import io
import os
import stat
import sys
from collections.abc import Callable
from typing import TypeAlias

import trio

from ...reading.ends import is_ready, looks
from . import loops

#: Large, because each read of a regular file is a trip to a thread and back.
THREAD_CHUNK = 512 * 1024
_WAITING_CHUNK, _CACHED_CHUNK = 64 * 1024, 256 * 1024

OnProgress: TypeAlias = Callable[[int, int], object]


def _can_wait_for(status: os.stat_result) -> bool:
    """Whether a loop will tell of the input of a file with this `status`, and of its end."""
    if sys.platform == "win32":  # whose loops watch only sockets
        return False
    if sys.platform == "linux":
        return not stat.S_ISREG(status.st_mode)
    # On macOS, kqueue refuses some devices, and misses the end of a FIFO. A pipe that has no name
    # is on no device, and is sound.
    is_pipe = stat.S_ISFIFO(status.st_mode) and status.st_dev == 0
    return is_pipe or stat.S_ISSOCK(status.st_mode)


class DescriptorStream(trio.abc.ReceiveStream):
    """A stream that owns `file`. Errors name it `name`."""

    def __init__(
        self, file: io.RawIOBase, name: str, on_progress: OnProgress | None = None
    ) -> None:
        self._file = file
        self._name = name
        # Closing during a read would let the read land on the number's next owner.
        self._shared = loops.SharedWithThread(file.close)
        self._in_thread = loops.ThreadCall(self._read)
        status = os.fstat(file.fileno())
        regular = stat.S_ISREG(status.st_mode)
        self._can_wait = _can_wait_for(status)
        # A FIFO that was opened without waiting for a writer claims to have ended until one comes.
        self._awaits_writer = (
            stat.S_ISFIFO(status.st_mode)
            and not self._can_wait
            and sys.platform != "win32"
            and not os.get_blocking(file.fileno())
        )
        self._may_be_cached = regular and hasattr(os, "RWF_NOWAIT")
        self._on_progress = on_progress if regular else None
        self._wait_was_cancelled = False
        self._unreported = b""
        self._space = bytearray()

    def _read(self) -> bytes | None:
        size = _WAITING_CHUNK if self._can_wait else THREAD_CHUNK
        try:
            return self._shared.use(lambda: self._file.read(size))
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._name) from None

    def _read_cached(self) -> bytes | None:
        """What Linux can give at once from its page cache, which saves the trip to a thread."""
        space = self._space = self._space or bytearray(_CACHED_CHUNK)
        size = 0
        try:
            if sys.platform == "linux":
                size = os.preadv(self._file.fileno(), [space], -1, os.RWF_NOWAIT)
        except OSError as error:
            self._may_be_cached = isinstance(error, BlockingIOError)
            return None
        return bytes(memoryview(space)[:size])

    def _check_open(self) -> None:
        if self._shared.closed:
            raise trio.ClosedResourceError("another task closed this source")

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """One chunk, whatever `max_bytes` is: only a `Reader` calls this."""
        data = self._unreported or await self._next_chunk()
        if data and self._on_progress is not None:
            self._unreported = data  # kept for the next call, should the callback raise
            done = self._file.tell()
            self._on_progress(done, max(done, os.fstat(self._file.fileno()).st_size))
            self._unreported = b""
        return data

    async def _next_chunk(self) -> bytes:
        self._check_open()
        if self._may_be_cached and not self._in_thread.pending and (data := self._read_cached()):
            return data
        pauses = looks()
        while (data := await self._try_read()) is None:
            await loops.current().sleep(next(pauses))
            self._check_open()
        self._check_open()
        return data

    async def _try_read(self) -> bytes | None:
        if not self._can_wait:
            data = await self._in_thread.result()
            self._awaits_writer &= data == b""
            return None if self._awaits_writer else data
        try:
            await self._wait_readable()
        except PermissionError:  # how epoll refuses /dev/null and its kin
            self._can_wait = False
            return None
        return self._read()

    async def _wait_readable(self) -> None:
        # A timeout that is shorter than a turn of the loop would cancel every wait.
        if not (self._wait_was_cancelled and is_ready(self._file.fileno())):
            self._wait_was_cancelled = True
            await loops.current().wait_readable(self._file.fileno())
        self._wait_was_cancelled = False

    async def aclose(self) -> None:
        """Close the descriptor, or leave that to the thread that is reading it."""
        if not self._shared.closed:
            if self._can_wait:
                loops.current().notify_closing(self._file.fileno())
            self._shared.close()
