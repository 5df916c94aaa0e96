"""Reads an edited text, and compares it with what its edits asked for.

An item of a mere list reads the same whatever stands beyond its two neighbours, and whatever is
inside those. So only an *excerpt* is read: the text with all that left out. An excerpt that reads
rightly settles the matter. One that does not may be at fault itself, so then the whole text is
read, which also gives an error its true place.

The check runs when the text is wanted, because an edit may be wrong until the next is made, as
when a key is added before its value. But a fault that no later edit would mend should be refused
at once. So an edit in anything but a mere list, vector, map or set is also tried by itself.
"""

from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain, pairwise

from ..core import ReadError, Syntax, Vector
from ..core.items import has_list_tail
from ..core.text.framing import Framing, Messages, has_headers
from .edits import (
    EMPTY,
    Change,
    Slot,
    current_children,
    edited_parents,
    is_edited_inside,
    slots_of,
    stays,
)
from .labels import Labels
from .layout import Layout
from .nodes import ATOMS, LABEL, Node, inside_of
from .original import Splice

#: An edit is tried with those at this many children on each side, and this many values at each.
_NEAR = 3


class _Excerpt:
    """The edits to some lists, and what is left out round them."""

    def __init__(self) -> None:
        self.cuts: list[Splice] = []
        #: By the `id` of a node: the children that it has here, if they are not all its own.
        self.children: dict[int, list[Node]] = {}
        #: The `id` of each node whose inside is left out.
        self.hollow: set[int] = set()

    def keep(self, parent: Node, kept: Sequence[int], slots: Mapping[int, Slot]) -> None:
        """Leave out the children of `parent` but for those at `kept`, which has the first."""
        children = parent.children
        expected = self.children[id(parent)] = [*slots[EMPTY].after] if EMPTY in slots else []
        for index, following in pairwise([*kept, len(children)]):
            before, instead, after = slots.get(index) or Slot([], None, [])
            expected += *before, *([children[index]] if instead is None else instead), *after
            if following > index + 1:
                self.cuts.append(Splice(children[index].end, children[following - 1].end, " "))

    def empty(self, node: Node) -> None:
        """Leave out what is inside `node`, if that is much."""
        if inside := inside_of(node):
            self.cuts.append(Splice(*inside, ""))
            self.hollow.add(id(node))


