"""The plain facts about files from which `evidence` and `ordering` decide."""

import enum
from collections.abc import Collection
from typing import NamedTuple

from .names import Name

#: With this many lines of their own, two texts are not equal by chance.
BEYOND_CHANCE = 16


class Sighting(NamedTuple):
    """What is known of a file that has no bookmark."""

    name: Name
    #: In nanoseconds.
    modified: int
    compressed: bool = False
    empty: bool = False
    #: Whether it changed a moment ago, so that a rotation may still be under way.
    fresh: bool = False
    #: Why it cannot be read, if it cannot.
    fault: str = ""
    #: Another rotated file that begins with all of its text.
    original: Name | None = None
    #: How many lines near its end do not recur. With none, equal text proves nothing.
    own_lines: int = 0
    #: Whether it begins as the log's files do, and is not part of another log.
    alike: bool = False
    #: Whether it is named after the log, as `app.log.old` is, and no file had that name before.
    namesake: bool = False
    #: Whether it is sure to have appeared since the last file was written, whatever its time says.
    newcomer: bool = False


class Departure(enum.Enum):
    """What has become of the *last* file: the newest one that the follower has begun."""

    #: It has another name.
    RENAMED = enum.auto()
    #: Its text is in another file, and it has been truncated; or it has been deleted.
    COPIED = enum.auto()
    COPIED_AWAY = enum.auto()
    #: It had no text to be known by, and the path has the same file as then, or had none then.
    BLANK = enum.auto()
    #: It had no text, and has been replaced.
    BLANK_REPLACED = enum.auto()
    #: It is open, but has no name that we can find.
    DELETED = enum.auto()
    #: It is still at the path, without its text, and no copy can be found.
    TRUNCATED = enum.auto()
    LOST = enum.auto()


class Trail(NamedTuple):
    """What is known of the last file, and of those before it."""

    departure: Departure
    #: The file that it is now, or that has its text.
    found: Sighting | None
    #: When it was last written at the path. No later file is older, if the clock is sound.
    since: int
    #: The name that the newest rotated file had, when the last file was live.
    before: Name | None = None
    #: The rotated files that are known to have come before.
    older: Collection[Name] = ()
    #: All the rotated files, whatever is known of them.
    present: Collection[Name] = ()
    #: Whether the path was in sight, but for moments, until the file left.
    watched: bool = False
    #: Whether the older files have all been deleted, and no text proves which file is the last.
    adrift: bool = False
    #: Whether `found` is surely the rotator's work, and no backup.
    vouched: bool = True
    #: The files that were in doubt earlier on the way to the live one.
    suspects: Collection[Name] = ()


class Rotator(enum.Enum):
    """What is known of whatever gave a file its name."""

    #: The name is not one that the log's rotator would choose.
    OTHER = enum.auto()
    #: It is; but the rotator may be one that copies and never truncates.
    USUAL = enum.auto()
    #: The rotator has been seen to start the log afresh.
    RESTARTS = enum.auto()
    #: It has done so since this file was made, or it never copies.
    HAS_RESTARTED = enum.auto()
