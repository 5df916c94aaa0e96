import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import (
    EOF,
    FrameError,
    LimitError,
    Limits,
    Parser,
    Position,
    RunawayListError,
    iterloads,
)
from streamread.core.errors import notes_of
from tests.support.reading import answer_in_chunks, chunks_of, events, kinds, read_all, read_events
from tests.support.texts import framed, texts


@pytest.mark.parametrize("framing", ["line", "hex6", "u32be"])
def test_a_frame_holds_any_number_of_data_and_a_bad_one_costs_only_itself(framing):
    stream = framed([b"(1) (2)", b"", b"(3 (4", b"5", b"6"], framing)
    assert kinds(stream, framing=framing) == [[1], [2], RunawayListError, 5, 6]


def test_column1_lets_records_span_lines():
    text = "(1\n  (2))\r\n(3\n  (4)\r[5]\n"
    first, error, last = read_all(text, framing="column1")
    assert (first, error.position.line, error.hint.line, list(last)) == ([1, [2]], 3, 4, [5])


@pytest.mark.parametrize(
    ("framing", "start"), [("hex6", Position(1, 16, 15)), ("u32be", Position(1, 4, 11))]
)
def test_headers_count_in_offsets(framing, start):
    stream = framed([b"(1)", b"(2 3 4 56)"], framing)
    assert read_events(stream, framing=framing)[1][1].start == start


@pytest.mark.parametrize("framing", ["line", "column1", "hex6", "u32be"])
def test_a_frame_over_the_limit_is_skipped(framing):
    stream = framed([b"(1)", b"(" + b"2 " * 50 + b")", b"(3)"], framing)
    limits = Limits(max_datum_bytes=20)
    assert kinds(stream, framing=framing, limits=limits) == [[1], LimitError, [3]]


@pytest.mark.parametrize("encoding", ["utf-8", "shift_jis"])
@pytest.mark.parametrize("framing", ["line", "column1", "hex6"])
@pytest.mark.parametrize(
    ("call", "arguments"),
    [("getc", []), ("readline", []), ("read_bytes", [3]), ("readuntil", [b")"])],
)
def test_raw_calls_take_nothing_from_a_frame_that_is_skipped(encoding, framing, call, arguments):
    frames = ["(" + "あ (2) " * 8 + ")", "() (4)\n"]
    stream = framed([frame.encode(encoding) for frame in frames], framing)

    def answers(size):
        parser = Parser(framing=framing, encoding=encoding, limits=Limits(max_datum_bytes=20))
        answer = answer_in_chunks(parser, stream, size)
        with pytest.raises(LimitError):
            answer("read")
        return answer(call, *arguments), parser.position

    whole = answers(len(stream))
    assert whole[0] in ("\n", "(", "() (4)\n", b"\n()", b"() ", b"()")
    assert [answers(size) for size in range(1, 12)] == [whole] * 11


def test_a_frame_that_declares_too_much_is_refused_from_its_header():
    parser = Parser(framing="u32be")
    parser.feed(b"\xff\xff\xff\xff")
    with pytest.raises(LimitError, match="frame of 4294967295 bytes"):
        parser.read()


def test_a_bad_header_is_raised_even_with_on_error_and_ends_the_reading():
    data = iterloads("000003(1)oops00(2)", framing="hex6", on_error=print)
    assert next(data) == [1]
    with pytest.raises(FrameError, match="1:10: wanted a hex6 frame header, found `o`"):
        next(data)
    assert data.parser.read() is EOF


@pytest.mark.parametrize(
    ("cut", "error"),
    [("000", FrameError), ("000004123", FrameError), ("000009(1", RunawayListError)],
)
def test_a_frame_that_is_cut_short_gives_no_datum(cut, error):
    assert kinds("000003(1)" + cut, framing="hex6") == [[1], error]


@given(st.lists(texts, max_size=6), st.sampled_from(["hex6", "u32be"]))
def test_a_message_never_shows_another_frame(payloads, framing):
    def shown_before_carets(chunks):
        errors = [e for e in events(chunks, framing=framing) if isinstance(e, Exception)]
        return [[note.before for note in notes_of(error)] for error in errors]

    stream = framed(payloads, framing)
    assert shown_before_carets([stream]) == shown_before_carets(chunks_of(stream, 1))


@pytest.mark.parametrize("framing", ["hex6", "u32be"])
def test_detach_gives_whole_frames_back(framing):
    parser = Parser(framing=framing)
    parser.feed(framed([b"(1)", b"(2)", b"(3)"], framing))
    assert (parser.read(), parser.read(), parser.detach()) == ([1], [2], framed([b"(3)"], framing))


def test_an_unknown_framing_names_the_known_ones():
    with pytest.raises(ValueError, match="line, column1, hex6, u32be"):
        Parser(framing="lines")
