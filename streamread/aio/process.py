"""A connection to a child process."""

import contextlib
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, Unpack, overload

from ..reading.children import Child, Path, ProcessBase, name_of
from ..reading.options import Item, check_options, new_driver
from ..reading.timeouts import (
    TIMEOUT_NAMES,
    ConnectionOptions,
    Timeouts,
    UntypedConnectionOptions,
)
from .connection import Connection
from .transport import loops
from .transport.child_streams import ChildStream


class Process(ProcessBase):
    """The child at the other end of a connection."""

    async def wait(self) -> int:
        """Wait until it has ended, and give its exit status. Its stdin stays open meanwhile."""
        await loops.current().sleep(0)
        await loops.go_through(self._child.wait())
        assert self.returncode is not None
        return self.returncode


class ProcessConnection(Connection[Item]):
    """What `open_process` gives: a `Connection` that has a `process`."""

    process: Process

    async def _finish(self, stream: ChildStream) -> None:
        await stream.finish(self._patience(), self._name)


@overload
def open_process(
    argv: Sequence[Path],
    *,
    cwd: Path | None = ...,
    env: Mapping[str, str] | None = ...,
    check: bool = ...,
    type: type[Item],
    **options: Unpack[UntypedConnectionOptions],
) -> AbstractAsyncContextManager[ProcessConnection[Item]]: ...
@overload
def open_process(
    argv: Sequence[Path],
    *,
    cwd: Path | None = ...,
    env: Mapping[str, str] | None = ...,
    check: bool = ...,
    **options: Unpack[ConnectionOptions],
) -> AbstractAsyncContextManager[ProcessConnection[Any]]: ...
@contextlib.asynccontextmanager
async def open_process(
    argv: Sequence[Path],
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
    close_timeout: float | None = None,
    idle_timeout: float | None = None,
    datum_timeout: float | None = None,
    **options: Any,
) -> AsyncIterator[ProcessConnection[Any]]:
    """A `Connection` on the stdin and stdout of the program `argv`, which is its `process`.

    With `check`, a child that fails raises `subprocess.CalledProcessError`, whose `stderr`
    is the end of what it wrote there: in place of `EOF`, or else on leaving the block.
    Leaving closes its stdin, and waits for it to end, for at most `close_timeout`. Then it is
    ended, with all that it has started.
    """
    check_options("open_process", options, ("cwd", "env", "check", *TIMEOUT_NAMES))
    program = name_of(argv)
    options["name"] = options.get("name") or program
    # So that a wrong option starts nothing.
    timeouts = Timeouts(close_timeout, idle_timeout, datum_timeout)
    new_driver(**options)
    await loops.current().check_cancelled()
    child = Child(argv, cwd, env, check)
    stream = ChildStream(child)
    try:
        async with ProcessConnection(stream, **timeouts.as_options(), **options) as connection:
            connection.process = Process(child)
            yield connection
        await connection._finish(stream)
    finally:
        await stream.stop()
