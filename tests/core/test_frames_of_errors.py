"""`ReadError.frame`."""

import pickle

import pytest

from streamread import EOF, NEED_DATA, LimitError, Limits, Parser, ReadError, iterloads
from tests.support import texts
from tests.support.reading import chunks_of, events, read_all, read_error

FRAMINGS = ["line", "nul", "hex6", "u32be"]


def framed(payloads, framing):
    return b"\0".join(payloads) if framing == "nul" else texts.framed(payloads, framing)


def frames(found):
    return [event.frame for event in found if isinstance(event, ReadError)]


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("encoding", ["utf-8", "shift_jis"])
@pytest.mark.parametrize("bad", ['(7 #<buffer :)> "表")', "(1) (2", '"open', ") (1)", "(1 ] 2)"])
def test_an_error_has_its_whole_frame(framing, encoding, bad):
    payload = bad.encode(encoding)
    stream = framed([b"(0)", payload, b"(9)"], framing)
    found = read_all(stream, framing=framing, encoding=encoding)
    assert (found[0], set(frames(found)), found[-1]) == ([0], {payload}, [9])


def test_a_message_is_a_frame():
    assert frames(events([b"(1)", b"(2 ] 3", b"(4)"], framing="message")) == [b"(2 ] 3"]


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("size", [1000, 10**7])
def test_a_long_frame_is_kept_on_both_sides_of_the_error(framing, size):
    text = b'"%s" ' % (b"x" * 300_000)
    payload = text + b"(1 ] " + text
    stream = framed([b"(0)", payload, b"(9)"], framing)
    assert frames(events(chunks_of(stream, size), framing=framing)) == [payload]


@pytest.mark.parametrize("size", [10_000, 10**7])
def test_the_start_of_an_endless_frame_is_not_kept(size):
    stream = b'"%s" ' % (b"x" * 1000) * 1100 + b")\n"
    assert frames(events(chunks_of(stream, size), framing="line")) == [None]


def test_the_errors_of_one_frame_share_its_bytes():
    first, second = frames(events([b") ) (1)\n"], framing="line"))
    assert first is second


def test_an_error_waits_for_the_rest_of_its_frame():
    parser = Parser(framing="hex6")
    parser.feed(b"000007(1 ] ")
    assert parser.read() is NEED_DATA
    parser.feed(b"23")
    with pytest.raises(ReadError) as caught:
        parser.read()
    assert caught.value.frame == b"(1 ] 23"


@pytest.mark.parametrize(
    ("options", "start"), [({"framing": "column1"}, b""), ({"prefix": "> "}, b"> ")]
)
def test_in_a_log_an_error_waits_only_for_the_end_of_its_line(options, start):
    record = start + b"(1\n  2 ] ; note\n"
    parser = Parser(**options)
    parser.feed(start + b"(0)\n" + record)
    assert parser.read() == [0]
    with pytest.raises(ReadError) as caught:
        parser.read()
    assert caught.value.frame == record
    runaway = start + b"(1\n  2\n"
    assert frames(read_all(runaway + start + b"(3)\n", **options)) == [runaway]


@pytest.mark.parametrize("framing", [*FRAMINGS, "column1"])
def test_a_frame_over_the_limit_is_not_kept_but_one_too_deep_is(framing):
    stream = framed([b"(" + b"1 " * 20 + b")", b"(((1))) 2", b"(3)"], framing)
    long, deep, last = read_all(
        stream, framing=framing, limits=Limits(max_datum_bytes=20, max_depth=2)
    )
    assert (type(long), long.frame, type(deep), last) == (LimitError, None, LimitError, [3])
    assert deep.frame.strip() == b"(((1))) 2"


@pytest.mark.parametrize(
    ("text", "framing"), [("(1", None), ("oops", "hex6"), ("000009(1", "hex6")]
)
def test_there_is_none_where_no_whole_frame_held_the_error(text, framing):
    assert read_error(text, framing=framing).frame is None


def test_an_error_that_a_raw_call_has_left_behind_gets_no_other_frame():
    parser = Parser(framing="line")
    parser.feed(") a")
    assert parser.read() is NEED_DATA
    parser.feed("\nb\n")
    parser.feed_eof()
    assert (parser.readline(), parser.readline()) == (" a\n", "b\n")
    with pytest.raises(ReadError) as caught:
        parser.read()
    assert (caught.value.frame, parser.read()) == (None, EOF)


def test_on_error_and_a_pickle_see_the_frame():
    errors = []
    assert list(iterloads("(1\n2\n", framing="line", on_error=errors.append)) == [2]
    assert frames(pickle.loads(pickle.dumps(errors))) == [b"(1"]
