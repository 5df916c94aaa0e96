"""`select`: lists by their heads."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import Document, Symbol, dumps, iterloads, loads, select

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


@pytest.mark.parametrize(
    ("dialect", "text", "path", "expected"),
    [
        ("generic", "(deps . ((lib a)))", "deps/lib", ["(lib a)"]),
        ("generic", "(a . (b . ((c) (c 1) . d)))", "a/c", ["(c)", "(c 1)"]),
        ("generic", "(a . (b c))", "**/b", []),
        ("clojure", "(f #(old %))", "**/old", ["#(old %)"]),
        ("clojure", "(f #?(:clj (old)))", "**/clj/old", ["(old)"]),
        ("clojure", "(def ^m f ^m (m))", "**/m", ["(m)"]),
        ("edn", "[^{:k (m 1)} (f (m 2)) #:ns{:k (m 3)}]", "**/m", ["(m 2)", "(m 3)"]),
        ("edn", "{(k (m 1)) #{(m 2)}}", "**/m", ["(m 1)", "(m 2)"]),
        ("elisp", "(#s(job (id 1)))", "**/job", ["#s(job (id 1))"]),
        ("common-lisp", "(#+a (a))", "**/A", ["(a)"]),
        ("common-lisp", "(a . #+x (b 1) #-x (b 2))", "**/B", ["(b 1)", "(b 2)"]),
        ("scheme", "(a (x #1=(b (c))) (y #1#))", "a/y/b/c", ["(c)"]),
    ],
)
def test_a_list_is_found_however_it_is_spelled(dialect, text, path, expected):
    assert len(list(select(loads(text, dialect), path))) == len(expected)
    for source in (next(iterloads(text, dialect).syntax()), Document(text, dialect=dialect)):
        nodes = list(select(source, path))
        assert [text[n.span.start.offset : n.span.end.offset] for n in nodes] == expected
        assert all(type(node.value) is list for node in nodes)


@pytest.mark.parametrize(
    "wrong", ["(a (b))", b"; note\n(a (b 1))", Path("a.sexp")], ids=["str", "bytes", "path"]
)
def test_a_text_or_a_path_is_not_taken_for_a_datum(wrong):
    with pytest.raises(TypeError, match=r"select takes a datum, .*; pass loads?\("):
        select(wrong, "a/b")


def test_a_string_that_was_read_has_no_lists():
    data = iterloads('"" "b" "see (b)" "(by hand)" (a "(b)")')
    assert [found for datum in data for found in select(datum, "**/b")] == []
