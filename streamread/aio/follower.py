"""The readers that follow logs."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import Any, Self, TypeVar, Unpack, cast, overload

import trio

from ..core import EOF, NEED_DATA, IncompleteError, ReadError
from ..core.signals import Eof
from ..following.logs import Findings, Logs
from ..following.places import Place
from ..following.request import Path, Paths, Request, Start, request_for
from ..reading.options import Item, Options, UntypedOptions
from .reader import Reader
from .transport import loops

_T = TypeVar("_T")


class _Drained(Exception):
    """Nothing more is there now, and we are not to wait."""


class _Worker(trio.abc.ReceiveStream):
    """Runs the calls of `logs` that block in a thread. As a reader's source, it is only closed."""

    def __init__(self, logs: Logs) -> None:
        self._logs = logs
        self._shared = loops.SharedWithThread(logs.close_files)
        self._job: Callable[[], Findings] = logs.start
        self._thread = loops.ThreadCall(lambda: self._shared.use(self._job))

    @property
    def pending(self) -> bool:
        """Whether a job was cancelled, so that its result may be old."""
        return self._thread.pending

    async def run(self, job: Callable[[], Findings]) -> Findings:
        """What `job` returns; after a cancellation, what the job before it does."""
        self._job = job
        return await self._thread.result() or []

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """Refuse: a log's bytes mean nothing without the file that they are from."""
        raise trio.ClosedResourceError("only its follower can read a log")

    async def aclose(self) -> None:
        """Close the checkpoint, and the files or leave that to the thread that is using them."""
        self._shared.close()
        self._logs.close_store()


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


class Follower(Reader[Item]):
    """The `Reader` that `follow` and `follow_many` give. Lines count within each file."""

    def __init__(self, request: Request) -> None:
        self._logs = logs = Logs(request, self._use)
        self._worker = _Worker(logs)
        named: Options = {**request.options, "name": logs.name}
        super().__init__(self._worker, **named)
        self._use(logs.driver)
        self._committing = loops.Lock()
        self._saver = loops.ThreadCall(lambda: logs.save(self._wanted))
        self._wanted: Place
        self._drains = 0
        self._wants_item = False

    @property
    def name(self) -> str:
        """The log's name in messages; of many, that of the last record's."""
        return self._logs.name

    def place(self) -> str:
        """Where reading goes on after the last record delivered, to store and give as `start`."""
        return self._logs.text_of(self._delivered_place())

    def _place_now(self) -> Place:
        return self._logs.place()

    def _delivered_place(self) -> Place:
        return cast(Place, self._held.place) if self._held else self._place_now()

    async def commit(self, place: str | None = None) -> None:
        """Say that all that has been read is dealt with, or all up to an earlier `place`.

        When this returns, the checkpoint is on disk. With no checkpoint, it does nothing.
        """
        logs = self._logs
        wanted = self._delivered_place() if place is None else logs.place_from(place)
        await loops.current().sleep(0)
        self._check_open()
        async with self._committing:
            self._wanted = wanted
            # A cancelled save may come first.
            while logs.has_store and (logs.saved != wanted or self._saver.pending):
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

    def items(self) -> AsyncIterator[Item]:
        """As for any reader. With `wait=False`, a half-written list is an `IncompleteError`."""
        items, logs = super().items(), self._logs

        async def next_item() -> Any:
            drains, self._wants_item = self._drains, True
            try:
                item = await anext(items, EOF)
            finally:
                self._wants_item = False
            if self._drains > drains and logs.current and logs.current.is_inside_record:
                return self._unless_ended(EOF, "the end of the list")
            return item

        return _UntilEof(next_item)

    def _unless_ended(self, answer: _T | Eof, wanted: str) -> _T:
        if answer is EOF:
            raise IncompleteError(f"the log ends before {wanted}", self.name, self.position)
        return answer

    def _datum_after_pause(self) -> Awaitable[Any]:
        return self._go_on(self._try_datum)

    def _go_on(self, attempt: Callable[[], Any]) -> Awaitable[Any]:
        def survived() -> Any:
            try:
                return attempt()
            except ReadError as error:
                self._logs.survive(error)
                return NEED_DATA

        return self._complete(survived(), survived)

    async def _complete(self, answer: Any, attempt: Callable[[], Any]) -> Any:
        try:
            return await super()._complete(answer, attempt)
        except _Drained:
            self._drains += 1
            return EOF

    async def _fill(self) -> None:
        logs, loop = self._logs, loops.current()
        logs.prepare()
        while True:
            if not (is_old := self._worker.pending):
                # A look outlasts a cancelled call, so this changes only between two looks.
                logs.stays = self._wants_item
            findings = await self._worker.run(logs.look)
            self._check_open()
            has_news, error = logs.take(findings)
            if error:
                logs.driver.handle(error)
            if has_news:
                return
            if not logs.is_drained:
                await loop.sleep(logs.pause)
                self._check_open()
            elif not is_old:
                raise _Drained


