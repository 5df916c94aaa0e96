"""Runs SBCL or Emacs as a judge, by lisp_judge.lisp or lisp_judge.el.

A value reaches a judge as a recipe made of integers, so that it does not depend on `dumps`.
The commands: `print` the value of each recipe; `compare` each with a form that we wrote;
`evaluate` forms and print their values; `read` texts and print a list of the one datum, or nil;
compare pairs of `files`.
"""

import os
import struct
import subprocess
from fractions import Fraction
from pathlib import Path

from streamread import (
    Char,
    DottedList,
    Keyword,
    ReadError,
    Symbol,
    Vector,
    dumps,
    iterloads,
)
from tests.support.peers import program
from tests.support.texts import describe

_SCRIPT = Path(__file__).with_suffix("")


def recipe(value):
    match value:
        case True:
            kind, parts = "true", []
        case int():
            kind, parts = "integer", [value]
        case Fraction():
            kind, parts = "ratio", value.as_integer_ratio()
        case float():
            kind, parts = "float", struct.unpack("q", struct.pack("d", value))
        case complex():
            kind, parts = "complex", map(recipe, (value.real, value.imag))
        case bytes():
            kind, parts = "bytes", value
        case str():
            kind, parts = "string", map(ord, value)
        case Char(text) | Symbol(text) | Keyword(text):
            kind, parts = type(value).__name__.lower(), map(ord, text)
        case DottedList(items, tail):
            kind, parts = "dotted", map(recipe, [*items, tail])
        case list() | Vector():
            kind, parts = type(value).__name__.lower(), map(recipe, value)
    return f"({kind} {' '.join(p if isinstance(p, str) else f'#x{p:x}' for p in parts)})"


def dotted(items):
    """A builder for `random_trees`."""
    return DottedList(items, 7) if items else []


class Judge:
    def __init__(self, dialect, folder):
        self.dialect, self._folder = dialect, folder

    def _file(self, name, lines):
        path = self._folder / name
        path.write_bytes("".join(f"{line}\n" for line in lines).encode())
        return path

    def run(self, command, *inputs):
        """What the judge prints for `command`, given files with these lines."""
        paths = [self._file(f"input{index}", lines) for index, lines in enumerate(inputs)]
        if self.dialect == "elisp":
            argv = [program("emacs", "emacs-nox"), "-Q", "--batch", "-l", f"{_SCRIPT}.el"]
        else:
            argv = [program("sbcl", "sbcl"), "--script", f"{_SCRIPT}.lisp"]
        done = subprocess.run(
            [*argv, command, *paths],
            capture_output=True,
            env={**os.environ, "LC_ALL": "C.UTF-8", "HOME": str(self._folder)},
            timeout=900,
        )
        assert done.returncode == 0, done.stderr[:2000]
        # Emacs's batch output garbles some characters, so it prints to a file.
        return Path(f"{paths[0]}.out").read_bytes() if self.dialect == "elisp" else done.stdout

    def values(self, command, lines):
        return list(iterloads(self.run(command, lines), dialect=self.dialect))

    def misread(self, values):
        """The `values` that the judge prints and we read as something else."""
        found = self.values("print", map(recipe, values))
        return [(a, b) for a, b in zip(values, found, strict=True) if describe(a) != describe(b)]

    def miswritten(self, values, width=None):
        """The texts that we write for `values` and the judge reads as something else."""
        texts = [dumps(value, self.dialect, width=width) for value in values]
        verdicts = self.run("compare", map(recipe, values), texts).split()
        return [text for text, verdict in zip(texts, verdicts, strict=True) if verdict != b"equal"]

    def disagreements(self, texts):
        """The `texts` that only one of us takes for a datum, or that we take for another."""
        found = []
        for text, theirs in zip(texts, self.values("read", map(recipe, texts)), strict=True):
            try:
                ours = list(iterloads(text, dialect=self.dialect))
            except ReadError:
                ours = []
            if describe(ours if len(ours) == 1 else []) != describe(theirs):
                found.append((text, ours, theirs))
        return found

    def rewritten(self, sources, **options):
        """For each path and its text: how many data we read, and the judge's words on our copy."""
        counts, lines = [], []
        for index, (path, text) in enumerate(sources):
            data = list(iterloads(text, dialect=self.dialect, name=str(path), **options))
            width = 80 if index % 4 == 0 else None
            copy = self._file(f"copy{index}", (dumps(x, self.dialect, width=width) for x in data))
            counts.append((path, len(data)))
            lines.append(f'"{path}" "{copy}"')
        verdicts = self.run("files", lines).decode().splitlines()
        return [(*count, *line.split()) for count, line in zip(counts, verdicts, strict=True)]
