"""Writes values as text that reads back equal, or refuses."""

import importlib
from collections.abc import Callable
from typing import Any, Protocol

from ..extension import SCANNER
from ..table.read_table import ReadTable, derived, grammar_of
from .forms import Form, WriteShortcut, integer_text, unwritable
from .layout import indent
from .pieces import pieces_of
from .read_back import read_back_with
from .rules import rules_of
from .stand_ins import Adapter, adapt_with
from .style import Style, TableStyle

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


def _load() -> Any:
    # It relies on the layout of the C scanner's names, so it never runs without that.
    try:
        return importlib.import_module(".._cwriter", __package__) if SCANNER == "C" else None
    except ImportError:
        return None


#: The extension module, or `None`.
C_WRITER: Any = _load()


class LineWriter(Protocol):
    """Gives the text of a value, on one line."""

    def __call__(self, value: object, default: Adapter | None = None, /) -> str: ...


def writer_in(style: Style) -> LineWriter:
    """The function that writes a value in `style` on one line: in C, if that was built."""
    if C_WRITER is None:
        return lambda value, default=None: "".join(pieces_of(value, style, default))
    write_in_c: LineWriter = C_WRITER.Writer(rules_of(style)).write
    return write_in_c


def _unless_a_comment(text: str, value: object, table: ReadTable) -> str:
    if text.startswith(tuple(grammar_of(table).line_comments)):
        raise unwritable(value, table, "first on a line, it would be read as a comment")
    return text


def _new_line_writer(table: ReadTable) -> LineWriter:
    write_line = writer_in(derived(table, TableStyle))
    if not grammar_of(table).line_comments:
        return write_line
    return lambda value, default=None: _unless_a_comment(write_line(value, default), value, table)


def line_writer(table: ReadTable, default: Adapter | None = None) -> Callable[[Any], str]:
    """The function that writes a value by `table` on one line. Keep it, to save the look-up."""
    write_line = derived(table, _new_line_writer)
    return write_line if default is None else lambda value: write_line(value, default)


def wire_writer(table: ReadTable, default: Adapter | None = None) -> Callable[[Any], bytes]:
    """The function that gives the bytes for a value, by a table that has a `wire`."""
    wire = table.wire
    assert wire is not None
    return lambda value: wire(value, table)


def write(
    value: object, table: ReadTable, width: int | None = None, default: Adapter | None = None
) -> str:
    """The text of `value`: on one line, or indented to fit `width`."""
    if width is None:
        return derived(table, _new_line_writer)(value, default)
    if width < 1:
        raise ValueError(f"width must be at least 1, not {width}")
    pieces = pieces_of(value, derived(table, TableStyle), default)
    return _unless_a_comment(indent(pieces, width, grammar_of(table).line_comments), value, table)


def writes(table: ReadTable, kind: type) -> bool:
    """Whether `table` has a writer for `kind`, or for a class that it derives from."""
    return derived(table, TableStyle).writes(kind)
