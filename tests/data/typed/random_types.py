"""Random types, each with a function that makes random values of it."""

import dataclasses
import datetime
import enum
import functools
import importlib.util
import operator
import types
import uuid
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Literal, NamedTuple, TypedDict

from streamread import Keyword, Symbol, record

#: The same few words serve as fields, heads and values, so that they often collide.
NAMES = ["job", "retry_in", "at", "pad", "size", "type", "some", "hide", "x"]
TEXTS = [*NAMES, "", "nil", "t", "None", "Some", "yes", "17", "1.5", ":job", "a b", 'é"\\', "(x)"]


class Level(enum.Enum):
    INFO = "info"
    NOT_A_NAME = "a b"
    AT = "at"


class Colour(enum.Enum):
    DARK_RED = 1
    NIL = 2


class Rank(enum.IntEnum):
    LOW = 1
    HIGH = 2


class Mode(enum.Flag):
    READ = 1
    WRITE = 2


UTC = datetime.UTC
ATOMS = {
    int: [0, 1, 17, -3, 10**30],
    float: [0.0, 1.5, -0.1, 1e100, 2.0],
    str: TEXTS,
    bool: [True, False],
    Decimal: [Decimal("1.50"), Decimal("0.12345678901234567890"), Decimal(-7)],
    Fraction: [Fraction(1, 3), Fraction(2)],
    datetime.datetime: [datetime.datetime(2026, 1, 2, 3, 4, 5, 6, zone) for zone in (None, UTC)],
    datetime.date: [datetime.date(2026, 1, 2)],
    datetime.time: [datetime.time(3, 4), datetime.time(3, 4, 5, 600, UTC)],
    datetime.timedelta: [datetime.timedelta(-1, 2, 3), datetime.timedelta(999_999, 0, 1)],
    uuid.UUID: [uuid.UUID(int=7)],
    Path: [Path("a b/c"), Path("job")],
    Symbol: [Symbol("job"), Symbol("other")],
    Level: list(Level),
    Colour: list(Colour),
    Rank: list(Rank),
    Mode: [Mode(0), Mode.READ | Mode.WRITE],
    Literal["pad", "X", 3]: ["pad", "X", 3],
}
LIBRARIES = [name for name in ("attrs", "msgspec", "pydantic") if importlib.util.find_spec(name)]


class Type(NamedTuple):
    hint: object
    value: Callable[[], object]


class Types:
    """With `plain`, there is no union but with `None`, and no `@record`."""

    def __init__(self, rng, plain):
        self._rng, self._plain, self._count = rng, plain, 0

    def atom(self):
        hint = self._rng.choice([int, float, str, bool] * 4 + list(ATOMS))
        return Type(hint, lambda: self._rng.choice(ATOMS[hint]))

    def any(self, depth):
        kinds = [self.many, self.many, self.row, self.set, self.dict, self.optional, self.record]
        kinds += [self.record] + [self.union] * (not self._plain)
        return self._rng.choice(kinds)(depth - 1) if self._rng.random() < depth / 3 else self.atom()

    def _several(self, item):
        return [item.value() for _ in range(self._rng.choice([0, 1, 1, 2, 3]))]

    def many(self, depth):
        item, cls = self.any(depth), self._rng.choice([list, list, tuple])
        hint = list[item.hint] if cls is list else tuple[item.hint, ...]
        return Type(hint, lambda: cls(self._several(item)))

    def row(self, depth):
        items = [self.any(depth) for _ in range(self._rng.randint(1, 3))]
        return Type(tuple[*(i.hint for i in items)], lambda: tuple(i.value() for i in items))

    def set(self, depth):
        item, cls = self.atom(), self._rng.choice([set, frozenset])
        return Type(cls[item.hint], lambda: cls(self._several(item)))

    def dict(self, depth):
        key, item = self.atom(), self.any(depth)
        return Type(
            dict[key.hint, item.hint], lambda: {k: item.value() for k in self._several(key)}
        )

    def optional(self, depth):
        some = self.any(depth)
        return Type(some.hint | None, lambda: some.value() if self._rng.random() < 0.6 else None)

    def union(self, depth):
        members = [self._rng.choice([self.any, self.record])(depth) for _ in range(2)]
        hint = functools.reduce(operator.or_, (member.hint for member in members))
        return Type(hint, lambda: self._rng.choice(members).value())

    def record(self, depth, is_top=False):
        rng = self._rng
        kinds = ["dataclass"] * 3 + LIBRARIES + ["NamedTuple", "TypedDict"] * (not is_top)
        kind = rng.choice(kinds)
        # pydantic has rules of its own for the classes inside a model.
        field = (lambda: self.optional(0)) if kind == "pydantic" else lambda: self.any(depth)
        fields = {name: field() for name in rng.sample(NAMES, rng.randint(0, 4))}
        optional = list(fields)[rng.randint(0, len(fields)) :]
        defaults = {name: fields[name].value() for name in optional}
        self._count += 1
        name = (
            rng.choice(NAMES).title().replace("_", "") + "N" * (self._count > 1) + "n" * self._count
        )
        cls = _new_class(kind, name, {n: each.hint for n, each in fields.items()}, defaults)
        if not self._plain and rng.random() < 0.6:
            head = rng.choice([None, "", name.lower(), Keyword(name.lower())])
            head = rng.choice(NAMES) if self._count == 1 else head
            style = rng.choice([None, "keys", "lists", "pairs"])
            record(head, rng.choice([0, rng.randint(0, len(fields))]), style, rng.random() < 0.5)(
                cls
            )

        def value():
            given = (n for n in fields if n not in defaults or rng.random() < 0.7)
            return cls(**{name: fields[name].value() for name in given})

        return Type(cls, value)


def _new_class(kind, name, hints, defaults):
    if kind == "TypedDict":
        return TypedDict(name, hints, total=not defaults)
    if kind == "NamedTuple":
        body = {"__annotations__": hints, "__module__": __name__, **defaults}
        return types.new_class(name, (NamedTuple,), {}, lambda scope: scope.update(body))
    if kind == "pydantic":
        import pydantic

        fields = {n: (hint, defaults.get(n, ...)) for n, hint in hints.items()}
        config = pydantic.ConfigDict(arbitrary_types_allowed=True)
        return pydantic.create_model(name, __config__=config, **fields)
    field, factory, decorate, bases = (
        dataclasses.field,
        "default_factory",
        dataclasses.dataclass,
        (),
    )
    if kind == "attrs":
        import attrs

        field, factory, decorate = attrs.field, "factory", attrs.define
    elif kind == "msgspec":
        import msgspec

        field, decorate, bases = msgspec.field, lambda cls: cls, (msgspec.Struct,)
    body = {
        n: field(**{factory: list if value == [] else lambda value=value: value})
        if not isinstance(value, str | int | float | None)
        else value
        for n, value in defaults.items()
    }
    return decorate(type(name, bases, {"__annotations__": hints, **body}))
