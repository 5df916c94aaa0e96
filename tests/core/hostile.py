"""Input that is small or simple, and could cost a careless reader very much.

`python -m tests.core.hostile` prints each one's slowest step, under a cap of 1 GiB. With names,
it runs only those, and with `--first` only in each one's first dialect.
"""

import base64
import contextlib
import io
import itertools
import sys
import time
from collections import Counter

from streamread import Limits, ReadError, dialects, dumps, iterload
from streamread.cli.json_text import to_json

ALL = dialects.NAMES
LISPS = ("generic", "scheme", "guile", "common-lisp", "elisp")
LABELLED = ("scheme", "common-lisp", "elisp")
CLOJURES = ("edn", "clojure")
M = 1_000_000


class Endless(io.RawIOBase):
    def __init__(self, start, filler):
        self._chunks = itertools.chain([start + filler], itertools.repeat(filler * 65536))

    def read(self, size):
        return next(self._chunks)


def _doubling(levels=200):
    return "(#0=(x) " + " ".join(f"#{n + 1}=(#{n}# #{n}#)" for n in range(levels)) + ")"


def _one_hash(count):
    return "{" + " ".join(f"{n * (2**61 - 1)} 0" for n in range(count)) + "}"


def _keywords(count):
    return " ".join(f":k{n} 0" for n in range(count))


#: For each case: its dialects, what makes its text, and any options.
CASES = {
    "openers": (ALL, lambda: "(" * 5 * M),
    "quote marks": ((*LISPS, "clojure"), lambda: "'" * 5 * M),
    "datum comments": (("generic", "scheme", "guile", "sexplib"), lambda: "#;" * 5 * M),
    "tags": (CLOJURES, lambda: "#a " * 2 * M),
    "deepest list": (ALL, lambda: "(" * 99_999 + ")" * 99_999),
    "deepest quote": ((*LISPS, "clojure"), lambda: "'" * 99_999 + "a"),
    "deepest vector": (("generic", "elisp", *CLOJURES), lambda: "[" * 99_999 + "]" * 99_999),
    "deepest map": (CLOJURES, lambda: "{:a " * 99_999 + "1" + "}" * 99_999),
    "deepest tail": (LISPS, lambda: "(a . " * 99_999 + "b" + ")" * 99_999),
    "endless string": (ALL, lambda: Endless(b'"', b"x")),
    "endless escapes": (ALL[:1], lambda: Endless(b'"', b"\\n")),
    "endless symbol": (ALL, lambda: Endless(b"", b"x")),
    "endless comment": (
        (*LISPS, *CLOJURES, "smtlib", "sexplib", "csexp"),
        lambda: Endless(b";", b"x"),
    ),
    "endless block comment": ((*LISPS[:4], "sexplib"), lambda: Endless(b"#|", b"x")),
    "endless bars": (
        ("generic", "scheme", "common-lisp", "smtlib", "csexp"),
        lambda: Endless(b"|", b"x"),
    ),
    "endless character": (LISPS[:4], lambda: Endless(b"#\\", b"x")),
    "endless blanks in a list": (ALL[:1], lambda: Endless(b"(", b" ")),
    "digits": (ALL, lambda: "9" * 5 * M),
    "digits after a point": (ALL, lambda: "1." + "9" * 5 * M),
    "digits in hex": ((*LISPS, "smtlib"), lambda: "#x" + "f" * 5 * M),
    "longest number": (ALL, lambda: "9" * 100_000),
    "longest ratio": (ALL, lambda: "7" * 49_999 + "/" + "3" * 49_998 + "1"),
    "exact exponent": (("scheme", "guile"), lambda: "#e1e999999999"),
    "small exact exponent": (("scheme", "guile"), lambda: "#e1e-999999999"),
    "many exact exponents": (("scheme", "guile"), lambda: "(" + "#e1e90000 " * 5000 + ")"),
    "decimal exponent": (CLOJURES, lambda: "#{1e999999999M 1 1/3}"),
    "sized vector": (LISPS, lambda: "#999999999999(a)"),
    "sized bits": (("common-lisp", "elisp"), lambda: '(#99999999999*1 #&99999999999"")'),
    "sized vectors in one": (LABELLED[:2], lambda: "#999(#999(#999(#999(a))))"),
    "doubling labels": (LABELLED, _doubling),
    "doubling tails": (LABELLED, lambda: _doubling().replace("# #", "# . #")),
    "deep key": (CLOJURES, lambda: "{" + "[" * 90_000 + "]" * 90_000 + " 1}"),
    "deep sets": (CLOJURES, lambda: "#{" * 90_000 + "}" * 90_000),
    "maps as keys": (CLOJURES, lambda: "{" * 90_000 + "1 1}" + " 1}" * 89_999),
    "keys with one hash": (CLOJURES, lambda: _one_hash(100_000)),
    "deep sets to sort": (CLOJURES, lambda: "#{#{1 2} " * 40_000 + "3" + "}" * 40_000),
    "deepest metadata": (CLOJURES, lambda: "^:a " * 99_999 + "b"),
    "deepest code": (("clojure",), lambda: "#(`#?(" * 30_000 + "))" * 30_000),
    "endless pattern": (("clojure",), lambda: Endless(b'#"', b"x")),
    "long namespace": (CLOJURES, lambda: f"#:{'n' * 50_000}{{{_keywords(20_000)}}}"),
    "string in a comment": (("sexplib",), lambda: Endless(b'#| "', b"x")),
    "escaped bytes": (("sexplib", "csexp"), lambda: '"' + "\\200" * M + '"'),
    "declared length": (("csexp",), lambda: Endless(b"(99999999999:", b"x")),
    "endless length": (("csexp",), lambda: Endless(b"", b"0")),
    "endless transport": (("csexp",), lambda: Endless(b"{", b"KCgo")),
    "deep transport": (("csexp",), lambda: "{" + "KCgo" * M + "}"),
    "length in transport": (("csexp",), lambda: b"{%s}" % base64.b64encode(b"9" * 18 + b":")),
    "hints": (("csexp",), lambda: "[a]" * M),
    "header": (ALL, lambda: b"\xff\xff\xff\xff(a)", {"framing": "u32be"}),
    "suspect lines": (ALL, lambda: "(a\n" * 50_000),
    "swallowed records": (ALL[:1], lambda: "(a\n" + "(b (c 1)\n  (d 2))\n" * 50_000),
    "one line of errors": (ALL[:1], lambda: "(" + "#z " * 20_000 + ")" * 20_000),
}


