"""A server for EPC, the protocol by which Emacs calls other programs.

In Emacs, with the package `epc`:

    (setq server (epc:start-epc "python" '("examples/epc_server.py")))
    (epc:call-sync server 'add '(1 2 39))
"""

import asyncio
from collections.abc import Callable
from typing import Any

import streamread
from streamread import Symbol
from streamread.dialects.elisp import WITH_OBJECTS


def add(*numbers: float) -> float:
    return sum(numbers)


METHODS: dict[str, Callable[..., Any]] = {"add": add, "echo": lambda value: value, "describe": repr}


async def handle(emacs: streamread.Connection) -> None:
    async for message in emacs:
        match message:
            case [Symbol("call"), number, Symbol(name), arguments] if name in METHODS:
                try:
                    await emacs.send([Symbol("return"), number, METHODS[name](*arguments)])
                except Exception as error:  # Emacs waits until every call has an answer
                    await emacs.send([Symbol("return-error"), number, repr(error)])
            case [Symbol("methods"), number]:
                methods = [[Symbol(name), [], ""] for name in METHODS]
                await emacs.send([Symbol("return"), number, methods])
            case [Symbol("call"), number, *_]:
                await emacs.send([Symbol("epc-error"), number, "no such method"])


async def main() -> None:
    # With this table, an argument such as `#<buffer x>` does not spoil its message.
    async with streamread.open_server(handle, dialect=WITH_OBJECTS, framing="hex6") as server:
        print(server.port, flush=True)  # which is how Emacs learns it
        await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
