"""Marks that wrap what follows them: quotes, tags and `#(`."""

from collections.abc import Awaitable, Callable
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
        table.with_macro("'", wrapping("quote"), terminating)
        .with_macro("`", wrapping("quasiquote"), terminating)
        .with_macro(",", wrapping("unquote", "unquote-splicing"), terminating)
    )


async def read_vector(stream: MacroStream, opener: str) -> Vector:
    """The rest of `#(a b)`."""
    return Vector(await stream.read_until(")"))


def vector_writer(opener: str, closer: str) -> Callable[[Vector, ReadTable], Form]:
    """A writer that puts a vector's items between `opener` and `closer`."""
    return lambda vector, table: Form(opener, vector.items, closer)
