"""Evaluates Clojure forms on a prepl, and prints their values as Python sees them.

python examples/prepl_client.py 5555 "(zipmap [:a :b] (range))"
"""

import sys
from typing import Any

import trio

import streamread
from streamread import Keyword

TAG, VALUE, EXCEPTION, CAUSE = map(Keyword, ("tag", "val", "exception", "cause"))


class ClojureError(Exception):
    """The evaluation threw."""


async def evaluate(prepl: streamread.Connection, source: str) -> Any:
    """The value of the one form in `source`. What it prints goes to stdout."""
    await prepl.send_bytes(f"{source}\n".encode())  # code is more than edn can say
    while (reply := await prepl.receive())[TAG] != Keyword("ret"):
        print(reply[VALUE], end="")
    try:
        value = streamread.loads(reply[VALUE], dialect="edn")
    except streamread.ReadError:  # Clojure prints vars and patterns as code, not as edn
        value = streamread.Tagged("printed", reply[VALUE])
    if reply.get(EXCEPTION):
        raise ClojureError(value.get(CAUSE) if isinstance(value, dict) else reply[VALUE])
    return value


async def main(port: int, sources: list[str]) -> None:
    async with streamread.connect_tcp("127.0.0.1", port, dialect="edn") as prepl:
        for source in sources:
            try:
                print(repr(await evaluate(prepl, source)))
            except ClojureError as error:
                print("failed:", error)


if __name__ == "__main__":
    trio.run(main, int(sys.argv[1]), sys.argv[2:])
