"""What `edn` and `clojure` share about maps, sets and metadata."""

import math
from collections.abc import Iterable, Mapping, Set
from itertools import chain
from typing import Any

from ...core import Form, Keyword, MacroStream, ReadTable, Symbol, Tagged, Vector, unwritable
from ..set_order import in_order
from . import keys


def _qualified(key: Any, namespace: str) -> object:
    if type(key) not in (Keyword, Symbol) or key.name.startswith(":"):  # `::a` has its own
        return key
    if "/" not in key.name or key.name == "/":
        return type(key)(f"{namespace}/{key.name}")
    return type(key)(key.name.removeprefix("_/"))


def in_namespace(stream: MacroStream, namespace: str, entries: dict[Any, Any]) -> dict[Any, Any]:
    """The value of `#:namespace` and then the map `entries`."""
    stream.reserve(len(namespace) * len(entries) // 4)
    pairs = ((_qualified(key, namespace), value) for key, value in entries.items())
    return keys.build_map(list(chain.from_iterable(pairs)))


def check_metadata(metadata: Any, value: Any, other_kinds: tuple[type, ...] = ()) -> None:
    """Raise `ValueError` unless `^metadata value` is sound. Metadata may be of `other_kinds`."""
    if not isinstance(metadata, (Symbol, Keyword, str, Mapping, *other_kinds)):
        raise ValueError("metadata must be a symbol, a keyword, a string or a map")
    if not isinstance(value, Symbol | list | tuple | Vector | Mapping | Set | Tagged):
        raise ValueError("only a symbol, a collection or a tagged value can have metadata")


def _check_keys(holder: Iterable[Any], table: ReadTable) -> None:
    """Refuse keys that would not read back. To Clojure a list equals a vector, and NaN is one."""
    if {Keyword, Symbol, str}.issuperset(map(type, holder)):
        return
    try:
        as_read = [math.nan if key != key else keys.frozen(key, tuple) for key in holder]
        keys.distinct(as_read, "key")
    except ValueError as error:
        raise unwritable(holder, table, str(error)) from None


def write_map(value: Mapping[Any, Any], table: ReadTable) -> Form:
    """`value` between braces, in its own order."""
    _check_keys(value, table)
    return Form("{", chain.from_iterable(value.items()), "}", pairs=True)


def write_set(value: Set[Any], table: ReadTable) -> Form:
    """`value` as `#{...}`, with its members sorted."""
    _check_keys(value, table)
    return Form("#{", in_order(value), "}")
