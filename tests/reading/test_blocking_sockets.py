"""`iterload` on a socket that fails, and under TLS."""

import pickle
import socket
import subprocess
import sys

import pytest

from streamread import ConnectionLostError, iterload
from tests.support.links import HOST, tls_contexts
from tests.support.peers import wine_lacks
from tests.support.servers import fail_inside_a_number, scripted


def connect(port, tls):
    plain = socket.create_connection((HOST, port), timeout=30)
    return tls.wrap_socket(plain, server_hostname=HOST) if tls else plain


@pytest.mark.parametrize("tls", [False, True])
def test_a_reset_or_a_cut_names_the_peer_and_is_never_an_end(tls):
    if not tls:
        wine_lacks("resets, which look like a clean end")
    client, server = tls_contexts() if tls else (None, None)
    with scripted(fail_inside_a_number, tls=server) as port, connect(port, client) as ours:
        data = iterload(ours)
        assert next(data) == [1]
        ours.sendall(b".")
        for _ in range(2):
            with pytest.raises(ConnectionLostError, match=f"^{HOST}:{port}: ") as caught:
                next(data)
        assert isinstance(caught.value, ConnectionError if tls else ConnectionResetError)
        assert type(pickle.loads(pickle.dumps(caught.value))) is ConnectionLostError
        assert getattr(ours, "suppress_ragged_eofs", True)


ONE_CLASS = """
import pickle, sys
from streamread.reading.failures import ConnectionLostError
made_with_no_trio = ConnectionLostError("gone")
assert "trio" not in sys.modules
stored = pickle.loads(b"cstreamread\\nConnectionLostError\\n(Vgone\\ntR.")
import streamread, trio
for error in (made_with_no_trio, stored):
    assert type(error) is streamread.ConnectionLostError and str(error) == "gone"
    assert isinstance(error, trio.BrokenResourceError) and isinstance(error, ConnectionError)
"""


def test_the_error_needs_no_trio_and_is_trios_too():
    assert subprocess.run([sys.executable, "-c", ONE_CLASS]).returncode == 0


@pytest.mark.parametrize("timeout", [0, 0.01])
def test_tls_survives_a_timeout_and_its_close_is_the_end(timeout):
    client, server = tls_contexts()

    def script(peer):
        peer.sendall(b"(1) 12")
        peer.recv(1)
        peer.sendall(b"3")
        peer.unwrap()

    with scripted(script, tls=server) as port, connect(port, client) as ours:
        data = iterload(ours)
        assert next(data) == [1]
        ours.settimeout(timeout)
        with pytest.raises(OSError, match=r"timed out|did not complete"):
            next(data)
        ours.settimeout(30)
        ours.sendall(b".")
        assert list(data) == [123]
        ours.unwrap()
