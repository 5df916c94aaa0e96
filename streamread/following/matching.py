"""Works out which file each bookmark belongs to now."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os.path import basename
from typing import NamedTuple

from .bookmarks import Bookmark, own_lines
from .logfile import LogFile, is_noise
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
        return mark.fits(file) and not (mark.blank and is_noise(file.read(0, 1024)))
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
        self.unclaimed = dict(files)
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

    def by_inode(self, entry: Entry) -> bool:
        """Find the very file that `entry` was in."""
        mark, file = entry.mark, self._by_inode.get(entry.mark.inode)
        if file is None or file not in self.unclaimed:
            return False
        if mark.state == "open" and file.modified == mark.modified and file.compressed:
            # Its plain form is deleted, and may have been written to since.
            kept, whole = still_open(entry), fits(mark, file)
            if has_numbers_of(mark, file) and not file.fault and (whole or mark.outruns(file)):
                self.claim(entry, Match(kept or (file if whole else None), file))
        elif self._is_same(entry, file):
            self.claim(entry, Match(file, file))
        return entry in self.found

    def _is_same(self, entry: Entry, file: LogFile) -> bool:
        mark, held = entry.mark, bool(entry.file and entry.file.held)
        untouched, grown = file.modified == mark.modified, file.status.st_size > mark.offset
        if untouched and file.status.st_size == mark.offset:
            return is_file_of(entry, file)
        if not is_file_of(entry, file):
            return False
        if not fits(mark, file):
            return False
        # An inode is soon given to another file, and a file may be overwritten by a later copy.
        certain = held or bool(mark.generation and file.generation)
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
                if same_series and file.compressed and file.empty:
                    return self.claim(entry, Match(kept or file, file))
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
            if changed_form and (mark.state == "open" or file.measure() == mark.offset):
                guess = guess or file
        return self.claim(entry, Match(kept or guess, guess, guessed=guess is not None))


def has_time_of(mark: Bookmark, file: LogFile) -> bool:
    """Whether `file` has kept the time of the bookmark's file. bzip2 keeps only the seconds."""
    return file.modified in (mark.modified, mark.modified - mark.modified % 10**9)
