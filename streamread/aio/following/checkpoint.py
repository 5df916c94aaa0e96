"""The checkpoint file. docs/following.md describes its format, which every release must open."""

import base64
import contextlib
import errno
import fcntl
import json
import os
import threading
from typing import Any, NamedTuple

from ...core import Position
from .bookmarks import Bookmark

_FORMAT, _VERSION = "streamread checkpoint", 1
_NUMBERS = ("line", "column", "offset", "start", "size", "inode")
_LARGEST = 64 * 1024 * 1024


class Progress(NamedTuple):
    """The bookmarks of a log's files, oldest first, and the inode that its path last named."""

    marks: tuple[Bookmark, ...]
    live_inode: int | None


def _record(mark: Bookmark) -> dict[str, Any]:
    record = {**mark._asdict(), **mark.position._asdict()}
    del record["position"]
    return {**record, "head": base64.b64encode(mark.head).decode()}


def _bookmark(record: dict[str, Any]) -> Bookmark:
    if not (
        all(type(record[name]) is int and 0 <= record[name] < 2**64 for name in _NUMBERS)
        and type(record["modified"]) is int
        and record["start"] <= record["offset"] < 2**62
        and record["state"] in ("open", "closed", "packed")
        and len(bytes.fromhex(record["tail"])) == 32
        and b"\0" not in os.fsencode(record["path"])
    ):
        raise ValueError
    position = Position(*(record.pop(name) for name in Position._fields))
    record["head"] = base64.b64decode(record["head"], validate=True)
    return Bookmark(position=position, **record)


class Checkpoint:
    """The checkpoint file at `path`, which no other follower can use until `close`."""

    def __init__(self, path: str) -> None:
        self._name = path
        self._path = os.path.realpath(path)
        self._saving = threading.Lock()
        # A file of its own, because the checkpoint is replaced and a lock stays with the old file.
        self._lock = open(f"{self._path}.lock", "ab")  # noqa: SIM115
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._lock.close()
            why = "another follower is using this checkpoint"
            raise BlockingIOError(errno.EWOULDBLOCK, why, path) from None

    def load(self) -> Progress | None:
        """What was saved last, if anything."""
        try:
            with open(self._path, "rb") as file:
                text = file.read(_LARGEST)
        except FileNotFoundError:
            return None
        why = "is empty or garbled; restore it, or delete it to start afresh"
        with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
            document = json.loads(text)
            version = document["version"]
            if version == _VERSION and document["format"] == _FORMAT:
                marks = tuple(map(_bookmark, document["files"]))
                return Progress(marks, document["live_inode"])
            if version > _VERSION:
                why = f"has format version {version}, so it needs a newer streamread"
        raise ValueError(f"{self._name}: this checkpoint {why}")

    def save(self, progress: Progress) -> None:
        """Replace the file, so that a crash at any moment leaves the old or the new one whole."""
        document = {
            "format": _FORMAT,
            "version": _VERSION,
            "live_inode": progress.live_inode,
            "files": [*map(_record, progress.marks)],
        }
        with self._saving:
            if not self._lock.closed:
                self._replace(json.dumps(document, indent=1).encode() + b"\n")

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
            self._lock.close()
