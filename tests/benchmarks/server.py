"""What a connection costs in memory and in time, and whether a large datum delays others.

Each server runs in a process of its own, and the client is a blocking socket. Name loops as
arguments to measure only those.
"""

import asyncio
import contextlib
import functools
import multiprocessing
import signal
import socket
import statistics
import sys
import threading
import time
from pathlib import Path

import trio
import uvloop

import streamread
from streamread.core.parse.input import LITTLE
from tests.benchmarks import workloads
from tests.benchmarks.measure import race, report

REQUEST = b'(get "some key" 12)\n'


async def echo_data(connection):
    async for datum in connection:
        await connection.send(datum if len(datum) < 100 else len(datum))


async def echo_lines_on_trio(stream):
    pending = b""
    async for chunk in stream:
        *lines, pending = (pending + chunk).split(b"\n")
        for line in lines:
            await stream.send_all(line + b"\n")


async def echo_lines_on_asyncio(reader, writer):
    while line := await reader.readline():
        writer.write(line)
        await writer.drain()


async def serve_data(tell_port):
    async with streamread.open_server(echo_data) as running:
        tell_port(running.port)
        await running.serve_forever()


async def serve_lines_on_trio(tell_port):
    listeners = await trio.open_tcp_listeners(0, host="127.0.0.1")
    tell_port(listeners[0].socket.getsockname()[1])
    await trio.serve_listeners(echo_lines_on_trio, listeners)


async def serve_lines_on_asyncio(tell_port):
    running = await asyncio.start_server(echo_lines_on_asyncio, "127.0.0.1", 0)
    tell_port(running.sockets[0].getsockname()[1])
    await running.serve_forever()


BARE_ECHOES = {
    "trio": serve_lines_on_trio,
    "asyncio": serve_lines_on_asyncio,
    "uvloop": serve_lines_on_asyncio,
}


def _run(loop, serve, pipe):
    signal.alarm(300)  # so that it ends even if the benchmark is killed
    if loop == "trio":
        trio.run(serve, pipe.send)
    else:
        {"asyncio": asyncio, "uvloop": uvloop}[loop].run(serve(pipe.send))


@contextlib.contextmanager
def server(loop, serve):
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("spawn").Process(target=_run, args=(loop, serve, theirs))
    child.start()
    try:
        yield ("127.0.0.1", ours.recv()), child.pid
    finally:
        child.kill()


def round_trips(client, count):
    for _ in range(count):
        client.sendall(REQUEST)
        assert client.recv(100) == REQUEST


def resident_kilobytes(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0])


def idle_kilobytes(loop, size):
    """What a fresh server grows by for each client that has sent `size` bytes and then waits."""
    request = b'("%s")\n' % (b"x" * size)
    with server(loop, serve_data) as (address, pid), contextlib.ExitStack() as clients:
        for count in (200, 600):  # the first round uses up the heap's free space
            before = resident_kilobytes(pid)
            for _ in range(count):
                client = clients.enter_context(socket.create_connection(address))
                client.sendall(request)
                assert client.recv(len(request), socket.MSG_WAITALL) == request
                round_trips(client, 1)  # or the handler's own variable would hold the long datum
        return (resident_kilobytes(pid) - before) / count


def idle_memory(loop):
    """An idle connection holds the text that it has read, for as long as that is `LITTLE`."""
    short, *others = (idle_kilobytes(loop, size) for size in (20, LITTLE - 50, 100_000))
    report(f"{loop}: KB for an idle connection, after a short request", short, 15)
    report(f"{loop}: KB for an idle connection, at worst", max(short, *others), 15)


def delay_beside_a_large_datum(loop, address):
    large = b"(%s)" % workloads.as_lines(workloads.log_records(66_000))

    def send_large():
        for _ in range(5):
            with socket.create_connection(address) as sender:
                sender.sendall(large)
                assert sender.recv(100) == b"66000\n"

    delays = []
    with socket.create_connection(address) as client:
        (sending := threading.Thread(target=send_large)).start()
        while sending.is_alive():
            start = time.perf_counter()
            round_trips(client, 1)
            delays.append(1000 * (time.perf_counter() - start))
    title = f"{loop}: ms for a round trip beside a {len(large) / 1e6:.0f} MB datum"
    report(f"{title}: 99th percentile", statistics.quantiles(delays, n=100)[98], 50)
    report(f"{title}: the worst of {len(delays)}", max(delays))


def measure(loop):
    with (
        server(loop, serve_data) as (address, _),
        server(loop, BARE_ECHOES[loop]) as (bare_address, _),
        socket.create_connection(address) as client,
        socket.create_connection(bare_address) as bare_client,
    ):
        runners = {"ours": client, "bare": bare_client}
        times = race({n: functools.partial(round_trips, c, 500) for n, c in runners.items()}, 100)
        title = f"{loop}: round trip / its bare echo's ({times['bare'] * 2000:.0f} µs)"
        report(title, times["ours"] / times["bare"], 1.25)
        delay_beside_a_large_datum(loop, address)
    idle_memory(loop)


if __name__ == "__main__":
    for name in sys.argv[1:] or BARE_ECHOES:
        measure(name)
