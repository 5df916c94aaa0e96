"""Hands out the text of one log in order. Its calls block, so a loop runs them in a thread.

Each piece is checked against its bookmark after it has been read. If a rotation came first, the
piece is thrown away, and the shelf makes a survey.
"""

import contextlib
import itertools
import logging
import math
import time
from collections import deque
from typing import NamedTuple, TypeAlias

from ..core import Position
from .bookmarks import HEAD, TAIL, Bookmark, Progress, digest
from .boundaries import Boundaries, Edge, Origin, position_in
from .logfile import GRACE, LogFile, Moved, Stamp, changed_within, stamp_of, status_of
from .plans import REMEMBERED, WATCHED
from .shelf import Shelf, shows_truncation

_LOG = logging.getLogger("streamread")
#: Seconds that a deleted file is kept open after its deletion or its last write.
LINGER = 60.0
#: After this many seconds without a glance, the path is no longer taken to have been in sight.
BLINK = 1.0
#: Seconds that the path may be vacant or unreadable before there is a warning.
WARN_AFTER = 1.0
#: Seconds until the next look: while something is held back, and while a glance may miss a change.
_SOON, _LATER = 0.05, 1.0
#: One glance in so many is also for late writes to the files that were left long ago.
_LATE_GLANCES = 20
#: How many times one look starts over because the files have moved.
_TRIES = 20


class Standing(NamedTuple):
    """Where the parser stands, now that it has read all that was handed out."""

    #: Where a new parser would go on, and the text since then; `None` if that is too long to keep.
    origin: Origin = Origin()
    part: bytes | bytearray | None = b""

    @property
    def is_inside_record(self) -> bool:
        """Whether the text ends inside a record."""
        return self.part is None or len(self.part) > 0


class Text(NamedTuple):
    """More `text` from the file of a `key`. With an `origin`, it is for a new parser."""

    key: int
    text: bytes
    origin: Origin | None = None
    #: The file's path, unless it is the live one.
    path: str | None = None
    #: Where the end of a record was passed over, and whether a `Cut` had ended its start.
    fragment: Position | None = None
    torn: bool = False


class Cut(NamedTuple):
    """The record that is open will never be finished."""


class Gap(NamedTuple):
    """Text is gone that was, or may have been, after a `position`."""

    position: Position
    why: str


Event: TypeAlias = Text | Cut | Gap | None


