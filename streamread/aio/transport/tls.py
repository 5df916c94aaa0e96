"""TLS over any stream, on either loop."""

import contextlib
import ssl

import trio

from ...reading.ends import CHUNK, End
from ...reading.tls import TlsSession
from . import loops
from .failures import ConnectionLostError

#: Seconds to wait for room to send TLS's close, when there is no time to close gracefully.
_CLOSE_SECONDS = 1.0


class TlsStream(trio.abc.HalfCloseableStream):
    """Call `handshake` first. With no `server_hostname`, this is the server's side."""

    def __init__(
        self, transport: trio.abc.Stream, context: ssl.SSLContext, server_hostname: str | None
    ) -> None:
        self.transport_stream = transport
        self.session = TlsSession(context, server_hostname)
        self._outgoing = self.session.outgoing
        self._flushing, self._feeding = loops.Lock(), loops.Lock()
        self._feeds = 0
        # Whether whole records can be sent: not before the handshake, nor after half of one.
        self._sound = False

    async def handshake(self) -> None:
        """Agree on keys. A certificate that does not pass raises `ssl.SSLError`."""
        self._sound = True
        try:
            while not self.session.shake():
                await self._flush()
                await self._feed()
            await self._flush()
        except BaseException as failure:
            if isinstance(failure, ssl.SSLError):
                with contextlib.suppress(trio.BrokenResourceError):
                    await self._flush()  # the alert that tells the peer why
            self._sound = False
            raise

    async def _flush(self) -> None:
        async with self._flushing:
            if not self._sound:
                raise ConnectionLostError("an earlier send broke the TLS stream")
            while self._outgoing.pending:
                self._sound = False
                await self.transport_stream.send_all(self._outgoing.read())
                self._sound = True

    async def _feed(self) -> None:
        """Receive once, unless another task does so first."""
        feeds = self._feeds
        async with self._feeding:
            if feeds == self._feeds:
                self.session.feed(await self.transport_stream.receive_some())
                self._feeds += 1

    async def receive_some(self, max_bytes: int | None = None) -> bytearray:
        """What has arrived, up to `max_bytes`; nothing at the end."""
        await loops.current().check_cancelled()
        while (text := self.session.decrypt(max_bytes)) is None:
            if self._outgoing.pending and self._sound and not self._flushing.held:
                # An answer to the peer's change of keys. A read's timeout must not tear it.
                await loops.current().check_cancelled()
                await self._flush()
            await self._feed()
        return text

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Send all of `data`."""
        for start in range(0, len(data), CHUNK):
            while not self.session.encrypt(data[start : start + CHUNK]):
                await self._flush()
                await self._feed()
            await self._flush()

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to send."""
        async with self._flushing:  # trio lets only one task at a time send or wait to
            await self.transport_stream.wait_send_all_might_not_block()

    async def send_eof(self) -> None:
        """Send TLS's close. The peer's data can still be read."""
        self.session.write_close()
        await self._flush()

    async def hand_over(self, spare: End) -> bytes:
        """Stop being a stream, and give the bytes that must still be sent on `spare`."""
        sound, self._sound = self._sound and not self._flushing.held, False
        if sound:
            with contextlib.suppress(ConnectionLostError):
                self.session.write_close()
                return self._outgoing.read()
        return b""

    async def aclose(self) -> None:
        """Send TLS's close if that can still be done, and close the transport."""
        loop = loops.current()
        gone = (trio.BrokenResourceError, trio.ClosedResourceError, trio.BusyResourceError)
        try:
            if self._sound and not (self._flushing.held or loop.is_cancelled()):
                with contextlib.suppress(*gone):
                    await loop.at_most(_CLOSE_SECONDS, self.send_eof())
        finally:
            self._sound = False
            await self.transport_stream.aclose()
