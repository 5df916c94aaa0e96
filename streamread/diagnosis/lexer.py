"""Cuts a text into lines of tokens, by any table and from any place, whatever is wrong with it."""

import re
from collections.abc import Iterable

from ..core import ReadTable
from ..core.table.parts import Escape, MacroEntry, Opener
from ..core.table.read_table import derived, grammar_of
from .macros import Extent, extent_at, macro_closers
from .tokens import ATOM, CLOSER, COMMENT, DOT, ENDLESS, FAR, OPENER, PREFIX, STRING, Line, Token

#: A longer line is cut into parts, so that trying an edit never costs more than this.
_MOST_TOKENS = 64
_MOST_REMEMBERED = 4096
_LONG = 4096
_BAD_TOKEN_COST = 5
_LINE_END = re.compile(rb"[\r\n]")
#: The groups of `Patterns.token`.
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
    return b"%s(?:(?!%s)[%s]%s|(?!))*+" % (run, any_of(wide), leads, run)


def _string_bodies(table: ReadTable) -> dict[int, re.Pattern[bytes]]:
    """For the quote, and for each character that quotes names as `|` does: what it may enclose."""
    grammar = grammar_of(table)
    bodies = {ord('"'): grammar.string_body} if grammar.entries.get('"') == "string" else {}
    for char, entry in grammar.entries.items():
        is_escape = isinstance(entry, Escape) and entry.unless is None
        if char.isascii() and (is_escape or (isinstance(entry, MacroEntry) and entry.terminating)):
            bar = char.encode()
            if extent_at(table, b"%sa (b%s c" % (bar, bar), 0) == Extent(ATOM, 6):
                has_escapes = extent_at(table, b"%s\\%s a%s c" % (bar, bar, bar), 0).size == 6
                run = b"[^%s]*+" % re.escape(bar + b"\\" * has_escapes)
                more = rb"(?:\\.%s|(?!)){0,256}+" % run * has_escapes
                bodies[ord(char)] = re.compile(run + more, re.DOTALL)
    return bodies


class Patterns:
    """What a table's characters mean for the shape of a text."""

    def __init__(self, table: ReadTable) -> None:
        grammar = grammar_of(table)
        entries = grammar.entries

        def having(meaning: object) -> list[str]:
            return [char for char, entry in entries.items() if entry == meaning]

        openers = {c: entry.closer for c, entry in entries.items() if isinstance(entry, Opener)}
        closers = {*having("closer"), *macro_closers(table)} - openers.keys()
        #: The closer for each opener.
        self.brackets = {opener.encode(): closer.encode() for opener, closer in openers.items()}
        #: Closers that mean something else outside the list of the macro that asks for them.
        self.local_closers = {char.encode() for char in closers if entries.get(char) != "closer"}
        self.string_bodies = _string_bodies(table)
        #: The pairs of characters that call a macro, such as `#|`.
        self.dispatches = {
            (char + second).encode()
            for char, entry in entries.items()
            if isinstance(entry, MacroEntry)
            for second in entry.dispatch
        }
        self.opener, self.closer = any_of(openers), any_of(closers)
        self.blank, self.comment = any_of(having("blank")), any_of(having("comment"))
        self.name = _run_without({*grammar.token_ends, *closers})
        #: Its group is empty for a closer.
        self.bracket = re.compile(b"(%s)|%s" % (self.opener, self.closer))
        self.gap = re.compile(b"%s|%s" % (self.blank, self.comment))
        #: Nearly always, all the text that a macro looks at.
        self.call = re.compile(b".{1,2}%s.?" % self.name, re.DOTALL)
        #: What has been learned of macros, by whether they begin a line and by their text.
        self.extents: dict[bool, dict[bytes, Extent]] = {False: {}, True: {}}
        #: Blanks and comments, and then the start of a token.
        self.token = re.compile(
            rb"((?:%s++|%s[^\r\n]*+|(?!)){0,999}+)" % (self.blank, self.comment)
            + b"(?:(%s)|(%s)" % (self.opener, self.closer)
            + b"|(%s)" % any_of(map(chr, self.string_bodies))
            + b"|((?=.)(?!%s)%s)|())" % (self.gap.pattern, self._word(table, closers)),
            re.DOTALL,
        )

    def _word(self, table: ReadTable, closers: set[str]) -> bytes:
        """A pattern for a token that calls no macro and holds no escape."""
        grammar = grammar_of(table)
        macros = [c for c, entry in grammar.entries.items() if isinstance(entry, MacroEntry)]
        escapes = any_of(
            char
            for char, entry in grammar.entries.items()
            if isinstance(entry, Escape) and ord(char) not in self.string_bodies
        )
        words = [re.escape(word.encode()) for word in [*grammar.words, *"." * table.dotted]]
        known = b"(?:%s)%s" % (b"|".join(words) or b"(?!)", any_of({*grammar.token_ends, *closers}))
        return b"(?:(?!%s)|(?=%s))%s(?!%s)" % (any_of(macros), known, self.name, escapes)


