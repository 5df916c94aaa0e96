"""The `Syntax` of each item of a value."""

import pytest

from streamread import iterloads
from streamread.core.items import item_nodes


@pytest.mark.parametrize(
    ("dialect", "text", "expected"),
    [
        ("generic", "(a (b))", ["a", "(b)"]),
        ("generic", "(a . ((b)))", ["a", "(b)"]),
        ("generic", "(a . (b . (c . d)))", ["a", "b", "c", "d"]),
        ("generic", "(a . ())", ["a"]),
        ("generic", "'(a)", ["'", "(a)"]),
        ("edn", "^{:a 2} {:a 1}", [":a", "1"]),
        ("edn", "#:ns{:a 1}", [":a", "1"]),
        ("edn", "{(a) a}", ["(a)", "a"]),
        ("edn", "#t (a)", ["(a)"]),
        ("clojure", "#((a))", ["#((a))"]),
        ("common-lisp", "#2(a)", ["a", "#2(a)"]),
    ],
)
def test_each_item_has_its_text(dialect, text, expected):
    spans = [node.span for node in item_nodes(next(iterloads(text, dialect).syntax()))]
    assert [text[start.offset : end.offset] for start, end in spans] == expected
