"""A live follower, while a test writes and rotates by hand."""

import gzip
import logging
import os
import shutil

import pytest
import trio

from streamread import EOF, GapError, IncompleteError, LimitError, Limits, Position, follow
from streamread.following import feeder, looking
from tests.support.logs import append, take
from tests.support.peers import windows_lacks
from tests.support.servers import open_descriptors


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "app.log"
    path.touch()
    return path


@pytest.fixture
def following(loop, log):
    """Runs `async def scenario(reader, got)`, where `await got(n)` gives the next n."""

    def run(scenario, **options):
        async def main():
            async with follow(log, **options) as reader:
                await scenario(reader, lambda count: take(loop, reader, count))

        loop.run(main)

    return run


def rotated(log, suffix=".1"):
    return log.with_name(log.name + suffix)


def copytruncate(log, suffix=".1"):
    shutil.copy(log, rotated(log, suffix))
    os.truncate(log, 0)


def test_a_half_written_record_is_waited_for(following, log):
    async def scenario(reader, got):
        for piece in (b"(t 12", b'34 "\xc3', b'\xa9"'):
            append(log, piece)
            await got(0)
        append(log, ")\nrea")
        assert await got(1) == ['(t 1234 "é")']
        append(log, "dy\n")
        assert await got(1) == ["ready"]

    following(scenario)


def test_late_writes_to_a_renamed_file(following, log):
    async def scenario(reader, got):
        append(log, "(n 1)")
        await got(1)
        log.rename(rotated(log))
        log.touch()
        await got(0)
        append(rotated(log), "(n 2)")
        append(log, "(n 3)")
        assert await got(2) == ["(n 2)", "(n 3)"]
        assert reader.span.start == Position(1, 1, 0)
        append(rotated(log), "\n(n 4)\n")  # from a second writer
        assert await got(1) == ["(n 4)"]
        assert reader.span.start.line == 2
        append(log, "(n 5)")
        assert await got(1) == ["(n 5)"]

    following(scenario)


def test_a_record_may_be_finished_in_the_renamed_file(following, log):
    async def scenario(reader, got):
        append(log, "(n ")
        await got(0)
        log.rename(rotated(log))
        append(log, "(n 2)\n")
        await got(0)
        append(rotated(log), "1)\n")
        assert await got(2) == ["(n 1)", "(n 2)"]

    following(scenario)


@pytest.mark.parametrize("new", ["(new 1)\n(new 2)\n", "(old 2)\n", "(a)\n"])
def test_cut_and_rewritten_between_two_looks(following, log, new, caplog):
    async def scenario(reader, got):
        append(log, "(old 1)\n")
        await got(1)
        log.write_text(new, newline="")
        assert await got(new.count("\n")) == new.splitlines()

    following(scenario)
    assert "truncated" in caplog.text


def test_unread_records_come_from_the_copies_in_order(following, log):
    async def scenario(reader, got):
        append(log, "(header)\n")
        await got(1)
        append(log, "(n 1)\n")
        copytruncate(log, ".2.plain")
        rotated(log, ".2.gz").write_bytes(gzip.compress(rotated(log, ".2.plain").read_bytes()))
        rotated(log, ".2.plain").unlink()
        append(log, "(header)\n(n 2)\n")
        copytruncate(log)
        append(log, "(header)\n(n 3)\n(n 4)\n")
        expected = ["(n 1)", "(header)", "(n 2)", "(header)", "(n 3)", "(n 4)"]
        assert await got(6) == expected

    following(scenario)


def test_a_copy_is_not_read_before_the_cut_and_may_be_shorter_than_what_was_read(following, log):
    async def scenario(reader, got):
        append(log, "(n 1)\n")
        await got(1)
        shutil.copy(log, rotated(log))
        append(log, "(n 2)\n")
        assert await got(1) == ["(n 2)"]
        log.write_text("(n 3)\n", newline="")
        assert await got(1) == ["(n 3)"]

    following(scenario)


def test_a_rotation_before_the_first_byte_is_seen(following, log):
    async def scenario(reader, got):
        await got(0)
        append(log, "(n 1)\n")
        copytruncate(log)
        append(log, "(n 2)\n")
        assert await got(2) == ["(n 1)", "(n 2)"]

    following(scenario)


