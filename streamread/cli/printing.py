"""How data are printed, and the options that say so."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import click

import streamread
from streamread import EOF, Syntax

from .blocking import AnyReader, BlockingReader
from .dialect_choice import datum_writer
from .options import Command, with_options
from .progress import BAR
from .report import RefusedError, Report
from .terminal import STDOUT, harmless

if TYPE_CHECKING:
    from streamread.data.selection import HeadPath


def print_lines(lines: list[str]) -> None:
    """Write `lines` of data to stdout at once, and empty the list."""
    if lines:
        text = "\n".join(lines) + "\n"
        lines.clear()
        if STDOUT.is_terminal:
            BAR.clear()
            text = harmless(text)
        STDOUT.write(text)


@dataclasses.dataclass(eq=False, repr=False)  # each method that it makes slows the start
class Printer:
    """Prints data on stdout, and errors through `report`. Its fields are the user's options."""

    to: str = "sexp"
    pretty: bool = False
    numbered: bool = False
    keep_going: bool = False
    repeated: frozenset[str] = frozenset()
    path: str | None = None
    report: Report = dataclasses.field(default_factory=Report)

    @property
    def on_error(self) -> Callable[[streamread.ReadError], None] | None:
        """What to open a source with."""
        return self.report.bad_data if self.keep_going else None

    @property
    def needs_syntax(self) -> bool:
        """Whether a datum must be read as a `Syntax`, to number the lists selected inside it."""
        return self.numbered and self.path is not None

    def writer(self, table: streamread.ReadTable) -> Callable[[Any], str]:
        """The function that gives the text of a datum read by `table`."""
        if table.name != "kicad":
            return self._writer(table)
        from .kicad_names import keeping_names

        return keeping_names(self._writer(table), as_json=self.to != "sexp")

    def _writer(self, table: streamread.ReadTable) -> Callable[[Any], str]:
        if self.to == "sexp":
            return datum_writer(table, STDOUT.width if self.pretty else None)
        # Imported late, as is all that only an option needs, so that the command starts quickly.
        if self.to == "json":
            from .json_text import json_writer

            return json_writer(table)
        from .objects import objects_writer

        return objects_writer(self.repeated)

    def lines(
        self,
        reader: AnyReader | streamread.Parser,
        options: streamread.Options,
        *,
        named: bool = False,
        labelled: bool = False,
    ) -> Lines:
        """What makes the lines for `reader`, which was opened with `options`.

        If `labelled`, every line has the source's name. If `named`, line numbers come with it.
        """
        return Lines(self, reader, options, shows_name=labelled or (named and self.numbered))

    async def print_all(
        self,
        reader: AnyReader,
        options: streamread.Options,
        *,
        named: bool = False,
        labelled: bool = False,
    ) -> None:
        """Print the data of `reader` as they arrive. It waits only when all is printed."""
        lines = self.lines(reader, options, named=named, labelled=labelled)
        if lines.one_by_one:
            read = reader.read_syntax if self.needs_syntax else reader.read
            while (datum := await read()) is not EOF:
                print_lines(lines.of(datum))
        elif self.path is None or options.get("framing") or options.get("prefix"):
            async for batch in reader.batches():
                lines.print(lines.selected(batch))
        else:
            from .selecting import select_streaming

            await select_streaming(reader, lines.table, self.path, lines.print)

    def refuse(self, message: str) -> None:
        """Treat a datum that cannot be written as bad data."""
        if not self.keep_going:
            raise RefusedError(message)
        self.report.bad_data(RefusedError(message))


