"""One order for the members of a set, whatever their types, that is the same on every run.

A set's own order follows the hashes of its members, and Python changes those of text at each start.
"""

from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from operator import itemgetter
from typing import Any

from ..core import Tagged, Vector

# How many levels of each member to compare. The next is tried only while two members tie, since
# each set of a nest is sorted by itself. The last bounds the recursion.
_DEPTHS = (2, 8, 32, 101)


def _rank(value: Any, depth: int) -> tuple[Any, ...]:
    """A kind's name, and what orders `value` among that kind, down to `depth` levels."""
    if isinstance(value, str):
        return "str", value
    if isinstance(value, Decimal):  # apart from the other numbers, with which it compares slowly
        return ("Decimal", value) if value.is_finite() else ("NaN",)
    if isinstance(value, int | float | Fraction):
        return ("number", value) if value == value else ("NaN",)
    if not isinstance(value, Tagged | Vector | tuple | list | Set | Mapping):
        return f"other {type(value).__name__}", str(value)
    if depth == 0:
        return ("collection",)
    if isinstance(value, Tagged):
        return "tagged", str(value.tag), _rank(value.value, depth - 1)
    if isinstance(value, Mapping):
        return "map", sorted([(_rank(k, depth - 1), _rank(v, depth - 1)) for k, v in value.items()])
    items = [_rank(item, depth - 1) for item in value]
    if isinstance(value, Set):
        return "set", sorted(items)
    return "vector" if isinstance(value, Vector) else "list", items


def in_order(members: Iterable[Any]) -> list[Any]:
    """`members` by kind, and then by value: numbers by size, and text by its characters."""
    ordered = list(members)
    if len(ordered) < 2:
        return ordered
    for depth in _DEPTHS:
        ranked = sorted([(_rank(member, depth), member) for member in ordered], key=itemgetter(0))
        if all(first != second for (first, _), (second, _) in pairwise(ranked)):
            break
    return [member for _, member in ranked]
