"""`kicad`, judged by KiCad on demos and generated boards, and by kiutils on its libraries."""

import copy
import json
import pickle
import random
import re

import pytest

from streamread import Symbol, dumps, loads, select, to_builtins
from streamread.dialects.kicad import VERBATIM
from tests.dialects import awkward
from tests.dialects.kicad_judge import findings
from tests.support.commands import streamread
from tests.support.peers import library, package_files, sample
from tests.support.reading import read_all, read_error, read_one

SUFFIXES = (".kicad_mod", ".kicad_sym", ".kicad_sch", ".kicad_pcb", ".kicad_wks", "-lib-table")
SAMPLE_SIZES = {"kicad-footprints": 100, "kicad-symbols": 8, "kicad-demos": 20}
LARGEST_SAMPLE = 100_000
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
        elif not agrees(value, library("kiutils.utils.sexpr").parse_sexp(dumps(value, "kicad"))):
            faults[path] = "kiutils reads our text differently"
        elif not agrees(value, library("kiutils.utils.sexpr").parse_sexp(original)):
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
    assert library("kiutils.utils.sexpr").parse_sexp(text) == values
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


#: Names as KiCad 5 wrote them, with no quotes.
BARE_NAMES = [
    *r"""
    1.1 1.10 .1 4.70 1.0 1.00 1. 0.50 -.5 -0 -0.0 0 00 01 +1 1e5 1E+3 1e-06 1.5e3 1.5e999 55512E10
    0.1234567890123456789 12345678901234567890123 1_0 0x1F 1/2 nan inf . - a;b 'a a,b [a] {a a|b|
    #3 #PWR01 ## # A#1 RESET# 1/4" 1/8" 2"x4" a"" a\ C:\x \n 10kΩ ±5% 4µ7 ~RST ${REF} %R
    """.split(),
    *("10\xa0k", "1\u2009000", "a\u3000b", "a\fb", "a\vb", "x" * 90, "#" + "x" * 90),
]
#: Only their place tells these from measures.
MEASURE_LIKE_NAMES = ["1.100000", "16.000000", "0.0000", "8.635999999999999"]
QUOTED_NAMES = [
    '"a b"',
    '"#4"',
    '"1.10"',
    r'"1/4\""',
    r'"a\nb"',
    r'"\303\251\x41"',
    r'"C:\U"',
    '"(a"',
]
COMMENTS = ["# (pad 99 smd rect (at 0 0) (size 1 1) (layers F.Cu))", '\t#"', "#)", "  #(", "#"]


def awkward_board(seed):
    """The text of a board whose names, and whose comment lines, invite a misreading."""
    rng = random.Random(seed)
    names = [*BARE_NAMES, *MEASURE_LIKE_NAMES, *QUOTED_NAMES]
    rng.shuffle(names)
    lines = [
        "(kicad_pcb (version 20171130) (host pcbnew 5.1.9)",
        f"(title_block (rev {rng.choice(names)}))",
        "(layers (0 F.Cu signal) (31 B.Cu signal) (37 F.SilkS user))",
        '(net 0 "")',
        # KiCad joins nets of one name.
        *(f"(net {code} {name})" for code, name in enumerate(names, 1) if name != '"1.10"'),
    ]
    for code, name in enumerate(names, 1):
        where = f"(at {code}.10 -.5) (layer F.SilkS)"
        net = f"(net {code} {name})" * (name != '"1.10"')
        lines += [
            f"(module M{code} (layer F.Cu) (tedit 5E400123) (at 0.150000 1e1) (descr {name})",
            f"(fp_text reference {rng.choice(names)} {where}) (fp_text value {name} {where})",
            f"(pad {name} smd rect (at 1.270 0) (size 1.50 .25) (layers F.Cu) {net}))",
            f"(gr_text {name} {where})",
        ]
    for _ in range(40):
        lines.insert(rng.randrange(len(lines)), rng.choice(COMMENTS))
    return rng.choice(["\n", "\r\n"]).join([*lines, ")", "# the end"])


def copied(path, folder, *flags):
    """The file that holds what `cat` prints for `path`."""
    done = streamread("cat", *flags, path)
    assert (done.returncode, done.stderr) == (0, "")
    target = folder / f"copy{len(flags)}-{path.name}"
    target.write_bytes(done.stdout.encode())
    return target


def test_kicad_finds_the_same_in_a_copy_of_each_demo(tmp_path, whole_corpus):
    boards = package_files("kicad-demos", ".kicad_pcb")
    boards = [path for path in boards if whole_corpus or path.stat().st_size < 100_000]
    found = findings([*boards, *(copied(path, tmp_path, "--pretty") for path in boards)], tmp_path)
    assert all(board["footprints"] for board in found)
    assert found[: len(boards)] == found[len(boards) :]


