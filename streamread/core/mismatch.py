"""How a function that converts a datum says which of its items is wrong.

A datum keeps no places, so the function names the item by its *route*: the index of each item on
the way down to it. Only then is the datum's `Syntax` needed, to turn the route into a place.
"""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence, Set

from .positions import Syntax
from .values import DottedList, Tagged, Vector


class Mismatch(ValueError):
    """Raised by a `convert` function; the parser reports it as a `ValidationError`.

    `path` names the wrong item for people. In `route`, the tail of a dotted list is its last
    item, a map's keys and values take turns, and the value of a `Tagged` is its only item.
    """

    def __init__(
        self, message: str, path: str = "", route: Sequence[int] = (), advice: str | None = None
    ) -> None:
        super().__init__(message)
        self.message, self.path, self.route, self.advice = message, path, route, advice

    def __str__(self) -> str:
        return self.message


def _items_of(value: object) -> list[object]:
    if isinstance(value, list | tuple | Vector | Set):
        return list(value)
    if isinstance(value, Mapping):
        return list(itertools.chain.from_iterable(value.items()))
    if isinstance(value, DottedList):
        return [*value.items, value.tail]
    return [value.value] if isinstance(value, Tagged) else []


def item_nodes(holder: Syntax) -> list[Syntax]:
    """A node for each item of `holder.value`. One with no text of its own has the holder's span.

    The children are not always the items, as in `(a . (b c))`, so each is found by its identity.
    """
    items = _items_of(holder.value)
    wanted = set(map(id, items))
    found: defaultdict[int, deque[Syntax]] = defaultdict(deque)
    waiting = holder.children[::-1]
    while waiting:
        node = waiting.pop()
        if id(node.value) in wanted:
            found[id(node.value)].append(node)
        else:
            waiting += reversed(node.children)
    return [
        nodes.popleft()
        if (nodes := found[id(item)])
        else Syntax(item, holder.span, holder.children)
        for item in items
    ]


def node_at(syntax: Syntax, route: Iterable[int]) -> Syntax:
    """The node of the item at the end of `route`, or of the last one on it that exists."""
    for index in route:
        nodes = item_nodes(syntax)
        if not 0 <= index < len(nodes):
            break
        syntax = nodes[index]
    return syntax
