"""Decides which of a log's bytes come next. Its calls block, so they run in a thread."""

import contextlib
import logging
import time
from typing import NamedTuple, TypeAlias

from ...core import Position
from .bookmarks import TAIL, Bookmark
from .boundaries import Boundaries, position_in
from .checkpoint import Progress
from .listing import Lister, Listing, status_of
from .logfile import LogFile, Moved
from .survey import Copy, Entry, Survey

_LOG = logging.getLogger("streamread")
#: Seconds that a writer gets to finish a record at the edge of a file.
_GRACE = 0.5
#: Seconds that a deleted file is kept open after its last write, once a newer one has text.
_LINGER = 60.0
#: Seconds between two looks for late writes to files that have been closed.
_SURVEY_INTERVAL = 2.0
#: Large, because each read comes with a check that no rotation came first.
_CHUNK = 1024 * 1024


class Text(NamedTuple):
    """More of the file being read. With an `origin`, it is another file's, from that position."""

    text: bytes
    #: The bytes before it.
    before: bytes
    origin: Position | None = None
    path: str | None = None
    first_bytes: bytes = b""
    #: Where the end of a record was passed over whose start was never seen.
    fragment: Position | None = None


class Cut(NamedTuple):
    """The record that is open will never be finished."""


class Gap(NamedTuple):
    """Text is gone that was, or may have been, after `mark`."""

    mark: Bookmark
    why: str


Event: TypeAlias = Text | Cut | Gap | None


def _quiet_for(file: LogFile, seconds: float) -> bool:
    return abs(time.time() - file.status.st_mtime) > seconds


