"""Reads and writes a non-blocking descriptor with as little as each loop allows.

For a short message, a stream's own methods cost more than parsing and writing the datum.
So a `Connection` on a plain socket or on a child's pipes goes by way of a `Direct`. Where the loop
cannot watch a descriptor, `PlainDirect` gives the same interface by way of the loop's own calls.
"""

import abc
import asyncio
import contextvars
import socket
import sys
import weakref
from collections.abc import Awaitable, Callable
from typing import cast

import trio

from ...reading.ends import CHUNK, Descriptor, End, is_ready, looks
from . import loops
from .errands import Errand
from .failures import lost_by

# Large buffers are slow to make, so they are for a sender that fills the small one.
_LEAST_WANTED, _MOST_WANTED = 64 * 1024, 256 * 1024


class Direct(abc.ABC):
    """The way into an `end` that something else owns."""

    def __init__(self, end: End) -> None:
        self._end, self._fileno = end, end.fileno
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
            data = self._end.recv(max_bytes or self._wanted)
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
            return self._end.send(data)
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
                unsent = unsent[self._end.send(unsent) :]
            except BlockingIOError:
                unsent = await self._after_no_room(unsent)
            except OSError as error:
                self._descriptor()
                raise lost_by(error) from error

    async def _after_no_room(self, unsent: memoryview) -> memoryview:
        await self.wait_writable()
        return unsent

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
    task: asyncio.Task[object]

    def add_done_callback(
        self,
        resume: Callable[["_Wakeup"], object],
        /,
        *,
        context: contextvars.Context | None = None,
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

    def cancel(self, msg: object = None) -> bool:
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

    def __init__(self, end: End) -> None:
        super().__init__(end)
        self._watcher: asyncio.AbstractEventLoop | None = None
        self._watched = -1
        self._callback: weakref.ref[Callable[[], None]] | None = None
        self._waiter: _Wakeup | None = None
        # The task that we are running. Asking asyncio is slow.
        self._resumed: asyncio.Task[object] | None = None

    def wait_readable(self) -> Awaitable[None]:
        """Wait until there is input, or its end. Other tasks always get a turn."""
        if self._waiter is not None and not self._waiter.done():
            raise trio.BusyResourceError("another task is receiving from this stream")
        task = self._watcher and (self._resumed or asyncio.current_task(self._watcher))
        if task is None:
            self._watch()
            task = asyncio.current_task()
        self._waiter = waiter = _Wakeup(loop=self._watcher)
        waiter.task = task  # type: ignore[assignment]  # only a task can await
        return waiter

    def _watch(self) -> None:
        self.stop_watching()
        self._watched, loop = self._descriptor(), asyncio.get_running_loop()
        loop.add_reader(self._watched, callback := self._on_readable)
        self._watcher, self._callback = loop, weakref.ref(callback, self._on_dropped)

    def _on_dropped(self, callback: weakref.ref[Callable[[], None]]) -> None:
        # When a socket is reset, uvloop runs its callback once more and then stops watching
        # it, though data may be left to read. That it drops the callback is the only sign.
        if self._watcher is not None and not self._watcher.is_closed():
            self._watcher.call_soon(self._start_over, callback)

    def _start_over(self, callback: weakref.ref[Callable[[], None]]) -> None:
        if self._callback is callback:
            self._forget(None)

    def _on_readable(self) -> None:
        waiter, self._waiter = self._waiter, None
        if waiter is None or waiter.done():
            self.stop_watching()
            return
        # Until it next waits, the task that we resume is the one that calls.
        self._resumed, self.may_be_cancelled = waiter.task, loops.ASYNCIO.hint_for(waiter.task)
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


class PlainDirect(Direct):
    """A `Direct` on a socket, under an asyncio loop that cannot watch one: Windows's proactor.

    Such a loop only reads and writes for us. It drops what it has read if it is cancelled, so
    each read is an errand. It cannot wait for room without sending, so that is looked for.
    """

    check_cancelled = staticmethod(loops.ASYNCIO.check_cancelled)

    def __init__(self, end: socket.socket) -> None:
        super().__init__(end)
        self._socket = end
        self._reading: Errand[bytes] | None = None
        self._writing: Errand[None] | None = None
        self._arrived = b""

    async def wait_readable(self) -> None:
        """Wait until there is input, or its end. Other tasks always get a turn."""
        self._descriptor()
        if self._arrived or (self._reading and self._reading.is_done):
            await asyncio.sleep(0)
            return
        receive = asyncio.get_running_loop().sock_recv
        self._reading = self._reading or Errand(lambda: receive(self._socket, CHUNK))
        await self._reading.wait()

    def receive_now(self, max_bytes: int | None = None) -> bytes | None:
        """What has arrived; nothing at the end; `None` if that would mean waiting."""
        if (reading := self._reading) is not None:
            if not reading.is_done:
                return None
            self._reading = None
            try:
                self._arrived = reading.result()
            except OSError as error:
                raise lost_by(error) from error
        elif not self._arrived:
            return super().receive_now(max_bytes)
        data = self._arrived[:max_bytes]
        self._arrived = self._arrived[len(data) :]
        return data

    async def _after_no_room(self, unsent: memoryview) -> memoryview:
        send = asyncio.get_running_loop().sock_sendall
        writing = self._writing = Errand(lambda: send(self._socket, unsent))
        try:
            await writing.wait()
            writing.result()
        except OSError as error:
            raise lost_by(error) from error
        finally:
            writing.cancel()
            self._writing = None
        return unsent[:0]

    async def wait_writable(self) -> None:
        """Wait for room to send."""
        for seconds in looks():
            await asyncio.sleep(seconds)
            if is_ready(self._descriptor(), writing=True):
                return

    def interrupt(self) -> None:
        """Wake the tasks that wait, with `trio.ClosedResourceError`. Call this before closing."""
        for errand in (self._reading, self._writing):
            if errand is not None:
                errand.cancel()


def direct_on(end: End) -> Direct:
    """A `Direct` for the running loop."""
    loop = loops.current()
    if loop is loops.TRIO:
        return TrioDirect(end)
    # On a system whose loop cannot watch, every end is a socket.
    return AsyncioDirect(end) if loop.can_watch() else PlainDirect(cast(socket.socket, end))


def direct_of(stream: object) -> Direct | None:
    """The quick way into `stream`, if that is a plain socket's. The stream stays usable."""
    # Trio shows only its socket's number, which on Windows is no descriptor.
    if type(stream) is trio.SocketStream and sys.platform != "win32":
        # `trio.socket.set_custom_socket_factory` can put a fake one there.
        is_real = type(stream.socket).__module__.startswith("trio._")
        return TrioDirect(Descriptor(stream.socket.fileno)) if is_real else None
    direct = getattr(stream, "direct", None)
    return direct if isinstance(direct, Direct) else None
