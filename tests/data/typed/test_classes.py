"""The kinds of class and of hint that programs have."""

import collections
import ipaddress
from collections.abc import Callable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field, make_dataclass
from datetime import date
from typing import (
    Annotated,
    ClassVar,
    Final,
    Generic,
    NamedTuple,
    NewType,
    NotRequired,
    Optional,
    Self,
    TypedDict,
    TypeVar,
    Union,
)

import pytest

from streamread import Parser, ValidationError, dumps, iterloads, loads, record
from tests.support.peers import library

T = TypeVar("T")
UserId = NewType("UserId", int)
Json = Union[None, bool, int, str, list["Json"], dict[str, "Json"]]  # noqa: UP007
Expression = Union["Add", "Number"]


@dataclass
class Add:
    left: Expression
    right: "Expression"


@dataclass
class Number:
    value: int


@dataclass
class Box(Generic[T]):
    item: T
    more: list["Box[T]"] = field(default_factory=list)


@dataclass
class Dates(Box[date]):
    note: str = ""


@dataclass
class Growing(Generic[T]):
    next: "Growing[list[T]] | None"


def both_ways(text, hint, value, dialect="generic"):
    assert list(iterloads(f"{text}\n" * 34, dialect, type=hint)) == [value] * 34
    assert dumps(value, dialect) == text


def error_in(marked, hint):
    with pytest.raises(ValidationError) as caught:
        loads(marked.replace("^", ""), type=hint)
    assert caught.value.position.offset == marked.index("^")
    return caught.value


@pytest.mark.parametrize(
    ("text", "hint", "value"),
    [
        ("(1 2)", list[int], [1, 2]),
        ("(1 2)", Sequence[float], [1.0, 2.0]),
        ("(1 2)", tuple[int, ...], (1, 2)),
        ("(1 2)", tuple, (1, 2)),
        ("()", tuple[()], ()),
        ("((a . 1))", Mapping[str, int], {"a": 1}),
        ("nil", Optional[int], None),  # noqa: UP045
        ("1", UserId, 1),
        ("1", Annotated[int, []], 1),
        ("1", "int", 1),
        ("(box 1 (box 2))", Box[float], Box(1.0, [Box(2.0)])),
        ("(box 1)", Box, Box(1)),
        ('(dates "2026-01-02")', Dates, Dates(date(2026, 1, 2))),
    ],
)
def test_any_type_may_stand_at_the_top(text, hint, value):
    assert repr(loads(text, type=hint)) == repr(value)


def test_the_fields_of_a_dataclass_are_its_arguments():
    @dataclass(frozen=True, slots=True)
    class Base:
        trace: str = field(default="", kw_only=True)

    @dataclass(frozen=True)
    class Mail(Base):
        from_: Final[str]
        scale: InitVar[int] = 1
        size: int = field(init=False, default=0)
        kind: ClassVar[str] = "mail"

        def __post_init__(self, scale):
            object.__setattr__(self, "size", len(self.from_) * scale)

    both_ways('(mail :from "ab" :trace "t")', Mail, Mail("ab", trace="t"))
    assert loads('(mail "ab" 3)', type=Mail).size == 6


def test_hints_in_quotes_see_a_function_s_own_classes():
    @dataclass
    class Leaf:
        date: "date | None" = None

    @dataclass
    class Node:
        class Side(NamedTuple):
            n: int

        leaf: "Leaf"
        side: "Side"
        next: Self | None = None

    value = Node(Leaf(date(2026, 1, 2)), Node.Side(1), Node(Leaf(), Node.Side(2)))
    text = '(node (leaf (date "2026-01-02")) (side 1) (next (leaf) (side 2)))'
    both_ways(text, Node, value, "scheme")


def test_aliases_may_refer_to_themselves():
    both_ways(
        "(add (left (number (value 1))) (right (add (left (number (value 2))) (right (number"
        " (value 3))))))",
        Add,
        Add(Number(1), Add(Number(2), Number(3))),
        "scheme",
    )
    document = dataclass(type("Document", (), {"__annotations__": {"v": Json}}))
    value = document({"a": [1, None, {"b": "c"}], "d": True})
    both_ways('{:v {"a" [1 nil {"b" "c"}] "d" true}}', document, value, "edn")
    assert loads(dumps(document([[1], {"b": 2}])), type=document) == document([[1], {"b": 2}])


