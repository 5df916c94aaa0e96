"""Things that happen to real logs, one at a time."""

import gzip
import os
import threading
import time

import pytest

from streamread import GapError, dumps, iterfollow
from streamread.following import tracker
from tests.following.rotators import Logrotate
from tests.following.staging import Log, needs_generations
from tests.support.logs import GAP, append, drain, unprivileged
from tests.support.peers import windows_lacks

pytestmark = pytest.mark.usefixtures("no_grace")


@pytest.mark.parametrize(
    "names",
    [
        ["app-2026-01-01.log", "app-2026-01-02.log"],
        ["app.log.1", "app.log.2", "app.log.3"],
        ["app.log.3", "app.log.2", "app.log.1"],
        ["app.log.1231", "app.log.0101"],
        ["app.log.1230", "app.log.1231", "app.log.0101", "app.log.0102"],
        ["app.log.31-01-2026", "app.log.01-02-2026", "app.log.02-02-2026"],
        ["app.log.2026-Jan-31", "app.log.2026-Feb-01", "app.log.2026-Mar-01"],
        ["app.log.1", "app.log-20260101", "app.log-20260102"],
        ["app_1767225600.log", "app_1767229200.log", "app_1767232800.log"],
        ["app.2026-01-01.9.log", "app.2026-01-01.10.log", "app.2026-01-02.0.log"],
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("first", ["", "start"])
@pytest.mark.parametrize("times", ["as they come", "long ago"])
def test_rotated_files_come_in_the_order_of_writing(log, names, first, times):
    log.write(*first.split())
    assert log.read() == first
    for number, name in enumerate(names):
        log.write(number)
        log.rename(name)
        time.sleep(0.005)  # longer than a tick of the files' clock
    if times == "long ago":
        log.set_times(*names)
    log.write("last")
    assert log.read() == " ".join([*map(str, range(len(names))), "last"])


@pytest.mark.parametrize(("rotated", "expected"), [("old/*", "1 2"), (None, "gap 2")])
@pytest.mark.parametrize("mode", ["create", "copytruncate"])
def test_an_empty_log_and_olddir(tmp_path, mode, rotated, expected):
    log, logrotate = Log(tmp_path, down=True), Logrotate(tmp_path, mode, "olddir old")
    log.options["rotated"] = rotated
    log.write()
    assert log.read() == ""
    log.write(1)
    logrotate.rotate()
    log.write(2)
    assert log.read() == expected


@pytest.mark.parametrize("mode", ["create", "copytruncate"])
def test_an_olddir_beside_the_logs_folder_is_found_by_the_last_file(tmp_path, mode):
    for name in ("logs", "archive"):
        (tmp_path / name).mkdir()
    log = Log(tmp_path / "logs", down=True)
    logrotate = Logrotate(log.folder, mode, "compress", "olddir ../archive")
    log.write("start")
    log.read()
    for number in range(3):
        log.write(number)
        logrotate.rotate()
    assert log.read() == "0 1 2"


def test_a_rotated_file_that_may_not_be_read_is_a_gap_that_names_it(open_folder):
    def scenario():
        log, errors = Log(open_folder, down=True), []
        log.options["on_error"] = errors.append
        log.write(1)
        assert log.read() == "1"
        log.rename("app.log.2")
        log.write(2)
        log.rename("app.log.1").chmod(0)
        log.write(3)
        assert (log.read(), log.read()) == ("3", "")
        (error,) = errors
        assert type(error) is GapError and "app.log.1: Permission denied" in error.message

    unprivileged(scenario, open_folder)


def test_an_unreadable_live_file_is_tried_again_with_one_warning(open_folder, caplog, monkeypatch):
    monkeypatch.setattr(tracker, "WARN_AFTER", 0.1)

    def scenario():
        append("app.log", "(1)\n")
        with iterfollow("app.log") as records:
            assert next(records) == [1]
            append("app.log", "(2)\n")
            os.rename("app.log", "app.log.1")
            append("app.log", "(3)\n")
            os.chmod("app.log", 0)
            assert next(records) == [2]
            threading.Timer(1.5, os.chmod, ("app.log", 0o600)).start()
            assert next(records) == [3]
        assert caplog.messages == ["app.log: Permission denied; waiting for it"]
        os.chmod("app.log", 0)
        with pytest.raises(PermissionError), iterfollow("app.log", wait=False) as records:
            next(records)

    unprivileged(scenario, open_folder)


def test_lines_with_a_word_before_the_record_are_no_fragment(log):
    log.options["framing"] = "line"
    log.write(1)
    assert log.read() == "1"
    log.rename("app.log.1")
    append(log.path, 'INFO (2)\nINFO (3)\nWARN 3.5" disk\nINFO (4)\n')
    assert log.read() == "INFO 2 INFO 3 WARN 3.5 IncompleteError INFO 4"


@pytest.mark.parametrize("names", ["app.log.{age}", "app.log-2026010{number}"])
@pytest.mark.parametrize("truncate", [True, False])
def test_every_record_is_the_same(log, names, truncate):
    log.write("hb")
    assert log.read() == "hb"
    for number in range(3):
        time.sleep(0.005)
        name = names.format(age=3 - number, number=number)
        log.copy(name, truncate=True) if truncate else log.rename(name)
        time.sleep(0.005)
        log.write("hb")
    assert (log.read(), log.read()) == ("hb hb hb", "")


@pytest.mark.parametrize("first", ["", "1"])
@pytest.mark.parametrize("looks", [True, False])
def test_an_archive_that_is_expanded_does_not_come_again(log, first, looks):
    for age in range(2, 8):
        (log.folder / f"app.log.{age}.gz").write_bytes(gzip.compress(b"(old %d)\n" % age))
    log.write("old", to="app.log.1")
    log.write(*first)
    assert log.read() == first
    log.write("old 7", to="app.log.7")
    assert not (looks and log.read())
    log.write(2)
    Logrotate(log.folder, "create", "compress", "delaycompress").rotate()
    log.write(3)
    assert log.read() == "2 3"


@pytest.mark.parametrize("looks", [True, False])
@pytest.mark.parametrize("more", ["", "3"])
@pytest.mark.parametrize("truncate", [True, False])
@pytest.mark.parametrize("backup", ["app.log.20260101", "app.log.bak"])
def test_a_backup_does_not_come_again(log, looks, more, truncate, backup):
    log.write(1, 2)
    assert log.read() == "1 2"
    log.copy(backup)
    assert not (looks and log.read())
    log.write(*more)
    log.copy("app.log.1", truncate=True) if truncate else log.rename("app.log.1")
    log.write(4)
    assert log.read() == f"{more} 4".strip()


@pytest.mark.parametrize("way", ["replace", "keep a backup", "in place"])
@pytest.mark.parametrize("records", ["1", "12"])
def test_an_editor_adds_a_line(log, way, records):
    log.write(*records)
    log.read()
    text = log.path.read_text() + "(3)\n"
    if way == "replace":
        log.path.unlink()
    elif way == "keep a backup":
        log.rename("app.log~")
    log.path.write_text(text, newline="")
    assert log.read() == "3"
    log.write(4)
    assert log.read() == "4"


def test_logrotate_may_copy_and_never_truncate(log):
    logrotate = Logrotate(log.folder, "copy")
    for number in range(5):
        log.write(number)
        logrotate.rotate()
        assert log.read() == str(number)


@pytest.mark.parametrize("first", ["", "1"])
@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("worker", "worker-2"),
        ("worker", "worker-1"),
        ("app.log", "app-2.log"),
        ("app.log", "app-error.log"),
    ],
)
def test_a_neighbours_records_are_not_ours(log, first, name, other):
    if other == "worker-1" and not first:
        needs_generations()
    log.path = log.folder / name
    log.write("theirs", to=other)
    log.write(*first)
    assert log.read() == first
    log.write("theirs too", to=other)
    assert log.read() == ""
    log.write(2)
    log.rename(f"{name}.1")
    (log.folder / other).rename(log.folder / f"{other}.1")
    log.write("theirs again", to=other)
    log.write(3)
    assert log.read() == "2 3"


