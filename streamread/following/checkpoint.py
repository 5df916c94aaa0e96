"""The checkpoint file. docs/following.md describes its formats, which every release must open."""

import base64
import contextlib
import errno
import fcntl
import functools
import json
import os
import re
import threading
from typing import Any, NamedTuple

from ..core import Position
from .bookmarks import VACANT, Bookmark

_FORMAT, _VERSION = "streamread checkpoint", 2
_NUMBERS = ("line", "column", "offset", "start", "size", "inode", "generation")
_LARGEST = 64 * 1024 * 1024


class Memory(NamedTuple):
    """What is known of a log besides its bookmarks. Times are in nanoseconds."""

    #: Whether the last bookmark's file was at the log's path when it was last seen.
    at_path: bool = True
    #: When the newest file that was seen at the path had last been written.
    since: int = 0
    #: Rotated files up to this time are old. Only later ones have bookmarks.
    horizon: int = -(2**63)
    #: Where a file that had left the path was last found.
    found_at: str = ""
    #: The newest files beside the log that are no part of it, by `Folders.key_of`.
    strangers: tuple[tuple[str, int], ...] = ()
    #: The globs by which the rotated files were found, if any; `None` if that is not known.
    globs: tuple[str, ...] | None = None
    #: The files that have been in doubt on the way to the live one, until that is reached.
    suspects: tuple[str, ...] = ()
    #: Why there is a gap after the last file, if one is known and yet to be reported.
    gap: str = ""


class Progress(NamedTuple):
    """The bookmarks of a log's files, of which the last is in the newest that has been begun."""

    marks: tuple[Bookmark, ...]
    memory: Memory


@functools.lru_cache(256)  # from one commit to the next, all but one or two are the same
def _line(mark: Bookmark) -> str:
    record = {**mark._asdict(), **mark.position._asdict()}
    del record["position"]
    return json.dumps({**record, "head": base64.b64encode(mark.head).decode()})


def _text(progress: Progress) -> str:
    members = json.dumps({"format": _FORMAT, "version": _VERSION, **progress.memory._asdict()})
    files = ",\n ".join(map(_line, progress.marks))
    return f'{members[:-1]}, "files": [\n {files}\n]}}\n'


def _is_path(value: Any) -> bool:
    return type(value) is str and b"\0" not in os.fsencode(value)


def _bookmark(record: dict[str, Any]) -> Bookmark:
    if not (
        all(type(record[name]) is int and 0 <= record[name] < 2**64 for name in _NUMBERS)
        and type(record["modified"]) is int
        and record["start"] <= record["offset"] < 2**62
        and record["state"] in ("open", "closed", "passed", "packed")
        and len(bytes.fromhex(record["tail"])) == 32
        and _is_path(record["path"])
    ):
        raise ValueError
    position = Position(*(record.pop(name) for name in Position._fields))
    record["head"] = base64.b64decode(record["head"], validate=True)
    return Bookmark(position=position, **record)


def _format_2(document: dict[str, Any]) -> Progress:
    marks = tuple(map(_bookmark, document["files"]))
    memory = Memory(*(document[name] for name in Memory._fields))
    strangers = tuple((path, inode) for path, inode in memory.strangers)
    globs = None if memory.globs is None else tuple(memory.globs)
    suspects = tuple(memory.suspects)
    if not (
        marks
        and tuple(map(type, memory[:3])) == (bool, int, int)
        and type(memory.gap) is str
        and all(map(_is_path, (memory.found_at, *(globs or ()), *suspects)))
        and all(_is_path(path) and type(inode) is int for path, inode in strangers)
    ):
        raise ValueError
    return Progress(marks, memory._replace(strangers=strangers, globs=globs, suspects=suspects))


def _format_1(document: dict[str, Any], saved_at: int) -> Progress:
    """Format 1 has a bookmark for every file that it knew, but none for an unread live file."""
    marks = [_bookmark({**record, "generation": 0}) for record in document["files"]]
    live_inode = document["live_inode"]
    if type(live_inode) is not int:
        raise ValueError
    for index, mark in enumerate(marks):
        if (
            mark.state == "closed"
            and not mark.position.line
            and re.search(r"[_-]\d{1,4}$", mark.path)
        ):
            marks[index] = mark._replace(state="passed")  # perhaps a neighbour, as `worker-2` is
    if marks and marks[-1].state == "open":
        return Progress(tuple(marks), Memory(marks[-1].inode == live_inode, marks[-1].modified))
    since = max((mark.modified for mark in marks), default=saved_at)
    unread = VACANT._replace(inode=max(live_inode, 0), modified=since if marks else 0)
    return Progress((*marks, unread), Memory(since=since))


class Checkpoint:
    """The checkpoint file at `path`, which no other follower can use until `close`."""

    def __init__(self, path: str) -> None:
        self._name = path
        self._path = os.path.realpath(path)
        self._saving, self._owner = threading.Lock(), os.getpid()
        # A file of its own, because the checkpoint is replaced and a lock stays with the old file.
        self._lock = open(f"{self._path}.lock", "ab")  # noqa: SIM115
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._lock.close()
            why = "another follower is using this checkpoint"
            raise BlockingIOError(errno.EWOULDBLOCK, why, path) from None

    @property
    def paths(self) -> list[str]:
        """The files that it is made of."""
        return [self._path + ending for ending in ("", ".lock", ".new")]

    def load(self) -> Progress | None:
        """What was saved last, if anything."""
        try:
            with open(self._path, "rb") as file:
                text, saved_at = file.read(_LARGEST), os.fstat(file.fileno()).st_mtime_ns
        except FileNotFoundError:
            return None
        why = "is empty or garbled; restore it, or delete it to start afresh"
        with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
            document = json.loads(text)
            version = document["version"]
            if version in (1, 2) and document["format"] == _FORMAT:
                return _format_1(document, saved_at) if version == 1 else _format_2(document)
            if version > _VERSION:
                why = f"has format version {version}, so it needs a newer streamread"
        raise ValueError(f"{self._name}: this checkpoint {why}")

    def save(self, progress: Progress) -> None:
        """Replace the file, so that a crash at any moment leaves the old or the new one whole."""
        with self._saving:
            if not self._lock.closed:
                self._replace(_text(progress).encode())

    def _replace(self, text: bytes) -> None:
        draft = f"{self._path}.new"
        try:
            # It holds some of the log's text, so it is private.
            with open(draft, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, self._path)
            folder = os.open(os.path.dirname(self._path), os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        except OSError as error:
            with contextlib.suppress(OSError):
                os.unlink(draft)
            raise OSError(error.errno, error.strerror, self._name) from None

    def close(self) -> None:
        """Let another follower have it, once any save under way has ended."""
        with self._saving:
            # A child that was forked meanwhile shares the lock, and would keep it.
            if not self._lock.closed and os.getpid() == self._owner:
                fcntl.flock(self._lock, fcntl.LOCK_UN)
            self._lock.close()