def test_the_nul_bytes_under_a_writer_that_seeks_are_skipped(following, log):
    async def scenario(reader, got):
        with open(log, "wb", buffering=0) as writer:
            for number in range(3):
                writer.write(b"(n %d)\n" % number)
                assert await got(1) == [f"(n {number})"]
                assert reader.span.start == Position(1, 1, 6 * number)
                copytruncate(log, f"-2026010{number + 1}")

    following(scenario)


@pytest.mark.parametrize("half", ['(e "cut', "(e (f 1)", "12"])
def test_a_record_cut_off_by_a_rename_is_one_error(following, log, half):
    async def scenario(reader, got):
        append(log, f"(n 1)\n{half}")
        log.rename(rotated(log))
        append(log, '(n "2")\n')
        first, error, last = await got(3)
        assert (first, last) == ("(n 1)", '(n "2")')
        assert isinstance(error, IncompleteError)
        assert error.position.line == 2

    following(scenario)


RECORD = '(n 12 (a "x) (y") "two\nlines"\n  (b (c)) d)\n'


@pytest.mark.parametrize("cut", [4, 6, 9, 11, 14, 20, 30, 32, 40])
def test_a_record_split_by_a_truncation_is_one_error_and_no_fragment(following, log, cut):
    async def scenario(reader, got):
        append(log, "(n 1)\n" + RECORD[:cut])
        copytruncate(log)
        os.utime(rotated(log), (1, 1))  # so long ago that nobody is waited for
        append(log, RECORD[cut:] + "(n 3)\n")
        first, error, last = await got(3)
        assert (first, last) == ("(n 1)", "(n 3)")
        assert isinstance(error, IncompleteError)

    following(scenario)


def test_the_end_of_a_record_whose_start_is_in_no_file_is_a_gap(following, log):
    async def scenario(reader, got):
        append(log, "(n 1)\n")
        copytruncate(log)
        append(log, "34 (x y))\n(n 3)\n")
        _, error, last = await got(3)
        assert (type(error), last) == (GapError, "(n 3)")

    following(scenario)


def test_a_missing_path_is_waited_for_with_one_warning(loop, tmp_path, caplog):
    path = tmp_path / "later" / "app.log"

    async def main():
        async with follow(path, start="end") as reader:
            await take(loop, reader, 0)
            await take(loop, reader, 0)
            path.parent.mkdir()
            append(path, "(a)\n")
            return await take(loop, reader, 1)

    assert loop.run(main) == ["(a)"]
    assert [record.getMessage() for record in caplog.records] == [
        f"{path}: no such file; waiting for it"
    ]


def test_a_symlink_is_pointed_elsewhere(following, log, tmp_path):
    windows_lacks("links that anyone may make")

    def point(name):
        log.unlink()
        log.symlink_to(name)

    async def scenario(reader, got):
        await got(1)
        append(tmp_path / "a", "(a 2)\n")
        append(tmp_path / "b", "(b 1)\n")
        point("b")
        assert await got(2) == ["(a 2)", "(b 1)"]

    append(tmp_path / "b.1", "(long ago)\n")
    os.utime(tmp_path / "b.1", (1, 1))
    append(tmp_path / "a", "(a 1)\n")
    point("a")
    following(scenario)


def test_a_file_deleted_and_made_again(following, log):
    windows_lacks("a way to read a file that has been deleted")

    async def scenario(reader, got):
        with open(log, "wb", buffering=0) as writer:
            writer.write(b"(a)\n")
            await got(1)
            log.unlink()
            writer.write(b"(b)\n")
        append(log, "(a)\n")
        assert await got(2) == ["(b)", "(a)"]

    following(scenario)


@pytest.mark.parametrize("filler", [0, 100_000])
@pytest.mark.parametrize("half", ["", '(b "x\n(not a record)\n', "(b\n(1)\n"])
def test_start_at_the_end_begins_at_a_record(following, log, filler, half):
    rest = {"": "(b)\n", '(b "x\n(not a record)\n': '")\n', "(b\n(1)\n": ")\n"}[half]
    append(log, "(filler 123)\n" * filler + "(a\n  (1))\n) (bad #z)\n" + half)

    async def scenario(reader, got):
        append(log, rest)
        assert (await got(1))[0].startswith("(b")
        assert reader.span.start.line == filler + 4

    following(scenario, start="end")


