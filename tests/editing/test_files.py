"""`Document.load` and `save`."""

import gzip
import os
import stat

import pytest

from streamread import Document, Keyword, ReadError, Symbol


def test_a_file_is_edited_in_its_own_dialect(tmp_path, monkeypatch):
    (path := tmp_path / "dépôt deps.edn").write_bytes(b"{:a 1,\r\n :b nil} ;\x1a\r\n")
    path.chmod(0o640)
    mode = stat.S_IMODE(path.stat().st_mode)
    monkeypatch.chdir(tmp_path)
    document = Document.load(path.name)
    monkeypatch.chdir(tmp_path.parent)
    document.set(None, "c", value=True)
    document.save()
    assert path.read_bytes() == b"{:a 1,\r\n :b nil,\r\n :c true} ;\x1a\r\n"
    assert (stat.S_IMODE(path.stat().st_mode), os.listdir(tmp_path)) == (mode, [path.name])


def test_the_dialect_and_the_encoding_are_guessed_unless_given(tmp_path):
    (path := tmp_path / "a.el").write_bytes(b';; -*- coding: latin-1 -*-\n(a ?b "\xe9")')
    document = Document.load(path)
    assert document.nodes[0].value[1:] == [98, "é"]
    document.append(document.nodes[0], "ü")
    document.save(copy := tmp_path / "b.el")
    assert copy.read_bytes().endswith(b'"\xe9" "\xfc")')
    other = Document.load(path, "generic", encoding="cp1251")
    assert other.nodes[0].value[1:] == [Symbol("?b"), "й"]


def test_a_syntax_with_no_dialect_is_warned_of(tmp_path, caplog):
    (path := tmp_path / "a.rkt").write_bytes(b"(a)")
    Document.load(path)
    assert "suggests Racket" in caplog.text


@pytest.mark.parametrize(
    ("name", "data", "error", "why"),
    [
        ("a.edn", b"{:a", ReadError, r"a\.edn:1:1"),
        ("a.edn.gz", gzip.compress(b"{}", mtime=0), ValueError, "gzip data cannot be edited"),
        ("a.el", b";; -*- coding: emacs-mule -*-", ValueError, "pass encoding="),
    ],
    ids=["damaged", "compressed", "unknown coding"],
)
def test_a_file_that_cannot_be_edited_is_named(tmp_path, name, data, error, why):
    (path := tmp_path / name).write_bytes(data)
    with pytest.raises(error, match=why):
        Document.load(path)


def test_edits_that_do_not_read_are_never_saved(tmp_path):
    (path := tmp_path / "a.edn").write_bytes(b"{:a 1}")
    document = Document.load(path)
    document.append(document.nodes[0], Keyword("b"))
    with pytest.raises(ValueError, match="would no longer read"):
        document.save()
    assert (path.read_bytes(), os.listdir(tmp_path)) == (b"{:a 1}", ["a.edn"])


def test_a_text_needs_a_path_to_be_saved(tmp_path):
    document = Document('"é"\n')
    with pytest.raises(ValueError, match="save needs a path"):
        document.save()
    document.save(tmp_path / "a")
    assert (tmp_path / "a").read_bytes() == '"é"\n'.encode()
