import pathlib
import tempfile
import time

import pytest


@pytest.fixture
def open_folder():
    """A folder that any user can get to, unlike `tmp_path`."""
    with tempfile.TemporaryDirectory() as folder:
        yield pathlib.Path(folder)


@pytest.fixture
def no_grace(monkeypatch):
    """Sets the clock ahead of the files' times, so that no rotation seems to be under way."""
    real_time = time.time
    monkeypatch.setattr(time, "time", lambda: real_time() + 1)
