"""The ways to get a blocking connection."""

import contextlib
import math
import os
import socket
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from ssl import SSLContext, SSLError
from typing import Any, Unpack, overload

from ..core.limits import NETWORK_LIMITS
from ..reading.children import Child, Path, name_of
from ..reading.ends import address_text, unix_family
from ..reading.failures import ConnectionLostError, failed_to_connect, lost_by, named
from ..reading.options import Item, check_options, new_driver
from ..reading.timeouts import (
    TIMEOUT_NAMES,
    ConnectionOptions,
    Timeouts,
    UntypedConnectionOptions,
    bound,
)
from ..reading.tls import client_context
from .connection import Connection
from .link import Link
from .wires import LOOK, ChildWire, SocketWire, TlsWire, Wire


def _linker(call: str, name: str, options: dict[str, Any], *also: str) -> Callable[[Wire], Link]:
    """Check the options now, so that a wrong one troubles no peer."""
    timeouts = Timeouts(*(options.pop(each, None) for each in TIMEOUT_NAMES))
    check_options(call, options, (*TIMEOUT_NAMES, *also))
    driver = new_driver(**{**options, "name": options.get("name") or name})
    return lambda wire: Link(wire, driver, timeouts)


class _Attempt:
    """One attempt to connect to the peer `name`, which the shorter of two timeouts bounds."""

    def __init__(self, name: str, timeout: float | None, options: dict[str, Any]) -> None:
        self._name = name
        options["limits"] = options.get("limits") or NETWORK_LIMITS
        idle = bound("idle_timeout", options.get("idle_timeout"))
        self._seconds = min(bound("timeout", timeout), idle)
        self._deadline = time.monotonic() + self._seconds

    def seconds_left(self) -> float | None:
        """A socket's timeout. If the time is up, this raises `TimeoutError`."""
        if (left := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        return None if left == math.inf else left

    @contextlib.contextmanager
    def failures(self) -> Iterator[None]:
        """Put the peer's name in the system's errors."""
        try:
            yield
        except SSLError:
            raise
        except OSError as error:
            if isinstance(error, TimeoutError) and not error.errno:
                why = f"could not connect within {self._seconds} seconds"
                raise TimeoutError(f"{self._name}: {why}") from None
            if isinstance(error, ConnectionLostError):
                raise named(error, self._name) from error.__cause__
            raise failed_to_connect(error, self._name) from None


def _shake_hands(wire: TlsWire, attempt: _Attempt) -> TlsWire:
    try:
        while not wire.shake():
            attempt.seconds_left()
    except ConnectionError as error:
        if isinstance(error, ConnectionLostError):
            raise
        raise lost_by(error) from error
    return wire


@overload
def connect_tcp(
    host: str,
    port: int,
    ssl: SSLContext | bool | None = None,
    *,
    timeout: float | None = None,
    type: type[Item],
    **options: Unpack[UntypedConnectionOptions],
) -> Connection[Item]: ...
@overload
def connect_tcp(
    host: str,
    port: int,
    ssl: SSLContext | bool | None = None,
    *,
    timeout: float | None = None,
    **options: Unpack[ConnectionOptions],
) -> Connection: ...
def connect_tcp(
    host: str,
    port: int,
    ssl: SSLContext | bool | None = None,
    *,
    timeout: float | None = None,
    **options: Any,
) -> Connection[Any]:
    """A `Connection` to `host`, for `with`; or call its `close` later.

    `ssl` is a context for TLS, or `True` for the system's defaults. `timeout` bounds the
    connecting alone. The options are those of the async `connect_tcp`.
    """
    context, name = client_context(ssl), address_text((host, port))
    attempt = _Attempt(name, timeout, options)
    link = _linker("connect_tcp", name, options, "ssl", "timeout")
    with attempt.failures(), contextlib.ExitStack() as on_failure:
        connected = socket.create_connection((host, port), attempt.seconds_left())
        on_failure.enter_context(connected)
        with contextlib.suppress(OSError):  # macOS refuses it after a reset, as a read will tell
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        if context:
            wire: Wire = _shake_hands(TlsWire(connected, context, host), attempt)
        else:
            wire = SocketWire(connected)
        on_failure.pop_all()
    return Connection(link(wire))


@overload
def connect_unix(
    path: Path,
    *,
    timeout: float | None = None,
    type: type[Item],
    **options: Unpack[UntypedConnectionOptions],
) -> Connection[Item]: ...
@overload
def connect_unix(
    path: Path, *, timeout: float | None = None, **options: Unpack[ConnectionOptions]
) -> Connection: ...
def connect_unix(path: Path, *, timeout: float | None = None, **options: Any) -> Connection[Any]:
    """A `Connection` to the Unix socket at `path`. `timeout` bounds the connecting alone."""
    name = os.fsdecode(path)
    attempt = _Attempt(name, timeout, options)
    link = _linker("connect_unix", name, options, "timeout")
    family = unix_family()
    with attempt.failures(), contextlib.ExitStack() as on_failure:
        connected = on_failure.enter_context(socket.socket(family))
        while True:
            connected.settimeout(attempt.seconds_left())
            with contextlib.suppress(BlockingIOError):  # the server's backlog is full
                connected.connect(name)
                break
            time.sleep(LOOK)
        on_failure.pop_all()
    return Connection(link(SocketWire(connected)))


@overload
def open_process(
    argv: Sequence[Path],
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
    type: type[Item],
    **options: Unpack[UntypedConnectionOptions],
) -> Connection[Item]: ...
@overload
def open_process(
    argv: Sequence[Path],
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
    **options: Unpack[ConnectionOptions],
) -> Connection: ...
def open_process(
    argv: Sequence[Path],
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
    **options: Any,
) -> Connection[Any]:
    """A `Connection` on the stdin and stdout of the program `argv`, for `with`.

    With `check`, a child that fails raises `subprocess.CalledProcessError`, in place of `EOF`
    or else on closing. Closing lets the child end by itself, and then ends it, with all that it
    has started.
    """
    link = _linker("open_process", name_of(argv), options, "cwd", "env", "check")
    return Connection(link(ChildWire(Child(argv, cwd, env, check))))
