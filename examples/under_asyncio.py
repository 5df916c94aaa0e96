"""A server that adds numbers, and its client, both under asyncio.

python examples/under_asyncio.py
"""

import asyncio

import streamread


async def add(client: streamread.Connection) -> None:
    async for numbers in client:
        await client.send(sum(numbers))


async def main() -> None:
    async with (
        streamread.open_server(add) as server,
        streamread.connect_tcp("127.0.0.1", server.port) as connection,
    ):
        await connection.send_bytes(b"(1 2 ")
        try:
            await asyncio.wait_for(connection.read(), 0.1)
        except TimeoutError:
            print("no answer to half a list")
        await connection.send_bytes(b"39)")
        await connection.send_eof()
        async for total in connection:
            print(total)


if __name__ == "__main__":
    asyncio.run(main())
