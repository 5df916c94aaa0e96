"""What stands between a node and its neighbours.

A *gap* is the text between a node and its neighbour, or the bracket beside it: blanks, comments,
perhaps a dot. This module knows no dialect's rules. Where they matter, it asks the reader about a
short piece of text.
"""

from typing import NamedTuple

from ..core import ReadError, Syntax
from ..reading.sync import iterloads
from .nodes import Node, inside_of
from .original import LINE_END, Splice

BLANKS = " \t"


class Side(NamedTuple):
    """What lies on one side of a node: the `gap`, and beyond it a `neighbour` or a bracket."""

    gap: str
    neighbour: Node | None
    #: The bracket is not part of `gap` on the right. On the left it is, with any tag before it.
    bracket: bool

    @property
    def is_open(self) -> bool:
        """On the left: whether the node comes straight after a bracket, or begins the text."""
        if self.bracket:
            return self.gap.endswith(("(", "[", "{"))
        return not (self.gap or self.neighbour)

    @property
    def indent(self) -> str | None:
        """The blanks that end the gap, if they begin a line."""
        *lines_before, last_line = LINE_END.split(self.gap)
        begins_line = lines_before or not (self.neighbour or self.bracket)
        return last_line if begins_line and not last_line.strip(BLANKS) else None

    @property
    def has_empty_line(self) -> bool:
        """Whether an empty line sets the node apart from a neighbour."""
        lines = LINE_END.split(self.gap)[1:-1]
        return self.neighbour is not None and any(not line.strip(BLANKS) for line in lines)


def left_of(node: Node) -> Side:
    """The side before `node`."""
    parent = node.parent
    assert parent
    neighbour = parent.children[node.index - 1] if node.index else None
    gap = node.tree.original.between(neighbour.end if neighbour else parent.start, node.start)
    return Side(gap, neighbour, not neighbour and parent.parent is not None)


def right_of(node: Node) -> Side:
    """The side after `node`, and after any mark that it ends."""
    end, between = node.end, node.tree.original.between
    while (parent := node.parent) and node.index + 1 == len(parent.children):
        if not parent.is_prefix:
            gap = between(end, parent.end)
            return Side(gap[:-1], None, True) if parent.parent else Side(gap, None, False)
        node = parent
    assert parent
    neighbour = parent.children[node.index + 1]
    return Side(between(end, neighbour.start), neighbour, False)


def blanks_of(node: Node) -> str:
    """The characters that mean nothing on a line of the text of `node`. In edn, a comma is one."""
    return BLANKS + "," * (node.tree.grammar.entries.get(",") == "blank")


def has_comma(gap: str, node: Node) -> bool:
    """Whether a gap beside `node` begins with a comma that means nothing."""
    return gap.lstrip(BLANKS)[:1] == "," and "," in blanks_of(node)


def _read(text: str, node: Node) -> list[Syntax] | None:
    try:
        return list(iterloads(text, node.tree.table).syntax())
    except ReadError:
        return None


def is_skipped(text: str, node: Node) -> bool:
    """Whether `text`, from beside `node`, is only blanks and comments that end in it."""
    return not text.strip(blanks_of(node)) or _read(text, node) == []


def rest_of_line(node: Node, right: Side) -> str | None:
    """What follows `node` on its line, if that is only blanks and comments that end there."""
    rest, *more = LINE_END.split(right.gap, maxsplit=1)
    ends_line = more or not (right.neighbour or right.bracket)
    return rest if ends_line and is_skipped(rest, node) else None


def comments_above(node: Node, left: Side) -> str:
    """The end of the gap before `node`, from the first of the comments that are right above it."""
    ends = [*LINE_END.finditer(left.gap)] if left.neighbour else []
    start = len(left.gap)
    while len(ends) > 1 and (line := left.gap[ends[-2].end() : ends[-1].start()].lstrip(BLANKS)):
        start = ends.pop().start() - len(line)
    above = left.gap[start:]
    return above if above and is_skipped(left.gap[:start], node) else ""


def _outline(node: Node | None) -> str:
    if node is None:
        return ""
    original, inside = node.tree.original, inside_of(node)
    cuts = [Splice(*inside, "")] if inside else []
    return original.decoded(original.spliced(cuts, node.start, node.end))


def _stands_apart(before: str, text: str, after: str, node: Node) -> bool:
    """Whether `text` is still a datum of its own between `before` and `after`."""
    start, size = (len(part.encode(errors="surrogatepass")) for part in (before, text))
    waiting = _read(before + text + after, node) or []
    while waiting:
        found = waiting.pop()
        if (found.span.start.offset, found.span.end.offset) == (start, start + size):
            return True
        waiting += found.children
    return False


def space_before(text: str, node: Node, left: Side) -> str:
    """A space, if `text` in the place of `node` would run into what is on the `left`."""
    if left.is_open or left.gap[-1:].isspace():
        return ""
    return "" if _stands_apart(_outline(left.neighbour) + left.gap, text, "", node) else " "


def space_after(text: str, node: Node, right: Side) -> str:
    """A space, if `text` in the place of `node` would run into what is on the `right`."""
    if right.gap[:1].isspace() or not (right.gap or right.neighbour):
        return ""
    return "" if _stands_apart("", text, right.gap + _outline(right.neighbour), node) else " "
