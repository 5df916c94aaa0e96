"""Decides which of a log's bytes come next. Its calls block, so a loop runs them in a thread."""

import contextlib
import logging
import time
from typing import NamedTuple, TypeAlias

from ..core import Position
from .bookmarks import TAIL, Bookmark
from .boundaries import Boundaries, position_in
from .chain import Chain
from .checkpoint import Progress
from .folder import Folders
from .logfile import GRACE, LogFile, Moved, stamp_of, status_of
from .matching import Entry

_LOG = logging.getLogger("streamread")
#: Seconds that a deleted file is kept open after its deletion or its last write.
LINGER = 60.0
#: Seconds between two looks for late writes to files that have been closed.
_LATE_INTERVAL = 2.0
#: After this many seconds without a glance, the path is no longer taken to have been in sight.
BLINK = 1.0
#: Seconds that the path may be vacant or unreadable before there is a warning.
WARN_AFTER = 1.0
#: Listing a large folder is put off, where that is safe, to take at most this share of the time.
_LISTING_SHARE = 0.002
#: How many of the newest files stay open, since a writer may not have left them yet.
_HELD = 3
#: Large, because each read comes with a check that no rotation came first.
_CHUNK = 1024 * 1024
#: How many times one look starts over because the files have moved.
_TRIES = 20


class Text(NamedTuple):
    """More of the file being read. With an `origin`, it is another file's, from that position."""

    text: bytes
    #: The bytes before it.
    before: bytes
    origin: Position | None = None
    path: str | None = None
    first_bytes: bytes = b""
    #: Where the end of a record was passed over, and whether a `Cut` had ended its start.
    fragment: Position | None = None
    torn: bool = False


class Cut(NamedTuple):
    """The record that is open will never be finished."""


class Gap(NamedTuple):
    """Text is gone that was, or may have been, after `mark`."""

    mark: Bookmark
    why: str


Event: TypeAlias = Text | Cut | Gap | None


