"""How fast one log is read in `sexplib`, `csexp` and `clojure`, as a share of `generic`'s speed.

The records are the same in each, and are spelled as that dialect's own programs print them.
"""

import functools
import re

from streamread import SCANNER, dumps, encode, iterloads, loads
from tests.benchmarks.measure import drain, race, report
from tests.benchmarks.workloads import log_records

_COUNT = 10_000 if SCANNER == "C" else 1_000


def logs():
    """For each log's name: its dialect, its bytes, and the least share that it should reach."""
    records = list(log_records(_COUNT))

    def lines(values, dialect):
        return "".join(dumps(value, dialect) + "\n" for value in values).encode()

    # For machines, sexplib prints a space only between two bare atoms.
    sexplib = re.sub(rb' (?=\()|(?<=\)) |(?<=msg) (?=")', b"", lines(records, "sexplib"))
    as_text = loads(b"(%s)" % sexplib, dialect="sexplib")
    canonical = b"".join(encode(record, dialect="csexp") for record in as_text)
    return {
        "generic": ("generic", lines(records, "generic"), None),
        "sexplib": ("sexplib", sexplib, 0.5),
        "sexplib, an escaped letter in each record": (
            "sexplib",
            sexplib.replace(b'msg"', rb'msg"\206\187 '),
            0.5,
        ),
        "csexp, canonical": ("csexp", canonical, 0.5),
        "csexp, advanced": ("csexp", lines(as_text, "csexp"), 0.5),
        "clojure": ("clojure", lines(records, "clojure"), 0.5),
    }


def read(text, dialect):
    drain(iterloads(text, dialect=dialect))


def main():
    texts = logs()
    for name, (dialect, text, _) in texts.items():
        assert sum(1 for _ in iterloads(text, dialect=dialect)) == _COUNT, name
    runners = {
        name: functools.partial(read, text, dialect) for name, (dialect, text, _) in texts.items()
    }
    seconds = race(runners, rounds=60)
    report(f"generic, thousands of records a second ({SCANNER})", _COUNT / seconds["generic"] / 1e3)
    for name, (_, _, target) in texts.items():
        if name != "generic":
            share = seconds["generic"] / seconds[name]
            report(f"{name}: share of generic's speed", share, target, at_least=True)


if __name__ == "__main__":
    main()
