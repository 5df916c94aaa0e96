"""Follows the brackets of a line, and judges how well its indentation fits the open lists."""

import itertools
import re
from typing import NamedTuple

from . import costs
from .habits import Style, habits_of, indent_of
from .lexer import Lexer
from .tokens import (
    ATOM,
    CLOSER,
    DOT,
    FAR,
    OPENER,
    PREFIX,
    STRING,
    Edit,
    Level,
    Line,
    Mistake,
    Opened,
    Token,
)
from .vocabulary import Vocabularies

_NEARBY, _MOST_LIKE_LINES = 8 * 1024, 8
_USUAL_INDENTS = {1: 0.3, 2: 0.0, 4: 0.5}
#: The cost of more than one item after a dot, and of any other dot that is out of place.
_SECOND_TAIL = 5
#: Makes it odd that a list whose items are not indented ends, since nothing after that will.
_END_OF_FLAT_LIST = 2
#: The heads of lists that people wrap around whole definitions without indenting those.
_WRAPPERS = re.compile(
    rb"(?i)begin|progn|eval-when|(symbol-)?macrolet|flet|labels|let\*?|locally|library|module"
    rb"|define-library|cond-expand|eval-(when|and)-compile|when|unless|comment|do"
)


class Outcome(NamedTuple):
    """What a line has led to."""

    level: Level
    cost: float
    edits: list[Edit]


