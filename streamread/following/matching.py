"""Works out which file each bookmark belongs to now."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os.path import basename
from typing import NamedTuple

from .bookmarks import Bookmark, own_lines
from .logfile import HEAD, LogFile
from .names import Claim, Name


@dataclass(eq=False)
class Entry:
    """A file that has been begun, or that is not to be read."""

    mark: Bookmark
    #: Where the text after the bookmark is, if anywhere.
    file: LogFile | None = None
    #: What stands for it in the listing: `file`, or a copy that may be shorter.
    listed: LogFile | None = None
    #: Whether the text before the bookmark ended inside a record.
    torn: bool = False

    @property
    def has_more(self) -> bool:
        """Whether there may be text after the bookmark."""
        readable = self.mark.state in ("open", "closed")
        return readable and self.file is not None and self.file.size > self.mark.offset

    @property
    def loss(self) -> str:
        """Why there is text that cannot be had, given that all the rest has been read."""
        if self.file and self.file.damage:
            return f"the rest of its records cannot be read: {self.file.damage}"
        unread = self.mark.size - self.mark.offset
        return f"{unread} bytes that had not been read are gone" if unread > 0 else ""


class Match(NamedTuple):
    """An entry's new `file` and `listed`."""

    file: LogFile | None
    listed: LogFile | None
    #: Whether another file with the same records would have done as well.
    guessed: bool = False


def fits(mark: Bookmark, file: LogFile) -> bool:
    """Whether `file` can be read, and holds the text that `mark` was made in."""
    try:
        return mark.fits(file) and not (mark.blank and file.is_garbled(file.read(0, HEAD)))
    except PermissionError:
        return False


def is_file_of(entry: Entry, file: LogFile) -> bool:
    """Whether `file` has the numbers of the entry's file, whatever its text is now."""
    mark, old = entry.mark, entry.file
    if old and old.held:
        return old.is_same(file)
    return has_numbers_of(mark, file)


def has_numbers_of(mark: Bookmark, file: LogFile) -> bool:
    """Whether `file` has the inode of the bookmark's file, and has not merely inherited it."""
    if file.inode != mark.inode:
        return False
    return not (mark.generation and file.generation) or file.generation == mark.generation


def _is_certain(entry: Entry, file: LogFile) -> bool:
    """Whether the numbers of `file` would show if it had only inherited the entry's inode."""
    return bool((entry.file and entry.file.held) or (entry.mark.generation and file.generation))


def still_open(entry: Entry) -> LogFile | None:
    """The entry's file, if it is held and has its text. It may have been moved or deleted."""
    old = entry.file
    return old if old and old.held and (old.compressed or fits(entry.mark, old)) else None


def end_of(mark: Bookmark) -> int:
    """How much of its file's text `mark` knows that file by."""
    return max(mark.offset, mark.start + len(mark.head))


