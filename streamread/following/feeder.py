"""Feeds a log to a parser, and keeps the checkpoint. The caller says how to wait."""

import logging
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, NamedTuple, TypeAlias

from ..core import EOF, GapError, IncompleteError, Position, ReadError
from ..core.parse.driver import Driver
from ..core.positions import BEGINNING
from ..core.text.decoding import has_exact_offsets
from ..reading.options import Options, new_driver
from .bookmarks import TAIL
from .boundaries import Boundaries
from .checkpoint import Checkpoint, Progress
from .folder import Folders
from .tracker import Cut, Event, Gap, Text, Tracker

_LOG = logging.getLogger("streamread")
#: The pause between two glances is this share of the time since text last came, within bounds.
_PAUSE_SHARE, _LEAST_PAUSE, _MOST_PAUSE = 1 / 15, 0.004, 0.1
#: Glances miss a file that is rewritten within one tick of the clock, so look this often anyway.
_LOOK_INTERVAL = 1.0
#: And this often while something is held back for a moment.
_SOON = 0.05
STUCK_SECONDS = 5.0
_ANOTHER_LINE = re.compile(rb"[\r\n]\s*+\S")

Start: TypeAlias = Literal["beginning", "end", "oldest"]
Path: TypeAlias = str | os.PathLike[str]


class Plan(NamedTuple):
    """What to follow and how. The members are the arguments of `follow`."""

    path: Path
    start: Start = "beginning"
    checkpoint: Path | None = None
    rotated: Path | Iterable[Path] | None = None
    wait: bool = True
    #: How many records before the end to begin, if `start` is "end".
    last: int = 0


def _globs(rotated: Path | Iterable[Path] | None) -> list[str] | None:
    if rotated is None:
        return None
    several = [rotated] if isinstance(rotated, str | bytes | os.PathLike) else rotated
    try:
        globs = [*map(os.fsdecode, several)]
    except TypeError:
        raise TypeError(f"rotated must be a glob or several, not {rotated!r}") from None
    if not all(globs):
        raise ValueError("rotated must not hold an empty glob")
    return globs


