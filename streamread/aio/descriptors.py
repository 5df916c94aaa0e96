"""Reads a file descriptor without blocking the loop, and without changing its flags.

Making it non-blocking would also do that to stdout and to the parent shell, which
share a terminal's flags even through `dup`. So this waits until the descriptor is
readable and then reads once. Where waiting is impossible, it reads in a thread.
"""

import io
import os
import stat
import sys

import trio

from . import loops

#: Large, because each read of a regular file is a trip to a thread and back.
THREAD_CHUNK = 512 * 1024


class DescriptorStream(trio.abc.ReceiveStream):
    """A stream that owns `file`. Errors name it `name`."""

    def __init__(self, file: io.FileIO, name: str) -> None:
        self._file = file
        self._name = name
        self._closed = False
        self._in_thread = loops.ThreadCall(self._read)
        regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        self._can_wait = not regular and sys.platform != "win32"

    def _read(self) -> bytes | None:
        try:
            return self._file.read(THREAD_CHUNK // 8 if self._can_wait else THREAD_CHUNK)
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._name) from None
        finally:
            if self._closed:  # while the thread had it
                self._file.close()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """One chunk, whatever `max_bytes` is: only a `Reader` calls this."""
        while self._can_wait:
            try:
                await loops.current().wait_readable(self._file.fileno())
            except PermissionError:  # how epoll refuses /dev/null and its kin
                self._can_wait = False
            else:
                if self._closed:
                    raise trio.ClosedResourceError("another task closed this source")
                if (data := self._read()) is not None:
                    return data
        return await self._in_thread.result() or b""

    async def aclose(self) -> None:
        """Close the descriptor, or leave that to the thread that is reading it."""
        if not self._closed:
            self._closed = True
            if self._can_wait:
                loops.current().notify_closing(self._file.fileno())
            if not self._in_thread.running:
                self._file.close()
