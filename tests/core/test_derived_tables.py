"""What a changed table writes reads back the same, or is refused."""

import dataclasses
import importlib
import random
import uuid
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction

import pytest

from streamread import (
    SKIP,
    Char,
    DottedList,
    Form,
    Keyword,
    ReadTable,
    Strings,
    Symbol,
    Tagged,
    Vector,
    dialects,
    dumps,
    loads,
)
from streamread.core import Habit
from streamread.core.table.changes import changes_in
from streamread.core.write.writer import wire_writer, write, writes
from tests.support.reading import read_one

GENERIC, LISP, ELISP, EDN = map(dialects.get, ["generic", "common-lisp", "elisp", "edn"])
CHARACTERS = "()[]{}\"'`,;:#|\\.-+1aAtT@? \né"
NAMES = ["a", "A", "nil", "NIL", "t", "T", "true", "1", "-", ".", "a b", "a:b", "@a", "é", "quote"]
STRINGS = ["", "a", "1", "true", 'a" x "b', "\\", 'a\\"', "\n\r", "é\0", ";(", "%{x}", '""', ":a"]
STAMPS = [datetime(2026, 1, 1, tzinfo=UTC), uuid.UUID(int=1)]


async def wrapping(stream, char):
    return [char, await stream.read()]


async def skipping(stream, char):
    return SKIP


async def one_character(stream, char):
    return str(await stream.getc())


class Point:
    """It has no `__eq__`."""

    def __init__(self, *parts):
        self.parts = parts


def random_strings(rng):
    return Strings(
        rng.choice([None, {}, {"n": "\n"}, {"n": "x", "\\": "\\"}, {"q": '"', "\\": "\\"}]),
        unknown=rng.choice(["error", "drop", "keep"]),
        finish=rng.choice([None, str.upper]),
        doubled=rng.random() < 0.5,
        fold_newlines=rng.random() < 0.5,
        as_bytes=rng.random() < 0.1,
    )


def refuse_a(text):
    if "a" in text:
        raise ValueError("no")


#: For each field, what makes a value for it.
FIELDS = {
    "name": lambda rng: "other",
    "case": lambda rng: rng.choice(["keep", "upper", "lower"]),
    "fold_unicode": lambda rng: rng.choice([None, str.upper]),
    "constants": lambda rng: {
        rng.choice([*NAMES, "#t", ":a", '"a"']): rng.choice([None, True, False, [], 1, SKIP])
        for _ in range(rng.randrange(3))
    },
    "numbers": lambda rng: rng.choice(
        [None, GENERIC.numbers, EDN.numbers, lambda text: Decimal(text) if text.isdigit() else None]
    ),
    "symbols": lambda rng: rng.choice([Symbol, str, Keyword]),
    "keywords": lambda rng: rng.random() < 0.5,
    "dotted": lambda rng: rng.random() < 0.5,
    "several_tails": lambda rng: rng.choice([None, Vector]),
    "bare_tails": lambda rng: rng.random() < 0.5,
    "escaped_names": lambda rng: rng.choice([None, lambda value, parts: parts]),
    "tag_suffix": lambda rng: rng.choice(["", ":", "a"]),
    "check": lambda rng: rng.choice([None, refuse_a]),
    "checked": lambda rng: rng.choice(["", "a"]),
    "strings": random_strings,
    "labels": lambda rng: rng.random() < 0.5,
    "wire": lambda rng: None,
    "habit": lambda rng: Habit("pairs"),
}
#: For each method, what makes its arguments from a source of chance and two characters.
METHODS = {
    "with_macro": lambda rng, a, b: (a, rng.choice([wrapping, skipping]), rng.random() < 0.5),
    "with_dispatch": lambda rng, a, b: (rng.choice(["#", "#", "'", a]), b, wrapping),
    "with_word": lambda rng, a, b: (
        "#" + rng.choice(["t", "nil", "\\a", a]),
        rng.choice([None, 1]),
    ),
    "with_brackets": lambda rng, a, b: (
        *rng.choice(["()", "[]", "{}", a + b]),
        rng.choice([None, Vector, tuple]),
    ),
    "with_blanks": lambda rng, a, b: (a,),
    "with_comment": lambda rng, a, b: (rng.choice([a, a, a + b]),),
    "with_strings": lambda rng, a, b: (random_strings(rng),),
    "with_escape": lambda rng, a, b: (a, one_character),
    "without_macro": lambda rng, a, b: (a,),
    "with_tag": lambda rng, a, b: (rng.choice(["a", "P", "inst", "uuid", "&"]), repr),
    "with_writer": lambda rng, a, b: (Point, lambda point, table: "point"),
}
SWITCHES = {"with_comment": "first_on_line", "with_strings": "terminating"}


