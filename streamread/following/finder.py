"""Says which paths are logs: those that are named or that a glob matches, less rotated files."""

import logging
import os
import stat
from collections.abc import Container, Iterator

from .bookmarks import Progress
from .folders import Consulted, Folders, Glob
from .names import Claim, Namer, is_instance_name, says_compressed, unnumbered
from .places import UNNAMED, Place
from .request import Request

_LOG = logging.getLogger("streamread")


class Finder:
    """Finds the logs of a `request`. Each is known by its absolute path."""

    def __init__(self, request: Request, folders: Folders) -> None:
        self._folders, self._many, home = folders, request.many, os.getcwd()
        #: The logs that are named one by one, with their names as they were spelled.
        self.named = {_absolute(name): name for name in request.named}
        self._globs = [Glob(pattern, home) for pattern in request.globs]
        # The matches with their inodes, and those of them that have been found to be no logs.
        self._consulted: Consulted | None = None
        self._matches: dict[str, int] = {}
        self._refused: dict[str, int] = {}

    def name_of(self, path: str) -> str | None:
        """What the log at `path` is called, if it is one of those asked for."""
        spellings = (
            os.path.join(each.spelled, path.removeprefix(os.path.join(each.root, "")))
            for each in self._globs
            if each.matches(path)
        )
        return self.named.get(path) or next(spellings, None)

    def candidates(self, known: Container[str]) -> list[str]:
        """The matches that have yet to be judged. A log comes before its rotated files."""
        if not (self._consulted and self._consulted.agrees_with(self._folders.recent)):
            self._consulted = consulted = Consulted(self._folders.recent)
            paths = (path for each in self._globs for path in each.paths(consulted))
            self._matches = {path: self._inode(path) for path in paths}
        inodes = {path: inode for path, inode in self._matches.items() if path not in known}
        self._refused = {path: i for path, i in self._refused.items() if inodes.get(path) == i}
        return sorted(inodes.keys() - self._refused.keys(), key=_turn)

    def _inode(self, path: str) -> int:
        folder, filename = os.path.split(path)
        return self._folders.recent(folder).inodes.get(filename, 0)

    def refuse(self, path: str) -> None:
        """Note that the file that is now at `path` is no log."""
        self._refused[path] = self._matches.get(path, 0)

    def log_for(self, path: str, known: Container[str]) -> str | None:
        """The log that a match stands for, given that no `known` one owns it."""
        log = unnumbered(path)
        if log and log not in known and self.name_of(log):
            return log  # which is between two files just now
        try:
            mode = os.stat(path).st_mode
        except OSError:
            return None  # it has gone, or is a link that leads nowhere yet
        if stat.S_ISREG(mode) and not (log in known or says_compressed(path)):
            return path
        if not (stat.S_ISDIR(mode) or log in known):
            _LOG.warning("%s: not followed, since it is no plain file", self.name_of(path))
        self.refuse(path)
        return None

    def own(self, place: Place, what: str) -> dict[str, Progress]:
        """`place`, with our logs under their paths. `what` is "place" or "checkpoint"."""
        if len(place) == 1:
            ((saved, progress),) = place.items()
            # A checkpoint stays with its log when their folder is moved.
            is_open_to_any = saved == UNNAMED or (what == "checkpoint" and not self._many)
            paths = self._logs_like(progress) if is_open_to_any else self._same_logs(saved)
            path = next(paths, saved)
            place = {path: _moved_to(path, progress) if path != saved else progress}
        may_be_new = self._many and (not place or (what == "checkpoint" and not self._globs))
        if UNNAMED in place or not (may_be_new or any(map(self.name_of, place))):
            theirs = next(iter(place), "") or "another log"
            raise ValueError(f"this {what} is not one of these logs: it was made for {theirs}")
        return dict(place)

    def _same_logs(self, saved: str) -> Iterator[str]:
        return (path for path in self.named if os.path.realpath(path) == os.path.realpath(saved))

    def _logs_like(self, progress: Progress) -> Iterator[str]:
        """The logs that the files of `progress` may belong to, likeliest first."""
        logs = [*self.named, *self.candidates(self.named)]
        if not self._many:
            yield from logs
        for path in (each.path for each in reversed(progress.bookmarks) if each.path):
            yield from (
                log for log in logs if os.path.realpath(log) == path and not unnumbered(log)
            )
            for log in logs:
                namer = Namer([log, os.path.realpath(log)])
                is_beside = os.path.dirname(os.path.realpath(log)) == os.path.dirname(path)
                if is_beside and namer.claim(os.path.basename(path)) >= Claim.LIKELY:
                    yield log


def _absolute(path: str) -> str:
    """`path` from the root. After a link, `..` does not lead back, so it is left as it is."""
    return os.path.join(os.getcwd(), path) if ".." in path else os.path.abspath(path)


def _moved_to(log: str, progress: Progress) -> Progress:
    """`progress` with its paths in the folder of `log`, if that has been moved or copied."""
    old, filename = os.path.split(progress.bookmarks[-1].path)
    new = os.path.realpath(os.path.dirname(log))
    if filename != os.path.basename(log) or os.path.islink(log) or old.startswith(new + os.sep):
        return progress

    def moved(path: str) -> str:
        is_inside = path.startswith(old) and path[len(old) :][:1] in ("/", os.sep)
        return os.path.normpath(new + path[len(old) :]) if is_inside else path

    bookmarks = tuple(each._replace(path=moved(each.path)) for each in progress.bookmarks)
    return progress._replace(bookmarks=bookmarks, found_at=moved(progress.found_at))


def _turn(path: str) -> tuple[bool, int, str]:
    """`app-2.log` comes before `app.log`, so that it is not taken for rotated."""
    return not is_instance_name(os.path.basename(path)), len(path), path
