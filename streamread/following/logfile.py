"""One file of a log, read at any offset. A compressed one is read as the text that it holds."""

import contextlib
import fcntl
import functools
import os
import struct
import sys
import time
import zlib
from collections.abc import Iterator

from ..reading.compression import expanded, format_of
from . import archives

CHUNK = 512 * 1024
#: How many of a file's first bytes tell it from others.
HEAD = 1024
#: Seconds that a writer gets to finish a record, and a rotator to take its next step.
GRACE = 0.5
_FS_IOC_GETVERSION = 0x80007601 | struct.calcsize("l") << 16


class Moved(Exception):
    """The files changed while they were being looked at."""


def status_of(path: str) -> os.stat_result | None:
    """What the system says of `path`, if it is there."""
    try:
        return os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        return None


def stamp_of(status: os.stat_result | None) -> tuple[int, int, int] | None:
    """What differs between two statuses if anything has happened to the file."""
    return status and (status.st_ino, status.st_size, status.st_ctime_ns)


class LogFile:
    """The file that `path` named when `status` was taken. It is open only while it is held.

    With `stored`, its bytes are taken as they are, even if they are compressed.
    """

    def __init__(self, path: str, status: os.stat_result, stored: bool = False) -> None:
        self.path = path
        #: Why a compressed file's text ends early, once that has been found.
        self.damage: Exception | None = None
        #: What the system said of it when it was found.
        self.listed = self._status = status
        self._stored = stored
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

    @functools.cached_property
    def generation(self) -> int:
        """What tells it from other files that have had its inode; 0 if the system has nothing."""
        if sys.platform == "linux":
            with contextlib.suppress(OSError), self._opened() as descriptor:
                answer = fcntl.ioctl(descriptor, _FS_IOC_GETVERSION, bytes(8))
                return int.from_bytes(answer[:4], sys.byteorder)
        return 0

    @functools.cached_property
    def compressed(self) -> bool:
        """Whether its text has to be expanded."""
        first = b""
        with contextlib.suppress(PermissionError):
            first = b"" if self._stored else self.read_stored(0, archives.SIGNATURE_SIZE)
        return bool(format_of(first) or archives.holds(self.path, first))

    @functools.cached_property
    def head(self) -> bytes:
        """The first bytes of its text, as they were when first asked for; none if unreadable."""
        try:
            head = self.read(0, HEAD)
        except PermissionError as error:
            head, self.damage = b"", PermissionError(f"{self.path}: {error.strerror}")
        self._pieces, self._piece = None, b""  # there may be thousands of files
        return head

    @functools.cached_property
    def fault(self) -> str:
        """Why not even the start of its text can be read, if so."""
        if self.is_garbled(self.head) or archives.is_foreign(self.head):
            return f"{self.path}: it is neither text, nor compressed in a way that is known"
        return "" if self.head or not self.listed.st_size else str(self.damage or "")

    def is_garbled(self, head: bytes) -> bool:
        """Whether `head`, read from it just now, is the random bytes that `shred` writes."""
        head = head[:HEAD]
        if len(head) >= HEAD // 2:
            return len(zlib.compress(head, 1)) >= len(head)
        # So few bytes show it only beside the compressed form, which is made first.
        for ending in (".gz", ".zst", ".xz", ".bz2") if head and not self.compressed else ():
            path = ((self.held and self.whereabouts()) or self.path) + ending
            with contextlib.suppress(OSError):
                text = LogFile(path, os.stat(path)).head
                alike = head[-1:] == text[-1:] and head.isascii() == text.isascii()
                begins_alike = head[:1] == text[:1] or head[:1].isalnum()
                return len(text) == len(head) and not (alike and begins_alike)
        return False

    @property
    def empty(self) -> bool:
        """Whether it had no text, as opposed to text that cannot be read."""
        return not (self.head or self.fault)

    @property
    def modified(self) -> int:
        """When it was last written, in nanoseconds."""
        return self.status.st_mtime_ns

    def has_changed(self) -> bool:
        """Whether its path now names anything but what was found there."""
        return stamp_of(status_of(self.path)) != stamp_of(self.listed)

    @property
    def size(self) -> int:
        """The length of its text; for a compressed file, endless until the end has been read."""
        return self._expanded_size if self.compressed else self.status.st_size

    @property
    def held(self) -> bool:
        """Whether it stays readable when it is renamed or deleted."""
        return self._held is not None

    def changed_within(self, seconds: float) -> bool:
        """Whether it was written, renamed or deleted so lately."""
        return abs(time.time() - self.status.st_ctime) <= seconds

    def written_within(self, seconds: float) -> bool:
        """Whether it was written so lately."""
        return abs(time.time() - self.status.st_mtime) <= seconds

    def is_same(self, other: "LogFile") -> bool:
        """Whether `other` is surely this very file."""
        mine, theirs = self._status, other._status
        unchanged = (mine.st_size, mine.st_mtime_ns) == (theirs.st_size, theirs.st_mtime_ns)
        return os.path.samestat(mine, theirs) and (self.held or unchanged)

    def whereabouts(self) -> str | None:
        """The path that a held file has now, or had when it was deleted, if the system tells."""
        try:
            return os.readlink(f"/proc/self/fd/{self._held}").removesuffix(" (deleted)")
        except OSError:
            return None

    def _open(self) -> int:
        try:
            opened = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
        except (FileNotFoundError, NotADirectoryError):
            raise Moved from None
        status = os.fstat(opened)
        # One that has shrunk may be a new file with the old inode; and one that was too short to
        # show whether it is compressed has to be judged anew.
        was, size = self._status.st_size, status.st_size
        unlike = size < was or (size > was and was < archives.SIGNATURE_SIZE and not self._stored)
        if unlike or not os.path.samestat(status, self._status):
            os.close(opened)
            raise Moved
        self._status = status
        return opened

    @contextlib.contextmanager
    def _opened(self) -> Iterator[int]:
        descriptor = self._open() if self._held is None else self._held
        try:
            yield descriptor
        finally:
            if descriptor != self._held:
                os.close(descriptor)

    def hold(self) -> None:
        """Keep it open."""
        if self._held is None:
            self._held = self._open()

    def __del__(self) -> None:
        if self._held is not None:  # a follower that was dropped without being closed
            os.close(self._held)

    def release(self) -> None:
        """Close it, until it is read again."""
        if (held := self._held) is not None:
            self._status, self._held = self.status, None
            os.close(held)
        self._pieces, self._piece = None, b""

    def read_stored(self, offset: int, size: int) -> bytes:
        """Up to `size` bytes as they are on disk."""
        with self._opened() as descriptor:
            try:
                return os.pread(descriptor, size, offset)
            except OSError as error:
                raise OSError(error.errno, error.strerror, self.path) from None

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

    def _stored_chunks(self) -> Iterator[bytes]:
        done, size = 0, 4 * HEAD  # small at first, since often only the head is wanted
        while chunk := self.read_stored(done, size):
            done, size = done + len(chunk), CHUNK
            yield chunk

    def _expand(self) -> Iterator[bytes]:
        pieces = expanded(self._stored_chunks(), self.path)
        try:
            if archives.holds(self.path, self.read_stored(0, archives.SIGNATURE_SIZE)):
                pieces = archives.only_member(self.path, self.read_stored, self._status.st_size)
            yield from pieces
        except PermissionError:
            raise
        except (OSError, EOFError) as error:
            self.damage = error
