"""Finds the few edits that best explain a broken text.

A *reading* is one way to take the text so far: the edits that it has made, the lists that it has
open, and the sum of its costs. Readings advance a line at a time. When a line looks odd to one,
each edit of its last few lines begins a new reading. Only the cheapest few get past any place,
and each looks back a bounded way, so the time is in proportion to the text.
"""

import heapq
import itertools
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ..core import Limits
from . import costs
from .brackets import Mended, closing_later, closing_sooner
from .layout import Layout, Style
from .lexer import Lexer
from .quotes import Quotes
from .sound import sound_blocks
from .tokens import CLOSER, ENDLESS, OPENER, PREFIX, Edit, Level, Line, Mistake, Token
from .vocabulary import Vocabularies

#: How many readings may pass one place, and how much more than the best they may cost.
_WIDTH = 8
_MARGIN = 1.9 * costs.EDIT
#: A line that costs this much is odd.
_ODD = 2.0
_LINES_BACK = 30
_MOST_REMEMBERED = 4096

_Edits: TypeAlias = "tuple[Edit, _Edits] | None"


@dataclass(slots=True)
class _Step:
    """A line, and a reading as it was before that line."""

    level: Level
    cost: float
    edits: _Edits
    line: Line
    is_edited: bool = False
    is_tried: bool = False


class _Reading(NamedTuple):
    """The first three fields order the readings that wait."""

    place: int
    cost: float
    serial: int
    level: Level
    edits: _Edits
    steps: tuple[_Step, ...]


class Repair(NamedTuple):
    """The edits in the order of the text, and where its data end."""

    edits: list[Edit]
    end: int


def _key(level: Level) -> int:
    return level.opened.key if level.opened else 0


