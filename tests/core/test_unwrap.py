"""Framings whose frames hold more than their text."""

import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import (
    NEED_DATA,
    FrameError,
    Framing,
    LimitError,
    Limits,
    Parser,
    Position,
    RunawayListError,
    encode,
    iterloads,
)
from streamread.reading.options import new_driver
from tests.support.reading import kinds, read_all, read_events, split_at
from tests.support.texts import cuts, texts, transcript


class Zipped(Framing):
    def read_header(self, data):
        return (2, int.from_bytes(data[:2], "big")) if len(data) >= 2 else None

    def wrap(self, payload):
        frame = zlib.compress(payload)
        return len(frame).to_bytes(2, "big") + frame

    def unwrap(self, frame):
        try:
            return zlib.decompress(frame)
        except zlib.error as error:
            raise ValueError("it does not expand") from error


class Summed(Framing):
    terminator = "\r\n"

    def wrap(self, payload):
        return b"%s*%02x\r\n" % (payload, sum(payload) % 256)

    def unwrap(self, frame):
        if self.wrap(frame[:-3]) != frame + b"\r\n":
            raise ValueError("the checksum is wrong")
        return frame[:-3]


each_framing = pytest.mark.parametrize("framing", [Zipped(), Summed()], ids=lambda f: f.name)


@each_framing
@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_what_is_sent_is_read_back(framing, encoding):
    data = [[1, "é" * 50], 2, []]
    stream = b"".join(encode(datum, framing=framing, encoding=encoding) for datum in data)
    assert read_all(stream, framing=framing, encoding=encoding) == data


@each_framing
def test_a_refused_frame_costs_only_itself(framing):
    first, bad, last = (bytearray(framing.wrap(text)) for text in (b"(1)", b"(2)", b"(3)"))
    bad[-3] ^= 1
    one, error, three = read_events(bytes(first + bad + last), framing=framing)
    assert (one[0], type(error), three[0]) == ([1], FrameError, [3])
    assert str(error.__cause__) in error.message
    assert error.position.offset == len(first)
    assert error.frame in (bad[2:], bad[:-2])
    assert three[1].start.offset - len(first + bad) == one[1].start.offset


@each_framing
def test_an_error_in_the_payload_has_the_frame_that_unwrap_got(framing):
    error, last = read_all(framing.wrap(b"(1 (2") + framing.wrap(b"3"), framing=framing)
    assert (type(error), framing.unwrap(error.frame), last) == (RunawayListError, b"(1 (2", 3)


@each_framing
def test_the_limit_holds_for_the_frame_and_for_its_payload(framing):
    payloads = [b"1", b"2 " * 100, b"3", bytes(range(48, 120)), b"4"]
    stream = b"".join(map(framing.wrap, payloads))
    found = kinds(stream, framing=framing, limits=Limits(max_datum_bytes=40))
    assert found == [1, LimitError, 3, LimitError, 4]


def test_a_terminator_counts_in_lines():
    stream = Summed().wrap(b"(1)") + b"\r\n" + Summed().wrap(b" (2)")
    assert read_events(stream, framing=Summed())[1][1].start == Position(3, 2, 11)


def test_nothing_comes_out_of_a_frame_before_it_is_whole():
    parser = Parser(framing=Summed())
    parser.feed(Summed().wrap(b"(1)")[:-1])
    assert parser.read() is NEED_DATA
    parser.feed(b"\nrest")
    assert (parser.read(), parser.detach()) == ([1], b"rest")


@each_framing
def test_a_frame_that_is_cut_short_is_an_error(framing):
    assert kinds(framing.wrap(b"1") + framing.wrap(b"2")[:-3], framing=framing) == [1, FrameError]


@each_framing
@given(payloads=st.lists(texts, max_size=4), cuts=cuts, limit=st.sampled_from([15, 1000]))
def test_chunks_do_not_matter(framing, payloads, cuts, limit):
    stream = b"".join(map(framing.wrap, payloads))
    options = {"framing": framing, "limits": {"max_datum_bytes": limit}}
    assert transcript(split_at(stream, cuts), options) == transcript([stream], options)


@each_framing
def test_a_new_parser_goes_on_from_the_resume_point(framing):
    stream = b"".join(framing.wrap(b"(%d)" % n) for n in range(3))
    whole = read_events(stream, framing=framing)
    for count in range(1, 3):
        first, second = new_driver(framing=framing), new_driver(framing=framing)
        first.feed(stream)
        for _ in range(count):
            first.read()
        point = first.resume_point
        second.resume(point, stream[:4], stream[: point.offset])
        second.feed(stream[point.offset :])
        assert (second.read(), second.span) == whole[count]


def test_a_frame_that_holds_its_terminator_is_not_sent():
    class Starred(Summed):
        terminator = "*"

    with pytest.raises(ValueError, match="would end a Starred frame"):
        encode(1, framing=Starred())


def test_an_envelope_is_refused():
    with pytest.raises(ValueError, match="envelope"):
        Parser(framing=Summed(), envelope="cri")


def test_an_unwrap_that_gives_no_bytes_is_a_type_error():
    class Forgetful(Summed):
        def unwrap(self, frame):
            pass

    with pytest.raises(TypeError, match="unwrap must return bytes"):
        next(iterloads("1\r\n", framing=Forgetful()))
