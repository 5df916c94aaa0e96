"""A reader that can also send."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from time import perf_counter
from typing import Any, Unpack

import trio

from ..options import Options
from . import loops
from .asyncio_streams import PairStream
from .reader import TURN, Reader
from .sources import add_name


class Connection(Reader, trio.abc.Channel[Any]):
    """Reads and sends data on `stream`: a trio `Stream`, or asyncio's `(reader, writer)`.

    The options are those of `Parser`, and hold for both directions. Any number of tasks
    may send at once. After a send that was cancelled or failed part of the way, all
    further sends raise `trio.BrokenResourceError`; reading goes on.
    """

    def __init__(
        self,
        stream: trio.abc.Stream | tuple[asyncio.StreamReader, asyncio.StreamWriter],
        **options: Unpack[Options],
    ) -> None:
        self._stream = PairStream(*stream) if isinstance(stream, tuple) else stream
        if not hasattr(self._stream, "send_all"):
            raise TypeError(
                f"cannot send on a {type(stream).__name__}: pass a trio Stream,"
                " or a tuple of asyncio's StreamReader and StreamWriter"
            )
        super().__init__(self._stream, **options)
        self._sending = loops.Lock()
        self._next_send_turn = 0.0
        self._torn = self._eof_sent = False

    @property
    def stream(self) -> trio.abc.Stream:
        """The stream underneath, to go on with after `detach`."""
        return self._stream

    async def send(self, datum: Any) -> None:
        """Send `datum` in a frame, or with a newline after it where there is no length prefix.

        If `dumps` or the framing refuses it, nothing is sent.
        """
        await self.send_bytes(self._driver.encode(datum))

    async def send_bytes(self, data: bytes | bytearray | memoryview) -> None:
        """Send `data` as it is, for protocols that mix data with raw text or bytes."""
        data = memoryview(data).cast("B")
        async with self._sending:
            await self._begin_send()
            if self._eof_sent:
                raise trio.ClosedResourceError("send_eof has closed this connection for sending")
            self._torn = True
            try:
                direct = self._source.direct
                if unsent := direct.send_some(data) if direct else data:
                    await self._transmit(unsent)
            except trio.BrokenResourceError as failure:
                add_name(failure, self._name)
                # The system tells of a reset only once, and then claims a clean end.
                if isinstance(failure.__cause__, ConnectionResetError):
                    self._source.broken_by = failure
                raise
            self._torn = False

    async def send_eof(self) -> None:
        """Tell the peer that nothing more will be sent. Reading goes on."""
        if not hasattr(self._stream, "send_eof"):
            raise TypeError(f"a {type(self._stream).__name__} cannot close only its sending half")
        async with self._sending:
            await self._begin_send()
            if not self._eof_sent:
                await self._stream.send_eof()
                self._eof_sent = True

    async def _begin_send(self) -> None:
        """Take any cancellation now, while nothing has been sent."""
        if perf_counter() < self._next_send_turn:
            await loops.current().check_cancelled()
        else:
            await loops.current().sleep(0)
            self._next_send_turn = perf_counter() + TURN
        self._check_open()
        if self._torn:
            raise trio.BrokenResourceError(
                f"{self._name}: an earlier send did not finish, so the peer may hold half a datum"
            )

    async def _transmit(self, data: memoryview) -> None:
        await self._stream.send_all(data)


@contextlib.asynccontextmanager
async def connection_on(stream: trio.abc.Stream, options: Options) -> AsyncIterator[Connection]:
    """A `Connection` on a stream that we opened, and so must close even after `detach`."""
    async with stream, Connection(stream, **options) as connection:
        yield connection
