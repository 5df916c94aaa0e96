"""Judges how unlikely the strings of a line are, and offers ways to mend its quotes.

After a lost quote, code is read as strings and strings as code. Such strings give themselves
away: they touch the tokens beside them, begin with closers, and hold lines that look like code.
"""

import functools
import itertools
import re
from collections.abc import Iterator

from . import costs
from .brackets import MOST_AT_ONE_PLACE, Mended, with_closers
from .habits import Style
from .lexer import Lexer
from .tokens import ATOM, CLOSER, ENDLESS, OPENER, STRING, Edit, Line, Mistake, Token

#: The most of a string that is looked at, and the longest that a lost opening quote can begin.
_REACH = 16 * 1024
_MOST_PLACES = 200
#: A string whose closing quote is lost is taken to hold no more lines that look like code.
_MOST_CODE_LINES = 6
_LINE_END = re.compile(rb"[\r\n]")


def _cost_of_quote(length: int) -> float:
    """The longer string is the safer guess, because prose that is left outside may not read."""
    return costs.EDIT + 4 * costs.TIE / length


class Quotes:
    """Judges and mends the strings of one text."""

    def __init__(self, lexer: Lexer, style: Style) -> None:
        self._has_records = style is Style.RECORDS
        self._lexer, self._text = lexer, lexer.text
        # Each edit of a line has the strings before it judged again.
        self._of_text = functools.lru_cache(256)(self._judge_text)
        patterns = lexer.patterns
        self._quotes = bytes(patterns.string_bodies)
        opener, closer, blank = patterns.opener, patterns.closer, patterns.blank
        self._may_follow = re.compile(rb"%s|%s|%s|\Z" % (blank, closer, patterns.comment))
        self._comment = re.compile(patterns.comment)
        self._begins_as_code = re.compile(rb"%s|[ \t]*[\r\n]|[ \t]+%s" % (closer, opener))
        self._code_line = re.compile(rb"[\r\n]([ \t]*+)(?:%s|%s)" % (opener, closer))
        self._bracket = patterns.bracket
        #: Of several lines, the first ends with a closer or the last begins with an opener.
        self._code_at_an_end = re.compile(
            rb"\A[^\r\n]*%s[\r\n]|[\r\n][ \t]++%s[^\r\n]*+\Z" % (closer, opener)
        )
        self._possible_end = re.compile(
            rb"(?<![ \t\r\n\\])(?=[ \t]++(?:%s|%s|[\"|'`,:]))|(?<![\r\n\\])(?=%s|[\r\n]|\Z)"
            % (opener, patterns.comment, closer)
        )

    def judged(self, line: Line) -> Line:
        """`line` with the cost of its strings added."""
        cost, before = line.cost, None
        for token in line.tokens:
            if token.kind is STRING:
                cost += self._of_neighbours(before, token) + self._of_text(token.start, token.end)
            elif token.kind is ENDLESS:
                cost += self._of_endless(token)
            elif token.kind is ATOM and self._text[token.end - 1] == ord('"'):
                cost += 1
            before = token
        if before and before.kind is ATOM and self._comment.match(self._text, before.end):
            cost += 1  # people put a blank before a comment, but not before a semicolon in prose
        return line._replace(cost=cost)

    def _of_neighbours(self, before: Token | None, string: Token) -> float:
        touches = before and before.end == string.start and before.kind in (ATOM, STRING, CLOSER)
        if self._text.startswith(b":|", string.start - 1):  # as in the keyword `:|a b|`
            touches = False
        return 6 * bool(touches) + 6 * (not self._may_follow.match(self._text, string.end))

    def _judge_text(self, start: int, end: int) -> float:
        """The cost of what stands in a string. Anything may, so long as it is one line."""
        text, seen = self._text, min(end, start + _REACH)
        if not (line_ends := text.count(b"\n", start, seen) or text.count(b"\r", start, seen)):
            return 0
        lines = self._code_line.findall(text, start, seen)
        cost = 1 + 0.05 * line_ends + (end - seen) / 1000
        cost += min(sum(1 if indentation else 3 for indentation in lines), 8) + 0.1 * len(lines)
        cost += 6 * self._has_records * min(lines.count(b""), 5)
        cost += 3 * bool(self._begins_as_code.match(text, start + 1))
        first_line = _LINE_END.split(text[start:seen], 1)[0]
        cost += 3 * self._closes_too_much(first_line)
        return cost + 2 * (text[end - 2] in b" \t(")

    def _of_endless(self, token: Token) -> float:
        text = self._text
        if text[token.start] not in self._quotes:
            return 2.5 * costs.EDIT + (token.end - token.start) / 1000
        lines = self._code_line.findall(text, token.start, token.start + _REACH)
        return 2 * costs.EDIT * (1 + len(lines)) + (token.end - token.start) / 100

    def _closes_too_much(self, text: bytes) -> bool:
        steps = (1 if opener else -1 for opener in self._bracket.findall(text))
        return min(itertools.accumulate(steps), default=0) < 0

    def _is_unbalanced(self, text: bytes) -> bool:
        brackets = self._bracket.findall(text)
        return 2 * sum(map(bool, brackets)) != len(brackets) or self._closes_too_much(text)

    def mended(self, line: Line) -> Iterator[Mended]:
        """The lines that one more quote, or one fewer, would make. Each ends at that string."""
        for quote in self._quotes:
            yield from self._opened_sooner(line, quote)
        for index, token in enumerate(line.tokens if line.cost else ()):
            if token.kind in (STRING, ENDLESS) and self._text[token.start] in self._quotes:
                yield from self._closed_sooner(line, index)
                yield from self._without_quote(line, index)

    def _ending_with(self, line: Line, index: int, string: Token) -> Line:
        """`line` up to `index`, and then `string`, which the edit has made."""
        kept = self.judged(Line(line.tokens[:index], line.is_new, string.end))
        cost = self._of_neighbours(kept.tokens[-1] if index else None, string)
        cost += self._of_text(string.start, string.end)
        body = self._text[string.start : min(string.end, string.start + _REACH)]
        cost += 1 * self._is_unbalanced(body) + 2 * bool(self._code_at_an_end.search(body))
        cost += 4 * (self._has_records and bool(self._code_line.search(body)))
        return Line([*kept.tokens, string], line.is_new, string.end, kept.cost + cost)

    def _closed_sooner(self, line: Line, index: int) -> Iterator[Mended]:
        text, string = self._text, line.tokens[index]
        quote = text[string.start : string.start + 1]
        last = min(string.end - (string.kind is STRING), string.start + _REACH)
        code = self._code_line.finditer(text, string.start, last)
        most = 1 if self._has_records else _MOST_CODE_LINES
        if enough := next(itertools.islice(code, most, None), None):
            last = enough.start()
        line_end = _LINE_END.search(text, string.start, last + 1)
        first_line_end = line_end.start() if line_end else len(text)
        ends = self._possible_end.finditer(text, string.start + 1, last + 1)
        for found in itertools.islice(ends, _MOST_PLACES):
            if (end := found.start()) > last:
                break
            mended = self._ending_with(line, index, string._replace(kind=STRING, end=end))
            edit = Edit(Mistake.LOST_CLOSING_QUOTE, end, end, quote, string.start)
            yield Mended(mended, _cost_of_quote(end - string.start), edit)
            if end == first_line_end:  # a record may have been cut off inside a string
                for count in range(1, MOST_AT_ONE_PLACE + 1):
                    closed = with_closers(mended, len(mended.tokens), count)
                    yield Mended(closed, costs.of_closers(count + 1), edit)

    def _opened_sooner(self, line: Line, quote: int) -> Iterator[Mended]:
        end = -1
        for index, (kind, start, token_end, column, _) in enumerate(line.tokens):
            if end < start and (end := self._lexer.closing_quote(quote, start, start + _REACH)) < 0:
                return
            if start in (token_end, end) or not self._may_follow.match(self._text, end + 1):
                continue
            if self._text[end - 1 : end + 1] in self._lexer.patterns.dispatches:
                return
            if not column and kind is OPENER:
                cost = 1.5 * costs.EDIT
            elif index and line.tokens[index - 1].kind is OPENER:
                cost = costs.EDIT + 2 * costs.LESS_LIKELY
            else:
                cost = _cost_of_quote(end - start)
            string = Token(STRING, start, end + 1, column)
            edit = Edit(Mistake.LOST_OPENING_QUOTE, start, start, bytes([quote]), end)
            yield Mended(self._ending_with(line, index, string), cost, edit)

    def _without_quote(self, line: Line, index: int) -> Iterator[Mended]:
        string, cost = line.tokens[index], costs.EDIT + 3 * costs.LESS_LIKELY
        nothing = string._replace(kind=ATOM, end=string.start + 1)
        kept = self.judged(Line(line.tokens[:index], line.is_new, nothing.end))
        edit = Edit(Mistake.EXTRA_QUOTE, string.start, nothing.end)
        yield Mended(kept._replace(tokens=[*kept.tokens, nothing]), cost, edit)
        quote = self._lexer.closing_quote(self._text[string.start], string.end, string.end + _REACH)
        if string.kind is STRING and quote >= 0:
            edit = Edit(Mistake.EXTRA_QUOTE, string.end - 1, string.end)
            yield Mended(self._ending_with(line, index, string._replace(end=quote + 1)), cost, edit)
