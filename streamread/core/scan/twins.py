"""Chooses between the scanner in Python and its twin in C, and sets up what only C can do."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..extension import C
from ..table.grammar import Grammar
from ..table.read_table import ReadTable, derived
from ..text.framing import Column1, Framing, Hex6, Lines, Nul, U32be

__all__ = ["Answers", "AsyncFront", "Front", "Rules", "Scanner"]

if TYPE_CHECKING or C is None:
    from .front import Answers, AsyncFront, Front
    from .lexemes import Rules
    from .lexemes import python_rules as _make_rules
    from .scanner import Scanner
else:
    from .c_rules import c_rules as _make_rules

    Answers, AsyncFront, Front = C.Answers, C.AsyncFront, C.Front
    Rules, Scanner = C.Rules, C.Scanner

#: How much text to give the scanner at a time: about a millisecond's worth.
PIECE_SIZE = (256 if C else 8) * 1024
# In the order of c/state.h.
_HOPPED = (type(None), Lines, Column1, Hex6, U32be, Nul)


def rules_of(table: ReadTable) -> Rules:
    """What a scanner needs in order to read by `table`. All the table's parsers share it."""
    return derived(table, _make_rules)


def whole_reader(table: ReadTable) -> Callable[[Any, Any, Any], Any] | None:
    """The function of c/whole.h, which reads the one datum of a text with no parser."""
    return getattr(rules_of(table), "read_whole", None)


def allow_hops(
    scanner: Any,
    framing: Framing | None,
    grammar: Grammar,
    inbox: bytearray,
    prefix: re.Pattern[str] | None = None,
) -> bool:
    """Let the C scanner go from one whole and sound frame to the next, and say whether it will."""
    openers = "".join(grammar.openers).encode()
    if not (C and type(framing) in _HOPPED and openers.isascii()):
        return False
    scanner.allow_hops(_HOPPED.index(type(framing)), openers, inbox, prefix and prefix.match)
    return True


def allow_macros(scanner: Any, source: object, stream: type) -> None:
    """Let the C scanner run macros, and give each a `stream` on `source`."""
    if C:
        scanner.allow_macros(source, (stream, "source", "scanner", "mark"))
