"""Typed records, against msgspec and pydantic on the same records as lines of JSON."""

import io
import random
from dataclasses import dataclass

import msgspec
import pydantic

from streamread import dumps, iterload
from tests.benchmarks.measure import drain, race, report

COUNT = 10_000


@dataclass
class Request:
    id: int
    time: float
    level: str
    user: str
    path: str
    status: int
    seconds: float
    cached: bool


@dataclass
class Job:
    id: int
    time: float
    queue: str
    user: str
    attempts: int
    done: bool
    tags: list[str]
    retry_in: float | None = None


def requests(rng):
    for number in range(COUNT):
        time, seconds = round(1.7e9 + number * 0.37, 3), round(rng.random(), 4)
        user, path = f"user{rng.randrange(500)}", f"/api/items/{rng.randrange(10**5)}"
        level, status = rng.choice([("info", 200), ("warning", 404), ("error", 500)])
        yield Request(number, time, level, user, path, status, seconds, rng.random() < 0.3)


def jobs(rng):
    for each in requests(rng):
        tags = rng.sample(["mail", "urgent", "billing", "nightly"], rng.randrange(4))
        retry_in = each.seconds if each.cached else None
        yield Job(each.id, each.time, each.level, each.user, 3, each.cached, tags, retry_in)


def compare(what, records, dialect, has_targets):
    cls, encode = type(records[0]), msgspec.json.Encoder().encode
    decode, validate = msgspec.json.Decoder(cls).decode, pydantic.TypeAdapter(cls).validate_json

    def write():
        return "\n".join([dumps(record, dialect) for record in records]).encode()

    def write_json():
        return b"\n".join([encode(record) for record in records])

    log, lines = write(), write_json()

    def read():
        return iterload(io.BytesIO(log), dialect=dialect, type=cls)

    assert list(read()) == records == list(map(decode, io.BytesIO(lines)))
    best = race(
        {
            "read": lambda: drain(read()),
            "msgspec reads": lambda: drain(map(decode, io.BytesIO(lines))),
            "pydantic reads": lambda: drain(map(validate, io.BytesIO(lines))),
            "write": write,
            "msgspec writes": write_json,
        },
        rounds=9,
    )
    for ours, theirs, target in [
        ("read", "msgspec reads", 2),
        ("read", "pydantic reads", 1),
        ("write", "msgspec writes", 3),
    ]:
        label = f"{what}, {dialect}: time to {ours}, as {theirs} JSON"
        report(label, best[ours] / best[theirs], target if has_targets else None)


def main():
    flat, mixed = list(requests(random.Random(0))), list(jobs(random.Random(0)))
    compare("8 atoms", flat, "generic", has_targets=True)
    compare("with a list and an option", mixed, "generic", has_targets=True)
    for dialect in ("common-lisp", "edn", "scheme", "sexplib"):
        compare("8 atoms", flat, dialect, has_targets=False)


if __name__ == "__main__":
    main()