def test_kicad_finds_the_same_in_copies_of_awkward_footprints(tmp_path, whole_corpus):
    for seed in range(20 if whole_corpus else 1):
        path = tmp_path / "awkward.kicad_pcb"
        path.write_bytes(awkward_board(seed).encode())
        copies = [copied(path, tmp_path), copied(path, tmp_path, "--pretty")]
        board = loads(path.read_bytes(), dialect=VERBATIM)
        for width in (1, 12, 30):  # these break the line before each name
            copies.append(tmp_path / f"{width}.kicad_pcb")
            copies[-1].write_bytes(dumps(board, "kicad", width=width).encode())
        original, *others = findings([path, *copies], tmp_path)
        assert others == [original] * len(copies)
        ours = [str(pad[1]) for pad in select(board, "kicad_pcb/module/pad")]
        theirs = [pad[0] for footprint in original["footprints"] for pad in footprint["pads"]]
        assert sorted(ours) == sorted(theirs)
        assert len(ours) == len([*BARE_NAMES, *MEASURE_LIKE_NAMES, *QUOTED_NAMES])


def test_cat_warns_of_just_the_lines_that_kicad_refuses(tmp_path):
    start = '(kicad_pcb (version 20171130) (host pcbnew 5.1.9) (title_block (title "'
    paths = [tmp_path / "fits.kicad_pcb", tmp_path / "long.kicad_pcb"]
    for path, size in zip(paths, (999_999, 1_000_000), strict=True):
        path.write_text(start.ljust(size - 4, "x") + '")))\n')
    assert [type(found) for found in findings(paths, tmp_path)] == [dict, str]
    fits, long = (streamread("cat", path) for path in paths)
    assert (fits.stderr, long.returncode, long.stdout) == ("", 0, paths[1].read_text())
    assert "--pretty" in long.stderr


def test_a_line_that_begins_with_a_sharp_is_a_comment():
    text = "# (a\n(m\n  # (pad 2)\n  (pad #3) (#4) #5\r\n\t#6\r\n)\n#"
    (value,) = read_all(text, dialect="kicad")
    assert dumps(value, "kicad") == "(m (pad #3) (#4) #5)"
    assert read_one(dumps(value, "kicad", width=1), dialect="kicad") == value
    with pytest.raises(ValueError, match="kicad cannot write"):
        dumps(Symbol("#3"), "kicad")


@pytest.mark.parametrize("name", BARE_NAMES, ids=lambda name: ascii(name[:12]))
def test_a_bare_name_is_one_value_that_keeps_its_spelling(name):
    text = f"(m (a {name}) (b {name}))"
    value = read_one(text, dialect="kicad")
    assert (dumps(value, "kicad"), str(value[1][1])) == (text, name)


@pytest.mark.parametrize("text", ["1.10", ".1", "4.70", "1e-06", "-0"])
def test_a_number_that_keeps_its_spelling_is_like_any_other(text):
    value, plain = loads(text, dialect="kicad"), (int if text == "-0" else float)(text)
    assert isinstance(value, type(plain))
    assert (value, hash(value), repr(value)) == (plain, hash(plain), repr(plain))
    assert (type(value + 0), value < plain + 1) == (type(plain), True)
    assert json.dumps(to_builtins([value])) == json.dumps([plain])
    assert dumps(value, "generic") == dumps(plain, "generic")
    pickles = [pickle.loads(pickle.dumps(value, protocol)) for protocol in range(6)]
    for again in [*pickles, copy.deepcopy(value)]:
        assert (again, dumps(again, "kicad")) == (plain, text)


@pytest.mark.parametrize(
    "text", ["0.15", "0.150000", "-0.000000", "1.0", "0.0000", "8.635999999999999"]
)
def test_a_measure_as_kicad_writes_it_is_a_plain_float(text):
    assert type(read_one(f"({text})", dialect="kicad")[0]) is float


@pytest.mark.parametrize("name", [*MEASURE_LIKE_NAMES, "1.10", "-0.000000", "0.15"])
def test_the_verbatim_table_keeps_every_spelling(name):
    (value,) = read_one(f"({name})", dialect=VERBATIM)
    assert (value, str(value), dumps(value, "kicad")) == (float(name), name, name)


@pytest.mark.parametrize("flags", [[], ["--select", "**/pad"]])
def test_cat_keeps_the_spelling_of_names_and_shortens_padded_measures(flags):
    text = "(pad 1.100000 (at 0.150000 1.270 -0) (net 1 -.50) (pad 1e-06) ((a) 0.0000))"
    printed = {
        to: streamread("cat", "-d", "kicad", "--to", to, *flags, stdin=text).stdout.split("\n")[0]
        for to in ("sexp", "json", "objects")
    }
    as_json = '["pad",1.100000,["at",0.15,1.27,0],["net",1,-0.50],["pad",1e-06],[["a"],0.0]]'
    assert printed == {
        "sexp": "(pad 1.100000 (at 0.15 1.270 -0) (net 1 -.50) (pad 1e-06) ((a) 0.0))",
        "json": as_json,
        "objects": as_json,
    }
    assert json.loads(as_json) == to_builtins(loads(text, dialect="kicad"))
