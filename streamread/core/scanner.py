"""The scanner in Python: reads lists, tokens and strings, and stops at anything else.

It keeps its place when the text runs out, in the middle of a token too. At every
other stop the parser takes over its open lists, so it knows nothing of macros,
dots or errors. `c/scan.h` is its twin and keeps the same contract.
"""

import re
from typing import Any, NamedTuple, Self

from .grammar import SHAREABLE, Grammar, Kind
from .signals import Stop
from .table import Build

#: Only tokens of up to this many bytes are remembered, so that the cache has a bounded size.
_MAX_CACHED_LENGTH = 31
_MAX_CACHED_TOKENS = 16_384
_LINE_END = re.compile(rb"[\r\n]")
_MISSING = object()
_QUOTE = ord('"')
# The groups of `Rules.lexeme`.
_TOKEN, _OPEN, _CLOSE, _STRING, _REST = range(1, 6)


class Rules(NamedTuple):
    """What the scanner reads by."""

    grammar: Grammar
    #: The values of short tokens.
    cache: dict[bytes, Any]
    blanks: re.Pattern[bytes]
    token_run: re.Pattern[bytes]
    #: Blanks and then something whole and simple, or else the empty `_REST`.
    lexeme: re.Pattern[bytes]


def python_rules(grammar: Grammar) -> Rules:
    """The `Rules` for `grammar`."""
    of = grammar.byte_class
    blanks = of(Kind.BLANK) + b"*+"
    token_run = of(Kind.PLAIN, Kind.LEADING) + b"*+"
    ends_token = of(*(kind for kind in Kind if kind >= Kind.BLANK))
    string_end = b'"(?=[^"])' if grammar.table.strings.doubled else b'"'
    lexeme = blanks + rb'(?:(%s%s)(?=%s)|(%s)|(%s)|(%s[^"\\\r\xf4-\xff]*+%s)|())' % (
        *(of(Kind.PLAIN), token_run, ends_token),
        *(of(Kind.OPEN), of(Kind.CLOSE), of(Kind.STRING), string_end),
    )
    return Rules(grammar, {}, re.compile(blanks), re.compile(token_run), re.compile(lexeme))