class Checker:
    """Checks the edits to the text at `root`, which messages call `name`."""

    def __init__(self, root: Node, layout: Layout, name: str, framing: Framing | None) -> None:
        self._root, self._tree, self._layout, self._name = root, root.tree, layout, name
        self._framing = framing
        self._labels: Labels | None = None

    def refusal(self, node: Node, why: str) -> ValueError:
        """An error at `node`, or for a new one, at the node of the original that it hangs on."""
        while node.tree is not self._tree and (parent := node.parent):
            hangs = parent.tree is self._tree and node.index != EMPTY
            node = parent.children[node.index] if hangs else parent
        return ValueError(f"{self._name}:{node.span.start}: {why}")

    def edited_bytes(self) -> bytes:
        """The text with all edits made, or `ValueError` if it does not read as they asked."""
        root, tree = self._root, self._tree
        edited = [(p, slots_of(p, p.edit.touched)) for p in edited_parents(root) if p.edit]
        splices = [*chain.from_iterable(self._layout.splices(*each) for each in edited)]
        original, framing = tree.original, self._framing
        if framing and has_headers(framing) and not isinstance(framing, Messages):
            data = original.reframed(splices, framing)
        else:
            data = original.spliced(splices, 0, root.end)
        if not edited or (not tree.is_whole and self._reads(root, splices, _excerpt_of(edited))):
            return data
        errors: list[ReadError] = []
        found = [*tree.read_all(data, errors.append, "the edited text").syntax()]
        if len(errors) > tree.error_count:
            raise ValueError(f"{self._name} would no longer read: {errors[-1]}") from errors[-1]
        whole = _excerpt_of(edited, shortens=False)
        if blamed := self._difference(root, Syntax(None, root.span, found), whole):
            raise self.refusal(blamed, "once edited, this would read as something else")
        return data

    def check_at_once(self, change: Change) -> None:
        """Raise `ValueError` if `change`, which has been noted, is wrong by itself."""
        tree = self._tree
        if tree.is_whole and tree.table.labels:
            for node in change.gone:
                self._check_labels(node)
        for node in change.gone + change.added:
            assert node.parent
            is_risky = not _is_plain(node.parent) or (stays(node) and not node.may_begin_line)
            if is_risky and node.parent.tree is tree and self._breaks(node.parent, node.index):
                self.edited_bytes()

    def _check_labels(self, gone: Node) -> None:
        if gone.tree is self._tree and LABEL.search(gone.text):
            self._labels = self._labels or Labels(self._root)
            if reference := self._labels.reference_into(gone):
                why = f"the text would no longer read the same: `{reference.text}`"
                raise self.refusal(gone, f"{why}, at {reference.span.start}, needs its label")

    def _breaks(self, parent: Node, index: int) -> bool:
        """Whether the children near `index` read rightly by themselves, but not once edited."""
        count = len(parent.children)
        near = range(max(index - _NEAR, 0), min(index + _NEAR + 1, count)) or [EMPTY]
        slots = slots_of(parent, near, lambda nodes: nodes[-_NEAR:])
        # The last two are kept for the dot between them.
        kept = _with_neighbours([*near, count - 1], count)

        def reads(slots: dict[int, Slot]) -> bool:
            excerpt = _Excerpt()
            excerpt.keep(parent, kept, slots)
            for at in kept:
                if at not in slots or slots[at].instead is None:
                    excerpt.empty(parent.children[at])
            return self._reads(parent, self._layout.splices(parent, slots), excerpt)

        return not reads(slots) and reads({})

    def _reads(self, node: Node, splices: Iterable[Splice], excerpt: _Excerpt) -> bool:
        """Whether the excerpt of `node` reads as it should."""
        data = self._tree.original.spliced([*splices, *excerpt.cuts], node.start, node.end)
        try:
            found = [*self._tree.read_part(data).syntax()]
        except ReadError:
            return False
        if node is self._root:
            found = [Syntax(None, node.span, found)]
        return len(found) == 1 and not self._difference(node, found[0], excerpt)

    def _difference(self, old: Node, new: Syntax, excerpt: _Excerpt) -> Node | None:
        """A node at or in `old` that `new` does not have as the edits would leave it."""
        waiting: list[tuple[Syntax, Syntax, Node]] = [(old, new, old)]
        while waiting:
            expected, found, blamed = waiting.pop()
            if id(expected) in excerpt.hollow:
                continue
            blamed = expected if isinstance(expected, Node) else blamed
            children = excerpt.children.get(id(expected), self._inner(expected))
            if children is None:
                continue
            if len(children) != len(found.children):
                return blamed
            if children:
                pairs = zip(children, found.children, strict=True)
                waiting += [(child, other, blamed) for child, other in pairs]
            elif isinstance(expected.value, ATOMS) and expected.value != found.value:
                return blamed
        return None

    def _inner(self, node: Syntax) -> Sequence[Syntax] | None:
        """The children that `node` should have, or `None` if no edit can have changed them."""
        if not isinstance(node, Node):
            return node.children
        is_new = node.tree is not self._tree
        if is_new and (is_edited_inside(node) or not node.syntax):
            return [*current_children(node)]
        if node.syntax and (is_new or self._tree.is_whole):
            return node.syntax.children
        return node.children if isinstance(node.value, ATOMS) else None


def _is_plain(parent: Node) -> bool:
    """Whether `parent` is just its children in brackets, with no dot and no special rule."""
    if parent.parent is None:
        return True
    value, children = parent.value, parent.children
    if isinstance(value, list | Vector):
        return len(value) == len(children) and not (parent.is_prefix or has_list_tail(parent))
    return isinstance(value, Mapping | Set) and not parent.is_prefix


def _with_neighbours(indexes: Iterable[int], count: int) -> list[int]:
    """`indexes`, those beside them and the first, among `count` children."""
    wanted = {0, *(index + step for index in indexes for step in (-1, 0, 1))}
    return sorted(index for index in wanted if 0 <= index < count)


def _excerpt_of(edited: list[tuple[Node, dict[int, Slot]]], shortens: bool = True) -> _Excerpt:
    """The excerpt for all edits. `edited` has each list before those inside it."""
    excerpt = _Excerpt()
    # The nodes with only mere lists round them, so that no builder minds what is left out of them.
    free = {id(edited[0][0])} if shortens else set()
    for parent, slots in edited:
        kept, freed = _choice(parent) if id(parent) in free else (range(len(parent.children)), ())
        excerpt.keep(parent, kept, slots)
        for child in map(parent.children.__getitem__, freed):
            if is_edited_inside(child):
                free.add(id(child))
            elif stays(child):
                excerpt.empty(child)
    return excerpt


def _choice(parent: Node) -> tuple[Sequence[int], Sequence[int]]:
    """The children of `parent` that an excerpt needs, and those of them that it may shorten."""
    every = range(len(parent.children))
    if parent.parent and not (parent.tree.plain_opener(parent) and _is_plain(parent)):
        return every, ()
    if isinstance(parent.value, Mapping):  # a key may clash with any other
        return every, every[1::2]
    assert parent.edit
    kept = _with_neighbours(parent.edit.touched, len(every))
    return kept, kept
