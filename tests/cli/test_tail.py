import contextlib
import signal
import subprocess
import time

import pytest

from tests.support.commands import COMMAND, streamread
from tests.support.logs import append


@contextlib.contextmanager
def tail(folder, *arguments):
    argv = [*COMMAND, "tail", "app.log", "--checkpoint", "place", *arguments]
    pipe = subprocess.PIPE
    with subprocess.Popen(argv, cwd=folder, stdout=pipe, stderr=pipe, text=True) as child:
        try:
            while not (folder / "place").exists() and child.poll() is None:
                time.sleep(0.01)
            yield child
        finally:
            child.kill()


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 0)])
def test_it_begins_at_the_end_stops_quietly_and_goes_on_from_there(tmp_path, stop, status):
    log = tmp_path / "app.log"
    append(log, "(before)\n")
    for number in (2, 3):
        with tail(tmp_path, "-n") as child:
            append(log, f"(n {number})\n")
            assert child.stdout.readline() == f"{number}\t(n {number})\n"
            child.send_signal(stop)
            assert (child.communicate(timeout=30), child.returncode) == (("", ""), status)


def test_a_bad_record_is_reported_and_it_goes_on(tmp_path):
    append(tmp_path / "app.log", '(a)\n(b "cut\n(c)\n')
    with tail(tmp_path, "--from-start", "--framing", "line", "--to", "json") as child:
        assert [child.stdout.readline() for _ in range(2)] == ['["a"]\n', '["c"]\n']
        assert child.stderr.readline().startswith("app.log:2:4: ")


def test_a_missing_file_is_told_of(tmp_path):
    with tail(tmp_path) as child:
        assert child.stderr.readline() == "streamread: app.log: no such file; waiting for it\n"


@pytest.mark.parametrize("end", ["close the pipe", "terminate"])
def test_what_could_not_be_flushed_is_not_committed(tmp_path, end):
    append(tmp_path / "app.log", "".join(f"(n {number})\n" for number in range(100_000)))
    with tail(tmp_path, "--from-start") as child:
        child.stdout.readline()
        time.sleep(0.5)
        child.stdout.close() if end == "close the pipe" else child.terminate()
        child.wait(30)
        assert child.stderr.read() == ""
    with tail(tmp_path) as child:
        assert int(child.stdout.readline().strip("(n )\n")) < 10_000  # about what a pipe holds


def test_a_garbled_checkpoint_is_wrong_use(tmp_path):
    (tmp_path / "place").write_text("{")
    done = streamread("tail", "app.log", "--checkpoint", "place", cwd=tmp_path)
    assert (done.returncode, done.stderr[:35]) == (2, "streamread: place: this checkpoint ")
