"""The rule of closing, on TCP. What a close delivers on every stream is in `test_promises.py`."""

import asyncio
import contextlib
import socket
import threading

import pytest

from streamread import ConnectionLostError, Reader, connect_tcp
from streamread.reading import closing, ends
from tests.support.links import tls_contexts
from tests.support.peers import windows_lacks
from tests.support.servers import receive_all, reset, scripted

TCP_NOTSENT_LOWAT = 25  # which trio sets low, and not every build of Python names
#: A `close_timeout` that outlasts any test.
FOR_GOOD = 600


def leave_after(loop, talk, script, tls=False, **options):
    """What `script(peer, left)` returns, where `left` is set once the connection's block ends."""
    left, results = threading.Event(), []
    client, server = tls_contexts() if tls else (None, None)

    async def main(port):
        try:
            async with connect_tcp("127.0.0.1", port, ssl=client, **options) as connection:
                await talk(connection)
        finally:
            left.set()

    with scripted(lambda peer: results.append(script(peer, left)), tls=server) as port:
        loop.run(main, port)
    return results[0]


def send_and_read(sends, reads):
    async def talk(connection):
        for number in range(sends):
            await connection.send([number])
        for _ in range(reads):
            await connection.read()

    return talk


async def take_turns(connection):
    for number in range(3):
        await connection.send([number])
        await connection.read()


async def fill_the_peer(connection):
    """Send more than the peer's system will take, but no more than ours will."""
    windows_lacks("a count of the bytes that a peer has not taken")
    ours = connection.stream.socket
    ours.setsockopt(socket.IPPROTO_TCP, TCP_NOTSENT_LOWAT, 1 << 30)
    for _ in range(100_000):
        await connection.send_bytes(b" " * 10_000)
        if ends.queued_bytes(ours.fileno(), ends.UNSENT) > 100_000:
            return


# These peers never hang up first. Each tells whether the close ended without that.


def stay(peer, left):
    return left.wait(20)


def chatter(peer, left):
    with contextlib.suppress(OSError):
        for _ in range(20_000):
            peer.sendall(b"(tick)")
            if left.wait(0.001):
                break
    return left.wait(1)


def answer_and_stay(peer, left):
    for _ in range(3):
        peer.sendall(peer.recv(9))
    return stay(peer, left)


def dawdle_after(prompt, answer, count=30):
    """A peer that answers each of `count` messages, the first `prompt` of them at once.

    It then gives us every chance to leave too soon, which would fail its later answers.
    It tells whether we waited, and the messages that it got.
    """

    def script(peer, left):
        messages, waited = [], None
        with peer.makefile("rb") as lines:
            for number in range(count):
                if number == prompt:
                    waited = not left.wait(0.1)
                messages.append(lines.readline())
                peer.sendall(answer)
            assert lines.read() == b""
        return waited, messages

    return script


THIRTY = [b"(%d)\n" % number for number in range(30)]


@pytest.mark.parametrize("script", [stay, chatter])
def test_a_peer_that_takes_nothing_is_an_error_after_close_timeout(any_loop, script):
    words = r"^127\.0\.0\.1:\d+: closed after .* had read all we sent; close_timeout"
    with pytest.raises(ConnectionLostError, match=words):
        leave_after(any_loop, fill_the_peer, script, close_timeout=0.05)


def test_a_reset_with_bytes_unsent_is_an_error(any_loop):
    windows_lacks("a count of the bytes that a peer has not taken")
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
@pytest.mark.parametrize("seconds", [0, 0.05])
def test_a_peer_that_has_everything_and_never_hangs_up_is_left(loop, script, seconds):
    async def talk(connection):
        await send_and_read(3, 0)(connection)
        descriptor = connection.stream.socket.fileno()
        await loop.until(lambda: not ends.queued_bytes(descriptor, ends.UNACKNOWLEDGED))

    assert leave_after(loop, talk, script, close_timeout=seconds)


def test_by_default_a_silent_peer_is_left_sooner(loop, monkeypatch):
    monkeypatch.setattr(closing, "QUIET", 0.02)
    monkeypatch.setattr(closing, "LONGEST", FOR_GOOD)
    assert leave_after(loop, send_and_read(3, 0), stay)


@pytest.mark.parametrize("script", [answer_and_stay, chatter])
@pytest.mark.parametrize("tls", [False, True])
def test_nothing_is_waited_for_after_taking_turns(any_loop, script, tls):
    async def talk(connection):
        await (take_turns if script is answer_and_stay else send_and_read(1, 1))(connection)

    assert leave_after(any_loop, talk, script, tls, close_timeout=FOR_GOOD)


def test_nothing_is_waited_for_after_one_message(loop):
    windows_lacks("a count of the bytes that a peer has not taken")
    assert leave_after(loop, send_and_read(1, 0), chatter, close_timeout=FOR_GOOD)


