import contextlib
import json
import os
import signal
import subprocess
import time
import urllib.parse

import pytest

from tests.support.commands import COMMAND, ROOT, streamread
from tests.support.logs import append, stored_logs
from tests.support.peers import windows_lacks


@contextlib.contextmanager
def tail(folder, *arguments):
    argv = [*COMMAND, "tail", "app.log", "--checkpoint", "place", *arguments]
    pipe = subprocess.PIPE
    with subprocess.Popen(argv, cwd=folder, stdout=pipe, stderr=pipe, text=True) as child:
        try:
            for _ in range(6000):
                if (folder / "place").exists() or child.poll() is not None:
                    break
                time.sleep(0.01)
            yield child
        finally:
            child.kill()


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 0)])
def test_it_begins_at_the_end_stops_quietly_and_goes_on_from_there(tmp_path, stop, status):
    windows_lacks("signals for another process")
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


def once(folder, *arguments, status=0):
    done = streamread("tail", "--once", *arguments, cwd=folder)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


@pytest.mark.parametrize("places", [["places"], ["a.place", "b.place"]])
def test_several_logs_once_each_with_its_checkpoint(tmp_path, places):
    (tmp_path / "sub").mkdir()
    arguments = ["app.log", "sub/app.log", *(f"--checkpoint={place}" for place in places)]
    append(tmp_path / "app.log", "(a 1)\n(a ")
    append(tmp_path / "sub/app.log", "(b 1)\n")
    assert sorted(once(tmp_path, *arguments).splitlines()) == [
        "app.log\t(a 1)",
        "sub/app.log\t(b 1)",
    ]
    append(tmp_path / "app.log", "2)\n")
    assert once(tmp_path, *arguments, "--to=json") == '{"source":"app.log","datum":["a",2]}\n'


def test_a_log_that_cannot_be_read_does_not_stop_the_others(tmp_path):
    append(tmp_path / "app.log", "(a)\n")
    done = streamread("tail", "--once", ".", "app.log", cwd=tmp_path)
    assert (done.returncode, done.stdout, "Is a directory" in done.stderr) == (
        2,
        "app.log\t(a)\n",
        True,
    )


@pytest.mark.parametrize(("count", "filler"), [(0, 0), (2, 0), (9, 0), (3, 600_000)])
def test_the_last_records(tmp_path, count, filler):
    records = [f'(n {number} "{"x" * filler}")' for number in range(5)]
    append(tmp_path / "app.log", "\n".join(records).replace(' "', '\n "') + "\n(half")
    assert once(tmp_path, "app.log", "--last", count).splitlines() == records[max(0, 5 - count) :]


def test_the_oldest_of_files_in_another_folder(tmp_path):
    (tmp_path / "old").mkdir()
    for number, name in enumerate(["old/app.log.2", "old/other.log.1", "old/app.log.1", "app.log"]):
        append(tmp_path / name, f"({number})\n")
    assert once(tmp_path, "app.log", "--oldest", "--rotated", "old/{name}.*") == "(0)\n(2)\n(3)\n"
    assert "say where with --rotated" in once(tmp_path, "app.log", "--oldest", status=1)


def test_a_prefix_and_a_selection(tmp_path):
    append(tmp_path / "app.log", "INFO (job (id 1))\nINFO (job (id 2))\nWARN a (word)\n")
    options = "--last=1", "--prefix=(?P<level>[A-Z]+) ", "--select=job/id", "--to=json"
    assert once(tmp_path, "app.log", *options) == '{"prefix":{"level":"INFO"},"datum":["id",2]}\n'


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a --oldest --last 1", "only one of"),
        ("a b c --checkpoint x --checkpoint y", "each PATH needs its own checkpoint"),
        ("a --rotated=", "empty glob"),
        ("-n 5 app.log", "use --last 5"),
    ],
)
def test_wrong_use(tmp_path, arguments, message):
    assert message in once(tmp_path, *arguments.split(), status=2)


def test_a_second_file_appears_and_a_globs_output_keeps_its_shape(tmp_path):
    append(tmp_path / "app-a.log", "(1)\n")
    assert once(tmp_path, "app-a.log", "--checkpoint=places") == "(1)\n"
    quoted = "app-*.log", "--checkpoint=quoted", "--to=json"
    assert once(tmp_path, *quoted) == '{"source":"app-a.log","datum":[1]}\n'
    append(tmp_path / "app-b.log", "(2)\n")
    assert once(tmp_path, "app-a.log", "app-b.log", "--checkpoint=places") == "app-b.log\t(2)\n"
    assert once(tmp_path, *quoted) == '{"source":"app-b.log","datum":[2]}\n'


def test_a_folder_with_a_checkpoint_of_format_2_for_each_log(tmp_path):
    stored = ROOT / "tests/following"
    stored_logs("format_1", tmp_path / "logs")
    (places := tmp_path / "places").mkdir()
    name = urllib.parse.quote(str(tmp_path / "logs" / "app.log"), safe="")
    text = (stored / "format_2.json").read_text()
    folder = json.dumps(os.path.join(tmp_path, "logs", ""))[1:-1]
    (places / f"{name}.checkpoint").write_text(text.replace("/var/log/demo/", folder))
    (theirs := places / "%2Fother.log.checkpoint").write_text(text)
    got = once(tmp_path / "logs", "*.log", "--checkpoint", places)
    assert (got, theirs.exists()) == ("app.log\t(n 5)\napp.log\t(n 6)\n", True)
    append(tmp_path / "logs/app.log", "(n 7)\n")
    assert once(tmp_path / "logs", "app.log", "--checkpoint", places) == "(n 7)\n"


def test_more_logs_than_it_may_open(tmp_path):
    windows_lacks("ulimit")
    for number in range(100):
        append(tmp_path / f"{number}.log", f"({number})\n")
    argv = ["sh", "-c", 'ulimit -n 64; exec "$@" *.log', "sh", *COMMAND, "tail", "--once"]
    lines = subprocess.check_output([*argv, "--checkpoint=places"], cwd=tmp_path, text=True)
    assert sorted(lines.splitlines()) == sorted(f"{n}.log\t({n})" for n in range(100))


def test_an_envelope(tmp_path):
    append(tmp_path / "0.log", "T stdout P (job :user \nT stdout F (admin))\n")
    assert once(tmp_path, "0.log", "--envelope=cri", "-f") == "(job :user (admin))\n"


def test_it_ends_when_nobody_reads_its_output(tmp_path):
    windows_lacks("a way to see that a pipe has lost its reader")
    append(tmp_path / "app.log", "(a)\n")
    with tail(tmp_path, "--from-start") as child:
        assert child.stdout.readline() == "(a)\n"
        child.stdout.close()
        assert (child.wait(60), child.stderr.read()) == (141, "")


def test_an_option_that_passes_over_everything_is_told_of(tmp_path):
    append(tmp_path / "app.log", "(a)\n")
    done = streamread("tail", "--once", "app.log", "--select=b", cwd=tmp_path)
    assert (done.stdout, "--select b matched nothing" in done.stderr) == ("", True)
