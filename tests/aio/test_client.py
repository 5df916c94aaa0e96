"""What a client promises: on each loop, on anyio's streams, and with no loop."""

import contextlib
import dataclasses
import functools
import random
import socket
import subprocess
import sys
import threading
import time

import pytest

from streamread import (
    ConnectionLostError,
    LimitError,
    Limits,
    ReadError,
    Symbol,
    ValidationError,
    encode,
    iterload,
)
from streamread.reading import replies
from tests.support.client_ways import in_each_way, outcome
from tests.support.links import tls_contexts
from tests.support.peers import WINE, wine_lacks
from tests.support.servers import receive_all, reset, scripted

pytestmark = in_each_way
BY_ID = {"reply_id": lambda message: message[0] or None}  # so 0 stands before an event
LINES = {"framing": "line"}


@pytest.fixture(autouse=True)
def let_a_lost_wake_up_hang(monkeypatch):
    monkeypatch.setattr("streamread.blocking.client._NAP", 600)


def talk_to(way, script, talk, connection=None, tls=None, **options):
    """Run `script(socket, requests)` in a thread, and give what `await talk(client)` gives."""

    def serve(peer):
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        with contextlib.suppress(ConnectionError):
            script(peer, iterload(peer))

    async def main():
        async with (
            way.connect(port, **connection or {}) as connected,
            way.open_client(connected, **options) as client,
        ):
            return await talk(client)

    with scripted(serve, tls) as port:
        return way.run(main)


def echo(peer, requests):
    for request in requests:
        peer.sendall(encode(request))


def answering(*answers):
    """A script that sends each of `answers` once it has a request."""

    def script(peer, requests):
        for answer, _ in zip(answers, requests, strict=False):
            peer.sendall(answer)
        receive_all(peer)

    return script


def test_replies_find_their_calls_in_any_order(way):
    def script(peer, requests):
        peer.sendall(b"".join(reversed([encode(next(requests)) for _ in range(20)])))

    async def talk(client):
        ids = [client.next_id() for _ in range(20)]
        return await way.gather(*(functools.partial(client.call, [n], id=n) for n in ids))

    assert talk_to(way, script, talk, **BY_ID) == [[n] for n in range(1, 21)]


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_late_reply_goes_to_no_other_call(way, cancelled):
    async def talk(client):
        if cancelled:
            assert await way.within(0.01, lambda: client.call(1), "late") == "late"
        else:
            with pytest.raises(TimeoutError, match=r"127.0.0.1:\d+: the peer did not reply"):
                await client.call(1, timeout=0.01)
        return await client.call(2)

    def script(peer, requests):
        peer.sendall(b"(first) (second)" if next(requests) == 1 == next(requests) - 1 else b"")

    assert talk_to(way, script, talk) == [Symbol("second")]


def test_an_id_is_refused_until_its_reply_has_come(way):
    async def talk(client):
        with pytest.raises(TimeoutError):
            await client.call([1], id=1, timeout=0)
        with pytest.raises(ValueError, match="the id 1 has had no reply"):
            await client.call([1], id=1)
        with pytest.raises(ValueError, match="needs id="):
            await client.call([2])
        await client.call([2], id=2)
        return await client.call([1], id=1)

    assert talk_to(way, answering(b"", b"(1 0) (2)", b"(1 1)"), talk, **BY_ID) == [1, 1]


@pytest.mark.parametrize("options", [BY_ID, {}], ids=["by id", "in order"])
def test_a_reply_to_no_call_is_logged_and_dropped(way, options, caplog, monkeypatch):
    for module in ("reader", "connection"):  # so that the caller runs before the next read
        monkeypatch.setattr(f"streamread.aio.{module}.TURN", 0)

    async def talk(client):
        return [await client.call([n], id=n if options else None) for n in (1, 2)]

    assert talk_to(way, answering(b"(1) (7) ((8))", b"(2)"), talk, **options) == [[1], [2]]
    assert caplog.text.count("dropped a reply to no call") == 2


def test_a_request_that_cannot_be_written_takes_no_place_in_the_order(way):
    async def talk(client):
        with pytest.raises(TypeError):
            await client.call(object())
        return await client.call([1]), await client.call(range(2))

    assert talk_to(way, echo, talk, {"default": len}) == ([1], 2)


