"""Every way to make calls under one interface: on each loop, on anyio's streams, and with no loop.

A test is written once, with `await`. For the blocking way, its coroutines never suspend, a task
is a thread, and a time limit becomes the `timeout=` of the calls that are made under it.
"""

import contextlib
import inspect
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import streamread
from streamread import blocking
from tests.conftest import LOOPS, Loop
from tests.support.links import HOST, Link
from tests.support.peers import library

NAMES = [*LOOPS, "anyio", "blocking"]
_limit = threading.local()


def finish(result):
    """What a coroutine that never suspends returns; any other `result` as it is."""
    if not inspect.iscoroutine(result):
        return result
    try:
        result.send(None)
    except StopIteration as stop:
        return stop.value
    raise AssertionError("it suspended")


async def outcome(call):
    """What `await call` gives, or else the exception that it raises."""
    try:
        return await call
    except Exception as failure:
        return failure


class Awaited:
    """A blocking connection, client or process with the calls of its async twin."""

    def __init__(self, inner):
        self.inner = inner

    def __getattr__(self, name):
        member = getattr(self.inner, "close" if name == "aclose" else name)
        if name == "process":
            return Awaited(member)
        if not inspect.ismethod(member) or name in ("next_id", "ungetc", "detach", "send_signal"):
            return member

        async def call(*arguments, **options):
            if (seconds := getattr(_limit, "seconds", None)) is not None:
                options.setdefault("timeout", seconds)
            return member(*arguments, **options)

        return call

    def __aiter__(self):
        return self

    async def __anext__(self):
        if (datum := await self.read()) is streamread.EOF:
            raise StopAsyncIteration
        return datum


@contextlib.asynccontextmanager
async def awaited(block):
    with block as inner:
        yield Awaited(inner)


class NoLoop(Loop):
    name = "blocking"

    async def sleep(self, seconds):
        time.sleep(seconds)

    def run(self, main, *arguments):
        return finish(main(*arguments))

    async def within(self, seconds, call, default=None):
        _limit.seconds = seconds
        try:
            return await call()
        except TimeoutError:
            return default
        finally:
            _limit.seconds = None

    async def gather(self, *calls):
        with ThreadPoolExecutor(min(len(calls), 128)) as threads:
            return list(threads.map(self.run, calls))

    async def when_busy(self, call, seconds):
        for _ in range(100_000):
            if (result := await self.within(seconds, call)) is not None:
                return result
        raise AssertionError("every try timed out")


class BlockingLink(Link):
    """A `Link` whose connection is a blocking one."""

    def __init__(self, kind):
        super().__init__(kind, NoLoop())

    async def _opener(self, address, options):
        with pytest.MonkeyPatch.context() as patch:
            for name in ("connect_tcp", "connect_unix", "open_process"):
                patch.setattr(streamread, name, getattr(blocking, name))
            return awaited(await super()._opener(address, options))


class Way:
    """A loop's calls, and the openers that suit it."""

    def __init__(self, name):
        self.name = name
        self._loop = NoLoop() if name == "blocking" else LOOPS[name.replace("anyio", "asyncio")]

    def __getattr__(self, name):
        return getattr(self._loop, name)

    async def within(self, seconds, call, default=None):
        """What `await call()` returns, or `default` if it had to be cancelled."""
        if self.name != "anyio":
            return await self._loop.within(seconds, call, default)
        with library("anyio").move_on_after(seconds):
            return await call()
        return default

    @contextlib.asynccontextmanager
    async def connect(self, port, **options):
        if self.name == "blocking":
            block = awaited(blocking.connect_tcp(HOST, port, **options))
        elif self.name == "anyio":
            block = streamread.Connection(await library("anyio").connect_tcp(HOST, port), **options)
        else:
            block = streamread.connect_tcp(HOST, port, **options)
        async with block as connection:
            yield connection

    def open_process(self, argv, **options):
        if self.name == "blocking":
            return awaited(blocking.open_process(argv, **options))
        return streamread.open_process(argv, **options)

    def open_client(self, connection, **options):
        if self.name != "blocking":
            return streamread.open_client(connection, **options)
        for name in options.keys() & {"on_event", "on_error"}:
            options[name] = lambda event, handle=options[name]: finish(handle(event))
        return awaited(blocking.open_client(connection.inner, **options))


in_each_way = pytest.mark.parametrize("way", list(map(Way, NAMES)), ids=NAMES)
