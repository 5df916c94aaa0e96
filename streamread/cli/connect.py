"""`streamread connect`."""

import contextlib

import click
import trio

import streamread

from .network import print_received, run
from .options import Reading, reading_options
from .printing import Printer, printing_options
from .printout import Printout
from .sources import STDIN, Address, Source, parse_address


async def _send_stdin(
    server: streamread.Connection, reading: Reading, printer: Printer, linger: float
) -> None:
    # The other options describe what the server says, not what the user types.
    source = Source("-", Reading(reading.dialect, None, None, reading.limits))
    source.options["on_error"] = printer.on_error
    with printer.report.watching(STDIN):
        async with streamread.open_stdin(**source.options) as reader:
            async for datum in reader:
                try:
                    await server.send(datum)
                except ValueError as error:
                    printer.refuse(f"{STDIN}:{reader.span.start}: {error}")
                except trio.BrokenResourceError:
                    with printer.report.watching(server.name):
                        raise
                    return
    await trio.sleep(linger)
    with contextlib.suppress(trio.BrokenResourceError):  # the reading side tells of it
        await server.send_eof()


@click.command()
@click.argument("address", type=parse_address, metavar="HOST:PORT")
@click.option(
    "--linger",
    type=click.FloatRange(0, 1e9),
    default=0,
    metavar="SECONDS",
    help="Wait before telling the server that stdin has ended. Some hang up at once when told.",
)
@printing_options
@reading_options
def connect(address: Address, linger: float, reading: Reading, printer: Printer) -> None:
    """Send stdin's data to a server, and print its replies.

    It ends when the server hangs up. --framing and --encoding apply to the connection, not to
    stdin.
    """
    options = reading.options(str(address), network=True)
    options["on_error"] = printer.on_error

    async def converse() -> None:
        with printer.report.watching(str(address)):
            async with (
                streamread.connect_tcp(*address, **options) as server,
                trio.open_nursery() as nursery,
            ):
                nursery.start_soon(_send_stdin, server, reading, printer, linger)
                await print_received(server, Printout(printer, options))
                nursery.cancel_scope.cancel()
        printer.explain_silence(has_prefix=reading.prefix is not None)

    run(converse, printer.report)
