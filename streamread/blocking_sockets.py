"""What `iterload` needs to know of a blocking socket."""

import socket
from collections.abc import Callable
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


def receiver(sock: Any) -> Callable[[int], bytes]:
    """A function that waits for the socket's next bytes, and gives none only at the end."""
    receive: Callable[[int], bytes] = sock.recv
    if sock.type != socket.SOCK_DGRAM:
        return receive

    def receive_datagram(size: int) -> bytes:
        while not (datagram := receive(size)):  # an empty datagram ends nothing
            pass
        return datagram

    return receive_datagram
