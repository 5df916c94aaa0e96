"""The parser's loop. The scanner reads what it can, and the machine does what it stops for.

That is: to fetch more text, to take over the open levels, to run the macros that the scanner
does not, and to report what is wrong. Each method that does a step answers `None` to go on.
"""

import enum
import inspect
from collections import deque
from collections.abc import Callable
from typing import Any, TypeAlias

from ..errors import IncompleteError, ReadError, excerpt
from ..interrupts import raise_any_interrupt
from ..messages.hint import Part
from ..positions import Position, Span, Syntax
from ..signals import EOF, NEED_DATA, PAUSE, SKIP, WANT_DATUM, Goal, Signal, Stop, Want
from ..table.grammar import DOT, TagToken
from ..table.parts import MacroEntry, Opener
from ..values import Tagged, Vector
from .conversion import Conversion, Refusal
from .damage import PLACEHOLDER
from .input import Input
from .levels import Level, ListLevel, MacroLevel, macro_children
from .lists import list_value, take_dot
from .macros import Report, Stream, Until, dispatch
from .stack import Stack


class Found(enum.Enum):
    """What the machine has for its caller to take."""

    #: See `take_value`.
    VALUE = enum.auto()
    #: See `Damage.take_error`.
    ERROR = enum.auto()


#: Something found, `EOF`, `NEED_DATA` or `PAUSE`.
Answer: TypeAlias = Found | Signal | Stop
# About a millisecond's worth.
_STEPS_BEFORE_PAUSE = 200
# Looking up an enum's member is slow in Python 3.11.
_DATUM, _SYNTAX, _LIST, _ITEM = Goal
_MORE, _OTHER = Stop.MORE, Stop.OTHER
VALUE, ERROR = Found


