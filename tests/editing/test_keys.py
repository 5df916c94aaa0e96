"""`get`, `set` and `delete`, on small texts with exact results."""

import sys
from dataclasses import dataclass

import pytest

from streamread import Document, Keyword, Symbol, loads

A, B = Symbol("a"), Symbol("b")


def opened(dialect, text):
    document = Document(text, dialect)
    return document, document.nodes[0]


@pytest.mark.parametrize(
    ("dialect", "text", "keys", "expected"),
    [
        ("generic", "(job :id 1 :Retry-In 2)", "retry_in", "2"),
        ("generic", "(job :id 1)", ":id", "1"),
        ("generic", "(job :id (a 1))", "a", None),
        ("generic", "(job :id 1)", "job", None),
        ("generic", "(job :id 1)", "id x", None),
        ("generic", "(:job :id 1)", "id", "1"),
        ("generic", "(s (port 80) (port 81))", "port", "80"),
        ("generic", "(s (at 1 2))", "at", "(at 1 2)"),
        ("generic", "(s (hide))", "hide", "(hide)"),
        ("generic", "(s (general (depth 1)))", "general depth", "1"),
        ("generic", "(s (:use (a 1) (b 2)))", "use a", "1"),
        ("generic", "(s (:a (:b 1 2)))", "a b", "(:b 1 2)"),
        ("generic", "((a . 1) (b . (2)))", "b", "(2)"),
        ("generic", "(s . ((a . ((b . 1)))))", "a b", "1"),
        ("generic", "(s :a '(:b 1))", "a b", "1"),
        ("sexplib", "((server ((port 80))))", "server port", "80"),
        ("common-lisp", "(defsystem x :depends-on (a))", "depends_on", "(a)"),
        ("scheme", "(job :id 1)", "id", "1"),
        ("csexp", "(1:s(4:port2:80))", "port", "2:80"),
        ("edn", '{:deps {a/b {:mvn/version "1"}}}', "deps a/b mvn/version", '"1"'),
        ("edn", '{:a #:mvn{:version "1"}}', "a mvn/version", '"1"'),
        ("edn", '^{:a 0} #x/y {"a" 1}', "a", "1"),
        ("edn", "{:a-b 1 :a_b 2}", "a_b", "2"),
        ("edn", "[:a 1]", "a", "1"),
    ],
)
def test_get(dialect, text, keys, expected):
    document, node = opened(dialect, text)
    found = document.get(node, *keys.split())
    assert (found and text[found.span.start.offset : found.span.end.offset]) == expected


