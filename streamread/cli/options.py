"""The options that say how to read, shared by every command."""

import dataclasses
import functools
import re
from collections.abc import Callable
from typing import Any

import click

import streamread

from .dialect_choice import encoding_to_read, table_to_read
from .report import show_warnings

_NETWORK_LIMITS = streamread.Limits(max_datum_bytes=16 * 1024 * 1024)
_LIMIT_HELP = {
    "max_depth": "The most lists open at once.",
    "max_datum_bytes": "The most bytes in one datum, such as 500K, 64M or 1G.",
    "max_number_length": "The most characters in one number.",
}

Command = Callable[..., None]


@dataclasses.dataclass(eq=False, repr=False)  # each method that it makes slows the start
class Reading:
    """What the user has said about how to read."""

    dialect: str | None
    framing: str | None
    encoding: str | None
    limits: dict[str, int]
    prefix: re.Pattern[str] | None = None
    envelope: list[str | re.Pattern[str]] | None = None

    def options(self, name: str, *, network: bool = False) -> streamread.Options:
        """The options for the source `name`: a path, unless it is on the `network`."""
        defaults = _NETWORK_LIMITS if network else streamread.Limits()
        path = None if network else name
        table = table_to_read(self.dialect, path)
        return {
            "name": name,
            "dialect": table,
            "framing": self.framing,
            "encoding": self.encoding or encoding_to_read(table, path),
            "limits": dataclasses.replace(defaults, **self.limits),
            "prefix": self.prefix,
            "envelope": self.envelope,
        }


def _amount(text: str) -> int:
    found = re.fullmatch(r"0*([1-9][0-9]{0,17})(?:([KMG])(?:i?B)?)?", text, re.IGNORECASE)
    if not found or (amount := int(found[1]) << 10 * " KMG".index((found[2] or " ").upper())) >> 62:
        raise click.BadParameter(f"{text!r} is not an amount such as 1000, 500K, 64M or 1G")
    return amount


def _encoding(name: str) -> str:
    try:
        streamread.Parser(encoding=name)
    except LookupError:
        raise click.BadParameter(
            f"{name!r} is not a text encoding such as latin-1 or utf-16"
        ) from None
    return name


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        raise click.BadParameter(f"{text!r} is not a regular expression: {error}") from None


def _envelope(text: str) -> str | re.Pattern[str]:
    """A plain word is an envelope's name, so that a misspelt one is not taken for a pattern."""
    return text.lower() if text.isalpha() else _pattern(text)


def with_options(command: Command, *options: Callable[[Command], Command]) -> Command:
    """`command` with click's `options`, which its help lists in this order."""
    for option in reversed(options):
        command = option(command)
    return command


def reading_options(command: Command) -> Command:
    """Add the options on how to read; `command` gets them as `reading`, a `Reading`."""

    @functools.wraps(command)
    def gather(dialect: str | None, framing: str | None, encoding: str | None, **rest: Any) -> None:
        limits = {name: most for name in _LIMIT_HELP if (most := rest.pop(name)) is not None}
        reading = Reading(dialect, framing, encoding, limits, rest.pop("prefix"))
        reading.envelope = list(rest.pop("envelope")) or None
        try:
            streamread.Parser(
                framing=framing, encoding=encoding, prefix=reading.prefix, envelope=reading.envelope
            )
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        if reading.prefix:
            show_warnings()
        command(reading=reading, **rest)

    return with_options(
        gather,
        click.option(
            "-d",
            "--dialect",
            type=click.Choice(streamread.dialects.NAMES, case_sensitive=False),
            metavar="NAME",
            help=f"One of {', '.join(streamread.dialects.NAMES)}."
            " The default is what a file's name suggests, or else generic.",
        ),
        click.option(
            "--framing",
            type=click.Choice(["line", "column1", "nul", "hex6", "u32be"], case_sensitive=False),
            help="Where records end, so that a bad one costs only itself.",
        ),
        click.option(
            "--prefix",
            type=_pattern,
            metavar="REGEX",
            help="What stands before a record on its line, such as a time and a level."
            " Lines of prose are skipped. Named groups appear in JSON.",
        ),
        click.option(
            "--envelope",
            type=_envelope,
            multiple=True,
            metavar="NAME",
            help="What is wrapped round each line of a log: cri, docker, ansi, or a regular"
            " expression for what stands before every line. Give it for each, outermost first.",
        ),
        click.option(
            "--encoding",
            type=_encoding,
            metavar="NAME",
            help="The default is UTF-8, or what a byte-order mark says.",
        ),
        *(
            click.option(f"--{name.replace('_', '-')}", type=_amount, metavar="N", help=text)
            for name, text in _LIMIT_HELP.items()
        ),
    )
