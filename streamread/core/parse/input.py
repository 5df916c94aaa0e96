"""Moves a source's bytes to where the scanner reads them, a piece at a time.

Bytes wait in the *inbox* until they are wanted, so nothing is decoded ahead of need. From
there they go to the *buffer*, as UTF-8. The scanner reads the *window*: the part of the buffer
from its `pos` to its `end`. Only this class and its subclasses, one for each kind of framing,
move the window.
"""

import sys
from collections.abc import Callable

from ..errors import ReadError, make_fatal
from ..extension import C
from ..limits import Limits
from ..messages.faults import Faults
from ..positions import Position
from ..scan.twins import PIECE_SIZE, Scanner, rules_of
from ..signals import NEED_DATA, NeedData
from ..table.read_table import ReadTable, grammar_of
from ..text.buffer import CONTEXT, Buffer
from ..text.decoding import UTF8, Decoder, encode_exactly

# Dropping text means counting its lines, which is cheaper in bulk.
_LEAST_DROP = 1536
#: This much old text may stay while the source is silent.
LITTLE = _LEAST_DROP + CONTEXT
#: The resume state of a log whose frame has turned to prose.
PROSE = "prose"
#: The `frame_reach` of a log. It is short, because each error there gets a copy of its own.
LOG_FRAME_REACH = 64 * 1024
_LEAST_PIECE = 256