class Lines:
    """Makes the lines of output for one source."""

    def __init__(
        self,
        printer: Printer,
        reader: AnyReader | streamread.Parser,
        options: streamread.Options,
        *,
        shows_name: bool,
    ) -> None:
        self._printer, self._reader = printer, reader
        self._name, self._shows_name = options["name"], shows_name
        self.table = streamread.dialects.get(options["dialect"])
        self._write = printer.writer(self.table)
        self._path = None if printer.path is None else _head_path(printer.path)
        self._json = printer.to != "sexp"
        if self._json:
            from .json_text import to_json

            self._labels_as_json = to_json
        self._shows_groups = self._json and bool(getattr(options.get("prefix"), "groupindex", 0))
        self._is_labelled = shows_name or printer.numbered or self._shows_groups
        # In the batch of a `Reader`, only the last datum has a span and a prefix.
        self._follows_batches = isinstance(reader, BlockingReader)
        may_refuse = self._json and self.table.labels and printer.path is None
        #: Whether the data must be read singly, and not in batches.
        self.one_by_one = printer.needs_syntax or (
            (printer.numbered or self._shows_groups or may_refuse) and not self._follows_batches
        )

    def selected(self, data: Iterable[Any]) -> Iterable[Any]:
        """What is to be printed of `data`."""
        if (path := self._path) is None:
            return data
        return (found for datum in data for found in path.find(datum, path.start))

    def of(self, datum: Any) -> list[str]:
        """The lines for the datum that has just been read, which may be a `Syntax`."""
        lines = []
        for part in self.selected([datum]):
            value, place = (part.value, part) if type(part) is Syntax else (part, self._reader)
            try:
                lines.append(self._labelled(self._write(value), place))
            except ValueError as error:
                self._printer.refuse(f"{self._name}:{place.span.start}: {error}")
        return lines

    def print(self, values: Iterable[Any]) -> None:
        """Print `values`, which are a batch or what has been selected from one."""
        lines: list[str] = []
        write, reader, is_labelled = self._write, self._reader, self._is_labelled
        for value in values:
            try:
                lines.append(self._labelled(write(value), reader) if is_labelled else write(value))
            except ValueError as error:
                print_lines(lines)
                is_last = self._follows_batches or (type(values) is list and value is values[-1])
                where = "" if is_last else " in or before this datum:"
                self._printer.refuse(f"{self._name}:{reader.span.start}:{where} {error}")
        print_lines(lines)

    def _labelled(self, text: str, place: AnyReader | streamread.Parser | Syntax) -> str:
        """`text` with what the user has asked to know about where it is from."""
        labels: dict[str, Any] = {"source": self._name} if self._shows_name else {}
        if self._printer.numbered:
            labels["line"] = place.span.start.line
        if self._shows_groups:
            match = self._reader.prefix
            labels["prefix"] = match and match.groupdict()
        if not labels:
            return text
        if not self._json:
            return f"{':'.join(map(str, labels.values()))}\t{text}"
        return f'{self._labels_as_json(labels)[:-1]},"datum":{text}}}'


def _head_path(text: str) -> HeadPath:
    from streamread.data.selection import HeadPath

    return HeadPath(text)


def _checked_path(text: str) -> str:
    _head_path(text)  # click shows its `ValueError`
    return text


def printing_options(command: Command) -> Command:
    """Add the options on how to print; `command` gets them as `printer`, a `Printer`."""

    @functools.wraps(command)
    def gather(to: str, pretty: bool, number: bool, keep_going: bool, **rest: Any) -> None:
        repeated, path = frozenset(rest.pop("repeated")), rest.pop("select")
        if pretty and to != "sexp":
            raise click.UsageError(
                f"--to {to} prints one datum a line; to indent it, pipe it to jq"
            )
        if repeated and to != "objects":
            raise click.UsageError("--repeated needs --to objects")
        command(printer=Printer(to, pretty, number, keep_going, repeated, path), **rest)

    return with_options(
        gather,
        click.option(
            "--to",
            type=click.Choice(["sexp", "json", "objects"], case_sensitive=False),
            default="sexp",
            help="Print in the source's own dialect (the default), or as JSON Lines: with json each"
            " list is an array, and with objects each list of named fields is an object.",
        ),
        click.option(
            "--repeated",
            multiple=True,
            metavar="NAME",
            help="With --to objects, the field NAME may come many times, and is always an array."
            " Give it once for each name.",
        ),
        click.option(
            "--select",
            type=_checked_path,
            metavar="PATH",
            help="Print only the lists at a path of heads, such as kicad_pcb/footprint/pad."
            " * is any head, and ** any depth.",
        ),
        click.option("-p", "--pretty", is_flag=True, help="Indent what does not fit on a line."),
        click.option("-n", "--number", is_flag=True, help="Show the line where each datum begins."),
        click.option("-k", "--keep-going", is_flag=True, help="Report bad data and read on."),
    )
