import contextlib
import functools
import resource
import socket
import sys

import pytest
import trio

from streamread import EOF, Limits, connect_tcp, serve_tcp
from tests.support.servers import child_server, open_descriptors, reset


async def echo(connection):
    async for datum in connection:
        await connection.send(datum)


async def start(nursery, handler=echo, **options):
    """A function that connects to a new server."""
    (listener,) = await nursery.start(functools.partial(serve_tcp, **options), handler, 0)
    host, port = listener.socket.getsockname()
    assert host == "127.0.0.1"
    return functools.partial(connect_tcp, host, port)


async def ask(connection, datum):
    await connection.send(datum)
    return await connection.read()


async def until_dropped(connection):
    with contextlib.suppress(trio.BrokenResourceError):
        assert await connection.read() is EOF


async def test_bad_input_ends_only_that_connection_and_is_logged(nursery, caplog):
    connect = await start(nursery)
    async with connect() as good, connect() as bad:
        await bad.send_bytes(b"(a #\x1b[31m)")
        await until_dropped(bad)
        assert await ask(good, [1]) == [1]
    (record,) = caplog.records
    assert (record.name, record.levelname) == ("streamread", "WARNING")
    assert record.getMessage().startswith("dropped 127.0.0.1:")
    assert "\x1b" not in record.getMessage()


async def test_a_fault_from_inside_a_handlers_nursery_is_the_clients_too(nursery, caplog):
    async def nested(connection):
        async with trio.open_nursery() as inner:
            inner.start_soon(echo, connection)

    connect = await start(nursery, nested)
    async with connect() as bad:
        await bad.send_bytes(b")")
        await until_dropped(bad)
    async with connect() as good:
        assert await ask(good, 1) == 1
    assert "no list open" in caplog.text


async def test_a_bug_in_the_handler_is_raised():
    async def buggy(connection):
        raise KeyError("bug")

    with pytest.raises(ExceptionGroup) as caught:
        async with trio.open_nursery() as nursery, (await start(nursery, buggy))():
            await trio.sleep_forever()
    assert caught.group_contains(KeyError)


async def test_further_clients_wait_for_a_place(nursery):
    connect = await start(nursery, max_connections=1)
    async with connect() as first:
        assert await ask(first, 1) == 1
        async with connect() as second:
            with trio.move_on_after(0.2) as waited:
                await ask(second, 2)
            assert waited.cancelled_caught
            await first.aclose()
            assert await second.read() == 2


async def test_idle_timeout_ends_a_client_that_neither_sends_nor_reads(nursery, caplog):
    connect = await start(nursery, idle_timeout=0.3)
    async with connect() as silent:
        await until_dropped(silent)
    async with connect() as deaf:
        with pytest.raises(trio.BrokenResourceError):
            while True:
                await deaf.send("x" * 100_000)
    assert "sent nothing for idle_timeout" in caplog.text
    assert "took nothing for idle_timeout" in caplog.text


@pytest.mark.parametrize(("framing", "begun"), [(None, b"(a"), ("hex6", b"000fff(a")])
async def test_datum_timeout_ends_a_dribbling_client_but_not_a_quiet_one(
    nursery, caplog, framing, begun
):
    connect = await start(nursery, datum_timeout=0.3, framing=framing)
    async with connect(framing=framing) as quiet, connect() as slow:
        assert await ask(quiet, [1]) == [1]
        await slow.send_bytes(begun)
        with pytest.raises(trio.BrokenResourceError):
            while True:
                await trio.sleep(0.02)
                await slow.send_bytes(b" a")
        assert await ask(quiet, [2]) == [2]
    (record,) = caplog.records
    assert "longer than datum_timeout" in record.getMessage()


async def test_a_fast_client_is_slowed_and_not_buffered(nursery):
    async def slow_reader(connection):
        async for _ in connection:
            await trio.sleep(0.01)

    connect, sent = await start(nursery, slow_reader), 0
    async with connect() as connection:
        while sent < 100:
            with trio.move_on_after(0.5) as stalled:
                await connection.send_bytes(b"(a)" * 333_333)
            if stalled.cancelled_caught:
                break
            sent += 1
    assert sent < 50  # megabytes, which the system's own buffers hold


@pytest.mark.parametrize(
    "options", [{"dialect": "?"}, {"max_connections": 0}, {"idle_timeout": -1}]
)
async def test_a_wrong_option_is_refused_before_listening(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        await serve_tcp(echo, 0, **options)


SHORT_OF_DESCRIPTORS = """
import resource, streamread, trio
async def echo(connection):
    async for datum in connection:
        await connection.send(datum)
async def main():
    async with trio.open_nursery() as nursery:
        (listener,) = await nursery.start(streamread.serve_tcp, echo, 0)
        resource.setrlimit(resource.RLIMIT_NOFILE, (20, 20))
        print("PORT", listener.socket.getsockname()[1], flush=True)
trio.run(main)
"""


def test_a_server_out_of_descriptors_makes_clients_wait(tmp_path):
    with child_server([sys.executable, "-c", SHORT_OF_DESCRIPTORS], tmp_path) as port:
        clients = [socket.create_connection(("127.0.0.1", port), 30) for _ in range(40)]
        for client in clients:
            with client:
                client.sendall(b"(1)")
                assert client.recv(10) == b"(1)\n"


async def garbage(connection):
    await connection.send_bytes(bytes(range(255, 0, -1)))
    await until_dropped(connection)


async def half_and_reset(connection):
    await connection.send_bytes(b"(half a")
    reset(connection.stream.socket)


async def dribble(connection):
    while True:
        await connection.send_bytes(b"(")
        await trio.sleep(1)


async def endless(connection):
    while True:
        await connection.send_bytes(b"(" * 4096)


async def never_read(connection):
    connection.stream.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    while True:
        await connection.send("x" * 100_000)


@pytest.fixture
def many_descriptors():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], min(4096, limits[1])), limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


async def test_a_thousand_clients_of_which_a_fifth_misbehave(many_descriptors):
    vices = [garbage, half_and_reset, dribble, endless, never_read]
    connected, answered, everyone = 0, [], trio.Event()

    async def client(number, connect):
        nonlocal connected
        async with connect() as connection:
            connected += 1
            if connected == 1000:
                everyone.set()
            await everyone.wait()
            if number % 5 == 0:
                with contextlib.suppress(trio.BrokenResourceError):
                    await vices[number // 5 % 5](connection)
                return
            requests = [[number, turn, "é"] for turn in range(5)]
            for request in requests:
                await connection.send(request)
            assert [await connection.read() for _ in requests] == requests
        answered.append(number)

    before = open_descriptors()
    with trio.fail_after(120):
        async with trio.open_nursery() as serving:
            connect = await start(serving, limits=Limits(max_depth=10_000))
            async with trio.open_nursery() as clients:
                for number in range(1000):
                    clients.start_soon(client, number, connect)
                while len(answered) < 800:
                    await trio.sleep(0.1)
                clients.cancel_scope.cancel()
            (server,) = serving.child_tasks
            while len(server.child_nurseries[0].child_tasks) > 1:  # the one that accepts
                await trio.sleep(0.05)
            assert open_descriptors() <= before + 1
            serving.cancel_scope.cancel()
    assert open_descriptors() <= before
