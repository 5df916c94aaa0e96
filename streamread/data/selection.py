"""Finds lists by their heads. The *head* of a list is its first item."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain
from typing import Any

from ..core import DottedList, Keyword, Symbol, Syntax, Tagged, Vector, integer_text

_HOLDERS = (list, tuple, DottedList, Vector, Tagged, Mapping, Set)
#: These are told apart first, because asking an abstract class is slow.
_USUAL_ATOMS = frozenset({Symbol, Keyword, str, int, float})


def _spellings(head: Any) -> tuple[str, ...]:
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


def _list_items(value: Any) -> Sequence[Any]:
    """The items of `value` up to any dot, or none if it is not a list."""
    if isinstance(value, DottedList):
        return value.items
    return value if isinstance(value, list | tuple) else ()


def _inside(holder: Any) -> Iterable[Any]:
    if isinstance(holder, Syntax):
        return holder.children
    if isinstance(holder, DottedList):
        return chain(holder.items, [holder.tail])
    if isinstance(holder, Tagged):
        return [holder.value]
    items: Iterable[Any] = holder
    return chain.from_iterable(holder.items()) if isinstance(holder, Mapping) else items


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

    def enter(self, state: int, head: Any) -> int:
        """The state inside a list that begins with `head`."""
        matching = self._any_head
        for spelling in _spellings(head):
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

    def find(self, datum: Any, state: int) -> Iterator[Any]:
        """The matches at and inside `datum`, which is an item of a list that has `state`."""
        # Labels let a datum hold itself, or share a part a vast number of times. So a part is not
        # entered while it is open, nor again once it has turned out to hold no match.
        skipped: set[tuple[int, int]] = set()
        stack: list[tuple[Iterator[Any], int, tuple[int, int], int]] = []
        items, found = iter([datum]), 0
        while True:
            for item in items:
                value = item.value if isinstance(item, Syntax) else item
                if type(value) in _USUAL_ATOMS or not isinstance(value, _HOLDERS):
                    continue
                listed = _list_items(value)
                inner = self.enter(state, listed[0]) if listed else self.enter_headless(state)
                if not inner or (visit := (id(item), inner)) in skipped:
                    continue
                found_before = found
                if listed and self.matches(inner):
                    found += 1
                    yield item
                if self.goes_deeper(inner):
                    skipped.add(visit)
                    stack.append((items, state, visit, found_before))
                    items, state = iter(_inside(item)), inner
                    break
            else:
                if not stack:
                    return
                items, state, visit, found_before = stack.pop()
                if found > found_before:
                    skipped.remove(visit)


def select(datum: Any, path: str | Sequence[str]) -> Iterator[Any]:
    """The lists at a path of heads, such as `"kicad_sch/symbol/property"`, in the order written.

    The path begins with the head of `datum` itself. `*` is any head, and `**` is any number of
    levels, or none. If a head has a `/` in it, give the path as a list of heads. Given a `Syntax`,
    it yields `Syntax`.
    """
    if isinstance(datum, Iterator):
        raise TypeError("select takes one datum; loop over the data, and call it for each")
    heads = HeadPath(path)
    return heads.find(datum, heads.start)
