import gzip
import json
import shlex
import signal
import subprocess
import sys

import pytest

import streamread as package
from streamread.cli import main
from tests.support.commands import COMMAND, next_line, on_terminal, started, streamread
from tests.support.peers import WINDOWS, program, windows_lacks
from tests.support.servers import scripted, unused_port


def test_one_datum_a_line_from_files_stdin_and_tcp(tmp_path):
    (tmp_path / "a").write_text("(a\n  1) ; note\nb")
    with scripted(lambda peer: peer.sendall(b"(net)")) as port:
        done = streamread("cat", tmp_path / "a", "-", f"tcp://127.0.0.1:{port}", stdin='"é\n"')
    assert (done.returncode, done.stdout) == (0, '(a 1)\nb\n"é\\n"\n(net)\n')


def test_each_datum_is_flushed_as_it_arrives_and_ctrl_c_is_quiet():
    if WINDOWS:  # where Ctrl-C goes to all on a console, so the command gets one of its own
        driver = [sys.executable, "-c", PRESS_CTRL_C, *COMMAND, "cat"]
        flags = subprocess.CREATE_NO_WINDOW
        told = subprocess.check_output(driver, creationflags=flags, text=True, timeout=120)
        assert told == "b'(ping)\\n' 130 b''\n"
        return
    with started("cat") as cat:
        cat.stdin.write(b"(ping)")
        assert next_line(cat.stdout) == "(ping)\n"
        cat.send_signal(signal.SIGINT)
        assert (cat.wait(30), cat.stderr.read()) == (130, b"")


PRESS_CTRL_C = """
import ctypes, os, signal, sys
from subprocess import PIPE, Popen
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # we may have inherited "ignore it"
signal.signal(signal.SIGINT, lambda *_: None)
cat = Popen(sys.argv[1:], stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=0)
try:
    cat.stdin.write(b"(ping)")
    line = cat.stdout.readline()
    os.kill(0, signal.CTRL_C_EVENT)
    print(line, cat.wait(60), cat.stderr.read())
finally:
    cat.kill()
"""


def test_a_closed_pipe_ends_it_quietly():
    with started("cat") as cat:
        cat.stdin.write(b"(a)")
        assert next_line(cat.stdout) == "(a)\n"
        cat.stdout.close()
        cat.stdin.write(b"(b)")
        assert (cat.wait(60), cat.stderr.read()) == (141, b"")


def test_a_file_and_stdin_are_bytes_and_the_output_is_utf_8(tmp_path):
    text = '("é\x1a")\r\n(語\r\n))'.encode()
    (tmp_path / "a b ü.sexp").write_bytes(text)
    for source in "a b ü.sexp", "-":
        how = {"stdin": text, "cwd": tmp_path, "env": {"PYTHONIOENCODING": "cp1252"}}
        assert streamread("cat", "-d", "plain", source, **how).stdout.endswith("\n(語)\n")
        error = json.loads(streamread("check", "--to", "json", source, **how).stdout)
        assert (error["line"], error["offset"]) == (3, len(text) - 1)


def test_globs_are_expanded_where_no_shell_does_it_and_only_in_sources(tmp_path):
    for name in "[x] 1.sexp", "[x] 2.sexp", "a/e":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"(b (e {name[-6:-5]}))")
    done = streamread("cat", "[x] ?.sexp", "--select", "*/e", cwd=tmp_path)
    assert (done.returncode, done.stdout) == ((0, "(e 1)\n(e 2)\n") if WINDOWS else (2, ""))


def test_a_full_disk_and_a_closed_stdin_are_told():
    windows_lacks("/dev/full and a POSIX shell")
    for redirection, why in [("> /dev/full", b"<stdout>: No space"), ("<&-", b"<stdin>: ")]:
        pipeline = f"echo a | {shlex.join(COMMAND)} cat {redirection}"
        done = subprocess.run(pipeline, shell=True, capture_output=True, timeout=60)
        assert (done.returncode, done.stderr.count(b"\n"), why in done.stderr) == (2, 1, True)


def test_line_numbers_and_indenting():
    assert streamread("cat", "-n", stdin="a\n\n(b\n)").stdout == "1\ta\n3\t(b)\n"
    pretty = streamread("cat", "--pretty", stdin="(list " + "(item 12345) " * 9 + ")").stdout
    assert pretty.splitlines()[:2] == ["(list (item 12345)", "      (item 12345)"]


