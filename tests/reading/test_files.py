"""`load` and `dump`."""

import gzip
import io
import tempfile

import pytest

from streamread import Keyword, ReadError, Symbol, dump, load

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


def test_a_path_is_no_file():
    with pytest.raises(TypeError, match="an open file, not a str"):
        load("a.sexp")
    with pytest.raises(TypeError, match="an open file, not a str"):
        dump(1, "a.sexp")
