import bz2
import functools
import gzip
import lzma
import os
import re
import subprocess
import sys

import pytest

import streamread
from streamread import EOF, ReadError, Symbol, connect_tcp, iterloads, open_file, open_stdin
from tests.support.commands import on_terminal
from tests.support.logs import zstd_compress
from tests.support.peers import WINDOWS, package_files, sample, windows_lacks
from tests.support.servers import open_descriptors, scripted

# Each test compresses the same long text, and that takes longer than reading it.
COMPRESSORS = list(
    map(functools.cache, [gzip.compress, bz2.compress, lzma.compress, zstd_compress])
)
NUMBERS = b"".join(b"(%d)\n" % number for number in range(100_000))


def make_fifo(path):
    windows_lacks("FIFOs")
    os.mkfifo(path)


async def read_all(opening):
    async with opening as reader:
        return [datum async for datum in reader]


def test_errors_name_the_path_and_the_file_is_closed(loop, tmp_path):
    path = tmp_path / "é dir.sexp"
    path.write_text("(a)\n  )")

    async def main():
        before = open_descriptors()
        with pytest.raises(ReadError, match=f"^{re.escape(str(path))}:2:3: "):
            await read_all(open_file(path))
        assert open_descriptors() <= before

    loop.run(main)


@pytest.mark.parametrize(("name", "kind"), [("none", FileNotFoundError), ("", IsADirectoryError)])
def test_a_path_that_cannot_be_read(loop, tmp_path, name, kind):
    with pytest.raises(PermissionError if WINDOWS and not name else kind, match=tmp_path.name):
        loop.run(read_all, open_file(tmp_path / name))


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_compressed_files_are_known_by_their_first_bytes(loop, tmp_path, compress):
    path = tmp_path / "log"
    path.write_bytes(compress(NUMBERS + b"(la") + compress(b"") + compress(b"st)"))
    assert loop.run(read_all, open_file(path)) == list(iterloads(NUMBERS + b"(last)"))


@pytest.mark.parametrize("text", ["", "B", "BZh", "BZh9 x", "()", "P*M"])
def test_text_that_begins_like_a_compressed_file_is_text(loop, tmp_path, text):
    (tmp_path / "log").write_text(text)
    assert loop.run(read_all, open_file(tmp_path / "log")) == list(iterloads(text))


@pytest.mark.parametrize("compress", COMPRESSORS)
@pytest.mark.parametrize("kind", [EOFError, OSError])
def test_a_cut_or_damaged_file_gives_what_is_whole_and_then_an_error(
    loop, tmp_path, compress, kind
):
    path = tmp_path / "log"
    rest = compress(b"123456789 " * 9)[:12] if kind is EOFError else b"\xff" * 99
    path.write_bytes(compress(NUMBERS) + rest)

    async def main():
        found = []
        async with open_file(path) as reader:
            for _ in range(2):
                with pytest.raises(kind, match=tmp_path.name):
                    async for datum in reader:
                        found.append(datum)
        return found

    assert loop.run(main) == list(iterloads(NUMBERS))


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_cancelling_while_a_thread_reads_loses_nothing(loop, tmp_path, compress):
    path = tmp_path / "log"
    path.write_bytes(compress(b" " * 3_000_000 + NUMBERS[:4000].rpartition(b"\n")[0]))

    async def main():
        found = []
        async with open_file(path) as reader:
            for _ in range(1_000_000):
                if (datum := await loop.within(0.0003, reader.read)) is EOF:
                    break
                found += datum or []
        return found

    found = loop.run(main)
    assert found == list(range(len(found)))
    assert len(found) == NUMBERS[:4000].count(b"\n")


def test_a_fifo_is_waited_for_and_read_promptly(loop, tmp_path):
    path = tmp_path / "fifo"
    make_fifo(path)

    async def main():
        async with open_file(path) as reader:
            assert await loop.within(0.05, reader.read) is None
            with path.open("wb", buffering=0) as writer:
                writer.write(b"(a) b")
                assert await reader.read() == [Symbol("a")]
            assert [await reader.read(), await reader.read()] == [Symbol("b"), EOF]

    loop.run(main)


