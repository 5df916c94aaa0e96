"""Turns a type hint into its plan."""

import collections
import dataclasses
import enum
import types
import typing
from collections import abc
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, ForwardRef, NamedTuple, TypeVar

from . import atoms
from .classes import describer_of, is_unset_type
from .hints import Scope, scope_of, text_of
from .holders import Entries, Many, Row
from .notation import Notation
from .plan import Anything, Plan
from .pydantic_atoms import PydanticAtom, is_pydantic_atom
from .records import Record
from .unions import ByValue, Later, OcamlOption, Optional, Union

_P = TypeVar("_P", bound=Plan)
_ATOMS: dict[type, Callable[[Notation], atoms.Atom]] = {
    type(None): atoms.Nothing,
    bool: atoms.Boolean,
    int: atoms.Integer,
    float: atoms.Float,
    str: atoms.Text,
    bytes: atoms.Octets,
}
#: The class to build for each.
_COLLECTIONS: dict[object, Any] = {
    **{cls: cls for cls in (list, tuple, set, frozenset, collections.deque)},
    **dict.fromkeys((abc.Sequence, abc.MutableSequence, abc.Collection, abc.Iterable), list),
    abc.Set: frozenset,
    abc.MutableSet: set,
}
_MAPS: dict[object, Any] = {
    **dict.fromkeys((dict, abc.Mapping, abc.MutableMapping), dict),
    collections.OrderedDict: collections.OrderedDict,
}
#: These say nothing about data. They are known by name, since `typing_extensions` has its own.
_WRAPPERS = frozenset({"Annotated", "Final", "Required", "NotRequired", "ReadOnly"})
#: A generic class that holds itself with ever larger arguments would need plans without end.
_MOST_VARIANTS = 100


class _Where(NamedTuple):
    """Where a hint stands: the names that it sees, and what its type variables mean."""

    scope: Scope
    variables: Mapping[object, Plan]


