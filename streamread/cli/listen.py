"""`streamread listen`."""

import functools

import click
import trio

import streamread

from .network import print_received, run
from .options import Reading, reading_options
from .printing import Printer, printing_options
from .printout import Printout
from .report import say
from .sources import Address, parse_host


@click.command()
@click.argument("port", type=click.IntRange(0, 65535))
@click.option(
    "--host",
    type=parse_host,
    default="127.0.0.1",
    metavar="HOST",
    help="The address to listen on. The default is loopback.",
)
@printing_options
@reading_options
def listen(port: int, host: str, reading: Reading, printer: Printer) -> None:
    """Print what clients send to PORT, until Ctrl-C. With port 0, the system chooses one.

    A client's bad data is reported, and ends its connection unless you pass --keep-going.
    """
    options = reading.options(str(Address(host, port)), network=True)
    options["on_error"] = printer.on_error

    async def print_client(client: streamread.Connection) -> None:
        with printer.report.watching(client.name):
            printout = Printout(printer, {**options, "name": client.name}, named=True)
            await print_received(client, printout)

    async def serve() -> None:
        unnamed: streamread.Options = {**options, "name": None}
        start = functools.partial(streamread.serve_tcp, host=host, **unnamed)
        with printer.report.watching(str(options["name"])):
            async with trio.open_nursery() as nursery:
                for listener in await nursery.start(start, print_client, port):
                    say(f"listening on {Address(*listener.socket.getsockname()[:2])}")

    run(serve, printer.report)
