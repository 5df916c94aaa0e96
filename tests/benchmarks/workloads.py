"""The texts that the benchmarks read. Each is the same on every run."""

import json
import random

from streamread import Keyword, Symbol, Vector, dumps
from tests.support.peers import package_files

_WORDS = "connect retry cache miss timeout user order payment shipped queue worker flush".split()


def _sentence(rng, count):
    return " ".join(rng.choices(_WORDS, k=count))


def _form(name, *items):
    return [Symbol(name), *items]


def log_records(count=50_000):
    """Nested records of about 170 bytes, in which most numbers and strings are new."""
    rng = random.Random(0)
    for number in range(count):
        yield _form(
            "event",
            _form("id", number),
            _form("time", round(1.7e9 + number * 0.137, 3)),
            _form("level", Symbol(rng.choice(["info", "warn", "error", "debug"]))),
            _form("user", f"user{rng.randrange(10**5)}"),
            _form("msg", _sentence(rng, 4)),
            _form(
                "at", _form("x", round(rng.uniform(-99, 99), 4)), _form("y", rng.randrange(9999))
            ),
            _form("tags", *map(Symbol, rng.sample(_WORDS, 2))),
        )


def short_records(count=50_000):
    """Nested records of about 120 bytes."""
    for event, number, time, level, user, message, _, _ in log_records(count):
        yield [event, number, time, level, user, message]


def plist_records(count=50_000):
    """Records of about 120 bytes that are flat: keywords and their values, and one inner list."""
    rng = random.Random(5)
    for number in range(count):
        fields = {
            "job": number,
            "state": Symbol(rng.choice(_WORDS)),
            "took": round(rng.random() * 9, 3),
            "host": f"node-{rng.randrange(500)}.example",
            "sizes": [rng.randrange(10**6) for _ in range(3)],
            "note": _sentence(rng, 2),
        }
        yield _form(
            "finished", *(x for key, value in fields.items() for x in (Keyword(key), value))
        )


def distinct_records(count=50_000):
    """Records in which nearly nothing repeats: full-length floats, large integers, and ids."""
    rng = random.Random(1)
    for _ in range(count):
        floats = [rng.uniform(-1e3, 1e3) for _ in range(4)]
        yield _form("sample", rng.getrandbits(48), floats, f"{rng.getrandbits(128):032x}")


def string_records(count=5_000):
    rng = random.Random(2)
    for number in range(count):
        lines = (f'\tat "{_sentence(rng, 6)}" in C:\\café' for _ in range(25))
        yield _form("trace", number, "\n".join(lines))


def alists(count=5_000):
    """Dotted pairs and quote marks."""
    return b"".join(b'((id . %d) (user . "u%d") (tags . \'(a b)))\n' % (n, n) for n in range(count))


def characters(count=5_000):
    """Atoms that begin with `#` or a bar. Many are new, so the cache cannot give them."""
    return b"".join(b"(key #\\a #x%x |a b|)\n" % n for n in range(count))


def sets_and_tags(count=5_000):
    record = b'{:id %d :roles #{:a :b} :at #inst "2026-01-01T00:00:%02dZ" :by #app/user [%d]}\n'
    return b"".join(record % (n, n % 60, n) for n in range(count))


def uninterned(count=5_000):
    """Text that needs a macro in Python for most of its atoms."""
    return b"".join(b"(let #:a%d #:b #:c)\n" % n for n in range(count))


def edn_records(count=50_000):
    rng = random.Random(3)
    for number in range(count):
        entries = {
            "index": number,
            "time": rng.getrandbits(40),
            "type": Keyword(rng.choice(["invoke", "ok", "fail"])),
            "process": rng.randrange(10),
            "value": Vector([Keyword("append"), rng.randrange(999), None, rng.random() < 0.5]),
            "note": _sentence(rng, 4),
        }
        yield {Keyword(name): value for name, value in entries.items()}


def swank_messages(count=50_000):
    rng = random.Random(4)
    for number in range(count):
        result = [Keyword("OK"), [_sentence(rng, 8), str(rng.getrandbits(30)), [], True]]
        yield [Keyword("RETURN"), result, number]


def as_lines(records, dialect="generic"):
    return "".join(dumps(record, dialect) + "\n" for record in records).encode()


def as_frames(records, dialect):
    texts = (dumps(record, dialect).encode() for record in records)
    return b"".join(b"%06x%s" % (len(text), text) for text in texts)


def _plain(value):
    if isinstance(value, dict):
        return {key.name: _plain(item) for key, item in value.items()}
    if isinstance(value, list | Vector):
        return list(map(_plain, value))
    return value.name if isinstance(value, Symbol | Keyword) else value


def as_json_lines(records):
    """The same values, with names as strings, in JSON with no blanks."""
    options = {"separators": (",", ":"), "ensure_ascii": False}
    return "".join(json.dumps(_plain(record), **options) + "\n" for record in records).encode()


def board():
    return package_files("kicad-demos", "/video.kicad_pcb")[0].read_bytes()


def symbol_library():
    return package_files("kicad-symbols", "/Connector_Generic.kicad_sym")[0].read_bytes()
