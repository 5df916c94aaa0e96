"""Small inputs on which other readers have failed. Each is read whole and byte by byte."""

import math

import pytest

from streamread import (
    EOF,
    NEED_DATA,
    Char,
    IncompleteError,
    LimitError,
    Limits,
    Parser,
    Position,
    ReadError,
    RunawayListError,
    Symbol,
    Tagged,
    UnexpectedCloserError,
    Vector,
    dumps,
    iterloads,
)
from tests.support.reading import place, read_all, read_error, read_events, read_one


def shown(text, **options):
    """Each datum as text, and each error as its class and place."""
    return [
        (type(event), *place(event.position)) if isinstance(event, ReadError) else dumps(event)
        for event in read_all(text, **options)
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(a 1) (b 2)\n7", ["(a 1)", "(b 2)", "7"]),
        ("", []),
        ("; only a comment", []),
        ("#| only |# #;(comments)", []),
        ("ready\n", ["ready"]),
        ("ready", ["ready"]),
        ('("é")', ['("é")']),
        ("(k 7;note )\n 8)", ["(k 7 8)"]),
        ("(f(g)h)", ["(f (g) h)"]),
        ("(a #;b)", ["(a)"]),
        ("#; #; a b c", ["c"]),
        ("(a) (b", ["(a)", (RunawayListError, 1, 5)]),
        ("(a) '", ["(a)", (IncompleteError, 1, 5)]),
        ('(a) "x', ["(a)", (IncompleteError, 1, 5)]),
        ("(a) #| x", ["(a)", (IncompleteError, 1, 5)]),
        (") (ok)", [(UnexpectedCloserError, 1, 1), "(ok)"]),
        ("(a)\n\n(n #b102 (x))\n(z)", ["(a)", (ReadError, 3, 4), "(z)"]),
        ("(x .) (z)", [(ReadError, 1, 4), "(z)"]),
        ("(. x) (z)", [(ReadError, 1, 2), "(z)"]),
        ("(a . b c) (z)", [(ReadError, 1, 4), "(z)"]),
        ("((a . b . c) (x)) (z)", [(ReadError, 1, 9), "(z)"]),
        ("(1e999 (x)) (z)", [(ReadError, 1, 2), "(z)"]),
        ('("a\\q" (x)) (z)', [(ReadError, 1, 4), "(z)"]),
        ("(a ') (z)", [(UnexpectedCloserError, 1, 5), "(z)"]),
    ],
)
def test_data_and_errors(text, expected):
    assert shown(text) == expected


@pytest.mark.parametrize("text", ["(ping)", '"s"', "[1]", "'(a)", "#(1)", "a ", "(a #;b)"])
def test_a_datum_is_delivered_with_its_last_byte(text):
    parser = Parser()
    parser.feed(text[:-1])
    assert parser.read() is NEED_DATA
    parser.feed(text[-1])
    assert parser.read() == read_one(text)


def test_blanks_after_a_datum_stay_unread():
    parser = Parser()
    parser.feed("(p)(q) r")
    assert (parser.read(), parser.read(), parser.getc()) == ([Symbol("p")], [Symbol("q")], " ")


def test_a_byte_order_mark_counts_in_offsets_only():
    ((_, span),) = read_events("\ufeff(a)")
    assert span.start == Position(1, 1, 3)


def test_each_kind_of_line_end_is_one():
    assert [span.start.line for _, span in read_events("(a)\r\n(b\r\n  c)\r\n(d)")] == [1, 2, 4]
    assert [span.start.line for _, span in read_events("a\rb\n\rc")] == [1, 2, 4]


def test_atoms():
    assert read_one(r'(dir "C:\\" "x")') == [Symbol("dir"), "C:\\", "x"]
    assert read_one(r"(#\) #\; #\" z)") == [*map(Char, ');"'), Symbol("z")]
    atoms = read_one("(nan inf 1_0 2.5e3 1+ - -a123 +12 ١٢)")
    assert repr([atom for atom in atoms if type(atom) is not Symbol]) == "[2500.0, 12]"


def test_a_runaway_has_its_openers_its_end_and_a_hint():
    error = read_error("(a\n  (b 1)\n(c 2)\n")
    assert (place(error.position), place(error.hint), place(error.end)) == ((1, 1), (2, 8), (4, 1))
    error = read_error("(a (b (c")
    assert list(map(place, error.openers)) == [(1, 1), (1, 4), (1, 7)]
    assert "3 closers are missing" in str(error)
    assert "1 closer is missing" in str(read_error("((a 1)"))


def test_a_wrong_closer_names_the_right_one_and_its_opener():
    (error,) = read_all("(a [b c) d]")
    assert (error.found, error.wanted, place(error.opener)) == (")", "]", (1, 4))
    assert str(error) == "<input>:1:8: found `)`, wanted `]` for the `[` at 1:4"


def test_nested_items_have_places():
    (node,) = iterloads("(cfg\n  (port x)\n  (host x))").syntax()
    assert [place(entry.children[1].span.start) for entry in node.children[1:]] == [(2, 9), (3, 9)]


def test_depth_needs_no_recursion():
    parser = Parser()
    for char in "(" * 5000 + ")" * 5000:
        parser.feed(char)
        value = parser.read()
    assert dumps(value) == "(" * 5000 + ")" * 5000


def test_an_endless_string_stops_soon_after_the_limit():
    parser = Parser(limits=Limits(max_datum_bytes=1024), on_error=print)
    parser.feed('(a "')
    for _ in range(1020):
        parser.feed("x")
        assert parser.read() is NEED_DATA
    parser.feed("x")
    with pytest.raises(LimitError, match=r"1:1: .* 1024 bytes.*max_datum_bytes="):
        parser.read()
    assert parser.read() is EOF


def test_framings():
    assert shown('(e 1)\n(e "cut\n(e 3)\n', framing="line") == [
        *("(e 1)", (IncompleteError, 2, 4), "(e 3)")
    ]
    frames = '000008(s "é")00000a(s "😀")000004(ok)'
    assert shown(frames, framing="hex6") == ['(s "é")', '(s "😀")', "(ok)"]


def test_dialects():
    assert read_one(r'(v "a""b" "c\")', dialect="smtlib") == [Symbol("v"), 'a"b', "c\\"]
    *chars, nan = read_one(r"[\) \; \u0041 ##NaN]", dialect="edn")
    assert (chars, math.isnan(nan)) == (list(map(Char, ");A")), True)
    assert read_one("#acme/pt [1 2]", dialect="edn") == Tagged("acme/pt", Vector([1, 2]))
    assert read_one("(tedit 5E400123)", dialect="kicad")[1] == Symbol("5E400123")
