"""What typed records need to know about a dialect."""

from collections.abc import Mapping, Set

from ...core import DottedList, Keyword, ReadTable, Symbol, Tagged, Vector, excerpt
from ...core.interrupts import raise_any_interrupt
from ...core.write.writer import write
from ..fields import spelling_of

_HOLDERS = {Vector: "a vector", Mapping: "a map", Set: "a set", DottedList: "a dotted list"}


class Notation:
    """A table's habit, and the atoms that it reads.

    What is to be written is first made into the very datum that reading its text would give, such
    as `"17"` in sexplib. So the writer can ask the reader's own rules whether it would read back.
    """

    def __init__(self, table: ReadTable) -> None:
        habit = table.habit
        self.table, self.style = table, habit.style
        #: Whether names, numbers and strings are all read as one kind of atom.
        self.is_all_text = table.symbols is not Symbol
        self.has_numbers = table.numbers is not None
        self.numbers_as_text = habit.numbers_as_text
        #: OCaml gives a record no head, and a list or an option brackets of its own.
        self.is_ocaml = self.is_all_text and habit.none == ()
        #: Whether `(name)` is the same as `(name . nil)`, and so cannot be a flag.
        self.nil_is_empty = any(value == [] for value in table.constants.values())
        self.has_keywords = self.can_write(Keyword("k"))
        self.true, self.false, self.none = map(self._as_read, (habit.true, habit.false, habit.none))

    def _as_read(self, constant: object) -> object:
        if self.is_all_text and isinstance(constant, bool | Symbol):
            return self.symbol(write(constant, self.table))
        return constant

    def can_write(self, value: object) -> bool:
        """Whether the table has a syntax for `value`."""
        try:
            write(value, self.table)
        except ValueError as error:
            raise_any_interrupt(error)
            return False
        return True

    def symbol(self, text: str) -> object:
        """The bare atom `text`."""
        return self.table.symbols(text)

    def string(self, text: str) -> object:
        """The string `text`."""
        return self.symbol(text) if self.is_all_text else text

    def key(self, text: str) -> object:
        """`:text`, or as near as the dialect comes to it."""
        if self.has_keywords:
            return Keyword(text)
        return self.symbol(text if self.is_all_text else ":" + text)

    def cased(self, name: str) -> str:
        """`name` in the case that the dialect reads names in."""
        case = self.table.case
        return name.upper() if case == "upper" else name.lower() if case == "lower" else name

    def spell(self, python_name: str) -> str:
        """A Python name as the dialect's users would write it."""
        return self.cased(python_name.replace("_", self.table.habit.joiner))

    def describe(self, datum: object) -> str:
        """`datum`, briefly, for a message."""
        if isinstance(datum, list | tuple):
            if not datum:
                return "`nil`" if self.nil_is_empty else "an empty list"
            begins = spelling_of(datum[0]) is not None
            return f"a list that begins with {self.describe(datum[0])}" if begins else "a list"
        if isinstance(datum, Tagged):
            return f"a value tagged {excerpt(datum.tag)}"
        for holder, words in _HOLDERS.items():
            if isinstance(datum, holder):
                return words
        try:
            return excerpt(write(datum, self.table))
        except (ValueError, TypeError):
            return excerpt(repr(datum))
