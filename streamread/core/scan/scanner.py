"""The scanner in Python. This is also the contract of its twin, whose loop is c/scan.h.

The scanner can be asked in two ways. In a *quick call*, such as `scan`, it answers the user with
no help. If it cannot, it keeps the reason, its *stop*, and answers `PAUSE`. The parser then
*holds* it, which turns the quick calls off, takes the stop, and drives it by `step`.

Each call that may answer `None` or `False` has then changed nothing, and is only a short way:
the parser has a longer one that always works.
"""

import re
import sys
from array import array
from collections.abc import Callable
from typing import Any

from ..extension import LARGE_INPUT, warn_of_slowness
from ..positions import Span, Syntax
from ..signals import PAUSE, Goal, Stop
from ..text.locator import Locator
from .lexemes import Rules
from .lexer import Lexer

_MOST_STRETCHES = 1_000_000
#: After one of these stops, `pos` is already past the text that caused it.
_PASSED = (Stop.DOT, Stop.FAILED, Stop.TOO_LONG, Stop.REFUSED)
_DATUM, _ITEM, _MORE = Goal.DATUM, Goal.ITEM, Stop.MORE
_FAILED, _REFUSED = Stop.FAILED, Stop.REFUSED


class Scanner(Lexer):
    """Scans the window of `text` by `rules`.

    The input alone sets `pos`, `end`, `final`, `frame_start`, `frame_prefix`, `in_prose` and
    `has_siblings`. All else is the scanner's own.
    """

    def __init__(
        self, text: Locator, rules: Rules, max_depth: int, max_bytes: int, max_number_length: int
    ) -> None:
        super().__init__(text, rules, max_bytes, max_number_length)
        #: Where the frame began; each kind of input says exactly what that means.
        self.frame_start = -1
        #: With `prefix=`: its match for this frame, and whether the frame has turned to prose.
        self.frame_prefix: re.Match[str] | None = None
        self.in_prose = False
        #: The `frame_prefix` of the last datum, and the marks of that datum's two ends.
        self.prefix: re.Match[str] | None = None
        self.span_start = self.span_end = -1
        #: Whether another scanner of the same driver may have read the last datum.
        self.has_siblings = False
        #: What the datum that has been begun is read for.
        self.goal: int = _DATUM
        #: Whether a call is running, so that the table's code must not call the parser.
        self.busy = False
        #: What macros share until the top-level datum ends.
        self.scratch: dict[Any, Any] = {}
        self._max_depth, self._item_room = max_depth, 0
        self._convert: Callable[[Any], object] | None = None
        self._held = False
        self._stop: Stop = PAUSE
        self._outcome: object = None
        self._trail = array("q")
        self._span: Span | None = None
        self._span_is_due = False

    def scan(self) -> Any:
        """The quick call for the next top-level datum."""
        if self._held or self.busy or (self.goal and (self.goal == _ITEM or self.begun)):
            return PAUSE
        self.goal = _DATUM
        return self._quick(self._max_depth)

    def scan_item(self) -> Any:
        """The quick call for the next item of the list that is being streamed."""
        if self._held or self.busy or self.goal != _ITEM:
            return PAUSE
        return self._quick(self._item_room)

    def scan_syntax(self) -> Syntax | Stop:
        """The quick call for the next `Syntax`. Only the C twin makes them."""
        return PAUSE

    def _quick(self, room: int) -> object:
        # Held until all is in order again, in case of an interrupt.
        self._held, self._stop = True, PAUSE
        self.busy, failed = True, _FAILED
        try:
            value = self.run(room, None, True)
            if self.pos - self.start > self._max_bytes:
                value = Stop.TOO_LONG
            if type(value) is not Stop:
                if self._convert is not None:
                    failed = _REFUSED
                    value = self._convert(value)
                self.span_start, self.span_end, self._span_is_due = self.start, self.pos, True
                self._held = self.busy = False
                return value
            self._stop, self._held, self.busy = value, value is not _MORE, False
        except BaseException as failure:
            self._outcome, self._stop, self.busy = failure, failed, False
        return PAUSE

    def scan_many(self, batch: list[Any], size: int, most: int = sys.maxsize) -> bool:
        """Add data to `batch` by quick calls; say if it got about `size` bytes, or has `most`."""
        enough = self.pos + size
        while self.pos < enough and len(batch) < most:
            if (value := self.scan()) is PAUSE:
                return False
            batch.append(value)
        return True

    def getc(self) -> str | None:
        """The quick call for the next character."""
        return None if self._held or self.busy or self.begun else self.next_char(True)

    def peek(self) -> str | None:
        """The quick call that looks at the next character."""
        return None if self._held or self.busy or self.begun else self.next_char(False)

    def ungetc(self, char: object) -> bool:
        """The quick call that moves back over `char`."""
        return not (self._held or self.busy or self.begun) and self.step_back(char)

    @property
    def span(self) -> Span | None:
        """The span of the last datum."""
        if self._span_is_due:
            position_at = self.text.position_at
            self._span = Span(position_at(self.span_start), position_at(self.span_end))
            self._span_is_due = False
        return self._span

    @property
    def begun(self) -> bool:
        """Whether the scanner has taken some of a datum or a comment, and not all."""
        return self.in_lexeme_or_list or self._stop in _PASSED

    @property
    def starved(self) -> bool:
        """Whether the last quick call stopped only because the window had ended."""
        return self._stop is _MORE and not self._held

    def convert_with(self, convert: Callable[[Any], object]) -> None:
        """Have the quick calls answer `convert(datum)` for each datum or item."""
        self._convert = convert

    def hold(self) -> None:
        """Turn the quick calls off."""
        self._held = True
        if self.end > LARGE_INPUT:  # here, since that is done for each piece and not each datum
            warn_of_slowness()

    def release(self, item_room: int, item_closer: str) -> None:
        """Turn them on, unless a stop waits. The arguments are those of `step`, for `scan_item`."""
        self._item_room, self._held = item_room, self._stop not in (PAUSE, _MORE)

    def aim(self, goal: Goal) -> None:
        """Set `goal`."""
        self.goal = goal

    def take_stop(self) -> Stop:
        """Give up the stop of the last quick call; `PAUSE` if there is none."""
        stop, self._stop = self._stop, PAUSE
        return stop

    def take_outcome(self) -> object:
        """Give up what goes with the stop `FAILED`, `REFUSED` or `IN_MACRO`."""
        outcome, self._outcome = self._outcome, None
        return outcome

    def step(
        self,
        room: int,
        into: list[Any] | None,
        children: list[Syntax] | None,
        top_level: bool,
        closer: str,
    ) -> object:
        """The next datum that nests at most `room` deep, or a `Stop`.

        With `into`, data are added to that list until a stop. With `children`, the C twin adds
        a `Syntax` for each to that. At `top_level`, each datum sets `start`. The `closer` of the
        parser's innermost list is left to the parser, even if it has a macro.
        """
        self.busy = True
        try:
            value = self.run(room, into, top_level)
        except BaseException as failure:
            self._outcome = failure
            return Stop.FAILED
        finally:
            self.busy = False
        return Stop.TOO_LONG if top_level and self.pos - self.start > self._max_bytes else value

    def deliver(self) -> None:
        """Note that the text from `start` to `pos` was a datum for the caller."""
        self.span_start, self.span_end, self._span_is_due = self.start, self.pos, True
        self.prefix = self.frame_prefix

    def end_datum(self) -> None:
        """Empty `scratch` and the trail."""
        self.scratch.clear()
        del self._trail[:]

    def add_stretch(self, start: int, end: int, part: int) -> None:
        """Add to the datum's *trail*: the text that only its macros can tell the meaning of."""
        if len(self._trail) < 3 * _MOST_STRETCHES:
            self._trail.extend((start, end, part))

    def trail(self) -> bytes:
        """The trail, as three native 64-bit integers for each stretch."""
        return self._trail.tobytes()

    def next_char(self, consume: bool) -> str | None:
        """The character at `pos`."""
        if self.pos >= self.end or (byte := self.text.data[self.pos - self.text.base]) >= 0x80:
            return None
        self.pos += consume
        return chr(byte)

    def step_back(self, char: object) -> bool:
        """Move back over `char`, if that is the text just read in this frame."""
        mark, base = self.pos - 1, self.text.base
        if mark < base or mark <= self.frame_start or type(char) is not str:
            return False
        if not char.isascii() or chr(self.text.data[mark - base]) != char:
            return False
        self.pos = mark
        return True

    def take_until(self, stops: object) -> str | None:
        """Read up to the next of the characters `stops`. Only the C twin gains by this."""
        return None

    def extend(self, chunk: bytes) -> bool:
        """Add a short `chunk` of UTF-8 to the buffer and the window. Only the C twin does."""
        return False

    def take_over(self, other: "Scanner") -> None:
        """Go on from where `other`, a scanner of c/whole.h, has stopped in the same text."""
        raise NotImplementedError("only the C scanner reads a whole text by itself")
