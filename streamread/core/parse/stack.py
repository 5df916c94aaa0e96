"""The open constructs of the datum being read, and what is known about that datum."""

import inspect
import weakref
from typing import Any

from ..errors import ReadError, excerpt
from ..interrupts import raise_any_interrupt
from ..messages.hint import find_hint
from ..positions import Position, Span, Syntax
from ..scan.twins import allow_macros
from ..table.parts import MacroEntry, Opener
from ..table.read_table import ending_at
from ..table.shortcuts import Brackets, Quote, macro_for, resume_tag
from ..text.buffer import utf8_size
from .damage import Damage
from .input import Input
from .levels import Level, ListLevel, MacroLevel
from .macros import Stream, Until


class Stack:
    """The levels that the parser holds. The scanner may hold more levels above them."""

    def __init__(self, source: Input) -> None:
        self._input = source
        self.levels: list[Level] = []
        #: The list whose items are being streamed. Each item is then read like a top-level datum.
        self.streamed: ListLevel | None = None
        self.damage = Damage(source)
        # For `read_syntax`: the nodes whose value stands for a datum that is not whole yet.
        self._unsettled: list[Syntax] = []
        #: The coroutine of the macro that was called last. It may have no level yet.
        self.newest: Any = None
        allow_macros(source.scanner, source, Stream)
        # The scanner's levels mean nothing in another table. A proxy, so as to make no cycle.
        stack = weakref.proxy(self)
        source.before_new_table = lambda: stack.adopt()

    @property
    def top(self) -> Level | None:
        """The innermost level."""
        return self.levels[-1] if self.levels else None

    @property
    def depth(self) -> int:
        """How many levels are open."""
        return self.levels[-1].depth if self.levels else 0

    @property
    def begun(self) -> bool:
        """Whether a datum has been begun and not finished."""
        return self.top is not self.streamed or self._input.scanner.begun

    def list_level(self, mark: int, opener: str, entry: Opener) -> ListLevel:
        """A level for the list that `opener` begins."""
        return ListLevel(
            mark=mark,
            depth=self.depth + 1,
            opener=opener,
            closer=entry.closer,
            build=entry.build,
            may_be_dotted=entry.build is None,
        )

    def list_for(self, macro: MacroLevel, request: Until) -> ListLevel:
        """A level for the list that `macro` asks for. Its closer is one from now on."""
        table = self._input.table
        self._input.use(ending_at(table, request.closer))
        return ListLevel(
            mark=macro.mark,
            depth=macro.depth,
            opener=self.sign_of(macro),
            closer=request.closer,
            may_be_dotted=request.dotted,
            outer_table=table,
        )

    def stream(self, level: ListLevel) -> None:
        """Open the list whose items are to be read one at a time."""
        self.abandon(streamed_too=True)  # a macro that asked for the list will not get it
        level.note = self._input.faults.note(level.mark)
        self.streamed = level
        self.levels.append(level)

    def adopt(self) -> None:
        """Take over the scanner's open levels."""
        buffer, entries = self._input.buffer, self._input.grammar.entries
        for mark, items, undotted, dot, runs, start, children in self._input.scanner.take_open():
            opener = chr(buffer.data[mark - buffer.base])
            if runs:
                self._add_macro(mark, dot, items[0]).wants_datum = True
            elif isinstance(entry := entries[opener], Opener):
                level = self.list_level(mark, opener, entry)
                level.items = items
                if undotted:
                    level.dot, level.items, level.tails = dot, items[:undotted], items[undotted:]
                self.levels.append(level)
            else:
                self._adopt_shortcut(mark, dot, items, start)
            self.levels[-1].start, self.levels[-1].children = start, children

    def _add_macro(self, mark: int, sign_end: int, coroutine: Any) -> MacroLevel:
        level = MacroLevel(
            mark=mark, depth=self.depth + 1, coroutine=coroutine, stretch=mark, sign_end=sign_end
        )
        self.levels.append(level)
        return level

    def _adopt_shortcut(
        self, mark: int, sign_end: int, items: list[Any], start: Position | None
    ) -> None:
        """Start the macro that the scanner has stood in for, and run it as far as its request."""
        source = self._input
        sign = source.buffer.between(mark, sign_end).decode()
        entry = source.grammar.entries[sign[0]]
        assert isinstance(entry, MacroEntry)
        macro, _ = macro_for(entry, sign)
        stream = Stream(source, mark)
        if isinstance(macro, Quote | Brackets):
            self.newest = macro(stream, sign[-1])
        else:
            self.newest = resume_tag(stream, *items)
        level = self._add_macro(mark, sign_end, self.newest)
        if start is not None:
            level.start, level.children = start, []
        if type(request := level.coroutine.send(None)) is Until:
            self.levels.append(inner := self.list_for(level, request))
            inner.items = items
        else:
            level.wants_datum = True

    def add_syntax(
        self, value: Any, mark: int, start: Position | None, children: list[Syntax]
    ) -> Syntax:
        """Give the innermost level the node for the text from `mark`, or `start`, to here."""
        position_at = self._input.buffer.position_at
        span = Span(start or position_at(mark), position_at(self._input.scanner.pos))
        node = Syntax(value, span, children)
        if hasattr(type(value), "settled"):
            self._unsettled.append(node)
        if (top := self.top) is not None and top.children is not None:
            top.children.append(node)
        return node

    def pop(self) -> None:
        """Remove the innermost level, finished or not."""
        level = self.levels.pop()
        if isinstance(level, MacroLevel) and not level.returned:
            try:
                level.coroutine.close()
            except Exception as failure:  # in a macro that is given up, it can spoil nothing
                raise_any_interrupt(failure)
        elif isinstance(level, ListLevel) and level.outer_table is not None:
            self._input.use(level.outer_table)
        if level is self.streamed:
            self.streamed = None

    def abandon(self, *, streamed_too: bool) -> None:
        """Forget the datum being read."""
        self._input.scanner.take_open()
        while self.levels and (streamed_too or self.top is not self.streamed):
            self.pop()
        self._forget_datum()

    def close_unstarted(self) -> None:
        """After an interrupt: keep a macro that never ran from warning when it is collected."""
        newest = self.newest
        if inspect.iscoroutine(newest) and inspect.getcoroutinestate(newest) == "CORO_CREATED":
            newest.close()

    def finish_datum(self) -> None:
        """The top-level datum has been read to its end."""
        self.damage.announce_postponed()
        for node in self._unsettled:
            node.value = node.value.settled()
        self._forget_datum()

    def _forget_datum(self) -> None:
        self.damage.forget_datum()
        self._unsettled.clear()
        self._input.scanner.end_datum()

    def sign_of(self, level: MacroLevel) -> str:
        """The text that called a macro, such as `#'`."""
        end = min(level.sign_end, level.mark + 200)
        return self._input.buffer.between(level.mark, end).decode(errors="replace")

    @property
    def in_list(self) -> bool:
        """Whether any level is a list."""
        return any(isinstance(level, ListLevel) for level in self.levels)

    def unfinished(self) -> ReadError:
        """The error for an input or frame that ends with these levels open."""
        source, first = self._input, self.levels[0]
        lists = [level for level in self.levels if isinstance(level, ListLevel)]
        if not lists and isinstance(first, MacroLevel):
            what = f"the datum after {excerpt(self.sign_of(first))}"
            return source.faults.incomplete(what, first.mark, source.unit)
        end = source.scanner.end
        places = [(level.note or level.mark, level.closer) for level in lists]
        return source.faults.runaway(places, end, source.unit, self._hint(lists[-1].closer, end))

    def _hint(self, usual_closer: str, end: int) -> tuple[int, str] | None:
        source, buffer = self._input, self._input.buffer
        if self.streamed is not None or source.cut:
            return None  # the text is gone, or never came
        found = find_hint(buffer, source.grammar, source.scanner.trail(), self.levels[0].mark, end)
        if found is None:
            return None
        mark, opened = found
        opener = buffer.between(opened, opened + utf8_size(buffer.data[opened - buffer.base]))
        entry = source.grammar.entries.get(opener.decode(errors="replace"))
        return mark, entry.closer if isinstance(entry, Opener) else usual_closer
