"""The options that every printing command shares."""

import json
import subprocess
import time

import pytest

from tests.support.commands import COMMAND, ROOT, next_line, started, streamread
from tests.support.logs import append
from tests.support.peers import program

LOG = '12:00 INFO (job :id 1)\n12:01 WARN low on "disk\n12:02 INFO (job\n  :id 2)\n'
PREFIX = r"(?P<time>\d\d:\d\d) (?P<level>[A-Z]+) "


def cat(*arguments, stdin):
    done = streamread("cat", *arguments, stdin=stdin)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_a_prefix_is_skipped_and_its_named_groups_appear_in_json():
    assert cat("--prefix", PREFIX, stdin=LOG) == ["(job :id 1)", "(job :id 2)"]
    assert cat("--prefix", r"\d\S+ (\w+) ", "--to", "json", stdin=LOG)[0] == '["job",":id",1]'
    assert cat("--prefix", PREFIX, "--to", "objects", "-n", stdin=LOG) == [
        '{"line":1,"prefix":{"time":"12:00","level":"INFO"},"datum":{"job":{"id":1}}}',
        '{"line":3,"prefix":{"time":"12:02","level":"INFO"},"datum":{"job":{"id":2}}}',
    ]


def test_nul_ends_a_frame():
    done = streamread("cat", "--framing", "nul", "-k", stdin="(a 1)\0(b\0(c)\0")
    assert (done.stdout, done.stderr.count("<stdin>:")) == ("(a 1)\n(c)\n", 1)


@pytest.mark.parametrize(
    ("arguments", "text", "expected"),
    [
        ([], "(p (x 1.5) (tags a b) (on . #t))", '{"p":{"x":1.5,"tags":["a","b"],"on":true}}'),
        ([], "(p (x 1) (x 2))", '["p",["x",1],["x",2]]'),
        (["--repeated", "x", "--repeated", "y"], "((x 1) (y 3) (x 2))", '{"x":[1,2],"y":[3]}'),
        (["-d", "edn"], "{1 ##NaN :a #{2 1}}", '{"1":"NaN","a":[1,2]}'),
        (["-d", "common-lisp"], "(:a 1f0 :b #1=(1) :c #1#)", '{"A":1.0,"B":[1],"C":[1]}'),
    ],
)
def test_objects(arguments, text, expected):
    assert cat("--to", "objects", *arguments, stdin=text) == [expected]


def test_objects_from_a_live_log_reach_jq(tmp_path):
    append(log := tmp_path / "app.log", (ROOT / "examples/events.sexp").read_text())
    jq = [program("jq", "jq"), "--unbuffered", "select(.failed) | .failed.job"]
    with (
        started("tail", log, "--from-start", "--to", "objects") as tail,
        subprocess.Popen(jq, stdin=tail.stdout, stdout=subprocess.PIPE, bufsize=0) as jobs,
    ):
        try:
            assert next_line(jobs.stdout) == "17\n"
            append(log, "(sent :job 18)\n(failed :job 19)\n")
            assert next_line(jobs.stdout) == "19\n"
        finally:
            tail.kill()


def test_select_prints_the_lists_at_a_path_with_their_own_lines():
    text = "x (a (b 1)\n (c (b 2)))\n[(b 3)] (a (b 4) . 5)"
    assert cat("--select", "a/b", stdin=text) == ["(b 1)", "(b 4)"]
    numbered = ["1\t(b 1)", "2\t(b 2)", "3\t(b 3)", "3\t(b 4)"]
    assert cat("--select", "**/b", "-n", stdin=text) == numbered


def test_nothing_is_selected_from_a_damaged_record():
    done = streamread("cat", "--select", "a/b", "-k", stdin="(a (b 1) #b2) (a (b 2))")
    assert (done.returncode, done.stdout) == (1, "(b 2)\n")


@pytest.mark.parametrize(
    ("path", "opening", "closing"),
    [("log/e", "; a\n#| b |# ( log", ")"), ("*/e", "((x)", ")"), ("**/e", "[", "]")],
)
def test_select_does_not_wait_for_the_end_of_a_list(path, opening, closing):
    with started("cat", "--select", path) as child:
        child.stdin.write(f"{opening} (e 1) (f 0) (e".encode())
        assert next_line(child.stdout) == "(e 1)\n"
        child.stdin.write(b" 2)")
        assert next_line(child.stdout) == "(e 2)\n"
        assert child.communicate(f"{closing} (e 3)".encode())[1] == b""


def test_tail_selects_inside_a_list_that_is_still_being_written(tmp_path):
    append(log := tmp_path / "app.log", "(log (e 1))\n(log (e 2) (f 0)")
    with started("tail", log, "--from-start", "--select", "log/e") as child:
        assert [next_line(child.stdout) for _ in range(2)] == ["(e 1)\n", "(e 2)\n"]
        append(log, " (e 3))\n(log (e 4))")
        assert [next_line(child.stdout) for _ in range(2)] == ["(e 3)\n", "(e 4)\n"]