class Lexer:
    """Finds the lines of one text."""

    def __init__(self, text: bytes, table: ReadTable) -> None:
        self.text = text
        self.table = table
        self.patterns = derived(table, Patterns)
        # By its quote, the last long string. One that begins inside it ends where it does.
        self._long_strings: dict[int, tuple[int, int]] = {}

    def column_at(self, index: int) -> int:
        """The column of `index`, from 0, with a tab stop at every eighth."""
        before = self.text[max(index - FAR, 0) : index]
        line_start = max(before.rfind(b"\n"), before.rfind(b"\r")) + 1
        if not line_start and index >= FAR:
            return FAR
        return min(len(before[line_start:].decode(errors="replace").expandtabs()), FAR)

    def closing_quote(self, quote: int, inside: int, limit: int | None = None) -> int:
        """Where the byte `quote` ends a string that `inside` is in; -1 if not before `limit`."""
        text, body = self.text, self.patterns.string_bodies[quote]
        limit = len(text) if limit is None else min(limit, len(text))
        known_start, known_end = self._long_strings.get(quote, (0, 0))
        end = known_end if known_start <= inside <= known_end else inside
        while (match := body.match(text, end, limit)) and match.end() > end:
            end = match.end()
        if end - inside > _LONG and limit == len(text) and end != known_end:
            self._long_strings[quote] = inside, end
        return end if end < limit and text[end] == quote else -1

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
                index = self.closing_quote(text[start], index) + 1
                kind, index = (STRING, index) if index else (ENDLESS, len(text))
            elif group == _WORD and self.table.dotted and match[group] == b".":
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
        width = len(self.text[start:end].decode(errors="replace"))
        bracket = Token(OPENER, start, end, min(column + width - 1, FAR), closer)
        return [Token(PREFIX, start, start, column), bracket] if width > 1 else [bracket]

    def _is_marked_string(self, start: int, extent: Extent) -> bool:
        """Whether a macro has taken one character and a string, as in `#"a+"`."""
        quote = self.text[start + 1] if extent.size > 2 else -1
        if extent.kind not in (ATOM, ENDLESS) or quote not in self.patterns.string_bodies:
            return False
        end = -1 if extent.kind is ENDLESS else start + extent.size - 1
        return quote == ord('"') and self.closing_quote(quote, start + 2) == end

    def _extent_at(self, start: int, starts_line: bool) -> Extent:
        """The extent of the macro at `start`. It depends on its text and the character after."""
        known = self.patterns.extents[starts_line]
        call = self.patterns.call.match(self.text, start, start + 200)
        text = call[0] if call else b""
        if extent := known.get(text[:2]) or known.get(text[:3]) or known.get(text):
            return extent
        extent = extent_at(self.table, self.text, start, starts_line)
        if self._is_marked_string(start, extent):
            return Extent(PREFIX, 1)
        seen = extent.size + (extent.kind is not OPENER)
        if seen <= len(text) and text.isascii() and extent.kind is not ENDLESS:
            if len(known) > _MOST_REMEMBERED:
                known.clear()
            known[text[:seen] if 2 <= seen <= 3 else text] = extent
        return extent
