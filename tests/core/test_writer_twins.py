"""The C writer against the Python one, and what only C can get wrong."""

import enum
import gc
import itertools
import math
import os
import random
import signal
import sys
import uuid
import weakref
from collections import OrderedDict, namedtuple
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import (
    Char,
    DottedList,
    Form,
    Keyword,
    Strings,
    Symbol,
    Tagged,
    Vector,
    WriteShortcut,
    dialects,
    dumps,
    loads,
)
from streamread.cli.json_text import to_json
from streamread.core.write.writer import C_WRITER
from streamread.data.plain_data import converter
from tests.dialects import awkward
from tests.fuzz.writing import check_writers, outcome, twins_for, writers_for
from tests.support.peers import missing, windows_lacks

if os.environ.get("STREAMREAD_PURE"):
    pytest.skip("the C writer is turned off", allow_module_level=True)


@pytest.fixture(autouse=True, scope="module")
def needs_extension():
    if C_WRITER is None:
        missing("a C compiler, and then this package again,")


class Level(enum.IntEnum):
    HIGH = 3


Point = namedtuple("Point", "x y")
GENERIC = dialects.get("generic")
NAMES = [*"abAB", "nil", "NIL", "T", "true", "quote", "QUOTE", "unquote", "x" * 200, "y" * 1500]
SUBCLASSES = {k: type("My", (k,), {}) for k in (str, float, list, Symbol, Keyword, Vector)}
TABLES = [
    *map(dialects.get, dialects.NAMES),
    GENERIC.replace(labels=True, case="lower", constants={"a": [], ":b": 1}, checked="x"),
    GENERIC.with_writer(SUBCLASSES[float], WriteShortcut(lambda x, table: f"~{x}", "~")),
    GENERIC.replace(numbers=lambda text: 1 if "o" in text else None, keywords=False, dotted=False),
    GENERIC.without_macro("(").with_brackets("é", "λ").with_blanks("b").with_comment(":"),
    GENERIC.with_writer(int, lambda n, table: Form("#i", iter([str(n)])))
    .with_writer(str, lambda text, table: text)
    .with_writer(Symbol, lambda symbol, table: Form("", [], symbol.name))
    .with_writer(float, lambda number, table: number),
    *(
        type(GENERIC)(numbers=GENERIC.numbers, keywords=True, dotted=True)
        .with_brackets("[", "]")
        .with_brackets("(", ")")
        .with_strings(Strings(escapes, unknown=unknown, doubled=doubled, fold_newlines=doubled))
        for escapes in (None, {"n": "\n"}, {"\\": "\\", "q": '"'}, {"e": "é"})
        for unknown, doubled in [("error", True), ("keep", False), ("drop", False), ("drop", True)]
    ),
]


def random_text(rng):
    alphabet = rng.choice(["ab ", 'an\\"\n\r', "aé\xa0\xad\x7f", "a€\u2028\ud800😀", "aZ:/.#|'1+"])
    if rng.random() < 0.3:
        alphabet = "a" * 99 + "".join(map(chr, range(128)))
    return "".join(rng.choices(alphabet, k=rng.choice([0, 1, 2, 3, 9, 40, 1030])))


def random_stamps(rng):
    """An instant, a UUID and a set."""
    offset = timedelta(seconds=rng.randint(-1439, 1439) * rng.choice([60, 60, 0, 1, 1e-6]))
    moment = datetime.min + (datetime.max - datetime.min) * 0.999 * rng.random() ** 3
    moment = moment.replace(
        microsecond=rng.choice([0, 7000, moment.microsecond]),
        tzinfo=rng.choice([UTC, timezone(offset), timezone(offset), None]),
    )
    names = rng.sample([*NAMES, "é", "😀", "\uffff"], rng.randrange(5))
    numbers = rng.sample([0, -1, 7, -(2**63), 2**63, True, 1.5], rng.randrange(4))
    members = rng.choice([names, map(Symbol, names), map(Keyword, names), numbers])
    identity = uuid.UUID(int=rng.getrandbits(rng.choice([1, 64, 128])))
    return moment, identity, rng.choice([set, frozenset])(members)


def random_atom(rng):
    name = rng.choice([*NAMES, *NAMES, random_text(rng), rng.choice(awkward.SYMBOL_NAMES)])
    if rng.random() < 0.1:
        subclassed = [SUBCLASSES[kind](name) for kind in (str, Symbol, Keyword)]
        rare = [Char("a"), b"a", Fraction(1, 3), Decimal("1.5"), math.nan, object, Level.HIGH]
        rare += [SUBCLASSES[float](1.5), frozenset([1, name]), *random_stamps(rng)]
        return rng.choice([*subclassed, *rare])
    integer = rng.choice([-1, 1]) * (1 << rng.choice([0, 7, 63, 64])) - rng.randrange(2)
    number = round(rng.uniform(-9, 9), rng.randrange(17)) * rng.choice([1, 1, 1e-5, 1e16])
    plain = [Symbol(name), Keyword(name), random_text(rng), integer, number]
    return rng.choice([*plain, *plain, True, False, None])


