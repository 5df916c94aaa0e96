import asyncio
import io
import random
from collections import deque

import pytest
import trio
import trio.testing
from hypothesis import given, settings
from hypothesis import strategies as st

from streamread import (
    EOF,
    IncompleteError,
    Reader,
    ReadError,
    RunawayListError,
    Symbol,
    dialects,
    loads,
)
from tests.support.reading import chunks_of, place, split_at
from tests.support.texts import cuts, describe, describe_error, texts, transcript

HANG = object()


class Script:
    """An async iterator of `chunks`. At `HANG` it waits to be cancelled; an error is raised."""

    def __init__(self, loop, *chunks):
        self.loop, self.chunks, self.closed = loop, deque(chunks), False

    def __aiter__(self):
        return self

    async def __anext__(self):
        if not self.chunks:
            raise StopAsyncIteration
        chunk = self.chunks.popleft()
        if chunk is HANG:
            await self.loop.Event().wait()
        if isinstance(chunk, Exception):
            raise chunk
        return chunk

    async def aclose(self):
        self.closed = True


async def retried(loop, call):
    """What `await call()` gives, after as many timeouts as it takes."""
    for _ in range(1000):
        if (result := await loop.within(0.02, call)) is not None:
            return result
    raise AssertionError("every try timed out")


def test_reads_until_eof_again_and_again_and_closes_its_source(loop):
    async def main():
        source = Script(loop, b"(a 1) (b", b"", " 2)\n7")
        async with Reader(source) as reader:
            found = [(datum, reader.span.start.line) async for datum in reader]
            assert found == [(loads("(a 1)"), 1), (loads("(b 2)"), 1), (7, 2)]
            assert [await reader.read(), await reader.read(), await reader.getc()] == [EOF] * 3
            for kind in (trio.EndOfChannel, EOFError):
                with pytest.raises(kind):
                    await reader.receive()
        assert source.closed
        for call in (reader.read, reader.getc, reader.readline, reader.read_syntax):
            with pytest.raises(trio.ClosedResourceError):
                await call()

    loop.run(main)


def test_a_datum_comes_at_once_though_the_sender_stays_silent(loop):
    async def main():
        reader = Reader(Script(loop, b"(ping)", HANG))
        assert await loop.within(30, reader.read) == [Symbol("ping")]

    loop.run(main)


def test_a_timeout_inside_a_datum_loses_nothing(loop):
    async def main():
        reader = Reader(Script(loop, b"(job 1 ", HANG, b"done)"))
        assert await loop.within(0.05, reader.read, "late") == "late"
        datum = await reader.read()
        assert (datum, place(reader.span.start)) == (loads("(job 1 done)"), (1, 1))

    loop.run(main)


@pytest.mark.parametrize("dialect", dialects.NAMES)
@settings(max_examples=10)
@given(text=texts, cuts=cuts, seed=st.integers())
def test_timeouts_at_random_points_lose_nothing(loop, dialect, text, cuts, seed):
    rng = random.Random(seed)
    chunks = [c for chunk in split_at(text, cuts) for c in [HANG] * rng.randint(0, 1) + [chunk]]

    async def main():
        reader = Reader(Script(loop, *chunks), dialect=dialect, name="<input>")
        lines = []
        for _ in range(100_000):
            try:
                value = await loop.within(rng.choice([0, 0.0002]), reader.read, HANG)
            except ReadError as error:
                lines.append(describe_error(error))
                continue
            if value is EOF:
                return lines
            if value is not HANG:
                lines.append(f"{describe(value)} {reader.span}")

    assert loop.run(main) == transcript([text], {"dialect": dialect})


async def test_a_call_that_is_already_cancelled_takes_nothing():
    send, receive = trio.testing.memory_stream_one_way_pair()
    await send.send_all(b"1 2 3 ")
    reader = Reader(receive)
    assert await reader.read() == 1
    for call in (reader.read, reader.getc, reader.__anext__, reader.batches().__anext__):
        with trio.CancelScope() as scope:
            scope.cancel()
            await call()
        assert scope.cancelled_caught
    assert await reader.read() == 2


