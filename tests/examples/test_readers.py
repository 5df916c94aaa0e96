"""The four small readers that are built from read tables."""

import pytest

from examples import all_macros, c_characters, tokens_only
from streamread import EOF, Char, Parser, RunawayListError, Symbol, loads
from tests.support.commands import example
from tests.support.reading import place, read_all, read_error, read_one


def test_c_style_characters():
    text = "'a' -123 +123 -a123 add1 hello?+-*=> #t #f ('(' ' ')"
    symbols = map(Symbol, ["-a123", "add1", "hello?+-*=>"])
    expected = [Char("a"), -123, 123, *symbols, True, False, [Char("("), Char(" ")]]
    assert repr(read_all(text, dialect=c_characters.TABLE)) == repr(expected)


@pytest.mark.parametrize("text", ["''", "'aa'", "'a"])
def test_a_c_style_character_is_exactly_one(text):
    assert place(read_error(text, dialect=c_characters.TABLE).position) == (1, 1)


def test_tokens_only():
    assert read_one("(foo(bar 12))", dialect=tokens_only.TABLE) == ["foo", ["bar", "12"]]
    assert isinstance(read_error("(foo bar baz", dialect=tokens_only.TABLE), RunawayListError)
    parser = Parser(dialect=tokens_only.TABLE)
    parser.feed("()")
    parser.feed_eof()
    assert [parser.read(), parser.read()] == [[], EOF]


def test_all_from_macros():
    table = all_macros.table(all_macros.LineCounter())
    assert read_one("(a {k (v)})", dialect=table) == [Symbol("a"), {Symbol("k"): [Symbol("v")]}]
    assert "pairs" in read_error("{k}", dialect=table).message
    assert "closes nothing" in read_error(")", dialect=table).message
    runaway = read_error("\n\n(a\n  {k v}\n  (b", dialect=table)
    assert [place(opener) for opener in runaway.openers] == [(3, 1), (5, 3)]


def test_a_macro_counts_lines():
    lines = all_macros.LineCounter()
    assert loads("    \t\n    \n\n\t\n\n  d", dialect=all_macros.table(lines)) == Symbol("d")
    assert lines.line == 6


def test_the_read_print_loop_goes_on_after_errors():
    done = example("read_print.py", stdin="(s (t . u) v . (w . nil))\n()\n)\n(X .)\nlast")
    assert done.stdout == "(S (T . U) V W)\nNIL\nLAST\n"
    assert [line.split(": ")[0] for line in done.stderr.splitlines()] == [
        "<stdin>:3:1",
        "<stdin>:4:4",
    ]


@pytest.mark.parametrize(
    ("name", "text", "output"),
    [
        ("c_characters.py", "('a' 1)", "[Char('a'), 1]"),
        ("tokens_only.py", "(a 1)", "['a', '1']"),
        ("all_macros.py", "\n{k v}", "line 2: {Symbol('k'): Symbol('v')}"),
    ],
)
def test_each_runs_as_a_script(name, text, output):
    assert example(name, text).stdout == output + "\n"
