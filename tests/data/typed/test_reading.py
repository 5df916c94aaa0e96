"""How a list is matched to a class, and what the type settles."""

import collections
import datetime
import enum
from dataclasses import dataclass, field, make_dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal
from uuid import UUID

import pytest

from streamread import Keyword, Symbol, ValidationError, Vector, iterloads, loads, record


@dataclass
class JobFailed:
    job: int
    retry_in: float | None = None


@dataclass
class JobDone:
    job: int
    tags: list[str] = field(default_factory=list)
    urgent: bool = False


@dataclass
class At:
    x: float
    y: float


@dataclass
class Pad:
    number: str
    at: At
    locked: bool = False


@dataclass
class Part:
    name: str
    pads: list[Pad]
    origin: At | None = None


class Level(enum.Enum):
    NOT_BAD = "fine"
    BAD = 2


def read(text, hint, dialect="generic"):
    """The value, which must be the same once the reader has learnt the text's layout."""
    first, *others = iterloads(f"{text}\n" * 40, dialect, type=hint)
    assert others == [first] * 39
    return first


def holder(hint):
    return make_dataclass("Holder", [("v", hint)])


@pytest.mark.parametrize(
    ("dialect", "text"),
    [
        ("generic", "(job-failed :job 17 :retry-in 30.5)"),
        ("generic", "(JOB_FAILED :Retry_In 30.5 :JOB 17)"),
        ("generic", "(JobFailed 17 30.5)"),
        ("generic", "(:job-failed 17 :retry-in 30.5)"),
        ("generic", "(17 30.5)"),
        ("generic", "[17 30.5]"),
        ("generic", "(:job 17 :retry-in 30.5)"),
        ("generic", "((job . 17) (retry-in . 30.5))"),
        ("generic", '(("job" . 17) (retry-in 30.5))'),
        ("generic", "(job-failed :other (job 1) :job 17 (more 1 2) flag :retry-in 61/2)"),
        ("common-lisp", "(job-failed :job 17 :retry-in 30.5)"),
        ("scheme", "(job-failed (job 17) :retry-in 30.5)"),
        ("guile", "(job-failed #:job 17 #:retry-in 30.5)"),
        ("edn", '{:job 17, "retry_in" 30.5M, 1 2}'),
        ("edn", "{:type :job-failed :job 17 :retry-in 30.5}"),
        ("sexplib", "((job 17) (retry_in (30.5)))"),
        ("sexplib", "(Job_failed (job 0x11) (retry_in (Some 3.05E+1)))"),
        ("sexplib", "((job 1_7) (retry_in 30.5))"),
        ("csexp", "((3:job2:17)(8:retry_in4:30.5))"),
        ("dune", "(job_failed (job 17) (retry_in 30.5))"),
        ("smtlib", "(job-failed :job 17 :retry-in 30.50)"),
    ],
)
def test_a_list_is_read_like_a_call(dialect, text):
    found = read(text, JobFailed, dialect)
    assert found == JobFailed(17, 30.5)
    assert (type(found.job), type(found.retry_in)) == (int, float)


