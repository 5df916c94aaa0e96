"""The few things that trio and asyncio do differently. No other module tells them apart."""

import asyncio
import contextlib
import functools
import threading
from collections.abc import Awaitable, Callable
from typing import Any, Generic, TypeVar

import sniffio
import trio

T = TypeVar("T")


class TrioLoop:
    """Trio's way to do each thing."""

    check_cancelled = staticmethod(trio.lowlevel.checkpoint_if_cancelled)
    sleep = staticmethod(trio.sleep)
    wait_readable = staticmethod(trio.lowlevel.wait_readable)
    notify_closing = staticmethod(trio.lowlevel.notify_closing)
    Event = trio.Event

    @staticmethod
    async def at_most(seconds: float, work: Awaitable[object]) -> None:
        """Await `work`, but give it up after `seconds`."""
        with trio.move_on_after(seconds):
            await work

    @staticmethod
    def from_thread() -> Callable[[Callable[[], object]], object]:
        """A function by which any thread can have this loop call something."""
        return trio.lowlevel.current_trio_token().run_sync_soon


class AsyncioLoop:
    """Asyncio's way to do each thing."""

    sleep = staticmethod(asyncio.sleep)
    Event = asyncio.Event

    def __init__(self) -> None:
        self._waiting: dict[tuple[int, str], asyncio.Future[None]] = {}

    @staticmethod
    async def check_cancelled() -> None:
        """Let a cancellation that has been asked for arrive. It does so only at a suspension."""
        task = asyncio.current_task()
        if task is not None and task.cancelling():
            await asyncio.sleep(0)

    @staticmethod
    async def at_most(seconds: float, work: Awaitable[object]) -> None:
        """Await `work`, but give it up after `seconds`."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await work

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


def require_trio(name: str) -> None:
    """Refuse to run the function `name` on any other loop."""
    if current() is not TRIO:
        raise RuntimeError(f"{name} needs trio; under asyncio, pass its streams to Connection")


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


class ThreadCall(Generic[T]):
    """Runs a blocking function in a daemon thread, and keeps its result through a cancellation.

    Neither loop's own way will do: one cannot be cancelled, and the other drops the result.
    """

    def __init__(self, function: Callable[[], T]) -> None:
        self._function = function
        self._started = False
        self._outcome: Any = None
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
        value: T = outcome.unwrap()
        return value

    def _deliver(self, outcome: Any) -> None:
        self._outcome = outcome
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._wake()
