"""Vectors that give their size first, such as `#3(a)`."""

from typing import Any, TypeVar

from ...core import MacroStream

Items = TypeVar("Items", list[Any], str)


def filled(stream: MacroStream, items: Items, size: int, cost: int) -> Items:
    """The list or string `items`, with its last one repeated until there are `size`.

    Each repeat counts as `cost` items against the datum's size limit.
    """
    if len(items) > size or (size and not items):
        raise stream.error(f"a vector of size {size} cannot be made from {len(items)} items")
    stream.reserve((size - len(items)) * cost)
    return items + items[-1:] * (size - len(items))
