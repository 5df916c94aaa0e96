"""Tells the user what went wrong, and turns that into the exit status."""

import contextlib
import sys
from collections.abc import Iterator
from typing import TypeVar

import streamread

from .advice import guess_note, rendered, with_flags
from .progress import BAR
from .system import is_closed_pipe, words_for
from .terminal import STDERR, Output, OutputError, harmless

BAD_DATA, UNREADABLE = 1, 2
# What a shell reports for a program that SIGINT or SIGPIPE has ended.
INTERRUPTED, PIPE_CLOSED = 130, 141

NO_PREFIX_MATCHED = "--prefix found no record; it must match all that stands before one on its line"

E = TypeVar("E", bound=BaseException)


class RefusedError(ValueError):
    """A datum that was read but cannot be written. The text begins with its place."""


def _first(group: BaseExceptionGroup[E]) -> E:
    """The first exception in `group`, however deep nurseries have nested it."""
    error = group.exceptions[0]
    return _first(error) if isinstance(error, BaseExceptionGroup) else error


def _source_faults() -> tuple[type[Exception], ...]:
    """What a source may fail with. Trio is slow to import, and raises nothing unless it is."""
    trio = sys.modules.get("trio")
    from_trio = (trio.BrokenResourceError, trio.TooSlowError) if trio else ()
    return OSError, EOFError, MemoryError, *from_trio


def _reason(error: BaseException) -> str:
    """The system's own words for `error`, from under what trio has wrapped them in."""
    import ssl

    if isinstance(error, BaseExceptionGroup):
        return _reason(_first(error))
    if isinstance(error, MemoryError):
        return "out of memory; --max-datum-bytes bounds what one datum may take"
    if isinstance(error, OSError) and error.errno and not isinstance(error, ssl.SSLError):
        return words_for(error.errno) if error.errno > 0 else str(error.strerror)
    if error.__cause__ is not None and isinstance(error.__cause__, OSError | BaseExceptionGroup):
        return _reason(error.__cause__)
    return str(error) or type(error).__name__


def say(message: str) -> None:
    """Write a line of the command's own to stderr."""
    BAR.clear()
    STDERR.write(f"streamread: {harmless(message)}\n")


def show_warnings() -> None:
    """From now on, `say` what the library logs."""
    import logging  # which is slow to import, so only those who expect a warning ask for this

    class Saying(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            say(with_flags(record.getMessage()))

    logging.getLogger("streamread").handlers = [Saying()]


class Report:
    """What has gone wrong in one run. Errors in the data go to `output`."""

    def __init__(self, output: Output = STDERR) -> None:
        self._output = output
        self.errors = 0
        self.unreadable = 0

    def bad_data(self, error: streamread.ReadError | RefusedError) -> None:
        """Show an error in the data. This serves as an `on_error`."""
        self.errors += 1
        BAR.clear()
        if isinstance(error, streamread.ReadError):
            self._output.write(rendered(error, color=self._output.color) + "\n")
            # When `check` has found the place to mend, the dialect is not in doubt.
            in_doubt = self._output is STDERR or error.hint is None
            if in_doubt and (note := guess_note(error)):
                self._output.write(note + "\n")
        else:
            self._output.write(harmless(str(error)) + "\n")

    @contextlib.contextmanager
    def watching(self, name: str) -> Iterator[None]:
        """Report, in place of raising, whatever ends the reading of the source `name`."""
        try:
            yield
        except* (streamread.ReadError, RefusedError) as errors:
            self.bad_data(_first(errors))
        except* _source_faults() as faults:
            self.unreadable += 1
            culprit = getattr(_first(faults), "filename", None) or name
            say(f"{culprit}: {_reason(faults).removeprefix(f'{name}: ')}")

    @property
    def status(self) -> int:
        """The exit status."""
        return UNREADABLE if self.unreadable else BAD_DATA if self.errors else 0

    @contextlib.contextmanager
    def exiting(self) -> Iterator[None]:
        """Exit with `status` after the block, or as `exiting_quietly` does."""
        with exiting_quietly():
            yield
        sys.exit(self.status)


@contextlib.contextmanager
def exiting_quietly() -> Iterator[None]:
    """End without a traceback on Ctrl-C, a closed pipe or a full disk."""
    status = None
    try:
        yield
    except* KeyboardInterrupt:
        status = INTERRUPTED
    except* OutputError as errors:
        error = _first(errors)
        status = PIPE_CLOSED
        if not is_closed_pipe(error.__cause__):
            status = UNREADABLE
            with contextlib.suppress(OutputError):
                say(str(error))
    if status is not None:
        sys.exit(status)
