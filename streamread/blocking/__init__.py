"""Connections, child processes and clients, for programs that have no event loop."""

from ..reading.failures import ConnectionLostError
from .client import Client, open_client
from .connection import Connection
from .opening import connect_tcp, connect_unix, open_process

__all__ = [
    "Client",
    "Connection",
    "ConnectionLostError",
    "connect_tcp",
    "connect_unix",
    "open_client",
    "open_process",
]
