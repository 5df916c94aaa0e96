"""`common-lisp`, judged by SBCL on its own sources, on Swank's and on generated data."""

import math
import pickle

import pytest

from streamread import Char, Keyword, Symbol, Tagged, Vector, dumps, loads
from tests.dialects import awkward
from tests.dialects.lisp_judge import Judge, dotted
from tests.support.commands import streamread
from tests.support.peers import package_files, sample
from tests.support.reading import assert_nothing_comes_out, read_error, read_one

# A colon in a `Symbol` marks a package, and two names are constants.
NAMES = [
    name
    for name in [*awkward.SYMBOL_NAMES, *awkward.random_texts(500)]
    if ":" not in name and name not in ("NIL", "T")
]
ATOMS = [True, [], 1, 2.5, "s", Char("a"), Symbol("A"), Symbol("b"), Keyword("K")]
VALUES = {
    "symbols": list(map(Symbol, NAMES)),
    "keywords": list(map(Keyword, awkward.SYMBOL_NAMES)),
    "strings": [*awkward.STRINGS, *awkward.random_texts(300)],
    "characters": list(map(Char, [*awkward.CHARACTERS, *awkward.random_characters(500)])),
    "floats": [*awkward.FINITE_FLOATS, *awkward.random_floats(500), 1.5 - 2j],
    "exact": [*awkward.INTEGERS, *awkward.RATIOS, *awkward.random_ratios(100)],
    "trees": awkward.random_trees(200, ATOMS, (list, Vector, dotted)),
}


@pytest.fixture
def sbcl(tmp_path):
    return Judge("common-lisp", tmp_path)


@pytest.mark.parametrize("package", ["cl-swank", "sbcl-source"])
def test_sources_are_equal_when_written_again(sbcl, package, whole_corpus):
    paths = sample(package_files(package, ".lisp"), 40, whole_corpus)
    results = sbcl.rewritten((path, path.read_bytes()) for path in paths)
    assert results == [(path, n, "equal", str(n), str(n)) for path, n, *_ in results]


@pytest.mark.parametrize(("dialect", "before"), [("common-lisp", "#+x "), ("elisp", "")])
def test_the_judges_see_a_difference(tmp_path, dialect, before):
    (tmp_path / "source").write_text(f"(a {before}(b 1))")
    (result,) = Judge(dialect, tmp_path).rewritten([(tmp_path / "source", f"(a {before}(b 2))")])
    assert result[2] == "different"


@pytest.mark.parametrize("kind", VALUES)
def test_we_read_what_sbcl_prints(sbcl, kind):
    assert sbcl.misread(VALUES[kind]) == []


@pytest.mark.parametrize("kind", VALUES)
def test_sbcl_reads_what_we_write(sbcl, kind):
    assert sbcl.miswritten(VALUES[kind], width=20 if kind == "trees" else None) == []


SOUND = [
    *r"""
    a\b |a|b a|b|c 1. 1.e2 .5 +.5e1 1d0 1l0 -0.0 1/2 4/2 1+ 1/ 1e #xFF #b-101/11 #36rZ #o17 #\a
    #\SPACE #\Nul #\U+3BB #\LATIN_SMALL_LETTER_A #\( #\) #\; (a.b) #(a) #3(a) #() #*101 #4*10 #:a
    :a :|a| nil t a#b 'a #'a "a\b\"" é ß ǅ ﬁ #2A((1)(2)) #P"a/b" |..|
    """.split(),
    *("(a . b)", "(a . (b))", "#| a #| b |# |# c", "#C(1 0)", "#C(1d0 2)", "#\\ "),
]
DAMAGED = [
    *r"1/0 #xG #b2 #37r1 #\nosuch #*12 #2() #1# #C(1) #S() 1d999 #t #!".split(),
    "#1(a b)",
]


def test_we_read_and_refuse_syntax_as_sbcl_does(sbcl):
    assert sbcl.disagreements([*SOUND, *DAMAGED, *awkward.NUMBER_LIKE]) == []


