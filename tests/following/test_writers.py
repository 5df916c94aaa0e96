"""Real programs that write and rotate at their own pace, and a follower that is restarted."""

import logging.handlers
import os
import random
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from streamread import GapError, iterfollow
from tests.support.peers import library, package_files, program

#: Prints numbered records in blocks that end anywhere, as a program whose stdout is a pipe does.
PRINTER = """
import os, sys, time
text = b"".join(b'(n %d "a) (b")\\n' % number for number in range(int(sys.argv[1])))
for at in range(0, len(text), 397):
    os.write(1, text[at : at + 397])
    time.sleep(float(sys.argv[2]))
"""


def piped(count, *argv, pause=0.004):
    with subprocess.Popen(argv, stdin=subprocess.PIPE) as rotator:
        printer = [sys.executable, "-S", "-c", PRINTER, str(count), str(pause)]
        subprocess.run(printer, stdout=rotator.stdin, check=True)


def supervisor(log, count):
    (script := log.with_name("printer")).write_text(PRINTER + "os.kill(os.getppid(), 15)\n")
    (conf := log.with_name("conf")).write_text(
        f"[supervisord]\nlogfile={os.devnull}\nlogfile_maxbytes=0\npidfile={conf}.pid\n"
        f"childlogdir={log.parent}\n[program:printer]\nstartsecs=0\nstderr_logfile=NONE\n"
        f"command={sys.executable} -S {script} {count} 0.004\n"
        f"stdout_logfile={log}\nstdout_logfile_maxbytes=1000\nstdout_logfile_backups=999\n"
    )
    subprocess.run(["supervisord", "-n", "-s", "-c", conf], check=True)


def logback(log, count, pattern):
    jars = [
        *package_files("liblogback-java", "/logback-core.jar", "/logback-classic.jar"),
        *package_files("libslf4j-java", "/slf4j-api.jar"),
    ]
    java = ["java", "-XX:TieredStopAtLevel=1", "-cp", os.pathsep.join(map(str, jars))]
    source = Path(__file__).with_name("Logback.java")
    subprocess.run([*java, source, log, log.with_name(pattern), str(count)], check=True)


def through(handler, count):
    """Write with a handler of `logging`, none of whose rotations may fail."""
    failures = []
    handler.handleError = lambda record: failures.append(sys.exception())
    for number in range(count):
        handler.handle(logging.makeLogRecord({"msg": f'(n {number} "a) (b")'}))
        time.sleep(0.0005)
    handler.close()
    assert failures == []


def rotating_file_handler(log, count):
    through(logging.handlers.RotatingFileHandler(log, "a", count * 15 // 55, 99), count)
    assert log.with_name("app.log.50").exists()


def concurrent_log_handler(log, count):
    kind = library("concurrent_log_handler").ConcurrentRotatingFileHandler
    through(kind(log, "a", 1000, 999, use_gzip=True), count)


def savelog(log, count):
    for number in range(count):
        with open(log, "a") as file:
            file.write(f'(n {number} "a) (b")\n')
        if number % (count // 6) == 0:
            subprocess.run(["savelog", "-q", "-t", "-c", "99", log], check=True)


#: For each: the program and its Debian package, what writes, the log's name, and `rotated=`.
WRITERS = {
    "RotatingFileHandler": (None, rotating_file_handler, "app.log", None),
    "concurrent-log-handler": ("concurrent_log_handler", concurrent_log_handler, "app.log", None),
    "supervisor": ("supervisord supervisor", supervisor, "app.log", None),
    "savelog": ("savelog debianutils", savelog, "app.log", None),
    "logback": (
        "java default-jdk-headless",
        lambda log, count: logback(log, count, "app-%d.%i.log.gz"),
        "app.log",
        None,
    ),
    "logback appending": (
        "java default-jdk-headless",
        lambda log, count: logback(log, count, "app.log.%d.%i.gz"),
        "app.log",
        None,
    ),
    "rotatelogs by number": (
        "rotatelogs apache2-utils",
        lambda log, n: piped(n, "rotatelogs", "-L", log, "-n", "999", log.with_name("part"), "1K"),
        "app.log",
        "part*",
    ),
    "rotatelogs by time": (
        "rotatelogs apache2-utils",
        lambda log, n: piped(n, "rotatelogs", "-L", log, log, "1", pause=50 / n),
        "app.log",
        None,
    ),
    "cronolog": (
        "cronolog cronolog",
        lambda log, n: piped(
            n,
            "cronolog",
            "-S",
            log,
            "-P",
            log.with_name("last"),
            f"{log}.%Y%m%d-%H%M%S",
            pause=50 / n,
        ),
        "app.log",
        None,
    ),
    "s6-log": (
        "s6-log s6",
        lambda log, count: piped(count, "s6-log", "n999", "s4096", log.parent),
        "current",
        "@*",
    ),
}
SLOW = {"logback", "logback appending", "rotatelogs by time", "cronolog"}


@pytest.mark.parametrize("name", WRITERS)
def test_every_record_comes_once_and_there_is_no_error(tmp_path, name, whole_corpus):
    needs, write, filename, rotated = WRITERS[name]
    if name in SLOW and not whole_corpus:
        pytest.skip("it takes seconds; use --whole-corpus")
    if needs:
        program(*needs.split()) if " " in needs else library(needs)
    count, rng, failures = 4000 if whole_corpus else 600, random.Random(1), []
    log, numbers = tmp_path / filename, []

    def write_all():
        try:
            write(log, count)
        except BaseException as failure:
            failures.append(failure)

    with iterfollow(log, rotated=rotated) as records:
        place = records.place()
    (writer := threading.Thread(target=write_all)).start()
    deadline = time.monotonic() + 120
    try:
        while len(numbers) < count and not failures:
            assert time.monotonic() < deadline, len(numbers)
            with iterfollow(log, place, rotated=rotated, wait=False) as records:
                for _ in range(rng.choice([1, 30])):
                    numbers += [record[1] for record in records if record[2] == "a) (b"]
                    time.sleep(0.005)
                place = records.place()
            time.sleep(rng.choice([0, 0.2]))
    finally:
        writer.join()
    assert (failures, numbers) == ([], [*range(count)])


def test_rotatelogs_going_round_its_files_is_told_of(tmp_path, no_grace):
    rotatelogs, log = program("rotatelogs", "apache2-utils"), tmp_path / "app.log"
    log.touch()
    with iterfollow(log, wait=False) as records:
        assert [*records] == []
        with subprocess.Popen([rotatelogs, "-n", "20", log, "1K"], stdin=subprocess.PIPE) as child:
            for name, text in (("app.log", b"(1)\n" * 300), ("app.log.1", b"(2)\n")):
                child.stdin.write(text)
                child.stdin.flush()
                for _ in range(6000):
                    if (path := tmp_path / name).exists() and path.read_bytes() == text:
                        break
                    time.sleep(0.01)
        assert [next(records) for _ in range(300)] == [[1]] * 300
        with pytest.raises(GapError, match=r"app.log.1 .* -L "):
            next(records)
