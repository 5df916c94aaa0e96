"""The few things that trio and asyncio do differently, under one set of names."""

import asyncio
import contextlib
import contextvars
import functools
import math
import socket
import sys
import threading
import weakref
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable, Iterator
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

import sniffio
import trio

from ...reading.ends import Pause

T = TypeVar("T")
_Result = TypeVar("_Result", covariant=True)
Work: TypeAlias = Callable[[], Coroutine[Any, Any, object]]


@contextlib.contextmanager
def _ungrouped() -> Iterator[None]:
    """Raise a group of one exception as that exception.

    Trio's cancellations beside it do not count: a cancelled scope raises them anew.
    """
    try:
        yield
        return
    except BaseExceptionGroup as group:
        failures = [one for one in group.exceptions if not isinstance(one, trio.Cancelled)]
        if len(failures) > 1:
            raise
        failure = (failures or group.exceptions)[0]
    context = failure.__context__
    try:
        raise failure
    finally:
        failure.__context__ = context  # and not the group that it came in


class TrioLoop:
    """Trio's way to do each thing."""

    check_cancelled = staticmethod(trio.lowlevel.checkpoint_if_cancelled)
    give_turn = staticmethod(trio.lowlevel.checkpoint)
    sleep = staticmethod(trio.sleep)
    now = staticmethod(trio.current_time)
    getaddrinfo = staticmethod(trio.socket.getaddrinfo)
    wait_readable = staticmethod(trio.lowlevel.wait_readable)
    wait_writable = staticmethod(trio.lowlevel.wait_writable)
    notify_closing = staticmethod(trio.lowlevel.notify_closing)
    Event = trio.Event
    #: What the loop's own timeouts raise.
    Timeout = trio.TooSlowError

    @staticmethod
    def can_watch() -> bool:
        """Whether `wait_readable` and `wait_writable` work on a socket."""
        return True

    @staticmethod
    def spawn(work: Work) -> Callable[[], object]:
        """Start a task that belongs to no block, and give the function that cancels it."""
        scope = trio.CancelScope()

        async def run() -> None:
            with scope:
                await work()

        trio.lowlevel.spawn_system_task(run, context=contextvars.copy_context())
        return scope.cancel

    @staticmethod
    def is_cancelled() -> bool:
        """Whether the calling task has been told to stop."""
        return trio.current_effective_deadline() == -math.inf

    @staticmethod
    def cancellation_hint(forget: Callable[[], None]) -> Callable[[], object]:
        """A quick call that is false only if `check_cancelled` would do nothing."""
        return object  # trio has no quicker way than the check itself

    @staticmethod
    async def at_most(seconds: float, work: Awaitable[object]) -> bool:
        """Await `work`, but give it up after `seconds`. This tells whether it finished."""
        with trio.move_on_after(max(seconds, 0)) as scope:
            await work
        return not scope.cancelled_caught

    @staticmethod
    async def shielded(work: Work) -> None:
        """Run `work` to its end, even if the calling task is cancelled."""
        with trio.CancelScope(shield=True):
            await work()

    @staticmethod
    @contextlib.asynccontextmanager
    async def task_group() -> AsyncIterator[Callable[[Work], object]]:
        """A function that starts tasks. The block waits for them, and one's failure ends all."""
        async with trio.open_nursery() as nursery:
            yield nursery.start_soon

    @staticmethod
    @contextlib.asynccontextmanager
    async def background(work: Work) -> AsyncIterator[None]:
        """Run `work` until the block ends. The block's exception is not put in a group."""

        async def run() -> None:
            with _ungrouped():  # so that Ctrl-C or `sys.exit` in a task is not in one either
                await work()

        with _ungrouped():
            async with trio.open_nursery(strict_exception_groups=True) as nursery:
                nursery.start_soon(run)
                yield
                nursery.cancel_scope.cancel()

    @staticmethod
    def from_thread() -> Callable[[Callable[[], object]], object]:
        """A function by which any thread can have this loop call something."""
        return trio.lowlevel.current_trio_token().run_sync_soon