def test_a_writer_that_is_still_in_the_rotated_file_when_following_begins(log):
    log.write("old", to="app.log.1")
    log.write()
    assert log.read() == ""
    log.write(1, to="app.log.1")
    log.write(2)
    assert log.read() == "1 2"


@pytest.mark.parametrize("start", ["beginning", "end"])
def test_only_a_final_newline_was_unread(tmp_path, start):
    path, place = tmp_path / "app.log", tmp_path / "place"
    append(path, "(1)\n")
    with iterfollow(path, start, place, wait=False) as records:
        next(records, None)
        records.commit()
    with iterfollow(path, start, place, wait=False) as records:
        path.write_text("(2)\n", newline="")
        assert drain(records) == ["(2)"]


def test_unread_records_that_a_truncation_takes_are_a_gap(tmp_path):
    append(path := tmp_path / "app.log", "(1)\n")
    with iterfollow(path, wait=False) as records:
        path.write_text("(2)\n", newline="")
        assert drain(records) == [GAP, "(2)"]


def test_a_truncation_that_nobody_saw_is_a_gap(log, monkeypatch):
    monkeypatch.setattr(tracker, "BLINK", 0)
    log.write(1)
    log.read()
    log.write(2)
    log.path.write_text("(3)\n", newline="")
    assert log.read() == "gap 3"


