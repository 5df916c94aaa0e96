"""The `streamread` command. Each subcommand is a module that uses only the public API."""

import click

import streamread

from .cat import cat
from .check import check
from .connect import connect
from .listen import listen
from .repl import repl
from .tail import tail


@click.group(
    commands=[cat, check, connect, listen, repl, tail],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(
    streamread.__version__, message=f"streamread %(version)s ({streamread.SCANNER} scanner)"
)
def main() -> None:
    """Read s-expressions as they arrive, from files, stdin and sockets.

    The exit status is 0 for good input, 1 for bad data, and 2 for wrong use or a
    source that cannot be read.
    """
