"""Generates straight-line functions for the records that come again and again.

The records of a log have few *layouts*: the same names in the same places. Now and then a record
that the matcher has matched is taken as a sample, and its layout gets a function that checks for
those names and then reads each value with no search. A function only skips the matcher, so it
gives the same values and errors.

The source is made of fixed text and counters alone. Names, from the input or from a class, reach
it only as the values of variables.
"""

# ruff: noqa: D102 (`Record` describes these methods)

import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from ..fields import is_key
from .classes import Blueprint, NoDefault
from .composing import Composer
from .matching import How, Matcher, Member, Use, takes_flag
from .plan import Items, Wrong

Function = Callable[[Any], Any]
#: What validators raise.
REFUSALS = (ValueError, TypeError, AssertionError)
_SAMPLE_EVERY, _MOST_LAYOUTS = 16, 32


class Builder(Protocol):
    """The general way to read a record, which `Record` describes."""

    blueprint: Blueprint
    matcher: Matcher

    def match(self, datum: object) -> tuple[Items, list[Use]]: ...
    def build(self, items: Items, uses: Sequence[Use]) -> object: ...
    def value_of(self, member: Member, items: Items, place: int, how: How) -> object: ...
    def refusal(self, error: Exception, uses: Sequence[Use]) -> Wrong: ...


