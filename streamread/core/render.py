"""Draws an error's source lines and carets, from text that was saved when it happened."""

import itertools
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from .positions import Position

#: The most characters shown on each side of a caret.
REACH = 60
_TAB = "    "
_BOLD, _RED, _BLUE, _GREEN = "1", "1;31", "1;34", "1;32"


class Note(NamedTuple):
    """A labelled place, with the text of its line on each side."""

    position: Position
    label: str
    before: str
    after: str


def printable(text: str) -> str:
    """`text` with an escape for each character that a terminal would hide or obey."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else _escape(char) for char in text)


def _escape(char: str) -> str:
    if "\udc80" <= char <= "\udcff":  # stands for a byte that did not decode
        return f"\\x{ord(char) - 0xDC00:02x}"
    return char.encode("unicode_escape").decode()


def _shown(text: str) -> str:
    return printable(text.replace("\t", _TAB))


def _cells(text: str) -> int:
    """How many terminal cells `text` fills."""
    return sum(
        2 if unicodedata.east_asian_width(char) in "WF" else 1
        for char in text
        if unicodedata.category(char) not in ("Mn", "Me")
    )


def _excerpt(note: Note) -> tuple[int, str, int]:
    """The note's line number, the line as shown, and the cell of its caret."""
    before, after = note.before, note.after
    if len(before) + len(after) > 2 * REACH:
        before = before[-REACH:]
        after = after[:REACH] + "..." * (len(after) > REACH)
    before = _shown("..." * (len(before) < note.position.column - 1) + before)
    return note.position.line, before + _shown(after), _cells(before)


def render(heading: str, notes: Sequence[Note], advice: str | None, color: bool) -> str:
    """The whole message. The first note is the error's own place."""

    def paint(text: str, style: str) -> str:
        return f"\x1b[{style}m{text}\x1b[0m" if color else text

    margin = max((len(str(note.position.line)) for note in notes), default=0) + 1
    lines = [paint(heading, _BOLD)]
    previous = None
    excerpts = [(*_excerpt(note), note) for note in sorted(notes)]
    for (number, text), group in itertools.groupby(excerpts, key=lambda row: row[:2]):
        if previous is not None and number > previous + 1:
            lines.append(paint("...".rjust(margin + 1), _BLUE))
        previous = number
        lines.append(f"{paint(f'{number:{margin}} |', _BLUE)} {text}".rstrip())
        for _, _, cell, note in group:
            caret = paint(f"^ {note.label}".rstrip(), _RED if note is notes[0] else _BLUE)
            lines.append(f"{paint('|'.rjust(margin + 2), _BLUE)} {' ' * cell}{caret}")
    if advice:
        lines.append(f"{paint('help:', _GREEN)} {printable(advice)}")
    return "\n".join(lines)
