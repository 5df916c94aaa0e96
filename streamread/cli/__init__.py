"""The `streamread` command. Each subcommand is a module that defines a command of its own name."""

import gc
import importlib

import click

import streamread

_COMMANDS = ["cat", "check", "connect", "listen", "repl", "tail"]


class _LazyGroup(click.Group):
    """Imports only the subcommand that runs: some need trio, which is slow to import."""

    def list_commands(self, context: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        # For a name that is wrong, click looks among all the commands for one like it.
        for wanted in [name] if name in _COMMANDS else _COMMANDS:
            self.add_command(getattr(importlib.import_module(f".{wanted}", __name__), wanted))
        return self.commands.get(name)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(
    streamread.__version__, message=f"streamread %(version)s ({streamread.SCANNER} scanner)"
)
def main() -> None:
    """Read s-expressions as they arrive, from files, stdin and sockets.

    The exit status is 0 for good input, 1 for bad data, and 2 for wrong use or a
    source that cannot be read.
    """
    # What has been imported lives to the end. To search it for garbage, above all at exit,
    # would take longer than to read a small file.
    gc.freeze()
