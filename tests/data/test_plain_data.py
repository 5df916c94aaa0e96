"""`to_builtins`: records become dicts, and nothing is dropped."""

import json
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import DottedList, Keyword, Symbol, Vector, iterloads, loads, to_builtins
from streamread.data.plain_data import convert_in_python

RECORDS = [
    ("(queued :job 17 :to (a b))", {"queued": {"job": 17, "to": ["a", "b"]}}),
    ("(:a 1 :b :c)", {"a": 1, "b": "c"}),
    ("((a 1) (b 2 3) (c) (d . 4) (e 5 . 6))", {"a": 1, "b": [2, 3], "c": [], "d": 4, "e": [5, 6]}),
    ("(s (at (x 1) (y 2)) (to :x 3))", {"s": {"at": {"x": 1, "y": 2}, "to": {"x": 3}}}),
    ("((at ((x 1))) (k v (x 1)))", {"at": {"x": 1}, "k": ["v", ["x", 1]]}),
    ("(hosts (a b))", {"hosts": {"a": "b"}}),
    ('(s (hosts ("a" "b")))', {"s": {"hosts": ["a", "b"]}}),
    ("((:a 1) (:b :c :d))", {"a": 1, "b": {"c": "d"}}),
    ("((:a 1 :b 2))", [{"a": 1, "b": 2}]),
    ('(("a" . 1) ("b" . 2))', {"a": 1, "b": 2}),
    ('(("a" 1) ("b" 2))', [["a", 1], ["b", 2]]),
    ("(:a 1 :a 2)", ["a", 1, "a", 2]),
    ("((a . 1) (:a . 2))", [["a", 1], {"a": 2}]),
    ("(:a 1 :b)", ["a", 1, "b"]),
    ("(:a 1 (b 2) (c 3))", ["a", 1, ["b", 2], ["c", 3]]),
    ("(:ok (a 1) (b 2))", ["ok", ["a", 1], ["b", 2]]),
    ("(pad 1 (at (x 2)))", ["pad", 1, {"at": {"x": 2}}]),
    ("(() (a))", [[], ["a"]]),
    ("[:a 1 (:b 2)]", ["a", 1, {"b": 2}]),
    ("([a 1] [b 2])", [["a", 1], ["b", 2]]),
    ('("lib" ("name" "x") ("uses" "a" "b"))', {"lib": {"name": "x", "uses": ["a", "b"]}}),
    ("a", "a"),
]
VALUES = [
    ("generic", r"(1/3 #\a #t 2.5 (1 . 2))", ["1/3", "a", True, 2.5, [1, 2]]),
    ("scheme", "(1+2i #u8(97 98))", [{"real": 1.0, "imag": 2.0}, [97, 98]]),
    ("scheme", "#u8(97)", [97]),
    ("smtlib", "(1.50 #xa5)", [1.5, {"value": 165, "width": 8}]),
    ("smtlib", "0.10000000000000000000001", "0.10000000000000000000001"),
    ("kicad", "(pad 1.10 -0)", ["pad", 1.1, 0]),
    ("smtlib", "(|exit| (a 1))", {"exit": {"a": 1}}),
    ("clojure", "[1N ::a #(f)]", [1, ":a", {"tag": "(", "value": ["f"]}]),
    ("sexplib", "((id 7)(at ((x 1))))", {"id": "7", "at": {"x": "1"}}),
    ("csexp", "(k (a [h]b) (c d))", {"k": {"a": {"tag": "h", "value": "b"}, "c": "d"}}),
    ("common-lisp", "(:a nil :b 1.5f0)", {"A": [], "B": 1.5}),
    ("edn", "{:a nil b/c #p [1] 3 4}", {"a": None, "b/c": {"tag": "p", "value": [1]}, 3: 4}),
    ("edn", '{:a 1 "a" 2}', [["a", 1], ["a", 2]]),
    ("edn", '{1 1 "1" 2}', [[1, 1], ["1", 2]]),
    ("edn", "{(1 2) 3 nil 4}", [[[1, 2], 3], [None, 4]]),
    ("edn", "#{nil [2] b 10 {:k 1} [1] :a 9.5}", [9.5, 10, "a", "b", [1], [2], {"k": 1}, None]),
    ("edn", '#inst "2020-01-02T03:04:05Z"', "2020-01-02T03:04:05+00:00"),
    ("edn", f'#uuid "{"0" * 8}{"-0000" * 4}{"0" * 8}"', "00000000-0000-0000-0000-000000000000"),
]


