"""Reads and writes a non-blocking descriptor with as little as each loop allows.

For a short message, a stream's own methods cost more than parsing and writing the datum.
So a `Connection` on a plain socket or on a child's pipes goes by way of a `Direct`.
"""

import abc
import asyncio
import contextvars
import os
import weakref
from collections.abc import Awaitable, Callable
from typing import Any

import trio

from . import loops
from .failures import lost_by

# Large buffers are slow to make, so they are for a sender that fills the small one.
_LEAST_WANTED, _MOST_WANTED = 64 * 1024, 256 * 1024


class Direct(abc.ABC):
    """A descriptor that something else owns. `fileno` gives its number, or -1 once it is closed."""

    def __init__(self, fileno: Callable[[], int]) -> None:
        self._fileno = fileno
        self._wanted = _LEAST_WANTED
        #: A quick call that is false only if `check_cancelled` would do nothing.
        self.may_be_cancelled: Callable[[], object] = object
        #: If so, `receive` reads before it waits: a very short timeout would cancel every wait.
        self.wait_was_cancelled = False

    def _descriptor(self) -> int:
        if (descriptor := self._fileno()) < 0:
            raise trio.ClosedResourceError("this stream is closed")
        return descriptor

    @abc.abstractmethod
    def check_cancelled(self) -> Awaitable[None]:
        """The loop's `check_cancelled`, without the cost of finding the loop."""

    @abc.abstractmethod
    def wait_readable(self) -> Awaitable[None]:
        """Wait until there is input, or its end. Other tasks always get a turn."""

    async def receive(self, max_bytes: int | None = None) -> bytes:
        """What has arrived; nothing at the end. Other tasks get a turn between two chunks."""
        while True:
            if not self.wait_was_cancelled:
                self.wait_was_cancelled = True
                await self.wait_readable()
            self.wait_was_cancelled = False
            if (data := self.receive_now(max_bytes)) is not None:
                return data

    def receive_now(self, max_bytes: int | None = None) -> bytes | None:
        """What has arrived; nothing at the end; `None` if that would mean waiting."""
        try:
            data = os.read(self._fileno(), max_bytes or self._wanted)
        except BlockingIOError:
            return None
        except OSError as error:
            self._descriptor()
            raise lost_by(error) from error
        self._wanted = _MOST_WANTED if len(data) >= _LEAST_WANTED else _LEAST_WANTED
        return data

    def send_some(self, data: bytes | memoryview) -> int | None:
        """How much of `data` the system takes at once; `None` if it has no room.

        It takes nothing if the peer has gone, and leaves it to the stream to say why.
        """
        try:
            return os.write(self._fileno(), data)
        except BlockingIOError:
            return None
        except BrokenPipeError:
            return 0
        except OSError as error:
            self._descriptor()
            raise lost_by(error) from error

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Send all of `data`."""
        unsent = memoryview(data).cast("B")
        while unsent:
            try:
                unsent = unsent[os.write(self._descriptor(), unsent) :]
            except BlockingIOError:
                await self.wait_writable()
            except OSError as error:
                raise lost_by(error) from error

    async def wait_writable(self) -> None:
        """Wait for room to send."""
        await loops.current().wait_writable(self._descriptor())

    def stop_watching(self) -> None:  # noqa: B027
        """Have the loop forget the descriptor, so that others can use it in their own way."""

    def interrupt(self) -> None:
        """Wake the tasks that wait, with `trio.ClosedResourceError`. Call this before closing."""
        if (descriptor := self._fileno()) >= 0:
            loops.current().notify_closing(descriptor)


class TrioDirect(Direct):
    """A `Direct` under trio."""

    check_cancelled = staticmethod(trio.lowlevel.checkpoint_if_cancelled)

    def wait_readable(self) -> Awaitable[None]:
        """Wait until there is input, or its end. Other tasks always get a turn."""
        return trio.lowlevel.wait_readable(self._descriptor())


class _Wakeup(asyncio.Future[None]):
    """A future for one task, which a callback of the loop can `resume` on the spot.

    A plain future resumes its task in the loop's next turn. That turn would poll the system
    again, find the same input still unread, and run the callback a second time.
    """

    __slots__ = ("context", "resume", "task")
    task: Any

    def add_done_callback(
        self, resume: Callable[[Any], object], /, *, context: contextvars.Context | None = None
    ) -> None:
        """Note how to resume the task. It calls this when it awaits us."""
        self.resume = resume
        self.context = contextvars.copy_context() if context is None else context

    def resume_soon(self, failure: Exception | None) -> None:
        """Have the task go on in the loop's next turn, and raise `failure` if there is one."""
        super().add_done_callback(self.resume, context=self.context)
        if failure is None:
            self.set_result(None)
        else:
            self.set_exception(failure)

    def cancel(self, msg: Any = None) -> bool:
        """Cancel the task's wait, as any future does."""
        if hasattr(self, "resume") and not self.done():
            super().add_done_callback(self.resume, context=self.context)
        return super().cancel(msg)


