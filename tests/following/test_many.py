"""Many logs under one follower."""

import gzip
import json
import os
import shutil
import threading

import pytest

from streamread import GapError, LimitError, Limits, Symbol, dumps, follow_many, iterfollow_many
from streamread.following.logs import Logs
from tests.support.logs import append, open_files, take, unprivileged
from tests.support.peers import WINE, windows_lacks

pytestmark = pytest.mark.usefixtures("no_grace")


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(**records):
    for name, record in records.items():
        append(name.replace("_", "."), f"({record})\n")


def named(logs):
    """All that there is now, by log."""
    found = {}
    for record in logs:
        found.setdefault(logs.name.replace(os.sep, "/"), []).append(dumps(record).strip("()"))
    return {name: " ".join(records) for name, records in found.items()}


@pytest.fixture(params=["running", "down", "by place"])
def read(request):
    """Reads what is new, with a follower that stays open, or goes on from what it has stored."""
    state = {"start": "beginning"}

    def read(globs="*.log", **options):
        if "logs" not in state:
            checkpoint = None if request.param == "by place" else "place"
            state["logs"] = iterfollow_many(
                globs, state["start"], checkpoint, wait=False, **options
            )
        found = named(logs := state["logs"])
        logs.commit()
        state["start"] = read.place = logs.place()
        if request.param != "running":
            state.pop("logs").close()
        return found

    yield read
    if "logs" in state:
        state["logs"].close()


def test_logs_that_are_there_and_logs_that_come(read):
    write(a_log=1, b_log=2, c_txt=3)
    assert read() == {"a.log": "1", "b.log": "2"}
    write(a_log=4, d_log=5)
    os.rename("d.log", "d.log.1")
    write(d_log=6)
    assert (read(), read()) == ({"a.log": "4", "d.log": "5 6"}, {})


def test_several_globs_any_depth_and_folders_that_come(read):
    globs = ["pods/**/*.log", "*/web/[0-9].log", "top.log"]
    write(top_log=0)
    assert read(globs) == {"top.log": "0"}
    for number, folder in enumerate(["pods/web", "pods/db/a", "pods/.hidden"], 1):
        os.makedirs(folder)
        append(f"{folder}/0.log", f"({number})\n")
    assert read(globs) == {"pods/web/0.log": "1", "pods/db/a/0.log": "2"}


def test_only_the_logs_that_were_there_begin_at_their_end():
    write(a_log="old")
    with iterfollow_many("*.log", "end", wait=False) as logs:
        write(a_log=1, b_log=2)
        assert named(logs) == {"a.log": "1", "b.log": "2"}


@pytest.mark.parametrize("truncate", [False, True])
@pytest.mark.parametrize(
    "names",
    [
        "app.log.2 app.log.1",
        "app.2.log app.1.log",
        "app-1.log app-2.log",
        "app-2026-01-01.log app-2026-01-02.log",
        "app.log-20260101.gz app.log-20260102.gz",
    ],
)
def test_a_rotated_file_is_never_a_second_log(read, names, truncate):
    write(app_log=0)
    assert read("app*") == {"app.log": "0"}
    for number, name in enumerate(names.split(), 1):
        write(app_log=number)
        with open("app.log", "rb") as file:
            text = file.read()
        if name.endswith(".gz") or truncate:
            append(name, gzip.compress(text) if name.endswith(".gz") else text)
            os.truncate("app.log", 0) if truncate else os.unlink("app.log")
        else:
            os.rename("app.log", name)
    write(app_log=3)
    assert (read("app*"), read("app*")) == ({"app.log": "1 2 3"}, {})


def test_what_lies_beside_a_log_when_following_begins(read):
    write(app_log_1="old", app_1_log="old", app_log=1, lone_log_1="old")
    append("app-1.log", "(instance)\n")
    shutil.copy("app.log", "app.log.bak")
    assert read("*") == {"app.log": "1", "app-1.log": "instance"}
    write(lone_log=2)
    append("app-2.log", "(another)\n")
    assert read("*") == {"lone.log": "2", "app-2.log": "another"}


def test_rotated_says_where_with_each_logs_own_name(read):
    os.mkdir("old")
    write(a_log=1, b_log=2)
    options = {"globs": "**/*.log*", "rotated": "old/{name}.*"}
    read(**options)
    for number in (3, 4):
        write(a_log=number)
        os.rename("a.log", f"old/a.log.{5 - number}")
    write(a_log=5, b_log=6)
    assert read(**options) == {"a.log": "3 4 5", "b.log": "6"}


def test_a_link_and_its_target_are_one_log(read):
    windows_lacks("links that anyone may make")
    os.makedirs("pods/web")
    append("pods/web/0.log", "(1)\n")
    os.symlink("pods/web/0.log", "w.log")
    assert read("**/*.log") == {"w.log": "1"}
    append("pods/web/0.log", "(2)\n")
    os.rename("pods/web/0.log", "pods/web/0.log.20260101-120000")
    append("pods/web/0.log", "(3)\n")
    assert (read("**/*.log"), read("**/*.log")) == ({"w.log": "2 3"}, {})


