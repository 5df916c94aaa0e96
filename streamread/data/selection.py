"""Finds lists by their heads. The *head* of a list is its first item."""

import abc
import functools
import os
import re
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

from ..core import DottedList, Keyword, Symbol, Syntax, Tagged, Vector, integer_text
from ..core.items import item_nodes, items_of, unmarked

_HOLDERS = (list, tuple, DottedList, Vector, Tagged, Mapping, Set)
#: These are told apart first, because asking an abstract class is slow.
_USUAL_ATOMS = frozenset({Symbol, Keyword, str, int, float})
#: The tags whose value is a Python list only to hold their parts, as in `^meta form`, `#+sbcl form`
#: and `#[code]`. No parentheses were written round those parts, so the first is no head.
_TAGS_OF_PARTS = frozenset({"^", "^^", "+", "-", "&", "[", "{", "tails"})


def _spellings(head: object) -> tuple[str, ...]:
    """The steps of a path that name `head`."""
    if isinstance(head, Symbol):
        return (head.name,)
    if isinstance(head, Keyword):
        return head.name, str(head)
    if isinstance(head, str):
        return (head,)
    if isinstance(head, bytes):
        return (head.decode(errors="surrogateescape"),)
    return (integer_text(head),) if isinstance(head, int) and not isinstance(head, bool) else ()


def _headed_items(value: object, holder: object) -> Sequence[object]:
    """The items of `value` up to any dot, or none if it is not a list."""
    if type(holder) is Tagged and holder.tag in _TAGS_OF_PARTS:
        return ()
    if type(value) is list:
        return value
    if isinstance(value, DottedList):
        return value.items
    return value if isinstance(value, list | tuple) else ()


class _Visit:
    """A value that the walk has come to: item number `index` of the value of `outer`."""

    __slots__ = ("index", "item_nodes", "node", "outer", "root", "value")

    def __init__(self, item: object, outer: "_Visit | None", index: int) -> None:
        self.outer, self.index = outer, index
        self.node = item if isinstance(item, Syntax) else None
        self.value = self.node.value if self.node else item
        #: The outermost `Syntax` that it is or is in, if any.
        self.root: Syntax | None = (outer and outer.root) or self.node
        self.item_nodes: list[Syntax] | None = None


class _Nodes:
    """Finds the `Syntax` of a visit. No children are asked for but those on the way to it."""

    def __init__(self) -> None:
        # By the `id` of a value: the node that spells it out, for a label's references.
        self._spelled: dict[int, Syntax] = {}

    def node_of(self, visit: _Visit) -> Syntax:
        """The node for the value of `visit`, which has a `root`."""
        way = []
        while visit.node is None:
            way.append(visit)
            assert visit.outer
            visit = visit.outer
        node = visit.node
        for inner in reversed(way):
            if visit.item_nodes is None:
                spelled = node if node.children else self._spelling(node, visit.root or node)
                visit.item_nodes = item_nodes(spelled)
            node = inner.node = visit.item_nodes[inner.index]
            visit = inner
        return node

    def _spelling(self, reference: Syntax, root: Syntax) -> Syntax:
        waiting = [] if id(root.value) in self._spelled else [root]
        while waiting:
            if (node := waiting.pop()).children:
                self._spelled[id(node.value)] = node
                waiting += node.children
        return self._spelled.get(id(reference.value), reference)

    def items(self, visit: _Visit) -> Sequence[object]:
        """What to look at inside `visit`. Only its nodes know the order of a set's members."""
        if type(visit.value) is list:
            return visit.value
        items = items_of(visit.value)
        is_set = visit.root and isinstance(visit.value, frozenset | set)
        if is_set and not _USUAL_ATOMS.issuperset(map(type, items)):
            return unmarked(self.node_of(visit)).children
        return items


