"""A server that adds numbers, and its client, both under asyncio.

python examples/under_asyncio.py
"""

import asyncio

import streamread


async def add(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    async with streamread.Connection((reader, writer)) as client:
        async for numbers in client:
            await client.send(sum(numbers))


async def main() -> None:
    async with await asyncio.start_server(add, "127.0.0.1", 0) as server:
        port = server.sockets[0].getsockname()[1]
        async with streamread.connect_tcp("127.0.0.1", port) as connection:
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
