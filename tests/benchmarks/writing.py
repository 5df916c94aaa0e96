"""`dumps` against `orjson.dumps` on the same records: `python -m tests.benchmarks.writing`."""

import random
import time

import orjson

from streamread import DottedList, Keyword, Symbol, Vector, dialects, dumps, loads
from tests.support.peers import package_files

from . import workloads
from .measure import drain, report

COUNT = 20_000
DIALECTS = ("generic", "common-lisp", "edn")


def property_lists(count=COUNT):
    """Flat records of keywords and values, with some text that needs escapes or is not ASCII."""
    rng = random.Random(5)
    for number in range(count):
        fields = {
            "job": number,
            "to": f"{rng.choice(['zoë', 'ann', 'li'])}{rng.randrange(999)}@example.org",
            "state": Keyword(rng.choice(["queued", "sent", "failed"])),
            "ratio": rng.random(),
            "path": f'C:\\spool\\"{rng.getrandbits(32):x}"',
            "tries": Vector(rng.choices(range(500), k=3)),
            "tls": True,
        }
        yield [Symbol("mail"), *(part for k, v in fields.items() for part in (Keyword(k), v))]


def association_lists(count=COUNT):
    for number in range(count):
        pairs = {"id": number, "user": f"u{number}", "load": number / 8, "host": Symbol("web")}
        yield [DottedList([Symbol(key)], value) for key, value in pairs.items()]


def converted(value, name, text=False):
    """`value` with `name(symbol or keyword)` for each. With `text`, it is also made of builtins."""
    if isinstance(value, Symbol | Keyword):
        return name(value)
    if isinstance(value, dict):
        return {name(key): converted(item, name, text) for key, item in value.items()}
    if isinstance(value, DottedList):
        *items, tail = converted([*value.items, value.tail], name, text)
        return [*items, tail] if text else DottedList(items, tail)
    if isinstance(value, list | Vector):
        return (list if text else type(value))(converted(item, name, text) for item in value)
    return value


def as_builtins(value):
    """The same values for JSON, with names as strings."""
    return converted(value, lambda name: name.name, text=True)


def in_dialect(records, dialect):
    """The records as `dialect` would have read them."""
    if dialect != "common-lisp":
        return records
    return converted(records, lambda name: type(name)(name.name.upper()))


def best_times(runners, rounds=21):
    """The least processor time of each of `runners`, which take turns."""
    times = [[] for _ in runners]
    for _ in range(rounds):
        for run, taken in zip(runners, times, strict=True):
            start = time.process_time()
            run()
            taken.append(time.process_time() - start)
    return list(map(min, times))


def compare(shape, records, dialect, target=3):
    ours, plain = in_dialect(records, dialect), as_builtins(records)
    own, peer = best_times(
        [
            lambda: drain(dumps(record, dialect) for record in ours),
            lambda: drain(orjson.dumps(record) for record in plain),
        ]
    )
    report(f"dumps / orjson.dumps: {shape}, {dialect}", own / peer, target)


def indenting():
    (board,) = package_files("kicad-demos", "/video.kicad_pcb")
    data = board.read_bytes()
    value = loads(data, dialect="kicad")
    own, reading = best_times(
        [lambda: dumps(value, "kicad", width=100), lambda: loads(data, dialect="kicad")], rounds=7
    )
    report("dumps(width=100) / loads: video.kicad_pcb", own / reading, 6)


def changed_tables():
    records, generic = list(property_lists(2000)), dialects.get("generic")
    tables = [generic, generic.with_comment("%"), generic.replace(case="lower")]
    trusted, *changed = best_times(
        [lambda table=table: drain(dumps(record, table) for record in records) for table in tables]
    )
    report("dumps, changed table / trusted: no change touches the text", changed[0] / trusted)
    report("dumps, changed table / trusted: the text is read back", changed[1] / trusted)


def main():
    logs = {"nested records": workloads.log_records(COUNT), "property lists": property_lists()}
    for shape, records in logs.items():
        records = list(records)
        for dialect in DIALECTS:
            compare(shape, records, dialect)
    compare("maps", list(workloads.edn_records(COUNT)), "edn")
    compare("Swank messages", list(workloads.swank_messages(COUNT)), "common-lisp")
    compare("association lists", list(association_lists()), "generic")
    compare("floats of 17 digits", list(workloads.distinct_records(COUNT)), "generic")
    compare("one list of all records", [list(workloads.log_records(COUNT))], "generic")
    compare("long escaped strings", list(workloads.string_records()), "generic", None)
    indenting()
    changed_tables()


if __name__ == "__main__":
    main()
