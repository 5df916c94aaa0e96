"""Makes one kind of mistake at a random place in a sound text, and knows where it was."""

import functools
import gzip
import re
from typing import NamedTuple

from streamread import ReadError, iterloads
from tests.support.peers import package_files

CORPORA = {
    "guile": ("guile-3.0-libs", ".scm"),
    "common-lisp": ("sbcl-source", ".lisp"),
    "elisp": ("emacs-el", ".el.gz"),
    "kicad": ("kicad-demos", ".kicad_pcb", ".kicad_sch", ".kicad_sym", ".kicad_mod"),
}


class Change(NamedTuple):
    """Puts `text` in place of `size` bytes at `offset`. The mistake is on one of `lines`."""

    offset: int
    size: int
    text: bytes
    lines: range


class Sample:
    """A sound text, with the spans of its lists and strings for each form.

    The forms of a text that is all one list, as KiCad's are, are the items of that list.
    """

    def __init__(self, text, dialect):
        self.text, self.dialect = text, dialect
        forms = list(iterloads(text, dialect=dialect).syntax())
        self.lists, self.strings = [], []
        for number, form in enumerate(forms[0].children if len(forms) == 1 else forms):
            nodes = [form]
            while nodes:
                node = nodes.pop()
                nodes += node.children
                start, end = node.span
                ends = text[start.offset : start.offset + 1] + text[end.offset - 1 : end.offset]
                if ends == b"()":
                    self.lists.append((number, start, end))
                elif ends == b'""':
                    self.strings.append((number, start, end))

    def changed(self, changes):
        text = self.text
        for offset, size, new, _ in sorted(changes, reverse=True):
            # A blank takes a bracket's place only where two tokens would be joined.
            joins = re.fullmatch(rb"[^\s()][()][^\s()]", text[offset - 1 : offset + 2])
            text = text[:offset] + (new or b" " * bool(joins)) + text[offset + size :]
        return text


def _on(position):
    return range(position.line, position.line + 1)


def lost_closer(start, end, rng):
    return Change(end.offset - 1, 1, b"", _on(end))


def extra_closer(start, end, rng):
    return Change(end.offset, 0, b")", _on(end))


def lost_opener(start, end, rng):
    return Change(start.offset, 1, b"", _on(start))


def extra_opener(start, end, rng):
    return Change(start.offset, 0, b"(", _on(start))


def wrong_bracket(start, end, rng):
    if rng.random() < 0.5:
        return Change(start.offset, 1, b"[", _on(start))
    return Change(end.offset - 1, 1, b"]", _on(end))


def lost_quote(start, end, rng):
    offset = rng.choice([start.offset, end.offset - 1])
    return Change(offset, 1, b"", range(start.line, end.line + 1))


def extra_quote(start, end, rng):
    offset = rng.randint(start.offset, end.offset)
    return Change(offset, 0, b'"', range(start.line, end.line + 1))


def changes_in(sample, mistakes, rng):
    """One change for each of `mistakes`, in different forms; `None` if they were not."""
    chosen = {}
    for mistake in mistakes:
        spans = sample.strings if mistake in (lost_quote, extra_quote) else sample.lists
        if spans:
            form, start, end = rng.choice(spans)
            chosen[form] = mistake(start, end, rng)
    return list(chosen.values()) if len(chosen) == len(mistakes) else None


def is_sound(text, dialect):
    try:
        for _ in iterloads(text, dialect=dialect):
            pass
    except ReadError:
        return False
    return True


def read_source(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def corpus(dialect):
    """The paths of the real files of `dialect`."""
    return package_files(*CORPORA[dialect])


@functools.lru_cache(8)
def sample_of(path, dialect):
    """The `Sample` of a file, or `None` if the dialect cannot read it."""
    text = read_source(path)
    return Sample(text, dialect) if is_sound(text, dialect) else None
