"""Reads a text in chunks, and describes what came out so that two runs can be compared."""

from itertools import pairwise

import pytest

from streamread import EOF, NEED_DATA, Parser, ReadError


def chunks_of(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def split_at(data, cuts):
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [data[start:end] for start, end in pairwise(edges)]


def answer_in_chunks(parser, data, size):
    """A function that calls a method of `parser` by name, and feeds it `data` as it needs."""
    chunks = iter(chunks_of(data, size))

    def answer(method, *arguments):
        for _ in range(len(data) + 2):
            if (found := getattr(parser, method)(*arguments)) is not NEED_DATA:
                return found
            parser.feed(chunk) if (chunk := next(chunks, None)) else parser.feed_eof()
        pytest.fail(f"{method} wants more after the end")

    return answer


def events(chunks, **options):
    """Each datum as `(value, span)` and each error as itself, in order."""
    parser = Parser(**options)
    found = []
    for chunk in [*chunks, None]:
        parser.feed_eof() if chunk is None else parser.feed(chunk)
        while True:
            try:
                value = parser.read()
            except ReadError as error:
                found.append(error)
                continue
            if value is NEED_DATA or value is EOF:
                break
            found.append((value, parser.span))
    assert value is EOF
    return found


def comparable(found):
    """`events` in a form where NaN equals NaN, 1 differs from 1.0, and errors compare."""

    def fields(error):
        return {name: value for name, value in vars(error).items() if not name.startswith("_")}

    return [
        (type(event), fields(event)) if isinstance(event, ReadError) else repr(event)
        for event in found
    ]


def read_events(text, **options):
    """The events of `text`, which must be the same whole and byte by byte."""
    data = text.encode() if isinstance(text, str) else text
    whole = events([data], **options)
    assert comparable(events(chunks_of(data, 1), **options)) == comparable(whole)
    return whole


def read_all(text, **options):
    """The data of `text`, with each error in its place, read whole and byte by byte."""
    found = read_events(text, **options)
    return [event if isinstance(event, ReadError) else event[0] for event in found]


def kinds(text, **options):
    """`read_all`, with the class of each error in its place."""
    found = read_all(text, **options)
    return [type(event) if isinstance(event, ReadError) else event for event in found]


def read_one(text, **options):
    """The one datum of `text`, read whole and byte by byte."""
    (value,) = read_all(text, **options)
    if isinstance(value, ReadError):
        raise value
    return value


def read_error(text, **options):
    """The one error of `text`, which gives no datum."""
    with pytest.raises(ReadError) as caught:
        read_one(text, **options)
    return caught.value


def place(position):
    return position.line, position.column


def assert_nothing_comes_out(damaged, dialect):
    """A list that holds the text `damaged` must give errors, and nothing else."""
    found = read_all(f"(x {damaged})", dialect=dialect)
    assert found
    assert all(isinstance(event, ReadError) for event in found), found
