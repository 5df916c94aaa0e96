import pytest

from streamread import EOF, NEED_DATA, DecodeError, IncompleteError, Parser, Position, Symbol
from tests.support.reading import answer_in_chunks


def fed(data, end=True, **options):
    parser = Parser(**options)
    parser.feed(data)
    if end:
        parser.feed_eof()
    return parser


def test_any_characters_go_back_last_in_first_out_and_read_sees_them():
    parser = fed("2) 3")
    for char in reversed("(é 1"):
        parser.ungetc(char)
    parser.ungetc(EOF)
    assert (parser.peek(), parser.read(), parser.read()) == ("(", [Symbol("é"), 12], 3)
    assert parser.span.start == Position(1, 4, 3)
    assert (parser.getc(), parser.peek(), parser.read()) == (EOF, EOF, EOF)
    parser.ungetc("7")
    assert parser.read() == 7


def test_pushing_back_what_was_read_restores_the_position():
    parser = fed("é\r\nb")
    seen = [(parser.position, parser.getc()) for _ in range(4)]
    assert parser.position == Position(2, 2, 5)
    for position, char in reversed(seen):
        parser.ungetc(char)
        assert parser.position == position


@pytest.mark.parametrize(
    ("wrong", "error"), [("ab", ValueError), ("", ValueError), (b"a", TypeError)]
)
def test_only_one_character_goes_back(wrong, error):
    with pytest.raises(error):
        Parser().ungetc(wrong)


def test_half_a_character_is_waited_for_and_a_bad_byte_is_passed():
    parser = fed(b"\xc3", end=False)
    assert parser.getc() is NEED_DATA
    parser.feed(b"\xa9\xffa")
    assert parser.getc() == "é"
    with pytest.raises(DecodeError, match="1:2: byte 0xff"):
        parser.getc()
    assert parser.getc() == "a"


def test_getc_after_half_a_datum_begins_at_that_datum():
    parser = fed("(a (b", end=False)
    assert (parser.read(), parser.getc()) == (NEED_DATA, "(")
    assert parser.read() == Symbol("a")


def test_lines_bytes_and_data_mix():
    parser = fed(b"ULG5\r\n(blob 3)\xff\0\n(end) rest")
    assert parser.readline() == "ULG5\r\n"
    assert parser.read_bytes(parser.read()[1]) == b"\xff\0\n"
    assert (parser.read(), parser.span.start.line) == ([Symbol("end")], 3)
    assert (parser.detach(), parser.read(), parser.readline()) == (b" rest", EOF, "")


def test_too_few_bytes_are_an_error():
    with pytest.raises(IncompleteError, match="after 2 of 3 bytes"):
        fed("ab").read_bytes(3)


def test_bytes_come_undecoded_from_other_encodings():
    parser = fed(b"(\xe9)\xe9\xff(1)\xe8", encoding="latin-1")
    assert (parser.read(), parser.read_bytes(2)) == ([Symbol("é")], b"\xe9\xff")
    assert (parser.read(), parser.detach()) == ([1], b"\xe8")


def test_bytes_after_pushback_come_in_the_encoding_of_a_byte_order_mark_that_follows():
    parser = Parser()
    parser.ungetc("x")
    parser.feed("\ufeffé(1)".encode("utf-16-be"))
    assert parser.read_bytes(4) == "xé".encode("utf-16-be")
    assert parser.read() == [1]


def test_half_a_pushed_back_character_before_a_byte_order_mark_is_a_decode_error():
    parser = Parser()
    parser.ungetc("é")
    assert parser.read_bytes(1) == b"\xc3"
    parser.feed("\ufeff(1)".encode("utf-16-be"))
    with pytest.raises(DecodeError):
        parser.getc()
    assert parser.read() == [1]


@pytest.mark.parametrize("encoding", ["latin-1", "utf-16-le"])
@pytest.mark.parametrize("size", [1, 3, 10_000])
def test_raw_bytes_and_data_may_take_turns_in_any_encoding(encoding, size):
    def spelled(text):
        return text.encode(encoding)

    parser = Parser(encoding=encoding)
    answer = answer_in_chunks(parser, spelled("(1)é--é-->éé->(2)" * 100), size)
    for _ in range(100):
        assert answer("read") == [1]
        assert answer("readuntil", spelled("-->")) == spelled("é--é-->")
        assert answer("read_bytes", len(spelled("éé"))) == spelled("éé")
        parser.ungetc("-")
        assert (answer("readuntil", spelled("-->")), answer("read")) == (spelled("-->"), [2])
