"""A wire and its parser: the steps of which a blocking connection and its client are made."""

import math
import threading
from time import monotonic
from typing import Any, NoReturn

from ..core.interrupts import raise_any_interrupt
from ..core.parse.driver import Driver
from ..core.signals import PAUSE
from ..reading.closing import Exchange, Patience
from ..reading.failures import ConnectionLostError, StalledError, lost_by, named, was_torn
from ..reading.timeouts import ReadTimer, Timeouts
from .wires import LOOK, Wire


class Link:
    """Nothing here waits for longer than a `LOOK`, but for `close`.

    Hold `reading` to use the parser or to wait for input, and `sending` to send or to wait for
    room. `close` takes both, so that no descriptor is closed under a thread that uses it.
    """

    def __init__(self, wire: Wire, driver: Driver, timeouts: Timeouts) -> None:
        self.wire, self.driver, self.name = wire, driver, driver.name
        self.exchange = Exchange()
        # Reentrant, since `on_error` or a signal handler may close the connection.
        self.reading, self.sending = threading.RLock(), threading.RLock()
        self.closed = self.eof_sent = False
        #: Whether the peer may hold part of a message.
        self.torn = False
        self._timeouts, self._timer = timeouts, ReadTimer(timeouts)
        self._has_timeouts = timeouts.limit_reads
        self._last_input = self._last_output = -math.inf
        # The system tells of a reset only once, and then claims a clean end.
        self._broken: ConnectionLostError | None = None
        self._told_broken = self._released = False

    def refuse(self) -> NoReturn:
        """Raise the error for a connection that is closed."""
        raise ValueError(f"{self.name}: this connection is closed")

    def wait(self, reading: bool, writing: bool, began: float, deadline: float) -> None:
        """One short wait of a call that `began` then. This enforces the connection's timeouts."""
        if self.closed:
            self.refuse()
        now = monotonic()
        if self._has_timeouts:
            self._check_time(reading, writing, began, now)
        self.wire.wait(reading, writing, LOOK if deadline - now > LOOK else max(deadline - now, 0))

    def _check_time(self, reading: bool, writing: bool, began: float, now: float) -> None:
        if writing and now - max(began, self._last_output) >= self._timeouts.idle:
            self.torn = True  # or each later sender would wait as long again
            raise StalledError(self._timeouts.why_stalled(self.name))
        since = max(began, self._last_input, self._last_output if writing else began)
        if reading and now - since >= self._timer.allowance(since, self.driver.awaited_mark):
            raise TimeoutError(self._timer.why_late(self.name, self.driver.position))

    def receive(self, for_datum: bool) -> Any:
        """Feed the parser what has arrived, if anything has. The answer is `PAUSE`: ask it anew.

        With `for_datum`, it may be the parser's answer at once, which saves a short message time.
        """
        if self.closed:
            self.refuse()
        try:
            try:
                chunk = self.wire.receive()
            except OSError as error:
                raise_any_interrupt(error)
                self._broken, chunk = self._broken or self._lost(error), b""
            if chunk:
                self.exchange.unanswered = False
                if self._has_timeouts:
                    self._last_input = monotonic()
                if for_datum:
                    return self.driver.try_datum_with(chunk)
                self.driver.feed(chunk)
            elif chunk is not None:
                if self._broken:
                    raise self._broken
                self.driver.feed_eof()
        except BaseException as error:
            self.driver.note_interrupt(error)  # it may have cost a chunk
            raise
        return PAUSE

    def check_sendable(self) -> None:
        """Raise why no new message can be sent, if none can."""
        if self.closed:
            self.refuse()
        if self.torn:
            raise was_torn(self.name)
        if self.eof_sent:
            raise ValueError(f"{self.name}: send_eof has closed the sending half")

    def send(self, data: bytes, sent: int) -> int:
        """Go on with the message `data`, of which some was `sent`. This gives the new count."""
        if self.closed:
            self.refuse()
        self.torn = True
        try:
            count = self.wire.send(memoryview(data)[sent:] if sent else data)
        except OSError as error:
            raise_any_interrupt(error)
            failure = self._lost(error)
            if isinstance(error, ConnectionResetError):
                self._broken = failure
            raise failure from failure.__cause__
        sent += count
        if sent == len(data):
            self.torn = False
            self.exchange.note_send()
        elif not (sent or self.wire.is_midway):
            self.torn = False
        if count and self._has_timeouts:
            self._last_output = monotonic()
        return sent

    def send_eof(self) -> bool:
        """End the sending half. If this is false, wait for room and call it again."""
        self.eof_sent = True
        try:
            return self.wire.send_eof()
        except OSError as error:
            failure = self._lost(error)
            raise failure from failure.__cause__

    def _lost(self, error: OSError) -> ConnectionLostError:
        if not isinstance(failure := error, ConnectionLostError):
            failure = lost_by(error)
            failure.__cause__ = error
        self._told_broken = True
        named(failure, self.name)
        return failure

    def close(self, *, hurried: bool) -> None:
        """Release the wire. Unless `hurried`, first wait until the peer has all that was sent."""
        # With a send under way, or after half a datum, the peer cannot get everything.
        if is_free := self.sending.acquire(blocking=False):
            self.sending.release()
        self.closed = True
        with self.reading, self.sending:
            if self._released:
                return
            self._released = True
            try:
                if is_free and not (hurried or self.torn):
                    self.wire.finish(Patience(self.exchange, self._timeouts), self.name)
            except ConnectionLostError as failure:
                if not self._told_broken:
                    raise named(failure, self.name) from failure.__cause__
            finally:
                self.wire.close()
