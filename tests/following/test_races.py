"""Races, made repeatable: a writer and a rotation take their steps between our system calls."""

import gzip
import os
import random
import time

import pytest

from streamread import NEED_DATA, dumps
from streamread.following import system
from streamread.following.logs import Logs
from streamread.following.request import request_for
from tests.support.peers import WINE, windows_lacks

ROTATIONS = 3


class World:
    """A log's writer and logrotate. Each `yield` is a moment at which a follower may look."""

    def __init__(self, path, mode, rng):
        self.path, self.mode, self.rng = path, mode.split(), rng
        self.written = b""
        self.file = self._open()

    def _open(self):
        appends = 0 if "noappend" in self.mode else os.O_APPEND
        return os.open(self.path, os.O_WRONLY | os.O_CREAT | appends | getattr(os, "O_BINARY", 0))

    def _rotated(self, count, suffix=""):
        return self.path.with_name(f"{self.path.name}.{count}{suffix}")

    def _write(self, least):
        for _ in range(self.rng.randrange(least, 4)):
            record = b"(n %d %s)\n" % (len(self.written), b"x" * self.rng.randrange(1, 60))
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
    """A follower that is told when to look, and never sleeps."""

    def __init__(self, path):
        self._path, self.text = path, b""
        self._start("beginning")

    def _start(self, start):
        request = request_for("follow", self._path, start, None, None, False, {})
        self.logs = Logs(request, lambda driver: None)
        self.logs.take(self.logs.start())

    def restart(self):
        place = self.logs.text_of(self.logs.place())
        self.logs.close_files()
        self._start(place)

    def look(self):
        """Take what comes next, and say whether there may be more."""
        self.logs.prepare()
        has_news, error = self.logs.take(self.logs.look())
        assert error is None
        while (record := self.logs.driver.read()) is not NEED_DATA:
            self.text += dumps(record).encode() + b"\n"
        return has_news or not self.logs.is_drained


def written_and_followed(path, mode, rng):
    world, following = World(path, mode, rng), Following(path)
    race, restarts = Interleaving(world.steps(), rng), rng.choice([0, 0.3])
    with pytest.MonkeyPatch.context() as patch:
        for name in ("fstat", "scandir", "lstat", "stat"):
            patch.setattr(os, name, race.wrap(getattr(os, name)))
        for name in ("open_to_read", "read_at"):
            patch.setattr(system, name, race.wrap(getattr(system, name)))
        for _ in range(100_000):
            if race.finished:
                break
            following.look()
            if rng.random() < restarts:
                following.restart()
    deadline = time.monotonic() + 30  # a follower may wait a moment at the edge of a file
    while time.monotonic() < deadline and following.look():
        pass
    following.logs.close_files()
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
    if "copytruncate" not in mode:
        windows_lacks("a way to rename a file that its writer has open")
    for seed in range(200 if whole_corpus else 2 if WINE else 8):
        path = tmp_path_factory.mktemp("race") / "app.log"
        written, followed = written_and_followed(path, mode, random.Random(seed))
        assert followed == written, seed
