"""Makes dicts and frozensets from keys that came as input, dropping none and in linear time."""

import reprlib
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from typing import Any

from ...core import FrozenDict, OverLimit, Tagged, Vector

# Python hashes and compares by recursion, and a deep tuple's hash overflows the C stack.
_DEEPEST_KEY, _DEEPEST_COMPARED = 100, 32
# Sound keys share hashes too (-1 and -2 do), so some comparing is allowed: this many steps,
# and this many more for each part of a key.
_FREE_STEPS, _STEPS_PER_PART = 20_000, 16
_HOLDERS = frozenset({list, tuple, Vector, Tagged, dict, FrozenDict})


def frozen(value: Any, vector: Callable[[list[Any]], Any] = Vector, depth: int = 0) -> object:
    """`value` as a key: lists become tuples, dicts `FrozenDict`s, and vectors `vector(items)`.

    Sets and the keys of inner maps are frozen already, so nothing is walked twice.
    """
    kind = type(value)
    if kind not in _HOLDERS:
        return value
    if depth == _DEEPEST_KEY:
        raise OverLimit(f"a key or a set's member nests more than {_DEEPEST_KEY} deep")
    if kind is Tagged:
        return Tagged(value.tag, frozen(value.value, vector, depth + 1))
    is_map = kind is dict or kind is FrozenDict
    items = [frozen(item, vector, depth + 1) for item in (value.values() if is_map else value)]
    if is_map:
        return FrozenDict(zip(value, items, strict=True))
    return vector(items) if kind is Vector else tuple(items)


def _with_rivals(keys: Collection[Any]) -> Iterable[tuple[Any, int]]:
    """Each key, with the number of keys that have its hash."""
    hashes = list(map(hash, keys))
    return zip(keys, map(Counter(hashes).__getitem__, hashes), strict=True)


def _limit_comparing(keys: list[Any]) -> None:
    """Refuse keys whose equal hashes, or those of sets inside them, would take long to sort out."""
    budget = _FREE_STEPS + _STEPS_PER_PART * len(keys)
    level = [(key, rivals) for key, rivals in _with_rivals(keys) if rivals > 1]
    for _ in range(_DEEPEST_COMPARED):
        inner: list[tuple[Any, int]] = []
        for value, times in level:
            kind = type(value)
            budget += _STEPS_PER_PART - times
            if kind is int or kind is Fraction:  # a long one is slow to compare with a Decimal
                budget -= times * (sum(map(int.bit_length, value.as_integer_ratio())) // 256)
            elif kind is Tagged:
                inner.append((value.value, times))
            elif kind is tuple or kind is Vector:
                inner += [(item, times) for item in value]
            elif kind is frozenset or kind is FrozenDict:
                inner += [(key, times * rivals) for key, rivals in _with_rivals(value)]
                inner += [(item, times) for item in value.values()] if kind is FrozenDict else ()
        level = inner
    if level or budget < 0:
        raise OverLimit("keys with equal hashes are too many or too deep to compare")


def _shown(key: Any) -> str:
    if type(key) in _HOLDERS or type(key) is frozenset:
        return "a collection"
    try:
        return reprlib.repr(key)
    except ValueError:  # an integer too long for `repr`
        return "a long number"


def distinct(keys: list[Any], what: str) -> list[Any]:
    """`keys` frozen, if no two of them are equal. `what` is their name in messages."""
    if not _HOLDERS.isdisjoint(map(type, keys)):
        keys = [frozen(key) for key in keys]
    try:
        if len(set(map(hash, keys))) == len(keys):
            return keys
    except TypeError as error:  # from the value of a user's tag or macro
        raise ValueError(f"a {what} must be hashable: {error}") from None
    _limit_comparing(keys)
    seen: dict[Any, Any] = {}
    for count, key in enumerate(keys):
        first = seen.setdefault(key, key)
        if len(seen) == count:
            if type(first) is type(key):
                raise ValueError(f"a {what} occurs twice, as Python compares them: {_shown(key)}")
            raise ValueError(f"the {what}s {_shown(first)} and {_shown(key)} are one in Python")
    return keys


def build_map(items: list[Any]) -> dict[Any, Any]:
    """The dict of keys and values that come in turn."""
    if len(items) % 2:
        raise ValueError("a map needs a value for each key, but this one has an odd number of data")
    return dict(zip(distinct(items[::2], "key"), items[1::2], strict=True))


def build_set(items: list[Any]) -> frozenset[Any]:
    """The frozenset of `items`."""
    return frozenset(distinct(items, "member"))
