"""The parser as its callers see it: feed it bytes, and ask it for what they hold."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from ..errors import IncompleteError, ReadError, is_fatal
from ..limits import DEFAULT_LIMITS, Limits
from ..positions import Position, Span, Syntax
from ..scan.twins import Scanning
from ..signals import EOF, NEED_DATA, PAUSE, Eof, NeedData, Stop
from ..table.read_table import ReadTable
from ..text.framing import Framing, Lines, Messages, find_framing, has_headers
from .advice import Adviser, FindTable
from .encoder import Encoder
from .framed_input import HeadedInput, MessageInput, SeparatedInput
from .input import Input
from .log_input import LogInput
from .machine import Goal, Machine
from .pushback import Pushback, check_character

__all__ = ["Driver", "Goal", "ItemSteps", "Scanning", "UntilEof"]

# Small, because the garbage collector walks whatever is built ahead.
_BATCH_BYTES = 8 * 1024
_LITTLE = 8 * 1024
_MORE = Stop.MORE  # an enum's members are slow to look up


def _input_for(
    basics: tuple[ReadTable, str, str | None, Limits],
    framing: Framing | None,
    prefix: str | re.Pattern[str] | None,
) -> Input:
    if prefix is not None:
        return LogInput(*basics, _line_framing(framing), _compiled(prefix))
    if framing is None:
        return Input(*basics)
    if isinstance(framing, Messages):
        return MessageInput(*basics, framing)
    return (HeadedInput if has_headers(framing) else SeparatedInput)(*basics, framing)


def _line_framing(framing: Framing | None) -> Lines | None:
    if framing is None or isinstance(framing, Lines):
        return framing
    raise ValueError(f"prefix= finds records by their lines, so it cannot go with {framing.name}")


def _compiled(prefix: str | re.Pattern[str]) -> re.Pattern[str]:
    if not isinstance(getattr(prefix, "pattern", prefix), str):
        raise TypeError("prefix must be a str, or a pattern compiled from one")
    try:
        return re.compile(prefix)
    except re.error as error:
        raise ValueError(f"prefix is not a regular expression: {error}") from error


class Driver:
    """A parser for one source, read by one table. It does no I/O.

    `try_for` does about a millisecond's work at most, and answers `PAUSE` if
    there is more to do: that is where an event loop gets its turn.
    """

    def __init__(
        self,
        table: ReadTable,
        name: str | None = None,
        encoding: str | None = None,
        framing: str | Framing | None = None,
        limits: Limits | None = None,
        on_error: Callable[[ReadError], object] | None = None,
        prefix: str | re.Pattern[str] | None = None,
        find_table: FindTable = lambda name: None,
    ) -> None:
        if on_error is not None and not callable(on_error):
            raise TypeError(f"on_error must be callable, not {type(on_error).__name__}")
        if limits is not None and not isinstance(limits, Limits):
            raise TypeError(f"limits must be a Limits, not {type(limits).__name__}")
        self._framing = find_framing(framing)
        name = "<input>" if name is None else str(name)
        self._input = _input_for(
            (table, name, encoding, limits or DEFAULT_LIMITS), self._framing, prefix
        )
        self.scanner = self._input.scanner
        self._machine = Machine(self._input)
        self._pushback = Pushback(self._input)
        self._adviser = Adviser(self._input, find_table)
        self.on_error = on_error
        #: Gives the bytes that send a datum, in the table and the encoding that we began with.
        self.encode = Encoder(table, self._framing, self.encoding).encode

    @property
    def name(self) -> str:
        """The source's name in messages."""
        return self._input.faults.name

    @property
    def table(self) -> ReadTable:
        """The table in use."""
        return self._input.table

    @property
    def frames_by_lines(self) -> bool:
        """Whether a record can be found by looking at lines: with no framing, or one of lines."""
        return self._framing is None or isinstance(self._framing, Lines)

    @property
    def frames_hold_nuls(self) -> bool:
        """Whether NUL bytes may be part of the framing."""
        framing = self._framing
        if framing is None or not has_headers(framing):
            return framing is not None and "\0" in framing.terminator
        return not framing.header_is_text

    @property
    def frames_by_chunks(self) -> bool:
        """Whether each chunk that is fed is one frame, so that none may be split or joined."""
        return isinstance(self._framing, Messages)

    @property
    def prefix(self) -> re.Match[str] | None:
        """The match of `prefix=` for the last datum's frame."""
        return self._machine.prefix

    @property
    def encoding(self) -> str:
        """The name of the source's codec. A byte-order mark may yet change it."""
        return self._input.buffer.decoder.name

    def feed(self, data: bytes | bytearray | memoryview | str) -> None:
        """Add to the input. Nothing is parsed until it is asked for."""
        self._input.feed(data)

    def feed_eof(self) -> None:
        """Say that the input has ended."""
        self._input.feed_eof()

    @property
    def span(self) -> Span:
        """The span of the last datum. Before the first, it is the empty span at `position`."""
        return self._input.span() or Span(self.position, self.position)

    @property
    def position(self) -> Position:
        """The position of the next character; for a datum that is half read, of its start."""
        whole = self.unfinished and not self._machine.stack.reported
        return self._input.buffer.position_at(self.scanner.start if whole else self.scanner.pos)

    @property
    def unfinished(self) -> bool:
        """Whether a datum or a comment has been begun and waits for more input."""
        return self._machine.stack.begun

    @property
    def awaited_mark(self) -> int | None:
        """Where the datum, line or header that waits for more input began, if one does."""
        source = self._input
        if self.unfinished:
            return self.scanner.start
        return self.scanner.pos if source.inbox or self.scanner.pos < source.buffer.end else None

    @property
    def resume_point(self) -> Position:
        """The last place from which a new parser would miss nothing, and deliver no fragment."""
        machine, source = self._machine, self._input
        owes = machine.owes or machine.stack.damaged_at >= 0
        stack = machine.stack
        if stack.streamed and stack.streamed.note and not has_headers(self._framing):
            return stack.streamed.note.position
        in_use = owes or self.unfinished or stack.streamed is not None
        return source.resume_point(self.scanner.start if in_use else self.scanner.pos, in_use)

    def resume(self, origin: Position, first_bytes: bytes, before: bytes) -> None:
        """Have the input begin at `origin`, in a source with these bytes first and before it."""
        self._input.resume(origin, first_bytes, before)

    def read(self) -> Any:
        """The next datum, `NEED_DATA` or `EOF`."""
        value = self.scanner.scan()
        return self.answer_after(value) if type(value) is Stop else value

    def read_syntax(self) -> Syntax | NeedData | Eof:
        """Like `read`, but the datum comes as a `Syntax`, with a span for every nested item."""
        syntax: Syntax | NeedData | Eof = self.answer_after(Stop.HELD, Goal.SYNTAX)
        return syntax

    def items(self) -> Iterator[Any]:
        """The items of the next list or vector, with `NEED_DATA` wherever input runs out.

        The list is never held whole, and the limits apply to each item. If you stop
        early, `items` goes on with the same list and `read` skips the rest of it.
        """
        steps = ItemSteps()

        def next_item() -> Any:
            while (item := steps.try_next(self)) is PAUSE:
                pass
            return item

        return UntilEof(next_item)

    def getc(self) -> str | NeedData | Eof:
        """The next character, `NEED_DATA` or `EOF`."""
        char: str | NeedData | Eof = self._raw(self._pushback.getc, True)
        return char

    def peek(self) -> str | NeedData | Eof:
        """Like `getc`, but the character stays unread."""
        char: str | NeedData | Eof = self._raw(self._pushback.getc, False)
        return char

    def ungetc(self, char: str | Eof) -> None:
        """Push back any character, to any depth, last in first out. `EOF` does nothing."""
        if char is not EOF:
            check_character(char)
            self._raw(self._pushback.ungetc, char)

    def readline(self) -> str | NeedData:
        """The text up to and with the next line end, or `NEED_DATA`; "" at the end of input."""
        line: str | NeedData = self._raw(self._pushback.readline)
        return line

    def readuntil(self, delimiter: str | bytes) -> str | bytes | NeedData:
        """The text, or for a `bytes` delimiter the bytes, up to and with it; or `NEED_DATA`."""
        if not isinstance(delimiter, str | bytes | bytearray):
            raise TypeError(f"a delimiter is a str or bytes, not {type(delimiter).__name__}")
        if not delimiter:
            raise ValueError("the delimiter is empty")
        self._leave_datum()
        return self._pushback.readuntil(
            delimiter if isinstance(delimiter, str) else bytes(delimiter)
        )

    def read_bytes(self, n: int) -> bytes | NeedData:
        """Exactly `n` bytes, or `NEED_DATA`. An earlier end of input is an `IncompleteError`."""
        if n < 0:
            raise ValueError(f"cannot read {n} bytes")
        self._leave_datum()
        # Not through `on_error`: no other bytes can stand in for these.
        return self._pushback.read_bytes(n)

    def read_frame(self) -> tuple[Position, bytes] | NeedData | Eof:
        """The unread rest of the frame as UTF-8, and where it begins. A prefix is left out."""
        self._leave_datum()
        self._pushback.settle()
        return self._pushback.read_frame()

    def detach(self) -> bytes:
        """Give up the bytes that were fed and not read. Later reads give `EOF`."""
        self._leave_datum()
        self._machine.stack.abandon(streamed_too=True)
        self._pushback.settle()
        return self._input.detach()

    def answer_after(self, stop: Stop, goal: Goal = Goal.DATUM) -> Any:
        """Like `try_for`, with no pauses."""
        answer = self.try_datum(stop) if goal is Goal.DATUM else self.try_for(goal, stop)
        while answer is PAUSE:
            answer = self.try_for(goal)
        return answer

    def try_datum(self, stop: Stop) -> Any:
        """`try_for` a datum, by a short way where the scanner only wants the next text."""
        scanner, source = self.scanner, self._input
        fits = scanner.end - scanner.start <= source.limits.max_datum_bytes
        if stop is _MORE and fits and type(source) is Input:
            # With nothing to move, `pull` would only drop old text. Between data, that matters.
            starved = not (source.inbox or source.ended)
            if starved and (scanner.begun or scanner.pos - scanner.base < _LITTLE):
                return NEED_DATA
            if not source.pull(scanner.start):
                return NEED_DATA
            stop = scanner.scan()
            if type(stop) is not Stop:
                return stop
        return self.try_for(Goal.DATUM, stop)

    def try_for(self, goal: Goal, stop: Stop = Stop.HELD) -> Any:
        """Work towards `goal`, from the `stop` that the scanner has just answered with, if any."""
        self._refuse_reentry()
        self._pushback.settle()
        try:
            return self._machine.run(goal, stop)
        except ReadError as error:
            if (wait := self._adviser.review(error)) is not None:
                self._machine.defer(error)
                return wait
            self.handle(error)
            return PAUSE

    def batch_from(self, first: Any) -> list[Any]:
        """`first` and the data that follow it without a wait. An error waits for the next call."""
        batch, scanner = [first], self.scanner
        enough = scanner.pos + _BATCH_BYTES
        while scanner.pos < enough and (stop := scanner.scan_many(batch, enough - scanner.pos)):
            if stop is _MORE:
                break
            try:
                value = self._machine.run(Goal.DATUM, stop)
            except BaseException as error:
                self._machine.defer(error)
                break
            if value is NEED_DATA or value is EOF:
                break
            if value is not PAUSE:
                batch.append(value)
        return batch

    def no_datum(self) -> ReadError:
        """The error for an input that has ended, and should have held a datum."""
        message = "the input holds no datum"
        return self._input.faults.make(IncompleteError, message, self.scanner.pos)

    def second_datum(self) -> ReadError:
        """The error for the datum just read, where only the one before it was wanted."""
        advice = "to read them all, use iterloads"
        faults = self._input.faults
        return faults.make(ReadError, "more than one datum", self.scanner.start, advice=advice)

    def handle(self, error: ReadError) -> None:
        """Raise `error`, or give it to `on_error`."""
        if self.on_error is None or is_fatal(error):
            raise error
        self.on_error(error)

    def _refuse_reentry(self) -> None:
        if self._machine.busy or self.scanner.busy:
            raise RuntimeError("a macro or builder cannot call the parser that is running it")

    def _leave_datum(self) -> None:
        self._refuse_reentry()
        self._machine.rewind()
        self.scanner.held = True  # until the machine has seen what was pushed back

    def _raw(self, operation: Callable[..., Any], *arguments: Any) -> Any:
        while True:
            self._leave_datum()
            try:
                return operation(*arguments)
            except ReadError as error:
                self.handle(error)


class ItemSteps:
    """How far one call of `items` has got."""

    def __init__(self) -> None:
        self._goal: Goal | None = Goal.LIST

    def try_next(self, parser: Driver) -> Any:
        """An item, `NEED_DATA`, `PAUSE`, or `EOF` after the last item."""
        if self._goal is None:
            return EOF
        answer = parser.try_for(self._goal)
        if answer is EOF:
            self._goal = None
        elif self._goal is Goal.LIST and answer is not NEED_DATA and answer is not PAUSE:
            self._goal = Goal.ITEM
            return PAUSE
        return answer


class UntilEof:
    """Iterates over what `get` answers. It is no generator, which an error would finish."""

    def __init__(self, get: Callable[[], Any]) -> None:
        self._get = get

    def __iter__(self) -> "UntilEof":
        return self

    def __next__(self) -> Any:
        value = self._get()
        if value is EOF:
            raise StopIteration
        return value
