"""Calls and their replies on a blocking connection. `reading/replies.py` does the matching.

There is no background thread: the threads that wait do the work, each for all. One of them at a
time reads, one sends, and one runs `on_event`. A thread that finds nothing to do sleeps until its
request is done, or until another stops working and wakes it to take over. A lone thread reads
while it waits to send, so that a peer never stalls on its own replies.

One lock guards all of this. It is let go only to wait, and to run `on_event`.
"""

import contextlib
import math
import threading
from collections.abc import Hashable, Iterator
from time import monotonic
from typing import Generic, Never

from ..core import NEED_DATA, ReadError
from ..core.interrupts import interrupt_in, raise_any_interrupt
from ..core.signals import PAUSE
from ..reading.failures import ConnectionLostError, StalledError, was_torn
from ..reading.options import Item
from ..reading.replies import (
    FEW_EVENTS,
    OnDatum,
    OnError,
    Replies,
    ReplyId,
    Request,
    check_arguments,
    check_functions,
)
from .connection import Connection, link_of
from .link import Link

#: The seconds for which a reader lets the thread that runs `on_event` catch up.
_BREATH = 0.005
#: The longest sleep, since on Windows Ctrl-C does not end one.
_NAP = 0.5


class _Work(Generic[Item]):
    """What the waiting threads do. Hold `lock` for every call."""

    def __init__(self, link: Link, replies: Replies[Item]) -> None:
        self._link, self._replies = link, replies
        self.lock = threading.Lock()
        self._sleepers: dict[threading.Condition, None] = {}
        self._is_handling = False
        # Whether the parser has used up all that it was fed.
        self._is_starved = False
        #: The exception that has ended the client, and must end its block.
        self.fault: Exception | None = None

    def carry_out(self, request: Request[Item], timeout: float | None) -> None:
        """Work until `request` is done, and raise its failure."""
        replies, began, has_looked = self._replies, monotonic(), False
        deadline = math.inf if timeout is None else began + timeout
        try:
            while not request.done:
                if has_looked and monotonic() >= deadline:
                    raise TimeoutError(replies.too_slow(request, timeout))
                has_looked |= self._step(request, began, deadline)
                if replies.events:
                    self.handle_events()
        finally:
            if not request.done:
                replies.give_up(request)
            if self._sleepers:
                self._hand_over()
        if request.failure:
            raise request.failure

    def catch_up(self) -> None:
        """Take what has arrived unasked, lest it pass for the reply to the next call."""
        link, has_received = self._link, False
        while not (self._replies.ended or link.closed) and link.reading.acquire(False):
            try:
                if self._is_starved:
                    if has_received or not link.wire.wait(True, False, 0):
                        return
                    has_received = True
                self._take_datum()
            finally:
                link.reading.release()
            if self._replies.events:
                self.handle_events()

    def _step(self, request: Request[Item], began: float, deadline: float) -> bool:
        """Send, and then take one datum or else wait. This tells whether it had to wait."""
        link, replies = self._link, self._replies
        writing = replies.sending is not None and self._send_or_claim()
        reading = not replies.ended and link.reading.acquire(False)
        try:
            if request.done:
                return False
            if reading and not self._is_starved and self._take_datum():
                return False
            if replies.events and not self._is_handling:
                return True  # they came while `on_event` was running, and are next
            if not (reading or writing):
                self._sleep(request, min(_NAP, deadline - monotonic()))
            elif self._wait(reading, writing, began, deadline) and reading and not replies.ended:
                self._take_datum()
            return True
        finally:
            if writing:
                link.sending.release()
            if reading:
                link.reading.release()

    def _send_or_claim(self) -> bool:
        """Send all that goes with no wait. If it is true, wait for room, and release `sending`."""
        link, replies, must_wait = self._link, self._replies, False
        if not link.sending.acquire(False):
            return False
        try:
            while not must_wait and (request := replies.sending):
                if not (request.sent or link.wire.is_midway):
                    link.check_sendable()
                request.sent = link.send(request.data, request.sent)
                if not (must_wait := request.sent < len(request.data)):
                    replies.note_sent(request)
        except BaseException as failure:
            link.torn = True  # there is no telling how much has gone
            if not isinstance(failure, Exception) or interrupt_in(failure):
                self._fail_sending(was_torn(link.name))
                raise
            self._fail_sending(failure)
        finally:
            if not must_wait:
                link.sending.release()
        return must_wait

    def _fail_sending(self, failure: Exception) -> None:
        while request := self._replies.sending:
            self._replies.note_sent(request, failure)

    def _take_datum(self) -> bool:
        """Take a datum or an error, if the parser has one or, when starved, can receive one."""
        link, replies = self._link, self._replies
        try:
            try:
                was_starved, self._is_starved = self._is_starved, False
                if not was_starved or (datum := link.receive(True)) is PAUSE:
                    datum = link.driver.read()
            except ReadError as error:
                replies.take_error(error)
            except Exception as failure:
                raise_any_interrupt(failure)
                replies.end(failure)
            else:
                if datum is NEED_DATA:
                    self._is_starved = True
                    return False
                replies.take(datum)
        except BaseException as failure:  # a reply may have been lost, which would shift the rest
            self._abort(failure)
            raise
        return True

    def _wait(self, reading: bool, writing: bool, began: float, deadline: float) -> bool:
        """This is false if the connection has been closed, or a timeout of its own has passed."""
        try:
            self.lock.release()
            try:
                self._link.wait(reading, writing, began, deadline)
            finally:
                self.lock.acquire()
        except (TimeoutError, ValueError) as failure:
            raise_any_interrupt(failure)
            if isinstance(failure, StalledError):
                self._fail_sending(failure)
            else:
                self._replies.end(failure)
            return False
        return True

    def _sleep(self, request: Request[Item], seconds: float) -> None:
        alarm = threading.Condition(self.lock)
        self._sleepers[alarm], request.wake = None, alarm.notify
        try:
            alarm.wait(seconds)
        finally:
            self._sleepers.pop(alarm, None)

    def _hand_over(self) -> None:
        """Wake a sleeper, to do what this thread will not go on doing."""
        if self._sleepers:
            self._sleepers.popitem()[0].notify()

    def handle_events(self) -> None:
        """Run `on_event` for the events that wait now, unless it is running already."""
        replies = self._replies
        if self._is_handling:
            if replies.events and len(replies.events) % FEW_EVENTS == 0:
                threading.Condition(self.lock).wait(_BREATH)
            return
        self._is_handling = True
        try:
            for _ in range(len(replies.events)):
                if not replies.events:  # another thread has met a fault
                    break
                handle = replies.next_event()
                self._hand_over()
                self.lock.release()
                try:
                    handle()
                finally:
                    self.lock.acquire()
        except BaseException as failure:
            self._abort(failure)
            raise
        finally:
            self._is_handling = False

    def _abort(self, failure: BaseException) -> None:
        if isinstance(failure, Exception):
            self.fault = self.fault or failure
        self._replies.events.clear()
        self._replies.end(failure)


