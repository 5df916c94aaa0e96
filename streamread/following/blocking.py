"""Follows logs for a program that has no event loop."""

import math
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Generic, Self, Unpack, overload

from ..core import EOF, NEED_DATA, Position, ReadError, Span
from ..core.parse.driver import Answers, Driver, Goal
from ..reading.options import Item, Options, UntypedOptions
from ..reading.timeouts import check_batch
from .logs import Logs
from .places import Place
from .request import Path, Paths, Request, Start, request_for

#: `close` from another thread ends a wait within so many seconds.
_LONGEST_SLEEP = 0.1


class BlockingLogs:
    """Waits for the `logs` of a `request` in the calling thread."""

    def __init__(self, request: Request, on_driver: Callable[[Driver], None]) -> None:
        self.logs = logs = Logs(request, on_driver)
        self._closed = False
        #: While it is set, this and not the driver says where reading goes on.
        self.held_place: Place | None = None
        # A signal's handler may raise between any two steps of a look, and leave it in disorder.
        self._is_sound = True
        # Held while the files are in use, since another thread may call `close`.
        self._looking = threading.RLock()
        try:
            logs.take(logs.start())
        except BaseException:
            self.close()
            raise

    def fill(self, deadline: float = math.inf) -> bool:
        """Give the driver something new, or say that nothing has come and we are not to wait."""
        if not self._is_sound:
            raise RuntimeError("an exception has interrupted this log; open it again to go on")
        self.logs.prepare()
        while not self._closed:
            with self._looking:
                if not self._closed and self._look():
                    return True
            until = min(deadline, time.monotonic() + self.logs.pause)
            if self.is_over or time.monotonic() >= deadline:
                break
            while not self._closed and (left := until - time.monotonic()) > 0:
                time.sleep(min(left, _LONGEST_SLEEP))
        return False

    @property
    def is_over(self) -> bool:
        """Whether a `fill` that gave nothing was the end, and did not only run out of time."""
        return self._closed or self.logs.is_drained

    def _look(self) -> bool:
        """Act on what follows, and say whether anything does."""
        logs, was_held = self.logs, self.held_place
        self.held_place, self._is_sound = self.place(), False
        try:
            has_news, error = logs.take(logs.look())
        except OSError as failure:
            if failure.errno:  # the system's own, which leaves all in order
                self.held_place, self._is_sound = was_held, True
            raise
        self.held_place, self._is_sound = was_held, True
        if error:
            logs.driver.handle(error)
        return has_news

    def place(self) -> Place:
        """Where reading goes on after the last record that has been delivered."""
        return self.logs.place() if self.held_place is None else self.held_place

    def commit(self, text: str | None = None) -> None:
        """Save the place that is given as `text`, or else the present one."""
        if self._closed:
            raise ValueError("this log is closed")
        if text is not None:
            self.logs.save(self.logs.place_from(text))
        elif self.logs.has_store:
            self.logs.save(self.place())

    def close(self) -> None:
        """Close the files. From another thread, this ends a `fill` that waits."""
        self._closed = True
        with self._looking:
            self.logs.close_files()
        self.logs.close_store()