class Planner:
    """Makes the plans for one type. One `for_writing` lets through what it could not read."""

    def __init__(self, notation: Notation, for_writing: bool) -> None:
        self._notation = notation
        self._anything = Anything(notation)
        self._unknown = ByValue(notation, self.atom_for) if for_writing else None
        #: Equal types get the one plan, which is how a class finds itself again.
        self._known: dict[object, Plan] = {}
        self._scopes: dict[type, Scope] = {}
        self._unfinished: list[tuple[Record, Sequence[Plan]]] = []
        self._variants: collections.Counter[type] = collections.Counter()

    def plan(self, hint: object) -> Plan:
        """The plan for `hint`, or else a `TypeError`."""
        plan = self._readable(hint, _Where(Scope(), {}))
        while self._unfinished:
            self._finish(*self._unfinished.pop())
        return plan

    def _once(self, make: Callable[..., _P], *parts: object) -> _P:
        if (key := (make, *parts)) not in self._known:
            self._known[key] = make(self._notation, *parts)
        return typing.cast(_P, self._known[key])

    def atom_for(self, cls: type) -> atoms.Atom | None:
        """The plan for `cls`, if its instances are atoms."""
        plan: atoms.Atom | None = None
        if cls in _ATOMS:
            plan = self._once(_ATOMS[cls])
        elif cls in atoms.Own.CLASSES:
            plan = self._once(atoms.Own, cls)
        elif cls in atoms.Spelled.CLASSES or issubclass(cls, PurePath):
            plan = self._once(atoms.Spelled, cls)
        elif issubclass(cls, enum.Flag):
            plan = self._once(atoms.Flags, cls)
        return plan

    def _plan(self, hint: Any, where: _Where) -> Plan:
        try:
            return self._readable(hint, where)
        except TypeError:
            if self._unknown is None:
                raise
            return self._unknown

    def _readable(self, hint: Any, where: _Where) -> Plan:
        origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
        if isinstance(hint, str | ForwardRef):
            key = text_of(hint), id(where.scope), *where.variables.values()
            return self._named(key, lambda: self._plan(where.scope.evaluate(hint), where))
        if isinstance(hint, TypeVar) or hint is typing.Self:
            bound = getattr(hint, "__bound__", None) or Any
            return where.variables.get(hint) or self._unknown or self._plan(bound, where)
        if type(origin).__name__ == "TypeAliasType":
            return self._alias(origin, [self._plan(each, where) for each in arguments])
        if (inner := _unwrapped(hint, origin, arguments)) is not hint:
            return self._plan(inner, where)
        if hint is Any or hint is object:
            return self._anything
        if origin is typing.Literal:
            return self._literal(arguments)
        if origin is tuple and hasattr(hint, "__args__") and ... not in arguments:
            return self._once(Row, tuple(self._plan(each, where) for each in arguments))
        arguments = tuple(each for each in arguments if each is not ... and not is_unset_type(each))
        plans = [self._plan(each, where) for each in arguments]
        if origin in (typing.Union, types.UnionType):
            return self._union(plans)
        if not isinstance(origin, type):
            raise TypeError(f"{hint!r} is not a type that can be read")
        return self._class(origin, plans)

    def _class(self, cls: type, arguments: list[Plan]) -> Plan:
        plan: Plan | None = self.atom_for(cls)
        first, second, *_ = *arguments, self._anything, self._anything
        if cls in _COLLECTIONS:
            plan = self._once(Many, _COLLECTIONS[cls], first)
        elif cls in _MAPS:
            plan = self._once(Entries, _MAPS[cls], first, second)
        elif plan is None and issubclass(cls, enum.Enum):
            plan = self._literal(list(cls))
        elif plan is None and is_pydantic_atom(cls) and not arguments:
            plan = self._once(PydanticAtom, cls)
        return plan or self._record(cls, arguments)

    def _literal(self, values: Sequence[object]) -> Plan:
        choices = [value for value in values if value is not None]
        key = "choice", *((type(value), value) for value in choices)
        if choices and key not in self._known:
            self._known[key] = atoms.Choice(self._notation, choices, self.atom_for)
        plans = [self._known[key]] if choices else []
        return self._union(plans + [self._once(atoms.Nothing)] * (len(choices) < len(values)))

    def _union(self, plans: Sequence[Plan]) -> Plan:
        members = dict.fromkeys(each for plan in plans for each in plan.alternatives())
        if not members:
            raise TypeError("it has no values")
        if self._anything in members:
            # It takes all that the other members would, but a class is still known by its head.
            members = {m: None for m in members if isinstance(m, Record) or m is self._anything}
        others = tuple(each for each in members if not isinstance(each, atoms.Nothing))
        if not others:
            return plans[0]
        plan: Plan = self._once(Union, others) if len(others) > 1 else others[0]
        if len(others) < len(members):
            plan = self._once(OcamlOption if self._notation.is_ocaml else Optional, plan)
        return plan

    def _alias(self, alias: Any, arguments: list[Plan]) -> Plan:
        variables = dict(zip(alias.__type_params__, arguments, strict=False))
        where = _Where(Scope(alias.__module__, {alias.__name__: alias}), variables)
        return self._named((alias, *arguments), lambda: self._plan(alias.__value__, where))

    def _named(self, key: object, make: Callable[[], Plan]) -> Plan:
        """The plan for a name, which may be met again while that plan is being made."""
        if key not in self._known:
            self._known[key] = later = Later(self._notation)
            try:
                plan = make()
            finally:
                del self._known[key]
            if later in plan.alternatives():
                raise TypeError("an alias is a member of itself")
            self._known[key] = later.target = plan
        return self._known[key]

    def _record(self, cls: type, arguments: list[Plan]) -> Plan:
        if (key := (cls, *arguments)) not in self._known:
            if (describe := describer_of(cls)) is None:
                raise TypeError(
                    f"{cls.__qualname__} is not a type that can be read; use a dataclass, or read"
                    " the field as a str or as Any"
                )
            self._variants[cls] += 1
            if self._variants[cls] > _MOST_VARIANTS:
                raise TypeError(f"{cls.__qualname__} holds itself with ever more arguments")
            self._known[key] = record = Record(self._notation, cls, describe(cls))
            self._unfinished.append((record, arguments))
        return self._known[key]

    def _finish(self, record: Record, arguments: Sequence[Plan]) -> None:
        places = self._places(record, arguments)
        plans = []
        for attribute in record.blueprint.attributes:
            try:
                plans.append(self._plan(attribute.hint, places[attribute.owner]))
            except TypeError as error:
                field = f"{record.cls.__qualname__}.{attribute.name}"
                raise TypeError(f"{field}: {error}") from error.__cause__
        record.set_fields(plans)

    def _places(self, record: Record, arguments: Sequence[Plan]) -> dict[type, _Where]:
        """Where the hints of the class and of each base stand, as in `class Ints(Box[int])`."""
        given = {record.cls: arguments}
        places = {}
        for owner in record.cls.__mro__[:-1]:
            parameters = getattr(owner, "__parameters__", ())
            parameters = parameters if isinstance(parameters, tuple) else ()
            variables = dict(zip(parameters, given.get(owner, ()), strict=False))
            if owner not in self._scopes:
                self._scopes[owner] = scope_of(owner)
            places[owner] = where = _Where(self._scopes[owner], {**variables, typing.Self: record})
            for base in vars(owner).get("__orig_bases__", ()):
                if (origin := typing.get_origin(base)) and describer_of(origin):
                    given.setdefault(origin, [self._plan(a, where) for a in typing.get_args(base)])
        return places


def _unwrapped(hint: Any, origin: object, arguments: Sequence[object]) -> object:
    """The type whose data are those of `hint`: `hint` itself, unless it only wraps another."""
    if hint is None:
        return type(None)
    if hint is typing.LiteralString:
        return str
    if isinstance(hint, dataclasses.InitVar):
        return hint.type
    if getattr(origin, "__name__", None) in _WRAPPERS and origin.__module__.startswith("typing"):
        return arguments[0] if arguments else Any
    return getattr(hint, "__supertype__", hint)
