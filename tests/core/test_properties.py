"""The promises, tried on generated input in every dialect."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamread import EOF, NEED_DATA, Parser, ReadError, dialects, dumps, iterloads, loads
from tests.support.reading import chunks_of, split_at
from tests.support.texts import cuts, describe, streams, texts, transcript

every_dialect = pytest.mark.parametrize("dialect", dialects.NAMES)


@every_dialect
@given(stream=streams(), cuts=cuts)
def test_chunks_do_not_matter_and_only_read_errors_come_out(dialect, stream, cuts):
    data, options = stream
    options = {**options, "dialect": dialect}
    whole = transcript([data], options)
    assert transcript(split_at(data, cuts), options) == whole
    assert transcript(chunks_of(data, 1), options) == whole


@every_dialect
@given(text=texts)
def test_what_was_read_is_written_so_that_it_reads_back_or_is_refused(dialect, text):
    for value in iterloads(text, dialect=dialect, on_error=lambda error: None):
        try:
            written = dumps(value, dialect)
        except ValueError:
            continue
        again = loads(written, dialect=dialect)
        assert describe(again) == describe(value) or again == value
        assert describe(loads(dumps(value, dialect, width=8), dialect=dialect)) == describe(again)


@given(text=texts, cuts=cuts, dialect=st.sampled_from(dialects.NAMES))
def test_read_syntax_agrees_with_read(text, cuts, dialect):
    errors, syntax_errors = [], []
    data = iterloads(text, dialect=dialect, on_error=errors.append)
    plain = [(describe(value), data.parser.span) for value in data]
    nodes = iterloads(text, dialect=dialect, on_error=syntax_errors.append).syntax()
    assert [(describe(node.value), node.span) for node in nodes] == plain
    assert list(map(str, syntax_errors)) == list(map(str, errors))
    options = {"dialect": dialect}
    whole = transcript([text], options, method="read_syntax")
    assert transcript(split_at(text, cuts), options, method="read_syntax") == whole


@given(
    text=texts.map(lambda text: text.decode(errors="ignore")),
    depths=st.lists(st.integers(0, 30), min_size=1),
    framing=st.sampled_from([None, "line", "column1"]),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
)
def test_getc_then_ungetc_changes_nothing(text, depths, framing, encoding):
    def read(depths):
        parser = Parser(framing=framing)
        parser.feed(f"x {text}".encode(encoding))
        parser.feed_eof()
        results = [parser.read()]
        while results[-1] is not EOF:
            assert len(results) <= 2 * len(text) + 2
            before = parser.position
            taken = [parser.getc() for _ in range(depths[len(results) % len(depths)])]
            for char in reversed(taken):
                parser.ungetc(char)
            assert parser.position == before
            try:
                value = parser.read()
            except ReadError as error:
                return [*results, str(error)]  # after this, `getc` would leave the damaged datum
            results.append(value if value is EOF else (describe(value), parser.span))
        return results

    assert read(depths) == read([0])


CALLS = [
    "read",
    "read",
    "read_syntax",
    "getc",
    "peek",
    "readline",
    "bytes",
    "ungetc",
    "item",
    "feed",
]


@given(stream=streams(), cuts=cuts, calls=st.lists(st.sampled_from(CALLS), max_size=40))
def test_any_mix_of_calls_ends_in_eof_with_nothing_but_read_errors(stream, cuts, calls):
    data, options = stream
    parser = Parser(framing=options["framing"], encoding=options["encoding"])
    chunks = split_at(data, cuts)
    special = {
        "bytes": lambda: parser.read_bytes(3),
        "ungetc": lambda: parser.ungetc("(é\n)"[len(chunks) % 4]),
        "item": lambda: next(parser.items(), None),
        "feed": lambda: chunks and parser.feed(chunks.pop(0)),
    }
    for call in calls:
        with contextlib.suppress(ReadError):
            (special.get(call) or getattr(parser, call))()
        assert 0 <= parser.position.offset <= len(data)
        assert parser.span.start <= parser.span.end
    parser.feed(b"".join(chunks))
    parser.feed_eof()
    answers = []
    for _ in range(len(data) + len(calls) + 2):
        with contextlib.suppress(ReadError):
            answers.append(parser.read())
    assert answers[-1] is EOF
    assert not any(answer is NEED_DATA for answer in answers)