@pytest.mark.parametrize(
    ("dialect", "text", "hint", "value"),
    [
        ("generic", "((v a))", list[str], ["a"]),
        ("generic", "((v a))", str, "a"),
        ("generic", "((v a b))", list[str], ["a", "b"]),
        ("generic", "((v (a b)))", list[str], ["a", "b"]),
        ("generic", "((v))", list[str], []),
        ("generic", "((v (1 2)))", list[list[int]], [[1, 2]]),
        ("generic", "((v ((1 2))))", list[list[int]], [[1, 2]]),
        ("generic", "((v ()))", list[list[int]], [[]]),
        ("sexplib", "((v ()))", list[list[int]], []),
        ("generic", "((v a))", str | list[str], "a"),
        ("generic", "((v a b))", str | list[str], ["a", "b"]),
        ("generic", "((v 1 . 2))", tuple[int, int], (1, 2)),
        ("generic", "((v 1 2))", At, At(1, 2)),
        ("generic", "((v (at 1 2)))", At, At(1, 2)),
        ("generic", "((v (:x 1 :y 2)))", At, At(1, 2)),
        ("generic", "((v (x 1) (y 2)))", At | None, At(1, 2)),
        ("generic", "((v . (at 1 2)))", At, At(1, 2)),
        ("generic", "((v 1 a))", Any, [1, Symbol("a")]),
        ("generic", "(:v [a])", Any, Vector([Symbol("a")])),
        *[
            (dialect, "(:v nil)", hint, value)
            for dialect in ("generic", "common-lisp", "elisp", "edn")
            for hint, value in [(int | None, None), (bool, False), (list[int], []), (dict, {})]
        ],
        ("elisp", "(:v nil)", bool | None, False),
        ("elisp", "((v))", bool, False),
        ("elisp", "()", bool | None, None),
        ("scheme", "((v #f))", int | None, None),
        ("scheme", "((v #f))", bool | None, False),
        ("kicad", "((v yes))", bool, True),
        ("kicad", "((v no))", bool, False),
        ("kicad", "((v))", bool, True),
        ("kicad", "(holder v)", bool, True),
        ("generic", "(holder :v)", bool, True),
        ("kicad", "((v 1.10))", str, "1.10"),
        ("kicad", "((v 7))", str, "7"),
        ("sexplib", "((v 7))", str | int, 7),
        ("sexplib", "((v 7.0))", float | int, 7.0),
        ("sexplib", "((v None))", str | None, None),
        ("sexplib", "((v (None)))", str | None, "None"),
        ("sexplib", "((v (())))", list[int] | None, []),
        ("sexplib", r'((v "\255"))', bytes, b"\xff"),
        ("generic", "(:v (:a 1 :b 2))", dict[str, int], {"a": 1, "b": 2}),
        ("generic", "((v (1 a b) (2)))", dict[int, list[str]], {1: ["a", "b"], 2: []}),
        ("edn", "{:v {:a #{1}}}", dict[str, set[int]], {"a": {1}}),
        ("generic", "(:v (1 2))", collections.deque[int], collections.deque([1, 2])),
        ("generic", "(:v fine)", Level, Level.NOT_BAD),
        ("common-lisp", "(:v :not-bad)", Level, Level.NOT_BAD),
        ("sexplib", "((v 2))", Level, Level.BAD),
        ("common-lisp", "(:v smd)", Literal["smd", "tht"], "smd"),
        ("generic", "(:v 0.1)", Decimal, Decimal("0.1")),
        ("generic", '(:v "0.12345678901234567890")', Decimal, Decimal("0.12345678901234567890")),
        ("generic", "(:v 0.1)", Fraction, Fraction(1, 10)),
        ("generic", "(:v 2026-01-02)", datetime.date, datetime.date(2026, 1, 2)),
        ("generic", "(:v 1.5)", datetime.timedelta, datetime.timedelta(seconds=1.5)),
        ("generic", '(:v "P1DT2M")', datetime.timedelta, datetime.timedelta(1, 120)),
        ("edn", f'{{:v #uuid "{UUID(int=1)}"}}', UUID, UUID(int=1)),
        ("common-lisp", '(:v #P"a/b")', Path, Path("a/b")),
    ],
)
def test_the_type_settles_what_the_text_leaves_open(dialect, text, hint, value):
    found = read(text, holder(hint), dialect).v
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        *[(text, int) for text in ("1.5", "2.0", '"1"', "#t", "1/2", "(1)", "nil")],
        *[(text, float) for text in ("9007199254740993", "1/3", "#t", '"1.5"', "1" + "0" * 400)],
        *[(text, bool) for text in ("1", '"yes"', "maybe")],
        ("1", str),
        ('"ab"', list[str]),
        ("(1 2 3)", tuple[int, int]),
        ("(1 . 2)", list[int]),
        ("((a . 1) (a . 2))", dict[str, int]),
        ("((1))", set[Any]),
        ("(((1) . 2))", dict),
        ("0.12345678901234567890", Decimal),
        ('"1e999999999"', Fraction),
        ('"2026-01-02"', datetime.datetime),
        ('"2026-01-02T03:04:05.1234567"', datetime.datetime),
        ('"2026-01-02T03:04:05"', datetime.date),
        ("1e-7", datetime.timedelta),
        ("1e300", datetime.timedelta),
        ('"SMD"', Literal["smd"]),
        ("#t", Literal[1]),
        ('"a"', Symbol),
    ],
)
def test_nothing_is_rounded_or_cut_to_fit(text, hint):
    with pytest.raises(ValidationError):
        loads(text, type=hint)


def test_a_field_collects_the_lists_that_have_its_class_s_head():
    text = '(part R1 (pad 1 (at 0 1)) (model x) (at 5 6) (pad "A" locked (at 2 3)))'
    pads = [Pad("1", At(0, 1)), Pad("A", At(2, 3), locked=True)]
    assert read(text, Part, "kicad") == Part("R1", pads, At(5, 6))
    assert read("(part R1)", Part, "kicad") == Part("R1", [])
    assert read("(part R1 (pads (pad 1 (at 0 1))))", Part, "kicad") == Part("R1", pads[:1])


def test_fields_of_one_class_take_its_lists_in_order_or_by_name():
    line = make_dataclass("Line", [("start", At), ("end", At)])
    assert read("(line (at 1 2) (at 3 4))", line) == line(At(1, 2), At(3, 4))
    assert read("(line (end 3 4) (start 1 2))", line) == line(At(1, 2), At(3, 4))
    with pytest.raises(ValidationError, match="several fields could take"):
        loads("(line (end 3 4) (at 1 2))", type=line)


