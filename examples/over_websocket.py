"""A server that adds numbers, and its client, over a WebSocket. It needs `websockets`.

python examples/over_websocket.py
"""

import asyncio

import websockets

import streamread


async def add(websocket: websockets.ServerConnection) -> None:
    total = 0
    # Each message is a frame, so `12` and then `30` are two numbers, and not 1230.
    async with streamread.Connection(websocket, framing="message") as client:
        async for number in client:
            total += number
            await client.send([streamread.Symbol("total"), total])


async def main() -> None:
    async with websockets.serve(add, "127.0.0.1", 0) as server:
        url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with websockets.connect(url, proxy=None) as websocket:
            replies = streamread.Reader(websocket, framing="message")
            for number in (12, 30):
                await websocket.send(streamread.dumps(number))  # as text; `send` sends binary
                print(streamread.dumps(await replies.read()))


if __name__ == "__main__":
    asyncio.run(main())
