"""Asks Chez or Guile to print values and to read texts. Also, the data to ask them about."""

import math
import os
import random
import struct
import subprocess
from fractions import Fraction
from pathlib import Path

from streamread import Char, DottedList, Keyword, ReadError, Symbol, Vector, dumps, iterloads, loads
from tests.dialects import awkward
from tests.support.peers import program

SCRIPT = Path(__file__).with_suffix(".scm")
GUILE_PRELUDE = """
(use-modules (rnrs bytevectors) (srfi srfi-34))
(define (read-file path) (call-with-input-file path read-all #:guess-encoding #t))
(primitive-load (cadr (command-line)))
"""


def call(name, *arguments):
    return f"({' '.join([name, *map(str, arguments)])})"


def recipe(value):
    """The call that makes `value`. Two values are the very same if their recipes are."""
    match value:
        case None:
            return "#nil"
        case bool():
            return "#t" if value else "#f"
        case int():
            return f"#x{value:x}"
        case float() if math.isnan(value):
            return "+nan.0"
        case float():
            return call("float", *struct.unpack("Q", struct.pack("d", value)))
        case Fraction():
            return call("/", *map(recipe, value.as_integer_ratio()))
        case complex():
            return call("make-rectangular", recipe(value.real), recipe(value.imag))
        case str():
            return call("text", *map(ord, value))
        case bytes():
            return call("u8-list->bytevector", call("list", *value))
        case Char(char):
            return call("integer->char", ord(char))
        case Symbol(name):
            return call("string->symbol", recipe(name))
        case Keyword(name):
            return call("symbol->keyword", recipe(Symbol(name)))
        case DottedList(items, tail):
            return call("cons*", *map(recipe, [*items, tail]))
    return call({list: "list", Vector: "vector"}[type(value)], *map(recipe, value))


class Judge:
    def __init__(self, dialect):
        self.dialect = dialect

    def run(self, calls):
        """What the judge prints for the value of each call, or `refused`."""
        if self.dialect == "guile":
            command = [program("guile", "guile-3.0"), "--no-auto-compile", "-c", GUILE_PRELUDE]
        else:
            command = [program("chezscheme", "chezscheme"), "--script"]
        done = subprocess.run(
            [*command, SCRIPT],
            input="\n".join(calls).encode(),
            capture_output=True,
            env={**os.environ, "LC_ALL": "C.UTF-8"},
            timeout=600,
        )
        lines = done.stdout.decode().split("\n")[:-1]
        assert len(lines) == len(calls), done.stderr
        return lines

    def misread(self, values):
        """Each text that the judge prints and we read as another value, with the right one."""
        printed = self.run(list(map(recipe, values)))
        return [
            (text, value)
            for text, value in zip(printed, values, strict=True)
            if self._reading(text) != recipe([value])
        ]

    def _reading(self, text):
        try:
            return recipe(list(iterloads(text, dialect=self.dialect)))
        except ReadError as error:
            return str(error)

    def miswritten(self, values, width=None):
        """The texts that we write for `values` and that the judge, or we, read as others."""
        texts = [dumps(value, self.dialect, width=width) for value in values]
        wanted = [recipe([value]) for value in values]
        verdicts = self.run(
            [call("equal?", *pair) for pair in zip(wanted, map(reading, texts), strict=True)]
        )
        return [
            text
            for text, verdict, data in zip(texts, verdicts, wanted, strict=True)
            if verdict != "#t" or self._reading(text) != data
        ]

    def rewritten(self, text):
        data = iterloads(text, dialect=self.dialect)
        return "\n".join(dumps(value, self.dialect) for value in data)

    def verdicts(self, texts):
        """For each text: `#t` if we read what the judge reads, else `#f` or who refused it."""
        calls, refused = [], set()
        for text in texts:
            try:
                calls.append(call("equal?", reading(text), reading(self.rewritten(text))))
            except ReadError:
                calls.append(reading(text))
                refused.add(text)
        return {
            text: ("both" if answer == "refused" else "we")
            if text in refused
            else answer.replace("refused", "judge")
            for text, answer in zip(texts, self.run(calls), strict=True)
        }

    def disputed(self, texts, *allowed):
        """The verdicts on `texts` that are not `allowed`."""
        found = self.verdicts(texts)
        return {text: verdict for text, verdict in found.items() if verdict not in allowed}

    def echo(self, text):
        """What we read when the judge has read and printed `text`."""
        (printed,) = self.run([call("car", reading(text))])
        return loads(printed, dialect=self.dialect)


def reading(text):
    """The call that reads the data of `text`."""
    return call("read-text", recipe(text))


def generated(*extra_atoms):
    """The values to try both ways, by kind."""
    floats = [*awkward.FLOATS, math.nan]
    kinds = {
        "symbols": list(map(Symbol, [*awkward.SYMBOL_NAMES, *awkward.random_texts(1000)])),
        "strings": [*awkward.STRINGS, *awkward.random_texts(500, seed=1)],
        "characters": list(map(Char, [*awkward.CHARACTERS, *awkward.random_characters(500)])),
        "floats": [*floats, *awkward.random_floats(1000)],
        "integers": [*awkward.INTEGERS, *awkward.random_integers(200)],
        "ratios": [*awkward.RATIOS, *awkward.random_ratios(200)],
        "complex": [complex(real, imag) for real in floats for imag in floats],
        "others": [True, False, b"", bytes(range(256)), [], Vector(), *extra_atoms],
    }
    atoms = [atom for values in kinds.values() for atom in values[:150]]
    builders = (list, list, Vector, lambda items: DottedList([0, *items], Symbol("tail")))
    return {**kinds, "trees": awkward.random_trees(200, atoms, builders)}


def number_like(count, seed=0):
    """Tokens made of the pieces of numbers. Complex ones are inexact, as ours always are."""
    rng = random.Random(seed)
    prefixes = ["", "", "", "", "", "#e", "#i", "#x", "#b", "#o", "#D", "#e#x", "#x#I", "#i#e"]
    pieces = "0 1 1 7 10 25 + - . . / e E d f s L a inf.0 nan.0".split(" ")
    texts = set()
    while len(texts) < count:
        prefix = rng.choice(prefixes)
        text = prefix + "".join(rng.choices(pieces, k=rng.randint(1, 4)))
        if not prefix and text[0].isdigit():
            text += rng.choice(["", "", "#", "#.#", "#e1", "+1.5i", "-.5e1i", "@1.0"])
        texts.add(text)
    return sorted(texts - {"."})
