import contextlib
import logging.handlers
import os
import random
import sqlite3
import subprocess
import sys
import threading
import time
from collections import Counter

from tests.support.commands import ROOT
from tests.support.logs import append
from tests.support.peers import program

#: What rotates each of the logs in turn: logrotate with these directives, or else `logging`.
WAYS = ["create", "create compress delaycompress", "nocreate compress", "copytruncate", None]


class Container:
    """Writes numbered records as a CRI engine does: on two streams, and some of them in parts."""

    def __init__(self, path, way, rng):
        path.parent.mkdir(parents=True)
        self.path, self.way, self._rng = path, way, rng
        self.written, self._parts = [], {"stdout": [], "stderr": []}
        if way is None:
            self._handler = logging.handlers.RotatingFileHandler(path, "a", 3000, 999)

    def write_line(self, stream):
        if not (parts := self._parts[stream]):
            self.written.append(text := f'(n {len(self.written)} "a) (b")')
            cuts = sorted(self._rng.sample(range(1, len(text)), self._rng.choice([0, 0, 1, 2])))
            parts += [text[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
        line = f"2026-01-01T00:00:00Z {stream} {'P' if parts[1:] else 'F'} {parts.pop(0)}"
        if self.way is None:
            self._handler.emit(logging.makeLogRecord({"msg": line}))
        else:
            append(self.path, line + "\n")

    def finish_records(self):
        for stream, parts in self._parts.items():
            for _ in range(len(parts)):
                self.write_line(stream)

    def close(self):
        self.finish_records()
        if self.way is None:
            self._handler.close()


def run_containers(folder, containers, stop):
    """Write and rotate until `stop` is set. Half of the 20 logs appear on the way."""
    rng, logrotate = random.Random(1), program("logrotate", "logrotate")
    for turn in range(100_000):
        if len(containers) < 10 + min(turn // 2, 10):
            path = folder / "pods" / f"pod-{len(containers)}" / "app" / "0.log"
            containers.append(Container(path, WAYS[len(containers) % len(WAYS)], rng))
        for _ in range(15):
            rng.choice(containers).write_line(rng.choice(["stdout", "stderr"]))
            time.sleep(0.001)
        if (chosen := rng.choice(containers)).way and chosen.path.exists():
            if chosen.way == "copytruncate":  # which may lose the middle of a record
                chosen.finish_records()
            lines = ["rotate 999", "su root root" * (os.getuid() == 0), *chosen.way.split()]
            (conf := folder / "conf").write_text("\n".join([f'"{chosen.path}" {{', *lines, "}\n"]))
            conf.chmod(0o600)
            subprocess.run([logrotate, "-f", "-s", folder / "state", conf], check=True)
        if len(containers) == 20 and stop.wait(0.05):
            return


def rows_in(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        try:
            return database.execute("SELECT log, record FROM records").fetchall()
        except sqlite3.OperationalError:  # the table has yet to be made
            return []


def test_each_record_is_in_the_table_once_however_often_it_is_killed(tmp_path, whole_corpus):
    program("logrotate", "logrotate")
    database, rng = tmp_path / "logs.db", random.Random(2)
    argv = [sys.executable, ROOT / "examples/ship_logs.py", tmp_path / "pods/*/*/*.log", database]

    def ship_until(count, linger):
        with subprocess.Popen(argv, stderr=subprocess.PIPE) as child:
            try:
                deadline = time.monotonic() + 60
                while len(rows_in(database)) < count and child.poll() is None:
                    assert time.monotonic() < deadline, child.kill() or child.stderr.read()
                    time.sleep(0.03)
                time.sleep(linger)
            finally:
                child.kill()
            assert child.stderr.read() == b""

    containers, stop = [], threading.Event()
    writer = threading.Thread(target=run_containers, args=(tmp_path, containers, stop))
    writer.start()
    try:
        for _ in range(100 if whole_corpus else 3):
            # Most kills come while it ships, and the others while it starts.
            ship_until(len(rows_in(database)) + (rng.random() < 0.8), rng.random() * 0.3)
    finally:
        stop.set()
        writer.join()
        for container in containers:
            container.close()
    written = [(str(each.path), record) for each in containers for record in each.written]
    ship_until(len(written), 0.3)
    print(f"{len(written)} records in {len([*tmp_path.glob('pods/*/*/*')])} files")
    assert Counter(rows_in(database)) == Counter(written)
