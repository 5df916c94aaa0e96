import contextlib
import select
import signal
import socket
import ssl
import subprocess
import threading

import pytest
import trio

from streamread import EOF, Symbol, connect_tcp, open_server
from streamread.aio.transport import tls
from tests.support.links import HOST, certificate, new_tls_contexts
from tests.support.peers import program, windows_lacks
from tests.support.servers import receive_all, scripted


@pytest.fixture(scope="module", params=[ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def contexts(request):
    """The client's context, and a function from a host name to a server's."""
    client, _ = new_tls_contexts()
    client.maximum_version = request.param
    client.load_verify_locations(cadata=certificate("other.test")[0])
    return client, lambda name=HOST: new_tls_contexts(name)[1]


def test_a_good_certificate_works_and_a_clean_close_is_eof(loop, contexts):
    client, server = contexts
    text = "é" * 600_000

    def echo(peer):
        with peer.makefile("rb") as lines:
            peer.sendall(lines.readline())
        peer.unwrap()

    async def main(port):
        async with connect_tcp("127.0.0.1", port, ssl=client) as connection:
            assert await loop.within(0.01, connection.read) is None  # which must do no harm
            await connection.send([text])
            return await connection.read(), await connection.read()

    with scripted(echo, tls=server()) as port:
        assert loop.run(main, port) == ([text], EOF)


def test_a_client_that_only_sends_loses_nothing_by_closing(loop, contexts):
    client, server = contexts

    def count(peer):
        assert len(receive_all(peer)) == 5_000_003

    async def main(port):
        async with connect_tcp("127.0.0.1", port, ssl=client) as connection:
            await connection.send("x" * 5_000_000)

    with scripted(count, tls=server()) as port:
        loop.run(main, port)


@pytest.mark.parametrize("trusted", [True, False])
def test_a_wrong_name_or_an_unknown_authority_is_refused(loop, contexts, trusted):
    client, server = contexts
    unknown = "issuer|self.signed"

    async def main(port):
        with pytest.raises(ssl.SSLCertVerificationError, match="mismatch" if trusted else unknown):
            await connect_tcp("127.0.0.1", port, ssl=client if trusted else True).__aenter__()

    with pytest.raises(ssl.SSLError), scripted(receive_all, tls=server("other.test")) as port:
        loop.run(main, port)


@pytest.mark.parametrize(("damage", "why"), [(b"", "without its close"), (b"?" * 99, "TLS failed")])
def test_a_cut_or_damaged_stream_is_an_error_after_what_came_whole(loop, contexts, damage, why):
    client, server = contexts

    def cut(peer):
        peer.sendall(b"(whole) 12")
        socket.socket.sendall(peer, damage)
        socket.socket.shutdown(peer, socket.SHUT_WR)
        with contextlib.suppress(OSError):
            receive_all(peer)

    async def main(port):
        async with connect_tcp("127.0.0.1", port, ssl=client) as connection:
            assert await connection.read() == [Symbol("whole")]
            for _ in range(2):
                with pytest.raises(trio.BrokenResourceError, match=f"127.0.0.1:{port}: .*{why}"):
                    await connection.read()

    with scripted(cut, tls=server()) as port:
        loop.run(main, port)


@pytest.mark.parametrize("also_reading", [False, True])
def test_a_send_waits_while_openssl_renegotiates(loop, tmp_path, also_reading):
    windows_lacks("SIGSTOP")
    client, _ = new_tls_contexts()
    (tmp_path / "pem").write_text(certificate(HOST)[1])
    argv = [program("openssl", "openssl"), "s_server", "-tls1_2", "-accept", "127.0.0.1:0"]

    def printed(start):
        return next(line for line in server.stdout if line.startswith(start))

    async def main(port):
        async def send():
            await connection.send([1])
            printed(b"(1)")
            server.stdin.write(b"(2)\n")

        async with connect_tcp("127.0.0.1", port, ssl=client) as connection:
            await connection.send([0])
            printed(b"(0)")
            server.stdin.write(b"r\n")
            sockets = [connection.stream.transport_stream.socket]
            assert select.select(sockets, [], [], 30)[0]
            server.send_signal(signal.SIGSTOP)
            for _ in range(100):
                if not select.select(sockets, [], [], 0)[0]:
                    break
                assert await loop.within(0.05, connection.read) is None
            threading.Timer(0.05, server.send_signal, [signal.SIGCONT]).start()
            results = await loop.gather(send, *[connection.read] * also_reading)
            return results[-1] or await connection.read()

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([*argv, "-cert", tmp_path / "pem"], **pipes) as server:
        (watchdog := threading.Timer(60, server.kill)).start()
        try:
            assert loop.run(main, int(printed(b"ACCEPT").split(b":")[1])) == [2]
        finally:
            watchdog.cancel()
            server.kill()


def test_a_timeout_around_a_connection_to_a_stalled_server_waits_for_nothing(
    any_loop, contexts, monkeypatch
):
    client, server = contexts
    left = threading.Event()
    monkeypatch.setattr(tls, "_CLOSE_SECONDS", 600)

    async def main(port):
        connection = await connect_tcp("127.0.0.1", port, ssl=client, close_timeout=600)

        async def ask():
            async with connection:
                await connection.send([1])
                await connection.read()

        assert await any_loop.within(0.02, ask, "late") == "late"
        left.set()

    def stall(peer):
        assert left.wait(20)

    with scripted(stall, tls=server()) as port:
        any_loop.run(main, port)


def test_a_server_outlives_a_failed_handshake_and_answers_after_send_eof(loop, contexts, caplog):
    client, server = contexts

    async def add(connection):
        await connection.send(sum([number async for number in connection]))

    async def main():
        async with open_server(add, ssl=server(), idle_timeout=30) as running:
            async with connect_tcp("127.0.0.1", running.port) as plain:
                await plain.send_bytes(b"(this is no handshake)\n")
                with contextlib.suppress(trio.BrokenResourceError):
                    [chunk async for chunk in plain.stream]
            async with connect_tcp("127.0.0.1", running.port, ssl=client) as connection:
                for number in (1, 2, 39):
                    await connection.send(number)
                await connection.send_eof()
                assert [datum async for datum in connection] == [42]

    loop.run(main)
    (record,) = caplog.records
    assert "the TLS handshake failed" in record.getMessage()
