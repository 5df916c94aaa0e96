"""`scheme`, judged by Chez Scheme. What R7RS has and Chez lacks is tested against the report."""

import math
import pickle
from fractions import Fraction

import pytest

from streamread import (
    Char,
    DottedList,
    Keyword,
    LimitError,
    ReadError,
    Symbol,
    Tagged,
    dialects,
    dumps,
    iterloads,
    loads,
)
from tests.dialects.scheme_judge import Judge, call, generated, number_like, reading, recipe
from tests.support.reading import assert_nothing_comes_out, read_all, read_one

CHEZ = Judge("scheme")
VALUES = generated()
A, B = Symbol("a"), Symbol("b")


@pytest.mark.parametrize("kind", VALUES)
def test_we_read_what_chez_prints(kind):
    assert CHEZ.misread(VALUES[kind]) == []


@pytest.mark.parametrize("kind", VALUES)
def test_chez_reads_what_we_write(kind):
    assert CHEZ.miswritten(VALUES[kind]) == []


def test_chez_reads_what_we_indent():
    assert CHEZ.miswritten(VALUES["trees"], width=30) == []


def test_a_token_is_a_number_when_chez_says_so():
    assert CHEZ.disputed(number_like(4000), "#t", "both") == {}


SOUND = [
    *r"""
    #e1.5 #e1e400 #i1/3 #i1/0 #i0/0 1# 1#.# 1/2# #e1# #x1.8 #b1e1 #x1.8s1 1/2e2 1s2 1e400 1e-400
    1.1|24 1|53 #i1.5|53 5e-324|1+5e-324|1i 1+0i 1.0+0i 1@0 0@1 1@2 #i+i +INF.0 #i-0 #x#e10 #36rZZ
    a\x41;b a\qb || (a'b,c`d) (a{b}) [a.b] #T #tRuE (#t#f) #'a #`(#,a) #,@a ,@a #%car
    #\nul #\rubout #\nel #\ls #\esc #\101 #\x #\x3bb (#\(#\)) "\101\'\v\f" #!eof #!bwp #&a #&#&1
    #3(a) #2() #3vu8(1) #vu8(#xff) #vfx(-1) #00=#(#0#) #0=#&#0#
    """.split(),
    *("a|b c|d", "|a b|", "#{g0 x-1}", "#| a #| b |# |# c", "#; #; a b c", "a\u2003b\x85c"),
    *('"a\\  \n  b"', '"a\\\r\n\tb"', '"a\r\nb\rc"', "#0=(a . #0#)", "(#0=(a) #0# . #0#)"),
    "#!fold-case (ABC |ABC| Straße #\\A #\\SPACE) #!no-fold-case ABC",
    "#!r6rs (a)",
    *("1/3+2i", "-i", "#e1.5-.25i", "#x-a+bi", "1+2.0i", "100000000000000000001-1/7i"),
]
DAMAGED = [
    *r"""
    1/0 #e+inf.0 #x1g #b102 #e#e1 #x#x1 #37r1 #\xd800 #\x110000 #\nosuch #ta #vu8(256) #vu8(a)
    #vfx(1.0) #1(a.b()) "\x41" "\q" "\u0041" a\x4g; a\x41 #1# a#b (a] #!nosuch #nil |a #&
    """.split(),
    *("(a . b c)", "( . a)", "#(a . b)", '"a\\ b"'),
]


def test_we_read_syntax_as_chez_does():
    assert CHEZ.disputed(SOUND, "#t") == {}


def test_we_refuse_what_chez_refuses():
    assert CHEZ.disputed(DAMAGED, "both") == {}


