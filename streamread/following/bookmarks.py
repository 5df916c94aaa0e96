"""How far each file of a log has been read, and how to know that file again. There is no I/O."""

import hashlib
from typing import Literal, NamedTuple

from ..core import Position
from ..core.positions import BEGINNING

#: A file is known by this many of its first bytes, and by this many before its bookmark.
HEAD, TAIL = 1024, 4096
#: A file that is done with keeps less of its head, so that a place stays small.
SHORT_HEAD = 48
#: Earlier than any file's time.
LONG_AGO = -(2**63)


def digest(before: bytes | bytearray) -> str:
    """What a bookmark keeps of the bytes `before` it."""
    return hashlib.sha256(before[-TAIL:]).hexdigest()


def lines_of(head: bytes) -> list[bytes]:
    """The lines of a file's `head` that are not blank, less one that its end has cut."""
    lines = [line for line in head.splitlines() if line.strip()]
    return lines[:-1] if len(head) == HEAD and len(lines) > 1 else lines


def is_monotonous(head: bytes) -> bool:
    """Whether `head` is one line over and over, as in a log of heartbeats."""
    lines = lines_of(head)
    return len(lines) > 1 and len(set(lines)) == 1


class Bookmark(NamedTuple):
    """A `position` in a file. Its line is 0 where the lines before it have not been counted."""

    #: An "open" file is read, also if it grows later. A "passed" one is not. A "packed" one is
    #: compressed and done with, and its bookmark is at the end of its stored bytes.
    state: Literal["open", "passed", "packed"] = "open"
    position: Position = BEGINNING
    #: Where its text starts, after any NUL bytes, and how that begins.
    start: int = 0
    head: bytes = b""
    #: The digest of the bytes before `position`.
    tail: str = digest(b"")
    #: How far its text was seen to go, less white space at the end.
    size: int = 0
    #: These four are as last seen. Times are in nanoseconds.
    path: str = ""
    inode: int = 0
    generation: int = 0
    modified: int = 0
    #: Whether it is a copy of a file that was then truncated, so that its end may be missing.
    copied: bool = False
    #: Why there is a gap after its text, until that has been reported.
    gap: str = ""
    #: What a parser needs besides the position to go on from here: its `resume_state`.
    parsing: str = ""

    @property
    def offset(self) -> int:
        """The offset of `position`."""
        return self.position.offset

    @property
    def blank(self) -> bool:
        """Whether it holds no text to know its file by, so that any file would fit it."""
        return not self.head and self.offset == self.start

    @property
    def owes(self) -> bool:
        """Whether there is text that has not been read, or a gap that has not been reported."""
        return bool(self.gap) or (self.state == "open" and self.size > self.offset)

    def moved(self, position: Position, before: bytes | bytearray, parsing: str = "") -> "Bookmark":
        """This bookmark at another `position`, which the bytes `before` lead up to."""
        return self._replace(position=position, tail=digest(before), parsing=parsing)

    def at_start(self) -> "Bookmark":
        """This bookmark before all the text of its file."""
        return self.moved(Position(1, 1, self.start), bytes(min(self.start, TAIL)))

    def advanced(self, text: bytes, before: bytes) -> "Bookmark":
        """This bookmark after `text`, which the bytes `before` lead up to. No line is counted."""
        known = self.start + len(self.head) - self.offset
        head = self.head + text[known : known + HEAD - len(self.head)] if known >= 0 else self.head
        position = Position(0, 0, self.offset + len(text))
        return self._replace(head=head).moved(position, before + text[-TAIL:])

    def with_gap(self, *reasons: str) -> "Bookmark":
        """This bookmark with more `reasons` for a gap after it."""
        return self._replace(gap="; ".join(filter(None, dict.fromkeys((self.gap, *reasons)))))


#: Stands for the log's path while no file is there.
VACANT = Bookmark()


class Progress(NamedTuple):
    """How far one log has been read."""

    #: Oldest first. The last is in the *file in hand*, the newest that is known.
    bookmarks: tuple[Bookmark, ...] = (VACANT,)
    #: When the file in hand had last been written, as last seen at the log's path.
    since: int = LONG_AGO
    #: Rotated files up to this time are old, and have no bookmarks.
    horizon: int = LONG_AGO
    #: Where the newest rotated file was found. That shows how the rotator names its files.
    found_at: str = ""
    #: The globs by which the rotated files were looked for, if any; `None` if that is not known.
    globs: tuple[str, ...] | None = None
