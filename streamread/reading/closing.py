"""Closes a connection so that the peer gets all that was sent.

A plain `close` is not enough. If input is unread, or more of it comes later, the system resets
the connection: it drops what it has not delivered, and a peer that answers each message fails
before it has read the rest. Hence the rule:

    A close ends the sending half, and throws input away until the peer hangs up or
    `close_timeout` has passed. If we took turns, and never sent twice with nothing received in
    between, it waits only until the peer's system has every byte.

The second sentence is safe because such a peer has at most one message left to read, and says
nothing in answer until it has read it. A client knows which message a reply answers, so for it the
turns begin anew with the reply to its last.
"""

import contextlib
import math
import socket
import time
from collections.abc import Callable, Iterator

from .ends import UNACKNOWLEDGED, UNSENT, Pause, discard_input, is_unix, looks, queued_bytes
from .failures import ConnectionLostError
from .timeouts import Timeouts

#: Where no `close_timeout` is given: the seconds that stand for it, and the seconds of silence
#: after which a peer whose system has every byte is taken to have hung up.
LONGEST, QUIET = 30.0, 2.0


class Exchange:
    """Whether a connection has taken turns with its peer. Receiving clears `unanswered`."""

    __slots__ = ("client", "ran_ahead", "unanswered")

    def __init__(self) -> None:
        #: Whether nothing has come since the last send, and whether we ever sent again then.
        self.unanswered = self.ran_ahead = False
        #: The `Replies` of the connection's latest client, from which the next one takes over.
        self.client: object = None

    def note_send(self) -> None:
        """Note that one message was sent."""
        if self.unanswered:
            self.ran_ahead = True
        self.unanswered = True

    def note_raw_send(self) -> None:
        """Note that bytes were sent which may hold any number of messages."""
        self.unanswered = self.ran_ahead = True

    def note_all_read(self) -> None:
        """Note that the peer has answered the last message, and so has read all before it."""
        self.unanswered = self.ran_ahead = False

    @property
    def is_settled(self) -> bool:
        """Whether each message has had its answer in turn."""
        return not (self.unanswered or self.ran_ahead)


class Patience:
    """The clock of one close, which begins when this is made."""

    def __init__(
        self, exchange: Exchange, timeouts: Timeouts, now: Callable[[], float] = time.monotonic
    ) -> None:
        self.exchange, self._now, self._idle = exchange, now, timeouts.idle
        #: Whether the caller has left it to us how long to wait.
        self.is_default = timeouts.close is None
        self._longest = LONGEST if timeouts.close is None else timeouts.close
        self._began = self._last_sign = self._last_progress = now()
        self._backlog: int | None = None

    def note(self, backlog: int | None, heard: bool) -> None:
        """Take in the bytes that are still on their way, if known, and whether input has come."""
        if backlog != self._backlog:
            self._backlog = backlog
            self.note_progress()
        elif heard:
            self._last_sign = self._now()

    def note_progress(self) -> None:
        """Note that the peer has taken some bytes."""
        self._last_sign = self._last_progress = self._now()

    @property
    def since_progress(self) -> float:
        """The seconds since the peer last took any bytes, or else since the close began."""
        return self._now() - self._last_progress

    @property
    def seconds_left(self) -> float:
        """How long the close may still take."""
        return self._began + self._longest - self._now()

    @property
    def is_over(self) -> bool:
        """Whether to wait no longer."""
        quiet = QUIET if self.is_default and not self._backlog else math.inf
        return self.seconds_left <= 0 or self._now() >= self._last_sign + min(quiet, self._idle)

    def failure(self) -> ConnectionLostError:
        """The error for giving up with bytes on their way."""
        return ConnectionLostError(
            f"closed after {self._now() - self._began:.1f} seconds, before the peer had read all"
            " we sent; close_timeout sets how long to wait"
        )


def linger(sock: socket.socket, patience: Patience, last_words: bytes = b"") -> Iterator[Pause]:
    """Send `last_words` on the non-blocking `sock`, and follow the rule. The caller closes it.

    If the peer is known not to get everything, this raises `ConnectionLostError`.
    """
    try:
        yield from _wait_for_peer(sock, patience, last_words)
    except ConnectionLostError:
        raise
    except OSError as error:
        if unsent := _backlog(sock, UNSENT):
            why = f"the peer hung up, and the last {unsent} bytes could not be sent"
            raise ConnectionLostError(why) from error


def _wait_for_peer(sock: socket.socket, patience: Patience, last_words: bytes) -> Iterator[Pause]:
    exchange, is_shut = patience.exchange, False
    for seconds in looks():
        if last_words:
            with contextlib.suppress(BlockingIOError):
                last_words = last_words[sock.send(last_words) :]
        if not (last_words or is_shut):
            sock.shutdown(socket.SHUT_WR)
            is_shut = True
        heard = discard_input(sock)
        if heard is None and is_shut:
            return  # the peer will send no more, so the system can finish alone
        backlog = _backlog(sock, UNACKNOWLEDGED)
        if last_words:
            backlog = len(last_words) + (backlog or 0)
        # Where the system does not tell, only an answer shows that the bytes have arrived.
        has_all = not exchange.unanswered if backlog is None else backlog == 0
        if has_all and not exchange.ran_ahead:
            return
        patience.note(backlog, bool(heard))
        if patience.is_over:
            if backlog:
                raise patience.failure()
            return
        yield Pause(seconds, sock, writing=heard is None)


def _backlog(sock: socket.socket, request: int) -> int | None:
    if is_unix(sock.family):  # what is sent there is with the peer at once
        return 0
    queued = queued_bytes(sock.fileno(), request)
    return queued and queued - 1  # the end counts as a byte
