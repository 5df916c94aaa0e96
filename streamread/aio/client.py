"""Calls and their replies on an async connection. `reading/replies.py` does the matching.

Three tasks work in the background. One reads, so that a peer never stalls on its own replies.
One sends what the connection could not take at once, so that a caller's timeout never leaves
half a datum behind. One runs `on_event`, which may therefore wait for a reply of its own.
"""

import contextlib
from collections.abc import AsyncIterator, Coroutine, Hashable
from typing import Generic, Never

from ..core import ReadError
from ..reading.options import Item
from ..reading.replies import (
    FEW_EVENTS,
    OnDatum,
    OnError,
    Replies,
    ReplyId,
    Request,
    check_arguments,
)
from .connection import Connection, exchange_of, send_at_once, send_rest
from .reader import driver_of
from .transport import loops
from .transport.failures import ConnectionLostError, TimedOutError
from .transport.waiters import waiter_maker

#: Bounded, since a peer may never stop sending.
_TURNS_TO_CATCH_UP = 10


class _Background(Generic[Item]):
    """The three tasks."""

    def __init__(self, connection: Connection[Item], replies: Replies[Item]) -> None:
        self._connection, self._driver, self._replies = connection, driver_of(connection), replies
        self._new_waiter = waiter_maker()
        self._more_to_send, self._more_events = self._new_waiter(), self._new_waiter()
        self.finished = loops.current().Event()

    async def run(self) -> None:
        async with loops.current().task_group() as start:
            start(self._keep_sending)
            start(self._keep_handling)
            start(self._keep_reading)

    def start(self, request: Request[Item]) -> None:
        """Send a new request if that needs no wait, or else leave it to the task that sends."""
        if request is self._replies.sending:
            request.sent = send_at_once(self._connection, request.data)
            if request.sent == len(request.data):
                self._replies.note_sent(request)
            else:
                self._more_to_send.wake()

    async def catch_up(self) -> None:
        """Let what has arrived unasked be read, lest it pass for the reply to the next call."""
        for _ in range(_TURNS_TO_CATCH_UP):
            if self._driver.awaited_mark is None or self._driver.unfinished:
                return
            await loops.current().sleep(0)

    async def _keep_sending(self) -> None:
        while True:
            while (request := self._replies.sending) is None:
                self._more_to_send = self._new_waiter()
                await self._more_to_send.wait()
            try:
                await send_rest(self._connection, request.data, request.sent)
            except Exception as failure:
                self._replies.note_sent(request, failure)
            else:
                self._replies.note_sent(request)

    async def _keep_reading(self) -> None:
        replies, read = self._replies, self._connection.read
        while not replies.ended:
            was_awaited = bool(replies.waiting)
            try:
                datum = await read()
            except TimedOutError as failure:
                # A peer that has been asked nothing may be silent for as long as it likes.
                is_midway = self._driver.awaited_mark is not None
                if is_midway or (was_awaited and replies.waiting):
                    replies.end(failure)
            except ReadError as error:
                replies.take_error(error)
            except Exception as failure:
                replies.end(failure)
            else:
                replies.take(datum)
            if replies.events or replies.ended:
                self._more_events.wake()
                if len(replies.events) > FEW_EVENTS:
                    await loops.current().sleep(0)

    async def _keep_handling(self) -> None:
        replies = self._replies
        while replies.events or not replies.ended:
            if not replies.events:
                self._more_events = self._new_waiter()
                await self._more_events.wait()
            # Not any awaitable: a function that starts a task may well return that task.
            elif isinstance(work := replies.next_event()(), Coroutine):
                await work
        self.finished.set()


class Client(Generic[Item]):
    """What `open_client` gives. Any number of tasks may use it at once."""

    def __init__(self, replies: Replies[Item], background: _Background[Item]) -> None:
        self._replies, self._background = replies, background
        self._loop, self._new_waiter = loops.current(), waiter_maker()

    def next_id(self) -> int:
        """1, 2, 3 and so on."""
        return next(self._replies.ids)

    async def call(
        self, request: object, *, id: Hashable = None, timeout: float | None = None
    ) -> Item:
        """Send `request`, and give its reply. `id` is what `reply_id` will find in that.

        After `timeout` seconds this raises `TimeoutError`. Then, or after a cancellation, the
        late reply is dropped. If the peer goes, this raises `ConnectionLostError`.
        """
        await self._loop.check_cancelled()
        if self._replies.is_between_turns:
            await self._background.catch_up()
        self._background.start(call := self._replies.add_call(request, id))
        await self._outcome(call, timeout)
        if self._replies.events:  # those that came before the reply get their turn first
            await self._loop.sleep(0)
        return call.reply

    async def send(self, datum: object, *, timeout: float | None = None) -> None:
        """Send a message that has no reply. It goes whole or not at all, even if cancelled."""
        await self._loop.sleep(0)
        self._background.start(request := self._replies.add_send(datum))
        await self._outcome(request, timeout)

    async def wait_closed(self, *, timeout: float | None = None) -> None:
        """Wait until the peer has hung up, and `on_event` has had every event.

        If the connection breaks, this raises `ConnectionLostError`.
        """
        try:
            await self._outcome(self._replies.add_wait(), timeout)
        except ConnectionLostError:
            await self._background.finished.wait()
            raise
        await self._background.finished.wait()

    async def _outcome(self, request: Request[Item], timeout: float | None) -> None:
        """Wait until `request` is done, and raise its failure."""
        if not request.done:
            waiter = self._new_waiter()
            request.wake = waiter.wake
            try:
                if timeout is None:
                    await waiter.wait()
                else:
                    await self._loop.at_most(timeout, waiter.wait())
            finally:
                if not request.done:
                    self._replies.give_up(request)
            if not request.done:
                raise TimedOutError(self._replies.too_slow(request, timeout))
        if request.failure:
            raise request.failure


@contextlib.asynccontextmanager
async def open_client(
    connection: Connection[Item],
    *,
    reply_id: ReplyId[Item] | None = None,
    is_event: OnDatum[Item] | None = None,
    on_event: OnDatum[Item] | None = None,
    on_error: OnError | None = None,
    **unknown: Never,
) -> AsyncIterator[Client[Item]]:
    """A `Client` that reads `connection` in the background, until the block ends.

    - `reply_id(datum)`: the id of the call that a datum answers, or `None` for an event.
      Without it, replies come in the order of the calls.
    - `is_event(datum)`: whether a datum answers no call.
    - `on_event(datum)`: a plain or async function that gets the events, one at a time. It may
      `call` and `send`. Its exception ends the block.
    - `on_error(error)`: the same, for each `ReadError` that cannot be given to a call. The
      default is the connection's own, or else to log it.
    """
    check_arguments(connection, Connection, unknown)
    replies = Replies(
        driver_of(connection), exchange_of(connection), reply_id, is_event, on_event, on_error
    )
    background = _Background(connection, replies)
    try:
        async with loops.current().background(background.run):
            yield Client(replies, background)
    finally:
        replies.close()
        background.finished.set()
    replies.report_end()
