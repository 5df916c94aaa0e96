"""Random logs of two streams, against the same streams read with no envelope."""

import json
import random
import re

import pytest

import streamread
from streamread import EOF, NEED_DATA, FrameError, Limits, ReadError
from streamread.reading.options import new_driver
from tests.support.calls import mixed_transcript
from tests.support.reading import split_at
from tests.support.texts import describe, transcript
from tests.support.twins import pure_package

STREAMS = ("stdout", "stderr")
PIECES = [
    *["(a 1)", "(b\n  (c))", '("é\n😀")', "(d) (e)", "#(1\n2)", "#| (x)\n|#", "12", "#\\\n"] * 2,
    *["(", ")", "]", '"', "prose", "; note", "\r", "\t", "x" * 30, "(y)" + " " * 2000],
    *["\n", "\n> "] * 14,
]
OPTIONS = [{}, {"framing": "line"}, {"framing": "column1"}, {"prefix": "> "}]
HEADING = re.compile(r"(?P<app>\w)\| ")


def wrapped(kind, stream, text, is_last):
    if kind == "cri":
        return b"T %s %s %s\n" % (stream.encode(), b"F" if is_last else b"P", text)
    log = text.decode(errors="surrogateescape") + "\n" * is_last
    return json.dumps({"log": log, "stream": stream, "time": "T"}).encode() + b"\n"


def random_log(rng, junk):
    """The file's bytes, its options, and each stream's own text."""
    kind, dressed = rng.choice(["cri", "docker"]), rng.random() < 0.3
    texts, queues = {}, []
    for stream in STREAMS:
        texts[stream] = text = "".join(rng.choices(PIECES, k=rng.randrange(25))).encode() + b"\n"
        queue = []
        for line in text.split(b"\n")[:-1]:
            line = b"a| \x1b[1m%s\x1b[0m" % line if dressed else line
            line = b"bare" if junk and dressed and rng.random() < 0.05 else line
            *parts, last = split_at(line, rng.choices(range(99), k=rng.choice([0, 0, 1, 3])))
            queue += [wrapped(kind, stream, part, False) for part in parts]
            queue.append(wrapped(kind, stream, last, True))
        queues.append(queue)
    queues.append([b"junk\n"] * rng.choice([0, 1, 2]) * junk)
    turns = [queue for queue in queues for _ in queue]
    rng.shuffle(turns)
    options = {"envelope": [kind, "ansi", HEADING] if dressed else kind, **rng.choice(OPTIONS)}
    return b"".join(queue.pop(0) for queue in turns), options, texts


def answers(driver):
    while True:
        try:
            value = driver.read()
        except ReadError as error:
            yield error
            continue
        if value is NEED_DATA or value is EOF:
            return
        yield value


def fed(text, **options):
    driver = new_driver(**options)
    driver.feed(text)
    driver.feed_eof()
    return driver


@pytest.fixture
def seeds(whole_corpus):
    return map(random.Random, range(800 if whole_corpus else 50))


def test_each_stream_gives_what_it_would_alone(seeds):
    for rng in seeds:
        log, options, texts = random_log(rng, junk=False)
        if b"\r" in log:  # it counts in line numbers
            continue
        driver, found = fed(log, **options), {stream: [] for stream in STREAMS}
        for answer in answers(driver):
            line = (answer.position if isinstance(answer, ReadError) else driver.span.start).line
            stream = "stderr" if b"stderr" in log.split(b"\n")[line - 1] else "stdout"
            found[stream].append(kind_of(answer))
            assert isinstance(answer, ReadError) or driver.envelope["stream"] == stream
        for stream, text in texts.items():
            alone = fed(text, **{**options, "envelope": None})
            assert found[stream] == [*map(kind_of, answers(alone))], (log, options)


def kind_of(answer):
    return (type(answer), answer.frame) if isinstance(answer, ReadError) else describe(answer)


def test_chunks_and_scanners_do_not_matter(seeds):
    for rng in seeds:
        log, options, _ = random_log(rng, junk=True)
        options["limits"] = rng.choice([{}, {"max_datum_bytes": 28}])
        chunks = split_at(log, rng.choices(range(len(log)), k=20))
        whole = transcript([log], options, pure_package())
        assert transcript(chunks, options) == whole, (log, options)
        mixed = [mixed_transcript(each, [log], options, 1) for each in (streamread, pure_package())]
        assert mixed[0] == mixed[1], (log, options)


def test_restarts_lose_and_repeat_nothing(seeds):
    def told(driver, answer):
        if isinstance(answer, ReadError):
            return str(answer.position) if isinstance(answer, FrameError) else None
        return describe(answer), driver.span, driver.envelope

    def until_stopped(driver, rng):
        for answer in answers(driver):
            yield told(driver, answer)
            if rng and rng.random() < 0.4:
                return

    for rng in seeds:
        log, options, _ = random_log(rng, junk=True)
        if "framing" in options or "prefix" in options:
            options["limits"] = rng.choice([None, Limits(max_datum_bytes=28)])
        found, point, state = [], streamread.Position(1, 1, 0), ""
        for end in [*sorted(rng.choices(range(len(log)), k=12)), None]:
            driver = new_driver(**options)
            driver.resume(point, log[:4], log[: point.offset], state)
            driver.feed(log[point.offset : end])
            if end is None:
                driver.feed_eof()
            found += until_stopped(driver, end is not None and rng)
            assert driver.resume_point >= point
            point, state = driver.resume_point, driver.resume_state
            assert end is None or point.column == 1
        whole = until_stopped(fed(log, **options), None)
        assert [*filter(None, found)] == [*filter(None, whole)], (log, options)


def test_the_resume_point_is_the_end_once_nothing_is_open():
    driver = new_driver(envelope="cri")
    places = []
    for line in [b"T stdout P (1\n", b"T stderr F (2)\n", b"T stdout F )", b"\n"]:
        driver.feed(line)
        places.append(
            (len([*answers(driver)]), driver.resume_point.line, bool(driver.resume_state))
        )
    assert places == [(0, 1, True), (1, 1, True), (0, 1, True), (1, 4, False)]


@pytest.mark.parametrize(("envelope", "state"), [("cri", "1;x"), ("cri", "-1"), (None, "14")])
def test_a_state_that_is_not_ours_is_refused(envelope, state):
    with pytest.raises(ValueError, match="state"):
        new_driver(envelope=envelope).resume(streamread.Position(1, 1, 0), b"", b"", state)
