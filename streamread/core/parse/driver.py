"""The one interface through which the layers above drive the parser.

A `Driver` is fed bytes and asked for what they hold. It does no I/O. Its `quick` calls answer
most questions straight from the scanner; where one has no answer, the caller asks the driver.
"""

from __future__ import annotations

import operator
import re
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ..errors import FrameError, IncompleteError, ReadError, is_fatal
from ..interrupts import raise_any_interrupt
from ..limits import DEFAULT_LIMITS, Limits
from ..positions import Position, Span, Syntax
from ..scan.twins import Answers, AsyncFront, Front, Scanner, whole_reader
from ..signals import EOF, NEED_DATA, PAUSE, Eof, Goal, NeedData
from ..table.read_table import ReadTable
from ..text.buffer import Buffer
from ..text.decoding import Decoder
from ..text.framing import Framing, Lines, Messages, find_framing, has_headers
from ..write.stand_ins import Adapter
from .colours import advise_on_colours
from .conversion import Conversion, Convert
from .encoder import Encoder
from .engine import Engine, Outcome, is_too_long
from .input import LITTLE, Input
from .inputs import new_input
from .machine import VALUE
from .pushback import Pushback, check_character
from .strand import Strand

if TYPE_CHECKING:
    from ..text.envelopes import Envelopes, Fields

__all__ = [
    "Answers",
    "AsyncFront",
    "DamagedText",
    "Driver",
    "Front",
    "Goal",
    "ItemSteps",
    "whole_reader",
]

T = TypeVar("T")

# Small, because the garbage collector walks whatever is built ahead.
_BATCH_BYTES = 8 * 1024
_DATUM, _SYNTAX, _LIST, _ITEM = Goal


class DamagedText(NamedTuple):
    """The text of a damaged datum from its start, and how much of it was read before the error."""

    utf8: bytes
    found_at: int
    #: Whether the input or the frame ends with it.
    is_final: bool


