"""The bounds on a graceful close. What it delivers is in `test_promises.py`."""

import contextlib
import socket
import threading
import time

import pytest

from streamread import ConnectionLostError, connect_tcp
from streamread.aio.transport import closing, room
from tests.support.servers import receive_all, reset, scripted

TCP_NOTSENT_LOWAT = 25  # which trio sets low, and not every build of Python names


def leave_after(loop, talk, script):
    """Run `script(peer, left)`, where `left` is set once the connection's block has ended."""
    left = threading.Event()

    async def main(port):
        try:
            async with connect_tcp("127.0.0.1", port) as connection:
                await talk(connection)
        finally:
            left.set()

    with scripted(lambda peer: script(peer, left)) as port:
        loop.run(main, port)


def send_and_read(sends, reads):
    async def talk(connection):
        for number in range(sends):
            await connection.send([number])
        for _ in range(reads):
            await connection.read()

    return talk


async def fill_the_peer(connection):
    """Send more than the peer's system will take, but no more than ours will."""
    ours = connection.stream.socket
    ours.setsockopt(socket.IPPROTO_TCP, TCP_NOTSENT_LOWAT, 1 << 30)
    while not room.queued_bytes(ours.fileno(), room.UNSENT) > 100_000:
        await connection.send_bytes(b" " * 10_000)


def stay(peer, left):
    assert left.wait(20)


def chatter(peer, left):
    with contextlib.suppress(OSError):
        while not left.is_set():
            peer.sendall(b"(tick)")
            time.sleep(0.001)


def test_a_peer_that_takes_nothing_is_an_error(any_loop, monkeypatch):
    monkeypatch.setattr(closing, "STALLED", 0.05)
    with pytest.raises(ConnectionLostError, match=r"^127\.0\.0\.1:\d+: closed after .* had read"):
        leave_after(any_loop, fill_the_peer, stay)


def test_a_peer_that_talks_but_takes_nothing_is_an_error_too(any_loop, monkeypatch):
    monkeypatch.setattr(closing, "LONGEST", 0.05)
    with pytest.raises(ConnectionLostError, match="closed after"):
        leave_after(any_loop, fill_the_peer, chatter)


def test_a_reset_with_bytes_unsent_is_an_error(any_loop):
    filled = threading.Event()

    async def talk(connection):
        await fill_the_peer(connection)
        filled.set()

    def script(peer, left):
        assert filled.wait(20)
        reset(peer)

    with pytest.raises(ConnectionLostError, match="bytes could not be sent"):
        leave_after(any_loop, talk, script)


@pytest.mark.parametrize("script", [stay, chatter])
def test_a_peer_that_has_everything_and_never_hangs_up_is_left(loop, script, monkeypatch):
    monkeypatch.setattr(closing, "QUIET", 0.02)
    leave_after(loop, send_and_read(3, 0), script)


def test_nothing_is_waited_for_after_one_message_or_when_all_have_answers(loop, monkeypatch):
    monkeypatch.setattr(closing, "QUIET", 600)
    monkeypatch.setattr(closing, "STALLED", 600)

    async def take_turns(connection):
        for number in range(3):
            await connection.send([number])
            await connection.read()

    def answer_all_and_stay(peer, left):
        received = b""
        while received.count(b"\n") < 3:
            received += peer.recv(99)
        peer.sendall(b"(ok)" * 3)
        stay(peer, left)

    leave_after(loop, lambda connection: connection.send([1]), chatter)
    leave_after(loop, take_turns, chatter)
    leave_after(loop, send_and_read(3, 3), answer_all_and_stay)


def test_a_peer_that_talks_on_after_its_answers_is_left_with_no_error(loop, monkeypatch):
    monkeypatch.setattr(closing, "STALLED", 0.2)
    leave_after(loop, send_and_read(100, 100), chatter)


@pytest.mark.parametrize(
    ("answer", "reads", "pause"),
    [(b"(ok)", 20, 0.6), (b"(got it)(done)", 30, 0)],
    ids=["long after the last send", "with two data for each"],
)
def test_a_peer_whose_first_answers_we_read_gets_the_rest(loop, answer, reads, pause, monkeypatch):
    monkeypatch.setattr(closing, "QUIET", 0.5 if pause else 600)
    monkeypatch.setattr(closing, "GLANCE", 600)

    def script(peer, left):
        time.sleep(pause)
        for number, line in enumerate(lines := peer.makefile("rb")):
            assert line == b"(%d)\n" % number
            peer.sendall(answer)
            time.sleep(0.003)
        lines.close()
        assert number == 29

    leave_after(loop, send_and_read(30, reads), script)


def test_what_is_sent_on_the_stream_after_detach_arrives_too(loop, monkeypatch):
    monkeypatch.setattr(closing, "GLANCE", 600)

    async def talk(connection):
        connection.detach()
        await connection.stream.send_all(b"." * 10)

    def script(peer, left):
        for _ in range(10):
            peer.sendall(peer.recv(1))
            time.sleep(0.003)

    leave_after(loop, talk, script)


def test_an_exception_skips_the_wait_and_comes_out_as_it_is(loop, monkeypatch):
    monkeypatch.setattr(closing, "STALLED", 600)

    async def talk(connection):
        await fill_the_peer(connection)
        raise KeyError

    with pytest.raises(KeyError):
        leave_after(loop, talk, stay)


def test_a_peer_that_is_late_to_begin_and_answers_each_message_gets_them_all(any_loop):
    def script(peer, left):
        time.sleep(0.05)
        for number in range(3):
            assert peer.recv(4) == b"(%d)\n" % number
            peer.sendall(b"(ok)")
            time.sleep(0.005)
        assert receive_all(peer) == b""

    leave_after(any_loop, send_and_read(3, 0), script)
