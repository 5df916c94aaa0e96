"""A read table boiled down to the plain data that drives both scanners."""

from __future__ import annotations

import enum
import re
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from .signals import Stop
from .table import Build, Entry, MacroEntry, Opener, ReadTable
from .values import BitVector, Char, Keyword, Symbol

#: The kinds of value that two tokens may share.
SHAREABLE = frozenset(
    {Symbol, Keyword, Char, BitVector, str, int, float, bool, type(None), Fraction, Decimal}
)


class Kind(enum.IntEnum):
    """What a byte means to the scanner. The C twin uses the same numbers."""

    #: Part of a token.
    PLAIN = 0
    #: Part of a token, but a macro or a word where it comes first.
    LEADING = 1
    #: The parser must read any token that holds it.
    ESCAPING = 2
    # The kinds from here on end a token.
    BLANK = 3
    OPEN = 4
    CLOSE = 5
    STRING = 6
    COMMENT = 7
    MACRO = 8


_SIMPLE_KINDS = {
    "blank": Kind.BLANK,
    "closer": Kind.CLOSE,
    "comment": Kind.COMMENT,
    "string": Kind.STRING,
}


def _kind(char: str, entry: Entry) -> Kind:
    if not char.isascii():
        return Kind.ESCAPING  # its first byte is shared with other characters
    if isinstance(entry, str):
        return _SIMPLE_KINDS[entry]
    if isinstance(entry, MacroEntry):
        return Kind.MACRO if entry.terminating else Kind.LEADING
    if isinstance(entry, Opener):
        return Kind.OPEN if entry.closer.isascii() and entry.closer != char else Kind.MACRO
    return Kind.ESCAPING


class Grammar:
    """The data of one table."""

    def __init__(self, table: ReadTable) -> None:
        self.table = table
        kinds = bytearray(256)
        self.brackets: dict[int, tuple[int, Build | None]] = {}
        for char, entry in table._entries.items():
            byte = char.encode()[0]
            kinds[byte] = _kind(char, entry)
            if isinstance(entry, Opener) and kinds[byte] == Kind.OPEN:
                self.brackets[byte] = ord(entry.closer), entry.build
        self.kinds = bytes(kinds)
        self.words = [(word.encode(), value) for word, value in table._words.items()]
        if table.dotted and kinds[ord(".")] == Kind.LEADING:
            self.words.append((b".", Stop.DOT))

    @staticmethod
    def of(table: ReadTable) -> Grammar:
        """The grammar of `table`, made once."""
        if Grammar not in table._derived:
            table._derived[Grammar] = Grammar(table)
        grammar: Grammar = table._derived[Grammar]
        return grammar

    def atom(self, token: bytes, max_number_length: int) -> Any:
        """The value of a token."""
        return self.table._atom(token.decode(), max_number_length)

    def string(self, body: bytes) -> Any:
        """The value of the string that has `body` between its quotes."""
        try:
            return self.table.strings.unescape(self.table.strings.decode(body))
        except UnicodeDecodeError as error:
            error.start += 1  # errors count from the opening quote
            raise

    @cached_property
    def promises(self) -> tuple[bool, bool, str]:
        """The last three fields of `Numbers`, unless the rest of the table overrides them."""
        numbers = self.table.numbers
        if (
            numbers is None
            or any(self.kinds[ord(c)] > Kind.LEADING for c in "0123456789.+-" + numbers.exponents)
            or any(text.lstrip("-")[:1].isdigit() for text in self.table.constants)
        ):
            return False, False, ""
        return numbers.integers, numbers.decimals, numbers.exponents

    def byte_class(self, *kinds: Kind) -> bytes:
        """A pattern for one byte of any of these kinds."""
        members = bytes(byte for byte, kind in enumerate(self.kinds) if kind in kinds)
        return b"[%s]" % re.escape(members) if members else rb"[^\x00-\xff]"

    @cached_property
    def string_body(self) -> re.Pattern[bytes]:
        """Matches on from inside a string: up to its end, or through some hundred escapes."""
        strings = self.table.strings
        run = rb'[^"]*+' if strings.escapes is None else rb'[^"\\]*+'
        pairs = [rb"\\."] * (strings.escapes is not None) + [b'""'] * strings.doubled
        # The repeat is bounded because the matcher keeps a record of each turn.
        more = rb"(?:(?:%s)%s){0,256}" % (b"|".join(pairs), run) if pairs else b""
        return re.compile(run + more, re.DOTALL)
