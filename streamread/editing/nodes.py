"""The nodes of a text, made only where they are asked for.

A `Syntax` for every item costs twenty times as much as the values alone. So a text is read for its
values, and the first look at a node's children reads that node's own text again. A long list gives
only its items' spans then, and anything else its whole `Syntax`. The children are given the values
that were read first, so a child's value is the very item of its parent's.

That needs each datum to read alone as it does in its place. Labels, directives such as
`#!fold-case`, frames and damage can all prevent it, and a text with one is read whole at the start.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ..core import (
    EOF,
    Char,
    Keyword,
    Pairs,
    Position,
    ReadError,
    ReadTable,
    Span,
    Symbol,
    Syntax,
    Vector,
)
from ..core.items import is_prefix, items_of
from ..core.limits import DEFAULT_LIMITS
from ..core.table.parts import MacroEntry, Opener
from ..core.table.read_table import grammar_of
from ..reading.options import OtherOptions
from ..reading.parser import driver_of
from ..reading.sync import DatumIterator, iterloads
from .original import Original

_OnError: TypeAlias = Callable[[ReadError], object] | None

LABEL = re.compile(r"#(\d+)=\s*")
#: The values that can be compared safely. Others may have no equality to ask, like a NaN or a
#: user's object, or may hold themselves.
ATOMS = (Symbol, Keyword, Char, str, bytes, int)
_LIST = Opener(")", None)
#: A shorter list is read whole, which costs less than a parser for each of its items would.
_LONG_LIST = 512
#: Each level that is read by items reads all the text below it again, so their number is bounded.
_DEEPEST_BY_ITEMS = 8


@dataclass(slots=True, eq=False, repr=False)
class Edit:
    """The new nodes at one node. They share its `parent` and `index`, and may have edits too."""

    before: list[Node] = field(default_factory=list)
    #: `None` while the node stays, and empty if it is removed.
    replacement: list[Node] | None = None
    after: list[Node] = field(default_factory=list)
    #: The new last children.
    appended: list[Node] = field(default_factory=list)
    #: The index of each child that has an edit at it or inside it.
    touched: set[int] = field(default_factory=set)


class Node(Syntax):
    """A `Syntax` of a `tree`: child number `index` of `parent`.

    The *root* has no parent. It stands for the whole text, and its children are the text's data.
    """

    __slots__ = ("_children", "depth", "edit", "index", "parent", "syntax", "top", "tree")
    tree: Tree
    #: The top-level datum that it is or is in.
    top: Node

    def __init__(self, value: object, span: Span, children: list[Node] | None = None) -> None:
        self.value, self.span, self._children = value, span, children
        self.parent: Node | None = None
        self.index = self.depth = 0
        #: The same text as plain `Syntax`, if that has been read.
        self.syntax: Syntax | None = None
        #: Set once anything has been edited at the node or inside it.
        self.edit: Edit | None = None

    @property  # type: ignore[override]
    def children(self) -> list[Node]:
        """A node for each datum written inside this one."""
        if self._children is None:
            self._children = self.tree.children_of(self)
        return self._children

    @children.setter
    def children(self, nodes: list[Node]) -> None:
        self._children = nodes

    @property
    def start(self) -> int:
        """The offset of the first byte."""
        return self.span.start.offset

    @property
    def end(self) -> int:
        """The offset after the last byte."""
        return self.span.end.offset

    @property
    def text(self) -> str:
        """The text as it was read."""
        return self.tree.original.between(self.start, self.end)

    @property
    def spans_lines(self) -> bool:
        """Whether the text has a line end in it."""
        return self.span.start.line != self.span.end.line

    @property
    def is_prefix(self) -> bool:
        """Whether this is a mark or a tag with its datum, and so has no brackets."""
        return self.parent is not None and not self.tree.plain_opener(self) and is_prefix(self)

    @property
    def may_begin_line(self) -> bool:
        """False for a name that would be a comment there, as `#3` would in KiCad."""
        comments = self.tree.grammar.line_comments
        return not comments or self.tree.original.character_at(self.start) not in comments

    # To its users, this is a `Syntax` and no more.
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Syntax):
            return NotImplemented
        return (self.value, self.span, self.children) == (other.value, other.span, other.children)

    def __repr__(self) -> str:
        return repr(Syntax(self.value, self.span, [*self.children]))

    def __reduce__(self) -> tuple[type[Syntax], tuple[object, Span, list[Node]]]:
        return Syntax, (self.value, self.span, self.children)


class Tree:
    """A text, and how to read any part of it."""

    def __init__(
        self, original: Original, table: ReadTable, options: OtherOptions, home: Tree | None = None
    ) -> None:
        #: The text that this one is, or is a new value for.
        self.home = home or self
        self.original, self.table, self.grammar = original, table, grammar_of(table)
        self._options: OtherOptions = {**options, "encoding": original.codec}
        #: Whether a datum may depend on the text before it, so that all was read at the start.
        self.is_whole = False
        #: How many errors the text had to begin with. Damaged data are kept, like comments.
        self.error_count = 0

    def node(self, value: object, span: Span, parent: Node | None = None, index: int = 0) -> Node:
        """A node of this text."""
        node = Node(value, span)
        node.tree, node.parent, node.index = self, parent, index
        node.depth = parent.depth + 1 if parent else 0
        node.top = parent.top if parent and parent.depth else node
        return node

    def read_root(self) -> Node:
        """Read the text for the first time."""
        original, options = self.original, self._options
        # Only the offsets of this span are used.
        span = Span(Position(1, 1, original.start), Position(0, 0, len(original.data)))
        root = self.node(None, span)
        on_error: _OnError = self._count if options.get("on_error") else None
        has_labels = self.table.labels and LABEL.search(root.text)
        if not (has_labels or options.get("framing") or options.get("prefix")):
            data = self.read_all(original.data, on_error)
            nodes = self._one_long_list(root) or self._nodes_of(data, data, root)
            if nodes is not None and not self.error_count:
                root.children = nodes
                return root
            for _ in data:  # each error is handed over once, and now
                pass
            on_error = id
        self.is_whole = True
        root.syntax = Syntax(None, span, [*self.read_all(original.data, on_error).syntax()])
        return root

    def _count(self, error: ReadError) -> None:
        self.error_count += 1
        if on_error := self._options.get("on_error"):
            on_error(error)

    def _one_long_list(self, root: Node) -> list[Node] | None:
        """The one node of a text that is a list from its first byte, with its children made.

        That is what a large file mostly is, and any edit needs them, so this saves a reading.
        """
        is_list = self.grammar.entries.get(self.original.character_at(root.start)) == _LIST
        limits = self._options.get("limits") or DEFAULT_LIMITS
        if not (is_list and _LONG_LIST <= root.end <= limits.max_datum_bytes):
            return None
        data, node = self.read_all(self.original.data, None), self.node(None, root.span, root)
        try:
            children = self._nodes_of(data, data.items(), node)
            node.span = Span(root.span.start, data.parser.position)
            if children is None or next(data, EOF) is not EOF:
                return None
        except ReadError:
            return None
        node.value, node.children = [child.value for child in children], children
        return [node]

    def read_all(
        self, data: bytes, on_error: _OnError, name: str | None = None
    ) -> DatumIterator[Any]:
        """Read `data` as the whole text was read."""
        options: OtherOptions = {**self._options, "on_error": on_error}
        options["name"] = name or options.get("name")
        return iterloads(data, self.table, **options)

    def read_part(self, data: bytes | memoryview) -> DatumIterator[Any]:
        """Read `data` in the text's dialect and encoding, with no frames."""
        limits = self._options.get("limits")
        return iterloads(data, self.table, encoding=self.original.codec, limits=limits)

    def plain_opener(self, node: Node) -> Opener | None:
        """The bracket that begins `node`, if it is one of a mere list, vector or map."""
        entry = self.grammar.entries.get(self.original.character_at(node.start))
        if not isinstance(entry, Opener) or node.parent is None:
            return None
        return entry if entry.build in (None, Vector) or isinstance(entry.build, Pairs) else None

    def may_hold_data(self, node: Node) -> bool:
        """False if `node` is seen to have no children without reading it."""
        first = self.original.character_at(node.start)
        is_token = first in self.grammar.line_comments or not isinstance(
            self.grammar.entries.get(first), Opener | MacroEntry
        )
        return not (is_token and isinstance(node.value, (*ATOMS, float)))

    def children_of(self, node: Node) -> list[Node]:
        """Make the children of `node`."""
        if node.syntax is None:
            if not self.may_hold_data(node):
                return []
            if self.home is self and (nodes := self._by_items(node)) is not None:
                return nodes
            node.syntax = next(self._read_again(node).syntax())
            if (
                self.home is not self
            ):  # a new value is no part of another, so either reading will do
                node.value = node.syntax.value
        first_read = _first_values(node.syntax, node.value)
        nodes = []
        for index, child in enumerate(node.syntax.children):
            value = first_read.get(id(child.value), child.value)
            nodes.append(made := self.node(value, child.span, node, index))
            made.syntax = child
        return nodes

    def _read_again(self, node: Node) -> DatumIterator[Any]:
        data = self.read_part(memoryview(self.original.data)[node.start : node.end])
        driver_of(data.parser).resume(node.span.start, b"", b"")
        return data

    def _by_items(self, node: Node) -> list[Node] | None:
        """The children of a long list, with no look inside them; `None` if that will not do."""
        if node.end - node.start < _LONG_LIST or node.depth > _DEEPEST_BY_ITEMS:
            return None
        if not (self.plain_opener(node) and isinstance(node.value, list | Vector | dict)):
            return None
        data, first_read = self._read_again(node), items_of(node.value)
        try:
            nodes = self._nodes_of(data, _preferring(first_read, data.items()), node)
        except ReadError:  # it has a dot, or its items need each other
            return None
        return nodes if nodes is not None and len(nodes) == len(first_read) else None

    def _nodes_of(
        self, data: DatumIterator[Any], values: Iterator[object], parent: Node
    ) -> list[Node] | None:
        """A node for each of the `values` that come from `data`, unless the table changes."""
        parser, driver = data.parser, driver_of(data.parser)
        nodes: list[Node] = []
        for value in values:
            if driver.table is not self.table:
                return None
            nodes.append(self.node(value, parser.span, parent, len(nodes)))
        return nodes if driver.table is self.table else None


