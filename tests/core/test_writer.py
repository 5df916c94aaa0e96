import enum
import math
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
    Vector,
    WriteShortcut,
    dialects,
    dumps,
    integer_text,
    loads,
)
from tests.dialects import awkward
from tests.support.texts import describe

_texts = st.text() | st.sampled_from(awkward.SYMBOL_NAMES)
_atoms = st.one_of(
    *(st.integers(), st.floats(allow_nan=False), st.booleans(), _texts, _texts.map(Symbol)),
    *(_texts.map(Keyword), st.characters(exclude_categories=["Cs"]).map(Char)),
    st.fractions().filter(lambda ratio: ratio.denominator > 1),
)
values = st.recursive(
    _atoms,
    lambda inner: st.one_of(
        st.lists(inner),
        st.lists(inner).map(Vector),
        st.builds(DottedList, st.lists(inner, min_size=1), _atoms),
    ),
    max_leaves=12,
)


@given(values, st.none() | st.integers(1, 60))
def test_generic_says_all_of_its_values(value, width):
    text = dumps(value, width=width)
    assert describe(loads(text)) == describe(value)
    assert width or text.isprintable()


@pytest.mark.parametrize(
    "dialect", [n for n in dialects.NAMES if n not in ("sexplib", "csexp", "dune")]
)
@given(value=_atoms | values)
def test_what_is_written_reads_back_equal(dialect, value):
    try:
        text = dumps([value, 1], dialect)
    except ValueError as error:
        assert f"{dialect} cannot write" in str(error)
    else:
        assert loads(text, dialect=dialect) == [value, 1]


def test_ordinary_python_values():
    class Level(enum.IntEnum):
        HIGH = 3

    assert dumps((Level.HIGH, Fraction(4, 2), math.nan, ())) == "(3 2 +nan.0 ())"
    assert dumps({"a": None, 1: {True}}, "edn") == '{"a" nil 1 #{true}}'
    with pytest.raises(ValueError, match=r"generic cannot write \{1: 2\}"):
        dumps([{1: 2}])
    with pytest.raises(ValueError, match=r"\{Symbol\('b'\): 1, Symbol\('a'\): 2\}"):
        dumps({Symbol("b"): 1, Symbol("a"): 2})
    with pytest.raises(TypeError, match="cannot write a object"):
        dumps([object()])


def test_indenting():
    text = "(define (area shape) (let ((width (car shape)) (height (cdr shape))) (* width height)))"
    assert dumps(loads(text), width=32).splitlines() == [
        "(define (area shape)",
        "  (let ((width (car shape))",
        "        (height (cdr shape)))",
        "    (* width height)))",
    ]


@pytest.mark.parametrize("digits", [700, 5000, 30_001])
def test_integers_of_any_length(digits):
    assert integer_text(1 - 10**digits) == "-" + "9" * digits
    assert loads(dumps(7**digits)) == 7**digits


@pytest.mark.parametrize(
    "dialect", ["generic", "scheme", "guile", "common-lisp", "elisp", "smtlib"]
)
def test_a_name_is_never_taken_for_a_byte_order_mark(dialect):
    assert loads(dumps(Symbol("\ufeffa"), dialect), dialect=dialect) == Symbol("\ufeffa")


HASHES = dialects.get("plain").with_comment("#", first_on_line=True)


@pytest.mark.parametrize("width", [1, 8, 20])
def test_a_name_that_would_begin_a_comment_is_never_first_on_a_line(width):
    value = loads("(pads (#1 #2 x) #3 (pad #4 (a b) #5) #6)", dialect=HASHES)
    text = dumps(value, HASHES, width=width)
    assert ("\n" in text, loads(text, dialect=HASHES)) == (True, value)


@pytest.mark.parametrize("width", [None, 20])
def test_such_a_name_by_itself_is_refused(width):
    with pytest.raises(ValueError, match="it would be read as a comment"):
        dumps(Symbol("#1"), HASHES, width=width)


@pytest.mark.parametrize("width", [None, 20])
def test_a_string_never_joins_the_token_before_it(width):
    table = (
        dialects.get("plain")
        .with_strings(Strings(), terminating=False)
        .with_writer(Vector, WriteShortcut(lambda v, table: Form("(v", v, ")"), "(v", ")"))
    )
    assert dumps([Symbol('1/4"'), "a", Vector("b")], table, width=width) == '(1/4" "a" (v "b"))'


def test_a_writer_is_called_for_a_subclass_and_for_a_value_with_no_truth():
    class Ambiguous:
        def __bool__(self):
            raise ValueError("as with an array")

    class Loud(str):
        pass

    table = (
        dialects.get("generic")
        .with_writer(Ambiguous, lambda value, table: Form("[", [1], "]"))
        .with_writer(Loud, lambda text, table: text.upper())
    )
    assert dumps([Ambiguous(), Loud("a"), "a"], table) == '([1] A "a")'
