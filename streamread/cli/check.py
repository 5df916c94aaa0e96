"""`streamread check`."""

import json
import os
from collections.abc import Iterator
from typing import Any

import click

from streamread import Position, ReadError
from streamread.reading.guessing import guess_dialect

from .advice import message_of
from .checking import Checker
from .options import Reading, reading_options
from .progress import BAR
from .report import NO_PREFIX_MATCHED, RefusedError, Report, say
from .sources import Address, Source, sources_argument
from .terminal import STDOUT


def _place(position: Position | None) -> dict[str, Any] | None:
    return position and position._asdict()


class _JsonReport(Report):
    """Prints each error as one line of JSON."""

    def bad_data(self, error: ReadError | RefusedError) -> None:
        assert isinstance(error, ReadError)  # `check` writes no data, so it refuses none
        self.errors += 1
        fields = {
            "source": error.source,
            **error.position._asdict(),
            "type": type(error).__name__,
            "message": message_of(error),
            "hint": _place(error.hint),
        }
        BAR.clear()
        STDOUT.write(json.dumps(fields, separators=(",", ":")) + "\n")


class _Folders:
    """Finds the files to check in folders, and counts the others."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self.skipped = 0

    def expanded(self, sources: list[str | Address]) -> Iterator[str | Address]:
        for where in sources:
            if isinstance(where, Address) or where == "-" or not os.path.isdir(where):
                yield where
                continue
            paths = list(self._known_files(where))
            if not paths:
                say(f"{where}: found no file whose dialect is known; name files to check them")
            yield from paths

    def _known_files(self, top: str) -> Iterator[str]:
        for folder, folders, names in os.walk(top, onerror=self._unreadable):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for path in (os.path.join(folder, name) for name in sorted(names)):
                guess = guess_dialect(path)
                if guess.dialect and not guess.doubtful and os.path.isfile(path):
                    yield path
                else:
                    self.skipped += 1

    def _unreadable(self, error: OSError) -> None:
        with self._report.watching(error.filename):
            raise error


def _counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


@click.command()
@sources_argument
@click.option(
    "--to",
    type=click.Choice(["text", "json"], case_sensitive=False),
    default="text",
    help="Show errors with their lines (the default), or print one JSON object for each.",
)
@reading_options
def check(sources: list[str | Address], to: str, reading: Reading) -> None:
    """Show every error with the place to mend it, and then a count.

    A SOURCE is a path, - for stdin (the default), or tcp://HOST:PORT. In a folder, every file
    whose dialect is known is checked.
    """
    report = _JsonReport() if to == "json" else Report(STDOUT)
    checker, folders = Checker(report), _Folders(report)
    with report.exiting():
        for where in folders.expanded(sources):
            source = Source(where, reading)
            with report.watching(source.name):
                is_file = isinstance(where, str) and where != "-" and os.path.isfile(where)
                checker.check(source, is_file=is_file)
        if reading.prefix and not (checker.good or report.status):
            say(NO_PREFIX_MATCHED)
        counts = [
            _counted(report.errors, "error", "errors"),
            _counted(checker.good, "good datum", "good data"),
        ]
        if report.unreadable:
            counts.append(_counted(report.unreadable, "unreadable source", "unreadable sources"))
        if folders.skipped:
            counts.append(_counted(folders.skipped, "other file skipped", "other files skipped"))
        if to == "text":
            STDOUT.write(", ".join(counts) + "\n")
