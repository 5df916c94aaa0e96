import pathlib
import tempfile
import time

import pytest

from tests.following.staging import Log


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


@pytest.fixture(params=["running", "down"])
def log(request, tmp_path):
    """A log whose follower stays open between two reads, or is stopped."""
    log = Log(tmp_path, down=request.param == "down")
    yield log
    log.close()
