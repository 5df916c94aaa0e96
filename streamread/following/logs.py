"""Follows one log or many, with no thread and no waiting of its own.

A *sweep* glances at every log and matches the globs. The logs that have changed then take turns,
one piece of text each, so that none holds up the others. A caller goes round three steps:
`prepare` when the driver needs more, `look`, which blocks and may run in another thread, and
`take`. Only `take` changes what `place` says, so a look that is cancelled loses nothing.
"""

import glob
import logging
import time
from collections import deque
from collections.abc import Callable
from os.path import basename, exists, realpath

from ..core import ReadError
from ..core.errors import is_fatal
from ..core.parse.driver import Driver
from ..core.positions import BEGINNING
from ..reading.options import Options, new_driver
from .bookmarks import Progress
from .boundaries import Boundaries
from .family import Family
from .feeder import Feeder, Finding
from .finder import Finder
from .folders import Folders
from .places import Place, PlaceWriter
from .request import Request, check_offsets, checked_place
from .shelf import Shelf
from .tracker import Gap, Text, Tracker

_LOG = logging.getLogger("streamread")
#: The pause between two sweeps is this share of the time since text last came, within bounds.
_PAUSE_SHARE, _LEAST_PAUSE, _MOST_PAUSE = 1 / 15, 0.004, 0.1
#: But sweeps of many logs take at most this share of the time, as long as they come this often.
_SWEEP_SHARE, _MOST_SWEEP_PAUSE = 0.02, 0.7
#: The most bytes in one piece. Each comes with a check that no rotation came first.
_CHUNK, _CHUNK_OF_MANY = 1024 * 1024, 128 * 1024

Findings = list[tuple[str, Feeder, Finding]]


