"""Evaluates forms in Guile's REPL, which has no frames: a reply ends where the prompt begins.

guile --listen=/tmp/guile.sock
python examples/guile_repl.py /tmp/guile.sock "(iota 3)" "(car 1)"
"""

import asyncio
import re
import sys
from typing import Any

import streamread


class GuileError(Exception):
    """The evaluation raised an exception."""


async def until_prompt(repl: streamread.Connection) -> str:
    """What comes before `scheme@(guile-user)> `. After an error, the prompt also has a `[1]`."""
    text = (await repl.readuntil("scheme@(")).removesuffix("scheme@(")
    if (await repl.readuntil("> ")).endswith("]> "):
        await repl.send_bytes(b",quit\n")  # leave the debugger
        await until_prompt(repl)
        raise GuileError(text.partition("\n\nEntering a new prompt")[0].splitlines()[-1])
    return text


async def evaluate(repl: streamread.Connection, form: Any) -> list[Any]:
    """The values of `form`, each of which Guile prints as `$1 = value`."""
    await repl.send(form)
    printed = re.findall(r"\$\d+ = (.*)", await until_prompt(repl))
    return [text if "#<" in text else streamread.loads(text, dialect="guile") for text in printed]


async def main(path: str, *sources: str) -> None:
    async with streamread.connect_unix(path, dialect="guile") as repl:
        await until_prompt(repl)
        for source in sources:
            try:
                print(*map(repr, await evaluate(repl, streamread.loads(source, dialect="guile"))))
            except GuileError as error:
                print("failed:", error)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
