"""The writer in Python: the twin of c/write/writing.h. It does not recurse.

It gives a flat list of *pieces* of text, which `layout` can indent.
"""

from collections.abc import Iterator
from typing import Any

from ..values import DottedList
from .layout import Close, Open, OpenPairs
from .stand_ins import DEEPEST_STAND_IN, Adapter, StandIn
from .style import LONG_ATOM, REPEAT_ALLOWANCE, REPEAT_BUDGET, Style


def pieces_of(root: object, style: Style, default: Adapter | None = None) -> list[str]:
    """The text of `root`: its atoms, openers and closers, and the separators between them."""
    pieces: list[str] = []
    add, separator, context = pieces.append, style.separator, style.context
    names, direct, write = style.names, style.direct, style.write
    list_opener, list_closer = style.list_pieces
    # By id, for each holder met: itself (to keep the id taken), its first and last piece.
    # A value that has a stand-in counts as a holder with no brackets, and has a fourth item.
    seen: dict[int, list[Any]] = {}
    repeats = None
    stack: list[tuple[Iterator[Any], Close | None, list[Any]]] = []
    items: Iterator[Any] = iter((root,))
    while True:
        for value in items:
            kind = type(value)
            if kind in names and (text := names[kind].get(value.name)):
                add(text)
            elif id(value) in seen:
                repeats = repeats or _Repeats(style, pieces)
                repeats.add(*seen[id(value)])
            elif kind is list and list_opener and value:
                seen[id(value)] = sighting = [value, len(pieces), None]
                stack.append((items, list_closer, sighting))
                add(list_opener)
                items = iter(value)
                break
            elif isinstance(
                written := (
                    direct[kind](value, context) if kind in direct else write(value, default)
                ),
                str,
            ):
                if len(written) > LONG_ATOM:
                    seen[id(value)] = [value, len(pieces), len(pieces)]
                add(written)
            elif isinstance(written, StandIn):
                if len(stack) >= DEEPEST_STAND_IN:
                    style.refuse_stand_in(value)
                seen[id(value)] = sighting = [value, len(pieces), None, True]
                stack.append((items, None, sighting))
                items = iter(written)
                break
            else:
                if kind is DottedList:
                    tail = seen.get(id(value.tail))
                    style.check_tail(value, tail is not None and tail[2] is None)
                sighting = [value, len(pieces), None]
                # Python shares empty tuples unasked, and no reader tells two empty lists apart.
                if not isinstance(value, list | tuple) or value:
                    seen[id(value)] = sighting
                stack.append((items, Close(written.closer), sighting))
                add((OpenPairs if written.pairs else Open)(written.opener))
                items = iter(written.items)
                break
            add(separator)
        else:
            if not stack:
                pieces.pop()
                return repeats.labelled() if repeats else pieces
            items, closer, sighting = stack.pop()
            if closer is None:
                sighting[2] = len(pieces) - 2
                continue
            if len(pieces) > sighting[1] + 1:
                pieces.pop()
            sighting[2] = len(pieces)
            add(closer)
            add(separator)


class _Repeats:
    """Adds to `pieces` the values that have been seen before."""

    def __init__(self, style: Style, pieces: list[str]) -> None:
        self._style, self._pieces = style, pieces
        # By the index of a value's first piece.
        self._labels: dict[int, int] = {}
        self._budget = REPEAT_BUDGET

    def add(self, value: object, first: int, last: int | None, has_stand_in: bool = False) -> None:
        """Add a label, or else the pieces `first` to `last` again. An open value has no `last`."""
        if has_stand_in and last is None:
            self._style.refuse_stand_in(value)
        is_copied = has_stand_in or isinstance(value, tuple)
        if self._style.labels and (last is None or not is_copied):
            self._pieces.append(f"#{self._labels.setdefault(first, len(self._labels) + 1)}#")
            return
        if last is None:
            self._style.refuse_repeat(value, True)
        again = self._pieces[first : last + 1]
        self._budget += REPEAT_ALLOWANCE - sum(map(len, again))
        if self._budget < 0:
            self._style.refuse_repeat(value, False)
        self._pieces += again

    def labelled(self) -> list[str]:
        """The pieces, with `#1=` before each value that a label refers to."""
        pieces = self._pieces
        for index, label in self._labels.items():
            pieces[index] = type(pieces[index])(f"#{label}={pieces[index]}")
        return pieces
