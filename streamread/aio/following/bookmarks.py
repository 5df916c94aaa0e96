"""How far a file has been read, and how to know that file again by its content."""

import hashlib
from typing import Literal, NamedTuple

from ...core import Position
from .logfile import LogFile

#: How many of a file's first bytes, and of the last bytes read, tell it from others.
HEAD, TAIL = 1024, 4096
_CLOSED_HEAD = 32


def _digest(before: bytes) -> str:
    return hashlib.sha256(before[-TAIL:]).hexdigest()


def bytes_before(file: LogFile, offset: int) -> bytes:
    """The bytes that a bookmark at `offset` knows `file` by."""
    return file.read(max(0, offset - TAIL), min(offset, TAIL))


class Bookmark(NamedTuple):
    """A `position` in a file. Its line is 0 until the lines before it have been counted."""

    #: A "closed" file has been read to its end, and a "packed" one is known by its stored bytes.
    state: Literal["open", "closed", "packed"]
    position: Position
    #: Where its text starts, after any NUL bytes, and how that begins.
    start: int
    head: bytes
    #: The digest of the bytes before `position`.
    tail: str
    #: These are as last seen.
    size: int
    path: str
    inode: int
    modified: int

    @staticmethod
    def at(file: LogFile, position: Position, start: int = 0) -> "Bookmark":
        """A bookmark in `file`, whose text begins at `start`."""
        head = file.read(start, min(HEAD, position.offset - start))
        tail = _digest(bytes_before(file, position.offset))
        return Bookmark("open", position, start, head, tail, position.offset, "", 0, 0).seen_in(
            file
        )

    @staticmethod
    def after(file: LogFile) -> "Bookmark":
        """A bookmark for a file that is not to be read, unless it grows."""
        stored = LogFile(file.path, file.status) if file.compressed else file
        mark = Bookmark.at(stored, Position(0, 0, stored.size)).closed()
        return mark._replace(state="packed") if file.compressed else mark

    @property
    def offset(self) -> int:
        """The offset of `position`."""
        return self.position.offset

    def seen_in(self, file: LogFile) -> "Bookmark":
        """This bookmark, with what is now known of its file."""
        status = file.status
        size = self.size if file.compressed else max(self.size, status.st_size)
        return self._replace(
            size=size, path=file.path, inode=file.inode, modified=status.st_mtime_ns
        )

    def moved(self, position: Position, before: bytes) -> "Bookmark":
        """This bookmark at another `position`, which the bytes `before` lead up to."""
        head = self.head[: max(0, position.offset - self.start)]
        return self._replace(position=position, head=head, tail=_digest(before))

    def advanced(self, text: bytes, before: bytes) -> "Bookmark":
        """This bookmark after `text`, which the bytes `before` end with. Lines are not counted."""
        whole = self.start + len(self.head) == self.offset
        head = self.head + text[: HEAD - len(self.head)] if whole else self.head
        position = Position(0, 0, self.offset + len(text))
        size = max(self.size, position.offset)
        return self._replace(state="open", head=head, size=size).moved(position, before)

    def closed(self) -> "Bookmark":
        """This bookmark made small, for a file that is done with."""
        return self._replace(state="closed", head=self.head[:_CLOSED_HEAD])

    def fits(self, file: LogFile) -> bool:
        """Whether `file` holds the text that this bookmark was made in."""
        if self.state == "packed":
            if not file.compressed or file.status.st_size != self.offset:
                return False
            file = LogFile(file.path, file.status)
        if file.read(self.start, len(self.head)) != self.head:
            return False
        return _digest(bytes_before(file, self.offset)) == self.tail

    def outruns(self, file: LogFile) -> bool:
        """Whether `file` is a copy made before the last of the text was written."""
        head = file.read(self.start, len(self.head))
        return bool(head) and self.head.startswith(head) and file.measure() < self.offset