@pytest.mark.parametrize("successor", [True, False])
@pytest.mark.parametrize("text", ["(1)\n", "(1)\n(2"])
def test_a_deleted_file_is_let_go_in_the_end(tmp_path, monkeypatch, successor, text):
    windows_lacks("a way to read a file that has been deleted")

    def is_open():
        links = (os.path.realpath(f"/proc/self/fd/{fd}") for fd in os.listdir("/proc/self/fd"))
        return f"{path} (deleted)" in links

    append(path := tmp_path / "app.log", text)
    with iterfollow(path, wait=False) as records:
        assert drain(records) == ["(1)"]
        path.unlink()
        if successor:
            path.touch()
        assert (drain(records), is_open()) == ([], True)
        monkeypatch.setattr(tracker, "LINGER", 0.5)
        assert (drain(records), is_open()) == (["RunawayListError"] * text.endswith("2"), False)


@pytest.mark.parametrize(
    "target", ["app-2026010{}.log", "logs/run.2026-01-0{}", "2026-01-0{}/app.log"]
)
def test_a_link_is_pointed_at_a_new_file_each_day(log, target):
    windows_lacks("links that anyone may make")

    def new_day(day):
        (log.folder / target.format(day)).parent.mkdir(exist_ok=True)
        log.write(day, to=target.format(day))
        log.path.unlink(missing_ok=True)
        log.path.symlink_to(target.format(day))

    new_day(1)
    new_day(2)
    assert log.read() == "2"
    new_day(3)
    assert log.read() == "3"
    log.write("late")
    new_day(4)
    new_day(5)
    assert log.read() == ("late gap 5" if target.endswith("/app.log") else "late 4 5")


def test_a_link_to_a_file_that_is_rotated(log):
    windows_lacks("links that anyone may make")
    (log.folder / "pods").mkdir()
    log.path.symlink_to("pods/0.log")
    log.write(1)
    assert log.read() == "1"
    for number in (2, 3):
        log.write(number)
        (log.folder / "pods/0.log").rename(log.folder / f"pods/0.log.20260101-12000{number}")
    log.write(4)
    assert log.read() == "2 3 4"


def test_a_file_that_comes_back_goes_on(tmp_path):
    log = Log(tmp_path, down=False)
    log.write(1)
    log.read()
    away = log.rename("away")
    assert log.read() == ""
    away.rename(log.path)
    log.write(2)
    assert log.read() == "2"
    log.close()


@pytest.mark.parametrize(
    ("name", "stored"),
    [("app.log.1.lz4", b"\x04\x22\x4d\x18...."), ("app.log.1.gz", b""), ("app.log.1.enc", b"...")],
)
def test_a_form_that_cannot_be_read_is_a_gap(log, name, stored):
    log.write(1)
    log.read()
    log.rename("app.log.2")
    (log.folder / name).write_bytes(stored)
    log.write(3)
    assert (log.read(), log.read()) == ("gap 3", "")


