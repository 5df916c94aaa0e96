"""`streamread cat`."""

import sys
from typing import NoReturn

import click

import streamread

from .options import Reading, reading_options
from .printing import Printer, printing_options
from .printout import Printout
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
        printer.bad_data(error)
        errors[:] = [error]

    options["on_error"] = on_error if printer.keep_going else None
    printout, dropped = Printout(printer, options, named=named), ""
    with printer.report.watching(source.name), source.chunks() as chunks:
        try:
            for chunk in chunks:
                if not printout.feed(chunk):
                    return
                if printout.may_stall and source.falls_silent():
                    printout.stall()
            begun = printout.start_of_held_datum
            printout.feed(b"")
        except streamread.LimitError as error:
            dropped = f"everything from line {error.position.line} on was dropped"
            raise
        if begun and errors and isinstance(errors[0], streamread.IncompleteError):
            end = printout.driver.position
            last = end.line - (end.column == 1)
            dropped = f"lines {begun.line} to {last} were dropped" if last > begun.line else ""
    if dropped and may_swallow:
        say(f"{source.name}: {dropped}; {_FRAMING_ADVICE}")


def print_sources(sources: list[str | Address], reading: Reading, printer: Printer) -> NoReturn:
    """Print the data of each source in turn, and exit."""
    with exiting_quietly():
        for where in sources:
            _print_source(Source(where, reading), printer, named=len(sources) > 1)
            if printer.report.errors and not printer.keep_going:
                break
        printer.explain_silence(has_prefix=reading.prefix is not None)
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