class AsyncioLoop:
    """Asyncio's way to do each thing.

    A task's `cancelling()` counts the requests to cancel it that nobody has taken back. That may
    be some from long ago: a failed `TaskGroup` leaves one behind. So it is only a change in the
    count that shows a cancellation to be on its way.
    """

    sleep = staticmethod(asyncio.sleep)
    Event = asyncio.Event
    #: What the loop's own timeouts raise.
    Timeout = TimeoutError

    def __init__(self) -> None:
        self._waiting: dict[tuple[int, str], asyncio.Future[None]] = {}
        self._spawned: set[asyncio.Task[object]] = set()  # the loop holds its tasks only weakly
        # Each task's count when it last came back from a turn, where that was more than 0.
        self._stale: weakref.WeakKeyDictionary[asyncio.Task[object], int]
        self._stale = weakref.WeakKeyDictionary()

    @staticmethod
    def can_watch() -> bool:
        """Whether `wait_readable` and `wait_writable` work on a socket."""
        loop = asyncio.get_running_loop()
        return sys.platform != "win32" or isinstance(loop, asyncio.SelectorEventLoop)

    @staticmethod
    def now() -> float:
        """The loop's clock, in seconds."""
        return asyncio.get_running_loop().time()

    @staticmethod
    async def getaddrinfo(host: str | None, port: int, **hints: int) -> list[Any]:
        """What `socket.getaddrinfo` gives. Only a name costs a trip to a thread."""
        numeric = {**hints, "flags": hints.get("flags", 0) | socket.AI_NUMERICHOST}
        with contextlib.suppress(socket.gaierror):
            return socket.getaddrinfo(host, port, **numeric)
        return await asyncio.get_running_loop().getaddrinfo(host, port, **hints)

    def _has_new_request(self) -> bool:
        task = asyncio.current_task()
        return task is not None and 0 != task.cancelling() != self._stale.get(task)

    def is_cancelled(self) -> bool:
        """Whether the calling task has been told to stop, and is on its way out."""
        return isinstance(sys.exception(), asyncio.CancelledError) and self._has_new_request()

    async def give_turn(self) -> None:
        """Let other tasks run, and any cancellation arrive."""
        await asyncio.sleep(0)
        if (task := asyncio.current_task()) is not None:
            if task.cancelling():
                self._stale[task] = task.cancelling()
            elif self._stale:
                self._stale.pop(task, None)

    def cancellation_hint(self, forget: Callable[[], None]) -> Callable[[], object]:
        """A quick call that is false only if `check_cancelled` would do nothing.

        Ask for it just after a wait or a check. It holds for the calling task alone, so `forget`
        is called once the loop runs others.
        """
        if (task := asyncio.current_task()) is None:
            return object
        task.get_loop().call_soon(forget)
        return self.hint_for(task)

    @staticmethod
    def hint_for(task: asyncio.Task[object]) -> Callable[[], object]:
        """A quick call that is true once `task`, which is not being cancelled now, may be."""
        count = task.cancelling
        return (lambda: count() != stale) if (stale := count()) else count

    async def check_cancelled(self) -> None:
        """Let a cancellation that has been asked for arrive. It does so only at a suspension."""
        task = asyncio.current_task()
        if task is not None and task.cancelling() and self._has_new_request():
            await self.give_turn()

    @staticmethod
    async def at_most(seconds: float, work: Awaitable[object]) -> bool:
        """Await `work`, but give it up after `seconds`. This tells whether it finished."""
        timeout = asyncio.timeout(None if seconds == math.inf else seconds)
        task = asyncio.current_task()
        stale = task.cancelling() if task else 0
        try:
            async with timeout:
                await work
        # Before Python 3.11.3, a stale count makes `timeout` let its own cancellation through.
        except (TimeoutError, asyncio.CancelledError):
            if not timeout.expired() or (task and task.cancelling() > stale):
                raise
            return False
        return True

    def spawn(self, work: Work) -> Callable[[], object]:
        """Start a task that belongs to no block, and give the function that cancels it."""
        self._spawned.add(task := asyncio.create_task(work()))
        task.add_done_callback(self._spawned.discard)
        return task.cancel

    @staticmethod
    async def shielded(work: Work) -> None:
        """Run `work` to its end. A cancellation that comes meanwhile is raised only then."""
        task, cancellation = asyncio.create_task(work()), None
        while not task.done():
            try:
                await asyncio.wait([task])
            except asyncio.CancelledError as error:
                cancellation = error
        if not task.cancelled():
            task.result()
        if cancellation is not None:
            raise cancellation

    @staticmethod
    @contextlib.asynccontextmanager
    async def task_group() -> AsyncIterator[Callable[[Work], object]]:
        """A function that starts tasks. The block waits for them, and one's failure ends all."""
        async with asyncio.TaskGroup() as group:
            yield lambda work: group.create_task(work())

    @staticmethod
    @contextlib.asynccontextmanager
    async def background(work: Work) -> AsyncIterator[None]:
        """Run `work` until the block ends. The block's exception is not put in a group."""

        async def run() -> None:
            # A task that calls `sys.exit` has stopped the loop already. Its group raises the
            # exception again, which would stop the loop's cleaning up as well.
            with contextlib.suppress(SystemExit), _ungrouped():
                await work()

        with _ungrouped():
            async with asyncio.TaskGroup() as group:
                task = group.create_task(run())
                yield
                task.cancel()

    async def wait_readable(self, fd: int) -> None:
        """Wait until reading `fd` will not block."""
        await self._wait(fd, "reader")

    async def wait_writable(self, fd: int) -> None:
        """Wait until writing to `fd` will not block."""
        await self._wait(fd, "writer")

    async def _wait(self, fd: int, role: str) -> None:
        loop = asyncio.get_running_loop()
        ready: asyncio.Future[None] = loop.create_future()
        getattr(loop, f"add_{role}")(fd, lambda: None if ready.done() else ready.set_result(None))
        self._waiting[fd, role] = ready
        try:
            await ready
        finally:
            if self._waiting.get((fd, role)) is ready:
                self._stop_waiting(fd, role)

    def _stop_waiting(self, fd: int, role: str) -> None:
        if ready := self._waiting.pop((fd, role), None):
            getattr(ready.get_loop(), f"remove_{role}")(fd)
            if not ready.done():
                ready.set_exception(trio.ClosedResourceError("another task closed this source"))

    def notify_closing(self, fd: int) -> None:
        """Wake the tasks that wait for `fd` with `trio.ClosedResourceError`."""
        self._stop_waiting(fd, "reader")
        self._stop_waiting(fd, "writer")

    @staticmethod
    def from_thread() -> Callable[[Callable[[], object]], object]:
        """A function by which any thread can have this loop call something."""
        return asyncio.get_running_loop().call_soon_threadsafe


