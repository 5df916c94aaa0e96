"""An error names the dialects that read its datum, as far as can be told without a wait."""

import json
import pickle

import pytest

from streamread import Limits, Parser, ReadError, TokenError, dialects, iterloads, loads
from streamread.core import advising
from tests.support.reading import read_all, read_error


def error_of_loads(text, **options):
    with pytest.raises(ReadError) as caught:
        loads(text, **options)
    return caught.value


def named(error):
    """The dialects that `error` advises. Its message and its field must agree."""
    advice = error.message.partition("; try dialect=")[2]
    assert advice == " or ".join(f'"{name}"' for name in error.dialects)
    assert error.args == (error.message,)
    return list(error.dialects)


@pytest.mark.parametrize(
    ("dialect", "text", "names"),
    [
        ("edn", "{:v #'user/x}", ["clojure"]),
        ("generic", "(a #:key)", ["guile", "common-lisp", "elisp"]),
        ("generic", "(a #:key\n (b\n  #nil))", ["guile"]),
        ("generic", "(#t #:key)", ["guile"]),
        ("generic", "(#:key #nil #.a)", ["plain", "sexplib"]),
        ("generic", "(#:key", []),
        ("generic", "(a #:user{:id 1})", ["edn", "clojure"]),
        ("scheme", "(a #:user{:id 1})", ["edn", "clojure"]),
        ("generic", "(S (NP it) (. .))", ["plain", "sexplib"]),
        ("generic", r'(path "C:\dir\")', ["plain"]),
        ("generic", "(a ;b)", ["plain"]),
        ("generic", "(a |b)", ["plain", "sexplib"]),
        ("generic", "(a (b)", []),
        ("generic", "[a b", []),
        ("generic", '(a "b)', []),
        ("scheme", "(S (NP it) (. .))", []),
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
def test_which_dialects_loads_names(dialect, text, names):
    assert named(error_of_loads(text, dialect=dialect)) == names
    for name in names:
        loads(text, dialect=name)


def test_a_long_text_is_judged_by_its_start():
    assert named(error_of_loads("((. .)" + " (NP it)" * 50_000 + ")")) == ["plain", "sexplib"]


@pytest.mark.parametrize("dialect", ["generic", "edn"])
@pytest.mark.parametrize("count", [1, 10_000])
def test_json_is_called_json(dialect, count):
    error = error_of_loads(json.dumps({"jobs": [{"id": 1}] * count}), dialect=dialect)
    assert "this is JSON" in error.render()
    assert named(error) == []


def test_a_text_that_is_json_only_up_to_its_error_is_not():
    assert "JSON" not in error_of_loads("[" + "1, " * 5000 + "#'a]", dialect="edn").render()


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("(a #:key)", ["guile", "common-lisp", "elisp"]),
        ("(#t #:key)", ["guile"]),
        ("(#:key #nil)", ["guile", "common-lisp", "elisp"]),
        ("(S (. .))", []),
    ],
)
def test_a_stream_is_judged_by_the_text_before_the_error_however_it_is_split(text, names):
    assert named(read_error(text)) == names


def test_a_scripts_first_line_names_guile_only_if_its_comment_ends():
    assert "guile" not in named(error_of_loads("#!/usr/bin/env chibi\n(a)"))
    assert "guile" in named(error_of_loads("#!/usr/bin/guile -s\n!#\n(a)"))


def test_an_error_never_waits_for_its_advice():
    parser = Parser()
    parser.feed("(a #:key ")
    with pytest.raises(ReadError, match='try dialect="guile"'):
        parser.read()


def test_a_trial_stays_inside_its_frame():
    assert named(error_of_loads("(#:a\n)", framing="line")) == []
    assert named(error_of_loads("(#:a\n)"))[0] == "guile"


def test_a_trial_keeps_to_the_limits():
    assert (
        named(error_of_loads("(#:a " + "b " * 100 + ")", limits=Limits(max_datum_bytes=99))) == []
    )


def test_each_error_of_a_stream_has_its_own_advice():
    errors = []
    assert list(iterloads("[#t] [{} #t]", dialect="edn", on_error=errors.append)) == []
    assert list(map(named, errors)) == [["generic", "scheme", "guile"], ["generic", "guile"]]


@pytest.mark.parametrize("failure", [ValueError, TokenError])
def test_a_tables_own_advice_is_tried_unless_the_dialect_is_not_ours(failure):
    async def refuse(stream, char):
        raise failure(advising("no", "mine", "guile", "elisp"))

    error = read_error("(#t ?)", dialect=dialects.get("generic").with_macro("?", refuse))
    assert named(error) == named(pickle.loads(pickle.dumps(error))) == ["mine", "guile"]


def test_words_that_only_look_like_advice_are_left_alone():
    async def refuse(stream, char):
        raise stream.error('no; try dialect="elisp"')

    error = read_error("(#t ?)", dialect=dialects.get("generic").with_macro("?", refuse))
    assert (error.message, error.dialects) == ('no; try dialect="elisp"', ())


def test_a_nul_after_a_message_names_the_framing():
    _, error = read_all("(init l 1 before_kick_off)\0", dialect="plain")
    assert 'framing="nul"' in str(error)
