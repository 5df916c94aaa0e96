"""What a connection raises when it breaks, with or without an event loop."""

import functools
import os
import socket
import ssl


class _Movable(ConnectionError):
    """Python lets a class change its bases only where one that is written in Python stays."""


class ConnectionLostError(_Movable):
    """The connection was reset or cut, or what was sent on it cannot all be delivered.

    It is both a `trio.BrokenResourceError` and a `ConnectionError`. The message begins with
    the peer's name, and `__cause__` is the system's own error, if there was one.
    """

    # Trio is slow to import, so `aio/transport/failures.py` adds its class to our bases. The
    # public name, which pickles use too, is looked up through that module.
    __module__ = "streamread"


class StalledError(ConnectionLostError, TimeoutError):
    """What a send raises if the peer takes nothing for `idle_timeout`.

    To a handler that broadcasts, this is the same as a reset.
    """


@functools.cache
def lost_as(base: type[Exception]) -> type[ConnectionLostError]:
    """A `ConnectionLostError` that is a `base` too. It pickles as the plain one."""
    members = {"__reduce__": lambda self: (ConnectionLostError, self.args)}
    return type("ConnectionLostError", (ConnectionLostError, base), members)


def lost_by(error: OSError) -> ConnectionLostError:
    """What a stream raises for the system's `error`."""
    if isinstance(error, ssl.SSLEOFError):
        return tls_was_cut()
    if isinstance(error, ssl.SSLError):
        return ConnectionLostError(f"TLS failed: {error}")
    return ConnectionLostError(f"socket connection broken: {error}")


def tls_was_cut() -> ConnectionLostError:
    """What a TLS stream raises if it ends without the message that closes it."""
    why = "the TLS stream was cut without its close"
    failure = ConnectionLostError(why)
    failure.__cause__ = ssl.SSLEOFError(why)
    return failure


def was_torn(name: str) -> ConnectionLostError:
    """What a send raises after one that stopped part of the way."""
    why = "an earlier send did not finish, so the peer may hold half a datum"
    return ConnectionLostError(f"{name}: {why}")


def named(failure: Exception, name: str) -> Exception:
    """`failure`, with the stream's `name` put before its message."""
    if not str(failure).startswith(name):
        failure.args = (f"{name}: {failure}".removesuffix(": "),)
    return failure


def failed_to_connect(error: OSError, name: str) -> OSError:
    """The system's `error` in its own words, and with the peer's `name`."""
    if not error.errno:
        return error
    # The loops reword the message. `strerror` knows neither the resolver's numbers nor Winsock's.
    is_known = os.name == "posix" and not isinstance(error, socket.gaierror)
    return type(error)(error.errno, os.strerror(error.errno) if is_known else error.strerror, name)
