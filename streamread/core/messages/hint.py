"""Finds, by indentation, where the closer of a runaway list is missing.

A line is *suspect* if it begins at or left of the opener of the list that holds it,
or is indented at top level. A closer added before a line moves each later line of
the lists then open out to the next list. So a line's gain from that move counts for
every place between its list's opener and itself, and one pass with a table of
differences scores all places. The best-scoring suspect line wins.
"""

import enum
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

from ..table.grammar import Grammar, Kind
from ..text.buffer import Buffer

#: Only this many lexemes are looked at, so that a huge runaway fails in about a second.
_MOST_LEXEMES = 1_000_000
#: Columns beyond this are taken as byte counts, which keeps very long lines linear.
_FAR = 512


class Part(enum.IntEnum):
    """What a stretch of text is. The numbers are the groups of the lexeme pattern."""

    SKIPPED = 1
    OPEN = 2
    CLOSE = 3
    CODE = 4


def _pattern(grammar: Grammar) -> re.Pattern[bytes]:
    of, strings = grammar.byte_class, grammar.settings.strings
    in_word = Kind.PLAIN, Kind.LEADING, Kind.ESCAPING, Kind.MACRO
    word = of(*in_word) + of(*in_word, inside=True) + b"*+"
    # In pieces, because the matcher keeps a record of each turn of a repeat. Without `(?!)`,
    # Python before 3.11.5 keeps a last turn that has matched only in part.
    body = rb'[^"]*+' if strings.escapes is None else rb'[^"\\]*+(?:\\.[^"\\]*+|(?!)){0,9999}+'
    string = of(Kind.STRING) + body + b'"?'
    flat = rb"%s(?:%s|[ \t]|(?!)){0,99}+%s" % (of(Kind.OPEN), word, of(Kind.CLOSE))
    code = b"(?:%s|%s|%s)" % (word, string, flat)
    return re.compile(
        rb"[ \t]*+(?:(%s++|%s[^\r\n]*+)|(%s)(?<!(?=%s).)|(%s)|(%s(?:[ \t]*+%s|(?!)){0,99}+))"
        % (of(Kind.BLANK), of(Kind.COMMENT), of(Kind.OPEN), flat, of(Kind.CLOSE), code, code),
        re.DOTALL,
    )


def _lexemes(
    buffer: Buffer, grammar: Grammar, trail: bytes, start: int, end: int
) -> Iterator[tuple[int, int, int]]:
    """Each stretch of the datum as its indexes in the buffer and its `Part`."""
    pattern = grammar.remembered(_pattern, lambda: _pattern(grammar))
    entries = iter((*array("q", trail), end, end, Part.SKIPPED))
    done = start - buffer.base
    for low, high, part in zip(entries, entries, entries, strict=True):
        low, high = max(done, low - buffer.base), max(done, high - buffer.base)
        for match in pattern.finditer(buffer.data, done, low):
            group = match.lastindex or 0
            yield match.start(group), match.end(), group
        yield low, high, part
        done = high


@dataclass(slots=True, eq=False, repr=False)
class _List:
    index: int
    line_start: int
    #: The number of the first line that begins inside it.
    first_line: int
    column: int = -1


class _Survey:
    """Scores the lines of one datum."""

    def __init__(self, data: bytearray) -> None:
        self._data = data
        self.lists: list[_List] = []
        self._top_column = 0
        self._differences = [0]
        #: For each suspect line: its number, where the code before it ends, and its list's opener.
        self._suspects: list[tuple[int, int, int]] = []

    def column(self, line_start: int, index: int) -> int:
        if index - line_start > _FAR:
            return index - line_start
        return len(self._data[line_start:index].decode(errors="replace").expandtabs())

    def open(self, index: int, line_start: int) -> None:
        self.lists.append(_List(index, line_start, len(self._differences) - 1))

    def _is_suspect(self, column: int, level: int, closes: bool) -> bool:
        if level < 0:
            return column > self._column_of(self.lists[0])
        return column + closes <= self._column_of(self.lists[level])

    def _column_of(self, held: _List) -> int:
        if held.column < 0:
            held.column = self.column(held.line_start, held.index)
        return held.column

    def line(self, column: int, closes: bool, code_end: int) -> None:
        """Score a line that begins at `column`, perhaps with a closer."""
        level = len(self.lists) - 1
        suspect = self._is_suspect(column, level, closes)
        gain = suspect - self._is_suspect(column, level - 1, closes)
        if suspect:
            self._suspects.append((len(self._differences) - 1, code_end, self.lists[-1].index))
        self._differences[self.lists[-1].first_line] += gain
        self._differences.append(-gain)

    def best(self) -> tuple[int, int] | None:
        """Where the code before the best suspect line ends, and the opener of its list."""
        scores = array("q")
        score = 0
        for difference in self._differences:
            score += difference
            scores.append(score)
        best = max(self._suspects, key=lambda suspect: scores[suspect[0]], default=None)
        return best and best[1:]


def find_hint(
    buffer: Buffer, grammar: Grammar, trail: bytes, start: int, end: int
) -> tuple[int, int] | None:
    """The mark where a closer is missing from the datum at `start`, and its opener's mark.

    `trail` is the scanner's: the stretches that its rules alone would misread.
    """
    data = buffer.data
    survey = _Survey(data)
    code_end = start - buffer.base
    line_start = code_end - len(buffer.note(start, "").before.encode(errors="surrogateescape"))
    for count, (low, high, part) in enumerate(_lexemes(buffer, grammar, trail, start, end)):
        if count == _MOST_LEXEMES:
            break
        if part != Part.SKIPPED and low < high:
            if line_start >= code_end and survey.lists:
                survey.line(survey.column(line_start, low), part == Part.CLOSE, code_end)
            code_end = high
            if part == Part.OPEN:
                survey.open(low, line_start)
            elif part == Part.CLOSE and survey.lists:
                survey.lists.pop()
        if part == Part.SKIPPED or part == Part.CODE:
            line_end = max(data.rfind(b"\n", low, high), data.rfind(b"\r", low, high))
            line_start = max(line_start, line_end + 1)
    else:
        if survey.lists:
            survey.line(-1, False, code_end)  # the end is like a line left of everything
    best = survey.best()
    return best and (buffer.base + best[0], buffer.base + best[1])
