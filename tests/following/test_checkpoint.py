"""Restarts, with whatever may have happened to the log and the checkpoint meanwhile."""

import bz2
import errno
import gzip
import json
import lzma
import os
import re
import subprocess
import sys

import pytest

from streamread import GapError, Position, ReadError, follow, iterfollow
from tests.support.logs import append, stored_logs, take, visit
from tests.support.peers import windows_lacks


@pytest.fixture
def log(tmp_path):
    return tmp_path / "app.log"


def rotate(log, suffix, compress=None):
    target = log.with_name(log.name + suffix)
    if compress:
        target.write_bytes(compress(log.read_bytes()))
        log.unlink()
    else:
        log.rename(target)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_only_what_was_not_committed_comes_again_and_lines_go_on(loop, log, encoding):
    text = "(n é)\r\n(n 2) (n 3)\r\n(n 4)\r\n"
    append(log, text.encode(encoding))

    async def main(count):
        async with follow(log, checkpoint=log.with_name("place")) as reader:
            starts = [(await reader.read(), reader.span.start)[1] for _ in range(count)]
            await reader.commit()
            await loop.within(0.05, reader.read)
            return starts

    assert len(loop.run(main, 2)) == 2
    offsets = [len(text[:index].encode(encoding)) for index in (13, 20)]
    assert loop.run(main, 2) == [Position(2, 7, offsets[0]), Position(3, 1, offsets[1])]


@pytest.mark.parametrize(
    ("first", "rest", "expected", "options"),
    [
        ("(a) (b 1", "2)", ["(b 12)"], {}),
        ("(a)\r", "\n(b)", ["(b)"], {}),
        ("000003(a)000006(b", ")(c)", ["(b)", "(c)"], {"framing": "hex6"}),
        ("\0\0\0\3(a)\0\0", "\0\3(b)", ["(b)"], {"framing": "u32be"}),
    ],
)
def test_a_commit_inside_a_record(loop, log, first, rest, expected, options):
    append(log, first)
    assert visit(loop, log, 1, **options) == ["(a)"]
    append(log, rest)
    assert visit(loop, log, len(expected), **options) == expected


def test_a_commit_inside_a_damaged_record_lets_no_fragment_out(loop, log):
    append(log, "(a) (b #z ")
    visit(loop, log, 2)
    append(log, "(inside)) (c)")
    error, last = visit(loop, log, 2)
    assert (type(error), last) == (ReadError, "(c)")


def test_rotated_by_date_beside_an_older_numbered_file(loop, log):
    append(log.with_name("app.log.1"), "(header)\n(older)\n")
    append(log, "(header)\n")
    assert visit(loop, log, 1) == ["(header)"]
    append(log, "(n 1)\n")
    rotate(log, "-20260101")
    append(log, "(header)\n(n 2)\n")
    assert visit(loop, log, 3) == ["(n 1)", "(header)", "(n 2)"]
    visit(loop, log, 0)


@pytest.mark.parametrize(
    ("suffix", "compress"), [(".gz", gzip.compress), (".bz2", bz2.compress), (".xz", lzma.compress)]
)
def test_files_rotated_and_compressed_meanwhile_come_first(loop, log, suffix, compress):
    append(log, "(header)\n(n 0)\n")
    visit(loop, log, 2)
    for number in range(1, 13):
        append(log, f"(n {number})\n")
        rotate(log, f".{13 - number}{suffix}", compress)
        append(log, "(header)\n")
    expected = [text for number in range(1, 13) for text in (f"(n {number})", "(header)")]
    assert visit(loop, log, 24) == expected
    visit(loop, log, 0)


def test_a_finished_file_that_is_compressed_later_is_not_read_again(loop, log):
    append(log, "(old)\n")
    rotate(log, ".1")
    append(log, "(a)\n")
    visit(loop, log, 1)
    rotate(log.with_name("app.log.1"), "x", gzip.compress)
    log.with_name("app.log.1x").rename(log.with_name("app.log.2.gz"))
    rotate(log, ".1")
    append(log, "(b)\n")
    assert visit(loop, log, 1) == ["(b)"]


def test_a_file_given_any_other_name_is_found(loop, log):
    append(log, "(a)\n")
    visit(loop, log, 1)
    append(log, "(b)\n")
    log.rename(log.with_name("kept"))
    append(log, "(c)\n")
    assert visit(loop, log, 2) == ["(b)", "(c)"]


def test_the_starting_place_is_saved_before_any_commit(loop, log):
    async def open_and_crash():
        async with follow(log, "end", log.with_name("place")):
            pass

    append(log, "(before)\n")
    loop.run(open_and_crash)
    append(log, "(after)\n")
    assert visit(loop, log, 1, start="end") == ["(after)"]


@pytest.mark.parametrize("left", [None, "(header)\n(n 3)\n"])
def test_records_that_are_gone_are_one_gap(loop, log, left):
    append(log, "(header)\n(n 1)\n")
    visit(loop, log, 2)
    log.unlink()
    if left:
        append(log.with_name("app.log.1"), left)
    append(log, "(header)\n(n 4)\n")
    error, *rest = visit(loop, log, 5 if left else 3)
    assert (type(error), error.source, error.position.line) == (GapError, str(log), 3)
    assert rest == [*(left or "").splitlines(), "(header)", "(n 4)"]
    visit(loop, log, 0)


def test_a_file_missing_from_the_count_is_a_gap(loop, log):
    append(log, "(a)\n")
    visit(loop, log, 1)
    rotate(log, ".3")
    append(log.with_name("app.log.1"), "(c)\n")
    append(log, "(d)\n")
    error, *rest = visit(loop, log, 3)
    assert (type(error), rest) == (GapError, ["(c)", "(d)"])
    visit(loop, log, 0)


