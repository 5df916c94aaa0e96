"""Looks at a log's files, and gives the plain facts that `rules` decides from.

A rotator may take any step between two system calls. So a look reads the live file first and
last, and lists the folders first and last, and raises `Moved` unless both times agree.
"""

import os
import stat
import time
import zlib
from collections.abc import Iterable, Mapping

from ..core import Position
from . import archives, system
from .bookmarks import HEAD, LONG_AGO, SHORT_HEAD, TAIL, Bookmark, Progress, digest, is_monotonous
from .facts import Look, Overlap, Sight
from .family import Family
from .logfile import GRACE, LogFile, Moved, changed_within, status_of
from .names import Claim, Name, says_compressed
from .plans import REMEMBERED

#: Of the files that begin as one does, so many on each side of it are compared with it.
_REACH = 3
#: So much of a copy's end must not recur near there, if it is to prove anything.
_PROOF = 256


class Looker:
    """Looks at the files of a `family`. With `skips_nuls`, their leading NULs are no text."""

    def __init__(self, family: Family, skips_nuls: bool) -> None:
        self.family, self.skips_nuls = family, skips_nuls
        #: The file behind each sight of the last look.
        self.files: dict[Sight, LogFile] = {}
        #: Why the live file cannot be opened, if it cannot. Then the path counts as vacant.
        self.refused: PermissionError | None = None
        # What a compressed file begins with is costly to find, so those are kept.
        self._packed: dict[tuple[int, int, int], LogFile] = {}

    def look(self, progress: Progress, held: Mapping[int, LogFile]) -> Look:
        """The facts. `held` has the files that are open, by the indexes of their bookmarks."""
        self.refused = None
        in_hand = held.get(len(progress.bookmarks) - 1)
        paths = [in_hand.whereabouts()] if in_hand else []
        paths += [bookmark.path for bookmark in progress.bookmarks if bookmark.state == "open"]
        self.family.settle(progress.found_at, paths)
        round_ = _Round(self, progress, held)
        look = round_.look([*paths[:1], *paths[-1:]])
        self.files = round_.files
        self._packed = {_key(f.listed): f for f in self.files.values() if f.compressed}
        return look

    def first_look(self) -> tuple[Look, int]:
        """The facts when following begins, and a horizon that spares opening old files."""
        self.family.settle("", ())
        statuses = filter(None, map(status_of, self.family.near()))
        live, now = status_of(self.family.path), time.time_ns()
        oldest = sorted(status.st_mtime_ns for status in statuses)[:-REMEMBERED]
        limit = min(now, live.st_mtime_ns if live else now)
        horizon = max((moment for moment in oldest if moment < limit), default=LONG_AGO)
        return self.look(Progress(since=2 * now, horizon=horizon), {}), horizon

    def file_at(self, path: str, status: os.stat_result) -> LogFile:
        """The rotated file that has this `status`."""
        file = self._packed.get(_key(status)) or LogFile(path, status)
        file.path, file.listed = path, status
        return file


