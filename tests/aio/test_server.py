"""`open_server` and `serve_tcp`. For many clients at once, see `test_crowds.py`."""

import contextlib
import errno
import functools
import socket
import sys
import types

import pytest
import trio

from streamread import EOF, ConnectionLostError, connect_tcp, connect_unix, open_server, serve_tcp
from streamread.aio.transport.room import is_full
from tests.support.peers import library, windows_lacks
from tests.support.servers import child_server, open_descriptors, unix_family


async def echo(connection):
    async for datum in connection:
        await connection.send(datum)


def serving(loop, talk, handler=echo, **options):
    """Run `await talk(connect)` beside a server, where `connect()` connects to it."""

    async def main():
        async with open_server(handler, **options) as server:
            await talk(functools.partial(connect_tcp, "127.0.0.1", server.port))

    loop.run(main)


def serving_by_serve_tcp(loop, talk, handler):
    async def main():
        listeners = []
        status = types.SimpleNamespace(started=listeners.extend)
        async with loop.running(lambda: serve_tcp(handler, 0, task_status=status)):
            await loop.until(lambda: listeners)
            await talk(functools.partial(connect_tcp, *listeners[0].socket.getsockname()))

    loop.run(main)


async def ask(connection, datum):
    await connection.send(datum)
    return await connection.read()


async def until_dropped(connection):
    with contextlib.suppress(ConnectionLostError):
        assert await connection.read() is EOF


@pytest.mark.parametrize("serve", [serving, serving_by_serve_tcp])
@pytest.mark.parametrize("in_a_group", [False, True])
def test_bad_input_ends_only_that_connection_and_is_logged(any_loop, serve, in_a_group, caplog):
    async def talk(connect):
        async with connect() as good, connect() as bad:
            await bad.send_bytes(b"(a #\x1b[31m)")
            await until_dropped(bad)
            assert await ask(good, [1]) == [1]

    async def echo_in_a_group(connection):
        await any_loop.gather(lambda: echo(connection))

    serve(any_loop, talk, echo_in_a_group if in_a_group else echo)
    (record,) = caplog.records
    assert (record.name, record.levelname) == ("streamread", "WARNING")
    assert record.getMessage().startswith("dropped 127.0.0.1:")
    assert "\x1b" not in record.getMessage()


async def add(connection):
    async for numbers in connection:
        await connection.send(sum(numbers))


async def send_a_symbol_and_then_numbers(connect):
    async with connect() as bad:
        await bad.send_bytes(b"(a)")
        await until_dropped(bad)
    async with connect() as good:
        assert await ask(good, [1, 2]) == 3


def test_open_server_logs_a_handlers_bug_with_its_traceback(any_loop, caplog):
    serving(any_loop, send_a_symbol_and_then_numbers, add)
    (record,) = caplog.records
    assert (record.levelname, record.exc_info[0]) == ("ERROR", TypeError)
    assert "sum(numbers)" in caplog.text


def test_serve_tcp_raises_a_handlers_bug(any_loop):
    async def talk(connect):
        async with connect() as bad:
            await bad.send_bytes(b"(a)")
            await any_loop.Event().wait()

    with pytest.raises(ExceptionGroup) as caught:
        serving_by_serve_tcp(any_loop, talk, add)
    assert caught.group_contains(TypeError, depth=2)


async def test_a_trio_nursery_is_given_trios_listeners(nursery):
    (listener,) = await nursery.start(serve_tcp, echo, 0)
    assert isinstance(listener, trio.SocketListener)
    async with connect_tcp(*listener.socket.getsockname()) as connection:
        assert await ask(connection, 1) == 1


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_anyio_can_start_and_cancel_both_servers(backend):
    anyio = library("anyio")

    async def main():
        before = open_descriptors()
        async with anyio.create_task_group() as group, open_server(echo) as server:
            (listener,) = await group.start(serve_tcp, echo, 0)
            async with (
                connect_tcp(*listener.socket.getsockname()) as first,
                connect_tcp("127.0.0.1", server.port) as second,
            ):
                assert [await ask(first, 1), await ask(second, 2)] == [1, 2]
                group.cancel_scope.cancel()
                await server.serve_forever()
        assert open_descriptors() <= before

    anyio.run(main, backend=backend)


