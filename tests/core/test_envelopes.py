"""The option `envelope`."""

import io
import json
import logging
import re
import tracemalloc

import pytest
import trio
from trio.testing import memory_stream_one_way_pair

from streamread import (
    EOF,
    NEED_DATA,
    DecodeError,
    FrameError,
    Keyword,
    LimitError,
    Limits,
    Parser,
    Position,
    Reader,
    ReadError,
    RunawayListError,
    Symbol,
    iterload,
    iterloads,
    loads,
)
from tests.support.reading import chunks_of, kinds, place, read_all, read_events

JOB = [Symbol("job"), 1]
RED, PLAIN = "\x1b[1;31m", "\x1b[0m"
SERVICE = re.compile(r"(?P<service>\w+) \| ")


def cri(*lines):
    """Each line is given as `oF text`: the stream's letter, and the tag."""
    streams = {"o": "stdout", "e": "stderr"}
    return "".join(
        f"T{number} {streams[line[0]]} {line[1:]}\n" if line[0] in streams else f"{line}\n"
        for number, line in enumerate(lines, 1)
    )


def docker(*lines):
    def wrapped(line):
        if not line.startswith("T"):
            return line
        time, stream, tag, text = line.split(" ", 3)
        entry = {"log": text + "\n" * (tag == "F"), "stream": stream, "time": time}
        return json.dumps(entry, separators=(",", ":"))

    return "".join(f"{wrapped(line)}\n" for line in cri(*lines).split("\n")[:-1])


each_engine = pytest.mark.parametrize(("envelope", "log"), [("cri", cri), ("docker", docker)])


@each_engine
def test_a_split_line_is_one_record(envelope, log):
    text = log("oP (job :id 1 :user ", "oF {:id 9 :admin true})")
    user = {Keyword("id"): 9, Keyword("admin"): True}
    job = [Symbol("job"), Keyword("id"), 1, Keyword("user"), user]
    assert read_all(text, envelope=envelope, dialect="edn") == [job]
    assert read_all(text, envelope=envelope, dialect="edn", prefix="") == [job]


@pytest.mark.parametrize("cut", range(9))
def test_a_line_may_be_split_inside_a_character(cut):
    line = '"é😀"'.encode()
    text = b"T stdout P %s\nT stderr F 1\nT stdout F %s\n" % (line[:cut], line[cut:])
    assert read_all(text, envelope="cri") == [1, "é😀"]


@each_engine
@pytest.mark.parametrize("options", [{}, {"framing": "column1"}, {"prefix": "(?=[(])"}])
def test_streams_neither_mix_nor_hold_each_other_up(envelope, log, options):
    text = log('oF (1 "a', "eP (2", 'oP b" ', "eF 0", "eF  30)", "eF (4)", "oF 5)", "oF (6)")
    assert read_all(text, envelope=envelope, **options) == [[20, 30], [4], [1, "a\nb", 5], [6]]


@each_engine
def test_prose_and_damage_stay_in_their_stream(envelope, log):
    text = log("eF > failed:", "oF > (1)", "eF (prose)", "oF (2)", "eF > (3", "oF > (4)")
    assert kinds(text, envelope=envelope, prefix="> ") == [[1], [2], [4], RunawayListError]


@each_engine
def test_the_envelope_the_prefix_and_the_span_are_the_last_records(envelope, log):
    text = log("oF a (1", "eF b (2)", "oF )", "eF c prose", "oP d (", "oF 3)", "eF e prose")
    data = iterloads(text, envelope=envelope, prefix=r"\w ")
    parser = data.parser

    def told():
        return parser.envelope, parser.prefix[0], parser.span.start.line, parser.span.end.line

    assert parser.envelope == {}
    assert [told() for _ in data] == [
        ({"time": "T2", "stream": "stderr"}, "b ", 2, 2),
        ({"time": "T1", "stream": "stdout"}, "a ", 1, 3),
        last := ({"time": "T5", "stream": "stdout"}, "d ", 5, 6),
    ]
    assert told() == last


