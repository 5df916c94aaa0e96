"""Turns edits into splices: decides which blanks go with a removed item, and which come with a new.

An *entry* is an item, or a key with its value. A new entry is set apart from the one beside it as
that one is from its own neighbour. Only blanks are ever taken out of a gap.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..data.fields import is_key
from . import gaps
from .edits import EMPTY, Slot
from .gaps import BLANKS, Side, left_of, right_of
from .nodes import Node
from .original import LINE_END, Original, Splice
from .shaping import WIDTH, Shaper, indent_of, last_line, margin_of

_LINE_ENDS = "\r\n"


class _Spacing(NamedTuple):
    """How new entries among the children of `parent` are set apart."""

    parent: Node
    #: The child that they stand beside or in place of, if there is any.
    neighbour: Node | None
    #: What ends a line and indents the next, or "" if the entries share their line.
    new_line: str = ""
    #: The same, for an entry that is too long for its line, or "" if no line may be broken.
    overflow: str = ""
    comma: str = ""
    #: Whether `new_line` is only for a list or a key, since the neighbour may be a list's head.
    spares_atoms: bool = False


class Layout:
    """Lays out the edits to one text. One that `is_packed` has nothing between its items."""

    def __init__(self, original: Original, is_packed: bool) -> None:
        self._original, self._is_packed = original, is_packed
        self._shaper = Shaper("" if is_packed else " ", original.line_end)

    def splices(self, parent: Node, slots: Mapping[int, Slot]) -> Iterator[Splice]:
        """The splices for the `slots` among the children of `parent`, which are in order."""
        if self._is_packed:
            yield from self._packed(parent, slots)
        elif EMPTY in slots:
            yield self._filling(parent, slots[EMPTY].after)
        else:
            yield from _removals(parent, slots)
            shift = 0  # how many more items there are by now, which tells a map's keys from values
            for index, slot in slots.items():
                yield from self._new_values(parent.children[index], slot, index + shift)
                shift += len(slot.new_nodes) - (slot.instead is not None)

    def _packed(self, parent: Node, slots: Mapping[int, Slot]) -> Iterator[Splice]:
        def splice(start: int, end: int, values: list[Node]) -> Splice:
            return Splice(start, end, "".join(map(self._shaper.flat_text, values)), packed=True)

        for index, (before, instead, after) in slots.items():
            if index == EMPTY:
                at = parent.end - (self._original.size(parent.text[-1]) if parent.parent else 0)
                yield splice(at, at, after)
            else:
                node = parent.children[index]
                end = node.start if instead is None else node.end
                yield splice(node.start, end, before + (instead or []))
                yield splice(node.end, node.end, after)

    def _filling(self, parent: Node, values: list[Node]) -> Splice:
        """The splice for the first items of a list, or of the whole text."""
        original, text, line_end = self._original, parent.text, self._original.line_end
        if parent.parent is None:
            lead = line_end if text and text[-1] not in _LINE_ENDS else ""
            spacing = _Spacing(parent, None, line_end, "" if parent.tree.is_whole else line_end)
            body = self._joined(values, spacing, "", 0)
            return Splice(parent.end, parent.end, lead + body + line_end)
        opening, line = text[:-1].rstrip(BLANKS + _LINE_ENDS), original.line_before(parent.start)
        if parent.spans_lines:
            lead = line_end + indent_of(line) + _step(parent, None)
            spacing = _Spacing(parent, None, lead, lead)
        else:
            lead = "" if Side(opening, None, True).is_open else " "
            overflow = line_end + margin_of(line + opening) if parent.top.spans_lines else ""
            spacing = _Spacing(parent, None, "", overflow)
        at, line = parent.start + original.size(opening), last_line(line + opening + lead)
        return Splice(at, at, lead + self._joined(values, spacing, line, 0))

    def _new_values(self, node: Node, slot: Slot, place: int) -> Iterator[Splice]:
        """`place` is the index that the first item of `slot` will have."""
        before, instead, after = slot
        if instead is None:
            if before:
                yield self._before(node, before, place)
            earlier = [*before, node]
        else:
            earlier, after = (before + instead, after) if before or instead else (after, [])
            if earlier:
                yield self._in_place(node, earlier, place)
        if after:
            yield from self._after(node, after, place + len(earlier))

    def _in_place(self, node: Node, values: list[Node], place: int) -> Splice:
        first, last = (self._shaper.flat_text(values[at]) for at in (0, -1))
        text = first
        if len(values) > 1 or values[0].tree.may_hold_data(values[0]):
            line = self._original.line_before(node.start)
            text = self._joined(values, self._spacing(node), line, place)
        text = gaps.space_before(first, node, left_of(node)) + text
        return Splice(node.start, node.end, text + gaps.space_after(last, node, right_of(node)))

    def _before(self, node: Node, values: list[Node], place: int) -> Splice:
        spacing, left = self._spacing(node), left_of(node)
        # A comment on the lines above a node is about the node, so it stays there.
        above = gaps.comments_above(node, left) if spacing.new_line else ""
        at = node.start - self._original.size(above)
        text = gaps.space_before(self._shaper.flat_text(values[0]), node, left)
        text += self._joined(values, spacing, self._original.line_before(at), place)
        is_inside_entry = _is_value(node) or spacing.spares_atoms
        gap = " " if is_inside_entry else spacing.comma + (spacing.new_line or " ")
        return Splice(at, at, text + gap)

    def _after(self, node: Node, values: list[Node], place: int) -> Iterator[Splice]:
        right, at = right_of(node), node.end
        line = self._original.line_before(at)
        text = self._joined(values, self._spacing(node), line, place, is_first=False)
        body = text.removeprefix(",")
        rest = gaps.rest_of_line(node, right) if body[0] in _LINE_ENDS else None
        if not rest or rest.strip(BLANKS) == ",":
            last = self._shaper.flat_text(values[-1])
            yield Splice(at, at, text + gaps.space_after(last, node, right))
            return
        # A comment on the node's line is about the node, so it stays beside it.
        if gaps.has_comma(rest, node):
            body += ","
        elif body != text:
            yield Splice(at, at, ",", packed=True)
        at += self._original.size(rest)
        yield Splice(at, at, body)

    def _spacing(self, node: Node) -> _Spacing:
        """How the entry that `node` belongs to is set apart."""
        assert node.parent
        first, last = _entry_of(node)
        left, right = left_of(first), right_of(last)
        comma = "," * any(s.neighbour and gaps.has_comma(s.gap, node) for s in (left, right))
        line_end, line = self._line_end(first, last), self._original.line_before(first.start)
        overflow = line_end + _wrapping_indent(first, line) if node.top.spans_lines else ""
        spacing = _Spacing(node.parent, node, "", overflow, comma)
        if right.neighbour and not LINE_END.search(right.gap):
            return spacing
        if left.indent is not None:
            return spacing._replace(new_line=line_end + left.indent)
        if right.neighbour and right.indent is not None:
            may_be_head = first is last and right.indent != margin_of(line)
            return spacing._replace(new_line=line_end + right.indent, spares_atoms=may_be_head)
        is_nested_map = isinstance(last.value, Mapping) and isinstance(node.parent.value, Mapping)
        is_alone = not (left.neighbour or right.neighbour)
        if first.span.start.line != last.span.end.line or (is_nested_map and is_alone and overflow):
            return spacing._replace(new_line=line_end + margin_of(line))
        return spacing

    def _line_end(self, first: Node, last: Node) -> str:
        """The line end beside an entry; twice, if empty lines set it apart as a paragraph."""
        left, right = left_of(first), right_of(last)
        found = LINE_END.search(left.gap) or LINE_END.search(right.gap)
        is_paragraph = first.depth == 1 or first.span.start.line != last.span.end.line
        is_apart = is_paragraph and (left if left.neighbour else right).has_empty_line
        return (found[0] if found else self._original.line_end) * (1 + is_apart)

    def _joined(
        self, values: list[Node], spacing: _Spacing, line: str, place: int, is_first: bool = True
    ) -> str:
        """The text of `values`, which follows `line`. A gap begins it, unless `is_first`."""
        parent, neighbour = spacing.parent, spacing.neighbour
        is_map, is_value = isinstance(parent.value, Mapping), False
        step = _step(parent, neighbour) if spacing.overflow else ""
        texts: list[str] = []
        for at, new in enumerate(values):
            is_value = (place + at) % 2 == 1 if is_map else is_value
            model = self._shaper.model_for(new, neighbour) if neighbour else None
            has_value = not is_value and (
                is_map or _is_key_of(new, values[at + 1 : at + 2], spacing)
            )
            if is_first and not at:
                gap = ""
            elif is_value or not new.may_begin_line:
                gap = " "
            else:
                gap = spacing.comma + _gap(values[at : at + 1 + has_value], spacing, line)
            line = last_line(line + gap)
            texts += gap, self._shaper.text(new, model, line, step)
            line, is_value = last_line(line + texts[-1]), has_value
        return "".join(texts)


def _is_value(node: Node) -> bool:
    """Whether `node` is the value of a key. In a list, it must be on the line of that `:key`."""
    assert node.parent
    if isinstance(node.parent.value, Mapping):
        return node.index % 2 == 1
    before = node.parent.children[max(node.index - 2, 0) : node.index]
    line = node.span.start.line
    if not (before and is_key(before[-1].value) and before[-1].span.end.line == line):
        return False
    # In a row of keywords, there is no telling keys from values.
    is_row = is_key(node.value) and len(before) == 2 and is_key(before[0].value)
    return not is_row or before[0].span.end.line != line


def _entry_of(node: Node) -> tuple[Node, Node]:
    """The first and the last node of the entry that `node` belongs to."""
    assert node.parent
    siblings, index = node.parent.children, node.index
    if _is_value(node):
        return siblings[index - 1], node
    has_value = index + 1 < len(siblings) and _is_value(siblings[index + 1])
    return node, siblings[index + has_value]


def _is_key_of(new: Node, following: list[Node], spacing: _Spacing) -> bool:
    """Whether `new` is a `:key` of a list whose value is `following`."""
    if not (following and is_key(new.value)):
        return False
    beside = spacing.neighbour
    is_in_column = beside and is_key(beside.value) and _entry_of(beside)[0] is _entry_of(beside)[1]
    return not (is_in_column and is_key(following[0].value))


def _gap(entry: list[Node], spacing: _Spacing, line: str) -> str:
    """What goes before a new `entry`, after `line` and any comma."""
    is_atom = len(entry) == 1 and not entry[0].tree.may_hold_data(entry[0])
    if spacing.new_line and not (spacing.spares_atoms and is_atom):
        return spacing.new_line
    size = sum(node.end - node.start + 1 for node in entry)
    overflows = len(line) + size > WIDTH and len(line) > len(spacing.overflow)
    return spacing.overflow if spacing.overflow and overflows else " "


def _wrapping_indent(node: Node, line: str) -> str:
    """The indent for what does not fit on the `line` that `node` begins on."""
    parent = node.parent
    assert parent
    if parent.parent is None or parent.span.start.line != node.span.start.line:
        return indent_of(line)
    if isinstance(parent.value, list):
        return indent_of(line) + _step(parent, None)
    return margin_of(node.tree.original.line_before(parent.children[0].start))


def _step(parent: Node, child: Node | None) -> str:
    """One level of indent: that of `child` against `parent` if it is small, else the usual."""
    line_before = parent.tree.original.line_before
    outer = indent_of(line_before(parent.start))
    inner = indent_of(line_before(child.start)) if child else outer
    if inner.startswith(outer) and 0 < len(inner) - len(outer) <= 4:
        return inner.removeprefix(outer)
    return "\t" if "\t" in inner else "  "


def _removals(parent: Node, slots: Mapping[int, Slot]) -> Iterator[Splice]:
    """A splice for each run of removed items with only blanks between them."""
    removed = {at for at, slot in slots.items() if slot.instead is not None and not slot.new_nodes}
    space, first = gaps.blanks_of(parent) + _LINE_ENDS, None
    for index in sorted(removed):
        node = parent.children[index]
        first = first or node
        if index + 1 not in removed or right_of(node).gap.strip(space):
            yield _removal(first, node)
            first = None


def _removal(first: Node, last: Node) -> Splice:
    left, right, blanks = left_of(first), right_of(last), gaps.blanks_of(first)
    space = blanks + _LINE_ENDS
    before = left.gap[len(left.gap.rstrip(blanks)) :]
    after = right.gap[: len(right.gap) - len(right.gap.lstrip(blanks))]
    line_end = LINE_END.match(right.gap, len(after))
    is_last = not right.neighbour and right.gap == after
    begins_line = left.indent is not None
    keeps_comma = "," in before and right.gap == after == " " and not is_last
    text = ""
    if begins_line and line_end:  # its lines go with it
        after += line_end[0]
    elif is_last and right.bracket and not left.gap.strip(space):  # the closer moves up
        before, after = left.gap, ""
    elif left.is_open and not right.gap.strip(space) and left.bracket:  # the next moves up
        before, after = "", right.gap
    elif begins_line or left.is_open or keeps_comma:
        before = ""
    elif is_last or after or line_end:
        after = ""
    else:  # something has to keep its neighbours apart
        before, after, text = "", "", "" if before else " "
    size = first.tree.original.size
    return Splice(first.start - size(before), last.end + size(after), text)
