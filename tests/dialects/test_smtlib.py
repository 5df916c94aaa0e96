"""`smtlib`, judged by z3 and cvc5: they solve what we write, and we read their answers."""

import random
import re
import subprocess
from decimal import Decimal
from fractions import Fraction

import pytest

from streamread import BitVector, Keyword, Symbol, dumps, iterloads, loads
from tests.dialects import awkward
from tests.support.commands import streamread
from tests.support.peers import program
from tests.support.reading import read_error, read_one

OPTIONS = {"z3": ["-smt2"], "cvc5": ["--incremental", "--lang=smt2"]}
INT, SAT = Symbol("Int"), Symbol("sat")


def form(head, *rest):
    return [Symbol(head), *rest]


@pytest.fixture(params=OPTIONS)
def solve(request, tmp_path):
    """Runs commands, and gives the solver's answers."""
    command = [program(request.param, request.param), *OPTIONS[request.param]]
    opening = [
        form("set-option", Keyword("produce-models"), Symbol("true")),
        form("set-logic", Symbol("ALL")),
    ]

    def run(commands):
        script = "".join(dumps(each, "smtlib", width=60) + "\n" for each in [*opening, *commands])
        path = tmp_path / "script.smt2"  # from a pipe, cvc5 garbles a symbol with a newline
        path.write_bytes(script.encode())
        done = subprocess.run([*command, path], capture_output=True, timeout=120)
        return list(iterloads(done.stdout, dialect="smtlib"))

    return run


def values_of(solve, terms):
    """What the solver makes of each term."""
    answers = solve([form("check-sat"), *(form("get-value", [term]) for term in terms)])
    assert answers[0] == SAT
    return [value for ((_, value),) in answers[1:]]


def number(term):
    """The value of a number as solvers print it, such as `(- (/ 1.0 3.0))`."""
    match term:
        case [Symbol("-"), operand]:
            return -number(operand)
        case [Symbol("/"), top, bottom]:
            return number(top) / number(bottom)
    assert type(term) in (int, Decimal)
    return Fraction(term)


def test_symbols_both_ways(solve):
    # The standard allows white space and printable characters, and keeps `.a` and `@a` for solvers.
    texts = dict.fromkeys([*awkward.SYMBOL_NAMES, *awkward.random_texts(500)])
    allowed = re.compile(r"(?![.@])[^|\\\0-\x08\x0b\x0c\x0e-\x1f\x7f]*")
    built_in = {*"+ - * / < > = ^ _ ! -> true false".split()}
    names = [Symbol(text) for text in texts if allowed.fullmatch(text) and text not in built_in]
    commands = []
    for index, name in enumerate(names):
        commands += [form("declare-const", name, INT), form("assert", form("=", name, index))]
    answers = solve([*commands, form("check-sat"), form("get-value", names)])
    assert answers == [SAT, [[name, index] for index, name in enumerate(names)]]


def test_integers_both_ways(solve):
    values = [abs(value) for value in (*awkward.INTEGERS, *awkward.random_integers(100))]
    found = values_of(solve, [form("-", value, 1) for value in values])
    assert list(map(number, found)) == [value - 1 for value in values]


def test_decimals_both_ways(solve):
    floats = [*awkward.FINITE_FLOATS, *awkward.random_floats(30)]
    values = [0.5, 2.0, Decimal("1.50"), Decimal("1E+30"), *(Decimal(abs(x)) for x in floats)]
    found = values_of(solve, [form("/", value, 3.0) for value in values])
    assert list(map(number, found)) == [Fraction(value) / 3 for value in values]


def test_bit_vectors_both_ways(solve):
    rng = random.Random(0)
    values = [BitVector(rng.getrandbits(width), width) for width in (*range(1, 130), 1000)]
    assert values_of(solve, [form("bvnot", bits) for bits in values]) == [
        BitVector(2**bits.width - 1 - bits.value, bits.width) for bits in values
    ]


