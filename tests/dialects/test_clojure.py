"""`clojure`, judged by Clojure's reader and its printer."""

import random
import re
import zipfile
from collections.abc import Mapping

import pytest

from streamread import (
    FrozenDict,
    IncompleteError,
    Keyword,
    ReadError,
    Symbol,
    Tagged,
    Vector,
    dumps,
    iterloads,
)
from tests.dialects import test_edn
from tests.dialects.edn_judge import REFUSED, group, running_clojure, shape
from tests.support.peers import package_files, sample
from tests.support.reading import assert_nothing_comes_out, read_all, read_error, read_one
from tests.support.texts import describe

A, B = Symbol("a"), Symbol("b")


@pytest.fixture(scope="module")
def clojure():
    with running_clojure() as ask:
        yield lambda text, reader="data": ask(text, reader)


def resolved(name):
    """What the judge makes of the name of a keyword that begins with two colons."""
    return f"HERE.{name[1:]}" if "/" in name[:-1] else f"HERE/{name[1:]}"


def in_namespace(prefix, key):
    """What the judge makes of a key of a map that follows `#` and `prefix`."""
    namespace = "HERE" if prefix == "::" else prefix.replace("::", ":HERE.", 1)[1:]
    name = key
    while isinstance(name, Tagged) and name.tag == "^":
        name = name.value[1]
    if type(name) not in (Symbol, Keyword) or name.name.startswith(":"):
        return key
    if "/" not in name.name:
        return type(name)(f"{namespace}/{name.name}")
    return type(name)(name.name[2:]) if name.name.startswith("_/") else key


def code_shape(value):
    """The shape of `value`, once that is done to it which the judge cannot be kept from doing."""
    match value:
        case Keyword(name) if name.startswith(":"):
            return shape(Keyword(resolved(name)))
        case int() if type(value) not in (int, bool) or not -(2**63) <= value < 2**63:
            return group("big", [shape(value)])
        case Tagged("^", _):
            merged = {}
            while isinstance(value, Tagged) and value.tag == "^":
                metadata, value = value.value
                if not isinstance(metadata, Mapping):
                    is_flag = type(metadata) is Keyword
                    metadata = {metadata: True} if is_flag else {Keyword("tag"): metadata}
                merged = {**metadata, **merged}
            return group("meta", map(code_shape, [merged, value])) if merged else code_shape(value)
        case Tagged(prefix, entries) if prefix.startswith(":"):
            return code_shape({in_namespace(prefix, key): entries[key] for key in entries})
    return shape(value, code_shape)


def our_data(text):
    return list(iterloads(text, dialect="clojure"))


def rewritten(text, width=None):
    return "\n".join(dumps(value, "clojure", width=width) for value in our_data(text))


def sources():
    for package in ("libclojure-java", "libspec-alpha-clojure", "libcore-specs-alpha-clojure"):
        with zipfile.ZipFile(package_files(package, ".jar")[0]) as jar:
            names = sorted(name for name in jar.namelist() if name.endswith(".clj"))
            yield from ((name, jar.read(name).decode()) for name in names)


def test_clojures_own_sources_are_read_as_it_reads_them_and_written_to_mean_the_same(
    clojure, whole_corpus
):
    files = list(sources())
    assert len(files) > 40
    files = [(name, text) for name, text in files if whole_corpus or len(text) < 20_000]
    for name, text in sample(files[::-1], 3, whole_corpus):
        assert code_shape(our_data(text)) == clojure(text)[0], name
        expanded = clojure(text, "code")[0]
        assert expanded != REFUSED, name
        for width in (None, 60):
            assert clojure(rewritten(text, width), "code")[0] == expanded, name


CODE = r"""
    'a #'a/b @a ~a ~@a ~,@a ~'a '~a @@a `a `(a,~b,~@c,d#) `{~a,b} a'b a' a@b a~b a`b a^:m,b \@ \' \~
    \a@b #(a,%,%1,%&) #() #(quote,a) % %a #"a+" #"" #"\d\"\\" #"[(;]" #=(a,b) #=a #?(:clj,1) #?()
    #?,(:a,1,:b) (#?@(:clj,[1])) {#?(:a,1),2} #?(:cljs,#js{:a,1}) ::a ::a/b ::1 #::{:a,1,b,2,:_/c,3}
    #::,{:a,1} #::n{:a,1,::b,2} #:n{::a,1,:b,2} #:n{^:m,a,1,:b,2} #:n{#?(:a,:b),1} ^:m,a ^T,a ^"T",a
    ^{:a,1}[b] ^:a,^:b,^{:a,2}c #^:m,a ^::m,a ^:m,#'a ^{},a {^:m,a,1} #{'a,@b,#"c",#(d)} {`a,1} 1N
    0N 0x1fN 36r1N 9223372036854775808N -9223372036854775808 "\1'" "\1@" '#_a,b (quote,a,b) (var)
""".split()


@pytest.mark.parametrize(
    "text", [*CODE, '#"a\r\n\\\r"', "#!/usr/bin/env bb\n(a #!b)\n)", *test_edn.SOUND]
)
def test_syntax_is_read_as_clojure_reads_it_and_written_to_mean_the_same(clojure, text):
    assert code_shape(read_all(text, dialect="clojure")) == clojure(text)[0]
    for width in (None, 1):
        assert our_data(rewritten(text, width)) == our_data(text)
        assert clojure(rewritten(text, width), "code")[0] == clojure(text, "code")[0] != REFUSED


