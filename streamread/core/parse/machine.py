"""The parser's loop: it does whatever the scanner stops for.

An error is raised as soon as it is found. The rest of the damaged datum is still
read, with a placeholder for the bad part and further errors hidden, so that its
end is found exactly and none of its insides come out as data.
"""

import enum
import inspect
import re
from collections import deque
from collections.abc import Callable
from typing import Any

from ..diagnose.hint import Part
from ..errors import IncompleteError, ReadError, excerpt
from ..positions import Position, Span, Syntax
from ..signals import EOF, NEED_DATA, PAUSE, SKIP, Signal, Stop
from ..table.grammar import TagToken
from ..table.parts import MacroEntry, Opener
from ..values import Symbol, Tagged, Vector
from .input import Input
from .levels import Level, ListLevel, MacroLevel, macro_children
from .log_input import LogInput
from .macros import DOT, Report, Stream, Until, Want, dispatch, reserve
from .stack import Stack

# About a millisecond's worth.
_STEPS_BEFORE_PAUSE = 200
_PLACEHOLDER = Symbol("damaged")
_GO_ON = object()


class Goal(enum.Enum):
    """What the caller waits for."""

    DATUM = enum.auto()
    SYNTAX = enum.auto()
    #: The start of a list to stream. The answer is `True`.
    LIST = enum.auto()
    #: That list's next item. The answer at its end is `EOF`.
    ITEM = enum.auto()


# Looking up an enum's member is slow in Python 3.11.
_SYNTAX, _LIST, _ITEM = Goal.SYNTAX, Goal.LIST, Goal.ITEM


