"""The option `prefix`."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import (
    EOF,
    NEED_DATA,
    LimitError,
    Limits,
    Parser,
    Position,
    ReadError,
    RunawayListError,
    Symbol,
    Tagged,
    Vector,
    iterloads,
)
from streamread.reading.options import new_driver
from tests.support import reading
from tests.support.reading import answer_in_chunks, read_all, read_events, split_at
from tests.support.texts import cuts, nested_texts, texts, transcript
from tests.support.twins import pure_package

PREFIX = r"(?P<time>\d\d:\d\d) (?P<level>[A-ZÉ]+) "


def kinds(text, **options):
    return reading.kinds(text, prefix=PREFIX, **options)


def test_stamps_and_prose_are_no_data():
    text = '2026-01-01T10:00:00Z INFO (job 1)\n2026-01-01T10:00:01Z WARN low on "disk\n'
    assert read_all(text, prefix=r"\S+ [A-Z]+ ") == [[Symbol("job"), 1]]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_frame_runs_to_the_next_line_with_a_prefix(end, encoding):
    lines = [
        "(0) before any prefix (no)",
        "10:00 INFO (1) [2] and then (no)",
        "(no)",
        "10:01 É (3",
        "",
        "  4)",
        "(5)",
        "10:02 WARN (6",
        "10:03 INFO ",
        "(7)",
    ]
    found = kinds(end.join(lines).encode(encoding))
    assert found == [[0], [1], Vector([2]), [3, 4], [5], RunawayListError, [7]]


def test_the_match_and_the_span_are_those_of_the_last_datum():
    data = iterloads("(0)\n10:00 É (1)\n10:01 INFO (2)\n10:02 WARN prose\n", prefix=PREFIX)
    parser = data.parser
    seen = [(parser.prefix and parser.prefix["level"], parser.span.start) for _ in data]
    assert seen == [(None, (1, 1, 0)), ("É", (2, 9, 13)), ("INFO", (3, 12, 28))]
    assert parser.prefix["level"] == "INFO"


def test_a_tag_may_stand_before_the_bracket():
    text = "10:00 A #a/b {} #{1} #12 (closed)\n10:00 A #a/b 1\n10:00 A '(1)\n"
    assert kinds(text, dialect="edn") == [Tagged("a/b", {}), {1}]


def test_a_line_is_matched_once_it_is_whole():
    parser = Parser(prefix=PREFIX)
    parser.feed("10:00 INFO (1)")
    assert parser.read() is NEED_DATA
    parser.feed("\n")
    assert parser.read() == [1]


def test_a_framing_of_lines_confines_a_record_further():
    text = "10:00 A (1\n(2)\n 3)\n10:00 A (4)\n"
    assert kinds(text, framing="line") == [RunawayListError, [2], [4]]
    assert kinds(text, framing="column1") == [RunawayListError, [2], [4]]
    assert kinds(text) == [[1, [2], 3], [4]]


def test_a_line_or_record_over_the_limit_costs_only_its_frame():
    text = f"10:00 A {'x' * 99}\n(no)\n10:00 A (1)\n10:00 A ({'a b c d e f' + chr(10)}"
    text += " 1 2 3 4 5\n" * 3 + "(no))\n10:00 A (2)\n"
    found = kinds(text, limits=Limits(max_datum_bytes=30))
    assert found == [LimitError, [1], LimitError, [2]]


def test_the_other_ways_to_read_skip_prefixes_too():
    parser = Parser(prefix=PREFIX)
    parser.feed("10:00 A prose\n10:01 B (1 a)\n10:02 C (2\n b)\n10:03 D (3)\n")
    assert parser.read_syntax().children[1].span.start == Position(2, 12, 25)
    assert (list(parser.items()), parser.prefix["level"]) == ([2, Symbol("b")], "C")
    assert parser.getc() + parser.getc() == "\n1"
    parser.ungetc("1")
    assert parser.read() == [3]


@pytest.mark.parametrize(
    "options", [{"prefix": "("}, {"prefix": b"a"}, {"prefix": "a", "framing": "hex6"}]
)
def test_a_prefix_that_cannot_work_is_refused(options):
    with pytest.raises((ValueError, TypeError), match="prefix"):
        Parser(**options)


_lines = st.tuples(st.sampled_from([b"", b"10:00 A ", b"10:00 A "]), texts | nested_texts)
logs = st.lists(_lines.map(b"".join), max_size=5).map(b"\n".join)


@given(
    logs,
    cuts,
    st.sampled_from([None, None, "line", "column1"]),
    st.sampled_from(["generic", "edn"]),
    st.sampled_from([{}, {"max_datum_bytes": 25}]),
    st.sampled_from(["read", "read_syntax"]),
)
def test_chunks_and_scanners_do_not_matter(log, cuts, framing, dialect, limits, method):
    options = {"prefix": PREFIX, "framing": framing, "dialect": dialect, "limits": limits}
    whole = transcript([log], options, pure_package(), method)
    assert transcript(split_at(log, cuts), options, method=method) == whole


LOG = b"10:00 A (1) (2)\n10:01 B failed:\n(prose)\n10:02 C (3\n  4)\n10:03 D (5\n10:04 E (6)\n"


def drain(driver):
    found = []
    while True:
        try:
            value = driver.read()
        except ReadError as error:
            found.append(error.position)
            continue
        if value is NEED_DATA or value is EOF:
            return found
        found.append((value, driver.span, driver.prefix[0]))


@pytest.mark.parametrize("cut", range(len(LOG)))
def test_a_new_parser_goes_on_from_the_resume_point(cut):
    first, second, whole = (new_driver(prefix=PREFIX) for _ in range(3))
    first.feed(LOG[:cut])
    found = drain(first)
    point = first.resume_point
    second.resume(point, LOG[:4], LOG[: point.offset], first.resume_state)
    second.feed(LOG[point.offset :])
    whole.feed(LOG)
    assert found + drain(second) == drain(whole)


def test_frames_can_be_taken_as_text():
    driver = new_driver(prefix=PREFIX)
    driver.feed(LOG)
    driver.feed_eof()
    frames = list(iter(driver.read_frame, EOF))
    assert frames[2] == (read_events(LOG, prefix=PREFIX)[2][1].start, b"(3\n  4)\n")
    assert len(frames) == 5


def test_a_line_that_is_pushed_back_inside_a_streamed_list_is_matched_anew():
    parser = Parser(prefix="a ")
    parser.feed("a (1\na (2)\n")
    assert next(parser.items()) == 1
    assert parser.readline() == "\n"
    parser.ungetc(parser.getc())
    with pytest.raises(RunawayListError):
        parser.read()
    assert parser.read() == [2]


def test_what_is_pushed_back_into_prose_begins_no_record():
    parser = Parser(prefix="a ")
    parser.feed("a only prose\n")
    assert parser.read() is NEED_DATA
    parser.ungetc("(")
    parser.feed("more prose\na (2)\n")
    assert parser.read() == [2]


def test_readline_gets_past_a_line_that_is_over_the_limit():
    parser = Parser(prefix="a ", limits=Limits(max_datum_bytes=20))
    parser.feed("a " + "long " * 9 + "\na (2)\n")
    with pytest.raises(LimitError):
        parser.readline()
    assert parser.readline() == "a (2)\n"


def test_a_line_over_the_limit_ends_the_streamed_list_with_one_error():
    parser = Parser(prefix="a ", limits=Limits(max_datum_bytes=20))
    parser.feed("a (1\n" + "long " * 9 + "\na (2)\n")
    assert (next(parser.items()), parser.readline()) == (1, "\n")
    with pytest.raises(LimitError):
        parser.readline()
    assert parser.read() == [2]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "first", [("read",), ("readline",), ("readuntil", "!"), ("readuntil", b"!")]
)
@pytest.mark.parametrize(
    ("then", "wanted"), [(("getc",), "("), (("readuntil", ")"), "(no)"), (("read",), [2])]
)
def test_reading_goes_on_after_a_line_that_is_over_the_limit(end, encoding, first, then, wanted):
    text = end.join(["a " + "long " * 9, "(no)", "a (2)", ""]).encode(encoding)
    for size in (1, 2, 7, 25, len(text)):
        parser = Parser(prefix="a ", limits=Limits(max_datum_bytes=20))
        answer = answer_in_chunks(parser, text, size)
        with pytest.raises(LimitError):
            answer(*first)
        assert answer(*then) == wanted
