"""What `listen` and `connect` share. They wait for several things at once, so they run on trio."""

import math
import sys
from collections.abc import Awaitable, Callable
from typing import NoReturn

import trio

from streamread import Connection

from .printout import Printout
from .report import Report, exiting_quietly
from .sources import PATIENCE


async def print_received(peer: Connection, printout: Printout) -> None:
    """Print what `peer` sends, until it has ended."""
    while True:
        with trio.move_on_after(PATIENCE if printout.may_stall else math.inf) as waiting:
            chunk = await peer.stream.receive_some()
        if waiting.cancelled_caught:
            printout.stall()
        elif not printout.feed(chunk):
            return


def run(work: Callable[[], Awaitable[object]], report: Report) -> NoReturn:
    """Run `work`, and exit with the status of `report`."""
    with exiting_quietly():
        trio.run(work)
    sys.exit(report.status)
