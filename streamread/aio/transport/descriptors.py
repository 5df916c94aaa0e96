"""Reads a file descriptor without blocking the loop, and without changing its flags.

Making it non-blocking would also do that to stdout and to the parent shell, which
share a terminal's flags even through `dup`. So this waits until the descriptor is
readable and then reads once. Where waiting is impossible, it reads in a thread.
"""

import io
import os
import select
import stat
import sys
from collections.abc import Callable
from typing import TypeAlias

import trio

from . import loops

#: Large, because each read of a regular file is a trip to a thread and back.
THREAD_CHUNK = 512 * 1024
_WAITING_CHUNK, _CACHED_CHUNK = 64 * 1024, 256 * 1024
#: For the rare file that can neither be waited for nor blocks, such as /proc/kmsg.
_RETRY_SECONDS = 0.05

OnProgress: TypeAlias = Callable[[int, int], object]


def _is_readable(file: io.FileIO) -> bool:
    poller = select.poll()
    poller.register(file, select.POLLIN)
    return any(events & (select.POLLIN | select.POLLHUP) for _, events in poller.poll(0))


class DescriptorStream(trio.abc.ReceiveStream):
    """A stream that owns `file`. Errors name it `name`."""

    def __init__(self, file: io.FileIO, name: str, on_progress: OnProgress | None = None) -> None:
        self._file = file
        self._name = name
        # Closing during a read would let the read land on the number's next owner.
        self._shared = loops.SharedWithThread(file.close)
        self._in_thread = loops.ThreadCall(self._read)
        regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        self._can_wait = not regular and sys.platform != "win32"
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
        try:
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
        while True:
            data = None
            if self._can_wait:
                try:
                    await self._wait_readable()
                except PermissionError:  # how epoll refuses /dev/null and its kin
                    self._can_wait = False
                else:
                    data = self._read()
            elif (data := await self._in_thread.result()) is None:
                await loops.current().sleep(_RETRY_SECONDS)
            self._check_open()
            if data is not None:
                return data

    async def _wait_readable(self) -> None:
        # A timeout that is shorter than a turn of the loop would cancel every wait.
        if not (self._wait_was_cancelled and _is_readable(self._file)):
            self._wait_was_cancelled = True
            await loops.current().wait_readable(self._file.fileno())
        self._wait_was_cancelled = False

    async def aclose(self) -> None:
        """Close the descriptor, or leave that to the thread that is reading it."""
        if not self._shared.closed:
            if self._can_wait:
                loops.current().notify_closing(self._file.fileno())
            self._shared.close()
