"""The async reader: a parser, and a source to feed it from when it asks."""

from __future__ import annotations

import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from time import perf_counter
from typing import TYPE_CHECKING, Any, Never, Self, Unpack, overload

import trio

from ..core import EOF, NEED_DATA, Syntax
from ..core.limits import NETWORK_LIMITS
from ..core.parse.driver import AsyncFront, Driver, ItemSteps
from ..core.signals import PAUSE, Eof
from ..reading.options import Item, Options, UntypedOptions, check_options, new_driver
from ..reading.timeouts import check_batch
from ..reading.whereabouts import Whereabouts
from .held import Held
from .transport import loops
from .transport.failures import EndOfDataError
from .transport.sources import AnySource, Intake, peer_of

#: Seconds of work between two turns for other tasks.
TURN = 0.001


class Reader(AsyncFront, Whereabouts, trio.abc.ReceiveChannel[Item]):
    """Reads one datum at a time from `source`, under trio or asyncio.

    `source` is a trio `ReceiveStream`, an object with an async `read(n)`, or an async
    iterable of bytes or str. The options are those of `Parser`. Cancelling any call
    loses nothing: the next one goes on where it was.
    """

    @overload
    def __init__(
        self, source: AnySource, *, type: type[Item], **options: Unpack[UntypedOptions]
    ) -> None: ...
    @overload
    def __init__(self, source: AnySource, **options: Unpack[Options]) -> None: ...
    def __init__(self, source: AnySource, **options: Any) -> None:
        check_options("Reader", options)
        if peer := peer_of(source):
            options["limits"] = options.get("limits") or NETWORK_LIMITS
        self._name = options["name"] = str(options.get("name") or peer or "<stream>")
        self._use(new_driver(**options))
        self._intake = Intake(source, self._name)
        self._closed = self._reading = False
        self._turns = loops.Turns()
        # Until then, a call may skip all of `_begin` but the check for cancellation.
        self._next_turn = 0.0
        # While anything is held, `_next_turn` stays 0, so that only the slow way need look here.
        self._held: Held | None = None
        self._forget_task()

    def _use(self, driver: Driver) -> None:
        self._driver, self._quick = driver, driver.quick
        AsyncFront.__init__(self, driver.quick, driver)

    @property
    def name(self) -> str:
        """The source's name in messages."""
        return self._name

    # The first overload matches only an untyped reader, whose result is then plain `Any`.
    @overload
    async def read(self: Reader[Never]) -> Any: ...
    @overload
    async def read(self) -> Item | Eof: ...
    async def read(self) -> Any:
        """The next datum, or `EOF`, again and again."""
        # `_begin` is written out in the commonest calls, where it would cost a tenth of the time.
        if self._reading or perf_counter() >= self._next_turn:
            if self._held:
                return (await self._take_held(1))[0]
            await self._begin()
        elif self._may_be_cancelled():
            await self._check_cancelled()
        value = self._quick.scan()
        return await self._datum_after_pause() if value is PAUSE else value

    async def receive(self) -> Item:
        """The next datum. At the end it raises an `EOFError` that is a `trio.EndOfChannel`."""
        value: Item | Eof = await self.read()
        if value is EOF:
            raise EndOfDataError(f"{self._name}: the input has ended")
        return value

    def __aiter__(self) -> Self:
        return self

    if TYPE_CHECKING:

        def __anext__(self) -> Coroutine[Any, Any, Item]: ...

    async def _next_datum(self) -> Any:
        if self._reading or perf_counter() >= self._next_turn:
            if self._held:
                return (await self._take_held(1))[0]
            await self._begin()
        elif self._may_be_cancelled():
            await self._check_cancelled()
        value = self._quick.scan()
        if value is PAUSE and (value := await self._datum_after_pause()) is EOF:
            raise StopAsyncIteration
        return value

    def batches(
        self, max_items: int | None = None, timeout: float | None = None
    ) -> AsyncIterator[list[Item]]:
        """Non-empty lists of data, each of at most `max_items`.

        A list comes when it is full, or `timeout` seconds after its first datum. With no `timeout`,
        it is what has arrived. An error comes after the list of the data before it.
        """
        most = check_batch(max_items, timeout)
        if timeout is not None:
            self._intake.expect_timeouts()
        return _Batches(self, most, timeout)

    async def read_syntax(self) -> Syntax | Eof:
        """Like `read`, but the datum comes as a `Syntax`, with a span for every nested item."""
        syntax: Syntax | Eof = await self._call(lambda: self._driver.try_syntax())
        return syntax

    def items(self) -> AsyncIterator[Item]:
        """The items of the next list or vector, one at a time, without holding it.

        The limits apply to each item. If you stop early, `items` goes on with the
        same list and `read` skips the rest of it.
        """
        return _Items(self)

    async def getc(self) -> str | Eof:
        """The next character, or `EOF`."""
        if self._reading or perf_counter() >= self._next_turn:
            await self._begin()
        elif self._may_be_cancelled():
            await self._check_cancelled()
        char: str | Eof = self._quick.getc() or await self._go_on(self._try_getc)
        return char

    async def peek(self) -> str | Eof:
        """Like `getc`, but the character stays unread."""
        if self._reading or perf_counter() >= self._next_turn:
            await self._begin()
        elif self._may_be_cancelled():
            await self._check_cancelled()
        char: str | Eof = self._quick.peek() or await self._go_on(self._try_peek)
        return char

    def ungetc(self, char: str | Eof) -> None:
        """Push back any character, to any depth, last in first out. `EOF` does nothing."""
        if self._closed or self._reading or self._held or not self._quick.ungetc(char):
            self._check_usable()
            self._driver.ungetc(char)

    async def readline(self) -> str:
        """The text up to and with the next line end; "" at the end of the input."""
        line: str = await self._call(lambda: self._driver.readline())
        return line

    @overload
    async def readuntil(self, delimiter: str) -> str: ...
    @overload
    async def readuntil(self, delimiter: bytes) -> bytes: ...
    async def readuntil(self, delimiter: str | bytes) -> str | bytes:
        """The text, or for a `bytes` delimiter the bytes, up to and with it.

        If the input ends first, that is an `IncompleteError`, and the text stays unread.
        """
        found: str | bytes = await self._call(lambda: self._driver.readuntil(delimiter))
        return found

    async def read_bytes(self, n: int) -> bytes:
        """Exactly `n` bytes. If the input ends first, that is an `IncompleteError`."""
        data: bytes = await self._call(lambda: self._driver.read_bytes(n))
        return data

    def detach(self) -> bytes:
        """Close the reader but not its source, and return the bytes received and not read."""
        self._check_usable()
        self._closed, self._next_turn = True, 0.0
        return self._driver.detach()

    async def aclose(self) -> None:
        """Close the reader and its source."""
        if not self._closed:
            self._closed, self._next_turn = True, 0.0
            await self._intake.aclose()
        await loops.current().sleep(0)

    def _check_open(self) -> None:
        if self._closed:
            raise trio.ClosedResourceError("this reader is closed")

    def _check_free(self) -> None:
        self._check_open()
        if self._reading:
            raise trio.BusyResourceError("another task is reading from this reader")

    def _check_usable(self) -> None:
        self._check_free()
        if self._held:
            self._raise_held_failure(self._held)
            raise RuntimeError("a batch was cancelled, and its data must be read before this call")

    def _raise_held_failure(self, held: Held) -> None:
        if held.failure and not held.data:
            self._held = None
            raise held.failure

    async def _take_held(self, most: int) -> list[Any]:
        self._check_free()
        await self._take_turn()
        return self._deliver_held(most)

    def _deliver_held(self, most: int) -> list[Any]:
        held, self._next_turn = self._held, 0.0
        assert held is not None
        self._raise_held_failure(held)
        batch = held.take(most)
        if not (held.data or held.failure):
            self._held = None
        return batch

    def _place_now(self) -> object:
        """For a subclass that saves its place: where reading would go on now. See `Held`."""
        return None

    def _begin(self) -> Awaitable[None]:
        """What each call awaits before it takes anything, so that a cancellation loses nothing."""
        if self._reading or perf_counter() >= self._next_turn:
            self._check_usable()
            return self._take_turn()
        return self._check_cancelled()

    def _forget_task(self) -> None:
        # Where this answers falsely, the check for cancellation may be skipped too.
        self._may_be_cancelled = object

    async def _take_turn(self) -> None:
        loop = loops.current()
        self._check_cancelled = loop.check_cancelled
        was_reading, self._reading = self._reading, True
        try:
            await self._turns.give(loop)
        finally:
            self._reading = was_reading
        self._check_open()
        self._may_be_cancelled = loop.cancellation_hint(self._forget_task)
        self._next_turn = perf_counter() + TURN

    async def _call(self, attempt: Callable[[], Any]) -> Any:
        await self._begin()
        return await self._go_on(attempt)

    def _go_on(self, attempt: Callable[[], Any]) -> Awaitable[Any]:
        return self._complete(attempt(), attempt)

    def _datum_after_pause(self) -> Awaitable[Any]:
        return self._complete(self._driver.try_datum(), self._try_datum)

    # These look the driver up anew, since `_fill` may replace it.

    def _try_datum(self) -> Any:
        value = self._quick.scan()
        return self._driver.try_datum() if value is PAUSE else value

    def _try_getc(self) -> object:
        return self._driver.getc()

    def _try_peek(self) -> object:
        return self._driver.peek()

    async def _complete(self, answer: Any, attempt: Callable[[], Any]) -> Any:
        """Go on from `answer`, feeding the parser and trying again until there is a result."""
        self._reading = True
        try:
            while answer is NEED_DATA or answer is PAUSE:
                if answer is NEED_DATA:
                    try:
                        await self._fill()
                    except BaseException as error:
                        self._driver.note_interrupt(error)
                        raise
                if perf_counter() >= self._next_turn:
                    await self._take_turn()
                answer = attempt()
            return answer
        finally:
            self._reading = False

    async def _fill(self) -> None:
        """Feed the parser once. Nothing is awaited between receiving and feeding."""
        chunk = await self._intake.receive()
        self._check_open()
        if self._intake.direct:  # which has just given a turn
            self._next_turn = perf_counter() + TURN
        if chunk is None:
            self._driver.feed_eof()
        else:
            self._driver.feed(chunk)