def test_strings_both_ways(solve):
    # Other characters, and `\u`, belong to the theory of strings and not to the syntax.
    texts = [*awkward.STRINGS, *awkward.random_texts(300)]
    texts = [text for text in texts if re.fullmatch("[ -~]*", text) and "\\" not in text]
    assert values_of(solve, [form("str.len", text) for text in texts]) == list(map(len, texts))
    assert values_of(solve, [form("str.++", text, '"') for text in texts]) == [
        text + '"' for text in texts
    ]


def test_a_backslash_does_not_escape_a_quote(solve):
    assert values_of(solve, [form("str.len", "c\\")]) == [2]
    assert read_one(r'(v "a""b" "c\")', dialect="smtlib") == form("v", 'a"b', "c\\")


def test_models_and_statistics_read(solve):
    commands = """
        (declare-sort U 0) (declare-const u U) (declare-fun f (Int) Real)
        (declare-const a (Array Int (_ BitVec 8))) (declare-const x (_ FloatingPoint 8 24))
        (assert (and (= u u) (> (f 1) (f 2)) (= (select a 0) #xa5) (fp.isNormal x)))
        (check-sat) (get-model) (get-info :name) (get-info :all-statistics)
    """
    verdict, model, name, statistics = solve(iterloads(commands, dialect="smtlib"))
    assert verdict == SAT
    assert {entry[1].name for entry in model if entry[0] == Symbol("define-fun")} >= set("ufax")
    assert name in ([Keyword("name"), "Z3"], [Keyword("name"), "cvc5"])
    assert type(statistics[0]) is Keyword


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(-7 0.3333333333? U!val!0)", [Symbol("-7"), Symbol("0.3333333333?"), Symbol("U!val!0")]),
        ("(#x0a #b101 1.50)", [BitVector(10, 8), BitVector(5, 3), Decimal("1.50")]),
        ("(a|b c|; note\n|:d|)", [Symbol("a"), Symbol("b c"), Symbol(":d")]),
        ('"a\r\n\\u{e9}"', "a\r\n\\u{e9}"),
    ],
)
def test_values(text, value):
    assert repr(read_one(text, dialect="smtlib")) == repr(value)


@pytest.mark.parametrize(
    ("text", "words"), [("#b102", "base 2"), ("#x", "base 16"), ("#t", '"scheme"')]
)
def test_errors(text, words):
    assert words in str(read_error(f"(a {text})", dialect="smtlib"))


def test_every_string_reads_back():
    assert loads(dumps(awkward.STRINGS, "smtlib"), dialect="smtlib") == awkward.STRINGS


@pytest.mark.parametrize("solver", OPTIONS)
def test_what_cat_prints_gets_the_same_answer(solver, tmp_path):
    words = (
        "exit assert let forall match par push check-sat define-funs-rec get-value simplify -7 x"
    )
    names = [f"|{word}|" for word in words.split()]
    script = "(set-option :produce-models true) (set-logic ALL)"
    for number, name in enumerate(names):
        script += f"(declare-const {name} Int) (assert (= {name} {number}))"
    bare = "-7 -1.5" if solver == "z3" else ""  # z3 alone has these numbers
    script += f"(check-sat) (get-value ((+ {' '.join(names)} {bare}))) (exit)"
    printed = streamread("cat", "-d", "smtlib", stdin=script).stdout
    answers = []
    for text in (script, printed):
        (path := tmp_path / "script.smt2").write_text(text)
        command = [program(solver, solver), *OPTIONS[solver], path]
        answers.append(subprocess.run(command, capture_output=True, text=True, timeout=120).stdout)
    assert answers[0].replace("|x|", "x") == answers[1]
    assert answers[0].startswith("sat\n((")
    assert "(declare-const |exit| Int)\n" in printed
    assert "(declare-const x Int)\n" in printed


def test_a_reserved_word_between_bars_is_still_that_symbol():
    value = read_one("(exit |exit|)", dialect="smtlib")
    assert (value, dumps(value, "smtlib")) == ([Symbol("exit")] * 2, "(exit |exit|)")
