"""`connect_tcp`, `connect_unix` and their `Connection`, against plain sockets in threads."""

import asyncio
import contextlib
import pickle
import socket
import threading

import pytest
import trio
import trio.testing

from streamread import (
    Connection,
    ConnectionLostError,
    ReadError,
    Symbol,
    connect_tcp,
    connect_unix,
    iterloads,
)
from streamread.aio import sockets
from tests.support.links import tls_contexts
from tests.support.peers import WINDOWS, windows_lacks, wine_lacks
from tests.support.servers import (
    open_descriptors,
    receive_all,
    reset,
    scripted,
    unix_family,
    unused_port,
)


def converse(loop, script, talk, **options):
    async def main(port):
        async with connect_tcp("127.0.0.1", port, **options) as connection:
            return await talk(connection)

    with scripted(script) as port:
        return loop.run(main, port)


@pytest.mark.parametrize(
    ("options", "sent"),
    [
        ({}, '(s "é")\n7\n'.encode()),
        ({"framing": "line", "encoding": "latin-1"}, b'(s "\xe9")\n7\n'),
        ({"framing": "column1", "encoding": "utf-16"}, '(s "é")\n7\n'.encode("utf-16-le")),
        ({"framing": "nul"}, '(s "é")\x007\0'.encode()),
        ({"framing": "hex6"}, '000008(s "é")0000017'.encode()),
        ({"framing": "u32be"}, '\0\0\0\x08(s "é")\0\0\0\x017'.encode()),
    ],
)
def test_data_are_framed_and_read_after_send_eof(loop, options, sent):
    def echo(peer):
        assert receive_all(peer) == sent
        peer.sendall(sent)

    async def talk(connection):
        await connection.send([Symbol("s"), "é"])
        await connection.send(7)
        await connection.send_eof()
        await connection.send_eof()
        with pytest.raises(trio.ClosedResourceError):
            await connection.send(8)
        return [datum async for datum in connection]

    assert converse(loop, echo, talk, **options) == [[Symbol("s"), "é"], 7]


def test_a_nul_after_a_message_is_refused_with_the_framing_that_reads_it(loop):
    async def talk(connection):
        assert (await connection.read())[0] == Symbol("init")
        with pytest.raises(ReadError, match='framing="nul"'):
            await connection.read()

    converse(loop, lambda peer: peer.sendall(b"(init l 1 before_kick_off)\0"), talk)


def test_a_refused_datum_sends_nothing_and_breaks_nothing(loop):
    def expect(peer):
        assert receive_all(peer) == b"1\n"

    async def talk(connection):
        with pytest.raises(ValueError, match="would end a line frame"):
            await connection.send("a\nb")
        with pytest.raises(TypeError):
            await connection.send([1, object()])
        await connection.send(1)

    converse(loop, expect, talk, dialect="plain", framing="line")


def test_sends_from_many_tasks_never_interleave(loop):
    texts = [letter * 2_000_000 for letter in "abcde"]

    def expect(peer):
        assert sorted(iterloads(receive_all(peer))) == texts

    async def talk(connection):
        await loop.gather(*(lambda text=text: connection.send(text) for text in texts))

    converse(loop, expect, talk)


def test_a_send_cancelled_half_way_ends_sending_but_not_reading(loop):
    given_up = threading.Event()

    def stall(peer):
        given_up.wait(30)
        peer.sendall(b"(still here)")
        receive_all(peer)

    async def talk(connection):
        flood = b"x" * 50_000_000
        assert await loop.within(0.1, lambda: connection.send_bytes(flood), "late") == "late"
        given_up.set()
        for call in (lambda: connection.send(1), connection.send_eof):
            with pytest.raises(trio.BrokenResourceError, match="half a datum"):
                await call()
        return await connection.read()

    assert converse(loop, stall, talk) == [Symbol("still"), Symbol("here")]


