"""What a dialect will not read or write, and what it says then."""

import math
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

import pytest

from streamread import Char, DottedList, IncompleteError, Keyword, Symbol, Tagged, Vector, dumps
from tests.support.reading import read_error

A, B = Symbol("a"), Symbol("b")
CUT = {
    "scheme": ["#\\", "a\\", "a\\x4", "|a", "#u8(1", "#0=", "#{a", "#| a"],
    "guile": ["#\\", "#:", "#{a}", "#{a\\", "#! a !", "#f64(1", "#"],
    "edn": ["\\", "#", "##", "#a", "#:a", "#_", "^:a", "#{1", "{:a"],
    "smtlib": ["|a", '"a""', "#"],
}
FOREIGN = {
    "scheme": [
        ("#:key", "guile"),
        ("#{a b}#", "guile"),
        ("#f64(1.0)", "guile"),
        ("#nil", "guile"),
        ("#.(a)", "common-lisp"),
        ("#_", "edn"),
    ],
    "guile": [("#0=(a)", "scheme"), ("#.(a)", "common-lisp"), ("#s(a)", "elisp"), ("#uuid", "edn")],
    "edn": [("[#t]", "scheme"), ("#(a)", "scheme"), ("#.(a)", "common-lisp")],
}
UNWRITABLE = {
    "scheme": [
        *(None, Keyword("a"), {A: B}, Decimal(1), "\ud800", Symbol("\ud800"), Char("\ud800")),
        *(Tagged("!", Symbol("fold-case")), Tagged("vfx", [2**60]), Tagged("x) (", Vector())),
    ],
    "guile": [
        *({A: 1}, Keyword("\ud800"), Tagged("a", []), Tagged("u8", [1]), Tagged("*", "12")),
        *(Tagged("f32", [0.1]), Tagged("f64", [Fraction(1, 3)]), Tagged("2", [[1], []])),
        *(Tagged("s8", [128]), Tagged("2) (evil", []), Tagged("f64", 1.0)),
    ],
    "edn": [
        *(Symbol("a b"), Symbol("nil"), Keyword(""), Char("\U0001f600"), "\ud800", b"a", 1j),
        *(DottedList([1], 2), Decimal("NaN"), datetime(2020, 1, 1), Tagged("inst", "2020")),
        *(Tagged("a b", 1), {(1,): 1, Vector([1]): 2}, {Fraction(1, 2), math.nan, float("nan")}),
    ],
    "smtlib": [
        -1,
        -0.0,
        0.1,
        Fraction(1, 2),
        Decimal("1E+999999"),
        Symbol("a|b"),
        Keyword("a b"),
        None,
    ],
    "kicad": [Symbol("a b"), Symbol("12"), Symbol(""), Keyword("a"), math.inf, True],
}


def each(table):
    cases = [(dialect, case) for dialect, cases in table.items() for case in cases]
    return pytest.mark.parametrize(("dialect", "case"), cases, ids=ascii)


@each(CUT)
def test_a_cut_datum_is_incomplete(dialect, case):
    assert isinstance(read_error(case, dialect=dialect), IncompleteError)


@each(FOREIGN)
def test_foreign_syntax_names_its_dialect(dialect, case):
    text, owner = case
    assert f'"{owner}"' in str(read_error(text, dialect=dialect))


@each(UNWRITABLE)
def test_what_a_dialect_cannot_say_is_refused(dialect, case):
    with pytest.raises(ValueError, match=f"{dialect} cannot write"):
        dumps(case, dialect)