@pytest.mark.parametrize("tls", [False, True])
def test_a_timeout_in_the_middle_of_a_send_spoils_no_later_call(way, tls):
    if tls and way.name == "anyio":
        pytest.skip("anyio's own TLS is not ours")
    ours, theirs = tls_contexts() if tls else (None, None)
    timed_out = threading.Event()

    def script(peer, requests):
        assert timed_out.wait(30)
        for request in requests:
            peer.sendall(encode(len(request)))

    async def talk(client):
        for request in ("x" * 12_000_000, "never begun"):
            with pytest.raises(TimeoutError):
                await client.call(request, timeout=0.02)
        timed_out.set()
        return await client.call("abc")

    assert talk_to(way, script, talk, {"ssl": ours} if tls else {}, theirs) == 3


def test_a_send_never_waits_on_unread_replies(way):
    events = []

    async def talk(client):
        for _ in range(100):
            await client.send([0, "x" * 200_000])
        return await client.call([1], id=1)

    assert talk_to(way, echo, talk, on_event=lambda event: events.append(1), **BY_ID) == [1]
    assert len(events) == 100


def test_events_come_in_order_and_their_function_may_call_and_send(way):
    seen, clients = [], []

    async def on_event(event):
        seen.append(event[1])
        if event[1] < 3:
            await clients[0].send([0, event[1] + 10])
            seen.append(await clients[0].call([event[1]], id=event[1]))
        elif event[1] == 12:
            await clients[0].send([])

    def script(peer, requests):
        next(requests)
        peer.sendall(b"(0 1) (0 2)")
        echo(peer, iter(requests.__next__, []))

    async def talk(client):
        clients.append(client)
        await client.send([])
        await client.wait_closed()

    talk_to(way, script, talk, on_event=on_event, **BY_ID)
    assert seen == [1, [1], 2, [2], 11, 12]


def test_a_burst_of_events_is_handled_before_the_reply_that_follows_it(way):
    events = []

    async def talk(client):
        return await client.call([]), len(events)

    count = replies.MOST_EVENTS + 2001
    options = {"is_event": lambda message: message == 0, "on_event": events.append}
    assert talk_to(way, answering(b"0 " * count + b"(1)"), talk, **options) == ([1], count)


def test_events_that_pile_up_are_an_error(way, monkeypatch):
    monkeypatch.setattr(replies, "MOST_EVENTS", 150)
    clients = []

    async def on_event(event):
        await clients[0].call([2], id=2)

    async def talk(client):
        clients.append(client)
        await client.call([1], id=1)

    with pytest.raises(LimitError, match="more than 150 events wait for on_event"):
        talk_to(way, answering(b"(0)" * 200), talk, on_event=on_event, **BY_ID)


@pytest.mark.parametrize("option", ["on_event", "is_event"])
def test_an_exception_from_the_users_function_ends_the_block(way, option):
    def fail(event):
        raise KeyError(event)

    async def talk(client):
        await way.gather(*(functools.partial(call, client, n) for n in (1, 2)))

    async def call(client, number):
        await outcome(client.call([number], id=number))

    with pytest.raises(KeyError):
        talk_to(way, answering(b"", b"(0)"), talk, **{option: fail}, **BY_ID)


def test_that_exception_is_in_no_group_when_the_block_is_ending_anyway(way):
    def fail(event):
        raise KeyError(event)

    for _ in range(5):  # trio runs its tasks in a random order
        with pytest.raises(KeyError):
            talk_to(way, answering(b"(0) (1)"), lambda c: c.call([1], id=1), on_event=fail, **BY_ID)


@pytest.mark.parametrize("by_id", [True, False])
def test_once_the_last_call_has_its_reply_the_close_waits_for_no_hang_up(way, by_id):
    left = threading.Event()

    def script(peer):
        requests = iterload(peer)
        peer.sendall(b"".join([encode(next(requests)) for _ in range(3)]))
        assert left.wait(20)

    async def main():
        async with (
            way.connect(port, close_timeout=600) as connection,
            way.open_client(connection, **BY_ID if by_id else {}) as client,
        ):
            calls = (
                functools.partial(client.call, [n], id=n if by_id else None) for n in (1, 2, 3)
            )
            return await way.gather(*calls)

    with scripted(script) as port:
        assert way.run(main) == [[1], [2], [3]]
        left.set()