def random_value(rng):
    """Up to twelve holders, made of atoms and of each other. Some are shared, and some cyclic."""
    made, lists = [], []

    def item():
        if not made or rng.random() < 0.5:
            return random_atom(rng)
        return made.pop() if rng.random() < 0.85 else rng.choice(made)

    def name():
        return rng.choice([Symbol, Keyword, str])(rng.choice("abcA"))

    for _ in range(rng.randrange(1, 12)):
        items, key = [item() for _ in range(rng.randrange(4))], rng.choice([Symbol, Keyword, str])
        made.append(
            rng.choice(
                [
                    *[items, [name(), *items], [[name(), value] for value in items]] * 3,
                    [part for value in items for part in (Keyword(rng.choice("abc")), value)],
                    {key(rng.choice("abc")): value for value in items},
                    {rng.choice([name(), 1]): value for value in items},
                    DottedList([name(), *items][rng.randrange(2) :], item()),
                    rng.choice([tuple, Vector, Vector, SUBCLASSES[list], SUBCLASSES[Vector]])(
                        items
                    ),
                    rng.choice([Tagged("a", items), Point(1, items), OrderedDict(a=items)]),
                ]
            )
        )
        lists += [made[-1]] * (type(made[-1]) is list)
    if lists and rng.random() < 0.15:
        rng.choice(lists).append(rng.choice([*made, DottedList([1], rng.choice(lists))]))
    return made


@pytest.mark.parametrize("number", range(len(TABLES)))
def test_the_twins_agree(number, whole_corpus):
    rng = random.Random(number)
    for _ in range(1500 if whole_corpus else 30):
        value = random_value(rng)
        check_writers(value, TABLES[number])
        while value:  # one at a time, so that a refusal hides no others
            check_writers(value.pop(), TABLES[number], rng.choice([1, 8, 15, 40, 81]))


@pytest.mark.parametrize("number", range(len(TABLES)))
def test_every_promise_about_characters_holds(number):
    in_c, in_python = twins_for(TABLES[number])
    for char in map(chr, [*range(0x100), 0x2028, 0xD800, 0xFEFF, 0x1F600]):
        texts = [char, f"a{char}", f"A{char}B", f"{char}n", f"0123456{char}{char}789abcdef"]
        for value in (*texts, *map(Symbol, texts[:4]), *map(Keyword, texts[:4])):
            assert outcome(in_c, value) == outcome(in_python, value)


@given(st.recursive(st.sampled_from("abc"), lambda inner: st.lists(inner, max_size=3)))
def test_strings_are_names_where_there_is_nothing_else(datum):
    check_writers(datum, "generic")


def test_the_twins_agree_on_instants_uuids_and_sets():
    rng, (in_c, in_python) = random.Random(0), twins_for(dialects.get("edn"))
    for value in itertools.chain.from_iterable(random_stamps(rng) for _ in range(1000)):
        assert outcome(in_c, value) == outcome(in_python, value)


@pytest.mark.parametrize("width", [None, 20])
def test_usual_instants_uuids_and_sets_need_no_python(width):
    table, called = dialects.get("clojure"), []
    value = [datetime(2026, 1, 2, tzinfo=UTC), uuid.UUID(int=10), {2, 1}, frozenset("ba")]
    wanted = '(#inst "2026-01-02T00:00:00.000+00:00" #uuid "00000000-0000-0000-0000-00000000000a"'
    assert dumps(value, table, width=width).split() == f'{wanted} #{{1 2}} #{{"a" "b"}})'.split()
    sys.setprofile(lambda frame, event, _: called.append(frame.f_code.co_filename))
    try:
        dumps(value, table, width=width)
    finally:
        sys.setprofile(None)
    assert [path for path in called if os.path.basename(path).startswith(("edn", "style"))] == []


def test_floats_have_the_digits_of_repr(whole_corpus):
    rng, numbers = random.Random(0), [0.0, -0.0, 1e-4, 1e16]
    for exponent in range(-15, 55):
        for bits in [*range(53), *[52] * (20_000 if whole_corpus else 100)]:
            number = math.ldexp(rng.getrandbits(bits) | 1 << bits, exponent - bits)
            short = float(f"{number:.{rng.randrange(1, 17)}g}")
            numbers += [number, -short, math.nextafter(number, 0), math.nextafter(short, math.inf)]
    assert to_json(numbers)[1:-1].split(",") == list(map(repr, numbers))


