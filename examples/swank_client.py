"""Evaluates Common Lisp forms on a Swank server, all at once, and prints their values.

python examples/swank_client.py 4005 "(progn (sleep 1) :slow)" "(+ 1 2)"
"""

import sys
from typing import Any

import trio

from streamread import Client, Keyword, Symbol, connect_tcp, loads, open_client


def reply_id(message: Any) -> Any:
    if message[0] == Keyword("READER-ERROR"):  # it has no id, but quotes the request
        return loads(message[1], dialect="common-lisp")[-1]
    return message[-1] if message[0] == Keyword("RETURN") else None


async def rex(swank: Client, name: str, *arguments: Any, thread: Any = True) -> Any:
    """`(:ok value)` for a call of the Lisp function `name`, or else what went wrong."""
    number = swank.next_id()
    request = [Keyword("EMACS-REX"), [Symbol(name), *arguments], "CL-USER", thread, number]
    kind, result, why = await swank.call(request, id=number)
    return result if kind == Keyword("RETURN") else [kind, why]


async def main(port: str, *sources: str) -> None:
    async def on_event(event: Any) -> None:
        match event:
            case [Keyword("DEBUG"), thread, *_]:  # no return comes until it leaves the debugger
                await rex(swank, "SWANK:THROW-TO-TOPLEVEL", thread=thread)
            case [Keyword("PING"), thread, tag]:  # its output stalls until we answer
                await swank.send([Keyword("EMACS-PONG"), thread, tag])
            case [Keyword("WRITE-STRING"), text, *_]:
                print(text, end="")

    async def show(source: str) -> None:
        status, value = await rex(swank, "SWANK:EVAL-AND-GRAB-OUTPUT", source)
        print(source, f"=> {value[1]}" if status == Keyword("OK") else f"failed: {value}")

    async with (
        connect_tcp("127.0.0.1", int(port), dialect="common-lisp", framing="hex6") as lisp,
        open_client(lisp, reply_id=reply_id, on_event=on_event) as swank,
        trio.open_nursery() as nursery,
    ):
        for source in sources:
            nursery.start_soon(show, source)


if __name__ == "__main__":
    trio.run(lambda: main(*sys.argv[1:]))
