"""How far a file has been read, and how to know that file again by its content."""

import hashlib
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ..core import Position
from ..core.positions import BEGINNING
from .logfile import HEAD, LogFile

#: How many of the last bytes read tell a file from others.
TAIL = 4096
_CLOSED_HEAD = 32


def _digest(before: bytes) -> str:
    return hashlib.sha256(before[-TAIL:]).hexdigest()


def bytes_before(file: LogFile, offset: int) -> bytes:
    """The bytes that a bookmark at `offset` knows `file` by."""
    return file.read(max(0, offset - TAIL), min(offset, TAIL)) if offset else b""


class Bookmark(NamedTuple):
    """A `position` in a file. Its line is 0 until the lines before it have been counted."""

    #: A "closed" file has been read to its end, and a "passed" one is not to be read.
    #: A "packed" one is either, and is compressed: the bookmark is in its stored bytes.
    state: Literal["open", "closed", "passed", "packed"]
    position: Position
    #: Where its text starts, after any NUL bytes, and how that begins.
    start: int
    head: bytes
    #: The digest of the bytes before `position`.
    tail: str
    #: These are as last seen. The size leaves out white space at the end, where that was seen.
    size: int
    path: str
    inode: int
    modified: int
    generation: int = 0

    @staticmethod
    def at(file: LogFile, position: Position, start: int = 0) -> "Bookmark":
        """A bookmark in `file`, whose text begins at `start`."""
        head, tail = file.read(start, HEAD), _digest(bytes_before(file, position.offset))
        return Bookmark("open", position, start, head, tail, 0, "", 0, 0).seen_in(file)

    @staticmethod
    def after(file: LogFile) -> "Bookmark":
        """A bookmark for a file that is not to be read."""
        stored = LogFile(file.path, file.status, stored=True)
        end = Position(0, 0, stored.size)
        try:
            mark = Bookmark.at(stored, end).closed()
        except PermissionError:
            mark = VACANT._replace(position=end).seen_in(file)
        return mark._replace(state="packed" if file.compressed else "passed")

    @property
    def offset(self) -> int:
        """The offset of `position`."""
        return self.position.offset

    @property
    def blank(self) -> bool:
        """Whether it holds no text to know its file by, so that any file would fit it."""
        return not self.head and self.offset == self.start

    def seen_in(self, file: LogFile) -> "Bookmark":
        """This bookmark, with the name, numbers and time that its file now has."""
        inode, modified = file.inode, file.modified
        untouched = self.state != "open" and (inode, modified) == (self.inode, self.modified)
        generation = self.generation if untouched else file.generation  # which has to open it
        return self._replace(path=file.path, inode=inode, modified=modified, generation=generation)

    def sized(self, file: LogFile) -> "Bookmark":
        """This bookmark, with how far the text of its plain `file` now goes."""
        size = file.size
        if size <= max(self.size, self.offset):
            return self
        last = bytes_before(file, size)
        return self._replace(size=max(self.size, size - len(last) + len(last.rstrip())))

    def moved(self, position: Position, before: bytes) -> "Bookmark":
        """This bookmark at another `position`, which the bytes `before` lead up to."""
        return self._replace(position=position, tail=_digest(before))

    def leads_to(self, before: bytes) -> bool:
        """Whether these are the bytes `before` its position."""
        return _digest(before) == self.tail

    def advanced(self, text: bytes, before: bytes) -> "Bookmark":
        """This bookmark after `text`, which the bytes `before` end with. Lines are not counted."""
        known = self.start + len(self.head) - self.offset
        head = self.head + text[known : known + HEAD - len(self.head)] if known >= 0 else self.head
        blanks = len(before[-TAIL:]) - len(before[-TAIL:].rstrip())
        end = self.offset + len(text)
        mark = self._replace(state="open", head=head, size=max(self.size, end - blanks))
        return mark.moved(Position(0, 0, end), before)

    def closed(self) -> "Bookmark":
        """This bookmark made small, for a file that is done with."""
        return self._replace(state="closed", head=self.head[:_CLOSED_HEAD])

    def fits(self, file: LogFile) -> bool:
        """Whether `file` holds the text that this bookmark was made in."""
        if self.state == "packed":
            if file.status.st_size != self.offset:
                return False
            file = LogFile(file.path, file.status, stored=True)
        if file.read(self.start, len(self.head)) != self.head:
            return False
        return self.leads_to(bytes_before(file, self.offset))

    def outruns(self, file: LogFile) -> bool:
        """Whether `file` is a copy made before the last of the text was written."""
        head = file.read(self.start, len(self.head))
        if not head or not self.head.startswith(head):
            return False
        return len(head) < len(self.head) or file.measure() < self.offset


#: Stands for the log's path while no file is there.
VACANT = Bookmark("open", BEGINNING, 0, b"", _digest(b""), 0, "", 0, 0)


def begins(file: LogFile, other: LogFile) -> bool:
    """Whether `other` begins with all the text of `file`, by its first and last bytes."""
    if not file.head or other.read(0, len(file.head)) != file.head:
        return False
    # Most files that begin alike soon differ, and finding the end may mean expanding it all.
    for offset in (TAIL, 16 * TAIL):
        if (sample := file.read(offset, HEAD)) != other.read(offset, len(sample)):
            return False
    end = file.measure()
    return bytes_before(file, end) == bytes_before(other, end)


def own_lines(file: LogFile, end: int, others: Iterable[LogFile] = (), known: bytes = b"") -> int:
    """How many of the lines just before `end` in `file` do not recur.

    A line recurs if it stands near there again, or at that place in the `others`, or in `known`.
    A log of heartbeats has no lines of its own, and neither has a header.
    """
    start = max(0, end - 2 * HEAD)
    around = file.read(start, 4 * HEAD)
    # The first line is whole only at the start of the file.
    lines = around[: end - start][-HEAD:].splitlines()[end > HEAD :] or [around[: end - start]]
    elsewhere = b"\n".join([known, *(other.read(start, 4 * HEAD) for other in others)])
    texts = {line.strip(b"\0 \t") for line in lines} - {b""}
    return sum(around.find(text) == around.rfind(text) and text not in elsewhere for text in texts)