class HeadPath:
    """A path of heads, matched one list at a time, so that a stream need not hold the lists.

    A *state* is an `int` whose bit `n` says that the lists entered so far can match the first
    `n` steps. It is `start` outside the datum, and 0 once nothing can match any more.
    """

    def __init__(self, path: str | Sequence[str]) -> None:
        steps = path.split("/") if isinstance(path, str) else path
        if not isinstance(steps, Sequence) or not all(isinstance(step, str) for step in steps):
            raise TypeError(f"a path is a str, or a sequence of str, not {path!r}")
        if not steps or not all(steps):
            raise ValueError(f"a path is heads with one `/` between them, such as a/b: {path!r}")
        self._bits: dict[str, int] = {}
        count = 0
        for index, step in enumerate(steps):
            if step != "**" or not index or steps[index - 1] != "**":  # `**/**` is just `**`
                self._bits[step] = self._bits.get(step, 0) | 1 << count
                count += 1
        self._any_head = self._bits.pop("*", 0)
        self._any_depth = self._bits.pop("**", 0)
        self._whole = 1 << count
        self.start = self._skipping(1)

    def _skipping(self, state: int) -> int:
        """`**` may stand for no list at all."""
        return state | (state & self._any_depth) << 1

    def enter(self, state: int, head: object) -> int:
        """The state inside a list that begins with `head`."""
        matching = self._any_head
        for spelling in (head.name,) if type(head) is Symbol else _spellings(head):
            matching |= self._bits.get(spelling, 0)
        return self._skipping((state & matching) << 1 | state & self._any_depth)

    def enter_headless(self, state: int) -> int:
        """The state inside a vector, a map, a set or a tagged value, which only `**` enters."""
        return self._skipping(state & self._any_depth)

    def matches(self, state: int) -> bool:
        """Whether the list for which `enter` gave `state` is itself at the path."""
        return state >= self._whole

    def goes_deeper(self, state: int) -> bool:
        """Whether anything inside the list for which `enter` gave `state` can be at the path."""
        return state & (self._whole - 1) != 0

    def find(self, datum: object, state: int) -> Iterator[Any]:
        """The matches at and inside `datum`, which is an item of a list that has `state`.

        The walk is over values, also for a `Syntax`, so that both give the same lists.
        """
        # Labels let a datum hold itself, or share a part a vast number of times. So a part is not
        # entered while it is open, nor again once it has turned out to hold no match.
        skipped: set[tuple[int, int]] = set()
        stack: list[tuple[Iterator[tuple[int, object]], int, tuple[int, int], int]] = []
        items: Iterator[tuple[int, object]] = enumerate([datum])
        outer: _Visit | None = None
        found, nodes = 0, _Nodes()
        while True:
            for index, item in items:
                if type(item) in _USUAL_ATOMS:
                    continue
                value = item.value if isinstance(item, Syntax) else item
                if not isinstance(value, _HOLDERS):
                    continue
                listed = _headed_items(value, outer.value if outer else None)
                inner = self.enter(state, listed[0]) if listed else self.enter_headless(state)
                if not inner or (key := (id(value), inner)) in skipped:
                    continue
                visit, found_before = _Visit(item, outer, index), found
                if listed and self.matches(inner):
                    found += 1
                    yield nodes.node_of(visit) if visit.root else value
                if self.goes_deeper(inner):
                    skipped.add(key)
                    stack.append((items, state, key, found_before))
                    items, state, outer = enumerate(nodes.items(visit)), inner, visit
                    break
            else:
                if outer is None:
                    return
                (items, state, key, found_before), outer = stack.pop(), outer.outer
                if found > found_before:
                    skipped.remove(key)


#: A loop over a log asks for the same path again and again.
_head_path = functools.lru_cache(maxsize=64)(HeadPath)


class Selectable(abc.ABC):
    """Something that holds many data, and that `select` takes all the same."""

    @abc.abstractmethod
    def select(self, path: str | Sequence[str]) -> Iterator[Syntax]:
        """The nodes at `path`, in all the data."""


def _is_unread_text(text: str | bytes | bytearray, path: str | Sequence[str]) -> bool:
    """A string may be a datum like any other, so only one that spells a wanted list is doubted."""
    last = path.split("/")[-1] if isinstance(path, str) else path[-1]
    head = "" if last in ("*", "**") else rf'\s*[":]?{re.escape(last)}(?![\w-])'
    spelled = text if isinstance(text, str) else text.decode(errors="replace")
    begins = re.match(r"[\s\ufeff]*[(\[{;#]", spelled)
    return bool(begins and re.search(rf"(?i)\({head}", spelled))


def select(datum: object, path: str | Sequence[str]) -> Iterator[Any]:
    """The lists at a path of heads, such as `"kicad_sch/symbol/property"`, in the order written.

    The path begins with the head of `datum` itself. `*` is any head, and `**` is any number of
    levels, or none. If a head has a `/` in it, give the path as a list of heads. Given a `Syntax`
    or a `Document`, it yields `Syntax`.
    """
    heads = _head_path(path) if type(path) is str else HeadPath(path)
    if isinstance(datum, Selectable):
        return datum.select(path)
    if isinstance(datum, Iterator):
        raise TypeError("select takes one datum; loop over the data, and call it for each")
    if isinstance(datum, os.PathLike):
        raise TypeError("select takes a datum, not a file's path; pass load(path)")
    if isinstance(datum, str | bytes | bytearray) and _is_unread_text(datum, path):
        raise TypeError("select takes a datum, not its text; pass loads(text)")
    return heads.find(datum, heads.start)
