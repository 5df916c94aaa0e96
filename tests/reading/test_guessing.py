"""The dialect that a file's name and first part suggest."""

import gzip
import os
import re

import pytest

from streamread import dialects
from streamread.reading.guessing import declared_coding, guess_dialect
from tests.support.commands import ROOT
from tests.support.peers import windows_lacks

NAMES = {
    "kicad": "a.net b.kicad_dru fp-lib-table lib/sym-lib-table A.KICAD_PCB-bak",
    "smtlib": "a.smt2 a.sl a.sy",
    "elisp": "a.el.gz .emacs a.el~ a.el.~2~ Cask",
    "common-lisp": "a.lisp.orig .sbclrc",
    "edn": "app.edn.2.gz app.edn-20240131 app.edn.1.zst",
    "clojure": "a.clj a.cljs a.cljc a.bb",
    "sexplib": "jbuild",
    "dune": "dune dune-project dune.inc dune-workspace.dev",
    "csexp": "a.csexp",
    "guile": ".guile .guix-channel",
    "scheme": "a.scm a.sld",
    "generic": "a.sexp",
    None: "a.txt net el a.el/b a.inc <stdin> a. .gz a.wat a.json",
}


@pytest.mark.parametrize("dialect", NAMES)
def test_by_name(dialect):
    names = NAMES[dialect].split()
    assert {name: guess_dialect(name).dialect for name in names} == dict.fromkeys(names, dialect)


def test_a_dune_file_may_be_a_program(tmp_path):
    (tmp_path / "dune").write_text("(* -*- tuareg -*- *)\nlet () = ()")
    assert (guess_dialect(tmp_path / "dune").lacking, guess_dialect("a.json").lacking) == (
        "OCaml",
        "JSON",
    )


def test_the_manuals_table_of_names():
    rows = re.findall(
        r"^\| `([\w-]+)` \|(.*)\|(.*)\|$", (ROOT / "docs/guessing.md").read_text(), re.M
    )
    for dialect, extensions, names in rows:
        for name in re.findall("`(.*?)`", extensions.replace("`.", "`a.") + names):
            assert guess_dialect(name).dialect == dialect, name
    assert {row[0] for row in rows} == set(dialects.NAMES) - {"plain"}


@pytest.mark.parametrize(
    ("dialect", "text"),
    [
        ("guile", "(define-module (a b))"),
        ("guile", "\ufeff(use-modules (ice-9 match))"),
        ("guile", ";; a\r\n(use-service-modules ssh)"),
        ("guile", "#!/bin/sh\nexec guile -s $0\n!#\n(a)"),
        ("guile", "(a)\n" * 5000 + "(f #:key 1)"),
        ("guile", "(a #nil"),
        ("guile", "(f #:key 1)\n(broken))"),
        ("guile", '(a "\\x41")'),
        ("guile", "(a #~(b #$c))"),
        ("guile", ";; This file is part of GNU Guix.\n(1+ x)"),
        ("scheme", "(define-module gauche.module)"),
        ("scheme", '; (use-modules #:a)\n(a "\n(use-modules #:b)" #| #:c |#)'),
        ("scheme", "(cond-expand\n (guile (use-modules (a))))"),
        ("scheme", "#!/usr/bin/env chibi-scheme\n(a)"),
        ("scheme", "(define (f #!optional a) #:key)"),
        ("scheme", "(a #0=(b))"),
        ("scheme", "(broken))"),
        ("scheme", ""),
    ],
    ids=lambda value: ascii(value[-25:]),
)
def test_scheme_by_its_first_part(tmp_path, dialect, text):
    (tmp_path / "a.scm").write_bytes(text.encode())
    (tmp_path / "a.scm.gz").write_bytes(gzip.compress(text.encode()))
    assert [guess_dialect(path).dialect for path in tmp_path.iterdir()] == [dialect] * 2


def test_scheme_in_guiles_folder(tmp_path):
    (tmp_path / "guile").mkdir()
    for text, dialect in (("(1+ x)", "guile"), ("(|a b|)", "scheme"), ('"\\x41;"', "scheme")):
        (path := tmp_path / "guile" / "a.scm").write_text(text)
        assert guess_dialect(path).dialect == dialect


def test_what_cannot_be_looked_into_is_guessed_by_its_name(tmp_path):
    windows_lacks("FIFOs")
    os.mkfifo(tmp_path / "pipe.scm")
    (tmp_path / "folder.scm").mkdir()
    (tmp_path / "damaged.scm.gz").write_bytes(b"\x1f\x8b and no more")
    assert [guess_dialect(path).dialect for path in tmp_path.iterdir()] == ["scheme"] * 3


def test_a_shared_extension_is_doubted_if_the_text_is_no_lisp(tmp_path):
    for text, doubtful in (("\n(export)", False), ("* SPICE\nR1 1 2 10k", True)):
        (path := tmp_path / "a.net").write_text(text)
        assert (guess_dialect(path).dialect, guess_dialect(path).doubtful) == ("kicad", doubtful)


@pytest.mark.parametrize(
    ("dialect", "text", "coding"),
    [
        ("elisp", ";; a -*- mode: lisp; coding: latin-1; -*-", "latin1"),
        ("elisp", "#!/bin/a\n;-*-coding:iso-latin-9-dos-*-", "latin9"),
        ("elisp", ";; -*- coding: utf-8-emacs-unix -*-", None),
        ("elisp", ";; -*- coding: unix -*-", None),
        ("elisp", ";; -*- my-coding: koi8-r -*-", None),
        ("elisp", "\n\n;; -*- coding: koi8-r -*-", None),
        ("guile", ";; a\n;;; coding: ISO-8859-1.\n", "iso-8859-1"),
        ("guile", '(a "coding: koi8-r")', None),
        ("scheme", ";; -*- coding: koi8-r -*-", None),
    ],
)
def test_a_coding_comment(tmp_path, dialect, text, coding):
    (tmp_path / "a").write_text(text)
    assert declared_coding(str(tmp_path / "a"), dialect) == coding
