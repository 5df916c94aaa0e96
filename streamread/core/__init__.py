"""Reading and writing, with no I/O and no event loop.

The names here are the public ones, and so all that a dialect may use.
"""

from .errors import (
    DecodeError,
    FrameError,
    GapError,
    IncompleteError,
    LimitError,
    OverLimit,
    ReadError,
    RunawayListError,
    TokenError,
    UnexpectedCloserError,
    ValidationError,
    advising,
    excerpt,
)
from .extension import SCANNER
from .limits import Limits
from .positions import Position, Span, Syntax
from .signals import EOF, NEED_DATA, SKIP, Signal
from .table.parts import Habit
from .table.read_table import MacroStream, ReadTable
from .table.shortcuts import Brackets, BuildShortcut, Counted, Quote, Shortcut
from .table.tokens import Numbers, Pairs, Strings
from .text.framing import Framing
from .values import BitVector, Char, DottedList, FrozenDict, Keyword, Symbol, Tagged, Vector
from .write.writer import Form, WriteShortcut, integer_text, unwritable

__all__ = [
    "EOF",
    "NEED_DATA",
    "SCANNER",
    "SKIP",
    "BitVector",
    "Brackets",
    "BuildShortcut",
    "Char",
    "Counted",
    "DecodeError",
    "DottedList",
    "Form",
    "FrameError",
    "Framing",
    "FrozenDict",
    "GapError",
    "Habit",
    "IncompleteError",
    "Keyword",
    "LimitError",
    "Limits",
    "MacroStream",
    "Numbers",
    "OverLimit",
    "Pairs",
    "Position",
    "Quote",
    "ReadError",
    "ReadTable",
    "RunawayListError",
    "Shortcut",
    "Signal",
    "Span",
    "Strings",
    "Symbol",
    "Syntax",
    "Tagged",
    "TokenError",
    "UnexpectedCloserError",
    "ValidationError",
    "Vector",
    "WriteShortcut",
    "advising",
    "excerpt",
    "integer_text",
    "unwritable",
]