def test_a_task_that_never_has_to_wait_to_send_still_lets_others_run(loop):
    async def talk(connection):
        ran, sends = [], []

        async def send():
            for _ in range(50_000):
                if ran:
                    return True
                sends.append(await connection.send(1))

        async def other():
            await loop.until(lambda: sends)
            ran.append(True)

        return (await loop.gather(send, other))[0]

    assert converse(loop, receive_all, talk)


async def test_a_send_cancelled_before_it_began_does_no_harm():
    left, right = map(Connection, trio.testing.memory_stream_pair())
    for number in (1, 2):
        with trio.CancelScope() as scope:
            scope.cancel()
            await left.send("never")
        await left.send(number)
    assert [await right.read(), await right.read()] == [1, 2]
    assert isinstance(left, trio.abc.Channel)


@pytest.mark.parametrize("send_first", [False, True])
def test_a_reset_is_an_error_that_names_the_peer_and_never_eof(loop, send_first):
    wine_lacks("resets, which look like a clean end")
    done = threading.Event()

    def hang_up(peer):
        peer.sendall(b"(whole) 12")
        peer.recv(1)
        reset(peer)
        done.set()

    async def talk(connection):
        assert await connection.read() == [Symbol("whole")]
        await connection.send(1)
        done.wait(30)
        for call in [lambda: connection.send(2)] * send_first + [connection.read] * 2:
            with pytest.raises(trio.BrokenResourceError, match=r"^127\.0\.0\.1:\d+: ") as caught:
                await call()
            assert isinstance(caught.value.__cause__, ConnectionResetError)
            assert isinstance(caught.value, ConnectionError)
            assert type(pickle.loads(pickle.dumps(caught.value))) is ConnectionLostError

    converse(loop, hang_up, talk)


def test_detach_hands_over_the_stream(loop):
    def switch(peer):
        peer.sendall(b"(raw)abc")
        peer.sendall(receive_all(peer))

    async def talk(connection):
        await connection.read()
        data = connection.detach()
        await connection.stream.send_all(b"def")
        await connection.stream.send_eof()
        while chunk := await connection.stream.receive_some():
            data += chunk
        return data

    assert converse(loop, switch, talk) == b"abcdef"


def test_unix_sockets(loop, tmp_path_factory):
    path = tmp_path_factory.mktemp("u") / "s"

    async def main():
        async with connect_unix(path) as connection:
            await connection.send([1, 2])
            await connection.send_eof()
            return connection.name, await connection.read()

    with scripted(lambda peer: peer.sendall(receive_all(peer)), unix=path):
        assert loop.run(main) == (str(path), [1, 2])


@pytest.mark.parametrize("unix", [False, True])
def test_a_connection_can_be_awaited_and_closed_later(any_loop, unix, tmp_path_factory):
    path = tmp_path_factory.mktemp("u") / "s"

    async def main(port):
        connecting = connect_unix(path) if unix else connect_tcp("127.0.0.1", port)
        if any_loop.name != "trio":
            connecting = asyncio.create_task(connecting)
        connection = await connecting
        await connection.send([1])
        await connection.aclose()
        await connection.aclose()
        with pytest.raises(trio.ClosedResourceError):
            await connection.send([2])

    def expect(peer):
        assert receive_all(peer) == b"(1)\n"

    with scripted(expect, unix=path if unix else None) as port:
        any_loop.run(main, port)


def test_a_connection_outlives_the_asyncio_loop_that_made_it():
    windows_lacks("a way to move a socket from one proactor to another")

    async def ask(connection, number):
        await connection.send([number])
        return await connection.read()

    def echo(peer):
        while data := peer.recv(99):
            peer.sendall(data)

    with scripted(echo) as port:
        connection = asyncio.run(connect_tcp("127.0.0.1", port))
        assert [asyncio.run(ask(connection, number)) for number in (1, 2)] == [[1], [2]]
        asyncio.run(connection.aclose())


