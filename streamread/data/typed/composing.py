"""Makes the datum for a record."""

from collections.abc import Sequence
from typing import Any

from ...core import DottedList
from ..declaring import Style
from ..fields import is_key, name_of
from .classes import Blueprint, NoDefault
from .matching import How, Matcher, Member
from .notation import Notation
from .plan import Ambiguous, Items, Plan, Unwritable, Wrong

_ABSENT = object()


def loses_none(plan: Plan) -> bool:
    """Whether `None` is of the type, but its text would mean `False` or `[]` there."""
    if len(plan.alternatives()) < 2 or not plan.holds(None):
        return False
    try:
        plan.write(None)
    except Unwritable:
        return True
    return False


def _style(notation: Notation, wanted: Style | None, has_positions: bool) -> str:
    """The style that is wanted, where the dialect can say it, and otherwise its own."""
    can_say = {"keys": not notation.is_all_text, "lists": True, "pairs": notation.table.dotted}
    style = wanted if wanted and can_say[wanted] else notation.style
    return "keys" if style == "map" and has_positions else style


class Composer:
    """Writes the instances of a class, whose text `matcher` is to read back."""

    def __init__(
        self,
        notation: Notation,
        blueprint: Blueprint,
        matcher: Matcher,
        members: Sequence[Member],
        style: Style | None,
    ) -> None:
        self._notation, self._matcher, self._present = notation, matcher, blueprint.present
        self.members = [member for member in members if member.attribute.is_written]
        self._unwritten = [m for m in members if m.is_required and not m.attribute.is_written]
        self.positional = [member for member in self.members if member.is_positional]
        self.style = _style(notation, style, bool(self.positional))
        self._has_type_field = any("type" in member.names for member in members)
        if self.style == "map" and matcher.is_given and self._has_type_field:
            self.style = "keys"
        is_usual = not (self.style == "map" or notation.is_ocaml)
        self.has_head = bool(matcher.heads) and (matcher.is_given or is_usual)
        name = notation.key if self.style in ("keys", "map") else notation.symbol
        #: The datum that names each member.
        self.names = {member: name(member.spelling) for member in members}
        # OCaml's readers want every field, and edn has a `nil` that means nothing else.
        self._says_none = notation.is_ocaml or notation.style == "map"

    @property
    def is_simple(self) -> bool:
        """Whether the datum is the `start`, and then what `field` gives for each attribute."""
        return not (self._present or self._unwritten or self.positional) and bool(self.members)

    def start(self, needs_head: bool = False) -> list[object]:
        """The items before the fields."""
        if not self.has_head and not (needs_head and self._matcher.heads):
            return []
        if self.style != "map":
            return [self._matcher.head]
        if self._has_type_field:
            return []
        head = self._matcher.head
        return [self._notation.key("type"), head if is_key(head) else self._notation.key(str(head))]

    def compose(self, instance: Any, needs_head: bool = False) -> object:
        """The datum for `instance`. In a union, it `needs_head` whatever the habit."""
        values, items = self._values(instance), self.start(needs_head)
        if items and not self.members and self._notation.is_ocaml:
            return items[0]
        start, positional = len(items), list(self.positional)
        while positional and self.is_left_out(positional[-1], values[positional[-1]]):
            positional.pop()
        for member in positional:
            items.append(self._datum(member, values[member]))
        for member in self.members[len(self.positional) :]:
            items += self.field(member, values[member])
        if self.style == "map":
            return dict(zip(items[::2], items[1::2], strict=True))
        if self.positional:
            if not start and self._matcher.has_head(items):
                items.insert(0, self._matcher.head)
            self._check_positions(items, positional)
        return items

    def _values(self, instance: Any) -> dict[Member, object]:
        if self._unwritten:
            name = self._unwritten[0].attribute.name
            raise Unwritable("the class needs this field, but does not give it out").inside(name)
        if not self._present:
            return {member: getattr(instance, member.attribute.name) for member in self.members}
        present = self._present(instance)
        for name in present.keys() - {member.attribute.name for member in self._matcher.members}:
            raise Unwritable("the class does not declare this").inside(str(name))
        return {member: present.get(member.attribute.name, _ABSENT) for member in self.members}

    def _check_positions(self, items: Items, positional: list[Member]) -> None:
        """Refuse a value that would be taken for a name, or a name for a value."""
        try:
            uses = self._matcher.match(items, is_spread=True)
        except Wrong:
            uses = []
        filled = [m for m, _, how in uses if m and m.is_positional and how is How.POSITION]
        if filled != positional:
            member = self.positional[min(len(filled), len(positional))]
            problem = "by position, this value would not read back as this field"
            raise Ambiguous(problem).inside(member.attribute.name)

    def is_left_out(self, member: Member, value: object) -> bool:
        """Whether silence gives `value`, and is how the dialect says it."""
        if value is not None:
            return value is _ABSENT and not member.is_required
        if member.attribute.default is None:
            return not self._says_none or not member.plan.holds(None) or loses_none(member.plan)
        return member.is_required and loses_none(member.plan)

    def _datum(self, member: Member, value: object) -> object:
        try:
            if value is _ABSENT and member.is_required:
                raise Unwritable("this field is missing")
            if value is _ABSENT:
                raise Ambiguous("it is left out, so by position the next would read back as it")
            return member.plan.write(value)
        except Unwritable as unwritable:
            unwritable.inside(member.attribute.name)
            raise

    def field(self, member: Member, value: object) -> Items:
        """The items that give `member` its `value` by name."""
        if self.is_left_out(member, value):
            return ()
        name, datum = self.names[member], self._datum(member, value)
        if self.style in ("keys", "map"):
            return name, datum
        if self.style == "pairs":
            return [_cons(name, datum)]
        try:
            headed = None if self._notation.is_ocaml else self._by_head(member, datum)
            return [[name, *member.plan.after_name(datum)]] if headed is None else headed
        except Unwritable as unwritable:
            unwritable.inside(member.attribute.name)
            raise

    def _by_head(self, member: Member, datum: object) -> Items | None:
        """The lists that the member would collect, if their heads can stand for its name."""
        lists = datum if member.many else [datum]
        if isinstance(lists, list) and self._are_collected(member, lists):
            return lists
        if any(self._matcher.collects(name, member) for name in member.names):
            raise member.plan.ambiguous(datum)
        return None

    def _are_collected(self, member: Member, lists: list[object]) -> bool:
        if not lists:
            default = member.attribute.default
            is_implied = default is NoDefault.REQUIRED and member.plan is member.many
            is_empty = default is NoDefault.EMPTY or default in ((), [], frozenset())
            collects = any(self._matcher.collects(head, member) for head in member.heads)
            return collects and (is_implied or is_empty)
        if not member.many and not member.plan.prefers_head:
            return False
        return all(
            isinstance(each, list) and each and self._matcher.collects(name_of(each[0]), member)
            for each in lists
        )


def _cons(first: object, rest: object) -> object:
    if isinstance(rest, DottedList):
        return DottedList([first, *rest.items], rest.tail)
    return [first, *rest] if isinstance(rest, list | tuple) else DottedList([first], rest)
