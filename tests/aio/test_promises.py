"""What every kind of connection promises, under every loop."""

import contextlib
import subprocess
import threading

import pytest
import trio

from streamread import EOF, ConnectionLostError, LimitError, RunawayListError
from streamread.aio.transport.room import copy_of, is_full
from streamread.aio.transport.sources import socket_of
from streamread.reading import closing
from tests.conftest import LOOPS
from tests.support.commands import ROOT
from tests.support.links import KINDS, MORE_KINDS, Link
from tests.support.peers import wine_lacks
from tests.support.servers import open_descriptors, receive_all


def pytest_generate_tests(metafunc):
    kinds = KINDS + MORE_KINDS * metafunc.config.getoption("--whole-corpus")
    cells = [
        pytest.param((kind, loop), id=f"{kind}-{loop}")
        for kind in kinds
        for loop in LOOPS
        if not (kind.startswith("pair") and loop == "trio")  # a pair is asyncio's own
    ]
    metafunc.parametrize("link", cells, indirect=True)


@pytest.fixture
def link(request):
    kind, loop = request.param
    return Link(kind, LOOPS[loop])


def documented(exception):
    """Check that the docs name this `exception` to a promise."""
    assert exception in " ".join((ROOT / "docs/embedding.md").read_text("utf-8").split())


def lost(link):
    """What a peer's failure raises."""
    return subprocess.CalledProcessError if link.kind == "child" else ConnectionLostError


async def turns(loop, count):
    for _ in range(count):
        await loop.sleep(0)


def drain(peer):
    with contextlib.suppress(OSError):
        receive_all(peer)


def test_a_datum_is_prompt_and_a_cancelled_read_loses_nothing(link):
    def script(peer):
        for piece in (b"(1)", b'(2 "a', b'b")'):
            peer.sendall(piece)
            assert peer.recv(2) == b"0\n"
        peer.end()
        drain(peer)

    async def talk(connection):
        assert await connection.read() == [1]
        await connection.send(0)
        for seconds in (0, 0.001, 0.01):
            assert await link.loop.within(seconds, connection.read, "late") == "late"
        await connection.send(0)
        seconds = 0.0005
        for _ in range(100_000):
            if datum := await link.loop.within(seconds, connection.read):
                break
            if link.kind.startswith("anyio"):
                documented("Under uvloop, that is so for any timeout of less than a millisecond")
                seconds *= 2
        assert datum == [2, "ab"]
        await connection.send(0)
        assert await connection.read() is EOF

    link.run(script, talk)


@pytest.mark.parametrize("seconds", [0.0001, 0.002])
def test_a_timeout_shorter_than_a_turn_of_the_loop_still_lets_data_through(link, seconds):
    def script(peer):
        peer.recv(9)
        peer.sendall(b"(1) (2)")
        drain(peer)

    async def talk(connection):
        async def send():
            await connection.send(0)
            return "sent"

        if link.kind.startswith("anyio"):
            documented("A call whose timeout is shorter than a turn of the loop may never succeed")
            await send()
            assert [await connection.read(), await connection.read()] == [[1], [2]]
            return
        assert await link.loop.when_busy(send, seconds) == "sent"
        assert await link.loop.when_busy(connection.read, seconds) == [1]
        assert await link.loop.when_busy(connection.read, seconds) == [2]

    link.run(script, talk)


@pytest.mark.parametrize("met_by", ["read", "send"])
def test_data_come_before_a_reset_which_is_never_an_end(link, met_by):
    wine_lacks("resets, which look like a clean end")
    done = threading.Event()

    def script(peer):
        peer.recv(1)
        peer.sendall(b"(1)(2)(3) 12")
        peer.reset()
        done.set()

    async def talk(connection):
        await connection.send(0)
        if met_by == "send":
            assert done.wait(30)  # which holds the loop up, so that it cannot read first
            with pytest.raises(lost(link)):
                for _ in range(1_000_000):
                    await connection.send(0)
        else:
            await link.loop.until(done.is_set)
            await turns(link.loop, 10)  # for a transport to read both data and reset
        data = []
        for _ in range(2):
            with pytest.raises(lost(link)) as caught:
                async for datum in connection:
                    data.append(datum)
            assert link.kind == "child" or str(caught.value).startswith(f"{connection.name}: ")
        on_a_transport = link.kind == "anyio" and link.loop.name != "trio"
        if met_by == "send" and (on_a_transport or link.kind in ("pair-tls", "anyio-tls")):
            documented("If a send is first to meet a reset")
            assert data in ([], [[1], [2], [3]])
        else:
            assert data == [[1], [2], [3]]

    link.run(script, talk, check=True)