class Tracker:
    """Reads the files on a `shelf`, up to `chunk` bytes at a time.

    Unless it is to `wait`, a live file that stays unreadable is an error, not a warning.
    """

    def __init__(
        self, shelf: Shelf, boundaries: Boundaries, name: str, wait: bool, chunk: int
    ) -> None:
        self.shelf, self._boundaries, self._name = shelf, boundaries, name
        self._wait, self._chunk = wait, chunk
        #: Whether a path that stays vacant gets a warning.
        self.is_expected = True
        # The key that text was last handed out for, and whether the parser's lines are that file's.
        self._active: int | None = None
        self._in_step = False
        # The keys that may have text or a gap to give, in order.
        self._pending: list[int] = []
        self._stale = True
        self._seen: object = None
        self._newest: Stamp = None
        self._glances, self._last_glance, self._watched = 0, 0.0, False
        self._wake_at = 0.0
        self._trouble: tuple[str, float] | None = None
        self._edge_deadline: float | None = None
        # Whether any file came before the next, and whether that ended inside a record.
        self._began = self._torn = False
        #: Whether the last look held something back that a moment's wait will release.
        self.hesitating = False

    def start(self, saved: Progress | None, last: int | None = None) -> None:
        """Take up `saved`; or begin at the live file's start, or with its `last` records."""
        if saved:
            self.shelf.resume(saved)
        while not saved:
            with contextlib.suppress(Moved):
                self._begin(last)
                break
        self._began = len(self.shelf.bookmarks) > 1
        self._watched, self._last_glance = not saved, time.monotonic()
        for _ in range(_TRIES if saved else 0):
            with contextlib.suppress(Moved):
                self._survey()
                break
        if self.is_expected and status_of(self.shelf.family.path) is None:
            self._trouble = "no such file", -math.inf
            self._tell_of_trouble()

    def _begin(self, last: int | None) -> None:
        shelf = self.shelf
        shelf.begin()
        if last is not None and shelf.live is not None:
            file, bookmark = shelf.files[shelf.live], shelf.bookmarks[shelf.live]
            position, parsing = self._boundaries.before_last(file, bookmark.start, last)
            head = file.read(bookmark.start, HEAD)
            bookmark = bookmark.moved(position, file.before(position.offset), parsing)
            shelf.bookmarks[shelf.live] = bookmark._replace(head=head)
            if not head.startswith(bookmark.head):
                raise Moved
        self._take_stock()

    def _take_stock(self) -> None:
        shelf, self._stale = self.shelf, False
        self._pending = [
            key for key, each in shelf.bookmarks.items() if each.owes or key in shelf.files
        ]

    def _glance(self) -> object:
        """Something cheap to get that changes when the log does."""
        now, shelf = time.monotonic(), self.shelf
        self._watched &= now - self._last_glance <= BLINK
        self._last_glance = now
        if shelf.stamp is None:
            # A file may come and be rotated between two glances, and get the last one's name.
            newest = stamp_of(status_of(shelf.bookmarks[shelf.last].path))
            self._stale |= newest != self._newest or not self._watched
            self._newest = newest
        watched = (shelf.files.get(key) for key in self._pending[-WATCHED:] if key != shelf.live)
        return stamp_of(status_of(shelf.family.path)), *map(_size_of, watched)

    def is_due(self, thorough: bool) -> bool:
        """Whether a look is worth while. A `thorough` answer misses nothing."""
        self._glances += 1
        if thorough or self._glances % _LATE_GLANCES == 0:
            self._stale |= self._has_late_text()
        has_changed = self._glance() != self._seen or self.shelf.family.has_changed()
        is_time = self._wake_at < math.inf if thorough else self._wake_at <= self._last_glance
        return has_changed or is_time or self._stale

    def _has_late_text(self) -> bool:
        shelf = self.shelf
        left = (key for key in shelf.files if key not in self._pending)
        return any(_size_of(shelf.files[key]) > shelf.bookmarks[key].offset for key in left)

    def look(self, standing: Standing) -> Event:
        """What follows, now that the parser has this `standing`."""
        self._note(standing)
        self.hesitating, self._wake_at = False, 0.0
        for _ in range(_TRIES):
            try:
                seen = self._glance()
                if self._stale or self.shelf.has_moved():
                    self._survey()
                event = None if self.shelf.undecided_since else self._next(standing)
                if event is None:
                    self._rest(seen)
                return event
            except Moved:
                self._stale = True
        self.hesitating = True
        return None

    def _note(self, standing: Standing) -> None:
        """Only the parser counts lines, and knows what it is in the middle of."""
        bookmarks, (position, _, _, parsing) = self.shelf.bookmarks, standing.origin
        if self._active in bookmarks and not (standing.is_inside_record or self._torn):
            bookmark = bookmarks[self._active]._replace(parsing=parsing)
            bookmarks[self._active] = (
                bookmark._replace(position=position) if self._in_step else bookmark
            )

    def _survey(self) -> None:
        self._stale = True
        self.shelf.survey(self._watched)
        self._take_stock()
        self._watched |= not self.shelf.undecided_since

    def _rest(self, seen: object) -> None:
        """Nothing follows for now. Note what is to bring about the next look."""
        shelf = self.shelf
        live = None if shelf.undecided_since else shelf.live
        if live is not None and not shelf.files[live].fits(shelf.bookmarks[live]):
            raise Moved
        self._tell_of_trouble()
        self.hesitating |= shelf.undecided_since is not None
        statuses = [file.status() for key in self._pending if (file := shelf.files.get(key))]
        # A file may be written again within one tick of the clock, which no glance would show.
        is_unsettled = any(not each.st_nlink or changed_within(each, GRACE) for each in statuses)
        is_untold = self._trouble is not None and self._trouble[1] < math.inf
        pause = _SOON if self.hesitating or is_untold else _LATER if is_unsettled else math.inf
        self._seen, self._wake_at = seen, time.monotonic() + pause

    def _tell_of_trouble(self) -> None:
        """Warn once of a path that stays vacant or unreadable."""
        refused, now = self.shelf.refused, time.monotonic()
        is_vacant = self.is_expected and self.shelf.stamp is None
        why = refused.strerror if refused else "no such file" * is_vacant
        if not why:
            self._trouble = None
            return
        if not self._trouble or self._trouble[0] != why:
            self._trouble = why, now
        if now - self._trouble[1] < WARN_AFTER:
            self.hesitating |= refused is not None
        elif refused and not self._wait:
            raise refused
        else:
            self._trouble = why, math.inf
            _LOG.warning("%s: %s%s", self._name, why, "; waiting for it" * self._wait)

    def _has_more(self, key: int) -> bool:
        file = self.shelf.files.get(key)
        return file is not None and file.size() > self.shelf.bookmarks[key].offset

    def _next(self, standing: Standing) -> Event:
        if standing.is_inside_record:
            return self._finish_record(standing)
        for key in self._pending[:]:
            if self._has_more(key) and (data := self._read(key)):
                # A writer finishes in an older file before it turns to a newer one.
                if any(map(self._has_more, self._pending[: self._pending.index(key)])):
                    return self._next(standing)
                return self._hand_out(key, data, standing)
            if gap := self._finish(key):
                return gap
        return None

    def _read(self, key: int) -> tuple[bytes, bytes] | None:
        """The bytes before a bookmark, and the text after it, if there is any."""
        shelf = self.shelf
        file, bookmark, size = shelf.files[key], shelf.bookmarks[key], self._chunk
        if key == shelf.live and not shows_truncation(bookmark):
            size = min(size, file.listed.st_size - bookmark.offset)  # all that a survey vouches for
        kept = min(bookmark.offset, TAIL)
        try:
            data = file.read(bookmark.offset - kept, kept + size)
            is_sound = file.compressed or (
                digest(data[:kept]) == bookmark.tail
                and file.read(bookmark.start, len(bookmark.head)) == bookmark.head
            )
        except PermissionError:
            raise Moved from None
        is_unseen = bookmark.blank and file.status().st_nlink
        if is_unseen or not is_sound or (len(data) <= kept and not file.compressed):
            raise Moved
        return (data[:kept], data[kept:]) if len(data) > kept else None

    def _hand_out(self, key: int, data: tuple[bytes, bytes], standing: Standing) -> Text | None:
        before, text = data
        event: Text | None = Text(key, text)
        if key != self._active or not (self._in_step or standing.is_inside_record):
            event = self._turn_to(key, before, text)
        if event is not None:
            self._advance(key, before, text)
            self._in_step |= event.origin is not None
            self._torn = event.torn and not event.text and text[-1] not in b"\r\n"
        return event

    def _advance(self, key: int, before: bytes, text: bytes) -> None:
        shelf = self.shelf
        file, bookmark = shelf.files[key], shelf.bookmarks[key].advanced(text, before)
        if file.compressed:
            size = bookmark.offset + (file.size() > bookmark.offset)
        else:
            status = file.status()
            size = file.text_end(status.st_size)
            if status.st_ino == bookmark.inode:  # else it is known by its compressed form
                bookmark = bookmark._replace(modified=min(status.st_mtime_ns, time.time_ns()))
        if key == shelf.live and not file.fits(bookmark):
            raise Moved
        shelf.bookmarks[key] = bookmark._replace(size=max(size, bookmark.size))
        self._active, self._began, self._edge_deadline = key, True, None

    def _edge(self, key: int, text: bytes) -> Edge:
        """`text`, which is the first from another file, with how long it has been waited for."""
        now, status = time.monotonic(), self.shelf.files[key].status()
        self._edge_deadline = self._edge_deadline or now + GRACE
        is_quiet = abs(time.time() - status.st_mtime) > GRACE
        is_left = any(map(self._has_more, self._pending[self._pending.index(key) + 1 :][:WATCHED]))
        is_final = (is_left and is_quiet) or len(text) >= self._chunk
        self.hesitating |= is_left or not (is_quiet or now > self._edge_deadline)
        return Edge(text, is_quiet or now > self._edge_deadline, is_final)

    def _turn_to(self, key: int, before: bytes, text: bytes) -> Text | None:
        """`text` for a new parser; `None` while it may be the end of a record that is lost."""
        file, bookmark = self.shelf.files[key], self.shelf.bookmarks[key]
        position, skip, is_first = bookmark.position, 0, bookmark.offset == bookmark.start
        torn = self._torn and (is_first or key == self._active)
        is_joined = key == self._active and not torn
        is_unsure = self._began if is_first else not (position.line or is_joined)
        if torn or (is_unsure and not bookmark.parsing):
            if (found := self._boundaries.fragment(self._edge(key, text), torn)) is None:
                return None
            skip = found
        position = position if position.line else position_in(file, position.offset)
        after = position_in(file, position.offset + skip, position) if skip else position
        parsing = bookmark.parsing or (self._parsing_before(key) if is_first else "")
        origin = Origin(after, file.read(0, 4), (before + text[:skip])[-TAIL:], parsing)
        path = None if key == self.shelf.live else file.path
        return Text(key, text[skip:], origin, path, position if text[:skip].strip() else None, torn)

    def _parsing_before(self, key: int) -> str:
        """A rotation may fall inside a traceback, which is prose in the next file too."""
        earlier = itertools.takewhile(lambda each: each != key, self.shelf.bookmarks)
        read = (each for each in map(self.shelf.bookmarks.__getitem__, earlier) if each.offset)
        return next((each.parsing for each in deque(read, 1)), "")

    def _finish_record(self, standing: Standing) -> Event:
        """More of the record that is open: from its own file, or from the start of the next."""
        shelf, key = self.shelf, self._active
        if key not in shelf.files:
            return None if key == shelf.last and shelf.refused else self._cut()
        assert key is not None
        if self._has_more(key) and (data := self._read(key)):
            return self._hand_out(key, data, standing)
        if key == shelf.live:
            return self._finish(key)
        for later in self._pending[self._pending.index(key) :] if key in self._pending else ():
            if later != key and self._has_more(later) and (data := self._read(later)):
                return self._join(key, later, data, standing)
            if self._loss(later) or shelf.bookmarks[later].copied:
                return self._cut()
        return self._cut() if self._is_abandoned(key) or key not in self._pending else None

    def _join(self, key: int, later: int, data: tuple[bytes, bytes], standing: Standing) -> Event:
        (before, text), bookmark = data, self.shelf.bookmarks[later]
        size: int | None = 0
        if bookmark.offset == bookmark.start and standing.part is not None and not self._torn:
            edge = self._edge(later, text)
            size = self._boundaries.rest_of(standing.origin, bytes(standing.part), edge)
        if size is None or self._has_more(key):
            self.hesitating |= size is not None
            return None
        if size:
            self._advance(later, before, text[:size])
            self._in_step = False
            return Text(later, text[:size])
        if abs(time.time() - self.shelf.files[key].status().st_mtime) <= GRACE:
            self.hesitating = True  # its writer may be about to finish the record
            return None
        return self._cut()

    def _cut(self) -> Cut:
        self._torn, self._in_step = True, False
        return Cut()

    def _loss(self, key: int) -> str:
        """Why there is a gap after a file, given that all of it that can be read has been."""
        file, bookmark = self.shelf.files.get(key), self.shelf.bookmarks[key]
        if file and file.damage:
            bookmark = bookmark.with_gap(f"the rest of its records cannot be read: {file.damage}")
        elif bookmark._replace(gap="").owes:
            why = f"{bookmark.size - bookmark.offset} bytes or more that had not been read are gone"
            bookmark = bookmark._replace(gap=why).with_gap(bookmark.gap)
        return bookmark.gap

    def _is_abandoned(self, key: int) -> bool:
        status = self.shelf.files[key].status()
        return not (status.st_nlink or changed_within(status, LINGER))

    def _finish(self, key: int) -> Gap | None:
        """Leave a file that has been read to its end, and give any gap after it."""
        shelf = self.shelf
        bookmark, file = shelf.bookmarks[key], shelf.files.get(key)
        if key == shelf.live and bookmark.size > bookmark.offset:
            raise Moved
        why, left = self._loss(key), bookmark._replace(gap="", size=0)
        if file and file.compressed and key != shelf.last:
            left = _packed(file, left)
        is_gone = file is None or self._is_abandoned(key)
        # Nothing fails from here on.
        shelf.bookmarks[key] = left if why or left.state == "packed" else bookmark
        if is_gone or left.state == "packed" or key not in self._pending[-WATCHED:]:
            self._retire(key, is_gone)
        self._began |= not bookmark.blank and key != shelf.live
        return Gap(bookmark.position, why) if why else None

    def _retire(self, key: int, is_gone: bool) -> None:
        shelf = self.shelf
        self._pending.remove(key)
        self._active = None if key == self._active else self._active
        if file := shelf.files.get(key):
            file.release()
            file.rest()
        if is_gone or shelf.bookmarks[key].state == "packed":
            shelf.files.pop(key, None)
        if is_gone and not (file and file.listed.st_ino != shelf.bookmarks[key].inode):
            shelf.drop(key)
        # A survey forgets the oldest bookmarks.
        self._stale |= (
            len(shelf.bookmarks) > REMEMBERED + WATCHED >= REMEMBERED + len(self._pending)
        )


def _size_of(file: LogFile | None) -> int:
    """The size of a plain file; endless if it has moved, and 0 if there is none."""
    try:
        return 0 if file is None or file.compressed else file.size()
    except Moved:
        return 2**63


def _packed(file: LogFile, bookmark: Bookmark) -> Bookmark:
    """`bookmark` at the end of the stored bytes of its `file`, which need no expanding to check."""
    bookmark = bookmark.moved(
        Position(0, 0, file.listed.st_size), file.stored_end(), bookmark.parsing
    )
    return bookmark._replace(state="packed", start=0, head=b"")
