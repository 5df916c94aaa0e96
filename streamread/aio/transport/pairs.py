"""Asyncio's `(reader, writer)` as a stream that keeps the same promises as our own.

Left alone, such a pair keeps the caller's buffer, holds sent bytes back, drops received ones
when a reset follows them, and takes a cut TLS stream for a clean end. Each of these is put
right here, through the public methods of the streams, the transport and the `SSLObject`.
"""

import asyncio
import contextlib
import os
import ssl
from typing import Any

import trio

from .direct import Direct
from .failures import ConnectionLostError, lost_by, tls_was_cut
from .room import RoomWatch, is_full

_CHUNK = 64 * 1024
#: Enough turns with a writable socket for a transport to pass on the 64 KiB that it may hold.
_FLUSHING_TURNS = 8


async def read_in_order(reader: asyncio.StreamReader, max_bytes: int) -> bytes:
    """Like `reader.read`, but a failure comes after the bytes that arrived before it."""
    try:
        return await reader.read(max_bytes)
    except OSError as failure:
        if reader.exception() is not failure:
            raise
        reader.set_exception(None)  # type: ignore[arg-type]
        reader.feed_eof()
        try:
            if data := await reader.read(max_bytes):  # which cannot wait, after `feed_eof`
                return data
        finally:
            reader.set_exception(failure)
        raise


class _Relay:
    """Stands between a transport and the protocol of its streams, and passes on what it hears."""

    def __init__(self, transport: asyncio.WriteTransport) -> None:
        self._protocol: Any = transport.get_protocol()
        self._is_plain = transport.get_extra_info("ssl_object") is None
        self._socket = transport.get_extra_info("socket")
        self.discarding = self.lost = False
        transport.set_protocol(self)  # type: ignore[arg-type]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._protocol, name)

    def data_received(self, data: bytes) -> None:
        """Give `data` to the reader."""
        if not self.discarding:
            self._protocol.data_received(data)

    def connection_lost(self, failure: Exception | None) -> None:
        """If a send met the reset, take what the system still holds, before the socket closes."""
        self.lost = True
        if failure is not None and self._is_plain and self._socket is not None:
            with contextlib.suppress(OSError):
                while data := os.read(self._socket.fileno(), _CHUNK):
                    self.data_received(data)
        self._protocol.connection_lost(failure)


class _HalfClosedRelay(asyncio.BufferedProtocol):
    """Takes over from `relay` once we have sent TLS's close.

    Asyncio does not expect that. It takes the peer's close for a failure, and drops the data
    that came with it. It asks for a buffer before it decrypts, so we decrypt first.
    """

    def __init__(self, relay: _Relay, tls: ssl.SSLObject) -> None:
        self._relay, self._tls = relay, tls

    def get_buffer(self, size: int) -> bytearray:
        """Give the reader all that has arrived. Nothing is then left for the buffer."""
        while data := _decrypt(self._tls, _CHUNK):
            self._relay.data_received(data)
        return bytearray(1)

    def eof_received(self) -> None:
        """Tell the reader."""
        self._relay.eof_received()

    def pause_writing(self) -> None:
        """Tell the writer."""
        self._relay.pause_writing()

    def resume_writing(self) -> None:
        """Tell the writer."""
        self._relay.resume_writing()

    def connection_lost(self, failure: Exception | None) -> None:
        """Tell both."""
        self._relay.connection_lost(
            None if isinstance(failure, ssl.SSLZeroReturnError) else failure
        )


def _decrypt(tls: ssl.SSLObject | None, size: int) -> bytes | None:
    """What `tls` holds and asyncio has not taken: nothing after the peer's close, else `None`."""
    try:
        return None if tls is None else tls.read(size)
    except ssl.SSLZeroReturnError:
        return b""
    except ssl.SSLError:
        return None


class PairStream(trio.abc.HalfCloseableStream):
    """The reader and the writer that `asyncio.start_server` and its kin give."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._transport: Any = writer.transport
        self.socket = writer.get_extra_info("socket")
        self._room = RoomWatch(self.socket)
        self.peer = writer.get_extra_info("peername")
        self._tls: ssl.SSLObject | None = writer.get_extra_info("ssl_object")
        self._relay: _Relay | None = None
        self._closed = self._eof_sent = False
        # Whether to drop what the transport holds on closing, and not leave it to send that.
        self._aborts = False
        if not writer.is_closing():
            protocol = self._transport.get_protocol()
            if isinstance(protocol, _Relay):  # from an earlier connection, which was detached
                self._relay = protocol
            elif isinstance(protocol, asyncio.StreamReaderProtocol):
                self._relay = _Relay(self._transport)
            if self._tls is None:
                # So that `drain` returns only when the system has all that was written.
                self._transport.set_write_buffer_limits(0)

    def _check_open(self) -> None:
        if self._closed:
            raise trio.ClosedResourceError("this stream is closed")

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        """What has arrived, up to `max_bytes`; nothing at the end."""
        self._check_open()
        size = max_bytes or _CHUNK
        try:
            data = await read_in_order(self._reader, size)
        except OSError as error:
            if rest := _decrypt(self._tls, size):
                return rest
            raise lost_by(error) from error
        self._check_open()
        if data or self._tls is None:
            return data
        if (rest := _decrypt(self._tls, size)) is None:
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
        if self._writer.is_closing() or (self._relay and self._relay.lost):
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
            else:
                self._send_tls_close(self._tls)
        except OSError as error:
            raise lost_by(error) from error
        self._eof_sent = True

    def _send_tls_close(self, tls: ssl.SSLObject) -> None:
        relay = _HalfClosedRelay(self._relay or _Relay(self._transport), tls)
        self._transport.set_protocol(relay)
        relay.get_buffer(0)  # `unwrap` would take unread data for an error
        with contextlib.suppress(ssl.SSLWantReadError):
            tls.unwrap()
        self._writer.writelines([])  # which has the transport send what TLS has made

    async def hand_over(self, socket: Direct) -> bytes:
        """Stop being a stream, and wait until the system has all that was sent on `socket`."""
        if self._relay is None or self._writer.is_closing():
            return b""
        self._relay.discarding = self._aborts = True
        self._transport.resume_reading()
        if self._tls is not None:
            with contextlib.suppress(ConnectionLostError):
                await self.send_eof()
        self._wake_reader()
        while not self._relay.lost and self._transport.get_write_buffer_size():
            await socket.wait_writable()
        # The transport under TLS has a buffer too, and no way to ask about it.
        for _ in range(_FLUSHING_TURNS if self._tls else 0):
            await socket.wait_writable()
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
