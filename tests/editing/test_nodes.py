"""Nodes are made late, and are all the same those of `read_syntax`."""

import copy
import dataclasses
import pickle

import pytest

from streamread import Document, Symbol, Syntax, dialects, iterloads

PADDING = ' "é"' * 200
TEXTS = [
    ("generic", "(a%s (b\r\n 'c%s) . (d [e]))"),
    ("generic", "\ufeff(a%s (b . c)\n (d%s . e)) ; end"),
    ("generic", "(a%s) (b%s)"),
    ("kicad", "(a%s\n # note\n (b #1%s))"),
    ("scheme", "(A%s #!fold-case (B%s) #!no-fold-case C)"),
    ("scheme", "(A%s) #!fold-case (B%s)"),
    ("scheme", "(#1=(a%s) (b #1#%s))"),
    ("common-lisp", "(a%s #+ccl (#_b%s))"),
    ("clojure", '{:a [#(b%s)] (c) ^:d #{(e)} #:f{:g [%s]} #inst "2020"}'),
]


@pytest.mark.parametrize(("dialect", "text"), TEXTS)
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le"])
def test_nodes_equal_those_of_the_reader(dialect, text, codec):
    data = (text % (PADDING, PADDING)).encode(codec)
    expected = list(iterloads(data, dialect, encoding=codec).syntax())
    nodes = Document(data, dialect, encoding=codec).nodes
    assert all(isinstance(node, Syntax) for node in nodes)
    assert nodes == expected
    assert pickle.loads(pickle.dumps(nodes)) == copy.deepcopy(nodes) == expected
    assert dataclasses.replace(nodes[0], value=None).children == expected[0].children


def test_a_node_shows_as_a_syntax():
    assert repr(Document("(a)").nodes) == repr(list(iterloads("(a)").syntax()))


@pytest.mark.parametrize("padding", ["", PADDING], ids=["short", "long"])
def test_a_childs_value_is_its_parents_item(padding):
    (node,) = Document(f" (a (b (c){padding}))").nodes
    assert node.children[1].children[1].value is node.value[1][1]


@pytest.mark.parametrize("padding", ["", PADDING], ids=["short", "long"])
def test_a_value_may_be_changed_and_inserted(padding):
    document = Document(f"(a (b 1 (c){padding}))")
    (node,) = document.select("a/b")
    node.value[1] = 2
    document.insert_after(node, node.value)
    node.value.insert(1, [Symbol("d")])
    document.replace(node.children[2].children[0], Symbol("e"))
    assert document.text == f"(a (b 1 (e){padding}) (b 2 (c){padding}))"


def test_an_edit_reads_again_only_what_is_near_it():
    built = []
    table = dialects.get("edn").with_tag("seen", built.append)
    document = Document(f"(a {' '.join(f'(b #seen {n} (c 1))' for n in range(500))})", table)
    del built[:]
    document.set(document.nodes[0].children[250], "c", value=2)
    assert "(b #seen 249 (c 2))" in document.text
    assert set(built) == {248, 249, 250}
