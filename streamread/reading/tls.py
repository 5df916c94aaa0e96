"""TLS with no I/O, for a loop or a blocking call to carry.

The ready-made ways will not do: asyncio's takes a cut stream for a clean end, and neither it nor
trio's nor `SSLSocket` can close only the sending half.
"""

import contextlib
import ssl

from .ends import CHUNK
from .failures import lost_by, tls_was_cut


def client_context(option: ssl.SSLContext | bool | None) -> ssl.SSLContext | None:
    """The context that the option `ssl` of `connect_tcp` stands for."""
    if option is True:
        return ssl.create_default_context()
    if option and not isinstance(option, ssl.SSLContext):
        raise TypeError(f"ssl must be an SSLContext or True, not {type(option).__name__}")
    return option or None


class TlsSession:
    """One side of TLS. With no `server_hostname`, it is the server's.

    Any call may add to `outgoing`, whose bytes must be sent in order. Where a call says that it
    cannot go on, send those, `feed` it what comes next, and call again.
    """

    def __init__(self, context: ssl.SSLContext, server_hostname: str | None) -> None:
        self._incoming, self.outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(
            self._incoming, self.outgoing, server_hostname is None, server_hostname
        )
        self._plain = bytearray()
        self._failure: ssl.SSLError | None = None
        self._peer_closed = self._we_closed = self._heard = False

    @property
    def awaits_tickets(self) -> bool:
        """Whether the server may still answer the handshake, with its session tickets."""
        return not (self._heard or self._tls.server_side or self._tls.version() != "TLSv1.3")

    def feed(self, data: bytes | bytearray) -> None:
        """Take what the peer has sent. Nothing, which is the end of the stream, is an error."""
        if not data:
            raise tls_was_cut()
        self._incoming.write(data)

    def shake(self) -> bool:
        """Whether the keys are agreed. A certificate that does not pass raises `ssl.SSLError`."""
        with contextlib.suppress(ssl.SSLWantReadError):
            self._tls.do_handshake()
            return True
        return False

    def decrypt(self, max_bytes: int | None = None) -> bytearray | None:
        """What has arrived, up to `max_bytes`; nothing at the end; `None` if it needs more."""
        self._take_records()
        if not (self._plain or self._peer_closed):
            if self._failure is not None:  # only now, so that what came before it is delivered
                raise lost_by(self._failure) from self._failure
            return None
        text, self._heard = self._plain[:max_bytes], True
        del self._plain[:max_bytes]
        return text

    def _take_records(self) -> None:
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

    def encrypt(self, data: bytes | bytearray | memoryview) -> bool:
        """Whether all of `data` was taken. None is while the peer renegotiates, as in TLS 1.2."""
        if self._incoming.pending:
            self._take_records()
        try:
            self._tls.write(data)
        except ssl.SSLWantReadError:
            return False
        except ssl.SSLError as failure:
            raise lost_by(failure) from failure
        return True

    def write_close(self) -> None:
        """End the sending half, unless that has been done. The peer's data can still be read."""
        if self._we_closed:
            return
        self._we_closed = True
        self._take_records()  # `unwrap` would take unread data for an error
        try:
            self._tls.unwrap()
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLError as failure:
            raise lost_by(failure) from failure
