"""Reading holds on to nothing. `STREAMREAD_LEAK_ROUNDS=1000` gives the full count."""

import gc
import os
import sys

import pytest

from streamread import NEED_DATA, ReadError, dialects
from streamread.core.parse.driver import Driver
from streamread.reading.advice import advise

ROUNDS = int(os.environ.get("STREAMREAD_LEAK_ROUNDS", "5"))
#: Ten thousand data, or a thousand errors.
TEXTS = {
    "generic": '(s{0} {0} 1.5 "é\\n" [#t]) "a" {0} (a) x{0}\n' * 2000,
    "edn": '{:a{0} [nil] "k" 2} {1 2}\n' * 4900 + "#{1} #a b\n" * 100,
    "clojure": (
        '[#inst "2026-01-02T03:04:05Z" #uuid "f81d4fae-7dec-11d0-a765-00a0c91e6bf6" #{:a {0}}'
        " #{1 1.5} #com.example.billing/invoice-line [#a b]]\n"
        * 1950
        + '[#inst "2026-02-30T03:04:05Z"]\n#{[] []}\n' * 100
    ),
    "converted": "(a {0})\n" * 9800 + "(a (b) c)\n" * 200,
    "common-lisp": "(nil 1d0 k{0})\n" * 9800 + "'(a . b) #1=(#1#)\n" * 100,
    "errors": '(a #z{0})\n(b\n"\\q"\n)\n(1e999 \udcff)\n' * 200,
}


def as_pair(datum):
    head, number = datum
    return head, number


@pytest.mark.parametrize("kind", TEXTS)
def test_the_count_of_blocks_does_not_grow(kind):
    def rounds(numbers):
        for number in numbers:
            parser.feed(TEXTS[kind].replace("{0}", str(number)))
            assert any(parser.read() is NEED_DATA for _ in range(20_000))
        gc.collect()
        return sys.getallocatedblocks(), sys.getrefcount(True)

    table = dialects.get(kind if kind in dialects.NAMES else "generic")
    convert = as_pair if kind == "converted" else None
    parser = Driver(
        table, framing="line", on_error=ReadError.render, convert=convert, advise=advise
    )
    before, after = rounds(range(3)), rounds(range(ROUNDS))
    # Each round adds a few names to the bounded cache. One leak for each line would add 200.
    assert max(late - early for early, late in zip(before, after, strict=True)) < 100 + 10 * ROUNDS
