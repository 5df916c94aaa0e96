"""What `check` costs: on a sound file against only reading it, and on a broken one by its size.

python -m tests.benchmarks.check [MEGABYTES]
"""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import report
from tests.support.commands import COMMAND

MISTAKES_A_MEGABYTE = 10
_READ = "import streamread, sys\nfor _ in streamread.iterload(open(sys.argv[1], 'rb')): pass"
_RECORD = '(failed :job {0} :why "disk (sda) is full" :at (12 {0}))\n'
_ITEM = """\
  (footprint "R_{0}" (layer "F.Cu")
    (at 141.605 {0}.5 90)
    (fp_text value "10uF" (at 2.5 6.25 90) (layer "F.Fab")
      (effects (font (size 1 1) (thickness 0.15)))
    )
  )
"""
#: For each kind of file: its start, what is repeated in it, and its end.
SHAPES = {"a log": ("", _RECORD, ""), "one list": ("(board\n", _ITEM, ")\n")}
_MISTAKES = [(")\n", "\n"), (")\n", "))\n"), ('" ', " ")]


def text_of(shape, megabytes, mistakes):
    """A text with so many mistakes of three kinds."""
    start, part, end = SHAPES[shape]
    parts = [part.format(number) for number in range(int(megabytes * 1e6 / (len(part) + 5)))]
    for count, number in enumerate(random.Random(0).sample(range(len(parts)), mistakes)):
        parts[number] = parts[number].replace(*_MISTAKES[count % 3], 1)
    return start + "".join(parts) + end


def _timed(argv):
    """The processor time that a command takes, and its output."""
    import resource  # Windows has none, and the tests import this module

    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.run(argv, capture_output=True, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output


def main(megabytes, path):
    for shape in SHAPES:
        path.write_text(text_of(shape, megabytes / 4, 0))
        commands = [*COMMAND, "check", path], [sys.executable, "-c", _READ, path]
        checking, reading = (min(_timed(argv)[0] for _ in range(3)) for argv in commands)
        report(f"{shape}, sound: check / iterload", checking / reading, 1.25)
        seconds = []
        for size in megabytes / 4, megabytes:
            mistakes = int(size * MISTAKES_A_MEGABYTE)
            path.write_text(text_of(shape, size, mistakes))
            taken, output = _timed([*COMMAND, "check", "--to", "json", path])
            hinted = sum(bool(json.loads(line)["hint"]) for line in output.splitlines())
            report(f"{shape}, {size:g} MB, {mistakes} mistakes, {hinted} hints: seconds", taken)
            seconds.append(taken)
        report(f"{shape}: four times the size takes so many times as long", taken / seconds[0], 5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(float(sys.argv[1]) if sys.argv[1:] else 100, Path(folder) / "text")