def test_an_alias_made_by_the_type_statement():
    alias = library("typing_extensions").TypeAliasType
    nest = alias("Nest", Union[T, list["Nest[T]"]], type_params=(T,))  # noqa: F821, UP007
    assert repr(loads("(1 (2 (3)))", type=nest[float])) == "[1.0, [2.0, [3.0]]]"


def test_a_generic_class_is_written_by_its_values():
    for dialect in ("generic", "elisp", "sexplib", "edn"):
        for hint, item in [(bool, False), (int | None, None), (set[date], {date(2026, 1, 2)})]:
            assert loads(dumps(Box(item), dialect), dialect, type=Box[hint]) == Box(item)


def test_a_named_tuple_is_a_plain_list_unless_it_is_declared():
    class Point(NamedTuple):
        x: int
        label: str | None = None

    both_ways('(1 "a")', Point, Point(1, "a"))
    both_ways("(1 nil)", Point, Point(1))
    assert loads("(point :x 1)", type=Point) == loads("((x 1))", type=Point) == Point(1)
    pair = record(collections.namedtuple("Pair", "a b"))
    both_ways("(pair :a 1 :b 2)", pair, pair(1, 2))


def test_a_typed_dict():
    class Options(TypedDict):
        retry_in: int
        note: "NotRequired[str]"

    assert loads("(:retry-in 1)", type=Options) == {"retry_in": 1}
    assert error_in('^(:note "a")', Options).path == "retry_in"
    job = make_dataclass("Job", [("options", Options)])
    both_ways("(job :options (:retry-in 1))", job, job({"retry_in": 1}))
    with pytest.raises(ValueError, match=r"options\.other: the class does not declare this"):
        dumps(job({"retry_in": 1, "other": 2}))


def test_attrs():
    attrs = library("attrs")

    @attrs.define
    class Job:
        _id: int = attrs.field(validator=attrs.validators.in_([1, 2]))
        tags: list[str] = attrs.Factory(list)
        name: str = attrs.field(default="", alias="title", converter=str.upper)

    both_ways('(job :id 1 :tags () :title "A")', Job, Job(1, title="a"))
    assert loads('(job 1 :title "a")', type=Job) == Job(1, title="A")
    assert "must be in [1, 2]" in error_in("(job :id ^3)", Job).message


def test_msgspec():
    msgspec = library("msgspec")

    class Job(msgspec.Struct, rename="camel", tag="task", forbid_unknown_fields=True):
        retry_in: Annotated[int, msgspec.Meta(gt=0)]
        tags: list[str] = []  # noqa: RUF012

    both_ways("(task :retryIn 1 :tags ())", Job, Job(1))
    assert loads("(task :retry-in 1)", type=Job) == Job(1)
    assert error_in("(task :retryIn ^0)", Job).path == "retry_in"
    assert "no field `other`" in error_in("(task 1 ^:other 2)", Job).message


def test_pydantic():
    pydantic = library("pydantic")

    class Job(pydantic.BaseModel, Generic[T]):
        number: int = pydantic.Field(alias="job-id", gt=0)
        item: T
        secret: str = pydantic.Field("", exclude=True)

    class Chain(pydantic.BaseModel):
        job: Job[float]
        next: "Chain | None" = None

    @pydantic.dataclasses.dataclass(config={"extra": "forbid"})
    class Small:
        n: int = pydantic.Field(3, lt=5, alias="size")

    job, text = {"job-id": 1, "item": 2}, "(job :job-id 1 :item 2.0)"
    both_ways(
        f"(chain :job {text} :next (chain :job {text}))", Chain, Chain(job=job, next={"job": job})
    )
    assert "greater than 0" in error_in("(job :item 1 :number ^0)", Job[int]).message
    both_ways("(small :size 3)", Small, Small())
    assert error_in("(small ^9)", Small).path == "n"
    error_in("(small ^:other 9)", Small)


def test_a_subclass_inherits_all_that_was_declared_but_the_head():
    base = record("b", positional=1, style="lists")(make_dataclass("Base", [("a", int)]))
    child = make_dataclass("HTTPChild", [("b", int)], bases=(base,))
    both_ways("(http-child 1 (b 2))", child, child(1, 2))


