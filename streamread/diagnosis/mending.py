"""Mends a text, or each broken frame of it, and has the parser read the result."""

import bisect
import collections
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from .. import dialects
from ..core import (
    DecodeError,
    FrameError,
    IncompleteError,
    LimitError,
    Limits,
    Position,
    ReadError,
    RunawayListError,
    UnexpectedCloserError,
)
from ..core.errors import advice_of, explain, is_fatal, notes_of
from ..core.messages.faults import Faults
from ..core.parse.driver import Driver
from ..core.text.buffer import Buffer
from ..core.text.decoding import UTF8, Decoder
from ..reading.advice import advise_by_whole_text
from ..reading.options import Options, new_driver
from ..reading.parser import driver_of
from ..reading.sync import iterloads
from .lexer import Lexer
from .search import Search
from .tokens import Edit, Mistake
from .wording import Wording

Text: TypeAlias = str | bytes | bytearray | memoryview


class Findings(NamedTuple):
    """The errors of a text, and how many of its data hold no mistake and are not swallowed."""

    errors: list[ReadError]
    good: int


def is_sound(text: Text, options: Options) -> bool:
    """Whether the parser reads `text` with no error."""
    raising: Options = {**options, "on_error": None}
    try:
        collections.deque(iterloads(text, **raising), maxlen=0)
    except ReadError:
        return False
    return True


def _read(
    text: Text, options: Options, edited: Sequence[int] = (), swallowed: float = math.inf
) -> Findings:
    """What the parser finds.

    A datum is not good if it holds one of the offsets `edited`, or ends past `swallowed`.
    """
    errors: list[ReadError] = []

    def collect(error: ReadError) -> None:
        # A list that a repair has guessed at may not suit its builder, or its dot.
        first = bisect.bisect_left(edited, error.position.offset)
        is_guess = first < len(edited) and edited[first] < scanner.pos
        if not is_guess or _is_unbalanced(error):
            errors.append(error)

    collecting: Options = {**options, "on_error": collect}
    data = iterloads(text, **collecting)
    driver = driver_of(data.parser)
    scanner, driver.advise = driver.quick, advise_by_whole_text
    good = passed = 0
    try:
        for _ in data:
            if scanner.span_end > swallowed:
                continue
            if passed < len(edited) and scanner.span_end > edited[passed]:
                passed = bisect.bisect_left(edited, scanner.span_end)
                good -= data.parser.span.start.offset <= edited[passed - 1]
            good += 1
    except ReadError as fatal:
        errors.append(fatal)
    for error in errors:
        error.__traceback__ = None  # it would keep the parser's text and data alive
    return Findings(errors, good)


class _Piece:
    """A whole text or one frame, as UTF-8 that began at `origin` in a source in `encoding`."""

    def __init__(self, text: bytes, origin: Position, encoding: str, options: Options) -> None:
        self._text, self._has_prose = text, options.get("prefix") is not None
        self._options: Options = {**options, "encoding": UTF8, "framing": None, "prefix": None}
        self._table = dialects.get(options.get("dialect", "generic"))
        self._limits = options.get("limits") or Limits()
        self._buffer = Buffer(Decoder(encoding))
        self._buffer.begin_at(origin, follows_cr=False)
        self._buffer.data.extend(text)
        self._faults = Faults(str(options["name"]), self._buffer, self._limits)

    def good_as_read(self) -> int:
        """How many data the parser delivers from the part that `mended` has looked at."""
        return _read(self._text, self._options).good

    def mended(self, ended: str) -> Findings | None:
        """The findings with brackets and quotes mended; `None` if no repair is found."""
        lexer = Lexer(self._text, self._table)
        edits, end = Search(lexer, self._limits, self._has_prose).run()
        if not edits:
            return None
        if self._has_prose:
            self._text = self._text[:end]
        text, starts, shifts = _apply(edits, self._text)
        others, good = _read(text, self._options, starts, _swallowed_from(edits, starts))
        if others and is_fatal(others[-1]):  # the parser has confirmed no edit after that
            del edits[bisect.bisect_left(starts, others[-1].position.offset) :]
        if _bracket_errors(others) and not self._is_progress(others):
            return None
        for error in others:
            self._move(error, starts, shifts)
        errors = Wording(lexer, self._buffer, self._faults, ended).errors(edits) + others
        return Findings(sorted(errors, key=lambda error: error.position), good)

    def _is_progress(self, left: list[ReadError]) -> bool:
        """Whether a repair did its job, though errors about brackets are `left`, as in `(a ')`.

        It may not have, if the table's macros make lists in a way that the lexer cannot follow.
        """
        if any(_bracket_errors([error]) and _is_unbalanced(error) for error in left):
            return False
        before = _read(self._text, self._options).errors
        return _bracket_errors(left) < _bracket_errors(before) + any(
            not isinstance(error, UnexpectedCloserError) for error in before
        )

    def _move(self, error: ReadError, starts: list[int], shifts: list[int]) -> None:
        """Have `error`, which is about the mended text, speak of the text as it is."""

        def original(position: Position) -> int:
            shift = shifts[bisect.bisect_left(starts, position.offset)]
            return min(max(position.offset - shift, 0), self._buffer.end)

        place = original(error.position)
        if isinstance(error, DecodeError) and self._buffer.decoder.transcodes:
            remade = self._faults.undecodable(place)
            error.args = remade.args
            vars(error).update(vars(remade))
            return
        error.position = self._buffer.position_at(place)
        notes = [self._faults.note(original(note.position), note.label) for note in notes_of(error)]
        explain(error, notes, advice_of(error))


