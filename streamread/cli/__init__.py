"""The `streamread` command. Each subcommand is a module that defines a command of its own name."""

import gc
import importlib
from collections import UserDict
from typing import Any

import click

import streamread

_NAMES = ("cat", "check", "connect", "listen", "repl", "tail")


class _LazyCommands(UserDict[str, Any]):
    """Imports a subcommand when it is asked for: some need trio, which is slow to import."""

    def __getitem__(self, name: str) -> Any:
        return self.data[name] or getattr(importlib.import_module(f".{name}", __name__), name)


class _Group(click.Group):
    def main(self, *arguments: Any, **keywords: Any) -> Any:
        # On Windows, click would take `--select */pad` for files too. Sources expand their own.
        return super().main(*arguments, **{"windows_expand_args": False, **keywords})


@click.group(
    cls=_Group,
    commands=_LazyCommands(dict.fromkeys(_NAMES)),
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
    # What has been imported lives to the end. To search it for garbage, above all at exit,
    # would take longer than to read a small file.
    gc.freeze()
