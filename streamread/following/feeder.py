"""Feeds the text of one log to a parser, and knows at any moment where reading would go on.

There is a new parser for each file, so that lines count within that file. The one exception is a
record that a rotation has cut: the old file's parser is fed the start of the next, up to where it
is at rest again. Each *seam* notes where in that parser's input another file began.
"""

import logging
import re
import time
from typing import NamedTuple

from ..core import EOF, GapError, IncompleteError, Position, ReadError
from ..core.positions import BEGINNING
from ..reading.options import Options, new_driver
from .bookmarks import TAIL, Bookmark, Progress
from .boundaries import Origin
from .tracker import Cut, Event, Gap, Standing, Text, Tracker

_LOG = logging.getLogger("streamread")
STUCK_SECONDS = 5.0
#: So much of an open record is kept, to join it if a rotation cuts it.
_LONGEST_PART = 16 * 1024 * 1024
_ANOTHER_LINE = re.compile(rb"[\r\n]\s*+\S")


class Finding(NamedTuple):
    """What a look has found, and the bookmarks after all the text that has been handed out."""

    event: Event
    bookmarks: dict[int, Bookmark]
    surveyed: Progress
    #: Whether none of the log's files has a name any more.
    is_gone: bool = False

    @property
    def progress(self) -> Progress:
        """The progress after all that text."""
        return self.surveyed._replace(bookmarks=tuple(self.bookmarks.values()))


