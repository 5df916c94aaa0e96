"""What a connection raises when it breaks, whichever stream and loop it runs on."""

import functools
import ssl
import sys

import trio


class ConnectionLostError(trio.BrokenResourceError, ConnectionError):
    """The connection was reset or cut, or what was sent on it cannot all be delivered.

    It is both a `trio.BrokenResourceError` and a `ConnectionError`. The message begins with
    the peer's name, and `__cause__` is the system's own error, if there was one.
    """

    __module__ = "streamread"


def lost_by(error: OSError) -> ConnectionLostError:
    """What a stream raises for the system's `error`."""
    if isinstance(error, ssl.SSLError):
        return ConnectionLostError(f"TLS failed: {error}")
    return ConnectionLostError(f"socket connection broken: {error}")


def tls_was_cut() -> ConnectionLostError:
    """What a TLS stream raises if it ends without the message that closes it."""
    why = "the TLS stream was cut without its close"
    failure = ConnectionLostError(why)
    failure.__cause__ = ssl.SSLEOFError(why)
    return failure


@functools.cache
def _also(base: type[Exception]) -> type[ConnectionLostError]:
    """A `ConnectionLostError` that is a `base` too. It pickles as the plain one."""
    members = {"__reduce__": lambda self: (ConnectionLostError, self.args)}
    return type("ConnectionLostError", (ConnectionLostError, base), members)


def lost_on_anyio(error: Exception) -> ConnectionLostError | None:
    """Our exception, if `error` is anyio's for a broken stream. It is of anyio's class too."""
    anyio = sys.modules.get("anyio")
    if anyio is None or not isinstance(error, anyio.BrokenResourceError):
        return None
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, OSError):
        cause = cause.__cause__
    why = tls_was_cut() if isinstance(cause, ssl.SSLEOFError) else cause and lost_by(cause)
    failure = _also(anyio.BrokenResourceError)(str(why or "the stream is broken"))
    failure.__cause__ = cause or error
    return failure


def named(failure: trio.BrokenResourceError, name: str) -> trio.BrokenResourceError:
    """`failure` with the stream's `name` before its message.

    Trio's own class becomes ours. A subclass is kept, since the caller may be catching it.
    """
    if type(failure) is trio.BrokenResourceError:
        lost = ConnectionLostError(str(failure)).with_traceback(failure.__traceback__)
        lost.__cause__ = failure.__cause__
        failure = lost
    if not str(failure).startswith(name):
        failure.args = (f"{name}: {failure}".removesuffix(": "),)
    return failure