DAMAGED = r"""
    :::a :: ::/ ::a: ::a/ a/10 :a/1 #?[a] #?'a #?,@(a) #::a #::[] #::a/b{} #:{} #:n,^:m,{} ^1,a
    ^:m,1 ^(a),b ' @ ~@ ` #' #= ^:m {a} {'a,1,'a,2} #{::a,::a} \a' #nil,1 #(a]
""".split()


@pytest.mark.parametrize("text", [*DAMAGED, "#<Var: --unnamed-->"])
def test_we_refuse_what_clojure_refuses(clojure, text):
    assert clojure(f"(x {text})")[0] == REFUSED
    assert_nothing_comes_out(text, "clojure")


@pytest.mark.parametrize("text", ['#"a', '#"a\\', "#?", "#?@ ", "#?(:a", "#::", "#::a", "^:m", "~"])
def test_a_cut_text_is_incomplete(text):
    assert isinstance(read_error(text, dialect="clojure"), IncompleteError)


PIECES = r"""
    a b N 0 1 - . / : :: :k ' ` ~ ~@ @ ^ # % \ " ( ) ) [ ] { } } , ; #' #" #( #? #?@ #= #_ #: #:: #{
    #a #! (a) [b] {:a,1} {a,b} "s"
""".split()
# Clojure lets a mark end a number, and takes any symbol for a tag or a map's namespace.
ONLY_THEIRS = re.compile(r"""[0-9].*[#'%]|#[^a-zA-Z_:({"'?=!]|#::?/""")


def test_we_agree_with_clojure_on_random_text(clojure, whole_corpus):
    rng = random.Random(0)
    pieces = [*PIECES, *" " * 6]
    count = 200_000 if whole_corpus else 4000
    for text in sorted({"".join(rng.choices(pieces, k=rng.randint(1, 6))) for _ in range(count)}):
        theirs = clojure(text)[0]
        try:
            ours = our_data(text)
        except ReadError:
            assert theirs == REFUSED or ONLY_THEIRS.search(text), text
            continue
        if theirs == REFUSED:
            # What the page lists: newer syntax, tagged metadata, patterns, `\(a` and records.
            assert re.search(r'/1|\^[ ,]*\[|\^.*[#`]|{.*#\?|#"|\\[^\w]|#\w.*\.', text), text
        else:
            assert code_shape(ours) == theirs, text
            expanded = clojure(text, "code")[0]
            # What Clojure cannot expand may have been after `#_`, and so be gone.
            assert clojure(rewritten(text), "code")[0] == expanded or (
                expanded == REFUSED and "#_" in text
            ), text


@pytest.mark.parametrize("kind", test_edn.VALUES)
def test_clojure_reads_what_we_write_and_we_read_what_it_prints(clojure, kind):
    values = test_edn.VALUES[kind]
    if kind in ("symbols", "trees"):  # a quote mark begins a symbol only in edn
        values = [value for value in values if not re.search(r"Symbol\(.\\?'", describe(value))]
    text = dumps(values, "clojure", width=60)
    found, printed = clojure(text)
    assert found == code_shape(our_data(text)) == code_shape([values])
    assert code_shape(our_data(printed)) == found


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("#'user/x", [Symbol("var"), Symbol("user/x")]),
        ('#"a+"', Tagged('"', "a+")),
        ("(require 'd)", [Symbol("require"), [Symbol("quote"), Symbol("d")]]),
        ("String/1", Symbol("String/1")),
        ("^[long] a", Tagged("^", [Vector([Symbol("long")]), A])),
        ("^#?(:clj a) b", Tagged("^", [Tagged("?", [Keyword("clj"), A]), B])),
        ("{#?@(:clj [a b])}", Tagged("{", [Tagged("?@", [Keyword("clj"), Vector([A, B])])])),
        ("{#?@() a b #?@()}", Tagged("{", [Tagged("?@", []), A, B, Tagged("?@", [])])),
        ("#:n{#?@()}", Tagged(":n", Tagged("{", [Tagged("?@", [])]))),
        ("#{#::{a b}}", frozenset([Tagged("::", FrozenDict({A: B}))])),
        ("#user.P {a b}", Tagged("user.P", {A: B})),
    ],
)
def test_code_is_data_and_is_written_as_it_came(text, value):
    assert read_one(text, dialect="clojure") == value
    assert dumps(value, "clojure") == text


@pytest.mark.parametrize(
    "value",
    [
        *(Tagged('"', text) for text in ('a"b', "a\\", '\\\\"', "\ud800", 1)),
        *(Tagged(tag, A) for tag in ("(", "?", "?@", "{", "^", "::", ":n", "'", "")),
        *(Tagged("^", pair) for pair in ([1, A], [A, 1], [A, A, A])),
        *(Tagged(tag, {A: B}) for tag in (":n", ":", "::a b", "::a/b", ":::")),
        Tagged("{", [A, B]),
        *map(Symbol, ["'a", "a@b", "::a"]),
        Keyword("::a"),
    ],
)
def test_what_would_not_read_back_is_refused(value):
    with pytest.raises(ValueError, match="clojure cannot write"):
        dumps(value, "clojure")
