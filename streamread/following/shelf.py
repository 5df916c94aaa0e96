"""Keeps the bookmarks of one log, each with its file, and makes them agree with the disk."""

import contextlib
import itertools
import logging
import time

from . import system
from .bookmarks import TAIL, VACANT, Bookmark, Progress, is_monotonous
from .deciding import decide
from .facts import Look, Plan, Step
from .family import Family
from .logfile import LogFile, Moved, Stamp, stamp_of, status_of
from .looking import Looker
from .names import Claim
from .plans import WATCHED, first_plan

_LOG = logging.getLogger("streamread")
#: Seconds that one rotation may take, before it is judged as it stands.
PATIENCE = 2.0


class Shelf:
    """The files of the log called `name`. A *key* stands for one bookmark while it lasts."""

    def __init__(self, family: Family, name: str, skips_nuls: bool) -> None:
        self.family, self._name = family, name
        self._looker = Looker(family, skips_nuls)
        #: Oldest first, and the files of those that are open, if they have any.
        self.bookmarks: dict[int, Bookmark] = {}
        self.files: dict[int, LogFile] = {}
        #: The progress as of the last survey.
        self.surveyed = Progress()
        #: The key of the live file's bookmark, and what the path showed at the last survey.
        self.live: int | None = None
        self.stamp: Stamp = None
        #: Since when the rules have been waiting, if they are.
        self.undecided_since: float | None = None
        #: The paths of the files that are the log's own, and no other log.
        self.own_paths: set[str] = set()
        #: Whether the last survey took effect, and whether it found none of the log's files.
        self.is_settled = self.is_gone = False
        self._keys = itertools.count()

    @property
    def refused(self) -> PermissionError | None:
        """Why the live file cannot be opened, if it cannot."""
        return self._looker.refused

    @property
    def last(self) -> int:
        """The key of the file in hand."""
        return next(reversed(self.bookmarks))

    def resume(self, progress: Progress) -> None:
        """Take up `progress`. The next survey finds its files."""
        self.surveyed = progress
        self.bookmarks = dict(zip(self._keys, progress.bookmarks, strict=False))

    def begin(self) -> None:
        """Begin at the start of the live file."""
        stamp = stamp_of(status_of(self.family.path))
        look, horizon = self._looker.first_look()
        self._apply(first_plan(look, horizon), look)
        self.stamp = stamp

    def has_moved(self) -> bool:
        """Whether only a survey can tell how the log goes on."""
        stamp = stamp_of(status_of(self.family.path))
        if self.undecided_since or self.family.has_changed():
            return True
        if stamp == self.stamp:
            return False
        if self.live is None or not (stamp and self.stamp and stamp[0] == self.stamp[0]):
            return True
        bookmark = self.bookmarks[self.live]
        return not (shows_truncation(bookmark) and self.files[self.live].fits(bookmark))

    def survey(self, watched: bool) -> None:
        """Look, decide, and take up the plan. It takes effect whole, or raises `Moved`."""
        keys, now = [*self.bookmarks], time.monotonic()
        progress = self.surveyed._replace(bookmarks=tuple(self.bookmarks.values()))
        held = {
            i: file for i, key in enumerate(keys) if (file := self.files.get(key)) and file.held
        }
        status, self.is_settled = status_of(self.family.path), False
        look = self._looker.look(progress, held)
        patient = now - (self.undecided_since or now) < PATIENCE
        is_barred = self.refused and status and status.st_ino == progress.bookmarks[-1].inode
        plan = (
            None if is_barred else decide(progress, look._replace(watched=watched, patient=patient))
        )
        if plan is not None:
            self._apply(plan, look)
        elif is_barred:
            self.files.pop(self.last, None)
            self.live = None
        self.undecided_since = None if plan or is_barred else self.undecided_since or now
        self.stamp = stamp_of(status)
        self._looker.files = {}

    def _apply(self, plan: Plan, look: Look) -> None:
        old_keys = [*self.bookmarks]
        keys = [next(self._keys) if step.was is None else old_keys[step.was] for step in plan.steps]
        steps = dict(zip(keys, plan.steps, strict=True))
        files = {
            key: file for key, step in steps.items() if (file := self._file_for(key, step, look))
        }
        # Nothing fails from here on.
        if plan.truncated:
            _LOG.warning("%s: truncated, with no copy; reading from its start", self._name)
        self.bookmarks = {key: step.bookmark for key, step in steps.items()}
        self.files, self.surveyed = files, plan.progress
        self.live, self.is_settled = keys[-1] if look.live else None, True
        found_at = plan.progress.found_at
        usual = self.family.name(found_at).series if found_at else None
        names = (*look.forgotten, *(file.name for file in look.files))
        self.own_paths = {n.path for n in names if n.claim >= Claim.LIKELY or n.series == usual}
        self.own_paths |= {
            s.file.name.path for s in plan.steps if s.file and s.bookmark.state == "open"
        }
        self.is_gone = not (self.own_paths or self.refused)
        self.own_paths |= {file.name.path for file in look.files if file.within}
        self._hold_newest()

    def _file_for(self, key: int, step: Step, look: Look) -> LogFile | None:
        """The file to read for `step`. One that is open goes on, even if it has been deleted."""
        if step.bookmark.state != "open":
            return None
        file = self._looker.files[step.file] if step.file else None
        old = self.files.get(key)
        if old is None or step.was not in look.nameless or (file and not file.compressed):
            return file
        if file is None or (old.fits(step.bookmark) and not file.read(old.size(), 1)):
            return old
        return file

    def _hold_newest(self) -> None:
        newest = [*self.files][-WATCHED:]
        for key, file in self.files.items():
            if key in newest and system.MAY_HOLD and not file.compressed:
                with contextlib.suppress(Moved, PermissionError):
                    file.hold()
            elif not self.bookmarks[key].owes:
                file.release()

    def drop(self, key: int) -> None:
        """Forget a bookmark whose file is gone."""
        self.files.pop(key, None)
        if key == self.last:
            self.bookmarks[next(self._keys)] = VACANT
        del self.bookmarks[key]

    def held(self) -> int:
        """How many files are open."""
        return sum(file.held for file in self.files.values())

    def release(self) -> None:
        """Close every file. Each is opened again when it is needed, if it can still be found."""
        for file in (*self.files.values(), *self._looker.files.values()):
            file.release()


def shows_truncation(bookmark: Bookmark) -> bool:
    """Whether a file that is truncated and written again would surely not fit `bookmark`."""
    return bookmark.offset - bookmark.start > TAIL and not is_monotonous(bookmark.head)
