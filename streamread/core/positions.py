"""Places in a source."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple


class Position(NamedTuple):
    """A place in a source.

    `line` and `column` count from 1, the column in characters. `offset` counts
    the source's bytes from 0. LF, CRLF and a lone CR each end one line.
    """

    line: int
    column: int
    offset: int

    def __str__(self) -> str:
        return f"{self.line}:{self.column}"


class Span(NamedTuple):
    """A stretch of a source. `end` is the place just after it."""

    start: Position
    end: Position


@dataclass(slots=True)
class Syntax:
    """A datum with its span, and a `Syntax` for each datum written inside it."""

    value: Any
    span: Span
    children: list[Syntax]


BEGINNING = Position(1, 1, 0)
