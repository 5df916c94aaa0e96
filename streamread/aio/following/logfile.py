"""One file of a log, read at any offset. A compressed one is read as the text that it holds."""

import os
import sys
from collections.abc import Iterator

from ...compression import Expander, format_of
from ..descriptors import THREAD_CHUNK


class Moved(Exception):
    """The files changed while they were being looked at."""


class LogFile:
    """The file that `path` named when `status` was taken. It is open only while it is held."""

    def __init__(self, path: str, status: os.stat_result, compressed: bool = False) -> None:
        self.path = path
        self.compressed = compressed
        #: Why a compressed file's text ends early, once that has been found.
        self.damage: Exception | None = None
        self._status = status
        self._held: int | None = None
        self._expanded_size = sys.maxsize
        # The piece of a compressed file's text that was expanded last, and those after it.
        self._piece, self._piece_offset = b"", 0
        self._pieces: Iterator[bytes] | None = None

    @property
    def status(self) -> os.stat_result:
        """What the system says of it: now if it is held, and else when it was last opened."""
        held = self._held
        return self._status if held is None else os.fstat(held)

    @property
    def inode(self) -> int:
        """Its number, which another file may get once this one is deleted and not held."""
        return self._status.st_ino

    @property
    def size(self) -> int:
        """The length of its text; for a compressed file, endless until the end has been read."""
        return self._expanded_size if self.compressed else self.status.st_size

    @property
    def held(self) -> bool:
        """Whether it stays readable when it is renamed or deleted."""
        return self._held is not None

    def is_same(self, other: "LogFile") -> bool:
        """Whether `other` is surely this very file."""
        mine, theirs = self._status, other._status
        unchanged = (mine.st_size, mine.st_mtime_ns) == (theirs.st_size, theirs.st_mtime_ns)
        return os.path.samestat(mine, theirs) and (self.held or unchanged)

    def hold(self) -> None:
        """Keep it open."""
        if self._held is not None:
            return
        try:
            opened = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
        except FileNotFoundError:
            raise Moved from None
        if not os.path.samestat(os.fstat(opened), self._status):
            os.close(opened)
            raise Moved
        self._held = opened

    def release(self) -> None:
        """Close it, until it is read again."""
        if self._held is not None:
            self._status = self.status
            os.close(self._held)
        self._held, self._pieces, self._piece = None, None, b""

    def read_stored(self, offset: int, size: int) -> bytes:
        """Up to `size` bytes as they are on disk."""
        was_held = self.held
        self.hold()
        assert self._held is not None
        try:
            self._status = os.fstat(self._held)
            return os.pread(self._held, size, offset)
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.path) from None
        finally:
            if not was_held:
                os.close(self._held)
                self._held = None

    def read(self, offset: int, size: int) -> bytes:
        """`size` bytes of its text, or all that there are."""
        if not self.compressed:
            return self.read_stored(offset, size)
        pieces, self._pieces = self._pieces, None  # a failure finishes the generator
        if pieces is None or offset < self._piece_offset:
            pieces, self._piece, self._piece_offset = self._expand(), b"", 0
        while self._piece_offset + len(self._piece) < offset + size:
            if (more := next(pieces, None)) is None:
                self._expanded_size = self._piece_offset + len(self._piece)
                break
            spent = min(len(self._piece), offset - self._piece_offset)
            self._piece, self._piece_offset = self._piece[spent:] + more, self._piece_offset + spent
        self._pieces = pieces
        return self._piece[offset - self._piece_offset :][:size]

    def measure(self) -> int:
        """The length of its text, even if it must be expanded to find that."""
        if self.size == sys.maxsize:
            self.read(sys.maxsize, 1)
        return self.size

    def _expand(self) -> Iterator[bytes]:
        if (kind := format_of(self.read_stored(0, 16))) is None:
            self.damage = OSError(f"{self.path}: it is not gzip, bzip2 or xz data")
            return
        expander, done = Expander(kind, self.path), 0
        while True:
            if ended := expander.needs_input:
                expander.pending = self.read_stored(done, THREAD_CHUNK)
                done += len(expander.pending)
                ended = not expander.pending
            try:
                if ended:
                    return expander.finish()
                yield expander.expand()
            except (OSError, EOFError) as error:
                self.damage = error
                return