def test_a_flag_may_stand_anywhere():
    done = JobDone(1, ["a"], urgent=True)
    assert read("(job-done :urgent :job 1 :tags (a))", JobDone) == done
    assert read("(job-done urgent 1 (tags a))", JobDone) == done
    assert read("(job-done 1 (tags a) urgent)", JobDone) == done


def test_a_union_is_told_apart_by_the_head():
    text = "(job-done 1) (job-failed 2) 3 (:job-done :job 4)"
    found = list(iterloads(text, type=JobFailed | JobDone | int))
    assert found == [JobDone(1), JobFailed(2), 3, JobDone(4)]


def test_any_takes_what_the_classes_of_a_union_leave():
    found = list(iterloads("(job-done 1) (other 2) 3", type=Any | JobDone | None))
    assert found == [JobDone(1), [Symbol("other"), 2], 3]


def test_with_no_head_it_is_the_only_class_that_can_be_meant():
    text = "{:job 1 :tags []} {:job 2 :retry-in nil} {:type :job-done :job 3}"
    found = list(iterloads(text, "edn", type=JobFailed | JobDone))
    assert found == [JobDone(1), JobFailed(2), JobDone(3)]
    out, ret = (make_dataclass(n, [("tag", Literal[n]), ("val", str)]) for n in ("out", "ret"))
    assert loads('{:tag :ret :val "1"}', "edn", type=out | ret) == ret("ret", "1")
    other = make_dataclass("Other", [("x", int), ("y", int)])
    with pytest.raises(ValidationError, match="with no head, this could be `at` or `other`"):
        loads("(:x 1 :y 2)", type=At | other)


def test_a_key_that_is_the_class_s_name_too_is_a_field():
    job = make_dataclass("Job", [("job", int)])
    assert read("(:job 1)", job) == read("(job :job 1)", job) == job(1)


def test_a_list_that_looks_like_a_field_is_a_value_where_one_is_due():
    call = make_dataclass("Call", [("uid", int), ("method", Symbol), ("args", list[Any])])
    add, a, args = Symbol("add"), Symbol("a"), Symbol("args")
    assert read("(call 1 add (a 2))", call) == call(1, add, [a, 2])
    assert read("(call 1 add (args 2))", call) == call(1, add, [2])
    declared = record(positional=3)(make_dataclass("Call", [], bases=(call,)))
    assert read("(call 1 add (args 2))", declared) == declared(1, add, [args, 2])
    assert read("(call (args 2) (uid 1) (method add))", declared) == declared(1, add, [2])


def test_a_keyword_is_a_value_where_one_is_declared():
    @record(head=Keyword("emacs-rex"), positional=2)
    @dataclass
    class Request:
        thread: Any
        number: int

    found = read("(:emacs-rex :repl-thread 5)", Request, "common-lisp")
    assert found == Request(Keyword("REPL-THREAD"), 5)


def test_pairs_that_are_declared_have_the_rest_of_the_list_for_their_value():
    cls = record(style="pairs")(make_dataclass("Alist", [("a", Any), ("b", int)]))
    assert read("((a . (1)) (b 2))", cls) == cls([1], 2)


def test_layouts_that_differ_only_in_their_names_are_not_mixed_up():
    texts = ["(at :x 1 :y 2)", "(at :y 1 :x 2)", "(at (y 1) (x 2))", "(at 1 2)", "(at (x 1) (y 2))"]
    values = [At(1, 2), At(2, 1), At(2, 1), At(1, 2), At(1, 2)]
    assert list(iterloads(" ".join(texts * 200), type=At)) == values * 200


@pytest.mark.parametrize(
    ("rest", "urgent"),
    [
        *[(word, False) for word in (":no", ":false", ":json-false", ":false :tags ()")],
        *[(word, True) for word in (":yes", ":tags ()", ":other 1")],
    ],
)
def test_a_keyword_after_a_flag(rest, urgent):
    assert loads(f"(job-done :job 1 :urgent {rest})", type=JobDone).urgent is urgent


@pytest.mark.parametrize("rest", [":never", ":never :tags ()"])
def test_a_keyword_that_is_neither_a_truth_nor_a_name_sets_no_flag(rest):
    with pytest.raises(ValidationError, match="urgent: expected true or false, found `:never`"):
        loads(f"(job-done :job 1 :urgent {rest})", type=JobDone)


def test_loads_tells_types_and_dialects_apart_however_many_come_and_go():
    for _ in range(150):
        assert loads('"1"', type=Decimal | Fraction).__class__ is Decimal
        assert loads('"1"', type=Fraction | Decimal).__class__ is Fraction
    assert [loads("a", dialect, type=str) for dialect in ("elisp", "common-lisp")] == ["a", "A"]
