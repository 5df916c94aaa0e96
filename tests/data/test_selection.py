"""`select`: lists by their heads."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import Symbol, dumps, iterloads, loads, select

TREE = "(a (b 1 (c 2)) (c 3 (c 4)) ((c 5)) () [(c 6)] (:k 7) (0 8) (d . 9))"


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("a", [TREE]),
        ("b", []),
        ("a/c", ["(c 3 (c 4))"]),
        ("*/*/c", ["(c 2)", "(c 4)", "(c 5)"]),
        ("**/c", ["(c 2)", "(c 3 (c 4))", "(c 4)", "(c 5)", "(c 6)"]),
        ("**/**/a/**/b", ["(b 1 (c 2))"]),
        ("a/b/**", ["(b 1 (c 2))", "(c 2)"]),
        ("a/k", ["(:k 7)"]),
        ("a/:k", ["(:k 7)"]),
        ("a/0", ["(0 8)"]),
        (["a", "d"], ["(d . 9)"]),
    ],
)
def test_values_and_syntax_give_the_same_lists(path, expected):
    assert list(select(loads(TREE), path)) == [loads(text) for text in expected]
    spans = [node.span for node in select(next(iterloads(TREE).syntax()), path)]
    assert [TREE[start.offset : end.offset] for start, end in spans] == expected


def test_heads_may_be_text_or_hold_a_slash():
    assert list(select(["a", [b"b", 1], ["c"]], "a/b")) == [[b"b", 1]]
    datum = loads("{:k #{(x/y 1)} (x/y 2) #tag (x/y 3)}", dialect="edn")
    assert [found[1] for found in select(datum, ["**", "x/y"])] == [1, 2, 3]


@pytest.mark.parametrize("path", ["", "/a", "a//b", "a/", []])
def test_a_bad_path_is_refused_at_once(path):
    with pytest.raises(ValueError, match="a path is heads"):
        select([], path)


def test_a_stream_is_not_taken_for_a_datum():
    with pytest.raises(TypeError, match="takes one datum"):
        select(iterloads("(a)"), "a")


def test_depth_cycles_and_sharing():
    assert len(list(select(loads("(a " * 5000 + ")" * 5000), "**/a/a"))) == 4999
    cycle = loads("#0=(a #0# #1=(b) #1#)", dialect="scheme")
    assert len(list(select(cycle, "**/a"))) == len(list(select(cycle, "a/a/a"))) == 1
    assert len(list(select(cycle, "a/b"))) == 2
    shared = [1]
    for _ in range(200):
        shared = [shared, shared]
    assert list(select([shared, [Symbol("b")]], "**/b")) == [[Symbol("b")]]


def is_at(steps, heads):
    if not steps:
        return not heads
    if steps[0] == "**":
        return any(is_at(steps[1:], heads[skip:]) for skip in range(len(heads) + 1))
    return bool(heads) and steps[0] in ("*", heads[0]) and is_at(steps[1:], heads[1:])


def every_list(tree, above=()):
    heads = (*above, tree[0].name)
    yield heads, tree
    for inner in tree[1:]:
        yield from every_list(inner, heads)


HEADS = st.sampled_from("ab").map(lambda name: [Symbol(name)])
TREES = st.recursive(HEADS, lambda inner: st.builds(list.__add__, HEADS, st.lists(inner)))


@given(TREES, st.lists(st.sampled_from(["a", "b", "*", "**"]), min_size=1, max_size=4))
def test_it_agrees_with_a_plain_recursive_search(tree, steps):
    expected = [dumps(found) for heads, found in every_list(tree) if is_at(steps, heads)]
    assert list(map(dumps, select(tree, "/".join(steps)))) == expected
