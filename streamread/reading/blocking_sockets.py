"""What `iterload` needs to know of a blocking socket."""

import socket
import ssl

from .ends import address_text
from .failures import lost_as, lost_by, named


def describe(sock: socket.socket) -> str:
    """The socket's name in messages: the address of its peer, where it has one."""
    try:
        return address_text(sock.getpeername())
    except OSError:
        return address_text(None)


class Receiver:
    """Waits for the next bytes of `sock`, and never passes a reset or a cut off as the end."""

    def __init__(self, sock: socket.socket, name: str) -> None:
        self._socket, self._name = sock, name
        self._datagrams = sock.type == socket.SOCK_DGRAM
        self._arrived: list[bytes] = []
        self._failure: Exception | None = None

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
            vars(self._socket)["suppress_ragged_eofs"] = False
        try:
            self._arrived.extend(map(self._socket.recv, (size,)))
        except OSError as error:
            if self._datagrams or not _is_final(error):
                raise
            self._failure = _failure_for(error, self._name)
            raise self._failure from error
        finally:
            if lenient:
                vars(self._socket)["suppress_ragged_eofs"] = True


def _is_final(error: OSError) -> bool:
    """Whether `error` has ended the connection. The socket's own timeout has no number."""
    only_waits = BlockingIOError | InterruptedError | ssl.SSLWantReadError | ssl.SSLWantWriteError
    return error.errno is not None and not isinstance(error, only_waits)


def _failure_for(error: OSError, name: str) -> Exception:
    if isinstance(error, ssl.SSLError):
        return named(lost_by(error), name)
    if isinstance(error, ConnectionError):
        # It keeps the system's class and number, for those who catch `ConnectionResetError`.
        kind: type = type(error)
        failure = lost_as(kind)(str(lost_by(error)))
        failure.errno = error.errno
        return named(failure, name)
    return OSError(error.errno, error.strerror, name)
