"""How soon `follow` delivers, what it costs when idle, and how fast it catches up."""

import random
import statistics
import tempfile
import threading
import time
from pathlib import Path

import trio

import streamread
from tests.benchmarks import workloads
from tests.benchmarks.measure import race, report
from tests.support.logs import append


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


async def idle_share(path, seconds=10):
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "app.log")
        log.write_bytes(workloads.as_lines(workloads.log_records()) * 4)
        ways = {"follow": streamread.follow, "file": streamread.open_file}
        times = race(
            {n: lambda w=w: trio.run(read_backlog, w, log, 200_000) for n, w in ways.items()}
        )
        report(
            "a backlog: speed / open_file's", times["file"] / times["follow"], 0.8, at_least=True
        )
        report("ms to delivery, 40 records a second", trio.run(median_delay, log, 200, 0.02), 10)
        report("ms to delivery, after 3 s of quiet", trio.run(median_delay, log, 11, 3), 100)
        report("% of a core when idle", trio.run(idle_share, log), 1)
