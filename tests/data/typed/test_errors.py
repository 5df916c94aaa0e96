"""What a wrong record says, and where."""

import socket
import sys
from dataclasses import dataclass, field

import pytest

from streamread import (
    LimitError,
    ValidationError,
    convert,
    iterload,
    iterloads,
    loads,
    record,
)
from tests.data.typed.test_reading import At, JobDone, JobFailed, Level, Pad, Part, holder


@record(strict=True)
@dataclass
class Strict:
    retry_in: int = 0


@dataclass
class Tree:
    kids: list["Tree"] = field(default_factory=list)


Maps = int | dict[str, "Maps"]


@dataclass
class Nested:
    v: Maps


#: In each text, `^` stands before the item at fault.
CASES = [
    ("(job-failed :job ^1.5)", JobFailed, "job", "job: expected an integer, found `1.5`"),
    ('(job-failed 1 ^"a")', JobFailed, "retry_in", 'retry_in: expected a number, found `"a"`'),
    ("((job . ^x))", JobFailed, "job", "job: expected an integer, found `x`"),
    ("((job ^x))", JobFailed, "job", "job: expected an integer, found `x`"),
    ("((job 1 ^2))", JobFailed, "job", "job: expected an integer, found 2 values"),
    ("(^(job))", JobFailed, "job", "job: expected an integer, found no value"),
    ("(job-failed ^:job)", JobFailed, "job", "job: expected an integer, found no value"),
    ("^(job-failed)", JobFailed, "job", "job: JobFailed needs the field `job`"),
    ("(^:jobb 1)", JobFailed, "job", "job: JobFailed has no field `jobb`; did you mean `job`?"),
    ("(:job 1 ^:job 2)", JobFailed, "job", "job: this field is given twice"),
    ("(job-failed 1 2 ^3)", JobFailed, "", "no field is left for `3`"),
    ("(^job-done :job 1)", JobFailed, "", "expected `job-failed`, found `job-done`"),
    ("(^module R1 (pad a (at 1 2)))", Part, "", "expected `part`, found `module`"),
    ("(^via a (at 1 2))", Pad, "", "expected `pad`, found `via`"),
    (
        "(:tags () ^:jb 1)",
        JobFailed | JobDone,
        "job",
        "job: JobDone has no field `jb`; did you mean `job`?",
    ),
    ("^17", JobFailed, "", "expected a record of type JobFailed, found `17`"),
    ("(^:retry 1)", Strict, "", "Strict has no field `retry`; did you mean `retry-in`?"),
    (
        "(^job-fialed 1)",
        JobFailed | JobDone,
        "",
        "expected `job-failed` or `job-done`, found `job-fialed`; did you mean `job-failed`?",
    ),
    ("((job 1) (tags a ^1))", JobDone, "tags[1]", "tags[1]: expected a string, found `1`"),
    ("(:job 1 :tags (a ^1))", JobDone, "tags[1]", "tags[1]: expected a string, found `1`"),
    (
        "(part a (pad a (at 1 2)) (pad b (at 1 ^(y))))",
        Part,
        "pads[1].at.y",
        "pads[1].at.y: expected a number, found no value",
    ),
    (
        "(:v ((a 1) (b ^c)))",
        holder(dict[str, int]),
        "v['b']",
        "v['b']: expected an integer, found `c`",
    ),
    ("(:v (1 2 ^3))", holder(tuple[int, int]), "v", "v: expected a list of 2 items, found 3"),
    ("^fien", Level, "", "expected `fine` or `bad`, found `fien`; did you mean `fine`?"),
    ("((1 2) ^{)", list[At], "[1]", "[1]: expected a record of type At, found `{`"),
]


@pytest.mark.parametrize(("marked", "hint", "path", "message"), CASES, ids=[c[0] for c in CASES])
def test_an_error_says_what_was_wanted_what_was_found_and_where(marked, hint, path, message):
    text = marked.replace("^", "")
    for read in (
        lambda: loads(text, type=hint),
        lambda: convert(next(iterloads(text).syntax()), hint),
    ):
        with pytest.raises(ValidationError) as caught:
            read()
        error = caught.value
        assert (error.message, error.path) == (message, path)
        assert error.position.offset == marked.index("^")