class Layout:
    """Judges the lines of one text."""

    def __init__(self, lexer: Lexer, vocabularies: Vocabularies) -> None:
        self._vocabularies = vocabularies
        self._text = lexer.text
        self._bracket = lexer.patterns.bracket
        self._local_closers = lexer.patterns.local_closers
        self._openers = {closer: opener for opener, closer in lexer.patterns.brackets.items()}
        self.style, self._closers_stand_alone = habits_of(lexer)

    def follow(self, level: Level, line: Line) -> Outcome | None:
        """Where `line` leads from `level`; `None` if a closer that was added has nothing to close.

        A stray closer is removed, and one of the wrong kind is changed.
        """
        tokens, text = line.tokens, self._text
        opened, columns, last, closed, tails = level
        cost, edits = line.cost, []
        indent = opened.indent if opened else 0
        if line.is_new and tokens:
            indent = tokens[0].column
            cost += self._of_new_line(level, line)
            is_item = tokens[0].kind is not CLOSER and (indent or tokens[0].kind is not STRING)
            last, closed = (indent if is_item else last), FAR
        # Whether the token before has closed a list of an earlier line, or a top-level list.
        after_long_list = False
        for index, token in enumerate(tokens):
            kind, start, end, column, closer = token
            wanted = opened.opener.closer if opened else None
            if kind is OPENER and not (closer == wanted and closer == text[start:end]):
                cost += 1.5 * after_long_list + (0 if opened else 3 * after_long_list)
                cost += _SECOND_TAIL * (tails == 1)
                outer = Level(opened, columns | 1 << column, last, closed, tails + (tails >= 0))
                key = hash((start, opened.key if opened else 0))
                head = self._head(tokens, index)
                if opened and head:
                    cost += self._vocabularies.at(start).of_nesting(opened.head, head)
                opened = Opened(
                    token, outer, indent, head, len(tokens) - index - 1, key, outer.depth + 1
                )
                columns, last, closed, tails, after_long_list = 0, -1, FAR, -1, False
            elif (kind is not CLOSER and kind is not OPENER) or (
                closer != wanted and closer in self._local_closers
            ):
                if not opened and kind is not PREFIX and not line.is_sound:
                    cost += 3 * after_long_list + 0.5 * (self.style is Style.INDENTED)
                cost += 1 * after_long_list
                if kind is DOT:
                    cost += _SECOND_TAIL * (tails >= 0 or not columns)
                    cost += _SECOND_TAIL * (index > 0 and tokens[index - 1].kind is PREFIX)
                    tails = 0
                elif tails >= 0 and kind is not PREFIX:
                    cost += _SECOND_TAIL * (tails == 1)
                    tails += 1
                columns |= 1 << column
                after_long_list = False
            elif not opened:
                if start == end:
                    return None
                cost += costs.FORCED_EDIT + costs.LONE_CLOSER * (line.is_new and len(tokens) == 1)
                edits.append(Edit(Mistake.EXTRA_CLOSER, start, end, is_forced=True))
            else:
                if closer != wanted or start == end:
                    if (edit := self._matching(opened, token)) is None:
                        return None
                    edits.append(edit)
                    cost += (costs.EDIT - costs.LESS_LIKELY) * edit.is_forced
                    if start == end and last < 0 and self._is_habit_to_stay_open(opened):
                        cost += 1.5
                after_long_list = last >= 0 or not opened.outer.opened
                inner = opened.opener.column
                if 0 <= last <= inner:  # its items stand left of it, so it seems to begin there
                    inner = last - 1
                    cost += _END_OF_FLAT_LIST * (index > 0 and self._is_flat_list(opened, last))
                opened, columns, last, closed, tails = opened.outer
                closed = min(closed, inner)
        return Outcome(Level(opened, columns, last, closed, tails), cost, edits)

    def _is_flat_list(self, opened: Opened, column: int) -> bool:
        """Whether items at `column` are not indented in `opened`, against the text's style."""
        return column <= opened.indent and self.style is not Style.FLAT

    def _head(self, tokens: list[Token], index: int) -> bytes:
        if index + 1 == len(tokens) or tokens[index + 1].kind is not ATOM:
            return b""
        return self._text[tokens[index + 1].start : tokens[index + 1].end]

    def _matching(self, opened: Opened, closer: Token) -> Edit | None:
        """The edit for a pair of brackets that differ, or of which one was added."""
        opener = opened.opener
        if opener.start == opener.end:
            if (text := self._openers.get(closer.closer)) is None:
                return None
            return Edit(Mistake.LOST_OPENER, opener.start, opener.end, text, closer.start)
        is_wrong = closer.start < closer.end
        mistake = Mistake.WRONG_CLOSER if is_wrong else Mistake.LOST_CLOSER
        return Edit(
            mistake, closer.start, closer.end, opener.closer, opener.start, opened, is_wrong
        )

    def _of_new_line(self, level: Level, line: Line) -> float:
        opened, column = level.opened, line.tokens[0].column
        if opened is None:
            if level.last < 0 or column == 0 or column < level.last:
                return 0
            return 0.5 if column == level.last else 9 if column > level.closed else 5
        if column == FAR:
            return 0
        if line.tokens[0].kind is CLOSER:
            return self._of_closer(level, opened, column)
        if column <= opened.opener.column:
            return self._of_shallow_item(level, opened, line)
        if column == level.last:
            return 0
        is_aligned = level.columns >> column & 1
        if column == opened.opener.column + 1 and opened.head and opened.followers > 1:
            return 1 + 1.5 * (level.last >= 0)  # under a head that has arguments beside it
        if is_aligned:
            return 0.5 * (level.last >= 0) + 1 * (column > level.closed)
        usual = _USUAL_INDENTS.get(column - opened.opener.column, 3)
        return usual + 5 * (column > level.closed) + 1.5 * (0 <= level.last < column)

    def _of_closer(self, level: Level, opened: Opened, column: int) -> float:
        """A closer that begins a line mostly stands under its opener, or under the items."""
        if self.style is Style.FLAT:
            return 0
        if column in (opened.opener.column, opened.indent):
            if level.last < 0:
                return 4
            return 0 if self._closers_stand_alone or not column else 1.5
        if column < opened.indent:
            return 8
        if self._closers_stand_alone:
            return 6
        if column == level.last or level.columns >> column & 1:
            return 0
        return 6 if column > level.closed else 2

    def _of_shallow_item(self, level: Level, opened: Opened, line: Line) -> float:
        """An item that begins its line no further right than the opener of its list."""
        first = line.tokens[0]
        if self.style is Style.FLAT:
            return self._of_flat_item(opened, first)
        if opened.depth == 1 and not opened.followers:
            return 0  # a bare bracket around the records of a file
        if first.column == level.last:
            return 0.5 if first.column <= opened.indent else 0.1
        if first.column > opened.indent:  # it hangs from the start of the opener's line
            if level.last >= 0:
                return 6
            if first.column in self._like_lines(opened):
                return 0
            return 2 if opened.followers < 2 else 6
        if first.kind is STRING and not first.column and self.style is Style.INDENTED:
            return 1  # so that its first line lines up with the others
        if (level.last < 0 and opened.followers < 2) or _WRAPPERS.fullmatch(opened.head):
            return 12
        if self.style is Style.RECORDS or self._repeats_head(opened, first):
            return 22
        if first.kind is not OPENER and not line.is_sound:
            return 12
        return 22 if level.last >= 0 and opened.outer.opened is None else 16

    def _like_lines(self, opened: Opened) -> list[int]:
        """The indent after each line nearby that begins alike, or -1 if it closes that list."""
        text, (_, start, end, opener_column, _) = self._text, opened.opener
        low = max(start - opener_column, 0)
        beginning = text[low:end] + opened.head
        nearby = text[max(low - _NEARBY, 0) : low] + text[end : end + _NEARBY]
        indents = []
        for after in nearby.split(beginning, _MOST_LIKE_LINES)[1:]:
            rest, following, *_ = *after[:1000].splitlines(), b"", b""
            steps = (1 if opener else -1 for opener in self._bracket.findall(rest))
            stays_open = min(itertools.accumulate(steps), default=0) >= 0
            indents.append(indent_of(following) if stays_open else -1)
        return indents

    def _is_habit_to_stay_open(self, opened: Opened) -> bool:
        """Whether a list begins inside a line, and all lines like that one leave theirs open."""
        if not opened.head or opened.opener.column <= opened.indent:
            return False
        return min(self._like_lines(opened), default=-1) > opened.indent

    def _of_flat_item(self, opened: Opened, first: Token) -> float:
        if self._repeats_head(opened, first):
            return 11
        before = self._text[max(first.start - 4, 0) : first.start]
        return 11 if first.kind is OPENER and before.endswith((b"\n\n", b"\n\r\n")) else 0

    def _repeats_head(self, opened: Opened, first: Token) -> bool:
        """Whether the line begins as its list does. Such lists are mostly neighbours."""
        start = self._text[opened.opener.start : opened.opener.end] + opened.head
        found = self._text[first.start : first.start + len(start) + 1]
        return bool(opened.head) and found.rstrip() == start
