"""Exceptions from signal handlers and from users' functions."""

import gc
import io
import random
import signal
import socket
from operator import attrgetter

import pytest

import streamread
from streamread import Reader, Symbol, dialects, iterload, iterloads, loads
from tests.support.peers import windows_lacks
from tests.support.twins import pure_package

# The usual time limit runs on the timer that these tests set.
pytestmark = pytest.mark.timeout(method="thread")


class Alarm(Exception):
    pass


class Refusal(ValueError):
    """The parser makes a `ReadError` of a `ValueError` that a table's function raises."""


def raising(kind):
    def handler(number, frame):
        raise kind

    return handler


HANDLERS = {
    Alarm: raising(Alarm),
    Refusal: raising(Refusal),
    KeyboardInterrupt: signal.default_int_handler,
}
# Lists, strings, macros, builders, comments, tokens that only Python reads, and damage.
RECORD = '(r {0} "s{0}\\x41;" #| (no) |# \'(q {0}) {{{0}}} {0}/1 !(m {0}))\n(bad {0} . . )\n'
TEXT = "".join(map(RECORD.format, range(1500))).encode()


@pytest.fixture
def set_alarm():
    windows_lacks("timers that send signals")
    previous = signal.getsignal(signal.SIGALRM)
    # Python ignores an exception in a callback of the collector, and hypothesis leaves one there.
    callbacks, gc.callbacks[:] = gc.callbacks[:], []
    gc.collect()  # it also ignores one in the `__del__` of what earlier tests have left

    def set_alarm(kind, seconds):
        signal.signal(signal.SIGALRM, HANDLERS[kind])
        signal.setitimer(signal.ITIMER_REAL, seconds)

    yield set_alarm
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, previous)
    gc.callbacks[:] = callbacks


def wait_for_alarm():
    """Not written out in a `try`, which in Python 3.13 may miss a signal at a loop's jump back."""
    while signal.getitimer(signal.ITIMER_REAL)[0]:
        pass
    for _ in range(1_000_000):  # the signal is on its way
        pass


def table_of(package):
    async def macro(stream, char):
        return await stream.read()

    generic = package.dialects.get("generic")
    return generic.with_macro("!", macro).with_brackets("{", "}", lambda items: items[0])


# A signal may come between the making of a coroutine and the keeping of it.
@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
@pytest.mark.parametrize("twin", ["this", "pure"])
def test_a_thousand_signals_are_each_seen_and_spoil_no_datum(twin, set_alarm):
    package = streamread if twin == "this" else pure_package()
    options = {"dialect": table_of(package), "on_error": lambda error: None}
    sound = list(package.iterloads(TEXT, **options))
    rng, kinds = random.Random(0), list(HANDLERS)
    data, found, signals = None, [], 0

    def check():
        numbers = [datum[1] for datum in found]
        assert found == [sound[number] for number in numbers]
        assert numbers == sorted(set(numbers))
        # A signal may come after a datum has left the parser, and before it has been kept.
        assert not numbers or numbers[-1] + 1 - len(numbers) <= signals

    for _ in range(1000):
        if data is None:
            check()
            data = package.iterloads(TEXT, **options)
            data, found, signals = (
                rng.choice([data, map(attrgetter("value"), data.syntax())]),
                [],
                0,
            )
        kind = rng.choice(kinds)
        try:
            try:
                set_alarm(kind, rng.uniform(1e-5, 1e-3))
                found.extend(data)
            except RuntimeError as refusal:
                assert "interrupted" in str(refusal)
            data = None
            wait_for_alarm()
        except kind:
            signals += 1
        else:
            pytest.fail(f"{kind.__name__} was swallowed")
    check()


def test_a_signal_while_the_source_is_silent_costs_nothing(set_alarm):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        data = iterload(ours)
        theirs.sendall(b"(1 ")
        with pytest.raises(Alarm):
            set_alarm(Alarm, 0.2)
            next(data)
        theirs.sendall(b"2)")
        assert next(data) == [1, 2]


FIRST = dialects.get("edn").with_tag("f", lambda value: next(iter(value)))


def stop(*arguments):
    raise StopIteration


@pytest.mark.parametrize(
    "read",
    [
        lambda text: list(iterloads(text, dialect=FIRST)),
        lambda text: list(iterloads(text, dialect=FIRST).syntax()),
        lambda text: list(iterloads(f"[{text}]", dialect=FIRST).items()),
        lambda text: loads(f"[{text}]", dialect=FIRST),
        lambda text: list(iterloads(") 1", on_error=stop)),
        lambda text: list(iterloads("a", dialect=FIRST.replace(symbols=stop))),
        lambda text: list(iterload(type("Stops", (io.RawIOBase,), {"read": stop})())),
    ],
)
def test_stop_iteration_from_a_users_code_does_not_end_the_stream(read):
    with pytest.raises(RuntimeError, match="StopIteration"):
        read("#f [1] #f [] #f [3]")


def test_reading_goes_on_after_it():
    data = iterloads("#f [1] #f [] #f [a]", dialect=FIRST)
    assert next(data) == 1
    with pytest.raises(RuntimeError):
        next(data)
    assert list(data) == [Symbol("a")]


@pytest.mark.parametrize("kind", [StopIteration, StopAsyncIteration])
async def test_nor_does_it_end_an_async_loop(kind):
    def build(value):
        raise kind

    async def chunks():
        yield "#f 1"

    with pytest.raises(RuntimeError, match=kind.__name__):
        async for _ in Reader(chunks(), dialect=FIRST.with_tag("f", build)):
            pass
