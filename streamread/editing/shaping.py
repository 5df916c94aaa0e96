"""Decides where the lines break inside a new value.

A new list follows a *model*: a list of the text that is like it. Each of its items gets the gap
that the like item has in the model, and takes that item as its own model. So a copy of a list
looks like the list. What has no model stays on one line, unless it is too long for one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Hashable, Iterator, Mapping, Sequence
from itertools import pairwise, repeat
from typing import NamedTuple, TypeAlias

from ..core import DottedList
from ..data.fields import is_key, name_of
from .edits import current, current_children, is_edited_inside
from .gaps import BLANKS, has_comma, left_of
from .nodes import Node
from .original import LINE_END

WIDTH = 100
#: A shorter text is never broken for its length, however far along its line it begins.
_SHORT = 40

#: What an item is in its list: a "head", "key", "value", "list" or "atom", and its name if any.
_Role: TypeAlias = tuple[str, Hashable]
#: Text, or the pieces of an inner value.
_Pieces: TypeAlias = Iterator["str | _Pieces"]


def indent_of(line: str) -> str:
    """The blanks that begin `line`."""
    return line[: len(line) - len(line.lstrip(BLANKS))]


def margin_of(line: str) -> str:
    """Blanks as wide as `line`, with its tabs."""
    indent = indent_of(line)
    return indent + " " * (len(line) - len(indent))


def last_line(text: str) -> str:
    """The last line of `text`, cut short. That keeps the time and the indents linear."""
    start = max(text.rfind("\n"), text.rfind("\r")) + 1
    return text[start : start + 2 * WIDTH]


def _head_of(value: object) -> str | None:
    """The name that a list begins with, unless that is a key, or a number that was read as text."""
    items = value.items if isinstance(value, DottedList) else value
    name = name_of(items[0]) if isinstance(items, list) and items and not is_key(items[0]) else None
    return None if name is None or name[:1].isdigit() else name


def _kind_of(value: object) -> str | type:
    """Equal for values that are likely to be laid out alike."""
    return _head_of(value) or type(value)


def _roles_of(holder: Node, items: Sequence[Node]) -> list[_Role]:
    is_map = isinstance(holder.value, Mapping)
    roles: list[_Role] = []
    for item in items:
        if roles and roles[-1][0] == "key":
            roles.append(("value", roles[-1][1]))
        elif is_map or (is_key(item.value) and isinstance(holder.value, list)):
            roles.append(("key", name_of(item.value)))
        elif isinstance(item.value, Sequence | Mapping | DottedList) and not name_of(item.value):
            roles.append(("list", _head_of(item.value)))
        else:
            roles.append(("atom" if roles or not _head_of(holder.value) else "head", None))
    return roles


def _has_fields(value: object) -> bool:
    if isinstance(value, list):
        return any(is_key(item) or _head_of(item) for item in value)
    return isinstance(value, Mapping) and bool(value)


class _Like(NamedTuple):
    """What a model says about one item of a new list."""

    #: The item's own model.
    model: Node | None = None
    #: If the item is to begin a line: its indent.
    indent: str | None = None
    comma: str = ""
    #: Whether the model has just such an item there, so that the line's length does not matter.
    is_exact: bool = False


class _Pattern:
    """How the items of one `model` are laid out."""

    def __init__(self, model: Node) -> None:
        self._model = model
        self._line = model.tree.original.line_before(model.start)
        #: The indexes of the children: by role and the role before, by role, and by its first half.
        self._indexes: defaultdict[Hashable, list[int]] = defaultdict(list)
        roles = _roles_of(model, model.children)
        for index in range(1, len(roles)):
            for key in ((roles[index - 1], roles[index]), roles[index], roles[index][0]):
                self._indexes[key].append(index)

    def likes(self, new: Node, roles: list[_Role], line: str) -> list[_Like]:
        """What to do with each item of `new`, which begins after `line`."""
        is_kin = _kind_of(new.value) == _kind_of(self._model.value)
        likes = [self._like(0, line, True) if is_kin else _Like()]
        seen: defaultdict[Hashable, int] = defaultdict(int)
        for pair in pairwise(roles):
            role = pair[1]
            index, is_exact = self._match(pair, seen[pair], seen[role[0]])
            seen[pair] += 1
            seen[role[0]] += 1
            # A list of another kind shows only how to lay out fields.
            is_shown = index and (is_kin or role[0] != "atom")
            likes.append(self._like(index, line, is_exact) if is_shown else _Like())
        return likes

    def closing_indent(self, line: str) -> str | None:
        """The indent of the closing bracket, if that begins a line."""
        model = self._model
        return self._indent(model.tree.original.between(model.children[-1].end, model.end), line)

    def _match(self, pair: tuple[_Role, _Role], pairs: int, halves: int) -> tuple[int, bool]:
        """The index of the child most like an item, or 0; and whether it is just like it.

        So many `pairs` of these roles have come before, and so many `halves` of the item's own.
        """
        role = pair[1]
        if indexes := self._indexes.get(pair):
            # Going round again keeps up a rhythm, such as six points a line.
            return indexes[pairs % len(indexes)], pairs < len(indexes)
        if role[1] is not None and (indexes := self._indexes.get(role)):
            return indexes[0], False
        return self._indexes.get(role[0], [0])[-1 if halves else 0], False

    def _like(self, index: int, line: str, is_exact: bool) -> _Like:
        child = self._model.children[index]
        gap = left_of(child).gap
        return _Like(child, self._indent(gap, line), "," * has_comma(gap, child), is_exact)

    def _indent(self, gap: str, line: str) -> str | None:
        """If `gap` ends its line: the indent to go on with, in a list that begins after `line`."""
        if not LINE_END.search(gap):
            return None
        indent, margin = indent_of(last_line(gap)), margin_of(self._line)
        if indent.startswith(margin):  # it is lined up with the opening bracket
            return margin_of(line) + indent.removeprefix(margin)
        return indent_of(line) + indent[len(indent_of(self._line)) :]


class Shaper:
    """Gives the text of new nodes. Items are kept apart by `blank`, unless by a `line_end`."""

    def __init__(self, blank: str, line_end: str) -> None:
        self._blank, self._line_end = blank, line_end
        # These are by the `id` of a node of the original.
        self._patterns: dict[int, _Pattern] = {}
        self._by_kind: dict[int, dict[str | type | None, Node]] = {}
        # The line so far, of the text that is being made; and one level of its indent.
        self._line = self._step = ""

    def flat_text(self, new: Node) -> str:
        """The text of `new`, on one line."""
        return self.text(new, None, "", "") if is_edited_inside(new) else new.text

    def text(self, new: Node, model: Node | None, line: str, step: str) -> str:
        """The text of `new`, which follows `line`. With no `step` to indent by, it is one line."""
        self._line, self._step = line, step
        texts: list[str] = []
        stack: list[_Pieces] = [iter([self._piece(new, model)])]
        while stack:
            piece = next(stack[-1], None)
            if piece is None:
                stack.pop()
            elif isinstance(piece, str):
                texts.append(piece)
                self._line = last_line(self._line + piece)
            else:
                stack.append(piece)
        return "".join(texts)

    def model_for(self, new: Node, neighbour: Node) -> Node | None:
        """`neighbour` or a sibling: one of the same kind as `new`, or else one with fields."""
        kind, parent = _kind_of(new.value), neighbour.parent
        if parent is None or not (is_edited_inside(new) or new.tree.may_hold_data(new)):
            return None
        if kind == _kind_of(neighbour.value):
            return neighbour
        if id(parent) not in self._by_kind:
            by_kind = self._by_kind[id(parent)] = {_kind_of(n.value): n for n in parent.children}
            if first := next((node for node in by_kind.values() if _has_fields(node.value)), None):
                by_kind[None] = first
        by_kind = self._by_kind[id(parent)]
        other = neighbour if _has_fields(neighbour.value) else by_kind.get(None)
        return by_kind.get(kind) or other

    def _pattern_for(self, new: Node, model: Node | None) -> _Pattern | None:
        if model is None or not model.children or model.is_prefix:
            return None
        is_kin = _kind_of(new.value) == _kind_of(model.value)
        if not (is_kin or (_has_fields(new.value) and _has_fields(model.value))):
            return None
        if id(model) not in self._patterns:
            self._patterns[id(model)] = _Pattern(model)
        return self._patterns[id(model)]

    def _piece(self, new: Node, model: Node | None) -> str | _Pieces:
        """The text of `new` as it was written, unless there is a reason to look inside it."""
        if is_edited_inside(new):
            size = sum(item.end - item.start + 1 for item in current_children(new))
            return self._pieces(new, model, self._overflows(size))
        overflows = self._overflows(new.end - new.start)
        has_shape = model is not None and (model.spans_lines or "," in model.text)
        is_shaped = (overflows or has_shape) and new.children
        return self._pieces(new, model, overflows) if is_shaped else new.text

    def _overflows(self, size: int) -> bool:
        return bool(self._step) and size > max(WIDTH - len(self._line), _SHORT)

    def _pieces(self, new: Node, model: Node | None, overflows: bool) -> _Pieces:
        (opener, closer), line = _brackets_of(new), self._line
        yield opener
        if new.is_prefix:
            yield from self._prefixed(new, model)
            return
        pattern = self._pattern_for(new, model)
        is_broken = yield from self._items(new, pattern, line, overflows)
        if pattern and is_broken and (indent := pattern.closing_indent(line)) is not None:
            yield self._line_end + indent
        yield closer

    def _prefixed(self, new: Node, model: Node | None) -> _Pieces:
        inner = model.children[-1] if model and model.is_prefix else model
        for gap, item in self._spaced(new):
            yield gap
            yield self._piece(item, inner)

    def _spaced(self, new: Node) -> Iterator[tuple[str, Node]]:
        """Each item of `new`, with what the writer puts before it: mostly a blank, or a dot."""
        previous, is_first = None, True
        for child in [*new.children, *(new.edit.appended if new.edit else ())]:
            gap = self._blank
            if previous and child.tree is new.tree:
                gap = new.tree.original.between(previous.end, child.start)
            for item in current([child]):
                yield "" if is_first else gap, item
                gap, is_first = self._blank, False
            previous = child

    def _items(
        self, new: Node, pattern: _Pattern | None, line: str, overflows: bool
    ) -> Generator[str | _Pieces, None, bool]:
        """The pieces between the brackets. The result is whether a line was broken."""
        spaced = [*self._spaced(new)]
        roles = _roles_of(new, [item for _, item in spaced])
        likes = pattern.likes(new, roles, line) if pattern else repeat(_Like())
        usual = indent_of(line) + self._step if _head_of(new.value) else margin_of(self._line)
        is_broken = False
        for (gap, item), (role, _), like in zip(spaced, roles, likes, strict=False):
            indent = like.indent
            if indent is None and gap and not like.is_exact and role != "value":
                is_full = len(usual) < len(self._line) >= WIDTH - (item.end - item.start)
                gets_line = overflows and role != "atom" and like.model is None
                indent = usual if is_full or gets_line else None
            if indent is not None and self._step and not gap.strip() and item.may_begin_line:
                gap, usual, is_broken = self._line_end + indent, indent, True
            yield like.comma + gap
            yield self._piece(item, like.model)
        return is_broken


def _brackets_of(new: Node) -> tuple[str, str]:
    """The text before the first child of `new`, and after its last."""
    if not new.children:
        return new.text[:-1], new.text[-1:]
    between = new.tree.original.between
    return between(new.start, new.children[0].start), between(new.children[-1].end, new.end)
