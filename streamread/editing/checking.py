"""Compares what an edited text reads as with what its edits asked for."""

from collections.abc import Mapping

from ..core import Char, Keyword, Symbol, Syntax
from .edits import ChildEdits, Edit

#: The atoms that the text around them can change, as `#!fold-case` does. Others may have no
#: equality to ask, like a NaN, a user's object, or a label's reference to a list that was edited.
_COMPARED = (Symbol, Keyword, Char, str, bytes, int)
_UNEDITED = Edit()


def first_difference(old: Syntax, new: Syntax, edits: Mapping[int, ChildEdits]) -> Syntax | None:
    """The first node at or in `old` that `new` does not have as `edits` would leave it.

    `edits` has the edits to each node's children, by the `id` of that node.
    """
    # With each pair goes the node to blame, since a new value has no place in the old text.
    waiting: list[tuple[Syntax, Syntax, Syntax | None]] = [(old, new, None)]
    while waiting:
        expected, found, blamed = waiting.pop()
        children = _edited_children(expected, edits.get(id(expected)), blamed)
        if len(children) != len(found.children):
            return blamed or expected
        if expected.children:
            pairs = zip(reversed(children), reversed(found.children), strict=True)
            waiting += [(child, other, blame) for (child, blame), other in pairs]
        elif isinstance(expected.value, _COMPARED) and expected.value != found.value:
            return blamed or expected
    return None


def _edited_children(
    node: Syntax, edits: ChildEdits | None, blamed: Syntax | None
) -> list[tuple[Syntax, Syntax | None]]:
    if edits is None:
        return [(child, blamed) for child in node.children]
    children: list[tuple[Syntax, Syntax | None]] = []
    for index, child in enumerate(node.children):
        edit = edits.by_index.get(index, _UNEDITED)
        if edit.stays:
            children.append((child, None))
        children += [(value.syntax, child) for value in edit.values]
    return children
