"""`#<...>`, which Lisps print for what they cannot read back.

It has no grammar. A `>` ends it if it ends a token too, outside any string or list within, and
unless it is part of a name, as in `#<<point> x: 1>` and `#<procedure > (a b)>`.
"""

from ...core import EOF, MacroStream

_TOKEN_ENDS = " \t\n\r\f)]"
_NOTABLE = '"|\\()<>#' + _TOKEN_ENDS
# Guile follows these names with their arguments. Chez, which does not, prints `>>` and `->>`.
_PROCEDURES = ("procedure >", "procedure ->")
_TAIL = max(map(len, _PROCEDURES))


class _Nesting:
    """What is open at a place inside `#<`. Each of `quotes` begins and ends quoted text."""

    def __init__(self, quotes: str) -> None:
        self.open = ["<"]
        self._quotes = quotes
        self._previous = ""
        self._tail = ""  # the last few characters
        self._closers = 0
        self._token = ""  # its first two characters, until a `>` has ended a name such as `<a>`

    def take(self, char: str) -> None:
        """Account for the next character. A `)` that was never opened is a `ValueError`."""
        previous, self._previous = self._previous, char
        top = self.open[-1]
        closers, self._closers = self._closers, 0
        self._tail = (self._tail + char)[-_TAIL:]
        self._token = "" if char in _TOKEN_ENDS else (self._token + char)[:2]
        if previous == "\\":
            self._previous = ""
        elif top in self._quotes:
            if char == top:
                self.open.pop()
        elif char in self._quotes + "(" or previous + char == "#<":
            self.open.append(char)
            self._token = ""
        elif char == ">" and self._token[0] == "<" and self._token[1].isalpha():
            self._token = ">>"
        elif char == ">" and not self._tail.endswith(_PROCEDURES):
            self._closers = closers + 1
        elif char == ")":
            if top != "(":
                raise ValueError("`#<` has no `>` to end it")
            self.open.pop()

    def end_token(self) -> None:
        """Let the `>`s that end a token close what they can: `#<FUNCTION >>` has one over."""
        while self._closers and self.open[-1:] == ["<"]:
            self._closers -= 1
            self.open.pop()


async def read_unreadable(stream: MacroStream, quotes: str = '"|') -> str:
    """The text between a `#<` that has been read and its `>`."""
    nesting = _Nesting(quotes)
    parts: list[str] = []
    while True:
        char = await stream.peek()
        if char is EOF or char in _TOKEN_ENDS:
            nesting.end_token()
        if not nesting.open:
            return "".join(parts)[:-1]
        if char is EOF:
            raise stream.incomplete("`#<`")
        nesting.take(char)
        await stream.getc()
        parts.append(char)
        if char not in _NOTABLE:
            parts.append(await stream.take_until(_NOTABLE))
            for other in parts[-1][-_TAIL:]:  # the rest of a plain run changes nothing
                nesting.take(other)


def is_one_unreadable(text: str) -> bool:
    """Whether `#<`, `text` and `>` would be read as a whole, and no further."""
    nesting = _Nesting('"|')
    for char in text + ">":
        if char in _TOKEN_ENDS:
            nesting.end_token()
        if not nesting.open or "\ud800" <= char <= "\udfff":
            return False
        try:
            nesting.take(char)
        except ValueError:
            return False
    nesting.end_token()
    return not nesting.open
