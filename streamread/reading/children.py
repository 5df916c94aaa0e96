"""A child process from its start to its end. Each wait is a `Pause`, for the caller to make."""

import io
import logging
import math
import os
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias, cast

from ..core.render import printable
from .closing import Patience
from .ends import Pause, discard_input, looks
from .pipes import Stderr, Stdin, stdout_end
from .process_groups import APART, ProcessGroup

Path: TypeAlias = str | os.PathLike[str]

_LOG = logging.getLogger("streamread")
#: Seconds that a child gets to end by itself, and then to obey SIGTERM.
GRACE = 1.0


def name_of(argv: Sequence[Path]) -> str:
    """The name in messages of the child that `argv` would start. This checks `argv`."""
    if isinstance(argv, str | bytes) or not argv:
        raise TypeError("argv must be a list: the program, and then its arguments")
    return os.path.basename(argv[0])


class Child:
    """Starts the program `argv`. Whoever makes one must go through `stop`, and then `close` it."""

    def __init__(
        self, argv: Sequence[Path], cwd: Path | None, env: Mapping[str, str] | None, check: bool
    ) -> None:
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen(
                argv, 0, stdin=pipe, stdout=pipe, stderr=pipe, cwd=cwd, env=env, **APART
            )
        except OSError as error:
            error.filename = error.filename or os.fspath(argv[0])  # which Windows leaves out
            raise
        self._process, self._group = process, ProcessGroup(process)
        self.pid = process.pid
        self.stdin = Stdin(cast(io.FileIO, process.stdin))
        self.stdout = stdout_end(cast(io.FileIO, process.stdout))
        self.stderr = Stderr(cast(io.FileIO, process.stderr))
        self._check, self._told = check, False
        self._returncode: int | None = None

    def poll(self) -> int | None:
        """Its exit status, or `None` while it runs."""
        if self._returncode is None and self._process.poll() is not None:
            # Now or never: from here on, its number may go to another process.
            self._group.kill()
            self._returncode = self._process.returncode
        return self._returncode

    def send_signal(self, number: int) -> None:
        """Signal the child alone, unless it has ended."""
        if self.poll() is None:
            self._process.send_signal(number)

    def _until(self, is_done: Callable[[], bool], seconds: float) -> Iterator[Pause]:
        deadline = time.monotonic() + seconds
        for look in looks():
            self.stderr.drain()
            if is_done() or time.monotonic() >= deadline:
                return
            yield Pause(look)

    def wait(self, seconds: float = math.inf) -> Iterator[Pause]:
        """Wait until it has ended, for at most `seconds`."""
        return self._until(lambda: self.poll() is not None, seconds)

    def raise_if_failed(self) -> Iterator[Pause]:
        """For when one of its pipes has ended: with `check`, raise its failure, if that is why."""
        if not self._check:
            return
        yield from self.wait(GRACE)
        if status := self.poll():
            yield from self._until(lambda: self.stderr.has_ended, GRACE)
            complaints = self.stderr.drain()
            failure = subprocess.CalledProcessError(status, self._process.args, stderr=complaints)
            for line in complaints.decode(errors="replace").splitlines()[-10:]:
                failure.add_note(printable(line))
            self._told = True
            raise failure

    def finish(self, patience: Patience, name: str) -> Iterator[Pause]:
        """Let it read what is left and end by itself. Raise a failure that has not been raised.

        This is the rule of `closing.py`, where to end is to hang up. A child with which we took
        turns still needs a moment to end, and by default that is `GRACE` after its last read.
        """
        self.stdin.send_eof()
        exchange, carried = patience.exchange, self.stdin.carried
        grace = GRACE if patience.is_default and not exchange.ran_ahead else math.inf
        for look in looks():
            self.stderr.drain()
            if self.poll() is not None:
                break
            heard = discard_input(self.stdout)  # a child whose stdout is full reads no more
            patience.note(unread := self.stdin.unread(), bool(heard))
            if carried != (carried := self.stdin.carried):
                patience.note_progress()
            if patience.is_over or patience.since_progress >= grace:
                if unread:
                    _LOG.warning("%s: %s", name, patience.failure())
                elif unread is None and not exchange.is_settled:
                    _LOG.warning("%s: ended, perhaps before it had read all we sent", name)
                return
            yield Pause(look, None if heard is None else self.stdout)
        if not self._told:
            yield from self.raise_if_failed()

    def stop(self) -> Iterator[Pause]:
        """End it, with all that it has started: by asking, and then by force."""
        for end, seconds in ((self._group.terminate, GRACE), (self._group.kill, math.inf)):
            if self.poll() is None:
                end()
                yield from self.wait(seconds)

    def close(self) -> None:
        """Close its pipes, and kill it if `stop` was cut short."""
        if self.poll() is None:
            self._group.kill()
        self.stdin.close()
        self.stdout.close()
        self.stderr.close()


class ProcessBase:
    """All of `connection.process` but `wait`."""

    def __init__(self, child: Child) -> None:
        self._child = child

    @property
    def pid(self) -> int:
        """The child's process id."""
        return self._child.pid

    @property
    def returncode(self) -> int | None:
        """Its exit status, as `subprocess` gives it, or `None` while it runs."""
        return self._child.poll()

    @property
    def stderr(self) -> bytes:
        """The last 16 KiB that it has written to stderr so far."""
        return self._child.stderr.drain()

    def send_signal(self, number: int) -> None:
        """Send it a signal, unless it has ended. One that the system lacks is an error."""
        self._child.send_signal(number)
