"""The ways to mend one line by adding or removing brackets."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from . import costs
from .tokens import ATOM, CLOSER, DOT, FAR, OPENER, PREFIX, Edit, Level, Line, Mistake, Token
from .vocabulary import Vocabulary

MOST_AT_ONE_PLACE = 8


class Mended(NamedTuple):
    """A line as it is after an edit. An added bracket's edit is known only once it is paired."""

    line: Line
    cost: float
    edit: Edit | None = None


def _with(line: Line, index: int, removed: int, added: list[Token]) -> Line:
    """`line` with other tokens at `index`, and the later ones moved by as many columns."""
    shift = len(added) - removed
    later = [
        Token(kind, start, end, min(max(column + shift, 0), FAR), closer)
        for kind, start, end, column, closer in line.tokens[index + removed :]
    ]
    return Line([*line.tokens[:index], *added, *later], line.is_new, line.end, line.cost)


def depths_in(level: Level, tokens: list[Token]) -> list[int]:
    """How many lists are open before each token, and after the last."""
    steps = ((token.kind is OPENER) - (token.kind is CLOSER) for token in tokens)
    return list(itertools.accumulate(steps, initial=level.depth))


def with_closers(line: Line, index: int, count: int) -> Line:
    """`line` with `count` closers added before the token at `index`."""
    end = line.tokens[index - 1].end
    return _with(line, index, 0, [Token(CLOSER, end, end, 0)] * count)


def closing_sooner(
    text: bytes, vocabulary: Vocabulary, level: Level, line: Line
) -> Iterator[Mended]:
    """The edits that leave fewer lists open."""
    tokens, depths = line.tokens, depths_in(level, line.tokens)
    if tokens[-1].kind is not PREFIX:
        for count in range(1, min(depths[-1], MOST_AT_ONE_PLACE) + 1):
            yield Mended(with_closers(line, len(tokens), count), costs.of_closers(count))
    kinds = {token.closer for token in tokens if token.closer}
    is_mixed = len(kinds | ({level.opened.opener.closer} if level.opened else kinds)) > 1
    for index, token in enumerate(tokens):
        stays_open = token.kind is OPENER and min(depths[index + 1 :]) > depths[index]
        if token.kind is OPENER or token.kind is DOT or (is_mixed and token.kind is CLOSER):
            place = index
            while place and tokens[place - 1].kind is PREFIX:
                place -= 1
            if place and depths[place] > 0:
                yield Mended(with_closers(line, place, 1), costs.EDIT + 2 * costs.LESS_LIKELY)
        following = tokens[index + 1 : index + 3]
        doubled = token.kind is OPENER and len(following) == 2 and following[0].kind is OPENER
        if doubled or (stays_open and following):
            cost = costs.OPENER_EDIT + 2 * (not doubled)
            if doubled and vocabulary.is_never_doubled(text[following[1].start : following[1].end]):
                cost = costs.EDIT + costs.LESS_LIKELY
            if not index or tokens[index - 1].start < token.start:  # not an opener such as `#(`
                edit = Edit(Mistake.EXTRA_OPENER, token.start, token.end)
                yield Mended(_with(line, index, 1, []), cost, edit)


def closing_later(
    text: bytes, vocabulary: Vocabulary, level: Level, line: Line
) -> Iterator[Mended]:
    """The edits that leave more lists open."""
    tokens, depths = line.tokens, depths_in(level, line.tokens)
    for index, token in enumerate(tokens):
        if token.kind is CLOSER:
            following = tokens[index + 1] if index + 1 < len(tokens) else None
            if (
                following is None
                or following.kind is not CLOSER
                or following.closer != token.closer
            ):
                yield from _without_closers(line, index)
        elif index == 0 or tokens[index - 1].kind is not OPENER:
            if index and tokens[index - 1].start == token.start:
                continue
            is_head = token.kind is ATOM and vocabulary.begins_lists(text[token.start : token.end])
            if is_head or not index or min(depths[index:]) >= depths[index]:
                opener = Token(OPENER, token.start, token.start, token.column)
                cost = costs.OPENER_EDIT + bool(index) * (token.kind is not OPENER)
                cost = costs.EDIT + 2 * costs.LESS_LIKELY if is_head else cost
                yield Mended(_with(line, index, 0, [opener]), cost)


def _without_closers(line: Line, last: int) -> Iterator[Mended]:
    tokens = line.tokens
    for first in range(last, max(last - 3, -1), -1):
        if tokens[first].kind is not CLOSER:
            break
        count = last - first + 1
        cost = costs.of_closers(count) + costs.LESS_LIKELY * (last + 1 < len(tokens))
        cost += costs.LONE_CLOSER * (line.is_new and len(tokens) == count)
        edit = Edit(Mistake.EXTRA_CLOSER, tokens[first].start, tokens[last].end)
        yield Mended(_with(line, first, count, []), cost, edit)
