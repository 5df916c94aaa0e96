"""An error names only the dialects that read the whole of its datum."""

import re

import pytest

from streamread import NEED_DATA, Limits, Parser, ReadError, dialects, iterloads, loads
from tests.support.reading import read_all, read_error


def named(error):
    return re.findall(r'"([\w-]+)"', error.message.partition("; try dialect=")[2])


@pytest.mark.parametrize(
    ("dialect", "text", "names"),
    [
        ("edn", "{:v #'user/x}", ["clojure"]),
        ("generic", "(a #:key)", ["guile", "common-lisp", "elisp"]),
        ("generic", "(a #:key\n (b\n  #nil))", ["guile"]),
        ("generic", "(#t #:key)", ["guile"]),
        ("generic", "(#:key #nil #.a)", []),
        ("generic", "(#:key", []),
        ("generic", "[a #'b]", ["elisp", "scheme", "guile", "clojure"]),
        ("smtlib", "(#'a {b c})", ["clojure"]),
        ("generic", "(a #!optional b)", ["scheme"]),
        ("scheme", "(a #!nosuch b)", []),
        ("scheme", "#{a b}#", ["guile"]),
        ("scheme", "#~(a #$b)", ["guile"]),
        ("elisp", "#(1 2)", ["generic", "common-lisp"]),
        ("elisp", "(#x1/2 a)", ["common-lisp"]),
        ("generic", r'(Str"\206\187")', ["sexplib", "elisp"]),
        ("guile", "#<procedure car (_)>", []),
    ],
)
def test_which_dialects_are_named(dialect, text, names):
    error = read_error(text, dialect=dialect)
    assert named(error) == names
    assert error.args == (error.message,)
    for name in names:
        loads(text, dialect=name)


def test_a_scripts_first_line_names_guile_only_if_its_comment_ends():
    assert "guile" not in named(read_all("#!/usr/bin/env chibi\n(a)")[0])
    assert "guile" in named(read_all("#!/usr/bin/guile -s\n!#\n(a)")[0])


def test_the_error_comes_as_soon_as_the_trials_have_ended():
    parser = Parser(dialect="smtlib")
    parser.feed("(a #\\( ")
    assert parser.read() is NEED_DATA
    parser.feed(")")  # to `smtlib`, a list is still open
    with pytest.raises(ReadError, match='try dialect="generic"'):
        parser.read()


def test_a_trial_stays_inside_its_frame():
    first, second, after = read_all("(#:a\n(#:b)\n1\n", framing="line")
    assert (named(first), named(second)[0], after) == ([], "guile", 1)
    cut = read_all(b"000010(#:a 1", framing="hex6")
    assert (named(cut[0]), len(cut)) == ([], 2)


def test_a_trial_keeps_to_the_limits():
    parser = Parser(limits=Limits(max_datum_bytes=100))
    parser.feed("(#:a " + "b " * 100)
    with pytest.raises(ReadError, match=r"syntax$"):
        parser.read()


def test_trials_that_run_far_beyond_their_datum_are_rationed():
    errors = []
    # To the other dialects, `#|` begins a comment that takes all the rest.
    text = "(#|) [#t]" + " " * 200_000 + "[#t]"
    assert list(iterloads(text, dialect="edn", on_error=errors.append)) == []
    assert list(map(named, errors)) == [[], [], ["generic", "scheme", "guile"]]


def test_the_callers_own_reading_ends_a_trial():
    parser = Parser()
    parser.feed("(#:a b\n")
    assert parser.read() is NEED_DATA
    assert parser.readline() == " b\n"
    with pytest.raises(ReadError, match=r"syntax$"):
        parser.read()


def test_advice_about_a_dialect_that_is_not_ours_stays():
    async def refuse(stream, char):
        raise stream.error('no; try dialect="mine" or "guile"')

    table = dialects.get("generic").with_macro("?", refuse)
    assert named(read_error("(? #.a)", dialect=table)) == ["mine"]


def test_a_nul_after_a_message_names_the_framing():
    _, error = read_all("(init l 1 before_kick_off)\0", dialect="plain")
    assert 'framing="nul"' in str(error)