@pytest.mark.parametrize("rotated", ["app.log.*.gz", "nowhere/*", []])
def test_globs_that_miss_a_file_are_a_gap(log, rotated):
    log.options["rotated"] = rotated
    log.write(1)
    log.read()
    log.rename("app.log.2")
    log.write(2, to="app.log.1")
    log.write(3)
    assert log.read() == "gap 3"


def test_several_globs_and_a_folder_for_each_month(log):
    log.options["rotated"] = ["*/part-*", log.folder / "last"]
    log.write(1)
    log.read()
    for number, name in enumerate(["2026-01/part-1", "2026-02/part-1", "last"], 2):
        (log.folder / name).parent.mkdir(exist_ok=True)
        log.write(number)
        log.rename(name)
        time.sleep(0.005)
    assert log.read() == "2 3 4"


@pytest.mark.parametrize(
    "pattern", ["app.log.{age}", "app.{age}.log", "app-2026{number:04}.log.gz"]
)
def test_start_with_the_oldest_of_more_files_than_a_checkpoint_holds(log, pattern):
    for number in range(50):
        name, text = pattern.format(age=50 - number, number=number), b"(%d)\n" % number
        (log.folder / name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
        os.utime(log.folder / name, (1e9 + number, 1e9 + number))
    log.write("theirs", to="app-2.log")
    log.write(50)
    place = log.folder / "place"
    for numbers in (range(40), range(40, 41), range(41, 51)):
        with iterfollow(log.path, "oldest", place, wait=False) as records:
            assert [next(records)[0] for _ in numbers] == [*numbers]
            records.commit()
    assert (log.read(), place.read_text().count('"tail"') < 40) == ("", True)


PREFIX = r"(?P<time>\d{4}-\S+) (?P<level>[A-Z]+) "


def test_a_prefix_and_prose(log):
    log.options["prefix"] = PREFIX
    append(log.path, '2026-01-01T10:00:00Z INFO (job 1)\n2026-01-01T10:00:01Z WARN low on "disk\n')
    assert log.read() == "job 1"
    append(log.path, "2026-01-01T10:00:02Z INFO (job\n")
    assert log.read() == ""
    append(log.path, " 2)\n2026-01-01T10:00:03Z INFO (job 3)")
    assert log.read() == "job 2"
    log.rename("app.log.1")
    append(log.path, '2026-01-01T10:00:04Z WARN 3.5" disk\n2026-01-01T10:00:05Z INFO (job 4)\n')
    assert (log.read(), log.read()) == ("job 3 job 4", "")


@pytest.mark.parametrize("cut", [3, 22, 26, 27, 31, 33, 36, 40])
def test_a_prefixed_record_that_a_rotation_cuts_is_one_error_and_no_fragment(log, cut):
    record = '2026-01-01T10:00:00Z INFO (job 2\n(a "b)") c)\n'
    log.options["prefix"] = PREFIX
    append(log.path, "2026-01-01T10:00:00Z INFO (job 1)\n" + record[:cut])
    assert log.read() == "job 1"
    log.copy("app.log.1", truncate=True)
    append(log.path, record[cut:] + "2026-01-01T10:00:00Z INFO (job 3)\n")
    error, rest = log.read().split(" ", 1)
    assert (error in (GAP, "IncompleteError", "RunawayListError"), rest) == (True, "job 3")


@pytest.mark.parametrize("filler", [1, 40_000])
def test_start_at_the_end_of_a_prefixed_log(tmp_path, filler):
    lines = '2026-01-01 WARN (low) on "disk\n2026-01-01 INFO (old\n(1))\n' * filler
    append(path := tmp_path / "app.log", lines + "2026-01-02 INFO (half\n")
    with iterfollow(path, "end", wait=False, prefix=PREFIX) as records:
        append(path, "(1))\n")
        assert dumps(next(records)) == "(half (1))"
        assert (records.prefix["time"], records.span.start.line) == ("2026-01-02", 3 * filler + 1)
