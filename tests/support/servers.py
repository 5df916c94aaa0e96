"""Real sockets for tests: a scripted peer in a thread, and servers in child processes."""

import contextlib
import gc
import io
import os
import re
import socket
import ssl
import struct
import subprocess
import threading
from concurrent.futures import Future

from tests.support.peers import WINDOWS, windows_lacks


def unix_family():
    windows_lacks("Unix sockets")
    return socket.AF_UNIX


@contextlib.contextmanager
def scripted(script, tls=None, unix=None):
    """Run `script(socket)` for one client. This gives the port; a failure is raised on leaving."""
    address, family = (str(unix), unix_family()) if unix else (("127.0.0.1", 0), socket.AF_INET)
    outcome = Future()

    def serve():
        try:
            peer, _ = listener.accept()
            peer.settimeout(30)
            if tls:
                peer = tls.wrap_socket(peer, server_side=True, suppress_ragged_eofs=False)
            with peer:
                outcome.set_result(script(peer))
        except BaseException as failure:
            outcome.set_exception(failure)

    with socket.create_server(address, family=family) as listener:
        listener.settimeout(30)
        threading.Thread(target=serve, daemon=True).start()
        yield None if unix else listener.getsockname()[1]
        outcome.result(40)


def receive_all(peer):
    return b"".join(iter(lambda: peer.recv(65536), b""))


def reset(peer):
    """Close so that the other side gets a reset."""
    peer.setsockopt(
        socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH" if WINDOWS else "ii", 1, 0)
    )
    peer.close()


def fail_inside_a_number(peer):
    """Send a list and half a number. When told, cut the stream if it is TLS, or else reset it."""
    peer.sendall(b"(1) 12")
    peer.recv(1)
    peer.close() if isinstance(peer, ssl.SSLSocket) else reset(peer)


def unused_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def child_server(argv, home, pattern=r"PORT (\d+)"):
    """Start `argv` with a scratch home, and give the port that it prints."""
    with subprocess.Popen(
        argv,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={**os.environ, "HOME": str(home), "XDG_CACHE_HOME": str(home), "LC_ALL": "C.UTF-8"},
        text=True,
        errors="replace",
    ) as child:
        try:
            seen = ""
            while not (found := re.search(pattern, line := child.stdout.readline())):
                assert line, f"{argv[0]} ended without a port:\n{seen}"
                seen += line
            drain = threading.Thread(target=child.stdout.read, daemon=True)
            drain.start()
            yield int(found[1])
        finally:
            child.kill()


def open_descriptors():
    """How many are open. Windows has no list of them, so there it counts Python's objects."""
    if not WINDOWS:
        return len(os.listdir("/dev/fd"))
    found = [thing for thing in gc.get_objects() if type(thing) is io.FileIO or _is_socket(thing)]
    return sum(thing.fileno() >= 0 if _is_socket(thing) else not thing.closed for thing in found)


def _is_socket(thing):
    return issubclass(type(thing), socket.socket)
