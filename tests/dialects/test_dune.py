"""`dune`, judged by dune itself."""

import pickle
import random
import subprocess

import pytest

from streamread import IncompleteError, Symbol, dumps, iterloads, loads
from tests.dialects import awkward
from tests.support.commands import streamread
from tests.support.peers import package_files, program
from tests.support.reading import assert_nothing_comes_out, read_error, read_one

RULES = r"""
; Each rule shows in what it prints how dune has read it.
(rule (target quotes) (deps (:two a b))
 (action (with-stdout-to %{target} (run printf "<%s>" "%{two}" %{two} "\%{two}" "\037{two}"))))
(rule (target lines) (deps (:one a))
 (action (with-stdout-to %{target}
  (echo "\| escapes\t"%{one}" \%{one} and a join: \
        "\|   kept
        "\|
        "\> raw\t%{one} "
        "\206\187\255" "%%{one}" "two
   lines" "joined \
   here" #|a|# \ 3.20))))
"""


def dune(*arguments, **options):
    argv = [program("dune", "ocaml-dune"), *arguments]
    return subprocess.run(argv, capture_output=True, check=True, **options).stdout


def formatted(text):
    return dune("format-dune-file", input=text.encode())


def copy_of(text, width=None):
    return "\n".join(dumps(datum, "dune", width=width) for datum in iterloads(text, dialect="dune"))


def test_quoted_and_bare_atoms_stay_apart():
    text = '(run "%{x}" %{y} "a" a 3.20)'
    value = read_one(text, dialect="dune")
    assert value == [Symbol("run"), "%{x}", Symbol("%{y}"), "a", Symbol("a"), Symbol("3.20")]
    assert dumps(value, "dune") == text


def test_text_that_looks_like_a_variable_stays_text():
    value = pickle.loads(pickle.dumps(read_one(r'("\%{x}" "%{x}")', dialect="dune")))
    assert (value, dumps(value, "dune")) == (["%{x}"] * 2, r'("\%{x}" "%{x}")')
    assert dumps("%{a b} %{", "dune") == r'"\%{a b} \%{"'


def test_a_string_of_lines_ends_with_its_last_line():
    text = '(a "\\| one\r\n\t"\\> t\\wo\n "b" "\\|\n)'
    assert read_one(text, dialect="dune") == [Symbol("a"), "one\r\nt\\wo\n", "b", "\n"]
    assert read_one('"\\| end', dialect="dune") == "end"


def test_dune_builds_the_same_from_our_copies(tmp_path):
    program("ocamlc", "ocaml")  # dune builds nothing without a compiler

    def built(name, rules):
        folder = tmp_path / name
        folder.mkdir()
        for file, text in {
            "dune-project": "(lang dune 2.9)",
            "dune": rules,
            "a": "",
            "b": "",
        }.items():
            (folder / file).write_text(text, "utf-8")
        dune("build", "--root", ".", "./quotes", "./lines", cwd=folder)
        return [(folder / "_build/default" / file).read_bytes() for file in ("quotes", "lines")]

    wanted = built("original", RULES)
    assert wanted[0] == b"<a b><a><b><%{two}><%{two}>"
    path = tmp_path / "original" / "dune"
    assert built("dumps", copy_of(RULES)) == wanted
    assert built("cat", streamread("cat", path).stdout) == wanted
    assert built("pretty", streamread("cat", "--pretty", path).stdout) == wanted


def test_dune_formats_our_copies_of_installed_files_as_it_does_the_originals():
    for package in ("libparsexp-ocaml-dev", "libbase-ocaml-dev"):
        for path in package_files(package, "dune-package"):
            text = path.read_text("utf-8")
            assert formatted(copy_of(text, 80)) == formatted(text), path


def test_dune_reads_our_copies_of_random_strings_as_it_reads_the_originals():
    pieces = r"""a % { } %{x} %{a:b} \%{x} \% \\ \" \n \027- \x41- é \206\187- ; ( |""".split()
    rng = random.Random(0)
    strings = []
    while len(strings) < 1000:
        body = "".join(rng.choices([*pieces, " ", "\n", "\\\n "], k=rng.randrange(6)))
        lines = "".join(f'"\\{rng.choice("|>")} {line}\n' for line in body.split("\n"))
        if "%{" not in body.replace("%{x}", "").replace("%{a:b}", ""):
            strings.append(f'("{body}" {lines})')
    text = "\n".join(strings)
    assert formatted(copy_of(text)).splitlines() == formatted(text).splitlines()


def test_dune_reads_any_string_that_we_write():
    texts = [*awkward.STRINGS, *awkward.random_texts(500), "\x1b1", "%{", "\\|", b"\xff0"]
    written = dumps(texts, "dune")
    assert loads(written, dialect="dune") == loads(formatted(written), dialect="dune") == texts


@pytest.mark.parametrize("text", ["é", "a\x01", r'"\q"', r'"\256"', '"%{a"', '"\\|a\n'])
def test_we_refuse_what_dune_refuses(text):
    assert_nothing_comes_out(text, "dune")
    with pytest.raises(subprocess.CalledProcessError):
        formatted(f"(x {text})")


@pytest.mark.parametrize("text", ['"a', '"a\\', '"\\', '("\\| a)'])
def test_a_cut_text_is_incomplete(text):
    assert isinstance(read_error(text, dialect="dune"), IncompleteError)


@pytest.mark.parametrize(
    "value", [None, {}, "\ud800", b"%{x}", *map(Symbol, ["", "a b", "é", 'a"', "%{a"])], ids=ascii
)
def test_what_has_no_spelling_is_refused(value):
    with pytest.raises(ValueError, match="dune cannot write"):
        dumps([value], "dune")
