"""A key-value server: `(put KEY VALUE)` and `(get KEY)`, where a key is a string.

python examples/kv_server.py 7000
"""

import functools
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
    serve = functools.partial(streamread.serve_tcp, idle_timeout=300, datum_timeout=30)
    async with trio.open_nursery() as nursery:
        listeners = await nursery.start(serve, handle, port)
        print("listening on port", listeners[0].socket.getsockname()[1], flush=True)


if __name__ == "__main__":
    trio.run(main, int(sys.argv[1]))
