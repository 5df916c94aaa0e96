"""The text of a record in each dialect, and what is refused."""

import datetime
import enum
import ipaddress
import subprocess
import sys
from dataclasses import dataclass, make_dataclass
from decimal import Decimal
from pathlib import PurePosixPath
from typing import Any, Literal, TypedDict

import pytest

from streamread import Keyword, Symbol, dumps, encode, loads, record
from tests.data.typed.test_errors import Tree
from tests.data.typed.test_reading import At, JobDone, JobFailed, Level, Pad, Part, holder


@pytest.mark.parametrize(
    ("dialect", "failed", "done"),
    [
        ("generic", "(job-failed :job 17)", '(job-done :job 1 :tags ("a") :urgent #f)'),
        ("elisp", "(job-failed :job 17)", '(job-done :job 1 :tags ("a") :urgent nil)'),
        ("common-lisp", "(JOB-FAILED :JOB 17)", '(JOB-DONE :JOB 1 :TAGS ("a") :URGENT NIL)'),
        ("scheme", "(job-failed (job 17))", '(job-done (job 1) (tags "a") (urgent #f))'),
        ("kicad", "(job_failed (job 17))", '(job_done (job 1) (tags "a") (urgent no))'),
        ("sexplib", "((job 17) (retry_in ()))", "((job 1) (tags (a)) (urgent false))"),
        ("edn", "{:job 17 :retry-in nil}", '{:job 1 :tags ["a"] :urgent false}'),
    ],
)
def test_a_record_is_written_in_its_dialect_s_habit(dialect, failed, done):
    for value, text in [(JobFailed(17), failed), (JobDone(1, ["a"]), done)]:
        assert dumps(value, dialect) == text
        assert loads(text, dialect, type=JobFailed | JobDone) == value


@pytest.mark.parametrize(
    ("declared", "dialect", "text"),
    [
        ({"head": Keyword("go")}, "common-lisp", "(:GO :A 1 :B (2))"),
        ({"head": "go"}, "edn", "{:type :go :a 1 :b [2]}"),
        ({"head": "Go"}, "sexplib", "(Go (a 1) (b (2)))"),
        ({"head": ""}, "elisp", "(:a 1 :b (2))"),
        ({"head": "", "style": "pairs"}, "elisp", "((a . 1) (b 2))"),
        ({"style": "keys"}, "guile", "(job #:a 1 #:b (2))"),
        ({"style": "pairs"}, "kicad", "(job (a 1) (b 2))"),
        ({"style": "lists", "positional": 1}, "generic", "(job 1 (b 2))"),
        ({"positional": 2}, "sexplib", "(1 (2))"),
        ({"positional": 1}, "edn", "(job 1 :b [2])"),
    ],
)
def test_what_record_declares(declared, dialect, text):
    cls = record(**declared)(make_dataclass("Job", [("a", int), ("b", list[int])]))
    assert dumps(cls(1, [2]), dialect) == text
    assert loads(text, dialect, type=cls) == cls(1, [2])


def test_a_list_of_records_is_written_by_their_heads():
    part = Part("R1", [Pad("1", At(0, 1.5))] * 2, At(2, 3))
    pad = '(pad (number "1") (at (x 0.0) (y 1.5)) (locked no))'
    assert dumps(part, "kicad") == f'(part (name "R1") {pad} {pad} (origin (x 2.0) (y 3.0)))'


def test_records_dates_paths_and_members_may_stand_in_any_list():
    class Rank(enum.IntEnum):
        HIGH = 2

    values = [At(1, 2), datetime.date(2026, 1, 2), PurePosixPath("a/b"), Level.BAD, Rank.HIGH]
    assert dumps(values) == '((at :x 1.0 :y 2.0) "2026-01-02" "a/b" bad 2)'
    assert encode(JobFailed(1), dialect="csexp") == b"((3:job1:1)(8:retry-in()))"


def test_a_list_that_two_fields_share_gets_no_label():
    cls, shared = make_dataclass("Two", [("a", list[int]), ("b", list[int])]), [1]
    assert dumps(cls(shared, shared), "elisp") == "(two :a (1) :b (1))"