class Driver(Engine):
    """A parser for one source.

    With `convert`, each datum or streamed item is delivered as what that function makes of it.
    It refuses one by raising a `Mismatch`.

    The methods named `try_` do about a millisecond's work at most, and answer `PAUSE` if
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
        *,
        convert: Convert | None = None,
        default: Adapter | None = None,
        envelope: Envelopes | None = None,
        advise: Callable[[ReadError, Driver], None] | None = None,
    ) -> None:
        if on_error is not None and not callable(on_error):
            raise TypeError(f"on_error must be callable, not {type(on_error).__name__}")
        if limits is not None and not isinstance(limits, Limits):
            raise TypeError(f"limits must be a Limits, not {type(limits).__name__}")
        self._framing = frames = find_framing(framing)
        name, limits = "<input>" if name is None else str(name), limits or DEFAULT_LIMITS
        buffer = Buffer(Decoder(encoding))

        def new_strand(text: Buffer) -> Strand:
            source = new_input(table, name, text, limits, frames, prefix)
            conversion = None if convert is None else Conversion(source, convert, _syntax_of)
            return Strand(source, conversion)

        if envelope is None or envelope in ([], ()):
            strand = new_strand(buffer)
            super().__init__(strand.input, strand, None)
        elif self.frames_by_chunks:
            raise ValueError("an envelope is wrapped round lines, so it cannot go with message")
        else:
            from .sorter import Sorter  # late, so that importing the package stays quick

            wrapped = Input(table, name, buffer, limits)
            sorter = Sorter(wrapped, envelope, new_strand)
            super().__init__(wrapped, sorter.strand, sorter)
        self._is_unframed = framing is None and prefix is None and self._sorter is None
        #: For the quick calls alone: `scan`, `scan_syntax`, `scan_item`, `getc`, `peek`,
        #: `ungetc`, `span` and `span_end`.
        self.quick = self._scanner
        self.on_error = on_error
        #: Sees each error of the machine before the caller does, and may ask for `damaged_text`.
        self.advise = advise
        #: Gives the bytes that send a datum, in the table and the encoding that we began with.
        self.encode = Encoder(table, self._framing, self.encoding, default).encode

    @property
    def name(self) -> str:
        """The source's name in messages."""
        return self._input.faults.name

    @property
    def table(self) -> ReadTable:
        """The table in use."""
        return self._input.table

    @property
    def encoding(self) -> str:
        """The name of the source's codec. A byte-order mark may yet change it."""
        return self._fed.buffer.decoder.name

    @property
    def limits(self) -> Limits:
        """The limits on one datum."""
        return self._input.limits

    @property
    def ended(self) -> bool:
        """Whether the end of the input has been fed."""
        return self._fed.ended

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
        return (self._sorter or self._scanner).prefix

    @property
    def envelope(self) -> Fields | None:
        """What the envelopes of the last datum's first line say; `None` without `envelope=`."""
        return None if self._sorter is None else self._sorter.fields

    @property
    def span(self) -> Span:
        """The span of the last datum. Before the first, it is the empty span at `position`."""
        return (self._sorter or self._scanner).span or Span(self.position, self.position)

    @property
    def position(self) -> Position:
        """The position of the next character; for a datum that is half read, of its start."""
        whole = self._machine.stack.begun and not self._machine.damage.reported
        return self._input.buffer.position_at(self._scanner.start if whole else self._scanner.pos)

    @property
    def unfinished(self) -> bool:
        """Whether a datum or a comment has been begun and waits for more input."""
        return self._sorter.unfinished if self._sorter else self._machine.stack.begun

    @property
    def awaited_mark(self) -> int | None:
        """Where the datum, line or header that waits for more input began, if one does."""
        if self._sorter:
            return self.resume_point.offset if self.unfinished or self._fed.has_backlog else None
        if self.unfinished:
            return self._scanner.start
        return self._scanner.pos if self._input.has_backlog else None

    @property
    def resume_point(self) -> Position:
        """The last place from which a new parser would miss nothing, and deliver no fragment."""
        self._check_unspoiled()
        return self._sorter.resume_point()[0] if self._sorter else self._strand.resume_point

    @property
    def resume_state(self) -> str:
        """What a new parser must know besides `resume_point`. Users store it; it is often ""."""
        return self._sorter.resume_point()[1] if self._sorter else self._input.resume_state

    def resume(self, origin: Position, first_bytes: bytes, before: bytes, state: str = "") -> None:
        """Have the input begin at `origin`, in a source with these bytes first and before it."""
        (self._sorter or self._input).resume(origin, first_bytes, before, state)

    def read(self) -> Any:
        """The next datum, `NEED_DATA` or `EOF`."""
        while (value := self._scanner.scan()) is PAUSE and (value := self.try_datum()) is PAUSE:
            pass
        return value

    def read_syntax(self) -> Syntax | NeedData | Eof:
        """Like `read`, but the datum comes as a `Syntax`, with a span for every nested item."""
        while (answer := self.try_syntax()) is PAUSE:
            pass
        syntax: Syntax | NeedData | Eof = answer
        return syntax

    def items(self, fill: Callable[[], None] | None = None) -> Iterator[Any]:
        """The items of the next list or vector. Where input runs out, `fill` or `NEED_DATA`."""
        steps = ItemSteps()

        def next_item() -> Any:
            while (item := steps.try_next(self)) is PAUSE or (item is NEED_DATA and fill):
                if fill and item is NEED_DATA:
                    fill()
            return item

        return Answers(self._scanner, next_item, _ITEM)

    def getc(self) -> str | NeedData | Eof:
        """The next character, `NEED_DATA` or `EOF`."""
        return self._scanner.getc() or self._raw_or_handle(Pushback.getc, True)

    def peek(self) -> str | NeedData | Eof:
        """Like `getc`, but the character stays unread."""
        return self._scanner.peek() or self._raw_or_handle(Pushback.getc, False)

    def ungetc(self, char: str | Eof) -> None:
        """Push back any character, to any depth, last in first out. `EOF` does nothing."""
        if char is not EOF:
            check_character(char)
            self._raw(Pushback.ungetc, char)

    def readline(self) -> str | NeedData:
        """The text up to and with the next line end, or `NEED_DATA`; "" at the end of input."""
        return self._raw_or_handle(Pushback.readline)

    def readuntil(self, delimiter: str | bytes) -> str | bytes | NeedData:
        """The text, or for a `bytes` delimiter the bytes, up to and with it; or `NEED_DATA`."""
        if not isinstance(delimiter, str | bytes | bytearray):
            raise TypeError(f"a delimiter is a str or bytes, not {type(delimiter).__name__}")
        if not delimiter:
            raise ValueError("the delimiter is empty")
        wanted = delimiter if isinstance(delimiter, str) else bytes(delimiter)
        return self._raw(Pushback.readuntil, wanted)

    def read_bytes(self, n: int) -> bytes | NeedData:
        """Exactly `n` bytes, or `NEED_DATA`. An earlier end of input is an `IncompleteError`."""
        if operator.index(n) < 0:
            raise ValueError(f"cannot read {n} bytes")
        # Not through `on_error`: no other bytes can stand in for these.
        return self._raw(Pushback.read_bytes, n)

    def read_frame(self) -> tuple[Position, bytes] | NeedData | Eof:
        """The unread rest of the frame as UTF-8, and where it begins. A prefix is left out."""
        return self._raw(Pushback.read_frame)

    def detach(self) -> bytes:
        """Give up the bytes that were fed and not read. Later reads give `EOF`."""
        if self._sorter:
            raise ValueError("detach cannot put lines back into their envelope")

        def give_up_all(pushback: Pushback) -> bytes:
            self._machine.stack.abandon(streamed_too=True)
            pushback.settle()
            return self._input.detach()

        return self._raw(give_up_all)

    def skip_frame(self, error: ReadError) -> None:
        """Pass over the rest of the frame in which `error` has just been raised, if it has one."""

        def give_up() -> None:
            self._machine.stack.abandon(streamed_too=True)
            self._input.give_up_frame(error)

        if self._framing and not (isinstance(error, FrameError) or is_too_long(error)):
            self._work(give_up)  # after those two, the frame is gone already

    def try_datum(self) -> Any:
        """Go on after `quick.scan` has answered `PAUSE`: to a datum, a signal or `PAUSE`."""
        source, scanner = self._input, self._scanner
        # With no frames, a scanner that has used up its window needs only text. This is written
        # out because each call between two messages shows in the time of a round trip.
        fits = scanner.end - scanner.start <= source.limits.max_datum_bytes
        if scanner.starved and fits and self._is_unframed:
            keeps_little = scanner.pos - source.buffer.base < LITTLE or scanner.begun
            if keeps_little and not (source.inbox or source.ended):
                return NEED_DATA
            if not self._work(source.pull, scanner.start):
                return NEED_DATA
            if (value := scanner.scan()) is not PAUSE:
                return value
        elif self._sorter:
            if scanner is not self.quick and (value := scanner.scan()) is not PAUSE:
                return value
            if scanner.starved and fits and not (source.has_backlog or source.ended):
                return self.try_for(_DATUM, self._run_next)
        return self.try_for(_DATUM)

    def try_datum_with(self, chunk: bytes) -> Any:
        """`feed`, and then try for a datum. A short message of a conversation skips the inbox."""
        source, scanner = self._input, self._scanner
        if source.inbox or not (source.passes_through and scanner.extend(chunk)):
            self.feed(chunk)
        value = scanner.scan()
        return self.try_datum() if value is PAUSE else value

    def try_syntax(self) -> Any:
        """A `Syntax`, a signal or `PAUSE`."""
        syntax = self._scanner.scan_syntax()
        return self.try_for(_SYNTAX) if syntax is PAUSE else syntax

    def try_for(self, goal: Goal, run: Callable[[Goal], Outcome] | None = None) -> Any:
        """Have the machine work towards `goal`. An error is raised, or given to `on_error`."""
        answer, error = self._work(run or self._run, goal)
        if isinstance(error, ReadError):
            advise_on_colours(error)
            if self.advise:
                self.advise(error, self)
            self.handle(error)
        elif isinstance(error, StopIteration | StopAsyncIteration):
            raise RuntimeError(f"a table's function raised {type(error).__name__}") from error
        elif error is not None:
            raise error
        return answer

    def batch_from(self, first: Any) -> list[Any]:
        """`first` and the data that follow it without a wait. An error waits for the next call."""
        batch = [first]
        self.extend_batch(batch, sys.maxsize)
        return batch

    def extend_batch(self, batch: list[Any], most: int) -> bool:
        """Add the data that follow without a wait, up to `most`; say if more may be at hand."""
        scanner = self._scanner
        enough = scanner.pos + _BATCH_BYTES
        try:
            while len(batch) < most and not scanner.scan_many(batch, enough - scanner.pos, most):
                # A batch that is to be filled also takes what waits in the inbox.
                is_over = scanner.starved and not (most < sys.maxsize and self._input.inbox)
                if is_over or not self._work(self._add_to, batch):
                    return False
        except BaseException as error:
            self.note_interrupt(error)
            raise
        return len(batch) < most

    def _add_to(self, batch: list[Any]) -> bool:
        """Have the machine work on the next datum, and say whether more may follow."""
        answer = self._machine.run(_DATUM)
        if answer is VALUE:
            batch.append(self._machine.take_value())
        return answer is VALUE or answer is PAUSE

    def take_over(self, text: str | bytes, scanner: Scanner, has_datum: bool) -> None:
        """Go on in the whole `text` from where the `scanner` of a `whole_reader` has stopped."""
        self._input.feed(text)
        self._input.feed_eof()
        self._input.pull(0)
        self._scanner.take_over(scanner)
        if has_datum:
            self._scanner.deliver()

    def damaged_text(self, longest: int, ahead: int) -> DamagedText | None:
        """For the error just found: its datum so far, and up to `ahead` more bytes at hand.

        It is `None` if more than `longest` bytes have been read, or they are gone.
        """
        scanner, buffer = self._scanner, self._input.buffer
        if ahead and self._is_unframed:
            while scanner.end < scanner.pos + ahead and self._work(self._input.pull, scanner.start):
                pass
        start, end = scanner.start, min(scanner.end, scanner.pos + ahead)
        if not buffer.base <= start <= scanner.pos <= start + longest:
            return None
        is_final = ahead > 0 and scanner.final and end == scanner.end
        return DamagedText(bytes(buffer.between(start, end)), scanner.pos - start, is_final)

    def no_datum(self) -> ReadError:
        """The error for an input that has ended, and should have held a datum."""
        message = "the input holds no datum"
        return self._input.faults.make(IncompleteError, message, self._scanner.pos)

    def second_datum(self) -> ReadError:
        """The error for the datum just read, where only the one before it was wanted."""
        advice = "to read them all, use iterloads"
        faults = self._input.faults
        return faults.make(ReadError, "more than one datum", self._scanner.start, advice=advice)

    def handle(self, error: ReadError) -> None:
        """Raise `error`, or give it to `on_error`."""
        if self.on_error is None or is_fatal(error):
            raise error
        try:
            self.on_error(error)
        except (StopIteration, StopAsyncIteration) as stop:
            raise RuntimeError(f"on_error raised {type(stop).__name__}") from stop

    def _raw_or_handle(self, operation: Callable[..., T], *arguments: Any) -> T:
        while True:
            try:
                return self._raw(operation, *arguments)
            except ReadError as error:
                self.handle(error)


def _syntax_of(source: Input, text: bytearray) -> Syntax | None:
    """The `text` of a datum of `source`, read again; `None` if the table now refuses it."""
    driver = Driver(source.table, encoding="utf-8", limits=source.limits)
    driver.feed(text)
    driver.feed_eof()
    try:
        syntax = driver.read_syntax()
    except Exception as failure:
        raise_any_interrupt(failure)
        return None
    return syntax if isinstance(syntax, Syntax) else None


class ItemSteps:
    """How far one call of `items` has got."""

    def __init__(self) -> None:
        self._goal: Goal | None = _LIST
        #: Whether the list has been entered and not left, so that `quick.scan_item` reads it.
        self.inside = False

    def try_next(self, driver: Driver) -> Any:
        """An item, `NEED_DATA`, `PAUSE`, or `EOF` after the last item."""
        if self._goal is None:
            return EOF
        answer = driver.try_for(self._goal)
        if answer is EOF:
            self._goal, self.inside = None, False
        elif self._goal is _LIST and answer is not NEED_DATA and answer is not PAUSE:
            self._goal, self.inside = _ITEM, True
            return PAUSE
        return answer
