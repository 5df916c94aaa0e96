"""The files of a log that have been begun or passed over, and the way on from the last of them."""

import logging
import math
import time
from collections import Counter, deque
from itertools import accumulate
from os.path import samestat
from typing import NamedTuple

from ..core import Position
from .bookmarks import VACANT, Bookmark, begins
from .boundaries import Boundaries
from .checkpoint import Memory, Progress
from .facts import Departure
from .folder import Folders, Listing
from .logfile import LogFile, Moved, stamp_of, status_of
from .matching import Entry, Match, fits, still_open
from .names import Claim, may_be_rotated
from .scene import Scene
from .survey import Survey, Turn

_LOG = logging.getLogger("streamread")
#: How many rotated files keep a bookmark. Older ones are known by their time alone, so that a
#: commit costs the same however many there are.
_REMEMBERED = 32
#: Seconds that one rotation may take, before it is judged as it stands.
_PATIENCE = 2.0


class _Passing(NamedTuple):
    new: list[Entry]
    forgotten: set[Entry]
    horizon: int


class Chain:
    """The `entries` of the log called `name`, oldest first, and the `turns` that follow them."""

    def __init__(self, folders: Folders, boundaries: Boundaries, name: str) -> None:
        self._folders, self._boundaries, self._name = folders, boundaries, name
        self.entries: list[Entry] = []
        self.memory = Memory()
        self.turns: deque[Turn] = deque()
        #: The file at the path as of the last survey. It is held, unless it is `refused`.
        self.live: LogFile | None = None
        self.refused: PermissionError | None = None
        #: Since when the way on has been unknown, if it is.
        self.undecided_since: float | None = None
        self._live_mark = VACANT
        self._listing = Listing(None, {})
        self._live_stamp: object = None
        # For each number of turns that are left, the oldest time of a file that is yet to be read.
        self._oldest_ahead: list[float] = []
        # The copies of the live file, and those that were seen while the last file was live.
        self._copies: list[LogFile] = []
        self._known_copies: list[LogFile] = []
        # What the last survey has found: see there.
        self._unsettled, self._vouched, self._truncated = False, True, False

    @property
    def progress(self) -> Progress:
        """The bookmarks, each after all that has been handed over."""
        return Progress(tuple(entry.mark for entry in self.entries), self.memory)

    def is_live(self, entry: Entry) -> bool:
        """Whether `entry` is in the file that the path named at the last survey."""
        return entry.listed is not None and entry.listed is self.live

    def resume(self, saved: Progress) -> None:
        """Go on from `saved`. The next survey finds its files."""
        self.entries, self.memory = [Entry(mark) for mark in saved.marks], saved.memory
        self._folders.settle(saved.memory.found_at)
        self._folders.look_beside(saved.marks[-1].path)

    def begin(self, *, oldest: bool, last: int | None) -> None:
        """Begin with the `oldest` rotated file; or at the live one's start, or `last` records."""
        self.close()
        self.entries, self.memory = [Entry(VACANT)], Memory()
        listing = self._listing = self._list()
        if oldest:
            self.memory = self.memory._replace(since=self.memory.horizon)
            return
        self._note_strangers()
        live = self.live = listing.live
        rotated = [file for file, name in listing.files.items() if name.claim >= Claim.WEAK]
        rotated.sort(key=lambda file: file.modified)
        mark, newest = VACANT, rotated[-1] if rotated else None
        if live and not self.refused:
            mark = self._first_mark(live)
            if last is not None:
                position = self._boundaries.before_last(live, mark.start, last)
                mark = Bookmark.at(live, position, mark.start).sized(live)
            if (
                newest
                and newest.modified >= live.modified
                and (not mark.blank if newest.empty else begins(newest, live))
            ):
                rotated.pop()  # a copy that waits for its truncation will hold unread records
        elif live:
            mark = VACANT.seen_in(live)
        self.entries = [Entry(mark, None if self.refused else live, live)]
        since = live.modified if live else max((f.modified for f in listing.files), default=0)
        self.memory = self.memory._replace(since=min(since, time.time_ns()))
        self._pass(self._plan_to_pass(rotated, math.inf))
        # The series that most files belong to shows how the next one will be named.
        names = [name for file in rotated if may_be_rotated(name := listing.files[file])]
        sizes = Counter(name.series for name in names)
        if usual := max(names[::-1], key=lambda name: sizes[name.series], default=None):
            self.memory = self.memory._replace(found_at=usual.path)
            self._folders.settle(usual.path)
        # A writer that has not yet moved to the live file goes on in the newest rotated one.
        if newest and mark.blank and listing.files[newest].claim is Claim.SURE:
            for entry in self.entries[-2:-1]:
                if entry.file is newest and entry.mark.state == "passed":
                    entry.mark = entry.mark.closed()
        if self._folders.changed():
            raise Moved

    def _list(self) -> Listing:
        self.refused = None
        return self._folders.list(self._held)

    def _held(self, live: LogFile) -> LogFile:
        """`live`, opened; or the one that is open already, if it is that very file."""
        for known in (self.live, *(entry.file for entry in self.entries)):
            if known and known.held and not known.compressed and known.is_same(live):
                known.path = live.path
                return known
        try:
            live.hold()
        except PermissionError as error:
            self.refused = error
        return live

    def _first_mark(self, file: LogFile) -> Bookmark:
        start = self._boundaries.text_start(file)
        mark = Bookmark.at(file, Position(1, 1, start), start)
        if self._boundaries.text_start(file) != start:
            raise Moved
        if file.compressed or mark.blank:
            return mark
        # shred may get to a rotated file at any moment.
        mark = mark.sized(file)
        if not mark.fits(file) or (file.is_garbled(mark.head) and not self._is_at_path(file)):
            raise Moved
        return mark

    def survey(self, watched: bool) -> None:
        """Find the entries' files again, and the way from the last of them to the live one."""
        last, folders = self.entries[-1], self._folders
        if last.file and last.file.held and (path := last.file.whereabouts()):
            folders.look_beside(path)
        listing = self._list()
        left = still_open(last) if last.mark.blank else None
        if left and not (listing.live and left.is_same(listing.live)):
            self._catch_up(last, left, listing)
        live = listing.live
        try:
            self._take_survey(listing._replace(live=None if self.refused else live), live, watched)
        finally:
            if live is not self.live:
                self._let_go(live)

    def _catch_up(self, last: Entry, file: LogFile, listing: Listing) -> None:
        """Note the text of a file that was empty when last seen, and has left the path since."""
        known = {entry.mark.inode: entry.mark for entry in self.entries}
        # A file from the same tick of the clock came first, if an editor has carried this one on.
        carried_on = bool(listing.live and not self.refused and begins(file, listing.live))
        if any(
            may_be_rotated(name)
            and self.memory.since <= other.modified < file.modified + carried_on
            and not (other.inode in known and fits(known[other.inode], other))
            and not begins(other, file)
            for other, name in listing.files.items()
        ):
            # It has been copied and truncated meanwhile, so its text must wait its turn.
            last.mark, last.file = last.mark._replace(generation=0), None
            self._let_go(file)
        else:
            last.mark = self._first_mark(file)

    def _take_survey(self, listing: Listing, live: LogFile | None, watched: bool) -> None:
        now, readable = time.monotonic(), listing.live
        mark = self._first_mark(readable) if readable else VACANT
        stamp, size = (stamp_of(readable.status), readable.size) if readable else (None, 0)
        patient = now - (self.undecided_since or now) < _PATIENCE
        scene = Scene(self.entries, self.memory, self._folders, listing, patient)
        survey = Survey(scene, watched, self._known_copies)
        found = survey.departure and scene.listed(scene.last)
        if self.refused and not found:
            survey.turns = None  # the last file may well be the one that we cannot open
            survey.found.pop(self.entries[-1], None)
        rebound = {entry: self._rebound(entry, match) for entry, match in survey.found.items()}
        if readable and self._is_at_path(readable):
            cut = survey.copies and stamp != stamp_of(readable.status) and readable.size <= size
            copying = survey.departure and any(copy.has_changed() for copy in survey.copies)
            if cut or copying or not mark.fits(readable) or self._folders.changed():
                raise Moved
        # Nothing fails from here on, so a survey takes effect whole or not at all.
        old_live, self.live, self._live_mark, self._live_stamp = self.live, live, mark, stamp
        self._listing, self._unsettled = listing, survey.unsettled
        if survey.turns is not None:
            self._copies = survey.copies
        self._vouched = survey.vouched
        self._truncated = survey.departure is Departure.TRUNCATED
        self._apply(survey, rebound)
        self._let_go(old_live)

    def _is_at_path(self, live: LogFile) -> bool:
        now = self._folders.live()
        return now is not None and live.is_same(now)

    def _is_neighbour(self, mark: Bookmark, file: LogFile) -> bool:
        """Whether `file` was passed over, and is none that the log's writer may yet get to."""
        return mark.state == "passed" and self._folders.name(file.path).claim < Claim.SURE

    def _rebound(self, entry: Entry, match: Match) -> Entry:
        """What `entry` is to become."""
        (file, listed, _), old, mark = match, entry.file, entry.mark
        if old and file and old.held and old.is_same(file):
            file = old  # it is open, and may be half expanded
        if file and mark.blank and not self._is_neighbour(mark, file):
            mark = self._first_mark(file)
        if file and file is not old and mark.state == "open":
            head = file.read(mark.start, len(mark.head))  # a copy may be short
            if not mark.head.startswith(head):
                raise Moved
            mark = mark._replace(head=head)
        if file:
            mark = mark.seen_in(listed or file)
        return Entry(mark, file, listed)

    def _apply(self, survey: Survey, rebound: dict[Entry, Entry]) -> None:
        last = self.entries[-1]
        for entry, new in rebound.items():
            old, entry.mark, entry.file, entry.listed = entry.file, new.mark, new.file, new.listed
            if new.file and new.listed:
                new.file.path = new.listed.path
            self._let_go(old)
        self.turns = deque(survey.turns or ())
        files = [turn.file or (None if self.is_live(last) else self.live) for turn in self.turns]
        times = (file.modified if file else math.inf for file in reversed(files))
        copies = min((copy.modified for copy in self._copies), default=math.inf)
        self._oldest_ahead = [*accumulate(times, min, initial=copies)]
        undecided = survey.turns is None
        if not undecided:
            ahead = (file.path for turn in self.turns for file in turn.skipped)
            odd = (path for path in ahead if self._folders.name(path).claim < Claim.WEAK)
            suspects = tuple(dict.fromkeys((*self.memory.suspects, *odd)))
            self.memory = self.memory._replace(suspects=suspects[-_REMEMBERED:])
        self.undecided_since = (self.undecided_since or time.monotonic()) if undecided else None
        if last not in rebound and last.listed is not None:
            last.listed = None
            if last.file is self.live:  # it may have been truncated, so nothing is read for now
                last.file = None
        if survey.departure and last.file and last.listed:
            # The next survey will know the file by its new numbers, and see no cause for doubt.
            gap = self.memory.gap or (self.turns[0].gap if self.turns else "")
            self.memory = self.memory._replace(at_path=False, gap=gap)
        elif self.is_live(last):
            self._known_copies = survey.copies
            self._forget_the_gone()
            self._note_strangers()

    def _let_go(self, file: LogFile | None) -> None:
        if file and file is not self.live and all(e.file is not file for e in self.entries):
            file.release()

    def _note_strangers(self) -> None:
        files = [f for f, name in self._listing.files.items() if name.claim < Claim.WEAK]
        newest = sorted(files, key=lambda file: file.modified)[-2 * _REMEMBERED :]
        strangers = tuple(sorted(map(self._folders.key_of, newest)))
        self.memory = self.memory._replace(strangers=strangers, globs=self._folders.globs)

    def _forget_the_gone(self) -> None:
        *earlier, last = self.entries
        left = [e for e in earlier if e.file or e.listed or e.mark.size > e.mark.offset]
        self.entries = [*left, last]

    def _plan_to_pass(self, files: list[LogFile], oldest_ahead: float) -> _Passing:
        """How to remember that `files` are not to be read, and not hide any that still are."""
        done = [entry for entry in self.entries[:-2] if entry.mark.state != "open"]
        times = sorted([*(entry.mark.modified for entry in done), *(f.modified for f in files)])
        horizon = self.memory.horizon
        if len(times) > _REMEMBERED:
            limit = min(time.time_ns(), oldest_ahead)
            horizon = max([horizon, *(moment for moment in times[:-_REMEMBERED] if moment < limit)])
        entries = [Entry(Bookmark.after(f), f, f) for f in files if f.modified > horizon]
        return _Passing(entries, {e for e in done if e.mark.modified <= horizon}, horizon)

    def _pass(self, passing: _Passing) -> None:
        self.entries = [*passing.new, *(e for e in self.entries if e not in passing.forgotten)]
        self.memory = self.memory._replace(horizon=passing.horizon)

    @property
    def can_turn(self) -> bool:
        """Whether the next file is known, and can be opened."""
        return bool(self.turns) and not (self.refused and self.turns[0].file is None)

    def take_turn(self) -> str:
        """Go on to the next file, and say why there is a gap before it, if there is."""
        (file, gap, skipped), last = self.turns[0], self.entries[-1]
        rotated = {f: self._folders.name(f.path).claim >= Claim.WEAK for f in skipped}
        unchanged = [f for f in skipped if rotated[f] and not f.has_changed()]
        passing = self._plan_to_pass(unchanged, self._oldest_ahead[len(self.turns)])
        damaged = last.listed if last.file and last.file.damage else None
        left = Bookmark.after(damaged) if damaged else last.mark._replace(size=0)
        entry = self._rotated_entry(file) if file else self._live_entry()
        # Nothing fails from here on.
        self.turns.popleft()
        self._pass(passing)
        strangers = [self._folders.key_of(f) for f in skipped if not rotated[f]][-_REMEMBERED:]
        gap = gap or self.memory.gap
        self.memory = self.memory._replace(strangers=(*self.memory.strangers, *strangers), gap="")
        if entry is last:
            return gap
        gap = "; ".join(filter(None, (last.loss, gap)))
        if self._truncated and not gap:
            _LOG.warning("%s: truncated, with no copy; reading from its start", self._name)
        last.mark, self._truncated = left, False
        if damaged and last.file:
            last.file.release()
        self.entries = [*(other for other in self.entries if other is not entry), entry]
        self._forget_the_gone()
        self.memory = self.memory._replace(at_path=file is None)
        if file is None:
            self._arrive(last, entry)
        self._vouched = True
        return gap

    def _rotated_entry(self, file: LogFile) -> Entry:
        try:
            file.hold()
            if file.read(0, len(file.head)) != file.head:
                raise Moved
            return Entry(self._first_mark(file), file, file)
        except (Moved, PermissionError):
            file.release()
            raise Moved from None

    def _live_entry(self) -> Entry:
        # The last file may go on; and one may come back, as when a link is pointed at it again.
        for entry in reversed(self.entries) if self.live else ():
            if entry.file is self.live and entry.mark.state in ("open", "closed"):
                entry.mark, entry.listed = entry.mark._replace(state="open"), self.live
                return entry
        return Entry(self._live_mark, self.live, self.live)

    def _arrive(self, last: Entry, entry: Entry) -> None:
        """Note what the next rotation will be judged by, now that `entry` is the live file's."""
        self._known_copies = []
        found_at = self.memory.found_at
        if last.listed and (self._vouched or not found_at):
            found_at = last.listed.path
        self.memory = self.memory._replace(found_at=found_at, suspects=())
        self._folders.settle(found_at)
        self._note_strangers()
        if entry.file:
            self.note_time(entry.mark.modified)

    def note_time(self, modified: int) -> None:
        """Note that the file at the path was still there when it had this time."""
        self.memory = self.memory._replace(since=min(modified, time.time_ns()))

    def check(self, *, folders_too: bool) -> None:
        """Raise `Moved` if the files may no longer be as they were at the last survey."""
        live, now = self.live, status_of(self._folders.path)
        if (now is None) != (live is None) or (now and live and not samestat(now, live.listed)):
            raise Moved
        if self.refused and live and stamp_of(now) != stamp_of(live.listed):
            raise Moved
        last = self.entries[-1]
        if live and self.is_live(last) and not last.mark.fits(live):
            raise Moved
        if self._unsettled and stamp_of(now) != self._live_stamp:
            raise Moved
        if any(copy.has_changed() for copy in self._copies):
            raise Moved
        # A rotator may write the next copy over the last.
        if folders_too and (self._folders.changed() or self.older_files_changed(1)):
            raise Moved

    def older_files_changed(self, count: int | None = None) -> bool:
        """Whether anything has happened to the newest `count` of the files that are closed."""
        closed = [e.listed for e in self.entries if e.mark.state == "closed" and e.listed]
        return any(file.has_changed() for file in closed[::-1][:count])

    def close(self) -> None:
        """Close every file."""
        for file in (self.live, *(entry.file for entry in self.entries)):
            if file:
                file.release()
