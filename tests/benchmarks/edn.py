"""edn as programs write it, with instants, UUIDs and sets, against the same values as JSON."""

import random
import uuid
from datetime import UTC, datetime, timedelta
from typing import TypedDict

import msgspec

from streamread import Keyword, dialects, dumps, iterloads, loads

from .measure import drain, race, report

COUNT = 20_000
ROLES = ["admin", "author", "billing", "editor", "reader"]


class Event(TypedDict):
    id: uuid.UUID
    at: datetime
    roles: frozenset[str]
    user: str
    count: int


def events():
    chance, start = random.Random(1), datetime(2026, 1, 1, tzinfo=UTC)
    for count in range(COUNT):
        yield Event(
            id=uuid.UUID(int=chance.getrandbits(128)),
            at=start + timedelta(milliseconds=chance.randrange(10**10)),
            roles=frozenset(chance.sample(ROLES, chance.randint(1, 3))),
            user=f"user{chance.randrange(1000)}",
            count=count,
        )


def as_edn(event):
    """The same record as a Clojure program would hold it, with keywords."""
    fields = event | {"roles": frozenset(map(Keyword, event["roles"]))}
    return {Keyword(name): value for name, value in fields.items()}


def compare(dialect, typed):
    records = list(map(as_edn, typed))
    encode, decode = msgspec.json.Encoder().encode, msgspec.json.Decoder(Event).decode
    json_lines, lines = list(map(encode, typed)), [dumps(record, dialect) for record in records]
    log = "\n".join(lines).encode()
    assert list(iterloads(log, dialect=dialect)) == records
    assert list(map(decode, json_lines)) == typed
    best = race(
        {
            "decode": lambda: drain(map(decode, json_lines)),
            "iterloads": lambda: drain(iterloads(log, dialect=dialect)),
            "loads": lambda: drain(loads(line, dialect=dialect) for line in lines),
            "encode": lambda: drain(encode(event) for event in typed),
            "dumps": lambda: drain(dumps(record, dialect) for record in records),
        }
    )
    for ours, theirs, target in ("iterloads", "decode", 2.5), ("loads", "decode", 2.5):
        report(f"{dialect}: {ours}, times msgspec", best[ours] / best[theirs], target)
    report(f"{dialect}: dumps, times msgspec", best["dumps"] / best["encode"], 4)


def own_tag():
    def build(value):
        return value

    table = dialects.get("edn").with_tag("acme/point", build)
    tagged, bare = b"[#acme/point 1 2]\n" * 10 * COUNT, b"[1 2]\n" * 10 * COUNT
    best = race(
        {
            "tagged": lambda: drain(iterloads(tagged, dialect=table)),
            "by hand": lambda: drain(map(build, iterloads(bare, dialect=table))),
        }
    )
    report("a tag, times calling its builder on untagged data", best["tagged"] / best["by hand"])


def main():
    typed = list(events())
    for dialect in ("edn", "clojure"):
        compare(dialect, typed)
    own_tag()


if __name__ == "__main__":
    main()