@pytest.mark.parametrize("text", DAMAGED)
def test_nothing_comes_out_of_a_damaged_datum(text):
    assert_nothing_comes_out(text, "scheme")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("#u8(0 #xff)", b"\0\xff"),
        (r"|a\x41;\|\t|", Symbol("aA|\t")),
        (r"(#\null #\escape)", [Char("\0"), Char("\x1b")]),
        (r'"\|"', "|"),
        ("(+i 1-2i 1/2+3/4i)", [1j, 1 - 2j, 0.5 + 0.75j]),
        ("(#e1.25 #i1/4 -1e999)", [Fraction(5, 4), 0.25, -math.inf]),
        ("(:a nil #!eof)", [Symbol(":a"), Symbol("nil"), Tagged("!", Symbol("eof"))]),
    ],
)
def test_values(text, value):
    assert repr(read_one(text, dialect="scheme")) == repr(value)


def test_we_read_the_labels_that_chez_prints():
    shared = CHEZ.echo("#0=(#1=(a) #1# #2=#(#2#) . #0#)")
    assert shared.tail is shared
    assert shared.items[0] is shared.items[1]
    assert shared.items[2][0] is shared.items[2]


def test_chez_reads_the_labels_that_we_write():
    inner = [A]
    ring = DottedList([inner, inner], None)
    ring.tail = ring
    assert CHEZ.run([reading(dumps(ring, "scheme"))]) == ["(#0=(#1=(a) #1# . #0#))"]


def test_fold_case_lasts_for_one_source():
    assert read_all("A #!fold-case A (B) #!no-fold-case A", dialect="scheme") == [
        *(Symbol("A"), A, [B], Symbol("A"))
    ]
    assert loads("A", dialect="scheme") == Symbol("A")


def test_fold_case_keeps_a_users_changes_and_reuses_its_tables():
    async def table_in_use(stream, char):
        return stream.table

    table = dialects.get("scheme").replace(keywords=True).with_macro("?", table_in_use)
    found = list(iterloads("#!fold-case (:A ?) #!no-fold-case (:A ?) " * 2, dialect=table))
    assert [value for value, _ in found] == [Keyword("a"), Keyword("A")] * 2
    assert found[:2] == found[2:]


@pytest.mark.parametrize(
    "text",
    ["#e1e999999999", "#e1e-999999999", "#999999999(a)", "#999999999vu8(1)", "#x" + "f" * 200_000],
    ids=lambda text: text[:20],
)
def test_short_text_cannot_ask_for_a_huge_value(text):
    with pytest.raises(LimitError):
        loads(text, dialect="scheme")


def test_a_huge_inexact_exponent_is_not_worked_out():
    digits = "9" * 5000
    assert loads(f"(1e{digits} -1d-{digits})", dialect="scheme") == [math.inf, 0.0]


def test_tuples_and_bytearrays_are_written():
    text = dumps((A, bytearray(b"\1")), "scheme")
    assert CHEZ.run([call("equal?", reading(text), recipe([[A, b"\1"]]))]) == ["#t"]


@pytest.mark.parametrize("line", ["#!/usr/bin/env chibi-scheme", '#! /bin/sh -c "(x'])
def test_a_scripts_first_line_is_skipped(line):
    assert read_all(f"{line}\r\n(a)", dialect="scheme") == [[A]]
    assert list(map(type, read_all(f"a\n{line}\nb", dialect="scheme"))) == [
        Symbol,
        ReadError,
        Symbol,
    ]


@pytest.mark.parametrize("name", ["optional", "rest", "key", "default"])
def test_the_markers_of_other_schemes_are_kept(name):
    value = read_one(f"(a #!{name} b)", dialect="scheme")
    assert value == [A, Tagged("!", Symbol(name)), B]
    assert dumps(value, "scheme") == f"(a #!{name} b)"


def test_an_exact_complex_number_survives_a_pickle():
    value = pickle.loads(pickle.dumps(loads("1/2+3i", dialect="scheme")))
    assert (value, dumps(value, "scheme"), dumps(value, "guile")) == (
        0.5 + 3j,
        "1/2+3i",
        "0.5+3.0i",
    )


def test_the_insides_of_an_unreadable_object_never_come_out():
    for text in CHEZ.run(["(eval car)", "(eval >)", "(void)", "(current-output-port)"]):
        error, after = read_all(f"{text} a", dialect="scheme")
        assert (text[:2], type(error), after) == ("#<", ReadError, A)
