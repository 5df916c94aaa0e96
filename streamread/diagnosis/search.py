"""Finds the few edits that best explain a broken text.

A *reading* is one way to take the text so far: the edits that it has made, the lists that it has
open, and the sum of its costs. Readings advance a line at a time. When a line looks odd to one,
each edit of its last few lines begins a new reading. Only the cheapest few get past any place,
and each looks back a bounded way, so the time is in proportion to the text.
"""

import heapq
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ..core import Limits
from . import costs
from .brackets import Mended, closing_later, closing_sooner, depths_in
from .habits import Style
from .layout import Layout
from .lexer import Lexer
from .quotes import Quotes
from .sound import sound_blocks
from .tokens import ENDLESS, OPENER, PREFIX, Edit, Level, Line, Mistake, outwards
from .vocabulary import Vocabularies

#: How many readings may pass one place, and how much more than the best they may cost.
_WIDTH, _FRUGAL_WIDTH = 8, 3
_MARGIN = 1.9 * costs.EDIT
#: A reading may edit if it costs less than this more than the best: its edits must have paid.
_MOST_BEHIND = costs.EDIT - 1
#: A line that costs this much is odd.
_ODD = 2.0
_LINES_BACK = 30
_MOST_REMEMBERED = 4096
#: The search goes so much deeper than the parser may, lest it edit a text to fit that limit.
_SPARE_DEPTH = 1000
#: Work is counted in tokens followed, and so much of it is free. Where a text is so broken that
#: it takes more for each byte, only the best reading may edit, and after that none may.
_FREE_WORK, _WORK_IN_FULL, _WORK_AT_MOST = 500_000, 10, 60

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


def _work_of(line: Line) -> int:
    """About how long it takes to make and to follow `line`, where a token takes 1."""
    strings = line.end - line.tokens[0].start if line.tokens and line.cost else 0
    return 10 + len(line.tokens) + strings // 8


