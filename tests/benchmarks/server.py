"""What a connection costs in memory and in time, and whether a large datum delays others."""

import contextlib
import functools
import multiprocessing
import socket
import statistics
import threading
import time
from pathlib import Path

import trio

import streamread
from tests.benchmarks import workloads
from tests.benchmarks.measure import race, report

REQUEST = b'(get "some key" 12)\n'


async def echo_data(connection):
    async for datum in connection:
        await connection.send(datum if len(datum) < 100 else len(datum))


async def echo_lines(stream):
    pending = b""
    async for chunk in stream:
        *lines, pending = (pending + chunk).split(b"\n")
        for line in lines:
            await stream.send_all(line + b"\n")


def _serve(serve, handler, pipe):
    async def main():
        with trio.move_on_after(300):
            async with trio.open_nursery() as nursery:
                start = functools.partial(serve, handler, 0, host="127.0.0.1")
                pipe.send((await nursery.start(start))[0].socket.getsockname())

    trio.run(main)


@contextlib.contextmanager
def server(serve, handler):
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("spawn").Process(
        target=_serve, args=(serve, handler, theirs)
    )
    child.start()
    try:
        yield ours.recv(), child.pid
    finally:
        child.kill()


def round_trips(client, count):
    for _ in range(count):
        client.sendall(REQUEST)
        assert client.recv(100) == REQUEST


def resident_kilobytes(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0])


def idle_memory(address, pid):
    with contextlib.ExitStack() as stack:
        sizes = []
        for count in (50, 800):
            for _ in range(count):
                round_trips(stack.enter_context(socket.create_connection(address)), 1)
            sizes.append(resident_kilobytes(pid))
    report("KB for an idle connection", (sizes[1] - sizes[0]) / 800, 50)


def delay_beside_a_large_datum(address):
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
    title = f"ms for a round trip beside a {len(large) / 1e6:.0f} MB datum"
    report(f"{title}: 99th percentile", statistics.quantiles(delays, n=100)[98], 50)
    report(f"{title}: the worst of {len(delays)}", max(delays))


if __name__ == "__main__":
    with (
        server(streamread.serve_tcp, echo_data) as (address, pid),
        server(trio.serve_tcp, echo_lines) as (bare_address, _),
        socket.create_connection(address) as client,
        socket.create_connection(bare_address) as bare_client,
    ):
        runners = {"ours": client, "bare": bare_client}
        times = race({n: functools.partial(round_trips, c, 2000) for n, c in runners.items()}, 15)
        title = f"round trip / a bare trio echo's ({times['bare'] * 500:.0f} µs)"
        report(title, times["ours"] / times["bare"], 1.5)
        idle_memory(address, pid)
        delay_beside_a_large_datum(address)