@pytest.mark.parametrize("kind", ["file", "fifo", "log"])
def test_a_timeout_shorter_than_a_turn_of_the_loop_lets_data_through(any_loop, tmp_path, kind):
    path = tmp_path / kind
    make_fifo(path) if kind == "fifo" else path.touch()

    async def main():
        async with (streamread.follow if kind == "log" else open_file)(path) as reader:
            path.write_bytes(b"(1) (2)\n")
            return [await any_loop.when_busy(reader.read, 0.0004) for _ in range(2)]

    assert any_loop.run(main) == [[1], [2]]


def test_progress_is_told_in_bytes_on_disk(loop, tmp_path):
    path, calls = tmp_path / "log", []
    path.write_bytes(NUMBERS)
    loop.run(read_all, open_file(path, on_progress=lambda *call: calls.append(call)))
    assert calls == sorted(calls)
    assert calls[-1] == (len(NUMBERS), len(NUMBERS)) != calls[0]


def test_crlf_ctrl_z_and_a_name_with_blanks_change_no_offset(loop, tmp_path):
    path = tmp_path / "é ö.sexp"
    path.write_bytes(b'(a)\r\n"\x1a"\r\n(b)\r\n')

    async def main():
        async with open_file(path) as reader:
            return [(datum, reader.span.start.offset) async for datum in reader]

    assert loop.run(main) == [([Symbol("a")], 0), ("\x1a", 5), ([Symbol("b")], 10)]


AFTER_A_FORK = """
import asyncio, os, signal, sys, streamread, trio
async def main():
    async with streamread.open_file(sys.argv[1]) as reader:
        print(await reader.read(), flush=True)
run = lambda: trio.run(main) if sys.argv[2] == "trio" else asyncio.run(main())
run()
if os.fork() == 0:
    signal.alarm(30)
    run()
    os._exit(0)
os.wait()
"""


def test_a_file_is_read_in_a_thread_after_a_fork_too(loop, tmp_path):
    windows_lacks("fork")
    (path := tmp_path / "log").write_bytes(gzip.compress(b"(1)"))
    argv = [sys.executable, "-W", "ignore", "-c", AFTER_A_FORK, path, loop.name]
    assert subprocess.check_output(argv, text=True) == "[1]\n[1]\n"


ECHO_STDIN = """
import asyncio, os, sys, streamread, trio
if sys.platform == "win32":  # which tells only of pipes
    os.get_blocking = lambda descriptor: True
async def main():
    async with streamread.open_stdin() as reader:
        async for datum in reader:
            print("got", streamread.dumps(datum), os.get_blocking(0), flush=True)
    print("end", os.get_blocking(0))
trio.run(main) if sys.argv[1] == "trio" else asyncio.run(main())
"""


@pytest.mark.parametrize("kind", ["pipe", "file", "null"])
def test_stdin_of_each_kind(loop, tmp_path, kind):
    path = tmp_path / "input"
    path.write_text("(a) b")
    with path.open() as file:
        stdin = {"pipe": {"input": "(a) b"}, "file": {"stdin": file}}
        output = subprocess.check_output(
            [sys.executable, "-c", ECHO_STDIN, loop.name],
            text=True,
            **stdin.get(kind, {"stdin": subprocess.DEVNULL}),
        )
    assert output == "got (a) True\ngot b True\n" * (kind != "null") + "end True\n"


def test_a_terminal_is_read_promptly_and_stays_blocking(loop):
    with on_terminal([sys.executable, "-c", ECHO_STDIN, loop.name]) as terminal:
        terminal.type("(a\n b)\n")
        terminal.expect("got (a b) True")
        terminal.type("\x04")
        terminal.expect("end True")
        assert terminal.finish() == 0


def test_a_closed_stdin_is_named(loop, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)  # as Python leaves it when descriptor 0 is closed
    with pytest.raises(OSError, match="<stdin>"):
        loop.run(read_all, open_stdin())


def test_kicads_demos_are_the_same_from_a_file_stdin_and_a_socket(loop, monkeypatch, whole_corpus):
    paths = package_files("kicad-demos", ".kicad_pcb", ".kicad_sch")
    for path in sample(paths, 10, whole_corpus):
        (design,) = loop.run(read_all, open_file(path, dialect="kicad"))
        assert design[0] == Symbol(path.suffix[1:])
        with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as cat:
            monkeypatch.setattr(sys, "stdin", cat.stdout)
            assert loop.run(read_all, open_stdin(dialect="kicad")) == [design]
        with scripted(lambda peer, path=path: peer.sendall(path.read_bytes())) as port:
            assert loop.run(read_all, connect_tcp("127.0.0.1", port, dialect="kicad")) == [design]