@pytest.mark.parametrize(
    ("dialect", "text", "expected"), [("generic", *r) for r in RECORDS] + VALUES
)
def test_the_result_is_exactly_of_builtin_types(dialect, text, expected):
    datum = loads(text, dialect=dialect)
    assert repr(to_builtins(datum)) == repr(convert_in_python(datum, frozenset())) == repr(expected)


def test_bytes_are_text_where_there_is_nothing_else():
    assert to_builtins([b"key", [b"n", b"\xff\x00"], [b"id", b"zo\xc3\xab"]]) == {
        "key": {"n": [255, 0], "id": "zoë"}
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(part (pin 1) (id 7))", {"part": {"pin": [1], "id": 7}}),
        ("(part (pin 1) (id 7) (pin 2 3))", {"part": {"pin": [1, [2, 3]], "id": 7}}),
        ("(:pin (1) :pin (2))", {"pin": [[1], [2]]}),
        ("((pin 1) (id 1) (id 2))", [["pin", 1], ["id", 1], ["id", 2]]),
    ],
)
def test_a_repeated_name_always_gives_a_list(text, expected):
    assert to_builtins(loads(text), repeated=["pin"]) == expected
    assert to_builtins(loads(text), repeated="pin") == expected


def test_a_repeated_name_must_be_text():
    with pytest.raises(TypeError, match="not Symbol"):
        to_builtins([], repeated=[Symbol("pin")])


def test_a_stream_is_not_taken_for_a_datum():
    with pytest.raises(TypeError, match="takes one datum"):
        to_builtins(iterloads("(a)"))


def test_syntax_gives_its_value_and_a_users_object_stays():
    assert to_builtins(next(iterloads("(:a 1)").syntax())) == {"a": 1}
    nodes = list(iterloads('(:a 1) (("b" "c"))').syntax())
    assert to_builtins(nodes) == [{"a": 1}, {"b": "c"}]
    own = object()
    assert to_builtins([Keyword("a"), own])["a"] is own


@pytest.mark.parametrize("opener", ["(", "(a ", "(:a ", "[", "(a . ["])
def test_depth_needs_no_recursion(opener):
    closer = "".join({"(": ")", "[": "]"}.get(char, "") for char in reversed(opener))
    result, depth = to_builtins(loads(opener * 3000 + "1 2" + closer * 3000)), 0
    while isinstance(result, list | dict):
        result = [*(result.values() if isinstance(result, dict) else result)]
        result, depth = next((r for r in result if isinstance(r, list | dict)), None), depth + 1
    assert depth >= 3000


@pytest.mark.parametrize("text", ["#0=(a #0#)", "#0=(a . #0#)", "#0=#(#0#)", '#0=("a" #0#)'])
def test_a_cycle_is_refused(text):
    with pytest.raises(ValueError, match="holds itself"):
        to_builtins(loads(text, dialect="scheme"))


def test_a_shared_part_is_converted_once():
    datum = [1]
    for _ in range(200):
        datum = [datum, datum]
    first, second = to_builtins(datum)
    assert first is second


def atoms(value):
    if isinstance(value, dict):
        value = list(value.items())
    elif isinstance(value, DottedList):
        value = [*value.items, value.tail]
    if isinstance(value, list | tuple | Vector):
        return sum(map(atoms, value), Counter())
    return Counter([getattr(value, "name", value)])


ATOMS = st.sampled_from([1, 2, "a", "s", *map(Symbol, "abc"), *map(Keyword, "abc")])
DATA = st.recursive(
    ATOMS,
    lambda inner: (
        st.lists(inner, max_size=5)
        | st.builds(DottedList, st.lists(inner, min_size=1, max_size=2), ATOMS)
        | st.builds(Vector, st.lists(inner, max_size=2))
    ),
)


@given(DATA)
def test_no_atom_is_dropped_and_json_keeps_the_result(datum):
    result = to_builtins(datum)
    assert atoms(result) == atoms(datum)
    assert json.loads(json.dumps(result)) == result


def test_sets_inside_sets_are_not_walked_again_at_each_depth():
    class Counted:
        looks = 0

        def __repr__(self):
            Counted.looks += 1
            return "counted"

    datum = frozenset([Counted()])
    for depth in range(500):
        datum = frozenset([datum, depth, frozenset([Vector(), Vector([depth])])])
    assert to_builtins(datum)[0] == 499
    assert Counted.looks < 10
