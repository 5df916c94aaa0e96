"""Files, FIFOs and stdin as sources."""

import errno
import io
import os
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Unpack

from ..reading.options import Options
from .reader import Reader
from .transport.descriptors import DescriptorStream, OnProgress
from .transport.expanding import ExpandingStream


def _open_at_once(path: str, flags: int) -> int:
    # Otherwise opening a FIFO would block until it has a writer, and opening a
    # terminal could make it the one that controls this process.
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_NOCTTY", 0))


@asynccontextmanager
async def _reading(
    file: io.FileIO, name: str, on_progress: OnProgress | None, options: Options
) -> AsyncIterator[Reader]:
    options["name"] = name
    stream = ExpandingStream(DescriptorStream(file, name, on_progress), name)
    async with stream, Reader(stream, **options) as reader:
        yield reader


@asynccontextmanager
async def open_file(
    path: str | bytes | os.PathLike[str] | os.PathLike[bytes],
    *,
    on_progress: OnProgress | None = None,
    **options: Unpack[Options],
) -> AsyncIterator[Reader]:
    """A `Reader` on a file or a FIFO. gzip, bzip2, xz and zstd are known by their first bytes.

    For a regular file, `on_progress(done, total)` is called as each piece is fetched,
    with the bytes fetched so far and the file's size, both as they are on disk.
    """
    path = os.fsdecode(path)
    file = io.FileIO(path, opener=_open_at_once)
    async with _reading(file, options.get("name") or path, on_progress, options) as reader:
        yield reader


@asynccontextmanager
async def open_stdin(
    *, on_progress: OnProgress | None = None, **options: Unpack[Options]
) -> AsyncIterator[Reader]:
    """Like `open_file`, on standard input: a pipe, a file or a terminal, left open and as it was.

    It reads the descriptor, so it does not see what `sys.stdin` has already buffered.
    """
    name = options.get("name") or "<stdin>"
    if sys.stdin is None or sys.stdin.closed:
        raise OSError(errno.EBADF, "standard input is closed", name)
    try:
        # A copy has a number of its own to wait on, which nobody else can close.
        file = io.FileIO(name, opener=lambda *_: os.dup(sys.stdin.fileno()))
    except OSError as error:
        raise OSError(error.errno or errno.EBADF, error.strerror or str(error), name) from None
    async with _reading(file, name, on_progress, options) as reader:
        yield reader
