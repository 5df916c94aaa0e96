"""`guile`, judged by Guile on its own sources and on generated data."""

import re

import pytest

from streamread import (
    Char,
    DottedList,
    Keyword,
    LimitError,
    ReadError,
    Symbol,
    Tagged,
    dumps,
    iterloads,
    loads,
)
from tests.dialects import awkward
from tests.dialects.scheme_judge import Judge, call, generated, number_like, reading, recipe
from tests.support.peers import package_files, sample
from tests.support.reading import assert_nothing_comes_out, read_all, read_error, read_one

GUILE = Judge("guile")
VALUES = {**generated(None), "keywords": list(map(Keyword, awkward.SYMBOL_NAMES))}
A = Symbol("a")


def test_guiles_sources_are_equal_when_written_again(tmp_path, whole_corpus):
    paths = sample(package_files("guile-3.0-libs", ".scm"), 100, whole_corpus)
    calls = []
    for number, path in enumerate(paths):
        data = iterloads(path.read_bytes(), dialect="guile")
        width = (None, 79)[number % 2]
        copy = tmp_path / f"{number}.scm"
        copy.write_bytes("\n".join(dumps(form, "guile", width=width) for form in data).encode())
        calls.append(call("equal?", *(call("read-file", recipe(str(p))) for p in (path, copy))))
    assert dict(zip(paths, GUILE.run(calls), strict=True)) == dict.fromkeys(paths, "#t")


@pytest.mark.parametrize("kind", VALUES)
def test_we_read_what_guile_prints_whenever_guile_does(kind):
    # Guile 3.0.8 prints some symbols wrongly, such as those with a backslash and a space.
    misread = GUILE.misread(VALUES[kind])
    own = GUILE.run([call("equal?", reading(text), recipe([value])) for text, value in misread])
    assert [pair for pair, verdict in zip(misread, own, strict=True) if verdict == "#t"] == []
    assert len(misread) <= len(VALUES[kind]) // 10


@pytest.mark.parametrize("kind", VALUES)
def test_guile_reads_what_we_write(kind):
    assert GUILE.miswritten(VALUES[kind]) == []


def test_a_token_is_a_number_when_guile_says_so():
    texts = number_like(4000)
    # Guile alone refuses an exponent that is beyond the range of a float.
    for text, verdict in GUILE.disputed(texts, "#t", "both").items():
        assert verdict == "judge"
        assert re.search("[esfdl][+-]?[0-9]{3}", text.lower())


SOUND = [
    *r"""
    1/0 1# #e1.5 #i1/3 1+2i +i 1+0i 1@2 #xa+bi 1.5|53 1/2e2 a'b a#b |a a\b {a} :a a: [a] (#ta) #T
    #TRUE (#tru) (#fa) (#t#f) #nil #:a #:#{1}# #{}# #{a}b}}# #{\x41;\}#\\}# #'a #`(#,a) #,@a ,@a
    #\NUL #\Space #\soh #\del #\np #\10 #\400 #\8 #\x41 (#\(a) "\0\|\(\v\x41;\u00e9\U01f600"
    #vu8(1) #u8(1) #s8(-128) #u64(18446744073709551615) #f32(0.1) #f32(1e39) #f64(1/2) #c32(1+2i)
    #c64(1) #2((a)(b)) #2() #2:0:2() #0(a) #1(a) #@1(a) #2u8@1:1@-1:1((1)) #1a(#\a) #1b(1) #* #*101
    """.split(),
    *("#{a b}#", "#: a", '"a\\\n  b"', '"a\r\nb"', "(a . #nil)", "#\\a\u25cc", "#| a #| b |# |# c"),
    *("#!/usr/bin/guile -s\n!#\n(a)", "(a #! b !!# c)", "#!eof !# a", '#!r6rs "\\x41;\\\n  b"'),
    "#!fold-case (ABC #{ABC}# #:K ΑΣ İ #\\A) #!no-fold-case ABC",
    "#!fold-case A #!r6rs A",
    *("(a (. b) c)", "(. (a))", "(a . (. b))", "+nan.00", "-NaN.0#", "(a\vb \v \x1aa)"),
]
DAMAGED = [
    *r"""
    #i1/0 #x1.8 #b102 #e+inf.0 #:1 #:"a" #\nosuch #\xd800 #\X41 #\a#\b "\q" "\x4" "\101" "\ud800"
    #u8(256) #s8(128) #u8(1.0) #f32(a) #f64(+i) #u7(1) #2((a)()) #2(a) #0() #1@1@1(a) #u8:2(1)
    #0=a #0# #nilx #{a #{\xg;}# #!a #&a (a]
    """.split(),
    "(a . b c)",
]


