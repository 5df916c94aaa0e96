"""The items of a value, and the `Syntax` of each.

A node's children follow its text, and so are not always its value's items. `(a . (b c))` has two
children and three items. `#(f x)`, in Clojure, has two children and one item: the list `(f x)`.
"""

import itertools
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence, Set
from typing import TypeVar, cast

from .positions import Syntax
from .values import DottedList, Tagged, Vector

SomeSyntax = TypeVar("SomeSyntax", bound=Syntax)


def items_of(value: object) -> Sequence[object]:
    """A dotted list's tail is its last item, and a map's keys and values take turns."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, Vector):
        return value.items
    if isinstance(value, DottedList):
        return [*value.items, value.tail]
    if isinstance(value, Tagged):
        return [value.value]
    if isinstance(value, Mapping):
        return list(itertools.chain.from_iterable(value.items()))
    return list(value) if isinstance(value, Set) else ()


def is_prefix(node: Syntax) -> bool:
    """Whether `node` ends with its last child, as `'x` does, and so has no brackets."""
    return bool(node.children) and node.children[-1].span.end.offset == node.span.end.offset


def unmarked(node: SomeSyntax) -> SomeSyntax:
    """The collection itself, if `node` has it behind edn's metadata or a map's namespace."""
    while is_prefix(node) and type(node.children[-1].value) is type(node.value):
        last = cast(SomeSyntax, node.children[-1])
        if last.value is not node.value and not isinstance(last.value, Mapping):
            break
        node = last
    return node


def has_list_tail(node: Syntax) -> bool:
    """Whether the last child of `node` is a list after a dot, whose items count as the node's."""
    children, value = node.children, node.value
    if len(children) < 2 or not isinstance(value, list | DottedList) or is_prefix(node):
        return False
    if not isinstance(tail := children[-1].value, list | DottedList):
        return False
    items = items_of(value)
    return len(items) == len(children) - 1 + len(items_of(tail)) and items[-1] is not tail


def item_nodes(holder: Syntax) -> list[Syntax]:
    """A node for each item of `holder.value`. One with no text of its own is made up.

    A made-up node has the holder's span and children.
    """
    items, inner = items_of(holder.value), unmarked(holder)
    nodes: list[Syntax] = []
    while has_list_tail(inner):
        nodes += inner.children[:-1]
        inner = unmarked(inner.children[-1])
    nodes += inner.children
    if len(nodes) == len(items) and not isinstance(holder.value, Tagged | Set):
        return nodes
    by_value: defaultdict[int, deque[Syntax]] = defaultdict(deque)
    for node in nodes:
        by_value[id(node.value)].append(node)
    return [
        found.popleft()
        if (found := by_value[id(item)])
        else Syntax(item, holder.span, holder.children)
        for item in items
    ]
