"""Timing that survives a noisy machine: rivals take turns, and each keeps its best run."""

import gc
import subprocess
import sys
import time
from collections import deque


def drain(iterable):
    deque(iterable, maxlen=0)


def race(runners, rounds=7, budget=4.0):
    """The best time of each of `runners`, by name. A slow one stops after `budget` seconds."""
    times = {name: [] for name in runners}
    for _ in range(rounds):
        for name, run in runners.items():
            if sum(times[name]) < budget:
                gc.collect()
                start = time.perf_counter()
                run()
                times[name].append(time.perf_counter() - start)
    return {name: min(found) for name, found in times.items()}


def report(what, figure, target=None, *, at_least=False):
    """Print a figure, and whether it meets its `target`."""
    verdict = ""
    if target is not None:
        met = figure >= target if at_least else figure <= target
        verdict = f"{'at least' if at_least else 'at most'} {target}: {'met' if met else 'MISSED'}"
    print(f"{what:<68}{figure:>9.2f}  {verdict}", flush=True)


def peak_megabytes(code, *arguments):
    """The peak resident memory of a fresh Python that runs `code`."""
    peak = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    argv = [sys.executable, "-c", code + peak, *map(str, arguments)]
    return int(subprocess.check_output(argv).split()[-1]) / 1000
