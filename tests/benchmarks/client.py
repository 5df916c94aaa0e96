"""Round trips through a client, beside those made by hand. The peer is another process."""

import asyncio
import functools
import json
import socket
import subprocess
import sys
import time

import trio

import streamread
from streamread import Keyword, Symbol, blocking
from tests.benchmarks.measure import race, report

HOST, TRIPS, ROUNDS = "127.0.0.1", 500, 30
ECHO = """
import socket, threading
def serve(peer):
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    while data := peer.recv(65536):
        peer.sendall(data)
    peer.close()
server = socket.create_server(("127.0.0.1", 0))
print(server.getsockname()[1], flush=True)
server.settimeout(120)
while True:
    threading.Thread(target=serve, args=server.accept()[:1], daemon=True).start()
"""
PUT, KEY, VALUE = Symbol("put"), Keyword("key"), Keyword("value")


def request(number):
    return [PUT, number, KEY, "colour", VALUE, [255, 128, 0]]


def as_json(number):
    return {"op": "put", "id": number, "key": "colour", "value": [255, 128, 0]}


def reply_id(reply):
    return reply[1]


async def on_a_loop(port, has_ids):
    """The best times of bare round trips and of calls, which take turns."""

    async def bare():
        for number in range(TRIPS):
            await plain.send(request(number))
            await plain.read()

    async def calls():
        for number in range(TRIPS):
            await client.call(request(number), id=number if has_ids else None)

    async def timed(run):
        start = time.perf_counter()
        await run()
        return time.perf_counter() - start

    async with (
        streamread.connect_tcp(HOST, port) as plain,
        streamread.connect_tcp(HOST, port) as connection,
        streamread.open_client(connection, reply_id=reply_id if has_ids else None) as client,
    ):
        times = [(await timed(bare), await timed(calls)) for _ in range(ROUNDS)]
    return [min(column) for column in zip(*times, strict=True)]


def with_no_loop(port):
    def by_json():
        for number in range(TRIPS):
            bare.sendall(json.dumps(as_json(number)).encode() + b"\n")
            json.loads(lines.readline())

    def by_connection():
        for number in range(TRIPS):
            plain.send(request(number))
            plain.read()

    def by_client(client, has_ids):
        for number in range(TRIPS):
            client.call(request(number), id=number if has_ids else None)

    with (
        socket.create_connection((HOST, port)) as bare,
        bare.makefile("rb") as lines,
        blocking.connect_tcp(HOST, port) as plain,
        blocking.connect_tcp(HOST, port) as first,
        blocking.connect_tcp(HOST, port) as second,
        blocking.open_client(first, reply_id=reply_id) as with_ids,
        blocking.open_client(second) as in_order,
    ):
        bare.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        runners = {
            "json": by_json,
            "send and read": by_connection,
            "call by id": functools.partial(by_client, with_ids, True),
            "call in order": functools.partial(by_client, in_order, False),
        }
        return race(runners, ROUNDS)


def main():
    with subprocess.Popen([sys.executable, "-c", ECHO], stdout=subprocess.PIPE) as peer:
        try:
            port = int(peer.stdout.readline())
            loops = {"trio": trio.run, "asyncio": lambda work: asyncio.run(work())}
            for name, run in loops.items():
                for how in ("by id", "in order"):
                    bare, calls = run(functools.partial(on_a_loop, port, how == "by id"))
                    report(f"{name}: call {how} / send and read", calls / bare, 1.5)
                report(f"{name}: microseconds for send and read", 1e6 * bare / TRIPS)
            times = with_no_loop(port)
            bare = times.pop("json")
            report("a bare socket with json: microseconds for a round trip", 1e6 * bare / TRIPS)
            for name, seconds in times.items():
                report(f"blocking: {name} / a bare socket with json", seconds / bare, 1.3)
        finally:
            peer.kill()


if __name__ == "__main__":
    main()
