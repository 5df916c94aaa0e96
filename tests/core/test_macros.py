"""Read tables and macros, as the author of a dialect uses them."""

import asyncio

import pytest

from streamread import (
    EOF,
    SKIP,
    Parser,
    ReadError,
    ReadTable,
    RunawayListError,
    Symbol,
    Tagged,
    dialects,
    dumps,
    iterloads,
    loads,
)
from tests.support.reading import place, read_all, read_error, read_one

GENERIC = dialects.get("generic")


def test_a_macro_runs_once_however_its_text_arrives():
    calls = []

    async def regex(stream, slash):
        calls.append(stream.position)
        chars = []
        while (char := await stream.getc()) != slash:
            if char is EOF:
                raise stream.error("no end")
            chars.append(char)
        return Tagged("re", "".join(chars))

    table = GENERIC.with_macro("/", regex)
    assert read_one("(1/(é /2)", dialect=table) == [1, Tagged("re", "(é "), 2]
    assert list(map(place, calls)) == [(1, 4)] * 2  # read whole, and byte by byte
    assert str(read_error(" /a", dialect=table)) == "<input>:1:2: no end"
    assert loads("/a") == Symbol("/a")


def test_inner_data_cost_no_python_stack():
    async def negate(stream, char):
        return -await stream.read()

    assert loads("~" * 20_001 + "1", dialect=GENERIC.with_macro("~", negate)) == -1


def test_read_until_takes_any_closer_and_reports_a_runaway():
    async def angle(stream, char):
        return tuple(await stream.read_until(">"))

    table = GENERIC.with_dispatch("#", "<", angle)
    assert read_all("#<1 #<2>> a>", dialect=table) == [(1, (2,)), Symbol("a>")]
    error = read_error("\n#<1 (2)", dialect=table)
    assert (type(error), place(error.position)) == (RunawayListError, (2, 1))


def test_a_newline_can_have_a_macro():
    lines = []

    async def count(stream, char):
        lines.append(stream.position.line)
        return SKIP

    assert loads("\n(1\n2)\n", dialect=GENERIC.with_macro("\n", count)) == [1, 2]
    assert lines == [2, 3, 4]


def test_brackets_tags_and_constants():
    table = GENERIC.with_brackets("{", "}", sum).replace(case="upper", constants={"NIL": []})
    total, name, first, second = read_one("({1 2} a nil nil)", dialect=table)
    assert (total, name, first, first is second) == (3, Symbol("A"), [], False)
    points = dialects.get("edn").with_tag("pt", lambda xy: complex(*xy))
    assert read_one("#pt [1 2]", dialect=points) == 1 + 2j
    assert read_one("a;b", dialect=GENERIC.without_macro(";")) == Symbol("a;b")


def test_a_table_of_ones_own_reads_and_writes():
    table = ReadTable(symbols=str).with_brackets("<", ">")
    assert read_one("<1 <a)>>", dialect=table) == ["1", ["a)"]]
    assert dumps(["1", ["a)"]], table) == "<1 <a)>>"
    with pytest.raises(ValueError, match="cannot write 'a b'"):
        dumps("a b", table)


async def _sleeps(stream, char):
    await asyncio.sleep(0)


@pytest.mark.parametrize(
    ("macro", "why"), [(_sleeps, "may await only"), (lambda stream, char: 1, "must be an async")]
)
def test_a_macro_that_is_no_macro_is_told_so(macro, why):
    with pytest.raises(TypeError, match=why):
        loads("!", dialect=GENERIC.with_macro("!", macro))


def tables_that_call(action):
    async def macro(stream, char):
        return action()

    return {
        "(1 ! (2)) (3)": GENERIC.with_macro("!", macro),
        "(1 {4} (2)) (3)": GENERIC.with_brackets("{", "}", lambda items: action()),
        "(1 #x 4 (2)) (3)": dialects.get("edn").with_tag("x", lambda value: action()),
        "(1 x (2)) (3)": GENERIC.replace(symbols=lambda name: action()),
    }


@pytest.mark.parametrize("failure", [KeyError, ValueError, KeyboardInterrupt, MemoryError])
def test_code_that_raises_costs_only_its_datum(failure):
    def fail():
        raise failure("boom")

    for text, table in tables_that_call(fail).items():
        data = iterloads(text, dialect=table)
        with pytest.raises(ReadError if failure is ValueError else failure, match="boom"):
            next(data)
        assert list(data) == [[3]]


@pytest.mark.parametrize("method", ["read", "read_syntax", "getc", "readline", "detach"])
def test_code_that_calls_its_own_parser_is_refused(method):
    running = []
    for text, table in tables_that_call(lambda: getattr(running[-1], method)()).items():
        running.append(parser := Parser(dialect=table))
        parser.feed(text)
        with pytest.raises(RuntimeError, match="cannot call the parser"):
            parser.read()
        assert parser.read() == [3]


def test_code_may_feed_its_own_parser_or_use_another():
    running = []
    for text, table in tables_that_call(lambda: running[-1].feed(" (5)") or loads("(0)")).items():
        running.append(parser := Parser(dialect=table))
        parser.feed(text)
        assert [parser.read() for _ in range(3)] == [[1, [0], [2]], [3], [5]]


def test_on_error_may_raise_or_read():
    def fail(error):
        raise KeyError

    data = iterloads("(#z (1)) (2)", on_error=fail)
    with pytest.raises(KeyError):
        next(data)
    assert list(data) == [[2]]
    taken = []
    data = iterloads("(#z (1)) (2) (3)", on_error=lambda error: taken.append(next(data)))
    assert (list(data), taken) == ([[3]], [[2]])
