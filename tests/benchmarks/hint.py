"""How often `diagnose` names the line of a mistake that was made at random in a real file.

    python -m tests.benchmarks.hint [TRIALS [SEED]] [--kicad TRIALS] [--neighbours]

A trial counts as a hit only if there is one error for each mistake, and each has its hint on the
right line. A mistake that leaves the file readable is no trial. The costs in `diagnosis` were
chosen on the files at even places in each list, so only those at odd places are used here.
"""

import argparse
import random
from concurrent.futures import ProcessPoolExecutor

from streamread import diagnose
from tests.benchmarks.measure import report
from tests.support import mistakes
from tests.support.mistakes import changes_in, corpus, sample_of

LISPS = {"guile": "Guile", "common-lisp": "SBCL", "elisp": "Emacs"}
#: For each kind of trial: its mistakes, each in a form of its own, and the target for Lisp.
KINDS = {
    "one `)` lost": ([mistakes.lost_closer], 97),
    "one `)` too many": ([mistakes.extra_closer], 95),
    'one `"` lost': ([mistakes.lost_quote], 90),
    "three `)` lost, all found": ([mistakes.lost_closer] * 3, 90),
}
NEIGHBOURS = {
    "one `(` lost": ([mistakes.lost_opener], None),
    "one `(` too many": ([mistakes.extra_opener], None),
    'one `"` too many': ([mistakes.extra_quote], None),
    "a bracket of the wrong kind": ([mistakes.wrong_bracket], None),
    'a `)` and a `"` lost, and a `)` too many': (
        [mistakes.lost_closer, mistakes.lost_quote, mistakes.extra_closer],
        None,
    ),
}
# Finding the lists of a file takes longer than a trial does.
_TRIALS_A_FILE = 3
_LARGEST_FILE = 1_000_000


def is_hit(errors, changes, slack):
    """Whether `errors` has one error for each of `changes`, at most `slack` lines off."""
    lines = sorted(error.hint.line if error.hint else -9 for error in errors)
    return len(lines) == len(changes) and all(
        change.lines[0] - slack <= line <= change.lines[-1] + slack
        for line, change in zip(lines, sorted(changes), strict=True)
    )


def hit_rates(paths, dialect, kinds, trials, seed=0):
    """For each of `kinds`, the percentage of hits. KiCad's hints may be one line off."""
    rng, outcomes = random.Random(seed), {name: [] for name in kinds}
    while any(len(found) < trials for found in outcomes.values()):
        sample = sample_of(rng.choice(paths), dialect)
        for name in [*kinds] * _TRIALS_A_FILE * bool(sample):
            changes = len(outcomes[name]) < trials and changes_in(sample, kinds[name][0], rng)
            if changes and (errors := diagnose(sample.changed(changes), dialect=dialect)):
                outcomes[name].append(is_hit(errors, changes, slack=dialect == "kicad"))
    return {name: 100 * sum(found) / trials for name, found in outcomes.items()}


def _run(dialect, kinds, trials, seed):
    paths = [path for path in corpus(dialect)[1::2] if path.stat().st_size < _LARGEST_FILE]
    return hit_rates(paths, dialect, kinds, trials, seed)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("trials", nargs="?", type=int, default=340, help="of each kind, by Lisp")
    parser.add_argument("seed", nargs="?", type=int, default=0)
    parser.add_argument("--kicad", type=int, default=100, help="trials of each kind for KiCad")
    parser.add_argument("--neighbours", action="store_true", help="try the other kinds of mistake")
    given = parser.parse_args()
    kinds = NEIGHBOURS if given.neighbours else KINDS
    counts = {**dict.fromkeys(LISPS, given.trials), "kicad": given.kicad}
    with ProcessPoolExecutor(2) as pool:
        runs = {
            dialect: pool.submit(_run, dialect, kinds, count, given.seed)
            for dialect, count in reversed(counts.items())
        }
    rates = {dialect: run.result() for dialect, run in runs.items()}
    for name, (_, target) in kinds.items():
        for dialect, files in LISPS.items():
            report(f"{name}: {files}, % of {counts[dialect]}", rates[dialect][name])
        pooled = sum(rates[dialect][name] for dialect in LISPS) / len(LISPS)
        report(f"{name}: all three, % on the line", pooled, target, at_least=True)
        what = f"{name}: KiCad, % of {counts['kicad']} within one line"
        report(what, rates["kicad"][name], target and 95, at_least=True)


if __name__ == "__main__":
    main()
