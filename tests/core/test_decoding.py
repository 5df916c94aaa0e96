"""Files as people save them give the clean file's data, or a message that names the cause."""

import json

import pytest

from streamread import DecodeError, ReadError, Symbol, dialects, iterloads
from tests.support.commands import streamread
from tests.support.reading import read_all, read_events

# The atoms of csexp are bytes, and it has no bare numbers.
OF_TEXT = [name for name in dialects.NAMES if name != "csexp"]
SHARP_IS_SOUND = ("plain", "kicad", "edn", "clojure", "sexplib", "dune")
CLEAN = '(a "é😀")\n(b\n  1)\n7\n'
SAVED = {
    **{name: ("\ufeff" + CLEAN).encode(name) for name in ("utf-8", "utf-16-le", "utf-16-be")},
    **{name: ("\ufeff" + CLEAN).encode(name) for name in ("utf-32-le", "utf-32-be")},
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "no final newline": CLEAN.rstrip().encode(),
    "blank lines and form feeds": CLEAN.replace("\n", "\n\n\f\n").encode(),
    "Ctrl-Z": (CLEAN + "\x1a").encode(),
}


@pytest.mark.parametrize("dialect", OF_TEXT)
@pytest.mark.parametrize("saved", SAVED)
def test_the_data_are_the_same(dialect, saved):
    assert read_all(SAVED[saved], dialect=dialect) == list(iterloads(CLEAN, dialect=dialect))


@pytest.mark.parametrize("locale", ["C", "POSIX", "en_US.ISO-8859-1"])
def test_the_command_line_gives_the_same_in_any_locale(tmp_path, locale):
    paths = [tmp_path / f"déjà {name}.EDN" for name in SAVED]
    for path, text in zip(paths, SAVED.values(), strict=True):
        path.write_bytes(text)
    env = {"LC_ALL": locale, "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = streamread("cat", "--to", "json", *paths, env=env)
    assert list(map(json.loads, done.stdout.splitlines())) == [["a", "é😀"], ["b", 1], 7] * len(
        paths
    )


@pytest.mark.parametrize("dialect", OF_TEXT)
@pytest.mark.parametrize(
    ("text", "way_out"),
    [
        ('(a "café")'.encode("latin-1"), "encoding="),
        ("(a 1)\n".encode("utf-16-le"), "utf-16"),
        ("(a 1)\n".encode("utf-16-be"), "utf-16"),
        ("(a\xa0b 1)", "space"),
        ("(a \u201cb c\u201d)", "curly"),
        ("#!/usr/bin/env tool\n(a)", "#!"),
        ("#lang racket\n(a)", "#lang"),
    ],
)
def test_what_is_ambiguous_is_read_rightly_or_explained(dialect, text, way_out):
    events = read_all(text, dialect=dialect)
    if errors := [event for event in events if isinstance(event, ReadError)]:
        assert way_out in errors[0].render()
    elif (way_out, dialect) == ("space", "kicad"):  # KiCad itself writes such names
        assert events == [[Symbol("a\xa0b"), 1]]
    elif way_out[0] != "#" or dialect not in SHARP_IS_SOUND:
        assert events in (read_all("(a b 1)", dialect=dialect), read_all("(a)", dialect=dialect))


@pytest.mark.parametrize("encoding", ["shift_jis", "utf-16", "gb18030", "euc_kr"])
def test_offsets_count_the_sources_bytes(encoding):
    _, (value, span) = read_events('(表)\n "漢"'.encode(encoding), encoding=encoding)
    assert (value, span.start) == ("漢", (2, 2, len("(表)\n ".encode(encoding))))


def test_a_bad_byte_costs_only_its_datum():
    error, good = read_all(b'(1 "\x81" (2)) (3)', encoding="cp1252")
    assert (type(error), error.position, good) == (DecodeError, (1, 5, 4), [3])


def test_an_escape_too_long_for_the_codec_to_hold_is_a_decode_error():
    error, good = read_all(b"(\x1b$           1 a B) (2)", encoding="iso2022_jp")
    assert (type(error), error.position, good) == (DecodeError, (1, 2, 1), [2])


@pytest.mark.parametrize("name", ["no such codec", "hex", "rot13"])
def test_only_codecs_for_text_are_taken(name):
    with pytest.raises(LookupError):
        iterloads(b"", encoding=name)
