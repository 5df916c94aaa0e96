"""`streamread tail`."""

import contextlib
import dataclasses
import logging
import os
import signal
import sys
import threading
from typing import Literal

import click
import trio

import streamread

from .options import Reading, reading_options
from .printing import Printer, printing_options
from .report import INTERRUPTED, UNREADABLE, run, say

#: Seconds between two commits. One that has news costs two syncs of the disk.
_COMMIT_INTERVAL = 0.2
_SECONDS_TO_STOP = 3.0


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage().replace('framing="line" or "column1"', "--framing line or column1"))


def _stop_on_signals(scope: trio.CancelScope) -> list[int]:
    """Have Ctrl-C and SIGTERM cancel `scope`. The list gets the signal's number."""
    token, received = trio.lowlevel.current_trio_token(), []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        with contextlib.suppress(trio.RunFinishedError):
            token.run_sync_soon(scope.cancel)
        # A write to a full pipe cannot be cancelled.
        signal.signal(number, signal.SIG_DFL)
        last_resort = threading.Timer(_SECONDS_TO_STOP, os.kill, (os.getpid(), number))
        last_resort.daemon = True
        last_resort.start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    return received


async def _print_and_commit(
    log: streamread.Follower, options: streamread.Options, printer: Printer
) -> None:
    # Printing gives other tasks a turn only when it has flushed all that it has read.
    async def commit_often() -> None:
        while True:
            await trio.sleep(_COMMIT_INTERVAL)
            await log.commit()

    async with trio.open_nursery() as nursery:
        nursery.start_soon(commit_often)
        await printer.print_all(log, options)
        nursery.cancel_scope.cancel()


@click.command()
@click.argument("path", type=click.Path(readable=False))
@click.option(
    "--checkpoint",
    type=click.Path(readable=False),
    metavar="FILE",
    help="Remember in FILE what has been printed, and go on from there next time.",
)
@click.option("--from-start", is_flag=True, help="Begin at the file's start, not at its end.")
@printing_options
@reading_options
def tail(
    path: str, checkpoint: str | None, from_start: bool, reading: Reading, printer: Printer
) -> None:
    """Print a log's records as they are written, through rotations, until Ctrl-C.

    A bad record is reported, and reading goes on.
    """
    printer = dataclasses.replace(printer, keep_going=True)
    options = reading.options(path)
    options["on_error"] = printer.on_error
    logging.getLogger("streamread").addHandler(_Warnings())

    async def follow() -> None:
        unnamed: streamread.Options = {**options, "name": None}
        start: Literal["beginning", "end"] = "beginning" if from_start else "end"
        received = _stop_on_signals(stopping := trio.CancelScope())
        with printer.report.watching(path):
            async with contextlib.AsyncExitStack() as stack:
                opening = streamread.follow(path, start, checkpoint, **unnamed)
                try:
                    log = await stack.enter_async_context(opening)
                except ValueError as error:
                    say(str(error))
                    sys.exit(UNREADABLE)
                with stopping:
                    await _print_and_commit(log, options, printer)
                await log.commit()
        if received and not printer.report.unreadable:
            sys.exit(INTERRUPTED if received[0] == signal.SIGINT else 0)

    run(follow, printer.report)
