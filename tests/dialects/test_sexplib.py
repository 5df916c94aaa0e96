"""`sexplib`, judged by parsexp, by sexplib0's printers and by dune."""

import enum
import math
import random
import re
import shutil
import subprocess
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from streamread import (
    Char,
    DecodeError,
    IncompleteError,
    Keyword,
    ReadError,
    Symbol,
    Vector,
    dumps,
    iterloads,
    loads,
)
from tests.dialects import awkward
from tests.support.peers import package_files, program
from tests.support.reading import assert_nothing_comes_out, place, read_error, read_one

REFUSED = "refused"


@pytest.fixture(scope="module")
def ocaml(tmp_path_factory):
    """From a text to the shape that parsexp reads, and the two texts that sexplib0 prints."""
    package_files("libparsexp-ocaml-dev", "parsexp.cmxa")
    folder = tmp_path_factory.mktemp("ocaml")
    source = shutil.copy(Path(__file__).with_name("sexplib_judge.ml"), folder)
    build = ["ocamlopt", "-package", "parsexp", "-linkpkg", source, "-o", "judge"]
    subprocess.run([program("ocamlfind", "ocaml-findlib"), *build], cwd=folder, check=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([folder / "judge"], **pipes) as process:

        def ask(text):
            print(text.encode().hex(), file=process.stdin, flush=True)
            found, *printed = process.stdout.readline().rstrip("\n").split("\t")
            assert found, "the judge has stopped"
            return found, *(bytes.fromhex(text).decode() for text in printed)

        yield ask


def shape(value):
    """The twin of `shape` in sexplib_judge.ml."""
    if type(value) is list:
        return f"({''.join(map(shape, value))})"
    return f"<{(value if type(value) is bytes else value.encode()).hex()}>"


def our_data(text):
    return list(iterloads(text, dialect="sexplib"))


def generated():
    rng = random.Random(0)
    texts = [*awkward.SYMBOL_NAMES, *awkward.STRINGS, *awkward.random_texts(2000)]
    binary = [b"\xff" + rng.randbytes(rng.randrange(9)) for _ in range(500)]
    binary += [bytes(range(256)), b"\xed\xa0\x80", b"\xce", b"\x80" * 700]
    return {
        "texts": texts,
        "bytes": binary,
        "trees": awkward.random_trees(500, [*texts[::10], *binary[::10]]),
    }


VALUES = generated()


@pytest.mark.parametrize("kind", VALUES)
def test_parsexp_reads_what_we_write_and_we_read_what_sexplib0_prints(ocaml, kind):
    for number, value in enumerate(VALUES[kind]):
        text = dumps(value, "sexplib", width=(None, 30)[number % 2])
        found, for_machines, for_people = ocaml(text)
        assert found == shape([value]), text
        assert our_data(text) == our_data(for_machines) == our_data(for_people) == [value], text


PIECES = r"""a b n x 0 1 25 9 f é ( ) " " " \ \ \ | # #| |# #; ; ' , . \206\187""".split()
PIECES += [" ", " ", "\n", "\r\n", "\t", "\f", "\v", "\0"]


def test_we_agree_with_parsexp_on_random_text(ocaml, whole_corpus):
    rng = random.Random(0)
    count = 300_000 if whole_corpus else 4000
    texts = ("".join(rng.choices(PIECES, k=rng.randint(1, 8))) for _ in range(count))
    for text in sorted({f'"{text}"' if rng.random() < 0.3 else text for text in texts}):
        theirs = ocaml(text)[0]
        try:
            ours = shape(our_data(text))
        except ReadError:
            # We take these for UTF-16, and for one of dune's strings.
            assert theirs == REFUSED or re.search(r'\0.\0|"\\\|.*\n', text), text
        else:
            # parsexp checks the escapes of a string in a comment.
            assert ours == theirs or (theirs == REFUSED and re.search(r'(?s)#\|.*".*\\', text)), (
                text
            )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r'(Str"\206\187")', ["Str", "λ"]),
        (r'"\027[0m"', "\x1b[0m"),
        ("(a , b)", ["a", ",", "b"]),
        ("((x |)(y |))", [["x", "|"], ["y", "|"]]),
        ("(lang dune 3.20)", ["lang", "dune", "3.20"]),
        (r'"é\255"', b"\xc3\xa9\xff"),
        (r'"\xce\187"', "λ"),
        ('"a\\\n \t b\\\r\n c\\\rd\r\n"', "abc\rd\r\n"),
        (r'''"\q\ \'\o101\u{41}"''', r"\q\ '\o101\u{41}"),
        (r'"\| a"', r"\| a"),
        ("(# #a ## a# #;b #; #; c (d) e#;f\n)", ["#", "#a", "##", "a#", "e#"]),
        ('(a #| b #| c |# "|#\\"" |# d)', ["a", "d"]),
        (
            "(a\vb \v \x1a [c] {d} 'e \\ . nil)",
            ["a\vb", "\v", "\x1a", *r"[c] {d} 'e \ . nil".split()],
        ),
    ],
)
def test_syntax_is_read_as_parsexp_reads_it(ocaml, text, value):
    assert read_one(text, dialect="sexplib") == value
    assert ocaml(text)[0] == shape([value])


