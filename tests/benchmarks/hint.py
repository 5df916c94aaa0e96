"""How often the hint names the line from which one `)` was deleted."""

import random
import re

from streamread import ReadError, RunawayListError, iterloads
from tests.benchmarks.measure import drain, report
from tests.support.peers import package_files

TRIALS = 2000


def _closers(text, dialect):
    """The position after each `)` that closes a list."""
    found, nodes = set(), list(iterloads(text, dialect=dialect).syntax())
    while nodes:
        node = nodes.pop()
        nodes += node.children
        if text[node.span.start.offset] == ord("("):
            found.add(node.span.end)
    return sorted(found)


def distances(paths, dialect, trials):
    """For each trial, how many lines the hint is off; `None` if there is no hint."""
    rng, closers = random.Random(0), {}
    while trials:
        text = (path := rng.choice(paths)).read_bytes()
        if not closers.setdefault(path, closers.get(path) or _closers(text, dialect)):
            continue
        trials -= 1
        after = rng.choice(closers[path])
        # A blank takes its place only where two tokens would be joined.
        joins = re.match(rb"[^\s()]", text[after.offset :]) is not None
        damaged = text[: after.offset - 1] + b" " * joins + text[after.offset :]
        try:
            drain(iterloads(damaged, dialect=dialect))
        except ReadError as error:
            hint = error.hint if isinstance(error, RunawayListError) else None
            yield hint and abs(hint.line - after.line)
        else:
            raise AssertionError(f"{path} reads without the `)` at {after}")


def share(found, most):
    return 100 * sum(off is not None and off <= most for off in found) / len(found)


if __name__ == "__main__":
    found = list(distances(package_files("guile-3.0-libs", ".scm"), "guile", TRIALS))
    report(f"Guile's sources, {TRIALS} trials: % on the line", share(found, 0), 97, at_least=True)
    demos = package_files("kicad-demos", ".kicad_pcb", ".kicad_sch")
    found = list(distances([p for p in demos if p.stat().st_size < 1e6], "kicad", 400))
    report("KiCad's demos under 1 MB, 400 trials: % on the line", share(found, 0))
    report("the same: % within one line", share(found, 1))
