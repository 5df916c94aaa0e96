import bz2
import gzip
import json
import os
import subprocess

import pytest
from click.testing import CliRunner

from streamread.cli import checking, main
from streamread.cli.kicad_slips import slips_in
from tests.support.commands import COMMAND, on_terminal, streamread
from tests.support.peers import package_files, sample

BROKEN = """\
(define (area r)
  (let ((pi 3.14)
    (* pi r r)))

(define (twice x)
  (+ x x))
"""


def test_a_missing_closer_shows_the_opener_and_the_line_to_mend(tmp_path):
    (tmp_path / "shapes.scm").write_text(BROKEN)
    done = streamread("check", "shapes.scm", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.splitlines() == [
        "shapes.scm:1:1: runaway list: 1 closer is missing where the input ends, at 7:1;"
        " indentation suggests `)` at 2:18",
        " 1 | (define (area r)",
        "   | ^ this list is never closed",
        " 2 |   (let ((pi 3.14)",
        "   |                  ^ `)` is probably missing here",
        "help: add `)` on line 2",
        "1 error, 0 good data",
    ]


def test_every_error_of_every_source_and_then_a_count(tmp_path):
    (tmp_path / "a").write_text(") (ok) (x .)")
    done = streamread("check", "a", "none", "-", cwd=tmp_path, stdin='(ok) "x')
    places = [line.split(": ")[0] for line in done.stdout.splitlines() if ":1:" in line]
    assert places == ["a:1:1", "a:1:11", "<stdin>:1:6"]
    assert done.stdout.endswith("3 errors, 2 good data, 1 unreadable source\n")
    assert (done.returncode, done.stderr) == (2, "streamread: none: No such file or directory\n")


def test_good_input():
    done = streamread("check", stdin="(a)")
    assert (done.returncode, done.stdout) == (0, "0 errors, 1 good datum\n")


@pytest.mark.parametrize(("env", "coloured"), [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_on_a_terminal_unless_refused(tmp_path, env, coloured):
    (tmp_path / "a").write_text(BROKEN)
    with on_terminal([*COMMAND, "check", tmp_path / "a"], env) as terminal:
        assert terminal.finish() == 1
    assert ("\x1b[" in terminal.screen) == coloured


def test_a_long_file_gets_a_progress_bar_and_a_short_one_none(tmp_path):
    member = bz2.compress(b"".join(b"'(%d)" % number for number in range(2000)))
    (tmp_path / "long.bz2").write_bytes(member * 10_000)
    with on_terminal([*COMMAND, "check", tmp_path / "long.bz2"]) as terminal:
        terminal.expect("] long.bz2")
        terminal.type("\x03")
        assert terminal.finish() == 130
    assert "% [" in terminal.screen
    assert terminal.screen.endswith(" \r")
    (tmp_path / "short").write_text("(a)")
    with on_terminal([*COMMAND, "check", tmp_path / "short"]) as terminal:
        assert terminal.finish() == 0
    assert terminal.screen.endswith("0 errors, 1 good datum\r\n")


TABLE = "(table\n  (row 1))\n  (row 2)\n  (row 3)\n)\n(ok)\n"


def test_the_insides_of_a_list_that_is_closed_too_early_are_not_good_data():
    assert streamread("check", stdin=TABLE).stdout.splitlines() == [
        "<stdin>:2:10: one `)` too many",
        " 2 |   (row 1))",
        "   |          ^ probably this one",
        "help: remove `)` from line 2",
        "1 error, 1 good datum",
    ]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("(a)\n(b\n(c)\n(d\n(e)\n", "2 errors, 1 good datum"),
        ("(a)\n(b))\n(c)\n(d\n(e)\n", "2 errors, 3 good data"),
    ],
)
def test_data_that_an_open_list_swallows_are_not_good(text, count):
    assert streamread("check", stdin=text).stdout.endswith(f"{count}\n")


def test_a_datum_over_the_limit_is_the_only_error():
    done = streamread("check", "--max-datum-bytes", "20", stdin="(ok)\n(a\n" + "(b)\n" * 9)
    assert done.stdout.startswith("<stdin>:2:1: ")
    assert "over the limit" in done.stdout
    assert done.stdout.endswith("1 error, 1 good datum\n")


def test_a_folder_and_json(tmp_path):
    for name in "b/c.el", "a.scm.gz", "notes.txt", ".git/d.el":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        text = (TABLE if "scm" in name else "(a ?( #z)").encode()
        (tmp_path / name).write_bytes(gzip.compress(text) if "gz" in name else text)
    done = streamread("check", "--to", "json", ".", cwd=tmp_path)
    first, second = map(json.loads, done.stdout.splitlines())
    place = {"line": 2, "column": 10, "offset": 16}
    assert first == {
        "source": os.path.join(".", "a.scm.gz"),
        **place,
        "type": "UnexpectedCloserError",
        "message": "one `)` too many",
        "hint": place,
    }
    assert (second["source"], second["column"], second["hint"]) == (
        os.path.join(".", "b", "c.el"),
        7,
        None,
    )
    assert (done.returncode, done.stderr) == (1, "")
    done = streamread("check", tmp_path)
    assert done.stdout.endswith("2 errors, 1 good datum, 1 other file skipped\n")


def test_a_folder_with_nothing_to_check_is_mentioned(tmp_path):
    assert "found no file whose dialect is known" in streamread("check", tmp_path).stderr


def test_a_prefix():
    done = streamread("check", "--prefix", r"\d+ ", stdin='1 (a) :)\n2 (b "c)\n3 "\n4 (d)\n')
    assert done.stdout.startswith("<stdin>:2:6: this string is never closed")
    assert done.stdout.endswith("1 error, 2 good data\n")


def test_a_file_that_is_too_large_to_hold_is_still_checked(tmp_path, monkeypatch):
    monkeypatch.setattr(checking, "MOST_OF_FILE", 10)
    (tmp_path / "a").write_text(TABLE)
    done = CliRunner().invoke(main, ["check", str(tmp_path / "a")])
    assert "errors are shown as they are met" in done.output
    assert ":5:1: found `)` with no list open" in done.output
    assert "1 error, 4 good data" in done.output


def test_errors_before_the_damage_in_a_compressed_file_are_shown(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"(a))\n(b)\n")[:-4])
    done = streamread("check", tmp_path / "a.gz")
    assert done.stdout.endswith("1 error, 2 good data, 1 unreadable source\n")


