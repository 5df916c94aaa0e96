"""The reader that follows a log."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from typing import Any, Self, TypeVar, Unpack

import trio

from ..core import EOF, IncompleteError
from ..core.signals import Eof
from ..following.checkpoint import Progress
from ..following.feeder import Feeder, Path, Plan, Start
from ..following.tracker import Event
from ..reading.options import Options
from .reader import Reader
from .transport import loops

_T = TypeVar("_T")


class _Drained(Exception):
    """Nothing more is there now, and we are not to wait."""


class _Worker(trio.abc.ReceiveStream):
    """Runs a feeder's calls in a thread. As a reader's source, it only has to be closed."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder = feeder
        self._shared = loops.SharedWithThread(feeder.close_files)
        self._job: Callable[[], Event] = lambda: None
        self._thread = loops.ThreadCall(lambda: self._shared.use(self._job))

    @property
    def pending(self) -> bool:
        """Whether a job was cancelled, so that its result may be old."""
        return self._thread.pending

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
        self._feeder.close_checkpoint()


class _UntilEof:
    """Iterates over what `get` answers. It is no generator, which a timeout would finish."""

    def __init__(self, get: Callable[[], Awaitable[Any]]) -> None:
        self._get = get

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Any:
        if (item := await self._get()) is EOF:
            raise StopAsyncIteration
        return item


class Follower(Reader):
    """The `Reader` that `follow` gives. Each of a log's files has its own lines and offsets."""

    def __init__(self, plan: Plan, options: Options) -> None:
        self._feeder = Feeder(plan, options, self._use)
        self._worker = _Worker(self._feeder)
        named: Options = {**options, "name": self._feeder.name}
        super().__init__(self._worker, **named)
        self._use(self._feeder.driver)
        self._committing = loops.Lock()
        self._saver = loops.ThreadCall(lambda: self._feeder.save(self._wanted))
        self._wanted: Progress
        self._waits, self._drains = plan.wait, 0

    async def commit(self) -> None:
        """Say that all that has been read is dealt with: a restart goes on after it.

        When this returns, the checkpoint is on disk. With no checkpoint, it does nothing.
        """
        wanted = self._feeder.progress
        await loops.current().sleep(0)
        self._check_open()
        if wanted is None:
            return
        async with self._committing:
            self._wanted = wanted
            # A cancelled save may come first.
            while self._feeder.saved != wanted or self._saver.pending:
                await self._saver.result()

    async def readline(self) -> str:
        """The text up to and with the next line end; with `wait=False`, "" if none is there."""
        line: str | Eof = await super().readline()
        return "" if line is EOF else line

    async def readuntil(self, delimiter: Any) -> Any:
        """As for any reader. With `wait=False`, the input ends where it does now."""
        return self._unless_ended(await super().readuntil(delimiter), "the delimiter")

    async def read_bytes(self, n: int) -> bytes:
        """As for any reader. With `wait=False`, the input ends where it does now."""
        return self._unless_ended(await super().read_bytes(n), f"{n} bytes")

    def items(self) -> AsyncIterator[Any]:
        """As for any reader. With `wait=False`, a half-written list is an `IncompleteError`."""
        items = super().items()
        if self._waits:
            return items

        async def next_item() -> Any:
            drains, item = self._drains, await anext(items, EOF)
            if self._drains > drains and self._feeder.is_inside_record:
                return self._unless_ended(EOF, "the end of the list")
            return item

        return _UntilEof(next_item)

    def _unless_ended(self, answer: _T | Eof, wanted: str) -> _T:
        if answer is EOF:
            raise IncompleteError(f"the log ends before {wanted}", self._name, self.position)
        return answer

    async def _complete(self, answer: Any, attempt: Callable[[], Any]) -> Any:
        try:
            return await super()._complete(answer, attempt)
        except _Drained:
            self._drains += 1
            return EOF

    async def _fill(self) -> None:
        feeder, loop = self._feeder, loops.current()
        feeder.prepare()
        while True:
            is_old = self._worker.pending
            event = await self._worker.run(feeder.look)
            self._check_open()
            if error := feeder.take(event):
                feeder.driver.handle(error)
            if event is not None:
                return
            if feeder.drained:
                if is_old:
                    continue
                raise _Drained
            for pause in feeder.pauses():
                await loop.sleep(pause)
                self._check_open()


@contextlib.asynccontextmanager
async def open_follower(plan: Plan, options: Options) -> AsyncIterator[Follower]:
    """Like `follow`, with its arguments in a `plan`."""
    follower = Follower(plan, options)
    async with follower._worker, follower:
        await follower._worker.run(follower._feeder.start)
        yield follower


@contextlib.asynccontextmanager
async def follow(
    path: Path,
    start: Start = "beginning",
    checkpoint: Path | None = None,
    rotated: Path | Iterable[Path] | None = None,
    wait: bool = True,
    **options: Unpack[Options],
) -> AsyncIterator[Follower]:
    """A reader on a log that grows and is rotated. Records that may be gone are a `GapError`.

    - `start`: where to begin if no checkpoint has been saved: at the `"beginning"` or the `"end"`
      of the file, or with the `"oldest"` rotated one.
    - `checkpoint`: a file. A restart goes on after the last `await reader.commit()`. One that is
      garbled or too new is a `ValueError`; one in use, a `BlockingIOError`.
    - `rotated`: a glob, or several, that says where the rotated files are, from the log's folder.
      By default they are the files beside it that have its name with a count or a date.
    - `wait`: if false, the reader gives `EOF` when nothing more is there now, and leaves a
      half-written record for later. By default it waits for more, and for a missing file.
    """
    async with open_follower(Plan(path, start, checkpoint, rotated, wait), options) as follower:
        yield follower
