"""Containers' logs, against `split` and `json.loads` on the same records as JSON."""

import io
import json

from streamread import iterload
from tests.benchmarks import workloads
from tests.benchmarks.measure import drain, race, report

_TIME = "2026-01-01T10:00:00.123456789Z"


def as_cri(lines, stderr_every=None):
    def wrapped(number, line):
        is_error = stderr_every and number % stderr_every == stderr_every - 1
        return b"%s %s F %s" % (_TIME.encode(), b"stderr" if is_error else b"stdout", line)

    return b"".join(wrapped(*each) for each in enumerate(lines.splitlines(keepends=True)))


def as_docker(lines):
    entries = (
        {"log": line, "stream": "stdout", "time": _TIME} for line in lines.decode().splitlines(True)
    )
    return "".join(json.dumps(entry, separators=(",", ":")) + "\n" for entry in entries).encode()


def ours(log, **options):
    return lambda: drain(iterload(io.BytesIO(log), **options))


def with_fields(log):
    def read():
        records = iterload(io.BytesIO(log), envelope="cri")
        parser = records.parser
        for _ in records:
            _ = parser.envelope

    return read


def by_line(log, read):
    return lambda: drain(map(read, io.TextIOWrapper(io.BytesIO(log), encoding="utf-8")))


def split_cri(line):
    return json.loads(line.split(" ", 3)[3])


def races(records):
    """Each title with our reader, its rival, and the most that we may take of the rival's time."""
    sexps, jsons = workloads.as_lines(records), workloads.as_json_lines(records)
    rival = by_line(as_cri(jsons), split_cri)
    yield "no envelope", ours(sexps), by_line(jsons, json.loads), None
    yield "cri", ours(as_cri(sexps), envelope="cri"), rival, 1
    yield 'cri, framing="line"', ours(as_cri(sexps), envelope="cri", framing="line"), rival, 1
    for every in (100, 10, 2):
        log = as_cri(sexps, every)
        yield f"cri, 1 line in {every} on stderr", ours(log, envelope="cri"), rival, None
    yield "cri, with each record's envelope", with_fields(as_cri(sexps)), rival, None
    twice = by_line(as_docker(jsons), lambda line: json.loads(json.loads(line)["log"]))
    yield "docker", ours(as_docker(sexps), envelope="docker"), twice, None


if __name__ == "__main__":
    for title, read, rival, target in races(list(workloads.log_records(20_000))):
        times = race({"ours": read, "rival": rival})
        report(f"{title}: time / json's", times["ours"] / times["rival"], target)