def _is_alike(first: object, again: object) -> bool:
    """Whether a value seems to be as it was read. Its user may have changed it since."""
    if type(first) is not type(again):
        return False
    if isinstance(first, list | Vector | dict) and isinstance(again, list | Vector | dict):
        return len(first) == len(again)
    return first == again if isinstance(first, (*ATOMS, float)) else True


def _preferring(first_read: Sequence[object], items: Iterator[object]) -> Iterator[object]:
    firsts = iter(first_read)
    for item in items:
        first = next(firsts, item)
        yield first if _is_alike(first, item) else item


def _first_values(again: Syntax, first_value: object) -> dict[int, object]:
    """By the `id` of the value of each child of `again`: the same part of `first_value`."""
    if again.value is first_value:
        return {}
    wanted = {id(child.value) for child in again.children}
    found: dict[int, object] = {}
    waiting: list[tuple[object, object]] = [(first_value, again.value)]
    while waiting:
        first, value = waiting.pop()
        if not _is_alike(first, value):
            continue
        if id(value) in wanted:
            found[id(value)] = first
        else:
            waiting += zip(items_of(first), items_of(value), strict=False)
    return found


def inside_of(node: Node) -> tuple[int, int] | None:
    """The offsets of what can be left out of a long `node` while its two ends read the same."""
    if node.end - node.start < _LONG_LIST // 4:
        return None
    while node.is_prefix:
        node = node.children[-1]
    original = node.tree.original
    if opener := node.tree.plain_opener(node):
        opener_size = original.size(original.character_at(node.start))
        return node.start + opener_size, node.end - original.size(opener.closer)
    return (node.children[0].start, node.children[-1].end) if node.children else None