@pytest.mark.parametrize(
    ("prompt", "answer", "reads"),
    [(0, b"(ok)", 0), (20, b"(ok)", 20), (15, b"(got it)(done)", 30)],
    ids=["none", "most", "as many data as we sent"],
)
def test_a_peer_whose_first_answers_we_read_gets_the_rest(any_loop, prompt, answer, reads):
    script, talk = dawdle_after(prompt, answer), send_and_read(30, reads)
    assert leave_after(any_loop, talk, script, close_timeout=FOR_GOOD) == (True, THIRTY)


def test_taking_turns_at_the_end_does_not_make_up_for_running_ahead(loop):
    async def talk(connection):
        await send_and_read(29, 1)(connection)
        await connection.send([29])

    script = dawdle_after(1, b"(ok)")
    assert leave_after(loop, talk, script, close_timeout=FOR_GOOD) == (True, THIRTY)


@pytest.mark.parametrize("detached", [False, True])
def test_raw_bytes_may_hold_many_messages(loop, detached):
    async def talk(connection):
        if detached:
            connection.detach()
        await (connection.stream.send_all if detached else connection.send_bytes)(b"".join(THIRTY))

    script = dawdle_after(0, b"(ok)")
    assert leave_after(loop, talk, script, close_timeout=FOR_GOOD) == (True, THIRTY)


def test_a_tls_handshake_counts_as_a_message_until_something_is_read(loop):
    script, talk = dawdle_after(0, b"(ok)", count=1), send_and_read(1, 0)
    assert leave_after(loop, talk, script, True, close_timeout=FOR_GOOD) == (True, THIRTY[:1])


def test_an_exception_skips_the_wait_and_comes_out_as_it_is(loop):
    async def talk(connection):
        with pytest.raises(KeyError):
            async with connection:
                await send_and_read(3, 0)(connection)
                raise KeyError

    assert leave_after(loop, talk, stay, close_timeout=FOR_GOOD)


def test_a_cancellation_that_is_under_way_skips_the_wait_in_a_finally(any_loop):
    async def talk(connection):
        async def wait_and_close():
            try:
                await connection.read()
            finally:
                await connection.aclose()

        await send_and_read(3, 0)(connection)
        assert await any_loop.within(0.01, wait_and_close, "late") == "late"

    assert leave_after(any_loop, talk, stay, close_timeout=FOR_GOOD)


async def handle_a_groups_failure():
    """Up to Python 3.12, this leaves the task's `cancelling()` at 1."""

    async def fail():
        raise KeyError

    try:
        async with asyncio.TaskGroup() as group:
            group.create_task(fail())
    except* KeyError:
        pass


async def ignore_a_cancellation():
    asyncio.current_task().cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await asyncio.sleep(0)


PASTS = pytest.mark.parametrize("past", [handle_a_groups_failure, ignore_a_cancellation])


@PASTS
@pytest.mark.parametrize("tls", [False, True])
def test_a_tasks_past_does_not_cut_a_close_short(loops, past, tls):
    async def talk(connection):
        await past()
        await send_and_read(2000, 0)(connection)
        await connection.aclose()

    script = dawdle_after(0, b"(ok)", count=2000)
    waited, messages = leave_after(loops["asyncio"], talk, script, tls, close_timeout=FOR_GOOD)
    assert (waited, messages) == (True, [b"(%d)\n" % number for number in range(2000)])


@PASTS
def test_nor_does_another_tasks_cancellation(loops, past):
    async def talk(connection):
        await past()
        await send_and_read(30, 0)(connection)
        (other := asyncio.create_task(connection.read())).cancel()
        try:
            await other
        except asyncio.CancelledError:
            await connection.aclose()

    script = dawdle_after(0, b"(ok)")
    assert leave_after(loops["asyncio"], talk, script, close_timeout=FOR_GOOD) == (True, THIRTY)


@PASTS
def test_a_tasks_past_costs_no_turns_and_hides_no_cancellation(loops, past, monkeypatch):
    for module in ("reader", "connection"):
        monkeypatch.setattr(f"streamread.aio.{module}.TURN", FOR_GOOD)
    count, turns = 100, []

    async def count_turns():
        for _ in range(10 * count):
            turns.append(await asyncio.sleep(0))

    async def talk(connection):
        await past()
        stream = asyncio.StreamReader()
        stream.feed_data(b"(1)" * (3 * count + 1))
        reader, counter = Reader(stream), asyncio.create_task(count_turns())
        for _ in range(count):
            await reader.read(), await anext(reader), await reader.read_syntax()
            await connection.send(1), await connection.send_bytes(b" ")
        counter.cancel()
        asyncio.current_task().cancel()
        with pytest.raises(asyncio.CancelledError):
            await reader.read()
        assert await reader.read() == [1]

    leave_after(loops["asyncio"], talk, lambda peer, left: receive_all(peer))
    assert len(turns) < 10
