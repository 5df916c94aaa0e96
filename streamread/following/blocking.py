"""Follows a log for a program that has no event loop."""

import re
import threading
import time
from collections.abc import Iterable
from typing import Any, Self, Unpack

from ..core import EOF, NEED_DATA, Position, Span
from ..core.parse.driver import Answers, Driver, Goal
from ..reading.options import Options
from .checkpoint import Progress
from .feeder import Feeder, Path, Plan, Start


class LogIterator(Answers):
    """The records of a log. After a `ReadError`, the next call goes on.

    Each of the log's files has its own lines and offsets.
    """

    def __init__(self, plan: Plan, options: Options) -> None:
        self._feeder = Feeder(plan, options, self._use)
        self._use(self._feeder.driver)
        self._closed = False
        # A signal's handler may raise between any two steps of a look, and leave the feeder in
        # disorder. Then this keeps the progress from before.
        self._interrupted: list[Progress | None] = []
        # Held while the files are in use, since another thread may call `close`.
        self._looking = threading.RLock()
        try:
            self._feeder.start()
        except BaseException:
            self.close()
            raise

    def _use(self, driver: Driver) -> None:
        super().__init__(driver.quick, self._read, Goal.DATUM)

    @property
    def name(self) -> str:
        """The log's name in messages."""
        return self._feeder.name

    @property
    def span(self) -> Span:
        """The span of the last record."""
        return self._feeder.driver.span

    @property
    def position(self) -> Position:
        """The position of the next character; for a record that is half read, of its start."""
        return self._feeder.driver.position

    @property
    def prefix(self) -> re.Match[str] | None:
        """The match of the option `prefix` for the last record, or `None`."""
        return self._feeder.driver.prefix

    def _read(self) -> Any:
        while (value := self._feeder.driver.read()) is NEED_DATA:
            if not self._fill():
                return EOF
        return value

    def _fill(self) -> bool:
        """Give the driver something new. False if there is nothing, and we are not to wait."""
        feeder = self._feeder
        if self._interrupted:
            raise RuntimeError("an exception has interrupted this log; open it again to go on")
        feeder.prepare()
        while not self._closed:
            with self._looking:
                if not self._closed and self._look():
                    return True
            if feeder.drained:
                break
            for pause in feeder.pauses():
                if self._closed:
                    break
                time.sleep(pause)
        return False

    def _look(self) -> bool:
        """Act on what follows, and say whether anything does."""
        feeder = self._feeder
        self._interrupted = [feeder.progress]
        try:
            error = feeder.take(event := feeder.look())
        except OSError as failure:
            if failure.errno:  # the system's own, which leaves all in order
                self._interrupted.clear()
            raise
        self._interrupted.clear()
        if error:
            feeder.driver.handle(error)
        return event is not None

    def commit(self) -> None:
        """Say that all that has been read is dealt with: a restart goes on after it.

        When this returns, the checkpoint is on disk. With no checkpoint, it does nothing.
        """
        if self._closed:
            raise ValueError("this log is closed")
        (progress,) = self._interrupted or [self._feeder.progress]
        if progress is not None and progress != self._feeder.saved:
            self._feeder.save(progress)

    def close(self) -> None:
        """Close the files, with no commit. From another thread, this ends a loop that waits."""
        self._closed = True
        with self._looking:
            self._feeder.close_files()
        self._feeder.close_checkpoint()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


def iterfollow(
    path: Path,
    start: Start = "beginning",
    checkpoint: Path | None = None,
    rotated: Path | Iterable[Path] | None = None,
    wait: bool = True,
    **options: Unpack[Options],
) -> LogIterator:
    """Like `follow`, with no event loop. Use it in a `with` block, and iterate over it.

    It has `commit()`, and tells the `span` and the `prefix` of the last record.
    """
    return LogIterator(Plan(path, start, checkpoint, rotated, wait), options)
