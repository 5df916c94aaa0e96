"""How data are printed, and the options that say so."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import click

import streamread

from .json_text import to_json
from .options import Command, with_options
from .progress import BAR
from .report import RefusedError, Report
from .terminal import STDOUT, harmless


def print_lines(lines: list[str]) -> None:
    """Write `lines` of data to stdout at once, and empty the list."""
    if lines:
        text = "\n".join(lines) + "\n"
        lines.clear()
        if STDOUT.is_terminal:
            BAR.clear()
            text = harmless(text)
        STDOUT.write(text)


@dataclasses.dataclass(frozen=True)
class Printer:
    """Prints data on stdout, and errors through `report`."""

    json: bool = False
    pretty: bool = False
    numbered: bool = False
    keep_going: bool = False
    report: Report = dataclasses.field(default_factory=Report)

    @property
    def on_error(self) -> Callable[[streamread.ReadError], None] | None:
        """What to open a source with."""
        return self.report.bad_data if self.keep_going else None

    def writer(self, dialect: str | streamread.ReadTable) -> Callable[[Any], str]:
        """The function that gives the text of a datum read in `dialect`."""
        if self.json:
            return to_json
        table, width = streamread.dialects.get(dialect), STDOUT.width if self.pretty else None
        return lambda datum: streamread.dumps(datum, table, width=width)

    async def print_all(
        self, reader: streamread.Reader, options: streamread.Options, *, named: bool = False
    ) -> None:
        """Print the data of `reader`, which was opened with `options`, as they arrive.

        If `named`, line numbers come with the source's name.
        """
        name, table = options["name"], streamread.dialects.get(options["dialect"])
        write = self.writer(table)
        # Only the last datum of a batch has a span, and JSON may refuse one that has labels.
        singly = self.numbered or (self.json and table.labels)
        lines: list[str] = []
        async for arrived in reader if singly else reader.batches():
            batch = [arrived] if singly else arrived
            for datum in batch:
                try:
                    text = write(datum)
                except ValueError as error:
                    print_lines(lines)
                    where = "" if datum is batch[-1] else " before this datum:"
                    self.refuse(f"{name}:{reader.span.start}:{where} {error}")
                    continue
                if self.numbered:  # asking for a span costs time
                    text = self.with_number(text, name if named else None, reader.span.start.line)
                lines.append(text)
            print_lines(lines)

    def refuse(self, message: str) -> None:
        """Treat a datum that cannot be written as bad data."""
        if not self.keep_going:
            raise RefusedError(message)
        self.report.bad_data(RefusedError(message))

    def with_number(self, text: str, name: str | None, line: int) -> str:
        """`text` with its line, and its source's `name` if any, if numbers were asked for."""
        if not self.numbered:
            return text
        if self.json:
            source = f'"source":{to_json(name)},' if name else ""
            return f'{{{source}"line":{line},"datum":{text}}}'
        return f"{name}:{line}\t{text}" if name else f"{line}\t{text}"


def printing_options(command: Command) -> Command:
    """Add the options on how to print; `command` gets them as `printer`, a `Printer`."""

    @functools.wraps(command)
    def gather(to: str, pretty: bool, number: bool, keep_going: bool, **rest: Any) -> None:
        if pretty and to == "json":
            raise click.UsageError("--to json prints one datum a line; to indent it, pipe it to jq")
        command(printer=Printer(to == "json", pretty, number, keep_going), **rest)

    return with_options(
        gather,
        click.option(
            "--to",
            type=click.Choice(["sexp", "json"], case_sensitive=False),
            default="sexp",
            help="Print in the source's own dialect (the default), or as JSON Lines.",
        ),
        click.option("-p", "--pretty", is_flag=True, help="Indent what does not fit on a line."),
        click.option("-n", "--number", is_flag=True, help="Show the line where each datum begins."),
        click.option("-k", "--keep-going", is_flag=True, help="Report bad data and read on."),
    )
