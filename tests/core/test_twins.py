"""The C scanner against the Python one."""

import gc
import os
import random
import struct
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamread
from streamread import dialects, loads
from tests.support.peers import missing
from tests.support.reading import split_at
from tests.support.texts import cuts, streams, transcript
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
    options = {**options, "dialect": dialect}
    assert transcript(split_at(data, cuts), options) == transcript([data], options, pure_package())


def only_one(items):
    if type(items) is not list or len(items) != 1:
        raise ValueError("not one item")
    return items[0]


CHANGES = [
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
@given(stream=streams(), cuts=cuts)
def test_the_twins_agree_on_a_users_own_table(change, stream, cuts):
    data, options = stream

    def run(chunks, package):
        table = change(package.dialects.get("generic"), package)
        return transcript(chunks, {**options, "dialect": table}, package)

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


def test_the_environment_turns_the_extension_off():
    command = [sys.executable, "-c", "import streamread; print(streamread.SCANNER)"]
    output = subprocess.check_output(command, env={**os.environ, "STREAMREAD_PURE": "1"}, text=True)
    assert output == "Python\n"
