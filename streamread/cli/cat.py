"""`streamread cat`."""

from typing import NoReturn

import click

from .options import Reading, reading_options
from .printing import Printer, printing_options
from .report import run
from .sources import Address, Source, sources_argument


def print_sources(sources: list[str | Address], reading: Reading, printer: Printer) -> NoReturn:
    """Print the data of each source in turn, and exit."""

    async def print_each() -> None:
        for where in sources:
            source = Source(where, reading)
            source.options["on_error"] = printer.on_error
            with printer.report.watching(source.name):
                async with source.open() as reader:
                    await printer.print_all(reader, source.options, named=len(sources) > 1)
            if printer.report.errors and not printer.keep_going:
                break

    run(print_each, printer.report)


@click.command()
@sources_argument
@printing_options
@reading_options
def cat(sources: list[str | Address], reading: Reading, printer: Printer) -> None:
    """Print one datum a line, as each arrives.

    A SOURCE is a path, - for stdin (the default), or tcp://HOST:PORT.
    """
    print_sources(sources, reading, printer)
