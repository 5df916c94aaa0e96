"""Runs a call in a task of its own, so that cancelling the wait for it does not cancel the call."""

from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

import trio

from . import loops

T = TypeVar("T")


class Errand(Generic[T]):
    """Starts `await call()`. Its owner must `cancel` it, unless it is done."""

    def __init__(self, call: Callable[[], Awaitable[T]]) -> None:
        loop = loops.current()
        self._call = call
        self._value: list[T] = []
        self._failure: Exception = trio.ClosedResourceError("another task closed this stream")
        self._done = loop.Event()
        self._is_running = False
        self._cancel = loop.spawn(self._run)

    async def _run(self) -> None:
        self._is_running = True
        try:
            if not self.is_done:
                self._value.append(await self._call())
        except Exception as failure:
            self._failure = failure
        finally:
            self._done.set()

    @property
    def is_done(self) -> bool:
        """Whether `result` may be called."""
        return self._done.is_set()

    async def wait(self) -> None:
        """Wait until it is done. If it is, this does not suspend, so no timeout can starve it."""
        if not self.is_done:
            await self._done.wait()

    def result(self) -> T:
        """What the call returned or raised; `trio.ClosedResourceError` if it was cancelled."""
        if not self._value:
            raise self._failure
        return self._value[0]

    def cancel(self) -> None:
        """Cancel the call."""
        self._cancel()
        if not self._is_running:  # asyncio will now never start it
            self._done.set()

    async def stop(self) -> None:
        """Cancel the call, and wait until it has ended."""
        self.cancel()
        await self.wait()
