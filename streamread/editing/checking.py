"""Compares what an edited text reads as with what its edits asked for."""

from collections.abc import Mapping, Sequence

from ..core import Char, Keyword, Symbol, Syntax
from .edits import ChildEdits, Edit

#: The atoms that the text around them can change, as `#!fold-case` does. Others may have no
#: equality to ask, like a NaN, a user's object, or a label's reference to a list that was edited.
_COMPARED = (Symbol, Keyword, Char, str, bytes, int)
_UNEDITED = Edit()


def difference(old: Syntax, new: Syntax, edits: Mapping[int, ChildEdits]) -> Syntax | None:
    """A node at or in `old` that `new` does not have as `edits` would leave it.

    `edits` has the edits to each node's children, by the `id` of that node.
    """
    # With the pairs goes the node to blame, since a new value has no place in the old text.
    waiting: list[tuple[Sequence[Syntax], Sequence[Syntax], Syntax | None]] = [([old], [new], None)]
    while waiting:
        expected_nodes, found_nodes, blamed = waiting.pop()
        for expected, found in zip(expected_nodes, found_nodes, strict=True):
            if id(expected) in edits:
                children = _edited_children(edits[id(expected)])
                if len(children) != len(found.children):
                    return expected
                pairs = zip(children, found.children, strict=True)
                waiting += [([child], [other], blame) for (child, blame), other in pairs]
            elif len(expected.children) != len(found.children):
                return blamed or expected
            elif expected.children:
                waiting.append((expected.children, found.children, blamed))
            elif isinstance(expected.value, _COMPARED) and expected.value != found.value:
                return blamed or expected
    return None


def _edited_children(edits: ChildEdits) -> list[tuple[Syntax, Syntax | None]]:
    """Each child that a node should have after `edits`, and for a new one, the node to blame."""
    children: list[tuple[Syntax, Syntax | None]] = []
    for index, child in enumerate(edits.place.node.children):
        edit = edits.by_index.get(index, _UNEDITED)
        if edit.stays:
            children.append((child, None))
        children += [(value.syntax, child) for value in edit.values]
    return children
