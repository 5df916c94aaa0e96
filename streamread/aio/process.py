"""A connection to a child process."""

import contextlib
import os
import signal
import subprocess
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Unpack

import trio

from ..core.render import printable
from ..options import Options, new_driver
from . import loops
from .connection import Connection

#: Seconds that a child gets to end by itself, and then to obey SIGTERM.
_GRACE = 1.0
_KEPT_STDERR = 16 * 1024


class _Child(trio.abc.HalfCloseableStream):
    """A child's stdin and stdout. Where they end because it failed, that is raised."""

    def __init__(self, process: trio.Process, check: bool) -> None:
        assert process.stdio is not None and process.stderr is not None
        self._process, self._stdio, self._stderr = process, process.stdio, process.stderr
        self._check = check
        self._told = self._reaped = False
        self._complaints = bytearray()
        self._stderr_ended = trio.Event()
        # Not in a nursery, which would wrap the caller's exceptions in a group.
        trio.lowlevel.spawn_system_task(self._drain_stderr)

    async def _drain_stderr(self) -> None:
        with contextlib.suppress(trio.ClosedResourceError, trio.BrokenResourceError):
            async for chunk in self._stderr:
                self._complaints += chunk
                del self._complaints[:-_KEPT_STDERR]
        self._stderr_ended.set()

    def _signal(self, number: int) -> None:
        """Signal the child and all that it has started."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)

    async def _ends_within(self, seconds: float) -> bool:
        with trio.move_on_after(seconds):
            await self._process.wait()
        if self._process.returncode is not None and not self._reaped:
            # Now or never: from here on, its number may go to another process.
            self._signal(signal.SIGKILL)
            self._reaped = True
        return self._reaped

    async def _raise_if_failed(self) -> None:
        if self._check and await self._ends_within(_GRACE) and self._process.returncode:
            await loops.TRIO.at_most(_GRACE, self._stderr_ended.wait())
            failure = subprocess.CalledProcessError(
                self._process.returncode, self._process.args, stderr=bytes(self._complaints)
            )
            for line in self._complaints.decode(errors="replace").splitlines()[-10:]:
                failure.add_note(printable(line))
            self._told = True
            raise failure

    async def receive_some(self, max_bytes: int | None = None) -> bytes | bytearray:
        """What the child has printed; nothing at the end."""
        data = await self._stdio.receive_some(max_bytes)
        if not data:
            await self._raise_if_failed()
        return data

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Write all of `data` to the child."""
        try:
            await self._stdio.send_all(data)
        except trio.BrokenResourceError:
            await self._raise_if_failed()
            raise

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to write."""
        await self._stdio.wait_send_all_might_not_block()

    async def send_eof(self) -> None:
        """Close the child's stdin."""
        await self._stdio.send_eof()

    async def aclose(self) -> None:
        """Close its stdin. Its stdout stays open, lest it fail for writing its last words."""
        await self.send_eof()

    async def finish(self) -> None:
        """Let it end by itself, and raise a failure that has not been raised yet."""
        await self.aclose()
        if await self._ends_within(_GRACE) and not self._told:
            await self._raise_if_failed()

    async def stop(self) -> None:
        """End it, even under a cancellation, and close its pipes."""
        with trio.CancelScope(shield=True):
            for number, seconds in ((signal.SIGTERM, _GRACE), (signal.SIGKILL, float("inf"))):
                if not self._reaped:
                    self._signal(number)
                    await self._ends_within(seconds)
            await self._stdio.aclose()
            await self._stderr.aclose()


@contextlib.asynccontextmanager
async def open_process(
    argv: Sequence[str | os.PathLike[str]],
    *,
    cwd: str | os.PathLike[str] | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
    **options: Unpack[Options],
) -> AsyncIterator[Connection]:
    """A `Connection` on the stdin and stdout of the program `argv`. It needs trio.

    With `check`, a child that fails raises `subprocess.CalledProcessError`, whose `stderr`
    is the end of what it wrote there: in place of `EOF`, or else on leaving the block.
    Leaving closes its stdin. A second later it is ended, with all that it has started.
    """
    loops.require_trio("open_process")
    if isinstance(argv, str | bytes) or not argv:
        raise TypeError("argv must be a list: the program, and then its arguments")
    options["name"] = options.get("name") or os.path.basename(argv[0])
    new_driver(**options)  # so that a wrong option starts nothing
    pipe = subprocess.PIPE
    process = await trio.lowlevel.open_process(
        argv, stdin=pipe, stdout=pipe, stderr=pipe, cwd=cwd, env=env, start_new_session=True
    )
    child = _Child(process, check)
    try:
        async with Connection(child, **options) as connection:
            yield connection
        await child.finish()
    finally:
        await child.stop()
