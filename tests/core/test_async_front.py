"""`anext(reader)` must act as a coroutine does, also where the C answers it."""

import asyncio
import gc
import sys
import weakref

import pytest
import trio

from streamread import Reader, dialects


async def started(text="(0) (1) (2) (3) (4)", **options):
    """A reader that has taken in all of `text`, and given its first datum."""

    async def source():
        yield text

    reader = Reader(source(), **options)
    await anext(reader)
    return reader


def test_nothing_is_taken_until_it_is_awaited(loop):
    async def main():
        reader = await started()
        anext(reader).close()
        with pytest.raises(KeyError):
            anext(reader).throw(KeyError())
        first, second = anext(reader), anext(reader)
        assert [await second, await first] == [[1], [2]]
        with pytest.raises(RuntimeError, match="reuse"):
            await first
        first.close()
        assert [await anext(reader, None) for _ in range(3)] == [[3], [4], None]

    loop.run(main)


def test_asyncio_makes_a_task_of_it():
    async def main():
        reader = await started()
        (task := asyncio.create_task(anext(reader))).cancel()
        await asyncio.wait([task])
        assert await asyncio.create_task(anext(reader)) == [1]
        assert await asyncio.wait_for(anext(reader), 60) == [2]
        assert await asyncio.gather(anext(reader)) == [[3]]

    asyncio.run(main())


async def test_trio_makes_a_task_of_it():
    reader = await started()
    async with trio.open_nursery() as nursery:
        nursery.start_soon(reader.__anext__)
    assert await anext(reader) == [2]


async def test_trios_cancellation_comes_before_a_datum_that_has_arrived():
    reader, found = await started(), []
    with trio.CancelScope() as scope:
        async for datum in reader:
            found.append(datum)
            scope.cancel()
    assert (found, await anext(reader)) == ([[1]], [2])


def test_asyncios_cancellation_comes_before_a_datum_that_has_arrived():
    async def main():
        reader, found = await started(), []
        with pytest.raises(asyncio.CancelledError):
            async for datum in reader:
                found.append(datum)
                asyncio.current_task().cancel()
        asyncio.current_task().uncancel()
        assert (found, await anext(reader)) == ([[1]], [2])

    asyncio.run(main())


@pytest.mark.parametrize("value", [(), (1, 2), None, StopIteration(3)], ids=repr)
@pytest.mark.parametrize("tracer", [None, lambda *event: None], ids=["plain", "traced"])
async def test_any_value_comes_out_as_it_is(value, tracer):
    table = dialects.get("generic").with_brackets("{", "}", lambda items: value)
    reader = await started("{} " * 9, dialect=table)
    previous = sys.gettrace()
    sys.settrace(tracer)  # Python then resumes a coroutine in another way
    try:
        assert [datum is value async for datum in reader] == [True] * 8
    finally:
        sys.settrace(previous)


@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
async def test_a_reader_that_holds_its_own_step_is_collected():
    reader = await started()
    reader.step, alive = anext(reader), weakref.ref(reader)
    await reader.aclose()
    del reader
    gc.collect()
    assert alive() is None
