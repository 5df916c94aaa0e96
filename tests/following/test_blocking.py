"""What `iterfollow` adds to the following that it shares with `follow`."""

import gc
import re
import subprocess
import sys
import threading

import pytest

from streamread import Position, ReadError, iterfollow
from streamread.following.tracker import Tracker
from tests.support.logs import append, open_files
from tests.support.servers import open_descriptors


@pytest.fixture
def log(tmp_path):
    append(path := tmp_path / "app.log", "(1)\n")
    return path


def test_it_needs_no_event_loop(log):
    code = (
        "import streamread, sys; print(*streamread.iterfollow(sys.argv[1], wait=False));"
        "print({'trio', 'asyncio'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code, log], text=True) == "[1]\nset()\n"


def test_it_waits_goes_on_after_an_error_and_is_ended_from_another_thread(log):
    with iterfollow(log) as records:
        assert next(records) == [1]
        threading.Timer(0.05, append, (log, ")\n (2)\n")).start()
        with pytest.raises(ReadError, match=re.escape(f"{log}:2:1")):
            next(records)
        assert (next(records), records.span.start) == ([2], Position(3, 2, 7))
        threading.Timer(0.05, records.close).start()
        assert [*records] == []
    with pytest.raises(ValueError, match="closed"):
        records.commit()


def test_an_interrupt_in_a_look_loses_nothing(log, monkeypatch):
    def look_and_fail(*arguments, look=Tracker.look):
        look(*arguments)
        raise KeyboardInterrupt

    options = {"checkpoint": log.with_name("place"), "wait": False}
    with iterfollow(log, **options) as records, monkeypatch.context() as patch:
        assert [*records] == [[1]]
        append(log, "(2)\n")
        patch.setattr(Tracker, "look", look_and_fail)
        with pytest.raises(KeyboardInterrupt):
            next(records)
        with pytest.raises(RuntimeError, match="open it again"):
            next(records)
        records.commit()
    with iterfollow(log, **options) as records:
        assert [*records] == [[2]]


def test_no_file_stays_open(log):
    before, descriptors = open_descriptors(), open_files()
    with iterfollow(log, checkpoint=log.with_name("place"), wait=False) as records:
        for number in range(20):
            log.rename(f"{log}-202601{number:02}")
            append(log, f"({number + 2})\n")
            assert [*records][-1] == [number + 2]
        assert open_files() < descriptors + 6
    assert open_descriptors() <= before
    assert next(iterfollow(log)) == [21]
    gc.collect()
    assert open_descriptors() <= before


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"start": "middle"}, ValueError, "start must be"),
        ({"rotated": 3}, TypeError, "rotated must be a glob"),
        ({"framing": "message"}, ValueError, "a file has no messages"),
        ({"prefix": "("}, ValueError, "not a regular expression"),
    ],
)
def test_wrong_use(log, options, error, message):
    with pytest.raises(error, match=message):
        iterfollow(log, **options)