class Feeder:
    """Feeds what its `tracker` finds to its `driver`, which reads with these `options`.

    Only `look` blocks. It may run in another thread, and meanwhile `progress` may still be asked
    for: that uses only what `take` has been given.
    """

    def __init__(self, tracker: Tracker, options: Options, *, pads: bool, renames: bool) -> None:
        self.tracker, self.name = tracker, str(options["name"])
        self.options, self._pads, self._renames = options, pads, renames
        self.driver = new_driver(**options)
        self._finding = Finding(None, {}, Progress())
        self._standing = Standing()
        # For each file that the driver has had text of: its key, and where its text began.
        self._seams: list[tuple[int, int]] = []
        # The last of the driver's input, which ends at the offset `_fed`.
        self._window, self._fed = bytearray(), 0
        # Whether the driver has had a line end that the file lacks, and whether the last cut
        # passed without an error.
        self._padded = self._cut_in_silence = False
        self._open_since: float | None = None
        self._spans_lines = False

    def found(self, event: Event = None) -> Finding:
        """`event`, with the tracker's bookmarks as they are now."""
        shelf = self.tracker.shelf
        return Finding(event, dict(shelf.bookmarks), shelf.surveyed, shelf.is_gone)

    @property
    def progress(self) -> Progress:
        """Where reading goes on after the last record that the driver has given."""
        _, bookmarks, surveyed, _ = self._finding
        bookmarks, origin = dict(bookmarks), self._origin()
        offset, ends = origin.position.offset, [at for _, at in self._seams[1:]]
        for index, (key, at) in enumerate(self._seams):
            if key not in bookmarks or offset >= [*ends, self._fed + 1][index]:
                continue
            position, before, bookmark = origin.position, origin.before, bookmarks[key]
            if index:
                position = Position(0, 0, bookmark.start + offset - at)
                before = (
                    bytes(min(bookmark.start, TAIL)) + before[max(0, len(before) - offset + at) :]
                )
            is_ahead = index and offset < at
            bookmarks[key] = (
                bookmark.at_start()
                if is_ahead
                else bookmark.moved(position, before, origin.parsing)
            )
        return surveyed._replace(bookmarks=tuple(bookmarks.values()))

    @property
    def is_gone(self) -> bool:
        """Whether the log's files have all been deleted, and nothing of them is left to give."""
        return self._finding.is_gone and not any(each.owes for each in self.progress.bookmarks)

    def _origin(self) -> Origin:
        """Where a new parser would go on from. If that text is gone, it is where it was before."""
        position, settled = self.driver.resume_point, self._standing.origin
        parsing, used = self.driver.resume_state, len(self._window) - (self._fed - position.offset)
        if position.offset == settled.position.offset:
            return settled._replace(parsing=parsing)
        if used < min(position.offset, TAIL) and len(self._window) < self._fed:
            return settled
        before = bytes(self._window[max(0, used - TAIL) : used])
        return Origin(position, settled.first_bytes, before, parsing)

    def prepare(self) -> None:
        """Note where the driver stands, now that it needs more. That comes before each `look`."""
        origin, was_at = self._origin(), self._standing.origin.position
        unread = max(0, self._fed - origin.position.offset)
        is_kept = unread <= min(_LONGEST_PART, len(self._window))
        del self._window[: -(unread * is_kept + TAIL)]
        part = memoryview(self._window)[len(self._window) - unread :].tobytes() if is_kept else None
        self._standing = Standing(origin, part)
        if origin.position != was_at or not unread:
            self._open_since, self._spans_lines = time.monotonic(), False
        self._spans_lines = self._spans_lines or part is None or bool(_ANOTHER_LINE.search(part))

    @property
    def is_inside_record(self) -> bool:
        """Whether the text that had been fed at the last `prepare` ends inside a record."""
        return self._standing.is_inside_record

    def look(self) -> Finding:
        """What follows, if anything does yet. It must be given to `take`."""
        return self.found(self.tracker.look(self._standing))

    def take(self, finding: Finding) -> ReadError | None:
        """Act on a `finding`. If it amounts to an error, that is for the driver to `handle`."""
        self._finding, event = finding._replace(event=None), finding.event
        if not self.is_inside_record:
            self._seams = []  # the tracker has been told all
        if isinstance(event, Gap):
            place = event.position if event.position.line else BEGINNING
            return GapError(f"a gap in the log: {event.why}", self.name, place)
        if isinstance(event, Cut):
            return self._cut()
        return None if event is None else self._feed(event)

    def warn_if_stuck(self) -> None:
        """Warn once of a record that stays open while more lines come."""
        since = self._open_since
        if self._spans_lines and since and time.monotonic() - since >= STUCK_SECONDS:
            self._open_since = None
            _LOG.warning(
                "%s:%s: the record that opens here is still open, though more lines have come;"
                ' if its end is missing, framing="line" or "column1" confines the damage',
                self.driver.name,
                self._standing.origin.position,
            )

    def _renew(self, name: str, origin: Origin) -> None:
        options: Options = {**self.options, "name": name}
        self.driver = new_driver(**options)
        self.driver.resume(*origin)
        self._standing, self._seams, self._padded = Standing(origin), [], False
        self._window, self._fed = bytearray(origin.before), origin.position.offset

    def _feed(self, event: Text) -> ReadError | None:
        name = event.path if event.path and self._renames else self.name
        if event.origin is not None:
            self._renew(name, event.origin)
        if not self._seams or self._seams[-1][0] != event.key:
            self._seams.append((event.key, self._fed))
        self.driver.feed(event.text)
        self._window += event.text
        self._fed += len(event.text)
        told, self._cut_in_silence = event.torn and not self._cut_in_silence, False
        if event.fragment is None or told:
            return None
        return GapError("skipped the end of a record whose start is gone", name, event.fragment)

    def _cut(self) -> ReadError | None:
        """End the open record, and give the one error for it. A comment needs none."""
        parser, name = self.driver, self.driver.name
        self._cut_in_silence = self._pads and not self._padded
        if self._cut_in_silence:  # the record may lack nothing but the end of its line
            self._padded = True
            parser.feed("\n")
            return None
        parser.on_error = None
        parser.feed_eof()
        errors: list[ReadError] = []
        value = None
        while value is not EOF:
            try:
                if (value := parser.read()) is not EOF:
                    why = "the file was rotated inside what may be only part of a datum"
                    errors.append(IncompleteError(why, name, parser.span.start))
            except ReadError as error:
                errors.append(error)
        self._renew(name, Origin())
        return errors[0] if errors else None
