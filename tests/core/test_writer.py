import enum
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import (
    Char,
    DottedList,
    Keyword,
    Symbol,
    Vector,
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


@pytest.mark.parametrize("dialect", [n for n in dialects.NAMES if n not in ("sexplib", "csexp")])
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
