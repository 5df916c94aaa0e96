"""Where a node stands in its document, and what is to be done there."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import NamedTuple

from ..core import Syntax, Vector


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Place:
    """A node, which is child number `index` of the node at `parent`.

    The *root* has no parent. It stands for the whole text, and its children are the text's data.
    """

    node: Syntax
    parent: Place | None = None
    index: int = 0

    def child(self, index: int) -> Place:
        """The place of a child of this node."""
        return Place(self.node.children[index], self, index)

    @property
    def is_prefix(self) -> bool:
        """Whether this node ends with its last child, as `'x` does, and so has no brackets."""
        return self.parent is not None and self.node.children[-1].span.end == self.node.span.end

    @property
    def is_plain(self) -> bool:
        """Whether this node is just its children in brackets, with no dot and no special rule."""
        value, children = self.node.value, self.node.children
        if self.parent is None:
            return True
        if isinstance(value, list | Vector) and not self.is_prefix:
            return len(value) == len(children) and value[-1] is children[-1].value
        return isinstance(value, Mapping | Set) and not self.is_prefix


class Written(NamedTuple):
    """A new value as `text`, and the `syntax` that it must read as wherever it is put."""

    text: str
    syntax: Syntax
    #: False for a name that would be a comment there, as `#3` would in KiCad.
    may_begin_line: bool


class Edit(NamedTuple):
    """What happens at one node: whether it `stays`, and the values that replace or follow it."""

    stays: bool = True
    replacement: tuple[Written, ...] = ()
    inserted: tuple[Written, ...] = ()

    @property
    def values(self) -> tuple[Written, ...]:
        """All the new values, in order."""
        return self.replacement + self.inserted


class ChildEdits(NamedTuple):
    """The edits to the children of the node at `place`, by their index."""

    place: Place
    by_index: dict[int, Edit]
