"""Says where to look for the files of one log, and notices cheaply when that list changes."""

import contextlib
import glob
import os
import re
from collections.abc import Container, Iterable, Iterator, Sequence

from .folders import Consulted, Folders, Glob, Listing
from .names import Claim, Name, Namer


class Family:
    """The files near the log at the absolute `path`.

    The `globs` say which files are rotated ones, in place of their names. The `others` are the
    paths of other logs and of the checkpoint, which are no part of this log.
    """

    def __init__(
        self, path: str, globs: Sequence[str] | None, folders: Folders, others: Container[str]
    ) -> None:
        self.path, self._patterns, self._folders, self._others = path, globs, folders, others
        #: The file that the path leads to, as of the last `settle`.
        self.target = ""
        self.globs = tuple(globs or ())
        self._home = self._adopted = ""
        self._namer = Namer([path])
        self._globs: list[Glob] = []
        # The folders whose files are of the family by their names, and others that are listed.
        self._homes: set[str] = set()
        self._beside: set[str] = set()
        self._consulted = Consulted(folders.now)
        self._matched: set[str] = set()
        self._near: dict[str, int] = {}
        self._names: dict[str, Name] = {}

    def settle(self, found_at: str, paths: Iterable[str]) -> None:
        """Look where the path leads now, where rotated files are `found_at`, and beside `paths`."""
        home, filename = os.path.split(self.path)
        target = os.path.join(home := os.path.realpath(home), filename)
        if os.path.islink(target):
            target = os.path.realpath(target)
        homes = {home, os.path.dirname(target)}
        folder = self._adopted or os.path.dirname(found_at)
        if folder and folder not in homes and self._is_own(folder):
            homes.add(folder)
        if (home, target, homes) != (self._home, self.target, self._homes):
            self._home, self.target, self._homes, self._names = home, target, homes, {}
            self._namer = Namer([os.path.join(home, filename), target])
            self._globs = [Glob(pattern, home) for pattern in self.globs]
        self._beside = {os.path.dirname(path) for path in paths if os.path.isabs(path)}

    def adopts(self, name: Name) -> bool:
        """Take the folder of the file in hand for the rotator's, and say whether that is news."""
        folder = os.path.dirname(name.path)
        is_new = folder not in (*self._homes, self._adopted) and self._patterns is None
        if is_new and name.claim is Claim.ASTRAY and self._is_own(folder):
            self._adopted = folder
            return True
        return False

    def _is_own(self, folder: str) -> bool:
        """Whether the files in another folder that are named after the log are not another's."""
        return os.path.basename(self.path) not in self._folders.now(folder).inodes

    def name(self, path: str) -> Name:
        """What `path` says, given where the log's rotated files are looked for."""
        if path not in self._names:
            folder, filename = os.path.split(path)
            claim = self._namer.claim(filename) if filename else Claim.NONE
            if path in self._matched:
                claim = Claim.SURE
            elif claim >= Claim.WEAK and (self._patterns is not None or folder not in self._homes):
                is_astray = claim is Claim.SURE or folder not in self._homes
                claim = Claim.ASTRAY if is_astray else Claim.NONE
            self._names[path] = self._namer.name(path, claim)
        return self._names[path]

    def is_sure_of(self, path: str) -> bool:
        """Whether `path` can be nothing but one of the log's rotated files."""
        return self.name(path).claim is Claim.SURE

    def may_own(self, path: str) -> bool:
        """Whether `path` is named as one of the log's files may be."""
        is_near = os.path.dirname(path) in self._homes or path in self._matched
        return is_near and self.name(path).claim > Claim.NONE

    def near(self) -> dict[str, int]:
        """The files that are named after the log, or that the globs match, with their inodes."""
        consulted = Consulted(self._folders.now)
        self._near, self._consulted = self._list(consulted), consulted
        self._names = {path: self._names[path] for path in self._near.keys() & self._names.keys()}
        return self._near

    def has_changed(self, now: bool = False) -> bool:
        """Whether `near` would give anything else; unless asked for `now`, as of a moment ago."""
        listing_of = self._folders.now if now else self._folders.recent
        if not self._consulted.agrees_with(listing_of):
            if self._list(consulted := Consulted(listing_of)) != self._near:
                return True
            self._consulted = consulted
        return False

    def _list(self, noted: Consulted) -> dict[str, int]:
        matches = [os.path.split(path) for each in self._globs for path in each.paths(noted)]
        real = {folder: os.path.realpath(folder) for folder in {folder for folder, _ in matches}}
        near = {os.path.join(real[at], name): noted(at).inodes[name] for at, name in matches}
        for path in near.keys() ^ self._matched:
            self._names.pop(path, None)
        self._matched = set(near)
        for folder in self._homes | self._beside:
            near.update(self._named_in(folder, noted(folder)))
        return {path: inode for path, inode in near.items() if self._is_candidate(path)}

    def _named_in(self, folder: str, listing: Listing) -> Iterator[tuple[str, int]]:
        front = os.path.join(folder, "")
        for beginning in self._namer.beginnings:
            for filename in listing.beginning(beginning):
                if (path := front + filename) not in self._others and self.name(path).claim:
                    yield path, listing.inodes[filename]

    def _is_candidate(self, path: str) -> bool:
        return path != self.target and path not in self._others

    def astray(self, since: int, paths: Iterable[str]) -> list[str]:
        """Files named after the log in its subfolders, or like `paths` in folders like theirs."""
        homes = {self._home, os.path.dirname(self.target)}
        found = self._named_below(homes, since)
        for path in {path for path in paths if path and os.path.dirname(path) not in homes}:
            # A rotator may make a new folder each day, or point the link into one.
            with contextlib.suppress(ValueError):  # it is on another drive
                shared = os.path.commonpath([path, self._home])
                pattern = re.sub("[0-9]+", "*", glob.escape(os.path.relpath(path, shared)))
                found += Glob(pattern, shared).paths(self._folders.now)
        return [*filter(self._is_candidate, found)]

    def in_sibling_folders(self, since: int) -> list[str]:
        """Files named after the log in the folders beside its own."""
        return self._named_below({os.path.dirname(self._home)}, since)

    def _named_below(self, parents: set[str], since: int) -> list[str]:
        found = []
        for parent in parents:
            for name in self._folders.now(parent).subfolders:
                folder = os.path.join(parent, name)
                if _has_changed_since(folder, since) and self._is_own(folder):
                    named = self._named_in(folder, self._folders.now(folder))
                    found += [path for path, _ in named if self.name(path).claim >= Claim.ASTRAY]
        return found

    def unrelated(self) -> list[str]:
        """All the files in the log's folders, and in those that its files have gone to."""
        folders = self._homes | self._beside
        paths = (os.path.join(at, name) for at in folders for name in self._folders.now(at).inodes)
        return [*filter(self._is_candidate, paths)]


def _has_changed_since(folder: str, since: int) -> bool:
    try:
        status = os.stat(folder)
    except OSError:
        return False
    return max(status.st_mtime_ns, status.st_ctime_ns) >= since