def driver_of(reader: Reader) -> Driver:
    """The parser under `reader`."""
    return reader._driver


class _Batches:
    """What `batches` gives. It is no generator, which a timeout would finish."""

    def __init__(self, reader: Reader, most: int, timeout: float | None) -> None:
        self._reader, self._most, self._timeout = reader, most, timeout

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> list[Any]:
        reader = self._reader
        if self._timeout is None:
            if reader._held:
                return await reader._take_held(self._most)
            return self._run_from(await reader.__anext__(), self._most)
        loop = loops.current()
        if held := reader._held:
            reader._check_free()
            await reader._take_turn()
        else:
            held = Held(reader._place_now())
            held.data.extend(self._run_from(await reader.__anext__(), self._most))
            reader._held, held.since = held, loop.now()
        try:
            if not held.failure and len(held.data) < self._most:
                await loop.at_most(held.since + self._timeout - loop.now(), self._gather(held))
        finally:
            reader._next_turn = 0.0
        return reader._deliver_held(self._most)

    def _run_from(self, first: object, most: int) -> list[Any]:
        """`first`, and the data that follow it with no wait, up to `most` in all."""
        driver = self._reader._driver
        if self._most == sys.maxsize:
            return driver.batch_from(first)
        run = [first]
        while len(run) < most and driver.extend_batch(run, most):
            pass
        return run

    async def _gather(self, held: Held) -> None:
        """Add to `held` until it is full, or the input ends or fails."""
        reader = self._reader
        while (wanted := self._most - len(held.data)) > 0:
            held.last_place = reader._place_now()
            try:
                if perf_counter() >= reader._next_turn:  # or a busy stream would never time out
                    await reader._take_turn()
                first = await reader._go_on(reader._try_datum)
                if first is EOF:
                    return
                held.data.extend(self._run_from(first, wanted))
            except Exception as failure:
                held.failure = failure
                return


class _Items:
    """What `items` gives. It is no generator, which a timeout would finish."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._steps = ItemSteps()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Any:
        reader = self._reader
        if reader._reading or perf_counter() >= reader._next_turn:
            await reader._begin()
        elif reader._may_be_cancelled():
            await reader._check_cancelled()
        item = reader._quick.scan_item() if self._steps.inside else PAUSE
        if item is PAUSE and (item := await reader._go_on(self._try_item)) is EOF:
            raise StopAsyncIteration
        return item

    def _try_item(self) -> Any:
        return self._steps.try_next(self._reader._driver)
