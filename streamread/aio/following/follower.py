"""The reader that follows a log."""

import contextlib
import logging
import os
import re
import time
from collections.abc import AsyncIterator, Callable
from typing import Any, Literal, Unpack

import trio

from ...core import EOF, GapError, IncompleteError, Position, ReadError
from ...core.positions import BEGINNING
from ...core.text.decoding import has_exact_offsets
from ...options import Options, new_driver
from .. import loops
from ..reader import Reader
from .bookmarks import TAIL, Bookmark
from .boundaries import Boundaries
from .checkpoint import Checkpoint, Progress
from .tracker import Cut, Event, Gap, Text, Tracker

_LOG = logging.getLogger("streamread")
#: The pause between two glances is this share of the time since text last came, within bounds.
_PAUSE_SHARE, _LEAST_PAUSE, _MOST_PAUSE = 1 / 15, 0.004, 0.1
#: Glances miss a file that is rewritten within one tick of the clock, so look this often anyway.
_LOOK_INTERVAL = 1.0
#: And this often while a wait for the rest of a record may be running out.
_SOON = 0.25
_STUCK_SECONDS = 5.0
_ANOTHER_LINE = re.compile(rb"[\r\n]\s*+\S")


class _Worker(trio.abc.ReceiveStream):
    """Runs a tracker's calls in a thread. As a reader's source, it only has to be closed."""

    def __init__(self, tracker: Tracker, checkpoint: Checkpoint | None) -> None:
        self._checkpoint = checkpoint
        self._shared = loops.SharedWithThread(tracker.close)
        self._job: Callable[[], Event] = lambda: None
        self._thread = loops.ThreadCall(lambda: self._shared.use(self._job))

    async def run(self, job: Callable[[], Event]) -> Event:
        """What `job` returns; after a cancellation, what the job before it does."""
        self._job = job
        return await self._thread.result()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """Refuse: a log's bytes mean nothing without the file that they are from."""
        raise trio.ClosedResourceError("only its follower can read a log")

    async def aclose(self) -> None:
        """Close the checkpoint, and the files or leave that to the thread that is using them."""
        self._shared.close()
        if self._checkpoint:
            self._checkpoint.close()


