"""Replacing a file in one step."""

import errno
import os
import stat

import pytest

from streamread.reading.saving import save_atomically

needs_unix_files = pytest.mark.skipif(os.name == "nt", reason="Windows lacks modes and FIFOs")


def test_a_file_is_made_and_replaced_byte_for_byte(tmp_path):
    path = tmp_path / ("é ü" + "x" * 100)
    for data in (b"one\r\n\x1a\n", b"2"):
        save_atomically(path, data)
        assert path.read_bytes() == data
    assert list(tmp_path.iterdir()) == [path]


@needs_unix_files
def test_a_mode_and_a_link_are_kept(tmp_path):
    path, link = tmp_path / "file", tmp_path / "link"
    save_atomically(path, b"old", new_mode=0o600)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    path.chmod(0o751)
    link.symlink_to(path)
    save_atomically(link, b"new")
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", 0o751)
    assert link.is_symlink()


@needs_unix_files
def test_what_is_no_regular_file_is_left_alone(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with pytest.raises(OSError, match="only a regular file"):
        save_atomically(path, b"new")
    assert path.is_fifo()


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "full"), KeyboardInterrupt()])
def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch, step, failure):
    def fail(*arguments):
        raise failure

    (path := tmp_path / "file").write_bytes(b"old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(failure)) as caught:
        save_atomically(path, b"new")
    assert getattr(caught.value, "filename", str(path)) == str(path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


def test_a_named_draft_that_a_crash_left_is_cleared(tmp_path):
    (tmp_path / "file.new").write_bytes(b"half")
    save_atomically(path := tmp_path / "file", b"new", draft_suffix=".new")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"new")