def test_a_unix_socket_with_a_full_backlog_is_waited_for(any_loop, tmp_path_factory, monkeypatch):
    tries, is_connected = [], sockets._is_connected
    monkeypatch.setattr(sockets, "_is_connected", lambda s: tries.append(s) or is_connected(s))
    path = str(tmp_path_factory.mktemp("u") / "s")

    async def connect():
        async with connect_unix(path) as connection:
            await connection.send([1])

    async def make_room():
        await any_loop.until(lambda: len(tries) > 1)
        listener.accept()[0].close()

    with socket.socket(unix_family()) as listener, socket.socket(unix_family()) as first:
        listener.bind(path)
        listener.listen(0)
        first.connect(path)
        any_loop.run(any_loop.gather, connect, make_room)
        with listener.accept()[0] as peer:
            assert receive_all(peer) == b"(1)\n"


def test_a_failure_to_connect_has_the_systems_class_and_the_name(any_loop, tmp_path_factory):
    port, path = unused_port(), tmp_path_factory.mktemp("u") / "s"

    async def main():
        before = open_descriptors()
        with pytest.raises(ConnectionRefusedError, match=f"127.0.0.1:{port}"):
            await connect_tcp("127.0.0.1", port).__aenter__()
        kind, words = (OSError, "no Unix sockets") if WINDOWS else (FileNotFoundError, str(path))
        with pytest.raises(kind, match=words):
            await connect_unix(path).__aenter__()
        with pytest.raises(ValueError, match="unknown framing"):
            await connect_tcp("127.0.0.1", port, framing="lines").__aenter__()
        assert open_descriptors() <= before

    any_loop.run(main)


async def test_any_trio_socket_stream_gets_the_peers_name():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        async with Connection(await trio.open_tcp_stream("127.0.0.1", port)) as connection:
            assert connection.name == f"127.0.0.1:{port}"


def test_a_clients_idle_timeout_is_a_timeout_error_and_loses_nothing(any_loop):
    def script(peer):
        peer.sendall(b"(1")
        peer.recv(9)
        peer.sendall(b" 2)")

    async def talk(connection):
        with pytest.raises(TimeoutError, match=r"sent nothing for idle_timeout=0\.2") as caught:
            await connection.read()
        assert isinstance(caught.value, trio.TooSlowError)
        await connection.send(0)
        for _ in range(1000):
            with contextlib.suppress(TimeoutError):
                return await connection.read()

    assert converse(any_loop, script, talk, idle_timeout=0.2) == [1, 2]


def test_a_clients_datum_timeout_counts_from_the_start_of_a_datum(loop):
    def script(peer):
        peer.recv(9)
        peer.sendall(b"(1")
        receive_all(peer)

    async def talk(connection):
        assert await loop.within(0.05, connection.read, "quiet") == "quiet"
        await connection.send(0)
        with pytest.raises(TimeoutError, match=r":1:1: this datum took longer than datum_timeout"):
            await connection.read()

    converse(loop, script, talk, datum_timeout=0.01)


def test_a_clients_send_that_stalls_is_a_timeout_and_a_lost_connection(loop):
    async def main():
        async with connect_tcp(*listener.getsockname(), idle_timeout=0.2) as connection:
            with pytest.raises(TimeoutError, match="took nothing for idle_timeout") as caught:
                for _ in range(1000):
                    await connection.send_bytes(b" " * 1_000_000)
        return caught.value

    with socket.create_server(("127.0.0.1", 0)) as listener:
        failure = loop.run(main)
    assert isinstance(failure, ConnectionLostError) and isinstance(failure, trio.TooSlowError)


def test_idle_timeout_bounds_a_handshake_that_gets_no_answer(loop):
    async def main():
        before = open_descriptors()
        with pytest.raises(TimeoutError, match="did not connect within idle_timeout"):
            await connect_tcp(*listener.getsockname(), ssl=tls_contexts()[0], idle_timeout=0.05)
        assert open_descriptors() <= before

    with socket.create_server(("127.0.0.1", 0)) as listener:
        loop.run(main)