@pytest.mark.parametrize(
    ("dialect", "good", "marked"),
    [
        ("generic", "(job-done :job 1 :tags (a))", "(job-done :job 1 :tags (a ^2))"),
        ("generic", "(job-done :job 1 :urgent #t)", "(job-done :job 1 :urgent ^2)"),
        ("scheme", "(job-done (job 1) (tags a))", "(job-done (job ^a) (tags a))"),
        ("scheme", "(job-done (job 1) (tags a))", "(job-done (job 1) (tags a ^2))"),
        ("edn", "{:job 1 :tags []}", "{:job 1 :tags [^2]}"),
        ("sexplib", "((job 1))", "((job ^x))"),
    ],
)
def test_an_error_is_the_same_once_the_layout_is_learnt(dialect, good, marked):
    cls, errors = dataclass(type("JobDone", (JobDone,), {})), []
    bad = marked.replace("^", "")
    text = "\n".join([bad, *[good] * 40, bad, good])
    assert len(list(iterloads(text, dialect, type=cls, on_error=errors.append))) == 41
    first, second = errors
    assert (first.message, first.path) == (second.message, second.path)
    assert first.position.column == second.position.column == marked.index("^") + 1


LONG = "(job-done 1)\n" * 29 + "(job-done 2 :tags (" + "\n a" * 9 + "\n 40\n b))\n(job-done 3)\n"


def assert_line_40(data):
    assert [next(data) for _ in range(29)] == [JobDone(1)] * 29
    with pytest.raises(ValidationError) as caught:
        next(data)
    assert (caught.value.position.line, caught.value.path) == (40, "tags[9]")
    assert list(data) == [JobDone(3)]


def test_a_wrong_field_is_reported_on_its_own_line_and_reading_goes_on():
    assert_line_40(iterloads(LONG, type=JobDone))


def test_also_from_a_socket():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.sendall(LONG.encode())
        theirs.shutdown(socket.SHUT_WR)
        assert_line_40(iterload(ours, type=JobDone))


def test_a_validator_runs_once_and_its_error_is_the_cause():
    calls = []

    @dataclass
    class Positive:
        n: int

        def __post_init__(self):
            calls.append(self.n)
            if self.n < 0:
                raise ValueError("n is negative")
            if self.n == 0:
                raise ZeroDivisionError

    data = iterloads("(1) " * 40 + "(-1) (0) (2)", type=Positive)
    assert len([next(data) for _ in range(40)]) == 40
    with pytest.raises(ValidationError, match="Positive refuses these values: n is neg") as caught:
        next(data)
    assert type(caught.value.__cause__) is ValueError
    with pytest.raises(ZeroDivisionError):
        next(data)
    assert next(data).n == 2
    assert calls == [1] * 40 + [-1, 0, 2]


def test_input_that_is_too_deep_is_over_a_limit():
    def nested(depth):
        return "(tree " * depth + ")" * depth

    data = iterloads(nested(sys.getrecursionlimit()) + nested(100) + "(tree)", type=Tree)
    with pytest.raises(LimitError, match="nests too deeply"):
        next(data)
    assert len(next(data).kids) == 1
    assert next(data) == Tree()
    with pytest.raises(LimitError):
        convert(loads(nested(50_000)), Tree)


def test_labels_cannot_make_a_small_datum_endless_or_vast():
    with pytest.raises(LimitError, match="nests too deeply"):
        loads("#1=(tree #1#)", "scheme", type=Tree)
    text = "(tree)"
    for label in range(60):
        text = f"(tree #{label}={text} #{label}#)"
    with pytest.raises(LimitError, match="labels repeat too much"):
        loads(text, "scheme", type=Tree)
    assert loads("(tree #1=(tree) #1#)", "scheme", type=Tree) == Tree([Tree(), Tree()])


@pytest.mark.parametrize("padding", range(6))
def test_depth_is_over_a_limit_wherever_the_stack_ends(padding):
    def read(frames):
        text = '{"a" ' * 5000 + "1" + "}" * 5000
        return read(frames - 1) if frames else loads(f"{{:v {text}}}", "edn", type=Nested)

    with pytest.raises(LimitError):
        read(padding)
    with pytest.raises(LimitError):
        loads("(" + "[" * 5000 + "]" * 5000 + ")", type=set[object])


def test_two_letters_swapped_in_a_short_name():
    with pytest.raises(ValidationError, match="has no field `jbo`; did you mean `job`"):
        loads("(job-failed :jbo 1)", type=JobFailed)


def test_with_no_head_the_class_with_most_of_the_names_says_what_is_wrong():
    @dataclass
    class Moved:
        job: int
        source: str
        target: str

    @dataclass
    class Held:
        job: int
        reason: str

    with pytest.raises(ValidationError, match="no field `targt`; did you mean `target`"):
        loads('{:job 1 :source "a" :targt "b"}', "edn", type=Moved | Held)
