"""`streamread tail`."""

import contextlib
import dataclasses
import os
import signal
import sys
import threading
import time
from weakref import WeakKeyDictionary

import click

from streamread import Options, ReadError
from streamread.following.blocking import BlockingLogs
from streamread.following.feeder import Feeder
from streamread.following.request import Request, check_offsets, is_glob, request_for

from .options import Reading, reading_options
from .printing import Printer, printing_options
from .printout import Printout
from .report import INTERRUPTED, PIPE_CLOSED, say, show_warnings
from .sources import PATIENCE
from .system import has_lost_reader
from .tail_checkpoints import store_for

#: Seconds between two commits. One that has news costs two syncs of the disk.
_COMMIT_INTERVAL = 0.2
_SECONDS_TO_STOP = 3.0


def _note_signals() -> list[int]:
    """A list that gets the number of Ctrl-C or SIGTERM, in place of an exception."""
    received: list[int] = []

    def note(number: int, frame: object) -> None:
        received.append(number)
        # A write to a full pipe may never return.
        signal.signal(number, signal.SIG_DFL)
        last_resort = threading.Timer(_SECONDS_TO_STOP, signal.raise_signal, (number,))
        last_resort.daemon = True
        last_resort.start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, note)
    return received


class _Tail:
    """Prints the logs of a `request`, and commits only what has been flushed."""

    def __init__(self, request: Request, printer: Printer) -> None:
        self._request, self._printer = request, printer
        self._waiter = BlockingLogs(request, lambda driver: None)
        self._printouts: WeakKeyDictionary[Feeder, Printout] = WeakKeyDictionary()
        # Since when each log has been inside a list that --select may enter.
        self._may_stall: dict[Feeder, float] = {}

    def run(self, signals: list[int]) -> None:
        """Go on until the logs are drained, one of the `signals` comes, or nobody reads stdout."""
        with contextlib.closing(self._waiter) as waiter:
            goes_on = True
            while goes_on and not signals:
                goes_on = self._print_until(time.monotonic() + _COMMIT_INTERVAL)
                self._stall()
                waiter.commit()
                if goes_on and sys.stdout and has_lost_reader(sys.stdout.fileno()):
                    sys.exit(PIPE_CLOSED)

    def _print_until(self, deadline: float) -> bool:
        """Print what comes, and say whether more may."""
        while time.monotonic() < deadline:
            if not self._waiter.fill(deadline):
                return not self._waiter.is_over
            try:
                self._print()
            except ReadError as error:
                self._waiter.logs.survive(error)
        return True

    def _print(self) -> None:
        feeder = self._waiter.logs.current
        assert feeder is not None
        printout = self._printouts.get(feeder)
        if printout is None or printout.driver is not feeder.driver:
            printout = self._printouts[feeder] = Printout(
                self._printer, feeder.options, feeder.driver, labelled=self._request.many
            )
        self._printer.saw_text = True
        printout.catch_up()
        if not printout.may_stall:
            self._may_stall.pop(feeder, None)
        else:
            self._may_stall.setdefault(feeder, time.monotonic())

    def _stall(self) -> None:
        for feeder, since in [*self._may_stall.items()]:
            if time.monotonic() - since >= PATIENCE:
                del self._may_stall[feeder]
                self._printouts[feeder].stall()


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
    " One file holds all the logs. It may also be a folder, or be given once for each path.",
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
@click.option(
    "-f",
    "-F",
    "--follow",
    is_flag=True,
    expose_value=False,
    help="Keep following, which is the default. It is accepted for those used to tail(1).",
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

    It runs until Ctrl-C. A PATH may be a quoted glob, for the logs that it matches now or later.
    With a glob or several paths, each line says which log it is from. A bad record is reported,
    and reading goes on.
    """
    if from_start + oldest + (last is not None) > 1:
        raise click.UsageError("give only one of --from-start, --oldest and --last")
    if printer.numbered and (count := next(filter(_is_count, paths), None)):
        raise click.UsageError(f"-n shows line numbers; for the last records, use --last {count}")
    # A run that began at the end, and did not wait, would print nothing.
    from_start |= once and last is None
    start = "oldest" if oldest else "beginning" if from_start else "end"
    printer = dataclasses.replace(printer, keep_going=True)

    def options_for(name: str) -> Options:
        options: Options = {**reading.options(name), "on_error": printer.bad_data, "name": None}
        if checkpoint or start == "end":
            check_offsets(options)
        return options

    def tell_of(name: str, error: OSError) -> None:
        with printer.report.watching(name):
            raise error

    show_warnings()
    with printer.report.exiting(), printer.report.watching(paths[0]):
        signals = _note_signals()
        call = "follow_many" if paths[1:] or is_glob(paths[0]) else "follow"
        try:
            logs = paths if call == "follow_many" else paths[0]
            options = options_for(paths[0])
            request = request_for(call, logs, start, None, rotated or None, not once, options)
            request = request._replace(last=last or 0, options_for=options_for, on_failure=tell_of)
            printing = _Tail(request._replace(open_store=store_for(request, checkpoint)), printer)
        except ValueError as error:
            printer.report.unreadable += 1
            return say(str(error))
        printing.run(signals)
        if signals and not printer.report.unreadable:
            sys.exit(INTERRUPTED if signals[0] == signal.SIGINT else 0)
        printer.explain_silence(has_prefix=reading.prefix is not None)


def _is_count(path: str) -> bool:
    return path.lstrip("+").isdigit() and not os.path.lexists(path)
