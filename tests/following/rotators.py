"""Writers of numbered records, each with its rotator: the real program where there is one."""

import gzip
import logging.handlers
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.support.logs import append, zstd_compress
from tests.support.peers import program


class Rotator:
    """Writes a log at `path`. `rotated` is the glob for it, where its names give no clue."""

    rotated = None

    def __init__(self, folder, name="app.log"):
        self.folder, self.path = folder, folder / name
        self.written, self.rotations = [], 0

    def write(self, count=2):
        for _ in range(count):
            self.written.append(record := f"(n {len(self.written)})")
            self._write(record)

    def _write(self, record):
        append(self.path, record + "\n")

    def rotate(self):
        self.rotations += 1
        self._rotate()

    def close(self):
        pass


class Logrotate(Rotator):
    def __init__(self, folder, *directives, rotated=None):
        super().__init__(folder)
        self._program, self._directives = program("logrotate", "logrotate"), directives
        self.rotated = rotated
        if any("zstd" in directive for directive in directives):
            program("zstd", "zstd")
            zstd_compress(b"")
        (folder / "old").mkdir(exist_ok=True)

    def _rotate(self):
        lines = ["rotate 9", "su root root" * (os.getuid() == 0), *self._directives]
        if "dateext" in lines:  # a day apart, without the wait
            lines.append(f"dateformat -%Y%m{self.rotations:02}")
        settings, conf = "\n".join(lines), self.folder / "conf"
        conf.write_text(f'"{self.path}" {{\n{settings}\n}}\n')
        conf.chmod(0o600)
        subprocess.run([self._program, "-f", "-s", self.folder / "state", conf], check=True)


class Loguru(Rotator):
    def __init__(self, folder, compression=None):
        super().__init__(folder)
        self._logger = pytest.importorskip("loguru").logger
        self._logger.remove()
        self._due = False
        self._logger.add(
            self.path, format="{message}", rotation=self._is_due, compression=compression
        )

    def _is_due(self, message, file):
        due, self._due = self._due, False
        return due

    def _write(self, record):
        self._logger.info(record)

    def _rotate(self):
        self._due = True

    def close(self):
        self._logger.remove()


class Logging(Rotator):
    def __init__(self, folder, timed):
        super().__init__(folder)
        if timed:
            self._handler = logging.handlers.TimedRotatingFileHandler(self.path, "H")
        else:
            self._handler = logging.handlers.RotatingFileHandler(self.path, backupCount=9)
        self._timed = timed

    def _write(self, record):
        self._handler.emit(logging.makeLogRecord({"msg": record}))

    def _rotate(self):
        if self._timed:  # an hour apart, without the wait
            self._handler.rolloverAt = int(time.time()) + 3600 * self.rotations
        self._handler.doRollover()

    def close(self):
        self._handler.close()


class Daemon(Rotator):
    """svlogd or multilog, which read records from a pipe and rotate on SIGALRM."""

    rotated = "@*"

    def __init__(self, folder, name, package):
        super().__init__(folder, "current")
        self._child = subprocess.Popen(
            [program(name, package), folder], stdin=subprocess.PIPE, bufsize=0
        )
        self._wait_for(self.path.exists)

    def _wait_for(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.002)

    def _write(self, record):
        self._child.stdin.write(record.encode() + b"\n")
        self._wait_for(lambda: self.path.read_text().endswith(record + "\n"))

    def _rotate(self):
        # A signal that comes just before it waits for input is put off until there is some.
        status = Path(f"/proc/{self._child.pid}/status")
        self._wait_for(lambda: not status.exists() or "sleeping" in status.read_text())
        self._child.send_signal(signal.SIGALRM)
        self._wait_for(
            lambda: len([*self.folder.glob("@*.s")]) == self.rotations and self.path.exists()
        )

    def close(self):
        self._child.communicate()


class Renames(Rotator):
    """Does what a library of another language does, with names from `pattern`."""

    def __init__(self, folder, pattern, name="app.log"):
        super().__init__(folder, name)
        self._pattern = pattern

    def _rotate(self):
        target = self.folder / self._pattern.format(self.rotations)
        plain = self.path.rename(str(target).removesuffix(".gz"))
        self.path.touch()
        if plain != target:
            target.write_bytes(gzip.compress(plain.read_bytes()))
            plain.unlink()


class Shifts(Rotator):
    """logback's fixed window, in which `app.1.log` is the newest."""

    def _rotate(self):
        for age in range(self.rotations - 1, 0, -1):
            (self.folder / f"app.{age}.log").rename(self.folder / f"app.{age + 1}.log")
        self.path.rename(self.folder / "app.1.log")


_ZSTD = "compress", "compresscmd /usr/bin/zstd", "compressext .zst"
ROTATORS = {
    "logrotate": (Logrotate, "create"),
    "logrotate nocreate": (Logrotate, "nocreate"),
    "logrotate copytruncate": (Logrotate, "copytruncate", "compress"),
    "logrotate dateext": (Logrotate, "create", "dateext", "compress", "delaycompress"),
    "logrotate extension": (Logrotate, "create", "extension .log"),
    "logrotate extension copytruncate": (Logrotate, "copytruncate", "extension .log"),
    "logrotate extension dateext": (Logrotate, "create", "extension .log", "dateext", "compress"),
    "logrotate olddir": (lambda f: Logrotate(f, "create", "olddir old", rotated="old/*"),),
    "logrotate olddir copytruncate": (
        lambda f: Logrotate(f, "copytruncate", "compress", "olddir old", rotated="old/*"),
    ),
    "logrotate zstd": (Logrotate, "create", *_ZSTD),
    "logrotate shred": (Logrotate, "create", "compress", "shred"),
    "logrotate start 0": (Logrotate, "create", "start 0"),
    "loguru": (Loguru,),
    **{f"loguru {form}": (Loguru, form) for form in ("gz", "xz", "lzma", "zip", "tar.gz")},
    "logging by size": (Logging, False),
    "logging by time": (Logging, True),
    "svlogd": (Daemon, "svlogd", "runit"),
    "multilog": (Daemon, "multilog", "daemontools"),
    "log4j": (Renames, "app-2026-01-01-{}.log.gz"),
    "log4j by index": (Renames, "app-{}.log"),
    "logback rising": (Renames, "app.{}.log"),
    "logback window": (Shifts,),
    "lumberjack": (Renames, "app-2026-01-01T12-00-0{}.000.log"),
    "kubelet": (Renames, "0.log.20260101-12000{}", "0.log"),
}
