"""Decides which item of a list gives which field, as the arguments of a call are matched.

After the head come the items that fill fields in order, and then those that name their field.
Only one thing is open: an item such as `(a b)` or `:a` looks like a name, but may be a value. It
is a value if the next field is declared positional and it fits. Otherwise it is one only if no
field has that name, and it is exactly what the next field takes.
"""

import enum
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...core import Keyword, Symbol
from ..fields import Field, Shape, field_at, fields_in, is_key, name_of
from .atoms import Boolean
from .classes import Attribute, NoDefault
from .holders import Many
from .notation import Notation
from .plan import EXACT, LISTS, LOOSE, NAMED, NO, Anything, Items, Plan, Wrong


@dataclass(frozen=True, eq=False)
class Member:
    """A field of a class, in one dialect."""

    attribute: Attribute
    plan: Plan
    #: The name that is written, and all the folded names that are read.
    spelling: str
    names: frozenset[str]
    is_positional: bool
    #: The heads of the classes that it holds, and the collection of them, if it is one.
    heads: frozenset[str]
    many: Many | None

    @property
    def is_required(self) -> bool:
        """Whether the class has no default for it."""
        return self.attribute.default is NoDefault.REQUIRED


class How(enum.Enum):
    """The way in which an item gives its field."""

    POSITION = "value"
    KEY = ":name value"
    LIST = "(name value...)"
    FLAG = "name"
    HEAD = "(head ...)"


class Use(NamedTuple):
    """The item at `place` gives `member`, or has a name that no member has."""

    member: Member | None
    place: int
    how: How