def test_a_cut_is_an_error_after_what_came_whole(link):
    def script(peer):
        # Only TLS can tell that a last number is not whole.
        peer.sendall(b"(1) 12" if link.is_tls else b"(1) (12")
        peer.cut()
        drain(peer)

    async def talk(connection):
        assert await connection.read() == [1]
        with pytest.raises(ConnectionLostError if link.is_tls else RunawayListError):
            await connection.read()

    link.run(script, talk)


def test_we_can_close_the_sending_half_and_read_on(link):
    def script(peer):
        peer.sendall(b"(0)")
        assert receive_all(peer) == b"(1)\n"
        with contextlib.suppress(OSError):
            peer.sendall(b"12")
            peer.end()

    async def talk(connection):
        await connection.send([1])
        if link.kind == "anyio-tls":
            documented("`send_eof()` raises `TypeError`")
            with pytest.raises(TypeError, match="cannot close only its sending half"):
                await connection.send_eof()
            return
        await connection.send_eof()
        await connection.send_eof()
        with pytest.raises(trio.ClosedResourceError):
            await connection.send([2])
        assert [datum async for datum in connection] == [[0], 12]

    link.run(script, talk)


def test_the_peer_can_close_its_sending_half_and_be_answered(link):
    ended = threading.Event()

    def script(peer):
        peer.sendall(b"(1) 12")
        peer.end()
        ended.set()
        with contextlib.suppress(OSError):
            return peer.recv(9)

    async def talk(connection):
        assert [datum async for datum in connection] == [[1], 12]
        await link.loop.until(ended.is_set)  # Python's `unwrap` fails on an answer that is quick
        if link.kind == "pair-tls":
            documented("cannot answer a peer that has closed its sending half")
            with pytest.raises(ConnectionLostError):
                await connection.send([3])
        else:
            await connection.send([3])

    assert (link.run(script, talk) == b"(3)\n") == (link.kind != "pair-tls")


class Flood:
    """Sends blanks until the peer takes no more. With no `size`, none is left half sent."""

    def __init__(self, link, connection, size=None):
        self._loop, self._connection, self._size, self._sent = link.loop, connection, size, 0
        # A plain socket may take any part of a send, so it is filled past the connection.
        self._socket = None if link.is_tls or size else socket_of(connection.stream)

    async def run(self):
        for _ in range(1_000_000):
            if self._socket:
                with copy_of(self._socket) as copy, contextlib.suppress(BlockingIOError):
                    for _ in range(10_000):
                        copy.send(b" " * 65536)
            await self._connection.send_bytes(b" " * (1 if self._socket else self._size or 4000))
            self._sent += 1
        raise AssertionError("the peer took it all")

    async def until_stuck(self):
        socket, counts = socket_of(self._connection.stream), []

        def is_stuck():
            counts.append(self._sent)
            has_no_room = self._size or socket is None or is_full(socket)
            return counts[-10:] == [self._sent] * 10 and has_no_room

        await self._loop.until(is_stuck)


def test_a_send_that_is_cancelled_while_it_waits_for_room_does_no_harm(link):
    cancelled = threading.Event()

    def script(peer):
        assert cancelled.wait(30)
        return receive_all(peer)

    async def talk(connection):
        flood = Flood(link, connection)
        async with link.loop.running(flood.run):
            await flood.until_stuck()
        cancelled.set()
        await connection.send([1])

    assert link.run(script, talk).lstrip() == b"(1)\n"


@pytest.mark.parametrize("size", [None, 1_000_000], ids=["waiting for room", "half sent"])
def test_closing_wakes_a_read_and_a_send(link, size):
    closed = threading.Event()

    async def talk(connection):
        flood = Flood(link, connection, size)

        async def read():
            with pytest.raises(trio.ClosedResourceError):
                await connection.read()

        async def send():
            with pytest.raises(trio.ClosedResourceError):
                await flood.run()

        async def close():
            await flood.until_stuck()
            await connection.aclose()

        await link.loop.gather(read, send, close)
        closed.set()

    assert link.run(lambda peer: closed.wait(30), talk)