def test_leaving_the_block_ends_the_handlers_and_keeps_the_callers_exception(any_loop):
    ended = []

    async def handle(connection):
        try:
            await echo(connection)
        finally:
            ended.append(True)

    async def main():
        with pytest.raises(KeyError):
            async with open_server(handle) as server:
                client = await connect_tcp("127.0.0.1", server.port)
                assert await ask(client, 1) == 1
                raise KeyError
        assert ended
        assert await client.read() is EOF
        await client.aclose()
        with pytest.raises(ConnectionRefusedError):
            await connect_tcp("127.0.0.1", server.port)

    any_loop.run(main)


class Fatal(BaseException):
    pass


@pytest.mark.parametrize("kind", [SystemExit, Fatal])
def test_a_handler_can_end_the_program(any_loop, kind):
    async def handle(connection):
        raise kind(7)

    async def talk(connect):
        async with connect():
            await any_loop.Event().wait()
        raise AssertionError("the block went on")

    with pytest.raises(kind, match="7"):
        serving(any_loop, talk, handle)


@pytest.mark.parametrize("blocked", [False, True])
def test_sending_to_a_client_who_has_left_is_like_a_reset(any_loop, blocked):
    clients, failures = [], []

    async def handle(connection):
        clients.append(connection)
        if connection is clients[0]:
            await connection.read()
            return
        try:
            await connection.send("sending")
            await any_loop.until(lambda: blocked or clients[0].closed)
            for _ in range(1000):
                await clients[0].send_bytes(b" " * (1_000_000 if blocked else 1))
        except Exception as failure:
            failures.append(failure)
        await echo(connection)

    async def talk(connect):
        async with connect() as leaver, connect() as sender:
            await sender.read()
            await any_loop.until(lambda: not blocked or is_full(clients[0].stream.socket))
            await leaver.send_eof()
            assert await ask(sender, 1) == 1

    serving_by_serve_tcp(any_loop, talk, handle)
    assert isinstance(failures[0], ConnectionLostError)
    assert isinstance(failures[0], trio.ClosedResourceError)


def test_sending_to_a_client_who_has_stalled_is_like_a_reset_and_waits_only_once(any_loop):
    failures = []

    async def handle(connection):
        for _ in range(1_000_000):
            if len(failures) == 2:
                return
            try:
                await connection.send_bytes(b" " * 1000)
            except ConnectionLostError as failure:
                failures.append(failure)

    async def talk(connect):
        async with connect():
            await any_loop.until(lambda: len(failures) == 2)

    serving(any_loop, talk, handle, idle_timeout=0.05)
    assert [isinstance(failure, trio.TooSlowError) for failure in failures] == [True, False]
    assert isinstance(failures[0], TimeoutError)


def test_one_handler_can_turn_another_client_out(any_loop):
    clients = []

    async def handle(connection):
        for earlier in clients:
            await earlier.aclose()
        clients.append(connection)
        await echo(connection)

    async def talk(connect):
        async with connect() as first:
            assert await ask(first, 1) == 1
            async with connect() as second:
                await until_dropped(first)
                assert await ask(second, 2) == 2

    serving_by_serve_tcp(any_loop, talk, handle)


def test_a_handlers_own_timeout_is_the_clients_fault(any_loop, caplog):
    async def handle(connection):
        raise trio.TooSlowError if any_loop.name == "trio" else TimeoutError

    async def talk(connect):
        async with connect() as connection:
            await until_dropped(connection)

    serving_by_serve_tcp(any_loop, talk, handle)
    assert [record.levelname for record in caplog.records] == ["WARNING"]


def test_accepted_sockets_use_keepalive(any_loop):
    async def handle(connection):
        option = connection.stream.socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        await connection.send(option)

    async def talk(connect):
        async with connect() as connection:
            assert await connection.read() == 1

    serving(any_loop, talk, handle)


def test_further_clients_wait_for_a_place(loop):
    async def talk(connect):
        async with connect() as first:
            assert await ask(first, 1) == 1
            async with connect() as second:
                await second.send(2)
                assert await loop.within(0.05, second.read) is None
                await first.aclose()
                assert await second.read() == 2

    serving(loop, talk, max_connections=1)