def test_bad_data_stops_it_unless_told_to_keep_going():
    for flags, output in [((), "(a)\n"), (["--keep-going"], "(a)\n(z)\n")]:
        done = streamread("cat", *flags, stdin="(a)\n(n #b102 (x))\n(z)")
        assert (done.returncode, done.stdout) == (1, output)
        assert done.stderr.startswith("<stdin>:2:4: ")


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (["nowhere.sexp"], "nowhere.sexp: No such file"),
        (["."], ".: Is a directory"),
        (["cut.gz"], "cut.gz: the gzip data is cut short"),
        (["tcp://nowhere"], "is not an address"),
        (["--dialect", "cobol"], "'cobol' is not one of"),
        (["--encoding", "hex"], "is not a text encoding"),
        (["--max-depth", "0"], "is not an amount"),
        (["--prefix", "("], "is not a regular expression"),
        (["--prefix", "a", "--framing", "hex6"], "prefix"),
        (["--envelope", "dokcer"], "docker"),
        (["--select", "a//b"], "a path is heads"),
        (["--repeated", "a"], "needs --to objects"),
        (["--pretty", "--to", "json"], "pipe it to jq"),
    ],
)
def test_wrong_use_and_unreadable_sources_exit_with_2(tmp_path, arguments, why):
    (tmp_path / "cut.gz").write_bytes(gzip.compress(b"(a)")[:-9])
    done = streamread("cat", *arguments, cwd=tmp_path)
    assert (done.returncode, why in done.stderr) == (2, True), done.stderr


def test_a_refused_connection_is_an_unreadable_source():
    done = streamread("cat", f"tcp://127.0.0.1:{(port := unused_port())}")
    assert done.returncode == 2
    code = " (WSAECONNREFUSED)" * WINDOWS
    assert done.stderr == f"streamread: 127.0.0.1:{port}: Connection refused{code}\n"


def test_the_reading_options():
    options = ["--framing", "line", "--encoding", "latin-1", "--max-depth", "2", "-k"]
    done = streamread("cat", *options, stdin=b"(\xe9\n(((a)))\n((\xe9))")
    assert (done.stdout, done.stderr.count("<stdin>:")) == ("((é))\n", 2)


@pytest.mark.parametrize("name", ["données 1.EDN", "a.edn.gz", "a.Edn.2.GZ"])
def test_the_dialect_is_guessed_from_the_extension_in_any_locale(tmp_path, name):
    text = '{:a "é", :b nil}'.encode()
    (tmp_path / name).write_bytes(gzip.compress(text) if "gz" in name.lower() else text)
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    assert streamread("cat", tmp_path / name, env=locale).stdout == '{:a "é" :b nil}\n'


@pytest.mark.parametrize(
    ("dialect", "text", "expected"),
    [
        ("generic", '(a :k "s\\n" [1 2.5] #t #\\x)', ["a", ":k", "s\n", [1, 2.5], True, "x"]),
        ("generic", "(+nan.0 -inf.0 1/3)", ["NaN", "-Infinity", "1/3"]),
        ("generic", "(a . b)", {"items": ["a"], "tail": "b"}),
        ("edn", '{:a nil b #{2 1} "c" 1.5M}', {":a": None, "b": [1, 2], "c": 1.5}),
        ("edn", '{a 1 "a" #p 2}', {"entries": [["a", 1], ["a", {"tag": "p", "value": 2}]]}),
        ("smtlib", "#xa5", {"value": 165, "width": 8}),
        ("scheme", "(#1=(a) #1# #u8(7) 1+2i)", [["a"], ["a"], [7], {"real": 1, "imag": 2}]),
    ],
)
def test_json_that_jq_reads(dialect, text, expected):
    output = streamread("cat", "--to", "json", "-d", dialect, stdin=text).stdout
    assert json.loads(output, parse_constant=pytest.fail) == expected
    by_jq = subprocess.check_output([program("jq", "jq"), "-c", "."], input=output, text=True)
    assert json.loads(by_jq) == expected


def test_json_refuses_a_cycle_with_its_place():
    done = streamread("cat", "--to", "json", "-d", "scheme", "-k", stdin="1\n #1=(a #1#) 2")
    assert (done.returncode, done.stdout) == (1, "1\n2\n")
    assert done.stderr == "<stdin>:2:2: JSON cannot say a datum that holds itself\n"


@pytest.mark.parametrize("flags", [[], ["--to", "json"]])
def test_data_cannot_send_a_terminal_escape_sequences(tmp_path, flags):
    windows_lacks("pseudo-terminals")
    (path := tmp_path / "a\x1b[5m").write_text('("\x1b[2J\x9b\u202e" \x07)(\x1b]0;', "utf-8")
    argv = [*COMMAND, "cat", "-d", "plain", *flags, path]
    with on_terminal(argv, env={"NO_COLOR": "1"}) as terminal:
        assert terminal.finish() == 1
    assert "[2J" in terminal.screen
    assert terminal.screen.replace("\r\n", "").isprintable()


def test_the_group_has_all_of_its_commands_for_those_who_embed_it():
    names = ["cat", "check", "connect", "listen", "repl", "tail"]
    assert [command.name for command in main.commands.values()] == names
    assert main.commands.get("cta") is None


def test_the_version_says_which_scanner_runs():
    for env, scanner in [({}, package.SCANNER), ({"STREAMREAD_PURE": "1"}, "Python")]:
        expected = f"streamread {package.__version__} ({scanner} scanner)"
        assert streamread("--version", env=env).stdout.splitlines() == [expected]
