"""A client of kv_server.py. With a value it puts, and without one it gets.

python examples/kv_client.py 7000 colour "(rgb 255 128 0)"
python examples/kv_client.py 7000 colour
"""

import sys

import trio

import streamread
from streamread import Symbol


async def main(port: str, key: str, *value: str) -> None:
    async with streamread.connect_tcp("127.0.0.1", int(port)) as server:
        await server.send([Symbol("put" if value else "get"), key, *map(streamread.loads, value)])
        print(streamread.dumps(await server.receive()))


if __name__ == "__main__":
    trio.run(lambda: main(*sys.argv[1:]))
