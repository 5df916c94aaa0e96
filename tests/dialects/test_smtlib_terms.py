"""`term`, `value` and `model`, and the solvers' errors. `tests/examples` runs the solvers."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import NEED_DATA, BitVector, IncompleteError, Parser, Symbol, dumps, loads
from streamread.dialects.smtlib import TABLE, model, term, value

ERROR, SAT = Symbol("error"), Symbol("sat")


def read(text):
    return loads(text, dialect="smtlib")


@given(
    st.booleans() | st.integers() | st.fractions() | st.text(st.characters(max_codepoint=0x2FFFF))
)
def test_a_value_comes_back_from_its_text_with_its_type(original):
    back = value(read(dumps(term(original), "smtlib")))
    assert (back, type(back)) == (original, type(original))


@pytest.mark.parametrize(
    ("original", "text"),
    [
        (False, "false"),
        (-7, "(- 7)"),
        (Fraction(2), "2.0"),
        (Fraction(-1, 3), "(- (/ 1.0 3.0))"),
        ('é\n"\\u0041', r'"\u{e9}\u{a}""\u{5c}u0041"'),
        (BitVector(5, 3), "#b101"),
    ],
)
def test_terms(original, text):
    assert (dumps(term(original), "smtlib"), value(read(text))) == (text, original)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("(/ (- 1) 3)", Fraction(-1, 3)),
        ("(- 0.25)", Fraction(-1, 4)),
        ("(- 0)", 0),
        ("(_ bv3 8)", BitVector(3, 8)),
        (r'"\u0041\u{30000}\u{}\x41\\u{ff}"', "A\\u{30000}\\u{}\\x41\\\xff"),
    ],
)
def test_other_spellings(text, meant):
    assert value(read(text)) == meant


@pytest.mark.parametrize("text", ["x", "(/ 1 0)", "(- true)", "(+ 1 2)", "0.3?", "()", '(- "a")'])
def test_a_term_that_is_no_constant_is_refused(text):
    with pytest.raises(ValueError, match="is no boolean, number"):
        value(read(text))


def test_a_value_that_has_no_term_is_refused():
    with pytest.raises(ValueError, match="U\\+30000"):
        term("a\U00030000")
    with pytest.raises(TypeError, match="pass a Fraction"):
        term(0.1)


@pytest.mark.parametrize("head", ["", "model"])
def test_a_model_has_the_constants_and_keeps_terms_that_have_no_value(head):
    entries = """(declare-fun U!val!0 () U) (forall ((x U)) (= x U!val!0))
        (define-fun u () U U!val!0) (define-fun |a b| () Int (- 2))
        (define-fun f ((x Int)) Int 1) (define-fun p () Bool false)"""
    assert model(read(f"({head} {entries})")) == {"u": Symbol("U!val!0"), "a b": -2, "p": False}
    assert model(read(f"({head})")) == {}


@pytest.mark.parametrize(
    ("text", "words"),
    [('(error "no luck")', "no luck"), ("unsat", "no reply to"), ("((x 1))", "no reply to")],
)
def test_a_reply_that_is_no_model_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        model(read(text))


EXCERPT = 'Parse Error: <stdin>:2.1: a"b is bad\n\n  (echo ")" "a")\n   ^\nin: (f "a")\nand (f "b")'


@pytest.mark.parametrize(("size", "line_end"), [(1, "\n"), (1000, " \r\n")])
@pytest.mark.parametrize(
    ("written", "message"),
    [
        ('line 3 column 8: unknown a\\"b', 'line 3 column 8: unknown a"b'),
        ('line 1 column 1: (f \\"a\\")\nb \\"\\"', 'line 1 column 1: (f "a")\nb ""'),
        (EXCERPT, EXCERPT),
        ('line 1: a""b', 'line 1: a"b'),
        ('Parse Error: a"")\n', 'Parse Error: a")\n'),
        ("linear \\", "linear \\"),
    ],
)
def test_a_solvers_error_is_one_datum(written, message, size, line_end):
    text, parser, data = f'(error "{written}"){line_end}sat\n"c\\" ', Parser(dialect="smtlib"), []
    for start in range(0, len(text), size):
        parser.feed(text[start : start + size])
        data += iter(parser.read, NEED_DATA)
    assert data == [[ERROR, message], SAT, "c\\"]


def test_only_an_error_that_begins_a_line_is_read_so():
    assert read('(f (error "line \\") exists e)')[1:] == [
        [ERROR, "line \\"],
        Symbol("exists"),
        Symbol("e"),
    ]
    assert dumps([ERROR, Symbol("e1"), Symbol("e 1")], "smtlib") == "(error e1 |e 1|)"
    assert loads("(exists Ex 1.0)", dialect=TABLE.replace(case="upper")) == [
        Symbol("EXISTS"),
        Symbol("EX"),
        Decimal(1),
    ]


@pytest.mark.parametrize("text", ['(error "line 1: a\\")', '(error "Parse Error: a"b")\n'])
def test_an_error_that_never_ends_is_reported(text):
    with pytest.raises(IncompleteError):
        read(text)
