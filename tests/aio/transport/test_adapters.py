"""Connections and readers on what other libraries provide."""

import asyncio
import contextlib
import pickle
import socket
import sys
import time

import pytest
import trio

from streamread import (
    EOF,
    Connection,
    ConnectionLostError,
    Reader,
    ReadError,
    Symbol,
    connect_tcp,
    open_server,
)
from streamread.aio.reader import TURN
from streamread.aio.transport import asyncio_insides
from tests.conftest import LOOPS
from tests.support.links import Link, tls_contexts
from tests.support.peers import library, windows_lacks, wine_lacks
from tests.support.servers import fail_inside_a_number, receive_all, reset, scripted

ASYNCIO_LOOPS = [name for name in LOOPS if name != "trio"]
MESSAGES = ["12", b"34", "", b"", "ok", "(a", "(b) (c)"]
DATA = [12, 34, Symbol("ok"), "error", [Symbol("b")], [Symbol("c")]]


async def read_all(reader):
    data = []
    for _ in range(100):
        try:
            data.append(await reader.read())
        except ReadError:
            data.append("error")
        if data[-1] is EOF:
            break
    return data[:-1]


def test_each_item_of_an_iterable_is_a_frame_and_an_empty_one_is_no_end(loop):
    async def messages():
        for message in MESSAGES:
            yield message

    assert loop.run(read_all, Reader(messages(), framing="message")) == DATA


def test_a_websocket_carries_a_datum_a_message_and_survives_timeouts():
    websockets = library("websockets")

    async def serve(peer):
        assert await peer.recv() == b"(1 2)"
        for message in MESSAGES:
            await peer.send(message)

    async def main():
        async with websockets.serve(serve, "127.0.0.1", 0) as server:
            url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            websocket = await websockets.connect(url, proxy=None)
            async with Connection(websocket, framing="message") as connection:
                for _ in range(2):
                    with pytest.raises(TimeoutError):
                        await asyncio.wait_for(connection.read(), 0.01)
                await connection.send([1, 2])
                assert connection.stream is websocket
                return await read_all(connection)

    assert asyncio.run(main()) == DATA


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_each_datagram_is_a_frame(backend):
    anyio = library("anyio")

    async def main(peer):
        udp = await anyio.create_connected_udp_socket(*peer.getsockname())
        async with Connection(udp, framing="message") as connection:
            assert connection.name == "{}:{}".format(*peer.getsockname())
            await connection.send(1)
            request, address = peer.recvfrom(99)
            for datagram in (request, b"", b"2"):
                peer.sendto(datagram, address)
            return [await connection.read(), await connection.read()]

    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(30)
        assert anyio.run(main, peer, backend=backend) == [1, 2]


async def test_a_trio_channel_is_a_connection_too():
    class Loopback(trio.abc.Channel):
        def __init__(self):
            sender, receiver = trio.open_memory_channel(1)
            self.send, self.receive, self.aclose = sender.send, receiver.receive, sender.aclose

        send = receive = aclose = None

    async with Connection(Loopback(), framing="message") as connection:
        await connection.send(1)
        with trio.move_on_after(0.01):
            await connection.send("never")
        assert await connection.read() == 1
        await connection.send(2)  # a message goes whole or not at all, so no harm was done
        assert await connection.read() == 2


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_cancelled_anyio_scope_is_noticed_within_a_turn_and_does_no_harm(wrapped):
    anyio = library("anyio")

    async def main(port):
        if wrapped:
            connection = Connection(await anyio.connect_tcp("127.0.0.1", port))
        else:
            connection = await connect_tcp("127.0.0.1", port)
        async with connection:
            data = [await connection.read()]
            for step in (connection.read, lambda: connection.send(0)):
                with anyio.CancelScope() as scope:
                    scope.cancel()
                    data.append(await step())
                    time.sleep(2 * TURN)  # it must hold the loop up, as work would
                    await step()
                assert scope.cancelled_caught
            await connection.send(1)
            await connection.send_eof()
            return [datum for datum in data if datum] + [datum async for datum in connection]

    def script(peer):
        peer.sendall(b"1 2 3 4 ")
        assert receive_all(peer).endswith(b"1\n")

    with scripted(script) as port:
        assert anyio.run(main, port) == [1, 2, 3, 4]


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
@pytest.mark.parametrize("tls", [False, True])
@pytest.mark.parametrize("kind", [Reader, Connection])
def test_a_broken_anyio_stream_raises_our_class_and_anyios(backend, tls, kind):
    if not tls:
        wine_lacks("resets, which look like a clean end")
    anyio = library("anyio")
    client, server = tls_contexts() if tls else (None, None)

    async def main(port):
        stream = await anyio.connect_tcp("127.0.0.1", port, ssl_context=client)
        async with kind(stream) as reader:
            assert await reader.read() == [1]
            await stream.send(b".")
            await reader.read()

    with (
        scripted(fail_inside_a_number, tls=server) as port,
        pytest.raises(ConnectionLostError, match=f"^127.0.0.1:{port}: ") as caught,
    ):
        anyio.run(main, port, backend=backend)
    assert isinstance(caught.value, anyio.BrokenResourceError)
    assert pickle.loads(pickle.dumps(caught.value)).args == caught.value.args


