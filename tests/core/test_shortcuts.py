"""The macros that the C scanner stands in for. Byte by byte, it leaves each of them to Python."""

import pickle
import sys
from datetime import UTC, datetime
from uuid import UUID

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import (
    SCANNER,
    SKIP,
    Brackets,
    DottedList,
    LimitError,
    Limits,
    Quote,
    ReadError,
    Shortcut,
    Symbol,
    Tagged,
    dialects,
    loads,
)
from streamread.core import BuildShortcut
from tests.support.reading import chunks_of, place, read_all, read_error, read_one
from tests.support.texts import nested_texts, transcript

GENERIC, EDN = dialects.get("generic"), dialects.get("edn")


@pytest.mark.parametrize("dialect", dialects.NAMES)
@given(text=nested_texts, max_depth=st.sampled_from([1, 2, 3, 100]))
def test_a_shortcut_reads_what_its_macro_does(dialect, text, max_depth):
    options = {"dialect": dialect, "limits": {"max_depth": max_depth}}
    assert transcript([text], options) == transcript(chunks_of(text, 1), options)


def test_the_macro_runs_only_where_parse_declines():
    ran = []

    async def macro(stream, char):
        ran.append(await stream.read_token())
        return ran[-1].upper()

    shortcut = Shortcut(macro, lambda text, table: None if text == "b" else text.upper())
    assert loads("($a $b $c)", dialect=GENERIC.with_macro("$", shortcut)) == ["A", "B", "C"]
    assert ran == (["b"] if SCANNER == "C" else ["a", "b", "c"])


def test_a_macro_that_replaces_one_takes_its_text():
    async def other(stream, char):
        return await stream.read_token()

    assert read_one("(#xff #b1)", dialect=GENERIC.with_dispatch("#", "x", other)) == ["ff", 1]
    assert read_one("(#ab #b 1)", dialect=EDN.with_dispatch("#", "a", other)) == [
        "b",
        Tagged("b", 1),
    ]


def test_a_subclass_is_run_as_it_is_written():
    class Unquoted(Quote):
        async def __call__(self, stream, char):
            return await stream.read()

    assert read_one("(@1)", dialect=GENERIC.with_macro("@", Unquoted(Symbol("a")))) == [1]


def test_what_a_builder_skips_is_no_datum():
    table = EDN.with_tag("no", lambda value: SKIP).with_brackets("<", ">", lambda items: SKIP)
    assert read_all("#no 0 [1 #no 2 <3> #a #no 4 5] <6> 7", dialect=table) == [
        loads("[1 #a 5]", dialect="edn"),
        7,
    ]


def test_a_tag_is_built_from_what_brackets_give():
    table = GENERIC.with_dispatch("#", "[", Brackets("]", lambda items: Tagged("sum", items)))
    assert read_one("(#[1 2])", dialect=table.with_tag("sum", sum)) == [3]


@pytest.mark.parametrize("text", ["[1\n #{2 2} 3]", '[1\n #inst "no" 3]', "[1\n #a #{2 2} 3]"])
def test_a_builders_error_is_at_its_macro_and_costs_one_datum(text):
    error, after = read_all(text + " 4", dialect="edn")
    assert isinstance(error, ReadError)
    assert (place(error.position), after) == ((2, text.rindex("#") - 2), 4)


USUAL = [
    '#inst "2024-02-29T23:59:59.123456789-00:00"',
    '#inst "1985-04-12T09:20:50Z"',
    '#inst "0001-01-01T00:00:00.5+23:59"',
    '#uuid "F81d4fae-7dec-11d0-a765-00a0c91e6bf6"',
    '#{:a b "c" 1 -1 -2 9223372036854775807}',
    "#{}",
]


@given(text=st.sampled_from(USUAL), data=st.data())
def test_a_promised_value_is_what_its_builder_gives(text, data):
    index = data.draw(st.integers(1, len(text) - 1))
    changes = ["", *"0123456789 .:+-_TZgxé", "00", "\0", " 1 "]
    damaged = [text[:index] + change + text[index + 1 :] for change in changes]
    for each in [text, *damaged]:
        whole, options = f"[{each}]".encode(), {"dialect": "edn"}
        assert transcript([whole], options) == transcript(chunks_of(whole, 1), options)


def test_a_promised_uuid_is_a_whole_one():
    made, wanted = loads(USUAL[3], dialect="edn"), UUID(USUAL[3].split('"')[1])
    assert (made, hash(made), made.is_safe) == (wanted, hash(wanted), wanted.is_safe)
    assert pickle.dumps(made) == pickle.dumps(wanted)


def python_calls(text, table):
    """The names of the Python functions that run when `text` is read a second time."""
    calls, before = [], sys.getprofile()
    loads(text, dialect=table)
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_name))
    try:
        loads(text, dialect=table)
    finally:
        sys.setprofile(before)
    return calls


@pytest.mark.skipif(SCANNER != "C", reason="only the C scanner takes shortcuts")
@pytest.mark.parametrize("dialect", ["edn", "clojure"])
def test_usual_values_cost_no_python_and_a_tag_one_call(dialect):
    def build(value):
        return value

    tag = "com.example.billing/invoice-line-item"
    table = dialects.get(dialect).with_tag(tag, build).with_tag("a", build)
    overhead = python_calls("[]", table)
    assert python_calls(f"[{' '.join(USUAL)} #unknown 1]", table) == overhead
    assert python_calls(f"[#{tag} 1 #a 2]", table) == [*overhead, "build", "build"]


def test_a_builder_that_replaces_a_promised_one_is_called():
    assert read_one(f"[{USUAL[1]}]", dialect=EDN.with_tag("inst", len)).items == [20]


def test_a_builder_gets_what_its_promise_does_not_cover():
    epoch = BuildShortcut(lambda seconds: datetime.fromtimestamp(seconds, UTC), datetime)
    table = EDN.with_tag("at", epoch).with_brackets("<", ">", BuildShortcut(frozenset, frozenset))
    assert read_one("(#at 0 <1 1> <1 2>)", dialect=table) == [epoch(0), {1}, {1, 2}]


def test_limits_hold_for_a_token_that_was_remembered():
    assert loads("(#xffff )") == [65535]
    assert type(read_error("(#xffff )", limits=Limits(max_number_length=3))) is LimitError


def test_a_lone_dot_is_a_dot_though_it_has_a_macro():
    async def member(stream, char):
        return Tagged("member", await stream.read_token())

    table = GENERIC.with_macro(".", member, terminating=False)
    assert read_one("(.a . .b)", dialect=table) == DottedList(
        [Tagged("member", "a")], Tagged("member", "b")
    )
