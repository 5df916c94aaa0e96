"""A log's files at one moment, sorted into those that are accounted for and those that are not."""

import re
from collections import Counter
from collections.abc import Iterable
from os.path import basename, dirname, splitext

from .bookmarks import begins, own_lines
from .checkpoint import Memory
from .facts import Sighting
from .folder import Folders, Listing
from .logfile import GRACE, HEAD, LogFile
from .matching import Entry, Matcher, fits, is_file_of
from .names import Claim, Name, may_be_rotated, stem_of
from .ordering import in_order

#: A copy is made at about its original's time, so only this many files on each side are tried.
_REACH = 3


class Scene:
    """A `listing`, in which the `entries` have been found, but perhaps for the last.

    Unless `patient`, no rotation is taken to be still under way.
    """

    def __init__(
        self,
        entries: list[Entry],
        memory: Memory,
        folders: Folders,
        listing: Listing,
        patient: bool,
    ) -> None:
        *self.earlier, self.last = entries
        self.memory, self.folders, self.patient = memory, folders, patient
        self.live, self.names = listing.live, dict(listing.files)
        self.before = folders.name(memory.found_at) if memory.found_at else None
        self.matcher = matcher = Matcher(listing.files, self.live, self.last.mark, folders.name)
        #: Whether the last file is still at the path, or has been renamed since it was seen there.
        self.in_place = bool(memory.at_path and self.live and is_file_of(self.last, self.live))
        for entry in self.earlier:
            matcher.by_inode(entry)
        has_left = not (self.in_place or self._is_other(matcher.heir(self.last)))
        self.renamed = has_left and matcher.by_inode(self.last) and memory.at_path
        #: Rotated files that are known not to be news.
        self.passed: list[LogFile] = []
        #: Those that nothing is known of yet, oldest first.
        self.unknown = self._unknown_files()
        for entry in self.earlier:
            if entry not in matcher.found:
                matcher.by_content(entry, self.unknown)
        self.unknown = [file for file in self.unknown if file in matcher.unclaimed]

    def _is_other(self, heir: LogFile | None) -> bool:
        """Whether a file that has the last one's inode is more likely to have inherited it."""
        if heir is None or heir.fault:
            return False
        mark, series = self.last.mark, self.names[heir].series
        usual = self.before if self.memory.at_path else self.folders.name(mark.path)
        is_unusual = usual is not None and usual.series != series
        lines = own_lines(heir, heir.measure())
        if is_unusual and not (lines and self.memory.at_path):
            return True
        recent = [f for f in self.names if f is not heir and f.modified >= mark.modified]
        rotated = [f for f in recent if self.names[f].claim >= Claim.WEAK and not f.fault]
        if lines <= 1 and not mark.blank and any(fits(mark, file) for file in rotated):
            return True  # its text may recur, and then the oldest file that has them is likelier
        later = [
            f for f in rotated if self.names[f].series != series and f.modified >= heir.modified
        ]
        is_copy = any(file and begins(heir, file) for file in (self.live, *later))
        return is_copy and (is_unusual or lines > 1)

    def _unknown_files(self) -> list[LogFile]:
        unknown = {
            name.path: file
            for file, name in self.matcher.unclaimed.items()
            if name.claim >= Claim.WEAK and file.modified > self.memory.horizon
        }
        # While a file is being compressed or expanded, its text is there twice.
        by_path = {name.path: file for file, name in self.names.items()}
        for packed, name in self.names.items():
            plain = by_path.get(name.base)
            if not plain or plain is packed or not unknown.keys() & {name.path, name.base}:
                continue
            if packed.head and (plain.empty or plain.fault):  # it is being shredded
                unknown.pop(name.base, None)
            elif plain.head.startswith(packed.head) or packed.head.startswith(plain.head):
                if name.path not in unknown or (name.base in unknown and _came_from(plain, packed)):
                    self.passed.append(unknown.pop(name.base))
                else:
                    del unknown[name.path]
        return [unknown[file.name.path] for file in in_order(map(self.sighting, unknown.values()))]

    def set_aside(self, files: Iterable[LogFile]) -> None:
        """Take `files` out of the `unknown` ones."""
        taken = set(files)
        self.unknown = [file for file in self.unknown if file not in taken]

    def pass_over(self, files: list[LogFile]) -> None:
        """Note that these of the `unknown` files are not news."""
        self.passed += files
        self.set_aside(files)

    def listed(self, entry: Entry) -> LogFile | None:
        """What stands for `entry` in the listing, if it has been found."""
        match = self.matcher.found.get(entry)
        return match.listed if match else None

    def is_fresh(self, file: LogFile) -> bool:
        """Whether whatever changed `file` last may not have finished."""
        return self.patient and file.changed_within(GRACE)

    def is_in_new_place(self, file: LogFile) -> bool:
        """Whether the last survey is known not to have looked where `file` is."""
        globs = self.folders.globs
        if self.memory.globs != globs:
            return self.memory.globs is not None
        known = {*self.folders.homes, dirname(self.memory.found_at)}
        return not globs and dirname(file.path) not in known

    def sighting(self, file: LogFile) -> Sighting:
        """What `file` shows by itself."""
        name = self.names[file]
        is_stump = name.base != name.path and not file.listed.st_size
        fault = f"{file.path}: it is empty" if is_stump else file.fault
        return Sighting(
            name, file.modified, file.compressed, file.empty, self.is_fresh(file), fault
        )

    def plausible(self) -> list[LogFile]:
        """The unknown files, but for those that are more likely a neighbour's."""
        names = [self.names[file] for file in self.unknown]
        series = {name.series for name in names if may_be_rotated(name)}
        series.update([self.before.series] if self.before else [])
        return [file for file in self.unknown if self.names[file].series in series]

    def usualness(self, name: Name) -> int:
        """How sure it is that the log's rotator chose `name`: 0 to 2."""
        last = self.listed(self.last)
        known = self.names[last] if last and (self.renamed or not self.before) else self.before
        if known and known.series == name.series:
            return 2
        return int(name.serial is not None and (name.claim is Claim.SURE or name.serial <= 1))

    def previous(self) -> list[LogFile]:
        """The latest files that are known to have come before the live one."""
        files = []
        for entry in (*self.earlier[-2:], self.last):
            if (file := self.listed(entry)) and not file.fault:
                was_read = entry.mark.state in ("open", "closed")
                if was_read or not (self.live and begins(file, self.live)):
                    files.append(file)
        return files

    def own_lines(self, file: LogFile, end: int) -> int:
        """How many lines before `end` in `file` recur neither in it nor in other files."""
        others = (*self.previous(), self.live)
        return own_lines(file, end, [other for other in others if other and other is not file])

    def changed_strangers(self) -> list[LogFile]:
        """The files that are new or changed, and that their names do not let us read."""
        rotated = {name.base for name in self.names.values() if name.claim >= Claim.WEAK}
        files = [
            file
            for file, name in self.matcher.unclaimed.items()
            if name.claim < Claim.WEAK and file.status.st_ctime_ns >= self.memory.since
            # A checksum, or a draft of the compressed form, of a file that is accounted for.
            if splitext(name.base)[0] not in rotated
        ]
        return sorted(files, key=lambda file: (file.modified, self.names[file].numbers))

    def strangers(self) -> list[LogFile]:
        """Those of the `changed_strangers` that are new, oldest first."""
        known = set(self.memory.strangers)
        return [file for file in self.changed_strangers() if self.folders.key_of(file) not in known]

    def described(self) -> dict[LogFile, Sighting]:
        """The unknown files, each with any other that it may be a copy of."""
        described, plausible = {}, self.plausible()
        # A neighbour's file is no original of ours, so the plausible ones have the last word.
        for files in (self.unknown, plausible) if plausible != self.unknown else [plausible]:
            for index, file in enumerate(files):
                older, newer = files[max(0, index - _REACH) : index], files[index + 1 :][:_REACH]
                described[file] = self._compared(file, older, newer)
        return described

    def described_strangers(self, strangers: list[LogFile]) -> dict[LogFile, Sighting]:
        """Those of the `strangers` that are no copies, each with whether it looks like ours."""
        # A stem that several files have, one of them with no stamp, is another log's.
        ours = {self.names[file].path for file in self.previous()}
        others = [name.path for name in self.names.values() if name.claim is Claim.NONE]
        stems = Counter(map(stem_of, others))
        logs = {stem_of(path) for path in others if not re.search("[0-9]", basename(path))}
        logs -= set(map(stem_of, ours))
        heads = [self.last.mark.head, self.live.read(0, HEAD) if self.live else b""]
        heads += [file.head for file in (*self.previous(), *self.plausible()[-1:])]
        kinds = {_kind_of(head) for head in heads if head}
        familiar = {p for p, _ in self.memory.strangers if not self.folders.may_be_overwritten(p)}
        # Globs that match something say all that there is to say.
        told = self.folders.globs and any(n.claim is Claim.SURE for n in self.names.values())
        described = {}
        for file in strangers:
            namesake = self.folders.is_namesake(file.path) and file.path not in familiar
            foreign = (stem := stem_of(file.path)) in logs and stems[stem] > 1 and not namesake
            seen, live = self._compared(file, self.unknown[-32:], []), self.live
            if live and begins(file, live):
                seen = seen._replace(own_lines=self.own_lines(live, file.measure()))
            # One line in common shows a copy only under a name such as `app.log.bak`.
            is_named_so = (
                self.folders.resembles(file.path) and dirname(file.path) in self.folders.homes
            )
            if seen.own_lines < (1 if is_named_so else 2):
                alike = bool(file.fault) or not kinds or _kind_of(file.head) in kinds
                described[file] = seen._replace(
                    alike=alike and not (foreign or told), namesake=namesake
                )
        return described

    def _compared(self, file: LogFile, older: list[LogFile], newer: list[LogFile]) -> Sighting:
        seen = self.sighting(file)
        if file.fault or file.empty:
            return seen
        mine, entries = self.usualness(seen.name), {}
        for entry in (*self.earlier, self.last):
            entries[self.listed(entry)] = entry.mark.state
        for other in filter(None, (*reversed(entries), *older, *newer)):
            if other.fault or not (other.head.startswith(file.head) and begins(file, other)):
                continue
            size, theirs = file.measure(), self.usualness(self.names[other])
            if entries.get(other) == "passed" and mine >= theirs:
                continue  # that one may itself be a backup
            # Of two that are equal, the copy is the one with the less usual name. Failing that,
            # a backup comes before the rotation, and a repeat comes after what it repeats.
            across = self.names[other].series != seen.name.series
            is_first = mine > theirs or (mine == theirs and (other in newer) != across)
            if across and mine == theirs and file.compressed != other.compressed:
                is_first = file.compressed  # the rotator's work, whose time may be kept or new
            is_first &= seen.name.claim >= Claim.WEAK
            if other not in entries and is_first and not other.read(size, 1):
                continue
            lines = self.own_lines(other, size)
            if mine > theirs and lines <= (other not in entries):
                continue
            if across or not seen.original:
                seen = seen._replace(original=self.names[other], own_lines=lines)
            if (across and lines) or mine == theirs == 2:
                break
        return seen


def _came_from(plain: LogFile, packed: LogFile) -> bool:
    """Whether `plain` was expanded from `packed`, or at any rate `packed` is complete."""
    is_later = plain.modified >= packed.modified
    return is_later and packed.measure() >= plain.size and not packed.damage


def _kind_of(head: bytes) -> bytes:
    """What the first character of a text is: any digit, any letter, or a certain mark."""
    first = head.lstrip(b"\0 \t\r\n")[:1]
    return b"0" if first.isdigit() else b"a" if first.isalpha() else first
