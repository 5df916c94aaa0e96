"""`streamread tail`."""

import contextlib
import dataclasses
import glob
import hashlib
import logging
import os
import signal
import sys
import threading
import urllib.parse

import click
import trio

import streamread
from streamread.aio.follower import open_follower
from streamread.following.feeder import Plan, Start

from .options import Reading, reading_options
from .printing import Printer, printing_options
from .report import INTERRUPTED, run, say

#: Seconds between two commits. One that has news costs two syncs of the disk.
_COMMIT_INTERVAL = 0.2
_SECONDS_TO_STOP = 3.0


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage().replace('framing="line" or "column1"', "--framing line or column1"))


def _stop_on_signals(scopes: list[trio.CancelScope]) -> list[int]:
    """Have Ctrl-C and SIGTERM cancel the `scopes`. The list gets the signal's number."""
    token, received = trio.lowlevel.current_trio_token(), []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        with contextlib.suppress(trio.RunFinishedError):
            for scope in scopes:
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
    log: streamread.Follower, options: streamread.Options, printer: Printer, labelled: bool
) -> None:
    # Printing gives other tasks a turn only when it has flushed all that it has read.
    async def commit_often() -> None:
        while True:
            await trio.sleep(_COMMIT_INTERVAL)
            await log.commit()

    async with trio.open_nursery() as nursery:
        nursery.start_soon(commit_often)
        await printer.print_all(log, options, labelled=labelled)
        nursery.cancel_scope.cancel()


async def _follow(
    plan: Plan, reading: Reading, printer: Printer, labelled: bool, stopping: trio.CancelScope
) -> None:
    """Print one log, until it is drained or `stopping` is cancelled."""
    path = os.fspath(plan.path)

    def on_error(error: streamread.ReadError) -> None:
        error.message = error.message.replace("with rotated=", "with --rotated")
        printer.report.bad_data(error)

    options: streamread.Options = {**reading.options(path), "on_error": on_error}
    with printer.report.watching(path):
        async with contextlib.AsyncExitStack() as stack:
            try:
                log = await stack.enter_async_context(
                    open_follower(plan, {**options, "name": None})
                )
            except ValueError as error:
                printer.report.unreadable += 1
                return say(str(error))
            with stopping:
                await _print_and_commit(log, options, printer, labelled)
            await log.commit()


def _checkpoint_files(paths: tuple[str, ...], given: tuple[str, ...]) -> list[str | None]:
    """The checkpoint of each of `paths`, from what was `given` with --checkpoint."""
    if not given:
        return [None] * len(paths)
    if len(given) == len(paths) and not (len(given) == 1 and _is_folder(given[0])):
        return [*given]
    if len(given) > 1 or os.path.isfile(given[0]):
        raise click.UsageError(
            "each PATH needs its own checkpoint: give --checkpoint once for each, or give a folder"
        )
    try:
        os.makedirs(given[0], exist_ok=True)
    except OSError as error:
        raise click.UsageError(f"{given[0]}: {error.strerror}") from None
    names = (urllib.parse.quote(os.fsencode(os.path.abspath(path)), safe="") for path in paths)
    return [os.path.join(given[0], _short(name)) for name in names]


def _is_folder(path: str) -> bool:
    return path.endswith("/") or os.path.isdir(path)


def _short(name: str) -> str:
    """`name` with an ending, cut to what a file system takes. No two are cut to the same."""
    if len(name) > 200:
        name = hashlib.sha256(name.encode()).hexdigest()[:32] + name[-160:]
    return f"{name}.checkpoint"


@click.command()
@click.argument(
    "paths", nargs=-1, required=True, type=click.Path(readable=False), metavar="PATH..."
)
@click.option(
    "--checkpoint",
    multiple=True,
    type=click.Path(readable=False),
    metavar="FILE",
    help="Remember in FILE what has been printed, and go on from there next time."
    " With several paths, give it once for each, or name a folder.",
)
@click.option("--from-start", is_flag=True, help="Begin at the file's start, not at its end.")
@click.option("--oldest", is_flag=True, help="Begin with the oldest rotated file.")
@click.option(
    "--last", type=click.IntRange(min=0), metavar="N", help="Begin with the file's last N records."
)
@click.option(
    "--rotated",
    multiple=True,
    metavar="GLOB",
    help="Where the rotated files are, from the log's folder, if not beside it and named after it."
    " It may be given several times, and {name} in it stands for the log's name.",
)
@click.option(
    "--once",
    is_flag=True,
    help="End when nothing more is there now. The first run begins at the file's start.",
)
@printing_options
@reading_options
def tail(
    paths: tuple[str, ...],
    checkpoint: tuple[str, ...],
    from_start: bool,
    oldest: bool,
    last: int | None,
    rotated: tuple[str, ...],
    once: bool,
    reading: Reading,
    printer: Printer,
) -> None:
    """Print the records of logs as they are written, through rotations.

    It runs until Ctrl-C. With several paths, each line says which it is from. A bad record is
    reported, and reading goes on.
    """
    if from_start + oldest + (last is not None) > 1:
        raise click.UsageError("give only one of --from-start, --oldest and --last")
    # A run that began at the end, and did not wait, would print nothing.
    from_start |= once and last is None
    start: Start = "oldest" if oldest else "beginning" if from_start else "end"
    printer = dataclasses.replace(printer, keep_going=True)
    logging.getLogger("streamread").addHandler(_Warnings())
    plans = [
        Plan(path, start, saved_in, _globs(rotated, path), not once, last or 0)
        for path, saved_in in zip(paths, _checkpoint_files(paths, checkpoint), strict=True)
    ]

    async def follow_all() -> None:
        scopes = [trio.CancelScope() for _ in plans]
        received = _stop_on_signals(scopes)
        async with trio.open_nursery() as nursery:
            for plan, stopping in zip(plans, scopes, strict=True):
                nursery.start_soon(_follow, plan, reading, printer, len(plans) > 1, stopping)
        if received and not printer.report.unreadable:
            sys.exit(INTERRUPTED if received[0] == signal.SIGINT else 0)

    run(follow_all, printer.report)


def _globs(rotated: tuple[str, ...], path: str) -> list[str] | None:
    name = glob.escape(os.path.basename(path))
    return [pattern.replace("{name}", name) for pattern in rotated] or None
