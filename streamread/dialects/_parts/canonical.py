"""The canonical form of RFC 9804, to and from bytes that are all at hand."""

import re
from collections.abc import Iterator
from typing import Any

from ...core import OverLimit, ReadTable, Symbol, Tagged, unwritable
from .escapes import check_text
from .octets import text_or_bytes

_LENGTH = re.compile(rb"(0|[1-9][0-9]{0,18}):")
_NOT_ONE_DATUM = "the text between `{` and `}` must be the base 64 of one canonical s-expression"


def atom_bytes(value: Any, table: ReadTable) -> bytes:
    """The bytes that stand for `value` as an atom: text and names are UTF-8."""
    if isinstance(value, bytes | bytearray):
        return bytes(value)
    if isinstance(value, str | Symbol):
        text = value.name if isinstance(value, Symbol) else value
        check_text(text, value, table)
        return text.encode()
    raise unwritable(value, table, "an atom is bytes, a str or a Symbol; convert it to one")


def _counted(data: bytes) -> bytes:
    return b"%d:%s" % (len(data), data)


def to_canonical(root: Any, table: ReadTable) -> bytes:
    """The canonical form of `root`."""
    pieces: list[bytes] = []
    # By the id of each open list, innermost last: the items that are left of the list around it.
    outer: dict[int, Iterator[Any]] = {}
    items: Iterator[Any] = iter((root,))
    while True:
        for value in items:
            if type(value) is bytes:
                pieces.append(_counted(value))
            elif isinstance(value, list | tuple):
                if id(value) in outer:
                    raise unwritable(value, table, "it holds itself, and there are no labels")
                outer[id(value)], items = items, iter(value)
                pieces.append(b"(")
                break
            elif isinstance(value, Tagged):
                hint, atom = (atom_bytes(part, table) for part in (value.tag, value.value))
                pieces.append(b"[%s]%s" % (_counted(hint), _counted(atom)))
            else:
                pieces.append(_counted(atom_bytes(value, table)))
        else:
            if not outer:
                return b"".join(pieces)
            _, items = outer.popitem()
            pieces.append(b")")


def hinted(hint: bytes, atom: bytes) -> Tagged:
    """The value of an atom that has a display hint."""
    tag: Any = text_or_bytes(hint)
    return Tagged(tag, atom)


def _atom_at(data: bytes, start: int) -> tuple[bytes, int]:
    """The atom whose length begins at `start`, and where it ends."""
    length = _LENGTH.match(data, start)
    if length is None or (end := length.end() + int(length[1])) > len(data):
        raise ValueError(_NOT_ONE_DATUM)
    return data[length.end() : end], end


def from_canonical(data: bytes, max_depth: int) -> object:
    """The value of `data`, which must be exactly one datum."""
    lists: list[list[Any]] = [[]]
    index = 0
    while not lists[0]:
        first = data[index : index + 1]
        value: Any
        if first == b"(":
            if len(lists) > max_depth:
                raise OverLimit("this datum", "max_depth")
            lists.append([])
            index += 1
            continue
        if first == b")" and len(lists) > 1:
            value, index = lists.pop(), index + 1
        elif first == b"[":
            hint, index = _atom_at(data, index + 1)
            if not data.startswith(b"]", index):
                raise ValueError(_NOT_ONE_DATUM)
            atom, index = _atom_at(data, index + 1)
            value = hinted(hint, atom)
        else:
            value, index = _atom_at(data, index)
        lists[-1].append(value)
    if index < len(data):
        raise ValueError(_NOT_ONE_DATUM)
    return lists[0][0]
