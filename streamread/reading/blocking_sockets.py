"""What `iterload` needs to know of a blocking socket."""

import socket
import ssl
from typing import Any


def describe(sock: Any) -> str:
    """The socket's name in messages: the address of its peer, where it has one."""
    try:
        address = sock.getpeername()
    except OSError:
        return "<socket>"
    if isinstance(address, tuple):
        host, port = address[:2]
        return f"[{host}]:{port}" if ":" in str(host) else f"{host}:{port}"
    return address if isinstance(address, str) and address else "<socket>"


class Receiver:
    """Waits for the next bytes of `sock`, and never passes a reset or a cut off as the end."""

    def __init__(self, sock: Any, name: str) -> None:
        self._socket, self._name = sock, name
        self._datagrams = sock.type == socket.SOCK_DGRAM
        self._arrived: list[bytes] = []
        self._failure: OSError | None = None

    def __call__(self, size: int) -> bytes:
        """Up to `size` bytes; none only at the end."""
        while not self._arrived or (self._datagrams and not self._arrived[-1]):
            self._arrived.clear()  # an empty datagram ends nothing
            self._receive(size)
        # With no call from here on, no signal handler can run while only we have the bytes.
        data = self._arrived[0]
        del self._arrived[0]
        return data

    def _receive(self, size: int) -> None:
        if self._failure is not None:  # the system tells of it only once
            raise self._failure
        # By default, Python's TLS takes a cut for the end.
        if lenient := getattr(self._socket, "suppress_ragged_eofs", False):
            self._socket.suppress_ragged_eofs = False
        try:
            self._arrived.extend(map(self._socket.recv, (size,)))
        except OSError as error:
            if self._datagrams or not _is_final(error):
                raise
            if isinstance(error, ssl.SSLEOFError):
                why = "the TLS stream was cut without its close"
                self._failure = ConnectionError(f"{self._name}: {why}")
            elif isinstance(error, ssl.SSLError):
                self._failure = ConnectionError(f"{self._name}: TLS failed: {error}")
            else:
                self._failure = OSError(error.errno, error.strerror, self._name)
            raise self._failure from error
        finally:
            if lenient:
                self._socket.suppress_ragged_eofs = True


def _is_final(error: OSError) -> bool:
    """Whether `error` has ended the connection. The socket's own timeout has no number."""
    only_waits = BlockingIOError | InterruptedError | ssl.SSLWantReadError | ssl.SSLWantWriteError
    return error.errno is not None and not isinstance(error, only_waits)
