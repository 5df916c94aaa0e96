"""Chooses between the scanner in Python and its twin in C."""

from typing import TYPE_CHECKING, Any

from ..extension import C
from ..table.grammar import Grammar
from ..table.read_table import ReadTable, derived
from ..text.framing import Column1, Framing, Hex6, Lines, U32be

__all__ = ["PIECE_SIZE", "Scanner", "Scanning", "allow_hops", "rules_of"]

if TYPE_CHECKING or C is None:
    from .lexemes import python_rules as _make_rules
    from .scanner import Scanner, Scanning
else:
    from .c_rules import c_rules as _make_rules

    Scanner, Scanning = C.Scanner, C.Scanning

_HOPPED = (Lines, Column1, Hex6, U32be)
#: How much text to give the scanner at a time: about a millisecond's worth.
PIECE_SIZE = (128 if C else 8) * 1024


def rules_of(table: ReadTable) -> Any:
    """What `Scanner.use` takes in order to read by `table`. All its parsers share it."""
    return derived(table, _make_rules)


def allow_hops(scanner: Any, framing: Framing, grammar: Grammar, inbox: bytearray) -> None:
    """Let the C scanner go from one whole and sound frame to the next by itself."""
    openers = "".join(grammar.openers).encode() if type(framing) is Column1 else b""
    if C and type(framing) in _HOPPED and openers.isascii():
        scanner.allow_hops(_HOPPED.index(type(framing)), openers, inbox)
