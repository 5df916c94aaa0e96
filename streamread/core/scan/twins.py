"""Chooses between the scanner in Python and its twin in C."""

from typing import TYPE_CHECKING, Any

from ..extension import C
from ..table.read_table import ReadTable, derived
from ..text.framing import FRAMINGS, Delimited, Framing

__all__ = ["PIECE_SIZE", "Scanner", "Scanning", "allow_hops", "rules_of"]

if TYPE_CHECKING or C is None:
    from .lexemes import python_rules as _make_rules
    from .scanner import Scanner, Scanning
else:
    from .c_rules import c_rules as _make_rules

    Scanner, Scanning = C.Scanner, C.Scanning

#: How much text to give the scanner at a time: about a millisecond's worth.
PIECE_SIZE = (128 if C else 8) * 1024


def rules_of(table: ReadTable) -> Any:
    """What `Scanner.use` takes in order to read by `table`. All its parsers share it."""
    return derived(table, _make_rules)


def allow_hops(scanner: Any, framing: Framing, inbox: bytearray) -> None:
    """Let the C scanner go from one whole and sound frame to the next by itself."""
    openers = framing.openers if isinstance(framing, Delimited) else b""
    if C and framing and openers.isascii():
        scanner.allow_hops(FRAMINGS.index(framing.name), openers, inbox)