def _is_unbalanced(error: ReadError) -> bool:
    if isinstance(error, UnexpectedCloserError):
        return error.wanted is not None
    return isinstance(error, IncompleteError)


def _bracket_errors(errors: list[ReadError]) -> int:
    return sum(isinstance(error, RunawayListError | UnexpectedCloserError) for error in errors)


def _swallowed_from(edits: list[Edit], starts: list[int]) -> float:
    """The start of the edit from which on a reader is in a list that never ends, or infinity."""
    open_lists: list[int] = []
    for edit, start in zip(edits, starts, strict=True):
        if edit.mistake in (Mistake.LOST_CLOSER, Mistake.EXTRA_OPENER):
            open_lists.append(start)
        elif edit.mistake in (Mistake.EXTRA_CLOSER, Mistake.LOST_OPENER):
            del open_lists[-max(edit.end - edit.start, 1) :]
    return open_lists[0] if open_lists else math.inf


def _apply(edits: list[Edit], text: bytes) -> tuple[bytes, list[int], list[int]]:
    """The mended text, where each edit is in it, and how far the text before each has moved."""
    parts: list[bytes | memoryview] = []
    starts, shifts, done = [], [0], 0
    for edit in edits:
        # A blank stands for a bracket that is removed, so that no two tokens are joined.
        new = edit.text or b" " * (edit.mistake is not Mistake.EXTRA_QUOTE)
        parts += [memoryview(text)[done : edit.start], new]
        starts.append(edit.start + shifts[-1])
        shifts.append(shifts[-1] + len(new) - (edit.end - edit.start))
        done = edit.end
    return b"".join([*parts, memoryview(text)[done:]]), starts, shifts


def examine(text: Text, options: Options) -> Findings:
    """The findings in a text that is known to have an error."""
    if options.get("envelope"):  # the layout of such lines says nothing about their brackets
        return _read(text, options)
    if options.get("framing") is not None or options.get("prefix") is not None:
        return _examine_frames(text, options)
    decoder = Decoder(UTF8 if isinstance(text, str) else options.get("encoding"))
    source = bytearray(text.encode(UTF8, "surrogatepass") if isinstance(text, str) else text)
    skipped = decoder.read_bom(source, final=True) or 0
    del source[:skipped]
    decoded = bytes(decoder.decode(source, final=True))
    del source
    piece = _Piece(decoded, Position(1, 1, skipped), decoder.name, options)
    return piece.mended("input") or _read(text, options)


def _examine_frames(text: Text, options: Options) -> Findings:
    """The parser finds the frames that are broken, and each of those is mended by itself."""
    found, good = _read(text, options)
    waiting = collections.deque(sorted(found, key=lambda error: error.position.offset))
    errors: list[ReadError] = []
    driver = new_driver(**options)
    ended = "line" if options.get("framing") == "line" else "frame"
    for origin, frame in _frames(driver, text):
        if not waiting:
            break
        decoder = Decoder(driver.encoding)
        end = origin.offset + len(decoder.source_bytes(frame))
        inside: list[ReadError] = []
        while waiting and waiting[0].position.offset < end:
            is_inside = waiting[0].position.offset >= origin.offset
            (inside if is_inside else errors).append(waiting.popleft())
        if inside and not any(isinstance(error, FrameError | LimitError) for error in inside):
            piece = _Piece(frame, origin, decoder.name, options)
            if mended := piece.mended(ended):
                inside, good = mended.errors, good + mended.good - piece.good_as_read()
        errors += inside
    return Findings([*errors, *waiting], good)


def _frames(driver: Driver, text: Text) -> Iterator[tuple[Position, bytes]]:
    driver.feed(text)
    driver.feed_eof()
    while True:
        try:
            frame = driver.read_frame()
        except ReadError:  # it is among the errors that reading has given
            continue
        if not isinstance(frame, tuple):
            return
        yield frame
