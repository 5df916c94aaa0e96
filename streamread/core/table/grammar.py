"""The compiled form of a read table: all that the parser and the writer need to know of it."""

import copy
import enum
import re
from collections.abc import Callable, Hashable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

from ..errors import OverLimit
from ..interrupts import raise_any_interrupt
from ..limits import DEFAULT_LIMITS
from ..signals import Stop
from ..values import BitVector, Char, DottedList, Keyword, Symbol, Tagged, Vector
from .parts import CASES, Build, Entry, MacroEntry, Opener, Settings, comment_or_token

T = TypeVar("T")

#: What `read_atom` gives for a lone dot. Returned as a macro's whole text, it makes a dotted list.
DOT = Symbol(".")
#: The kinds of value that two tokens may share.
SHAREABLE = frozenset(
    {Symbol, Keyword, Char, BitVector, str, bytes, int, float, bool, type(None), Fraction, Decimal}
)
#: The kinds of constant that each read makes anew, so that no caller can change the table's own.
CONTAINERS = frozenset({list, tuple, dict, set, bytearray, Vector, DottedList, Tagged})


def fresh(value: Any) -> object:
    """`value` with new containers. All other objects in it are the same ones."""
    if type(value) not in CONTAINERS:
        return value
    if type(value) is list and not value:
        return []
    kept: dict[int, Any] = {}
    seen: set[int] = set()
    waiting = [value]
    while waiting:
        part = waiting.pop()
        if type(part) not in CONTAINERS:
            kept[id(part)] = part
        elif id(part) not in seen:
            seen.add(id(part))
            fields = getattr(part, "__match_args__", None)
            waiting += [getattr(part, field) for field in fields] if fields else part
            waiting += part.values() if type(part) is dict else ()
    return copy.deepcopy(value, kept)


