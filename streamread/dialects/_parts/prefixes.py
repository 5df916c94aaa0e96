"""Marks that wrap what follows them: quotes, tags and `#(`."""

from collections.abc import Awaitable, Callable, Container, Mapping, Sequence
from typing import Any

from ...core import Form, MacroStream, ReadTable, Symbol, Tagged, Vector

Macro = Callable[[MacroStream, str], Awaitable[Any]]


def wrapping(name: str, splicing: str | None = None) -> Macro:
    """A macro that reads `x` as `(name x)`, and `@x` as `(splicing x)` if that is given."""
    head, splicing_head = Symbol(name), splicing and Symbol(splicing)

    async def macro(stream: MacroStream, char: str) -> list[Any]:
        if splicing_head and await stream.peek() == "@":
            await stream.getc()
            return [splicing_head, await stream.read()]
        return [head, await stream.read()]

    return macro


def tagging(tag: str) -> Macro:
    """A macro that reads `x` as `Tagged(tag, x)`."""

    async def macro(stream: MacroStream, char: str) -> Tagged:
        return Tagged(tag, await stream.read())

    return macro


def with_quotes(table: ReadTable, *, terminating: bool) -> ReadTable:
    """`table` with the four quote marks."""
    return (
        table.with_quote("'", Symbol("quote"), terminating)
        .with_quote("`", Symbol("quasiquote"), terminating)
        .with_macro(",", wrapping("unquote", "unquote-splicing"), terminating)
    )


async def read_vector(stream: MacroStream, opener: str) -> Vector:
    """The rest of `#(a b)`."""
    return Vector(await stream.read_until(")"))


def vector_writer(opener: str, closer: str) -> Callable[[Vector, ReadTable], Form]:
    """A writer that puts a vector's items between `opener` and `closer`."""
    return lambda vector, table: Form(opener, vector.items, closer)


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

    return table.with_writer(list, write).with_writer(Dot, lambda dot, table: ".")
