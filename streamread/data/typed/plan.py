"""A *plan* reads and writes one type in one dialect. This is what all plans share.

Text leaves things open: whether `(tags (a))` holds one list or the items of one, or which member
of a union a datum is. No plan settles that by trying one way and then another, since that would
run validators twice and take exponential time. It asks how well the datum *fits* each way, which
builds nothing and never looks inside a record's values, and then reads it once. Writing asks the
same questions of what it has made, and refuses what would come back as something else.
"""

# ruff: noqa: D102 (`Plan` describes these methods)

import abc
import difflib
from collections.abc import Iterable, Sequence
from typing import Any, Self

from ...core import DottedList, Keyword, OverLimit, Symbol, Vector, excerpt
from ...core.mismatch import Mismatch
from ...core.write.stand_ins import adapter_for
from ...core.write.writer import writes
from ..fields import fold
from .notation import Notation

#: How well a datum fits: not at all; once converted; as it is; or it names the class.
NO, LOOSE, EXACT, NAMED = range(4)
LISTS = (list, tuple, Vector)
#: The atoms that may be names. Unlike any datum, they are sure to have a hash.
WORDS = frozenset({Symbol, Keyword, str, bytes})
Items = Sequence[Any]


class Wrong(Mismatch):
    """An item that is not of its type. Each holder on the way out adds its step to the path."""

    def __init__(self, problem: str, *route: int) -> None:
        super().__init__(problem, route=route)
        self._problem = problem

    def inside(self, step: str, *route: int) -> Self:
        """Note that the item is in the field or at the `[index]` called `step`, along `route`."""
        joint = "." if step and self.path and not self.path.startswith("[") else ""
        self.path, self.route = step + joint + self.path, (*route, *self.route)
        self.message = f"{self.path}: {self._problem}" if self.path else self._problem
        return self

    def after_name(self) -> Self:
        """Note that the list in which the item was counted lacked its first item."""
        if self.route:
            self.route = (self.route[0] + 1, *self.route[1:])
        return self


class Unwritable(Wrong):
    """A value that is not of its declared type."""


class Ambiguous(Unwritable):
    """A value that is of its type, but would not read back equal."""


def too_deep() -> OverLimit:
    """The error to raise in place of a `RecursionError`."""
    return OverLimit("this datum nests too deeply to be read as a type")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about `name`, if it is nearly one of the `known` names."""
    by_fold = {fold(each): each for each in known}
    name = fold(name[:100])
    # Two letters swapped are too much of a short name for `difflib`.
    swapped = (name[:at] + name[at : at + 2][::-1] + name[at + 2 :] for at in range(len(name)))
    near = [each for each in swapped if each in by_fold]
    near = near or difflib.get_close_matches(name, by_fold, n=1, cutoff=0.7)
    return f"; did you mean {excerpt(by_fold[near[0]])}?" if near else ""


def one_of(choices: Iterable[str]) -> str:
    """`a, b or c`."""
    *others, last = dict.fromkeys(choices)
    return f"{', '.join(others)} or {last}" if others else last


class Plan(abc.ABC):
    """How one type is read and written."""

    #: The type in words, to follow "expected".
    wanted: str
    #: A class whose instances are read and written just as they are, if there is one.
    plain: type | None = None
    #: Whether its values may follow a name with no brackets of their own.
    spreads = False
    #: Whether a name with no value means `True`.
    is_flag = False
    #: Whether a list's own head is written in place of the name of the field that holds it.
    prefers_head = False

    def __init__(self, notation: Notation) -> None:
        self.notation = notation

    @abc.abstractmethod
    def fit(self, datum: object) -> int:
        """How well `datum` fits."""

    @abc.abstractmethod
    def read(self, datum: Any) -> Any:
        """The value that `datum` stands for, or else `Wrong` is raised."""

    @abc.abstractmethod
    def holds(self, value: object) -> bool:
        """Whether `value` is of this type, as far as its class tells."""

    @abc.abstractmethod
    def write(self, value: Any) -> object:
        """The datum for `value`, or else `Unwritable` is raised."""

    def inner(self) -> Sequence["Plan"]:
        """The plans that this one is made of."""
        return ()

    def alternatives(self) -> Sequence["Plan"]:
        """The members of a union, or else this plan alone."""
        return (self,)

    def wrong(self, datum: object, advice: str = "") -> Wrong:
        """The error for a `datum` that does not fit."""
        return Wrong(f"expected {self.wanted}, found {self.notation.describe(datum)}{advice}")

    def write_other(self, value: object) -> object:
        """Refuse a value of the wrong type, unless its class is one to leave to `default=`."""
        kind, table = type(value), self.notation.table
        if value is None or writes(table, kind) or adapter_for(kind, table):
            found = "None" if value is None else f"a value of type {kind.__name__}"
            raise Unwritable(f"expected {self.wanted}, found {found}")
        return value

    def ambiguous(self, value: object) -> Ambiguous:
        """The error for a value whose text would mean something else."""
        found = "None" if value is None else f"this {type(value).__name__}"
        return Ambiguous(f"{found} would read back as another value")

    # What follows the name in `(name value...)` is one *whole* value, or a list's items, *spread*.

    def is_whole(self, values: Items) -> bool:
        """Whether `values` are one whole value. The better fit wins, and then the habit."""
        if len(values) != 1 or not self.spreads:
            return len(values) == 1
        whole, spread = self.fit(values[0]), self.fit(values)
        if not isinstance(values[0], LISTS):
            return whole > NO and whole >= spread
        return whole > NO or spread == NO if self.notation.is_ocaml else whole > spread

    def read_named(self, named: Items | DottedList) -> Any:
        """The value in `(name value...)` or `(name . value)`."""
        if isinstance(named, DottedList):
            is_whole, last = len(named.items) == 1, named.tail
            values: Any = DottedList(named.items[1:], last)
        else:
            values, last = named[1:], named[-1]
            is_whole = self.is_whole(values)
        try:
            return self.read(last) if is_whole else self.read_spread(values)
        except Wrong as wrong:
            wrong.inside("", 1) if is_whole else wrong.after_name()
            raise

    def read_spread(self, values: Items | DottedList) -> Any:
        """The value whose items are `values`."""
        if self.is_flag and not values:
            return True
        if self.spreads or isinstance(values, DottedList) or self.fit(values):
            return self.read(values)
        if not values:
            raise Wrong(f"expected {self.wanted}, found no value")
        raise Wrong(f"expected {self.wanted}, found {len(values)} values", 1)

    def spread(self, datum: object) -> Items | None:
        """The items that may stand after a name for `datum`, which `write` has made."""
        return datum if self.spreads and isinstance(datum, list) else None

    def after_name(self, datum: object) -> Items:
        """What to write after the name in `(name value...)`, for a datum that `write` has made."""
        values = None if self.notation.is_ocaml else self.spread(datum)
        if values is not None and not self.is_whole(values) and (values or not self.is_flag):
            return values
        if self.fit(datum) and not self.is_whole([datum]):
            raise self.ambiguous(datum)
        return [datum]


class Anything(Plan):
    """`Any`: the datum as it was read."""

    wanted = "anything"

    def fit(self, datum: object) -> int:
        return EXACT

    def read(self, datum: object) -> object:
        return datum

    def holds(self, value: object) -> bool:
        return True

    def write(self, value: object) -> object:
        return value