def random_table(rng):
    table = rng.choice([*map(dialects.get, dialects.NAMES), ReadTable().with_brackets("(", ")")])
    base = table
    for _ in range(rng.randint(1, 3)):
        method, field = rng.choice(list(METHODS)), rng.choice(list(FIELDS))
        arguments = METHODS[method](rng, *rng.sample(CHARACTERS, 2))
        switch = {SWITCHES[method]: rng.random() < 0.5} if method in SWITCHES else {}
        try:
            if rng.random() < 0.4:
                table = table.replace(**{field: FIELDS[field](rng)})
            else:
                table = getattr(table, method)(*arguments, **switch)
        except ValueError:
            continue
    return base, table


def random_value(rng, stamps, depth=2):
    if depth == 0 or rng.random() < 0.4:
        name, text = rng.choice(NAMES), rng.choice(STRINGS)
        usual = [
            Symbol(name),
            Keyword(name),
            text,
            text,
            rng.choice([1, -1, 1.5, True, False, None]),
        ]
        rare = [Char(rng.choice(CHARACTERS)), Fraction(1, 3), Decimal("1.5"), b"\xff", *stamps]
        return rng.choice([*usual, rng.choice(rare)])
    items = [random_value(rng, stamps, depth - 1) for _ in range(rng.randrange(3))]
    last = random_value(rng, stamps, 0)
    rare = [Tagged(rng.choice("aP&"), last), {Keyword("a"): last}, frozenset([last])]
    marked = [Symbol(rng.choice(["quote", "QUOTE"])), last]
    usual = [items, items, items, [items, items], marked, Vector(items), DottedList(items, last)]
    return rng.choice([*usual, rng.choice(rare)])


def is_same(value, found, base):
    if repr(found) == repr(value):  # which tells 1 from `True`
        return True
    if {type(value), type(found)} <= {int, float, Decimal} and value == found:
        return True
    if type(value) is type(found) is DottedList:
        value, found = [*value.items, value.tail], [*found.items, found.tail]
    if type(value) is type(found) is list:
        return all(is_same(*pair, base) for pair in zip(value, found, strict=True))
    # In these, some atoms have always come back as another type.
    lossy = base.name in ("sexplib", "csexp", "dune")
    return lossy and repr(found) == repr(loads(dumps(value, base), dialect=base))


def test_the_random_tables_use_every_method_and_field():
    assert set(METHODS) == {name for name in dir(ReadTable) if name.startswith("with")}
    assert set(FIELDS) == {f.name for f in dataclasses.fields(ReadTable) if f.name[0] != "_"}


def test_a_value_reads_back_equal_or_is_refused(whole_corpus):
    written = 0
    for seed in range(tables := 3000 if whole_corpus else 150):
        rng = random.Random(seed)
        base, table = random_table(rng)
        # Where the dialect has no writer for one of these, a string stands in for it.
        stamps = [stamp for stamp in STAMPS if writes(base, type(stamp))]
        for value in [random_value(rng, stamps) for _ in range(20)]:
            try:
                text = dumps(value, table, width=rng.choice([None, None, 4]))
            except ValueError:
                continue
            written += 1
            assert is_same(value, loads(text, dialect=table), base), (seed, value, text)
    assert written > tables * 20 / 3


@pytest.mark.parametrize("name", dialects.NAMES)
def test_every_built_in_table_is_trusted(name):
    module = importlib.import_module(f"streamread.dialects.{name.replace('-', '_')}")
    tables = {key: value for key, value in vars(module).items() if type(value) is ReadTable}
    assert {key for key, table in tables.items() if changes_in(table).doubts} == set()


def test_a_string_follows_new_rules_for_strings():
    table = GENERIC.with_strings(Strings(doubled=True))
    value = ['a" x "b', Symbol("c d"), (1, Char("a"))]
    assert dumps(value, table) == r'("a"" x ""b" |c d| (1 #\a))'


def test_a_constant_that_can_no_longer_be_read_is_not_written():
    table = LISP.replace(case="lower")
    assert dumps([[]], table) == "(())"
    with pytest.raises(ValueError, match="cannot write True"):
        dumps([[], True], table)


def test_a_keyword_that_would_begin_a_comment_is_refused():
    with pytest.raises(ValueError, match=r"cannot write Keyword\('a'\)"):
        dumps([1, Keyword("a")], GENERIC.with_comment(":"))


def test_a_constant_with_no_word_is_a_value_error():
    table = ELISP.replace(constants={"null": None})
    assert dumps(None, table) == "null"
    with pytest.raises(ValueError, match="cannot write True"):
        list(map(dumps, [1, True, 2], [table] * 3))


def test_the_same_text_may_be_another_name():
    with pytest.raises(ValueError, match=r"cannot write Symbol\('1'\)"):
        dumps(Symbol("1"), LISP.without_macro("|"))


def test_a_mark_that_has_gone_is_spelled_out():
    assert dumps([Symbol("quote"), 1], ELISP.without_macro("'")) == "(quote 1)"


def test_shared_parts_and_cycles_are_compared_once():
    table, value = LISP.replace(checked="x"), [1]
    for _ in range(60):
        value = [value, value]
    value.append(value)
    assert dumps(value, table) == dumps(value, LISP)


