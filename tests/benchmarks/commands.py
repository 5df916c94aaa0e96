"""The command against jq, as whole processes: `python -m tests.benchmarks.commands`."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from streamread import dumps, to_builtins
from tests.support.commands import COMMAND
from tests.support.peers import program

from . import workloads
from .measure import report
from .writing import DIALECTS, as_builtins, in_dialect, property_lists

#: Each log is so many different records, written out this many times.
COUNT, COPIES = 10_000, 15


def processor_time(argv):
    child = subprocess.Popen(argv, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode == 0, argv
    return usage.ru_utime + usage.ru_stime


def best(argv, rounds=3):
    return min(processor_time(argv) for _ in range(rounds))


def log_file(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines) * COPIES, "utf-8")
    return path


def jq_time(folder, values):
    lines = (json.dumps(value, separators=(",", ":"), ensure_ascii=False) for value in values)
    return best([program("jq", "jq"), "-c", ".", log_file(folder / "log.json", lines)], 2)


def compare(folder, shape, records, dialects):
    on_arrays = jq_time(folder, as_builtins(records))
    on_objects = jq_time(folder, map(to_builtins, records))
    for dialect in dialects:
        lines = (dumps(record, dialect) for record in in_dialect(records, dialect))
        cat = [*COMMAND, "cat", "-d", dialect, log_file(folder / "log", lines)]
        for to, peer, target in [
            ("sexp", on_arrays, 0.5),
            ("json", on_arrays, 0.5),
            ("objects", on_objects, 1),
        ]:
            ratio = best([*cat, "--to", to], 2) / peer
            report(f"cat --to {to} / jq -c .: {shape}, {dialect}", ratio, target)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (tiny := folder / "tiny.sexp").write_text("(a 1)\n")
        rivals = [[*COMMAND, "cat", tiny], [sys.executable, "-c", "import click"]]
        own, peer = map(min, zip(*([best(a, 1) for a in rivals] for _ in range(15)), strict=True))
        report('cat of a tiny file / python -c "import click"', own / peer, 2)
        compare(folder, "nested records", list(workloads.log_records(COUNT)), DIALECTS)
        compare(folder, "property lists", list(property_lists(COUNT)), DIALECTS)
        compare(folder, "maps", list(workloads.edn_records(COUNT)), ["edn"])


if __name__ == "__main__":
    main()