class Machine:
    """Reads the data of one `Input`. The caller holds the scanner while it runs."""

    def __init__(self, source: Input, conversion: Conversion | None = None) -> None:
        self._input, self._conversion = source, conversion
        self._scanner = source.scanner
        self._faults = source.faults
        self._max_bytes = source.limits.max_datum_bytes
        self.stack = Stack(source)
        self.damage = self.stack.damage
        self._goal = _DATUM
        self._value: object = None
        # The items of a list that a macro made whole, such as `'x`, and so cannot be streamed.
        self._ready_items: deque[Any] | None = None

    def run(self, goal: Goal) -> Answer:
        """Work towards `goal`, from the stop that the scanner has kept, if it has one."""
        if goal != self._scanner.goal:
            self._change_goal(goal)
        self._goal = goal
        answer = None if (stop := self._scanner.take_stop()) is PAUSE else self._stopped(stop)
        steps, damage = _STEPS_BEFORE_PAUSE, self.damage
        while damage.error is None:
            if answer is not None:
                return answer
            steps -= 1
            answer = self._step() if steps else PAUSE
        return ERROR

    def take_value(self) -> object:
        """Hand over the datum, `Syntax` or item that has been found."""
        value, self._value = self._value, None
        return value

    def release_scanner(self) -> None:
        """Allow the scanner's quick calls again, unless there is work here that comes first."""
        stack, scanner = self.stack, self._scanner
        if self.damage.error is not None or self._ready_items:
            return
        if not stack.levels and scanner.goal > _SYNTAX and not scanner.begun:
            scanner.aim(_DATUM)
        if not self._input.scans_alone:
            return
        if not stack.levels:
            if scanner.goal <= _SYNTAX:
                scanner.release(0, "")
        elif stack.streamed and stack.top is stack.streamed and scanner.goal == _ITEM:
            scanner.release(self._room(), stack.streamed.closer)

    @property
    def owes(self) -> bool:
        """Whether an error or items wait to be handed over, though their text has been read."""
        return self.damage.error is not None or bool(self._ready_items)

    def _change_goal(self, goal: Goal) -> None:
        if self.damage.reported:
            self.stack.adopt()  # the scanner's levels were opened for the other goal
        else:
            self.rewind()
        if goal <= _SYNTAX:
            self._ready_items = None
        self._scanner.aim(goal)

    def rewind(self) -> None:
        """Leave a begun datum unread. If it is damaged, leave it behind."""
        if self.stack.begun:
            if not self.damage.reported:
                self._input.seek(self._scanner.start)
            self.stack.abandon(streamed_too=False)
        self._scanner.take_stop()
        self._take_outcome()

    def _take_outcome(self) -> object:
        outcome = self._scanner.take_outcome()
        if isinstance(outcome, BaseException):
            raise_any_interrupt(outcome)
        return outcome

    def _room(self) -> int:
        """How many more levels may be opened."""
        return min(self._input.limits.max_depth - self.stack.depth, 1 << 60)

    def _step(self) -> Answer | None:
        stack, scanner, goal = self.stack, self._scanner, self._goal
        top = stack.top
        if goal is _LIST and (stack.streamed or self._ready_items):
            return VALUE
        if goal is _ITEM and stack.streamed is None:
            return self._offer(self._ready_items.popleft()) if self._ready_items else EOF
        if type(top) is MacroLevel and not top.wants_datum:
            return self._resume(top)
        if top is None and not scanner.begun:
            self._input.before_datum()
        keeps_syntax, top_level = self._keeps_syntax, top is stack.streamed
        # With no room, the scanner leaves every opener and macro to us.
        alone = (keeps_syntax and not self._input.scanner_makes_syntax) or (
            goal is _LIST and top is None
        )
        into, closer = None, ""
        nodes: list[Syntax] | None = [] if keeps_syntax else None
        if type(top) is ListLevel:
            closer = top.closer
            if not (top_level or alone):
                into, nodes = top.into, top.children
        value = scanner.step(0 if alone else self._room(), into, nodes, top_level, closer)
        if type(value) is Stop:
            return self._stopped(value)
        if scanner.pos - scanner.start > self._max_bytes:
            return self._over_limit("max_datum_bytes")
        if nodes:
            return self._deliver(value, scanner.token, nodes[0].span.start, nodes[0].children)
        return self._deliver(value, scanner.token)

    @property
    def _keeps_syntax(self) -> bool:
        return self._goal is _SYNTAX and self.stack.streamed is None

    def _stopped(self, stop: Stop) -> Answer | None:
        scanner, source, stack = self._scanner, self._input, self.stack
        outcome = self._take_outcome()
        unfinished = scanner.begun if stop is _MORE else stop is Stop.OPEN_STRING
        reached = scanner.end if unfinished else scanner.pos
        if reached - scanner.start > self._max_bytes and stop is _MORE and source.awaits_word:
            reached = scanner.pos  # it may yet be a macro, which would meet `max_depth` first
        if reached - scanner.start > self._max_bytes or stop is Stop.TOO_LONG:
            return self._over_limit("max_datum_bytes")
        if stop is _MORE:
            return self._more()
        if stop is PAUSE:
            return PAUSE
        if stop is Stop.REFUSED:
            assert self._conversion and isinstance(outcome, BaseException)
            return self._offer(self._conversion.refusal(outcome))
        stack.adopt()
        if stop is _OTHER:
            return self._other()
        if stop is Stop.DOT:
            return self._dot(scanner.token)
        if stop is Stop.IN_MACRO:
            macro = stack.top
            assert type(macro) is MacroLevel
            macro.wants_datum, macro.stretch = False, scanner.token
            return self._serve(macro, outcome)
        if isinstance(outcome, TagToken):
            if stack.depth >= source.limits.max_depth:
                return self._over_limit("max_depth")
            source.advance(scanner.token)
            return self._call("", scanner.token, None)
        if isinstance(outcome, BaseException):
            return self._deliver(self._failed(outcome, scanner.token), scanner.token)
        if stop is Stop.OPEN_STRING:
            return self._ended(
                lambda: self._faults.incomplete("a string", scanner.token, source.unit)
            )
        if stack.levels:
            return self._ended(stack.unfinished)
        return None if source.next_frame() else EOF

    def _more(self) -> Answer:
        source, stack = self._input, self.stack
        try:
            keep = self._scanner.start if stack.begun else self._scanner.pos
            inside_datum = stack.begun or stack.streamed is not None
            return PAUSE if source.widen(keep, inside_datum) else NEED_DATA
        except ReadError as error:
            stack.adopt()
            self.damage.announce(stack.unfinished() if source.cut and stack.in_list else error)
            stack.abandon(streamed_too=True)
            return ERROR

    def _failed(self, failure: BaseException, mark: int) -> object:
        """Report what the table's code raised, and give the value to go on with."""
        self.damage.report_failure(failure, mark)
        return PLACEHOLDER

    def _ended(self, make_error: Callable[[], ReadError]) -> Answer | None:
        """The input or frame ended inside a datum."""
        source, damage, end = self._input, self.damage, self._scanner.end
        # One error is enough for one line, but later lines must not vanish in silence.
        rest = damage.reported and source.buffer.between(damage.found_at, end).rstrip()
        if rest is False or b"\n" in rest or b"\r" in rest:
            damage.announce(make_error())
        source.advance(end)
        self.stack.abandon(streamed_too=True)
        return None

    def _over_limit(self, limit: str) -> Answer:
        error = self._faults.limit(limit, "this datum", self._scanner.start)
        self.stack.abandon(streamed_too=True)
        self.damage.announce(self._input.give_up_frame(error))
        return ERROR

    def _other(self) -> Answer | None:
        """Act on the character that the scanner would not take."""
        scanner, source, top = self._scanner, self._input, self.stack.top
        mark = scanner.pos
        char, size = source.buffer.character_at(mark, scanner.end, scanner.final)
        if not char:
            return self._more()
        entry = source.grammar.entries.get(char)
        closes = entry == "closer" or (entry and type(top) is ListLevel and top.closer == char)
        if not (closes or entry == "blank" or isinstance(entry, (Opener, MacroEntry))):
            return self._call(char, mark, None)
        source.advance(mark + size)
        if scanner.pos - scanner.start > self._max_bytes:
            return self._over_limit("max_datum_bytes")
        if closes:
            return self._close(char, mark)
        if not isinstance(entry, (Opener, MacroEntry)):
            scanner.add_stretch(mark, scanner.pos, Part.SKIPPED)
            return None
        if top is not None and top.depth >= source.limits.max_depth:
            return self._over_limit("max_depth")
        if isinstance(entry, Opener):
            self._open(self.stack.list_level(mark, char, entry), mark)
            return None
        return self._call(char, mark, entry)

    def _push(self, level: Level) -> None:
        if self._keeps_syntax:
            level.start, level.children = self._input.buffer.position_at(level.mark), []
        self.stack.levels.append(level)

    def _open(self, level: ListLevel, stretch: int) -> None:
        self._scanner.add_stretch(stretch, self._scanner.pos, Part.OPEN)
        if self._goal is _LIST and level.depth == 1 and self.damage.found_at < 0:
            self.stack.stream(level)
        else:
            self._push(level)

    def _close(self, closer: str, mark: int) -> Answer | None:
        stack, faults, report = self.stack, self._faults, self.damage.report
        self._scanner.add_stretch(mark, self._scanner.pos, Part.CLOSE)
        if isinstance(macro := stack.top, MacroLevel):
            report(lambda: faults.early_closer(closer, mark, stack.sign_of(macro)))
            while isinstance(stack.top, MacroLevel):
                stack.pop()
        level = stack.top
        if not isinstance(level, ListLevel):
            report(lambda: faults.stray_closer(closer, mark))
            return self._deliver(SKIP, mark)
        if level.closer != closer:
            opened = level.note or level.mark
            report(lambda: faults.wrong_closer(closer, mark, level.closer, level.opener, opened))
        was_streamed = level is stack.streamed
        stack.pop()
        if was_streamed:
            return self._deliver(SKIP, mark)
        try:
            value = list_value(level, stack, self._input)
        except BaseException as failure:
            value = self._failed(failure, level.mark)
        caller = stack.top
        if level.outer_table is None or not isinstance(caller, MacroLevel):
            return self._deliver(value, level.mark, level.start, level.children)
        if caller.children is not None:
            caller.children += level.children or ()
        caller.answer(value, self._scanner.pos)
        return None

    def _dot(self, mark: int) -> Answer | None:
        return None if take_dot(self.stack, self._input, mark) else self._deliver(PLACEHOLDER, mark)

    def _call(self, char: str, mark: int, entry: MacroEntry | None) -> Answer | None:
        """Start a macro, or with no `entry` the reading of a token that the scanner cannot read."""
        stream, stack = Stream(self._input, mark), self.stack
        try:
            if entry is None:
                stack.newest = stream.read_atom()
            elif entry.dispatch or entry.macro is None:
                stack.newest = dispatch(stream, char, entry)
            else:
                stack.newest = entry.macro(stream, char)
            if not inspect.iscoroutine(stack.newest):
                raise TypeError(f"the macro for {char!r} must be an async function")
        except BaseException as failure:
            return self._deliver(self._failed(failure, mark), mark)
        level = MacroLevel(mark=mark, depth=stack.depth + 1, coroutine=stack.newest, stretch=mark)
        self._push(level)
        return self._resume(level)

    def _resume(self, level: MacroLevel) -> Answer | None:
        reply, level.reply = level.reply, None
        try:
            request = level.coroutine.send(reply)
        except StopIteration as returned:
            request = StopIteration(returned.value)  # with no traceback, and so no cycle
        except BaseException as failure:
            raise_any_interrupt(request := failure)
        return self._serve(level, request)

    def _serve(self, level: MacroLevel, request: object) -> Answer | None:
        """Do what a macro has asked for. An exception says that it has returned or failed."""
        scanner = self._scanner
        level.returned = isinstance(request, BaseException)
        if scanner.pos - scanner.start > self._max_bytes or request is Want.TOO_MUCH:
            return self._over_limit("max_datum_bytes")
        if request is Want.TEXT:
            return self._more()
        if type(request) is Report:
            self.damage.report(lambda: request.error)
            return None
        if level.sign_end < 0:
            level.sign_end = scanner.pos
        if request is WANT_DATUM:
            scanner.add_stretch(level.stretch, scanner.pos, Part.CODE)
            level.wants_datum = True
        elif type(request) is Until:
            self._open_for(level, request)
        elif isinstance(request, BaseException):
            return self._returned(level, request)
        else:
            why = "because the parser runs it and not the event loop"
            what = "a reader macro may await only its stream's methods and other macros"
            return self._returned(level, TypeError(f"{what}, {why}; it awaited {request!r}"))
        return None

    def _open_for(self, macro: MacroLevel, request: Until) -> None:
        buffer, opener = self._input.buffer, self._scanner.pos - 1
        brackets = self._input.grammar.brackets
        # The hint takes `#(` as it takes `'(`: the list opens at its bracket.
        if opener > macro.stretch and buffer.data[opener - buffer.base] in brackets:
            self._scanner.add_stretch(macro.stretch, opener, Part.CODE)
        else:
            opener = macro.stretch
        self._open(self.stack.list_for(macro, request), opener)

    def _returned(self, level: MacroLevel, outcome: BaseException) -> Answer | None:
        source, scanner = self._input, self._scanner
        value = outcome.value if type(outcome) is StopIteration else outcome
        if type(value) is Signal and value is not SKIP:
            what = excerpt(self.stack.sign_of(level))
            value = outcome = self._faults.incomplete(what, level.mark, source.unit)
        if value is outcome and isinstance(outcome, IncompleteError) and scanner.pos == scanner.end:
            error = outcome
            return self._ended(lambda: error)
        self.stack.pop()
        part = Part.SKIPPED if value is SKIP else Part.CODE
        scanner.add_stretch(level.stretch, scanner.pos, part)
        if value is outcome:
            value = self._failed(outcome, level.mark)
        elif value is DOT and scanner.pos == level.mark + 1:
            return self._dot(level.mark)
        elif type(value) is Tagged:
            try:
                value = source.grammar.built(value)
            except BaseException as failure:
                value = self._failed(failure, level.mark)
        children = level.children
        if children and (start := level.start):
            position_at = source.buffer.position_at
            children = macro_children(
                value, children, lambda: Span(start, position_at(level.sign_end))
            )
        return self._deliver(value, level.mark, level.start, children)

    def _deliver(
        self,
        value: Any,
        mark: int,
        start: Position | None = None,
        children: list[Syntax] | None = None,
    ) -> Answer | None:
        """Hand the value of the text from `mark` to here to whatever waits for it."""
        top = self.stack.top
        node = value
        if self._keeps_syntax and value is not SKIP:
            node = self.stack.add_syntax(value, mark, start, children or [])
        if top is self.stack.streamed:
            return self._finish(node)
        if value is not SKIP and top is not None:
            top.answer(value, self._scanner.pos)
        return None

    def _finish(self, value: Any) -> Answer | None:
        stack, scanner = self.stack, self._scanner
        unwanted = self.damage.found_at >= 0 or (stack.streamed and self._goal is not _ITEM)
        stack.finish_datum()
        if unwanted or value is SKIP:
            return None
        conversion = self._conversion if self._goal is not _SYNTAX else None
        if self._goal is not _LIST:
            value = conversion.of_datum(value) if conversion else value
        elif type(value) in (list, Vector):
            self._ready_items = conversion.of_items(value) if conversion else deque(value)
        else:
            message = "wanted a list or a vector"
            value = Refusal(self._faults.make(ReadError, message, scanner.start))
        if (answer := self._offer(value)) is VALUE:
            scanner.deliver()
        return answer

    def _offer(self, value: object) -> Found:
        if type(value) is Refusal:
            self.damage.announce(value.error)
            return ERROR
        self._value = value
        return VALUE