@pytest.mark.parametrize("text", r'"\256" "\25" "\1a" "\x4" "\xg0" a#|b a|#b |# ##| #;'.split())
def test_we_refuse_what_parsexp_refuses(ocaml, text):
    assert ocaml(f"(x {text})")[0] == REFUSED
    assert_nothing_comes_out(text, "sexplib")


@pytest.mark.parametrize("text", ["#| a", '#| " |#', '#| "\\', "#;", '"a\\'])
def test_a_cut_text_is_incomplete(text):
    assert isinstance(read_error(text, dialect="sexplib"), IncompleteError)


def test_a_bad_escape_has_its_place():
    error = read_error(r'(a "é\206\187\300")', dialect="sexplib")
    assert place(error.position) == (1, 14)
    assert "`\\300` is not a byte" in error.message


@pytest.mark.parametrize("body", [b"\xe9", b"\xce\\187", b"\\206\xbb"])
def test_raw_bytes_that_are_not_text_are_an_error_of_the_encoding(body):
    assert isinstance(read_error(b'(a "%s")' % body, dialect="sexplib"), DecodeError)


@pytest.mark.parametrize("mark", "|>")
def test_dunes_end_of_line_strings_are_refused_and_not_misread(mark):
    text = f'(description\n "\\{mark} one\n "\\{mark} two\n )'
    assert "dune" in read_error(text, dialect="sexplib").message


def test_other_python_values_are_written_as_ocaml_reads_them():
    class Level(enum.IntEnum):
        HIGH = 3

    values = (Symbol("a b"), True, False, Level.HIGH, -(10**30), 1.5, 1e100, -math.inf, math.nan)
    values += (Decimal("1.50"), Fraction(1, 3), bytearray(b"a"), ())
    written = f'("a b" true false 3 -1{"0" * 30} 1.5 1e+100 -inf nan 1.50 1/3 a ())'
    assert dumps(values, "sexplib") == written


@pytest.mark.parametrize("value", [None, {}, Keyword("a"), Char("a"), Vector(), 1j, "\ud800"])
def test_what_has_no_spelling_is_refused(value):
    with pytest.raises(ValueError, match="sexplib cannot write"):
        dumps([value], "sexplib")


def installed_files():
    packages = ("libparsexp-ocaml-dev", "libsexplib0-ocaml-dev", "libbase-ocaml-dev")
    return [path for package in packages for path in package_files(package, "dune-package")]


def test_installed_files_are_read_as_parsexp_reads_them(ocaml):
    for path in installed_files():
        text = path.read_text("utf-8")
        data = our_data(text)
        assert shape(data) == ocaml(text)[0], path
        assert ocaml(dumps(data, "sexplib", width=80))[0] == shape([data]), path


def test_dune_formats_what_we_write_as_it_formats_the_original():
    def formatted(text):
        argv = [program("dune", "ocaml-dune"), "format-dune-file"]
        return subprocess.check_output(argv, input=text, text=True)

    stanzas = """
        (library (name a) (modules :standard \\ b) (flags (:standard -w +a-4)))
        (rule (deps (:in a.ml)) (action (run %{bin:gen} %{in} "two words" "\\206\\187\\n" "")))
    """
    for text in (stanzas, *(path.read_text("utf-8") for path in installed_files())):
        written = "\n".join(dumps(datum, "sexplib") for datum in our_data(text))
        assert formatted(written) == formatted(text)
        assert our_data(formatted(text)) == our_data(text)


def test_long_runs_of_escapes_join_into_characters():
    assert loads('"a' + r"\226\130\172" * 1000 + '"', dialect="sexplib") == "a" + "€" * 1000
