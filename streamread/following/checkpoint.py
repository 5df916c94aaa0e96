"""The checkpoint file, which holds a place."""

import errno
import os
import threading
from typing import Protocol

from ..reading.saving import save_atomically
from . import system
from .places import Place, PlaceWriter, UnusableError, place_in


class Store(Protocol):
    """Where a follower keeps its place."""

    @property
    def paths(self) -> list[str]:
        """The files that it is made of, none of which is a log."""

    def load(self) -> Place | None:
        """What was saved last, if anything."""

    def save(self, place: Place) -> None:
        """Put `place` on disk."""

    def close(self) -> None:
        """Let another follower have it."""


def read_checkpoint(path: str) -> Place | None:
    """The place in the file at `path`, if that is there."""
    try:
        with open(path, "rb") as file:
            return place_in(file.read(), os.fstat(file.fileno()).st_mtime_ns)
    except FileNotFoundError:
        return None
    except UnusableError as error:
        advice = "; restore it, or delete it to start afresh" * ("garbled" in str(error))
        raise ValueError(f"{path}: this checkpoint {error}{advice}") from None


class Checkpoint:
    """The checkpoint file at `path`, which no other follower can use until `close`."""

    def __init__(self, path: str) -> None:
        self._name, self._path = path, os.path.realpath(path)
        self._writer = PlaceWriter()
        self._saving, self._owner = threading.Lock(), os.getpid()
        # A file of its own, because the checkpoint is replaced and a lock stays with the old file.
        self._lock = open(f"{self._path}.lock", "ab")  # noqa: SIM115
        try:
            system.set_lock(self._lock.fileno(), True)
        except BlockingIOError:
            self._lock.close()
            why = "another follower is using this checkpoint"
            raise BlockingIOError(errno.EAGAIN, why, path) from None

    @property
    def paths(self) -> list[str]:
        """The files that it is made of."""
        return [self._path + ending for ending in ("", ".lock", ".new")]

    def load(self) -> Place | None:
        """What was saved last, if anything."""
        return read_checkpoint(self._name)

    def save(self, place: Place) -> None:
        """Replace the file, so that a crash at any moment leaves the old or the new one whole."""
        with self._saving:
            if self._lock.closed:
                return
            text = self._writer.text(place).encode() + b"\n"
            try:
                # It holds some of the log's text, so it is private.
                save_atomically(self._path, text, new_mode=0o600, draft_suffix=".new")
            except OSError as error:
                raise OSError(error.errno, error.strerror, self._name) from None

    def close(self) -> None:
        """Let another follower have it, once any save under way has ended."""
        with self._saving:
            # A child that was forked meanwhile shares the lock, and would keep it.
            if not self._lock.closed and os.getpid() == self._owner:
                system.set_lock(self._lock.fileno(), False)
            self._lock.close()
