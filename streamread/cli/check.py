"""`streamread check`."""

import click

from .options import Reading, reading_options
from .report import Report, run
from .sources import Address, Source, sources_argument
from .terminal import STDOUT


def _counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


@click.command()
@sources_argument
@reading_options
def check(sources: list[str | Address], reading: Reading) -> None:
    """Show every error, and then a count.

    A SOURCE is a path, - for stdin (the default), or tcp://HOST:PORT.
    """
    report = Report(STDOUT)

    async def check_sources() -> None:
        good = 0
        for where in sources:
            source = Source(where, reading)
            source.options["on_error"] = report.bad_data
            with report.watching(source.name):
                async with source.open() as reader:
                    async for batch in reader.batches():
                        good += len(batch)
        counts = [
            _counted(report.errors, "error", "errors"),
            _counted(good, "good datum", "good data"),
        ]
        if report.unreadable:
            counts.append(_counted(report.unreadable, "unreadable source", "unreadable sources"))
        STDOUT.write(", ".join(counts) + "\n")

    run(check_sources, report)