class Machine:
    """Reads the data of one `Input`."""

    def __init__(self, source: Input) -> None:
        self._input = source
        self._scanner = source.scanner
        self._faults = source.faults
        self._max_bytes = source.limits.max_datum_bytes
        self.stack = Stack(source)
        self.busy = False
        self._gated = self._scanner.held = isinstance(source, LogInput)
        self.prefix: re.Match[str] | None = None
        self._goal = Goal.DATUM
        self._error: BaseException | None = None
        # The items of a list that a macro made whole, such as `'x`, and so cannot be streamed.
        self._ready_items: deque[Any] | None = None

    def run(self, goal: Goal, stop: Stop) -> Any:
        """Go on from the scanner's `stop` to an answer: the goal, `EOF`, `NEED_DATA` or `PAUSE`."""
        self.busy = self._scanner.held = True
        try:
            if goal is not self._goal:
                self._change_goal(goal)
            answer = _GO_ON if stop is Stop.HELD else self._stopped(stop)
            steps = _STEPS_BEFORE_PAUSE
            while self._error is None:
                if answer is not _GO_ON:
                    return answer
                steps -= 1
                answer = self._step() if steps else PAUSE
            raise self._error
        finally:
            self.busy = False
            self._error = None
            if not (self.stack.levels or self._ready_items or self._scanner.begun):
                self._goal = Goal.DATUM
            self._scanner.held = (
                bool(self.stack.levels) or self._goal is not Goal.DATUM or self._gated
            )

    @property
    def owes(self) -> bool:
        """Whether an error or items wait to be handed over, though their text has been read."""
        return self._error is not None or bool(self._ready_items)

    def defer(self, error: BaseException) -> None:
        """Have the next `run` raise `error`."""
        self._error, self._scanner.held = error, True

    def _change_goal(self, goal: Goal) -> None:
        if not self.stack.reported:
            self.rewind()
        if goal in (Goal.DATUM, Goal.SYNTAX):
            self._ready_items = None
        self._goal = goal

    def rewind(self) -> None:
        """Leave a begun datum unread. If it is damaged, leave it behind."""
        if self.stack.begun:
            if not self.stack.reported:
                self._input.seek(self._scanner.start)
            self.stack.abandon(streamed_too=False)

    def _step(self) -> Any:
        stack, scanner, goal = self.stack, self._scanner, self._goal
        top = stack.top
        if goal is _LIST and (stack.streamed or self._ready_items):
            return True
        if goal is _ITEM and stack.streamed is None:
            return self._ready_items.popleft() if self._ready_items else EOF
        if type(top) is MacroLevel and not top.wants_datum:
            return self._resume(top)
        if top is None and not scanner.begun:
            self._input.before_datum()
        top_level = top is stack.streamed
        one_by_one = self._keeps_syntax or (goal is _LIST and top is None)
        room = 0 if one_by_one else min(self._input.limits.max_depth - stack.depth, 1 << 60)
        into = top.into if type(top) is ListLevel and not (top_level or one_by_one) else None
        value = scanner.step(room, into, top_level)
        if scanner.pos - scanner.start > self._max_bytes:
            value = Stop.TOO_LONG
        return self._stopped(value) if type(value) is Stop else self._deliver(value, scanner.token)

    @property
    def _keeps_syntax(self) -> bool:
        return self._goal is _SYNTAX and self.stack.streamed is None

    def _stopped(self, stop: Stop) -> Any:
        scanner, source = self._scanner, self._input
        failure, scanner.failure = scanner.failure, None
        unfinished = stop is Stop.OPEN_STRING or (stop is Stop.MORE and scanner.begun)
        reached = scanner.end if unfinished else scanner.pos
        if reached - scanner.start > self._max_bytes and stop is Stop.MORE and source.awaits_word:
            reached = scanner.pos  # it may yet be a macro, which would meet `max_depth` first
        if stop is Stop.TOO_LONG or reached - scanner.start > self._max_bytes:
            return self._over_limit("max_datum_bytes")
        if stop is Stop.MORE:
            return self._more()
        self.stack.adopt()
        if stop is Stop.OTHER:
            return self._other()
        if stop is Stop.DOT:
            return self._dot(scanner.token)
        if isinstance(failure, TagToken):
            if self.stack.depth >= source.limits.max_depth:
                return self._over_limit("max_depth")
            source.advance(scanner.token)
            return self._call("", scanner.token, None)
        if failure is not None:
            return self._deliver(self._failed(failure, scanner.token), scanner.token)
        if stop is Stop.OPEN_STRING:
            return self._ended(
                lambda: self._faults.incomplete("a string", scanner.token, source.unit)
            )
        if self.stack.levels:
            return self._ended(self.stack.unfinished)
        return _GO_ON if source.next_frame() else EOF

    def _more(self) -> Any:
        source, stack = self._input, self.stack
        try:
            keep = self._scanner.start if stack.begun else self._scanner.pos
            inside_datum = stack.begun or stack.streamed is not None
            return PAUSE if source.widen(keep, inside_datum) else NEED_DATA
        except ReadError as error:
            stack.adopt()
            self._error = stack.unfinished() if source.cut and stack.in_list else error
            stack.abandon(streamed_too=True)
            return _GO_ON

    def _report(self, make_error: Callable[[], BaseException]) -> None:
        if self.stack.damaged_at < 0:
            self._error = make_error()
            self.stack.damaged_at = self._scanner.pos

    def _overfull_tail(self, why: str, mark: int) -> Any:
        """A missing closer is the usual cause, so wait to see whether the datum is a runaway."""
        if self.stack.damaged_at < 0:
            self.stack.postponed = self._faults.misplaced_dot(why, mark)
            self.stack.damaged_at = self._scanner.pos
        return _PLACEHOLDER

    def _failed(self, failure: BaseException, mark: int) -> Any:
        """Report what the table's code raised, and give the value to go on with."""
        self._report(lambda: self._faults.from_failure(failure, mark, self._scanner.pos))
        if not isinstance(failure, Exception):
            self._error = failure
        return _PLACEHOLDER

    def _ended(self, make_error: Callable[[], ReadError]) -> Any:
        """The input or frame ended inside a datum."""
        scanner, stack = self._scanner, self.stack
        # One error is enough for one line, but later lines must not vanish in silence.
        rest = stack.reported and self._input.buffer.between(stack.damaged_at, scanner.end).rstrip()
        if rest is False or b"\n" in rest or b"\r" in rest:
            self._error = make_error()
        self._input.advance(scanner.end)
        self.stack.abandon(streamed_too=True)
        return _GO_ON

    def _over_limit(self, limit: str) -> Any:
        error = self._faults.limit(limit, "this datum", self._scanner.start)
        self.stack.abandon(streamed_too=True)
        self._error = self._input.give_up_frame(error)
        return _GO_ON

    def _other(self) -> Any:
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
            self.stack.trail.add(mark, scanner.pos, Part.SKIPPED)
            return _GO_ON
        if top is not None and top.depth >= source.limits.max_depth:
            return self._over_limit("max_depth")
        if isinstance(entry, Opener):
            return self._open(self.stack.list_level(mark, char, entry), mark)
        return self._call(char, mark, entry)

    def _push(self, level: Level) -> None:
        if self._keeps_syntax:
            level.start, level.children = self._input.buffer.position_at(level.mark), []
        self.stack.levels.append(level)

    def _open(self, level: ListLevel, stretch: int) -> Any:
        stack = self.stack
        stack.trail.add(stretch, self._scanner.pos, Part.OPEN)
        if self._goal is Goal.LIST and level.depth == 1 and stack.damaged_at < 0:
            stack.abandon(streamed_too=True)  # a macro that asked for the list will not get it
            level.note = self._faults.note(level.mark)
            stack.streamed = level
        self._push(level)
        return _GO_ON

    def _close(self, closer: str, mark: int) -> Any:
        stack, faults = self.stack, self._faults
        stack.trail.add(mark, self._scanner.pos, Part.CLOSE)
        if isinstance(macro := stack.top, MacroLevel):
            self._report(lambda: faults.early_closer(closer, mark, stack.sign_of(macro)))
            while isinstance(stack.top, MacroLevel):
                stack.pop()
        level = stack.top
        if not isinstance(level, ListLevel):
            self._report(lambda: faults.stray_closer(closer, mark))
            return self._deliver(SKIP, mark)
        if level.closer != closer:
            opened = level.note or level.mark
            self._report(
                lambda: faults.wrong_closer(closer, mark, level.closer, level.opener, opened)
            )
        was_streamed = level is stack.streamed
        stack.pop()
        if was_streamed:
            return self._deliver(SKIP, mark)
        try:
            value = self._value_of(level)
        except BaseException as failure:
            value = self._failed(failure, level.mark)
        caller = stack.top
        if level.outer_table is not None and isinstance(caller, MacroLevel):
            if caller.children is not None:
                caller.children += level.children or ()
            return self._reply(caller, value)
        return self._deliver(value, level.mark, level.start, level.children)

    def _value_of(self, level: ListLevel) -> Any:
        if level.tails is None:
            return level.items if level.build is None else level.build(level.items)
        several = self._input.table.several_tails
        if len(level.tails) > 1 and several and (tail := several(level.tails)) is not None:
            level.tails = [tail]
        if len(level.tails) != 1:
            if level.tails:
                return self._overfull_tail("more than one datum follows the dot", level.dot)
            raise self._faults.misplaced_dot("no datum follows the dot", level.dot)
        outer = self.stack.top
        if not level.items and level.children:
            level.children = level.children[0].children
        if type(outer) is ListLevel and outer.tails == [] and level.children is None:
            return level
        return level.join(lambda count: reserve(self._input, self.stack.scratch, count))

    def _dot(self, mark: int) -> Any:
        top = self.stack.top
        if type(top) is not ListLevel or not top.may_be_dotted:
            why = "a dot must be directly inside a list"
        elif top is self.stack.streamed:
            why = "a dotted list cannot be read item by item"
        elif top.tails is not None:
            return self._deliver(self._overfull_tail("a list can have only one dot", mark), mark)
        elif not (top.items or self._input.table.bare_tails):
            why = "no datum comes before the dot"
        else:
            top.dot, top.tails = mark, []
            return _GO_ON
        self._report(lambda: self._faults.misplaced_dot(why, mark))
        return self._deliver(_PLACEHOLDER, mark)

    def _call(self, char: str, mark: int, entry: MacroEntry | None) -> Any:
        """Start a macro, or with no `entry` the reading of a token that the scanner cannot read."""
        stream = Stream(self._input, mark, self.stack.scratch)
        coroutine: Any
        try:
            if entry is None:
                coroutine = stream.read_atom()
            elif entry.dispatch or entry.macro is None:
                coroutine = dispatch(stream, char, entry)
            elif not inspect.iscoroutine(coroutine := entry.macro(stream, char)):
                raise TypeError(f"the macro for {char!r} must be an async function")
        except BaseException as failure:
            return self._deliver(self._failed(failure, mark), mark)
        level = MacroLevel(mark=mark, depth=self.stack.depth + 1, coroutine=coroutine, stretch=mark)
        self._push(level)
        return self._resume(level)

    def _resume(self, level: MacroLevel) -> Any:
        scanner = self._scanner
        reply, level.reply = level.reply, None
        request: Any
        try:
            request = level.coroutine.send(reply)
        except BaseException as outcome:
            request, level.returned = outcome, True
        if scanner.pos - scanner.start > self._max_bytes or request is Want.TOO_MUCH:
            return self._over_limit("max_datum_bytes")
        if request is Want.TEXT:
            return self._more()
        if type(request) is Report:
            self._report(lambda: request.error)
            return _GO_ON
        if level.sign_end < 0:
            level.sign_end = scanner.pos
        if request is Want.DATUM:
            self.stack.trail.add(level.stretch, scanner.pos, Part.CODE)
            level.wants_datum = True
            return _GO_ON
        if type(request) is Until:
            return self._open_for(level, request)
        if not isinstance(request, BaseException):
            request = TypeError(
                "a reader macro may await only its stream's methods and other macros,"
                f" because the parser runs it and not the event loop; it awaited {request!r}"
            )
        return self._returned(level, request)

    def _open_for(self, macro: MacroLevel, request: Until) -> Any:
        buffer, opener = self._input.buffer, self._scanner.pos - 1
        brackets = self._input.grammar.brackets
        # The hint takes `#(` as it takes `'(`: the list opens at its bracket.
        if opener > macro.stretch and buffer.data[opener - buffer.base] in brackets:
            self.stack.trail.add(macro.stretch, opener, Part.CODE)
        else:
            opener = macro.stretch
        return self._open(self.stack.list_for(macro, request), opener)

    def _returned(self, level: MacroLevel, outcome: BaseException) -> Any:
        source, scanner = self._input, self._scanner
        value = outcome.value if type(outcome) is StopIteration else outcome
        if type(value) is Signal and value is not SKIP:
            what = excerpt(self.stack.sign_of(level))
            value = outcome = self._faults.incomplete(what, level.mark, source.unit)
        if value is outcome and isinstance(outcome, IncompleteError) and scanner.pos == scanner.end:
            error = outcome
            return self._ended(lambda: error)
        self.stack.pop()
        self.stack.trail.add(
            level.stretch, scanner.pos, Part.SKIPPED if value is SKIP else Part.CODE
        )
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

    def _reply(self, macro: MacroLevel, value: Any) -> Any:
        macro.reply, macro.wants_datum, macro.stretch = value, False, self._scanner.pos
        return _GO_ON

    def _deliver(
        self,
        value: Any,
        mark: int,
        start: Position | None = None,
        children: list[Syntax] | None = None,
    ) -> Any:
        """Hand the value of the text from `mark` to here to whatever waits for it."""
        top = self.stack.top
        node = value
        if self._keeps_syntax and value is not SKIP:
            position_at = self._input.buffer.position_at
            span = Span(start or position_at(mark), position_at(self._scanner.pos))
            node = Syntax(value, span, children or [])
            if hasattr(type(value), "settled"):
                self.stack.unsettled.append(node)
            if top is not None and top.children is not None:
                top.children.append(node)
        if top is self.stack.streamed:
            return self._finish(node)
        if value is SKIP:
            return _GO_ON
        if type(top) is MacroLevel:
            return self._reply(top, value)
        assert type(top) is ListLevel
        top.into.append(value)
        return _GO_ON

    def _finish(self, value: Any) -> Any:
        stack, scanner = self.stack, self._scanner
        unwanted = stack.damaged_at >= 0 or (stack.streamed and self._goal is not Goal.ITEM)
        self._error = self._error or stack.postponed
        for node in stack.unsettled:
            node.value = node.value.settled()
        stack.end_datum()
        if unwanted or value is SKIP:
            return _GO_ON
        if self._goal is Goal.LIST:
            if type(value) not in (list, Vector):
                self._error = self._faults.make(
                    ReadError, "wanted a list or a vector", scanner.start
                )
                return _GO_ON
            self._ready_items, value = deque(value), True
        scanner.span_start, scanner.span_end = scanner.start, scanner.pos
        if isinstance(self._input, LogInput):
            self.prefix = self._input.frame_prefix
        return value
