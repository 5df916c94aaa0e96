"""A record that a rotation cuts is joined; if its halves do not join, that is one error."""

import json
import os
import random

import pytest

from streamread import Position, dumps, iterfollow
from tests.support.logs import append, drain
from tests.support.peers import WINE

pytestmark = pytest.mark.usefixtures("no_grace")

PREFIX = r"(?P<time>\S+) (?P<level>[A-Z]+) "
RECORD = '(id 12 :trace "ab(cd) é" (a\n  (b "x) (y")) 34)'


@pytest.mark.parametrize(
    ("before", "options"),
    [("", {}), ("", {"framing": "column1"}), ("10:00:01 INFO ", {"prefix": PREFIX})],
)
def test_a_cut_at_any_byte(log, before, options, whole_corpus):
    text, log.options = f"{before}{RECORD}\n".encode(), options
    log.write()
    log.read()
    for cut in range(1, len(text), 1 if whole_corpus else 13 if WINE else 5):
        append(log.path, text[:cut])
        early = log.read()
        log.rename(f"app.log-2026{cut:04}")
        append(log.path, text[cut:] + f"{before}(next)\n".encode())
        assert f"{early} {log.read()}".strip() == 'id 12 :trace "abcd é" a b "x y" 34 next', cut


@pytest.mark.parametrize("framing", [None, "line"])
@pytest.mark.parametrize(
    ("part", "rest", "expected"),
    [
        ('(id 7 :trace "ab', '(cd)")', 'id 7 :trace "abcd"'),
        ('(id 7 :trace "ab', 'cd")', 'id 7 :trace "abcd"'),
        ("12", "34", "1234"),
        ("; a com", "ment", ""),
        ("; a comment", "(own)", "own"),
        ('(id 7 :trace "ab', '(cd)"}', "error"),
        ('(id 7 :trace "ab', '(own ":-)")', 'error own ":-"'),
        ("(id 7", "(own)", "error own"),
        ("(id 7 (a", "b)", "error"),
    ],
)
def test_halves_that_join_and_halves_that_do_not(log, framing, part, rest, expected):
    log.options = {"framing": framing, "dialect": "edn"}
    append(log.path, "(first)\n" + part)
    assert log.read() == "first"
    log.rename("app.log.1")
    append(log.path, f"{rest}\n(last)\n")
    got = ["error" if word.endswith("Error") else word for word in log.read().split(" ")]
    assert (" ".join(got), log.read()) == (f"{expected} last".strip(), "")


def test_the_rest_is_waited_for_and_may_be_in_several_files(log):
    append(log.path, '(id "a')
    assert log.read() == ""
    for number, piece in enumerate(["b", "", "(c)"]):
        log.rename(f"app.log-2026010{number + 1}")
        append(log.path, piece)
        assert log.read() == ""
    append(log.path, '")\n(next)\n')
    assert (log.read(), log.read()) == ('id "abc" next', "")


def test_lines_count_in_the_file_where_a_record_begins(tmp_path):
    append(path := tmp_path / "app.log", "(1)\n(2 ")
    with iterfollow(path, wait=False) as records:
        path.rename(tmp_path / "app.log.1")
        append(path, "3)\n(4)\n")
        starts = [records.span.start for _ in records]
    assert starts == [Position(1, 1, 0), Position(2, 1, 4), Position(2, 1, 3)]


def test_a_frame_with_a_header_is_joined(log):
    log.options["framing"] = "hex6"
    append(log.path, "000003(a)0000")
    assert log.read() == "a"
    log.rename("app.log.1")
    append(log.path, "05(b c)000003(d)")
    assert (log.read(), log.read()) == ("b c d", "")


@pytest.mark.parametrize("way", ["copytruncate", "a file is missing"])
def test_halves_are_not_joined_where_text_may_be_gone_between(log, way):
    append(log.path, '(first)\n(id 7 "a')
    assert log.read() == "first"
    log.copy("app.log.1", truncate=True) if way == "copytruncate" else log.rename("app.log.2")
    append(log.path, 'z of record 9")\n(last)\n')
    assert log.read() == "IncompleteError" + " gap" * (way != "copytruncate") + " last"


def test_a_traceback_that_a_rotation_cuts_stays_prose(log):
    log.options["prefix"] = PREFIX
    append(log.path, "10:00 INFO (1)\n10:01 ERROR it failed\nTraceback:\n")
    assert log.read() == "1"
    append(log.path, "(not a record)\n")
    assert log.read() == ""
    log.rename("app.log.1")
    append(log.path, "(nor this)\n10:02 INFO (2)\n")
    assert log.read() == "2"


def wrapped(kind, stream, text, is_last):
    if kind == "cri":
        return f"2026-01-01T00:00:00Z {stream} {'F' if is_last else 'P'} {text}\n"
    return json.dumps({"log": text + "\n" * is_last, "stream": stream, "time": "T"}) + "\n"


def container_lines(kind, rng):
    """The lines of a log, in which two streams take turns; and the records of each stream."""
    records, lines = {}, {}
    for stream in ("stdout", "stderr"):
        records[stream] = [f'({stream} {number} (a "b) (c"))' for number in range(8)]
        lines[stream] = []
        for text in records[stream]:
            for line in text.replace(" (a", rng.choice([" (a", "\n(a"])).splitlines():
                cuts = sorted(rng.sample(range(1, len(line)), rng.choice([0, 0, 1, 2])))
                ends = zip([0, *cuts], [*cuts, None], strict=True)
                lines[stream] += [wrapped(kind, stream, line[a:b], b is None) for a, b in ends]
    turns = [stream for stream in lines for _ in lines[stream]]
    rng.shuffle(turns)
    return [lines[stream].pop(0) for stream in turns], records


@pytest.mark.parametrize("kind", ["cri", "docker"])
def test_split_lines_of_two_streams_through_rotations_and_restarts(tmp_path, kind, whole_corpus):
    for seed in range(300 if whole_corpus else 2 if WINE else 6):
        (folder := tmp_path / str(seed)).mkdir()
        rng, path, place = random.Random(seed), folder / "0.log", "oldest"
        (lines, written), got = container_lines(kind, rng), {"stdout": [], "stderr": []}
        for number, line in enumerate(lines, 1):
            append(path, line)
            if rng.random() < 0.15:
                os.rename(path, f"{path}.20260101-1200{number:02}")
                path.touch()
            if rng.random() < 0.3 or number == len(lines):
                most = rng.choice([1, 2, 99]) if number < len(lines) else 99
                with iterfollow(path, place, wait=False, envelope=kind) as records:
                    for _, record in zip(range(most), records, strict=False):
                        got[records.envelope["stream"]].append(dumps(record))
                    place = records.place()
        assert got == written, seed


def test_start_at_the_end_of_a_log_in_an_envelope(tmp_path):
    lines = [("stdout", "(old)", True), ("stdout", "(half", False), ("stderr", "(old)", True)]
    append(path := tmp_path / "0.log", "".join(wrapped("cri", *line) for line in lines))
    with iterfollow(path, "end", wait=False, envelope="cri") as records:
        append(path, wrapped("cri", "stdout", " done)", True))
        assert drain(records) == ["(half done)"]
