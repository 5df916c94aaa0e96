"""`type=` on every way to read, and records on every way to send."""

import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import streamread
from streamread import Symbol, ValidationError, blocking, convert, loads
from tests.data.typed.test_errors import LONG
from tests.data.typed.test_reading import JobDone, JobFailed, holder
from tests.support.commands import ROOT
from tests.support.peers import library
from tests.support.servers import scripted

GOOD = [JobDone(1)] * 29 + [JobDone(3)]


@pytest.fixture
def options():
    """For reading `LONG`, whose one error must be reported on line 40."""
    errors = []
    yield {"type": JobDone, "on_error": errors.append}
    assert [(type(error), error.position.line) for error in errors] == [(ValidationError, 40)]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "log").write_bytes(LONG.encode())
    return tmp_path / "log"


async def first_thirty(reader):
    return [await anext(reader) for _ in GOOD]


def test_a_file(options):
    assert list(streamread.iterload(io.BytesIO(LONG.encode()), **options)) == GOOD


def test_the_items_of_a_list(options):
    assert list(streamread.iterloads(f"({LONG})", **options).items()) == GOOD


def test_a_parser_that_is_fed_a_byte_at_a_time(options):
    parser, found = streamread.Parser(**options), []
    for byte in LONG.encode():
        parser.feed(bytes([byte]))
        found += iter(parser.read, streamread.NEED_DATA)
    assert found == GOOD


def test_a_followed_log(path, options):
    with streamread.iterfollow(path, **options) as log:
        assert [next(log) for _ in GOOD] == GOOD


def test_many_followed_logs(path, options):
    with streamread.iterfollow_many(str(path.parent / "l*"), **options) as logs:
        assert [next(logs) for _ in GOOD] == GOOD


@pytest.mark.parametrize("opener", ["open_file", "follow"])
def test_a_file_in_a_loop(loop, opener, path, options):
    async def main():
        async with getattr(streamread, opener)(path, **options) as reader:
            assert await first_thirty(reader) == GOOD

    loop.run(main)


def test_a_server_and_its_client(loop):
    async def serve(connection):
        async for done in connection:
            await connection.send(JobFailed(done.job, object()))

    async def main():
        async with (
            streamread.open_server(serve, default=lambda value: 1.5, **options) as server,
            streamread.connect_tcp("127.0.0.1", server.port, type=JobFailed) as connection,
        ):
            for _ in range(29):
                await connection.send(JobDone(1))
            assert [await anext(connection) for _ in range(29)] == [JobFailed(1, 1.5)] * 29
            await connection.send(streamread.loads("(job-done 2 :tags (1))"))
            async with streamread.open_client(connection) as client:
                assert await client.call(JobDone(3)) == JobFailed(3, 1.5)

    errors = []
    options = {"type": JobDone, "on_error": errors.append}
    loop.run(main)
    assert [(error.path, error.position.line) for error in errors] == [("tags[0]", 30)]


def test_a_blocking_client_s_wrong_reply_fails_that_call_alone():
    def serve(peer):
        for done in streamread.iterload(peer, type=JobDone):
            peer.sendall(b"(job-failed %s)" % done.tags[0].encode())

    with (
        scripted(serve) as port,
        blocking.connect_tcp("127.0.0.1", port, type=JobFailed) as connection,
        blocking.open_client(connection) as client,
    ):
        with pytest.raises(ValidationError, match="job: expected an integer"):
            client.call(JobDone(1, ["x"]), timeout=60)
        assert client.call(JobDone(2, ["2"]), timeout=60) == JobFailed(2)


def test_a_child_process():
    echo = [sys.executable, "-c", "print(input())"]
    with blocking.open_process(echo, dialect="edn", type=JobDone) as child:
        child.send(JobDone(1, ["a"]))
        assert child.read(timeout=60) == JobDone(1, ["a"])


def test_convert_takes_a_list_of_strings_for_sexplib_s():
    assert convert(loads("((job 17) (retry_in (1)))", "sexplib"), JobFailed) == JobFailed(17, 1)
    assert convert(loads("(job-failed 17 nil)", "common-lisp"), JobFailed) == JobFailed(17)
    assert convert("17", int, dialect="sexplib") == 17
    with pytest.raises(ValidationError, match="job: expected an integer"):
        convert(loads('(job-failed "17")'), JobFailed)


def test_the_table_in_the_docs():
    page = (ROOT / "docs" / "typed-records.md").read_text("utf-8")
    table = page.split("| Text | Field | Value |\n|---|---|---|\n")[1].split("\n\n")[0]
    for row in table.replace("\\|", "|").splitlines():
        text, hint, value = re.findall("`(.*?)`", row)
        found = loads(f"(holder {text})", type=holder(eval(hint, {"Any": object})))
        assert repr(found.v) == repr(eval(value, {"Symbol": Symbol})), row


def test_pyright_sees_the_type():
    """tests/test_api.py has mypy check the same program."""
    library("pyright")
    program = Path(__file__).with_name("checked_program.py")
    argv = [sys.executable, "-m", "pyright", "--pythonpath", sys.executable, program]
    env = {**os.environ, "PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}  # or it asks PyPI for its version
    done = subprocess.run(argv, cwd=ROOT, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
