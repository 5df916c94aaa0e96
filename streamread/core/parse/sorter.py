"""Reads a source whose lines are in envelopes, by giving each stream a strand of its own.

The source's lines go through the peelers, and come out as a queue of letters and losses in the
order of the file. When the strand in use runs out of text, the driver asks for a *turn*: the next
letter is fed to its stream's strand, which is then the one in use. So a datum that is open in one
stream neither takes in the other's text nor holds it up.

Streams interleave, so no one place parts what has been delivered from what has not. The resume
point is the first line that any stream still needs. The resume state says, counting from there,
where each stream's undelivered text begins, and how far losses have been reported. A new parser
reads the lines again, and passes over all that lies before those offsets.
"""

import re
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from ..errors import FrameError, ReadError, excerpt
from ..positions import BEGINNING, Position, Span
from ..render import REACH, Note
from ..signals import EOF, NEED_DATA, PAUSE, Signal, Stop
from ..text.envelopes import Envelopes, Fields, find_envelopes, line_end
from ..text.passages import Original, Passage
from ..text.peeling import Letter, Loss, Peeler
from ..text.stream_buffer import StreamBuffer
from .input import PROSE, Input
from .strand import Strand

# About a millisecond's work for the slowest envelope.
_PIECE = 32 * 1024
_STREAM_STATE = rf";((?:/[a-z]+)*):([0-9]{{1,20}}):({PROSE}|)"


class _Wanted(NamedTuple):
    """Where in the file a stream's undelivered text begins, and its input's resume state."""

    offset: int
    state: str


class _Route(NamedTuple):
    """Where one stream's letters go."""

    strand: Strand
    buffer: StreamBuffer


