"""How soon `follow` delivers, what it costs when idle or committing, and how fast it catches up."""

import json
import os
import random
import re
import statistics
import tempfile
import threading
import time
from pathlib import Path

import trio

import streamread
from tests.benchmarks import workloads
from tests.benchmarks.measure import drain, race, report
from tests.support.logs import append

PREFIX = r"(?P<time>\S+) (?P<level>[A-Z]+) "
#: One for each hour of a year.
MANY_FILES = 8760


async def median_delay(path, count, pause):
    def write():
        rng = random.Random(0)
        for _ in range(count):
            time.sleep(pause * (1 + rng.random() / 2))
            append(path, f"(at {time.monotonic()})\n")

    async with streamread.follow(path, start="end") as reader:
        threading.Thread(target=write).start()
        delays = [-(await reader.read())[1] + time.monotonic() for _ in range(count)]
    return 1000 * statistics.median(delays)


async def idle_share(path, seconds=8):
    async with streamread.follow(path, start="end") as reader:
        start = time.process_time()
        with trio.move_on_after(seconds):
            await reader.read()
        return 100 * (time.process_time() - start) / seconds


async def read_backlog(opening, path, count):
    async with opening(path) as reader:
        async for batch in reader.batches():
            if not (count := count - len(batch)):
                return


def rotated_log(folder, count):
    """A log in `folder` that has been rotated each hour, `count` times."""
    folder.mkdir()
    for hour in range(count):
        moment = time.time() - 3600 * (count - hour)
        path = folder / time.strftime("app.log.%Y-%m-%d_%H", time.gmtime(moment))
        path.write_text(f"(hour {hour})\n")
        os.utime(path, (moment, moment))
    append(log := folder / "app.log", "".join(f"(n {number})\n" for number in range(1000)))
    return log


async def commit_ratio(many, few):
    """The two take turns, since the time of a sync varies so much."""
    async with (
        streamread.follow(many, checkpoint=many.with_name("place")) as first,
        streamread.follow(few, checkpoint=few.with_name("place")) as second,
    ):
        times = {first: [], second: []}
        for _ in range(200):
            for reader, taken in times.items():
                await reader.read()
                start = time.perf_counter()
                await reader.commit()
                taken.append(time.perf_counter() - start)
        return statistics.median(times[first]) / statistics.median(times[second])


def with_prefixes(lines):
    stamped = (
        b"2026-01-01T10:00:%02d.123Z INFO %s" % (n % 60, line) for n, line in enumerate(lines)
    )
    return b"".join(stamped)


def json_records(path):
    match = re.compile(PREFIX).match
    with open(path, encoding="utf-8") as file:
        for line in file:
            if found := match(line):
                json.loads(line[found.end() :])


def prefixed_records(path):
    with streamread.iterfollow(path, wait=False, prefix=PREFIX) as records:
        drain(records)


def main(folder):
    records, log = [*workloads.log_records()], folder / "app.log"
    log.write_bytes(workloads.as_lines(records) * 4)
    ways = {"follow": streamread.follow, "file": streamread.open_file}
    times = race({n: lambda w=w: trio.run(read_backlog, w, log, 200_000) for n, w in ways.items()})
    report("a backlog: speed / open_file's", times["file"] / times["follow"], 0.8, at_least=True)

    ours, theirs = folder / "sexp.log", folder / "json.log"
    ours.write_bytes(with_prefixes(workloads.as_lines(records).splitlines(True)))
    theirs.write_bytes(with_prefixes(workloads.as_json_lines(records).splitlines(True)))
    times = race({"ours": lambda: prefixed_records(ours), "json": lambda: json_records(theirs)})
    what = "with prefix=: speed / that of re.match and json.loads"
    report(what, times["json"] / times["ours"], 2, at_least=True)

    report("ms to delivery, 40 records a second", trio.run(median_delay, log, 200, 0.02), 10)
    report("ms to delivery, after 3 s of quiet", trio.run(median_delay, log, 7, 3), 100)
    many, few = rotated_log(folder / "many", MANY_FILES), rotated_log(folder / "few", 1)
    report("% of a core when idle", trio.run(idle_share, few), 1)
    report(
        f"% of a core when idle, with {MANY_FILES:,} rotated files", trio.run(idle_share, many), 1
    )
    what = f"time of a commit with {MANY_FILES:,} rotated files / with one"
    report(what, trio.run(commit_ratio, many, few), 2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