def test_a_damaged_compressed_file_gives_what_it_has_and_a_gap(loop, log):
    append(log, "(a)\n")
    visit(loop, log, 1)
    append(log, "(b)\n")
    rotate(log, ".1.gz", lambda text: gzip.compress(text)[:-6])
    append(log, "(c)\n")
    first, error, last = visit(loop, log, 3)
    assert (first, type(error), last) == ("(b)", GapError, "(c)")
    assert "app.log.1.gz" in str(error)
    visit(loop, log, 0)


@pytest.mark.parametrize(
    "garble",
    [
        lambda text: "",
        lambda text: text[:40],
        lambda text: "[1]",
        lambda text: "\0" * len(text),
        lambda text: "[" * 100_000,
        lambda text: text.replace('"offset": 4', '"offset": -4'),
        lambda text: text.replace('"tail"', '"tale"'),
        lambda text: text.replace('"version": 3', '"version": "3"'),
        lambda text: text.replace('"offset": 4', '"offset": 3'),
    ],
)
def test_a_garbled_checkpoint_is_named_and_left_alone(loop, log, garble):
    append(log, "(a)\n")
    visit(loop, log, 1)
    place = log.with_name("place")
    place.write_text(garbled := garble(place.read_text()))
    with pytest.raises(
        ValueError, match=re.escape(f"{place}: this checkpoint is empty or garbled")
    ):
        visit(loop, log, 0)
    assert place.read_text() == garbled


def test_a_newer_format_is_named(loop, log):
    log.with_name("place").write_text(json.dumps({"version": 4}))
    with pytest.raises(ValueError, match=r"place: .* needs a newer streamread"):
        visit(loop, log, 0)


def test_a_second_follower_is_refused(loop, log):
    async def main():
        async with follow(log, checkpoint=log.with_name("place")):
            with pytest.raises(BlockingIOError, match=r"another follower.*place"):
                async with follow(log, checkpoint=log.with_name("place")):
                    pass

    loop.run(main)


def test_a_full_disk_keeps_the_old_checkpoint_and_a_later_commit_works(loop, log, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    append(log, "(a)\n(b)\n")
    place = log.with_name("place")

    async def main():
        async with follow(log, checkpoint=place) as reader:
            await take(loop, reader, 2)
            before = place.read_bytes()
            with pytest.raises(OSError, match="place") as caught, monkeypatch.context() as patch:
                patch.setattr(os, "fsync", fail)
                await reader.commit()
            assert (caught.value.errno, place.read_bytes()) == (errno.ENOSPC, before)
            await reader.commit()

    loop.run(main)
    visit(loop, log, 0)


def test_cancelled_commits_never_go_back(loop, log):
    append(log, "(a)\n" * 40)

    async def main():
        async with follow(log, checkpoint=log.with_name("place")) as reader:
            for number in range(40):
                await reader.read()
                await loop.within(number % 5 / 5000, reader.commit)
            await reader.commit()

    loop.run(main)
    visit(loop, log, 0)


def test_format_1_opens(loop, tmp_path):
    """The folder holds a log, its rotated files, and a checkpoint that must never be remade."""
    stored_logs("format_1", tmp_path / "copy")
    log = tmp_path / "copy" / "app.log"
    os.utime(log)

    async def main():
        async with follow(log, checkpoint=log.with_name("place")) as reader:
            return await take(loop, reader, 2), reader.span.start

    assert loop.run(main) == (["(n 5)", "(n 6)"], Position(3, 1, 12))


def test_format_1_loses_nothing_through_rotations_and_becomes_format_3(loop, tmp_path):
    stored_logs("format_1", tmp_path / "copy")
    log = tmp_path / "copy" / "app.log"
    for old, new in ((".2.gz", ".4.gz"), (".1", ".3"), ("", ".2")):
        log.with_name(f"app.log{old}").rename(log.with_name(f"app.log{new}"))
    append(log.with_name("app.log.1"), "(n 7)\n")
    append(log, "(n 8)\n")
    assert visit(loop, log, 4) == ["(n 5)", "(n 6)", "(n 7)", "(n 8)"]
    assert json.loads(log.with_name("place").read_text())["version"] == 3
    visit(loop, log, 0)


def test_format_1_of_an_empty_log(loop, tmp_path):
    """This one too was written by the first release, which had no bookmark for an empty file."""
    stored_logs("format_1_empty", tmp_path / "copy")
    log = tmp_path / "copy" / "worker"
    append(log.with_name("worker-2"), "(theirs too)\n")
    append(log, "(n 1)\n")
    log.with_name("worker.1").rename(log.with_name("worker.2"))
    rotate(log, ".1")
    append(log, "(n 2)\n")
    assert visit(loop, log, 2) == ["(n 1)", "(n 2)"]


def test_a_child_process_does_not_keep_the_checkpoint_locked(tmp_path):
    windows_lacks("descriptors that a child inherits")
    path, place = tmp_path / "app.log", tmp_path / "place"
    path.touch()
    with iterfollow(path, checkpoint=place):
        opened = map(int, os.listdir("/proc/self/fd"))
        shared = [fd for fd in opened if os.path.realpath(f"/proc/self/fd/{fd}").endswith(".lock")]
        argv = [sys.executable, "-S", "-c", "input()"]
        child = subprocess.Popen(argv, stdin=subprocess.PIPE, pass_fds=shared)
    try:
        with iterfollow(path, checkpoint=place, wait=False) as records:
            assert (len(shared), [*records]) == (1, [])
    finally:
        child.communicate(b"\n")