class Sorter:
    """Sorts the lines of `file`, which is never scanned, into strands that `new_strand` makes."""

    def __init__(
        self, file: Input, option: Envelopes, new_strand: Callable[[StreamBuffer], Strand]
    ) -> None:
        envelopes = find_envelopes(option)
        self._file, self._new_strand = file, new_strand
        self._queue: deque[Letter | Loss] = deque()
        self._peeler = Peeler("", envelopes, file.limits.max_datum_bytes, self._queue.append)
        # Letters that came while a list of another stream was being read by `items`.
        self._put_off: deque[Letter] = deque()
        self._routes: dict[str, _Route] = {}
        self._current = self._last = self._new_route()
        # The end of the current strand's last datum, as of when its turn began.
        self._span_end = -1
        # How far the file is known to have no line end.
        self._searched = 0
        # Whether all the file has gone to the peelers, and whether a strand has been told so.
        self._is_sorted = self._is_ending = False
        self._is_starved = False
        # What `resume` was told: see the top of this file.
        self._wanted: dict[str, _Wanted] = {}
        self._reported = 0

    def _new_route(self) -> _Route:
        strand = self._new_strand(buffer := StreamBuffer(self._file.buffer))
        strand.input.share_driver()
        scanner = strand.input.scanner
        buffer.last_datum = lambda: (scanner.span_start, scanner.span_end)
        return _Route(strand, buffer)

    @property
    def strand(self) -> Strand:
        """The strand in use."""
        return self._current.strand

    @property
    def _latest(self) -> _Route:
        has_delivered = self._current.strand.input.scanner.span_end != self._span_end
        return self._current if has_delivered else self._last

    @property
    def span(self) -> Span | None:
        """The span of the last datum."""
        return self._latest.buffer.span()

    @property
    def prefix(self) -> re.Match[str] | None:
        """The match of `prefix=` for the last datum's frame."""
        return self._latest.strand.input.scanner.prefix

    @property
    def fields(self) -> Fields:
        """What the last datum's envelopes say."""
        return self._latest.buffer.fields()

    @property
    def unfinished(self) -> bool:
        """Whether any stream has begun a datum or a comment, or we wait for a line's next part."""
        if self._is_starved and any(peeler.parts for peeler in self._peeler.family()):
            return True
        return any(strand.machine.stack.begun for strand, _ in self._routes.values())

    def turn(self, may_change: bool) -> ReadError | Signal | Stop:
        """Go on after the strand in use has run out: `PAUSE`, an error, `NEED_DATA` or `EOF`.

        Unless the strand `may_change`, the letters of other streams are put off.
        """
        if self.strand.input.stopped and not self._is_ending:  # by an error that ends the source
            self._file.stop_taking()
            return EOF
        if may_change and self._put_off:
            self._queue.extendleft(reversed(self._put_off))
            self._put_off.clear()
        if not self._queue:
            return self._end_next(may_change) if self._is_sorted else self._sort_piece()
        item = self._queue.popleft()
        if isinstance(item, Loss):
            return self._report(item)
        if not may_change and self._routes.get(item.stream) is not self._current:
            self._put_off.append(item)
            return PAUSE
        return self._deliver(self._first_line(item) if self._put_off else item)

    def _first_line(self, letter: Letter) -> Letter:
        """Any line may end the list, and what was put off then comes before the next."""
        stream, passage = letter
        if (end := line_end(passage.text, 0)) < len(passage.text):
            self._queue.appendleft(Letter(stream, passage.part(end, len(passage.text))))
        return Letter(stream, passage.part(0, end))

    def _sort_piece(self) -> Signal | Stop:
        """Give the peelers the file's next whole lines, or bring more of it in."""
        file, buffer, start = self._file, self._file.buffer, self._file.scanner.pos
        begin = max(start, self._searched) - buffer.base
        found = buffer.data.rfind(b"\n", begin, begin + _PIECE) + 1
        if found := found or buffer.data.find(b"\n", begin) + 1:
            end = buffer.base + found
        elif file.drained:
            end = buffer.end
        elif buffer.end - start > self._peeler.longest + 1:
            end = buffer.end - buffer.data.endswith(b"\r")  # a CRLF must be counted as one
        else:
            self._searched = buffer.end
            self._is_starved = not file.pull(start)
            return NEED_DATA if self._is_starved else PAUSE
        text, origin = bytes(buffer.between(start, end)), buffer.position_at(start)
        file.advance(end)
        self._peeler.add(Original(text, origin, buffer.decoder))
        if file.drained and end == buffer.end:
            self._is_sorted = True
            for peeler in self._peeler.family():
                peeler.end_line()
        return PAUSE

    def _deliver(self, letter: Letter) -> Stop:
        name, passage = letter
        if name not in self._routes:
            if (rest := self._begin_stream(name, passage)) is None:
                return PAUSE
            passage = rest
        strand, buffer = route = self._routes[name]
        if buffer.has_spare_passages:
            buffer.drop_passages(strand.resume_point if strand.may_resume_far_back else None)
        buffer.add(passage)
        strand.input.feed(passage.text)
        return self._change_to(route)

    def _begin_stream(self, name: str, passage: Passage) -> Passage | None:
        """Give the stream a strand, if any of `passage` is wanted. The answer is what is."""
        offset, state = self._wanted.get(name, (0, ""))
        if (start := offset and passage.index_at(offset)) == len(passage.text):
            return None
        route = self._new_route() if self._routes else self._current
        self._routes[name] = route
        inside_line = start and passage.text[start - 1] not in b"\r\n"
        route.strand.input.resume(BEGINNING._replace(column=1 + inside_line), b"", b"", state)
        return passage.part(start, len(passage.text))

    def _change_to(self, route: _Route) -> Stop:
        if route is not self._current:
            self._last, self._current = self._latest, route
            self._span_end = route.strand.input.scanner.span_end
        return PAUSE

    def _end_next(self, may_change: bool) -> Signal | Stop:
        """End the streams one after the other."""
        self._is_ending = True
        for route in (self._current, *self._routes.values()) if may_change else [self._current]:
            if not route.strand.input.ended:
                route.strand.input.feed_eof()
                return self._change_to(route)
        return EOF

    def _report(self, loss: Loss) -> ReadError | Stop:
        if loss.found_at is None:
            return PAUSE
        faults, line = self._file.faults, loss.passage.text.rstrip(b"\r\n")
        shown = line[: 8 * REACH].decode(errors="surrogateescape")
        note = Note(loss.passage.position(0), "", "", shown)
        if loss.wanted:
            message = f"wanted {loss.wanted}; found {excerpt(shown)}"
            error: ReadError = faults.make(FrameError, message, note, advice="check envelope=")
            error.frame = bytes(self._file.buffer.decoder.source_bytes(line))
        else:
            error = faults.limit("max_datum_bytes", "this line", note)
        for name, route in self._routes.items():
            if name.startswith(loss.stream):
                route.strand.lose_datum(error)
        return error if loss.found_at >= self._reported else PAUSE

    def resume(self, origin: Position, first_bytes: bytes, before: bytes, state: str) -> None:
        """Begin at `origin`, with the `state` that `resume_point` gave for it."""
        self._file.resume(origin, first_bytes, before, "")
        self._current.buffer.beginning = origin
        if state in ("", PROSE):  # the latter from a parser that had no envelope
            return
        if not (whole := re.fullmatch(rf"([0-9]{{1,20}})(?:{_STREAM_STATE})*", state)):
            raise ValueError(f"the state {state!r} is not that of a source with an envelope")
        self._reported = origin.offset + int(whole[1])
        for name, offset, inner in re.findall(_STREAM_STATE, state):
            self._wanted[name] = _Wanted(origin.offset + int(offset), inner)

    def resume_point(self) -> tuple[Position, str]:
        """Where a new parser must begin, and the state that it must be given."""
        point = unsorted = self._file.buffer.position_at(self._file.scanner.pos)
        firsts = [("", unsorted.offset)]
        for name, passage, offset in self._undelivered():
            firsts.append((name, offset))
            point = min(point, passage.line_start(offset))
        reported = unsorted.offset
        for loss in (item for item in self._queue if isinstance(item, Loss)):
            point = min(point, loss.passage.line_start(loss.passage.position(0).offset))
            reported = min(reported, reported if loss.found_at is None else loss.found_at)
        innermost = (peeler.stream for peeler in self._peeler.family() if peeler.is_innermost)
        state = str(max(reported, self._reported) - point.offset)
        for name in sorted({*innermost, *self._wanted}):
            offset, inner = self._wanted.get(name, (0, ""))
            offset = max(offset, min(first for outer, first in firsts if name.startswith(outer)))
            if name in self._routes:
                inner = self._routes[name].strand.input.resume_state
            if offset > point.offset or inner:
                state += f";{name}:{offset - point.offset}:{inner}"
        return point, "" if state == "0" else state

    def _undelivered(self) -> Iterator[tuple[str, Passage, int]]:
        """The first text that waits in each strand, queue and peeler: stream, passage, offset."""
        for name, (strand, buffer) in self._routes.items():
            point, source = strand.resume_point, strand.input
            if source.has_backlog or point.offset < buffer.position_at(buffer.end).offset:
                yield name, buffer.passage_at(point), point.offset
        letters = (item for item in chain(self._put_off, self._queue) if isinstance(item, Letter))
        firsts = dict(reversed([*letters]))
        parts = (
            (peeler.stream, peeler.parts[0]) for peeler in self._peeler.family() if peeler.parts
        )
        for name, passage in chain(firsts.items(), parts):
            yield name, passage, passage.position(0).offset
