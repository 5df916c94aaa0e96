import bz2

import pytest

from tests.support.commands import COMMAND, on_terminal, streamread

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
