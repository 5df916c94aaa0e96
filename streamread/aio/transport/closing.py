"""Closes any stream by the rule in `reading/closing.py`.

The waiting is done on a copy of the socket. The stream itself is closed first, which wakes the
tasks that use it, and makes the rest the same for every kind of stream.
"""

import trio

from ...reading.closing import Patience, linger
from . import loops
from .adapters import MessageStream
from .room import copy_of
from .sources import socket_of

#: A stream takes a few turns of the loop to close, even with `close_timeout=0`.
_LEAST_SECONDS = 0.5


async def close_gracefully(stream: trio.abc.Stream | MessageStream, patience: Patience) -> None:
    """Close `stream`. If the peer is known not to get everything, that is an error."""
    if (spare := copy_of(socket_of(stream))) is None:
        await stream.aclose()
        return
    loop, last_words = loops.current(), bytearray()
    # Windows's proactor shuts a transport's socket down as it closes it, and so our copy too.
    closes_last = getattr(stream, "is_on_a_transport", False) and not loop.can_watch()

    async def let_go() -> None:
        try:
            # TLS and transports hold bytes of their own, and may not be able to send them at once.
            if hand_over := getattr(stream, "hand_over", None):
                last_words.extend(await hand_over(spare))
        finally:
            if not closes_last:
                await stream.aclose()

    try:
        if not await loop.at_most(max(patience.seconds_left, _LEAST_SECONDS), let_go()):
            raise patience.failure()
        await loops.go_through(linger(spare, patience, bytes(last_words)))
    finally:
        loop.notify_closing(spare.fileno())
        spare.close()
        if closes_last:
            await stream.aclose()