def test_batches_hold_what_has_arrived_and_an_error_waits_for_the_next(loop):
    async def main():
        batches = Reader(Script(loop, b"1 2 (3", b") ) 4 ", HANG)).batches()
        assert [await anext(batches), await anext(batches)] == [[1, 2], [[3]]]
        with pytest.raises(ReadError, match="no list open"):
            await anext(batches)
        assert await anext(batches) == [4]

    loop.run(main)


def test_characters_lines_and_bytes_mix_with_data(loop):
    async def main():
        text = b"ULG5\r\n(blob 3)\xff\x00\n(p)(q) r rest"
        source = Script(loop, *chunks_of(text[:-6], 1), text[-6:])
        reader = Reader(source)
        assert await reader.readline() == "ULG5\r\n"
        assert await reader.read_bytes((await reader.read())[1]) == b"\xff\x00\n"
        assert [await reader.read(), await reader.read()] == loads("((p) (q))")
        assert [await reader.peek(), await reader.getc()] == [" ", " "]
        reader.ungetc("'")
        assert await reader.read() == loads("'r")
        assert reader.detach() == b" rest"
        await reader.aclose()
        assert not source.closed

    loop.run(main)


def test_syntax_and_items_survive_timeouts(loop):
    async def main():
        reader = Reader(
            Script(loop, b"(cfg\n  (port x)", HANG, b"\n  (host x)) (1 2", HANG, b" 3)")
        )
        syntax = await retried(loop, reader.read_syntax)
        assert [place(item.children[1].span.start) for item in syntax.children[1:]] == [
            (2, 9),
            (3, 9),
        ]
        items, found = reader.items(), []
        for _ in range(4):
            found.append(await retried(loop, lambda: anext(items, EOF)))
        assert found == [1, 2, 3, EOF]

    loop.run(main)


def test_two_tasks_cannot_read_at_once(loop):
    async def main():
        reader = Reader(source := Script(loop, HANG))
        async with loop.running(reader.read):
            await loop.until(lambda: not source.chunks)
            with pytest.raises(trio.BusyResourceError):
                await reader.read()

    loop.run(main)


@pytest.mark.parametrize("text", [b"(a 1) " * 200_000, b"(" + b"(a 1) " * 400_000 + b")"], ids=len)
def test_other_tasks_run_while_a_source_never_waits(loop, text):
    async def main():
        count = turns = 0

        async def read():
            nonlocal count
            count = len([datum async for datum in Reader(Script(loop, text))])

        async def other():
            nonlocal turns
            while not count and turns < 1_000_000:
                turns += 1
                await loop.sleep(0)

        await loop.gather(read, other)
        return turns

    assert loop.run(main) > 5


def test_a_sources_failure_is_never_the_end(loop):
    async def main():
        reader = Reader(Script(loop, b"(a) 12", ConnectionResetError("gone")))
        assert await reader.read() == [Symbol("a")]
        for _ in range(2):
            with pytest.raises(ConnectionResetError):
                await reader.read()

    loop.run(main)


def test_a_generator_that_a_timeout_has_finished_is_not_the_end(loop):
    async def chunks():
        yield b"12"
        await loop.Event().wait()

    async def main():
        reader = Reader(chunks())
        assert await loop.within(0.2, reader.read) is None
        with pytest.raises(trio.BrokenResourceError, match="async generator"):
            await reader.read()

    loop.run(main)


def test_reads_asyncios_stream_reader():
    async def main():
        stream = asyncio.StreamReader()
        stream.feed_data(b"(a) (b")
        stream.feed_eof()
        reader = Reader(stream, name="peer")
        assert await reader.read() == [Symbol("a")]
        with pytest.raises(RunawayListError, match=r"^peer:1:5"):
            await reader.read()
        with pytest.raises(IncompleteError):
            await reader.read_bytes(1)

    asyncio.run(main())


@pytest.mark.parametrize("source", [b"(a)", "(a)", io.BytesIO(b"(a)"), None])
def test_what_is_no_async_source_is_refused(source):
    with pytest.raises(TypeError, match="cannot read from"):
        Reader(source)
