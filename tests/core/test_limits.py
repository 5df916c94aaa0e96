import gzip
import subprocess
import sys
import tracemalloc

import pytest

from streamread import LimitError, Limits, Parser, loads
from tests.core.hostile import CASES, endure
from tests.support.commands import COMMAND, ROOT
from tests.support.peers import sample, windows_lacks
from tests.support.reading import read_all


@pytest.mark.parametrize(
    ("limit", "fits", "over"),
    [("max_depth", "(('1))", "((('1)))"), ("max_number_length", "-12", "-1.2")],
)
def test_a_limit_is_exact_and_its_error_says_how_to_raise_it(limit, fits, over):
    limits = Limits(**{limit: 3})
    assert read_all(fits, limits=limits) == [loads(fits)]
    (error,) = read_all(over, limits=limits)
    assert (type(error), error.limit, error.position.column) == (LimitError, limit, 1)
    assert f"Limits({limit}=...)" in str(error)


@pytest.mark.parametrize("text", ["(#false)", "(#falsy)", "(#fals", "('#false)"])
@pytest.mark.parametrize("size", range(1, 8))
def test_which_of_two_limits_is_met_does_not_depend_on_the_chunks(text, size):
    events = read_all(text, limits=Limits(max_depth=1, max_datum_bytes=size))
    assert [type(event) for event in events] == [LimitError]


def test_a_parser_that_a_limit_has_stopped_holds_no_text():
    parser = Parser(limits=Limits(max_datum_bytes=1_000_000))
    tracemalloc.start()
    try:
        parser.feed(b'"' + b"x" * 2_000_000)
        with pytest.raises(LimitError):
            parser.read()
        assert tracemalloc.get_traced_memory()[0] < 500_000
    finally:
        tracemalloc.stop()


def test_blanks_between_data_count_against_no_limit():
    assert read_all("(1)" + " " * 100 + "(2)", limits=Limits(max_datum_bytes=3)) == [[1], [2]]


@pytest.mark.parametrize(("value", "error"), [(0, ValueError), (None, TypeError)])
def test_a_limit_must_be_a_count(value, error):
    with pytest.raises(error, match="max_depth"):
        Limits(max_depth=value)


@pytest.mark.parametrize("name", CASES)
def test_hostile_input_gives_a_value_or_an_error_in_every_dialect(name, whole_corpus):
    # Small limits keep this quick. Depth still passes what Python's stack could take.
    limits = Limits(max_depth=3000, max_datum_bytes=200_000)
    for dialect in sample(list(CASES[name][0]), 3, whole_corpus):
        assert endure(name, dialect, limits)[0]


def test_the_default_limits_fit_in_a_gibibyte():
    windows_lacks("a limit on address space")
    names = ["openers", "deepest list", "endless escapes", "doubling labels", "sized vector"]
    argv = [sys.executable, "-m", "tests.core.hostile", "--first", *names]
    lines = subprocess.check_output(argv, cwd=ROOT, text=True, timeout=300).splitlines()
    assert [line.split()[-1] for line in lines] == [
        *("LimitError", "value", "LimitError", "value", "ReadError")
    ]


def test_a_small_gzip_file_cannot_expand_past_the_limit(tmp_path):
    windows_lacks("a limit on address space")
    import resource

    (path := tmp_path / "bomb.gz").write_bytes(
        gzip.compress(b'"') + gzip.compress(b"x" * 2**24) * 256
    )
    done = subprocess.run(
        [*COMMAND, "check", path],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)),
    )
    assert (done.returncode, "max_datum_bytes" in done.stdout) == (1, True)
