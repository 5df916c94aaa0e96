"""TLS over any stream, on either loop.

Each loop has its own, but asyncio's takes a cut stream for a clean end, and neither
can close only the sending half.
"""

import contextlib
import ssl
from collections.abc import Iterator

import trio

from . import loops
from .direct import Direct
from .failures import ConnectionLostError, lost_by, tls_was_cut
from .sources import CHUNK

#: Seconds to wait for room to send TLS's close, when there is no time to close gracefully.
_CLOSE_SECONDS = 1.0


class TlsStream(trio.abc.HalfCloseableStream):
    """Call `handshake` first. With no `server_hostname`, this is the server's side."""

    def __init__(
        self, transport: trio.abc.Stream, context: ssl.SSLContext, server_hostname: str | None
    ) -> None:
        self.transport_stream = transport
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(
            self._incoming, self._outgoing, server_hostname is None, server_hostname
        )
        self._flushing, self._feeding = loops.Lock(), loops.Lock()
        self._feeds = 0
        self._plain = bytearray()
        self._failure: ssl.SSLError | None = None
        # Whether whole records can be sent: not before the handshake, nor after half of one.
        self._sound = False
        self._peer_closed = self._we_closed = self._heard = False

    @property
    def awaits_tickets(self) -> bool:
        """Whether the server may still send the session tickets that follow a handshake."""
        return not (self._heard or self._tls.server_side or self._tls.version() != "TLSv1.3")

    async def handshake(self) -> None:
        """Agree on keys. A certificate that does not pass raises `ssl.SSLError`."""
        self._sound = True
        try:
            while not self._shake():
                await self._flush()
                await self._feed()
            await self._flush()
        except BaseException as failure:
            if isinstance(failure, ssl.SSLError):
                with contextlib.suppress(trio.BrokenResourceError):
                    await self._flush()  # the alert that tells the peer why
            self._sound = False
            raise

    def _shake(self) -> bool:
        with contextlib.suppress(ssl.SSLWantReadError):
            self._tls.do_handshake()
            return True
        return False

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
            if feeds != self._feeds:
                return
            data = await self.transport_stream.receive_some()
            if not data:
                raise tls_was_cut()
            self._incoming.write(data)
            self._feeds += 1

    def _decrypt(self) -> None:
        """Take all that has arrived. What precedes a bad record is still delivered."""
        try:
            while not (self._peer_closed or self._failure):
                self._plain += (text := self._tls.read(CHUNK))
                self._peer_closed = not text
        except ssl.SSLZeroReturnError:
            self._peer_closed = True
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLError as failure:
            self._failure = failure

    @contextlib.contextmanager
    def _as_broken(self) -> Iterator[None]:
        try:
            yield
        except ssl.SSLError as failure:
            raise lost_by(failure) from failure

    async def receive_some(self, max_bytes: int | None = None) -> bytearray:
        """What has arrived, up to `max_bytes`; nothing at the end."""
        await loops.current().check_cancelled()
        self._decrypt()
        while not (self._plain or self._peer_closed):
            if self._failure is not None:
                with self._as_broken():
                    raise self._failure
            if self._outgoing.pending and self._sound and not self._flushing.held:
                # An answer to the peer's change of keys. A read's timeout must not tear it.
                await loops.current().check_cancelled()
                await self._flush()
            await self._feed()
            self._decrypt()
        text, self._heard = self._plain[:max_bytes], True
        del self._plain[:max_bytes]
        return text

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        """Send all of `data`."""
        for start in range(0, len(data), CHUNK):
            while not self._encrypt(data[start : start + CHUNK]):
                await self._flush()
                await self._feed()
                self._decrypt()
            await self._flush()

    def _encrypt(self, data: bytes | bytearray | memoryview) -> bool:
        """False while the peer renegotiates, as TLS 1.2 lets it. Python never writes in part."""
        with self._as_broken(), contextlib.suppress(ssl.SSLWantReadError):
            self._tls.write(data)
            return True
        return False

    async def wait_send_all_might_not_block(self) -> None:
        """Wait for room to send."""
        async with self._flushing:  # trio lets only one task at a time send or wait to
            await self.transport_stream.wait_send_all_might_not_block()

    async def send_eof(self) -> None:
        """Send TLS's close. The peer's data can still be read."""
        self._write_close()
        await self._flush()

    def _write_close(self) -> None:
        if not self._we_closed:
            self._we_closed = True
            self._decrypt()  # `unwrap` would take unread data for an error
            with self._as_broken(), contextlib.suppress(ssl.SSLWantReadError):
                self._tls.unwrap()

    async def hand_over(self, socket: Direct) -> bytes:
        """Stop being a stream, and give the bytes that must still be sent on `socket`."""
        sound, self._sound = self._sound and not self._flushing.held, False
        if sound:
            with contextlib.suppress(ConnectionLostError):
                self._write_close()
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
