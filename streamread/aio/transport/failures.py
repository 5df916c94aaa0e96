"""What the async calls raise. Each class is trio's, and the standard library's too."""

import sys

import trio

from ...reading import failures
from ...reading.failures import ConnectionLostError, lost_as, lost_by, named, tls_was_cut

__all__ = [
    "ConnectionLostError",
    "EndOfDataError",
    "StalledError",
    "TimedOutError",
    "as_lost",
    "lost_by",
    "lost_on_anyio",
    "tls_was_cut",
]

# One `except` must catch this error from blocking and from async calls, so there is one class.
# It lives where trio may not be imported, and gets trio's class as a base here.
if not issubclass(ConnectionLostError, trio.BrokenResourceError):
    ConnectionLostError.__bases__ = (trio.BrokenResourceError, *ConnectionLostError.__bases__)


class TimedOutError(trio.TooSlowError, TimeoutError):
    """One of our own timeouts has passed."""


class StalledError(failures.StalledError, trio.TooSlowError):
    """The peer has taken nothing for `idle_timeout`."""


class EndOfDataError(trio.EndOfChannel, EOFError):
    """What `receive` raises at the end."""


def lost_on_anyio(error: Exception) -> ConnectionLostError | None:
    """Our exception, if `error` is anyio's for a broken stream. It is of anyio's class too."""
    anyio = sys.modules.get("anyio")
    if anyio is None or not isinstance(error, anyio.BrokenResourceError):
        return None
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, OSError):
        cause = cause.__cause__
    why = "the stream is broken" if cause is None else str(lost_by(cause))
    failure = lost_as(anyio.BrokenResourceError)(why)
    failure.__cause__ = cause or error
    return failure


def as_lost(failure: Exception, name: str) -> Exception:
    """A broken stream's `failure`, with the stream's `name` before its message.

    Trio's own class becomes ours. A subclass is kept, since the caller may be catching it.
    """
    if type(failure) is trio.BrokenResourceError:
        lost = ConnectionLostError(str(failure)).with_traceback(failure.__traceback__)
        lost.__cause__ = failure.__cause__
        return named(lost, name)
    return named(failure, name)
