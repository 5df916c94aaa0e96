"""The plan for a class with fields."""

# ruff: noqa: D102 (`Plan` describes these methods)

import functools
import keyword
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...core import DottedList, Keyword, Symbol, Vector, excerpt
from ...core.interrupts import raise_any_interrupt
from ..declaring import Declaration, declaration_of
from ..fields import fold, name_of, spelling_of
from .classes import REFUSALS, Attribute, Blueprint, explain, is_named_tuple, is_typed_dict
from .composing import Composer, loses_none
from .holders import Many
from .layouts import Layouts
from .matching import How, Matcher, Member, Use
from .notation import Notation
from .plan import EXACT, LISTS, NAMED, NO, Items, Plan, Wrong, suggestion
from .quick_composing import quick_composer

_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def _class_name(cls: type) -> str:
    return cls.__name__.partition("[")[0].strip("_")  # pydantic names a class `Box[int]`


def _new_matcher(notation: Notation, cls: type, given: str | Symbol | Keyword | None) -> Matcher:
    if given is None:
        words = _WORD_START.sub("_", _class_name(cls)).lower()
        heads = frozenset({fold(words), fold(_class_name(cls))})
        return Matcher(notation, heads, notation.symbol(notation.spell(words)), False)
    text = notation.cased(given if isinstance(given, str) else given.name)
    is_key = isinstance(given, Keyword) or text.startswith(":")
    head = notation.key(text.removeprefix(":")) if is_key else notation.symbol(text)
    return Matcher(notation, frozenset(filter(None, [name_of(head)])), head, bool(text))


def _python_name(attribute: Attribute) -> str:
    """The name less the underscores that only Python needs, as in `from_` and attrs's `_id`."""
    name = attribute.name if attribute.aliases else attribute.argument
    return name[:-1] if name.endswith("_") and keyword.iskeyword(name[:-1]) else name


