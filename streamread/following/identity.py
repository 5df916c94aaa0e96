"""Says which file each bookmark belongs to, and how sure that is. There is no I/O.

An inode is soon given to another file, and a compressed file has a new one. So a file is known by
its text, unless that text *recurs* in the log, as a heartbeat or a header does. Then only its
numbers, or the way in which its name has moved, can tell it from the files that came after.
"""

from collections import Counter
from os.path import basename

from .bookmarks import Progress, is_monotonous, lines_of
from .facts import Look, Sight
from .names import Claim, Name, says_compressed

#: One line of this length tells a file from others, as two shorter ones do.
_LONG_LINE = 256


def is_alike(head: bytes, other: bytes) -> bool:
    """Whether two files begin as those of one log would, unlike a file of process ids."""
    first, second = head[:1], other[:1]
    return not second or first == second or (first.isalpha() and second.isalpha())


class Identity:
    """Finds the bookmarks of `progress` among the files of a `look`."""

    def __init__(self, progress: Progress, look: Look) -> None:
        self._bookmarks, self._look = progress.bookmarks, look
        self._last = len(progress.bookmarks) - 1
        # In how many files of each series each line comes first. The live file belongs to all.
        files = [*filter(None, (look.live, *look.files))]
        firsts = {
            (None if file is look.live else file.name.series, line, file.name.base)
            for file in files
            for line in lines_of(file.head)[:1]
        }
        self._firsts = Counter((series, line) for series, line, _ in firsts)
        self._fitting_last = [
            f for f in files if self._last in f.fits and f.name.claim != Claim.WEAK
        ]
        self._varies = any(self.is_telling(file.head) for file in files)

    def is_telling(self, head: bytes) -> bool:
        """Whether a file with this `head` is known by it, whatever other files there are."""
        lines = lines_of(head)
        return len(set(lines)) > 1 or (len(lines) == 1 and len(head) >= _LONG_LINE)

    def recurs(self, file: Sight) -> bool:
        """Whether all the text of `file` is one line, which is in the log more than once."""
        if not file.head.strip() or self.is_telling(file.head):
            return False
        if self._varies and not is_monotonous(file.head) and self._look.found_at is None:
            return False
        found_at, line = self._look.found_at, lines_of(file.head)[0]
        count = self._firsts[found_at.series if found_at else file.name.series, line]
        return is_monotonous(file.head) or count + self._firsts[None, line] > 1

    def is_distinct(self, file: Sight) -> bool:
        """Whether `file` is known by its text. With no claim, it must be unlike all others."""
        if file.name.claim >= Claim.WEAK or self.is_telling(file.head):
            return bool(file.head) and not self.recurs(file)
        lines = lines_of(file.head)
        return len(lines) == 1 and sum(n for (_, at), n in self._firsts.items() if at in lines) == 1

    def has_numbers(self, index: int, file: Sight) -> bool:
        """Whether `file` has the inode of that bookmark's file, and may not have inherited it."""
        bookmark = self._bookmarks[index]
        generations = {bookmark.generation, file.generation} - {0}
        return file.held_as == index or (file.inode == bookmark.inode and len(generations) < 2)

    def is_sure(self, index: int, file: Sight) -> bool:
        """Whether `file` is that bookmark's very file, whatever its text is now."""
        has_generations = self._bookmarks[index].generation and file.generation
        return file.held_as == index or bool(has_generations and self.has_numbers(index, file))

    def find(self, files: list[Sight]) -> dict[int, Sight]:
        """The bookmarks' files. The file in hand is found only if it is the very same file."""
        by_inode = {file.inode: file for file in files}
        found = {file.held_as: file for file in files if file.held_as in file.fits}
        sure = {index: file for index, file in found.items() if index is not None}
        for index, bookmark in reversed([*enumerate(self._bookmarks)]):
            file = by_inode.get(bookmark.inode)
            if file and index not in sure and self._is_same(index, file):
                sure[index] = by_inode.pop(bookmark.inode)
        taken = set(sure.values())
        left = sorted((file for file in files if file not in taken), key=self._age)
        everywhere = {file.inode: file for file in self._look.files}
        for index, bookmark in enumerate(self._bookmarks[:-1]):
            # A file that is still there, though it has been set aside, has become no other.
            aside = everywhere.get(bookmark.inode)
            if index not in sure and not (
                aside and bookmark.state == "passed" and self._is_same(index, aside)
            ):
                series = self._look.former[index].series
                likeliest = sorted(left, key=lambda file: file.name.series != series)
                if file := next((f for f in likeliest if self._has_become(index, f)), None):
                    sure[index] = file
                    left.remove(file)
        return sure

    @staticmethod
    def _age(file: Sight) -> tuple[int, int]:
        return file.modified, -(file.name.serial or 0)

    def _is_same(self, index: int, file: Sight) -> bool:
        bookmark = self._bookmarks[index]
        if not self.has_numbers(index, file):
            return False
        is_untouched = file.modified == bookmark.modified
        if bookmark.state == "passed" and file.name.claim < Claim.SURE:
            # A neighbour's log stays one, whatever is written to it.
            found_at = self._look.found_at
            is_usual = found_at and found_at.series == file.name.series
            if file.name.path == bookmark.path and file.name.claim >= Claim.WEAK and not is_usual:
                return True
        if bookmark.blank:
            is_open = bookmark.state == "open"
            return (is_open and self.is_sure(index, file)) or (file.empty and is_untouched)
        if is_untouched or self.is_sure(index, file):
            return index in file.fits
        # It may have inherited the inode, so its text must show that it is no other file.
        return index in file.fits and not file.within and self.is_distinct(file)

    def _has_become(self, index: int, file: Sight) -> bool:
        """Whether `file` is a compressed or copied form of an earlier bookmark's file."""
        bookmark, was = self._bookmarks[index], self._look.former[index]
        is_short = index in file.short_of and file.compressed and bookmark.state == "open"
        if not (index in file.fits or is_short) or (bookmark.blank and not file.empty):
            return False
        is_needed = self._fitting_last == [file] or self.is_telling(self._bookmarks[-1].head)
        if self._last in file.fits and is_needed and not self._bookmarks[-1].blank:
            return False  # it has the text of the file in hand
        if bookmark.state == "passed" and file.name.series != was.series:
            # It may be a backup, and `file` its original. Or the whole folder has been moved.
            return basename(file.name.base) == basename(was.base)
        if self._is_unique(file):
            return True
        # An archive is not made again, so it keeps its time wherever it goes.
        is_remade = says_compressed(was.path) and file.modified != bookmark.modified
        may_be_packed = file.compressed and bookmark.state != "packed" and not is_remade
        return may_be_packed and self._may_move(was, file.name)

    def _is_unique(self, file: Sight) -> bool:
        """Whether no later file can have the text of `file`, by all that the log shows."""
        has_others = len({line for _, line in self._firsts}) > 1
        return self.is_telling(file.head) or bool(
            file.head and has_others and not self.recurs(file)
        )

    def _may_move(self, was: Name, name: Name) -> bool:
        """Whether a rotator may have turned the name that a file had into this one."""
        if name.series != was.series or was.serial is None or name.serial is None:
            return name.base == was.base
        # A number is raised only to make room for a newer file.
        taken = {f.name.serial for f in self._look.files if f.name.series == name.series}
        return name.serial >= was.serial and taken.issuperset(range(was.serial, name.serial))

    def is_known_archive(self, file: Sight) -> bool:
        """Whether `file` is compressed, and was so at the last look."""
        return file.compressed and any(self._is_same(index, file) for index in file.fits)

    def is_expanded(self, file: Sight, archive: Sight) -> bool:
        """Whether `file` was expanded from `archive`, which has been rotated since."""
        had_name = any(self._look.former[index].base == file.name.base for index in archive.fits)
        is_newest = file.name.serial in (0, 1)
        return had_name and not (is_newest or file.compressed) and self.is_known_archive(archive)

    def is_packed_blank(self, file: Sight) -> bool:
        """Whether `file` is the file in hand, which was empty, and has been compressed."""
        return file.empty and file.compressed and file.modified == self._bookmarks[-1].modified

    def is_proven(self, index: int, file: Sight, usual: str | None) -> bool:
        """Whether `file`, which was found for a bookmark, can be no later file and no backup."""
        if self._is_same(index, file):
            return True
        was = self._look.former[index]
        has_own_name = was.serial is None and was.base == file.name.base
        return file.name.series == usual and (self._is_unique(file) or has_own_name)

    def has_lost_sight(self, found: dict[int, Sight], usual: str | None) -> bool:
        """Whether rotated files may have been deleted, and none of the older ones is surely left.

        Rotators delete the oldest files first. So an older file that is left vouches for the rest.
        """
        rotated = [i for i in range(self._last) if self._look.former[i].series == usual]
        if any(name.series == usual for name in self._look.forgotten):
            return False
        if any(self.is_proven(index, found[index], usual) for index in rotated if index in found):
            return False
        was_rotated = self._look.former[-1].series == usual
        return was_rotated or any(index not in found or found[index].head for index in rotated)
