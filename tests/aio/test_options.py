"""The options that every async way to read shares."""

import asyncio
import sys
from dataclasses import dataclass

import pytest

import streamread
from streamread import EOF, Connection, Reader, ValidationError
from tests.support.links import KINDS, Link
from tests.support.servers import receive_all


@dataclass
class Job:
    number: int


def test_a_file_gives_instances_in_every_way(loop, tmp_path):
    (path := tmp_path / "jobs").write_text("(job 1) (job 2)\n(job x) (job 3) (job 4) (job 5)")

    async def main():
        async with streamread.open_file(path, type=Job) as reader:
            assert [await reader.read(), await reader.receive()] == [Job(1), Job(2)]
            with pytest.raises(ValidationError, match=r"jobs:2:6: "):
                await reader.read()
            assert await anext(reader.batches(2, timeout=60)) == [Job(3), Job(4)]
            assert [job async for job in reader] == [Job(5)]

    loop.run(main)


@pytest.mark.parametrize("kind", KINDS)
def test_a_connection_reads_instances_and_sends_by_default(loops, kind):
    def script(peer):
        peer.sendall(b"(job 1)\n(job\n\n x)(job 2)")
        return receive_all(peer)

    async def talk(connection):
        assert await connection.read() == Job(1)
        with pytest.raises(ValidationError) as caught:
            await connection.read()
        assert caught.value.position.line == 4
        assert await anext(connection) == Job(2)
        await connection.send([Job(3), range(2)])

    sent = Link(kind, loops["asyncio"]).run(script, talk, type=Job, default=list)
    assert sent == b"((job :number 3) (0 1))\n"


def test_the_envelope_is_that_of_the_last_datum(loop, tmp_path):
    (path := tmp_path / "log").write_text("T1 stdout F (1)\nT2 stderr F (2)\n")

    async def main():
        async with streamread.open_file(path, envelope="cri") as reader:
            found = [(datum, reader.envelope["stream"]) async for datum in reader]
            assert await reader.read() is EOF
        return found

    assert loop.run(main) == [([1], "stdout"), ([2], "stderr")]


CALLS = {
    "Reader": lambda **options: Reader(asyncio.StreamReader(), **options),
    "Connection": lambda **options: Connection(None, **options),
    "open_file": lambda **options: streamread.open_file("none", **options),
    "open_stdin": lambda **options: streamread.open_stdin(**options),
    "connect_tcp": lambda **options: streamread.connect_tcp("127.0.0.1", 0, **options),
    "connect_unix": lambda **options: streamread.connect_unix("none", **options),
    "open_process": lambda **options: streamread.open_process([sys.executable], **options),
    "open_server": lambda **options: streamread.open_server(print, **options),
    "serve_tcp": lambda **options: streamread.serve_tcp(print, 0, **options),
}


async def enter(call, **options):
    opening = CALLS[call](**options)
    await (opening if call == "serve_tcp" else opening.__aenter__())


@pytest.mark.parametrize("call", CALLS)
def test_a_misspelt_option_names_the_call_and_the_nearest(call):
    with pytest.raises(TypeError, match=rf"^{call}\(\) .* 'dialec'; did you mean 'dialect'"):
        asyncio.run(enter(call, dialec="edn"))


@pytest.mark.parametrize("call", sorted(CALLS.keys() - {"Reader", "open_file", "open_stdin"}))
def test_a_wrong_timeout_is_refused_before_anything_starts(call):
    with pytest.raises(TypeError, match="did you mean 'close_timeout'"):
        asyncio.run(enter(call, close_timout=1))
    with pytest.raises(ValueError, match="close_timeout must be 0 or more"):
        asyncio.run(enter(call, close_timeout=-1))
