"""The notes that say what is to be done at each node, and what a list holds once it is done."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from .nodes import Edit, Node

#: The index of the place inside a list that has no children.
EMPTY = -1


class Slot(NamedTuple):
    """What stands where one child stood."""

    before: list[Node]
    #: `None` if the child itself does.
    instead: list[Node] | None
    after: list[Node]

    @property
    def new_nodes(self) -> list[Node]:
        """All that is new here, in order."""
        return [*self.before, *(self.instead or ()), *self.after]


_NO_EDIT = Edit()


def stays(node: Node) -> bool:
    """Whether `node` has been neither replaced nor removed."""
    return node.edit is None or node.edit.replacement is None


def is_edited_inside(node: Node) -> bool:
    """Whether anything inside `node` has been edited."""
    return node.edit is not None and bool(node.edit.touched)


def latest(node: Node) -> Node | None:
    """`node`, or what has replaced it; `None` if it has been removed."""
    while node.edit and (replacement := node.edit.replacement) is not None:
        if not replacement:
            return None
        node = replacement[0]
    return node


def current(nodes: Iterable[Node]) -> Iterator[Node]:
    """What stands in the place of `nodes`, after the edits at them."""
    stack: list[tuple[Iterator[Node], bool]] = [(iter(nodes), False)]
    while stack:
        rest, is_final = stack[-1]
        if (node := next(rest, None)) is None:
            stack.pop()
        elif is_final or (edit := node.edit) is None:
            yield node
        else:
            itself = iter([node] if edit.replacement is None else edit.replacement)
            stack += (iter(edit.after), False), (itself, stays(node)), (iter(edit.before), False)


def current_children(parent: Node) -> Iterator[Node]:
    """The children that `parent` has after the edits."""
    yield from current(parent.children)
    yield from current((parent.edit or _NO_EDIT).appended)


def slots_of(
    parent: Node,
    indexes: Iterable[int],
    settle: Callable[[list[Node]], Iterable[Node]] = current,
) -> dict[int, Slot]:
    """The slots that differ from the original, among the children of `parent` at `indexes`."""
    slots, children = {}, parent.children
    for index in sorted(indexes):
        edit = _NO_EDIT if index == EMPTY else children[index].edit or _NO_EDIT
        after = [*settle(edit.after)]
        if index == len(children) - 1:
            after += settle((parent.edit or _NO_EDIT).appended)
        instead = None if edit.replacement is None else [*settle(edit.replacement)]
        slot = Slot([*settle(edit.before)], instead, after)
        if slot.before or slot.after or instead is not None:
            slots[index] = slot
    return slots


def edited_parents(root: Node) -> Iterator[Node]:
    """Each node of the original that stays and has an edit inside it, the outer ones first."""
    waiting = [root]
    while waiting:
        parent = waiting.pop()
        if parent.edit and parent.edit.touched and stays(parent):
            yield parent
            waiting += (parent.children[index] for index in parent.edit.touched if index != EMPTY)


def is_inside_gone(node: Node) -> bool:
    """Whether a list round `node` has been replaced or removed.

    A node that goes loses the edits inside it, so the nearest list that has an edit settles this.
    """
    outer = node.parent
    while outer and outer.edit is None:
        outer = outer.parent
    return outer is not None and not stays(outer)


def _bypass(gone: Node) -> None:
    """If `gone` was a replacement, hand its place on, so that no chain of them grows."""
    assert gone.parent and gone.edit
    if gone.index == EMPTY or gone.edit.before or gone.edit.after:
        return
    first = gone.parent.children[gone.index].edit
    if first and first.replacement and first.replacement[0] is gone:
        first.replacement = gone.edit.replacement


class Change:
    """The edits of one call, which are kept or undone together."""

    def __init__(self) -> None:
        #: Each node whose place has changed: an old one that has gone, or a new one.
        self.gone: list[Node] = []
        self.added: list[Node] = []
        self._undoing: list[Callable[[], object]] = []

    def replace(self, node: Node, new: Node | None) -> None:
        """Put `new`, or nothing, in the place of `node`."""
        edit = self._edit_of(node)
        edit.replacement = []
        self._undoing.append(partial(setattr, edit, "replacement", None))
        self.gone.append(node)
        if new:
            self._add(new, edit.replacement, node.parent, node.index)

    def insert_before(self, node: Node, new: Node) -> None:
        """Put `new` just before `node`."""
        self._add(new, self._edit_of(node).before, node.parent, node.index)

    def insert_after(self, node: Node, new: Node) -> None:
        """Put `new` after `node`, and after what was put there earlier."""
        self._add(new, self._edit_of(node).after, node.parent, node.index)

    def append(self, parent: Node, new: Node) -> None:
        """Make `new` the last child of `parent`."""
        edit, index = self._edit_of(parent), len(parent.children) - 1
        self._touch(edit, index)
        self._add(new, edit.appended, parent, index)

    def undo(self) -> None:
        """Leave all as it was."""
        while self._undoing:
            self._undoing.pop()()

    def keep(self) -> None:
        """Drop the earlier edits that these have overruled."""
        for node in self.gone:
            _bypass(node)
        waiting = [node for node in self.gone if is_edited_inside(node)]
        while waiting:
            parent = waiting.pop()
            inner = [node for node in current_children(parent) if node.edit]
            if parent.edit and not stays(parent):
                parent.edit.touched, parent.edit.appended = set(), []
            else:
                parent.edit = None
            waiting += inner

    def _add(self, new: Node, nodes: list[Node], parent: Node | None, index: int) -> None:
        new.parent, new.index = parent, index
        nodes.append(new)
        self._undoing.append(nodes.pop)
        self.added.append(new)

    def _touch(self, edit: Edit, index: int) -> None:
        if index not in edit.touched:
            edit.touched.add(index)
            self._undoing.append(lambda: edit.touched.remove(index))

    def _edit_of(self, node: Node) -> Edit:
        """The edit of `node`. Each list round a node that has one has one too."""
        fresh: list[Node] = []
        outer: Node | None = node
        while outer and outer.edit is None:
            outer.edit = Edit()
            fresh.append(outer)
            outer = outer.parent
        for inner in fresh:
            self._undoing.append(partial(setattr, inner, "edit", None))
            if inner.parent and inner.parent.edit:
                self._touch(inner.parent.edit, inner.index)
        assert node.edit
        return node.edit
