"""The open constructs of the datum being read, and what is known about that datum."""

import contextlib
from typing import Any

from ..diagnose.hint import Trail, find_hint
from ..errors import ReadError, excerpt
from ..positions import Syntax
from ..table.parts import Opener
from ..table.read_table import ending_at
from ..table.shortcuts import Brackets, Quote, macro_for, resume_tag
from ..text.buffer import utf8_size
from .input import Input
from .levels import Frame, ListFrame, MacroFrame
from .macros import Stream, Until


class Stack:
    """The frames that the parser holds. The scanner may hold more lists above them."""

    def __init__(self, source: Input) -> None:
        self._input = source
        self.frames: list[Frame] = []
        #: The list whose items are being streamed. Each item is then read like a top-level datum.
        self.floor: ListFrame | None = None
        #: Where the datum's first error was found, or -1. A damaged datum is read but dropped.
        self.damaged_at = -1
        #: That error, if it is kept back until the datum ends.
        self.postponed: ReadError | None = None
        self.scratch: dict[Any, Any] = {}
        self.trail = Trail()
        #: For `read_syntax`: the nodes whose value stands for a datum that is not whole yet.
        self.unsettled: list[Syntax] = []

    @property
    def top(self) -> Frame | None:
        """The innermost frame."""
        return self.frames[-1] if self.frames else None

    @property
    def depth(self) -> int:
        """How many levels are open."""
        return self.frames[-1].depth if self.frames else 0

    @property
    def begun(self) -> bool:
        """Whether a datum has been begun and not finished."""
        return self.top is not self.floor or self._input.scanner.begun

    @property
    def reported(self) -> bool:
        """Whether the caller has been told that the datum is damaged."""
        return self.damaged_at >= 0 and self.postponed is None

    def list_frame(self, mark: int, opener: str, entry: Opener) -> ListFrame:
        """A frame for the list that `opener` begins."""
        return ListFrame(
            mark=mark,
            depth=self.depth + 1,
            opener=opener,
            closer=entry.closer,
            build=entry.build,
            may_be_dotted=entry.build is None,
        )

    def list_for(self, macro: MacroFrame, request: Until) -> ListFrame:
        """A frame for the list that `macro` asks for. Its closer is one from now on."""
        table = self._input.table
        self._input.use(ending_at(table, request.closer))
        return ListFrame(
            mark=macro.mark,
            depth=macro.depth,
            opener=self.prefix_of(macro),
            closer=request.closer,
            may_be_dotted=request.dotted,
            outer_table=table,
        )

    def adopt(self) -> None:
        """Take over the scanner's open lists."""
        buffer, entries = self._input.buffer, self._input.grammar.entries
        for mark, items, undotted, dot in self._input.scanner.take_open():
            opener = chr(buffer.data[mark - buffer.base])
            entry = entries[opener]
            if not isinstance(entry, Opener):
                self._adopt_macro(mark, dot, items)
                continue
            frame = self.list_frame(mark, opener, entry)
            frame.items = items
            if undotted:
                frame.dot, frame.items, frame.tails = dot, items[:undotted], items[undotted:]
            self.frames.append(frame)

    def _adopt_macro(self, mark: int, prefix_end: int, items: list[Any]) -> None:
        """Start the macro that the scanner has stood in for, and run it as far as its request."""
        source = self._input
        prefix = source.buffer.between(mark, prefix_end).decode()
        macro, _ = macro_for(source.table, prefix)
        stream = Stream(source, mark, self.scratch)
        coroutine: Any
        if isinstance(macro, Quote | Brackets):
            coroutine = macro(stream, prefix[-1])
        else:
            coroutine = resume_tag(stream, *items)
        frame = MacroFrame(mark=mark, depth=self.depth + 1, coroutine=coroutine, stretch=mark)
        frame.prefix_end = prefix_end
        self.frames.append(frame)
        if type(request := coroutine.send(None)) is Until:
            self.frames.append(inner := self.list_for(frame, request))
            inner.items = items
        else:
            frame.wants_datum = True

    def pop(self) -> None:
        """Remove the innermost frame, finished or not."""
        frame = self.frames.pop()
        if isinstance(frame, MacroFrame) and not frame.returned:
            # A macro that fails while it is given up has nothing left to spoil.
            with contextlib.suppress(Exception):
                frame.coroutine.close()
        elif isinstance(frame, ListFrame) and frame.outer_table is not None:
            self._input.use(frame.outer_table)
        if frame is self.floor:
            self.floor = None

    def abandon(self, *, floor_too: bool) -> None:
        """Forget the datum being read."""
        self._input.scanner.take_open()
        while self.frames and (floor_too or self.top is not self.floor):
            self.pop()
        self.end_datum()

    def end_datum(self) -> None:
        """Get ready for the next top-level datum."""
        self.damaged_at, self.postponed = -1, None
        self.scratch.clear()
        self.unsettled.clear()
        del self.trail.entries[:]

    def prefix_of(self, frame: MacroFrame) -> str:
        """The text that called a macro, such as `#'`."""
        end = min(frame.prefix_end, frame.mark + 200)
        return self._input.buffer.between(frame.mark, end).decode(errors="replace")

    @property
    def in_list(self) -> bool:
        """Whether any frame is a list."""
        return any(isinstance(frame, ListFrame) for frame in self.frames)

    def unfinished(self) -> ReadError:
        """The error for an input or frame that ends with these frames open."""
        source, first = self._input, self.frames[0]
        lists = [frame for frame in self.frames if isinstance(frame, ListFrame)]
        if not lists and isinstance(first, MacroFrame):
            what = f"the datum after {excerpt(self.prefix_of(first))}"
            return source.faults.incomplete(what, first.mark, source.unit)
        end = source.scanner.end
        places = [(frame.note or frame.mark, frame.closer) for frame in lists]
        return source.faults.runaway(places, end, source.unit, self._hint(lists[-1].closer, end))

    def _hint(self, usual_closer: str, end: int) -> tuple[int, str] | None:
        source, buffer = self._input, self._input.buffer
        if self.floor is not None or source.cut:
            return None  # the text is gone, or never came
        found = find_hint(buffer, source.grammar, self.trail, self.frames[0].mark, end)
        if found is None:
            return None
        mark, opened = found
        opener = buffer.between(opened, opened + utf8_size(buffer.data[opened - buffer.base]))
        entry = source.grammar.entries.get(opener.decode(errors="replace"))
        return mark, entry.closer if isinstance(entry, Opener) else usual_closer
