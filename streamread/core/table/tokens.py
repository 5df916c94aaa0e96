"""The rules by which a read table turns numbers, strings and maps into values."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from ..errors import TokenError, excerpt
from ..interrupts import raise_any_interrupt
from ..values import Keyword, Symbol

_TEXT_KEYS = frozenset({Keyword, Symbol, str})


@dataclass(frozen=True)
class Numbers:
    """Which tokens are numbers.

    `parse(text)` returns the number, or `None` for a token that is not one, or
    raises `ValueError`. The other fields are promises about `parse` that let the
    scanner do without calling it:

    - `starts`, `alphabet`: `parse` returns `None` unless the first character is in
      `starts` and all are in `alphabet`. `None` promises nothing.
    - `integers`: text like `12` and `-12` is that `int`.
    - `decimals`: text like `1.5` and `-0.25` is that `float`.
    - `exponents`: so is text like `1.5e-3` and `2e10`, with any of these letters for the `e`.
    - `padding`: if it is not `None`, `decimals` holds only for text of at most 15 digits whose
      last digit is not 0, or whose count of digits after the point is in `padding`. That leaves
      to `parse` the spellings that a `float` would lose, such as `1.10`.
    - `decimal_type`: the class of what `decimals` promises: `float`, or a subclass that is made
      from its value alone.
    """

    parse: Callable[[str], Any]
    starts: str | None = None
    alphabet: str | None = None
    integers: bool = False
    decimals: bool = False
    exponents: str = ""
    padding: tuple[int, ...] | None = None
    decimal_type: type[float] = float

    def may_match(self, text: str) -> bool:
        """Whether the promises leave it open that `text` is a number."""
        return (self.starts is None or text[0] in self.starts) and (
            self.alphabet is None or not text.strip(self.alphabet)
        )


@dataclass(frozen=True)
class Strings:
    """What the text between double quotes means.

    - `escapes` maps the character after a backslash to its meaning. With `None`,
      a backslash is an ordinary character.
    - `long_escapes` are pairs of a pattern for the text after a backslash and a
      function from its match to the meaning. They are tried after `escapes`, and
      may raise `ValueError`.
    - `unknown` says what any other escape is: an `"error"`, the character alone
      (`"drop"`), or the backslash and the character (`"keep"`).
    - `finish` makes the value from the text of a string that had a long escape.
    - `doubled`: two quotes in a row stand for one.
    - `fold_newlines`: a CRLF or CR in the source is read as LF.
    - `decode` makes text of the bytes between the quotes. It must agree with UTF-8 where that
      can decode them, and on all bytes below 0xF4.
    - `as_bytes`: the value is `bytes`, and the text need not be UTF-8. In what escapes and
      `finish` give, a byte from 0x80 up is a surrogate, as with the handler "surrogateescape".
    - `decimal_bytes` is a promise about `long_escapes` and `finish` that lets the scanner do
      without them: `\\000` to `\\255` are bytes, and a string whose bytes are UTF-8 is that text.
    """

    escapes: Mapping[str, str] | None = None
    long_escapes: Sequence[tuple[str, Callable[[re.Match[str]], str]]] = ()
    unknown: Literal["error", "drop", "keep"] = "error"
    finish: Callable[[str], Any] | None = None
    doubled: bool = False
    fold_newlines: bool = False
    decode: Callable[[bytes], str] = bytes.decode
    as_bytes: bool = False
    decimal_bytes: bool = False

    @cached_property
    def _long_escapes(self) -> list[tuple[re.Pattern[str], Callable[[re.Match[str]], str]]]:
        return [(re.compile(pattern), meaning) for pattern, meaning in self.long_escapes]

    def unescape(self, body: str) -> Any:
        """The value of the string whose text between the quotes is `body`."""
        parts = []
        done = 0
        had_long_escape = False
        while self.escapes is not None and (index := body.find("\\", done)) >= 0:
            parts.append(self._literal(body[done:index]))
            done = index + 2
            meaning = self.escapes.get(body[index + 1 : done])
            if meaning is None:
                meaning, done = self._other_escape(body, index)
                had_long_escape = True
            parts.append(meaning)
        parts.append(self._literal(body[done:]))
        text = "".join(parts)
        return self.finish(text) if had_long_escape and self.finish else text

    def _literal(self, text: str) -> str:
        if self.fold_newlines and "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        return text.replace('""', '"') if self.doubled else text

    def _other_escape(self, body: str, index: int) -> tuple[str, int]:
        """The meaning of the escape whose backslash is at `index`, and where it ends."""
        for pattern, meaning in self._long_escapes:
            if match := pattern.match(body, index + 1):
                try:
                    return meaning(match), match.end()
                except ValueError as error:
                    raise_any_interrupt(error)
                    raise TokenError(str(error), index + 1) from None
        escape = body[index : index + 2]
        if self.unknown == "error":
            raise TokenError(f"unknown escape {excerpt(escape)}", index + 1)
        return escape if self.unknown == "keep" else escape[1:], index + 2


@dataclass(frozen=True)
class Pairs:
    """A builder for `with_brackets` that makes a `dict` of alternate keys and values.

    It does so only where that is safe: when the keys are distinct keywords, symbols or
    strings, and each has a value. All other items go to `fallback`.
    """

    fallback: Callable[[list[Any]], Any]

    def __call__(self, items: list[Any]) -> Any:
        """The value of the brackets around `items`."""
        keys = items[::2]
        if _TEXT_KEYS.issuperset(map(type, keys)):
            entries = dict(zip(keys, items[1::2], strict=False))
            if 2 * len(entries) == len(items):
                return entries
        return self.fallback(items)
