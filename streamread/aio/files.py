"""Files, FIFOs and stdin as sources."""

import errno
import io
import os
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Unpack

import trio

from ..sync import Options
from .compression import ExpandingStream
from .descriptors import DescriptorStream
from .reader import Reader


def _open_at_once(path: str, flags: int) -> int:
    # Otherwise opening a FIFO would block until it has a writer.
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


@asynccontextmanager
async def _reading(stream: trio.abc.ReceiveStream, options: Options) -> AsyncIterator[Reader]:
    async with stream, Reader(stream, **options) as reader:
        yield reader


@asynccontextmanager
async def open_file(
    path: str | bytes | os.PathLike[str] | os.PathLike[bytes], **options: Unpack[Options]
) -> AsyncIterator[Reader]:
    """A `Reader` on a file or a FIFO. gzip, bzip2 and xz are known by their first bytes."""
    path = os.fsdecode(path)
    name = options["name"] = options.get("name") or path
    stream = DescriptorStream(io.FileIO(path, opener=_open_at_once), name)
    async with _reading(ExpandingStream(stream, name), options) as reader:
        yield reader


@asynccontextmanager
async def open_stdin(**options: Unpack[Options]) -> AsyncIterator[Reader]:
    """A `Reader` on standard input: a pipe, a file or a terminal, left open and as it was.

    It reads the descriptor, so it does not see what `sys.stdin` has already buffered.
    """
    name = options["name"] = options.get("name") or "<stdin>"
    if sys.stdin is None or sys.stdin.closed:
        raise OSError(errno.EBADF, "standard input is closed", name)
    try:
        file = io.FileIO(os.dup(sys.stdin.fileno()))
    except OSError as error:
        raise OSError(error.errno or errno.EBADF, error.strerror or str(error), name) from None
    async with _reading(DescriptorStream(file, name), options) as reader:
        yield reader
