"""Logs for tests: written, rotated by hand or by logrotate, and read until they are quiet."""

import importlib
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path

from streamread import GapError, ReadError, dumps, follow
from tests.support.peers import WINDOWS, missing, program, windows_lacks

GAP = "gap"
_QUIET = object()


def append(path, text):
    with open(path, "ab") as file:
        file.write(text.encode() if isinstance(text, str) else text)


def stored_logs(name, to):
    """A copy of the folder of logs that is stored under `name`. The files get new times."""
    shutil.copytree(Path(__file__).parents[1] / "following" / name, to, copy_function=shutil.copy)
    return to


def open_files():
    """How many descriptors the process has open; 0 on Windows, where no follower keeps any."""
    return 0 if WINDOWS else len(os.listdir("/dev/fd"))


def zstd_compress(text):
    try:
        module = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        return importlib.import_module(module).compress(text)
    except ImportError:
        missing("the extra streamread[zstd]")


def drain(records):
    """All that `records` has now, as text. An error is the name of its class, or `GAP`."""
    found = []
    while True:
        try:
            for record in records:
                found.append(dumps(record))
            return found
        except ReadError as error:
            print(error)  # which pytest shows if the test fails
            found.append(GAP if isinstance(error, GapError) else type(error).__name__)


def is_accounted_for(got, written):
    """Whether `got` is `written`, but for stretches that a gap stands in for."""
    first, *others = " ".join(["", *got, ""]).split(GAP + " ")
    whole = " ".join(["", *written, ""])
    if not others:
        return first == whole
    at, (*middle, last) = len(first), others
    for stretch in middle:
        if (at := whole.find(stretch, at)) < 0:
            return False
        at += len(stretch)
    return whole.startswith(first) and whole[at:].endswith(last)


NOBODY = 65534


def unprivileged(scenario, folder, meanwhile=lambda: None):
    """Call `scenario` in `folder`, in a process that the modes of files apply to."""
    windows_lacks("fork, and the modes of files")
    import streamread.following.blocking  # noqa: F401  # it may not be able to read the sources

    if (child := os.fork()) == 0:
        try:
            os.chdir(folder)
            if os.getuid() == 0:
                os.chown(folder, NOBODY, NOBODY)
                os.setgroups([])
                os.setgid(NOBODY)
                os.setuid(NOBODY)
            scenario()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    try:
        meanwhile()
    except BaseException:
        os.kill(child, signal.SIGKILL)
        raise
    finally:
        status = os.waitpid(child, 0)[1]
    assert status == 0


async def take(loop, reader, count):
    """The next `count` data as text, or errors; and then make sure that no more are there."""
    found = []
    while True:
        try:
            datum = await loop.within(10 if len(found) < count else 0.03, reader.read, _QUIET)
        except ReadError as error:
            found.append(error)
            continue
        if datum is _QUIET:
            assert len(found) == count, found
            return found
        found.append(dumps(datum))


def visit(loop, path, count, **options):
    """Follow `path` with a checkpoint beside it, take `count` data, and commit."""

    async def main():
        async with follow(path, checkpoint=path.with_name("place"), **options) as reader:
            found = await take(loop, reader, count)
            await reader.commit()
            return found

    return loop.run(main)


class RotatedLog:
    """A writer of numbered records in random pieces, and logrotate, each in a thread.

    With `paused`, no write falls between a copy and its cut, so every record reaches a file.
    """

    def __init__(self, folder, directives, rotations, *, appends=True, paused=True, pause=0.03):
        self.path = folder / "app.log"
        self.path.touch()
        self._conf, self._state = folder / "conf", folder / "state"
        self._directives, self._rotations, self._pause = directives, rotations, pause
        self._logrotate = program("logrotate", "logrotate")
        self._copies = "copytruncate" in directives
        self._flags = os.O_WRONLY | os.O_CREAT | (os.O_APPEND if appends else 0)
        self._writing = threading.Lock()
        self._paused = paused and self._copies
        self._reopen, self._reopened = threading.Event(), threading.Event()
        self.finish = threading.Event()
        self.written = self.rotated = 0
        self._threads = [threading.Thread(target=work) for work in (self._write, self._rotate)]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *failure):
        self.finish.set()
        for thread in self._threads:
            thread.join()

    def _write(self):
        rng, file = random.Random(1), os.open(self.path, self._flags)
        while not self.finish.is_set():
            text = f'(n {self.written} (note "a ) (b\\" c")\n  (pad {"x" * rng.randrange(80)}1))\n'
            cuts = sorted(rng.sample(range(len(text)), rng.randrange(3)))
            with self._writing:
                for start, end in zip([0, *cuts], [*cuts, None], strict=True):
                    os.write(file, text[start:end].encode())
                    time.sleep(rng.random() / 2000)
            self.written += 1
            time.sleep(0.0002)
            # Some records later, so that they go to the renamed file.
            if self._reopen.is_set() and rng.random() < 0.2:
                os.close(file)
                file = os.open(self.path, self._flags)
                self._reopen.clear()
                self._reopened.set()
        os.write(file, b"(end)\n")
        os.close(file)
        self._reopened.set()

    def _rotate(self):
        try:
            while self.rotated < self._rotations and not self.finish.wait(self._pause):
                self._rotate_once()
                self.rotated += 1
        finally:
            self.finish.set()

    def _rotate_once(self):
        lines = ["rotate 1000", "su root root" * (os.getuid() == 0), *self._directives.split()]
        if "dateext" in lines:  # a day apart, without the wait
            lines.append(f"dateformat -%Y%m%d{self.rotated:04}")
        settings = "\n".join(lines)
        self._conf.write_text(f'"{self.path}" {{\n{settings}\n}}\n')
        self._conf.chmod(0o600)
        with self._writing if self._paused else threading.Lock():
            subprocess.run([self._logrotate, "-f", "-s", self._state, self._conf], check=True)
        if not self._copies:
            self._reopened.clear()
            self._reopen.set()
            self._reopened.wait(5)
