"""Runs the parts of a parser, and keeps it from being left, or entered, half way through a step.

Each change that takes several steps runs inside `_work`, with the scanner held. `Driver` builds
all its calls on that.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import LimitError, ReadError
from ..interrupts import interrupt_in
from ..signals import EOF, NEED_DATA, PAUSE, Goal, Signal, Stop
from .input import Input
from .machine import ERROR, VALUE
from .strand import Strand

if TYPE_CHECKING:
    from .sorter import Sorter

T = TypeVar("T")
#: An answer, and the error that must be handled first, if there is one.
Outcome = tuple[Any, BaseException | None]

_ITEM = Goal.ITEM
_REENTERED = "a macro or builder cannot call the parser that is running it"
_SPOILED = "this parser was interrupted in the middle of its work, and cannot read on"


class Engine:
    """Is fed through the input `fed`, and reads by `strand`, or by whichever `sorter` chooses."""

    def __init__(self, fed: Input, strand: Strand, sorter: Sorter | None) -> None:
        self._fed, self._sorter = fed, sorter
        self._use(strand)
        # Why no work may begin now: some is under way, or some was left half done.
        self._refusal = ""
        # A chunk that `feed_from` has read, and not yet fed.
        self._arrived: list[Any] = []
        # An error that was due when a raw call moved on, perhaps to another frame.
        self._left_behind: BaseException | None = None

    def _use(self, strand: Strand) -> None:
        self._strand, self._input, self._scanner = strand, strand.input, strand.input.scanner
        self._machine = strand.machine

    def feed(self, data: bytes | bytearray | memoryview | str) -> None:
        """Add to the input. Nothing is parsed until it is asked for."""
        try:
            self._fed.feed(data)
        except BaseException as error:
            self.note_interrupt(error)
            raise

    def feed_eof(self) -> None:
        """Say that the input has ended."""
        self._fed.feed_eof()

    def feed_from(self, read: Callable[[int], Any], size: int) -> None:
        """Feed what `read(size)` gives, or the end for nothing. An interrupt loses no chunk."""
        if not self._arrived:
            # No Python runs between the call and the keeping of its result, and so no handler.
            self._arrived.extend(map(read, (size,)))
        if not self._arrived:
            raise RuntimeError("the source's read raised StopIteration")
        if self._arrived[0] is None:
            self._arrived.clear()
            raise BlockingIOError("the file is non-blocking and has no data; feed a Parser instead")
        self._work(self._feed_arrived)

    def _feed_arrived(self) -> None:
        if chunk := self._arrived.pop():
            self._fed.feed(chunk)
        else:
            self._fed.feed_eof()

    def note_interrupt(self, error: BaseException) -> None:
        """Refuse to read on, if `error` came from a signal while a chunk was on its way here."""
        if interrupt_in(error):
            self._scanner.hold()
            self._refusal = _SPOILED

    def _check_unspoiled(self) -> None:
        if self._refusal is _SPOILED:
            raise RuntimeError(_SPOILED)

    def _run(self, goal: Goal) -> Outcome:
        machine = self._machine
        self._strand.pushback.settle()
        answer = machine.run(goal)
        if answer is VALUE:
            return machine.take_value(), None
        if answer is ERROR and self._add_frame(machine.damage.error):
            return PAUSE, machine.damage.take_error()
        if answer is ERROR:
            answer = NEED_DATA
        if self._sorter and (answer is NEED_DATA or (answer is EOF and goal is not _ITEM)):
            turn = self._turn(self._sorter, may_change=goal is not _ITEM)
            return (PAUSE, turn) if isinstance(turn, ReadError) else (turn, None)
        return answer, None

    def _run_next(self, goal: Goal) -> Outcome:
        """A short way for `_run`, where the machine would only find that it has no text."""
        assert self._sorter
        if isinstance(turn := self._turn(self._sorter, may_change=True), ReadError):
            return PAUSE, turn
        return self._run(goal) if turn is PAUSE and self._input.inbox else (turn, None)

    def _turn(self, sorter: Sorter, may_change: bool) -> ReadError | Signal | Stop:
        """The strand that is left stays held, so that its quick calls lead here."""
        answer = sorter.turn(may_change)
        if sorter.strand is not self._strand:
            self._use(sorter.strand)
            self._scanner.hold()
        return answer

    def _add_frame(self, error: BaseException | None) -> bool:
        """Give `error` its frame, if it has one. The answer is false until that has arrived."""
        if not isinstance(error, ReadError) or is_too_long(error) or error is self._left_behind:
            return True
        if isinstance(frame := self._input.frame(), bytes):
            error.frame = frame
        return frame is not NEED_DATA

    def _work(self, action: Callable[..., T], *arguments: Any) -> T:
        """Do `action`, which changes the parser in several steps, or else spoil the parser.

        Only a `ReadError` comes at a moment that the parser has chosen. Any other exception
        may have come between two steps, and reading on could then give wrong data.
        """
        if self._refusal or self._scanner.busy:
            raise RuntimeError(self._refusal or _REENTERED)
        self._scanner.hold()
        try:
            self._refusal = _REENTERED
            try:
                result = action(*arguments)
            except ReadError:
                self._rest()
                raise
            self._rest()
        except BaseException as error:
            if self._refusal or not isinstance(error, ReadError):
                self._scanner.hold()
                self._refusal = _SPOILED
                self._machine.stack.close_unstarted()
            if isinstance(error, StopIteration | StopAsyncIteration):
                raise RuntimeError(f"a user's function raised {type(error).__name__}") from error
            raise
        return result

    def _rest(self) -> None:
        if not self._strand.pushback.pushed and self._machine.damage.found_at < 0:
            self._machine.release_scanner()
        self._refusal = ""

    def _raw(self, operation: Callable[..., T], *arguments: Any) -> T:
        """Do an `operation` on the text itself. A datum that is half read becomes unread."""
        return self._work(lambda: self._operate(operation, arguments))

    def _operate(self, operation: Callable[..., T], arguments: tuple[object, ...]) -> T:
        while True:
            machine = self._machine
            machine.rewind()
            self._left_behind = machine.damage.error
            try:
                answer: T = operation(self._strand.pushback, *arguments)
            except LimitError:  # which gives up the frame, and so any list that `items` is in
                machine.stack.abandon(streamed_too=True)
                raise
            turn = None
            if self._sorter and _has_run_out(answer):
                turn = self._turn(self._sorter, may_change=machine.stack.streamed is None)
            if isinstance(turn, ReadError):
                raise turn
            if turn is not PAUSE:
                return answer


def _has_run_out(answer: object) -> bool:
    return answer is NEED_DATA or answer is EOF or (isinstance(answer, str) and not answer)


def is_too_long(error: ReadError) -> bool:
    """Whether `error` is for a datum over the size limit, whose frame has been given up."""
    return isinstance(error, LimitError) and error.limit == "max_datum_bytes"
