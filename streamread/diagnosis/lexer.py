"""Cuts a text into lines of tokens, by any table and from any place, whatever is wrong with it."""

import re
from collections.abc import Iterable

from ..core import ReadTable
from ..core.table.parts import MacroEntry, Opener
from ..core.table.read_table import derived, grammar_of
from .macros import Extent, extent_at, macro_closers
from .tokens import ATOM, CLOSER, COMMENT, DOT, ENDLESS, FAR, OPENER, PREFIX, STRING, Line, Token

#: A longer line is cut into parts, so that trying an edit never costs more than this.
_MOST_TOKENS = 64
_MOST_REMEMBERED = 4096
_BAD_TOKEN_COST = 5
_LINE_END = re.compile(rb"[\r\n]")
_OPENER, _CLOSER, _QUOTE, _WORD, _OTHER = range(2, 7)


def any_of(chars: Iterable[str]) -> bytes:
    """A pattern for one of `chars`."""
    encoded = sorted(char.encode() for char in chars)
    narrow = b"".join(re.escape(char) for char in encoded if len(char) == 1)
    choices = [b"[%s]" % narrow] * bool(narrow) + [char for char in encoded if len(char) > 1]
    return b"(?:%s)" % (b"|".join(choices) or b"(?!)")


def _run_without(chars: Iterable[str]) -> bytes:
    """A pattern for the longest text, perhaps empty, that has none of `chars`."""
    wide = [char for char in chars if not char.isascii()]
    firsts = b"".join(re.escape(char.encode()[:1]) for char in chars)
    run = b"[^%s]*+" % firsts
    if not wide:
        return run
    leads = b"".join(char.encode()[:1] for char in wide)
    return b"%s(?:(?!%s)[%s]%s)*+" % (run, any_of(wide), leads, run)


class Patterns:
    """What a table's characters mean for the shape of a text."""

    def __init__(self, table: ReadTable) -> None:
        grammar = grammar_of(table)
        entries = grammar.entries

        def having(meaning: object) -> list[str]:
            return [char for char, entry in entries.items() if entry == meaning]

        #: The closer for each opener.
        self.brackets = {
            char.encode(): entry.closer.encode()
            for char, entry in entries.items()
            if isinstance(entry, Opener)
        }
        closers = {*having("closer"), *macro_closers(table)} - {*map(bytes.decode, self.brackets)}
        #: Closers that mean something else outside the list of the macro that asks for them.
        self.local_closers = {char.encode() for char in closers if entries.get(char) != "closer"}
        self.opener = any_of(map(bytes.decode, self.brackets))
        self.closer = any_of(closers)
        #: Its group is empty for a closer.
        self.bracket = re.compile(b"(%s)|%s" % (self.opener, self.closer))
        self.blank = any_of(having("blank"))
        self.comment = any_of(having("comment"))
        self.has_strings = entries.get('"') == "string"
        self.has_dots = table.dotted
        self.string_body = grammar.string_body
        run = _run_without({*grammar.token_ends, *closers})
        self.name = run
        special = [c for c, entry in entries.items() if not isinstance(entry, (str, Opener))]
        escapes = any_of(c for c in special if not isinstance(entries[c], MacroEntry))
        words = b"|".join(
            re.escape(word.encode()) for word in [*grammar.words, *"." * table.dotted]
        )
        ends = any_of({*grammar.token_ends, *closers})
        word = b"(?:(?!%s)|(?=(?:%s)%s))%s(?!%s)" % (
            any_of(special),
            words or b"(?!)",
            ends,
            run,
            escapes,
        )
        gap = rb"(?:%s++|%s[^\r\n]*+){0,999}+" % (self.blank, self.comment)
        quote = any_of('"' * self.has_strings)
        self.token = re.compile(
            rb"(%s)(?:(%s)|(%s)|(%s)|((?=.)(?!%s|%s)%s)|())"
            % (gap, self.opener, self.closer, quote, self.blank, self.comment, word),
            re.DOTALL,
        )
        self.gap = re.compile(b"%s|%s" % (self.blank, self.comment))
        #: Nearly always, all the text that a macro looks at.
        self.call = re.compile(b".{1,2}%s.?" % run, re.DOTALL)


