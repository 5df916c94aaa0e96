"""The plans for a choice of types, and for types that are not known ahead."""

# ruff: noqa: D102 (`Plan` describes these methods)

from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any

from ...core import DottedList, Tagged
from ..fields import Shape, entries_in, field_at, fields_in, name_of, spelling_of
from .atoms import Atom, Boolean, Choice, Float, Integer, Nothing, Text, is_nil
from .holders import Entries, Many
from .notation import Notation
from .plan import (
    EXACT,
    LISTS,
    LOOSE,
    NAMED,
    NO,
    WORDS,
    Ambiguous,
    Anything,
    Items,
    Plan,
    Unwritable,
    Wrong,
    one_of,
    suggestion,
)
from .records import Record

#: Of two members that fit equally well, the earlier of these is taken. Text fits almost anything.
_PRECEDENCE = (Choice, Boolean, Integer, Float, Plan, Text, Anything)
_MOST_HEADS = 256


def _precedence(plan: Plan) -> int:
    return _PRECEDENCE.index(type(plan) if type(plan) in _PRECEDENCE else Plan)


class Union(Plan):
    """Two or more types, other than `None`. A head names its class; else the best fit wins."""

    def __init__(self, notation: Notation, members: Sequence[Plan]) -> None:
        super().__init__(notation)
        self._members = sorted(members, key=_precedence)
        self._records = [each for each in members if isinstance(each, Record)]
        self._by_head: dict[str | None, Record] = {}
        for record in self._records:
            for head in record.matcher.heads:
                if (other := self._by_head.setdefault(head, record)) is not record:
                    both = f"{other.cls.__qualname__} and {record.cls.__qualname__}"
                    raise TypeError(f"{both} have the same head; give one another with @record")
        #: By the very atom, to spare the folding of its name.
        self._seen: dict[object, Record] = {}
        self._is_crowded = len(self._records) > 1
        self._others = [m for m in self._members if not (self._is_crowded and m in self._records)]
        self._holders = [each for each in members if each.spreads]
        self.spreads = bool(self._holders)
        self.is_flag = any(each.is_flag for each in members)
        self.prefers_head = bool(self._records)
        self.wanted = one_of(self._wanted(each) for each in members)

    def _wanted(self, plan: Plan) -> str:
        if isinstance(plan, Record) and plan.matcher.heads:
            return self.notation.describe(plan.matcher.head)
        return plan.wanted

    def inner(self) -> Sequence[Plan]:
        return self._members

    alternatives = inner

    def _head_of(self, datum: object) -> tuple[object, int]:
        """What stands where a head would, and its place."""
        if isinstance(datum, Mapping):
            for field in entries_in(datum):
                if field.name == "type":
                    return list(datum.values())[field.place // 2], field.place + 1
        elif isinstance(datum, LISTS) and datum and self._records[0].matcher.is_word(datum[0]):
            return datum[0], 0
        return None, 0

    def _pick(self, datum: object) -> tuple[int, Plan | None]:
        """How well the member that fits best does, and that member."""
        if self._records and (record := self._by_head.get(name_of(self._head_of(datum)[0]))):
            return NAMED, record
        best: tuple[int, Plan | None] = NO, None
        if self._is_crowded and len(meant := self._meant(datum)) == 1:
            best = max(EXACT, meant[0].fit(datum)), meant[0]
        for member in self._others:
            if (fit := member.fit(datum)) > best[0]:
                best = fit, member
        return best

    def _meant(self, datum: object) -> list[Record]:
        """The classes that best account for the names in a datum that has no head."""
        if not (named := _named_values(datum)):
            return [record for record in self._records if record.fit(datum) == NAMED]
        scores = {record: _score(record, named) for record in self._records}
        best = max(filter(None, scores.values()), default=None)
        return [record for record, score in scores.items() if score and score == best]

    def fit(self, datum: object) -> int:
        return self._pick(datum)[0]

    def _reader_of(self, datum: object) -> Plan:
        """The member that fits, or else the only one that is near enough to say what is wrong."""
        if member := self._pick(datum)[1]:
            return member
        if self._is_crowded and len(meant := self._meant(datum)) > 1:
            raise Wrong(f"with no head, this could be {one_of(map(self._wanted, meant))}")
        head, place = self._head_of(datum) if self._records else (None, 0)
        names = _named_values(datum).keys()
        shared = {record: len(names & record.matcher.by_name.keys()) for record in self._records}
        near = [record for record, count in shared.items() if 0 < count == max(shared.values())]
        if len(near) == 1 and (head is None or name_of(head) in near[0].matcher.by_name):
            return near[0]
        if head is not None and len(self._holders) > 1:
            heads = (spelling_of(record.matcher.head) or "" for record in self._records)
            raise self.wrong(head, suggestion(spelling_of(head) or "", heads)).inside("", place)
        if len(self._holders) != 1 or not isinstance(datum, (*LISTS, Mapping)):
            raise self.wrong(datum)
        return self._holders[0]

    def read(self, datum: Any) -> object:
        if type(datum) is not list or not datum or type(head := datum[0]) not in WORDS:
            return self._reader_of(datum).read(datum)
        if (record := self._seen.get(head)) is not None:
            return record.read(datum)
        member = self._reader_of(datum)
        has_room = len(self._seen) < _MOST_HEADS
        if has_room and isinstance(member, Record) and member.matcher.has_head(datum):
            self._seen[head] = member
        return member.read(datum)

    def read_spread(self, values: Items | DottedList) -> object:
        if not self.spreads or (self.is_flag and not values):
            return super().read_spread(values)
        return self._reader_of(values).read_spread(values)

    def holds(self, value: object) -> bool:
        return any(member.holds(value) for member in self._members)

    def write(self, value: object) -> object:
        refusals: list[Unwritable] = []
        for member in self._members:
            if member.holds(value):
                try:
                    return self._write_as(member, value)
                except Unwritable as unwritable:
                    refusals.append(unwritable)
        if refusals:
            raise max(refusals, key=lambda refusal: isinstance(refusal, Ambiguous))
        return self.write_other(value)

    def _write_as(self, member: Plan, value: object) -> object:
        if isinstance(member, Record):
            datum = member.composer.compose(value, needs_head=len(self._holders) > 1)
        else:
            datum = member.write(value)
        picked = self._pick(datum)[1]
        if picked is not member and not (picked and _reads_as(picked, datum, value)):
            raise self.ambiguous(value)
        return datum

    def spread(self, datum: object) -> Items | None:
        member = self._pick(datum)[1]
        # A record keeps its brackets, since its head must stay.
        return member.spread(datum) if member and not isinstance(member, Record) else None


def _reads_as(plan: Plan, datum: object, value: object) -> bool:
    """For the data that need no record built to tell."""
    if not isinstance(plan, Atom | Choice) and (datum or not isinstance(plan, Many | Entries)):
        return False
    return bool(plan.read(datum) == value)


def _named_values(datum: object) -> dict[str | None, object]:
    """For a map, or a list that begins with a field: each name, and the last of its values."""
    if isinstance(datum, Mapping):
        return {name_of(key): value for key, value in datum.items()}
    if not isinstance(datum, LISTS) or not datum or not field_at(datum, 0):
        return {}
    return {field.name: _value_at(datum, field.place, field.shape) for field in fields_in(datum)}


def _value_at(items: Items, place: int, shape: Shape) -> object:
    item = items[place]
    return (
        items[place + 1] if shape is Shape.KEY else item.tail if shape is Shape.PAIR else item[-1]
    )


def _score(record: Record, named: Mapping[str | None, object]) -> tuple[int, int] | None:
    """How many of the names `record` has, and then how few others, unless it cannot be meant."""
    matcher = record.matcher
    given = {matcher.by_name[name]: each for name, each in named.items() if name in matcher.by_name}
    for member in matcher.members:
        if member not in given:
            if member.is_required and not record.fallbacks[member]:
                return None
        elif isinstance(member.plan, Choice) and not member.plan.fit(given[member]):
            return None
    return (len(given), -len(matcher.members)) if given else None


class Optional(Plan):
    """A type or `None`. `nil` is `None`, unless it is exactly one of the type's own values."""

    def __init__(self, notation: Notation, some: Plan) -> None:
        super().__init__(notation)
        self._some, self._none = some, Nothing(notation)
        self.wanted, self.plain, self.spreads = some.wanted, some.plain, some.spreads
        self.is_flag, self.prefers_head = some.is_flag, some.prefers_head

    def inner(self) -> Sequence[Plan]:
        return (self._some,)

    def alternatives(self) -> Sequence[Plan]:
        return *self._some.alternatives(), self._none

    def _is_none(self, datum: object) -> bool:
        fit = self._none.fit(datum)
        return fit > NO and fit >= self._some.fit(datum)

    def fit(self, datum: object) -> int:
        return max(self._none.fit(datum), self._some.fit(datum))

    def read(self, datum: object) -> object:
        is_some = (type(datum) is list and datum) or not self._is_none(datum)
        return self._some.read(datum) if is_some else None

    def read_spread(self, values: Items | DottedList) -> object:
        is_none = not self.is_flag and self._is_none(values)
        return None if is_none else self._some.read_spread(values)

    def holds(self, value: object) -> bool:
        return value is None or self._some.holds(value)

    def write(self, value: object) -> object:
        datum = self.notation.none if value is None else self._some.write(value)
        if self._is_none(datum) != (value is None):
            raise self.ambiguous(value)
        return datum

    def spread(self, datum: object) -> Items | None:
        values = self._some.spread(datum)
        return None if values is None or self._is_none(values) else values


class OcamlOption(Optional):
    """`()` or `(value)`. OCaml also reads `None` and `(Some value)`, and may write `value` bare."""

    def __init__(self, notation: Notation, some: Plan) -> None:
        super().__init__(notation, some)
        self.plain = None

    def _is_none(self, datum: object) -> bool:
        return not datum if isinstance(datum, LISTS) else spelling_of(datum) in ("None", "none")

    def _unwrapped(self, datum: object) -> int | None:
        """The place of the value in `datum`, unless `datum` is better taken for the value."""
        if not isinstance(datum, LISTS) or not 0 < len(datum) < 3:
            return None
        if len(datum) == 2 and spelling_of(datum[0]) not in ("Some", "some"):
            return None
        return len(datum) - 1 if self._some.fit(datum[-1]) >= self._some.fit(datum) else None

    def fit(self, datum: Any) -> int:
        if self._is_none(datum):
            return EXACT
        place = self._unwrapped(datum)
        return self._some.fit(datum if place is None else datum[place])

    def read(self, datum: Any) -> object:
        if self._is_none(datum):
            return None
        if (place := self._unwrapped(datum)) is None:
            return self._some.read(datum)
        try:
            return self._some.read(datum[place])
        except Wrong as wrong:
            wrong.inside("", place)
            raise

    def write(self, value: object) -> object:
        if value is None:
            return []
        datum = [self._some.write(value)]
        if self._unwrapped(datum) is None:
            raise self.ambiguous(value)
        return datum


class Later(Plan):
    """Stands inside an alias for the alias itself, whose plan becomes the `target`."""

    spreads, wanted = True, "a value"
    target: Plan

    def inner(self) -> Sequence[Plan]:
        return (self.target,)

    def alternatives(self) -> Sequence[Plan]:
        return self.target.alternatives() if hasattr(self, "target") else (self,)

    def fit(self, datum: object) -> int:
        # To look inside would walk the whole datum again at each level.
        is_holder = isinstance(datum, (*LISTS, Mapping, Set, DottedList, Tagged))
        return LOOSE if is_holder else self.target.fit(datum)

    def read(self, datum: object) -> object:
        return self.target.read(datum)

    def read_named(self, named: Items | DottedList) -> object:
        return self.target.read_named(named)

    def holds(self, value: object) -> bool:
        return self.target.holds(value)

    def write(self, value: object) -> object:
        return self.target.write(value)

    def after_name(self, datum: object) -> Items:
        return self.target.after_name(datum)


class ByValue(Anything):
    """For writing alone: a type variable, or a type that cannot be read. The value's class tells.

    `atom_for` gives the plan for a class of atoms, or `None`.
    """

    def __init__(self, notation: Notation, atom_for: Callable[[type], Atom | None]) -> None:
        super().__init__(notation)
        self._atom_for = atom_for
        self._holders: dict[type, Plan] = {
            **{cls: Many(notation, cls, self) for cls in (list, tuple, set, frozenset)},
            dict: Entries(notation, dict, self, self),
        }

    def fit(self, datum: object) -> int:
        return NO if is_nil(datum) else LOOSE  # so that `T | None` can say `None`

    def write(self, value: object) -> object:
        plan = self._holders.get(type(value)) or self._atom_for(type(value))
        return plan.write(value) if plan else value
