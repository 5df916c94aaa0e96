"""Every object that the scanner takes is let go, wherever reading stops."""

import contextlib
import gc
import sys
import weakref

import pytest

from streamread import (
    NEED_DATA,
    Char,
    DottedList,
    Parser,
    ReadError,
    Symbol,
    dialects,
    iterloads,
    loads,
)


class Thing:
    """A value whose life can be watched."""

    def __init__(self, inside=None):
        self.inside = inside
        LIVE.add(self)


LIVE = weakref.WeakSet()


async def wrap(stream, char):
    return Thing([Thing(), await stream.read()])


async def name(stream, char):
    return Thing(await stream.read_token())


TABLE = (
    dialects.get("generic")
    .replace(symbols=Thing)
    .with_brackets("{", "}", Thing)
    .with_macro("!", wrap)
    .with_macro("?", name)
)
DATUM = '(a [b {c}] \'(d . e) (f . (g h)) (i . (j . k)) !(l !m ?n) #(o) (p . q r) #;(s) "t" u)'
WAYS = {
    "read": lambda parser: parser.read(),
    "read_syntax": lambda parser: parser.read_syntax(),
    "items": lambda parser: next(item for item in parser.items() if item is NEED_DATA),
    "rewind": lambda parser: (parser.read(), parser.getc()),
    "end": lambda parser: (parser.feed_eof(), parser.read()),
}


@pytest.fixture(autouse=True)
def nothing_lives_at_first():
    gc.collect()
    LIVE.clear()


def survivors():
    gc.collect()
    return len(LIVE)


@pytest.mark.parametrize("way", WAYS)
def test_a_parser_dropped_at_every_point_of_a_datum(way):
    most = 0
    for cut in range(len(DATUM)):
        parser = Parser(dialect=TABLE)
        parser.feed(DATUM[:cut])
        with contextlib.suppress(ReadError):
            WAYS[way](parser)
        most = max(most, len(LIVE))
        del parser
    assert most > 0 or way == "rewind"
    assert survivors() == 0


def test_loads_of_every_part_of_a_datum():
    for cut in range(len(DATUM)):
        for text in (DATUM[:cut], DATUM[:cut] + ")" * 9, "(a) " + DATUM[:cut] + "x"):
            with contextlib.suppress(ReadError):
                loads(text, dialect=TABLE)
    assert survivors() == 0


@pytest.mark.parametrize("text", ["(a . b)", "(a . (b c))", "(a . (b . c))", "(a . {b})"])
def test_dotted_tails(text):
    value = loads(text, dialect=TABLE)
    assert type(value) in (DottedList, list)
    assert len(LIVE) >= 2
    del value
    assert survivors() == 0


@pytest.mark.parametrize("text", ["(a . a)", "(a . (a a))", "(a . (a . a))", "(a . [a])"])
def test_dotted_tails_that_the_scanner_joins_by_itself(text):
    shared = Char("x")
    table = dialects.get("generic").replace(symbols=lambda text: shared)
    loads(text, dialect=table)
    gc.collect()
    before = sys.getrefcount(shared)
    loads(text, dialect=table)
    gc.collect()
    assert sys.getrefcount(shared) == before


def test_entries_that_leave_the_token_cache():
    shared = Char("x")
    table = dialects.get("generic").replace(symbols=lambda text: shared)
    before = sys.getrefcount(shared)
    for start in range(0, 60_000, 1000):
        loads(f"({' '.join(f'a{n}' for n in range(start, start + 1000))})", dialect=table)
    assert 0 < sys.getrefcount(shared) - before <= 16_384
    del table
    gc.collect()
    assert sys.getrefcount(shared) == before


@pytest.mark.parametrize("text", ["[#ref 1 ", "[(#ref 1) ", "[" + "(1) " * 99 + "((#ref 1)) (2) "])
@pytest.mark.parametrize("way", ["read", "read_syntax"])
def test_an_owner_that_its_parser_holds_is_collected(text, way):
    def abandon():
        owner = Thing()
        owner.inside = Parser(dialect=dialects.get("edn").with_tag("ref", lambda value: owner))
        owner.inside.feed(text)
        assert WAYS[way](owner.inside) is NEED_DATA

    abandon()
    assert survivors() == 0


def test_a_cycle_that_a_builder_ties_in_a_large_datum_is_collected():
    def abandon():
        def tie(value):
            value[-1].append(owner)

        owner = Thing()
        owner.inside = Parser(dialect=dialects.get("edn").with_tag("tie", tie))
        owner.inside.feed("[#tie (" + "(1) " * 200 + ") ")
        assert owner.inside.read() is NEED_DATA

    abandon()
    assert survivors() == 0


def test_a_finished_parser_needs_no_collector():
    gc.disable()
    try:
        data = iterloads("(a !b) 'c", dialect=TABLE)
        watched = weakref.ref(data.parser)
        assert len(list(data)) == 2
        del data
        assert watched() is None
    finally:
        gc.enable()


CALLS = {
    "span": lambda text: [(data := iterloads(text)), [data.parser.span for _ in data]],
    "syntax": lambda text: list(iterloads(text).syntax()),
    "items": lambda text: list(iterloads(f"({text})").items()),
    "loads": lambda text: [loads(line) for line in text.splitlines()],
    "prefix": lambda text: list(iterloads(text.replace("\n", "\nat 12: "), prefix=r"at (\d+): ")),
    "macros": lambda text: list(iterloads(text.replace("'", "!"), dialect=TABLE)),
    "getc": lambda text: [
        (parser := Parser()).feed(text),
        [(parser.ungetc(parser.getc()), parser.peek(), parser.getc()) for _ in text[:4000]],
    ],
}


@pytest.mark.parametrize("call", CALLS)
def test_a_call_keeps_no_memory(call):
    def blocks_after_reading():
        CALLS[call]('(λ 1000 \'(b . 2.5) #(3000) "é")\n' * 500)
        gc.collect()
        return sys.getallocatedblocks()

    blocks_after_reading()
    assert abs(blocks_after_reading() - blocks_after_reading()) < 100


def test_a_span_that_is_kept_stays_as_it_was():
    data = iterloads("(a)\n(b)\n(c)\n(d)")
    next(data)
    span = data.parser.span
    next(data)
    start = data.parser.span.start
    next(data)
    seen = {hash(data.parser.span)}
    next(data)
    assert (span, start) == (((1, 1, 0), (1, 4, 3)), (2, 1, 4))
    assert hash(data.parser.span) == hash(((4, 1, 12), (4, 4, 15))) not in seen


def test_loads_inside_a_builder_and_after_an_error():
    table = dialects.get("edn").with_tag("text", lambda text: loads(text, dialect="edn"))
    assert loads('[1 #text "(2 (3))" 4]', dialect=table).items == [1, [2, [3]], 4]
    with pytest.raises(ReadError):
        loads("(secret (1")
    assert loads("(a)") == [Symbol("a")]


@pytest.mark.parametrize("rest", ["]", "#_ 2]", "] ; comment", "] 2", ""])
def test_loads_calls_a_builder_once(rest):
    calls = []
    with contextlib.suppress(ReadError):
        loads("[#a 1 " + rest, dialect=dialects.get("edn").with_tag("a", calls.append))
    assert calls == [1]