def test_text_that_no_change_touches_is_not_read_back():
    calls = []

    async def counted(stream, char):
        calls.append(char)
        return Symbol(char)

    table = EDN.with_macro("$", counted).with_tag("pt", calls.append)
    table = table.with_writer(Point, lambda point, table: Form("#pt [", point.parts, "]"))
    assert (dumps([Point(1, 2), "a"], table), calls) == ('(#pt [1 2] "a")', [])
    table = table.with_writer(Symbol, lambda symbol, table: symbol.name)
    assert (dumps(Symbol("$"), table.trusted()), calls) == ("$", [])
    assert (dumps(Symbol("$"), table), calls) == ("$", ["$"])


def test_a_tag_with_a_builder_is_written_only_for_what_it_builds():
    table = EDN.with_tag("pt", lambda parts: Point(*parts))
    assert write(Point(1), table, None, lambda p: Tagged("pt", list(p.parts))) == "#pt (1)"
    with pytest.raises(ValueError, match="would not read it back the same"):
        dumps(Tagged("pt", [1]), table)
    table = table.with_writer(Point, lambda p, table: dumps(Tagged("pt", list(p.parts)), table))
    assert dumps([Point(1)], table) == "(#pt (1))"


def test_a_users_writer_is_taken_at_its_word_but_not_its_items():
    table = GENERIC.with_writer(Point, lambda point, table: Form("#<", point.parts, ">"))
    table = table.with_strings(Strings(doubled=True))
    assert dumps([Point('a"')], table) == '(#<"a""">)'
    with pytest.raises(ValueError, match="cannot write -1"):
        dumps([Point(-1)], table.with_comment("-"))


def test_a_record_is_checked_as_what_stands_in_for_it():
    job = dataclasses.make_dataclass("Job", ["note", "due"])('a" x "b', STAMPS[0])
    text = dumps(job, GENERIC.with_strings(Strings(doubled=True)))
    assert text == '(job :note "a"" x ""b" :due "2026-01-01T00:00:00+00:00")'
    with pytest.raises(ValueError, match="cannot write -1"):
        dumps(dataclasses.replace(job, note=-1), GENERIC.with_comment("-"))


def test_a_wire_gets_what_stands_in_for_a_value():
    csexp = dialects.get("csexp")
    assert wire_writer(csexp, lambda point: point.parts)([Point("a", b"\xff")]) == b"((1:a1:\xff))"
    with pytest.raises(ValueError, match="convert it"):
        wire_writer(csexp)(Point())


@pytest.mark.parametrize("prefix", '()" |')
def test_a_dispatch_does_not_take_a_characters_meaning_away(prefix):
    with pytest.raises(ValueError, match=r"would lose the meaning .* without_macro"):
        GENERIC.with_dispatch(prefix, ";", skipping)


def test_a_dispatch_leaves_other_comments_as_they_are():
    table = GENERIC.with_dispatch(";", "!", wrapping)
    assert read_one("(;! 1 ; 2\n)", dialect=table) == [["!", 1]]


@pytest.mark.parametrize(
    ("dialect", "others"),
    [
        ("generic", "#t #true #xff #(1)"),
        ("plain", "#t #p #pointer #"),
        ("kicad", "#t #pwr\n#pointless comment\n"),
        ("smtlib", "#xff #b1"),
        ("sexplib", "#p #;a #|b|#"),
        ("dune", "#t #points"),
    ],
)
def test_a_tag_works_in_a_dialect_that_has_none(dialect, others):
    table = dialects.get(dialect).with_tag("point", len).with_tag("poly", len)
    table = table.with_tag("time", len).with_tag("xy", len)
    value = read_one(f"(#point (a) #poly(a b) #time () #xy (a) {others})", dialect=table)
    assert value == [1, 2, 0, 1, *read_one(f"({others})", dialect=dialect)]


def test_a_tag_may_come_before_or_after_the_macro_that_reads_it():
    async def point(stream, char):
        await stream.read_token()
        return Tagged("pt", [await stream.read(), await stream.read()])

    for table in (
        GENERIC.with_tag("pt", tuple).with_dispatch("#", "p", point),
        GENERIC.with_dispatch("#", "p", point).with_tag("pt", tuple),
        GENERIC.with_tag("pt", tuple).with_macro("#", point),
        GENERIC.with_macro("#", point).with_tag("pt", tuple),
    ):
        assert read_one("(#pt 1 2)", dialect=table) == [(1, 2)]


def test_a_comment_may_begin_with_two_characters():
    table = dialects.get("plain").with_comment(";;").with_comment("--")
    value = read_one("(;; a\n-1 ;b -- c\r- x--y)", dialect=table)
    assert value == [-1, *map(Symbol, [";b", "-", "x--y"])]
    assert read_one("(1 ;; a\n; b\n)", dialect=GENERIC.with_comment(";;")) == [1]
    with pytest.raises(ValueError, match="use with_macro"):
        GENERIC.with_comment("REM")
