"""`default=`, adapters, and the refusal of what nothing takes."""

import enum
from decimal import Decimal

import pytest

from streamread import Symbol, dialects, dumps
from streamread.core.write.writer import adapt_with, line_writer, write, writes
from tests.support.peers import library

GENERIC, LISP = dialects.get("generic"), dialects.get("common-lisp")
widths = pytest.mark.parametrize("width", [None, 80])


class Box:
    def __init__(self, content=None):
        self.content = content


class Adapted(Box):
    pass


asked = []
adapt_with(
    lambda kind, table: (
        asked.append(table) or (lambda box: (Symbol("BOX"), box.content))
        if kind is Adapted
        else None
    )
)


def opened(box):
    return box.content


@widths
def test_default_gives_what_is_written_in_a_values_place(width):
    assert write([Box(1), Box([Box("a"), Box(Box([]))])], GENERIC, width, opened) == '(1 ("a" ()))'
    assert write({1: {2}}, GENERIC, width, list) == "(1)"
    assert write([None, True], GENERIC, width, lambda _: Symbol("nil")) == "(nil #t)"
    with pytest.raises(ValueError, match="cannot write None"):
        write([None], GENERIC, width)


def test_default_is_not_asked_about_what_has_a_writer():
    level = enum.IntEnum("Level", "LOW").LOW
    assert line_writer(GENERIC, pytest.fail)([level, Adapted(2), False]) == "(1 (BOX 2) #f)"
    with pytest.raises(ValueError, match="surrogate"):
        write("\ud800", GENERIC, None, pytest.fail)


def test_an_adapter_is_looked_for_once_and_a_writer_comes_before_it():
    table = GENERIC.replace(name="new")
    assert dumps([Adapted(Adapted(1)), Adapted(2)], table) == "((BOX (BOX 1)) (BOX 2))"
    assert asked.count(table) == 1
    assert dumps(Adapted(), table.with_writer(Adapted, lambda box, table: "mine")) == "mine"
    assert (writes(table, Adapted), writes(table, enum.IntEnum)) == (False, True)


@widths
def test_a_value_with_a_stand_in_gets_no_label_but_what_it_holds_does(width):
    box, items = Adapted(1), [2]
    assert write([box, box], LISP, width) == "((BOX 1) (BOX 1))"
    assert write([Box(items), Box(items)], LISP, width, opened) == "(#1=(2) #1#)"


@pytest.mark.parametrize("table", [GENERIC, LISP])
@pytest.mark.parametrize("default", [lambda box: box, lambda box: [1, box]])
def test_a_stand_in_that_holds_its_value_is_refused(table, default):
    with pytest.raises(ValueError, match="Box: what is written in its place holds it again"):
        write([Box()], table, None, default)


def test_stand_ins_may_be_deep_but_not_endless():
    box = 1
    for _ in range(5000):
        box = Adapted(box)
    assert dumps(box) == "(BOX " * 5000 + "1" + ")" * 5000
    with pytest.raises(ValueError, match="never comes to an end"):
        write(Box(), GENERIC, None, lambda box: [[[[Box()]]]])


def test_a_refusal_says_what_to_do():
    with pytest.raises(ValueError, match=r"no maps; use a dataclass .* default=lambda d: list"):
        dumps({"a": 1})
    assert write({"a": 1}, GENERIC, None, lambda d: list(d.items())) == '(("a" 1))'
    with pytest.raises(ValueError, match=r"no sets; .* default=sorted"):
        dumps({1})
    with pytest.raises(TypeError, match="cannot write a Box as an s-expression; pass default="):
        dumps(Box())


def test_the_refusal_of_a_numpy_value_says_what_to_do():
    numpy = library("numpy")
    values = [numpy.arange(2), numpy.int64(1), numpy.bool_(True), numpy.float32(0.5)]
    for value in values:
        with pytest.raises(TypeError, match=r"default=lambda value: value\.tolist\(\)"):
            dumps(value)
    assert write(values, GENERIC, None, lambda value: value.tolist()) == "((0 1) 1 #t 0.5)"


def test_the_values_of_sexpdata_keep_their_meaning():
    sexpdata = library("sexpdata")
    assert dumps(sexpdata.loads('(a :k "s" \'q [1 b])')) == '(a :k "s" (quote q) [1 b])'
    others = [sexpdata.String("a"), type("Symbol", (str,), {})("b"), sexpdata.Parens([1])]
    assert dumps(others) == '("a" "b" (1))'


@pytest.mark.parametrize("dialect", dialects.NAMES)
@pytest.mark.parametrize(
    "plain", [Decimal("1.5"), 2**70, 1.5, 1e-7, 1j, "a b", "a", b"\xff"], ids=repr
)
def test_a_member_of_an_enum_is_written_as_the_value_that_it_also_is(dialect, plain):
    try:
        expected = dumps([plain], dialect)
    except ValueError:
        expected = None
    member = enum.Enum("P", {"A": plain}, type=type(plain)).A
    try:
        assert dumps([member], dialect) == expected or expected is None
    except ValueError:
        assert expected is None
