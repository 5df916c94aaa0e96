"""Spells a grammar out as the patterns and the token cache that the Python scanner runs on."""

import re
from typing import Any, NamedTuple

from ..signals import SKIP
from ..table.grammar import SHAREABLE, Grammar, Kind
from ..table.read_table import ReadTable, grammar_of

#: The most bytes of a token that the patterns take. That bounds the cache's size.
SHORT = 40
_MOST_CACHED = 16_384
#: The groups of `Rules.lexeme`. The front of a list is its `(`, the tokens that follow, and
#: then perhaps a string and its `)`. Taking these at once saves most of the matches.
FRONT, FRONT_TOKENS, FRONT_STRING, FRONT_CLOSER, OPEN, CLOSE, TOKEN, STRING, REST = range(1, 10)
_NEVER = b"(?!)"


class Skipped(Exception):
    """The token stands for no datum. The hot loop has no time to look for that."""


class Atoms(dict[bytes, Any]):
    """The values of short tokens, made when they are first asked for."""

    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar
        integers, decimals, _ = grammar.promises
        whole = rb"(?:-?[1-9][0-9]*+|0)" if integers else _NEVER
        decimal = rb"-?(?:[1-9][0-9]*+|0)\.[0-9]++" if decimals else _NEVER
        numbers = grammar.settings.numbers
        self._decimal_type = numbers.decimal_type if numbers else float
        if numbers and numbers.padding is not None:
            padded = b"".join(rb"|(?<=\.[0-9]{%d})" % count for count in numbers.padding)
            decimal = rb"(?=-?[0-9.]{1,16}\Z)%s(?:(?<!0)%s)" % (decimal, padded)
        self._promised = re.compile(b"(%s)|%s" % (decimal, whole)).fullmatch

    def __missing__(self, token: bytes) -> object:
        value: Any
        if (number := self._promised(token)) is None:
            value = self._grammar.atom(token, SHORT)
            if value is SKIP:
                raise Skipped
            if type(value) not in SHAREABLE:
                return value
        else:
            value = self._decimal_type(token) if number.lastindex else int(token)
        if len(self) >= _MOST_CACHED:
            self.clear()
        self[token] = value
        return value


class Rules(NamedTuple):
    """What the scanner reads by."""

    grammar: Grammar
    atoms: Atoms
    blanks: re.Pattern[bytes]
    token_run: re.Pattern[bytes]
    #: Blanks and then something whole and simple, or else the empty `REST`.
    lexeme: re.Pattern[bytes]
    #: For a limit on numbers that a short token could pass.
    lexeme_but_tokens: re.Pattern[bytes]


def python_rules(table: ReadTable) -> Rules:
    """The `Rules` for `table`."""
    grammar = grammar_of(table)
    of, kinds = grammar.byte_class, grammar.kinds
    blanks, inside = of(Kind.BLANK) + b"*+", of(Kind.PLAIN, Kind.LEADING, inside=True)
    ends_token = of(*(kind for kind in Kind if kind >= Kind.BLANK), inside=True)
    not_dot = rb"(?!\.%s)" % ends_token
    token = rb"%s%s%s{0,%d}+(?=%s)" % (not_dot, of(Kind.PLAIN), inside, SHORT - 1, ends_token)
    string = of(Kind.STRING) + rb'[^"\\\r\xf4-\xff]*+"' + b'(?=[^"])' * table.strings.doubled
    string = _NEVER if table.strings.as_bytes else string
    usual = kinds[ord(" ")] == Kind.BLANK and kinds[ord(")")] == Kind.CLOSE
    opener = rb"\(" if usual and grammar.brackets.get(ord("(")) == (ord(")"), None) else _NEVER

    def lexeme(token: bytes) -> re.Pattern[bytes]:
        front = rb"%s(%s(?: %s){0,99})(?: (%s))?(\))?" % (opener, token, token, string)
        parts = (front, of(Kind.OPEN), of(Kind.CLOSE), token, string)
        return re.compile(blanks + b"(?:(%s)|(%s)|(%s)|(%s)|(%s)|())" % parts)

    patterns = re.compile(blanks), re.compile(inside + b"*+")
    return Rules(grammar, Atoms(grammar), *patterns, lexeme(token), lexeme(_NEVER))
