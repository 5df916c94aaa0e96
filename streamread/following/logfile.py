"""One file of a log, read at any offset. A compressed one is read as the text that it holds."""

import codecs
import contextlib
import functools
import os
import sys
import time
from collections.abc import Iterator

from ..reading.compression import expanded, format_of
from . import archives, system
from .bookmarks import HEAD, TAIL, Bookmark, digest

CHUNK = 512 * 1024
#: Seconds that a writer gets to finish a record, and a rotator to take its next step.
GRACE = 0.5
WIDE_BOMS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)

Stamp = tuple[int, int, int, int] | None


class Moved(Exception):
    """The files changed while they were being looked at."""


def status_of(path: str) -> os.stat_result | None:
    """What the system says of `path`, if it is there."""
    try:
        return os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        return None


def stamp_of(status: os.stat_result | None) -> Stamp:
    """What differs between two statuses if anything has happened to the file."""
    return status and (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def changed_within(status: os.stat_result, seconds: float) -> bool:
    """Whether a file was written, renamed or deleted so lately."""
    return abs(time.time() - max(status.st_ctime, status.st_mtime)) <= seconds


class LogFile:
    """The file that `path` named when `status` was taken. It is open only while it is held.

    With `stored`, its bytes are taken as they are, even if they are compressed.
    """

    def __init__(self, path: str, status: os.stat_result, stored: bool = False) -> None:
        self.path = path
        #: What the system said of it when it was last looked at.
        self.listed = status
        #: Why a compressed file's text ends early, once that has been found.
        self.damage: Exception | None = None
        self._stored = stored
        self._held: int | None = None
        self._expanded_size = sys.maxsize
        self._packed_opening: tuple[int, bytes] | None = None
        # The piece of a compressed file's text that was expanded last, and those after it.
        self._piece, self._piece_offset = b"", 0
        self._pieces: Iterator[bytes] | None = None

    def status(self) -> os.stat_result:
        """What the system says of it now."""
        if self._held is not None:
            return os.fstat(self._held)
        if (status := status_of(self.path)) is None or not os.path.samestat(status, self.listed):
            raise Moved
        return status

    @property
    def held(self) -> bool:
        """Whether it stays readable when it is renamed or deleted."""
        return self._held is not None

    def whereabouts(self) -> str:
        """The path that a held file has now, if the system tells."""
        return "" if self._held is None else system.path_of(self._held)

    def generation(self) -> int:
        """What tells a held file from others that have had its inode; 0 if nothing does."""
        return 0 if self._held is None else system.generation_of(self._held)

    @functools.cached_property
    def compressed(self) -> bool:
        """Whether its text has to be expanded."""
        first = b""
        with contextlib.suppress(PermissionError):
            first = b"" if self._stored else self.read_stored(0, archives.SIGNATURE_SIZE)
        return bool(format_of(first) or archives.holds(self.path, first))

    def size(self) -> int:
        """The length of its text; for a compressed file, endless until the end has been read."""
        return self._expanded_size if self.compressed else self.status().st_size

    def measure(self) -> int:
        """The length of its text, even if it must be expanded to find that."""
        if self.size() == sys.maxsize:
            self.read(sys.maxsize, 1)
        return self.size()

    def text_end(self, size: int) -> int:
        """Where the first `size` bytes end, less white space."""
        last = self.before(size)
        return size - len(last) + len(last.rstrip())

    def opening(self, skips_nuls: bool) -> tuple[int, bytes]:
        """Where its text starts, and its head. A truncation leaves NULs if the writer seeks."""
        if self._packed_opening:
            return self._packed_opening
        start, head = 0, self.read(0, HEAD)
        if skips_nuls and head[:1] == b"\0" and not head.startswith(WIDE_BOMS):
            while (text := self.read(start, CHUNK)) and not text.strip(b"\0"):
                start += len(text)
            text, start = text.lstrip(b"\0"), start + len(text) - len(text.lstrip(b"\0"))
            head = text[:HEAD] if len(text) >= HEAD or not text else self.read(start, HEAD)
        if self.compressed:
            self._packed_opening = start, head
            self.rest()  # there may be thousands of files
        return start, head

    def before(self, offset: int) -> bytes:
        """The bytes that a bookmark at `offset` knows it by."""
        return self.read(max(0, offset - TAIL), min(offset, TAIL)) if offset else b""

    def fits(self, bookmark: Bookmark) -> bool:
        """Whether it holds the text that `bookmark` was made in."""
        head = self.read(bookmark.start, len(bookmark.head))
        return head == bookmark.head and digest(self.before(bookmark.offset)) == bookmark.tail

    def stored_end(self) -> bytes:
        """Its last bytes as they were on disk when it was listed."""
        size = self.listed.st_size
        return self.read_stored(max(0, size - TAIL), min(size, TAIL))

    def _open(self) -> int:
        try:
            opened = system.open_to_read(self.path)
        except (FileNotFoundError, NotADirectoryError):
            raise Moved from None
        status = os.fstat(opened)
        # One that has shrunk may be a new file with the old inode; and one that was too short to
        # show whether it is compressed has to be judged anew.
        was, size = self.listed.st_size, status.st_size
        unlike = size < was or (size > was and was < archives.SIGNATURE_SIZE and not self._stored)
        if unlike or not os.path.samestat(status, self.listed):
            os.close(opened)
            raise Moved
        return opened

    @contextlib.contextmanager
    def holding(self) -> Iterator[None]:
        """Keep it open for the length of a block."""
        was_held = self.held
        self.hold()
        try:
            yield
        finally:
            if not was_held:
                self.release()

    def hold(self) -> None:
        """Keep it open."""
        if self._held is None:
            self._held = self._open()

    def release(self) -> None:
        """Close it, until it is read again."""
        held, self._held = self._held, None
        if held is not None:
            os.close(held)

    __del__ = release

    def read_stored(self, offset: int, size: int) -> bytes:
        """Up to `size` bytes as they are on disk."""
        descriptor = self._open() if self._held is None else self._held
        try:
            return system.read_at(descriptor, size, offset)
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.path) from None
        finally:
            if self._held is None:
                os.close(descriptor)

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

    def rest(self) -> None:
        """Forget the text that has been expanded."""
        self._pieces, self._piece = None, b""

    def _stored_chunks(self) -> Iterator[bytes]:
        done, size = 0, 4 * HEAD  # small at first, since often only the head is wanted
        while chunk := self.read_stored(done, size):
            done, size = done + len(chunk), CHUNK
            yield chunk

    def _expand(self) -> Iterator[bytes]:
        pieces = expanded(self._stored_chunks(), self.path)
        try:
            if archives.holds(self.path, self.read_stored(0, archives.SIGNATURE_SIZE)):
                pieces = archives.only_member(self.path, self.read_stored, self.listed.st_size)
            yield from pieces
        except (OSError, EOFError) as error:
            if getattr(error, "errno", None):  # the system's own, which is no fault of the file
                raise
            self.damage = error