def _key(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


class _Round:
    """The work of one look."""

    def __init__(self, looker: Looker, progress: Progress, held: Mapping[int, LogFile]) -> None:
        self._looker, self._family, self._progress = looker, looker.family, progress
        self._bookmarks, self._last = progress.bookmarks, len(progress.bookmarks) - 1
        self._by_inode = {bookmark.inode: i for i, bookmark in enumerate(self._bookmarks)}
        self._held = held
        self._held_as = {_numbers(file.listed): index for index, file in held.items()}
        self._seen: set[tuple[int, int]] = set()
        self._forgotten: list[Name] = []
        self._changed: list[Sight] = []
        self.files: dict[Sight, LogFile] = {}

    def look(self, recent_paths: list[str]) -> Look:
        family, progress = self._family, self._progress
        live = self._live()
        self._add(family.near())
        self._look_further(live, [progress.found_at, *recent_paths])
        files = [sight for sight in self.files if sight is not live]
        self._compare(files, live)
        listed = {sight.held_as for sight in self.files}
        nameless = [
            i for i, f in self._held.items() if i not in listed and f.fits(self._bookmarks[i])
        ]
        kept = self._held[self._last] if self._last in nameless else None
        look = Look(
            live,
            files,
            self._forgotten,
            [family.name(bookmark.path) for bookmark in self._bookmarks],
            family.name(progress.found_at) if progress.found_at else None,
            family.globs,
            nameless,
            deleted=bool(kept and not kept.status().st_nlink),
            deleted_just_now=bool(kept and changed_within(kept.status(), GRACE)),
            carried_on=bool(kept and live and _begins(kept, self.files[live])),
        )
        if family.has_changed(now=True) or not self._is_still(live):
            raise Moved
        return look

    def _live(self) -> Sight | None:
        family = self._family
        if (status := status_of(family.path)) is None:
            return None
        if not stat.S_ISREG(status.st_mode):
            raise system.not_a_file(family.path, stat.S_ISDIR(status.st_mode))
        self._seen.add(_numbers(status))
        file = LogFile(family.target, status, stored=True)
        if (index := self._held_as.get(_numbers(status))) is not None:
            file = self._held[index]
            file.path, file.listed = family.target, status
        try:
            file.hold()
        except PermissionError as error:
            self._looker.refused = PermissionError(error.errno, error.strerror, family.path)
            return None
        sight = self._sight(file, is_live=True)
        sight.modified = min(sight.modified, time.time_ns())
        self.files[sight] = file
        return sight

    def _is_still(self, live: Sight | None) -> bool:
        status = status_of(self._family.path)
        if live is None or status is None:
            return bool(self._looker.refused) or (live is None and status is None)
        file = self.files[live]
        if not os.path.samestat(status, file.listed) or status.st_size < file.listed.st_size:
            return False
        start, head = file.opening(self._looker.skips_nuls)
        fits = self._last not in live.fits or file.fits(self._bookmarks[-1])
        return fits and head.startswith(live.head) and (start == live.start or not live.head)

    def _look_further(self, live: Sight | None, recent_paths: list[str]) -> None:
        """Look where the rules need no file to be, if a rotation may have put one there."""
        family, in_hand, since = self._family, self._bookmarks[-1], self._progress.since
        in_place = live is not None and live.inode == in_hand.inode and self._last in live.fits
        if not (in_place and in_hand.offset > TAIL and not is_monotonous(in_hand.head)):
            self._add(family.astray(since, recent_paths), since, by_inode=not in_hand.blank)
        if missing := self._missing(live):
            self._add(family.unrelated(), min(since, *(each.modified for each in missing)))
        if not in_hand.blank and in_hand in self._missing(live):
            self._add(family.in_sibling_folders(since), in_hand.modified, holders_only=True)
        holders = [s for s in self.files if self._last in s.fits and s.name.claim is Claim.ASTRAY]
        if len(holders) == 1 and not (in_hand.blank or in_place) and family.adopts(holders[0].name):
            raise Moved

    def _missing(self, live: Sight | None) -> list[Bookmark]:
        """The open bookmarks whose files have not been seen."""
        named = (sight for sight in self.files if sight is live or sight.name.claim >= Claim.WEAK)
        fitted = {index for sight in named for index in sight.fits}
        inodes = {sight.inode for sight in self.files}
        return [
            bookmark
            for index, bookmark in enumerate(self._bookmarks)
            if bookmark.state == "open" and bookmark.inode
            if (bookmark.inode not in inodes if bookmark.blank else index not in fitted)
        ]

    def _add(
        self,
        paths: Iterable[str],
        since: int | None = None,
        *,
        by_inode: bool = True,
        holders_only: bool = False,
    ) -> None:
        """Look at `paths`; with `since`, only at files that are as new, or have a known inode."""
        for name, status in self._regular_files(paths, must_be_there=since is None):
            index, modified = self._by_inode.get(status.st_ino), status.st_mtime_ns
            is_old = modified <= self._progress.horizon if since is None else modified < since
            if is_old and not (by_inode and index is not None):
                self._forgotten += [name] * (since is None)
                continue
            file = self._looker.file_at(name.path, status)
            sight = self._untouched(file, index) or self._sight(file)
            if not by_inode and sight.held_as is None:
                sight.generation = 0
            if self._last in sight.fits or not holders_only:
                self.files[sight] = file

    def _regular_files(
        self, paths: Iterable[str], must_be_there: bool
    ) -> Iterable[tuple[Name, os.stat_result]]:
        # A link gives a file two names, of which the likelier one counts.
        for name in sorted(map(self._family.name, paths), key=lambda name: -name.claim):
            try:
                status = os.stat(name.path)
            except OSError as error:  # such as a link that leads nowhere, or round in a loop
                is_gone = isinstance(error, FileNotFoundError) and not os.path.islink(name.path)
                if is_gone and must_be_there:
                    raise Moved from None
                continue
            if stat.S_ISREG(status.st_mode) and _numbers(status) not in self._seen:
                self._seen.add(_numbers(status))
                yield name, status

    def _new_sight(self, file: LogFile, passed: Bookmark) -> Sight:
        """A sight of `file`, with no text as yet. `passed` has what is known of its end."""
        status = file.listed
        changed = system.changed_at(file.path, status)
        passed = passed._replace(
            position=Position(0, 0, status.st_size),
            path=file.path,
            inode=status.st_ino,
            modified=status.st_mtime_ns,
        )
        return Sight(
            self._family.name(file.path),
            passed,
            passed.inode,
            passed.generation,
            passed.modified,
            changed,
            compressed=passed.state == "packed",
            fresh=abs(time.time() - max(changed, passed.modified) / 1e9) <= GRACE,
            held_as=self._held_as.get(_numbers(status)),
        )

    def _untouched(self, file: LogFile, index: int | None) -> Sight | None:
        """The sight of a plain file that has not been written since it was read or passed.

        No later file can have so old a time. To open it would be to race with a rotator.
        """
        if index is None or says_compressed(file.path):
            return None
        known, status = self._bookmarks[index], file.listed
        is_same = known.modified == status.st_mtime_ns < self._progress.since
        if not is_same or known.state == "packed" or known.offset != status.st_size:
            return None
        sight = self._new_sight(file, known._replace(state="passed", gap="", parsing=""))
        sight.start, sight.head, sight.fits = known.start, known.head, {index}
        return sight

    def _sight(self, file: LogFile, is_live: bool = False) -> Sight:
        try:
            with file.holding():
                sight = self._opened_sight(file, is_live)
        except PermissionError as error:
            sight = self._new_sight(file, Bookmark("passed"))
            sight.fault = f"{file.path}: {error.strerror}"
        index = self._by_inode.get(sight.inode)
        if index is not None and self._bookmarks[index].modified == sight.modified:
            sight.fits |= {index} if sight.fault else set()
        elif not is_live:
            self._changed.append(sight)
        return sight

    def _opened_sight(self, file: LogFile, is_live: bool) -> Sight:
        (start, head), length = file.opening(self._looker.skips_nuls), file.listed.st_size
        end = file.stored_end()
        passed = Bookmark("packed", tail=digest(end), generation=file.generation())
        size = start + len(head.rstrip())
        if not file.compressed:
            known = head[: min(SHORT_HEAD, max(0, length - start))]
            passed = passed._replace(state="passed", start=min(start, length), head=known)
            size = max(size, length - len(end) + len(end.rstrip())) if head else size
        sight = self._new_sight(file, passed)
        sight.start, sight.head, sight.size = start, head, size
        sight.fault = "" if is_live else _fault(file, head)
        self._match(sight, file)
        return sight

    def _match(self, sight: Sight, file: LogFile) -> None:
        """Note which bookmarks have their text in `file`."""
        own = self._by_inode.get(sight.inode)
        is_untouched = own is not None and self._bookmarks[own].modified == sight.modified
        if own is not None and is_untouched and file.compressed:
            bookmark = self._bookmarks[own]
            # It may be half read, and to check its tail would mean expanding it all again.
            if bookmark.state == "open" and bookmark.head and sight.head.startswith(bookmark.head):
                sight.fits.add(own)
                return
        for index, bookmark in enumerate(self._bookmarks):
            if bookmark.state == "packed":
                if (bookmark.offset, bookmark.tail) == (sight.passed.offset, sight.passed.tail):
                    sight.fits.add(index)
            elif sight.fault or (bookmark.start != sight.start and not bookmark.blank):
                continue
            elif sight.head.startswith(bookmark.head):
                if bookmark.blank or digest(file.before(bookmark.offset)) == bookmark.tail:
                    is_other = bookmark.state == "passed" and bookmark.inode != sight.inode
                    if not (is_other and file.read(bookmark.offset, 1)):
                        sight.fits.add(index)
                elif file.size() < bookmark.offset:
                    sight.short_of.add(index)
            elif sight.head and bookmark.head.startswith(sight.head):
                sight.short_of.add(index)

    def _compare(self, files: list[Sight], live: Sight | None) -> None:
        """Note which files begin with all the text of each one that is new or has changed."""
        texts = sorted((f for f in files if f.head), key=lambda f: (f.head, f.modified))
        changed = {*self._changed, *(f for f in files if self._last in f.fits)}
        for at, sight in enumerate(texts):
            if sight not in changed or sight.fault:
                continue
            file = self.files[sight]
            for other in filter(None, (live, *texts[max(0, at - _REACH) : at + _REACH + 1])):
                is_alike = other.head.startswith(sight.head[: len(other.head)]) and other.head
                may_begin = is_alike and other is not sight and not other.fault
                if may_begin and _begins(file, self.files[other]):
                    sight.within.append(_overlap(file, other, self.files[other]))


def _numbers(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def _fault(file: LogFile, head: bytes) -> str:
    """Why not even the start of the text of `file` can be read, if so."""
    is_random = len(head) >= HEAD // 2 and len(zlib.compress(head, 1)) >= len(head)
    if is_random or archives.is_foreign(head):
        return f"{file.path}: it is neither text, nor compressed in a way that is known"
    if not file.listed.st_size and says_compressed(file.path):
        return f"{file.path}: it is empty"
    return "" if head else str(file.damage or "")


def _begins(file: LogFile, other: LogFile) -> bool:
    """Whether `other` begins with all the text of `file`, by samples and its last bytes."""
    # Most files that begin alike soon differ, and finding the end may mean expanding it all.
    for offset in (0, TAIL, 16 * TAIL):
        if (sample := file.read(offset, HEAD)) != other.read(offset, len(sample)):
            return False
    end = file.measure()
    return file.before(end) == other.before(end)


def _overlap(file: LogFile, sight: Sight, other: LogFile) -> Overlap:
    end = file.measure()
    low = max(0, end - 2 * HEAD)
    around = other.read(low, 4 * HEAD)
    last = around[: end - low][-_PROOF:].lstrip(b"\0")
    return Overlap(sight, len(around) > end - low, around.find(last) == around.rfind(last))
