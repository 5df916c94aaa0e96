"""A connection to a child process."""

import contextlib
import io
import logging
import os
import signal
import subprocess
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any, Unpack

import trio

from ..core.render import printable
from ..reading.options import Options, new_driver
from .connection import Connection
from .transport import loops
from .transport.closing import Patience
from .transport.direct import Direct, direct_on
from .transport.room import queued_bytes

_LOG = logging.getLogger("streamread")
#: Seconds that a child gets to end by itself, and then to obey SIGTERM.
_GRACE = 1.0
_FIRST_LOOK, _LONGEST_LOOK = 0.0005, 0.02
_KEPT_STDERR = 16 * 1024
_UNREAD = 0x541B  # Linux's request for the bytes that a pipe holds


class _Pipe:
    """Our end of one of a child's pipes."""

    def __init__(self, file: Any) -> None:
        self.file: io.FileIO = file
        os.set_blocking(file.fileno(), False)
        self.direct: Direct = direct_on(lambda: -1 if file.closed else file.fileno())

    def close(self) -> None:
        """Close it, and wake the task that waits for it."""
        self.direct.interrupt()
        self.file.close()


class _Child(trio.abc.HalfCloseableStream):
    """A child's stdin and stdout. Where they end because it failed, that is raised."""

    def __init__(self, process: subprocess.Popen[bytes], check: bool) -> None:
        self._process = process
        self._stdin, self._stdout, self._stderr = map(
            _Pipe, (process.stdin, process.stdout, process.stderr)
        )
        self.outlet = self._stdin.direct
        # The other end of its stdin, opened when we close ours, to see how far it has read.
        self._stdin_view: io.FileIO | None = None
        self._check = check
        self._told = self._reaped = False
        self._complaints = bytearray()
        self._stderr_ended = loops.current().Event()
        # Not in a task group, which would wrap the caller's exceptions in an `ExceptionGroup`.
        loops.current().spawn(self._drain_stderr)

    async def _drain_stderr(self) -> None:
        with contextlib.suppress(trio.ClosedResourceError, trio.BrokenResourceError):
            while chunk := await self._stderr.direct.receive():
                self._complaints += chunk
                del self._complaints[:-_KEPT_STDERR]
        self._stderr_ended.set()

    def _signal(self, number: int) -> None:
        """Signal the child and all that it has started."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)

    def _has_ended(self) -> bool:
        if not self._reaped and self._process.poll() is not None:
            # Now or never: from here on, its number may go to another process.
            self._signal(signal.SIGKILL)
            self._reaped = True
        return self._reaped

    async def _ends_within(self, seconds: float) -> bool:
        loop = loops.current()
        deadline, look = loop.now() + seconds, _FIRST_LOOK
        while not self._has_ended() and loop.now() < deadline:
            await loop.sleep(look)
            look = min(2 * look, _LONGEST_LOOK)
        return self._reaped

    async def _raise_if_failed(self) -> None:
        if self._check and await self._ends_within(_GRACE) and self._process.returncode:
            await loops.current().at_most(_GRACE, self._stderr_ended.wait())
            failure = subprocess.CalledProcessError(
                self._process.returncode, self._process.args, stderr=bytes(self._complaints)
            )
            for line in self._complaints.decode(errors="replace").splitlines()[-10:]:
                failure.add_note(printable(line))
            self._told = True
            raise failure

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """What the child has printed; nothing at the end."""
        data = await self._stdout.direct.receive(max_bytes)
        if not data:
            await self._raise_if_failed()
        return data

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Write all of `data` to the child."""
        try:
            await self.outlet.send_all(data)
        except trio.BrokenResourceError:
            await self._raise_if_failed()
            raise

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to write."""
        await self.outlet.wait_writable()

    async def send_eof(self) -> None:
        """Close the child's stdin."""
        if not self._stdin.file.closed:
            with contextlib.suppress(OSError):
                self._stdin_view = io.FileIO(
                    f"/proc/self/fd/{self._stdin.file.fileno()}",
                    opener=lambda path, flags: os.open(path, flags | os.O_NONBLOCK),
                )
            self._stdin.close()

    async def aclose(self) -> None:
        """Close its stdin. Its stdout stays open, lest it fail for writing its last words."""
        self._stdout.direct.interrupt()
        await self.send_eof()

    async def finish(self, patience: Patience, name: str) -> None:
        """Let it read what is left and end by itself. Raise a failure that has not been raised."""
        await self.aclose()
        while not self._has_ended():
            heard = await self._discard_output(patience.next_look())
            unread = queued_bytes(self._stdin_view.fileno(), _UNREAD) if self._stdin_view else 0
            patience.note(unread, heard)
            had_its_grace = patience.since_progress >= _GRACE
            if had_its_grace and patience.satisfied:
                return
            if patience.exhausted or (had_its_grace and unread and not patience.behind):
                _LOG.warning("%s: %s", name, patience.failure())
                return
        if not self._told:
            await self._raise_if_failed()

    async def _discard_output(self, seconds: float) -> bool:
        """Whether there was any within `seconds`. A child whose stdout is full reads no more."""
        loop, heard = loops.current(), []

        async def listen() -> None:
            if await self._stdout.direct.receive():
                heard.append(True)
            else:
                await loop.sleep(seconds)

        await loop.at_most(seconds, listen())
        return bool(heard)

    async def stop(self) -> None:
        """End it, even under a cancellation, and close its pipes."""
        try:
            await loops.current().shielded(self._end)
        finally:
            if not self._reaped:  # the loop itself is ending
                self._signal(signal.SIGKILL)
            self._close_pipes()

    async def _end(self) -> None:
        for number, seconds in ((signal.SIGTERM, _GRACE), (signal.SIGKILL, float("inf"))):
            if not self._has_ended():
                self._signal(number)
                await self._ends_within(seconds)
        self._close_pipes()
        await loops.current().at_most(_GRACE, self._stderr_ended.wait())

    def _close_pipes(self) -> None:
        for end in (self._stdin, self._stdout, self._stderr, self._stdin_view):
            if end is not None:
                end.close()


class _ChildConnection(Connection):
    """A connection whose block also waits for its child."""

    async def finish(self) -> None:
        """Let the child end by itself."""
        await self._wire.finish(self._patience(), self._name)


@contextlib.asynccontextmanager
async def open_process(
    argv: Sequence[str | os.PathLike[str]],
    *,
    cwd: str | os.PathLike[str] | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
    **options: Unpack[Options],
) -> AsyncIterator[Connection]:
    """A `Connection` on the stdin and stdout of the program `argv`.

    With `check`, a child that fails raises `subprocess.CalledProcessError`, whose `stderr`
    is the end of what it wrote there: in place of `EOF`, or else on leaving the block.
    Leaving closes its stdin. It gets a second to end, and more while it is still reading
    what it was sent. Then it is ended, with all that it has started.
    """
    if isinstance(argv, str | bytes) or not argv:
        raise TypeError("argv must be a list: the program, and then its arguments")
    options["name"] = options.get("name") or os.path.basename(argv[0])
    new_driver(**options)  # so that a wrong option starts nothing
    await loops.current().check_cancelled()
    pipe = subprocess.PIPE
    process = subprocess.Popen(
        argv, 0, stdin=pipe, stdout=pipe, stderr=pipe, cwd=cwd, env=env, start_new_session=True
    )
    child = _Child(process, check)
    try:
        async with _ChildConnection(child, **options) as connection:
            yield connection
        await connection.finish()
    finally:
        await child.stop()
