"""A server among many clients, some of which misbehave."""

import contextlib
import functools
import random
import socket

import pytest

from streamread import ConnectionLostError, Limits, connect_tcp, open_server
from tests.support.peers import WINDOWS
from tests.support.servers import open_descriptors, reset


async def garbage(connection, loop):
    await connection.send_bytes(bytes(range(255, 0, -1)))
    await connection.read()


async def half_and_reset(connection, loop):
    await connection.send_bytes(b"(half a")
    reset(connection.stream.socket)


async def fall_silent(connection, loop):
    await connection.send_bytes(b"(")
    await loop.Event().wait()


async def endless(connection, loop):
    for _ in range(1_000_000):
        await connection.send_bytes(b"(" * 4096)


async def never_read(connection, loop):
    for option in (socket.SO_SNDBUF, socket.SO_RCVBUF):
        connection.stream.socket.setsockopt(socket.SOL_SOCKET, option, 4096)
    for _ in range(1_000_000):
        await connection.send("x" * 100_000)


@pytest.fixture
def many_descriptors():
    if WINDOWS:
        yield
        return
    import resource

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], min(4096, limits[1])), limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_a_crowd_of_which_a_fifth_misbehave(any_loop, many_descriptors, caplog, whole_corpus):
    vices = [garbage, half_and_reset, fall_silent, endless, never_read]
    # Windows's `select` takes no more than 512 sockets.
    count = 1000 if whole_corpus and not WINDOWS else 100
    connected, answered = [], []

    async def echo(connection):
        async for datum in connection:
            await connection.send(datum)

    async def client(number, port, everyone):
        async with connect_tcp("127.0.0.1", port) as connection:
            connected.append(number)
            if len(connected) == count:
                everyone.set()
            await everyone.wait()
            if number % 5 == 0:
                with contextlib.suppress(ConnectionLostError):
                    await vices[number // 5 % 5](connection, any_loop)
                return
            requests = [[number, turn, "é"] for turn in range(5)]
            for request in requests:
                await connection.send(request)
            assert [await connection.read() for _ in requests] == requests
        answered.append(number)

    async def main():
        before, everyone = open_descriptors(), any_loop.Event()
        async with open_server(echo, limits=Limits(max_depth=200)) as server:
            clients = (functools.partial(client, n, server.port, everyone) for n in range(count))
            async with any_loop.running(*clients):
                await any_loop.until(lambda: len(answered) == count * 4 // 5)
            await any_loop.until(lambda: open_descriptors() <= before + 1)
        assert open_descriptors() <= before

    any_loop.run(main)
    assert {record.levelname for record in caplog.records} == {"WARNING"}


def test_a_broadcast_outlives_clients_that_leave_stall_and_reset(any_loop, caplog, whole_corpus):
    count, padding = (3000 if whole_corpus else 100), "x" * 2000
    members, vices_done, chance = set(), [], random.Random(any_loop.name)

    async def chat(connection):
        connection.stream.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 8192)
        members.add(connection)
        try:
            async for datum in connection:
                for member in list(members):
                    with contextlib.suppress(ConnectionError):
                        await member.send(datum)
        finally:
            members.discard(connection)

    async def speak_and_listen(connection, speaker):
        """Each of the two speakers hears all that both say, in order."""
        heard = {0: [], 1: []}

        async def speak():
            for number in range(count):
                await connection.send([speaker, number, padding])
                await any_loop.until(lambda number=number: len(heard[speaker]) > number - 20)

        async def listen():
            for _ in range(2 * count):
                who, number, _ = await connection.read()
                heard[who].append(number)

        await any_loop.gather(speak, listen)
        assert heard == {0: [*range(count)], 1: [*range(count)]}

    async def misbehave(connect, vice):
        for _ in range(100_000):
            async with connect() as connection:
                with contextlib.suppress(ConnectionLostError):
                    for _ in range(chance.randrange(20)):
                        await connection.read()
                vices_done.append(vice)
                if vice == "reset":
                    reset(connection.stream.socket)
                elif vice == "stall":
                    connection.stream.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
                    await any_loop.within(chance.uniform(0, 0.2), any_loop.Event().wait)

    async def main():
        before = open_descriptors()
        async with open_server(chat) as server:
            connect = functools.partial(connect_tcp, "127.0.0.1", server.port)
            async with connect() as first, connect() as second:
                await any_loop.until(lambda: len(members) == 2)
                vices = ["leave", "stall", "reset"] * 4
                async with any_loop.running(
                    *(functools.partial(misbehave, connect, v) for v in vices)
                ):
                    await any_loop.gather(
                        lambda: speak_and_listen(first, 0), lambda: speak_and_listen(second, 1)
                    )
        assert open_descriptors() <= before

    any_loop.run(main)
    assert set(vices_done) == {"leave", "stall", "reset"}
    assert [record for record in caplog.records if record.levelname != "WARNING"] == []
