"""One task's wait for one wake-up. It costs less than the loops' events, which serve many."""

import asyncio
import functools
from collections.abc import Awaitable, Callable
from typing import Protocol

import trio
from trio.lowlevel import Abort, Task, current_task, reschedule, wait_task_rescheduled

from . import loops


class Waiter(Protocol):
    """Call `wait` at most once. A `wake` counts only once the task has begun to wait."""

    def wait(self) -> Awaitable[object]:
        """Wait until woken or cancelled."""

    def wake(self) -> None:
        """Let the task go on, if it is waiting."""


class _TrioWaiter:
    _task: Task | None = None

    def wait(self) -> Awaitable[object]:
        self._task = current_task()
        return wait_task_rescheduled(self._abort)

    def _abort(self, raise_cancel: trio.lowlevel.RaiseCancelT) -> Abort:
        self._task = None
        return Abort.SUCCEEDED

    def wake(self) -> None:
        if task := self._task:
            self._task = None
            reschedule(task)


class _AsyncioWaiter:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        # Not a subclass of `Future`, which a task is slower to wait for.
        self._future: asyncio.Future[None] = asyncio.Future(loop=loop)

    def wait(self) -> Awaitable[object]:
        return self._future

    def wake(self) -> None:
        if not self._future.done():
            self._future.set_result(None)


def waiter_maker() -> Callable[[], Waiter]:
    """What makes waiters for the running loop."""
    if loops.current() is loops.TRIO:
        return _TrioWaiter
    return functools.partial(_AsyncioWaiter, asyncio.get_running_loop())
