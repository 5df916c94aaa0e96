"""Asyncio's `(reader, writer)` as a stream that keeps the same promises as our own.

Left alone, such a pair keeps the caller's buffer, holds sent bytes back, and takes a cut TLS stream
for a clean end. That is put right here, by the pair's public methods. What those cannot do is in
`asyncio_insides.py`.
"""

import asyncio
import contextlib
import ssl
from typing import cast

import trio

from ...reading.ends import CHUNK, End, Pause
from . import loops
from .asyncio_insides import decrypt, read_in_order, relay_on
from .failures import ConnectionLostError, lost_by, tls_was_cut
from .room import RoomWatch, is_full

#: Enough turns with a writable socket for a transport to pass on the 64 KiB that it may hold.
_FLUSHING_TURNS = 8
_LOOK = 0.005


class PairStream(trio.abc.HalfCloseableStream):
    """The reader and the writer that `asyncio.start_server` and its kin give."""

    is_on_a_transport = True

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._transport = cast(asyncio.Transport, writer.transport)
        self.socket = writer.get_extra_info("socket")
        self._room = RoomWatch(self.socket)
        self.peer = writer.get_extra_info("peername")
        self._tls: ssl.SSLObject | None = writer.get_extra_info("ssl_object")
        self._relay = None if writer.is_closing() else relay_on(self._transport)
        self._closed = self._eof_sent = False
        # Whether to drop what the transport holds on closing, and not leave it to send that.
        self._aborts = False
        if self._tls is None and not writer.is_closing():
            # So that `drain` returns only when the system has all that was written.
            self._transport.set_write_buffer_limits(0)

    @property
    def _is_lost(self) -> bool:
        return self._writer.is_closing() or bool(self._relay and self._relay.lost)

    def _check_open(self) -> None:
        if self._closed:
            raise trio.ClosedResourceError("this stream is closed")

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """What has arrived, up to `max_bytes`; nothing at the end."""
        self._check_open()
        size = max_bytes or CHUNK
        try:
            data = await read_in_order(self._reader, size)
        except OSError as error:
            if rest := decrypt(self._tls, size):
                return rest
            raise lost_by(error) from error
        self._check_open()
        if data or self._tls is None:
            return data
        if (rest := decrypt(self._tls, size)) is None:
            raise tls_was_cut()
        return rest

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Send all of `data`."""
        self._check_sendable()
        self._writer.write(bytes(data))  # a transport may keep it, and the caller may refill it
        self._aborts = True
        await self._drain()
        self._aborts = False

    def _check_sendable(self) -> None:
        self._check_open()
        if self._eof_sent:
            raise trio.ClosedResourceError("send_eof has closed this stream for sending")
        if self._is_lost:
            raise ConnectionLostError("the connection has ended") from self._reader.exception()

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to send."""
        await self._drain()
        await self._room.wait()

    async def _drain(self) -> None:
        try:
            await self._writer.drain()
        except OSError as error:
            self._check_open()
            raise lost_by(error) from error
        self._check_open()

    async def send_eof(self) -> None:
        """Close the sending half."""
        if self._eof_sent:
            return
        self._check_sendable()
        try:
            if self._tls is None:
                self._writer.write_eof()
            elif self._relay is not None:
                self._relay.send_tls_close(self._writer, self._tls)
            else:
                raise TypeError("this asyncio cannot close only the sending half of TLS")
        except OSError as error:
            raise lost_by(error) from error
        self._eof_sent = True

    async def hand_over(self, spare: End) -> bytes:
        """Stop being a stream, and wait until the system has all that was sent on `spare`."""
        if self._writer.is_closing():
            return b""
        if self._relay is not None:
            self._relay.discarding = self._aborts = True
            self._transport.resume_reading()
            if self._tls is not None:
                with contextlib.suppress(ConnectionLostError):
                    await self.send_eof()
        self._wake_reader()
        for_room = Pause(_LOOK, spare, writing=True)
        while not self._is_lost and self._transport.get_write_buffer_size():
            await loops.pause(for_room)
        if self._tls is not None:
            if self._relay is None:
                self._writer.close()  # asyncio's own way to send TLS's close
            # The transport under TLS has a buffer too, and no way to ask about it.
            for _ in range(_FLUSHING_TURNS):
                await self._room.wait()
                await loops.pause(for_room)
        if not (self._is_lost or loops.current().can_watch()):
            self._transport.pause_reading()  # it stays open for now, and must leave the input alone
        return b""

    def _wake_reader(self) -> None:
        self._closed = True
        if not self._reader.at_eof():
            self._reader.set_exception(trio.ClosedResourceError("another task closed this stream"))

    async def aclose(self) -> None:
        """Close the writer, and wake the tasks that wait."""
        self._wake_reader()
        self._room.interrupt()
        if not self._writer.is_closing():
            # With no room for TLS's close, asyncio would keep the socket for half a minute.
            aborts = self._aborts or (self._tls is not None and is_full(self.socket))
            if aborts and not (self._relay and self._relay.lost):
                self._transport.abort()
            else:
                self._writer.close()
        await asyncio.sleep(0)  # a transport closes its socket in the loop's next turn
