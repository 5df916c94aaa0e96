"""`edn`, judged by `clojure.edn` and by Clojure's printer."""

import math
import random
import re
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import pytest

from streamread import (
    Char,
    FrozenDict,
    Keyword,
    LimitError,
    ReadError,
    Symbol,
    Tagged,
    Vector,
    dumps,
    loads,
)
from tests.dialects import awkward
from tests.dialects.edn_judge import REFUSED, our_shape, running_clojure, shape
from tests.support.commands import streamread
from tests.support.peers import sample
from tests.support.reading import read_all, read_error, read_one

A = Keyword("a")


@pytest.fixture(scope="module")
def clojure():
    with running_clojure() as ask:
        yield ask


def is_writable(value):
    try:
        dumps(value, "edn")
    except ValueError:
        return False
    return True


def generated():
    names = [*awkward.SYMBOL_NAMES, *awkward.random_texts(1000)]
    characters = [*awkward.CHARACTERS, *awkward.random_characters(500)]
    moment = datetime(1985, 4, 12, 23, 20, 50, 520_000, UTC)
    kinds = {
        "symbols": list(filter(is_writable, map(Symbol, names))),
        "keywords": list(filter(is_writable, map(Keyword, names))),
        "strings": [*awkward.STRINGS, *awkward.random_texts(500, seed=1)],
        "characters": [Char(char) for char in characters if char <= "\uffff"],
        "floats": [*awkward.FLOATS, math.nan, *awkward.random_floats(1000)],
        "integers": [*awkward.INTEGERS, *awkward.random_integers(200)],
        "ratios": [*awkward.RATIOS, *awkward.random_ratios(200)],
        "decimals": list(map(Decimal, ["0", "1.50", "1E+400", *awkward.random_floats(100)])),
        "others": [
            *(None, True, False, UUID(int=0), UUID(int=2**128 - 5), moment),
            moment.astimezone(timezone(timedelta(hours=-9, minutes=-30))),
            {Keyword("n/a"): 1, Symbol("n/b"): 2},
            {(1, 2): 3, Vector([A]): 4, FrozenDict({A: ()}): 5, frozenset([A]): 6},
        ],
    }
    builders = (
        list,
        Vector,
        lambda items: {Keyword(f"k{index}"): item for index, item in enumerate(items)},
        lambda items: frozenset(range(len(items))),
        lambda items: Tagged("acme/pt", items),
    )
    atoms = [atom for values in kinds.values() for atom in values[:100]]
    return {**kinds, "trees": awkward.random_trees(200, atoms, builders)}


VALUES = generated()


@pytest.mark.parametrize("kind", VALUES)
def test_clojure_reads_what_we_write_and_we_read_what_it_prints(clojure, kind, whole_corpus):
    assert len(VALUES[kind]) > 5
    for number, value in enumerate(sample(VALUES[kind], 100, whole_corpus)):
        text = dumps(value, "edn", width=(None, 30)[number % 2])
        found, printed = clojure(text)
        assert found == our_shape(text) == shape([value]), text
        assert our_shape(printed) == found, printed


def test_a_name_is_refused_only_if_clojure_would_not_read_it_back(clojure):
    names = [*map(Symbol, awkward.SYMBOL_NAMES), *map(Keyword, awkward.SYMBOL_NAMES)]
    needless = [
        name for name in names if not is_writable(name) and clojure(str(name))[0] == shape([name])
    ]
    # These we take for signs of a wrong encoding, or of text pasted from a page.
    mistakes = re.compile("[\0\x1a\x85\xa0\u200b\ufeff\u2018\u201c\u201d]")
    assert [
        name for name in needless if type(name) is Keyword or not mistakes.search(name.name)
    ] == []


def test_we_agree_with_clojure_on_random_text(clojure):
    rng = random.Random(0)
    pieces = (
        r"""
        a b N M r x e E 0 1 7 8 10 36 + - . / : :: ' # % * nil é \n \u0041 " ( ) [ ] { } ^ @ ~ ` , ;
        ## Inf #_ #: #{ #a
    """.split()
        + [" "] * 6
    )
    texts = {"".join(rng.choices(pieces, k=rng.randint(1, 5))) for _ in range(8000)}
    for text in sorted(texts):
        ours = our_shape(text)
        # In Clojure a `#` ends a number, though not a symbol.
        assert ours == clojure(text)[0] or (ours == REFUSED and re.search("[0-9].*#", text)), text


