"""Finds the fields of a list or a map by their names.

A *holder* is a list, vector or map whose fields are looked for. Its fields are those that it has
after the edits so far, so a field can be set twice, or deleted and set again.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeAlias

from ..core import DottedList, Keyword, Symbol, Tagged, Vector
from ..core.items import has_list_tail, items_of
from ..data.fields import Shape, field_at, fields_in, fold, is_key, name_of, spelling_of
from .edits import Change, current_children, latest
from .nodes import Node

Key: TypeAlias = str | bytes | Symbol | Keyword

_NAMESPACE = re.compile(r"#:([^\s:,{]+)")


@dataclass(slots=True, eq=False)
class Field:
    """Where one field is written."""

    shape: Shape
    #: The key; or the field's own list, and then nothing is `paired` with it.
    first: Node
    paired: Node | None = None

    @property
    def key(self) -> object:
        """The datum that names the field."""
        return self.first.value if self.paired else items_of(_as_edited(self.first))[0]

    @property
    def last(self) -> Node:
        """The last of its nodes that is an item of the holder."""
        self.paired = self.paired and latest(self.paired)
        return self.paired or self.first

    @property
    def value(self) -> Node:
        """The node of the value. For a list with several values or none, that is the list."""
        if self.paired:
            return self.last
        nodes = [*islice(current_children(self.first), 3)]
        return nodes[1] if len(nodes) == 2 else self.first

    @property
    def has_dot(self) -> bool:
        """Whether it is written `(key . value)`, as it may be even if the value is a list."""
        is_pair = not self.paired and len(self.first.children) == 2
        return is_pair and (self.shape is Shape.PAIR or has_list_tail(self.first))


def spelling(key: Key) -> str:
    """The name in `key`. A `str` may be written with its colon."""
    name = spelling_of(Symbol(key) if isinstance(key, str) else key)
    if name is None:
        raise TypeError(f"a key is a str, a Symbol or a Keyword, not a {type(key).__name__}")
    return name


def collection_in(node: Node) -> Node | None:
    """The list, vector, map or set that `node` is, or has behind a mark or a tag."""
    while node.is_prefix:
        node = latest(node.children[-1]) or node.children[-1]
    return node if node.children or node.parent is None or _is_empty_holder(node) else None


def _is_empty_holder(node: Node) -> bool:
    """Whether `node` is brackets with nothing in them, such as `{}` or `#()`, and not `nil`."""
    value = node.value.value if isinstance(node.value, Tagged) else node.value
    is_empty = isinstance(value, list | Vector | Mapping | frozenset) and not value
    has_brackets = node.tree.plain_opener(node) or node.text.endswith((")", "]", "}"))
    return is_empty and bool(has_brackets)


def parts_of(holder: Node) -> list[Node]:
    """`holder`, and each list after a dot that has the rest of its items."""
    parts = [holder]
    while has_list_tail(parts[-1]) and (tail := latest(parts[-1].children[-1])):
        parts.append(tail)
    return parts


class Fields:
    """The fields of one `holder`. If it is itself a field, its head is none of them."""

    def __init__(self, holder: Node, is_field: bool) -> None:
        self.holder: Node = holder
        self.parts = parts_of(holder)
        #: In the order of the text, by their `id`.
        self._all: dict[int, Field] = {}
        self._by_name: dict[str, list[Field]] = {}
        #: The `id` of each node that is or was the value of a key.
        self._paired: set[int] = set()
        #: The names for which a list or a flag has come or gone since, at an unknown place.
        self._stale: set[str] = set()
        #: The bare symbols, by name.
        self._flags: dict[str | None, Node] = {}
        self._namespace = _namespace_of(holder)
        nodes: list[Node] = []
        for part in self.parts:
            nodes[-1:] = current_children(part)  # in place of the tail
        if isinstance(holder.value, DottedList):
            del nodes[-1:]
        values = [*map(_as_edited, nodes)]
        if isinstance(holder.value, Mapping):
            for key, value in zip(nodes[::2], nodes[1::2], strict=False):
                self.add(name_of(key.value), Field(Shape.ENTRY, key, value))
            return
        for name, place, shape in fields_in(values, is_field or _has_key_for_head(values)):
            paired = nodes[place + 1] if shape is Shape.KEY else None
            self.add(name, Field(shape, nodes[place], paired))
        for node in nodes[1:]:
            if isinstance(node.value, Symbol) and id(node) not in self._paired:
                self._flags[name_of(node.value)] = node

    def last(self, count: int) -> list[Field]:
        """Up to `count` fields, from the last one backwards."""
        return [*islice(reversed(self._all.values()), count)]

    def local_name(self, key: Key) -> str:
        """How `key` is spelled here. Behind `#:mvn`, `mvn/version` is just `version`."""
        name = spelling(key)
        if not self._namespace:
            return name
        return name.removeprefix(f"{self._namespace}/") if "/" in name else f"_/{name}"

    def knows(self, key: Key) -> bool:
        """Whether `find` can be relied on for `key`."""
        return fold(self.local_name(key)) not in self._stale

    def find(self, key: Key) -> Field | None:
        """The first field of that name; but of several, one that is spelled just as `key` is."""
        name = self.local_name(key)
        fields = self._by_name.get(fold(name), ())
        same = (field for field in fields if field.key == key)
        if isinstance(key, str):
            same = (field for field in fields if spelling_of(field.key) == name)
        return next(same, fields[0] if fields else None)

    def flag(self, key: Key) -> Node | None:
        """The bare symbol of that name, such as the `hide` of `(effects (font a) hide)`."""
        node = self._flags.get(fold(spelling(key)))
        return None if node is None or is_key(node.value) else node

    def add(self, name: str | None, field: Field) -> None:
        """Note a field after the others. A map's key may have no folded `name`."""
        self._all[id(field)] = field
        if field.paired:
            self._paired.add(id(field.paired))
        if name is not None:
            self._by_name.setdefault(name, []).append(field)

    def drop(self, field: Field) -> None:
        """Note that `field` has gone."""
        del self._all[id(field)]
        self._by_name[fold(spelling_of(field.key) or "")].remove(field)

    def follow(self, gone: list[Node], added: list[Node]) -> bool:
        """Note that some items have come or gone. False if the fields must be found anew."""
        if len(gone) == len(added) == 1 and id(gone[0]) in self._paired:
            self._paired.add(id(added[0]))
            return True
        values = [node.value for node in gone + added]
        if self._paired or isinstance(self.holder.value, Mapping) or any(map(is_key, values)):
            return False
        self._stale.update(field.name for field in fields_in(values))
        self._stale.update(fold(value.name) for value in values if isinstance(value, Symbol))
        return len(self.parts) == 1