@pytest.mark.parametrize("peer_answers", [False, True])
def test_all_that_was_sent_arrives_though_we_read_nothing(link, peer_answers, whole_corpus):
    # A Unix socket holds under 300 unread answers. After those, the peer would stop reading.
    many = whole_corpus and not (peer_answers and link.kind.endswith("unix"))
    count, record = (5000 if many else 300), b'("%s")\n' % (b"x" * 995)

    left = threading.Event()

    def script(peer):
        peer.sendall(b"(greeting)")
        received = 0
        while data := peer.recv(10_000):
            received += len(data)
            if received % 10_000 < len(data):
                left.wait(0.001)  # so that it falls behind
            if peer_answers:
                peer.sendall(b"(ok)" * data.count(b"\n"))
        return received

    async def talk(connection):
        for _ in range(count):
            await connection.send(["x" * 995])
        await connection.aclose()
        left.set()

    assert link.run(script, talk, close_timeout=60) == count * len(record)


def test_what_is_sent_is_what_the_buffer_held_at_the_call(link):
    records = [bytes([number]) * 5000 for number in range(100)]

    async def talk(connection):
        buffer = bytearray(5000)
        for record in records:
            buffer[:] = record
            await connection.send_bytes(buffer)

    assert link.run(receive_all, talk) == b"".join(records)


def test_an_idle_connection_closes_at_once_and_leaves_nothing_open(link):
    closed = threading.Event()

    def script(peer):
        for _ in range(3):
            peer.sendall(peer.recv(9))
        # A child is waited for in any case. Any other peer may stay for as long as it likes.
        assert link.kind == "child" or closed.wait(20)

    async def talk(connection):
        for number in range(3):
            await connection.send([number])
            assert await connection.read() == [number]
        await connection.aclose()
        closed.set()

    link.loop.run(link.loop.sleep, 0)  # a loop's first run may keep descriptors for later ones
    before = open_descriptors()
    link.run(script, talk, close_timeout=600)
    assert open_descriptors() <= before


def test_a_cancellation_skips_the_wait_for_a_stalled_peer(link):
    closed = threading.Event()

    async def talk(connection):
        for number in range(3):
            await connection.send([number])
        if link.kind != "child":  # it is the block that waits for a child, and not `aclose`
            assert await link.loop.within(0.01, connection.aclose, "late") == "late"
        closed.set()

    assert link.run(lambda peer: closed.wait(20), talk, close_timeout=600)


def test_close_timeout_ends_the_wait_for_a_peer_that_never_hangs_up(link, monkeypatch):
    monkeypatch.setattr(closing, "QUIET", 600)
    closed = threading.Event()

    async def talk(connection):
        await connection.read()  # or a child might be ended before it had begun
        for number in range(3):
            await connection.send([number])
        await connection.aclose()
        closed.set()

    def script(peer):
        peer.sendall(b"(ready)")
        return closed.wait(20), receive_all(peer)

    assert link.run(script, talk, close_timeout=0.05) == (True, b"(0)\n(1)\n(2)\n")


def test_the_stream_gives_no_more_than_is_asked_for(link):
    def script(peer):
        peer.sendall(b"0123456789")
        drain(peer)

    async def talk(connection):
        stream, pieces = connection.stream, []
        receive = stream.receive if link.kind.startswith("anyio") else stream.receive_some
        while sum(map(len, pieces)) < 10:
            pieces.append(await receive(4))
        assert pieces == [b"0123", b"4567", b"89"]

    link.run(script, talk)


def test_a_socket_has_the_peers_name_and_the_limits_for_networks(link):
    def script(peer):
        peer.sendall((17 * 1024 * 1024).to_bytes(4, "big"))
        drain(peer)

    async def talk(connection):
        if link.kind != "child":
            assert connection.name.endswith("/s") or connection.name.startswith("127.0.0.1:")
            with pytest.raises(LimitError, match="16777216"):
                await connection.read()

    link.run(script, talk, framing="u32be")