SOUND = [
    *r"""
    0x1f -0X1FN 017 2r101 36rZz 1N 1.5M 1M 1e3M 1. 1e400 4/2 -1/3 +1 ##-Inf \o101 \formfeed \, \\
    "\b\f\101\7" "\ud83d\ude00" a/b / a// :a/b :1 a.b a#b a'b #:n{:a,1,:_/b,2,:m/c,3,d,4,5,6}
    #inst"2020" #inst"1985-04-12T23:20:50.52-01:30" #inst"1990-12-31T23:59:60Z" #uuid"1-2-3-4-5"
    ^:private,a ^{:a,1}[b] #_#_a,b,c {[1],2,(2),3} #{#{}} {{:a,[]},1}
    """.split(),
    '#object[java.lang.Object 0x6e1d4a3f "java.lang.Object@6e1d4a3f"]',
    '#error {:cause "x" :via [{:type java.lang.Exception :at [user$eval1 invoke "f" 1]}]}',
    '{:tag :out, :val "\0 \x1b \u2028 \r\n"}',
    "[a\u2028b\x1cc]",
]
DAMAGED = r"""
    1a 08 1/0 1r0 2r2 1.5N 0x \ab \ud800 \o400 "\q" "\400" "\u12" ::a a: a/ /a : {:a} {:a,1,:a,2}
    #{1,1} ##Foo #:a/b{} #:n[] #inst"x" #inst"2021-02-30" #uuid,1 ^1,a ^:a,1 `a ~a @a #(a) #"a" #'a
    #1,a (a]
""".split()


@pytest.mark.parametrize("text", SOUND)
def test_we_read_syntax_as_clojure_does(clojure, text):
    assert shape(read_all(text, dialect="edn")) == clojure(text)[0]


@pytest.mark.parametrize("text", DAMAGED)
def test_we_refuse_what_clojure_refuses(clojure, text):
    assert clojure(text)[0] == REFUSED
    assert isinstance(read_error(f"[x {text}]", dialect="edn"), ReadError)


@pytest.mark.parametrize("code", ["#'user/x", "@a", "`a", "a~b", "::k", '#"a"', "#?(:a 1)"])
def test_an_error_in_clojure_code_names_its_dialect(code):
    assert read_error(f"[{code}]", dialect="edn").message.endswith('try dialect="clojure"')


def test_characters_may_be_delimiters():
    *characters, last = read_one(r"[\) \; \u0041 ##NaN]", dialect="edn")
    assert characters == [Char(")"), Char(";"), Char("A")]
    assert math.isnan(last)


def test_an_unknown_tag_is_data():
    assert read_one("#acme/pt [1 2]", dialect="edn") == Tagged("acme/pt", Vector([1, 2]))


@pytest.mark.parametrize("text", ["{1 :a 1.0 :b}", "{1 :a true :b}", "#{0 false}", "#{[1] [1M]}"])
def test_keys_that_python_would_merge_are_refused_and_not_dropped(clojure, text):
    assert clojure(text)[0] != REFUSED
    assert "Python" in str(read_error(text, dialect="edn"))


@pytest.mark.parametrize(
    "text",
    [
        "#{" + "[" * 5000 + "]" * 5000 + "}",
        "#{" + " ".join(str(n * (2**61 - 1)) for n in range(20_000)) + "}",
    ],
    ids=["a deep key", "equal hashes"],
)
def test_keys_that_would_be_slow_to_compare_are_over_the_limit(text):
    with pytest.raises(LimitError):
        loads(text, dialect="edn")


SETS = [
    '#{"pear" "apple" "fig" "plum" "kiwi" "lime"}',
    '#{:b :a c d "e" \\f nil true 2.5 -3 1/3 7M ##NaN #uuid "1-2-3-4-5" #inst "2020"}',
    '#{["b" 1] ["a" 2] ("c") #{"x" "y"} #{"x" "z"} {:k "v"} {:k "u"} #a/b "m" #a/b "n"}',
    '{#{"k" "l" "m"} [#{:n :o :p}]}',
    "#{" + " ".join("[" * 60 + f'"{letter}"' + "]" * 60 for letter in "abcde") + "}",
    "#{" + " ".join("#{" * 60 + f'"{letter}"' + "}" * 60 for letter in "abcde") + "}",
]


@pytest.mark.parametrize("dialect", ["edn", "clojure"])
def test_cat_prints_a_set_in_one_order_on_every_run(clojure, tmp_path, dialect):
    (path := tmp_path / "sets").write_text("\n".join(SETS))
    runs = [streamread("cat", "-d", dialect, path, env={"PYTHONHASHSEED": n}) for n in "12"]
    assert runs[0].stdout == runs[1].stdout
    assert clojure(runs[0].stdout)[0] == clojure("\n".join(SETS))[0] != REFUSED


def test_a_set_is_written_sorted():
    assert dumps({10, 9, -1, 2.5, "b", "a"}, "edn") == '#{-1 2.5 9 10 "a" "b"}'
    assert dumps({(10, "a"), (9, "b")}, "edn") == '#{(9 "b") (10 "a")}'


def test_sets_are_sorted_without_recursion_however_deep_they_nest():
    text = "#{#{1 2} " * 3000 + "3" + "}" * 3000
    assert len(dumps(loads(text, dialect="edn"), "edn")) == len(text)


@pytest.mark.parametrize("text", SOUND)
def test_what_was_read_is_written_so_that_it_means_the_same(clojure, text):
    written = " ".join(dumps(value, "edn") for value in read_all(text, dialect="edn"))
    assert clojure(written)[0] == clojure(text)[0]
