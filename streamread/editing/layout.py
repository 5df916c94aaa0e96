"""Turns edits into splices: decides which blanks go with a removed item, and which come with a new.

A *gap* is the text between a node and its neighbour, or the bracket beside it: blanks, comments,
perhaps a dot. Only blanks are ever taken out of a gap. This module knows no dialect's rules. Where
they matter, it asks the reader about a short piece of text.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..core import ReadError, ReadTable, Syntax
from ..reading.sync import iterloads
from .edits import ChildEdits, Place, Written
from .source import Source, Splice

_BLANKS, _SPACE = " \t", " \t\r\n"
_LINE_END = re.compile(r"\r\n|\r|\n")


class _Side(NamedTuple):
    """What lies on one side of a node: the `gap`, and beyond it a `neighbour` or a bracket."""

    gap: str
    neighbour: Syntax | None
    #: The bracket is not part of `gap` on the right. On the left it is, with any tag before it.
    bracket: bool


class Layout:
    """Lays out edits to one source."""

    def __init__(self, source: Source, table: ReadTable) -> None:
        self._source = source
        self._table = table
        first = _LINE_END.search(source.between(source.start, len(source.data)))
        self._usual_line_end = first[0] if first else "\n"

    def splices(self, edits: ChildEdits) -> Iterator[Splice]:
        """The splices for the edits to one node's children."""
        parent, by_index = edits
        first: Place | None = None  # of a run of removed items with only space between them
        for index, edit in sorted(by_index.items()):
            place = parent.child(index)
            if edit.replacement:
                yield self._new_values(place, edit.replacement, replacing=True)
            if edit.inserted:
                replacing = not (edit.stays or edit.replacement)
                yield self._new_values(place, edit.inserted, replacing=replacing)
            if edit.values:
                continue
            first = first or place
            next_goes = index + 1 in by_index and not by_index[index + 1].values
            if not next_goes or self._right(place).gap.strip(_SPACE):
                yield self._removal(first, place)
                first = None

    def _left(self, place: Place) -> _Side:
        assert place.parent
        outer = place.parent.node
        neighbour = outer.children[place.index - 1] if place.index else None
        start = neighbour.span.end if neighbour else outer.span.start
        gap = self._source.between(start.offset, place.node.span.start.offset)
        return _Side(gap, neighbour, not neighbour and place.parent.parent is not None)

    def _right(self, place: Place) -> _Side:
        end = place.node.span.end.offset
        while (parent := place.parent) and place.index + 1 == len(parent.node.children):
            if not parent.is_prefix:
                gap = self._source.between(end, parent.node.span.end.offset)
                return _Side(gap[:-1], None, True) if parent.parent else _Side(gap, None, False)
            place = parent
        assert parent
        neighbour = parent.node.children[place.index + 1]
        return _Side(self._source.between(end, neighbour.span.start.offset), neighbour, False)

    def _text_of(self, node: Syntax | None) -> str:
        return self._source.between(node.span.start.offset, node.span.end.offset) if node else ""

    def _read(self, text: str) -> list[Syntax] | None:
        try:
            return list(iterloads(text, dialect=self._table).syntax())
        except ReadError:
            return None

    def _stands_apart(self, before: str, text: str, after: str) -> bool:
        """Whether `text` is still a datum of its own between `before` and `after`."""
        start, size = (len(part.encode(errors="surrogatepass")) for part in (before, text))
        waiting = self._read(before + text + after) or []
        while waiting:
            node = waiting.pop()
            if (node.span.start.offset, node.span.end.offset) == (start, start + size):
                return True
            waiting += node.children
        return False

    def _space_before(self, text: str, left: _Side) -> str:
        if _is_open(left) or left.gap[-1:].isspace():
            return ""
        return "" if self._stands_apart(self._text_of(left.neighbour) + left.gap, text, "") else " "

    def _space_after(self, text: str, right: _Side) -> str:
        if right.gap[:1].isspace() or not (right.gap or right.neighbour):
            return ""
        return (
            "" if self._stands_apart("", text, right.gap + self._text_of(right.neighbour)) else " "
        )

    def _new_values(self, place: Place, values: tuple[Written, ...], replacing: bool) -> Splice:
        start, end = (position.offset for position in place.node.span)
        left, right = self._left(place), self._right(place)
        separators = [self._separator(value, left, right) for value in values]
        if not replacing:
            start = end
            if separators[0] != " " and (rest := self._rest_of_line(right)) is not None:
                # A comment on the node's line is about the node, so it stays beside it.
                start = end = end + self._source.size(rest)
                right = right._replace(gap="\n")
        else:
            separators[0] = self._space_before(values[0].text, left)
        text = "".join(s + value.text for s, value in zip(separators, values, strict=True))
        return Splice(start, end, text + self._space_after(values[-1].text, right))

    def _separator(self, value: Written, left: _Side, right: _Side) -> str:
        """What goes before an inserted value: a space, or a line end and a neighbour's indent."""
        shares_line = right.neighbour and not _LINE_END.search(right.gap)
        if shares_line or not value.may_begin_line:
            return " "
        gap, indent = left.gap, _indent(left)
        if indent is None and right.neighbour and value.syntax.children:
            gap, indent = right.gap, _indent(right)
        if indent is None:
            return " "
        line_ends = _LINE_END.findall(gap) or [self._usual_line_end]
        return f"{line_ends[-1]}{indent}"

    def _rest_of_line(self, right: _Side) -> str | None:
        """What follows a node on its line, if that is only blanks and comments that end there."""
        rest, *more = _LINE_END.split(right.gap, maxsplit=1)
        ends_line = more or not (right.neighbour or right.bracket)
        return rest if ends_line and (not rest or self._read(rest) == []) else None

    def _removal(self, first: Place, last: Place) -> Splice:
        left, right = self._left(first), self._right(last)
        before = left.gap[len(left.gap.rstrip(_BLANKS)) :]
        after = right.gap[: len(right.gap) - len(right.gap.lstrip(_BLANKS))]
        line_end = _LINE_END.match(right.gap, len(after))
        is_last = not right.neighbour and right.gap == after
        begins_line = _indent(left) is not None
        text = ""
        if begins_line and line_end:  # its lines go with it
            after += line_end[0]
        elif is_last and right.bracket and not left.gap.strip(_SPACE):  # the closer moves up
            before, after = left.gap, ""
        elif _is_open(left) and not right.gap.strip(_SPACE) and left.bracket:  # the next moves up
            before, after = "", right.gap
        elif begins_line or _is_open(left):
            before = ""
        elif is_last or right.gap[:1].isspace():
            after = ""
        else:  # something has to keep its neighbours apart
            before, after, text = "", "", "" if before else " "
        start = first.node.span.start.offset - self._source.size(before)
        return Splice(start, last.node.span.end.offset + self._source.size(after), text)


def packed_splices(edits: ChildEdits) -> Iterator[Splice]:
    """The splices for a text in its dialect's wire form, which has nothing between its items."""
    for index, edit in edits.by_index.items():
        start, end = (position.offset for position in edits.place.child(index).node.span)
        text = "".join(value.text for value in edit.values)
        yield Splice(end if edit.stays else start, end, text, packed=True)


def _is_open(left: _Side) -> bool:
    """Whether a node comes straight after an opening bracket, or at the start of the text."""
    return left.gap.endswith(("(", "[", "{")) if left.bracket else not (left.gap or left.neighbour)


def _indent(side: _Side) -> str | None:
    """The blanks that end a gap, if they begin a line."""
    *lines_before, last_line = _LINE_END.split(side.gap)
    begins_line = lines_before or not (side.neighbour or side.bracket)
    return last_line if begins_line and not last_line.strip(_BLANKS) else None
