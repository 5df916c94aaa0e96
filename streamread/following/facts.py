"""The plain facts that one look at a log's files gives, and the plan that is made from them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .bookmarks import Bookmark, Progress
from .names import Name, says_compressed


@dataclass(eq=False, slots=True)
class Sight:
    """One file, as it was seen. Bookmarks are named by their indexes."""

    name: Name
    #: A bookmark after all of it, for a file that is not to be read.
    passed: Bookmark
    inode: int
    generation: int
    #: When it was last written, and when it was last renamed or changed in any way.
    modified: int
    changed: int
    compressed: bool
    #: Whether it changed a moment ago, so that a rotation may still be under way.
    fresh: bool
    #: Where its text starts, how that begins, and how far it is known to go.
    start: int = 0
    head: bytes = b""
    size: int = 0
    #: Why not even the start of its text can be read, if so.
    fault: str = ""
    #: The bookmarks whose text it has, and those of whose text it has only a first part.
    fits: set[int] = field(default_factory=set)
    short_of: set[int] = field(default_factory=set)
    #: The bookmark whose file we have open, if this is that very file.
    held_as: int | None = None
    #: Its `originals`, with the live file first, and how its text lies in each.
    within: list["Overlap"] = field(default_factory=list)

    @property
    def originals(self) -> list["Sight"]:
        """The files that begin with all of its text."""
        return [overlap.other for overlap in self.within]

    @property
    def is_packed(self) -> bool:
        """Whether it is compressed, or is named so and has yet to be written."""
        return self.compressed or says_compressed(self.name.path)

    @property
    def empty(self) -> bool:
        """Whether it has no text, as opposed to text that cannot be read."""
        return not (self.head or self.fault)


class Overlap(NamedTuple):
    """The `other` file begins with all the text of one."""

    other: Sight
    is_longer: bool
    #: Whether the end of that text does not recur near it. If it does, it proves nothing.
    is_proof: bool


class Look(NamedTuple):
    """A log's files at one moment."""

    #: The file at the log's path, and the others.
    live: Sight | None
    files: Sequence[Sight]
    #: The names of the rotated files that are older than the horizon.
    forgotten: Collection[Name] = ()
    #: The names that the bookmarks' files had, and that of `Progress.found_at`.
    former: Sequence[Name] = ()
    found_at: Name | None = None
    #: The globs by which the rotated files were looked for.
    globs: tuple[str, ...] = ()
    #: The bookmarks whose files we have open and whole, though they are not among the `files`.
    nameless: Collection[int] = ()
    #: Whether the file in hand is one of those and was deleted, and whether a moment ago.
    deleted: bool = False
    deleted_just_now: bool = False
    #: If it is one of those, whether the live file begins with all of its text.
    carried_on: bool = False
    #: Whether the path has been in sight, but for moments, since the last look.
    watched: bool = False
    #: Whether there is still time to wait for a rotation that is under way.
    patient: bool = False


class Step(NamedTuple):
    """Read this `file` from the `bookmark` on, if that is open, and then report its gap."""

    bookmark: Bookmark
    file: Sight | None
    #: The index of the bookmark that this one goes on from.
    was: int | None = None


class Plan(NamedTuple):
    """The `steps`, in order, and the `progress` that has their bookmarks."""

    steps: Sequence[Step]
    progress: Progress
    #: Whether the file in hand was truncated in plain sight, with no copy.
    truncated: bool = False