class Search:
    """The search in one text. With `has_prose`, the data end at the first that is no list."""

    def __init__(self, lexer: Lexer, limits: Limits | None, has_prose: bool) -> None:
        self._lexer, self._limits, self._has_prose = lexer, limits, has_prose
        self._vocabularies = Vocabularies(lexer)
        self._layout, self._quotes = Layout(lexer, self._vocabularies), Quotes(lexer)
        self._lines: dict[int, Line] = {}
        self._waiting: list[_Reading] = []
        self._serials = itertools.count()
        #: For each place: the cost of the readings that have passed it, by their open lists.
        self._passed: dict[int, dict[int, float]] = {}
        self._best: _Reading | None = None

    def run(self) -> Repair:
        """The cheapest repair."""
        self._wait(0, 0, Level(None), None, ())
        index, floor = -1, 0.0
        while self._waiting:
            reading = heapq.heappop(self._waiting)
            if reading.place != index:
                index, floor = reading.place, self._floor(reading)
            if reading.cost <= floor + _MARGIN and self._passes(reading):
                self._advance(reading, may_edit=reading.cost < floor + costs.EDIT - 1)
        assert self._best is not None  # the cheapest reading always gets to the end
        edits, chain = [], self._best.edits
        while chain:
            edit, chain = chain
            edits.append(edit)
        edits.reverse()
        return Repair(sorted(edits, key=lambda edit: edit.start), self._best.place)

    def _wait(
        self, index: int, cost: float, level: Level, edits: _Edits, steps: tuple[_Step, ...]
    ) -> None:
        passed = self._passed.get(index)
        if passed and cost > min(passed.values()) + _MARGIN:
            return
        reading = _Reading(index, cost, next(self._serials), level, edits, steps)
        heapq.heappush(self._waiting, reading)

    def _floor(self, reading: _Reading) -> float:
        """The least cost of a reading that has got as far, and not by way of a doubtful string."""
        ahead = (other.cost for other in self._waiting if other.steps[-1].line.cost < _ODD)
        return min(reading.cost, *self._passed.get(reading.place, {}).values(), *ahead, 1e300)

    def _passes(self, reading: _Reading) -> bool:
        passed, key = self._passed.setdefault(reading.place, {}), _key(reading.level)
        if passed.get(key, reading.cost + 1) <= reading.cost + 1e-6:
            return False
        # An edit has had no chance to pay until the next line has been seen.
        is_crowded = len(passed) >= _WIDTH and not reading.steps[-1].is_edited
        if is_crowded and sum(cost <= reading.cost for cost in passed.values()) >= _WIDTH:
            return False
        passed[key] = reading.cost
        return True

    def _line_at(self, index: int) -> Line:
        if (line := self._lines.get(index)) is None:
            if len(self._lines) > _MOST_REMEMBERED:
                self._forget_older_half()
            line = self._lexer.line_at(index)
            if line.tokens:
                sound = not self._has_prose and sound_blocks(self._lexer, line, self._limits)
                line = sound or self._quotes.judged(line)
            self._lines[index] = line
        return line

    def _forget_older_half(self) -> None:
        middle = sorted(self._lines)[len(self._lines) // 2]
        self._lines = {index: line for index, line in self._lines.items() if index >= middle}
        self._passed = {index: keys for index, keys in self._passed.items() if index >= middle}

    def _advance(self, reading: _Reading, may_edit: bool) -> None:
        line = self._line_at(reading.place)
        steps = reading.steps
        if self._has_prose:
            line = _before_prose(reading.level, line)
        if line.tokens:
            step = _Step(reading.level, reading.cost, reading.edits, line)
            cost = self._take(steps, step)
            steps = (*steps, step)
        else:
            cost = self._finish(reading)
        if may_edit and cost >= _ODD:
            for number, step in enumerate(steps):
                if not (step.is_tried or step.is_edited or step.line.is_sound):
                    step.is_tried = True
                    self._try_edits(steps[:number], step)

    def _take(self, earlier: tuple[_Step, ...], step: _Step) -> float:
        """Follow the line of `step`, and answer with what it cost."""
        level, cost, edits = step.level, 0.0, step.edits
        if step.line.tokens:
            outcome = self._layout.follow(level, step.line)
            if outcome is None:
                return 0
            level, cost, made = outcome
            for edit in made:
                edits = edit, edits
        self._wait(step.line.end, step.cost + cost, level, edits, (*earlier[-_LINES_BACK:], step))
        return cost

    def _try_edits(self, earlier: tuple[_Step, ...], step: _Step) -> None:
        level, line = step.level, step.line
        text, vocabulary = self._lexer.text, self._vocabularies.at(line.end)
        ways: tuple[Mended, ...] = (
            *closing_sooner(text, vocabulary, level, line),
            *closing_later(text, vocabulary, level, line),
            *self._quotes.mended(line),
        )
        for mended, cost, edit in ways:
            edits = (edit, step.edits) if edit else step.edits
            self._take(earlier, _Step(level, step.cost + cost, edits, mended, is_edited=True))

    def _finish(self, reading: _Reading) -> float:
        """Close what is open at the end of the text, and answer with what that cost."""
        edits, opened, count = reading.edits, reading.level.opened, 0
        last = reading.steps[-1].line.tokens[-1:] if reading.steps else []
        while opened and not (last and last[0].kind is ENDLESS):
            opener, end = opened.opener, reading.place
            if opener.start == opener.end:
                return 0
            edit = Edit(Mistake.LOST_CLOSER, end, end, opener.closer, opener.start, opened)
            edits = edit._replace(is_forced=self._layout.style is Style.FLAT), edits
            opened, count = opened.outer.opened, count + 1
        cost = costs.of_closers(count) - 0.01 if count else 0
        if self._best is None or reading.cost + cost < self._best.cost:
            self._best = reading._replace(cost=reading.cost + cost, edits=edits)
        return cost


def _before_prose(level: Level, line: Line) -> Line:
    """`line` up to the first thing at the top level that does not begin a list."""
    depth, opened = 0, level.opened
    while opened and depth <= len(line.tokens):
        depth, opened = depth + 1, opened.outer.opened
    kept: list[Token] = []
    for token in line.tokens:
        if not depth and token.kind is not OPENER and token.kind is not PREFIX:
            return line._replace(tokens=kept, end=kept[-1].end if kept else line.end)
        depth += (token.kind is OPENER) - (token.kind is CLOSER)
        kept.append(token)
    return line