def endure(name, dialect, limits):
    """Read, write, render and free one case: its last event's kind, and each step's seconds."""
    _, make, *options = CASES[name]
    text = make()
    file = text if isinstance(text, Endless) else io.BytesIO(_encoded(text))
    data = iterload(file, dialect=dialect, limits=limits, **(options[0] if options else {}))
    outcome, seconds = None, Counter()

    def timed(step, call, *arguments, **keywords):
        start = time.perf_counter()
        try:
            return call(*arguments, **keywords)
        finally:
            seconds[step] += time.perf_counter() - start

    while True:
        try:
            held = [timed("read", next, data)]
        except StopIteration:
            return outcome, seconds
        except ReadError as error:
            outcome = type(error).__name__
            assert len(timed("render", error.render)) < 2000
            continue
        outcome = "value"
        with contextlib.suppress(ValueError):
            timed("to JSON", to_json, held[0])
        for step, width in [("dumps", None), ("indent", 80)]:
            with contextlib.suppress(ValueError):
                timed(step, dumps, held[0], dialect, width=width)
        timed("free", held.clear)


def _encoded(text):
    return text.encode() if isinstance(text, str) else text


def main(names, most_dialects):
    import resource  # here, since Windows has none, and its tests use `CASES`

    # Python's free-threaded build reserves a gibibyte of addresses as it starts.
    with open("/proc/self/statm") as sizes:
        cap = int(sizes.read().split()[0]) * resource.getpagesize() + 2**30
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    for name in names:
        outcomes, steps = set(), []
        for dialect in CASES[name][0][:most_dialects]:
            outcome, times = endure(name, dialect, Limits())
            outcomes.add(outcome)
            steps += [(seconds, f"{step} in {dialect}") for step, seconds in times.items()]
        seconds, slowest = max(steps)
        print(
            f"{name:<26}{seconds:5.2f} s {slowest:<23}", " or ".join(sorted(outcomes)), flush=True
        )


if __name__ == "__main__":
    chosen = [argument for argument in sys.argv[1:] if argument != "--first"]
    main(chosen or CASES, 1 if "--first" in sys.argv else None)
