"""What users pickled with an earlier release. `released.pickle` was written by commit 76e549b."""

import pickle
from pathlib import Path

import pytest

from streamread import EOF, NEED_DATA, SKIP, GapError, Limits, iterloads, loads

STORED = pickle.loads(Path(__file__).with_name("released.pickle").read_bytes())


@pytest.mark.parametrize(("dialect", "text", "value"), STORED["values"])
def test_values(dialect, text, value):
    assert value == loads(text, dialect=dialect) == pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize(("error", "rendered"), STORED["errors"])
def test_errors(error, rendered):
    assert error.render() == pickle.loads(pickle.dumps(error)).render() == rendered


def test_syntax_signals_and_limits():
    now = next(iterloads("\n(a 'b)").syntax())
    assert STORED["syntax"] == now == pickle.loads(pickle.dumps(now))
    *same, gap = STORED["others"]
    assert same == [EOF, NEED_DATA, SKIP, Limits(max_depth=3)]
    assert (type(gap), str(gap)) == (GapError, "app.log:2:1: gone")