def test_a_part_that_is_shared_only_through_a_writer_is_seen():
    vector = Vector([[1]])
    assert dumps([vector, vector.items], "common-lisp") == "(#(#1=(1)) (#1#))"


@pytest.mark.parametrize("atom", ["é" * 1022, "é" * 1023])
def test_the_budget_for_repeats_is_spent_at_the_same_repeat(atom):
    value = [atom]
    for _ in range(14):
        value = [value, value]
    in_c, in_python = twins_for(GENERIC)
    assert "shared too often" in outcome(in_c, value)[1]
    for each in (value, value[0], [atom] * 10_909, [atom] * 10_910, [atom] * 10_911):
        assert outcome(in_c, each) == outcome(in_python, each)


def test_depth_needs_no_recursion():
    value = 1
    for _ in range(50_000):
        value = [Symbol("a"), [Symbol("b"), Vector([value])]]
    assert dumps(value) == "(a (b [" * 50_000 + "1" + "]))" * 50_000
    assert dumps(value, width=9).split() == dumps(value).split()
    assert to_json(converter(frozenset())(value)) == '{"a":{"b":[' * 50_000 + "1" + "]}}" * 50_000


def test_a_writer_may_change_what_is_being_written_or_call_dumps():
    table = dialects.get("edn").with_writer(Level, lambda _, table: holder.clear() or dumps([0]))
    holder = [1, Level.HIGH, [2]]
    assert dumps(holder, table) == "(1 (0))"
    holder = {"a": Level.HIGH, "b": 2}
    with pytest.raises(RuntimeError, match="changed size"):
        dumps(holder, table)
    with pytest.raises(RecursionError):
        dumps(Level.HIGH, table.with_writer(Level, dumps))


def test_a_signal_stops_an_endless_value():
    windows_lacks("timers that send signals")
    table = GENERIC.with_writer(Level, lambda _, table: Form("(", itertools.repeat(1, 10**8), ")"))
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
        form = table.with_writer(Point, lambda _, table: Form("(", [Level.HIGH, object], ")"))
        with pytest.raises(KeyboardInterrupt):  # and not the `TypeError` at its end
            dumps(Point(0, 0), form)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def test_a_shortcut_is_called_only_for_unusual_values():
    called = []
    write = WriteShortcut(lambda n, table: called.append(n) or f"<{n}>", "<", ">")
    assert dumps([1, 2**64], GENERIC.with_writer(int, write)) == f"(<1> <{2**64}>)"
    assert called == [2**64]


def test_threads_share_a_table_while_one_changes_the_value():
    table, changing = dialects.get("edn").replace(name="shared"), [[1], {"a": [2]}]
    convert = converter(frozenset("a"))

    def work(thread):
        for number in range(1000):
            record = [Symbol(f"é{thread}-{number}"), {Keyword("k"): number}, True]
            assert dumps(record, table) == f"(é{thread}-{number} {{:k {number}}} true)"
            if thread == 0:
                changing[1]["a"] = [number] * 50
                changing[0][:] = [[number]] * (number % 2) + [1.5] * (number % 70)
            else:
                loads(dumps(changing, table), dialect=table), convert(changing)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))


def test_nothing_is_kept_after_a_text_or_a_refusal():
    def one_round():
        rng = random.Random(0)
        for table in (
            GENERIC,
            dialects.get("common-lisp"),
            dialects.get("edn"),
            TABLES[len(dialects.NAMES) + 4],
            None,
        ):
            for _ in range(30):
                value = [random_value(rng), *nested]
                outcome(twins_for(table)[0], value)
                outcome(twins_for(table)[0], [nested, value[0][0], nested])
                outcome(convert, value)
                writer = writers_for(table)[0]
                outcome(writer.indented, [*value, random_stamps(rng), Point], repr, 20, "#")
                outcome(writer.write, [nested, Point, Point], lambda each: rng.choice([1, each]))
        gc.collect()
        # Python's cache of attributes keeps the names that `reprlib` makes up.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        return sys.getallocatedblocks(), sys.getrefcount(nested[0])

    # Enough of everything that each array moves to the heap.
    nested = [loads("(a (b . 1) " * 40 + ")" * 40), "x" * 2000, *([number] for number in range(40))]
    convert = converter(frozenset("a"))
    one_round()
    (blocks, references), (blocks_after, references_after) = one_round(), one_round()
    assert (blocks_after - blocks < 10, references_after) == (True, references)


def test_a_table_is_freed_with_its_writer():
    table = GENERIC.replace(name="brief")
    dumps([1], table)
    reference = weakref.ref(table)
    del table
    gc.collect()
    assert reference() is None
