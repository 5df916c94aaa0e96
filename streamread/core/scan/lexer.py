"""The hot loop of the scanner in Python. It reads lists, tokens and strings, and nothing else.

It keeps its place when the text runs out, in the middle of a token too. At every other stop
the parser takes over its open lists, so it knows nothing of macros, dots or errors.
"""

import re
from typing import Any, NamedTuple

from ..interrupts import raise_any_interrupt
from ..positions import Position, Syntax
from ..signals import SKIP, Stop
from ..table.grammar import Kind, fresh
from ..table.parts import Build
from ..text.locator import Locator
from .lexemes import (
    CLOSE,
    FRONT,
    FRONT_CLOSER,
    FRONT_STRING,
    FRONT_TOKENS,
    OPEN,
    SHORT,
    STRING,
    TOKEN,
    Rules,
    Skipped,
)

_LINE_END = re.compile(rb"[\r\n]")
_MISSING, _AGAIN = object(), object()
_QUOTE, _PARENTHESIS = b'")'


class OpenLevel(NamedTuple):
    """A level that a scanner gives up. Only the C twin has dots, macros and syntax."""

    mark: int
    items: list[Any]
    #: How many items precede a dot, if there is one.
    undotted: int = 0
    #: The mark of that dot, or of the end of a macro's sign.
    dot: int = -1
    #: Whether it is a macro that runs. Its coroutine is then the one item.
    runs: bool = False
    start: Position | None = None
    children: list[Syntax] | None = None