class Matcher:
    """Matches items to the `members` of a class that has these folded `heads`.

    `head` is the one to write, and `is_given` says whether the user chose it.
    """

    def __init__(self, notation: Notation, heads: frozenset[str], head: object, is_given: bool):
        self._notation, self.heads, self.head, self.is_given = notation, heads, head, is_given
        self.members: Sequence[Member] = ()
        self.by_name: dict[str | None, Member] = {}
        #: A head that several members hold belongs to none.
        self.by_head: dict[str, Member | None] = {}
        self._by_list: dict[str, Member] = {}

    def set_members(self, members: Sequence[Member], names_come_first: bool) -> None:
        """They come later, since a class may hold itself.

        With `names_come_first`, `(pad ...)` gives all of a list that is called `pad`, not one item.
        """
        self.members = members
        for member in members:
            for name in member.names:
                if (other := self.by_name.setdefault(name, member)) is not member:
                    both = f"{other.attribute.name} and {member.attribute.name}"
                    raise TypeError(f"the fields {both} have the same name in data")
            for head in member.heads:
                self.by_head[head] = None if head in self.by_head else member
        for head, holder in self.by_head.items():
            if holder and head not in self.by_name:
                self._by_list[head] = holder
        for member in members:
            if not names_come_first and (member.many or len(member.plan.alternatives()) > 2):
                self._by_list |= dict.fromkeys(member.heads & member.names, member)

    def collects(self, head: str | None, member: Member) -> bool:
        """Whether a list with this `head` goes to `member`, as one of its class."""
        return self._by_list.get(head or "") is member

    def is_word(self, item: object) -> bool:
        """Whether `item` is a bare name, and no string."""
        if isinstance(item, Symbol | Keyword):
            return True
        return self._notation.is_all_text and isinstance(item, str | bytes)

    def has_head(self, items: Items) -> bool:
        """Whether `items` begin with the head. In `(:job 1)`, `:job` may be a field's name."""
        if not items or not self.is_word(first := items[0]):
            return False
        name = name_of(first)
        is_field = is_key(first) and name in self.by_name and not is_key(self.head)
        return name in self.heads and not is_field

    def fit(self, items: Items) -> int:
        """How well a list fits, by its first item."""
        if not items:
            return LOOSE
        if self.has_head(items):
            return EXACT if name_of(items[0]) in self.by_name else NAMED
        if field := field_at(items, 0):
            if field.name in self.by_name or field.name in self.by_head:
                return NAMED if field.shape is Shape.KEY else EXACT
            return LOOSE
        if self._flag(items[0]):
            return EXACT
        if not self.members:
            return NO
        first = self.members[0].plan
        is_list_for_list = first.spreads and isinstance(items[0], LISTS)
        return LOOSE if is_list_for_list or first.fit(items[0]) else NO

    def match_map(self, entries: Mapping[object, object]) -> tuple[Items, list[Use]]:
        """The keys and values of a map in turns, and their uses. `:type` gives the head."""
        items = list(itertools.chain.from_iterable(entries.items()))
        uses = []
        for place in range(0, len(items), 2):
            member = self.by_name.get(name := name_of(items[place]))
            if member is None and name == "type":
                if name_of(items[place + 1]) in self.heads:
                    continue
                if self.is_given:
                    raise self._other_head(items[place + 1], place + 1)
            uses.append(Use(member, place, How.KEY))
        return items, uses

    def match(self, items: Items, is_spread: bool = False) -> list[Use]:
        """The use of each item. Those that were `spread` after a name need no head."""
        start = place = int(self.has_head(items))
        uses: list[Use] = []
        waiting = list(reversed(self.members))
        while waiting and place < len(items):
            if self._is_value(waiting[-1], items, place, start):
                uses.append(Use(waiting.pop(), place, How.POSITION))
            elif not is_key(items[place]) and (flag := self._flag(items[place])) in waiting:
                waiting.remove(flag)
                uses.append(Use(flag, place, How.FLAG))
            else:
                break
            place += 1
        if not start and not is_spread and items:
            self._check_first(items, uses)
        return [*uses, *self._named(items, place)]

    def _check_first(self, items: Items, uses: list[Use]) -> None:
        """Refuse a list that begins with the head of some other class."""
        first = items[0]
        if not self.is_word(first) or self._flag(first):
            return
        if uses and self._are_all_values(items, uses):
            return
        if not is_key(first) or (is_key(self.head) and name_of(first) not in self.by_name):
            raise self._other_head(first, 0)

    def _are_all_values(self, items: Items, uses: list[Use]) -> bool:
        """A word that fits the first field is its value, unless that leaves an item over."""
        filled = [use.member for use in uses if use.member and use.how is How.POSITION]
        if not filled or not filled[0].plan.fit(items[0]):
            return False
        after = len(uses)
        if after < len(items) and not field_at(items, after) and not self._flag(items[after]):
            return False
        return not any(self._is_named_later(member, items, after - 1) for member in filled)

    def _other_head(self, found: object, place: int) -> Wrong:
        if not self.heads:
            return Wrong(f"expected a field, found {self._notation.describe(found)}", place)
        wanted, shown = map(self._notation.describe, (self.head, found))
        return Wrong(f"expected {wanted}, found {shown}", place)

    def _flag(self, item: object) -> Member | None:
        member = self.by_name.get(name_of(item)) if self.is_word(item) else None
        return member if member and takes_flag(member.plan) else None

    def _target(self, field: Field) -> Member | None:
        by_head = self._by_list.get(field.name) if field.shape is Shape.LIST else None
        return by_head or self.by_name.get(field.name)

    def _is_named_later(self, member: Member, items: Items, place: int) -> bool:
        return any(self._target(field) is member for field in fields_in(items, place + 1))

    def _is_value(self, member: Member, items: Items, place: int, start: int) -> bool:
        """Whether `items[place]` fills `member`, which is the next field."""
        item = items[place]
        if field := field_at(items, place):
            if (target := self._target(field)) and field.shape is not Shape.KEY:
                return self._is_value_with_known_name(member, target, items, place, start)
            is_value = target is None and self._needs(member, item, field)
            return is_value and not self._is_named_later(member, items, place)
        if not self.is_word(item):
            return True
        is_needed = member.is_required or member.is_positional
        if is_key(item) or self._flag(item):
            return is_needed and self._flag(item) is not member and member.plan.fit(item) > NO
        return not self._is_named_later(member, items, place)

    def _is_value_with_known_name(
        self, member: Member, target: Member, items: Items, place: int, start: int
    ) -> bool:
        item = items[place]
        if target is member and not member.many and name_of(_first(item)) in member.heads:
            return name_of(_first(item)) not in member.names or member.is_positional
        if not member.is_positional or not member.plan.fit(item):
            return False
        # With no value before it and nothing but names after it, the list is all named.
        return place > start or any(not field_at(items, at) for at in range(place, len(items)))

    def _needs(self, member: Member, item: object, field: Field) -> bool:
        """Whether `member` takes an item that looks like a field, with a name that none has."""
        if field.shape is Shape.KEY:
            is_sure = member.is_required and not isinstance(member.plan, Anything)
            return (member.is_positional or is_sure) and member.plan.fit(item) >= EXACT
        if member.is_positional:
            return member.plan.fit(item) > NO
        is_likely = member.is_required or self._notation.style == "keys"
        is_its_class = field.name in member.heads and not member.many
        return is_its_class or (is_likely and member.plan.fit(item) >= EXACT)

    def _named(self, items: Items, place: int) -> Iterator[Use]:
        while place < len(items):
            item, field = items[place], field_at(items, place)
            if field is None:
                yield self._bare(item, place)
            elif field.shape is not Shape.KEY:
                yield self._listed(field, item)
            elif (flag := self._flag(item)) and self._is_next_key(items, place + 1, flag):
                yield Use(flag, place, How.FLAG)
            else:
                yield Use(self.by_name.get(field.name), place, How.KEY)
                place += 1
            place += 1

    def _is_next_key(self, items: Items, place: int, flag: Member) -> bool:
        """Whether the item after a flag's key begins the next field. `:on :maybe` is not true."""
        if not is_key(item := items[place]) or flag.plan.fit(item):
            return False
        has_value = place + 1 < len(items) and not is_key(items[place + 1])
        return has_value or name_of(item) in self.by_name

    def _listed(self, field: Field, item: object) -> Use:
        member = self._target(field)
        if member is None and field.name in self.by_head:
            found = self._notation.describe(item)
            raise Wrong(f"several fields could take {found}; give it a field's name", field.place)
        is_headed = member and field.shape is Shape.LIST and self.collects(field.name, member)
        return Use(member, field.place, How.HEAD if is_headed else How.LIST)

    def _bare(self, item: object, place: int) -> Use:
        """A word after the fields is a flag. Any other item there would be lost."""
        if flag := self._flag(item):
            return Use(flag, place, How.FLAG)
        if not isinstance(item, Symbol | Keyword):
            raise Wrong(f"no field is left for {self._notation.describe(item)}", place)
        if member := self.by_name.get(name_of(item)):
            problem = f"expected {member.plan.wanted}, found no value"
            raise Wrong(problem, place).inside(member.attribute.name)
        return Use(None, place, How.FLAG)


def _first(item: object) -> object:
    return item[0] if isinstance(item, list | tuple) else None


def takes_flag(plan: Plan) -> bool:
    """Whether a bare name can give `plan` its value."""
    return any(isinstance(each, Boolean) for each in plan.alternatives())