class Record(Plan):
    """A class with fields. It is of no use until `set_fields` has been called."""

    spreads = True

    def __init__(self, notation: Notation, cls: type, blueprint: Blueprint) -> None:
        super().__init__(notation)
        declared = declaration_of(cls)
        self.cls, self.blueprint = cls, blueprint
        self._declared = declared or Declaration()
        self._is_bare_tuple = declared is None and is_named_tuple(cls)
        given = blueprint.head if self._declared.head is None else self._declared.head
        self.matcher = _new_matcher(notation, cls, given)
        self.prefers_head = self.matcher.is_given
        self.wanted = f"a record of type {_class_name(cls)}"
        if self._declared.positional > len(blueprint.attributes):
            count = self._declared.positional
            raise TypeError(f"{cls.__qualname__} has fewer fields than positional={count}")
        #: `read`, and faster once it has seen how the records are laid out.
        self.read = Layouts(self).read  # type: ignore[method-assign]

    def set_fields(self, plans: Sequence[Plan]) -> None:
        """Give each attribute its plan."""
        notation, declared = self.notation, self._declared
        positional = len(plans) if self._is_bare_tuple else declared.positional
        members = [
            self._member(attribute, plan, place < positional)
            for place, (attribute, plan) in enumerate(
                zip(self.blueprint.attributes, plans, strict=True)
            )
        ]
        self.composer = Composer(notation, self.blueprint, self.matcher, members, declared.style)
        if self._is_bare_tuple or (is_typed_dict(self.cls) and not self.matcher.is_given):
            self.composer.has_head = False
        self.matcher.set_members(members, notation.is_ocaml or self.composer.style == "pairs")

    @functools.cached_property
    def fallbacks(self) -> dict[Member, Callable[[], object] | None]:
        """For each member, `_fallback`. It can be asked only once all plans have their fields."""
        return {member: _fallback(member, self.matcher) for member in self.matcher.members}

    def _member(self, attribute: Attribute, plan: Plan, is_positional: bool) -> Member:
        name = _python_name(attribute)
        spelling = next(map(self.notation.cased, attribute.aliases), self.notation.spell(name))
        if is_typed_dict(self.cls) and not name.isidentifier():
            spelling = self.notation.cased(name)
        collections = [each for each in plan.alternatives() if isinstance(each, Many)]
        many = collections[0] if len(collections) == 1 and not _heads(plan) else None
        heads = _heads(many.item if many else plan)
        names = frozenset(map(fold, (name, *attribute.aliases)))
        names |= {each.removeprefix(":") for each in names}
        return Member(
            attribute, plan, spelling, names, is_positional, heads, many if heads else None
        )

    def inner(self) -> Sequence[Plan]:
        return [member.plan for member in self.matcher.members]

    def fit(self, datum: object) -> int:
        if isinstance(datum, LISTS):
            return self.matcher.fit(datum)
        return EXACT if isinstance(datum, Mapping) else NAMED if self._is_constant(datum) else NO

    def _is_constant(self, datum: object) -> bool:
        """Whether `datum` is the head alone, which is how OCaml writes a case with no fields."""
        return not self.blueprint.attributes and self.matcher.has_head([datum])

    def match(self, datum: object, is_spread: bool = False) -> tuple[Items, list[Use]]:
        """The items of `datum`, and what each is for."""
        if isinstance(datum, LISTS):
            items = datum.items if isinstance(datum, Vector) else datum
            return items, self.matcher.match(items, is_spread)
        if isinstance(datum, Mapping):
            return self.matcher.match_map(datum)
        if not self._is_constant(datum):
            raise self.wrong(datum)
        return (), []

    def read(self, datum: object) -> object:
        return self.build(*self.match(datum))

    def read_spread(self, values: Items | DottedList) -> object:
        return self.build(*self.match(values, is_spread=True))

    def build(self, items: Items, uses: Sequence[Use]) -> object:
        """The instance that `items` give."""
        values: dict[Member, Any] = {}
        collected: dict[Member, list[object]] = {}
        for member, place, how in uses:
            if member is None:
                if self._declared.strict or self.blueprint.strict:
                    raise self._unknown(items, place)
            elif member in values or (member in collected and how is not How.HEAD):
                raise Wrong("this field is given twice", place).inside(member.attribute.name)
            elif member.many and how is How.HEAD:
                _collect(member, member.many, collected.setdefault(member, []), items, place)
            else:
                values[member] = self.value_of(member, items, place, how)
        for member, found in collected.items():
            values[member] = _gathered(member, found)
        arguments = {member.attribute.argument: value for member, value in values.items()}
        for member in self.matcher.members:
            if member.is_required and member not in values:
                if (fallback := self.fallbacks[member]) is None:
                    raise self._missing(member, items, uses)
                arguments[member.attribute.argument] = fallback()
        try:
            return self.blueprint.make(**arguments)
        except REFUSALS as error:
            raise self.refusal(error, uses) from error

    def value_of(self, member: Member, items: Items, place: int, how: How) -> object:
        """The value that the item at `place` gives `member`."""
        if how is How.FLAG:
            return True
        place += how is How.KEY
        item, plan = items[place], member.plan
        try:
            if how is not How.LIST:
                return plan.read(item)
            if self.composer.style == "pairs" and isinstance(item, LISTS) and plan.fit(item[1:]):
                return _read_cdr(plan, item)
            return plan.read_named(item)
        except Wrong as wrong:
            wrong.inside(member.attribute.name, place)
            raise

    def _unknown(self, items: Items, place: int) -> Wrong:
        name = _name_at(items, place)
        if name is None:
            return Wrong(f"no field is left for {self.notation.describe(items[place])}", place)
        advice = suggestion(name, (member.spelling for member in self.matcher.members))
        return Wrong(f"{_class_name(self.cls)} has no field {excerpt(name)}{advice}", place)

    def _missing(self, member: Member, items: Items, uses: Sequence[Use]) -> Wrong:
        problem = f"{_class_name(self.cls)} needs the field {excerpt(member.spelling)}"
        for place in (use.place for use in uses if use.member is None):
            name = _name_at(items, place) or ""
            if advice := suggestion(name, [member.spelling]):
                problem = f"{_class_name(self.cls)} has no field {excerpt(name)}{advice}"
                return Wrong(problem, place).inside(member.attribute.name)
        return Wrong(problem).inside(member.attribute.name)

    def refusal(self, error: Exception, uses: Sequence[Use]) -> Wrong:
        """The error for what the class's own code raised, at the field that it names, if any."""
        raise_any_interrupt(error)
        reason, name = explain(error)
        for member, place, how in uses:
            if member and name in (member.attribute.name, member.attribute.argument):
                return Wrong(reason, place + (how is How.KEY)).inside(member.attribute.name)
        return Wrong(f"{_class_name(self.cls)} refuses these values: {reason}")

    def holds(self, value: object) -> bool:
        if type(value) is self.cls:
            return True
        if is_typed_dict(self.cls):
            return isinstance(value, dict)
        # A subclass would read back as this class, unless it is pydantic's `Box[int]` of a `Box`.
        return isinstance(value, self.cls) and _class_name(type(value)) == _class_name(self.cls)

    @functools.cached_property
    def _compose(self) -> Callable[[Any], object]:
        return quick_composer(self.composer)

    def write(self, value: object) -> object:
        return self._compose(value) if self.holds(value) else self.write_other(value)

    def spread(self, datum: object) -> Items | None:
        if not isinstance(datum, list):
            return None
        is_headed = self.matcher.has_head(datum)
        return datum[1:] if is_headed and not self.matcher.has_head(datum[1:]) else datum


def _heads(plan: Plan) -> frozenset[str]:
    records = (each for each in plan.alternatives() if isinstance(each, Record))
    return frozenset().union(*(record.matcher.heads for record in records))


def _fallback(member: Member, matcher: Matcher) -> Callable[[], object] | None:
    """Makes the value of a field that has no default, if the dialect says that value by silence."""
    if loses_none(member.plan):
        return lambda: None
    many = member.many
    if many and many is member.plan and any(matcher.collects(h, member) for h in member.heads):
        return lambda: many.gather([])
    return None


def _collect(member: Member, many: Many, found: list[object], items: Items, place: int) -> None:
    try:
        found.append(many.item.read(items[place]))
    except Wrong as wrong:
        wrong.inside(f"{member.attribute.name}[{len(found)}]", place)
        raise


def _gathered(member: Member, found: list[object]) -> object:
    assert member.many is not None
    try:
        return member.many.gather(found)
    except Wrong as wrong:
        wrong.inside(member.attribute.name)
        raise


def _read_cdr(plan: Plan, pair: Items) -> object:
    """`(name . (a b))` is read as `(name a b)`."""
    try:
        return plan.read(pair[1:])
    except Wrong as wrong:
        wrong.after_name()
        raise


def _name_at(items: Items, place: int) -> str | None:
    item = items[place]
    listed = item.items if isinstance(item, DottedList) else item
    return spelling_of(listed[0] if isinstance(listed, list | tuple) and listed else item)