class Logs:
    """The logs of a `request`. Whenever another `driver` is to be read, `on_driver` gets it."""

    def __init__(self, request: Request, on_driver: Callable[[Driver], None]) -> None:
        self._request, self._on_driver = request, on_driver
        self._folders = Folders()
        self._finder = Finder(request, self._folders)
        self._name = str(request.options.get("name") or (*request.named, *request.globs)[0])
        self._boundaries = Boundaries(request.options)
        self._store = request.open_store() if request.open_store else None

        # What follows belongs to the caller's thread.
        #: The driver to read from, and the feeder of its log.
        self.driver = self.idle = new_driver(**self._options_for(self._name))
        self._current: tuple[str, Feeder] | None = None
        self._span = self.driver.span
        self._place: dict[str, Progress] = {}
        self._writer = PlaceWriter()
        #: What the store holds.
        self.saved: Place | None = None
        #: Whether the next look is to stay with the current log, while a record is open in it.
        self.stays = False

        # What follows belongs to `start` and `look`.
        self._feeders: dict[str, Feeder] = {}
        self._due: deque[str] = deque()
        self._candidates: list[str] = []
        # The next sweep waits until each log that is due has had a turn.
        self._turns_left = 0
        # The real paths of all the logs and of the store, and the logs that can be read no more.
        self._taken = set(self._store.paths if self._store else ())
        self._targets: dict[str, str] = {}
        self._ended: set[str] = set()
        self._failures: dict[str, str] = {}
        # How many files each log has open. The one that was looked at longest ago comes first.
        self._holding: dict[str, int] = {}
        self._open = 0
        self._last_text = self._next_sweep = time.monotonic()
        self._is_hesitating = False

    @property
    def name(self) -> str:
        """The name of the last record's log."""
        if self._current is None or self._current[1].name == self._name:
            return self._name
        # A log may have been turned to for half a record, or for a gap.
        span = self.driver.span
        return self._name if span == self._span or span.start == span.end else self._current[1].name

    @property
    def current(self) -> Feeder | None:
        """The feeder of the `driver`."""
        return self._current[1] if self._current else None

    def _options_for(self, name: str) -> Options:
        request = self._request
        options = request.options_for(name) if request.options_for else request.options
        return {**options, "name": name if request.many else self._name}

    def start(self) -> Findings:
        """Find the place to begin. What this gives is for `take`."""
        finder, start = self._finder, self._request.start
        saved = self._store.load() if self._store else None
        if saved is not None:
            findings = self._go_on_from(finder.own(saved, "checkpoint"))
        elif not isinstance(start, str):
            findings = self._go_on_from(finder.own(start, "place"))
        else:
            findings = self._admit([*finder.named, *finder.candidates(finder.named)], start)
        self._turns_left = len(self._due)
        if saved is None:  # or else a crash before the first commit would forget where we began
            self.save({**self._place, **{path: found.progress for path, _, found in findings}})
        return findings

    def _go_on_from(self, place: Place) -> Findings:
        finder = self._finder
        ours = dict.fromkeys(filter(finder.name_of, place))
        # Logs that are not asked for this time keep their places for as long as they are there.
        self._place = {path: place[path] for path in place if path not in ours and exists(path)}
        self._taken.update(map(realpath, ours))
        candidates = finder.candidates({*ours, *finder.named})
        start = "oldest" if self._request.start == "oldest" else "beginning"
        return [
            *(self._add(path, place[path], start) for path in ours),
            *self._admit([path for path in finder.named if path not in ours], start),
            *self._admit(candidates, "oldest"),
        ]

    def _add(self, path: str, saved: Progress | None, start: str) -> tuple[str, Feeder, Finding]:
        request = self._request
        options = self._options_for(self._finder.name_of(path) or path)
        name, own = str(options["name"]), glob.escape(basename(path))
        rotated = request.rotated and [each.replace("{name}", own) for each in request.rotated]
        boundaries = Boundaries(options) if request.options_for else self._boundaries
        shelf = Shelf(
            Family(path, rotated, self._folders, self._taken), name, boundaries.skips_nuls
        )
        chunk = _CHUNK_OF_MANY if request.many else _CHUNK
        tracker = Tracker(shelf, boundaries, name, request.wait, chunk)
        tracker.is_expected = path in self._finder.named
        renames = request.many or not request.options.get("name")
        feeder = Feeder(tracker, options, pads=boundaries.needs_line_ends, renames=renames)
        self._feeders[path] = feeder
        self._due.append(path)
        saved = saved or (Progress() if start == "oldest" else None)
        try:
            tracker.start(saved, request.last if start == "end" else None)
        except OSError:
            if not request.many:
                raise
            shelf.resume(saved or Progress())  # its first look will tell of it
        self._note_files(path, feeder)
        return path, feeder, feeder.found()

    def _admit(self, candidates: list[str], start: str) -> Findings:
        """Begin to follow those of the `candidates` that are no other log's files."""
        findings, finder = [], self._finder
        shelves = [feeder.tracker.shelf for feeder in self._feeders.values()] if candidates else []
        owned = {path for shelf in shelves for path in shelf.own_paths}
        unsettled = [shelf for shelf in shelves if not shelf.is_settled]
        for path in candidates:
            real, log = realpath(path), None
            if path in finder.named:
                if real in owned and any(each.family.is_sure_of(real) for each in shelves):
                    _LOG.warning("%s: a rotated file, so read only as part of its log", path)
                else:
                    log = path
            elif real in owned or real in self._taken:
                if not unsettled:
                    finder.refuse(path)
            elif not any(each.family.may_own(real) for each in unsettled):
                log = finder.log_for(path, self._feeders)
            if log:
                findings.append(self._add(log, None, start))
                shelves.append(shelf := self._feeders[log].tracker.shelf)
                owned |= shelf.own_paths
                unsettled += [] if shelf.is_settled else [shelf]
        return findings

    def _note_files(self, path: str, feeder: Feeder) -> None:
        """Note which file the log's path leads to, and close files if too many are open."""
        shelf = feeder.tracker.shelf
        self._targets[path] = shelf.family.target
        self._taken.add(shelf.family.target)
        self._open -= self._holding.pop(path, 0)
        if held := shelf.held():
            self._holding[path] = held
            self._open += held
        while self._open > self._request.max_open:
            self._open -= self._holding.pop(oldest := next(iter(self._holding)))
            self._feeders[oldest].tracker.shelf.release()

    def look(self) -> Findings:
        """What has become of the logs, up to the first that has something. It is for `take`."""
        findings: Findings = []
        swept = False
        while not (findings and findings[-1][2].event is not None):
            is_time = self._turns_left <= 0 and time.monotonic() >= self._next_sweep
            if not swept and (is_time or not (self._due or self._request.wait)):
                is_last = not (self._due or self._request.wait)
                self._sweep(thorough=is_last)
                swept = is_last or self._request.wait
            self._turns_left -= 1
            if self._current and self.stays and self._current[1].is_inside_record:
                findings.append(self._look_at(*self._current))
                break
            if not self._due:
                break
            if (path := self._due.popleft()) and path not in self._ended:
                findings.append(self._look_at(path, self._feeders[path]))
            elif not path:
                candidates, self._candidates = self._candidates, []
                findings += self._admit(candidates, "oldest")
        return findings

    def _sweep(self, thorough: bool) -> None:
        started, due = time.thread_time(), set(self._due)
        self._folders.begin_sweep(thorough)
        self._is_hesitating = False
        candidates = self._finder.candidates(self._feeders)
        for path, feeder in self._feeders.items():
            feeder.warn_if_stuck()
            try:
                is_due = path not in due and feeder.tracker.is_due(thorough)
            except OSError:
                is_due = True  # and its look will tell of it
            if is_due and path not in self._ended:
                self._due.append(path)
        # A match is judged only after the logs that may have rotated into it have had their turn.
        if candidates and not self._candidates:
            self._candidates = candidates
            self._due.append("")
        self._turns_left = len(self._due)
        now, cost = time.monotonic(), time.thread_time() - started
        pause = min(max((now - self._last_text) * _PAUSE_SHARE, _LEAST_PAUSE), _MOST_PAUSE)
        self._next_sweep = now + max(
            pause, min(cost / _SWEEP_SHARE, _MOST_SWEEP_PAUSE) * self._request.many
        )

    def _look_at(self, path: str, feeder: Feeder) -> tuple[str, Feeder, Finding]:
        self._taken.discard(self._targets[path])  # which may be a rotated file by now
        try:
            finding = feeder.look()
            self._failures.pop(path, None)
        except OSError as error:
            if not self._request.many:
                raise
            finding = feeder.found(self._failed(path, feeder.name, error))
        finally:
            self._note_files(path, feeder)
        self._is_hesitating |= feeder.tracker.hesitating
        if finding.event is not None:
            self._due += [path] * (not self.stays)
            if isinstance(finding.event, Text):
                self._last_text = time.monotonic()
        elif finding.is_gone and not (path in self._holding or path in self._finder.named):
            self._forget(path, feeder)
        return path, feeder, finding

    def _forget(self, path: str, feeder: Feeder) -> None:
        if not (feeder.tracker.hesitating or feeder.is_inside_record or path in self._due):
            del self._feeders[path]
            self._taken.discard(self._targets.pop(path))

    def _failed(self, path: str, name: str, error: OSError) -> Gap | None:
        """Tell once of a log that cannot be read. It is tried again at each sweep."""
        why = error.strerror or str(error)
        is_news, self._failures[path] = self._failures.get(path) != why, why
        if is_news and self._request.on_failure:
            self._request.on_failure(name, error)
        elif is_news and self._request.wait:
            _LOG.warning("%s: %s; waiting for it", name, why)
        elif is_news:
            return Gap(BEGINNING, f"it cannot be read: {why}")
        return None

    def prepare(self) -> None:
        """Note where the driver stands, now that it needs more."""
        if self._current:
            self._current[1].prepare()

    def take(self, findings: Findings) -> tuple[bool, ReadError | None]:
        """Act on `findings`. Say whether there was anything, and give any error to `handle`."""
        error, name = None, self.name
        for path, feeder, finding in findings:
            error = feeder.take(finding)
            if self._current and self._current[0] == path and self._current[1] is not feeder:
                self._turn_to(None, name)  # the log had gone, and has come again
            if finding.event is None:
                self._publish(path, feeder)
            elif feeder.driver is not self.driver:
                self._turn_to((path, feeder), name)
        return bool(findings) and findings[-1][2].event is not None, error

    def _publish(self, path: str, feeder: Feeder) -> None:
        if feeder.is_gone and path not in self._finder.named:
            self._place.pop(path, None)
        else:
            self._place[path] = feeder.progress

    def _turn_to(self, current: tuple[str, Feeder] | None, name: str) -> None:
        if self._current:
            self._publish(*self._current)
        self._current, self._name = current, name
        self.driver = current[1].driver if current else self.idle
        self._span = self.driver.span
        self._on_driver(self.driver)

    def survive(self, error: ReadError) -> None:
        """Raise `error`. One that ends one log of many ends no other, and may go to `on_error`."""
        if not (self._request.many and self._current and is_fatal(error)):
            raise error
        on_error = self.driver.on_error
        self._ended.add(self._current[0])
        self._turn_to(None, self.name)
        if on_error is None:
            raise error
        on_error(error)

    @property
    def is_drained(self) -> bool:
        """Whether a look that found nothing is the end, as it is when we are not to wait."""
        return not (self._request.wait or self._is_hesitating)

    @property
    def pause(self) -> float:
        """The seconds until another look is worth while."""
        return max(0.0, self._next_sweep - time.monotonic())

    def place(self) -> Place:
        """Where reading goes on after the last record that the driver has given."""
        if self._current:
            self._publish(*self._current)
        return dict(self._place)

    def text_of(self, place: Place) -> str:
        """`place` as users store it."""
        check_offsets(self._request.options)
        return self._writer.text(place)

    def place_from(self, text: str) -> Place:
        """The place that a user has stored as `text`."""
        return self._finder.own(checked_place(text), "place")

    @property
    def has_store(self) -> bool:
        """Whether a commit has anything to do."""
        return self._store is not None

    def save(self, place: Place) -> None:
        """Put `place` on disk, unless it is there. This blocks, and may run in another thread."""
        if self._store and place != self.saved:
            self._store.save(place)
            self.saved = place

    def close_files(self) -> None:
        """Close the logs' files. No `start` or `look` may be under way."""
        for feeder in self._feeders.values():
            feeder.tracker.shelf.release()

    def close_store(self) -> None:
        """Let another follower have the checkpoint."""
        if self._store:
            self._store.close()
