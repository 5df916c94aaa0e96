"""The plans for lists, sets, tuples and dicts."""

# ruff: noqa: D102 (`Plan` describes these methods)

import itertools
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from typing import Any

from ...core import DottedList, Vector
from ..fields import is_key
from .atoms import is_nil
from .notation import Notation
from .plan import EXACT, LISTS, LOOSE, NO, Items, Plan, Unwritable, Wrong, too_deep

_COLLECTIONS = (*LISTS, Set)


def _each(steps: Iterable[Callable[[Any], Any]], items: Iterable[object]) -> list[Any]:
    """Each item, read or written by its own step."""
    results: list[Any] = []
    try:
        for step, item in zip(steps, items, strict=False):
            results.append(step(item))
    except Wrong as wrong:
        wrong.inside(f"[{len(results)}]", len(results))
        raise
    return results


def _sequence(notation: Notation, items: list[object]) -> object:
    return Vector(items) if notation.style == "map" else items


class Many(Plan):
    """Any number of items of one type, in a `cls`, which is made from a list."""

    spreads = True

    def __init__(self, notation: Notation, cls: type[Collection[Any]], item: Plan) -> None:
        super().__init__(notation)
        self.cls, self.item, self._is_set = cls, item, issubclass(cls, Set)
        self.wanted = "a list"
        #: Whether a list whose items are plain is read and written as it is.
        self.is_plain_list = cls is list and bool(item.plain) and notation.style != "map"

    def inner(self) -> Sequence[Plan]:
        return (self.item,)

    def fit(self, datum: object) -> int:
        if not isinstance(datum, _COLLECTIONS):
            return LOOSE if is_nil(datum) else NO
        best = EXACT if self._is_set or not isinstance(datum, Set) else LOOSE
        return min(best, min(map(self.item.fit, datum), default=best))

    def _each(self, step: Callable[[Any], Any], items: Collection[object]) -> list[Any]:
        plain = self.item.plain
        for item in items:
            if type(item) is not plain:
                return _each(itertools.repeat(step), items)
        return list(items)

    def read(self, datum: Any) -> object:
        if type(datum) is not list and not isinstance(datum, _COLLECTIONS):
            if not is_nil(datum):
                raise self.wrong(datum)
            datum = ()
        values = self._each(self.item.read, datum)
        return values if self.cls is list else self.gather(values)

    def gather(self, values: list[object]) -> object:
        """The collection of `values`."""
        try:
            return self.cls(values)  # type: ignore[call-arg]
        except TypeError:
            raise Wrong("a set cannot hold these items, which have no hash") from None
        except RecursionError:
            raise too_deep() from None

    def holds(self, value: object) -> bool:
        return isinstance(value, Set if self._is_set else self.cls)

    def write(self, value: Any) -> object:
        if type(value) is not self.cls and not isinstance(value, _COLLECTIONS):
            return self.write_other(value)
        if not self._is_set:
            return _sequence(self.notation, self._each(self.item.write, value))
        data = self._each(self.item.write, _in_order(value))
        if self.notation.style == "map" and not any(map(_has_no_hash, data)):
            return frozenset(data)
        return _sequence(self.notation, data)


def _has_no_hash(datum: object) -> bool:
    return isinstance(datum, list | dict | Vector)


def _in_order(members: Collection[Any]) -> list[Any]:
    """So that equal sets have the same text."""
    try:
        return sorted(members)
    except TypeError:
        return sorted(members, key=repr)


class Row(Plan):
    """A tuple with a type for each item. A dotted list's tail counts as its last."""

    spreads = True

    def __init__(self, notation: Notation, items: Sequence[Plan]) -> None:
        super().__init__(notation)
        self._items = items
        self.wanted = f"a list of {len(items)} item{'s' * (len(items) != 1)}"

    def inner(self) -> Sequence[Plan]:
        return self._items

    def _items_of(self, datum: object) -> Items | None:
        if isinstance(datum, DottedList):
            return [*datum.items, datum.tail]
        return datum if isinstance(datum, LISTS) else None

    def fit(self, datum: object) -> int:
        items = self._items_of(datum)
        if items is None or len(items) != len(self._items):
            return NO
        return min(
            [EXACT, *(plan.fit(each) for plan, each in zip(self._items, items, strict=True))]
        )

    def read(self, datum: object) -> tuple[object, ...]:
        if (items := self._items_of(datum)) is None:
            raise self.wrong(datum)
        if len(items) != len(self._items):
            raise Wrong(f"expected {self.wanted}, found {len(items)}", len(self._items))
        return tuple(_each([plan.read for plan in self._items], items))

    def holds(self, value: object) -> bool:
        return isinstance(value, tuple) and len(value) == len(self._items)

    def write(self, value: object) -> object:
        if not isinstance(value, LISTS):
            return self.write_other(value)
        if len(value) != len(self._items):
            raise Unwritable(f"expected {self.wanted}, found {len(value)}")
        return _sequence(self.notation, _each([plan.write for plan in self._items], value))


