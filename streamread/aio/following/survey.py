"""Works out which file each bookmark belongs to now, and which files are new."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...core import Position
from .bookmarks import Bookmark
from .listing import Lister, Listing
from .logfile import LogFile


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
        readable = self.mark.state != "packed"
        return readable and self.file is not None and self.file.size > self.mark.offset


class Copy:
    """A rotated `file` that may be the start of the live one: copied, and not yet cut."""

    def __init__(self, file: LogFile) -> None:
        self.file = file
        self._end: Bookmark | None = None

    def begins(self, live: LogFile) -> bool:
        """Whether `live` still begins with all of its text."""
        if self._end is None or not self.file.compressed:  # a plain one may be growing
            head = self.file.read(0, 64)
            if head != live.read(0, len(head)):
                return False
            self._end = Bookmark.at(self.file, Position(0, 0, self.file.measure()))
        return self._end.fits(live)


class Survey:
    """One matching of `entries` with a `listing`. It changes no entry.

    `live_inode` is what the log's path named at the survey before.
    """

    def __init__(
        self, entries: list[Entry], lister: Lister, listing: Listing, live_inode: int | None
    ) -> None:
        self._listing = listing
        #: The files that belong to no entry, oldest first.
        self.unknown = listing.files
        self.copies: list[Copy] = []
        #: For each entry, its new `file` and `listed`.
        self.found: dict[Entry, tuple[LogFile | None, LogFile | None]] = {}
        live = listing.live
        for entry in entries:
            self._match_by_inode(entry, was_live=entry.mark.inode == live_inode)
        if live and live_inode in (None, live.inode):
            newest = listing.rotated[-1:]
            rotated = (file for file in self.unknown if file is not live)
            copies = (Copy(file) for file in rotated if file in newest or file.read(0, 1))
            self.copies = [copy for copy in copies if copy.begins(live)]
            for copy in self.copies:
                self.unknown.remove(copy.file)
        # The longest first, since a short text, such as a header, may begin other files too.
        for entry in sorted(entries, key=lambda entry: -entry.mark.offset):
            if entry not in self.found:
                self._match_by_content(entry, lister, was_live=entry.mark.inode == live_inode)

    def _take(self, test: Callable[[LogFile], bool], files: Iterable[LogFile]) -> LogFile | None:
        file = next(filter(test, files), None)
        if file in self.unknown:
            self.unknown.remove(file)
        return file

    def _match_by_inode(self, entry: Entry, was_live: bool) -> None:
        mark, old = entry.mark, entry.file

        def is_same(file: LogFile) -> bool:
            # A live file that was cut may fit again, if only a header had been read.
            if file.inode != mark.inode or (was_live and file is self._listing.live):
                return False
            if old and old.is_same(file) and (old.compressed or not old.held):
                return True
            return mark.fits(file)

        if file := self._take(is_same, self.unknown):
            self.found[entry] = file, file

    def _match_by_content(self, entry: Entry, lister: Lister, was_live: bool) -> None:
        mark, old, live = entry.mark, entry.file, self._listing.live
        # A file that has been moved away or deleted may still be written to.
        gone = old and old.held and not any(map(old.is_same, self._listing.files))
        kept = old if old and gone and (old.compressed or mark.fits(old)) else None
        if kept and kept.status.st_nlink:
            self.found[entry] = kept, None
            return
        rotated = [file for file in self.unknown if file is not live]
        may_be_live = was_live and not kept
        listed = self._take(mark.fits, self.unknown if may_be_live else rotated)
        file = kept or listed
        if mark.state == "open" and listed is None:
            if file is None:
                known = {file.inode for file in self._listing.files}
                strays = (s for s in lister.strays(mark.path, mark.inode) if s.inode not in known)
                file = self._take(mark.fits, strays)
            if file is kept:
                listed = self._take(mark.outruns, rotated)
        self.found[entry] = file, listed