class Client(Generic[Item]):
    """What `open_client` gives. Any number of threads may use it at once."""

    def __init__(self, replies: Replies[Item], work: _Work[Item]) -> None:
        self._replies, self._work = replies, work

    def next_id(self) -> int:
        """1, 2, 3 and so on."""
        with self._work.lock:
            return next(self._replies.ids)

    def call(self, request: object, *, id: Hashable = None, timeout: float | None = None) -> Item:
        """Send `request`, and give its reply. `id` is what `reply_id` will find in that.

        After `timeout` seconds this raises `TimeoutError`, and the late reply is dropped. If the
        peer goes, this raises `ConnectionLostError`.
        """
        with self._work.lock:
            if self._replies.is_between_turns:
                self._work.catch_up()
            call = self._replies.add_call(request, id)
            self._work.carry_out(call, timeout)
        return call.reply

    def send(self, datum: object, *, timeout: float | None = None) -> None:
        """Send a message that has no reply. After a timeout, it goes whole or not at all."""
        with self._work.lock:
            self._work.carry_out(self._replies.add_send(datum), timeout)

    def wait_closed(self, *, timeout: float | None = None) -> None:
        """Give events to `on_event` until the peer hangs up, or else raise `TimeoutError`.

        If the connection breaks, this raises `ConnectionLostError`.
        """
        with self._work.lock:
            self._work.handle_events()
            self._work.carry_out(self._replies.add_wait(), timeout)


@contextlib.contextmanager
def open_client(
    connection: Connection[Item],
    *,
    reply_id: ReplyId[Item] | None = None,
    is_event: OnDatum[Item] | None = None,
    on_event: OnDatum[Item] | None = None,
    on_error: OnError | None = None,
    **unknown: Never,
) -> Iterator[Client[Item]]:
    """A `Client` on `connection`, with the options of the async `open_client`.

    It reads only while some thread waits in one of its calls, and `on_event` runs in that thread.
    """
    check_arguments(connection, Connection, unknown)
    check_functions(on_event=on_event, on_error=on_error)
    link = link_of(connection)
    replies = Replies(link.driver, link.exchange, reply_id, is_event, on_event, on_error)
    work = _Work(link, replies)
    try:
        yield Client(replies, work)
    except ConnectionLostError as loss:
        if work.fault is None or loss.__cause__ is not work.fault:
            raise
    finally:
        with work.lock:
            replies.close()
    if work.fault:
        raise work.fault
    replies.report_end()