TRIO, ASYNCIO = TrioLoop(), AsyncioLoop()


def current() -> TrioLoop | AsyncioLoop:
    """The loop that runs the calling task."""
    return TRIO if sniffio.current_async_library() == "trio" else ASYNCIO


async def pause(wait: Pause) -> None:
    """Make the `wait`. A loop that cannot watch its end waits for the whole time."""
    loop = current()
    if wait.end is None or not loop.can_watch():
        await loop.sleep(wait.seconds)
    else:
        until_ready = loop.wait_writable if wait.writing else loop.wait_readable
        await loop.at_most(wait.seconds, until_ready(wait.end.fileno()))


async def go_through(steps: Iterable[Pause]) -> None:
    """Do the work of a generator, and make each wait that it asks for."""
    for wait in steps:
        await pause(wait)


class Turns:
    """Gives other tasks their turns, for one kind of call."""

    __slots__ = ("_was_cancelled",)

    def __init__(self) -> None:
        self._was_cancelled = False

    async def give(self, loop: TrioLoop | AsyncioLoop) -> None:
        """Let other tasks run, unless they did so when the last call was cancelled.

        Or else, on a busy loop, no call with a short timeout would ever get any further.
        """
        has_given, self._was_cancelled = self._was_cancelled, True
        await (loop.check_cancelled() if has_given else loop.give_turn())
        self._was_cancelled = False


class Lock:
    """A fair lock for either loop. Taking it when it is free costs no turn, and little time."""

    def __init__(self) -> None:
        self.held = False
        self._waiting: dict[trio.Event | asyncio.Event, None] = {}

    async def __aenter__(self) -> None:
        if self.held:
            self._waiting[ours := current().Event()] = None
            try:
                await ours.wait()
            except BaseException:
                self._waiting.pop(ours, None)
                if ours.is_set():
                    await self.__aexit__()
                raise
        self.held = True

    async def __aexit__(self, *failure: object) -> None:
        self.held = bool(self._waiting)
        if self.held:
            del self._waiting[successor := next(iter(self._waiting))]
            successor.set()


class SharedWithThread:
    """Puts off `release` while a thread uses what it would close."""

    def __init__(self, release: Callable[[], object]) -> None:
        self._release = release
        self._in_use = threading.Lock()
        self.closed = False

    def use(self, work: Callable[[], T]) -> T | None:
        """What `work` returns; `None` once closed."""
        try:
            with self._in_use:
                return None if self.closed else work()
        finally:
            if self.closed:
                self.close()

    def close(self) -> None:
        """Release it now, or leave that to the thread that is using it."""
        self.closed = True
        if self._in_use.acquire(blocking=False):
            try:
                self._release()
            finally:
                self._in_use.release()


class _Outcome(Protocol[_Result]):
    def unwrap(self) -> _Result: ...


class ThreadCall(Generic[T]):
    """Runs a blocking function in a daemon thread, and keeps its result through a cancellation.

    Neither loop's own way will do: one cannot be cancelled, and the other drops the result.
    """

    def __init__(self, function: Callable[[], T]) -> None:
        self._function = function
        self._started = False
        self._outcome: _Outcome[T] | None = None
        self._wake: Callable[[], object] = lambda: None

    @property
    def pending(self) -> bool:
        """Whether a call has been begun and its result not taken."""
        return self._started

    async def result(self) -> T:
        """What a new call returns; after a cancellation, what the last one does."""
        loop = current()
        if not self._started:
            self._started = True
            trio.lowlevel.start_thread_soon(self._function, self._deliver, "streamread")
        while self._outcome is None:  # a wake-up may be a late one, from the call before
            done = loop.Event()
            self._wake = functools.partial(loop.from_thread(), done.set)
            if self._outcome is None:
                await done.wait()
        outcome, self._outcome, self._started = self._outcome, None, False
        return outcome.unwrap()

    def _deliver(self, outcome: _Outcome[T]) -> None:
        self._outcome = outcome
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._wake()
