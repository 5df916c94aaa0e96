import copy
import pickle

import pytest

import streamread
from streamread import (
    EOF,
    BitVector,
    Char,
    DottedList,
    FrozenDict,
    Keyword,
    Symbol,
    Tagged,
    Vector,
    loads,
)

VALUES = [
    *(Symbol("a"), Keyword("a"), "a", Char("a"), ["a"], ("a",), Vector(["a"]), BitVector(1, 80)),
    *(DottedList(["a"], 1), Tagged("a", 1), FrozenDict({"a": 1}), EOF),
]


@pytest.mark.parametrize("value", VALUES, ids=repr)
def test_a_value_equals_its_copies_and_nothing_else(value):
    copies = [copy.copy(value), copy.deepcopy(value), eval(repr(value), vars(streamread))]
    copies += [pickle.loads(pickle.dumps(value, protocol)) for protocol in range(6)]
    assert all(type(other) is type(value) and other == value for other in copies)
    assert sum(other == value for other in VALUES) == 1
    assert isinstance(value, list) or {value} == set(copies)


def test_values_work_in_match():
    match loads("(a :b #\\c [1 2] (3 . 4))"):
        case [Symbol("a"), Keyword(key), Char(char), Vector([_, two]), DottedList([three], four)]:
            assert (key, char, two, three, four) == ("b", "c", 2, 3, 4)
        case other:
            pytest.fail(f"{other} did not match")


def test_a_name_cannot_be_changed():
    with pytest.raises(AttributeError):
        loads("a").name = "b"


def test_a_cycle_has_a_repr_and_pickles():
    ring = pickle.loads(pickle.dumps(loads("#0=(1 . #0#)", dialect="scheme")))
    assert (ring.tail is ring, repr(ring)) == (True, "DottedList([1], ...)")