class Entries(Plan):
    """A dict: a map, `:key value` pairs, or a list of `(key value...)` or `(key . value)`."""

    spreads, wanted = True, "a map, or a list of keys with their values"

    def __init__(self, notation: Notation, cls: type[dict[Any, Any]], key: Plan, value: Plan):
        super().__init__(notation)
        self._cls, self._key, self._value = cls, key, value

    def inner(self) -> Sequence[Plan]:
        return self._key, self._value

    def _fit_entry(self, entry: object) -> int:
        if isinstance(entry, DottedList):
            return EXACT if self._key.fit(entry.items[0]) else NO
        return min(LOOSE, self._key.fit(entry[0])) if isinstance(entry, LISTS) and entry else NO

    def fit(self, datum: object) -> int:
        if isinstance(datum, Mapping):
            return EXACT
        if not isinstance(datum, LISTS):
            return LOOSE if is_nil(datum) else NO
        if _is_property_list(datum):
            return LOOSE if self._key.fit(datum[0]) else NO
        return min(map(self._fit_entry, datum), default=EXACT)

    def read(self, datum: object) -> object:
        if isinstance(datum, Mapping):
            return self._read_in_turns([*itertools.chain.from_iterable(datum.items())])
        if is_nil(datum):
            return self._cls()
        if not isinstance(datum, LISTS):
            raise self.wrong(datum)
        return self._read_in_turns(datum) if _is_property_list(datum) else self._read_entries(datum)

    def _read_in_turns(self, items: Items) -> object:
        entries = self._cls()
        for place in range(0, len(items), 2):
            key = self._new_key(items[place], entries, place)
            try:
                entries[key] = self._value.read(items[place + 1])
            except Wrong as wrong:
                wrong.inside(_step(key), place + 1)
                raise
        return entries

    def _read_entries(self, items: Items) -> object:
        entries = self._cls()
        for place, entry in enumerate(items):
            listed = entry.items if isinstance(entry, DottedList) else entry
            if not isinstance(listed, LISTS) or not listed:
                found = self.notation.describe(entry)
                raise Wrong(f"expected a key with its value, found {found}", place)
            key = self._new_key(listed[0], entries, place, 0)
            try:
                entries[key] = self._value.read_named(entry)
            except Wrong as wrong:
                wrong.inside(_step(key), place)
                raise
        return entries

    def _new_key(self, datum: object, entries: Mapping[object, object], *route: int) -> object:
        try:
            if (key := self._key.read(datum)) in entries:
                raise Wrong(f"the key {self.notation.describe(datum)} is given twice")
        except Wrong as wrong:
            wrong.inside("", *route)
            raise
        except TypeError:
            raise Wrong(f"{self.notation.describe(datum)} cannot be a key", *route) from None
        except RecursionError:
            raise too_deep() from None
        return key

    def holds(self, value: object) -> bool:
        return isinstance(value, Mapping)

    def write(self, value: object) -> object:
        if not isinstance(value, Mapping):
            return self.write_other(value)
        entries = []
        for key, item in value.items():
            try:
                entries.append((self._key.write(key), self._value.write(item)))
            except Wrong as wrong:
                wrong.inside(_step(key))
                raise
        if self.notation.style == "map" and not any(_has_no_hash(key) for key, _ in entries):
            return dict(entries)
        return [self._entry(key, item) for key, item in entries]

    def _entry(self, key: object, datum: object) -> object:
        if self.notation.table.dotted and isinstance(datum, str | int | float):
            return DottedList([key], datum)
        return [key, *self._value.after_name(datum)]


def _is_property_list(items: Items) -> bool:
    return bool(items) and len(items) % 2 == 0 and is_key(items[0])


def _step(key: object) -> str:
    return f"[{reprlib.repr(key)}]"