class Lexer:
    """Reads the window of `text`: the bytes from mark `pos` to mark `end`."""

    def __init__(self, text: Locator, rules: Rules, max_bytes: int, max_number_length: int) -> None:
        self.text = text
        self._data = text.data
        self._max_bytes = max_bytes
        self._max_number_length = max_number_length
        self._takes_tokens = max_number_length >= SHORT
        self.pos = self.end = 0
        #: Whether `end` is the end of the input or of a frame.
        self.final = False
        #: Where the top-level datum began, and where the last value or fault did.
        self.start = self.token = 0
        # For each open list: its mark, its closer, its builder and its items.
        self._open: list[tuple[int, int, Build | None, list[Any]]] = []
        # How many bytes of the unfinished token at `pos` are known not to end it.
        self._scanned = 0
        self.use(rules)

    def use(self, rules: Rules) -> None:
        """Read by `rules` from now on. No level may be open."""
        self._rules, self._grammar = rules, rules.grammar

    @property
    def in_lexeme_or_list(self) -> bool:
        """Whether a list, token, string or comment is unfinished."""
        return bool(self._open or self._scanned)

    def take_open(self) -> list[OpenLevel]:
        """Give up the open levels, outermost first."""
        levels = [OpenLevel(mark, items) for mark, _, _, items in self._open]
        self._open.clear()
        self._scanned = 0
        return levels

    def take_token(self) -> str | None:
        """Read to the end of the token at `pos`, if it is ASCII and no escape follows."""
        end = self._match_end(self._rules.token_run, self.pos)
        text = self._text(self.pos, end)
        if end == self.end or self._kind_at(end) == Kind.ESCAPING or not text.isascii():
            return None
        self.pos = end
        return text.decode()

    def run(self, room: int, into: list[Any] | None, top_level: bool) -> object:
        """What `Scanner.step` does, but with an exception raised."""
        while True:
            if not self._scanned:
                if top_level and not self._open:
                    self.start = self.pos = self._match_end(self._rules.blanks, self.pos)
                value = self._simple_run(room, into)
                if value is _AGAIN:
                    continue
                if value is not _MISSING:
                    return value
            value = self._other_lexeme()
            if value is SKIP:
                value = self._skipped()
            if value is _AGAIN:
                continue
            items = self._open[-1][3] if self._open else into
            if items is None or type(value) is Stop:
                return value
            items.append(value)

    def _match_end(self, pattern: re.Pattern[bytes], mark: int) -> int:
        match = pattern.match(self._data, mark - self.text.base, self.end - self.text.base)
        assert match is not None  # each pattern also matches the empty text
        return self.text.base + match.end()

    def _simple_run(self, room: int, into: list[Any] | None) -> object:
        """The hot loop. It answers `_MISSING` with `pos` at a lexeme that is not simple."""
        data, base, stack, rules = self._data, self.text.base, self._open, self._rules
        atom, brackets = rules.atoms.__getitem__, self._grammar.brackets
        lexeme = rules.lexeme if self._takes_tokens else rules.lexeme_but_tokens
        items = stack[-1][3] if stack else into
        opened = 0
        value: Any
        for match in lexeme.finditer(data, self.pos - base, self.end - base):
            group = match.lastindex
            if group == FRONT:
                tokens, string, closed = match.group(FRONT_TOKENS, FRONT_STRING, FRONT_CLOSER)
                try:
                    value = [*map(atom, tokens.split(b" "))]
                    if string:
                        value.append(string.decode()[1:-1])
                except Exception as failure:  # the parser meets it again, one token at a time
                    raise_any_interrupt(failure)
                    room = 0
                except BaseException:
                    if not closed:
                        stack.append((base + match.start(FRONT), _PARENTHESIS, None, []))
                    self._passed(match, opened)
                    raise
                if len(stack) >= room:
                    self.pos = base + match.start(FRONT)
                    return Stop.OTHER
                if not closed:
                    stack.append((base + match.start(FRONT), _PARENTHESIS, None, items := value))
                    continue
            elif group == OPEN:
                index = match.end() - 1
                if len(stack) >= room:
                    self.pos = base + index
                    return Stop.OTHER
                closer, build = brackets[data[index]]
                items = []
                stack.append((base + index, closer, build, items))
                continue
            else:
                try:
                    if group == TOKEN:
                        value = atom(match[TOKEN])
                    elif group == CLOSE:
                        index = match.end() - 1
                        if not stack or stack[-1][1] != data[index]:
                            self.pos = base + index
                            return Stop.OTHER
                        opened, _, build, value = stack.pop()
                        items = stack[-1][3] if stack else into
                        if build is not None and (value := build(value)) is SKIP:
                            self._passed(match, opened)
                            return self._skipped()
                    elif group == STRING:
                        value = match[STRING].decode()[1:-1]
                    else:
                        self.pos = base + match.end()
                        return _MISSING
                except Skipped:
                    self._passed(match, opened)
                    return self._skipped()
                except BaseException:
                    self._passed(match, opened)
                    raise
            if items is None:
                break
            items.append(value)
        self._passed(match, opened)
        return value

    def _passed(self, match: re.Match[bytes], opened: int) -> None:
        group = match.lastindex or 0
        self.token = opened if group == CLOSE else self.text.base + match.start(group)
        self.pos = self.text.base + match.end()

    def _other_lexeme(self) -> object:
        """A value, a `Stop`, or `_AGAIN` for a comment."""
        if self.pos == self.end:
            return Stop.END if self.final else Stop.MORE
        self.token = self.pos
        scanned, self._scanned = self.pos + (self._scanned or 1), 0
        match self._kind_at(self.pos):
            case Kind.PLAIN:
                return self._token(scanned)
            case Kind.STRING:
                return self._string(scanned)
            case Kind.COMMENT:
                return self._comment(scanned)
            case Kind.LEADING:
                return self._word()
        return Stop.OTHER

    def _byte_at(self, mark: int) -> int:
        return self._data[mark - self.text.base]

    def _kind_at(self, mark: int) -> int:
        return self._grammar.kinds[self._byte_at(mark)]

    def _ends_token(self, mark: int) -> bool:
        return self._grammar.inner_kinds[self._byte_at(mark)] >= Kind.BLANK

    def _text(self, start: int, end: int) -> bytes:
        return bytes(memoryview(self._data)[start - self.text.base : end - self.text.base])

    def _wait(self, scanned: int) -> Stop:
        self._scanned = scanned - self.pos
        return Stop.MORE

    def _token(self, scanned: int) -> object:
        end = self._match_end(self._rules.token_run, scanned)
        if end == self.end and not self.final:
            return self._wait(end)
        if end < self.end and self._kind_at(end) == Kind.ESCAPING:
            return Stop.OTHER
        self.pos = end
        token = self._text(self.token, end)
        return self._grammar.atom(token, self._max_number_length)

    def _string(self, scanned: int) -> object:
        while (end := self._match_end(self._grammar.string_body, scanned)) > scanned:
            scanned = end
        closed = end < self.end and self._byte_at(end) == _QUOTE
        if closed and (
            self.final or end + 1 < self.end or not self._grammar.settings.strings.doubled
        ):
            self.pos = end + 1
            return self._grammar.string(self._text(self.token + 1, end))
        return Stop.OPEN_STRING if self.final else self._wait(end)

    def _comment(self, scanned: int) -> object:
        found = _LINE_END.search(self._data, scanned - self.text.base, self.end - self.text.base)
        if found is None and not self.final:
            return self._wait(self.end)
        self.pos = self.end if found is None else self.text.base + found.start()
        return self._skipped()

    def _skipped(self) -> object:
        return Stop.TOO_LONG if self.pos - self.token > self._max_bytes else _AGAIN

    def _word(self) -> object:
        for word, value in self._grammar.scanned_words:
            end = self.pos + len(word)
            text = self._text(self.pos, min(end, self.end))
            if end >= self.end and not self.final and word.startswith(text):
                return self._wait(self.end)
            if text == word and (end == self.end or self._ends_token(end)):
                self.pos = end
                return fresh(value)
        return Stop.OTHER
