"""Without the C extension, a large input is not read slowly in silence."""

import os
import subprocess
import sys

import pytest

from tests.support.commands import ROOT

PROGRAM = """
import sys
sys.modules["streamread.core._cscanner"] = None
import streamread
for _ in range(2):
    streamread.loads('"' + "a" * int(sys.argv[1]) + '"')
"""


@pytest.mark.parametrize(
    ("size", "pure", "warnings"), [(1_100_000, "", 1), (1000, "", 0), (1_100_000, "1", 0)]
)
def test_a_missing_extension_is_one_warning(size, pure, warnings):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, str(size)],
        env=os.environ | {"STREAMREAD_PURE": pure},
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stderr.count("C extension is missing") == warnings