class Tracker:
    """The files of the log at the absolute `path`, and how far each has been read."""

    def __init__(self, path: str, name: str, boundaries: Boundaries) -> None:
        self._path, self._name = path, name
        self._lister = Lister(path)
        self._boundaries = boundaries
        self._entries: list[Entry] = []
        self._active: Entry | None = None
        self._waiting: list[LogFile] = []
        self._copies: list[Copy] = []
        self._gaps: dict[Entry, str] = {}
        self._listing = Listing([], None)
        self._names: object = None
        self._live_inode: int | None = None
        self._told_of_hole: int | None = None
        self._next_survey = 0.0
        self._edge_deadline: float | None = None
        # Whether any file came before the next, and whether that ended inside a record.
        self._began = self._torn = False
        #: Whether there was text at the last look. If that gave nothing, it has been held back.
        self.saw_text = False

    @property
    def progress(self) -> Progress:
        """The bookmarks, each after all that has been handed over."""
        return Progress(tuple(entry.mark for entry in self._entries), self._live_inode)

    @property
    def active_index(self) -> int | None:
        """Which of the bookmarks belongs to the file being read."""
        return self._entries.index(self._active) if self._active in self._entries else None

    def glance(self) -> object:
        """Something cheap to get that changes when the log does. Any thread may ask for it."""
        paths = {self._path, *(file.path for file in self._listing.rotated[-1:])}
        found = [*map(status_of, sorted(paths))]
        for entry in self._entries[-2:]:
            with contextlib.suppress(OSError):  # another thread has just closed it
                found.append(entry.file.status if entry.file else None)
        return [status and (status.st_ino, status.st_size, status.st_ctime_ns) for status in found]

    def start(self, saved: Progress | None, at_end: bool) -> None:
        """Take up `saved`; or else pass over the rotated files, and `at_end` the live one too."""
        while True:
            self.close()
            marks, self._live_inode = saved or ((), None)
            self._entries, self._gaps = [Entry(mark) for mark in marks], {}
            try:
                self._survey(restarted=saved is not None)
                if saved is None:
                    self._pass_over(self._unknown_rotated())
                if saved is None and at_end and (live := self._listing.live):
                    start = self._boundaries.text_start(live)
                    position = self._boundaries.last_record_end(live, start)
                    if position.offset > start:
                        self._enter(Entry(Bookmark.at(live, position, start), live, live))
                self._check_unmoved()
            except Moved:
                continue
            self._began = bool(self._entries)
            return

    def look(self, resume: Position, unfinished: bool) -> Event:
        """What follows, now that all that was handed over has been read as far as `resume`."""
        if self._active and not unfinished:
            self._active.mark = self._active.mark._replace(position=resume)
        while True:
            try:
                if time.monotonic() >= self._next_survey:
                    self._survey(restarted=False)
                event = self._next(unfinished)
                if event is None:
                    self._check_unmoved()
                return event
            except Moved:
                self._next_survey = 0.0

    def _check_unmoved(self) -> None:
        """Refuse what has just been read, if a rotation may have come before it."""
        live = self._listing.live
        was_cut = live and not (
            all(copy.begins(live) for copy in self._copies)
            and all(entry.mark.fits(live) for entry in self._entries if entry.listed is live)
        )
        if was_cut or self._lister.list().names != self._names:
            raise Moved

    def _survey(self, restarted: bool) -> None:
        listing = self._lister.list()
        names, live = listing.names, listing.live
        survey = Survey(self._entries, self._lister, listing, self._live_inode)
        if live and not all(copy.begins(live) for copy in survey.copies):
            raise Moved
        if self._lister.list().names != names:
            raise Moved
        for entry, (file, listed) in survey.found.items():
            self._rebind(entry, file, listed, restarted)
        if live is None and (self._listing.live or self._names is None):
            _LOG.warning("%s: no such file; waiting for it", self._name)
        self._listing, self._names = listing, names
        self._waiting, self._copies = survey.unknown, survey.copies
        self._live_inode = live.inode if live else -1
        if self._entries:
            self._place_unknown_files(self._entries[-1])
        self._next_survey = time.monotonic() + _SURVEY_INTERVAL

    def _rebind(
        self, entry: Entry, file: LogFile | None, listed: LogFile | None, restarted: bool
    ) -> None:
        old, mark = entry.file, entry.mark
        if old and file and old.is_same(file):
            old.path, file = file.path, old  # it may be open, or half expanded
        elif old:
            old.release()
        entry.file, entry.listed = file, listed
        if file:
            # Not its size: it may have been cut and have grown again since it was matched.
            entry.mark = mark.seen_in(file)._replace(size=mark.size)
        elif mark.state == "open" and not listed:
            was_live = mark.inode == self._live_inode
            if restarted and (was_live or entry is self._entries[-1]):
                self._gaps[entry] = "the file that was being read is gone, with any later records"
            elif was_live and old and mark.size == mark.offset:
                _LOG.warning("%s: truncated, with no copy; reading from its start", self._name)

    def _unknown_rotated(self) -> list[LogFile]:
        return [file for file in self._waiting if file is not self._listing.live and file.size]

    def _place_unknown_files(self, newest: Entry) -> None:
        """Pass over those that are older than `newest`, and see whether any may be missing."""
        rotated = self._unknown_rotated()
        if newest.listed or (newest.file and newest.file.status.st_nlink):
            order = self._listing.files
            earlier = order[: order.index(newest.listed)] if newest.listed else order
            since = newest.mark.modified
            self._pass_over([f for f in rotated if f in earlier and f.status.st_mtime_ns < since])
        elif rotated:
            why = "rotation has deleted the file that was being read, and perhaps later ones"
            self._gaps.setdefault(newest, why)

    def _pass_over(self, files: list[LogFile]) -> None:
        self._entries[:0] = [Entry(Bookmark.after(file), file, file) for file in files]
        self._waiting = [file for file in self._waiting if file not in files]

    def _enter(self, entry: Entry) -> None:
        assert entry.file is not None
        entry.file.hold()
        if entry not in self._entries:
            self._waiting.remove(entry.file)
            self._entries.append(entry)

    def _next(self, unfinished: bool) -> Event:
        for entry in self._entries[-2:]:
            if entry.file and not entry.file.compressed:
                entry.file.hold()  # it may still be written to, and only then is its size current
        # Newer files first: what their writer put in an older one is then sure to be seen.
        fresh = self._waiting[-2:]
        newer = [f for f in self._waiting if (f.size or f in fresh) and f.read_stored(0, 1)]
        behind = [entry for entry in reversed(self._entries) if entry.has_more][::-1]
        self.saw_text = bool(newer or behind)
        if unfinished and self._active:
            return self._finish_record(self._active, behind, bool(newer))
        for entry in self._entries[:]:
            if entry in behind and ((text := self._read(entry, bool(newer))) or entry.has_more):
                return text
            if gap := self._retire(entry):
                return gap
        return self._begin_one_of(newer)

    def _finish_record(self, active: Entry, behind: list[Entry], superseded: bool) -> Event:
        """More of the file that a record is open in, or a cut once its writer has left it."""
        if active in behind and (text := self._read(active, superseded)):
            return text
        if active.file is None or (
            not self._is_live(active)
            and (superseded or behind)
            and _quiet_for(active.file, _GRACE)
            and not active.has_more
        ):
            self._torn = active.torn = True
            return Cut()
        return None

    def _begin_one_of(self, newer: list[LogFile]) -> Event:
        """The first text of the oldest of these files, or the gap before it."""
        for file in newer:
            start = self._boundaries.text_start(file)
            entry = Entry(Bookmark.at(file, Position(1, 1, start), start), file, file, self._torn)
            previous = self._listing.lacks_a_file_before(file)
            if previous and self._told_of_hole != file.inode:
                if abs(time.time() - previous.status.st_ctime) < _GRACE:
                    return None  # logrotate renames one file at a time
                self._told_of_hole = file.inode
                return Gap(entry.mark, f"a rotated file is missing before {file.path}")
            if (text := self._read(entry, file is not newer[-1])) or entry.has_more:
                return text
            if file.compressed:
                self._pass_over([file])
                if file.damage:
                    return Gap(entry.mark, f"its records cannot be read: {file.damage}")
        return None

    def _is_live(self, entry: Entry) -> bool:
        return entry.listed is not None and entry.listed is self._listing.live

    def _read(self, entry: Entry, superseded: bool) -> Text | None:
        file, mark = entry.file, entry.mark
        assert file is not None
        kept = min(mark.offset, TAIL)
        data = file.read(mark.offset - kept, kept + _CHUNK)
        if len(data) <= kept:
            return None
        text: Text | None = Text(data[kept:], data[:kept])
        if text and entry is not self._active:
            text = self._turn_to(entry, file, text, superseded)
        if text:
            advanced = mark.advanced(data[kept:], data).seen_in(file)  # the check covers its size
            self._check_unmoved()
            self._enter(entry)
            if entry is not self._active:
                self._active, self._began, self._edge_deadline = entry, True, None
                self._torn = entry.torn = entry.torn and not text.text and data[-1] not in b"\r\n"
            entry.mark = advanced
        return text

    def _turn_to(self, entry: Entry, file: LogFile, text: Text, superseded: bool) -> Text | None:
        """`text` as the first from another file; `None` while it may be the end of a record."""
        mark, skip = entry.mark, 0
        is_new = entry not in self._entries
        if entry.torn or not mark.position.line or (is_new and self._began):
            self._edge_deadline = self._edge_deadline or time.monotonic() + _GRACE
            quiet = _quiet_for(file, _GRACE)
            fragment = self._boundaries.fragment(
                text.text,
                torn=entry.torn,
                settled=quiet or time.monotonic() > self._edge_deadline,
                final=(quiet and superseded) or len(text.text) == _CHUNK,
            )
            if fragment is None:
                return None
            skip = fragment
        place = mark.position if mark.position.line else position_in(file, mark.offset)
        return Text(
            text.text[skip:],
            text.before + text.text[:skip],
            origin=position_in(file, place.offset + skip, place) if skip else place,
            path=None if self._is_live(entry) else file.path,
            first_bytes=file.read(0, 4),
            fragment=place if skip and not entry.torn else None,
        )

    def _retire(self, entry: Entry) -> Gap | None:
        """Close a file that has been read to its end, unless more is likely to come."""
        mark, file, listed = entry.mark, entry.file, entry.listed
        if self._is_live(entry) or entry.has_more:
            return None
        why = self._gaps.get(entry)
        if file and file.damage and mark.state != "packed":
            why = f"the rest of its records cannot be read: {file.damage}"
        elif mark.size > mark.offset:
            why = f"{mark.size - mark.offset} bytes that had not been read are gone"
        recent = not why and entry in self._entries[-2:]
        if file and recent and not file.compressed and self._may_grow(entry, file):
            return None
        if listed is None:
            self._entries.remove(entry)
        elif mark.state != "packed":
            same = file and file.is_same(listed) and not (file.compressed or why)
            entry.mark, entry.file = mark.closed() if same else Bookmark.after(listed), listed
        for done in filter(None, (file, listed)):
            done.release()
        if entry is self._active:
            self._active = None
        self._gaps.pop(entry, None)
        return Gap(mark, why) if why else None

    def _may_grow(self, entry: Entry, file: LogFile) -> bool:
        in_folder = file.status.st_nlink > 0
        return in_folder or entry is self._entries[-1] or not _quiet_for(file, _LINGER)

    def close(self) -> None:
        """Close every file."""
        for entry in self._entries:
            if entry.file:
                entry.file.release()