def test_a_log_that_is_gone_leaves_the_place_and_may_come_again(read):
    errors = []
    write(a_log=1, b_log=2)
    read(on_error=errors.append)
    os.unlink("b.log")
    assert read(on_error=errors.append) == {}
    assert [*map(os.path.basename, json.loads(read.place)["logs"])] == ["a.log"]
    assert all(type(error) is GapError and error.source == "b.log" for error in errors)
    write(b_log=2)
    assert (read(), len(errors) <= 1) == ({"b.log": "2"}, True)


def test_a_busy_log_holds_up_no_other():
    append("a.log", "(busy)\n" * 300_000)
    write(b_log="quiet")
    with iterfollow_many("*.log", wait=False) as logs:
        assert next(n for n, record in enumerate(logs) if logs.name == "b.log") < 30_000


def test_half_a_record_holds_up_no_other_and_leaves_the_name_alone():
    write(a_log=1)
    append("b.log", "(half ")
    with iterfollow_many("*.log", wait=False) as logs:
        assert ([*logs], logs.name) == ([[1]], "a.log")
        append("b.log", "2)\n")
        assert named(logs) == {"b.log": "half 2"}


def test_an_error_that_ends_one_log_ends_no_other(loop):
    append("a.log", "(" * 100)
    write(b_log=1)

    async def main():
        async with follow_many("*.log", wait=False, **options) as logs:
            return [record async for record in logs]

    options = {"limits": Limits(max_depth=10), "on_error": (errors := []).append}
    with iterfollow_many("*.log", wait=False, **options) as logs:
        assert ([*logs], loop.run(main)) == ([[1]], [[1]])
    assert [(type(error), error.source) for error in errors] == [(LimitError, "a.log")] * 2


def test_a_log_that_may_not_be_read_is_told_of_and_tried_again(open_folder, monkeypatch):
    monkeypatch.setattr("streamread.following.tracker.WARN_AFTER", 0)

    def scenario():
        write(a_log=1, b_log=2)
        os.chmod("a.log", 0)
        with iterfollow_many("*.log", wait=False, on_error=(errors := []).append) as logs:
            assert (named(logs), named(logs)) == ({"b.log": "2"}, {})
            os.chmod("a.log", 0o600)
            assert named(logs) == {"a.log": "1"}
        (error,) = errors
        assert (error.source, "Permission denied" in error.message) == ("a.log", True)

    unprivileged(scenario, open_folder)


def test_max_open_and_no_threads():
    before, threads = open_files(), threading.active_count()
    count = 8 if WINE else 40  # where each call on a file is slow
    with iterfollow_many("*.log", wait=False, max_open=5) as logs:
        for turn in range(2):
            for number in range(count):
                append(f"{number}.log", f"({turn} a)\n")
                os.rename(f"{number}.log", f"{number}.log-2026010{turn}")
                append(f"{number}.log", f"({turn} b)\n")
            assert max(open_files() for _ in logs) <= before + 5
        assert threading.active_count() <= threads
    with iterfollow_many("*.log", "oldest", wait=False, max_open=1) as logs:
        assert [*named(logs).values()] == ["0 a 0 b 1 a 1 b"] * count
    assert open_files() <= before


def test_under_an_event_loop_it_waits_and_a_timeout_loses_nothing(loop):
    async def main():
        async with follow_many(["*.log"], checkpoint="place") as logs:
            for name in ("a.log", "b.log", "a.log"):
                await take(loop, logs, 0)
                append(name, f"({name})\n")
                assert (await take(loop, logs, 1), logs.name) == ([f"({name})"], name)
            await logs.commit()
        async with follow_many("*.log", checkpoint="place") as logs:
            append("a.log", "(x 1")
            items = logs.items()
            assert await anext(items) == Symbol("x")
            write(b_log="other")
            assert await loop.within(0.05, items.__anext__) is None
            append("a.log", ")\n")
            assert [item async for item in items] == [1]
            assert await take(loop, logs, 1) == ["(other)"]

    loop.run(main)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"globs": []}, ValueError, "at least one glob"),
        ({"globs": 3}, TypeError, "globs must be a glob"),
        ({"globs": "*", "max_open": 0}, ValueError, "max_open must be"),
        ({"globs": "*", "max_opne": 1}, TypeError, "iterfollow_many.*did you mean 'max_open'"),
    ],
)
def test_wrong_use(arguments, error, message):
    with pytest.raises(error, match=message):
        iterfollow_many(**arguments)


def test_a_look_that_outlasts_a_timeout_does_not_leave_a_list_half_read(loop, monkeypatch):
    look, may_look = Logs.look, threading.Event()
    monkeypatch.setattr(Logs, "look", lambda logs: may_look.wait(60) and look(logs))

    async def main():
        write(b_log="first")
        may_look.set()
        async with follow_many("*.log") as logs:
            assert await take(loop, logs, 1) == ["(first)"]
            append("a.log", "(x 1")
            items = logs.items()
            assert await anext(items) == Symbol("x")
            may_look.clear()
            append("b.log", "(other)\n")
            assert await loop.within(0.2, items.__anext__) is None
            may_look.set()
            await loop.sleep(0.2)  # the look ends while no call waits for it
            append("a.log", ")\n")
            assert [item async for item in items] == [1]

    loop.run(main)
