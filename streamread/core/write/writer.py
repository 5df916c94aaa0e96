"""Writes values as text that reads back equal, or refuses."""

import sys
from collections.abc import Callable

from ..interrupts import raise_any_interrupt
from ..table.changes import changes_in
from ..table.read_table import ReadTable, derived, grammar_of
from .forms import Form, WriteShortcut, integer_text, unless_a_comment, unwritable
from .read_back import CheckedWriter, read_back, read_back_with
from .stand_ins import Adapter, adapt_with
from .style import TableStyle
from .twins import C_WRITER, Writer, new_writer, writer_in

__all__ = [
    "C_WRITER",
    "Form",
    "WriteShortcut",
    "adapt_with",
    "integer_text",
    "line_writer",
    "read_back_with",
    "unwritable",
    "wire_writer",
    "write",
    "writer_in",
    "writes",
]

# No text is as wide, and sums of such widths fit the C's integers.
_WIDEST = sys.maxsize // 4


def _writer_for(table: ReadTable) -> Writer:
    changes = changes_in(table)
    if changes.doubts or changes.new_tags:
        return CheckedWriter(table, changes)
    return new_writer(derived(table, TableStyle))


def _line_writer_for(table: ReadTable) -> Callable[..., str]:
    """It takes the arguments of `Writer.write`."""
    write_line = derived(table, _writer_for).write
    if not grammar_of(table).line_comments:
        return write_line
    return lambda value, default=None: unless_a_comment(write_line(value, default), value, table)


def line_writer(table: ReadTable, default: Adapter | None = None) -> Callable[[object], str]:
    """The function that writes a value by `table` on one line. Keep it, to save the look-up."""
    write_line = derived(table, _line_writer_for)
    return write_line if default is None else lambda value: write_line(value, default)


def wire_writer(table: ReadTable, default: Adapter | None = None) -> Callable[[object], bytes]:
    """The function that gives the bytes for a value, by a table that has a `wire`."""
    wire = table.wire
    assert wire is not None

    def write_bytes(value: object) -> bytes:
        try:
            return wire(value, table)
        except (TypeError, ValueError) as failure:
            raise_any_interrupt(failure)
            refusal = failure
        # A wire knows nothing of stand-ins. By way of its text, the value becomes plain data.
        try:
            text = write(value, table, None, default)
        except TypeError:
            if default is None:
                raise refusal from None
            raise
        return wire(read_back(text, table), table)

    return write_bytes


def write(
    value: object, table: ReadTable, width: int | None = None, default: Adapter | None = None
) -> str:
    """The text of `value`: on one line, or indented to fit `width`."""
    if width is None:
        return derived(table, _line_writer_for)(value, default)
    if width < 1:
        raise ValueError(f"width must be at least 1, not {width}")
    writer, never_first = derived(table, _writer_for), grammar_of(table).line_comments
    text = writer.indented(value, default, int(min(width, _WIDEST)), never_first)
    return unless_a_comment(text, value, table)


def writes(table: ReadTable, kind: type) -> bool:
    """Whether `table` has a writer for `kind`, or for a class that it derives from."""
    return derived(table, TableStyle).writes(kind)
