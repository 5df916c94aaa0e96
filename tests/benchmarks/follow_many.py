"""How following grows with the number of logs, when the process may open only 256 files."""

import random
import resource
import tempfile
import threading
import time
from pathlib import Path

import streamread
from tests.benchmarks.measure import drain, race, report
from tests.support.logs import append

LAYOUTS = {"one folder": "app-{}.log", "a folder each": "pod-{}/app/0.log"}


def make_logs(folder, layout, count):
    """The paths of `count` logs with 200 records each, and a glob for them."""
    paths = [folder / layout.format(number) for number in range(count)]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f'(job {path.parent.name} {n} "done")\n' for n in range(200)))
    return paths, folder / layout.format("*")


def catch_up(glob):
    with streamread.iterfollow_many(glob, wait=False) as logs:
        drain(logs)


def idle_share_and_delay(paths, glob, seconds=5):
    """The % of a core that waiting takes, and the longest wait for a record, in seconds."""

    def write():
        rng = random.Random(0)
        time.sleep(2)  # for the looks that follow a start
        used.append(time.process_time())
        time.sleep(seconds)
        used.append(time.process_time())
        for _ in range(20):
            append(rng.choice(paths), f"(at {time.monotonic()})\n")
            time.sleep(rng.random() / 3)

    used = []
    with streamread.iterfollow_many(glob, "end") as logs:
        threading.Thread(target=write).start()
        delays = [-next(logs)[1] + time.monotonic() for _ in range(20)]
    return 100 * (used[1] - used[0]) / seconds, max(delays)


def main(folder):
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
    for name, layout in LAYOUTS.items():
        _, few = make_logs(folder / name / "few", layout, 100)
        paths, many = make_logs(folder / name / "many", layout, 1000)
        times = race({"few": lambda g=few: catch_up(g), "many": lambda g=many: catch_up(g)}, 3)
        report(f"{name}: seconds to catch up on 1,000 logs", times["many"])
        report(f"{name}: that / the time for 100", times["many"] / times["few"], 12)
        share, delay = idle_share_and_delay(paths, many)
        report(f"{name}: % of a core with 1,000 idle logs", share, 5)
        report(f"{name}: most seconds to delivery from one of them", delay, 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
