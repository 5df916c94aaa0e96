"""Finds what has become of a log's last file, and asks `evidence` for the way on from it."""

from collections.abc import Iterable
from typing import NamedTuple

from .bookmarks import Bookmark, begins, own_lines
from .evidence import Verdict, judge_copy, may_be_copy, route
from .facts import Departure, Rotator, Trail
from .logfile import GRACE, LogFile, Moved
from .matching import Match, end_of, fits, has_time_of, still_open
from .names import Claim, Name
from .scene import Scene

#: How many copies of the live file are watched for a truncation. Older ones are passed over.
_WATCHED_COPIES = 2


class Turn(NamedTuple):
    """A `Step`, with files in place of paths. With no `file`, it leads to the live one."""

    file: LogFile | None
    gap: str = ""
    skipped: tuple[LogFile, ...] = ()


class Survey:
    """What a `scene` shows. It changes no entry.

    `watched` is as in `Trail`. The `known_copies` were seen while the last file was still live.
    """

    def __init__(self, scene: Scene, watched: bool, known_copies: list[LogFile]) -> None:
        self._scene, self._watched = scene, watched
        self._last, self._live = scene.last, scene.live
        #: Where each entry is. The last is left out while that cannot be said.
        self.found = scene.matcher.found
        #: Files that may be copies of the live one; `unsettled` if its next change could tell.
        self.copies: list[LogFile] = []
        self.unsettled = False
        #: What has become of the last file, unless it goes on or it is too early to say.
        self.departure: Departure | None = None
        #: The way to the live file, which may only pass others over; `None` if it is too early.
        self.turns: list[Turn] | None = None
        #: As in `Trail`.
        self.vouched = True
        self._doubted: list[LogFile] = []
        self._rewritten = False
        if scene.renamed:
            scene.pass_over([f for f in scene.unknown if any(map(f.is_same, known_copies))])
        if self._live and not self._judge_copies(self._live):
            return
        turns = None
        if self._live and self._goes_on(self._live):
            scene.matcher.claim(self._last, Match(self._live, self._live))
            # A file that is being compressed may yet turn out to hold an entry's text.
            scene.pass_over([f for f in scene.unknown if not (f.compressed and scene.is_fresh(f))])
            turns = [Turn(None)]
        elif departure := self._find_last():
            self.departure = departure
            turns = self._route(departure)
        if turns:
            # What shows a file to be a backup may be gone if the follower restarts on the way.
            turns[0] = turns[0]._replace(skipped=(*turns[0].skipped, *scene.passed))
            self.turns = [*turns[:-1], self._with_doubts(turns[-1])]

    def _with_doubts(self, turn: Turn) -> Turn:
        """`turn`, which leads to the live file, with the doubtful copies left behind."""
        gap = turn.gap
        if self._doubted and not gap:
            path = self._doubted[0].path
            gap = f"its records repeat, so {path} may be a rotated file or only a copy"
        return Turn(None, gap, (*turn.skipped, *self._doubted))

    def _judge_copies(self, live: LogFile) -> bool:
        """Set aside the files that are only copies of `live`. False if it is too early to say."""
        scene, restarted = self._scene, set[str]()
        for file in reversed(scene.plausible()):
            name = scene.names[file]
            if scene.renamed and scene.usualness(name) == 2:
                restarted.add(name.series)
            if file.empty:
                if name.series not in restarted and scene.is_fresh(file):
                    self.copies.append(file)
                continue
            verdict = None
            if not file.fault and begins(file, live):
                verdict = self._judge_copy(file, live, self._rotator(name, restarted))
            if verdict is Verdict.WAIT:
                return False
            if verdict is Verdict.COPY:
                self.copies.append(file)
            elif verdict is Verdict.DOUBT:
                self._doubted.append(file)
            else:
                restarted.add(name.series)
                self._rewritten |= verdict is Verdict.ROTATED
        scene.set_aside([*self.copies, *self._doubted])
        scene.passed += self.copies[_WATCHED_COPIES:]
        del self.copies[_WATCHED_COPIES:]
        return True

    def _rotator(self, name: Name, restarted: set[str]) -> Rotator:
        scene = self._scene
        if name.series in restarted:
            return Rotator.HAS_RESTARTED
        if not scene.usualness(name):
            return Rotator.OTHER
        seen = any(scene.names[file].series == name.series for file in scene.previous())
        return Rotator.RESTARTS if seen else Rotator.USUAL

    def _judge_copy(self, file: LogFile, live: LogFile, rotator: Rotator) -> Verdict:
        scene, size, status = self._scene, file.measure(), live.status
        name = scene.names[file]
        is_newest = all(scene.names[copy].series != name.series for copy in self.copies)
        seen = scene.sighting(file)._replace(
            own_lines=scene.own_lines(live, size),
            fresh=scene.patient and is_newest and file.written_within(GRACE),
        )
        unwritten = scene.in_place and status.st_mtime_ns == self._last.mark.modified
        growth = status.st_size - size
        self.unsettled |= growth <= 0 or not seen.own_lines
        if unwritten and growth <= 0:
            return Verdict.COPY
        return judge_copy(seen, rotator, status.st_mtime_ns, live_is_longer=growth > 0)

    def _goes_on(self, live: LogFile) -> bool:
        """Whether `live` is the last file, or has taken its place with all of its text."""
        scene, mark = self._scene, self._last.mark
        if self._rewritten or mark.blank or not (scene.memory.at_path and fits(mark, live)):
            return False
        if any(fits(mark, file) for file in scene.plausible()):
            return False  # only a header had been read, which is in every file
        end = end_of(mark)
        if scene.own_lines(live, end) <= 1 and self._shows_rotation(live):
            return False
        if scene.in_place:
            return True
        # An editor has saved it, or the folder has been copied.
        old = scene.listed(self._last) or still_open(self._last)
        if old and not (self._is_discarded(old) and begins(old, live)):
            return False
        others = [file for file in scene.previous() if file is not old]
        return own_lines(live, end, others) > (0 if live.size > end else 1)

    def _shows_rotation(self, live: LogFile) -> bool:
        """Whether other files show one, where the text of `live` would fit any file."""
        scene, mark, before = self._scene, self._last.mark, self._scene.before
        self._look_further(mark, siblings=False)
        for file in scene.plausible():
            name = scene.names[file]
            is_next = before and before.series == name.series and name.numbers > before.numbers
            is_first = name.serial == 1 and (name.claim is Claim.SURE or scene.usualness(name) == 2)
            is_new = file.modified >= scene.memory.since and (file.empty or not file.compressed)
            if file.fault or (is_new and (is_first or (is_next and file.empty))):
                return True
        faint = (file for file in scene.strangers() if scene.names[file].claim)
        if any(fits(mark, file) and not begins(file, live) for file in faint):
            return True
        if live.modified == mark.modified:
            return False
        return bool(self._empty_rotations(scene.folders.nearby(scene.memory.since))) or any(
            seen.alike and seen.name.numbers and file.compressed and fits(mark, file)
            for file, seen in scene.described_strangers(scene.strangers()).items()
        )

    def _empty_rotations(self, nearby: Iterable[LogFile]) -> list[LogFile]:
        """The new and empty files that we may not read. Each may have replaced one with text."""
        since = self._scene.memory.since
        return [file for file in nearby if file.modified > since and file.empty]

    def _is_discarded(self, old: LogFile) -> bool:
        """Whether the last file has been deleted, or given a name such as `app.log~`."""
        if name := self._scene.names.get(old):
            return name.claim is Claim.NONE and self._scene.folders.resembles(old.path)
        return not old.status.st_nlink

    def _may_come_back(self, old: LogFile | None) -> bool:
        """Whether an editor may be about to put the last file's text back at the path."""
        scene, live, mark = self._scene, self._live, self._last.mark
        if mark.blank or not scene.memory.at_path or scene.plausible():
            return False
        if not (scene.in_place or (old and self._is_discarded(old))):
            return False
        if live is None:
            return bool(old and scene.is_fresh(old))
        return scene.is_fresh(live) and (not live.size or mark.outruns(live))

    def _look_further(self, mark: Bookmark, siblings: bool) -> None:
        """Start over with one more folder, if a file there has the text of `mark`."""
        folders = self._scene.folders
        for file in folders.nearby(self._scene.memory.since, siblings=siblings):
            if file.modified >= mark.modified and not file.fault and fits(mark, file):
                folders.look_beside(file.path)
                raise Moved

    def _find_last(self) -> Departure | None:
        """Find the text of the last file, and say what became of it; `None` if it is too early."""
        scene, last, mark = self._scene, self._last, self._last.mark
        kept = None if scene.in_place else still_open(last)
        if self._may_come_back(scene.listed(last) or kept):
            self.found.pop(last, None)
            return None
        if scene.listed(last):
            return Departure.RENAMED
        scene.matcher.claim(last, Match(kept, None))
        if mark.blank:
            return Departure.BLANK if scene.in_place or not mark.inode else Departure.BLANK_REPLACED
        copy = None if kept and kept.status.st_nlink else self._holder(mark, kept)
        if not (copy and scene.usualness(scene.names[copy])):  # else it may be a mere backup
            self._look_further(mark, siblings=True)
            copy = copy and self._original_of(copy)
        if copy:
            self.vouched = copy.compressed or scene.usualness(scene.names[copy]) > 0
            scene.matcher.claim(last, self._match_in(copy, kept))
            scene.set_aside([copy])
            return Departure.COPIED if scene.in_place else Departure.COPIED_AWAY
        parts = [file for file in scene.unknown if not file.fault and mark.outruns(file)]
        scene.pass_over([file for file in parts if scene.own_lines(file, file.measure())])
        if kept:
            return Departure.DELETED
        return Departure.TRUNCATED if scene.in_place else Departure.LOST

    def _holder(self, mark: Bookmark, kept: LogFile | None) -> LogFile | None:
        """The oldest file with the text of `mark`, or with as much of it as had been copied."""
        scene, matcher = self._scene, self._scene.matcher
        plausible = set(scene.plausible())
        described = scene.described()
        # Where files from long ago are unknown too, the newest at least repeats nothing.
        unseen = dict.fromkeys(filter(scene.is_in_new_place, described))
        for file in (*(f for f in described if f not in unseen), *reversed(unseen)):
            seen, may_be_short = described[file], scene.in_place or (kept and file.compressed)
            if file.fault or may_be_copy(seen):
                continue
            if fits(mark, file):
                if file in plausible or matcher.own_lines(mark, file):
                    return file
            elif may_be_short and file in plausible and mark.outruns(file):
                return file
        forgotten = (file for file in matcher.unclaimed if file.modified <= scene.memory.horizon)
        untouched = (file for file in forgotten if has_time_of(mark, file))
        for file in dict.fromkeys((*scene.strangers(), *untouched, *scene.changed_strangers())):
            if not file.fault and fits(mark, file):
                name = scene.names[file]
                likely = scene.folders.resembles(file.path) or scene.usualness(name) == 2
                if name.claim or matcher.own_lines(mark, file) > (0 if likely else 1):
                    return file
        return None

    def _original_of(self, copy: LogFile) -> LogFile:
        """`copy`; or, if it is a backup, the later file that a rotator has stamped in its way."""
        scene = self._scene
        for file in scene.strangers() if scene.own_lines(copy, copy.measure()) else ():
            is_later = file.status.st_ctime_ns >= copy.status.st_ctime_ns
            if is_later and scene.names[file].numbers and not file.fault and begins(copy, file):
                scene.pass_over([copy])
                return file
        return copy

    def _match_in(self, copy: LogFile, kept: LogFile | None) -> Match:
        scene, mark = self._scene, self._last.mark
        whole = bool(copy.read(end_of(mark) - 1, 1))
        lines = min(scene.own_lines(copy, end_of(mark)), scene.matcher.own_lines(mark, copy))
        sure = has_time_of(mark, copy) or (whole and lines > 0)
        # A deleted file may still be written to; but one that an editor has replaced is outgrown.
        if kept and not copy.read(kept.size, 1):
            return Match(kept, copy, guessed=not sure)
        has_rest = whole or bool(copy.read(mark.offset, 1))
        return Match(copy if has_rest else None, copy, guessed=not sure)

    def _route(self, departure: Departure) -> list[Turn] | None:
        scene, memory = self._scene, self._scene.memory
        listed, since = scene.listed(self._last), memory.since
        if listed:
            since = min(since, listed.modified)
        elif departure is Departure.BLANK_REPLACED and not self._last.mark.modified:
            # Its time is not known, but it is one of the files that have been renamed since.
            since = min(
                [since, *(f.modified for f in scene.unknown if f.status.st_ctime_ns >= since)]
            )
        nearby = scene.folders.nearby(memory.since, like=listed.path if listed else "")
        scene.names.update(nearby)
        strangers = [
            f for f in (*scene.strangers(), *nearby) if f.modified >= since and not f.empty
        ]
        if not scene.renamed:
            strangers += self._empty_rotations(nearby)
        described = scene.described() | scene.described_strangers(strangers)
        knew_all = memory.globs is not None
        left_at = min(since, listed.status.st_ctime_ns if listed else since)
        sightings = [
            seen._replace(
                newcomer=knew_all
                and not scene.is_in_new_place(file)
                and file.status.st_ctime_ns >= left_at
            )
            for file, seen in described.items()
        ]
        trail = Trail(
            departure,
            scene.sighting(listed) if listed else None,
            since,
            scene.before,
            older={scene.names[f] for f in map(scene.listed, scene.earlier) if f},
            present=scene.names.values(),
            watched=self._watched,
            adrift=self._is_adrift(departure),
            vouched=self.vouched,
            suspects=[*map(scene.folders.name, memory.suspects)],
        )
        files = {seen.name.path: file for file, seen in described.items()}
        steps = route(trail, sightings)
        return (
            None
            if steps is None
            else [
                Turn(files.get(path or ""), gap, tuple(map(files.__getitem__, skipped)))
                for path, gap, skipped in steps
            ]
        )

    def _is_adrift(self, departure: Departure) -> bool:
        scene = self._scene
        if departure is Departure.BLANK_REPLACED and scene.memory.at_path and not scene.earlier:
            # Unless it has been compressed, the file would have been found by its numbers.
            first = scene.plausible()[:1]
            return bool(self._last.mark.generation and first and not first[0].compressed)
        _, copy, guessed = self.found[self._last]
        if copy and guessed and scene.is_in_new_place(copy):
            # Nothing is known of the older files in that place.
            mark = self._last.mark
            return not scene.own_lines(copy, end_of(mark)) or any(
                fits(mark, f) for f in scene.unknown
            )
        blank = departure in (Departure.BLANK, Departure.BLANK_REPLACED)
        if not (blank or any(match.guessed for match in self.found.values())):
            return False
        gone, left = set(), set()
        if blank and not scene.memory.at_path:  # it was itself a rotated file
            gone.add(scene.folders.name(self._last.mark.path).series)
        for entry in scene.earlier:
            _, listed, guessed = self.found[entry]
            was = scene.folders.name(entry.mark.path)
            if listed and not guessed:
                left.add(scene.names[listed].series)
            elif not listed or (not blank and scene.names[listed].base != was.base):
                gone.add(was.series)
        return scene.before is not None and scene.before.series in gone - left
