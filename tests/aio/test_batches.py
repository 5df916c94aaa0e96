"""`Reader.batches` with a size and a timeout."""

import itertools
import random

import pytest
import trio

from streamread import EOF, Reader, ReadError
from tests.aio.test_reader import HANG, Script


def numbers(count):
    return b"".join(b"%d " % number for number in range(count))


async def paced(*steps):
    """Gives each chunk, and waits for each number of seconds. A cancellation would finish it."""
    for step in steps:
        if isinstance(step, bytes):
            yield step
        else:
            await trio.sleep(step)


async def test_a_batch_comes_when_it_is_full_or_its_time_is_up(autojump_clock):
    source = paced(10, b"1 ", 1, b"2 ", 1, b"3 4 ", 4, b"5 ", 4, b"6 ", 1, b"7 ")
    async with Reader(source) as reader:
        found = [(batch, trio.current_time()) async for batch in reader.batches(3, timeout=5)]
    assert found == [([1, 2, 3], 12), ([4, 5], 17), ([6, 7], 21)]


async def test_a_cancelled_batch_keeps_its_data_and_its_time(autojump_clock):
    async with Reader(paced(b"1 ", 2, b"2 ", 60)) as reader:
        for _ in range(4):
            with trio.move_on_after(1.1):
                await anext(reader.batches(timeout=5))
                pytest.fail("it came early")
        assert (await anext(reader.batches(timeout=5)), trio.current_time()) == ([1, 2], 5)


@pytest.mark.parametrize("timeout", [None, 0, 600])
def test_what_has_arrived_comes_in_full_batches(any_loop, timeout):
    async def main():
        return [b async for b in Reader(Script(any_loop, numbers(9000))).batches(4000, timeout)]

    batches = any_loop.run(main)
    assert batches == [[*range(start, min(start + 4000, 9000))] for start in (0, 4000, 8000)]


def test_with_no_timeout_a_batch_does_not_wait_to_be_full(loop):
    async def main():
        return await anext(Reader(Script(loop, b"1 2 ", HANG)).batches(5))

    assert loop.run(main) == [1, 2]


def test_our_timeout_does_not_finish_a_generator_and_closing_does(any_loop):
    ended = []

    async def main():
        go_on = any_loop.Event()

        async def chunks():
            try:
                yield b"1 2"
                await go_on.wait()
                yield b"3 "
                await any_loop.Event().wait()
            finally:
                ended.append(True)

        async with Reader(chunks()) as reader:
            batches = reader.batches(timeout=0.01)
            assert await anext(batches) == [1]
            go_on.set()
            assert (await anext(batches), ended) == ([23], [])
        assert ended

    any_loop.run(main)


@pytest.mark.parametrize(
    ("fault", "kind"), [(b") ", ReadError), (ConnectionResetError(), ConnectionResetError)]
)
def test_an_error_comes_after_the_data_before_it(loop, fault, kind):
    async def main():
        reader = Reader(Script(loop, b"1 ", b"2 ", fault, b"3 "))
        batches = reader.batches(10, timeout=600)
        assert (await anext(batches), reader.span.start.offset) == ([1, 2], 2)
        with pytest.raises(kind):
            await anext(batches)
        assert [batch async for batch in batches] == [[3]]

    loop.run(main)


def test_other_calls_go_on_from_a_cancelled_batch_or_say_why_not(loop):
    async def main():
        reader = Reader(source := Script(loop, b"1 2 3 4 ", HANG, b"5 rest"))
        async with loop.running(reader.batches(10, timeout=600).__anext__):
            await loop.until(lambda: len(source.chunks) == 1)
            with pytest.raises(trio.BusyResourceError):
                await reader.read()
        for call in (reader.getc, reader.readline, reader.read_syntax):
            with pytest.raises(RuntimeError, match="a batch was cancelled"):
                await call()
        assert [await reader.read(), await anext(reader)] == [1, 2]
        assert await anext(reader.batches(1)) == [3]
        assert [await reader.read(), await reader.read()] == [4, 5]
        assert await reader.readline() == " rest"

    loop.run(main)


@pytest.mark.parametrize("seed", range(5))
def test_cancellations_at_random_lose_nothing_and_repeat_nothing(any_loop, seed):
    chance, text = random.Random(seed), numbers(100) + b") " + numbers(100)
    edges = [0, *sorted(chance.sample(range(len(text)), 40)), len(text)]
    pieces = [text[start:end] for start, end in itertools.pairwise(edges)]
    chunks = [chunk for piece in pieces for chunk in [HANG] * chance.randint(0, 1) + [piece]]

    async def main():
        reader, found = Reader(Script(any_loop, *chunks)), []

        async def batch():
            most, timeout = chance.choice([1, 7, None]), chance.choice([None, 0.001, 600])
            return await anext(reader.batches(most, timeout), [EOF])

        async def one():
            return [await reader.read()]

        for _ in range(100_000):
            try:
                found += await any_loop.within(0.002, chance.choice([batch, batch, one]), [])
            except ReadError:
                found.append("error")
            if found[-1:] == [EOF]:
                break
        return found

    assert any_loop.run(main) == [*range(100), "error", *range(100), EOF]


@pytest.mark.parametrize("wrong", [{"max_items": 0}, {"timeout": -1}, {"timeout": float("nan")}])
def test_a_wrong_argument_is_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Reader(Script(None)).batches(**wrong)
