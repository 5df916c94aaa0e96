"""Lists the files that may be part of a log, and notices cheaply when that list changes."""

import errno
import glob
import os
import re
import stat
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from .logfile import LogFile, Moved, stamp_of, status_of
from .names import Claim, Name, Namer

#: A folder's time of change may hide a second change for this long; on some file systems, which
#: keep only whole seconds, for much longer.
_TICK_NS, _COARSE_TICK_NS = 30 * 10**6, 2 * 10**9

#: For each name in a folder, its inode.
Contents = dict[str, int]


class Listing(NamedTuple):
    """The regular files near a log. The `live` one, which the path names, is not in `files`."""

    live: LogFile | None
    files: dict[LogFile, Name]


def _contents(folder: str) -> Contents:
    try:
        with os.scandir(folder) as entries:
            return {entry.name: entry.inode() for entry in entries}
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return {}


def _status(path: str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except OSError:  # such as a link that leads nowhere, or round in a loop
        return None


class Folders:
    """The folders that hold the files of the log at the absolute `path`.

    `globs` say which files are rotated ones, in place of a guess. No `ignored` path is listed.
    """

    def __init__(self, path: str, globs: Sequence[str] | None, ignored: Iterable[str]) -> None:
        self.path, self._globs = path, globs
        self.globs = tuple(globs or ())
        self._ignored = set(ignored)
        self._target = ""
        #: The folder of the log, and of its link's target, as of the last listing.
        self.homes: list[str] = []
        self._namer = Namer([path])
        # Where a rotated file was last found, and the other folders that files have gone to.
        self._found_at = ""
        self._beside: set[str] = set()
        # As of the last listing: the contents of each folder, and the files that the globs match.
        self._listed: dict[str, Contents] = {}
        self._matched: set[str] = set()
        # A folder's contents, with its stamp if that is old enough to show the next change.
        self._cache: dict[str, tuple[object, Contents]] = {}
        self._names: dict[str, Name] = {}
        self._files: dict[str, LogFile] = {}
        self._rules: object = None

    def look_beside(self, path: str) -> None:
        """List the folder of `path` too, since one of the log's files has gone there."""
        if os.path.isabs(path):
            self._beside.add(os.path.dirname(path))

    def settle(self, found_at: str) -> None:
        """Of the folders that files have gone to, list only that of `found_at` from now on."""
        self._found_at, self._beside = found_at, set()
        self.look_beside(found_at)

    def _contents(self, folder: str) -> Contents:
        status = _status(folder)
        if folder not in self._cache or self._cache[folder][0] != stamp_of(status):
            changed = status.st_ctime_ns if status else 0
            settled = time.time_ns() - changed > (_TICK_NS if changed % 10**9 else _COARSE_TICK_NS)
            self._cache[folder] = stamp_of(status) if settled else "unsettled", _contents(folder)
        return self._cache[folder][1]

    def _glob(self, pattern: str) -> list[str]:
        home = self.homes[0]
        found = glob.glob(pattern, root_dir=home, recursive=True)
        return [os.path.normpath(os.path.join(home, path)) for path in found]

    def _places(self) -> set[str]:
        places = {*self.homes, *self._beside}
        for pattern in self.globs:
            places.update(map(os.path.realpath, self._glob(os.path.dirname(pattern) or ".")))
        return places

    def _match(self) -> set[str]:
        paths = [path for pattern in self.globs for path in self._glob(pattern)]
        real = {folder: os.path.realpath(folder) for folder in set(map(os.path.dirname, paths))}
        return {f"{real[folder]}/{name}" for folder, name in map(os.path.split, paths)}

    def name(self, path: str) -> Name:
        """What `path` suggests, given where the log's rotated files are looked for."""
        if path not in self._names:
            folder, filename = os.path.split(path)
            claim = self._namer.claim(filename)
            if path in self._matched:
                claim = Claim.SURE
            elif self._globs is not None or not (
                folder in self._listed and self._is_own(folder, self._listed[folder])
            ):
                claim = Claim.FAINT if claim in (Claim.SURE, Claim.FAINT) else Claim.NONE
            self._names[path] = self._namer.name(path, claim)
        return self._names[path]

    def _is_own(self, folder: str, contents: Contents) -> bool:
        """Whether files in `folder` that are named after the log are not another log's."""
        return os.path.basename(self.path) not in contents or folder in self.homes

    def resembles(self, path: str) -> bool:
        """Whether the name of `path` begins as the log's does."""
        return self._namer.resembles(os.path.basename(path))

    def is_namesake(self, path: str) -> bool:
        """Whether `path` is beside the log, and is named after it with no stamp."""
        folder, filename = os.path.split(path)
        return folder in self.homes and self._namer.is_namesake(filename)

    def may_be_overwritten(self, path: str) -> bool:
        """Whether a rotator that keeps one copy may write each over the last at `path`."""
        return path == self._found_at or self._namer.says_old(os.path.basename(path))

    def key_of(self, stranger: LogFile) -> tuple[str, int]:
        """What a file that is no part of the log is known by."""
        by_time = self.may_be_overwritten(stranger.path)
        return stranger.path, stranger.modified if by_time else stranger.inode

    def live(self) -> LogFile | None:
        """The file that the log's path names now."""
        if (status := status_of(self.path)) is None:
            return None
        if not stat.S_ISREG(status.st_mode):
            code = errno.EISDIR if stat.S_ISDIR(status.st_mode) else errno.ESPIPE
            raise OSError(code, os.strerror(code), self.path)
        return LogFile(os.path.realpath(self.path), status, stored=True)

    def list(self, hold: Callable[[LogFile], LogFile]) -> Listing:
        """The files as they were at one moment, at which `hold` has opened the live one.

        A moment later, its inode might be that of a later file.
        """
        self._target = os.path.realpath(self.path)
        self.homes = [os.path.realpath(os.path.dirname(self.path)), os.path.dirname(self._target)]
        places = self._places()
        self._cache = {folder: self._cache[folder] for folder in places & self._cache.keys()}
        self._listed = {folder: self._contents(folder) for folder in sorted(places)}
        self._matched = self._match()
        live = hold(found) if (found := self.live()) else None
        if (rules := (self._target, places, self._matched)) != self._rules:
            own = os.path.join(self.homes[0], os.path.basename(self.path))
            self._namer = Namer([*dict.fromkeys([own, self._target])])
            self._rules, self._names = rules, {}
        paths = [
            os.path.join(folder, name) for folder, names in self._listed.items() for name in names
        ]
        statuses = {path: _status(path) for path in paths if path not in self._ignored}
        if self.changed() or (live and live.path != self._target):
            raise Moved
        self._names = {path: self._names[path] for path in statuses.keys() & self._names.keys()}
        self._files = {
            path: known
            if (known := self._files.get(path)) and stamp_of(known.listed) == stamp_of(status)
            else LogFile(path, status)
            for path, status in statuses.items()
            if status and stat.S_ISREG(status.st_mode)
            if not (live and os.path.samestat(status, live.listed))
        }
        gone = [path for path, status in statuses.items() if not (status or os.path.islink(path))]
        if any(self._matters(path) and os.access(os.path.dirname(path), os.X_OK) for path in gone):
            raise Moved
        # A link gives a file two names, of which the likelier one counts.
        files = sorted(self._files.values(), key=lambda file: self.name(file.path).claim)
        unique = {(file.listed.st_dev, file.inode): file for file in files}
        return Listing(live, {file: self.name(file.path) for file in unique.values()})

    def _matters(self, path: str) -> bool:
        """Whether a file that comes or goes at `path` may be a sign of a rotation."""
        if path in self._ignored:
            return False
        if self._namer.claim(os.path.basename(path)) or path in (self._target, *self._matched):
            return True
        series = self._namer.name(path, Claim.NONE).series
        return bool(self._found_at) and series == self.name(self._found_at).series

    def changed(self) -> bool:
        """Whether a file that matters has come, gone or been replaced since the last listing."""
        if self._globs and not self._places() <= self._listed.keys():
            return True
        for folder, before in self._listed.items():
            if (now := self._contents(folder)) is before:
                continue
            if now != before:
                names = {name for name, _ in now.items() ^ before.items()}
                paths = {os.path.join(folder, name) for name in names} - self._ignored
                if any(map(self._matters, paths)):
                    return True
                if paths and self._globs and self._match() != self._matched:
                    return True
            self._listed[folder] = now
        return False

    def nearby(self, since: int, *, siblings: bool = False, like: str = "") -> dict[LogFile, Name]:
        """Files named after the log in subfolders that have changed `since`, as with `olddir`.

        With `siblings`, those in the folders beside the log's own count too. So do those whose
        paths are `like` that of a rotated file.
        """
        homes = self.homes
        folders = {folder for home in homes for folder in _subfolders(home)}
        if siblings:
            folders.update(other for home in homes for other in _subfolders(os.path.dirname(home)))
        paths = [
            os.path.join(folder, filename)
            for folder in self._changed_since(since, folders)
            if self._is_own(folder, contents := _contents(folder))
            for filename in contents
            if self._namer.claim(filename) >= Claim.WEAK
        ]
        # A rotator may make a new folder each day, or point the link into one.
        for known in {self._target, self._found_at, like}:
            if os.path.dirname(known) not in ("", homes[0]):
                paths += self._in_like_folders(known, since)
        return {
            LogFile(path, status): self._namer.name(path, Claim.FAINT)
            for path in paths
            if (status := _status(path)) and stat.S_ISREG(status.st_mode)
        }

    def _in_like_folders(self, path: str, since: int) -> Iterator[str]:
        """The paths in other folders that differ from `path` only in their numbers."""
        shared = os.path.commonpath([own := os.path.dirname(path), self.homes[0]])
        parts = os.path.relpath(own, shared).split("/")
        pattern = "/".join("*" if re.search("[0-9]", part) else glob.escape(part) for part in parts)
        found = glob.glob(pattern, root_dir=shared)
        folders = {os.path.normpath(os.path.join(shared, folder)) for folder in found}
        series = self.name(path).series
        for folder in self._changed_since(since, folders):
            others = (os.path.join(folder, filename) for filename in _contents(folder))
            yield from (other for other in others if self.name(other).series == series)

    def _changed_since(self, since: int, folders: set[str]) -> Iterator[str]:
        for folder in sorted(folders - self._listed.keys()):
            if (status := _status(folder)) and status.st_ctime_ns >= since:
                yield folder


def _subfolders(folder: str) -> list[str]:
    try:
        with os.scandir(folder) as entries:
            return sorted(os.path.realpath(entry.path) for entry in entries if entry.is_dir())
    except OSError:
        return []