class Feeder:
    """Feeds the log of a `plan` to its `driver`, which is a new one for each file.

    Only `start`, `look` and `save` block. They may run in another thread, and while one does, the
    others may still be called: they use copies of what the tracker knows.
    """

    def __init__(
        self, plan: Plan, options: Options, on_new_driver: Callable[[Driver], None]
    ) -> None:
        if plan.start not in ("beginning", "end", "oldest"):
            raise ValueError(f'start must be "beginning", "end" or "oldest", not {plan.start!r}')
        encoding = options.get("encoding")
        if (plan.checkpoint is not None or plan.start == "end") and not has_exact_offsets(encoding):
            raise ValueError(
                f"a log in {encoding} is read only from its beginning, with no checkpoint"
            )
        path, globs = os.fsdecode(plan.path), _globs(plan.rotated)
        self._plan, self._named = plan, bool(options.get("name"))
        self.name = str(options.get("name") or path)
        self._options: Options = {**options, "name": self.name}
        self.driver, self._on_new_driver = new_driver(**self._options), on_new_driver
        if self.driver.frames_by_chunks:
            raise ValueError('a file has no messages, so it cannot be read with framing="message"')
        boundaries = Boundaries(self._options)
        saved_in = plan.checkpoint
        self._checkpoint = None if saved_in is None else Checkpoint(os.fsdecode(saved_in))
        ignored = self._checkpoint.paths if self._checkpoint else []
        folders = Folders(os.path.join(os.getcwd(), path), globs, ignored)
        self._tracker = Tracker(folders, boundaries, self.name, plan.wait)
        self._progress: Progress
        self._active: int | None = None
        #: What the checkpoint holds.
        self.saved: Progress | None = None
        # The last text fed, the bytes before it, and the offset after it.
        self._text, self._before, self._fed = b"", b"", 0
        self._first_bytes = b""
        # Whether the driver has had a line end that the file lacks, and whether the last cut
        # passed without an error.
        self._padded = self._cut_in_silence = False
        # The resume point as of the last look, with the bytes before it.
        self._settled = BEGINNING, b""
        self._seen: object = None
        self._last_text = time.monotonic()
        self._open_since: float | None = None
        self._spans_lines = False

    def start(self) -> None:
        """Find the place to begin."""
        plan, checkpoint = self._plan, self._checkpoint
        self.saved = checkpoint.load() if checkpoint else None
        last = plan.last if plan.start == "end" else None
        self._tracker.start(self.saved, oldest=plan.start == "oldest", last=last)
        self._progress = self._tracker.progress
        if checkpoint and self.saved is None:
            # Otherwise a crash before the first commit would forget where we began.
            self.save(self._progress)

    @property
    def progress(self) -> Progress | None:
        """What a commit is to save now, if there is a checkpoint."""
        if self._checkpoint is None:
            return None
        if self._active is None:
            return self._progress
        marks = list(self._progress.marks)
        marks[self._active] = marks[self._active].moved(*self._resume_point())
        return self._progress._replace(marks=tuple(marks))

    def save(self, progress: Progress) -> None:
        """Put `progress` on disk."""
        assert self._checkpoint is not None
        self._checkpoint.save(progress)
        self.saved = progress

    def _resume_point(self) -> tuple[Position, bytes]:
        position = self.driver.resume_point
        if position.offset > self._fed:
            line = re.split(rb"[\r\n]", (self._before + self._text)[-TAIL:])[-1]
            position = Position(position.line - 1, len(line) + 1, self._fed)
        used = position.offset - (self._fed - len(self._text))
        if used < 0:
            return self._settled
        return position, (self._before + self._text[max(0, used - TAIL) : used])[-TAIL:]

    def prepare(self) -> None:
        """Note where the driver stands, now that it needs more. Each `look` follows this."""
        was_at, self._settled = self._settled[0], self._resume_point()
        resume, unfinished = self._settled[0], self.is_inside_record
        if self._padded and not unfinished:
            self._renew(self.driver.name, *self._settled)
        if resume != was_at or not unfinished:
            self._open_since, self._spans_lines = time.monotonic(), False
        if unfinished and not self._spans_lines:
            unread = self._fed - resume.offset
            self._spans_lines = bool(_ANOTHER_LINE.search((self._before + self._text)[-unread:]))
        self._warn_if_stuck()

    @property
    def is_inside_record(self) -> bool:
        """Whether the text that had been fed at the last `prepare` ends inside a record."""
        return self._settled[0].offset < self._fed

    def look(self) -> Event:
        """What follows, if anything does yet. It must be given to `take`."""
        self._seen = self._tracker.glance()
        return self._tracker.look(self._settled[0], self.is_inside_record)

    def take(self, event: Event) -> ReadError | None:
        """Act on `event`. If it amounts to an error, that is for the driver to `handle`."""
        self._progress, self._active = self._tracker.progress, self._tracker.active_index
        if isinstance(event, Gap):
            place = event.mark.position if event.mark.position.line else BEGINNING
            return GapError(f"a gap in the log: {event.why}", self.name, place)
        if isinstance(event, Cut):
            return self._cut()
        return None if event is None else self._feed(event)

    @property
    def drained(self) -> bool:
        """Whether a look that found nothing is the end, as it is when we are not to wait."""
        return not (self._plan.wait or self._tracker.hesitating)

    def pauses(self) -> Iterator[float]:
        """The seconds to sleep, again and again, until another look is worth while."""
        next_look = time.monotonic() + (_SOON if self._tracker.hesitating else _LOOK_INTERVAL)
        while (now := time.monotonic()) < next_look and self._seen == self._tracker.glance():
            self._warn_if_stuck()
            pause = (now - self._last_text) * _PAUSE_SHARE
            yield min(max(pause, _LEAST_PAUSE), _MOST_PAUSE)

    def _warn_if_stuck(self) -> None:
        since = self._open_since
        if self._spans_lines and since and time.monotonic() - since >= STUCK_SECONDS:
            self._open_since = None
            _LOG.warning(
                "%s:%s: the record that opens here is still open, though more lines have come;"
                ' if its end is missing, framing="line" or "column1" confines the damage',
                self.driver.name,
                self._settled[0],
            )

    def _renew(self, name: str, origin: Position, before: bytes) -> None:
        options: Options = {**self._options, "name": name}
        self.driver = new_driver(**options)
        self.driver.resume(origin, self._first_bytes, before)
        self._on_new_driver(self.driver)
        self._settled, self._fed = (origin, before), origin.offset
        self._text, self._before, self._padded = b"", before, False
        self._open_since, self._spans_lines = time.monotonic(), False

    def _feed(self, event: Text) -> ReadError | None:
        name = self.name if self._named else event.path or self.name
        if event.origin is not None:
            self._first_bytes = event.first_bytes
            self._renew(name, event.origin, event.before)
        self.driver.feed(event.text)
        self._text, self._before = event.text, event.before
        self._fed += len(event.text)
        self._last_text = time.monotonic()
        told, self._cut_in_silence = event.torn and not self._cut_in_silence, False
        if event.fragment is None or told:
            return None
        return GapError("skipped the end of a record whose start is gone", name, event.fragment)

    def _cut(self) -> ReadError | None:
        """End the open record, and give the one error for it. A comment needs none."""
        parser, name = self.driver, self.driver.name
        self._cut_in_silence = self._options.get("prefix") is not None and not self._padded
        if self._cut_in_silence:
            # A prefix is matched only in a whole line, whose record may lack nothing but that.
            self._padded = True
            parser.feed("\n")
            return None
        parser.on_error = None
        parser.feed_eof()
        errors: list[ReadError] = []
        value: Any = None
        while value is not EOF:
            try:
                if (value := parser.read()) is not EOF:
                    why = "the file was rotated inside what may be only part of a datum"
                    errors.append(IncompleteError(why, name, parser.span.start))
            except ReadError as error:
                errors.append(error)
        end = parser.position._replace(offset=self._fed)
        self._renew(name, end, (self._before + self._text)[-TAIL:])
        return errors[0] if errors else None

    def close_files(self) -> None:
        """Close the log's files. No `start` or `look` may be under way."""
        self._tracker.close()

    def close_checkpoint(self) -> None:
        """Let another follower have the checkpoint."""
        if self._checkpoint:
            self._checkpoint.close()
