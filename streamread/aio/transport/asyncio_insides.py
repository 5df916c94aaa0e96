"""The one place that uses asyncio's objects in ways that its docs do not promise to work.

A `(reader, writer)` can keep three of our promises in no other way:

- The data that came before a reset are delivered. A `StreamReader` refuses to give what it holds
  once it has an exception, so `read_in_order` takes that away for a moment.
- They are also delivered if a send is first to meet the reset. The transport then closes its
  socket unread, so a `Relay` stands in for its protocol, and reads it first.
- `send_eof` works under TLS. Asyncio has no such call, so the relay drives its `SSLObject`.

No private name is used. Even so, none of this is done on a newer Python than we have tried. There,
a reset is still an error, but may come in place of the last data, and `send_eof` under TLS is a
`TypeError`.
"""

import asyncio
import contextlib
import ssl
import sys
from typing import cast

from ...reading.ends import CHUNK
from .room import copy_of

IS_TRIED = sys.version_info < (3, 15)


async def read_in_order(reader: asyncio.StreamReader, max_bytes: int) -> bytes:
    """Like `reader.read`, but a failure comes after the bytes that arrived before it."""
    try:
        return await reader.read(max_bytes)
    except OSError as failure:
        if reader.exception() is not failure or not IS_TRIED:
            raise
        reader.set_exception(None)  # type: ignore[arg-type]
        reader.feed_eof()
        try:
            if data := await reader.read(max_bytes):  # which cannot wait, after `feed_eof`
                return data
        finally:
            reader.set_exception(failure)
        raise


class Relay:
    """Stands between a transport and the protocol of its streams, and passes on what it hears."""

    def __init__(self, transport: asyncio.Transport, protocol: asyncio.Protocol) -> None:
        self._protocol = protocol
        self._is_plain = transport.get_extra_info("ssl_object") is None
        self._socket = transport.get_extra_info("socket")
        self.discarding = self.lost = False
        transport.set_protocol(cast(asyncio.Protocol, self))

    def __getattr__(self, name: str) -> object:
        return getattr(self._protocol, name)

    def data_received(self, data: bytes) -> None:
        """Give `data` to the reader."""
        if not self.discarding:
            self._protocol.data_received(data)

    def connection_lost(self, failure: Exception | None) -> None:
        """If a send met the reset, take what the system still holds, before the socket closes."""
        self.lost = True
        if failure is not None and self._is_plain and (copy := copy_of(self._socket)):
            with contextlib.suppress(OSError), copy:
                while data := copy.recv(CHUNK):
                    self.data_received(data)
        self._protocol.connection_lost(failure)

    def send_tls_close(self, writer: asyncio.StreamWriter, tls: ssl.SSLObject) -> None:
        """Close the sending half of `tls`, which is the `writer`'s."""
        successor = _HalfClosedRelay(self, tls)
        writer.transport.set_protocol(successor)
        successor.get_buffer(0)  # `unwrap` would take unread data for an error
        with contextlib.suppress(ssl.SSLWantReadError):
            tls.unwrap()
        writer.writelines([])  # which has the transport send what TLS has made


class _HalfClosedRelay(asyncio.BufferedProtocol):
    """Takes over from `relay` once we have sent TLS's close.

    Asyncio does not expect that. It takes the peer's close for a failure, and drops the data
    that came with it. It asks for a buffer before it decrypts, so we decrypt first.
    """

    def __init__(self, relay: Relay, tls: ssl.SSLObject) -> None:
        self._relay, self._tls = cast(asyncio.Protocol, relay), tls

    def get_buffer(self, size: int) -> bytearray:
        """Give the reader all that has arrived. Nothing is then left for the buffer."""
        while data := decrypt(self._tls, CHUNK):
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


def decrypt(tls: ssl.SSLObject | None, size: int) -> bytes | None:
    """What `tls` holds and asyncio has not taken: nothing after the peer's close, else `None`."""
    try:
        return None if tls is None else tls.read(size)
    except ssl.SSLZeroReturnError:
        return b""
    except ssl.SSLError:
        return None


def relay_on(transport: asyncio.Transport) -> Relay | None:
    """The transport's relay, which this puts in place; `None` where that is not known to work."""
    protocol = transport.get_protocol()
    if isinstance(protocol, Relay):  # from an earlier connection, which was detached
        return protocol
    if IS_TRIED and isinstance(protocol, asyncio.StreamReaderProtocol):
        return Relay(transport, protocol)
    return None
