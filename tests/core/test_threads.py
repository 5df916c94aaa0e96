"""Threads that each have a parser of their own, and share one table."""

import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import pytest

from streamread import Keyword, Symbol, dialects, dumps, iterloads, loads


@pytest.fixture(autouse=True)
def frequent_switches():
    previous = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(previous)


@pytest.mark.parametrize("threads", [4, 24])
def test_threads_that_share_a_table_get_their_own_data(threads):
    table = dialects.get("generic").replace(name="shared")  # new, so its first use is a race

    def work(thread):
        records = [
            [
                Symbol(f"s{thread}-{n}"),
                Keyword(f"k{n % 50}"),
                Symbol(f"λ{n}"),
                n,
                [Symbol("quote"), 1],
            ]
            for n in range(12_000 // threads)
        ]
        lines = [dumps(record, table) for record in records]
        data = iterloads("\n".join(lines), dialect=table)
        found = [(datum, data.parser.span.start.line - 1) for datum in data]
        assert found == list(zip(records, range(len(records)), strict=True))
        return [loads(line, dialect=table) for line in lines] == records

    with ThreadPoolExecutor(threads) as pool:
        assert all(pool.map(work, range(threads)))


def test_importing_does_not_bring_the_gil_back():
    code = (
        "import streamread as s, sys; s.dumps(1); print(getattr(sys, '_is_gil_enabled', object)())"
    )
    output = subprocess.check_output([sys.executable, "-W", "error", "-c", code], text=True)
    assert (output == "False\n") == bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