class Follower(Reader):
    """The `Reader` that `follow` gives. Each of a log's files has its own lines and offsets."""

    def __init__(self, path: str, checkpoint: str | None, options: Options) -> None:
        self._named = bool(options.get("name"))
        self._options: Options = {**options, "name": options.get("name") or path}
        absolute = os.path.join(os.getcwd(), path)
        self._tracker = Tracker(absolute, str(self._options["name"]), Boundaries(self._options))
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint)
        self._worker = _Worker(self._tracker, self._checkpoint)
        super().__init__(self._worker, **self._options)
        self._committing = loops.Lock()
        self._saver = loops.ThreadCall(self._save)
        # Copies of what the tracker knows, since it may be at work when `commit` is called.
        self._progress = Progress((), None)
        self._active: int | None = None
        self._wanted = self._progress
        self._saved: Progress | None = None
        # The last text fed, the bytes before it, and the offset after it.
        self._text, self._before, self._fed = b"", b"", 0
        self._first_bytes = b""
        # The resume point as of the last look, with the bytes before it.
        self._settled = BEGINNING, b""
        self._last_text = time.monotonic()
        self._open_since: float | None = None
        self._spans_lines = False

    async def _start(self, at_end: bool) -> None:
        def start() -> None:
            self._saved = self._checkpoint.load() if self._checkpoint else None
            self._tracker.start(self._saved, at_end)

        await self._worker.run(start)
        self._progress = self._tracker.progress
        if self._saved is None:
            # Otherwise a crash before the first commit would forget where we began.
            await self.commit()

    async def commit(self) -> None:
        """Say that all that has been read is dealt with: a restart goes on after it.

        When this returns, the checkpoint is on disk. With no checkpoint, it does nothing.
        """
        marks = list(self._progress.marks)
        if self._active is not None:
            marks[self._active] = marks[self._active].moved(*self._resume_point())
        # A file of which nothing has been read needs no bookmark, and any file would fit one.
        wanted = self._progress._replace(marks=tuple(m for m in marks if m.offset > m.start))
        await loops.current().sleep(0)
        self._check_open()
        if self._checkpoint is None:
            return
        async with self._committing:
            self._wanted = wanted
            while self._saved != wanted or self._saver.pending:  # a cancelled save may come first
                await self._saver.result()

    def _save(self) -> None:
        assert self._checkpoint is not None
        wanted = self._wanted
        self._checkpoint.save(wanted)
        self._saved = wanted

    def _resume_point(self) -> tuple[Position, bytes]:
        position = self._driver.resume_point
        used = position.offset - (self._fed - len(self._text))
        if used < 0:
            return self._settled
        return position, (self._before + self._text[max(0, used - TAIL) : used])[-TAIL:]

    async def _fill(self) -> None:
        loop = loops.current()
        was_at, self._settled = self._settled[0], self._resume_point()
        resume = self._settled[0]
        unfinished = resume.offset < self._fed
        self._time_open_record(resume, unfinished, resume != was_at)
        while True:
            seen = self._tracker.glance()
            event = await self._worker.run(lambda: self._tracker.look(resume, unfinished))
            self._check_open()
            self._progress, self._active = self._tracker.progress, self._tracker.active_index
            if event is not None:
                return self._apply(event)
            waiting = self._tracker.saw_text
            next_look = time.monotonic() + (_SOON if waiting else _LOOK_INTERVAL)
            while (now := time.monotonic()) < next_look and seen == self._tracker.glance():
                self._warn_if_stuck(resume)
                pause = (now - self._last_text) * _PAUSE_SHARE
                await loop.sleep(min(max(pause, _LEAST_PAUSE), _MOST_PAUSE))
                self._check_open()

    def _time_open_record(self, resume: Position, unfinished: bool, moved: bool) -> None:
        if moved or not unfinished:
            self._open_since, self._spans_lines = time.monotonic(), False
        if unfinished and not self._spans_lines:
            unread = self._fed - resume.offset
            self._spans_lines = bool(_ANOTHER_LINE.search((self._before + self._text)[-unread:]))
        self._warn_if_stuck(resume)

    def _warn_if_stuck(self, opened: Position) -> None:
        since = self._open_since
        if self._spans_lines and since and time.monotonic() - since >= _STUCK_SECONDS:
            self._open_since = None
            _LOG.warning(
                "%s:%s: the record that opens here is still open, though more lines have come;"
                ' if its end is missing, framing="line" or "column1" confines the damage',
                self._driver.name,
                opened,
            )

    def _apply(self, event: Text | Cut | Gap) -> None:
        if isinstance(event, Gap):
            error: ReadError | None = _gap_error(event.mark, event.why, self._name)
        elif isinstance(event, Cut):
            error = self._cut()
        else:
            error = self._feed(event)
        if error is not None:
            self._driver.handle(error)

    def _renew(self, name: str, origin: Position, before: bytes) -> None:
        options: Options = {**self._options, "name": name}
        self._use(new_driver(**options))
        self._driver.resume(origin, self._first_bytes, before)
        self._settled, self._fed = (origin, before), origin.offset
        self._text, self._before = b"", before
        self._open_since, self._spans_lines = time.monotonic(), False

    def _feed(self, event: Text) -> ReadError | None:
        name = self._name if self._named else event.path or self._name
        if event.origin is not None:
            self._first_bytes = event.first_bytes
            self._renew(name, event.origin, event.before)
        self._driver.feed(event.text)
        self._text, self._before = event.text, event.before
        self._fed += len(event.text)
        self._last_text = time.monotonic()
        if event.fragment is None:
            return None
        return GapError("skipped the end of a record whose start is gone", name, event.fragment)

    def _cut(self) -> ReadError | None:
        """End the open record, and give the one error for it. A comment needs none."""
        parser, name = self._driver, self._driver.name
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


def _gap_error(mark: Bookmark, why: str, name: str) -> GapError:
    place = mark.position if mark.position.line else BEGINNING
    return GapError(f"a gap in the log: {why}", name, place)


@contextlib.asynccontextmanager
async def follow(
    path: str | os.PathLike[str],
    start: Literal["beginning", "end"] = "beginning",
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> AsyncIterator[Follower]:
    """A reader on a log that grows and is rotated. It waits at the end, and for a missing file.

    `start` says where to begin if no `checkpoint` file has been saved. With one, a restart
    goes on after the last `await reader.commit()`. Records that are gone are a `GapError`.
    A checkpoint that is garbled or too new is a `ValueError`; one in use, a `BlockingIOError`.
    """
    if start not in ("beginning", "end"):
        raise ValueError(f'start must be "beginning" or "end", not {start!r}')
    encoding = options.get("encoding")
    if (checkpoint is not None or start == "end") and not has_exact_offsets(encoding):
        raise ValueError(f"a log in {encoding} is read only from its beginning, with no checkpoint")
    saved_in = None if checkpoint is None else os.fsdecode(checkpoint)
    follower = Follower(os.fsdecode(path), saved_in, options)
    async with follower._worker, follower:
        await follower._start(at_end=start == "end")
        yield follower
