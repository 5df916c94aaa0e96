"""`streamread cat`."""

import sys
from typing import NoReturn

import click

import streamread

from .blocking import BlockingReader, run_blocking
from .options import Reading, reading_options
from .printing import Printer, printing_options
from .report import exiting_quietly, say
from .sources import Address, Source, sources_argument

_FRAMING_ADVICE = (
    "so that a bad record costs only itself, pass --framing line (each record is one line)"
    " or --framing column1 (each begins in column 1)"
)


def _print_source(source: Source, printer: Printer, *, named: bool) -> None:
    options = source.options
    # With no frames, reading on after an error cannot save the records that it has swallowed.
    may_swallow = printer.keep_going and not (options["framing"] or options["prefix"])
    errors: list[streamread.ReadError] = []

    def on_error(error: streamread.ReadError) -> None:
        printer.report.bad_data(error)
        errors[:] = [error]

    options["on_error"] = on_error if printer.keep_going else None
    dropped = ""
    with printer.report.watching(source.name), source.chunks() as chunks:
        reader = BlockingReader(source, chunks)
        try:
            run_blocking(printer.print_all(reader, options, named=named))
        except streamread.LimitError as error:
            dropped = f"everything from line {error.position.line} on was dropped"
            raise
        if reader.last_begun and errors and isinstance(errors[0], streamread.IncompleteError):
            first, last = (
                reader.last_begun.line,
                reader.position.line - (reader.position.column == 1),
            )
            dropped = f"lines {first} to {last} were dropped" if last > first else ""
    if dropped and may_swallow:
        say(f"{source.name}: {dropped}; {_FRAMING_ADVICE}")


def print_sources(sources: list[str | Address], reading: Reading, printer: Printer) -> NoReturn:
    """Print the data of each source in turn, and exit."""
    with exiting_quietly():
        for where in sources:
            _print_source(Source(where, reading), printer, named=len(sources) > 1)
            if printer.report.errors and not printer.keep_going:
                break
    sys.exit(printer.report.status)


@click.command()
@sources_argument
@printing_options
@reading_options
def cat(sources: list[str | Address], reading: Reading, printer: Printer) -> None:
    """Print one datum a line, as each arrives.

    A SOURCE is a path, - for stdin (the default), or tcp://HOST:PORT.
    """
    print_sources(sources, reading, printer)
