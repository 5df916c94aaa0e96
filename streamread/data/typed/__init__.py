"""Typed records: data as instances of the program's own classes, and those as data.

`planner` turns a type, once for each dialect, into a tree of *plans*, which `plan` explains.
`matching` has the rules by which a list is read like a call, and `composing` those for writing one.
"""

import datetime
import enum
import functools
import math
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, NoReturn
from uuid import UUID

from ...core import DottedList, OverLimit, ReadTable, Vector
from ...core.table.read_table import derived
from ...core.write.stand_ins import Adapter
from ...core.write.writer import writes
from ..declaring import declaration_of
from .classes import describer_of, is_named_tuple
from .holders import Entries, Many
from .notation import Notation
from .plan import Plan, Wrong, too_deep
from .planner import Planner
from .quick_composing import quick_adapter
from .records import Record

#: These are written as text or as a name wherever they stand. A `Decimal` is not, outside a
#: record, because a peer would take its text for a string where a number was meant.
_SPELLED_ANYWHERE = (datetime.date, datetime.time, datetime.timedelta, PurePath, UUID, enum.Enum)
#: Labels may make a datum stand for this many more items than it has.
_MOST_REPEATED = 1_000_000
_LABELLED = (list, Vector, DottedList)


def reader_for(hint: object, table: ReadTable) -> Callable[[Any], Any]:
    """The function that makes an instance of the type `hint` from a datum that `table` read.

    It refuses one with a `Mismatch` or an `OverLimit`. A type that cannot be read is a `TypeError`.
    """
    if isinstance(hint, type):
        return _known_reader(hint, table, "")
    try:
        hash(hint)
    except TypeError:  # `Annotated` may hold anything
        return _new_reader(hint, table)
    return _known_reader(hint, table, repr(hint))


@functools.lru_cache(maxsize=256)
def _known_reader(hint: object, table: ReadTable, spelling: str) -> Callable[[Any], Any]:
    """The `spelling` tells apart unions that are equal, but in another order."""
    return _new_reader(hint, table)


def _new_reader(hint: object, table: ReadTable) -> Callable[[Any], Any]:
    plan = Planner(derived(table, Notation), for_writing=False).plan(hint)
    nesting = _nesting(plan, {})
    may_explode = table.labels and nesting > 1
    if nesting < math.inf and not may_explode:
        return plan.read

    def read(datum: object) -> object:
        if may_explode and _repeated_items(datum) > _MOST_REPEATED:
            raise OverLimit("this datum's labels repeat too much of it for it to be read as a type")
        try:
            return plan.read(datum)
        except RecursionError:
            raise too_deep() from None

    return read


def _nesting(plan: Plan, known: dict[Plan, float]) -> float:
    """How many collections deep the type is; without end, if it holds itself."""
    if plan not in known:
        known[plan] = math.inf
        deepest = max((_nesting(inner, known) for inner in plan.inner()), default=0)
        known[plan] = deepest + isinstance(plan, Many | Entries)
    return known[plan]


def _repeated_items(datum: object) -> int:
    """How many more items `datum` would have if each shared part were written out."""
    sizes: dict[int, int] = {}
    total = repeated = 0
    # A holder is on the stack twice: to be entered, and to be left, with the total before it.
    stack: list[tuple[Any, int | None]] = [(datum, None)]
    while stack and repeated <= _MOST_REPEATED:
        holder, before = stack.pop()
        if before is not None:
            sizes[id(holder)] = total - before
        elif id(holder) in sizes:
            total, repeated = total + sizes[id(holder)], repeated + sizes[id(holder)]
        elif isinstance(holder, _LABELLED):
            items = [*holder.items, holder.tail] if isinstance(holder, DottedList) else holder
            sizes[id(holder)] = 0
            stack.append((holder, total))
            stack += [(item, None) for item in items if isinstance(item, _LABELLED)]
            total += len(items)
    return repeated


def adapter_for(kind: type, table: ReadTable) -> Adapter | None:
    """What gives the datum for an instance of `kind`, unless `table` has its own way."""
    is_record = describer_of(kind) is not None
    if writes(table, kind) and not (is_record and declaration_of(kind)):
        is_own_tuple = is_named_tuple(kind) and tuple in kind.__bases__
        return _tuple_adapter(kind, table) if is_own_tuple else None
    is_ours = kind.__module__.startswith("streamread.core.")
    if is_ours or not (is_record or issubclass(kind, _SPELLED_ANYWHERE)):
        return None
    plan = _plan_to_write(kind, table)

    def refuse(error: BaseException) -> NoReturn:
        why = "it nests too deeply, or holds itself" if isinstance(error, RecursionError) else error
        raise ValueError(f"{table.name} cannot write this {kind.__name__}: {why}") from None

    def adapt(value: object) -> object:
        try:
            return plan.write(value)
        except (Wrong, RecursionError) as error:
            refuse(error)

    if isinstance(plan, Record) and plan.composer.is_simple:
        return quick_adapter(plan.composer, refuse)
    return adapt


def _plan_to_write(kind: type, table: ReadTable) -> Plan:
    planner = Planner(derived(table, Notation), for_writing=True)
    if issubclass(kind, enum.Enum) or describer_of(kind):
        return planner.plan(kind)
    return next(filter(None, map(planner.atom_for, kind.__mro__)))


def _tuple_adapter(kind: type, table: ReadTable) -> Adapter | None:
    """A `NamedTuple` is a plain list. Its hints serve only for the items that the table refuses."""
    plans, notation = _plan_to_write(kind, table).inner(), derived(table, Notation)
    lacking = {each for each in (None, True, False) if not notation.can_write(each)}
    refused = () if notation.can_write(0) else (int, float)

    def item(plan: Plan, value: object) -> object:
        is_constant = value is None or type(value) is bool
        is_written = writes(table, type(value)) and not isinstance(value, refused)
        if value not in lacking if is_constant else is_written:
            return value
        try:
            return plan.write(value)
        except (Wrong, RecursionError):
            return value

    return lambda row: tuple(map(item, plans, row))
