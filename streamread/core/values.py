"""The values that s-expressions have and Python lacks."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

from .extension import C


class Name:
    """Immutable text that equals only a name of the same class. Names sort by their text."""

    __slots__ = ("name",)
    name: str

    def __init__(self, name: str) -> None:
        if not isinstance(name, str):
            raise TypeError(f"a name must be a str, not {type(name).__name__}")
        object.__setattr__(self, "name", name)

    def __setattr__(self, attribute: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __delattr__(self, attribute: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __eq__(self, other: object) -> bool:
        if type(other) is type(self):
            return self.name == other.name
        return NotImplemented

    def __hash__(self) -> int:
        return hash(self.name)

    def __lt__(self, other: Name) -> bool:
        return _order(self) < _order(other) if isinstance(other, Name) else NotImplemented

    def __le__(self, other: Name) -> bool:
        return _order(self) <= _order(other) if isinstance(other, Name) else NotImplemented


def _order(name: Name) -> tuple[str, str]:
    return name.name, type(name).__name__


if C and not TYPE_CHECKING:
    Name = C.Name


class _PrintedName(Name):
    __slots__ = ()
    __match_args__ = ("name",)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.name,)


class Symbol(_PrintedName):
    """A symbol such as `foo`. It never equals a `str` or a `Keyword`."""

    __slots__ = ()

    def __str__(self) -> str:
        return self.name


class Keyword(_PrintedName):
    """A keyword such as `:foo`. Its `name` has no colon."""

    __slots__ = ()

    def __str__(self) -> str:
        return ":" + self.name


@dataclass(frozen=True, slots=True, repr=False)
class Char:
    """A character such as `#\\a`. Its `value` is a `str` of length one."""

    value: str

    def __post_init__(self) -> None:
        if not isinstance(self.value, str) or len(self.value) != 1:
            raise ValueError(f"a Char holds one character, not {self.value!r}")

    def __repr__(self) -> str:
        return f"Char({self.value!r})"


@dataclass(frozen=True, slots=True, repr=False)
class BitVector:
    """An SMT-LIB bit vector such as `#xa5`: an unsigned `value` of `width` bits."""

    value: int
    width: int

    def __post_init__(self) -> None:
        if self.width < 1 or self.value < 0 or self.value.bit_length() > self.width:
            raise ValueError(f"{self.value:#x} is no unsigned value of {self.width} bits")

    def __repr__(self) -> str:
        # Python refuses to print very long integers in decimal.
        value = hex(self.value) if self.width > 64 else self.value
        return f"BitVector({value}, {self.width})"


class _Holder:
    """A value made of other values. It is mutable so that labels can tie it into a cycle."""

    __slots__ = ()
    __match_args__: tuple[str, ...]

    def _fields(self) -> list[Any]:
        return [getattr(self, field) for field in self.__match_args__]

    def __eq__(self, other: object) -> bool:
        if type(other) is type(self):
            return self._fields() == other._fields()
        return NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(tuple(f) if type(f) is list else f for f in self._fields()))

    @reprlib.recursive_repr()
    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._fields()))})"

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, dict(zip(self.__match_args__, self._fields(), strict=True))


class Vector(_Holder, Sequence[Any]):
    """A vector such as `[a b]` or `#(a b)`: a sequence that never equals a list."""

    __slots__ = __match_args__ = ("items",)

    def __init__(self, items: Iterable[Any] = ()) -> None:
        self.items = list(items)

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> Vector: ...
    def __getitem__(self, index: int | slice) -> Any:
        return Vector(self.items[index]) if isinstance(index, slice) else self.items[index]

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.items)


class DottedList(_Holder):
    """A list that ends in something other than the empty list: `(a b . tail)`."""

    __slots__ = __match_args__ = ("items", "tail")

    def __init__(self, items: Iterable[Any], tail: Any) -> None:
        self.items = list(items)
        self.tail = tail


class Tagged(_Holder):
    """Syntax with no Python twin, such as `#acme/point [1 2]`. It is never evaluated."""

    __slots__ = __match_args__ = ("tag", "value")

    def __init__(self, tag: str, value: Any) -> None:
        self.tag = tag
        self.value = value


class FrozenDict(Mapping[Any, Any]):
    """A map that is itself a key of a map, or a member of a set. It equals a `dict`."""

    __slots__ = ("_entries", "_hash")

    def __init__(self, entries: Mapping[Any, Any] | Iterable[tuple[Any, Any]] = ()) -> None:
        self._entries = dict(entries)
        self._hash: int | None = None

    def __getitem__(self, key: Any) -> Any:
        return self._entries[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        # Remembered, so that maps nested as keys are hashed without recursion.
        if self._hash is None:
            self._hash = hash(frozenset(self._entries.items()))
        return self._hash

    def __repr__(self) -> str:
        return f"FrozenDict({self._entries!r})"

    def __reduce__(self) -> tuple[type, tuple[dict[Any, Any]]]:
        return FrozenDict, (self._entries,)
