"""Lists folders and matches globs. However many logs share a folder, it is listed once."""

import bisect
import fnmatch
import glob
import operator
import os
import re
import stat
import time
from collections.abc import Callable, Iterator, Sequence

from .logfile import Stamp, stamp_of

#: A folder's time of change may hide a second change for this long; on some file systems, which
#: keep only whole seconds, for much longer.
_TICK_NS, _COARSE_TICK_NS = 30 * 10**6, 2 * 10**9
#: Listing a large folder that keeps changing takes at most this share of the time, when idle.
_LISTING_SHARE = 0.005
_WILDCARD = re.compile(r"[*?[]")


class Listing:
    """What a folder held at one moment. The same object stands for as long as that stays so."""

    def __init__(self, inodes: dict[str, int], subfolders: list[str]) -> None:
        self.inodes, self.subfolders = inodes, subfolders
        self._names = sorted(inodes)
        self._matching: dict[str, list[str]] = {}

    def beginning(self, text: str) -> list[str]:
        """The names that begin with `text`."""
        low = bisect.bisect_left(self._names, text)
        return self._names[low : bisect.bisect_left(self._names, text + "\U0010ffff", low)]

    def matching(self, pattern: str) -> list[str]:
        """The names that one part of a glob matches. As in a shell, `*` skips hidden ones."""
        if pattern not in self._matching:
            ignores_case = os.path.normcase("A") != "A"
            names = self.beginning("" if ignores_case else _WILDCARD.split(pattern)[0])
            shown = (name for name in names if name[0] != "." or pattern[0] == ".")
            self._matching[pattern] = fnmatch.filter(shown, pattern)
        return self._matching[pattern]


class _Folder:
    def __init__(self, path: str) -> None:
        self._path = path
        self.listing = Listing({}, [])
        self.next_listing = 0.0
        self._stamp: Stamp = None

    def refresh(self) -> Listing:
        try:
            status = os.stat(self._path)
            if not stat.S_ISDIR(status.st_mode):
                raise NotADirectoryError
            if stamp_of(status) != self._stamp:
                changed = max(status.st_mtime_ns, status.st_ctime_ns)
                tick = _TICK_NS if changed % 10**9 else _COARSE_TICK_NS
                is_settled = abs(time.time_ns() - changed) > tick
                self._list()
                self._stamp = stamp_of(status) if is_settled else None
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            self._stamp = None
            self._keep({}, [])
        return self.listing

    def _list(self) -> None:
        started = time.thread_time()
        with os.scandir(self._path) as found:
            entries = [*found]
        subfolders = [entry.name for entry in entries if entry.is_dir(follow_symlinks=False)]
        self._keep({entry.name: _inode(entry) for entry in entries}, sorted(subfolders))
        self.next_listing = time.monotonic() + (time.thread_time() - started) / _LISTING_SHARE

    def _keep(self, inodes: dict[str, int], subfolders: list[str]) -> None:
        if inodes != self.listing.inodes:
            self.listing = Listing(inodes, subfolders)


def _inode(entry: os.DirEntry[str]) -> int:
    try:
        return entry.inode()
    except OSError:  # Windows has to ask the file, which may have gone
        return 0


class Folders:
    """The listings that are in use."""

    def __init__(self) -> None:
        self._swept: dict[str, _Folder] = {}
        self._older: dict[str, _Folder] = {}
        self._thorough = False

    def begin_sweep(self, thorough: bool) -> None:
        """Have `recent` look at each folder once more, and forget those that nobody asks for."""
        self._swept, self._older, self._thorough = {}, self._swept, thorough

    def now(self, path: str) -> Listing:
        """What the folder at `path` holds now; nothing, if it is missing or may not be read."""
        folder = self._swept.get(path) or self._older.get(path) or _Folder(path)
        self._swept[path] = folder
        return folder.refresh()

    def recent(self, path: str) -> Listing:
        """What it held a moment ago. For a large folder, that may be a few seconds."""
        if folder := self._swept.get(path):
            return folder.listing
        folder = self._older.get(path)
        if folder is None or self._thorough or time.monotonic() >= folder.next_listing:
            return self.now(path)
        self._swept[path] = folder
        return folder.listing


class Consulted:
    """Remembers which listings an answer was made from, to tell cheaply that it still holds."""

    def __init__(self, listing_of: Callable[[str], Listing]) -> None:
        self._listing_of = listing_of
        self._listings: dict[str, Listing] = {}

    def __call__(self, folder: str) -> Listing:
        """The listing of `folder`, which is the same each time."""
        if folder not in self._listings:
            self._listings[folder] = self._listing_of(folder)
        return self._listings[folder]

    def agrees_with(self, listing_of: Callable[[str], Listing]) -> bool:
        """Whether none of the listings has changed."""
        return all(map(operator.is_, map(listing_of, self._listings), self._listings.values()))


class Glob:
    """A `pattern` for paths, which is taken from the folder `home` unless it is absolute."""

    def __init__(self, pattern: str, home: str) -> None:
        #: The folder that it begins with, as it was spelled.
        self.spelled, last = os.path.split(pattern)
        self._parts = [last]
        while glob.escape(self.spelled) != self.spelled:
            self.spelled, part = os.path.split(self.spelled)
            self._parts.insert(0, part)
        if last == "**":
            self._parts.append("*")
        self.root = os.path.abspath(os.path.join(home, self.spelled))

    def paths(self, listing_of: Callable[[str], Listing]) -> Iterator[str]:
        """The absolute paths that it matches."""
        return _matches(self.root, self._parts, listing_of)

    def matches(self, path: str) -> bool:
        """Whether it would match the absolute `path`, if that were there."""
        parts = path.removeprefix(os.path.join(self.root, "")).split(os.sep)
        return path.startswith(os.path.join(self.root, "")) and _fit(parts, self._parts)


def _matches(
    folder: str, parts: Sequence[str], listing_of: Callable[[str], Listing]
) -> Iterator[str]:
    listing, front = listing_of(folder), folder if folder.endswith(os.sep) else folder + os.sep
    if parts[0] == "**":
        yield from _matches(folder, parts[1:], listing_of)
        for name in listing.subfolders:
            if name[0] != ".":
                yield from _matches(front + name, parts, listing_of)
    elif parts[1:]:
        for name in listing.matching(parts[0]):
            yield from _matches(front + name, parts[1:], listing_of)
    elif parts[0]:
        yield from (front + name for name in listing.matching(parts[0]))


def _fit(names: Sequence[str], parts: Sequence[str]) -> bool:
    if not (names and parts):
        return not (names or parts)
    if parts[0] == "**":
        return any(_fit(names[skipped:], parts[1:]) for skipped in range(len(names)))
    return fnmatch.fnmatch(names[0], parts[0]) and _fit(names[1:], parts[1:])