def test_we_read_syntax_as_guile_does():
    assert GUILE.disputed(SOUND, "#t") == {}


def test_we_refuse_what_guile_refuses():
    assert GUILE.disputed(DAMAGED, "both") == {}


@pytest.mark.parametrize("text", DAMAGED)
def test_nothing_comes_out_of_a_damaged_datum(text):
    assert_nothing_comes_out(text, "guile")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r'"\x41;"', "A;"),
        ("(#:a #nil |a| :a)", [Keyword("a"), None, Symbol("|a|"), Symbol(":a")]),
        ("(a . #nil)", DottedList([A], None)),
        ("(#u8(1) #vu8(2))", [b"\1", b"\2"]),
        ("#f32(1 0.1)", Tagged("f32", [1.0, 0.10000000149011612])),
        ("#2((a) (a))", Tagged("2", [[A], [A]])),
        ("#*101", Tagged("*", "101")),
        (r"#\101", Char("A")),
    ],
)
def test_values_are_the_same_after_guile_prints_them(text, value):
    assert repr(read_one(text, dialect="guile")) == repr(value)
    if type(value) is not DottedList:  # Guile prints a tail of `#nil` as the empty list
        assert repr(GUILE.echo(text)) == repr(value)


def test_infix_syntax_is_refused_and_not_misread():
    assert "infix" in str(read_error("(#!curly-infix {1 + 2})", dialect="guile"))


def test_short_text_cannot_ask_for_a_huge_value():
    with pytest.raises(LimitError):
        loads("#e1e999999999", dialect="guile")
    assert loads("#2:0:999999999999()", dialect="guile") == Tagged("2:0:999999999999", [])


def test_shared_structure_is_written_out_and_a_cycle_is_refused():
    inner = [A]
    assert GUILE.miswritten([[inner, inner]]) == []
    inner.append(inner)
    with pytest.raises(ValueError, match="holds itself"):
        dumps(inner, "guile")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("#~(a #$b #$@c)", "(gexp (a (ungexp b) (ungexp-splicing c)))"),
        ("(#+d #+@(e))", "((ungexp-native d) (ungexp-native-splicing (e)))"),
        ("(#$gcc:lib #$a:b:c #$#:k)", '((ungexp gcc "lib") (ungexp a:b "c") (ungexp #:k))'),
    ],
)
def test_guixs_marks(text, meaning):
    assert read_one(text, dialect="guile") == loads(meaning, dialect="guile")


def test_digits_of_two_scripts_are_refused_and_not_taken_for_a_name():
    assert GUILE.echo("1\u0662") == 12
    assert "digits" in str(read_error("1\u0662", dialect="guile"))
    assert GUILE.disputed(["\u0662", "1\u00e9", "a\u0662"], "#t") == {}


def test_the_insides_of_an_unreadable_object_never_come_out():
    record = '(apply (record-constructor (make-record-type <point> (list x y))) (list "a> (b" ->))'
    objects = [f"(primitive-eval {name})" for name in ("car", ">", ">=", "string>?")]
    objects += ["(current-module)", "(make-hash-table)", "(make-fluid)"]
    for text in GUILE.run(
        [*objects, record, "(primitive-eval (list lambda rest 1))", "(make-variable #\\()"]
    ):
        error, after = read_all(f"{text} (ok)", dialect="guile")
        assert (text[:2], type(error), after) == ("#<", ReadError, [Symbol("ok")])
