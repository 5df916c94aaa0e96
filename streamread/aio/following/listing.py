"""Finds a log's files by their names, and puts them in the order in which they were written."""

import errno
import heapq
import os
import re
import stat
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .logfile import LogFile, Moved

_COMPRESSED = (".gz", ".bz2", ".xz")
# What rotation adds to a name: a count, which grows with age, or a date.
_SUFFIX = re.compile(r"[._-](?:(?P<count>[0-9]{1,4})|[0-9][0-9._:T-]*)(?:\.gz|\.bz2|\.xz)?")
_COUNTED = re.compile(r"\.([0-9]{1,4})(?:\.gz|\.bz2|\.xz)?$")
#: A folder's time of change is this coarse on some file systems.
_CLOCK_STEP_NS = 2 * 10**9


class Listing(NamedTuple):
    """The `rotated` files, oldest first, and the `live` one that the log's path names."""

    rotated: list[LogFile]
    live: LogFile | None

    @property
    def files(self) -> list[LogFile]:
        """All of them, oldest first."""
        return [*self.rotated, self.live] if self.live else [*self.rotated]

    def lacks_a_file_before(self, file: LogFile) -> LogFile | None:
        """The file before `file`, if their counts show that another belongs between them."""
        if file not in self.rotated[1:]:
            return None
        previous = self.rotated[self.rotated.index(file) - 1]
        older, newer = _COUNTED.search(previous.path), _COUNTED.search(file.path)
        return previous if older and newer and int(older[1]) > int(newer[1]) + 1 else None

    @property
    def names(self) -> frozenset[tuple[str, int, int]]:
        """What differs between two listings when anything but a plain file's text has changed."""
        return frozenset(
            (file.path, file.inode, file.compressed and file.status.st_mtime_ns)
            for file in self.files
        )


def status_of(path: str) -> os.stat_result | None:
    """What the system says of `path`, if it is there."""
    try:
        return os.stat(path)
    except FileNotFoundError:
        return None


def _readable(path: str) -> LogFile | None:
    if os.access(path, os.R_OK) and (status := status_of(path)) and stat.S_ISREG(status.st_mode):
        return LogFile(path, status, path.endswith(_COMPRESSED))
    return None


def _is_unfit(path: str) -> bool:
    """Whether `path` is there, but is no file that we may read."""
    try:
        before = os.lstat(path)
        return _readable(path) is None and os.path.samestat(before, os.lstat(path))
    except FileNotFoundError:
        return False


def _listed(paths: Iterable[str]) -> Iterator[LogFile]:
    for path in paths:
        if file := _readable(path):
            yield file
        elif not _is_unfit(path):
            raise Moved  # it now has a name that the folder's list did not show


def _names_in(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except (FileNotFoundError, PermissionError):
        return []


class Lister:
    """Lists the files of the log at the absolute `path`."""

    def __init__(self, path: str) -> None:
        self._path = path
        # By path: its folder's time of change, and the suffixes that it had then.
        self._remembered: dict[str, tuple[int, dict[str, re.Match[str]]]] = {}

    def _suffixes(self, path: str) -> dict[str, re.Match[str]]:
        folder, name = os.path.split(path)
        status = status_of(folder)
        changed = status.st_ctime_ns if status else 0
        if path in self._remembered and self._remembered[path][0] == changed:
            return self._remembered[path][1]
        settled = time.time_ns() - changed > _CLOCK_STEP_NS
        rests = (other[len(name) :] for other in _names_in(folder) if other.startswith(name))
        found = {rest: match for rest in rests if (match := _SUFFIX.fullmatch(rest))}
        if settled:
            self._remembered = {self._path: self._remembered.get(self._path, (-1, {}))}
            self._remembered[path] = changed, found
        return found

    def _series(self, path: str) -> Iterator[Iterator[LogFile]]:
        """The counted and the dated files. One that is still being compressed is left out."""
        suffixes = self._suffixes(path)
        whole = [
            rest
            for rest in suffixes
            if not (rest.endswith(_COMPRESSED) and rest.rpartition(".")[0] in suffixes)
        ]
        whole.sort(key=lambda rest: [int(part) for part in re.findall("(?<!bz)[0-9]+", rest)])
        yield _listed(path + rest for rest in reversed(whole) if suffixes[rest]["count"])
        yield _listed(path + rest for rest in whole if not suffixes[rest]["count"])

    def _places(self) -> set[str]:
        return {self._path, os.path.realpath(self._path)}

    def list(self) -> Listing:
        """The files as they are now. Names order each series, and times order one with another."""
        live = None
        if status := status_of(self._path):
            if not stat.S_ISREG(status.st_mode):
                code = errno.EISDIR if stat.S_ISDIR(status.st_mode) else errno.ESPIPE
                raise OSError(code, os.strerror(code), self._path)
            live = LogFile(os.path.realpath(self._path), status)
        series = [files for path in sorted(self._places()) for files in self._series(path)]
        merged = heapq.merge(*series, key=lambda file: file.status.st_mtime_ns)
        # A link gives a file two names.
        rotated = {file.inode: file for file in merged if not live or file.inode != live.inode}
        return Listing([*rotated.values()], live)

    def strays(self, last_path: str, inode: int) -> Iterator[LogFile]:
        """Where else a file may be that was once at `last_path`: under any name like the log's."""
        for folder, name in map(os.path.split, sorted({last_path, *self._places()})):
            stem = name.partition(".")[0] or name
            paths = (os.path.join(folder, other) for other in _names_in(folder))
            for file in filter(None, map(_readable, paths)):
                if file.inode == inode or os.path.basename(file.path).startswith(stem):
                    yield file
