"""Threads that each have a parser and share one table. They gain only on a build with no GIL."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

from streamread import iterloads
from tests.benchmarks import workloads
from tests.benchmarks.measure import drain, race, report


def main():
    text = workloads.as_lines(workloads.log_records())

    def read_four_logs(pool):
        return lambda: drain(pool.map(lambda _: drain(iterloads(text)), range(4)))

    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(4) as four:
        times = race({"one": read_four_logs(one), "four": read_four_logs(four)}, rounds=15)
    gil = "on" if getattr(sys, "_is_gil_enabled", lambda: True)() else "off"
    what = f"speed of four threads / one, with {os.cpu_count()} cores and the GIL {gil}"
    report(what, times["one"] / times["four"])


if __name__ == "__main__":
    main()