@pytest.mark.parametrize(
    ("dialect", "text", "keys", "value", "expected"),
    [
        ("generic", "(s :a 1 ;c\n :b 2)", "a", [1], "(s :a (1) ;c\n :b 2)"),
        ("generic", "(s (at 1 2))", "at", [3, 4, 5], "(s (at 3 4 5))"),
        ("generic", "(s (at 1 2))", "at", 3, "(s (at 3))"),
        ("generic", "(s (at 1 2))", "at", [Symbol("at"), 3], "(s (at 3))"),
        ("generic", "(s (at 1))", "at", (), "(s (at))"),
        ("generic", "(s (run (a)))", "run", [B, 1], "(s (run (b 1)))"),
        ("generic", "(s (pts (a 1)))", "pts", [[A, 2], [A, 3]], "(s (pts (a 2) (a 3)))"),
        ("generic", "((a . 1))", "a", [2], "((a . (2)))"),
        ("generic", "((a . (1 2)))", "a", 3, "((a . 3))"),
        ("generic", "((a 1 . 2))", "a", 3, "((a 3))"),
        ("dune", "(l (libs\n  a ;c\n  b))", "libs", [B, A, A], "(l (libs\n  b ;c\n  a\n  a))"),
        ("kicad", "(pad (locked no))", "locked", True, "(pad (locked yes))"),
        # The field is missing.
        ("generic", "(s :a 1 (body))", "b", 2, "(s :a 1 :b 2 (body))"),
        ("generic", "(s :max-tries 1\n   :a 1)", "b_c", 2, "(s :max-tries 1\n   :a 1\n   :b-c 2)"),
        ("generic", "(s\n\t(a 1)\n)", "b", [1, 2], "(s\n\t(a 1)\n\t(b 1 2)\n)"),
        ("generic", "(s (a 1) flag)", "b c", 2, "(s (a 1) (b (c 2)) flag)"),
        ("generic", "(s (a (b 1)))", "a c", 2, "(s (a (b 1) (c 2)))"),
        ("generic", "(s (:a 1))", "b", 2, "(s (:a 1) (:b 2))"),
        ("generic", "((a . 1)\n (b 2 3))", "c", 4, "((a . 1)\n (b 2 3)\n (c . 4))"),
        ("generic", "(s . ((a . 1)))", "b c", 2, "(s . ((a . 1) (b (c . 2))))"),
        ("generic", "(s :a ())", "a b c", 1, "(s :a (:b (:c 1)))"),
        ("generic", "(s)", "a", 1, "(s :a 1)"),
        ("elisp", "(s\n :a\n (x)\n (y))", "b", 1, "(s\n :b 1\n :a\n (x)\n (y))"),
        ("elisp", "((a (x . 1)))", "b y", 2, "((a (x . 1)) (b (y . 2)))"),
        ("elisp", "((a . ((x . 1))) (c 1))", "b", 2, "((a . ((x . 1))) (c 1) (b . 2))"),
        ("kicad", "(s (a 1) hide)", "hide", True, "(s (a 1) hide)"),
        ("kicad", "(s a (b 1))", "a", 2, "(s a (b 1) (a 2))"),
        ("edn", '{"a" 1}', "b c", 2, '{"a" 1 "b" {"c" 2}}'),
        ("edn", "{:a\n {b {:v 1}}}", "a c v", 2, "{:a\n {b {:v 1}\n  c {:v 2}}}"),
        ("edn", "{:a\n [1]}", "b", 2, "{:a\n [1]\n :b 2}"),
        ("kicad", "(s)", "a b", [], "(s (a (b)))"),
        ("guile", "(s #:a 1)", "b c", 2, "(s #:a 1 #:b (#:c 2))"),
        ("scheme", "(s :a 1)", "b", 2, "(s :a 1 :b 2)"),
        ("kicad", "(s)", "a", 1, "(s (a 1))"),
        ("sexplib", "((a 1))", "b", ["x", "y"], "((a 1) (b (x y)))"),
        ("elisp", "(s :a nil)", "a b", False, "(s :a (:b nil))"),
        ("common-lisp", "(s :a 1)", "b", 2, "(s :a 1 :b 2)"),
        ("common-lisp", "(S (A 1))", "b", 2, "(S (A 1) (B 2))"),
        ("csexp", "(1:s(1:a1:1))\n", "b c", b"2", "(1:s(1:a1:1)(1:b(1:c1:2)))\n"),
        ("edn", "{}", "a b", None, "{:a {:b nil}}"),
        ("edn", '{"a" 1}', "b", 2, '{"a" 1 "b" 2}'),
        ("edn", "{a/b {:v 1}\n c/d {}}", "e/f v", 2, "{a/b {:v 1}\n c/d {}\n e/f {:v 2}}"),
        ("edn", "{:a 1\n :b 2}", "c", 3, "{:a 1\n :b 2\n :c 3}"),
        ("edn", "{:a 1, :b 2}", "c", 3, "{:a 1, :b 2, :c 3}"),
        ("edn", "{:a 1,\n :b 2 ;c\n}", "c", 3, "{:a 1,\n :b 2, ;c\n :c 3\n}"),
        ("edn", "{:a {:x 1\n     :y 2}}", "b", 3, "{:a {:x 1\n     :y 2}\n :b 3}"),
        ("edn", "#:n{:a 1}", "n/b", 2, "#:n{:a 1 :b 2}"),
        ("edn", "#:n{:a 1}", "b", 2, "#:n{:a 1 :_/b 2}"),
    ],
)
def test_set(dialect, text, keys, value, expected):
    document, node = opened(dialect, text)
    document.set(node, *keys.split(), value=value)
    assert document.text == expected
    assert document.get(node, *keys.split()) is not None


@pytest.mark.parametrize(
    ("dialect", "text", "key", "expected"),
    [
        ("edn", "{:a 1, :b 2, :c 3}", "a", "{:b 2, :c 3}"),
        ("edn", "{:a 1, :b 2, :c 3}", "b", "{:a 1, :c 3}"),
        ("edn", "{:a 1, :b 2, :c 3}", "c", "{:a 1, :b 2}"),
        ("edn", "{:a 1,\n :b\n 2,\n :c 3}", "b", "{:a 1,\n :c 3}"),
        ("edn", "{:a 1}", "a", "{}"),
        ("generic", "(s\n  :a 1\n  :b 2)", "b", "(s\n  :a 1)"),
        ("generic", "(s\n  (a 1)\n  (b 2))", "a", "(s\n  (b 2))"),
        ("generic", "(s . ((a . 1)))", "a", "(s . ())"),
    ],
)
def test_delete(dialect, text, key, expected):
    document, node = opened(dialect, text)
    document.delete(node, key)
    assert (document.text, document.get(node, key)) == (expected, None)


def test_each_edit_by_key_sees_those_before():
    document, node = opened("edn", "{:a {:x 1}\n :b 2}")
    document.set(node, "a", "x", value=2)
    document.set(node, "a", value=3)
    document.set(node, "c", "x", value=4)
    document.set(node, "c", "y", value=5)
    document.set(node, "c", "x", value=[6])
    document.append(document.get(node, "c", "x"), 7)
    document.delete(node, "b")
    document.set(node, "b", value=8)
    document.replace(document.get(node, "b"), 9)
    assert document.get(node, "b").value == 9
    assert document.text == "{:a 3\n :c {:x (6 7) :y 5}\n :b 9}"


