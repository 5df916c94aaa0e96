"""Writes values as text that reads back equal, or refuses."""

import importlib
from collections.abc import Callable
from typing import Any

from ..extension import SCANNER
from ..table.read_table import ReadTable, derived, grammar_of
from .forms import Form, WriteShortcut, integer_text, unwritable
from .layout import indent
from .pieces import pieces_of
from .rules import rules_of
from .style import Style, TableStyle

__all__ = [
    "C_WRITER",
    "Form",
    "WriteShortcut",
    "integer_text",
    "line_writer",
    "unwritable",
    "write",
    "writer_in",
]


def _load() -> Any:
    # It relies on the layout of the C scanner's names, so it never runs without that.
    try:
        return importlib.import_module(".._cwriter", __package__) if SCANNER == "C" else None
    except ImportError:
        return None


#: The extension module, or `None`.
C_WRITER: Any = _load()


def writer_in(style: Style) -> Callable[[Any], str]:
    """The function that writes a value in `style` on one line: in C, if that was built."""
    if C_WRITER is None:
        return lambda value: "".join(pieces_of(value, style))
    write_in_c: Callable[[Any], str] = C_WRITER.Writer(rules_of(style)).write
    return write_in_c


def _unless_a_comment(text: str, value: Any, table: ReadTable) -> str:
    if text.startswith(tuple(grammar_of(table).line_comments)):
        raise unwritable(value, table, "first on a line, it would be read as a comment")
    return text


def _new_line_writer(table: ReadTable) -> Callable[[Any], str]:
    write_line = writer_in(derived(table, TableStyle))
    if not grammar_of(table).line_comments:
        return write_line
    return lambda value: _unless_a_comment(write_line(value), value, table)


def line_writer(table: ReadTable) -> Callable[[Any], str]:
    """The function that writes a value by `table` on one line. Keep it, to save the look-up."""
    return derived(table, _new_line_writer)


def write(value: Any, table: ReadTable, width: int | None = None) -> str:
    """The text of `value`: on one line, or indented to fit `width`."""
    if width is None:
        return derived(table, _new_line_writer)(value)
    if width < 1:
        raise ValueError(f"width must be at least 1, not {width}")
    pieces = pieces_of(value, derived(table, TableStyle))
    return _unless_a_comment(indent(pieces, width, grammar_of(table).line_comments), value, table)