def _as_edited(node: Node) -> object:
    """The value of `node`, or as much as shows its name if an edit may have changed that."""
    if node.edit and 0 in node.edit.touched and isinstance(node.value, list):
        return [child.value for child in islice(current_children(node), 1)]
    return node.value


def _has_key_for_head(values: Sequence[object]) -> bool:
    """Whether a first `:key` is the list's head, as in `(:job :id 1)` and `(:job (id 1) (n 2))`."""
    return len(values) > 2 and is_key(values[0]) and not is_key(values[2])


def _namespace_of(holder: Node) -> str:
    outer = holder.parent
    if outer is None or not isinstance(holder.value, Mapping) or outer.tree is not holder.tree:
        return ""
    is_marked = outer.is_prefix and isinstance(outer.value, Mapping)
    found = is_marked and _NAMESPACE.match(outer.tree.original.between(outer.start, holder.start))
    return found[1] if found else ""


class Found(NamedTuple):
    """How far some keys have led."""

    #: Where the last key that was looked for would be, and the fields there, if it can have any.
    holder: Node
    fields: Fields | None
    #: That key and those after it.
    keys: Sequence[Key]
    #: The field that `holder` is in, and the one that all the keys name.
    outer: Field | None
    field: Field | None

    @property
    def flag(self) -> Node | None:
        """If all the keys name no field: the bare symbol that they name."""
        is_last = self.field is None and len(self.keys) == 1
        return self.fields.flag(self.keys[0]) if self.fields and is_last else None


class Finder:
    """Finds fields. It keeps those of each holder, so that many edits to one take linear time."""

    def __init__(self) -> None:
        #: By the `id` of each part of a holder.
        self._known: dict[int, Fields] = {}

    def search(self, holder: Node, keys: Sequence[Key]) -> Found:
        """Follow `keys` from `holder` for as far as they lead."""
        if not [*map(spelling, keys)]:
            raise TypeError("give the key of a field after the node")
        if holder.parent is None:
            only = [*islice(current_children(holder), 2)]
            holder = only[0] if len(only) == 1 and _holds_only_fields(only[0]) else holder
        outer, at = None, 0
        while True:
            fields = self._fields_of(holder, keys[at], outer is not None and outer.first is holder)
            field = fields.find(keys[at]) if fields else None
            if field is None or at + 1 == len(keys):
                return Found(fields.holder if fields else holder, fields, keys[at:], outer, field)
            # The fields inside `(key (a 1))` are in its own list, and not in its one value.
            value = field.value
            is_in_value = field.paired or field.has_dot or _holds_only_fields(value)
            holder, outer, at = value if is_in_value else field.first, field, at + 1

    def _fields_of(self, node: Node, key: Key, is_field: bool) -> Fields | None:
        holder = collection_in(node)
        if holder is None or isinstance(holder.value, frozenset):
            return None
        fields = self._known.get(id(holder))
        if fields is None or fields.holder is not holder or not fields.knows(key):
            if fields:
                self._forget(holder)
            fields = Fields(holder, is_field)
            self._known.update((id(part), fields) for part in fields.parts)
        return fields

    def follow(self, change: Change, by: Fields | None = None) -> None:
        """Take note of a `change`, which the fields that it was made `by` have noted already."""
        nodes = change.gone + change.added
        for parent in {id(node.parent): node.parent for node in nodes}.values():
            assert parent
            gone, added = (
                [n for n in each if n.parent is parent] for each in (change.gone, change.added)
            )
            fields = self._known.get(id(parent))
            if fields and fields is not by and not fields.follow(gone, added):
                self._forget(parent)
            is_renamed = by is None and any(node.index == 0 for node in gone)
            if is_renamed and parent.parent and id(parent.parent) in self._known:
                self._forget(parent.parent)

    def _forget(self, holder: Node) -> None:
        for part in self._known[id(holder)].parts:
            self._known.pop(id(part), None)


def _holds_only_fields(node: Node) -> bool:
    """Whether `node` is a collection that cannot itself be a field, since no name is its head."""
    value = node.value
    if isinstance(value, list | DottedList):
        items = items_of(value)
        is_property_list = len(items) > 1 and is_key(items[0]) and not _has_key_for_head(items)
        return field_at([value], 0) is None or is_property_list or node.is_prefix
    return isinstance(value, Mapping | Vector | Tagged)
