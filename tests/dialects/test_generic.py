"""`generic`, and where it draws the line between a name and another dialect's syntax."""

import subprocess
import sys

import pytest

from streamread import IncompleteError, Keyword, ReadError, Symbol, dialects, dumps
from tests.support.reading import read_all, read_one


@pytest.mark.parametrize(
    ("text", "owner"),
    [
        ("(def m {:a 1})", "edn"),
        ('{:a "}" :b {:c [1 \\}]} ; }\n :d 2}', "edn"),
        ('{"a" "b"}', "edn"),
        ("{[1] (2)}", "edn"),
        ("{{:a 1} 2}", "edn"),
        ("(m { :a 1})", "edn"),
        ("(m '{a b})", "clojure"),
        ("(def ^{:doc 1} m)", "clojure"),
        (r"(a\ b)", "elisp"),
        (r"(:a\ b)", "common-lisp"),
        (r"(f\(x\))", "elisp"),
        (r"(a\\\ b)", "elisp"),
    ],
)
def test_a_map_or_an_escape_is_one_error_that_names_its_dialect(text, owner):
    error, after = read_all(f"{text} (ok)")
    assert f'"{owner}"' in str(error)
    assert after == [Symbol("ok")]


@pytest.mark.parametrize("name", r"{ } \ %{x} ${x}/a {x} {} {{ }} {{x}} a{ a\b a\\ \a".split())
def test_other_braces_and_backslashes_are_parts_of_names(name):
    assert read_one(f"(a {name} b {name})") == [Symbol(n) for n in ("a", name, "b", name)]
    assert dumps(Symbol(name)) == name


@pytest.mark.parametrize("name", ["{:a", "1}", "a\\", "{a}}", "{a} b"])
def test_such_a_name_is_written_between_bars(name):
    values = [Symbol(name), Keyword(name), "s"]
    assert read_one(dumps(values)) == values


def test_a_brace_that_is_never_closed_costs_only_its_list():
    error, after = read_all("(a {b c) (ok)")
    assert (type(error), after) == (ReadError, [Symbol("ok")])
    assert list(map(type, read_all("{b\n(c)\n"))) == [ReadError, IncompleteError]


def test_a_user_can_still_give_braces_a_meaning():
    table = dialects.get("generic").with_brackets("{", "}", tuple)
    assert read_one("{:a 1}", dialect=table) == (Keyword("a"), 1)
    assert dumps([Symbol("{"), Symbol("{x}")], table) == "(|{| |{x}|)"


def test_a_dialects_module_is_loaded_when_it_is_named():
    code = """
import sys
from streamread import dialects
assert "streamread.dialects.common_lisp" not in sys.modules
assert dialects.common_lisp.TABLE is dialects.get("common-lisp")
assert not hasattr(dialects, "racket")
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