def test_idle_timeout_ends_a_client_that_neither_sends_nor_reads(loop, caplog):
    async def handle(connection):
        while await connection.read() is not EOF:
            for _ in range(1000):
                await connection.send_bytes(b" " * 1_000_000)

    async def talk(connect):
        async with connect() as silent, connect() as deaf:
            await deaf.send(1)
            await until_dropped(silent)
            await loop.until(lambda: len(caplog.records) == 2)

    serving(loop, talk, handle, idle_timeout=0.3)
    assert "sent nothing for idle_timeout" in caplog.text
    assert "took nothing for idle_timeout" in caplog.text


@pytest.mark.parametrize(("framing", "begun"), [(None, b"(a"), ("hex6", b"000fff(a")])
def test_datum_timeout_ends_a_dribbling_client_but_not_a_quiet_one(loop, caplog, framing, begun):
    async def talk(connect):
        async with connect(framing=framing) as quiet, connect() as slow:
            assert await ask(quiet, [1]) == [1]
            await slow.send_bytes(begun)
            with pytest.raises(ConnectionLostError):
                for _ in range(10_000):
                    await loop.within(0.01, slow.read)
                    await slow.send_bytes(b" a")
            assert await ask(quiet, [2]) == [2]

    serving(loop, talk, datum_timeout=0.1, framing=framing)
    (record,) = caplog.records
    assert "longer than datum_timeout" in record.getMessage()


def test_a_fast_client_is_slowed_and_not_buffered(loop):
    async def read_slowly(connection):
        await connection.read()
        await loop.Event().wait()

    async def talk(connect):
        async with connect() as connection:
            send = functools.partial(connection.send_bytes, b"(a)" * 333_333)
            for _ in range(50):  # megabytes, more than the system's own buffers hold
                if await loop.within(0.2, send, "stalled") == "stalled":
                    return
        pytest.fail("the server took it all")

    serving(loop, talk, read_slowly)


def test_a_unix_socket_replaces_a_dead_servers_file_and_removes_its_own(any_loop, tmp_path_factory):
    path = tmp_path_factory.mktemp("u") / "s"
    socket.create_server(str(path), family=unix_family()).close()

    async def tell_name(connection):
        await connection.send(connection.name)

    async def main():
        async with open_server(tell_name, path=path) as server:
            assert not hasattr(server, "port")
            with pytest.raises(OSError, match=str(path)) as caught:
                await open_server(echo, path=path).__aenter__()
            assert caught.value.errno == errno.EADDRINUSE
            async with connect_unix(path) as connection:
                assert await connection.read() == str(path)
        assert not path.exists()
        path.write_text("not a socket")
        with pytest.raises(OSError, match=str(path)):
            await open_server(echo, path=path).__aenter__()

    any_loop.run(main)
    assert path.read_text() == "not a socket"


def test_a_port_in_use_is_named(loop):
    async def main():
        async with open_server(echo, host="localhost") as server:
            with pytest.raises(OSError, match=f":{server.port}") as caught:
                await open_server(echo, server.port).__aenter__()
        assert caught.value.errno == errno.EADDRINUSE

    loop.run(main)


@pytest.mark.parametrize(
    "options",
    [
        {"dialect": "?"},
        {"max_connections": 0},
        {"idle_timeout": -1},
        {"close_timeout": -1},
        {"port": 70_000},
        {"path": "s", "port": 1},
    ],
)
def test_a_wrong_option_is_refused_before_listening(loop, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        loop.run(open_server(echo, **options).__aenter__)


SHORT_OF_DESCRIPTORS = """
import resource, streamread, {loop}
async def echo(connection):
    async for datum in connection:
        await connection.send(datum)
async def main():
    async with streamread.open_server(echo) as server:
        resource.setrlimit(resource.RLIMIT_NOFILE, (20, 20))
        print("PORT", server.port, flush=True)
        await server.serve_forever()
{loop}.run(main if "{loop}" == "trio" else main())
"""


def test_a_server_out_of_descriptors_makes_clients_wait(loop, tmp_path):
    windows_lacks("a limit on descriptors")
    argv = [sys.executable, "-c", SHORT_OF_DESCRIPTORS.format(loop=loop.name)]
    with child_server(argv, tmp_path) as port:
        clients = [socket.create_connection(("127.0.0.1", port), 30) for _ in range(20)]
        for client in clients:
            with client:
                client.sendall(b"(1)")
                assert client.recv(10) == b"(1)\n"
