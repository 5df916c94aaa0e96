"""The C scanner against the Python one."""

import gc
import os
import random
import struct
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamread
from streamread import dialects, loads
from tests.support.calls import mixed_transcript
from tests.support.peers import missing
from tests.support.reading import split_at
from tests.support.texts import cuts, describe, describe_error, streams, transcript
from tests.support.twins import pure_package

if os.environ.get("STREAMREAD_PURE"):
    pytest.skip("the C scanner is turned off", allow_module_level=True)


@pytest.fixture(autouse=True, scope="module")
def needs_extension():
    if streamread.SCANNER != "C":
        missing("a C compiler, and then this package again,")


@pytest.mark.parametrize("dialect", dialects.NAMES)
@given(stream=streams(), cuts=cuts)
def test_the_twins_agree(dialect, stream, cuts):
    data, options = stream
    options, pure = {**options, "dialect": dialect}, pure_package()
    for method in ("read", "read_syntax"):
        wanted = transcript([data], options, pure, method)
        assert transcript(split_at(data, cuts), options, streamread, method) == wanted
    assert loaded(streamread, data, dialect) == loaded(pure, data, dialect)


def loaded(package, text, dialect):
    try:
        return describe(package.loads(text, dialect=dialect))
    except package.ReadError as error:
        return describe_error(error)


@settings(max_examples=2 * settings().max_examples)
@given(streams(), cuts, st.sampled_from(dialects.NAMES), st.integers())
def test_the_twins_agree_on_any_mixture_of_calls(stream, cuts, dialect, seed):
    data, options = stream
    arguments = split_at(data, cuts), {**options, "dialect": dialect}, seed
    assert mixed_transcript(streamread, *arguments) == mixed_transcript(pure_package(), *arguments)


def only_one(items):
    if type(items) is not list or len(items) != 1:
        raise ValueError("not one item")
    return items[0]


async def pair(stream, char):
    return [await stream.read_token(), await stream.read(), await stream.peek() == " "]


async def change_table(stream, char):
    stream.table = stream.table.replace(case="upper")
    stream.ungetc("y")
    return await stream.read()


async def until_comma(stream, char):
    return await stream.take_until(",;") or await stream.read_until(",")


CHANGES = [
    lambda table, package: table.with_macro("'", pair).with_dispatch("#", ";", change_table),
    lambda table, package: table.with_macro("`", until_comma).with_macro("a", pair, False),
    lambda table, package: table.replace(
        case="upper", constants={"NIL": [], ":T": 1, "12": "twelve"}
    ),
    lambda table, package: table.replace(numbers=None, symbols=str),
    lambda table, package: table.replace(numbers=None, check=None, case="lower"),
    lambda table, package: table.replace(numbers=lambda text: len(text) if "o" in text else None),
    lambda table, package: table.with_brackets("{", "}", package.Pairs(tuple)),
    lambda table, package: table.with_brackets("é", "λ", tuple).with_blanks("e,\xa0"),
    lambda table, package: table.with_brackets("|", "|").with_comment("-"),
    lambda table, package: table.with_strings(package.Strings({"n": "é"}, unknown="drop")),
    lambda table, package: table.with_strings(package.Strings({}, unknown="keep", doubled=True)),
    lambda table, package: table.without_macro('"').without_macro("#").without_macro(")"),
    lambda table, package: table.with_brackets("{", "}", lambda items: package.SKIP),
    lambda table, package: table.with_dispatch("#", "[", package.Brackets("]", only_one)),
    lambda table, package: table.with_macro("a", package.Quote(package.Symbol("a")), False),
    lambda table, package: package.dialects.get("edn").with_tag("a/b", lambda v: package.SKIP),
    lambda table, package: package.dialects.get("edn").with_tag("a/b", only_one),
]


