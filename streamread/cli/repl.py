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
from .printing import Printer, print_lines, printing_options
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


class _Session:
    """A parser that is replaced whenever it cannot go on."""

    def __init__(self, options: streamread.Options, printer: Printer) -> None:
        self._options = options
        self._printer = printer
        self._parser = streamread.Parser(**options)

    def step(self) -> bool:
        """Read one line and print what it completes. The answer is whether to go on."""
        try:
            line = _ask(_CONTINUATION if self._parser.unfinished else _PROMPT)
            if line:
                self._parser.feed(line)
            else:
                self._parser.feed_eof()
            if self._print_data() is streamread.NEED_DATA:
                return True
        except KeyboardInterrupt:
            STDERR.write("\n")
            line = b"\n"
        self._parser = streamread.Parser(**self._options)
        return bool(line)

    def _print_data(self) -> object:
        lines = self._printer.lines(self._parser, self._options)
        read = self._parser.read_syntax if self._printer.needs_syntax else self._parser.read
        while True:
            try:
                datum = read()
            except streamread.ReadError as error:
                self._printer.report.bad_data(error)
                continue
            if datum is streamread.NEED_DATA or datum is streamread.EOF:
                return datum
            print_lines(lines.of(datum))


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
    session = _Session({**reading.options(STDIN), "encoding": None}, printer)
    with exiting_quietly():
        while session.step():
            pass