def test_a_decimal_is_a_number_only_where_no_digit_can_be_lost():
    value = holder(Decimal)(Decimal("1.50"))
    assert (dumps(value, "edn"), dumps(value)) == ("{:v 1.50M}", '(holder :v "1.50")')


def test_default_gets_the_values_that_nothing_knows():
    address = ipaddress.IPv4Address("127.0.0.1")
    for hint in (ipaddress.IPv4Address, Any, str, str | int):
        value = holder(list[hint] | None)([address])
        assert dumps(value, default=str) == '(holder :v ("127.0.0.1"))'
        with pytest.raises(TypeError, match="default="):
            dumps(value)


@dataclass
class Near(At):
    pass


@pytest.mark.parametrize(
    ("hint", "value", "dialect", "message"),
    [
        (int, "17", "generic", "v: expected an integer, found a value of type str"),
        (int, True, "generic", "v: expected an integer"),
        (int, None, "generic", "v: expected an integer, found None"),
        (list[str], ["a", 1], "generic", r"v\[1\]: expected a string"),
        (list[At], [At(1, "a")], "kicad", r"v\[0\]\.y: expected a number"),
        (At, Near(1, 2), "generic", "found a value of type Near"),
        (Literal["a"], "b", "generic", "found `'b'`"),
        (float, 2**53 + 1, "generic", "would read back as another value"),
        (datetime.date, datetime.datetime(2026, 1, 2), "generic", "expected a date"),
        (int | str, "17", "sexplib", "this str would read back as another value"),
        (list[bool | None], [None], "elisp", "None would read back as another value"),
        (Symbol | None, Symbol("nil"), "generic", "would read back as another value"),
    ],
)
def test_what_would_not_read_back_equal_is_refused(hint, value, dialect, message):
    with pytest.raises(ValueError, match=f"{dialect} cannot write this Holder: .*{message}"):
        dumps(holder(hint)(value), dialect)


def test_a_value_that_would_be_taken_for_a_name_is_refused():
    cls = record(positional=2)(make_dataclass("Call", [("a", Any), ("b", int)]))
    assert dumps(cls(Keyword("c"), 1)) == "(call :c 1)"
    with pytest.raises(ValueError, match="a: by position"):
        dumps(cls(Keyword("b"), 1))


def test_a_record_that_holds_itself_is_refused():
    tree = Tree()
    tree.kids.append(tree)
    with pytest.raises(ValueError, match="holds itself"):
        dumps(tree, "scheme")


def test_nothing_of_this_is_imported_until_it_is_needed():
    code = "import sys, streamread as s; s.dumps(s.loads('(a 1)')); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "streamread.data" in modules
    assert "streamread.data.typed" not in modules


@pytest.mark.parametrize("dialect", ["generic", "elisp", "scheme", "dune", "sexplib", "edn"])
@pytest.mark.parametrize("data", [b"", b"a b", "é".encode()])
def test_bytes_read_back(dialect, data):
    blob = make_dataclass("Blob", [("data", bytes)])
    assert loads(dumps(blob(data), dialect), dialect, type=blob) == blob(data)


def test_a_refusal_names_the_field_and_what_it_holds():
    with pytest.raises(ValueError, match="data: these bytes are not UTF-8"):
        dumps(make_dataclass("Blob", [("data", bytes)])(b"\xff"))
    with pytest.raises(ValueError, match="size: expected a list of 2 items, found 3"):
        dumps(make_dataclass("Box", [("size", tuple[int, int])])((1, 2, 3)))


def test_a_class_that_is_wrongly_declared_is_not_written():
    with pytest.raises(TypeError, match="Short has fewer fields than positional=2"):
        dumps(record(positional=2)(make_dataclass("Short", [("a", int)]))(1))


def test_only_the_last_fields_by_position_can_be_left_out():
    span = record(positional=2)(TypedDict("Span", {"start": int, "end": int}, total=False))
    cut = make_dataclass("Cut", [("span", span)])
    assert dumps(cut({"start": 1})) == "(cut :span (1))"
    with pytest.raises(ValueError, match=r"span\.start: it is left out, so by position the next"):
        dumps(cut({"end": 2}))