class LogIterator(Answers, Generic[Item]):
    """The records of a log, or of many. After a `ReadError`, the next call goes on.

    Each of a log's files has its own lines and offsets.
    """

    def __init__(self, request: Request) -> None:
        # What a batch has gathered and not delivered, and an error that has ended its gathering.
        self._gathered: list[Any] = []
        self._failure: tuple[Exception, Place] | None = None
        self._waiter = BlockingLogs(request, self._use)
        self._logs = self._waiter.logs
        self._use(self._logs.driver)

    def _use(self, driver: Driver) -> None:
        # While anything is held, a scanner that has no text sends each call the slow way.
        is_held = self._gathered or self._failure
        quick = (self._logs.idle if is_held else driver).quick
        super().__init__(quick, self._take_held if is_held else self._read, Goal.DATUM)

    if TYPE_CHECKING:

        def __next__(self) -> Item: ...

    @property
    def name(self) -> str:
        """The log's name in messages; of many, that of the last record's."""
        return self._logs.name

    @property
    def span(self) -> Span:
        """The span of the last record."""
        return self._logs.driver.span

    @property
    def position(self) -> Position:
        """The position of the next character; for a record that is half read, of its start."""
        return self._logs.driver.position

    @property
    def prefix(self) -> re.Match[str] | None:
        """The match of the option `prefix` for the last record, or `None`."""
        return self._logs.driver.prefix

    @property
    def envelope(self) -> dict[str, Any] | None:
        """What the option `envelope` took off the last record, such as its `time` and `stream`."""
        return self._logs.driver.envelope

    def _read(self, deadline: float = math.inf) -> Any:
        while True:
            try:
                if (value := self._logs.driver.read()) is not NEED_DATA:
                    return value
            except ReadError as error:
                self._logs.survive(error)
            if not self._waiter.fill(deadline):
                return EOF

    def batches(
        self, max_items: int | None = None, timeout: float | None = None
    ) -> Iterator[list[Item]]:
        """Non-empty lists of records, each of at most `max_items`.

        A list comes when it is full, or `timeout` seconds after its first record. With no
        `timeout`, it is what has arrived from one log. An error comes after the records before it.
        """
        return _Batches(self._next_batch, check_batch(max_items, timeout), timeout)

    def _next_batch(self, most: int, timeout: float | None) -> list[Any]:
        if timeout is None and not (self._gathered or self._failure):
            return [] if (first := self._read()) is EOF else self._run_from(first, most)
        try:
            if not (self._gathered or self._failure):
                self._gather(most, timeout or 0)
        finally:
            self._use(self._logs.driver)
        return self._deliver(most)

    def _run_from(self, first: object, most: int) -> list[Any]:
        """`first`, and the records that follow it with no wait, up to `most` in all."""
        run, driver = [first], self._logs.driver
        if most == sys.maxsize:
            return driver.batch_from(first)
        while len(run) < most and driver.extend_batch(run, most):
            pass
        return run

    def _gather(self, most: int, timeout: float) -> None:
        """Fill a batch. Until it is delivered, the place stays before it."""
        waiter, deadline = self._waiter, math.inf
        before = waiter.place()
        while len(self._gathered) < most and time.monotonic() < deadline:
            place = self._logs.place()
            try:
                if (first := self._read(deadline)) is EOF:
                    return
            except Exception as failure:
                if not self._gathered:
                    raise
                self._failure = failure, place
                return
            waiter.held_place, deadline = before, min(deadline, time.monotonic() + timeout)
            self._gathered += self._run_from(first, most - len(self._gathered))

    def _deliver(self, most: int) -> list[Any]:
        batch, self._gathered = self._gathered[:most], self._gathered[most:]
        failure = None
        if self._failure and not batch:
            failure, self._failure = self._failure[0], None
        if (batch or failure) and not self._gathered:
            self._waiter.held_place = self._failure[1] if self._failure else None
        self._use(self._logs.driver)
        if failure:
            raise failure
        return batch

    def _take_held(self) -> Any:
        return self._deliver(1)[0]

    def place(self) -> str:
        """Where reading goes on after the last record delivered, to store and give as `start`."""
        return self._logs.text_of(self._waiter.place())

    def commit(self, place: str | None = None) -> None:
        """Say that all that has been read is dealt with, or all up to an earlier `place`.

        When this returns, the checkpoint is on disk. With no checkpoint, it does nothing.
        """
        self._waiter.commit(place)

    def close(self) -> None:
        """Close the files, with no commit. From another thread, this ends a loop that waits."""
        self._waiter.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


class _Batches:
    """What `batches` gives. It is no generator, which an error would finish."""

    def __init__(
        self, get: Callable[[int, float | None], list[Any]], most: int, timeout: float | None
    ) -> None:
        self._get, self._most, self._timeout = get, most, timeout

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> list[Any]:
        if batch := self._get(self._most, self._timeout):
            return batch
        raise StopIteration


@overload
def iterfollow(
    path: Path,
    start: Start = ...,
    checkpoint: Path | None = ...,
    rotated: Paths | None = ...,
    wait: bool = ...,
    *,
    type: type[Item],
    **options: Unpack[UntypedOptions],
) -> LogIterator[Item]: ...
@overload
def iterfollow(
    path: Path,
    start: Start = ...,
    checkpoint: Path | None = ...,
    rotated: Paths | None = ...,
    wait: bool = ...,
    **options: Unpack[Options],
) -> LogIterator[Any]: ...
def iterfollow(
    path: Path,
    start: Start = "beginning",
    checkpoint: Path | None = None,
    rotated: Paths | None = None,
    wait: bool = True,
    **options: Any,
) -> LogIterator[Any]:
    """Like `follow`, with no event loop. Use it in a `with` block, and iterate over it.

    It has `commit`, `place` and `batches`, and tells the `span` and `prefix` of the last record.
    """
    return LogIterator(request_for("iterfollow", path, start, checkpoint, rotated, wait, options))


@overload
def iterfollow_many(
    globs: Paths,
    start: Start = ...,
    checkpoint: Path | None = ...,
    rotated: Paths | None = ...,
    wait: bool = ...,
    *,
    max_open: int | None = ...,
    type: type[Item],
    **options: Unpack[UntypedOptions],
) -> LogIterator[Item]: ...
@overload
def iterfollow_many(
    globs: Paths,
    start: Start = ...,
    checkpoint: Path | None = ...,
    rotated: Paths | None = ...,
    wait: bool = ...,
    *,
    max_open: int | None = ...,
    **options: Unpack[Options],
) -> LogIterator[Any]: ...
def iterfollow_many(
    globs: Paths,
    start: Start = "beginning",
    checkpoint: Path | None = None,
    rotated: Paths | None = None,
    wait: bool = True,
    *,
    max_open: int | None = None,
    **options: Any,
) -> LogIterator[Any]:
    """Like `follow_many`, with no event loop and no thread. It is used as `iterfollow` is."""
    arguments = globs, start, checkpoint, rotated, wait, options, max_open
    return LogIterator(request_for("iterfollow_many", *arguments))
