"""A child's stdin and stdout as a stream."""

import contextlib

import trio

from ...reading.children import GRACE, Child
from ...reading.closing import Patience
from ...reading.pipes import broken_pipe
from . import loops
from .direct import direct_on
from .failures import lost_by


class ChildStream(trio.abc.HalfCloseableStream):
    """Takes over `child`, and must be stopped. If a pipe ends as it fails, that is raised."""

    def __init__(self, child: Child) -> None:
        loop = loops.current()
        self._child = child
        self.outlet, self._stdout = direct_on(child.stdin.end), direct_on(child.stdout)
        self._stderr_end, self._stderr_drained = child.stderr.end, loop.Event()
        # Not in a task group, which would wrap the caller's exceptions in an `ExceptionGroup`.
        loop.spawn(self._drain_stderr)

    async def _drain_stderr(self) -> None:
        stderr = self._child.stderr
        with contextlib.suppress(trio.ClosedResourceError):
            while stderr.end is not None:
                await loops.current().wait_readable(stderr.end.fileno())
                stderr.drain()
        self._stderr_drained.set()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """What the child has printed; nothing at the end."""
        data = await self._stdout.receive(max_bytes)
        if not data:
            await loops.go_through(self._child.raise_if_failed())
        return data

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Write all of `data` to the child."""
        try:
            await self.outlet.send_all(data)
        except trio.BrokenResourceError:
            await loops.go_through(self._child.raise_if_failed())
            raise lost_by(cause := broken_pipe()) from cause

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to write."""
        await self.outlet.wait_writable()

    async def send_eof(self) -> None:
        """Close the child's stdin."""
        self.outlet.interrupt()
        self._child.stdin.send_eof()

    async def aclose(self) -> None:
        """Close its stdin. Its stdout stays open, lest it fail for writing its last words."""
        self._stdout.interrupt()
        await self.send_eof()

    async def finish(self, patience: Patience, name: str) -> None:
        """Let it read what is left and end by itself."""
        await self.aclose()
        await loops.go_through(self._child.finish(patience, name))

    async def stop(self) -> None:
        """End it, even under a cancellation, and close its pipes."""
        try:
            await loops.current().shielded(self._stop)
        finally:
            self._close()  # for when the loop itself is ending

    async def _stop(self) -> None:
        await loops.go_through(self._child.stop())
        self._close()
        await loops.current().at_most(GRACE, self._stderr_drained.wait())

    def _close(self) -> None:
        self.outlet.interrupt()
        self._stdout.interrupt()
        if self._stderr_end is not None and (descriptor := self._stderr_end.fileno()) >= 0:
            loops.current().notify_closing(descriptor)
        self._child.close()
