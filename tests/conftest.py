import asyncio
import contextlib
import gc
import os
import signal
import time

import pytest
import trio
from hypothesis import HealthCheck, settings

from tests.support.peers import WINDOWS, library

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("STREAMREAD_EXAMPLES", "20")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_configure(config):
    if config.getoption("dist", None) == "load":  # which can leave all the slow tests to one worker
        config.option.dist = "worksteal"
    # A shell's `&` leaves SIGINT ignored, and the programs that tests interrupt would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The tests start Python hundreds of times, and each would compile the package anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_collection_finish():
    # Otherwise each full collection of garbage walks thousands of tests and all that they import.
    gc.collect()
    gc.freeze()


def pytest_addoption(parser):
    parser.addoption(
        "--whole-corpus", action="store_true", help="try every file and case, not a fixed sample"
    )


@pytest.fixture
def whole_corpus(request):
    return request.config.getoption("--whole-corpus")


class Loop:
    async def until(self, condition):
        """Wait until `condition()` is true. It is polled, so a thread may bring that about."""
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            await self.sleep(0.001)

    async def when_busy(self, call, seconds):
        """What `await call()` gives, tried with a timeout of less than one turn of the loop."""

        async def work():
            while True:
                time.sleep(0.003)
                await self.sleep(0)

        async with self.running(work):
            for _ in range(300):
                if (result := await self.within(seconds, call)) is not None:
                    return result
        raise AssertionError("every try timed out")


class TrioLoop(Loop):
    name = "trio"
    Event = trio.Event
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

    @contextlib.asynccontextmanager
    async def running(self, *calls):
        """Run each call in a task of its own, until the block ends."""
        async with trio.open_nursery() as nursery:
            for call in calls:
                nursery.start_soon(call)
            yield
            nursery.cancel_scope.cancel()


class AsyncioLoop(Loop):
    name = "asyncio"
    Event = asyncio.Event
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

    @contextlib.asynccontextmanager
    async def running(self, *calls):
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(call()) for call in calls]
            yield
            for task in tasks:
                task.cancel()


class Uvloop(AsyncioLoop):
    name = "uvloop"

    def run(self, main, *args):
        return library("uvloop").run(main(*args))


class SelectorLoop(AsyncioLoop):
    """On Windows, asyncio's other loop."""

    name = "selector"

    def run(self, main, *args):
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            return runner.run(main(*args))


LOOPS = {
    loop.name: loop for loop in (TrioLoop(), AsyncioLoop(), SelectorLoop() if WINDOWS else Uvloop())
}


@pytest.fixture(scope="session")
def loops():
    """The event loops, by name."""
    return LOOPS


@pytest.fixture(scope="session", params=["trio", "asyncio"])
def loop(request):
    """Runs a test on each event loop: `loop.run(main)`."""
    return LOOPS[request.param]


@pytest.fixture(scope="session", params=LOOPS)
def any_loop(request):
    """Like `loop`, and on a third loop too, whose transports are its own."""
    return LOOPS[request.param]
