"""A server for EPC, the protocol by which Emacs calls other programs.

(epc:call-sync (epc:start-epc "python" '("examples/epc_server.py")) 'add '(1 2 39))
"""

import asyncio
from typing import Any

from streamread import Connection, ReadError, Symbol, open_client, open_server
from streamread.dialects.elisp import EPC

METHODS: dict[str, Any] = {"add": lambda *terms: sum(terms), "echo": lambda x: x, "describe": repr}


async def handle(connection: Connection) -> None:
    async def answer(message: Any) -> None:
        _kind, number, *call = message  # with nothing more, it asks what methods there are
        try:
            names = [[Symbol(name), None, ""] for name in METHODS]
            value = METHODS[call[0].name](*call[1]) if call else names
            await emacs.send([Symbol("return"), number, value])
        except Exception as error:  # Emacs waits until every call has an answer
            await emacs.send([Symbol("return-error"), number, repr(error)])

    async def refuse(error: ReadError) -> None:
        await emacs.send([Symbol("epc-error"), int((error.frame or b"").split()[1]), str(error)])

    async with open_client(
        connection, is_event=lambda message: True, on_event=answer, on_error=refuse
    ) as emacs:
        await emacs.wait_closed()


async def main() -> None:
    async with open_server(handle, dialect=EPC, framing="hex6") as server:
        print(server.port, flush=True)  # which is how Emacs learns it
        await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
