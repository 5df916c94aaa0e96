"""Builds functions from source, for the records that come again and again.

The source is made of fixed text and counters alone. A name, from the input or from a class,
reaches a function only as the value of a variable, or as an entry in its finished table of names.
It asks for `x.__class__`, which is faster than `type(x)`.
"""

import contextlib
import copy
import itertools
import types
from collections.abc import Callable, Iterator
from typing import Any

from .holders import Many
from .plan import Plan, Wrong


class Code:
    """The body of a function of `datum`, and the values that it refers to."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._indent = " "
        self._values: dict[str, object] = {}
        self._attributes: dict[str, str] = {}
        self._counter = itertools.count()

    def copy(self) -> "Code":
        """The same lines, to be added to. The two share their variables."""
        other = copy.copy(self)
        other._lines = self._lines.copy()
        return other

    def name(self, value: object) -> str:
        """A variable that holds `value`."""
        self._values[name := f"c{next(self._counter)}"] = value
        return name

    def attribute(self, name: str) -> str:
        """What to write after a dot, to get the attribute `name`."""
        self._attributes[stand_in := f"a{next(self._counter)}"] = name
        return stand_in

    def add(self, *lines: str) -> None:
        """Add statements to the block that is open."""
        self._lines += [self._indent + line for line in lines]

    @contextlib.contextmanager
    def block(self, opening: str) -> Iterator[None]:
        """Open a block, such as that of an `if`."""
        self.add(opening)
        self._indent += " "
        yield
        self._indent = self._indent[:-1]

    def convert(
        self, variable: str, plan: Plan, step: Callable[[Any], object], *inside: object
    ) -> None:
        """Pass `variable` through `step`, unless it is plain. An error is `inside` that place."""
        call = (
            f"try: {variable} = {self.name(step)}({variable})",
            f"except {self.name(Wrong)} as wrong: wrong.inside(*{self.name(inside)}); raise",
        )
        if isinstance(plan, Many) and plan.is_plain_list:
            is_odd = f"each.__class__ is not {self.name(plan.item.plain)}"
            items = f"{variable} if {variable}.__class__ is list else [None]"
            with self.block(f"for each in {items}:"), self.block(f"if {is_odd}:"):
                self.add(*call, "break")
            if plan.notation.table.labels:  # which would tie two fields to the one list
                self.add("else:", f" {variable} = [*{variable}]")
        elif plan.plain:
            with self.block(f"if {variable}.__class__ is not {self.name(plan.plain)}:"):
                self.add(*call)
        else:
            self.add(*call)

    def function(self, last_line: str) -> types.FunctionType:
        """The function whose body is the lines so far, and then `last_line`."""
        source = "\n".join(["def function(datum):", *self._lines, " " + last_line])
        made: dict[str, types.FunctionType] = {}
        exec(compile(source, "<typed record>", "exec"), self._values, made)
        code = made["function"].__code__
        names = tuple(self._attributes.get(name, name) for name in code.co_names)
        return types.FunctionType(code.replace(co_names=names), self._values)
