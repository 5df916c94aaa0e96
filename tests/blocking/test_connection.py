"""What only blocking connections have: timeouts as arguments, threads and signals."""

import contextlib
import dataclasses
import signal
import socket
import ssl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import streamread
from streamread import EOF, ReadError, Symbol, blocking, iterloads
from streamread.reading import children
from tests.aio.test_process import CAT, STAY, STUBBORN, has_ended
from tests.support.client_ways import BlockingLink, NoLoop
from tests.support.links import HOST, tls_contexts
from tests.support.peers import WINDOWS, windows_lacks
from tests.support.servers import receive_all, scripted, unused_port

LOOP = NoLoop()


@pytest.fixture(params=["tcp", "unix", "tls", "child"])
def converse(request):
    """Runs `script(peer)` in a thread and `talk(connection)` here, and gives the first's result."""

    def run(script, talk, **options):
        async def unwrapped(connection):
            talk(connection.inner)

        return BlockingLink(request.param).run(script, unwrapped, **options)

    return run


def python(source, **options):
    argv = [sys.executable, "-I", "-S", "-u", "-c", f"import os, sys, time\n{source}"]
    return blocking.open_process(argv, **options)


def test_it_needs_no_loop_and_no_thread():
    program = f"""
import os, sys, threading
from streamread import blocking
with blocking.open_process([sys.executable, "-c", "import os\\n{CAT}"]) as child:
    with blocking.open_client(child) as client:
        print(client.call([1]), threading.active_count())
print([name for name in ("trio", "asyncio", "streamread.aio") if name in sys.modules])
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, timeout=60)
    assert printed == f"[1] {4 if WINDOWS else 1}\n[]\n"


def test_it_has_the_members_of_its_async_twins():
    def members(kind):
        return {name for name in dir(kind) if not name.startswith("_")}

    assert members(streamread.Connection) - {"aclose"} | {"close"} <= members(blocking.Connection)
    assert members(streamread.Client) == members(blocking.Client)
    assert blocking.ConnectionLostError is streamread.ConnectionLostError


def test_each_way_to_read_goes_on_after_a_timeout():
    with python(CAT) as echo:

        def in_two(first, second, read):
            echo.send_bytes(first)
            with pytest.raises(TimeoutError, match="had not finished after timeout"):
                read(0.01)
            echo.send_bytes(second)
            return read(30)

        assert in_two(b"(1", b"2)", echo.receive) == [12]
        assert in_two(b"(1", b"2)", echo.read_syntax).span == echo.span
        assert in_two(b"\xc3", b"\xa9", echo.peek) == echo.getc() == "é"
        echo.ungetc("a")
        assert in_two(b"b", b"c\n", echo.readline) == "abc\n"
        assert in_two(b"a>", b" ", lambda seconds: echo.readuntil("> ", seconds)) == "a> "
        assert in_two(b"a", b"b", lambda seconds: echo.read_bytes(2, seconds)) == b"ab"
        echo.send_bytes(b"(1")
        items = echo.items(0.01)
        with pytest.raises(TimeoutError):
            next(items)
        assert (echo.position.line, echo.prefix, echo.envelope) == (2, None, None)
        echo.send_bytes(b"2 3) 4")
        echo.send_eof()
        echo.process.wait(30)
        assert (list(items), list(echo), echo.read()) == ([12, 3], [4], EOF)
        with pytest.raises(EOFError):
            echo.receive()


def test_batches_are_full_or_due_and_an_error_comes_after_one():
    with python(CAT) as echo:
        echo.send_bytes(b"1 2 3 ) 4 5 ")
        batches = echo.batches(2, timeout=30)
        assert [next(batches), next(batches)] == [[1, 2], [3]]
        with pytest.raises(ReadError):
            next(batches)
        assert next(echo.batches(9, timeout=0.01)) == [4, 5]
        echo.send_bytes(b"6 7 ")
        echo.send_eof()
        assert list(echo.batches()) == [[6, 7]]


def test_we_can_close_the_sending_half_and_read_on(converse):
    def script(peer):
        assert receive_all(peer) == b"(1)\n"
        with contextlib.suppress(OSError):
            peer.sendall(b"12")
            peer.end()

    def talk(connection):
        connection.send([1])
        connection.send_eof()
        connection.send_eof()
        with pytest.raises(ValueError, match="send_eof has closed"):
            connection.send([2])
        assert list(connection) == [12]

    converse(script, talk)


def test_a_timeout_before_a_sends_first_byte_does_no_harm(converse):
    timed_out = threading.Event()

    def talk(connection):
        with contextlib.suppress(BlockingIOError):  # only whole bytes cannot be cut in two
            for _ in range(100_000 * isinstance(connection.stream, socket.socket)):
                connection.stream.send(b" " * 65536)
        size = 1 if isinstance(connection.stream, socket.socket) else 512
        with pytest.raises(TimeoutError):
            for _ in range(1_000_000):
                connection.send_bytes(b" " * size, timeout=0.01)
        timed_out.set()
        connection.send([1])

    assert converse(lambda peer: timed_out.wait(30) and receive_all(peer), talk).strip() == b"(1)"


def test_a_timeout_in_the_middle_of_a_send_ends_sending_but_not_reading(converse):
    done = threading.Event()

    def talk(connection):
        with pytest.raises(TimeoutError):
            for _ in range(20):
                connection.send_bytes(bytes(10**7), timeout=0.01)
        with pytest.raises(blocking.ConnectionLostError, match="an earlier send did not finish"):
            connection.send(1)
        assert connection.read() == [1]
        done.set()

    assert converse(lambda peer: peer.sendall(b"(1)") or done.wait(30), talk)


def test_idle_timeout_and_datum_timeout():
    with python(STAY, idle_timeout=0.05) as deaf:
        with pytest.raises(TimeoutError, match="sent nothing for idle_timeout"):
            deaf.read()
        with pytest.raises(TimeoutError, match="took nothing for idle_timeout"):
            for _ in range(20):
                deaf.send_bytes(bytes(10**7))
        with pytest.raises(blocking.ConnectionLostError):
            deaf.send(1)
    with python(CAT, datum_timeout=0.05) as echo:
        echo.send_bytes(b" (1")
        with pytest.raises(TimeoutError, match=":1:2: this datum took longer than datum_timeout"):
            echo.read()


def test_threads_send_and_read_whole_data_at_once(converse):
    def script(peer):
        for data in iter(lambda: peer.recv(65536), b""):
            peer.sendall(data)

    def talk(connection):
        records = [[number, "x" * 100_000] for number in range(24)]
        with ThreadPoolExecutor(4) as senders, ThreadPoolExecutor(3) as readers:
            sends = senders.map(connection.send, records)
            assert sorted(readers.map(connection.read, [30] * 24)) == records
            list(sends)

    converse(script, talk)


def test_closing_wakes_a_read_and_a_send_in_other_threads(converse):
    begun, closed = threading.Event(), threading.Event()

    def script(peer):
        peer.recv(1)
        begun.set()
        return closed.wait(30)

    def talk(connection):
        with ThreadPoolExecutor(2) as threads:
            flood = (connection.send_bytes(bytes(10**7)) for _ in range(20))
            waits = [threads.submit(connection.read), threads.submit(list, flood)]
            assert begun.wait(30)
            connection.close()
        assert all("this connection is closed" in str(wait.exception()) for wait in waits)
        closed.set()

    assert converse(script, talk)


def test_detach_hands_over_the_stream(converse):
    def script(peer):
        peer.sendall(b"(1)rest")
        peer.sendall(peer.recv(9))
        return receive_all(peer)

    def talk(connection):
        assert (connection.read(), connection.detach()) == ([1], b"rest")
        connection.stream.sendall(b"abc")
        assert [connection.stream.recv(2), connection.stream.recv(2)] == [b"ab", b"c"]
        with pytest.raises(ValueError, match="closed"):
            connection.read()

    assert converse(script, talk) == b""


def test_a_signal_while_the_peer_is_silent_costs_only_the_call_that_waits():
    windows_lacks("setitimer")

    def interrupt(number, frame):
        if frame.f_code.co_name == "ready":
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    def interrupted(call, *arguments):
        before = signal.signal(signal.SIGALRM, interrupt)
        timer = signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
        try:
            with pytest.raises(KeyboardInterrupt):
                call(*arguments)
        finally:
            signal.signal(signal.SIGALRM, before)
            signal.setitimer(signal.ITIMER_REAL, *timer)

    with python("for line in sys.stdin: print(line, input(), input())") as child:
        child.send(0)
        interrupted(child.read, 30)
        with blocking.open_client(child, is_event=lambda datum: datum == 0) as client:
            interrupted(client.call, 1)
            assert client.call(2) == 2


def test_a_stubborn_child_and_its_own_child_are_ended(monkeypatch):
    monkeypatch.setattr(children, "GRACE", 0.05)
    with pytest.raises(KeyError), python(STUBBORN) as child:
        raise KeyError(pids := child.read())
    LOOP.run(LOOP.until, lambda: all(map(has_ended, pids)))
    assert child.process.returncode


@dataclasses.dataclass
class Job:
    id: int


def test_type_and_default():
    with python(CAT, type=Job, default=len) as echo:
        echo.send(Job(1))
        echo.send([Symbol("job"), range(2)])
        assert [echo.read(), next(echo)] == [Job(1), Job(2)]


def test_a_failure_to_connect_has_the_systems_class_and_the_name():
    with pytest.raises(ConnectionRefusedError, match=f"{HOST}:{(port := unused_port())}"):
        blocking.connect_tcp(HOST, port)
    with pytest.raises(OSError, match="no Unix sockets" if WINDOWS else "no-such-socket"):
        blocking.connect_unix("no-such-socket")
    with pytest.raises(FileNotFoundError, match="no-such-program"):
        blocking.open_process(["no-such-program"])


def test_a_handshake_that_fails_or_gets_no_answer():
    ours, theirs = tls_contexts()

    def refused(peer):
        with pytest.raises(ssl.SSLError, match="UNKNOWN_CA"):
            theirs.wrap_socket(peer, server_side=True)

    with scripted(refused) as port, pytest.raises(ssl.SSLCertVerificationError):
        blocking.connect_tcp(HOST, port, ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
    with scripted(receive_all) as port, pytest.raises(TimeoutError, match=f"{port}: could not"):
        blocking.connect_tcp(HOST, port, ours, timeout=0.2)
    with (
        scripted(lambda peer: peer.recv(9999)) as port,
        pytest.raises(blocking.ConnectionLostError, match=f"{port}: the TLS stream was cut"),
    ):
        blocking.connect_tcp(HOST, port, ours)


def test_a_full_backlog_is_waited_for(tmp_path_factory):
    windows_lacks("Unix sockets")
    path = str(tmp_path_factory.mktemp("u") / "s")
    with contextlib.ExitStack() as stack:
        stack.enter_context(socket.create_server(path, family=socket.AF_UNIX, backlog=0))
        with pytest.raises(TimeoutError, match="could not connect within"):
            for _ in range(10):
                stack.enter_context(blocking.connect_unix(path, timeout=0.1))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("connect_tcp", [HOST, 1]), ("connect_unix", ["s"]), ("open_process", [["z3"]])],
)
def test_a_misspelt_option_names_the_call(name, arguments):
    with pytest.raises(
        TypeError, match=rf"{name}\(\) .*'idle_timout'; did you mean 'idle_timeout'"
    ):
        getattr(blocking, name)(*arguments, idle_timout=1)


def test_a_client_refuses_what_belongs_to_the_async_one():
    async def on_event(event):
        pass

    with pytest.raises(TypeError, match=r"takes an open streamread.blocking"):
        blocking.open_client(iterloads("")).__enter__()
    with python(CAT) as echo, pytest.raises(TypeError, match="on_event must be a plain function"):
        blocking.open_client(echo, on_event=on_event).__enter__()


def test_a_thread_that_still_waits_in_a_closed_client_takes_no_later_datum(converse, monkeypatch):
    monkeypatch.setattr("streamread.blocking.link.LOOK", 30)
    asked = threading.Event()

    def script(peer):
        peer.recv(99)
        asked.set()
        peer.recv(99)
        peer.sendall(b"(mine)")

    def talk(connection):
        with ThreadPoolExecutor(1) as thread:
            with blocking.open_client(connection) as client:
                call = thread.submit(client.call, 1)
                assert asked.wait(30)
            connection.send(2)
        assert "the client has been closed" in str(call.exception())
        assert connection.read(10) == [Symbol("mine")]

    converse(script, talk)
