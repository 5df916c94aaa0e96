"""A key-value server: `(put KEY VALUE)` and `(get KEY)`, where a key is a string.

python examples/kv_server.py 7000
"""

import sys
from typing import Any

import trio

import streamread
from streamread import Symbol

STORE: dict[str, Any] = {}


def answer(request: Any) -> list[Any]:
    match request:
        case [Symbol("put"), str(key), value]:
            STORE[key] = value
            return [Symbol("ok")]
        case [Symbol("get"), str(key)]:
            return [Symbol("ok"), STORE[key]] if key in STORE else [Symbol("missing")]
    return [Symbol("error"), "wanted (put KEY VALUE) or (get KEY)"]


async def handle(client: streamread.Connection) -> None:
    async for request in client:
        await client.send(answer(request))


async def main(port: int) -> None:
    async with streamread.open_server(handle, port, idle_timeout=300, datum_timeout=30) as server:
        print("listening on port", server.port, flush=True)
        await server.serve_forever()


if __name__ == "__main__":
    trio.run(main, int(sys.argv[1]))