class Input:
    """One source with no framing: the whole of it is one frame."""

    #: What has ended when the window is final, as messages call it.
    unit = "input"
    #: Whether the scanner's quick calls may run.
    scans_alone = True
    scanner_makes_syntax = C is not None
    #: How much of a frame is kept before the datum being read, for `frame`.
    frame_reach = 0
    #: Whether a new parser can begin in the middle of a frame.
    resumes_inside_frames = True

    def __init__(self, table: ReadTable, name: str, buffer: Buffer, limits: Limits) -> None:
        self.limits = limits
        self.buffer = buffer
        self.faults = Faults(name, self.buffer, limits)
        bounds = (limits.max_depth, limits.max_datum_bytes, limits.max_number_length)
        self.table, self.grammar = table, grammar_of(table)
        self.scanner = Scanner(
            self.buffer, rules_of(table), *(min(bound, sys.maxsize // 4) for bound in bounds)
        )
        #: What a macro must have done before it changes the table.
        self.before_new_table: Callable[[], None] = lambda: None
        self.inbox = bytearray()
        self.ended = False
        #: Whether the whole source, or the whole of a frame with a header, has left the inbox.
        self.drained = False
        #: Whether the input ended before its frame did.
        self.cut = False
        #: Whether we have ended the input ourselves, and take no more.
        self.stopped = False
        #: Whether what precedes the text has been read: a byte-order mark, or a frame's header.
        self.began = False
        #: How many bytes of the frame have not left the inbox, where a header has said so.
        self.remaining = sys.maxsize
        #: Where the datum began that has made us give up the rest of a frame.
        self.skipping_from: Position | None = None
        #: Whether bytes may go to the window as they are: UTF-8, with no frames and no end yet.
        self.passes_through = False
        self._fed = False
        self._piece_size = PIECE_SIZE
        # The last answer of `frame`, after its two marks.
        self._frame = -1, -1, b""

    def resume(self, origin: Position, first_bytes: bytes, before: bytes, state: str) -> None:
        """Begin at `origin`, in a source with these bytes first and just before that place."""
        if state not in ("", PROSE):
            raise ValueError(f"the state {state!r} is not that of a source with no envelope")
        decoder = self.buffer.decoder
        if origin.offset:
            decoder.read_bom(bytearray(first_bytes), final=True)
            self.began = True
        self.buffer.begin_at(origin, follows_cr=before.endswith(decoder.source_bytes(b"\r")))

    @property
    def resume_state(self) -> str:
        """What a new parser must know besides the resume point."""
        return PROSE if self.scanner.in_prose else ""

    def resume_point(self, mark: int, in_use: bool) -> Position:
        """Where a new parser must begin in order to read on from `mark`.

        `in_use` says that a datum or an error of the present frame has yet to be handed over.
        """
        return self.skipping_from or self.buffer.position_at(mark)

    def share_driver(self) -> None:
        """Note that the driver may have other inputs, so the scanner cannot tell the last span."""
        self.scanner.has_siblings = True

    def use(self, table: ReadTable) -> None:
        """Read by `table` from now on."""
        self.table, self.grammar = table, grammar_of(table)
        self.scanner.use(rules_of(table))

    def feed(self, data: bytes | bytearray | memoryview | str) -> None:
        """Add to the inbox."""
        if self.stopped:
            return
        if self.ended:
            raise RuntimeError("feed() was called after feed_eof()")
        if isinstance(data, str):
            if not self._fed:
                self.buffer.decoder = Decoder(UTF8)  # the caller has done the decoding
            decoder = self.buffer.decoder
            if decoder.transcodes:
                data = encode_exactly(data, decoder.name)
            else:
                data = data.encode(UTF8, "surrogatepass")
        self.inbox += data
        self._fed = self._fed or bool(self.inbox)

    def feed_eof(self) -> None:
        """Note that nothing more will be fed."""
        self.ended, self.passes_through = True, False

    @property
    def awaits_word(self) -> bool:
        """Whether the unread text is the start of a word, such as `#fal`."""
        text = self.buffer.between(self.scanner.pos, self.scanner.end)
        return any(word.encode().startswith(text) for word in self.grammar.words)

    @property
    def is_skipping(self) -> bool:
        """Whether the text that comes next is the rest of a frame that has been given up."""
        return False

    @property
    def has_backlog(self) -> bool:
        """Whether any byte has been fed and not read."""
        return bool(self.inbox) or self.scanner.pos < self.buffer.end

    def frame(self) -> bytes | NeedData | None:
        """The source's bytes for the frame being read, or `None` if they are not to be had."""
        start = self._kept_frame_start(self.scanner.start)
        end = None if start is None or self.stopped else self.frame_end(start)
        if start is None or not isinstance(end, int):
            return NEED_DATA if end is NEED_DATA else None
        if self._frame[:2] != (start, end):  # the many errors of one frame share its bytes
            text = self.buffer.between(start, end)
            self._frame = start, end, bytes(self.buffer.decoder.source_bytes(text))
        return self._frame[2]

    def _kept_frame_start(self, mark: int) -> int | None:
        start = self.frame_begin()
        return start if start >= max(self.buffer.base, mark - self.frame_reach) else None

    def frame_begin(self) -> int:
        """The mark of the frame's first byte."""
        return max(self.scanner.frame_start, 0)

    def frame_end(self, start: int) -> int | NeedData | None:
        """Bring in the frame that begins at `start`, and give the mark after it."""
        return None

    def keep_span(self) -> None:
        """Have the span of the last datum made, before its text is changed or dropped."""
        if not self.scanner.has_siblings:
            _ = self.scanner.span

    def widen(self, keep: int, inside_datum: bool) -> bool:
        """Give the scanner more text, and say whether anything changed. See `pull` for `keep`."""
        return self.pull(keep)

    def before_datum(self) -> None:
        """Pass over any text at `pos` that the framing does not let begin a top-level datum."""

    def pull(self, keep: int, history: int = 0) -> bool:
        """Move one piece to the buffer, and say whether anything changed.

        Text from mark `keep` on is still needed, and `history` bytes before it may be.
        """
        buffer, inbox = self.buffer, self.inbox
        spare = max(history, CONTEXT)
        if keep - spare - buffer.base >= _LEAST_DROP:
            start = self._kept_frame_start(keep)
            if start != buffer.base:
                self.drop_before(keep - spare if start is None else min(keep - spare, start))
        if self.drained or not (self.began or self.begin(keep)):
            return False
        size = min(len(inbox), self._piece_size, self.remaining)
        if size == self._piece_size:
            self._piece_size = min(2 * size, PIECE_SIZE)
        self.drained = self.is_last_piece(size)
        if not size and not self.drained:
            return False
        piece = inbox if size == len(inbox) else inbox[:size]
        buffer.data.extend(buffer.decoder.decode(piece, self.drained))
        del inbox[:size]
        self.remaining -= size
        self.set_window()
        return True

    def is_last_piece(self, size: int) -> bool:
        """Whether the next `size` bytes of the inbox will drain it."""
        return self.ended and size == len(self.inbox)

    def drop_before(self, mark: int) -> None:
        """Forget the text before `mark`."""
        self.keep_span()
        self.buffer.drop_before(mark)

    def begin(self, keep: int) -> bool:
        """Read what precedes the text, and say whether it has all arrived."""
        size = self.buffer.decoder.read_bom(self.inbox, self.ended)
        if size is not None:
            self.skip_source(keep, size, 0)
            self.began = True
            self.passes_through = type(self) is Input and self.buffer.plain and not self.ended
        return self.began

    def settle_codec(self) -> None:
        """Read the byte-order mark if it has arrived, even while pushed-back text comes first."""
        if not self.began:
            self.begin(self.scanner.pos)

    def skip_source(self, keep: int, size: int, columns: int) -> None:
        """Pass over `size` bytes of the inbox that are not text."""
        self.keep_span()
        self.buffer.skip_source(keep, size, columns)
        del self.inbox[:size]

    def set_window(self) -> None:
        """End the window where the frame ends, or else where the buffer does."""
        self.scanner.end, self.scanner.final = self.window_end()

    def window_end(self) -> tuple[int, bool]:
        """How far the scanner may read, and whether the frame ends there."""
        return self.buffer.end, self.drained

    def next_frame(self) -> bool:
        """Leave a frame that has been read to its end. The answer is whether another may follow."""
        return False

    def advance(self, mark: int) -> None:
        """Read on from `mark`, which is in the window."""
        self.scanner.pos = mark

    def seek(self, mark: int) -> None:
        """Read on from `mark`, in whichever frame that is."""
        self.scanner.pos = mark

    def step_back(self, char: str) -> bool:
        """Move back over `char`, if that is the text just read, and is not being skipped."""
        if self.is_skipping:
            return False
        text = char.encode(errors="surrogatepass")
        mark = self.scanner.pos - len(text)
        if mark < self.buffer.base or self.buffer.between(mark, self.scanner.pos) != text:
            return False
        self.seek(mark)
        return True

    def insert(self, text: str) -> None:
        """Make `text`, which is not the source's, the next thing read, or else skipped."""
        if self.is_skipping:
            return
        self.keep_span()
        encoded = text.encode(errors="surrogatepass")
        self.buffer.insert(self.scanner.pos, encoded)
        self.move_end(self.scanner.end + len(encoded))

    def move_end(self, end: int) -> None:
        """End the window at `end`, because text was put in or taken out before it."""
        self.scanner.end = end

    def give_up_frame(self, error: ReadError) -> ReadError:
        """Skip the rest of the frame because of `error`. With no framing, that is all the rest."""
        self.skipping_from = error.position
        self.stop(error)
        self.drop_before(self.buffer.end)  # the error's traceback may keep us for long
        return error

    def give_up_text(self, error: ReadError, mark: int) -> ReadError:
        """Like `give_up_frame`, for text that is too long at `mark`, perhaps beyond the window."""
        return self.give_up_frame(error)

    def stop(self, error: ReadError) -> ReadError:
        """End the input here because of `error`."""
        make_fatal(error)
        self.end_here()
        return error

    def stop_taking(self) -> None:
        """Drop the inbox, and all that is fed from now on."""
        self.inbox.clear()
        self.stopped, self.ended, self.passes_through = True, True, False

    def end_here(self) -> None:
        """Drop all that is unread, and take no more."""
        self.stop_taking()
        self.drained = self.scanner.final = True
        self.scanner.pos = self.scanner.end = self.buffer.end

    def take_back(self) -> None:
        """Return unread text to the inbox, as the source's bytes. What was inserted stays."""
        buffer, scanner = self.buffer, self.scanner
        kept = max(scanner.pos, buffer.inserted_end)
        self.keep_span()
        buffer.position_at(scanner.pos)
        unread = buffer.between(kept, buffer.end)
        source = buffer.decoder.source_bytes(unread) + buffer.decoder.take_held()
        if not source:
            return
        del buffer.data[kept - buffer.base :]
        self.inbox[:0] = source
        self._piece_size = _LEAST_PIECE  # what is decoded next may well be taken back too
        self.remaining += len(source)
        self.move_end(kept)
        self.drained = scanner.final = False

    def unread_text(self) -> bytes:
        """The text in the buffer that has not been read, as the source would spell it."""
        buffer = self.buffer
        return bytes(buffer.decoder.source_bytes(buffer.between(self.scanner.pos, buffer.end)))

    def take_source(self, size: int) -> bytes | None:
        """The inbox's next `size` bytes, or all that its frame has; `None` if more are to come."""
        if not (self.began or self.begin(self.scanner.pos)):
            return None
        size = min(size, self.remaining)
        if len(self.inbox) < size and not self.ended:
            return None
        taken = bytes(self.inbox[:size])
        self.remaining -= len(taken)
        self.skip_source(self.scanner.pos, len(taken), 0)
        return taken

    def detach(self) -> bytes:
        """Give up every byte that has not been read, and end the input."""
        self.take_back()
        unread = self.unread_text() + self.inbox
        self.end_here()
        return unread