class Matcher:
    """Finds entries among the `files`, giving none to two of them.

    The `live` file and the `latest` head show which lines of the log recur.
    """

    def __init__(
        self,
        files: dict[LogFile, Name],
        live: LogFile | None,
        latest: Bookmark,
        name_of: Callable[[str], Name],
    ) -> None:
        self._live, self._latest, self._name_of = live, latest, name_of
        self._by_inode = {file.inode: file for file in files}
        self._names, self.unclaimed = files, dict(files)
        self.found: dict[Entry, Match] = {}

    def claim(self, entry: Entry, match: Match) -> None:
        """Note where `entry` is."""
        self.found[entry] = match
        if match.listed:
            self.unclaimed.pop(match.listed, None)

    def own_lines(self, mark: Bookmark, file: LogFile) -> int:
        """How many lines show that `file`, which fits `mark`, is not a later one."""
        end = file.measure() if mark.state == "packed" else end_of(mark)
        latest = b"" if mark is self._latest else self._latest.head
        lines = own_lines(file, end, filter(None, [self._live]), latest)
        return lines if lines > 1 or latest or (self._live and self._live.size) else 0

    def heir(self, entry: Entry) -> LogFile | None:
        """The file that has the entry's inode, if it may have inherited that from the entry's."""
        file = self._by_inode.get(entry.mark.inode)
        doubtful = file and file.modified != entry.mark.modified and not _is_certain(entry, file)
        return file if doubtful else None

    def by_inode(self, entry: Entry) -> bool:
        """Find the very file that `entry` was in."""
        mark, file = entry.mark, self._by_inode.get(entry.mark.inode)
        if file is None or file not in self.unclaimed:
            return False
        if mark.state == "open" and file.modified == mark.modified and file.compressed:
            # Its plain form is deleted, and may have been written to since.
            kept, whole = still_open(entry), fits(mark, file)
            if whole and mark.blank and file.read(mark.offset, 1):
                return False  # an empty file would have a later time once it had text
            if has_numbers_of(mark, file) and not file.fault and (whole or mark.outruns(file)):
                self.claim(entry, Match(kept or (file if whole else None), file))
        elif self._is_same(entry, file):
            guessed = self.heir(entry) is file and not self.own_lines(mark, file)
            self.claim(entry, Match(file, file, guessed))
        return entry in self.found

    def _is_same(self, entry: Entry, file: LogFile) -> bool:
        mark = entry.mark
        untouched, grown = file.modified == mark.modified, file.status.st_size > mark.offset
        if untouched and file.status.st_size == mark.offset >= mark.size:
            # No later file can have so old a time. To open it would be to race with a rotation.
            return mark.modified < self._latest.modified or is_file_of(entry, file)
        if not is_file_of(entry, file):
            return False
        if not fits(mark, file):
            return False
        # An inode is soon given to another file, and a file may be overwritten by a later copy.
        certain = _is_certain(entry, file)
        if mark.blank:
            return certain
        if untouched or (certain and (grown or mark is self._latest)):
            return True
        return mark is self._latest or self.own_lines(mark, file) > 0

    def by_content(self, entry: Entry, oldest_first: Iterable[LogFile]) -> None:
        """Find the text of a file that was done with, in one that is compressed or copied."""
        mark, kept = entry.mark, still_open(entry)
        if kept and kept.status.st_nlink:
            return self.claim(entry, Match(kept, None))
        guess, was = None, self._name_of(mark.path)
        for file in oldest_first:
            if file not in self.unclaimed or self.unclaimed[file].claim < Claim.WEAK:
                continue
            same_series = self.unclaimed[file].series == was.series
            if mark.blank:  # which any file would fit
                is_empty_too = same_series and file.compressed and file.empty
                if is_empty_too and self._may_be_renamed(was, file):
                    guessed = not has_time_of(mark, file)
                    return self.claim(entry, Match(kept or file, file, guessed))
                continue
            # Writes to a deleted file come after its compression.
            if file.fault or not (fits(mark, file) or (kept and mark.outruns(file))):
                continue
            # A file that was passed over may be a backup, whose original is still to be read.
            if mark.state == "passed" and not (same_series and file.measure() == mark.offset):
                continue
            changed_form = file.compressed and was.base == was.path and mark.state != "packed"
            same_name = basename(file.path) == basename(mark.path)
            if self.own_lines(mark, file) or (
                (changed_form or same_name) and has_time_of(mark, file)
            ):
                return self.claim(entry, Match(kept or file, file))
            may_have_grown = mark.state == "open" and not self._is_only_holder(file)
            if changed_form and (may_have_grown or file.measure() == mark.offset):
                guess = guess or (file if self._may_be_renamed(was, file) else None)
        return self.claim(entry, Match(kept or guess, guess, guessed=guess is not None))

    def _is_only_holder(self, file: LogFile) -> bool:
        """Whether the latest bookmark's text is in `file`, and in no other that is as new."""
        mark = self._latest
        if mark.blank or not fits(mark, file):
            return False
        others = (self._live, *(f for f in self._names if f.modified >= mark.modified))
        return not any(other and other is not file and fits(mark, other) for other in others)

    def _may_be_renamed(self, was: Name, file: LogFile) -> bool:
        """Whether a rotator may have turned the name that a file had into that of `file`."""
        name = self._names[file]
        if name.series != was.series or name.numbers == was.numbers:
            return True
        if was.serial is None or name.serial is None or name.serial < was.serial:
            return False
        # A number is raised only to make room for a newer file.
        taken = {other.serial for other in self._names.values() if other.series == name.series}
        return taken.issuperset(range(was.serial, name.serial))


def has_time_of(mark: Bookmark, file: LogFile) -> bool:
    """Whether `file` has kept the time of the bookmark's file. bzip2 keeps only the seconds."""
    return file.modified in (mark.modified, mark.modified - mark.modified % 10**9)
