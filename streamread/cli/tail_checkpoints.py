"""Where `tail --checkpoint` keeps its place: in one file, one for each log, or a folder."""

import contextlib
import hashlib
import os
import urllib.parse
from collections.abc import Callable, Sequence

import click

from streamread.following.checkpoint import Checkpoint, Store, read_checkpoint
from streamread.following.finder import Finder
from streamread.following.folders import Folders
from streamread.following.places import UNNAMED, Place
from streamread.following.request import Request

_ENDING = ".checkpoint"


def store_for(request: Request, given: Sequence[str]) -> Callable[[], Store] | None:
    """What opens the store for `request`, from what was `given` with --checkpoint."""
    if not given:
        return None
    if len(given) > 1:
        if request.globs or len(given) != len(request.named):
            raise click.UsageError(
                "give --checkpoint once for all; or else each PATH needs its own checkpoint"
            )
        return lambda: _OneEach(dict(zip(map(os.path.abspath, request.named), given, strict=True)))
    (path,) = given
    is_new_folder = len(request.named) > 1 and not (request.globs or os.path.exists(path))
    if is_new_folder or path.endswith(("/", os.sep)) or os.path.isdir(path):
        return lambda: _Folder(path, request)
    return lambda: Checkpoint(path)


class _OneEach:
    """The checkpoint `files` of logs, by the logs' paths."""

    def __init__(self, files: dict[str, str]) -> None:
        with contextlib.ExitStack() as opened:
            self._stores = {
                log: opened.enter_context(contextlib.closing(Checkpoint(file)))
                for log, file in files.items()
            }
            opened.pop_all()
        self._saved: Place = {}

    @property
    def paths(self) -> list[str]:
        return [path for store in self._stores.values() for path in store.paths]

    def load(self) -> Place | None:
        places = {log: store.load() for log, store in self._stores.items()}
        own = {log: p.get(log) or next(iter(p.values())) for log, p in places.items() if p}
        return own or None

    def save(self, place: Place) -> None:
        for log, progress in place.items():
            if progress != self._saved.get(log):
                self._stores[log].save({log: progress})
        self._saved = place

    def close(self) -> None:
        for store in self._stores.values():
            store.close()


class _Folder:
    """A folder that commands with different arguments may share, each with a file of its own.

    A log's progress is taken from the newest file that has it, so the arguments may change. A file
    is deleted once all that it holds has been taken over.
    """

    def __init__(self, path: str, request: Request) -> None:
        os.makedirs(path, exist_ok=True)
        arguments = sorted(map(os.path.abspath, (*request.named, *request.globs)))
        name = hashlib.sha256(os.fsencode("\0".join(arguments))).hexdigest()[:16]
        self._path, self._finder = path, Finder(request, Folders())
        self._own_path = os.path.join(path, f"logs-{name}{_ENDING}")
        self._own = Checkpoint(self._own_path)
        self._taken_over: list[Checkpoint] = []

    @property
    def paths(self) -> list[str]:
        return self._own.paths

    def load(self) -> Place | None:
        finder, merged = self._finder, {}
        logs = {_name_in_format_2(log): log for log in (*finder.named, *finder.candidates(()))}
        files = [entry for entry in os.scandir(self._path) if entry.name.endswith(_ENDING)]
        for file in sorted(files, key=lambda file: file.stat().st_mtime_ns):
            if not file.name.startswith("logs-") and file.name not in logs:
                # Its log may be between two files just now.
                log = os.fsdecode(urllib.parse.unquote_to_bytes(file.name.removesuffix(_ENDING)))
                if not finder.name_of(log):
                    continue
                logs[file.name] = log
            place = read_checkpoint(file.path) or {}
            place = {logs[file.name] if log == UNNAMED else log: p for log, p in place.items()}
            ours = {log: progress for log, progress in place.items() if finder.name_of(log)}
            if ours == place and file.path != self._own_path:
                self._taken_over.append(Checkpoint(file.path))  # which nobody may be using
                self._taken_over[-1].close()
            merged.update(ours)
        return merged or None

    def save(self, place: Place) -> None:
        self._own.save(place)
        while self._taken_over:
            for path in self._taken_over.pop().paths:
                with contextlib.suppress(OSError):
                    os.unlink(path)

    def close(self) -> None:
        self._own.close()


def _name_in_format_2(log: str) -> str:
    """The name of the file that a folder had for each log, when a checkpoint held only one."""
    name = urllib.parse.quote(os.fsencode(log), safe="")
    if len(name) > 200:
        name = hashlib.sha256(name.encode()).hexdigest()[:32] + name[-160:]
    return name + _ENDING