def test_a_field_s_name_is_never_code():
    hostile = TypedDict("Hostile", {"a); raise SystemExit #": int})
    assert len(list(iterloads("(:|a); raise SystemExit #| 1)" * 40, type=hostile))) == 40
    odd = make_dataclass("Odd", [(name, int) for name in ("datum", "items", "c0", "a1", "v0")])
    both_ways("(odd :datum 1 :items 2 :c0 3 :a1 4 :v0 5)", odd, odd(1, 2, 3, 4, 5))


def holding(hint):
    return make_dataclass("Job", [("a", int), ("b", hint)])


@pytest.mark.parametrize(
    ("hint", "message"),
    [
        (holding(list[ipaddress.IPv4Address]), "Job.b: IPv4Address is not a type that can be read"),
        (holding(Callable[[], int]), r"Job\.b: .* is not a type"),
        (holding("Missing"), "Job.b: the hint 'Missing' cannot be resolved"),
        (holding(int) | holding(str), "have the same head"),
        (make_dataclass("Job", [("a", int), ("A", int)]), "a and A have the same name"),
        (record(positional=3)(holding(int)), "fewer fields than positional=3"),
        (Growing[int], "ever more arguments"),
        (Number(1), "is not a type"),
        (17, "17 is not a type"),
    ],
)
def test_a_type_that_cannot_be_read_is_refused_when_the_reader_is_made(hint, message):
    with pytest.raises(TypeError, match=message):
        Parser(type=hint)


@pytest.mark.parametrize("wrong", [{"head": 1}, {"positional": -1}, {"style": "map"}])
def test_a_wrong_declaration_is_refused(wrong):
    with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
        record(**wrong)


@pytest.mark.parametrize("dialect", ["generic", "scheme", "sexplib", "edn"])
def test_an_unset_field_of_a_struct_is_left_out(dialect):
    msgspec = library("msgspec")
    patch = msgspec.defstruct("Patch", [("size", int | None | msgspec.UnsetType, msgspec.UNSET)])
    assert "size" not in dumps(patch(), dialect)
    for value in (patch(), patch(None), patch(3)):
        assert loads(dumps(value, dialect), dialect, type=patch) == value


@pytest.mark.parametrize("dialect", ["generic", "sexplib", "edn"])
def test_the_field_types_of_pydantic(dialect):
    pydantic = library("pydantic")
    site = pydantic.create_model(
        "Site", url=(pydantic.HttpUrl, ...), seen=(pydantic.AwareDatetime | None, None)
    )
    for value in (site(url="http://a.test/"), site(url="http://a.test/", seen="2020-01-01T00:00Z")):
        assert loads(dumps(value, dialect), dialect, type=site) == value
    with pytest.raises(ValidationError, match="1:12: url: expected a valid HttpUrl, found"):
        loads('(site :url "nowhere")', type=site)


def test_what_a_model_would_lose_is_not_written():
    pydantic = library("pydantic")

    class Login(pydantic.BaseModel, extra="allow"):
        password: pydantic.SecretStr | None = None

    assert loads('(login "x")', type=Login).password.get_secret_value() == "x"
    assert dumps(Login()) == "(login)"
    with pytest.raises(ValueError, match="password: this SecretStr would read back as another"):
        dumps(Login(password="x"))
    with pytest.raises(ValueError, match="user: the class does not declare this"):
        dumps(Login(user="x"))


def test_a_model_that_is_not_fully_defined_is_refused_at_once():
    model = library("pydantic").create_model("Early", late=("Late", ...))
    with pytest.raises(TypeError, match="Early is not fully defined"):
        Parser(type=model)


def test_a_named_tuple_with_numbers_in_a_dialect_that_has_none():
    class Size(NamedTuple):
        width: int
        height: float

    assert loads(dumps(Size(1, 2.5), "csexp"), "csexp", type=Size) == (1, 2.5)


def test_a_name_that_begins_with_a_colon_reads_back():
    outer = make_dataclass("Outer", [("inner", TypedDict("Inner", {":id": int}))])
    assert loads(dumps(outer({":id": 1}), "scheme"), "scheme", type=outer) == outer({":id": 1})
