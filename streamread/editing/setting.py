"""Sets the value of a field, or adds a field in the style of its neighbours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple, TypeGuard

from ..core import DottedList, Keyword, ReadTable, Symbol
from ..core.items import has_list_tail, items_of
from ..data.fields import Shape, field_at, is_key, name_of, spelling_of
from .edits import Change, current, current_children, stays
from .keys import Field, Fields, Found, Key, spelling
from .nodes import Node
from .writing import Writer

#: By a dialect's habit: the shape of the fields of a list.
_SHAPES = {"keys": Shape.KEY, "lists": Shape.LIST, "pairs": Shape.PAIR, "map": Shape.KEY}
#: Among fields of several shapes, a new one gets the first of these. Pairs come before lists since
#: an association list has those too, wherever a value is a list.
_PRECEDENCE = [Shape.ENTRY, Shape.KEY, Shape.PAIR, Shape.LIST]
#: How many of a holder's last fields show its style.
_NEIGHBOURS = 16


class _Style(NamedTuple):
    """How the fields of one holder are written."""

    shape: Shape
    #: A key of one of them, if there is any.
    key: object = None
    #: Whether a list is one value, as in `(tags (a b))`, and not several, as in `(tags a b)`.
    nests: bool = False
    #: Whether their names are joined by `-` alone, and whether they are all in lower case.
    has_dashes: bool = False
    is_lower: bool = False


def _shape_of(field: Field) -> Shape:
    """A field that holds pairs is a pair too: `(a (b . 1))` is `(a . ((b . 1)))`."""
    holds_pair = not field.paired and isinstance(items_of(field.first.value)[-1], DottedList)
    return Shape.PAIR if holds_pair or field.has_dot else field.shape


def _style_of(found: Found, table: ReadTable) -> _Style:
    holder, outer = found.holder, found.outer
    near = found.fields.last(_NEIGHBOURS) if found.fields else []
    is_map = isinstance(holder.value, Mapping)
    if holder.parent is None and table.habit.style == "map":
        is_map = not any(current_children(holder))  # an empty text gets its map
    if not near and outer and outer.shape is not Shape.ENTRY and not is_map:
        near = [outer]
    is_headless = isinstance(holder.value, list) and not any(map(name_of, holder.value[:1]))
    if not near:
        shape = Shape.ENTRY if is_map else _SHAPES[table.habit.style]
        return _Style(shape, nests=is_headless)
    model = min(near, key=lambda field: _PRECEDENCE.index(_shape_of(field)))
    shape = _shape_of(model)
    has_several = any(not f.paired and len(items_of(f.first.value)) > 2 for f in near)
    names = "".join(spelling_of(field.key) or "" for field in near)
    key = model.first if model.paired else next(current_children(model.first), model.first)
    return _Style(
        shape,
        model.key if name_of(model.key) is not None else None,
        is_headless and not has_several and shape is Shape.LIST,
        "-" in names and "_" not in names,
        key.text.islower(),
    )


def _key_datum(key: Key, name: str, style: _Style, table: ReadTable) -> object:
    """The datum that writes `key`. A `str` becomes what the other keys are."""
    if isinstance(key, Symbol | Keyword):
        return key if name == spelling(key) else type(key)(name)
    has_colon = isinstance(key, str) and is_key(Symbol(key))
    if style.shape is Shape.ENTRY and type(style.key) is str and not has_colon:
        return name
    if style.has_dashes and "/" not in name:
        name = name.replace("_", "-")
    if table.case != "keep":
        name = name.upper() if table.case == "upper" else name.lower()
    is_paired = style.shape in (Shape.KEY, Shape.ENTRY)
    if (has_colon and is_paired) or (is_paired if style.key is None else is_key(style.key)):
        has_keywords = table.keywords or isinstance(style.key, Keyword)  # as Guile's `#:key` is
        return Keyword(name) if has_keywords else table.symbols(f":{name}")
    return name if type(style.key) is str else table.symbols(name)


class Setter:
    """Makes the edits that set a field, as part of one `change`."""

    def __init__(self, writer: Writer, change: Change) -> None:
        self._writer, self._table, self._change = writer, writer.table, change

    def _datum(self, value: object) -> object:
        """`True`, `False` and `None` are written as they are in a record."""
        habit = self._table.habit
        if isinstance(value, bool):
            return habit.true if value else habit.false
        return habit.none if value is None else value

    def _whole_field(self, key: object, new: Node) -> bool:
        """Whether `new` is a list headed by `key`, as a record that is named after its field is."""
        head = new.value[0] if isinstance(new.value, list) and new.value else None
        return type(head) is type(key) and name_of(head) == name_of(key)

    def update(self, field: Field, value: object) -> None:
        """Give `value` to a `field` that exists."""
        new, old = self._writer.node(self._datum(value)), field.value
        if field.paired or field.has_dot:
            self._change.replace(old, new)
        elif self._whole_field(field.key, new):
            self._replace_whole(field, new)
        elif old is not field.first and _is_one_value(value, old.value):
            self._change.replace(old, new)
        else:
            values = [*map(self._writer.node, value)] if _is_list(value) else [new]
            self._set_values(field, values)

    def _replace_whole(self, field: Field, new: Node) -> None:
        self._change.replace(field.first, new)
        field.first, field.shape = new, Shape.LIST

    def _set_values(self, field: Field, values: list[Node]) -> None:
        """Replace one by one, so that each keeps its place in the layout and among the comments."""
        if field.shape is Shape.PAIR or has_list_tail(field.first):
            self._replace_whole(field, self._writer.node([field.key, *(v.value for v in values)]))
            return
        for old, value in zip_longest([*current_children(field.first)][1:], values):
            if old:
                self._change.replace(old, value)
            else:
                self._change.append(field.first, value)

    def add(self, found: Found, value: object) -> None:
        """Add the field that was not `found`, with those of its other keys inside it."""
        style, fields, (key, *inner_keys) = _style_of(found, self._table), found.fields, found.keys
        # A map that is keyed by symbols, as a list of libraries is, holds maps of the usual kind.
        is_index = style.shape is Shape.ENTRY and isinstance(style.key, Symbol)
        inner_style = style._replace(key=None) if is_index else style
        for inner_key in reversed(inner_keys):
            items = self._items(inner_style, inner_key, spelling(inner_key), value)
            value = {items[0]: items[1]} if style.shape is Shape.ENTRY else items
        items = self._items(style, key, fields.local_name(key) if fields else spelling(key), value)
        if fields is None:  # the holder is `nil`
            self._change.replace(found.holder, self._writer.node(items))
            return
        if style.shape is Shape.ENTRY and fields.holder.parent is None:
            self._change.append(fields.holder, self._writer.node({items[0]: items[1]}))
            return
        nodes = [self._writer.node(items[0], style.is_lower), *map(self._writer.node, items[1:])]
        self._place(nodes, fields)
        is_list = len(nodes) == 1 and isinstance(nodes[0].value, list)
        field = Field(Shape.LIST if is_list else style.shape, *nodes)
        fields.add(name_of(field.key), field)

    def _place(self, nodes: list[Node], fields: Fields) -> None:
        """Put a new field after the last one of its shape."""
        alike = (f for f in fields.last(_NEIGHBOURS) if bool(f.paired) == (len(nodes) == 2))
        last = next((field for field in alike if stays(field.last)), None)
        following = _following(last.last) if last else None
        for node in nodes:
            if last is None or (following is None and not _is_at_end(last.last)):
                # The new field takes the place of any that were deleted from the end.
                self._change.append(fields.parts[-1], node)
            elif following and _may_go_on(last, following):
                self._change.insert_before(last.first, node)
            else:
                self._change.insert_after(last.last, node)

    def _items(self, style: _Style, key: Key, name: str, value: object) -> list[object]:
        """The one or two items that write a field."""
        head, datum = _key_datum(key, name, style, self._table), self._datum(value)
        if style.shape in (Shape.KEY, Shape.ENTRY):
            return [head, datum]
        read = self._writer.node(datum)
        if self._whole_field(head, read):
            return [datum]
        if style.shape is Shape.PAIR:
            return [_pair(head, read.value)]
        return [[head, *value] if _is_list(value) and not style.nests else [head, datum]]


def _following(node: Node) -> Node | None:
    """The first item of the original that is still there, after the place of `node`."""
    assert node.parent
    siblings = node.parent.children
    return next(current(siblings[at] for at in range(node.index + 1, len(siblings))), None)


def _is_at_end(node: Node) -> bool:
    assert node.parent
    return node.index + 1 == len(node.parent.children)


def _may_go_on(field: Field, following: Node) -> bool:
    """Whether `following` may be one more value of `field`, as in `:config (a) (b)`."""
    is_old_key = field.shape is Shape.KEY and field.first.tree is following.tree
    return is_old_key and isinstance(field.last.value, list) and isinstance(following.value, list)


def _pair(head: object, tail: object) -> object:
    """`(head . tail)`, as it is read."""
    if isinstance(tail, DottedList):
        return DottedList([head, *tail.items], tail.tail)
    return [head, *tail] if isinstance(tail, list) else DottedList([head], tail)


def _is_one_value(value: object, old: object) -> bool:
    """Whether `value` takes the place of a field's one `old` value as a whole, and not by items."""
    if not _is_list(value):
        return True
    # The lists of `(points (xy 1 2))` are its values, however few they are.
    is_lists = bool(value) and all(map(_is_list, value)) and field_at([old], 0) is not None
    return isinstance(old, list) and not is_lists


def _is_list(value: object) -> TypeGuard[Sequence[object]]:
    """A `NamedTuple` is a record, and so one value."""
    return isinstance(value, list) or type(value) is tuple
