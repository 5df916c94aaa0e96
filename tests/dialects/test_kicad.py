"""`kicad`, tried on KiCad's own libraries and demos, with kiutils as the judge of structure."""

import re

import pytest
from kiutils.utils.sexpr import parse_sexp

from streamread import Symbol, dumps, loads
from tests.dialects import awkward
from tests.support.peers import package_files, sample
from tests.support.reading import read_error, read_one

SUFFIXES = (".kicad_mod", ".kicad_sym", ".kicad_sch", ".kicad_pcb", ".kicad_wks", "-lib-table")
SAMPLE_SIZES = {"kicad-footprints": 200, "kicad-symbols": 10, "kicad-demos": 20}
LARGEST_SAMPLE = 400_000
TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[()]|[^\s()]+', re.DOTALL)
#: The lists whose bare items are names, however much they look like numbers.
NAMING = {"tedit", "tstamp", "uuid", "path", "pad", "net", "number", "name", "layer", "version"}


def changed_tokens(original, written):
    """Each token that is spelled differently, unless it is a measure with the same double."""
    head = previous = None
    for old, new in zip(TOKEN.findall(original), TOKEN.findall(written), strict=True):
        head, previous = old if previous == "(" else head, old
        is_measure = old != new and head not in NAMING and re.fullmatch(r"-?\d+\.\d+", old)
        if old != new and not (is_measure and float(old) == float(new)):
            yield head, old, new


def agrees(ours, theirs):
    """Whether kiutils read the same. It reads no escape but `\\"`, and any digits as a number."""
    if type(ours) is list:
        return type(theirs) is list and len(ours) == len(theirs) and all(map(agrees, ours, theirs))
    if type(ours) is Symbol:
        return theirs == ours.name or (ours.name.isdigit() and theirs == int(float(ours.name)))
    if type(ours) is str:
        return theirs == ours.replace("\\", "\\\\").replace("\n", "\\n").replace("\r", "\\r")
    return theirs == ours


@pytest.mark.parametrize("package", SAMPLE_SIZES)
def test_real_files_read_and_keep_every_identifier(package, whole_corpus):
    paths = package_files(package, *SUFFIXES)
    paths = [path for path in paths if whole_corpus or path.stat().st_size < LARGEST_SAMPLE]
    faults = {}
    for number, path in enumerate(sample(paths, SAMPLE_SIZES[package], whole_corpus)):
        original = path.read_bytes().decode()
        value = loads(original, dialect="kicad")
        written = dumps(value, "kicad", width=(None, 99)[number % 2])
        if changes := list(changed_tokens(original, written)):
            faults[path] = changes[:3]
        elif not agrees(value, parse_sexp(dumps(value, "kicad"))):
            faults[path] = "kiutils reads our text differently"
        elif not agrees(value, parse_sexp(original)):
            faults[path] = "kiutils reads the file differently"
    assert faults == {}


@pytest.mark.parametrize(
    "name",
    """
    5E400123 1e5 00000000 007 +5 1. 5c9a1e20-0000-4000-8000-00005e400123 0x00010fc_ffffffff
    #PWR01 a;b 'a *.Cu ${KIPRJMOD}/a nan
    """.split(),
)
def test_an_identifier_stays_a_symbol_to_the_letter(name):
    value = read_one(f"(tedit {name})", dialect="kicad")
    assert value == [Symbol("tedit"), Symbol(name)]
    assert dumps(value, "kicad") == f"(tedit {name})"


def test_kiutils_reads_the_numbers_that_we_write():
    values = [*awkward.FINITE_FLOATS, *awkward.random_floats(300), 0, -7, 2**53]
    text = dumps(values, "kicad")
    assert parse_sexp(text) == values
    assert repr(loads(text, dialect="kicad")) == repr(values)


def test_strings_read_back():
    assert loads(dumps(awkward.STRINGS, "kicad"), dialect="kicad") == awkward.STRINGS


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r'"\"\\\n\t\x41\101"', '"\\\n\tAA'),
        (r'"\xc3\xa9 \303\251 é"', "é é é"),
        (r'"C:\Users \xz"', "C:\\Users xz"),
        ("(-1.27 1e-6 12)", [-1.27, 1e-6, 12]),
    ],
)
def test_values(text, value):
    assert read_one(text, dialect="kicad") == value


def test_escapes_must_give_utf8():
    assert "not UTF-8" in str(read_error(r'(a "\xe9")', dialect="kicad"))