class Search:
    """The search in one text. With `has_prose`, the data end at the first that is no list."""

    def __init__(self, lexer: Lexer, limits: Limits, has_prose: bool) -> None:
        self._lexer, self._limits, self._has_prose = lexer, limits, has_prose
        self._deepest = limits.max_depth + _SPARE_DEPTH
        self._vocabularies = Vocabularies(lexer)
        self._layout = Layout(lexer, self._vocabularies)
        self._quotes = Quotes(lexer, self._layout.style)
        self._lines: dict[int, Line] = {}
        self._waiting: list[_Reading] = []
        self._serials = itertools.count()
        #: For each place: the cost of the readings that have passed it, by their open lists.
        self._passed: dict[int, dict[int, float]] = {}
        #: For each place: the least cost of a reading after the line that begins there.
        self._least_after: dict[int, float] = {}
        self._best: _Reading | None = None
        self._work = -_FREE_WORK

    def run(self) -> Repair:
        """The cheapest repair."""
        self._wait(0, 0, Level(None), None, ())
        index, floor = -1, 0.0
        while self._waiting:
            reading = heapq.heappop(self._waiting)
            if reading.place != index:
                index, floor = reading.place, self._floor(reading)
            if reading.cost <= floor + _MARGIN and self._passes(reading):
                self._advance(reading, floor)
        assert self._best is not None  # the cheapest reading always gets to the end
        return Repair(self._edits_of(self._best), self._best.place)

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
        ahead = [other.cost for other in self._waiting if other.steps[-1].line.cost < _ODD]
        ended = [self._best.cost] if self._best else []
        return min([reading.cost, *self._passed.get(reading.place, {}).values(), *ahead, *ended])

    def _is_frugal(self, reading: _Reading) -> bool:
        return self._work > _WORK_IN_FULL * reading.place

    def _passes(self, reading: _Reading) -> bool:
        passed, key = self._passed.setdefault(reading.place, {}), _key(reading.level)
        if passed.get(key, reading.cost + 1) <= reading.cost + 1e-6:
            return False
        # An edit has had no chance to pay until the next line has been seen.
        width = _FRUGAL_WIDTH if self._is_frugal(reading) else _WIDTH
        is_crowded = len(passed) >= width and not reading.steps[-1].is_edited
        if is_crowded and sum(cost <= reading.cost for cost in passed.values()) >= width:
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
        for by_place in self._lines, self._passed, self._least_after:
            for place in [place for place in by_place if place < middle]:
                del by_place[place]

    def _advance(self, reading: _Reading, floor: float) -> None:
        """Take the next line. If it is odd, try edits, unless other readings are far cheaper."""
        line = self._line_at(reading.place)
        steps = reading.steps
        if self._has_prose:
            line = _before_prose(reading.level, line)
        if line.tokens and reading.level.depth <= self._deepest:
            step = _Step(reading.level, reading.cost, reading.edits, line)
            cost = self._take(steps, step)
            steps = (*steps, step)
        else:
            cost = self._finish(reading)
        # A reading may have made up on this line for what it was behind by before it.
        total, least = reading.cost + cost, self._least_after.get(reading.place)
        behind = min(reading.cost - floor, math.inf if least is None else total - least)
        if behind < _MOST_BEHIND:
            self._least_after[reading.place] = total if least is None else min(total, least)
            if cost >= _ODD:
                self._look_back(steps, self._lines_to_edit(reading, behind))

    def _lines_to_edit(self, reading: _Reading, behind: float) -> int:
        if not self._is_frugal(reading):
            return _LINES_BACK
        return 2 if behind <= 0 and self._work < _WORK_AT_MOST * reading.place else 0

    def _look_back(self, steps: tuple[_Step, ...], count: int) -> None:
        """Try the edits of the last `count` steps, back to where the top-level list began."""
        for number in reversed(range(len(steps))[-count:] if count else ()):
            step = steps[number]
            if not (step.is_tried or step.is_edited or step.line.is_sound):
                step.is_tried = True
                self._try_edits(steps[:number], step)
            first = step.line.tokens[:1]
            if not step.level.opened and first and first[0].kind is OPENER and not first[0].column:
                break

    def _take(self, earlier: tuple[_Step, ...], step: _Step) -> float:
        """Follow the line of `step`, and answer with what it cost."""
        self._work += _work_of(step.line)
        outcome = self._layout.follow(step.level, step.line)
        if outcome is None:
            return 0
        (level, cost, made), edits = outcome, step.edits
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
        """Take `reading` as one of the whole text, and answer with the cost of its open lists."""
        cost = 0.0
        if reading.level.depth > self._deepest:
            cost, reading = 3 * costs.EDIT, reading._replace(level=Level(None))
        elif any(
            token.kind is ENDLESS for step in reading.steps[-1:] for token in step.line.tokens
        ):
            reading = reading._replace(level=Level(None))  # its closers may be in that token
        elif reading.level.opened:
            cost = costs.of_closers(reading.level.depth) - costs.TIE
        if self._best is None or reading.cost + cost < self._best.cost:
            self._best = reading._replace(cost=reading.cost + cost)
        return cost

    def _edits_of(self, reading: _Reading) -> list[Edit]:
        """The edits that `reading` has made, and the closers that it lacks at its end."""
        edits, chain = [], reading.edits
        while chain:
            edit, chain = chain
            edits.append(edit)
        edits.reverse()
        end, is_forced = reading.place, self._layout.style is Style.FLAT
        for opened in outwards(reading.level.opened):
            _, start, opener_end, _, closer = opened.opener
            if start < opener_end:  # else an edit has added it, to no purpose
                edits.append(Edit(Mistake.LOST_CLOSER, end, end, closer, start, opened, is_forced))
        return sorted(edits, key=lambda edit: edit.start)


def _before_prose(level: Level, line: Line) -> Line:
    """`line` up to the first thing at the top level that does not begin a list."""
    depths = depths_in(level, line.tokens)
    for index, token in enumerate(line.tokens):
        if not depths[index] and token.kind is not OPENER and token.kind is not PREFIX:
            end = line.tokens[index - 1].end if index else line.end
            return line._replace(tokens=line.tokens[:index], end=end)
    return line