@pytest.mark.parametrize("change", CHANGES)
@settings(max_examples=settings().max_examples // 2)
@given(stream=streams(), cuts=cuts)
def test_the_twins_agree_on_a_users_own_table(change, stream, cuts):
    data, options = stream

    def run(chunks, package):
        table = change(package.dialects.get("generic"), package)
        ours = {**options, "dialect": table}
        by_method = [transcript(chunks, ours, package, name) for name in ("read", "read_syntax")]
        return by_method, loaded(package, data, table)

    assert run(split_at(data, cuts), streamread) == run([data], pure_package())


def test_floats_are_rounded_as_python_rounds_them():
    rng = random.Random(1)
    texts = [repr(rng.random() * 10 ** rng.randint(-6, 17)) for _ in range(20_000)]
    for _ in range(20_000):
        digits = str(rng.getrandbits(rng.randint(1, 70)))
        point = rng.randint(1, len(digits))
        texts.append(f"{rng.choice(['', '-'])}{digits[:point]}.{digits[point:] or 0}")
        texts.append(f"{digits}e{rng.randint(-30, 30)}")
        # Exactly half-way between two floats, and the neighbours of that.
        halfway = (rng.getrandbits(52) | 1 << 52) * 10 + 5 + rng.choice([-1, 0, 1])
        texts.append(f"{halfway // 10}.{halfway % 10}")
    found = loads(f"({' '.join(texts)})")
    assert [struct.pack("d", x) for x in found] == [struct.pack("d", float(t)) for t in texts]


@given(st.integers(-(2**65), 2**65) | st.sampled_from([2**63 - 1, 2**63, -(2**63), 10**19, 2**64]))
def test_integers_around_64_bits(number):
    assert loads(f"({number})") == [number]


@pytest.mark.parametrize("inside", ["", "'x"])
def test_every_list_of_a_large_datum_reaches_the_garbage_collector(inside):
    value = loads("(" + "(a (b))" * 1000 + inside + "(c)" * 1000 + ")")
    assert all(map(gc.is_tracked, [value, *value, *(item[-1] for item in value[:1000])]))


def test_every_node_of_a_large_datum_reaches_the_garbage_collector():
    nodes = [next(streamread.iterloads("(" + "(a '(b))" * 1000 + ")").syntax())]
    for node in nodes:
        nodes += node.children
    assert all(gc.is_tracked(node) and gc.is_tracked(node.children) for node in nodes)


def test_maps_whose_keys_keep_coming():
    rng = random.Random(2)
    shapes = [rng.choices("abcdefghijklmnopqrstuvwxyz" * 2, k=rng.randint(4, 9)) for _ in range(99)]
    shapes += [rng.sample(range(99), count) for count in range(20, 30)]
    maps = (" ".join(f":k{key} {n}" for key in rng.choice(shapes)) for n in range(2000))
    chunks = ["".join(f"{{{entries}}}\n" * 3 for entries in maps)]
    options = {"dialect": "edn"}
    assert transcript(chunks, options) == transcript(chunks, options, pure_package())


_STRING_PARTS = [
    "a" * 15,
    "b",
    "é",
    "\\n",
    '\\"',
    "\\\\",
    "\\x41;",
    "\\q",
    "\r",
    "\udcff",
    "c" * 8170,
]


@given(st.lists(st.sampled_from(_STRING_PARTS)), st.sampled_from(["generic", "sexplib", "smtlib"]))
def test_strings_that_are_longer_than_a_block(parts, dialect):
    chunks = [f'("{"".join(parts)}" {"x " * 20})'.encode(errors="surrogateescape")]
    options = {"dialect": dialect}
    assert transcript(chunks, options) == transcript(chunks, options, pure_package())


@given(st.lists(st.sampled_from(["a" * 700, "é" * 9, "\r", "\n", "\r\n", " ", "\t"]), max_size=30))
def test_positions_after_long_stretches(parts):
    chunks, options = ["".join(parts)], {"dialect": "plain"}
    assert transcript(chunks, options) == transcript(chunks, options, pure_package())


def test_the_environment_turns_the_extension_off():
    command = [sys.executable, "-c", "import streamread; print(streamread.SCANNER)"]
    output = subprocess.check_output(command, env={**os.environ, "STREAMREAD_PURE": "1"}, text=True)
    assert output == "Python\n"
