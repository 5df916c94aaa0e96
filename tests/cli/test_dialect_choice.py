"""What the command does when no `-d` is given, and how it words its advice."""

import pytest

from streamread.reading.guessing import guess_dialect
from tests.dialects.scheme_judge import Judge, call, reading, recipe
from tests.support.commands import streamread
from tests.support.peers import package_files, sample

KICAD_FILES = (".kicad_mod", ".kicad_sym", ".kicad_sch", ".kicad_pcb", ".kicad_wks", "-lib-table")


def run(tmp_path, files, *arguments):
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode("latin-1"))
    return streamread(*arguments, *files, cwd=tmp_path)


def test_each_file_is_read_by_its_own_guess(tmp_path):
    files = {
        "a.net": "(tstamp 55512E10)",
        "a.kicad_dru": "# (rule old)\n(rule 'a)",
        "fp-lib-table": "(uri a;b)",
        "a.sl": "#x0f",
        "a.scm": "(use-modules (a)) #:k",
    }
    done = run(tmp_path, files, "cat")
    wanted = ["(tstamp 55512E10)", "(rule 'a)", "(uri a;b)", "#x0f", "(use-modules (a))", "#:k"]
    assert (done.returncode, done.stderr, done.stdout.splitlines()) == (0, "", wanted)


@pytest.mark.parametrize(
    ("package", "suffixes"), [("guile-3.0-libs", (".scm",)), ("kicad-demos", KICAD_FILES)]
)
def test_check_passes_on_real_files(package, suffixes, whole_corpus):
    paths = sample(package_files(package, *suffixes), 20, whole_corpus)
    done = streamread("check", *paths)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("0 errors")


def test_guiles_sources_are_guessed_rightly_in_any_folder(tmp_path, whole_corpus):
    calls, paths = [], sample(package_files("guile-3.0-libs", ".scm"), 3, whole_corpus)
    assert {guess_dialect(path).dialect for path in paths} == {"guile"}
    for path in paths:
        (tmp_path / "moved.scm").write_bytes(path.read_bytes())
        printed = streamread("cat", tmp_path / "moved.scm").stdout
        (copy := tmp_path / f"{len(calls)}.scm").write_bytes(printed.encode())
        calls.append(call("equal?", *(call("read-file", recipe(str(p))) for p in (path, copy))))
    assert dict(zip(paths, Judge("guile").run(calls), strict=True)) == dict.fromkeys(paths, "#t")


def test_scheme_that_could_be_anyones_is_printed_for_all(tmp_path):
    text = '(1+ (@ a) "\x1b\f" #\\x1b)'
    printed = run(tmp_path, {"a.scm": text}, "cat").stdout
    for dialect in ("guile", "scheme"):
        assert Judge(dialect).run([call("equal?", reading(text), reading(printed))]) == ["#t"]
    assert run(tmp_path, {"a.scm": "(|1+| 1+)"}, "cat").stdout == "(|1+| |1+|)\n"


def test_a_bytevector_is_printed_as_it_was_spelled(tmp_path):
    text = "(#u8(1 2) #vu8(3) #(#u8()))\n"
    files = {"a.sld": text, "a.scm": text, "a.guile": text}
    assert run(tmp_path, files, "cat").stdout == text * len(files)
    assert run(tmp_path, files, "cat", "--to", "json").stdout == "[[1,2],[3],[[]]]\n" * len(files)


def test_a_cr_in_a_comment_ends_it_only_where_the_real_reader_agrees_or_lines_end_so(tmp_path):
    text = "(a ; note\r b\n c)\n"
    names = ["a.guile", "a.el", "a.lisp", "a.csexp", "a.ss"]
    printed = run(tmp_path, dict.fromkeys(names, text), "cat").stdout.splitlines()
    assert printed == ["(a c)", "(a c)", "(A C)", "(a c)", "(a b c)"]
    for dialect, copy in [("guile", printed[0]), ("scheme", printed[-1])]:
        assert Judge(dialect).run([call("equal?", reading(text), reading(copy))]) == ["#t"]
    files = {"cr.el": "(a ; note\r b\r c)\r\n", "crlf.el": "(a ; note\r\n b\r\n c)"}
    assert run(tmp_path, files, "cat").stdout == "(a b c)\n" * len(files)


def test_a_syntax_that_we_lack_gets_one_line(tmp_path):
    files = dict.fromkeys(["a.wat", "a.rkt", "a.dsn", "a.janet", "a.mrg.1"], "(a) (b)")
    done = run(tmp_path, files, "cat")
    assert (done.returncode, done.stdout) == (0, "(a)\n(b)\n" * len(files))
    assert [line.split(": ")[1] for line in done.stderr.splitlines()] == list(files)
    assert ".rkt suggests Racket" in done.stderr
    assert run(tmp_path, files, "cat", "-d", "generic").stderr == ""


def test_an_error_says_what_was_guessed_and_spells_advice_as_flags(tmp_path):
    files = {"a.edn": '{:v #\'user/x} (a #:b "try dialect=\\"c\\"")'}
    lines = run(tmp_path, files, "cat", "-k").stderr.splitlines()
    assert lines[0] == "a.edn:1:5: `#'user/x` is not edn syntax; try -d clojure"
    assert [line for line in lines if "guessed" in line] == [
        "note: the dialect edn was guessed from the extension .edn; -d overrides it"
    ]
    assert "guessed" in run(tmp_path, files, "check").stdout
    assert 'try -d clojure"' in run(tmp_path, files, "check", "--to", "json").stdout
    assert "guessed" not in run(tmp_path, files, "cat", "-d", "edn").stderr
    assert "pass --framing nul;" in streamread("cat", stdin="(a)\0").stderr


def test_a_coding_comment_is_obeyed_or_reported(tmp_path):
    files = {
        "a.el": ';; -*- coding: latin-1 -*-\n"é"',
        "b.el": ';; -*- coding: iso-2022-7bit -*-\n"a"',
    }
    done = run(tmp_path, files, "cat")
    assert done.stdout == '"é"\n"a"\n'
    assert done.stderr.startswith("streamread: b.el: cannot use the coding iso-2022-7bit")
    assert run(tmp_path, files, "cat", "--encoding", "cp1251").stdout == '"й"\n"a"\n'


@pytest.mark.parametrize("text", ['{\n  "a": [1, 2]\n}\n', '{"a": [1, 2], "b": "\\/"}\n'])
def test_json_is_named_for_what_it_is(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    assert "suggests JSON" in streamread("cat", "a.json", cwd=tmp_path).stderr
