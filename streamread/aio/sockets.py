"""Connections to TCP servers and Unix sockets."""

import contextlib
import os
import socket
from collections.abc import AsyncIterator, Iterator
from ssl import SSLContext, create_default_context
from typing import Any, Unpack

import trio

from ..options import Options, new_driver
from . import asyncio_streams, loops
from .connection import Connection, connection_on
from .sources import address_text
from .tls import TlsStream

_RETRY_SECONDS = 0.02


def _is_connected(stream: Any) -> bool:
    with contextlib.suppress(OSError):
        stream.socket.getpeername()
        return True
    return False


def _streams() -> Any:
    """The module whose `open_tcp_stream` and `open_unix_socket` suit the running loop."""
    return trio if loops.current() is loops.TRIO else asyncio_streams


@contextlib.contextmanager
def _connecting(name: str, options: Options) -> Iterator[None]:
    """Give a failure to connect the system's own class, on both loops, and the peer's name."""
    options["name"] = options.get("name") or name
    new_driver(**options)  # so that a wrong option troubles no server
    try:
        yield
    except OSError as failure:
        error: BaseException = failure.__cause__ or failure
        while isinstance(error, BaseExceptionGroup):  # trio's, of one for each address
            error = error.exceptions[-1]
        if isinstance(error, socket.gaierror):
            raise socket.gaierror(error.errno, error.strerror, name) from None
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, os.strerror(error.errno), name) from None
        raise


@contextlib.asynccontextmanager
async def connect_tcp(
    host: str, port: int, ssl: SSLContext | bool | None = None, **options: Unpack[Options]
) -> AsyncIterator[Connection]:
    """A `Connection` to `host`. `ssl` is a context for TLS, or `True` for the system's defaults."""
    context = create_default_context() if ssl is True else ssl
    if context and not isinstance(context, SSLContext):
        raise TypeError(f"ssl must be an SSLContext or True, not {type(ssl).__name__}")
    with _connecting(address_text(host, port), options):
        stream = await _streams().open_tcp_stream(host, port)
    if context:
        async with contextlib.AsyncExitStack() as on_failure:
            stream = TlsStream(await on_failure.enter_async_context(stream), context, host)
            await stream.handshake()
            on_failure.pop_all()
    async with connection_on(stream, options) as connection:
        yield connection


@contextlib.asynccontextmanager
async def connect_unix(
    path: str | os.PathLike[str], **options: Unpack[Options]
) -> AsyncIterator[Connection]:
    """A `Connection` to the Unix socket at `path`."""
    path = os.fsdecode(path)
    with _connecting(path, options):
        stream = await _streams().open_unix_socket(path)
        # Both loops take the EAGAIN of a full backlog for a connection that is under way.
        while not _is_connected(stream):
            await stream.aclose()
            await loops.current().sleep(_RETRY_SECONDS)
            stream = await _streams().open_unix_socket(path)
    async with connection_on(stream, options) as connection:
        yield connection
