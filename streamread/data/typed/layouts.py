"""Reads the records of a log without matching each anew.

Those records have few *layouts*: the same names in the same places. Now and then a record that has
been matched is taken as a sample, and the reading function gains a branch that tests for its names
and then takes each value straight from its place. A branch skips only the matcher, so it gives
the same values and errors.
"""

from collections.abc import Sequence
from typing import Any, Protocol

from ..fields import is_key
from .classes import REFUSALS, Blueprint, NoDefault
from .composing import Composer
from .generating import Code
from .matching import How, Matcher, Member, Use, takes_flag
from .plan import Items, Wrong

_SAMPLE_EVERY, _MOST_LAYOUTS = 32, 16


class Builder(Protocol):
    """The general way to read a record, which `Record` describes."""

    # ruff: noqa: D102
    blueprint: Blueprint
    composer: Composer
    matcher: Matcher

    def match(self, datum: object) -> tuple[Items, list[Use]]: ...
    def build(self, items: Items, uses: Sequence[Use]) -> object: ...
    def value_of(self, member: Member, items: Items, place: int, how: How) -> object: ...
    def refusal(self, error: Exception, uses: Sequence[Use]) -> Wrong: ...


class Layouts:
    """The layouts of one class. `read` stays the same function, though its body grows."""

    def __init__(self, record: Builder) -> None:
        self._record, self._code = record, Code()
        self._matched = self._learnt = 0
        self._otherwise = f"return {self._code.name(self._match_and_build)}(datum)"
        self.read = self._code.function(self._otherwise)

    def _match_and_build(self, datum: Any) -> object:
        items, uses = self._record.match(datum)
        instance = self._record.build(items, uses)
        self._matched += 1
        is_sample = self._matched % _SAMPLE_EVERY == 0 and self._learnt < _MOST_LAYOUTS
        if is_sample and type(datum) in (list, dict) and self._is_steady(items, uses):
            # On a copy, so that an interrupt or another thread never meets half a branch.
            code = self._code.copy()
            _Branch(self._record, code).add(datum, items, uses)
            self.read.__code__ = code.function(self._otherwise).__code__
            self._code, self._learnt = code, self._learnt + 1
        return instance

    def _is_steady(self, items: Items, uses: Sequence[Use]) -> bool:
        """Whether every datum with these names, and these classes by position, has these `uses`."""
        matcher = self._record.matcher
        required = (member for member in matcher.members if member.is_required)
        if not uses or not {use.member for use in uses}.issuperset(required):
            return False
        if not all(self._can_test(use, items[use.place]) for use in uses):
            return False
        # Whether the first name is one, or a value, may depend on what follows it.
        named = [use for use in uses if use.how is not How.POSITION]
        if not named or (named[0].member and named[0].how is How.KEY):
            return True
        waiting = matcher.members[len(uses) - len(named) :]
        return bool(named[0].member and not waiting[0].is_positional and not waiting[0].heads)

    def _can_test(self, use: Use, item: object) -> bool:
        if use.how is How.POSITION:
            return type(item) in (int, float, str) and not self._record.matcher.is_word(item)
        return use.how is How.KEY or (use.how is How.LIST and type(item) is list)


class _Branch:
    """Adds to `code` the branch for one layout."""

    def __init__(self, record: Builder, code: Code) -> None:
        self._record, self._code = record, code

    def add(self, datum: Any, items: Items, uses: Sequence[Use]) -> None:
        code, every = self._code, [f"i{place}," for place in range(len(items))]
        with code.block(
            f"if datum.__class__ is {code.name(type(datum))} and len(datum) == {len(datum)}:"
        ):
            if type(datum) is list:
                code.add(f"{''.join(every)} = datum")
            else:
                code.add(
                    f"{''.join(every[::2])} = datum", f"{''.join(every[1::2])} = datum.values()"
                )
            with code.block(f"if {' and '.join(self._tests(items, uses, type(datum) is list))}:"):
                variables = {m: self._read_value(m, place, how) for m, place, how in uses if m}
                code.add("try:", f" return {self._call(variables)}")
                with code.block(f"except {code.name(REFUSALS)} as error:"):
                    refusal = code.name(self._record.refusal)
                    code.add(f"raise {refusal}(error, {code.name(uses)}) from error")

    def _tests(self, items: Items, uses: Sequence[Use], has_flags: bool) -> list[str]:
        """The tests that a datum of the right length has this layout."""
        code, tests, names = self._code, [], dict(enumerate(items))
        for member, place, how in uses:
            item, after = f"i{place}", f"i{place + 1}"
            if how is How.KEY:
                del names[place + 1]
                if has_flags and member and takes_flag(member.plan):
                    tests.append(f"({after}.__class__ is bool or not {code.name(is_key)}({after}))")
            elif how is How.LIST:
                name = code.name(names.pop(place)[0])
                tests.append(f"{item}.__class__ is list and {item} and {item}[0] == {name}")
            else:
                tests.append(f"{item}.__class__ is {code.name(type(names.pop(place)))}")
        # As tuples, since those compare by identity first, and the scanner reuses its names.
        found = "".join(f"i{place}," for place in names)
        return [f"({found}) == {code.name(tuple(names.values()))}", *tests]

    def _read_value(self, member: Member, place: int, how: How) -> str:
        """Add the lines that read one field, and give the variable that then holds it."""
        code, plan, name = self._code, member.plan, member.attribute.name
        value = f"i{place + (how is How.KEY)}"
        if how is not How.LIST:
            code.convert(value, plan, plan.read, name, place + (how is How.KEY))
            return value
        is_atom = not plan.spreads and self._record.composer.style != "pairs"
        with code.block(f"if {is_atom} and len({value}) == 2:"):
            code.add(f"{value} = {value}[1]")
            code.convert(value, plan, plan.read, name, place, 1)
        arguments = f"{code.name(member)}, datum, {place}, {code.name(how)}"
        code.add("else:", f" {value} = {code.name(self._record.value_of)}({arguments})")
        return value

    def _call(self, variables: dict[Member, str]) -> str:
        """The call that makes the instance. Arguments by position are much the faster."""
        code, blueprint = self._code, self._record.blueprint
        arguments, waiting = [], dict(variables)
        for member in self._record.matcher.members[: blueprint.leading]:
            default = member.attribute.default
            if not waiting or (member not in waiting and isinstance(default, NoDefault)):
                break
            arguments.append(waiting.pop(member) if member in waiting else code.name(default))
        if waiting:
            named = (f"{code.name(m.attribute.argument)}: {name}" for m, name in waiting.items())
            arguments.append(f"**{{{', '.join(named)}}}")
        return f"{code.name(blueprint.make)}({', '.join(arguments)})"
