"""Takes the content of a path or an open file, and never mistakes a failure for its end."""

import errno
import functools
import io
import os
import weakref
from collections.abc import Callable, Iterator
from typing import IO, Any

from .compression import HEAD_BYTES, expanded, format_of

_CHUNK = 256 * 1024


def whole_content(file: Any, name: str) -> bytes | str:
    """All that is left of an open file, or all of the file at a path; expanded if compressed."""
    if not hasattr(file, "read"):
        with open(file, "rb") as opened:
            return whole_content(opened, name)
    content: bytes | str = file.read()
    if _is_non_blocking(file) and _underlying(file).read(1) != b"":
        why = "the file is non-blocking and has not ended; use iterload, which can go on"
        raise BlockingIOError(errno.EAGAIN, why, name)
    if isinstance(content, bytes) and format_of(content):
        return b"".join(expanded([content], name))
    return content


def chunk_reader(file: Any, name: str) -> Callable[[int], Any]:
    """What gives the next chunk of an open file or a path: an empty one at the end.

    For a non-blocking file that has nothing now, it gives `None`.
    """
    if not hasattr(file, "read"):
        opened = io.FileIO(file)
        reader = _Expanding(_closing_at_end(opened), name)
        weakref.finalize(reader, opened.close)
        return reader
    if _is_compressed(file):
        return _Expanding(iter(functools.partial(file.read, _CHUNK), b""), name)
    return _Prompt(file)


def _closing_at_end(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        yield from iter(functools.partial(file.read, _CHUNK), b"")


def _is_compressed(file: Any) -> bool:
    """Only a plain binary file is looked into. With any other, a look might wait or fail."""
    plain = io.BufferedReader, io.BufferedRandom, io.BytesIO, io.FileIO
    if type(file) not in plain or not file.seekable() or file.isatty():
        return False
    start, head = file.tell(), file.read(HEAD_BYTES)
    file.seek(start)
    return format_of(head) is not None


class _Expanding:
    """Gives `chunks`, expanded if they are compressed. After a failure, it fails for good."""

    def __init__(self, chunks: Iterator[bytes], name: str) -> None:
        self._pieces = expanded(chunks, name)
        self._failure: Exception = RuntimeError(f"{name}: reading was interrupted and cannot go on")
        self._is_sound = True

    def __call__(self, size: int) -> bytes:
        if not self._is_sound:
            raise self._failure
        self._is_sound = False
        try:
            piece = next(self._pieces, b"")
        except (OSError, EOFError) as failure:
            self._failure = failure
            raise
        self._is_sound = True
        return piece


class _Prompt:
    """Reads a file in a way that does not wait for a full chunk on a pipe or a socket."""

    def __init__(self, file: Any) -> None:
        self._file, self._read = file, file.read
        if hasattr(file, "read1"):
            self._read = file.read1
        elif hasattr(file, "buffer") and not file.seekable():
            self._read = file.readline
        self._arrived: list[bytes | str | None] = []

    def __call__(self, size: int) -> bytes | str | None:
        if not self._arrived:
            self._arrived.extend(map(self._read, (size,)))
        if not self._arrived:
            raise RuntimeError("the source's read raised StopIteration")
        if not self._arrived[0] and _is_non_blocking(self._file):
            # `read1` and `readline` answer alike for the end and for a pause, and `read` does not.
            self._arrived[:] = map(_underlying(self._file).read, (1,))
            if isinstance(self._file, io.TextIOBase) and isinstance(self._arrived[0], bytes):
                self._arrived[0] = self._arrived[0].decode(self._file.encoding)
        # With no call from here on, no signal handler can run while only we have the chunk.
        chunk = self._arrived[0]
        del self._arrived[0]
        return chunk


def _underlying(file: Any) -> Any:
    return file.buffer if isinstance(file, io.TextIOWrapper) else file


def _is_non_blocking(file: Any) -> bool:
    try:
        # Windows has this only from Python 3.12 on.
        return not getattr(os, "get_blocking", lambda _: True)(file.fileno())
    except (AttributeError, OSError, ValueError):  # it has no descriptor, or the system cannot tell
        return False
