"""Closes a socket so that the peer gets all that was sent.

A plain `close` is not enough. If input is unread, or more of it comes later, the system resets
the connection: it drops what it has not delivered, and a peer that answers each message fails
before it has read the rest. So we close only the sending half, and discard input until the peer
hangs up. Some peers never do, so `Patience` says when there is no more reason to wait.

The waiting is done on a copy of the descriptor. The stream itself is closed first, which wakes
the tasks that use it, and makes all of this the same for every kind of stream.
"""

import contextlib
import os
import socket
from typing import Any, NamedTuple

from . import loops
from .direct import Direct, direct_on
from .failures import ConnectionLostError
from .room import UNACKNOWLEDGED, UNSENT, queued_bytes
from .sources import socket_of

#: Seconds that a close may take in all, and while the peer takes none of our bytes.
LONGEST, STALLED = 30.0, 10.0
#: Seconds of silence after which a peer that has all our bytes is taken to have read them.
QUIET = 2.0
#: The same for a peer that seems to have answered every message, though it was once behind.
GLANCE = 0.1
_FIRST_LOOK, _LONGEST_LOOK = 0.001, 0.05


class Exchange(NamedTuple):
    """What a connection knows of its peer, if each datum that it has read answered one message."""

    #: The messages that have no answer now, and the most that ever had none.
    unanswered: int
    most_unanswered: int
    #: The seconds since the last send, and since the last read.
    since_send: float
    since_read: float


class Patience:
    """Decides how long to wait for a peer to read what it was sent.

    The system tells how many bytes have not reached the peer: the backlog. It cannot tell
    whether the peer has read the rest. That matters only if the peer may yet answer one message
    before it reads another, so only if more than one is unanswered. Then each sign of life earns
    the peer more time. A server's `idle_timeout` bounds each wait for a sign.

    A peer that answers with several data only seems to have caught up. So one that has been
    behind gets a glance, and is taken to be behind still if it then speaks.
    """

    def __init__(self, exchange: Exchange, idle_timeout: float) -> None:
        self._now = loops.current().now
        self._began = self._now()
        self._last_sign = self._began - min(exchange.since_send, exchange.since_read)
        self._last_progress = self._began
        self._backlog: int | None = None
        self._unanswered = exchange.unanswered
        #: Whether the peer may have more than one message left to read.
        self.behind = exchange.unanswered > 1
        self._quiet = min(QUIET, idle_timeout)
        self._stalled = min(STALLED, idle_timeout)
        # Seconds for messages that may be unread although they count as answered.
        self._doubt = 0.0
        if exchange.most_unanswered > 1:
            longest = min(exchange.most_unanswered * self._quiet, self._stalled)
            self._doubt = max(0.0, longest - exchange.since_send)
        self._look = _FIRST_LOOK

    @property
    def seconds_left(self) -> float:
        """How long the close may still take."""
        return self._began + LONGEST - self._now()

    def next_look(self) -> float:
        """Seconds to wait before looking at the backlog again."""
        self._look = min(2 * self._look, _LONGEST_LOOK)
        return self._look / 2

    def note(self, backlog: int, heard: bool) -> None:
        """Take in the present `backlog`, and whether the peer has sent anything."""
        now = self._now()
        if heard and self._doubt:
            self.behind = True
        if self._backlog is not None and backlog != self._backlog:
            # A peer that reads in large pieces needs as long for the last one.
            self._quiet = max(self._quiet, min(2 * (now - self._last_progress), self._stalled))
            self._last_sign = self._last_progress = now
        elif heard:
            self._last_sign = now
        self._backlog = backlog

    @property
    def since_progress(self) -> float:
        """The seconds since the backlog last changed, or else since the close began."""
        return self._now() - self._last_progress

    @property
    def satisfied(self) -> bool:
        """Whether the peer may be taken to have read everything."""
        if self._backlog:
            return False
        now = self._now()
        if not self.behind:
            return not self._doubt or now >= self._last_sign + GLANCE
        # A peer that streams whatever we do must not keep us for long over a few messages.
        time_for_each = max(self._unanswered * self._quiet, self._doubt)
        return now >= min(self._last_sign + self._quiet, self._last_progress + time_for_each)

    @property
    def exhausted(self) -> bool:
        """Whether to give up."""
        stalled = self._now() >= max(self._last_sign, self._began) + self._stalled
        return self.seconds_left <= 0 or (stalled and bool(self._backlog))

    def failure(self) -> ConnectionLostError:
        """The error for giving up."""
        waited = f"{self._now() - self._began:.1f} seconds"
        return ConnectionLostError(f"closed after {waited}, before the peer had read all we sent")


async def close_gracefully(stream: Any, patience: Patience) -> None:
    """Close `stream`. If the peer is known not to get everything, that is an error."""
    if (spare := _spare_socket(stream)) is None:
        await stream.aclose()
        return
    loop, direct = loops.current(), direct_on(spare.fileno)
    last_words = bytearray()

    async def close_stream() -> None:
        try:
            # TLS holds bytes of its own, and may not be able to send them at once.
            if hand_over := getattr(stream, "hand_over", None):
                last_words.extend(await hand_over(direct))
        finally:
            await stream.aclose()

    try:
        if not await loop.at_most(patience.seconds_left, close_stream()):
            raise patience.failure()
        await _wait_for_peer(spare, direct, bytes(last_words), patience)
    finally:
        direct.interrupt()
        spare.close()


def _spare_socket(stream: object) -> socket.socket | None:
    """A second descriptor for the stream's socket, if it has one and there is one to be had."""
    original = socket_of(stream)
    if original is None or os.name != "posix":
        return None
    try:
        descriptor = os.dup(original.fileno()) if original.type == socket.SOCK_STREAM else -1
    except (OSError, NotImplementedError):
        return None
    if descriptor < 0:
        return None
    spare = socket.socket(original.family, socket.SOCK_STREAM, fileno=descriptor)
    spare.setblocking(False)
    return spare


async def _wait_for_peer(
    spare: socket.socket, direct: Direct, last_words: bytes, patience: Patience
) -> None:
    def backlog(request: int) -> int:
        if spare.family == socket.AF_UNIX:  # what is sent there is with the peer at once
            return 0
        return max(0, queued_bytes(spare.fileno(), request) - 1)  # the end counts as a byte

    loop, shut = loops.current(), False
    try:
        while True:
            if last_words:
                with contextlib.suppress(BlockingIOError):
                    last_words = last_words[spare.send(last_words) :]
            if not (last_words or shut):
                spare.shutdown(socket.SHUT_WR)
                shut = True
            heard = _discard_input(spare)
            if heard is None and shut:
                return  # the peer will send no more, so the system can finish alone
            patience.note(len(last_words) + backlog(UNACKNOWLEDGED), bool(heard))
            if patience.satisfied:
                return
            if patience.exhausted:
                raise patience.failure()
            wait = direct.wait_writable() if heard is None else direct.wait_readable()
            await loop.at_most(patience.next_look(), wait)
    except ConnectionLostError:
        raise
    except OSError as error:
        if unsent := backlog(UNSENT):
            why = f"the peer hung up, and the last {unsent} bytes could not be sent"
            raise ConnectionLostError(why) from error


def _discard_input(spare: socket.socket) -> bool | None:
    """Whether there was any; `None` at its end."""
    heard = False
    with contextlib.suppress(BlockingIOError):
        for _ in range(16):  # other tasks must get their turn, however fast the peer is
            if not spare.recv(64 * 1024):
                return None
            heard = True
    return heard