def test_a_damaged_item_of_a_huge_list_costs_only_itself():
    text = "(log " + f'"{"x" * 5000}" ' * 400 + "(e 1) (e #b2) (e 3)) (log (e 4))"
    done = streamread("cat", "--select", "log/e", "-k", stdin=text)
    assert (done.stdout, done.stderr.count("<stdin>:")) == ("(e 1)\n(e 3)\n(e 4)\n", 1)


def test_a_selected_list_that_arrives_slowly_is_printed_whole(tmp_path):
    append(log := tmp_path / "app.log", "(e 1)\n(e (e 2)")
    with started("tail", log, "--from-start", "--select", "**/e") as child:
        assert next_line(child.stdout) == "(e 1)\n"
        time.sleep(0.6)
        append(log, " 3)")
        assert [next_line(child.stdout) for _ in range(2)] == ["(e (e 2) 3)\n", "(e 2)\n"]


def test_a_huge_list_is_held_only_if_it_is_itself_selected(tmp_path):
    (path := tmp_path / "big").write_text("(log " + f'(e "{"x" * 5000}") ' * 1000 + "(last))")
    limit = ["--max-datum-bytes", "3M"]
    assert cat(path, "--select", "**/last", *limit, stdin="") == ["(last)"]
    assert cat(path, "--select", "log", stdin="") == [path.read_text()]
    assert streamread("cat", path, "--select", "log", *limit).returncode == 1


@pytest.mark.parametrize(
    ("dialect", "text", "expected"),
    [
        ("common-lisp", "(1f0 #C(1 2))", [1.0, {"real": 1.0, "imag": 2.0}]),
        ("clojure", "[1N #{[2] [1]}]", [1, [[1], [2]]]),
        ("edn", '#inst "2026-01-01T00:00:00Z"', "2026-01-01T00:00:00+00:00"),
    ],
)
def test_json_for_values_that_remember_their_spelling(dialect, text, expected):
    assert json.loads(*cat("-d", dialect, "--to", "json", stdin=text)) == expected


@pytest.mark.parametrize(
    ("text", "dropped"),
    [
        ("(e 1)\n(e 2\n(e 3)\n(e 4)\n", "lines 2 to 4 were dropped"),
        ('(e 1)\n\n(e "2)\n(e "3")\n(e "4")', "lines 3 to 5 were dropped"),
        ("(e 1)\n(e #b2\n(e 3)\n", "lines 2 to 3 were dropped"),
        ("(e 1)\n(((((e 2)))))\n(e 3)\n", "everything from line 2 on was dropped"),
        ("(e 1)\n(e 2\n", None),
    ],
)
def test_keep_going_says_which_lines_one_mistake_has_cost(text, dropped):
    done = streamread("cat", "-k", "--max-depth", "4", stdin=text)
    assert (done.returncode, done.stdout) == (1, "(e 1)\n")
    if dropped:
        assert done.stderr.splitlines()[-1].startswith(f"streamread: <stdin>: {dropped}; ")
    assert ("--framing line" in done.stderr) == bool(dropped)


def test_cat_needs_no_event_loop():
    argv = [COMMAND[0], "-X", "importtime", *COMMAND[1:], "cat", "--to", "objects"]
    done = subprocess.run(argv, input="(a)", capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"trio", "asyncio", "ssl", "logging"}


@pytest.mark.parametrize("option", [["--select", "b"], ["--prefix", "INFO "]])
def test_an_option_that_matches_nothing_in_all_the_input_is_told_once(tmp_path, option):
    (tmp_path / "no").write_text("12:00 INFO (a (b))\n")
    (tmp_path / "yes").write_text("INFO (b)\n")
    done = streamread("cat", *option, "no", "no", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (0, "", 1)
    assert done.stderr.startswith(f"streamread: {option[0]} ")
    assert cat(*option, tmp_path / "no", tmp_path / "yes", stdin="") == ["(b)"]
    assert cat(*option, stdin="") == []


@pytest.mark.parametrize(
    ("options", "text"),
    [
        (["--envelope", "cri"], "T stdout P (job \nT stdout F 1)\n"),
        (["--envelope", "docker"], '{"log":"(job 1)\\n","stream":"stdout","time":"T"}\n'),
        (["--envelope", r"\w+ \| ", "--envelope", "ansi"], "web | \x1b[1m(job 1)\x1b[0m\n"),
        (["--envelope", "ansi", "--prefix", "INFO "], "INFO \x1b[1m(job 1)\x1b[0m\n"),
    ],
)
def test_an_envelope_comes_off(options, text):
    assert cat(*options, stdin=text) == ["(job 1)"]


@pytest.mark.parametrize("options", [[], ["--prefix", "INFO "]])
def test_colour_codes_bring_advice_on_the_envelope(options):
    text = "INFO " * bool(options) + "\x1b[1m(job 1)\x1b[0m\n"
    assert "--envelope ansi" in streamread("cat", *options, stdin=text).stderr
