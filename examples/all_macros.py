"""A dialect with no brackets, in which lists, maps and the count of lines all come from macros.

python examples/all_macros.py "(a {k v} b)"
"""

import sys
from typing import Any

import streamread
from streamread import SKIP, MacroStream, Signal

CLOSERS = {"(": ")", "{": "}"}


async def gather(stream: MacroStream, opener: str) -> Any:
    return await stream.read_until(CLOSERS[opener])


async def gather_map(stream: MacroStream, opener: str) -> dict[Any, Any]:
    items = await gather(stream, opener)
    keys, values = items[::2], items[1::2]
    if len(keys) != len(values) or any(isinstance(key, list | dict) for key in keys):
        raise stream.error("a map needs pairs of an atom and a value")
    return dict(zip(keys, values, strict=True))


async def stray(stream: MacroStream, closer: str) -> None:
    raise stream.error(f"found `{closer}` where it closes nothing")


class LineCounter:
    """A macro for the newline character."""

    def __init__(self) -> None:
        self.line = 1

    async def __call__(self, stream: MacroStream, newline: str) -> Signal:
        self.line += 1
        return SKIP


def table(lines: LineCounter) -> streamread.ReadTable:
    return (
        streamread.ReadTable(name="macros")
        .with_macro("(", gather)
        .with_macro("{", gather_map)
        .with_macro(")", stray)
        .with_macro("}", stray)
        .with_macro("\n", lines)
    )


if __name__ == "__main__":
    lines = LineCounter()
    for datum in streamread.iterloads(" ".join(sys.argv[1:]), dialect=table(lines), on_error=print):
        print(f"line {lines.line}: {datum!r}")
