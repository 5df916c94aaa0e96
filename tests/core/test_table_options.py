"""What a table can ask of the scanners beyond brackets and macros."""

import pickle

import pytest

from streamread import (
    SKIP,
    Counted,
    DottedList,
    IncompleteError,
    Keyword,
    LimitError,
    Limits,
    Numbers,
    Parser,
    ReadTable,
    Strings,
    Symbol,
    dialects,
    encode,
    iterloads,
    loads,
)
from tests.support.reading import read_all, read_error, read_one

GENERIC = dialects.get("generic")
BARE = ReadTable(symbols=str).with_brackets("(", ")")


def test_a_constant_is_that_very_object():
    null = object()
    table = GENERIC.replace(constants={"null": null, "box": [null]})
    first, (second,), third = loads("(null box box)", dialect=table)
    assert first is second is null
    third.append(1)
    assert loads("box", dialect=table) == [null]


@pytest.mark.parametrize("value", [[], {}, bytearray(), [[]]])
def test_a_word_that_is_a_container_is_made_anew(value):
    table = GENERIC.with_word("#nil", value)
    first, second = loads("(#nil #nil)", dialect=table)
    assert first == second == value
    assert len({id(first), id(second), id(value)}) == 3


@pytest.mark.parametrize(
    "table",
    [
        GENERIC.replace(constants={"_": SKIP, "#_": SKIP}).without_macro("#"),
        GENERIC.replace(constants={"_": SKIP}).with_word("#_", SKIP),
    ],
)
def test_a_token_may_stand_for_nothing(table):
    text = "_ (a _ #_ '_ b) #_ _"
    wanted = [[Symbol("a"), [Symbol("quote"), Symbol("b")]]]
    assert read_all(text, dialect=table) == wanted
    assert [node.value for node in iterloads(text, dialect=table).syntax()] == wanted


def test_read_atom_gives_a_symbol_for_a_dot():
    async def atom(stream, char):
        return [await stream.read_atom()]

    assert read_one("(a !. b)", dialect=GENERIC.with_macro("!", atom))[1] == [Symbol(".")]
    assert read_one("(1 .\xa02)", dialect=GENERIC.with_blanks("\xa0")) == DottedList([1], 2)


def test_a_comment_that_must_be_first_on_its_line():
    table = BARE.with_comment("#", first_on_line=True)
    text = f"# a\n(m #1\n{' ' * 9000}\t# (b)\r#c\n x{' ' * 9000}#2 a#)"
    assert read_one(text, dialect=table) == ["m", "#1", "x", "#2", "a#"]
    assert table.reads_as("#3", "#3")


def test_a_quote_that_does_not_end_a_token():
    table = BARE.replace(numbers=GENERIC.numbers).with_strings(Strings(), terminating=False)
    assert read_one('(1/4" 2" a"b "c d"e)', dialect=table) == ['1/4"', '2"', 'a"b', "c d", "e"]
    assert table.reads_as('1/4"', '1/4"')
    assert not table.reads_as('"a', '"a')


def test_padding_leaves_other_spellings_to_parse():
    table = BARE.replace(numbers=Numbers(lambda text: (text,), decimals=True, padding=(1, 6)))
    texts = "0.15 -1.0 0.150000 1.23456789012345 1.10 0.00 1.234567890123456".split()
    wanted = [*map(float, texts[:4]), *zip(texts[4:])]
    assert loads(f"({' '.join(texts)} )", dialect=table) == wanted


def test_strings_and_names_as_bytes():
    table = BARE.replace(symbols=str.encode).with_strings(Strings({"n": "\n"}, as_bytes=True))
    assert read_one(b'(a "b" "\xff\\n" \xc3\xa9)', dialect=table) == [
        b"a",
        b"b",
        b"\xff\n",
        "é".encode(),
    ]


async def counted(stream, digit):
    length = int(digit + await stream.take_until(":"))
    await stream.getc()
    return await stream.read_bytes(length)


COUNTED = BARE
for digit in "0123456789":
    COUNTED = COUNTED.with_macro(digit, Counted(counted), terminating=False)


def test_counted_atoms():
    found = read_one(b"(3:abc0:10:)\xff\n4567890002:ab1:a1:a)", dialect=COUNTED)
    assert found == [b"abc", b"", b")\xff\n4567890", b"ab", b"a", b"a"]
    assert type(read_error("(3:ab", dialect=COUNTED)) is IncompleteError


def test_a_counted_atom_is_refused_from_its_length():
    parser = Parser(dialect=COUNTED, limits=Limits(max_datum_bytes=50))
    parser.feed("(50:")
    with pytest.raises(LimitError):
        parser.read()


def test_a_table_may_say_what_goes_on_the_wire():
    table = BARE.replace(wire=lambda value, table: b"<%d>" % value)
    sent = [encode(1, dialect=table, framing=framing) for framing in (None, "hex6", "nul")]
    assert sent == [b"<1>", b"000003<1>", b"<1>\0"]


def test_symbols_and_keywords_sort_by_name():
    names = [Keyword("a"), Symbol("a"), Symbol("b"), Keyword("c")]
    assert sorted(pickle.loads(pickle.dumps(names[::-1]))) == names
    assert Symbol("b") >= Symbol("b") > Keyword("a")
    with pytest.raises(TypeError):
        sorted([Symbol("a"), "a"])