@pytest.mark.parametrize("gap", [" ", ", ", "\n ", ",\n "])
@pytest.mark.parametrize("steps", [("delete", "set"), ("set", "delete")])
def test_the_last_field_gives_way_to_a_new_one(gap, steps):
    document, node = opened("edn", f"{{:a 1{gap}:b 2}}")
    for step in steps:
        document.set(node, "c", value=3) if step == "set" else document.delete(node, "b")
    assert document.text == f"{{:a 1{gap}:c 3}}"


def test_edits_by_key_see_those_by_node():
    document, node = opened("kicad", "(s (a 1) (b 2))")
    assert document.get(node, "c") is None
    document.append(node, [Symbol("c"), 3])
    document.set(node, "c", value=4)
    document.remove(node.children[1])
    assert document.get(node, "a") is None
    document.replace(node.children[2].children[0], Symbol("d"))
    document.set(node, "d", value=5)
    assert document.text == "(s (d 5) (c 4))"


def test_the_top_level_has_fields_too():
    document = Document("(lang dune 3.0)\n(name a)\n", "dune")
    document.set(None, "name", value=B)
    document.set(None, "version", value="1 b")
    assert document.text == '(lang dune 3.0)\n(name b)\n(version "1 b")\n'
    document = Document("; deps\n{:a 1}", "edn")
    document.set(None, Keyword("a"), value=2)
    document.set(None, B, value=3)
    assert document.text == "; deps\n{:a 2 b 3}"


def test_a_value_may_be_a_record_or_be_given_by_default():
    @dataclass
    class Drill:
        size: float

    document = Document("(pad (drill (size 1)))", "kicad", default=lambda z: [z.real, z.imag])
    (pad,) = document.nodes
    document.set(pad, "drill", value=Drill(1.5))
    document.set(pad, "other", value=Drill(2.5))
    document.append(pad, 1 + 2j)
    expected = "(pad (drill (size 1.5)) (other (drill (size 2.5))) (1.0 2.0))"
    assert loads(document.text, "kicad") == loads(expected, "kicad")


def test_what_cannot_be_done_by_key_is_refused():
    document, node = opened("scheme", "(s :a 1 :b #1=(:c 2) :d #1#)")
    with pytest.raises(KeyError, match="1:1: no field is called 'x'"):
        document.delete(node, "x")
    with pytest.raises(ValueError, match="1:7: `1` is no list or map, so it has no fields"):
        document.set(node, "a", "x", value=1)
    with pytest.raises(ValueError, match="written elsewhere"):
        document.set(node, "d", "c", value=1)
    with pytest.raises(ValueError, match="written elsewhere"):
        document.get(node, "d", "c")
    with pytest.raises(ValueError, match="needs its label"):
        document.delete(node, "b")
    with pytest.raises(TypeError, match="a key is a str"):
        document.get(node, 1)
    with pytest.raises(TypeError, match="give the key"):
        document.set(node, value=1)
    document.delete(node, "d")
    document.delete(node, "b")
    assert document.text == "(s :a 1)"


def test_a_bare_symbol_is_a_flag():
    document, node = opened("generic", "(pad (effects locked (at 1) hide) :kind smd)")
    assert document.get(node, "effects", "hide").value == Symbol("hide")
    assert [document.get(node, key) for key in ("pad", "smd", "hide")] == [None] * 3
    document.delete(node, "effects", "hide")
    assert document.get(node, "effects", "hide") is None
    document.append(document.get(node, "effects"), Symbol("bold"))
    assert document.get(node, "effects", "bold").value == Symbol("bold")
    document.set(node, "effects", "locked", value=False)
    assert document.text == "(pad (effects (at 1) bold) :kind smd)"


def test_a_new_field_takes_the_place_of_a_last_one_that_was_deleted():
    document, node = opened("dune", "(s\r\n\t(a 1) ; one\r\n\t(b 2))")
    document.delete(node, "b")
    document.set(node, "c", value=3)
    assert document.text == "(s\r\n\t(a 1) ; one\r\n\t(c 3))"


def test_an_empty_edn_text_gets_a_map():
    document = Document("; settings\n", "edn")
    document.set(None, "a", "b", value=1)
    document.set(None, "c", value=2)
    assert document.text == "; settings\n{:a {:b 1} :c 2}\n"


def test_a_node_may_be_given_as_a_value():
    document, node = opened("kicad", "(s (a (at 1 2) (n 3)) (b (at 0 0)))")
    for key in ("at", "n"):
        document.set(node, "b", key, value=document.get(node, "a", key))
    document.append(node, node.children[1])
    assert document.text == "(s (a (at 1 2) (n 3)) (b (at 1 2) (n 3)) (a (at 1 2) (n 3)))"


def test_a_value_that_is_set_again_leaves_nothing_behind():
    document, node = opened("kicad", "(s (a 0) (b 0))")
    document.set(node, "a", value=1)
    first = document.get(node, "a")
    references = sys.getrefcount(first)
    document.set(node, "a", value=2)
    assert sys.getrefcount(first) < references
    with pytest.raises(ValueError, match="overlaps"):
        document.insert_after(first, 9)
    document.insert_after(document.get(node, "a"), 3)
    document.set(node, "a", value=[4, 5, 6])
    assert document.text == "(s (a 4 5 6) (b 0))"