def test_a_lone_stream_reader_gives_its_data_before_a_reset():
    wine_lacks("resets, which look like a clean end")

    def script(peer):
        peer.recv(1)
        peer.sendall(b"(1)(2)")
        reset(peer)

    async def main(port):
        stream, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(b".")
        with contextlib.suppress(ConnectionResetError):
            await writer.wait_closed()
        reader = Reader(stream)
        assert [await reader.read(), await reader.read()] == [[1], [2]]
        with pytest.raises(ConnectionResetError):
            await reader.read()

    with scripted(script) as port:
        asyncio.run(main(port))


@pytest.mark.parametrize("name", ASYNCIO_LOOPS)
def test_a_pair_may_be_a_childs_pipes(loops, name):
    if name == "selector":
        windows_lacks("children under asyncio's selector loop")

    async def main():
        pipe = asyncio.subprocess.PIPE
        argv = [sys.executable, "-I", "-S", "-u", "-c", "print(input())"]
        child = await asyncio.create_subprocess_exec(*argv, stdin=pipe, stdout=pipe)
        async with Connection((child.stdout, child.stdin)) as connection:
            await connection.send([1])
            assert await connection.read() == [1]
        return await child.wait()

    assert loops[name].run(main) == 0


@pytest.mark.parametrize("name", ASYNCIO_LOOPS)
def test_a_pair_goes_on_working_after_detach(loops, name):
    async def echo(connection):
        async for datum in connection:
            await connection.send(datum)

    async def main():
        async with open_server(echo) as server:
            reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
            async with Connection((reader, writer)) as connection:
                await connection.send([1])
                assert (await connection.read(), connection.detach()) == ([1], b"\n")
            writer.write(b"(2)")
            assert await reader.readline() == b"(2)\n"
            writer.close()
            await writer.wait_closed()

    loops[name].run(main)


@pytest.mark.parametrize("name", ASYNCIO_LOOPS)
def test_what_was_given_to_a_pairs_writer_is_sent_too(loops, name):
    async def main(port):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        async with Connection((reader, writer)):
            writer.write(bytes(20_000_000))

    def count(peer):
        assert len(receive_all(peer)) == 20_000_000

    with scripted(count) as port:
        loops[name].run(main, port)


@pytest.mark.parametrize("name", ASYNCIO_LOOPS)
@pytest.mark.parametrize("kind", ["pair", "pair-tls"])
def test_on_an_untried_python_a_pair_is_left_as_it_is_and_still_delivers(kind, name, monkeypatch):
    monkeypatch.setattr(asyncio_insides, "IS_TRIED", False)
    monkeypatch.delattr(asyncio_insides.Relay, "__init__")

    def script(peer):
        peer.sendall(b"(1)")
        return len(receive_all(peer))

    async def talk(connection):
        assert await connection.read() == [1]
        for _ in range(300):
            await connection.send("x" * 9997)
        if kind == "pair-tls":
            with pytest.raises(TypeError, match="cannot close only the sending half"):
                await connection.send_eof()

    assert Link(kind, LOOPS[name]).run(script, talk) == 3_000_000


def test_what_cannot_be_sent_on_is_refused():
    with socket.socket() as blocking, pytest.raises(TypeError, match="cannot send on a socket"):
        Connection(blocking)
