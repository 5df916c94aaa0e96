"""The rules by which a follower goes from one file to the next. There is no I/O.

They are those of docs/following.md, and each method that applies one bears its number. A file that
has no bookmark is *new*. Once the file in hand has left the log's path, the file that has its text
is its *holder*. The *usual* series of names is the one that the rotator has been seen to use.
"""

from collections.abc import Iterable
from os.path import dirname

from .bookmarks import LONG_AGO, Progress
from .facts import Look, Overlap, Plan, Sight
from .identity import Identity, is_alike
from .names import Claim, Name
from .ordering import holes, in_order, side_of

ADVICE = "if the log's rotated files have other names or another folder, say where with rotated="
_RING_ADVICE = (
    "if the writer goes round its files, as rotatelogs -n does, follow the link that its -L makes,"
    " and name the files with rotated="
)
#: So much text is not the same in two files by chance.
_BEYOND_CHANCE = 1024


class Case:
    """What is known so far in one decision, and the rules that add to it."""

    def __init__(self, progress: Progress, look: Look) -> None:
        self.progress, self.look, self.live = progress, look, look.live
        self.last, self.in_hand = len(progress.bookmarks) - 1, progress.bookmarks[-1]
        self.identity = Identity(progress, look)
        self.in_place = bool(self.live and self.identity.has_numbers(self.last, self.live))
        #: Each bookmark's file, and the files that have no bookmark.
        self.found: dict[int, Sight] = {}
        self.new: list[Sight] = []
        #: The series of the rotator's names, if that has been seen.
        self.usual = self._series_shown()
        #: Files that are not to be read: for good, for now, and with a reason for a gap.
        self.passed: list[Sight] = []
        self.copies: list[Sight] = []
        self.doubted: dict[Sight, str] = {}
        #: Whether a file was taken for rotated, though it may be a copy that was made just now.
        self.is_early = False

    def _series_shown(self) -> str | None:
        """That of the last rotated file. Empty files with dates may be backups of an empty log."""
        if (name := self.look.found_at) is None:
            return None
        known = zip(self.progress.bookmarks, self.look.former, strict=True)
        blanks = {bookmark.blank for bookmark, was in known if was.series == name.series}
        return None if blanks == {True} and name.has_year else name.series

    def set_aside(self, files: Iterable[Sight]) -> None:
        """Take `files` out of the new ones."""
        unwanted = set(files)
        self.new = [file for file in self.new if file not in unwanted]

    def rule_1_content(self, files: list[Sight]) -> dict[int, Sight]:
        """A file is known by its content. Inode and name only say where to look first."""
        return self.identity.find(files)

    def rule_2_family(self, file: Sight) -> bool:
        """Whether `file` is named as the log's rotated files are."""
        name = file.name
        if name.claim is Claim.SURE or name.claim < Claim.WEAK:
            return name.claim is Claim.SURE
        if self.usual is not None:
            return name.series == self.usual
        # Until a rotation shows it, `app-2.log` is more likely the log of a second instance.
        likely = (f.name for f in self.look.files if f.name.series == name.series)
        is_first = not self.in_place and self.in_hand.blank
        return any(n.claim is Claim.LIKELY or (is_first and n.serial == 1) for n in likely)

    def rule_3_one_form(self, files: list[Sight]) -> list[Sight]:
        """A file that is being compressed is read in its plain form, while that is whole."""
        forms: dict[str, list[Sight]] = {}
        for file in sorted(files, key=lambda file: file.is_packed):
            forms.setdefault(file.name.base, []).append(file)
        dropped = set()
        for plain, packed in (both for both in forms.values() if len(both) == 2):
            # A file that has been read is known by only the start of its head.
            if plain.head.startswith(packed.head[: len(plain.head) or None]):
                # An archive that somebody has expanded is the other way round.
                is_later = plain.modified > packed.modified and packed in plain.originals
                dropped.add(plain if is_later or self.identity.is_known_archive(packed) else packed)
            elif plain.fresh or not (plain.head and is_alike(plain.head, packed.head)):
                dropped.add(plain)  # it is being shredded, or expanded
        self.passed += [f for f in dropped if not (f.is_packed or f.fresh)]
        return [file for file in files if file not in dropped]

    def rule_4_copies(self) -> None:
        """A file that another begins with is a copy, and is not read."""
        rivals = {file.name.series for file in self.new if file.head and self._may_be_ours(file)}
        for file in self.new:
            others = [overlap for overlap in file.within if overlap.other is not self.live]
            if self.live in file.originals:
                self._judge_beside_live(file, file.within[0])
            if file not in self.copies and any(self._is_backup(file, each) for each in others):
                self.passed.append(file)
                if self._succeeds_deleted(file):
                    self._doubt(file)
            elif self.usual is None and any(self._may_be_backup_of(file, o) for o in others):
                self._doubt(file)
            is_odd = file.name.series != self.usual if self.usual else len(rivals) > 1
            if is_odd and self.identity.recurs(file):
                self._doubt(file)
        self.set_aside([*self.passed, *self.copies, *self.doubted])

    def _succeeds_deleted(self, file: Sight) -> bool:
        """Whether `file` is the work of a rotator that is yet unknown, and deleted one like it."""
        gone = (was for i, was in enumerate(self.look.former[:-1]) if i not in self.found)
        is_next = any(was.series == file.name.series and was.path != file.name.path for was in gone)
        return is_next and self.look.found_at is None and not self.rule_2_family(file)

    def _may_be_backup_of(self, file: Sight, overlap: Overlap) -> bool:
        """Before any rotation has been seen, files with dates may all be backups."""
        name, other = file.name, overlap.other.name
        is_earlier = name.has_year and name.series == other.series and name.numbers < other.numbers
        return is_earlier and self.identity.is_telling(file.head) and file not in self.copies

    def _judge_beside_live(self, file: Sight, overlap: Overlap) -> None:
        """The live file begins with `file`: is that a copy, or were the records written again?"""
        live, is_usual = overlap.other, file.name.series == self.usual
        may_be_chance = is_usual and file.size < _BEYOND_CHANCE
        is_unwritten = self.in_place and live.modified == self.in_hand.modified
        is_rewritten = live.modified > file.modified and not overlap.is_longer
        is_first = self.usual is None and (file.name.serial is not None or is_rewritten)
        if may_be_chance and (file.compressed or self.last in self.found):
            return  # a rotator that has compressed or renamed does not go on to truncate
        goes_on = overlap.is_proof and not may_be_chance if overlap.is_longer else is_unwritten
        if goes_on or live.modified < file.modified:
            self.copies.append(file)
        elif is_usual or is_first:
            self.is_early |= file.fresh
        elif overlap.is_proof and not self.identity.recurs(file):
            self.copies.append(file)
        else:
            self._doubt(file)

    def _is_backup(self, file: Sight, overlap: Overlap) -> bool:
        """Whether `file` is a copy of the other rotated file, and does not only begin alike."""
        other, name = overlap.other, file.name
        if name.series == other.name.series:
            is_earlier = name.has_year and name.numbers < other.name.numbers
            is_much = overlap.is_proof and file.size >= _BEYOND_CHANCE and not file.is_packed
            is_held = other is self.found.get(self.last)
            return is_much or (is_earlier and is_held) or self.identity.is_expanded(file, other)
        if other.name.claim is Claim.WEAK and not self.rule_2_family(other):
            return False  # that is a neighbour's
        if name.series == self.usual and not (overlap.is_longer and overlap.is_proof):
            return False
        if not (overlap.is_longer or other not in self.new):
            return self._rank(file) < self._rank(other)
        if self.identity.recurs(file):
            self._doubt(file)
        return True

    def _rank(self, file: Sight) -> tuple[object, ...]:
        """Of two files with the same text, the greater is the rotator's."""
        name, was_renamed = file.name, file.inode == self.in_hand.inode
        is_numbered = name.serial is not None and name.claim >= Claim.ASTRAY
        by_name = name.series == self.usual, file.is_packed, is_numbered, bool(name.numbers)
        return *by_name, was_renamed, file.modified, name

    def _may_be_ours(self, file: Sight) -> bool:
        is_named = self.rule_2_family(file) or self._is_suspect(file)
        return is_named and file.modified >= self.progress.since

    def _doubt(self, file: Sight) -> None:
        if self._may_be_ours(file) and file not in self.copies:
            path = file.name.path
            self.doubted[file] = f"its records repeat, so {path} may be rotated, or only a copy"

    def rule_1_holder(self) -> Sight | None:
        """The file, other than the live one, that has the text of the file in hand."""
        if self.last in self.found or self.in_hand.blank:
            return self.found.get(self.last)
        new = in_order(self.new, self._newest_known())
        new.sort(key=lambda file: (not self.rule_2_family(file), self.rule_6_is_old(file, None)))
        holders = sorted(filter(self._may_hold, new), key=lambda file: self.last not in file.fits)
        if holder := next(iter(holders), None):
            self.found[self.last] = holder
            self.set_aside([holder])
            if self.usual is None or (holder.compressed and self.rule_2_family(holder)):
                self.usual = holder.name.series
        return holder

    def _may_hold(self, file: Sight) -> bool:
        is_telling = self.identity.is_distinct(file)
        if self.rule_2_family(file):
            may_be_short = self.in_place or self.last in self.look.nameless
            has_text = self.last in file.fits or (may_be_short and self.last in file.short_of)
            return has_text and (is_telling or not self.rule_6_is_old(file, None))
        is_live_too = self.in_place and self.live and self.last in self.live.fits
        is_backup = is_live_too and file.name.claim is not Claim.ASTRAY
        return self.last in file.fits and is_telling and not is_backup

    def _older(self) -> list[Name]:
        """The names that the rotated files before the one in hand have now."""
        earlier = (file.name for index, file in sorted(self.found.items()) if index != self.last)
        return [name for name in (*self.look.forgotten, *earlier) if name.series == self.usual]

    def _newest_known(self) -> Name | None:
        """The name that the newest of those has now."""
        known = (
            i for i in self.found if self.look.former[i] == self.look.found_at and i != self.last
        )
        return next((self.found[index].name for index in known), None)

    def rule_6_is_old(self, file: Sight, holder: Sight | None) -> bool:
        """Whether a new file came before the one in hand. Compression may give a new time."""
        since = min(self.progress.since, holder.modified if holder else self.progress.since)
        side = side_of(file.name, holder.name, self._older()) if holder else 0
        if holder and side < 0 and file.compressed and self._may_be_unseen(file):
            # A rotator compresses the older files first.
            return not holder.compressed or file.modified < holder.modified
        if side < 0 and file.name.has_year:
            return file.modified <= since
        if side > 0 or (not holder and self._is_newcomer(file)):
            return False
        # bzip2 keeps only the seconds of a file's time.
        return file.modified < (since if file.modified % 10**9 else since - since % 10**9)

    def _may_be_unseen(self, file: Sight) -> bool:
        """Whether `file` may have been there at the last look, though it has no bookmark."""
        knew_all = self.progress.globs == self.look.globs and not self._is_in_new_folder(file)
        return not knew_all or self.progress.horizon > LONG_AGO

    def _is_in_new_folder(self, file: Sight) -> bool:
        return dirname(file.name.path) not in {dirname(name.path) for name in self.look.former}

    def _is_newcomer(self, file: Sight) -> bool:
        """Whether `file` came since the last look and is named as the next, whatever its time."""
        newest = self._newest_known()
        is_next = newest is None or side_of(file.name, newest, self._older()) > 0
        was_absent = self.progress.globs == self.look.globs and file.changed >= self.progress.since
        return is_next and was_absent and self.in_hand.blank and file.name.claim is Claim.SURE

    def rule_5_goes_on(self, holder: Sight | None) -> bool:
        """The live file is the one in hand if it has that one's text, and no rotated file does."""
        live = self.live
        if live is None or self.last not in live.fits:
            return False
        if self.in_hand.blank:  # then only a file that is newer still shows that it was not rotated
            is_newer = any(file.modified > live.modified for file in self._written_since(live))
            return self.in_place and bool(live.head) and is_newer
        if holder:  # an editor keeps the old text under a name such as `app.log~`
            is_kept = holder.name.claim is Claim.NAMESAKE and holder.name.numbers == ()
            return is_kept and any(each.other is live and each.is_proof for each in holder.within)
        if self.last in self.look.nameless and not self.look.carried_on:
            return False
        if self.identity.is_telling(self.in_hand.head):
            return True
        # Any file would have that text, so any sign of a rotation counts.
        signs = [f for f in self.new if self.rule_2_family(f) or self._is_suspect(f)]
        signs = [f for f in signs if not (f.empty and f.fresh and self.look.patient)]
        if self.identity.recurs(live):
            return self.in_place and not any(f.head or not self._is_odd(f) for f in signs)
        return not any(self.last in f.fits or f.compressed or not self._is_odd(f) for f in signs)

    def _is_odd(self, file: Sight) -> bool:
        return file.name.series != self.usual and file.name.claim is not Claim.ASTRAY

    def rule_6_order(self, later: list[Sight], holder: Sight | None) -> list[Sight]:
        """The later files of the family are read in the order of their names, or their times."""
        return in_order(later, holder.name if holder else self._newest_known())

    def rule_7_unfinished(self, holder: Sight | None) -> str:
        """It is a gap if the file in hand cannot be found, unless it was seen to go."""
        look, was_seen = self.look, self.look.watched and not self.new
        if holder or (was_seen and (self.in_place or look.deleted)):
            return ""
        is_replaced = self.in_hand.inode and not (self.in_place or look.carried_on)
        if self.in_hand.blank and (self.new or was_seen or not is_replaced):
            return ""
        what = "was truncated" if self.in_place else "was deleted" if look.deleted else "is gone"
        return f"the file that was being read {what}, perhaps with records that were not; {ADVICE}"

    def rule_7_unreadable(self, file: Sight) -> str:
        """It is a gap if a later file cannot be read."""
        return f"records cannot be read: {file.fault}" if file.fault else ""

    def rule_8_numbers(self, holder: Sight | None, later: list[Sight]) -> list[tuple[int, str]]:
        """It is a gap if a serial number is skipped."""
        chain = [holder.name if holder else None, *(file.name for file in later)]
        present = [*self.look.forgotten, *(file.name for file in self.look.files)]
        is_news = later or (holder and holder.name.path != self.in_hand.path)
        found = holes(chain, present, self.look.found_at) if is_news else ()
        return [(index, f"{why}; {ADVICE}") for index, why in found]

    def rule_9_strangers(self, strangers: list[Sight]) -> list[tuple[Sight, str]]:
        """It is a gap if a new file is named after the log, but is not of the family."""
        suspects = filter(self._is_suspect, strangers)
        return [(f, f"{f.name.path} is new, and may be part of it; {ADVICE}") for f in suspects]

    def _is_suspect(self, file: Sight) -> bool:
        name, holder = file.name, self.found.get(self.last)
        is_in_series = name.series in (self.usual, holder and holder.name.series)
        if is_in_series or name.claim is Claim.ASTRAY:
            # One that is empty may have taken the name of a file that had text.
            may_replace = not holder and (is_in_series or name.serial is not None)
            return not file.empty or (may_replace and file.modified > self.progress.since)
        if file.empty:
            return False
        if name.claim >= Claim.WEAK:  # the rotator may have been told to use other names
            return name.claim is Claim.LIKELY
        head = self.in_hand.head or (self.live.head if self.live else b"")
        return name.claim is Claim.NAMESAKE and is_alike(file.head, head)

    def rule_9_written_elsewhere(self, live: Sight) -> list[str]:
        """It is a gap, too, if a new file of the family is written while the live one is not."""
        paths = (file.name.path for file in self._written_since(live))
        return [f"{path} was written after the log itself; {_RING_ADVICE}" for path in paths]

    def _written_since(self, live: Sight) -> list[Sight]:
        plain = (f for f in self.new if f.name.claim is Claim.SURE and f.head and not f.is_packed)
        return [file for file in plain if file.modified >= live.modified]

    def rule_10_no_proof(self, holder: Sight | None) -> str:
        """It is a gap if old files were deleted, and no text shows that no later one was."""
        if self.look.watched and not any(file.head for file in self.new):
            return ""
        if holder and self.identity.is_proven(self.last, holder, self.usual):
            return ""
        if not holder and any(self.identity.is_packed_blank(file) for file in self.new):
            return ""
        if holder and not self.look.globs and self._is_in_new_folder(holder):
            return f"{holder.name.path} may be a later file than the one being read; {ADVICE}"
        series = self.usual or (self.look.found_at.series if self.look.found_at else None)
        if (holder or self.new) and self.identity.has_lost_sight(self.found, series):
            return f"rotation has deleted old files, and perhaps some that were unread; {ADVICE}"
        return ""

    def rule_11_wait(self, plan: Plan) -> bool:
        """While a rotation or an edit is under way, nothing is reported and nothing decided."""
        if not self.look.patient:
            return False
        known = {bookmark.gap for bookmark in self.progress.bookmarks} | {""}
        has_gap = any(step.bookmark.gap not in known for step in plan.steps)
        if self.is_early or (has_gap and any(file.fresh for file in self.look.files)):
            return True
        live, holder = self.live, self.found.get(self.last)
        is_discarded = holder.name.claim is Claim.NAMESAKE if holder else self.look.deleted
        may_be_edit = is_discarded or (self.in_place and not holder)
        is_half_saved = live and live.fresh and (live.empty or self.last in live.short_of)
        return bool(may_be_edit and is_half_saved and not (self.in_hand.blank or self.new))
