"""How a function that converts a datum says which of its items is wrong.

A datum keeps no places, so the function names the item by its *route*: the index of each item on
the way down to it. Only then is the datum's `Syntax` needed, to turn the route into a place.
"""

from collections.abc import Iterable, Sequence

from .items import item_nodes
from .positions import Syntax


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


def node_at(syntax: Syntax, route: Iterable[int]) -> Syntax:
    """The node of the item at the end of `route`, or of the last one on it that exists."""
    for index in route:
        nodes = item_nodes(syntax)
        if not 0 <= index < len(nodes):
            break
        syntax = nodes[index]
    return syntax
