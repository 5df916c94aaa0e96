"""Asks `clojure.edn`, or Clojure's own reader, what it reads, and how Clojure prints that."""

import math
import os
import struct
import subprocess
from collections.abc import Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from uuid import UUID

from streamread import Char, Keyword, ReadError, Symbol, Tagged, Vector, iterloads
from tests.support.peers import program

REFUSED = "refused"
#: For a short run, Java's optimising compiler costs more than it saves.
QUICK_JAVA = {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}


def group(kind, parts):
    return f"{kind}({' '.join(parts)})"


def shape(value, inner=None):
    """The twin of `shape` in edn_judge.clj. `inner` stands in for it on the parts of `value`."""
    inner = inner or shape
    match value:
        case None:
            return "nil"
        case bool():
            return str(value).lower()
        case int():
            return f"int:{value:x}"
        case Fraction():
            return group("ratio", map(shape, value.as_integer_ratio()))
        case Decimal():
            sign, digits, exponent = value.as_tuple()
            return group("decimal", map(shape, [int(Decimal((sign, digits, 0))), -exponent]))
        case float():
            bits = struct.pack("d", math.nan if math.isnan(value) else value)
            return f"float:{struct.unpack('q', bits)[0]}"
        case Char(char):
            return f"char:{ord(char)}"
        case str():
            return f"string:{value.encode().hex()}"
        case Symbol() | Keyword():
            return f"{type(value).__name__.lower()}:{str(value).encode().hex()}"
        case datetime():
            return f"inst:{(value - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(milliseconds=1)}"
        case UUID():
            return f"uuid:{value}"
        case Tagged(tag, form):
            return group("tagged", map(inner, [tag, form]))
        case Mapping():
            return group("map", sorted(group("entry", map(inner, pair)) for pair in value.items()))
        case frozenset() | set():
            return group("set", sorted(map(inner, value)))
    return group("vector" if type(value) is Vector else "list", map(inner, value))


def our_shape(text):
    try:
        return shape(list(iterloads(text, dialect="edn")))
    except ReadError:
        return REFUSED


@contextmanager
def running_clojure():
    """Gives a function from a text to the shape that Clojure reads and the text that it prints."""
    script = Path(__file__).with_suffix(".clj")
    command = [program("clojure", "clojure"), script]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | QUICK_JAVA, **pipes) as process:

        def ask(text, reader="edn"):
            print(reader, text.encode().hex(), file=process.stdin, flush=True)
            answer = process.stdout.readline()
            assert answer, "Clojure has stopped"
            found, _, printed = answer.rstrip("\n").partition("\t")
            return found, bytes.fromhex(printed).decode()

        yield ask
