"""How data are printed, and the options that say so."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import click

import streamread

from .dialect_choice import datum_writer
from .options import Command, with_options
from .progress import BAR
from .report import NO_PREFIX_MATCHED, RefusedError, Report, say
from .terminal import STDOUT, harmless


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
    #: The lines that `flush` will print.
    lines: list[str] = dataclasses.field(default_factory=list)
    #: Whether any source has held text; a datum; and something to print.
    saw_text = saw_datum = has_printed = False

    @property
    def on_error(self) -> Callable[[streamread.ReadError], None] | None:
        """What to open a source with."""
        return self.bad_data if self.keep_going else None

    def flush(self) -> None:
        """Write the `lines` to stdout at once."""
        if self.lines:
            text = "\n".join(self.lines) + "\n"
            self.lines.clear()
            self.has_printed = True
            if STDOUT.is_terminal:
                BAR.clear()
                text = harmless(text)
            STDOUT.write(text)

    def bad_data(self, error: streamread.ReadError | RefusedError) -> None:
        """Show an error, after the data that came before it."""
        self.flush()
        self.report.bad_data(error)

    def refuse(self, message: str) -> None:
        """Treat a datum that cannot be written as bad data."""
        if not self.keep_going:
            raise RefusedError(message)
        self.bad_data(RefusedError(message))

    def explain_silence(self, *, has_prefix: bool) -> None:
        """At the end of all input: if an option has passed over the whole of it, say so."""
        if self.has_printed or self.report.status:
            return
        if self.saw_datum and self.path is not None:
            say(
                f"--select {self.path} matched nothing; a path begins with the head of a"
                " top-level list, or with ** for any depth"
            )
        elif self.saw_text and has_prefix:
            say(NO_PREFIX_MATCHED)

    def labelled(self, text: str, labels: dict[str, object]) -> str:
        """The line for a datum whose text is `text`, with `labels` that say where it is from."""
        if self.to == "sexp":
            return f"{':'.join(map(str, labels.values()))}\t{text}"
        return f'{self._to_json(labels)[:-1]},"datum":{text}}}'

    @functools.cached_property
    def _to_json(self) -> Callable[[object], str]:
        from .json_text import to_json

        return to_json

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


def _checked_path(text: str) -> str:
    from streamread.data.selection import HeadPath

    HeadPath(text)  # click shows its `ValueError`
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