class Tracker:
    """The files of the log in these `folders`, and how far each has been read.

    Unless it is to `wait`, a live file that stays unreadable is an error, not a warning.
    """

    def __init__(self, folders: Folders, boundaries: Boundaries, name: str, wait: bool) -> None:
        self._folders, self._boundaries, self._name, self._wait = folders, boundaries, name, wait
        self._chain = Chain(folders, boundaries, name)
        self._active: Entry | None = None
        self._stale = True
        self._next_late_look = self._next_listing = 0.0
        self._checked: object = None
        self._last_glance, self._watched = 0.0, False
        self._trouble: tuple[str, float] | None = None
        self._edge_deadline: float | None = None
        # Whether any file came before the next, and whether that ended inside a record.
        self._began = self._torn = False
        #: Whether the last look held something back that a moment's wait will release.
        self.hesitating = False

    @property
    def progress(self) -> Progress:
        """The bookmarks, each after all that has been handed over."""
        return self._chain.progress

    @property
    def active_index(self) -> int | None:
        """Which of the bookmarks belongs to the file being read."""
        entries = self._chain.entries
        return entries.index(self._active) if self._active in entries else None

    def glance(self) -> object:
        """Something cheap to get that changes when the log does. Any thread may ask for it."""
        now = time.monotonic()
        if now - self._last_glance > BLINK:
            self._watched = False
        self._last_glance = now
        found = [status_of(self._folders.path)]
        for entry in self._chain.entries[-_HELD:]:
            with contextlib.suppress(OSError):  # another thread has just closed it
                found.append(entry.file.status if entry.file else None)
        return [*map(stamp_of, found)]

    def start(
        self, saved: Progress | None, *, oldest: bool = False, last: int | None = None
    ) -> None:
        """Take up `saved`; or else begin as `Chain.begin` does."""
        chain = self._chain
        if saved:
            chain.resume(saved)
        while True:
            with contextlib.suppress(Moved):
                if not saved:
                    chain.begin(oldest=oldest, last=last)
                break
        self._watched, self._last_glance = saved is None, time.monotonic()
        self._began = len(chain.entries) > 1
        with contextlib.suppress(Moved):
            self._survey()
        if self._folders.live() is None:
            self._trouble = "no such file", -WARN_AFTER
            self._tell_of_trouble()

    def look(self, resume: Position, unfinished: bool) -> Event:
        """What follows, now that all that was handed over has been read as far as `resume`."""
        if self._active and not unfinished:
            self._active.mark = self._active.mark._replace(position=resume)
        if (now := time.monotonic()) >= self._next_late_look:
            self._stale |= self._chain.older_files_changed()
            self._next_late_look = now + _LATE_INTERVAL
        # Until a rotated file has been found, a copy in another folder would go unnoticed.
        self._stale |= not (self._watched or self._chain.memory.found_at)
        for _ in range(_TRIES):
            try:
                if self._stale or self._chain.undecided_since:
                    self._survey()
                self.hesitating = self._chain.undecided_since is not None
                if (event := self._next(unfinished)) is None:
                    self._check(idle=True)
                    self._tell_of_trouble()
                return event
            except Moved:
                self._stale = True
        self.hesitating = True
        return None

    def _survey(self) -> None:
        self._stale = True
        self._chain.survey(self._watched)
        self._stale = False
        self._watched |= self._chain.is_live(self._chain.entries[-1])

    def _check(self, idle: bool) -> None:
        """Refuse the outcome of a look, if a rotation may have come before it."""
        chain, started = self._chain, time.monotonic()
        last, stamp = chain.entries[-1], stamp_of(chain.live.status if chain.live else None)
        # A truncation shows in a long text, and a rotation in the live file's status.
        can_wait = chain.is_live(last) and (
            last.mark.offset > TAIL or (idle and stamp == self._checked)
        )
        folders_too = (
            started >= self._next_listing or not can_wait or (idle and stamp != self._checked)
        )
        chain.check(folders_too=folders_too)
        if folders_too:
            self._next_listing = started + (time.monotonic() - started) / _LISTING_SHARE
        self._checked = stamp
        self._watched |= chain.is_live(last)

    def _tell_of_trouble(self) -> None:
        """Warn once of a path that stays vacant or unreadable."""
        chain, now = self._chain, time.monotonic()
        why = "no such file" if chain.live is None else chain.refused and chain.refused.strerror
        if not why:
            self._trouble = None
            return
        if not self._trouble or self._trouble[0] != why:
            self._trouble = why, now
        if now - self._trouble[1] < WARN_AFTER:
            self.hesitating |= chain.refused is not None
        elif chain.refused and not self._wait:
            raise chain.refused
        else:
            self._trouble = why, float("inf")
            _LOG.warning("%s: %s%s", self._name, why, "; waiting for it" * self._wait)

    def _next(self, unfinished: bool) -> Event:
        chain = self._chain
        # If the last file goes on, its turn only leaves others behind.
        if chain.can_turn and chain.is_live(chain.entries[-1]) and (gap := self._turn()):
            return gap
        while True:
            for entry in chain.entries[-_HELD:]:
                if entry.file and entry.mark.state == "open":
                    # It may still be written to, and only then is its size current.
                    with contextlib.suppress(PermissionError):
                        entry.file.hold()
            # Newer files first: what their writer put in an older one is then sure to be seen.
            ahead = any(self._has_text(turn.file or chain.live) for turn in chain.turns)
            behind = [entry for entry in reversed(chain.entries) if entry.has_more][::-1]
            if unfinished and self._active:
                return self._finish_record(self._active, behind, ahead)
            for entry in chain.entries[:]:
                if entry.file and entry.mark.size > entry.mark.offset and not entry.file.size:
                    raise Moved  # it has been shredded, and a survey will find its copy
                if entry in behind:
                    superseded = ahead or entry is not behind[-1]
                    if (text := self._read(entry, superseded)) or entry.has_more:
                        return text
                if gap := self._retire(entry):
                    return gap
            if not chain.can_turn:
                return None
            if gap := self._turn():
                return gap

    def _turn(self) -> Gap | None:
        chain, last = self._chain, self._chain.entries[-1]
        mark, why = last.mark, chain.take_turn()
        if chain.entries[-1] is not last:
            self._began |= not mark.blank
        if last is self._active and last.mark.state != "open":
            self._active = None
        return Gap(mark, why) if why else None

    @staticmethod
    def _has_text(file: LogFile | None) -> bool:
        return file is not None and file.status.st_size > 0

    def _finish_record(self, active: Entry, behind: list[Entry], superseded: bool) -> Event:
        """More of the file that a record is open in, or a cut once its writer has left it."""
        file = active.file
        if active in behind and (text := self._read(active, superseded)):
            return text
        if self._chain.is_live(active) or (file is None and self.hesitating):
            return None
        if file and not (superseded or behind or self._is_abandoned(file)):
            return None
        if file and (file.written_within(GRACE) or active.has_more):
            self.hesitating = True
            return None
        self._torn = active.torn = True
        return Cut()

    def _read(self, entry: Entry, superseded: bool) -> Text | None:
        file, mark, live = entry.file, entry.mark, self._chain.is_live(entry)
        assert file is not None
        if live and mark.blank:
            raise Moved  # it may have been filled and truncated unseen, which a survey will show
        kept = min(mark.offset, TAIL)
        try:
            file.hold()
        except PermissionError:
            raise Moved from None
        data = file.read(mark.offset - kept, kept + _CHUNK)
        if len(data) <= kept:
            return None
        advanced = mark.advanced(data[kept:], data)
        if file.inode == mark.inode:  # else it is deleted, and is known by its compressed form
            advanced = advanced._replace(modified=file.modified)
        if not file.compressed:
            advanced = advanced.sized(file)
            shredded = mark.blank and file.is_garbled(data[kept:])
            if shredded or not (mark.leads_to(data[:kept]) and advanced.fits(file)):
                raise Moved
        text: Text | None = Text(data[kept:], data[:kept])
        if text and entry is not self._active:
            text = self._turn_to(entry, file, text, superseded)
        if text and live:
            self._check(idle=False)
            self._chain.note_time(advanced.modified)
        if text:
            if entry is not self._active:
                torn = self._is_torn(entry) and not text.text and data[-1] not in b"\r\n"
                self._active, self._began, self._edge_deadline = entry, True, None
                self._torn = entry.torn = torn
            entry.mark = advanced
        return text

    def _is_torn(self, entry: Entry) -> bool:
        """Whether the next text of `entry` follows part of a record."""
        return entry.torn or (self._torn and entry.mark.offset == entry.mark.start)

    def _turn_to(self, entry: Entry, file: LogFile, text: Text, superseded: bool) -> Text | None:
        """`text` as the first from another file; `None` while it may be the end of a record."""
        mark, skip, torn = entry.mark, 0, self._is_torn(entry)
        if torn or not mark.position.line or (mark.offset == mark.start and self._began):
            self._edge_deadline = self._edge_deadline or time.monotonic() + GRACE
            quiet = not file.written_within(GRACE)
            settled = quiet or time.monotonic() > self._edge_deadline
            final = (quiet and superseded) or len(text.text) == _CHUNK
            fragment = self._boundaries.fragment(text.text, torn=torn, settled=settled, final=final)
            if fragment is None:
                self.hesitating |= superseded or not settled
                return None
            skip = fragment
        place = mark.position if mark.position.line else position_in(file, mark.offset)
        return Text(
            text.text[skip:],
            text.before + text.text[:skip],
            origin=position_in(file, place.offset + skip, place) if skip else place,
            path=None if self._chain.is_live(entry) else file.path,
            first_bytes=file.read(0, 4),
            fragment=place if text.text[:skip].strip() else None,
            torn=torn,
        )

    @staticmethod
    def _is_abandoned(file: LogFile) -> bool:
        return not (file.status.st_nlink or file.changed_within(LINGER))

    def _retire(self, entry: Entry) -> Gap | None:
        """Close a file that has been read to its end, unless more is likely to come."""
        chain, mark, file, listed = self._chain, entry.mark, entry.file, entry.listed
        if mark.state != "open" or entry is chain.entries[-1] or entry.has_more:
            return None
        recent = entry in chain.entries[-_HELD:]
        why = entry.loss
        if file and recent and not (why or file.compressed or self._is_abandoned(file)):
            return None
        same = file and listed and file.is_same(listed) and not (file.compressed or why)
        done = mark.closed() if same or not listed else Bookmark.after(listed)
        entry.mark, entry.file = done._replace(size=0), listed
        if file and file is not chain.live:
            file.release()
        if entry is self._active:
            self._active = None
        return Gap(mark, why) if why else None

    def close(self) -> None:
        """Close every file."""
        self._chain.close()