@contextlib.asynccontextmanager
async def _following(request: Request) -> AsyncIterator[Follower[Any]]:
    follower: Follower[Any] = Follower(request)
    logs, worker = follower._logs, follower._worker
    async with worker, follower:
        logs.take(await worker.run(logs.start))
        yield follower


@overload
def follow(
    path: Path,
    start: Start = ...,
    checkpoint: Path | None = ...,
    rotated: Paths | None = ...,
    wait: bool = ...,
    *,
    type: type[Item],
    **options: Unpack[UntypedOptions],
) -> AbstractAsyncContextManager[Follower[Item]]: ...
@overload
def follow(
    path: Path,
    start: Start = ...,
    checkpoint: Path | None = ...,
    rotated: Paths | None = ...,
    wait: bool = ...,
    **options: Unpack[Options],
) -> AbstractAsyncContextManager[Follower[Any]]: ...
def follow(
    path: Path,
    start: Start = "beginning",
    checkpoint: Path | None = None,
    rotated: Paths | None = None,
    wait: bool = True,
    **options: Any,
) -> AbstractAsyncContextManager[Follower[Any]]:
    """A reader on a log that grows and is rotated. Records that may be gone are a `GapError`.

    - `start`: where to begin if no checkpoint has been saved: at the `"beginning"` or the `"end"`
      of the file, with the `"oldest"` rotated one, or at what `reader.place()` once gave.
    - `checkpoint`: a file. A restart goes on after the last `await reader.commit()`. One that is
      garbled or too new is a `ValueError`; one in use, a `BlockingIOError`.
    - `rotated`: a glob, or several, that says where the rotated files are, from the log's folder.
      By default they are the files beside it that have its name with a count or a date.
    - `wait`: if false, the reader gives `EOF` when nothing more is there now, and leaves a
      half-written record for later. By default it waits for more, and for a missing file.
    """
    return _following(request_for("follow", path, start, checkpoint, rotated, wait, options))


@overload
def follow_many(
    globs: Paths,
    start: Start = ...,
    checkpoint: Path | None = ...,
    rotated: Paths | None = ...,
    wait: bool = ...,
    *,
    max_open: int | None = ...,
    type: type[Item],
    **options: Unpack[UntypedOptions],
) -> AbstractAsyncContextManager[Follower[Item]]: ...
@overload
def follow_many(
    globs: Paths,
    start: Start = ...,
    checkpoint: Path | None = ...,
    rotated: Paths | None = ...,
    wait: bool = ...,
    *,
    max_open: int | None = ...,
    **options: Unpack[Options],
) -> AbstractAsyncContextManager[Follower[Any]]: ...
def follow_many(
    globs: Paths,
    start: Start = "beginning",
    checkpoint: Path | None = None,
    rotated: Paths | None = None,
    wait: bool = True,
    *,
    max_open: int | None = None,
    **options: Any,
) -> AbstractAsyncContextManager[Follower[Any]]:
    """Like `follow`, for every log that one glob or several match, now or later.

    A log that appears later is read from its start, and a rotated file is never a second log.
    `reader.name` is the last record's log. In `rotated`, `{name}` stands for each log's own name.
    At most `max_open` files stay open; the default is well under the process's limit.
    """
    arguments = globs, start, checkpoint, rotated, wait, options, max_open
    return _following(request_for("follow_many", *arguments))
