"""Prints the data of one source. It does no input: its caller feeds the parser, and waits."""

import functools
from collections.abc import Callable
from typing import Any

from streamread import EOF, NEED_DATA, Options, Position, Syntax, dialects
from streamread.core.parse.driver import Driver
from streamread.reading.advice import advise_by_whole_text
from streamread.reading.options import new_driver

from .printing import Printer

#: A datum that goes on for more bytes than this stalls the reading.
_MOST_HELD = 1024 * 1024


class Printout:
    """Prints what a parser with these `options` reads: `driver`, or else one of its own.

    If `labelled`, every line has the source's name. If `named`, line numbers come with it.
    """

    def __init__(
        self,
        printer: Printer,
        options: Options,
        driver: Driver | None = None,
        *,
        named: bool = False,
        labelled: bool = False,
    ) -> None:
        self._printer, self._name = printer, options["name"]
        self.driver = driver = driver or new_driver(**options)
        driver.advise = advise_by_whole_text
        self._write = printer.writer(dialects.get(options["dialect"]))
        self._shows_name = labelled or (named and printer.numbered)
        has_groups = bool(getattr(options.get("prefix"), "groupindex", None))
        self._shows_groups = has_groups and printer.to != "sexp"
        self._is_labelled = self._shows_name or printer.numbered or self._shows_groups
        self._bytes_fed = 0
        self._next: Callable[[], Any] = driver.read
        self._stalling = None
        if printer.path is not None:
            from .selecting import Selection

            # Only a `Syntax` knows the lines of the lists inside it, and it is read whole.
            self._read = driver.read_syntax if printer.numbered else driver.read
            selection = Selection(driver, self._read_and_note, printer.path)
            self._next = functools.partial(next, iter(selection), EOF)
            if not (printer.numbered or options.get("framing") or options.get("prefix")):
                self._stalling = selection

    def _read_and_note(self) -> Any:
        datum = self._read()
        if datum is not NEED_DATA and datum is not EOF:
            self._printer.saw_datum = True
        return datum

    def feed(self, chunk: bytes) -> bool:
        """Print what `chunk` completes, and say if more may follow. An empty one is the end."""
        self._bytes_fed += len(chunk)
        if chunk:
            self._printer.saw_text = True
            self.driver.feed(chunk)
        else:
            self.driver.feed_eof()
        goes_on = self.catch_up()
        if self.may_stall and self._bytes_fed - self.driver.position.offset > _MOST_HELD:
            self.stall()
        return goes_on

    def catch_up(self) -> bool:
        """Print all that the parser has been fed, and say whether more may follow."""
        take, write, lines = self._next, self._write, self._printer.lines
        if self._is_labelled:
            write = self._labelled
        try:
            while (found := take()) is not NEED_DATA and found is not EOF:
                try:
                    lines.append(write(found))
                except ValueError as error:
                    place = found if type(found) is Syntax else self.driver
                    self._printer.refuse(f"{self._name}:{place.span.start}: {error}")
        finally:
            self._printer.flush()
        return found is NEED_DATA

    @property
    def start_of_held_datum(self) -> Position | None:
        """Where a half-read datum began, if nothing of it has been printed."""
        is_streamed = self._stalling is not None and self._stalling.is_inside
        return self.driver.resume_point if self.driver.unfinished and not is_streamed else None

    @property
    def may_stall(self) -> bool:
        """Whether to call `stall` if the source now falls silent."""
        return self._stalling is not None and self._stalling.may_stall

    def stall(self) -> None:
        """Stop waiting for the end of a list, and print what is selected inside it so far."""
        if self._stalling is not None:
            self._printer.saw_datum = True
            self._stalling.stall()
            self.catch_up()

    def _labelled(self, found: Any) -> str:
        """The text of `found`, with what the user has asked to know about where it is from."""
        value, place = (found.value, found) if type(found) is Syntax else (found, self.driver)
        labels: dict[str, object] = {"source": self._name} if self._shows_name else {}
        if self._printer.numbered:
            labels["line"] = place.span.start.line
        if self._shows_groups:
            match = self.driver.prefix
            labels["prefix"] = match and match.groupdict()
        return self._printer.labelled(self._write(value), labels)