def test_a_record_that_stays_open_is_warned_of_once(following, log, caplog, monkeypatch):
    monkeypatch.setattr(feeder, "STUCK_SECONDS", 0.2)

    async def scenario(reader, got):
        append(log, "(a)\n(stuck ")
        await got(1)
        for _ in range(4):
            await got(0)
        assert not caplog.records
        for _ in range(6):
            append(log, "\n(more)")
            await got(0)

    following(scenario)
    ((_, level, message),) = caplog.record_tuples
    assert (level, message.startswith(f"{log}:2:1: ")) == (logging.WARNING, True)
    assert "framing=" in message


def test_framing_confines_a_bad_record(following, log):
    async def scenario(reader, got):
        append(log, '(e 1)\n(e "cut\n(e 3)\n')
        assert await got(2) == ["(e 1)", "(e 3)"]

    errors = []
    following(scenario, framing="line", on_error=errors.append)
    assert [str(error.position) for error in errors] == ["2:4"]


def test_a_limit_with_no_framing_ends_the_reading(following, log):
    async def scenario(reader, got):
        append(log, "(" * 100)
        with pytest.raises(LimitError):
            await reader.read()
        assert await reader.read() is EOF

    following(scenario, limits=Limits(max_depth=10))


def test_closing_leaves_no_file_open(following, log):
    async def scenario(reader, got):
        append(log, "(a)\n")
        await got(1)
        await reader.aclose()
        with pytest.raises(trio.ClosedResourceError):
            await reader.commit()

    before = open_descriptors()
    following(scenario, checkpoint=log.with_name("place"))
    assert open_descriptors() <= before


def test_without_waiting_it_ends_and_leaves_half_a_record_for_the_next_run(loop, log):
    async def run():
        async with follow(log, checkpoint=log.with_name("place"), wait=False) as reader:
            records = [record async for batch in reader.batches() for record in batch]
            assert await reader.read() is EOF
            await reader.commit()
            return records

    append(log, "(1)\n(2 ")
    assert loop.run(run) == [[1]]
    append(log, "3)\n4")
    assert loop.run(run) == [[2, 3]]
    append(log, "5\n")
    log.rename(rotated(log))
    assert (loop.run(run), loop.run(run)) == ([45], [])


def test_without_waiting_nothing_passes_for_whole_that_is_not(following, log):
    async def scenario(reader, got):
        assert [item async for item in reader.items()] == [1]
        assert await reader.readline() == "\n"
        for read in (lambda: reader.read_bytes(9), lambda: reader.readuntil(")")):
            with pytest.raises(IncompleteError, match="the log ends before"):
                await read()
        assert await reader.readline() == ""
        items = reader.items()
        assert await anext(items) == 2
        with pytest.raises(IncompleteError, match="the log ends before the end of the list"):
            await anext(items)

    append(log, "(1)\n(2 ")
    following(scenario, wait=False)


def test_a_prefix_is_kept_through_a_restart_and_a_rotation(loop, log):
    async def run():
        options = {"checkpoint": log.with_name("place"), "prefix": r"(?P<level>[A-Z]+) "}
        async with follow(log, **options) as reader:
            record = await reader.read()
            await reader.commit()
            return reader.prefix["level"], record

    append(log, 'INFO (1)\nWARN low on "disk\nERROR (2\n 3)\n')
    assert loop.run(run) == ("INFO", [1])
    log.rename(rotated(log))
    append(log, "DEBUG (4)\n")
    assert [loop.run(run), loop.run(run)] == [("ERROR", [2, 3]), ("DEBUG", [4])]


def test_an_editor_that_takes_its_time(following, log, monkeypatch):
    monkeypatch.setattr(looking, "GRACE", 60)

    async def scenario(reader, got):
        append(log, "(n 1)\n(n 2)\n")
        await got(2)
        log.write_text("")
        await got(0)
        log.write_text("(n 1)\n(n 2)\n(n 3)\n", newline="")
        assert await got(1) == ["(n 3)"]

    following(scenario)


def test_wrong_use(loop, tmp_path):
    async def main(path, start, encoding=None):
        async with follow(path, start, encoding=encoding):
            pass

    with pytest.raises(IsADirectoryError, match=tmp_path.name):
        loop.run(main, tmp_path, "end")
    with pytest.raises(ValueError, match="start must be"):
        loop.run(main, tmp_path, "middle")
    with pytest.raises(ValueError, match="only from its beginning"):
        loop.run(main, tmp_path / "log", "end", "iso-2022-jp")