class AsyncioDirect(Direct):
    """A `Direct` under asyncio.

    Asyncio's own ways will not do: its streams drop what they hold when a reset arrives, and
    `sock_recv` drops what it has received when it is cancelled. Asking the loop to watch a
    descriptor is slow, so it goes on watching until there is input that no task waits for.
    """

    check_cancelled = staticmethod(loops.ASYNCIO.check_cancelled)

    def __init__(self, fileno: Callable[[], int]) -> None:
        super().__init__(fileno)
        self._watcher: asyncio.AbstractEventLoop | None = None
        self._watched = -1
        self._callback: weakref.ref[Any] | None = None
        self._waiter: _Wakeup | None = None
        self._resumed: Any = None  # the task that we are running; asking asyncio is slow

    def wait_readable(self) -> Awaitable[None]:
        """Wait until there is input, or its end. Other tasks always get a turn."""
        if self._waiter is not None and not self._waiter.done():
            raise trio.BusyResourceError("another task is receiving from this stream")
        task = self._watcher and (self._resumed or asyncio.current_task(self._watcher))
        if task is None:
            self._watch()
            task = asyncio.current_task()
        self._waiter = waiter = _Wakeup(loop=self._watcher)
        waiter.task = task
        return waiter

    def _watch(self) -> None:
        self.stop_watching()
        self._watched, loop = self._descriptor(), asyncio.get_running_loop()
        loop.add_reader(self._watched, callback := self._on_readable)
        self._watcher, self._callback = loop, weakref.ref(callback, self._on_dropped)

    def _on_dropped(self, callback: weakref.ref[Any]) -> None:
        # When a socket is reset, uvloop runs its callback once more and then stops watching
        # it, though data may be left to read. That it drops the callback is the only sign.
        if self._watcher is not None and not self._watcher.is_closed():
            self._watcher.call_soon(self._start_over, callback)

    def _start_over(self, callback: weakref.ref[Any]) -> None:
        if self._callback is callback:
            self._forget(None)

    def _on_readable(self) -> None:
        waiter, self._waiter = self._waiter, None
        if waiter is None or waiter.done():
            self.stop_watching()
            return
        # Until it next waits, the task that we resume is the one that calls.
        self._resumed, self.may_be_cancelled = waiter.task, waiter.task.cancelling
        try:
            waiter.set_result(None)
            waiter.context.run(waiter.resume, waiter)
        finally:
            self._resumed, self.may_be_cancelled = None, object

    def stop_watching(self) -> None:
        """Have the loop forget the descriptor, and wake a task that waits to receive."""
        if self._watcher is not None:
            self._forget(trio.ClosedResourceError("another task closed this stream"))

    def _forget(self, failure: Exception | None) -> None:
        loop, waiter = self._watcher, self._waiter
        self._watcher = self._waiter = self._callback = None
        if loop is not None and not loop.is_closed():
            loop.remove_reader(self._watched)
            if waiter is not None and not waiter.done():
                waiter.resume_soon(failure)

    def interrupt(self) -> None:
        """Wake the tasks that wait, with `trio.ClosedResourceError`. Call this before closing."""
        self.stop_watching()
        loops.ASYNCIO.notify_closing(self._fileno())


def direct_on(fileno: Callable[[], int]) -> Direct:
    """A `Direct` for the running loop."""
    return TrioDirect(fileno) if loops.current() is loops.TRIO else AsyncioDirect(fileno)


def direct_of(stream: object) -> Direct | None:
    """The quick way into `stream`, if that is a plain socket's. The stream stays usable."""
    if type(stream) is trio.SocketStream and os.name == "posix":
        # `trio.socket.set_custom_socket_factory` can put a fake one there.
        is_real = type(stream.socket).__module__.startswith("trio._")
        return TrioDirect(stream.socket.fileno) if is_real else None
    direct = getattr(stream, "direct", None)
    return direct if isinstance(direct, Direct) else None
