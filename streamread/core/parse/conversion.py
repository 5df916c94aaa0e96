"""Turns each datum into what the caller asked for, or into an error at its wrong item.

The scanner's quick calls convert by themselves, and stop with `REFUSED` if that fails. Nothing is
kept in case it does: the datum's text is still in the buffer, and is then read again as `Syntax`.
"""

import functools
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..errors import OverLimit, ValidationError
from ..interrupts import raise_any_interrupt
from ..items import item_nodes
from ..mismatch import Mismatch, node_at
from ..positions import Syntax
from .input import Input

Convert = Callable[[Any], object]


class Refusal(NamedTuple):
    """Stands for a datum that could not be converted."""

    error: BaseException


class Conversion:
    """Converts the datum of `source` that has just been read. `reread` gives a text's `Syntax`."""

    def __init__(
        self, source: Input, convert: Convert, reread: Callable[[Input, bytearray], Syntax | None]
    ) -> None:
        self._input, self._convert, self._reread = source, convert, reread
        source.scanner.convert_with(convert)

    def of_datum(self, datum: object) -> object:
        """`datum` converted, or a `Refusal`."""
        return self._converted(datum, self._syntax)

    def of_items(self, items: Iterable[object]) -> deque[object]:
        """The same for each of the datum's `items`, while their text is at hand."""
        nodes = functools.cache(lambda: item_nodes(whole) if (whole := self._syntax()) else [])

        def node_of(index: int) -> Syntax | None:
            return nodes()[index] if index < len(nodes()) else None

        return deque(
            self._converted(item, functools.partial(node_of, index))
            for index, item in enumerate(items)
        )

    def refusal(self, failure: BaseException) -> Refusal:
        """The `Refusal` for what a quick call's conversion raised."""
        return Refusal(self._error(failure, self._syntax))

    def _converted(self, value: object, syntax: Callable[[], Syntax | None]) -> object:
        try:
            return self._convert(value)
        except BaseException as failure:
            raise_any_interrupt(failure)
            return Refusal(self._error(failure, syntax))

    def _syntax(self) -> Syntax | None:
        source = self._input
        return self._reread(source, source.buffer.between(source.scanner.start, source.scanner.pos))

    def _error(self, failure: BaseException, syntax: Callable[[], Syntax | None]) -> BaseException:
        faults, mark = self._input.faults, self._input.scanner.start
        if not isinstance(failure, ValueError):
            return failure
        if isinstance(failure, OverLimit):
            return faults.from_failure(failure, mark, mark)
        mismatch = failure if isinstance(failure, Mismatch) else Mismatch(str(failure))
        if node := syntax():
            mark += node_at(node, mismatch.route).span.start.offset
        error = faults.make(ValidationError, str(mismatch), mark, advice=mismatch.advice)
        error.path = mismatch.path
        error.__cause__ = failure.__cause__ if failure is mismatch else failure
        return error
