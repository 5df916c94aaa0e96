"""Finds the slips of programs that write KiCad's files, in a text that reads with no error.

A quote that was not escaped, a line break in a string and a Lisp comment all leave the brackets
in balance. KiCad refuses such a file, or reads other values than were meant.
"""

import re
from collections.abc import Iterator

from streamread import Position, ReadError
from streamread.core.errors import explain
from streamread.core.render import REACH, Note

_OPEN_STRING = r'"(?:[^"\\\r\n]++|\\[^\r\n]|(?!))*+'
_LINE_START = r"(?<![^\r\n])"
# KiCad itself writes `3.5"` and `;` bare, so those are slips only where this pattern stops.
_SOUND = re.compile(
    rf"""(?:
        {_LINE_START} [ \t]*+ \#[^\r\n]*+     # a comment of KiCad's own kind
      | \) (?! [ \t]*+ ; )
      | (?! {_LINE_START} [ \t]*+ ; ) (?: [\r\n] | [ \t(]++ | [^ \t\r\n()"] [^ \t\r\n()]*+ )
      | {_OPEN_STRING} " (?! [^ \t\r\n()] | (?: [ \t]++ [^ \t\r\n()"]++ |(?!))++ " )
      |(?!))*+""",
    re.VERBOSE,
)
_COMMENT = re.compile(r"\)?[ \t]*+(?P<place>;)[^\r\n]*+")
_EARLY_QUOTE = re.compile(rf'{_OPEN_STRING}(?P<place>")[^\r\n]*+')
_BROKEN_STRING = re.compile(r'(?P<place>")(?:[^"\\]++|\\.|(?!))*+"?', re.DOTALL)

#: The pattern of each slip, which takes in the text that it spoils; its message; and the cure.
_SLIPS = [
    (_COMMENT, "KiCad reads `;` as a name, not as a comment", "remove the comment"),
    (
        _EARLY_QUOTE,
        'this `"` ends its string, but was probably meant to be inside it',
        'write `\\"` for a quote in a string',
    ),
    (
        _BROKEN_STRING,
        "this string holds a line break, which KiCad refuses",
        'write `\\n` for a line break, or add the `"` that is missing',
    ),
]
_LINE_END = re.compile(r"\r\n?|\n")


def slips_in(content: bytes, name: str) -> Iterator[ReadError]:
    """An error for each slip in `content`, which has been read with none."""
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:  # so a byte-order mark has named another encoding
        return
    places, at = _Places(text, len(content) - len(text.encode())), 0
    while (sound := _SOUND.match(text, at)) and sound.end() < len(text):
        slip, message, cure = next(
            (found, message, cure)
            for pattern, message, cure in _SLIPS
            if (found := pattern.match(text, sound.end()))
        )
        note = places.note(slip.start("place"))
        error = ReadError(message, name, note.position)
        error.hint = note.position
        explain(error, [note], cure)
        yield error
        at = slip.end()


class _Places:
    """Turns rising indices of a text into notes, and reads no part of it twice."""

    def __init__(self, text: str, offset: int) -> None:
        self._text, self._offset = text, offset
        self._index, self._line, self._line_start = 0, 1, 0

    def note(self, index: int) -> Note:
        text = self._text
        for line_end in _LINE_END.finditer(text, self._index, index):
            self._line, self._line_start = self._line + 1, line_end.end()
        self._offset += len(text[self._index : index].encode())
        self._index = index
        position = Position(self._line, index - self._line_start + 1, self._offset)
        before = text[max(self._line_start, index - 2 * REACH) : index]
        return Note(position, "", before, _LINE_END.split(text[index : index + 2 * REACH])[0])
