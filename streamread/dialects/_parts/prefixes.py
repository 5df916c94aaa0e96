"""Marks that wrap what follows them: quotes, tags and `#(`."""

from collections.abc import Awaitable, Callable, Container, Mapping, Sequence
from typing import Any

from ...core import (
    Brackets,
    Form,
    MacroStream,
    Quote,
    ReadTable,
    Symbol,
    Tagged,
    Vector,
    WriteShortcut,
)

Macro = Callable[[MacroStream, str], Awaitable[Any]]
#: The macro for `#(a b)`.
VECTOR = Brackets(")", Vector)


def quote(name: str) -> Quote:
    """A macro that reads `x` as `(name x)`."""
    return Quote(Symbol(name))


def tagging(tag: str) -> Macro:
    """A macro that reads `x` as `Tagged(tag, x)`."""

    async def macro(stream: MacroStream, char: str) -> Tagged:
        return Tagged(tag, await stream.read())

    return macro


def with_quotes(table: ReadTable, *, terminating: bool) -> ReadTable:
    """`table` with the four quote marks."""
    return (
        table.with_macro("'", quote("quote"), terminating)
        .with_macro("`", quote("quasiquote"), terminating)
        .with_macro(",", quote("unquote"), terminating)
        .with_dispatch(",", "@", quote("unquote-splicing"))
    )


def vector_writer(opener: str, closer: str) -> Callable[[Vector, ReadTable], Form]:
    """A writer that puts a vector's items between `opener` and `closer`."""
    return WriteShortcut(lambda vector, table: Form(opener, vector.items, closer), opener, closer)


class Dot:
    """Is written as the dot before a list's tail."""


def with_mark_writers(
    table: ReadTable, marks: Mapping[str, str], tails: Container[str] = ()
) -> ReadTable:
    """`table`, writing `(name x)` as `marks[name]` and `x`.

    A list that ends in one of the names in `tails` and one more item is written as `(a . ,x)`.
    """

    def write(items: Sequence[Any], table: ReadTable) -> Form:
        if len(items) < 2 or type(head := items[-2]) is not Symbol or head.name not in marks:
            return Form("(", items, ")")
        mark, last = marks[head.name], items[-1]
        if len(items) == 2:
            would_join = mark == "," and type(last) is Symbol and last.name.startswith(("@", "."))
            return Form(mark + " " * would_join, [last])
        return Form("(", [*items[:-2], Dot(), [head, last]] if head.name in tails else items, ")")

    lists = WriteShortcut(write, "(", ")", unless=marks)
    return table.with_writer(list, lists).with_writer(Dot, lambda dot, table: ".")
