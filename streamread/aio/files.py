"""Files, FIFOs and stdin as sources."""

import errno
import io
import os
import sys
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any, TypeAlias, Unpack, overload

from ..reading.options import Item, Options, UntypedOptions, check_options
from .reader import Reader
from .transport.descriptors import DescriptorStream, OnProgress
from .transport.expanding import ExpandingStream

_Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def _open_at_once(path: str, flags: int) -> int:
    # Otherwise opening a FIFO would block until it has a writer, and opening a
    # terminal could make it the one that controls this process.
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_NOCTTY", 0))


@asynccontextmanager
async def _reading(
    file: io.RawIOBase, name: str, on_progress: OnProgress | None, options: dict[str, Any]
) -> AsyncIterator[Reader]:
    options["name"] = name
    stream = ExpandingStream(DescriptorStream(file, name, on_progress), name)
    async with stream, Reader(stream, **options) as reader:
        yield reader


@overload
def open_file(
    path: _Path,
    *,
    on_progress: OnProgress | None = ...,
    type: type[Item],
    **options: Unpack[UntypedOptions],
) -> AbstractAsyncContextManager[Reader[Item]]: ...
@overload
def open_file(
    path: _Path, *, on_progress: OnProgress | None = ..., **options: Unpack[Options]
) -> AbstractAsyncContextManager[Reader[Any]]: ...
@asynccontextmanager
async def open_file(
    path: _Path, *, on_progress: OnProgress | None = None, **options: Any
) -> AsyncIterator[Reader[Any]]:
    """A `Reader` on a file or a FIFO. gzip, bzip2, xz and zstd are known by their first bytes.

    For a regular file, `on_progress(done, total)` is called as each piece is fetched,
    with the bytes fetched so far and the file's size, both as they are on disk.
    """
    check_options("open_file", options, ("on_progress",))
    path = os.fsdecode(path)
    file = io.FileIO(path, opener=_open_at_once)
    async with _reading(file, options.get("name") or path, on_progress, options) as reader:
        yield reader


@overload
def open_stdin(
    *, on_progress: OnProgress | None = ..., type: type[Item], **options: Unpack[UntypedOptions]
) -> AbstractAsyncContextManager[Reader[Item]]: ...
@overload
def open_stdin(
    *, on_progress: OnProgress | None = ..., **options: Unpack[Options]
) -> AbstractAsyncContextManager[Reader[Any]]: ...
@asynccontextmanager
async def open_stdin(
    *, on_progress: OnProgress | None = None, **options: Any
) -> AsyncIterator[Reader[Any]]:
    """Like `open_file`, on standard input: a pipe, a file or a terminal, left open and as it was.

    It reads the descriptor, so it does not see what `sys.stdin` has already buffered.
    """
    check_options("open_stdin", options, ("on_progress",))
    name = options.get("name") or "<stdin>"
    if sys.stdin is None or sys.stdin.closed:
        raise OSError(errno.EBADF, "standard input is closed", name)
    try:
        # A copy has a number of its own to wait on, which nobody else can close.
        # `open` knows a console of Windows, and has it give UTF-8 whatever the code page.
        file = open(os.dup(sys.stdin.fileno()), "rb", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise OSError(error.errno or errno.EBADF, error.strerror or str(error), name) from None
    async with _reading(file, name, on_progress, options) as reader:
        yield reader
