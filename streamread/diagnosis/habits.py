"""How a text is laid out as a rule. A rough count of the brackets on its first lines tells."""

import enum
import itertools
import re
from typing import NamedTuple

from .lexer import Lexer

_SAMPLE_BYTES, _SAMPLE_LINES = 64 * 1024, 400


class Style(enum.Enum):
    """What a line says about its list when it is not indented past that list's opener."""

    #: Lists that span lines are indented, with few exceptions.
    INDENTED = enum.auto()
    #: Each line is one record, so a list that spans lines is a mistake.
    RECORDS = enum.auto()
    #: Lists span lines and are not indented, so it says nothing.
    FLAT = enum.auto()


class Habits(NamedTuple):
    """The style of a text, and whether its closers mostly get lines of their own."""

    style: Style
    closers_stand_alone: bool


def indent_of(line: bytes) -> int:
    """The column at which the text of `line` begins."""
    return len(line[: len(line) - len(line.lstrip())].expandtabs())


def habits_of(lexer: Lexer) -> Habits:
    """The habits of the start of a text."""
    patterns = lexer.patterns
    opener, closer = re.compile(patterns.opener), re.compile(patterns.closer)
    sample = lexer.text[:_SAMPLE_BYTES].splitlines()[:_SAMPLE_LINES]
    lines = [line for line in sample if line.strip() and not patterns.gap.match(line.lstrip())]
    # For each line: how many more lists it opens than it closes.
    gains = {line: len(opener.findall(line)) - len(closer.findall(line)) for line in lines}
    steps = [indent_of(b) - indent_of(a) for a, b in itertools.pairwise(lines) if gains[a] > 0]
    indented = sum(step > 0 for step in steps)
    closing = [line for line in lines if gains[line] < 0]
    stand_alone = 2 * sum(bool(closer.fullmatch(line.strip())) for line in closing) > len(closing)
    matched = min(len(steps) - indented, len(closing))
    # A record with a mistake still begins with an opener, and is only one bracket out.
    no_records = sum(gains[line] < -1 or not opener.match(line) for line in closing)
    if matched >= 2 and matched > 2 * indented and no_records > max(len(lines) / 16, 1):
        return Habits(Style.FLAT, stand_alone)
    return Habits(Style.INDENTED if indented else Style.RECORDS, stand_alone)
