import asyncio
import os

import pytest
import trio
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("STREAMREAD_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption(
        "--whole-corpus", action="store_true", help="read every real file, not a fixed sample"
    )


@pytest.fixture
def whole_corpus(request):
    return request.config.getoption("--whole-corpus")


class TrioLoop:
    name = "trio"
    sleep = staticmethod(trio.sleep)

    def run(self, main, *args):
        return trio.run(main, *args)

    async def within(self, seconds, call, default=None):
        """What `await call()` returns, or `default` if it had to be cancelled."""
        with trio.move_on_after(seconds):
            return await call()
        return default

    async def gather(self, *calls):
        results = [None] * len(calls)

        async def keep(index, call):
            results[index] = await call()

        async with trio.open_nursery() as nursery:
            for index, call in enumerate(calls):
                nursery.start_soon(keep, index, call)
        return results


class AsyncioLoop:
    name = "asyncio"
    sleep = staticmethod(asyncio.sleep)

    def run(self, main, *args):
        return asyncio.run(main(*args))

    async def within(self, seconds, call, default=None):
        try:
            async with asyncio.timeout(seconds):
                return await call()
        except TimeoutError:
            return default

    async def gather(self, *calls):
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(call()) for call in calls]
        return [task.result() for task in tasks]


@pytest.fixture(scope="session", params=[TrioLoop(), AsyncioLoop()], ids=lambda loop: loop.name)
def loop(request):
    """Runs a test on each event loop: `loop.run(main)`."""
    return request.param