@pytest.mark.parametrize("text", DAMAGED)
def test_nothing_comes_out_of_a_damaged_datum(text):
    assert_nothing_comes_out(text, "common-lisp")


def test_all_that_the_printer_makes_is_data(sbcl):
    forms = [
        "(progn (defstruct point x) (make-point :x 1))",
        "(list (make-hash-table) #'car *package* (lambda () 1))",
        "sb-ext:double-float-positive-infinity",
        "(let ((ring (list 1))) (setf (cdr ring) ring))",
    ]
    point, unreadable, infinity, ring = sbcl.values("evaluate", forms)
    assert point == Tagged("S", [Symbol("POINT"), Keyword("X"), 1])
    assert [item.tag for item in unreadable] == ["<"] * 4
    assert infinity == Tagged(".", Symbol("DOUBLE-FLOAT-POSITIVE-INFINITY"))
    assert (ring.tail is ring, dumps(ring, "common-lisp")) == (True, "#1=(1 . #1#)")


@pytest.mark.parametrize(
    "text", ["#.(ERROR)", "(#+SBCL A #-SBCL B)", "(A . #+X B #-X C)", "`(A ,B ,@C . ,D)"]
)
def test_code_is_kept_and_not_run(text):
    assert dumps(read_one(text, dialect="common-lisp"), "common-lisp") == text


def test_what_cannot_be_said_is_refused():
    assert loads("T", dialect="common-lisp") is True
    for value in (math.inf, False, None, b"a", {1: 2}, Tagged("<", "a> b"), Tagged("x", 1)):
        with pytest.raises(ValueError, match="common-lisp cannot write"):
            dumps(value, "common-lisp")


def test_a_package_before_a_form_belongs_to_that_form():
    value = read_one("(:k cl-user::(a b) :j 1)", dialect="common-lisp")
    assert value == [Keyword("K"), Tagged("CL-USER::", [Symbol("A"), Symbol("B")]), Keyword("J"), 1]
    assert "cannot begin" in str(read_error("::a", dialect="common-lisp"))


def test_what_cat_prints_is_the_same_to_sbcl(sbcl):
    texts = [
        *r"""
        0.1 -1.5 1e10 .5 1.e2 1.0e-38 3.4028235e38 0.1d0 0.1f0 0.1s0 0.1l0 16777217.0 (0.1) #(0.1)
        0.00000001 -0.0 1.50 100.0 123456789012.125
        sb-ext::(gc) sb-ext::'gc sb-ext::() keyword::(a) |SB-EXT|::(gc) |A:B| A\:B |A::B| |A:| |A::|
        cl-user::|| cl-user::|a:b| |CL-USER|::a |CL|:|CAR| cl:nil |NIL| |T| :|a:b|
        """.split(),
        *("#C(0.1 2)", "#C(0.1 2d0)", "#C(0.1f0 2d0)", "sb-ext:: gc", "sb-ext::\n#'gc"),
    ]
    printed = streamread("cat", "-d", "common-lisp", stdin="\n".join(texts)).stdout.splitlines()
    forms = [f"(print-alike '{old} '{new})" for old, new in zip(texts, printed, strict=True)]
    same = "(defun print-alike (a b) (string= (prin1-to-string a) (prin1-to-string b)))"
    verdicts = sbcl.values("evaluate", [same, *forms])[1:]
    assert dict(zip(texts, verdicts, strict=True)) == dict.fromkeys(texts, True)
    assert printed[:2] == ["0.1", "-1.5"]


def test_a_name_with_an_escaped_colon_is_like_any_symbol():
    value, plain = loads("|A:B|", dialect="common-lisp"), Symbol("A:B")
    assert (value, plain, hash(value), repr(value)) == (plain, value, hash(plain), repr(plain))
    assert not (value != plain or value < plain or plain < value or value > plain)
    assert Symbol("A") < value <= plain <= value < Symbol("B")
    assert value != Keyword("A:B")
    assert dumps(pickle.loads(pickle.dumps(value)), "common-lisp") == "|A:B|"
    for other in ("generic", "kicad", "edn", "elisp", "guile", "sexplib"):
        assert dumps(value, other) == dumps(plain, other)
