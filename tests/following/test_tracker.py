"""Races, made repeatable: a writer and a rotation take their steps between our system calls."""

import gzip
import os
import random
import time

import pytest

from streamread import Position
from streamread.core.positions import BEGINNING
from streamread.following.boundaries import Boundaries
from streamread.following.folder import Folders
from streamread.following.tracker import Text, Tracker

ROTATIONS = 3


class World:
    """A log's writer and logrotate. Each `yield` is a moment at which a follower may look."""

    def __init__(self, path, mode, rng):
        self.path, self.mode, self.rng = path, mode.split(), rng
        self.written = b""
        self.file = self._open()

    def _open(self):
        appends = 0 if "noappend" in self.mode else os.O_APPEND
        return os.open(self.path, os.O_WRONLY | os.O_CREAT | appends)

    def _rotated(self, count, suffix=""):
        return self.path.with_name(f"{self.path.name}.{count}{suffix}")

    def _write(self, least):
        for _ in range(self.rng.randrange(least, 4)):
            record = b"(n %d %s)\n" % (len(self.written), b"x" * self.rng.randrange(60))
            os.write(self.file, record)
            self.written += record
            yield

    def _compress(self, count):
        plain, packed = self._rotated(count), self._rotated(count, ".gz")
        if plain.exists():
            data, status = gzip.compress(plain.read_bytes()), plain.stat()
            for size in (0, len(data) // 2, len(data)):
                packed.write_bytes(data[:size])
                yield
            os.utime(packed, ns=(status.st_atime_ns, status.st_mtime_ns))
            yield
            plain.unlink()
            yield

    def _shift(self):
        for count in range(ROTATIONS, 0, -1):
            for suffix in ("", ".gz"):
                if self._rotated(count, suffix).exists():
                    self._rotated(count, suffix).rename(self._rotated(count + 1, suffix))
                    yield

    def _copy_and_cut(self):
        data = self.path.read_bytes()
        with open(self._rotated(1), "wb", buffering=0) as copy:
            for part in (data[: len(data) // 2], data[len(data) // 2 :]):
                yield
                copy.write(part)
        yield
        os.truncate(self.path, 0)
        yield

    def _rename(self):
        self.path.rename(self._rotated(1))
        yield
        if "create" in self.mode:
            self.path.touch()
            yield
        yield from self._write(0)
        os.close(self.file)
        self.file = self._open()
        yield

    def steps(self):
        for _ in range(ROTATIONS):
            yield from self._write(1)
            if "delaycompress" in self.mode:
                yield from self._compress(1)
            yield from self._shift()
            yield from self._copy_and_cut() if "copytruncate" in self.mode else self._rename()
            if "compress" in self.mode:
                yield from self._write(0)
                yield from self._compress(1)
        yield from self._write(1)
        os.close(self.file)


class Interleaving:
    """Takes a few of `steps` before some calls of the functions that it wraps."""

    def __init__(self, steps, rng):
        self._steps, self._rng = steps, rng
        self._chance, self._most = rng.choice([0.01, 0.03, 0.1, 0.3]), rng.choice([1, 3, 10])
        self._stepping = self.finished = False

    def wrap(self, call):
        def wrapped(*arguments, **options):
            if not self._stepping and self._rng.random() < self._chance:
                self._stepping = True
                for _ in range(self._rng.randint(1, self._most)):
                    self.finished = next(self._steps, True) is True
                self._stepping = False
            return call(*arguments, **options)

        return wrapped


class Following:
    """What a follower does with its tracker, on text that ends between records."""

    def __init__(self, path):
        self._path, self._resume, self.text = str(path), BEGINNING, b""
        self._start(None)

    def _start(self, saved):
        self.tracker = Tracker(Folders(self._path, None, ()), Boundaries({}), "app.log", True)
        self.tracker.start(saved)

    def restart(self):
        progress = self.tracker.progress
        self.tracker.close()
        self._start(progress)

    def look(self):
        """Take what comes next, and say whether there was anything."""
        if (event := self.tracker.look(self._resume, unfinished=False)) is not None:
            assert type(event) is Text and event.fragment is None, event
            line, _, offset = event.origin or self._resume
            self._resume = Position(line + event.text.count(b"\n"), 1, offset + len(event.text))
            self.text += event.text
        return event is not None


def written_and_followed(path, mode, rng):
    world, following = World(path, mode, rng), Following(path)
    race, restarts = Interleaving(world.steps(), rng), rng.choice([0, 0.3])
    with pytest.MonkeyPatch.context() as patch:
        for name in ("access", "fstat", "scandir", "lstat", "open", "pread", "stat"):
            patch.setattr(os, name, race.wrap(getattr(os, name)))
        while not race.finished:
            following.look()
            if rng.random() < restarts:
                following.restart()
    deadline = time.monotonic() + 3  # a follower may wait a moment at the edge of a file
    while time.monotonic() < deadline and (following.look() or following.text != world.written):
        pass
    following.tracker.close()
    return world.written, following.text


@pytest.mark.parametrize(
    "mode",
    [
        "create",
        "nocreate",
        "create compress",
        "create delaycompress",
        "copytruncate",
        "copytruncate noappend",
        "copytruncate compress",
        "copytruncate noappend delaycompress",
    ],
)
def test_no_moment_of_a_rotation_loses_or_repeats_text(tmp_path_factory, mode, whole_corpus):
    for seed in range(200 if whole_corpus else 12):
        path = tmp_path_factory.mktemp("race") / "app.log"
        written, followed = written_and_followed(path, mode, random.Random(seed))
        assert followed == written, seed
