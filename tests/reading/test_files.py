"""`load` and `dump`."""

import bz2
import gc
import gzip
import io
import lzma
import os
import tempfile

import pytest

from streamread import Keyword, ReadError, Symbol, dump, iterload, load
from tests.support.peers import wine_lacks

VALUE = [Symbol("to"), "zoë", 2.5]


@pytest.mark.parametrize("opener", [open, gzip.open])
@pytest.mark.parametrize(("kind", "encoding"), [("b", None), ("t", "utf-16")])
def test_a_value_comes_back(opener, kind, encoding, tmp_path):
    with opener(tmp_path / "a", "w" + kind, encoding=encoding) as file:
        dump(VALUE, file)
    with opener(tmp_path / "a", "r" + kind, encoding=encoding) as file:
        assert load(file) == VALUE


@pytest.mark.parametrize("mode", ["w+", "w+b"])
def test_a_temporary_file_and_a_dialect(mode):
    with tempfile.NamedTemporaryFile(mode) as file:
        dump({Keyword("a"): None}, file, dialect="edn", width=40)
        file.seek(0)
        assert load(file, dialect="edn") == {Keyword("a"): None}


@pytest.mark.parametrize("text", ["", "(a) (b)", "(a"])
def test_an_error_names_the_file(text, tmp_path):
    (tmp_path / "a.sexp").write_text(text)
    with open(tmp_path / "a.sexp") as file, pytest.raises(ReadError, match=r"a\.sexp:1:"):
        load(file)


def test_nothing_is_written_of_a_value_that_is_refused():
    file = io.StringIO()
    with pytest.raises(ValueError, match="cannot write None"):
        dump([1, None], file)
    assert file.getvalue() == ""


def test_a_str_is_no_file():
    with pytest.raises(TypeError, match="an open file, not a str"):
        load("a.sexp")
    with pytest.raises(TypeError, match="an open file, not a str"):
        dump(1, "a.sexp")


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_path_or_an_open_file_is_expanded(tmp_path, compress):
    (path := tmp_path / "a b é").write_bytes(compress(b"{:a\r\n 1}"))
    expected = {Keyword("a"): 1}
    assert (load(path, "edn"), [*iterload(path, "edn")]) == (expected, [expected])
    with open(path, "rb") as one, open(path, "rb") as other:
        assert (load(one, "edn"), [*iterload(other, "edn")]) == (expected, [expected])


def test_a_path_names_itself_and_is_missed_at_once(tmp_path):
    (path := tmp_path / "a.sexp").write_text("(a")
    with pytest.raises(ReadError, match=r"a\.sexp:1:1"):
        next(iterload(path))
    with pytest.raises(FileNotFoundError):
        iterload(tmp_path / "b.sexp")


def test_a_path_is_closed_with_no_warning_however_far_it_was_read(tmp_path, recwarn):
    (path := tmp_path / "a.sexp").write_text("1 2")
    iterload(path)
    assert (next(iterload(path)), [*iterload(path)]) == (1, [1, 2])
    gc.collect()
    assert [warning for warning in recwarn if "a.sexp" in str(warning.message)] == []


def test_a_cut_file_never_passes_for_one_that_has_ended(tmp_path):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"(1) 12")[:-8])
    data = iterload(path)
    assert next(data) == [1]
    for _ in range(2):
        with pytest.raises(EOFError, match="cut short"):
            next(data)


@pytest.mark.parametrize(("mode", "buffering"), [("rb", -1), ("rb", 0), ("r", -1)])
def test_a_quiet_non_blocking_pipe_has_not_ended(mode, buffering):
    wine_lacks("non-blocking pipes")
    ours, theirs = os.pipe()
    os.set_blocking(ours, False)
    with open(ours, mode, buffering) as file, open(theirs, "wb", buffering=0) as writer:
        writer.write(b"(1) 12")
        data = iterload(file)
        assert next(data) == [1]
        with pytest.raises(BlockingIOError):
            next(data)
        writer.write(b"3")
        writer.close()
        assert list(data) == [123]


def test_load_does_not_take_the_start_of_a_non_blocking_pipe_for_all_of_it():
    wine_lacks("non-blocking pipes")
    ours, theirs = os.pipe()
    os.set_blocking(ours, False)
    with open(ours, "rb") as file, open(theirs, "wb", buffering=0) as writer:
        writer.write(b"12")
        with pytest.raises(BlockingIOError, match="use iterload"):
            load(file)