class Lexer:
    """Finds the lines of one text."""

    def __init__(self, text: bytes, table: ReadTable) -> None:
        self.text = text
        self.table = table
        self.patterns = derived(table, Patterns)
        self._extents: dict[tuple[bytes, bool], Extent] = {}
        # The last long string. One that begins at an escaped quote inside it ends where it does.
        self._long_string = (0, 0)

    def column_at(self, index: int) -> int:
        """The column of `index`, from 0, with a tab stop at every eighth."""
        before = self.text[max(index - FAR, 0) : index]
        line_start = max(before.rfind(b"\n"), before.rfind(b"\r")) + 1
        if not line_start and index >= FAR:
            return FAR
        return min(len(before[line_start:].decode(errors="replace").expandtabs()), FAR)

    def closing_quote(self, inside: int, limit: int | None = None) -> int:
        """Where the quote is that ends a string which `inside` is in; -1 if none, up to `limit`."""
        text, body = self.text, self.patterns.string_body
        limit = len(text) if limit is None else min(limit, len(text))
        end = inside
        if self._long_string[0] <= inside <= self._long_string[1]:
            end = self._long_string[1]
        while (match := body.match(text, end, limit)) and match.end() > end:
            end = match.end()
        if end - inside > 4096 and limit == len(text) and end != self._long_string[1]:
            self._long_string = inside, end
        return end if end < limit and text[end] == ord('"') else -1

    def line_at(self, index: int) -> Line:
        """The tokens from `index` to the end of the first line that has any."""
        text, patterns = self.text, self.patterns
        tokens: list[Token] = []
        is_new, cost, end = index == 0, 0, index
        # While a line is plain ASCII, a token's column follows from that of the one before.
        column, known = 0, -1
        while len(tokens) < _MOST_TOKENS:
            match = patterns.token.match(text, index)
            assert match is not None  # its last group matches the empty text
            start, group = match.end(1), match.lastindex
            if start > index and _LINE_END.search(text, index, start):
                if tokens:
                    break
                is_new = True
            if start == len(text):
                break
            index = match.end()
            kind, closer = ATOM, b""
            if group == _OPENER:
                kind, closer = OPENER, patterns.brackets[match[group]]
            elif group == _CLOSER:
                kind, closer = CLOSER, match[group]
            elif group == _QUOTE:
                index = self.closing_quote(index) + 1
                kind, index = (STRING, index) if index else (ENDLESS, len(text))
            elif group == _WORD and patterns.has_dots and match[group] == b".":
                kind = DOT
            elif group == _OTHER:
                if patterns.gap.match(text, start):
                    continue
                kind, size, closer, failed = self._extent_at(start, is_new and not tokens)
                index = start + size
                cost += _BAD_TOKEN_COST * failed
                if kind is COMMENT:
                    if _LINE_END.search(text, start, index):
                        if tokens:
                            break
                        is_new = True
                    continue
            between = text[known:start] if known >= 0 else b"\n"
            if between.isascii() and between.decode().isprintable():
                column = min(column + len(between), FAR)
            else:
                column = self.column_at(start)
            known, end = start, index
            if kind is OPENER and group == _OTHER:
                tokens += self._marked_opener(start, index, column, closer)
            else:
                tokens.append(Token(kind, start, index, column, closer))
        return Line(tokens, is_new, end, cost)

    def _marked_opener(self, start: int, end: int, column: int, closer: bytes) -> list[Token]:
        """An opener such as `#(`. People indent by its bracket, as they do for `'(`."""
        if end - start == 1 or not self.text[start:end].isascii():
            return [Token(OPENER, start, end, column, closer)]
        bracket = Token(OPENER, end - 1, end, min(column + end - 1 - start, FAR), closer)
        return [Token(PREFIX, start, end - 1, column), bracket]

    def _extent_at(self, start: int, starts_line: bool) -> Extent:
        call = self.patterns.call.match(self.text, start, start + 200)
        key = call[0] if call else b""
        extent = self._extents.get((key, starts_line))
        if extent is None:
            extent = extent_at(self.table, self.text, start, starts_line)
            if len(self._extents) > _MOST_REMEMBERED:
                self._extents.clear()
            if extent.size < len(key) + (extent.kind is OPENER) and extent.kind is not ENDLESS:
                self._extents[key, starts_line] = extent
        return extent
