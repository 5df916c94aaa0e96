"""Reads and writes a non-blocking descriptor with as little as each loop allows.

For a short message, a stream's own methods cost more than parsing and writing the datum.
So a `Connection` on a plain socket or on a child's pipes goes by way of a `Direct`.
"""

import abc
import asyncio
import os
from collections.abc import Callable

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

    def _descriptor(self) -> int:
        if (descriptor := self._fileno()) < 0:
            raise trio.ClosedResourceError("this stream is closed")
        return descriptor

    @abc.abstractmethod
    async def receive(self, max_bytes: int | None = None) -> bytes:
        """What has arrived; nothing at the end. Other tasks get a turn first."""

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

    async def receive(self, max_bytes: int | None = None) -> bytes:
        """What has arrived; nothing at the end. Other tasks get a turn first."""
        while True:
            await trio.lowlevel.wait_readable(self._descriptor())
            try:
                data = os.read(self._descriptor(), max_bytes or self._wanted)
            except BlockingIOError:
                continue
            except OSError as error:
                raise lost_by(error) from error
            self._wanted = _MOST_WANTED if len(data) >= _LEAST_WANTED else _LEAST_WANTED
            return data


class AsyncioDirect(Direct):
    """A `Direct` under asyncio.

    Asyncio's own ways will not do: its streams drop what they hold when a reset arrives, and
    `sock_recv` drops what it has received when it is cancelled. Here the loop's callback reads
    one chunk, which is kept until a task takes it. Asking the loop to watch a descriptor is
    slow, so it goes on watching until there is input that no task waits for.
    """

    def __init__(self, fileno: Callable[[], int]) -> None:
        super().__init__(fileno)
        self._watcher: asyncio.AbstractEventLoop | None = None
        self._watched = -1
        self._waiter: asyncio.Future[None] | None = None
        self._arrived: bytes | OSError | None = None

    async def receive(self, max_bytes: int | None = None) -> bytes:
        """What has arrived; nothing at the end. Other tasks get a turn first."""
        if self._waiter is not None:
            raise trio.BusyResourceError("another task is receiving from this stream")
        if self._arrived is None:
            if (loop := asyncio.get_running_loop()) is not self._watcher:
                self._watch(loop)
            self._waiter = loop.create_future()
            try:
                await self._waiter
            finally:
                self._waiter = None
        data, self._arrived = self._arrived, None
        if not isinstance(data, bytes):
            if data is None:
                raise trio.ClosedResourceError("another task closed this stream")
            raise lost_by(data) from data
        if max_bytes and len(data) > max_bytes:
            data, self._arrived = data[:max_bytes], data[max_bytes:]
        return data

    def _watch(self, loop: asyncio.AbstractEventLoop) -> None:
        self.stop_watching()
        self._watched = self._descriptor()
        loop.add_reader(self._watched, self._read)
        self._watcher = loop

    def _read(self) -> None:
        waiter = self._waiter
        if waiter is None or waiter.done():
            self.stop_watching()
            return
        try:
            self._arrived = data = os.read(self._watched, self._wanted)
        except BlockingIOError:
            return
        except OSError as error:
            self._arrived = error
        else:
            self._wanted = _MOST_WANTED if len(data) >= _LEAST_WANTED else _LEAST_WANTED
        waiter.set_result(None)

    def stop_watching(self) -> None:
        """Have the loop forget the descriptor, and wake a task that waits to receive."""
        loop, self._watcher = self._watcher, None
        if loop is not None and not loop.is_closed():
            loop.remove_reader(self._watched)
            if self._waiter is not None and not self._waiter.done():
                self._waiter.set_result(None)

    def interrupt(self) -> None:
        """Wake the tasks that wait, with `trio.ClosedResourceError`. Call this before closing."""
        self._arrived = None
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