def test_in_order_an_unreadable_reply_fails_its_own_call(way):
    errors = []

    async def talk(client):
        return [await outcome(client.call(n)) for n in range(3)]

    script = answering(b"(0)\n", b"(1 (\n", b"(2)\n")
    first, second, third = talk_to(way, script, talk, {**LINES, "on_error": errors.append})
    assert (first, isinstance(second, ReadError), third, errors) == ([0], True, [2], [])


@pytest.mark.parametrize("goes_to", ["log", "connection", "client"])
def test_by_id_an_unreadable_reply_is_reported_and_other_calls_go_on(way, goes_to, caplog):
    errors, bad = [], b"(return 7 #<buffer smile :)>)"
    on_error = {goes_to: {"on_error": errors.append}}
    connection = {"dialect": "elisp", "framing": "hex6", **on_error.get("connection", {})}

    def script(peer, requests):
        peer.recv(99)
        peer.sendall(b"%06x%s000003(1)" % (len(bad), bad))

    def talk(client):
        return client.call([1], id=1)

    assert talk_to(way, script, talk, connection, **on_error.get("client", {}), **BY_ID) == [1]
    if goes_to == "log":
        assert "dropped an unreadable message" in caplog.text
    else:
        assert errors[0].frame == bad


@dataclasses.dataclass
class Total:
    id: int
    value: int


def test_with_a_type_the_functions_get_instances_and_a_wrong_reply_is_unreadable(way):
    async def in_order(client):
        with pytest.raises(ValidationError, match="value"):
            await client.call([1, "a"])
        return await client.call(Total(2, 3))

    async def by_id(client):
        await client.send([1, "a"])
        return await client.call(Total(2, 3), id=2)

    errors = []
    options = {"reply_id": lambda total: total.id, "on_error": errors.append}
    assert talk_to(way, echo, in_order, {"type": Total}) == Total(2, 3)
    assert talk_to(way, echo, by_id, {"type": Total}, **options) == Total(2, 3)
    assert list(map(type, errors)) == [ValidationError]


@pytest.mark.parametrize("last_words", [b"", b"(cut", None], ids=["end", "cut", "reset"])
def test_when_the_peer_goes_every_call_raises(way, last_words):
    if last_words is None:
        wine_lacks("resets, which look like a clean end")

    def script(peer, requests):
        for _ in range(3):
            next(requests)
        reset(peer) if last_words is None else peer.sendall(last_words)

    async def talk(client):
        failures = await way.gather(*[lambda: outcome(client.call([]))] * 3)
        return [*failures, await outcome(client.call([]))]

    for failure in talk_to(way, script, talk):
        assert isinstance(failure, ConnectionLostError)
        assert str(failure).startswith("127.0.0.1:")


def test_a_childs_failure_is_the_cause_of_a_calls_and_else_is_raised_on_leaving(way):
    argv = [sys.executable, "-I", "-S", "-c", "input(); raise SystemExit(3)"]

    async def main(calls):
        async with way.open_process(argv) as child, way.open_client(child) as client:
            if calls:
                return await outcome(client.call(1))
            await client.send(1)
            await child.process.wait()
            await way.sleep(0.05)

    failure = way.run(main, True)
    assert (type(failure), failure.__cause__.returncode) == (ConnectionLostError, 3)
    with pytest.raises(subprocess.CalledProcessError):
        way.run(main, False)


def test_idle_timeout_counts_only_while_a_call_waits(way):
    argv = [sys.executable, "-I", "-S", "-c", "import sys; sys.stdin.read()"]

    async def main():
        async with (
            way.open_process(argv, idle_timeout=0.05, check=False) as child,
            way.open_client(child) as client,
        ):
            await way.sleep(0.12)
            with pytest.raises(TimeoutError, match="within timeout=0"):
                await client.call([], timeout=0)
            with pytest.raises(TimeoutError, match="idle_timeout") as caught:
                await client.call([])
        assert isinstance(caught.value, ConnectionLostError)

    way.run(main)


def test_a_reply_that_ends_the_reading_fails_its_own_call_and_then_all(way):
    async def talk(client):
        return [type(await outcome(client.call([]))) for _ in range(2)]

    small = {"limits": Limits(max_datum_bytes=50)}
    failures = talk_to(way, answering(encode("x" * 99)), talk, small)
    assert failures == [LimitError, ConnectionLostError]