class _Code:
    """The body of a function of `datum`, and the values that it refers to."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._values: dict[str, object] = {}

    def name(self, value: object) -> str:
        """A variable that holds `value`."""
        self._values[name := f"c{len(self._values)}"] = value
        return name

    def add(self, *lines: str) -> None:
        self._lines += lines

    def function(self) -> Function:
        scope: dict[str, Any] = dict(self._values)
        source = "\n    ".join(["def function(datum):", *self._lines])
        exec(compile(source, "<typed record>", "exec"), scope)
        return scope["function"]  # type: ignore[no-any-return]


def learning_reader(record: Builder) -> Function:
    """The function that reads `record`."""
    by_length: dict[int, Function] = {}
    counter, layouts = itertools.count(1), 0

    def match_and_build(datum: Any) -> object:
        nonlocal layouts
        items, uses = record.match(datum)
        instance = record.build(items, uses)
        is_sample = next(counter) % _SAMPLE_EVERY == 0 and layouts < _MOST_LAYOUTS
        if is_sample and type(datum) in (list, dict) and _is_steady(record, items, uses):
            layouts += 1
            otherwise = by_length.get(len(datum), match_and_build)
            by_length[len(datum)] = _layout_reader(record, type(datum), items, uses, otherwise)
        return instance

    def read(datum: Any) -> object:
        if type(datum) is list or type(datum) is dict:
            return by_length.get(len(datum), match_and_build)(datum)
        return match_and_build(datum)

    return read


def _is_steady(record: Builder, items: Items, uses: Sequence[Use]) -> bool:
    """Whether every datum with these names, and these classes by position, has these `uses`."""
    given = {use.member for use in uses}
    waiting = [m for m in record.matcher.members if m.is_required or m.is_positional]
    if not uses or not given.issuperset(m for m in waiting if m.is_required):
        return False
    for _, place, how in uses:
        if how is How.POSITION:
            if type(items[place]) not in (int, float, str) or record.matcher.is_word(items[place]):
                return False
        elif how is not How.KEY and (how is not How.LIST or type(items[place]) is not list):
            return False
    # The first name may be taken for a value, by what follows it, unless a field has that name.
    first = next((use for use in uses if use.how is not How.POSITION), None)
    by_position = {use.member for use in uses if use.how is How.POSITION}
    is_open = any(m.is_positional and m not in by_position for m in waiting)
    if first is None or (first.member and first.how is How.KEY):
        return True
    return first.member is not None and not is_open and not first.member.heads


def _layout_reader(
    record: Builder, kind: type, items: Items, uses: Sequence[Use], otherwise: Function
) -> Function:
    code = _Code()
    every = "".join(f"i{place}, " for place in range(len(items)))
    give_up = f"    return {code.name(otherwise)}(datum)"
    code.add(f"if type(datum) is not {code.name(kind)}:", give_up)
    if kind is list:
        code.add(f"{every} = datum")
    else:
        keys, values = ("".join(f"i{p}, " for p in range(n, len(items), 2)) for n in (0, 1))
        code.add(f"{keys} = datum", f"{values} = datum.values()")
    code.add(f"if not ({' and '.join(_guards(code, kind, items, uses))}):", give_up)
    variables = {}
    for member, place, how in uses:
        if member is not None:
            variables[member] = _read_value(code, record, Use(member, place, how), member)
    code.add(
        "try:",
        f"    return {_call(code, record, variables)}",
        f"except {code.name(REFUSALS)} as error:",
        f"    raise {code.name(record.refusal)}(error, {code.name(uses)}) from error",
    )
    return code.function()


def _guards(code: _Code, kind: type, items: Items, uses: Sequence[Use]) -> list[str]:
    """The tests that a datum of the right length has this layout."""
    guards = []
    names = dict(enumerate(items))
    for member, place, how in uses:
        if how is How.KEY:
            del names[place + 1]
            if kind is list and member and takes_flag(member.plan):
                value = f"i{place + 1}"
                guards.append(f"(type({value}) is bool or not {code.name(is_key)}({value}))")
        elif how is How.LIST:
            name = code.name(names.pop(place)[0])
            guards.append(f"type(i{place}) is list and i{place} and i{place}[0] == {name}")
        else:
            guards.append(f"type(i{place}) is {code.name(type(names.pop(place)))}")
    # As tuples, since those compare by identity first, and the scanner reuses its names.
    found = "".join(f"i{place}, " for place in names)
    return [f"({found}) == {code.name(tuple(names.values()))}", *guards]


def _read_value(code: _Code, record: Builder, use: Use, member: Member) -> str:
    """Add the lines that read one field, and give the variable that then holds it."""
    value, plain = f"i{use.place + (use.how is How.KEY)}", code.name(member.plan.plain)
    if use.how is How.LIST:
        arguments = f"{code.name(member)}, datum, {use.place}, {code.name(use.how)}"
        code.add(
            f"if len({value}) != 2 or type({value} := {value}[1]) is not {plain}:",
            f"    {value} = {code.name(record.value_of)}({arguments})",
        )
    else:
        step = f"{code.name(member.attribute.name)}, {value[1:]}"
        code.add(
            f"if type({value}) is not {plain}:",
            "    try:",
            f"        {value} = {code.name(member.plan.read)}({value})",
            f"    except {code.name(Wrong)} as wrong:",
            f"        wrong.inside({step})",
            "        raise",
        )
    return value


def _call(code: _Code, record: Builder, variables: dict[Member, str]) -> str:
    """The call that makes the instance. Arguments by position are much the faster."""
    arguments, waiting = [], dict(variables)
    for member in record.matcher.members[: record.blueprint.leading]:
        default = member.attribute.default
        if not waiting or (member not in waiting and isinstance(default, NoDefault)):
            break
        arguments.append(waiting.pop(member) if member in waiting else code.name(default))
    if waiting:
        named = (f"{code.name(m.attribute.argument)}: {name}" for m, name in waiting.items())
        arguments.append(f"**{{{', '.join(named)}}}")
    return f"{code.name(record.blueprint.make)}({', '.join(arguments)})"


def quick_composer(composer: Composer, refuse: Callable[[Any, BaseException], Any]) -> Function:
    """`composer.compose`, for a composer that `is_simple`. What that raises goes to `refuse`."""
    code, members = _Code(), composer.members
    getter = operator.attrgetter(*(member.attribute.name for member in members))
    every = ", ".join(f"v{place}" for place in range(len(members)))
    code.add(f"{every} = {code.name(getter)}(datum)", "try:")
    start = [code.name(item) for item in composer.start()]
    usual, tests = [], []
    for place, member in enumerate(members):
        value, name = f"v{place}", code.name(composer.names[member])
        general = f"{code.name(composer.field)}({code.name(member)}, {value})"
        if member.plan.plain is None:
            usual.append((f"*{general}", general))
            continue
        test = f"type({value}) is {code.name(member.plan.plain)}"
        items = f"({name}, {value})" if composer.style == "lists" else f"{name}, {value}"
        either = f"({items},) if {test} else {general}"
        if member.plan.holds(None):
            usual.append((f"*({either})", either))
        else:
            usual.append((items, either))
            tests.append(test)
    code.add(
        f"    if {' and '.join(tests) or True}:",
        f"        items = [{', '.join([*start, *(items for items, _ in usual)])}]",
        "    else:",
        f"        items = [{', '.join([*start, *(f'*({either})' for _, either in usual)])}]",
        f"except {code.name((Wrong, RecursionError))} as error:",
        f"    {code.name(refuse)}(datum, error)",
    )
    is_map = composer.style == "map"
    code.add("return dict(zip(items[::2], items[1::2]))" if is_map else "return items")
    return code.function()
