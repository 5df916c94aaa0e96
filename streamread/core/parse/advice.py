"""Makes sure that an error advises only the dialects that can read the damaged datum.

A dialect that meets foreign syntax ends its message with `; try dialect="a" or "b"`. It has
seen only a few characters, so each dialect that it names is given a *trial*: a parser of its own,
which is fed the datum's text from the start. Those that fail are struck from the message. The error
waits for as much text as the trials need, so it is the same however the input was split.
"""

import re
from collections.abc import Callable, Generator
from typing import Any

from ..errors import LimitError, ReadError
from ..signals import EOF, NEED_DATA, PAUSE, Goal, Signal, Stop
from ..table.read_table import ReadTable, derived
from .input import Input
from .machine import ERROR, Machine

#: Gives the table of a dialect by its name, or `None` for a name that it does not know.
FindTable = Callable[[str], ReadTable | None]

_ADVICE = re.compile(r'; try dialect=("[\w-]+"(?: or "[\w-]+")*)\Z')
_PIECE = 4096
# A trial may read far beyond the datum. To keep the work linear, all trials together may read
# `_ALLOWANCE` bytes, and `_SHARE` more for each byte that the source's own parser has read.
_ALLOWANCE, _SHARE = 256 * 1024, 16


def _refusing_loose_brackets(table: ReadTable) -> ReadTable:
    """A dialect that takes `{:a 1}` for the names `{:a` and `1}` has not really read it."""

    def symbols(name: str) -> Any:
        if name.count("{") != name.count("}") or name.count("[") != name.count("]"):
            raise ValueError("a bracket was taken for part of a name")
        return table.symbols(name)

    return table.replace(symbols=symbols)


class Adviser:
    """Checks the advice in the errors of one `Input`."""

    def __init__(self, source: Input, find_table: FindTable) -> None:
        self._input = source
        self._find_table = find_table
        self._bytes_tried = 0
        self._error: ReadError | None = None
        self._review: Generator[Signal | Stop, None, None] | None = None

    def review(self, error: ReadError) -> Signal | Stop | None:
        """Work on the error just found: `None` once it is ready, else `NEED_DATA` or `PAUSE`."""
        if self._review is None or error is not self._error:
            self._error, self._review = error, self._narrowed(error)
        wait = next(self._review, None)
        if wait is None:
            self._error = self._review = None
        return wait

    def _narrowed(self, error: ReadError) -> Generator[Signal | Stop, None, None]:
        if (advice := _ADVICE.search(error.message)) is None:
            return
        scanner = self._input.scanner
        start, fault = scanner.start, scanner.pos
        affordable = self._bytes_tried <= _ALLOWANCE + _SHARE * fault
        kept = []
        for quoted in advice[1].split(" or "):
            table = self._find_table(quoted.strip('"'))
            if table is None or (affordable and (yield from self._trial(table, start, fault))):
                kept.append(quoted)
        error.message = error.message[: advice.start(1) if kept else advice.start()]
        error.message += " or ".join(kept)
        error.args = (error.message,)

    def _trial(
        self, table: ReadTable, start: int, fault: int
    ) -> Generator[Signal | Stop, None, bool]:
        """Whether `table` reads one datum from mark `start` to mark `fault` or beyond."""
        source, scanner = self._input, self._input.scanner
        trial = Input(derived(table, _refusing_loose_brackets), "", "utf-8", source.limits)
        machine, fed = Machine(trial), start
        while scanner.pos == fault and source.buffer.base <= fed:  # else the caller has moved on
            answer = machine.run(Goal.DATUM)
            if answer is ERROR:
                failure = machine.damage.take_error()
                too_long = isinstance(failure, LimitError) and failure.limit == "max_datum_bytes"
                self._bytes_tried += source.limits.max_datum_bytes * too_long or trial.scanner.pos
                return False
            if answer is PAUSE:
                if trial.scanner.pos >= _PIECE:
                    yield PAUSE
            elif answer is not NEED_DATA:
                self._bytes_tried += trial.scanner.pos
                return answer is EOF or start + trial.scanner.pos >= fault
            elif fed < scanner.end:
                piece = source.buffer.between(fed, min(fed + _PIECE, scanner.end))
                trial.feed(piece)
                fed += len(piece)
            elif scanner.final or (source.ended and not source.inbox and fed == source.buffer.end):
                trial.feed_eof()
            elif not source.widen(start, inside_datum=True):
                yield NEED_DATA
        return False
