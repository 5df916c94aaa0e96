"""`streamread repl`."""

import contextlib
import dataclasses
import importlib
import io
import sys

import click

import streamread

from .cat import print_sources
from .options import Reading, reading_options
from .printing import Printer, printing_options
from .printout import Printout
from .report import exiting_quietly
from .sources import STDIN
from .terminal import STDERR, STDOUT

_PROMPT, _CONTINUATION = "> ", "... "


def _ask(prompt: str) -> bytes:
    """A line from the keyboard, as UTF-8; nothing after Ctrl-D."""
    if not STDOUT.is_terminal:  # `input` would put the prompt among the data
        STDERR.write(prompt)
        prompt = ""
    try:
        return input(prompt).encode("utf-8", "surrogateescape") + b"\n"
    except EOFError:
        STDERR.write("\n")
        return b""


def _converse(printout: Printout, printer: Printer) -> bool:
    """Print what is typed, until its parser cannot go on. The answer is whether to begin anew."""
    line = b"\n"
    try:
        while printout.feed(line := _ask(_CONTINUATION if printout.driver.unfinished else _PROMPT)):
            pass
    except streamread.ReadError as error:
        printer.bad_data(error)
    except KeyboardInterrupt:
        STDERR.write("\n")
    return bool(line)


@click.command()
@printing_options
@reading_options
def repl(reading: Reading, printer: Printer) -> None:
    """Read what you type and print it back. Nothing is evaluated.

    Errors do not end it. Ctrl-C drops the datum being typed, and Ctrl-D leaves.
    """
    printer = dataclasses.replace(printer, keep_going=True)
    if not isinstance(sys.stdin, io.TextIOWrapper) or not sys.stdin.isatty():
        print_sources(["-"], reading, printer)
    with contextlib.suppress(ImportError):
        importlib.import_module("readline")  # which gives `input` editing and history
    sys.stdin.reconfigure(encoding=reading.encoding, errors="surrogateescape")
    options = reading.options(STDIN)
    options["encoding"], options["on_error"] = None, printer.on_error
    with exiting_quietly():
        while _converse(Printout(printer, options), printer):
            pass