def test_a_pipe_that_stays_open_still_shows_its_errors():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "check"], text=True, **pipes) as child:
        child.stdin.write("(a))\n")
        child.stdin.flush()
        assert child.stdout.readline() == "<stdin>:1:4: found `)` with no list open\n"
        child.stdin.write("(b)\n")
        child.stdin.close()
        assert child.stdout.read().endswith("1 error, 2 good data\n")
        assert "it has not ended" in child.stderr.read()


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ('(m (d "a "big" part"))', "1:10", "meant to be inside it"),
        ('(m (d "3.5" disk"))', "1:11", "meant to be inside it"),
        ('(m (d "3.5" floppy disk"))', "1:11", "meant to be inside it"),
        ('(m (d "a\nb"))', "1:7", "holds a line break"),
        ('\ufeff(m é\r\n (d "a\r\n;b"))', "2:5", "holds a line break"),
        ("(m\n;; note\n(x 1))", "2:1", "not as a comment"),
        ("(m\n  (x 1) ; note\n)", "2:9", "not as a comment"),
    ],
)
def test_the_slips_of_programs_that_write_for_kicad(tmp_path, text, place, cause):
    (path := tmp_path / "a.kicad_mod").write_bytes(text.encode())
    for done in streamread("check", path), streamread("check", "-d", "kicad", stdin=text):
        heading = done.stdout.splitlines()[0]
        assert (done.returncode, f":{place}: " in heading, cause in heading) == (1, True, True)
        assert done.stdout.endswith("1 error, 0 good data\n")


def test_what_kicad_itself_writes_is_no_slip():
    text = '# a "note\n(m (d 3.5") (value ; (at 1)) (t "a \\"b\\" ; c" hide "d")\n  (e ""))\n'
    assert streamread("check", "-d", "kicad", stdin=text).stdout == "0 errors, 1 good datum\n"


@pytest.mark.parametrize("package", ["kicad-demos", "kicad-symbols", "kicad-footprints"])
def test_kicads_own_files_have_no_slip(package, whole_corpus):
    endings = ".kicad_pcb", ".kicad_sch", ".kicad_sym", ".kicad_mod", ".kicad_wks", "-lib-table"
    paths = sample(package_files(package, *endings), 8, whole_corpus)
    assert [error for path in paths for error in slips_in(path.read_bytes(), path.name)] == []


def test_a_prefix_that_matches_nothing_is_told():
    done = streamread("check", "--prefix", "INFO ", stdin="12:00 INFO (a)\n")
    assert done.stderr.startswith("streamread: --prefix found no record")