def test_the_envelope_outlives_its_text():
    data = iterloads(cri("oF > (1)", *["oF prose " * 9] * 2000), envelope="cri", prefix="> ")
    assert (list(data), data.parser.envelope["time"]) == ([[1]], "T1")


def test_there_is_no_envelope_without_the_option():
    assert Parser().envelope is Parser(envelope=[]).envelope is None


@pytest.mark.parametrize(
    ("envelope", "text", "written"),
    [
        ("cri", cri("oF é", "eF  (é)"), "(é)"),
        ("cri", cri("oP é (", "oP é)", "oF "), "(\nT2 stdout P é)"),
        ("docker", docker('oF "😀é"', 'oF "é" ("é\\"")'), r"(\"\u00e9\\\"\")"),
        ("ansi", f"{RED}é{PLAIN}\n{RED}(é{PLAIN} 1){PLAIN}\n", f"(é{PLAIN} 1)"),
        (SERVICE, "é | 1\né | (é\né | )\n", "(é\né | )"),
        (["docker", "ansi"], docker("oF 1", f"oF {RED}(1){PLAIN}"), "(1)"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_places_are_the_files(envelope, text, written, encoding):
    def position(index):
        lines = text[:index].split("\n")
        return Position(len(lines), len(lines[-1]) + 1, len(text[:index].encode(encoding)))

    start = text.index(written)
    *_, (_, span) = read_events(text.encode(encoding), envelope=envelope)
    assert span == (position(start), position(start + len(written)))


@each_engine
def test_an_error_has_the_files_line_and_shows_the_text(envelope, log):
    _, error = read_all(log("eF 1", "oF (a", "oF   b]"), envelope=envelope)
    assert (error.position.line, error.opener.line) == (3, 2)
    assert "3 | ...  b]" in error.render()


@pytest.mark.parametrize(
    ("envelope", "bad"),
    [
        *[("cri", bad) for bad in ["(2)", "T stdin F (2)", "T stdout X (2)", "T stdout F(2)"]],
        *[("docker", bad) for bad in ["(2)", "[]", '{"log":2,"stream":"stdout"}', "[" * 5000]],
        ("docker", '{"log":"(2)\\n","stream":"stdo'),
        ("docker", '{"log":"\\ud800\\n","stream":"stdout"}'),
        (SERVICE, "(2)"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_line_that_is_not_in_its_envelope_is_one_error(envelope, bad):
    log = {"cri": cri, "docker": docker}.get(envelope, lambda line: f"app | {line[3:]}\n")
    text = f"{log('oF (1)')}{bad}\n\n{log('oF (3)')}"
    first, error, last = read_all(text, envelope=envelope)
    assert (first, type(error), last) == ([1], FrameError, [3])
    assert (place(error.position), error.frame) == ((2, 1), bad.encode())


@each_engine
@pytest.mark.parametrize(
    "lines",
    [
        ("oF (1", "?", "oF (2))"),
        ('oF "a', "?", 'oF b"'),
        ("oP (1 ", "?", "oP (2)", "oF )"),
        ("oF (1", "eF #(2", "?", "eF )", "oF )"),
    ],
)
def test_a_record_that_may_have_lost_a_line_is_dropped(envelope, log, lines):
    assert kinds(log(*lines, "oF (9)"), envelope=envelope) == [FrameError, [9]]


@each_engine
@pytest.mark.parametrize("options", [{}, {"framing": "line"}, {"prefix": ""}])
def test_joined_parts_obey_the_size_limit(envelope, log, options):
    long = ["oP (1 (2) 3", "eF (0)", "oP  (4) 5 6", "oP (7)", "oF )"]
    text = log(*long, "oP (12345", "oF 678)", "oF (12345678 9)", "oF ()")
    found = read_all(text, envelope=envelope, limits=Limits(max_datum_bytes=10), **options)
    assert (found[0], found[2], found[4:]) == ([0], [12345678], [[]])
    errors = [(type(error), error.position.line) for error in (found[1], found[3])]
    assert errors == [(LimitError, 1), (LimitError, 8)]


@pytest.mark.parametrize("piece", ["T stdout P " + "x" * 1000 + "\n", "x" * 1000], ids=["P", "raw"])
def test_a_line_that_never_ends_is_reported_and_not_kept(piece):
    errors = []
    parser = Parser(envelope="cri", limits=Limits(max_datum_bytes=5000), on_error=errors.append)
    tracemalloc.start()
    for _ in range(100):
        parser.feed(piece * 30)
        assert parser.read() is NEED_DATA
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    parser.feed("\n" + cri("oF ", "oF (1)"))
    assert (parser.read(), [*map(type, errors)]) == ([1], [LimitError])
    assert peak < 1_500_000


def test_a_record_over_the_limit_ends_an_unframed_source():
    text = cri("oF (1 2 3", "oF 4 5 6)", "eF (7)")
    assert kinds(text, envelope="cri", limits=Limits(max_datum_bytes=9)) == [LimitError]


@each_engine
def test_the_end_of_the_input_ends_each_stream(envelope, log):
    found = read_all(log("oF (1", "eP (2) (3").rstrip(), envelope=envelope)
    assert [each if each == [2] else each.position.line for each in found] == [[2], 2, 1]


@each_engine
def test_a_file_with_crlf_and_a_byte_order_mark_is_the_same(envelope, log):
    text = "\ufeff" + log("oP (jo", "oF b", "oF ", "oF 1)").replace("\n", "\r\n")
    assert read_all(text, envelope=envelope) == [JOB]


@pytest.mark.parametrize(
    ("framing", "lines"),
    [("hex6", ["oP 0000", "oF 07(job", "oP 1)"]), ("nul", ["oF (job", "oF 1)\0"])],
)
def test_a_framing_sees_the_text_inside(framing, lines):
    ((value, span),) = read_events(cri(*lines), envelope="cri", framing=framing)
    assert (value, span.end.line) == (JOB, len(lines))


@pytest.mark.parametrize("options", [{}, {"prefix": ""}])
def test_a_quiet_stream_with_an_open_record_keeps_none_of_the_others_lines(options):
    parser = Parser(envelope="cri", **options)
    parser.feed(cri("eP ("))
    lines = cri("eP 1 ", *[f'oF ("{"x" * 1000}")'] * 30)
    tracemalloc.start()
    for _ in range(100):
        parser.feed(lines)
        assert sum(1 for _ in iter(parser.read, NEED_DATA)) == 30
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    parser.feed(cri("eF )"))
    assert (parser.read(), peak < 1_000_000) == ([1] * 100, True)


def test_cri_has_further_tags_and_lines_with_no_text():
    assert read_all("T stdout P:x (job\nT stdout F\nT stdout F:x 1)", envelope="cri") == [JOB]


def test_a_bad_byte_costs_its_record_and_names_the_files_codec():
    error, good = read_all(
        b'T stdout F "\x81"\nT stdout F "\xe9"\n', envelope="cri", encoding="cp1252"
    )
    assert (type(error), error.position, good) == (DecodeError, (1, 13, 12), "é")
    assert "byte 0x81 is not cp1252" in error.message


@pytest.mark.parametrize(
    "code", ["\x1b[m", "\x1b[38;2;1;2;3m", "\x1b(B", "\x1b[2K", "\x1b]8;;http://a\x1b\\", "\x1b7"]
)
def test_every_kind_of_terminal_code_comes_off(code):
    assert loads(f"{code}(jo{code}b 1){code}", envelope="ansi") == JOB


def test_a_list_of_envelopes_comes_off_from_the_outside():
    text = cri("oP \x1b[", "eF db | (2)", "oF 1mweb | 10:00 (1)")
    data = iterloads(text, envelope=["cri", "ansi", SERVICE], prefix=r"\d\d:\d\d ")
    assert [(datum, data.parser.envelope) for datum in data] == [
        ([2], {"time": "T2", "stream": "stderr", "service": "db"}),
        ([1], {"time": "T3", "stream": "stdout", "service": "web"}),
    ]


@pytest.mark.parametrize(
    "line", [f"10:00 INFO {RED}(job 1){PLAIN}\n", f"{RED}10:00{PLAIN} INFO (job 1)\n"]
)
@pytest.mark.parametrize("size", [1, 1000])
def test_a_record_that_colours_hide_gets_one_warning(caplog, line, size):
    prefix = r"\d\d:\d\d \w+ "
    assert read_all(line, prefix=prefix, envelope="ansi") == [JOB]
    assert read_all(f"10:00 INFO (job 1) {RED}prose{PLAIN}\n", prefix=prefix) == [JOB]
    assert not caplog.records
    parser = Parser(prefix=prefix)
    for chunk in chunks_of("10:00 INFO prose\n" + line * 3, size):
        parser.feed(chunk)
        assert parser.read() is NEED_DATA
    ((_, level, message),) = caplog.record_tuples
    assert level == logging.WARNING
    assert re.match(r'<input>:2:.*envelope="ansi"', message)


@pytest.mark.parametrize("dialect", ["generic", "edn", "scheme", "elisp"])
def test_an_error_at_a_colour_code_names_the_envelope(dialect):
    found = read_all("\x1b[1m(job 1)\x1b[0m\n", dialect=dialect)
    error = next(each for each in found if isinstance(each, ReadError))
    assert 'envelope="ansi"' in error.message
    assert "add `]" not in error.render()


@pytest.mark.parametrize("size", [1, 1000])
def test_items_puts_off_the_other_stream_until_the_list_ends(size):
    text = cri("oF (1", "eF (a)", "oF 2", "oF 3)", "oF (b)").encode()

    class Trickle(io.BytesIO):
        def read1(self, _):
            return self.read(size)

    data = iterload(Trickle(text), envelope="cri")
    assert (list(data.items()), list(data)) == ([1, 2, 3], [[Symbol("a")], [Symbol("b")]])


def test_raw_reads_see_the_text_inside():
    parser = Parser(envelope="cri")
    parser.feed(cri("oP a", "eF b", "oF c", "?", "eF (1) d", "oF e;f"))
    parser.feed_eof()
    assert (parser.readline(), parser.getc(), parser.position.line) == ("b\n", "a", 3)
    parser.ungetc("x")
    assert parser.readline() == "xc\n"
    with pytest.raises(FrameError):
        parser.peek()
    assert (parser.read_syntax().span.start.line, parser.read_bytes(3)) == (5, b" d\n")
    assert (parser.readuntil(";"), parser.readline()) == ("e;", "f\n")
    assert (parser.readline(), parser.getc()) == ("", EOF)
    with pytest.raises(ValueError, match="envelope"):
        parser.detach()


async def test_a_reader_is_prompt_and_a_cancelled_read_loses_nothing(autojump_clock):
    sending, receiving = memory_stream_one_way_pair()
    reader = Reader(receiving, envelope="cri")
    await sending.send_all(cri("oF (1", "eF (2)", "oP 3").encode())
    assert (await reader.read(), reader.envelope["stream"]) == ([2], "stderr")
    assert reader.span.start.line == 2
    with trio.move_on_after(1):
        await reader.read()
    assert reader.unfinished
    await sending.send_all(cri("oF 4)", "eF (5)").encode())
    await sending.aclose()
    assert [datum async for batch in reader.batches() for datum in batch] == [[1, 34], [5]]


@pytest.mark.parametrize(
    "options",
    [
        {"envelope": "k8s"},
        {"envelope": r"\w+ "},
        {"envelope": re.compile(b"a")},
        {"envelope": [["cri"]]},
        {"envelope": "cri", "framing": "message"},
    ],
)
def test_an_envelope_that_cannot_work_is_refused(options):
    with pytest.raises((ValueError, TypeError), match="envelope"):
        Parser(**options)
