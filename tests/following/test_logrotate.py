"""Real logrotate, a writer that splits its writes, and followers that are killed."""

import itertools
import os
import random
import subprocess
import sys
import threading
import time

import pytest

from streamread import GapError, IncompleteError, Symbol, follow, iterfollow
from tests.support.logs import NOBODY, RotatedLog, append, unprivileged
from tests.support.peers import WINDOWS, program

END = [Symbol("end")]
MODES = [
    "create",
    "nocreate",
    "create compress delaycompress",
    "nocreate compress delaycompress dateext",
    "copytruncate",
    "copytruncate compress",
    "copytruncate compress delaycompress dateext",
]


def numbers_read(loop, log, on_error=None, stall=0.0):
    async def main():
        numbers, rng = [], random.Random(2)
        async with follow(log.path, on_error=on_error) as reader:
            with log:
                deadline = time.monotonic() + 90
                while (record := await loop.within(rng.random() / 200, reader.read)) != END:
                    assert time.monotonic() < deadline
                    if record is not None:
                        assert (record[0], len(record)) == (Symbol("n"), 4)
                        numbers.append(record[1])
                    if rng.random() < 0.01:
                        await loop.sleep(stall)
        return numbers

    return loop.run(main)


@pytest.fixture
def rotations(whole_corpus):
    return 20 if whole_corpus else 6


@pytest.mark.parametrize("mode", [*MODES, "create compress"])
def test_each_record_comes_once_and_in_order(loop, tmp_path, mode, rotations, whole_corpus):
    if mode == "create compress" and not whole_corpus:
        pytest.skip("it needs a machine on which the follower keeps up; use --whole-corpus")
    log = RotatedLog(tmp_path, mode, rotations)
    # Without `delaycompress`, late records are in a deleted file: a follower must keep up.
    numbers = numbers_read(loop, log, stall=0 if mode == "create compress" else 0.15)
    assert (log.rotated, numbers) == (rotations, list(range(log.written)))


def test_a_writer_that_does_not_append(loop, tmp_path, rotations):
    log = RotatedLog(tmp_path, "copytruncate", rotations, appends=False)
    assert numbers_read(loop, log, stall=0.15) == list(range(log.written))


def test_a_writer_that_goes_on_during_the_copy(loop, tmp_path, rotations):
    log, errors = RotatedLog(tmp_path, "copytruncate", rotations, paused=False), []
    numbers = numbers_read(loop, log, errors.append, stall=0.05)
    assert numbers == sorted(set(numbers))
    texts = [path.read_text() for path in tmp_path.glob("app.log*")]
    records = [record for text in texts for record in text.split("(n ")[1:]]
    assert {int(record.split()[0]) for record in records if "1))" in record} <= set(numbers)
    assert all(isinstance(error, IncompleteError | GapError) for error in errors)


FOLLOWER = """
import asyncio, os, random, sys, trio, streamread
async def main():
    async with streamread.follow(sys.argv[1], checkpoint=sys.argv[2]) as reader:
        os.write(1, b"ready\\n")
        async for record in reader:
            os.write(1, f"{record[1] if record[1:] else 'end'}\\n".encode())
            if random.random() < 0.05:
                await reader.commit()
                os.write(1, b"committed\\n")
trio.run(main) if sys.argv[3] == "trio" else asyncio.run(main())
"""


@pytest.mark.parametrize("mode", ["create compress delaycompress", "copytruncate compress"])
def test_kills_lose_nothing_and_repeat_only_what_was_not_committed(tmp_path, mode, whole_corpus):
    kills = 50 if whole_corpus else 3
    rng, log = random.Random(3), RotatedLog(tmp_path, mode, 1000, pause=0.15)
    seen = committed = -1

    def start(number):
        argv = [sys.executable, "-c", FOLLOWER, log.path, tmp_path / "place"]
        loop = ("trio", "asyncio")[number % 2]
        child = subprocess.Popen([*argv, loop], stdout=subprocess.PIPE, text=True)
        assert child.stdout.readline() == "ready\n"
        return child

    def check(lines):
        nonlocal seen, committed
        last = None
        for line in lines:
            if line == "committed\n":
                committed = last
            else:
                assert committed < int(line) <= seen + 1 if last is None else int(line) == last + 1
                last = int(line)
                seen = max(seen, last)

    with start(0) as first:  # so that it is there before the first rotation
        first.kill()
    with log:
        for number in itertools.count():
            if log.finish.is_set() or (number >= kills and log.rotated >= kills):
                break
            with start(number) as child:
                time.sleep(rng.random() * 0.12)
                child.kill()
                check(child.stdout)
    with start(0) as child:
        try:
            check(iter(child.stdout.readline, "end\n"))
        finally:
            child.kill()
    assert (log.rotated >= kills, seen) == (True, log.written - 1)


@pytest.mark.skipif(
    not WINDOWS and os.getuid() != 0, reason="only root can make files for another group"
)
def test_a_follower_that_is_not_root_survives_rotations(open_folder, whole_corpus):
    """logrotate makes each new file private, and only then gives it its group and its mode."""
    rotations, path = 2000 if whole_corpus else 50, open_folder / "logs" / "app.log"
    path.parent.mkdir(0o755)
    path.touch(0o644)
    conf = open_folder / "conf"
    conf.write_text(f"{path} {{\nrotate 40\nsu root root\ncreate 640 root {NOBODY}\n}}\n")
    argv = [program("logrotate", "logrotate"), "-f", "-s", open_folder / "state", conf]

    def follow_all():
        with iterfollow(path) as records:
            threading.Timer(900, records.close).start()
            append("taken", "")
            for number in range(rotations):
                assert next(records) == [number]
                append("taken", ".")

    def rotate():
        taken = open_folder / "taken"
        for number in range(rotations):
            # On a busy machine, logrotate could delete files before the follower has its turn.
            deadline = time.monotonic() + 60
            while not taken.exists() or taken.stat().st_size < number - 30:
                assert time.monotonic() < deadline
                time.sleep(0.01)
            append(path, f"({number})\n")
            subprocess.run(argv, check=True)

    unprivileged(follow_all, open_folder, meanwhile=rotate)