def test_after_the_block_the_connection_is_as_it_was(way):
    async def main():
        async with way.connect(port, on_error=errors.append) as connection:
            async with way.open_client(connection) as client:
                await client.call([])
            for refused in (client.call, client.send):
                with pytest.raises(ConnectionLostError, match="the client has been closed"):
                    await refused([])
            await connection.send([])
            return await connection.read()

    errors, script = [], answering(b"(1)", b") (2)")
    with scripted(lambda peer: script(peer, iterload(peer))) as port:
        assert (way.run(main), len(errors)) == ([2], 1)


@pytest.mark.parametrize("by_id", [True, False])
@pytest.mark.parametrize("read_between", [False, True])
def test_a_late_reply_goes_to_no_call_of_the_next_client(way, by_id, read_between):
    gave_up, options = threading.Event(), BY_ID if by_id else {}

    def script(peer):
        for request in iterload(peer):
            assert gave_up.wait(20)
            peer.sendall(encode(request))

    async def ask(connection, text, timeout):
        async with way.open_client(connection, **options) as client:
            with pytest.raises(RuntimeError, match="has an open client already"):
                async with way.open_client(connection):
                    pass
            id = client.next_id()
            return await outcome(client.call([id, text], id=id if by_id else None, timeout=timeout))

    async def main():
        async with way.connect(port) as connection:
            # Long enough for the request to leave; the peer holds its reply back regardless.
            assert isinstance(await ask(connection, "late", 1 if WINE else 0.25), TimeoutError)
            gave_up.set()
            if read_between:
                assert await connection.read() == [1, "late"]
            return await ask(connection, "mine", 20)

    with scripted(script) as port:
        assert way.run(main) == [2, "mine"]


def test_wrong_use(way):
    async def is_event(message):
        pass

    with pytest.raises(TypeError, match="is_event must be a plain function"):
        talk_to(way, echo, None, is_event=is_event)
    with pytest.raises(TypeError, match=r"open_client\(\) got an unexpected .*'reply_id'\?"):
        talk_to(way, echo, None, replyid=len)
    with pytest.raises(ValueError, match="takes id= only if"):
        talk_to(way, echo, lambda client: client.call(1, id=1))


def unsteady(rng, by_id):
    """A script that answers late, in pieces, among events and in any order that it may."""

    def script(peer, requests):
        owed = []
        peer.settimeout(0.002)
        for _ in range(10_000_000):
            with contextlib.suppress(TimeoutError):
                if (request := next(requests, None)) is None:
                    return
                owed.append(request[:2])
                if rng.random() < 0.5:
                    continue
            peer.settimeout(30)
            for _ in range(rng.randint(0, len(owed))):
                number, is_readable = owed.pop(rng.randrange(len(owed)) if by_id else 0)
                text = b"(0)\n" * rng.randrange(3) + b"(%d%s\n" % (number, b")" * is_readable)
                peer.sendall(text[: (cut := rng.randrange(len(text)))])
                time.sleep(rng.choice([0, 0, 0, 0.001]))
                peer.sendall(text[cut:])
            peer.settimeout(0.002)

    return script


@pytest.mark.parametrize("by_id", [True, False], ids=["by id", "in order"])
def test_with_random_delays_and_cancellations_no_reply_reaches_the_wrong_call(
    way, by_id, whole_corpus
):
    async def caller(client, rng):
        for _ in range(12):
            number, is_readable = client.next_id(), by_id or rng.random() < 0.9
            request = [number, int(is_readable), "x" * rng.choice([0] * 15 + [300_000])]
            call = functools.partial(client.call, request, id=number if by_id else None)
            seconds, how = rng.choice([0, 0.0005, 0.003, 0.02]), rng.randrange(3)
            limited = functools.partial(call, timeout=seconds if how == 1 else None)
            result = await outcome(way.within(seconds, call, "late") if how == 2 else limited())
            if how and (result == "late" or isinstance(result, TimeoutError)):
                continue
            assert result == [number] if is_readable else isinstance(result, ReadError)

    def talk(seed, client):
        rngs = [random.Random(f"{seed} {index}") for index in range(6)]
        return way.gather(*(functools.partial(caller, client, rng) for rng in rngs))

    options = BY_ID if by_id else {"is_event": lambda message: message == [0]}
    for seed in range(40 if whole_corpus else 1):
        script = unsteady(random.Random(seed), by_id)
        talk_to(way, script, functools.partial(talk, seed), LINES, **options)
