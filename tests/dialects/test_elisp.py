"""`elisp`, judged by Emacs on its own sources and on generated data."""

import gzip
import math

import pytest

from streamread import Char, DecodeError, Keyword, Symbol, Tagged, Vector, dumps, encode, iterloads
from streamread.dialects.elisp import WITH_OBJECTS
from tests.dialects import awkward
from tests.dialects.lisp_judge import Judge, dotted
from tests.support.commands import streamread
from tests.support.peers import package_files, sample
from tests.support.reading import assert_nothing_comes_out, read_all, read_error

NAMES = [
    name
    for name in [*awkward.SYMBOL_NAMES, *awkward.random_texts(500)]
    if name[:1] not in (":", "\u201c") and name not in ("nil", "t")
]
ATOMS = [True, [], 1, 2.5, "s", Symbol("a"), Symbol("quote"), Symbol(","), Keyword("k")]
VALUES = {
    "symbols": list(map(Symbol, NAMES)),
    "keywords": list(map(Keyword, awkward.SYMBOL_NAMES)),
    "strings": [*awkward.STRINGS, *awkward.random_texts(300), bytes(range(256)), b"\xff1"],
    "floats": [*awkward.FLOATS, *awkward.random_floats(500)],
    "integers": [*awkward.INTEGERS, *awkward.random_integers(100)],
    "trees": awkward.random_trees(300, ATOMS, (list, Vector, dotted)),
}


@pytest.fixture
def emacs(tmp_path):
    return Judge("elisp", tmp_path)


def test_emacs_sources_are_equal_when_written_again(emacs, whole_corpus):
    paths = sample(package_files("emacs-el", ".el.gz"), 50, whole_corpus)
    results = emacs.rewritten((path, gzip.decompress(path.read_bytes())) for path in paths)
    assert [path for path, _, verdict in results if verdict != "equal"] == []


@pytest.mark.parametrize("kind", VALUES)
def test_we_read_what_emacs_prints(emacs, kind):
    assert emacs.misread(VALUES[kind]) == []


@pytest.mark.parametrize("kind", VALUES)
def test_emacs_reads_what_we_write(emacs, kind):
    assert emacs.miswritten(VALUES[kind], width=20 if kind == "trees" else None) == []


SOUND = [
    *r"""
    ?a ?\C-x ?\^? ?\M-\C-a ?\S-a ?\s ?\s-a ?\d ?\x41 ?\101 ?\u00e9 ?\N{U+3BB} ?\( ?( ?é ?\C-%
    (?a?b) a?b a\b \1 1. -1. +1 1.0e+INF -1.0e+INF 1e3 .5 #xff #o-17 #b101 #24r1k ## #_a
    [a] [] 'a #'a `(a,b,@c) "\x41\101\e\d\s\C-a\M-a" "\xe9" "\u00e9\xe9" "\x0e9" #&3"\1" #s(a)
    nil t :a : a#b
    """.split(),
    *("(a . b)", "(a .b)", "(a (. b) c)", "? ", '"a\\\nb\\ c"', '#("a" 0 1 (b c))', '#[1 "" [] 0]'),
]
DAMAGED = [*r'?ab #xg #b2 #37r1 #1# #&3"" "\u12" "\C-%" #<a> #\a #t #(1) (a] #|a|#'.split()]


def test_we_read_and_refuse_syntax_as_emacs_does(emacs):
    assert emacs.disagreements([*SOUND, *DAMAGED, *awkward.NUMBER_LIKE]) == []


def test_every_character_reads_as_its_code(emacs):
    texts = [f"?{char}" for char in awkward.CHARACTERS] + [f"?\\{c}" for c in awkward.CHARACTERS]
    assert emacs.disagreements([text for text in texts if text != "?\\^"]) == []


@pytest.mark.parametrize("text", DAMAGED)
def test_nothing_comes_out_of_a_damaged_datum(text):
    assert_nothing_comes_out(text, "elisp")


def test_all_that_the_printer_makes_is_data(emacs):
    forms = [
        "(make-hash-table)",
        "(make-char-table 'a)",
        "(byte-compile (lambda (x) x))",
        "(/ 0.0 0)",
        "(let ((ring (list 1))) (setcdr ring ring))",
    ]
    *tagged, nan, ring = emacs.values("evaluate", forms)
    assert [item.tag for item in tagged] == ["s", "^", "["]
    assert math.isnan(nan)
    assert (ring.tail is ring, dumps(ring, "elisp")) == (True, "#1=(1 . #1#)")


def test_codes_beyond_unicode_read_as_emacs_stores_them():
    text = b'(?\xf6\xa0\x87\x8a "a\\\\\xf4\x94\x80\x991") ?\xf6 "\xf6\xa0"'
    data, *errors = read_all(text, dialect="elisp")
    assert data == [0x1A01CA, Tagged("string", [97, 92, 0x114019, 49])]
    assert list(map(type, errors)) == [DecodeError, DecodeError]


def test_what_cannot_be_said_is_refused():
    for value in (False, None, b"a", Char("a"), 1j, {1: 2}, Tagged("(", [1]), Tagged("x", 1)):
        with pytest.raises(ValueError, match="elisp cannot write"):
            dumps(value, "elisp")


def test_objects_that_emacs_cannot_read_back_can_be_had_as_tags(emacs):
    forms = ['(get-buffer-create "x|y<2>")', "(make-marker)", "(symbol-function '>)"]
    printed = emacs.run("evaluate", [f"(list 'call 1 (list {' '.join(forms)}))"])
    objects = [Tagged("<", text) for text in ("buffer x|y<2>", "marker in no buffer", "subr >")]
    assert list(iterloads(printed, dialect=WITH_OBJECTS)) == [[Symbol("call"), 1, objects]]
    assert "WITH_OBJECTS" in read_error(printed, dialect="elisp").render()


def test_python_epcs_reader_gets_every_string_that_we_send():
    sexpdata = pytest.importorskip("sexpdata")
    texts = ["\x1b[0m", "\f", "\xa0", *awkward.STRINGS, *awkward.random_texts(300)]
    assert sexpdata.loads(encode(texts, dialect="elisp").decode()) == texts


def test_cat_escapes_what_would_mislead_emacs_about_a_files_encoding():
    done = streamread("cat", "-d", "elisp", stdin='"\\e$B \\0 é"')
    assert done.stdout == '"\\u001b$B \\u0000 é"\n'