class Scanner:
    """Scans `data`, whose first byte is at mark `base`, from mark `pos` to mark `end`."""

    def __init__(
        self, data: bytearray, max_depth: int, max_bytes: int, max_number_length: int
    ) -> None:
        self._data = data
        self._max_depth = max_depth
        self._max_bytes = max_bytes
        self._max_number_length = max_number_length
        self.base = self.pos = self.end = 0
        #: Whether `end` is the end of the input or frame.
        self.final = False
        #: Where the top-level datum began, and where the last value or fault did.
        self.start = self.token = 0
        #: The marks of the last datum delivered.
        self.span_start = self.span_end = -1
        #: Set by the parser while `scan` must leave the reading to it.
        self.held = False
        #: Set while the table's code runs, which must not call back into the parser.
        self.busy = False
        self.failure: BaseException | None = None
        self._open: list[tuple[int, int, Build | None, list[Any]]] = []
        # How many bytes of the unfinished token at `pos` are known not to end it.
        self._scanned = 0

    def use(self, rules: Rules) -> None:
        """Read by `rules` from now on."""
        self._rules, self._grammar = rules, rules.grammar

    @property
    def begun(self) -> bool:
        """Whether a list or a token is unfinished."""
        return bool(self._open or self._scanned)

    def take_open(self) -> list[tuple[int, list[Any]]]:
        """Give up the open lists, outermost first, as the opener's mark and the items so far."""
        lists = [(mark, items) for mark, _, _, items in self._open]
        self._open.clear()
        self._scanned = 0
        return lists

    def scan(self) -> Any:
        """The next top-level datum, or a `Stop`."""
        if self.held or self.busy:
            return Stop.HELD
        value = self.step(self._max_depth, None, True)
        if type(value) is not Stop:
            self.span_start, self.span_end = self.start, self.pos
        return value

    def scan_many(self, batch: list[Any], size: int) -> Stop | None:
        """Add data to `batch` until a `Stop`, or until they cover `size` bytes."""
        enough = self.pos + size
        while self.pos < enough:
            value = self.scan()
            if type(value) is Stop:
                return value
            batch.append(value)
        return None

    def step(self, room: int, into: list[Any] | None, top_level: bool) -> Any:
        """The next datum that nests at most `room` deep, or a `Stop`.

        With `into`, data are added to that list until a `Stop`.
        """
        self.busy = True
        try:
            value = self._run(room, into, top_level)
        except BaseException as failure:
            self.failure = failure
            return Stop.FAILED
        finally:
            self.busy = False
        if top_level and self.pos - self.start > self._max_bytes:
            return Stop.TOO_LONG
        return value

    def _run(self, room: int, into: list[Any] | None, top_level: bool) -> Any:
        while True:
            if not self._scanned:
                if top_level and not self._open:
                    self.start = self.pos = self._match_end(self._rules.blanks, self.pos)
                value = self._simple_run(room, into)
                if value is not _MISSING:
                    return value
            value = self._other_lexeme()
            if value is _MISSING:
                continue
            items = self._open[-1][3] if self._open else into
            if items is None or type(value) is Stop:
                return value
            items.append(value)

    def _match_end(self, pattern: re.Pattern[bytes], mark: int) -> int:
        match = pattern.match(self._data, mark - self.base, self.end - self.base)
        assert match is not None  # each pattern also matches the empty text
        return self.base + match.end()

    def _simple_run(self, room: int, into: list[Any] | None) -> Any:
        """The hot loop. It answers `_MISSING` with `pos` at a lexeme that is not simple."""
        data, base, stack = self._data, self.base, self._open
        cached, brackets = self._rules.cache.get, self._grammar.brackets
        if self._max_number_length < _MAX_CACHED_LENGTH:
            cached = dict[bytes, Any]().get  # a remembered number could be over the limit
        items = stack[-1][3] if stack else into
        opened = 0
        for match in self._rules.lexeme.finditer(data, self.pos - base, self.end - base):
            group = match.lastindex
            try:
                if group == _TOKEN:
                    value = cached(match[_TOKEN], _MISSING)
                    if value is _MISSING:
                        value = self._atom(match[_TOKEN])
                        if value is Stop.DOT:
                            break
                elif group == _OPEN:
                    index = match.end() - 1
                    if len(stack) >= room:
                        self.pos = base + index
                        return Stop.OTHER
                    closer, build = brackets[data[index]]
                    items = []
                    stack.append((base + index, closer, build, items))
                    continue
                elif group == _CLOSE:
                    index = match.end() - 1
                    if not stack or stack[-1][1] != data[index]:
                        self.pos = base + index
                        return Stop.OTHER
                    opened, _, build, value = stack.pop()
                    items = stack[-1][3] if stack else into
                    if build is not None:
                        value = build(value)
                elif group == _STRING:
                    value = match[_STRING].decode()[1:-1]
                else:
                    self.pos = base + match.end()
                    return _MISSING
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
        self.token = opened if group == _CLOSE else self.base + match.start(group)
        self.pos = self.base + match.end()

    def _atom(self, token: bytes) -> Any:
        value = self._grammar.atom(token, self._max_number_length)
        if len(token) <= _MAX_CACHED_LENGTH and type(value) in SHAREABLE:
            cache = self._rules.cache
            if len(cache) >= _MAX_CACHED_TOKENS:
                cache.clear()
            cache[token] = value
        return value

    def _other_lexeme(self) -> Any:
        """A value, a `Stop`, or `_MISSING` for a comment."""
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
        return self._data[mark - self.base]

    def _kind_at(self, mark: int) -> int:
        return self._grammar.kinds[self._byte_at(mark)]

    def _text(self, start: int, end: int) -> bytes:
        return bytes(memoryview(self._data)[start - self.base : end - self.base])

    def _wait(self, scanned: int) -> Stop:
        self._scanned = scanned - self.pos
        return Stop.MORE

    def _token(self, scanned: int) -> Any:
        end = self._match_end(self._rules.token_run, scanned)
        if end == self.end and not self.final:
            return self._wait(end)
        if end < self.end and self._kind_at(end) == Kind.ESCAPING:
            return Stop.OTHER
        self.pos = end
        token = self._text(self.token, end)
        value = self._rules.cache.get(token, _MISSING)
        if value is _MISSING or len(token) > self._max_number_length:
            value = self._atom(token)
        return value

    def _string(self, scanned: int) -> Any:
        while (end := self._match_end(self._grammar.string_body, scanned)) > scanned:
            scanned = end
        closed = end < self.end and self._byte_at(end) == _QUOTE
        if closed and (self.final or end + 1 < self.end or not self._grammar.table.strings.doubled):
            self.pos = end + 1
            return self._grammar.string(self._text(self.token + 1, end))
        return Stop.OPEN_STRING if self.final else self._wait(end)

    def _comment(self, scanned: int) -> Any:
        found = _LINE_END.search(self._data, scanned - self.base, self.end - self.base)
        if found is None and not self.final:
            return self._wait(self.end)
        self.pos = self.end if found is None else self.base + found.start()
        return Stop.TOO_LONG if self.pos - self.token > self._max_bytes else _MISSING

    def _word(self) -> Any:
        for word, value in self._grammar.words:
            end = self.pos + len(word)
            text = self._text(self.pos, min(end, self.end))
            if end >= self.end and not self.final and word.startswith(text):
                return self._wait(self.end)
            if text == word and (end == self.end or self._kind_at(end) >= Kind.BLANK):
                self.pos = end
                return value
        return Stop.OTHER


class Scanning:
    """Iterates over the data of `_scanner`. A subclass's `_after` deals with each stop."""

    _scanner: Scanner

    def _after(self, stop: Stop) -> Any:
        raise NotImplementedError

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        value = self._scanner.scan()
        return self._after(value) if type(value) is Stop else value