class TagToken(ValueError):
    """Raised for a name that ends in the table's `tag_suffix`: the next datum belongs to it."""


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
    """One table, compiled. It never changes, so any number of parsers and threads share it."""

    def __init__(
        self,
        settings: Settings,
        entries: Mapping[str, Entry],
        words: Mapping[str, Any],
        tags: Mapping[str, Callable[[Any], Any]],
        writers: Mapping[type, Callable[..., Any]],
        strings_end_tokens: bool,
    ) -> None:
        self.settings = settings
        #: What each special character means, and what the table's other methods have added.
        self.entries, self.words, self.tags, self.writers = entries, words, tags, writers
        #: For each byte that opens a list: the byte that closes it, and the list's builder.
        self.brackets: dict[int, tuple[int, Build | None]] = {}
        kinds = bytearray(256)
        for char, entry in entries.items():
            byte = char.encode()[0]
            kinds[byte] = _kind(char, entry)
            if isinstance(entry, Opener) and kinds[byte] == Kind.OPEN:
                self.brackets[byte] = ord(entry.closer), entry.build
        #: The `Kind` of each byte where a datum may begin.
        self.kinds = bytes(kinds)
        #: Whether a `"` ends the token before it. If not, it is part of that token.
        self.strings_end_tokens = strings_end_tokens or entries.get('"') != "string"
        if not self.strings_end_tokens:
            kinds[ord('"')] = Kind.PLAIN
        #: The `Kind` of each byte after the first of a token.
        self.inner_kinds = bytes(kinds)
        #: The characters that begin a comment where they are first on a line, and else a token.
        self.line_comments = "".join(
            char
            for char, entry in entries.items()
            if isinstance(entry, MacroEntry) and entry.macro is comment_or_token
        )
        #: The tokens that a scanner reads by itself, though their first character has a macro.
        self.scanned_words = [(word.encode(), value) for word, value in words.items()]
        if settings.dotted and kinds[ord(".")] == Kind.LEADING:
            self.scanned_words.append((b".", Stop.DOT))
        #: The characters that begin a record, for a table with no brackets too.
        self.openers = [c for c, entry in entries.items() if isinstance(entry, Opener)] or ["("]
        #: The characters at which a run of a token's ordinary text stops.
        self.token_ends = tuple(
            char
            for char, entry in entries.items()
            if (not isinstance(entry, MacroEntry) or entry.terminating)
            and (char != '"' or self.strings_end_tokens)
        )
        #: What `remembered` has made, such as the scanner's rules and the writer's.
        self.made: dict[Hashable, Any] = {}

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gave on the first call with this `key`. Racing threads get one answer."""
        if key not in self.made:
            self.made.setdefault(key, make())
        value: T = self.made[key]
        return value

    def fold(self, text: str) -> str:
        """`text` in the table's case."""
        if self.settings.fold_unicode is None or text.isascii():
            return CASES[self.settings.case](text)
        return self.settings.fold_unicode(text)

    def atom(self, token: bytes, max_number_length: int) -> object:
        """The value of a token that has no escapes, from its bytes."""
        return self.atom_of_text(token.decode(), max_number_length)

    def atom_of_text(self, text: str, max_number_length: int) -> object:
        """The value of a token that has no escapes, or `Stop.DOT` for the dot of a dotted list."""
        settings, name = self.settings, self.fold(text)
        if name in settings.constants:
            return fresh(settings.constants[name])
        if settings.dotted and text == ".":
            return Stop.DOT
        if settings.numbers is not None and settings.numbers.may_match(text):
            if len(text) > max_number_length:
                if any(map(str.isdigit, text[:3])):
                    raise OverLimit("this number", "max_number_length")
            elif (number := settings.numbers.parse(text)) is not None:
                return number
        if settings.tag_suffix and name.endswith(settings.tag_suffix):
            raise TagToken(name)
        if settings.tag_suffix and name.startswith(settings.tag_suffix):
            raise ValueError(f"a name cannot begin with `{settings.tag_suffix}`")
        is_keyword = settings.keywords and name[0] == ":" and len(name) > 1
        if settings.check is not None and self.needs_check(text[is_keyword:]):
            settings.check(text)
        return Keyword(name[1:]) if is_keyword else settings.symbols(name)

    def needs_check(self, text: str) -> bool:
        """Whether `text` holds a character that the table's `check` wants to see."""
        if not (text.isascii() and text.isprintable()):
            return True
        return any(char in text for char in self.settings.checked)

    def escaped_name(self, parts: list[str]) -> object:
        """The value of a token from its `parts`, which are bare and escaped by turns."""
        settings, name = self.settings, "".join(parts)
        if settings.tag_suffix and parts[-1].endswith(settings.tag_suffix):
            raise TagToken(name)
        is_keyword = settings.keywords and parts[0][:1] == ":"
        value = Keyword(name[1:]) if is_keyword else settings.symbols(name)
        return settings.escaped_names(value, parts) if settings.escaped_names else value

    def built(self, value: Any) -> object:
        """A macro's `value`, or what the table's builder for that tag makes of it."""
        if type(value) is Tagged and value.tag in self.tags:
            return self.tags[value.tag](value.value)
        return value

    def reads_as(self, text: str, value: object) -> bool:
        """Whether `text` is one bare token, with no macro or escape, that reads as `value`."""
        if not text or self._token_end.search(text):
            return False
        if text[0] in self.entries and text[0] not in self.line_comments:
            return False
        try:
            found = self.atom_of_text(text, DEFAULT_LIMITS.max_number_length)
        except ValueError as failure:
            raise_any_interrupt(failure)
            return False
        # 1 equals 1.0 and True, but what equals a symbol is that symbol, however it was spelled.
        return (type(found) is type(value) or type(found) is Symbol) and bool(found == value)

    @cached_property
    def _token_end(self) -> re.Pattern[str]:
        return re.compile(f"[{re.escape(''.join(self.token_ends))}\ud800-\udfff]")

    def string(self, body: bytes) -> object:
        """The value of the string that has `body` between its quotes."""
        strings = self.settings.strings
        if strings.as_bytes:
            text = strings.unescape(body.decode(errors="surrogateescape"))
            return text.encode(errors="surrogateescape") if isinstance(text, str) else text
        try:
            return strings.unescape(strings.decode(body))
        except UnicodeDecodeError as error:
            error.start += 1  # errors count from the opening quote
            raise

    @cached_property
    def promises(self) -> tuple[bool, bool, str]:
        """The last three fields of `Numbers`, unless the rest of the table overrides them."""
        numbers = self.settings.numbers
        if (
            numbers is None
            or any(self.kinds[ord(c)] > Kind.LEADING for c in "0123456789.+-" + numbers.exponents)
            or any(text.lstrip("-")[:1].isdigit() for text in self.settings.constants)
        ):
            return False, False, ""
        return numbers.integers, numbers.decimals, numbers.exponents

    def byte_class(self, *kinds: Kind, inside: bool = False) -> bytes:
        """A pattern for a byte of any of these kinds: where a datum begins, or `inside` a token."""
        table = self.inner_kinds if inside else self.kinds
        members = bytes(byte for byte, kind in enumerate(table) if kind in kinds)
        return b"[%s]" % re.escape(members) if members else rb"[^\x00-\xff]"

    @cached_property
    def string_body(self) -> re.Pattern[bytes]:
        """Matches on from inside a string: up to its end, or through some hundred escapes."""
        strings = self.settings.strings
        run = rb'[^"]*+' if strings.escapes is None else rb'[^"\\]*+'
        pairs = [rb"\\."] * (strings.escapes is not None) + [b'""'] * strings.doubled
        # The repeat is bounded because the matcher keeps a record of each turn.
        more = rb"(?:(?:%s)%s){0,256}" % (b"|".join(pairs), run) if pairs else b""
        return re.compile(run + more, re.DOTALL)
