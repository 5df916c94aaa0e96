"""Frames that end in a terminator, frames that are messages, and a user's own framings."""

import re
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import (
    EOF,
    NEED_DATA,
    FrameError,
    Framing,
    IncompleteError,
    LimitError,
    Limits,
    Parser,
    Position,
    RunawayListError,
    Symbol,
    encode,
    iterload,
    iterloads,
)
from tests.support.peers import windows_lacks
from tests.support.reading import comparable, events, read_all, read_events, split_at
from tests.support.texts import cuts, texts


class Netstrings(Framing):
    header_is_text = True

    def read_header(self, data):
        if data.startswith(b","):
            return 1, 0
        digits, colon, _ = data.partition(b":")
        if not digits.isdigit():
            raise ValueError("wanted a length")
        return (len(digits) + 1, int(digits)) if colon else None

    def wrap(self, payload):
        return b"%d:%s," % (len(payload), payload)


class Ended(Framing):
    terminator = "<end>"


WRAPS = {
    "nul": ("nul", lambda payload: payload + b"\0"),
    "terminator": (Ended(), lambda payload: payload + b"<end>"),
    "header": (Netstrings(), Netstrings().wrap),
}
each_framing = pytest.mark.parametrize(("framing", "wrap"), WRAPS.values(), ids=WRAPS)


def kinds(found):
    return [type(event) if isinstance(event, Exception) else event for event in found]


@each_framing
def test_a_bad_or_long_frame_costs_only_itself(framing, wrap):
    stream = b"".join(map(wrap, [b"(1) 2", b"", b"(3 (4", b"5", b"(" + b"6 " * 30 + b")", b"7"]))
    found = read_all(stream, framing=framing, limits=Limits(max_datum_bytes=30))
    assert kinds(found) == [[1], 2, RunawayListError, 5, LimitError, 7]


@each_framing
def test_positions_are_those_of_the_stream(framing, wrap):
    stream = wrap(b"(1)") + wrap(b"(2)")
    offset = stream.index(b"(2)")
    assert read_events(stream, framing=framing)[1][1].start == Position(1, offset + 1, offset)


@each_framing
@given(payloads=st.lists(texts, max_size=4), cuts=cuts)
def test_chunks_do_not_matter(framing, wrap, payloads, cuts):
    stream = b"".join(map(wrap, payloads))
    whole = comparable(events([stream], framing=framing))
    assert comparable(events(split_at(stream, cuts), framing=framing)) == whole


@each_framing
def test_encode_wraps_as_the_reader_expects(framing, wrap):
    assert encode([Symbol("a"), 1], framing=framing) == wrap(b"(a 1)")


@each_framing
def test_a_datum_does_not_wait_for_the_end_of_its_frame(framing, wrap):
    parser = Parser(framing=framing)
    parser.feed(wrap(b"(1) (2)").partition(b" ")[0])
    assert (parser.read(), parser.read()) == ([1], NEED_DATA)


def test_a_nul_ends_a_frame_in_any_encoding():
    stream = encode(12, framing="nul", encoding="utf-16") * 2
    assert read_all(stream, framing="nul", encoding="utf-16") == [12, 12]


def test_a_terminator_that_is_pushed_back_still_ends_its_frame():
    parser = Parser(framing="nul")
    parser.feed(b"(1)\0(2)\0")
    assert (parser.read(), parser.getc()) == ([1], "\0")
    parser.ungetc("\0")
    assert parser.read() == [2]


def test_a_datum_that_holds_the_terminator_is_not_sent():
    with pytest.raises(ValueError, match="would end a Ended frame"):
        encode("a<end>b", framing=Ended())


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (b"x", "1:7: bad Netstrings frame header: wanted a length"),
        (b"12", "ended short of a whole frame header"),
        (b"5:12", "ended 3 bytes short of a whole frame"),
        (b"1" * 5000, "does not end within 4096 bytes"),
    ],
)
def test_a_bad_header_has_a_clear_error(rest, message):
    datum, error = events([b"3:(1)," + rest], framing=Netstrings())
    assert (datum[0], type(error)) == ([1], FrameError)
    assert message in str(error)


def test_a_header_of_no_bytes_for_no_bytes_is_an_error_and_no_endless_loop():
    class Stuck(Framing):
        def read_header(self, data):
            return 0, 0

    assert kinds(read_all("a", framing=Stuck())) == [FrameError]


@pytest.mark.parametrize("framing", [Framing(), Ended])
def test_a_framing_that_cannot_work_is_refused(framing):
    with pytest.raises(TypeError):
        Parser(framing=framing)


def test_each_message_is_a_frame():
    found = events(["12", "", "34", "(a", "ok", "é" * 9], framing="message")
    values = [event if isinstance(event, Exception) else event[0] for event in found]
    assert kinds(values) == [12, 34, RunawayListError, Symbol("ok"), Symbol("é" * 9)]
    assert encode(12, framing="message") == b"12"


def test_messages_that_wait_together_stay_apart():
    parser = Parser(framing="message", limits=Limits(max_datum_bytes=4), on_error=lambda e: None)
    for message in (b"12", b"34567", b"8"):
        parser.feed(message)
    assert [parser.read() for _ in range(3)] == [12, 8, NEED_DATA]


def test_a_whole_text_is_one_message():
    assert len(next(iterloads("(" + "ab " * 100_000 + ")", framing="message"))) == 100_000


def test_a_blocking_socket_survives_a_timeout_and_has_the_limits_for_networks():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.settimeout(0.01)
        data = iterload(ours, framing="u32be")
        theirs.sendall(b"\0\0\0\5(1 ")
        with pytest.raises(TimeoutError):
            next(data)
        theirs.sendall(b"2)\2\0\0\0")
        assert next(data) == [1, 2]
        with pytest.raises(LimitError, match="16777216"):
            next(data)


def test_an_empty_datagram_ends_nothing():
    windows_lacks("a pair of datagram sockets")
    ours, theirs = socket.socketpair(type=socket.SOCK_DGRAM)
    with ours, theirs:
        for message in (b"1", b"", b"2"):
            theirs.send(message)
        data = iterload(ours, framing="message")
        assert [next(data), next(data)] == [1, 2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "latin-1"])
@pytest.mark.parametrize("as_bytes", [False, True])
@given(cuts=cuts)
def test_readuntil(encoding, as_bytes, cuts):
    def spelled(text):
        return text.encode(encoding) if as_bytes else text

    parser = Parser(encoding=encoding)
    chunks = iter(split_at("hé>\n>> > (1) rest".encode(encoding), cuts))

    def fed(call, *arguments):
        while (answer := call(*arguments)) is NEED_DATA:
            chunk = next(chunks, None)
            parser.feed_eof() if chunk is None else parser.feed(chunk)
        return answer

    assert fed(parser.readuntil, spelled("> > ")) == spelled("hé>\n>> > ")
    assert fed(parser.read) == [1]
    with pytest.raises(IncompleteError, match="the input ended before"):
        fed(parser.readuntil, spelled("> "))
    assert (fed(parser.read), fed(parser.read)) == (Symbol("rest"), EOF)


@pytest.mark.parametrize("delimiter", ["!", b"!"])
def test_readuntil_has_the_limit(delimiter):
    parser = Parser(limits=Limits(max_datum_bytes=5))
    parser.feed("abcdefgh")
    with pytest.raises(LimitError, match=re.escape("1:1: the text up to the delimiter")):
        parser.readuntil(delimiter)
