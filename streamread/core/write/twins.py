"""Chooses the writer for a style: the one in C if that was built, or else its twin in Python."""

import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Protocol

from ..extension import SCANNER
from .layout import indent
from .pieces import pieces_of
from .rules import rules_of
from .stand_ins import Adapter
from .style import Style


def _load() -> ModuleType | None:
    # It relies on the layout of the C scanner's names, so it never runs without that.
    try:
        return importlib.import_module(".._cwriter", __package__) if SCANNER == "C" else None
    except ImportError:
        return None


#: The extension module, or `None`.
C_WRITER = _load()


class Writer(Protocol):
    """Turns values into text. Any number of threads may share one."""

    def write(self, value: object, default: Adapter | None = None, /) -> str:
        """The text of `value`, on one line."""

    def indented(
        self, value: object, default: Adapter | None, width: int, never_first: str, /
    ) -> str:
        """The text of `value`, as `indent` lays it out."""


class PythonWriter:
    """The `Writer` that needs no C."""

    def __init__(self, style: Style) -> None:
        self._style = style

    def write(self, value: object, default: Adapter | None = None) -> str:
        """The text of `value`, on one line."""
        return "".join(pieces_of(value, self._style, default))

    def indented(self, value: object, default: Adapter | None, width: int, never_first: str) -> str:
        """The text of `value`, as `indent` lays it out."""
        return indent(pieces_of(value, self._style, default), width, never_first)


def new_writer(style: Style) -> Writer:
    """The fastest writer for `style`."""
    writer: Writer = C_WRITER.Writer(rules_of(style)) if C_WRITER else PythonWriter(style)
    return writer


def writer_in(style: Style) -> Callable[[object], str]:
    """The function that writes a value in `style` on one line."""
    return new_writer(style).write
