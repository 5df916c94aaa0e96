"""One trial: the twins must agree however the bytes are split, and what is read must write."""

import contextlib
import random
import zlib

import streamread
from streamread.cli.json_text import to_json
from streamread.core.text.framing import FRAMINGS
from tests.fuzz.writing import check_writers
from tests.support.calls import mixed_transcript
from tests.support.reading import split_at
from tests.support.texts import describe, describe_error, framed, transcript
from tests.support.twins import pure_package

_ENCODINGS = [None] * 5 + ["utf-16", "latin-1", "shift_jis"]
_TIGHT = {"max_depth": 4, "max_datum_bytes": 40, "max_number_length": 5}
#: So that a sized vector cannot take up the fuzzer's time.
_LOOSE = {"max_datum_bytes": 100_000}


def trial(data):
    """The first three bytes choose the options, and the rest is the input."""
    if len(data) < 3:
        return
    (dialect, choice, seed), text = data[:3], data[3:]
    names = streamread.dialects.NAMES
    framing = [None, None, None, *FRAMINGS][choice & 7]
    options = {
        "dialect": names[dialect % len(names)],
        "framing": framing,
        "encoding": _ENCODINGS[choice >> 3 & 7],
        "limits": _TIGHT if choice >> 6 == 3 else _LOOSE,
    }
    if framing in (None, "line", "column1") and seed & 6 == 6:
        options["prefix"] = r"[a-m]+ ?"
    if framing and seed & 1:  # sound headers are hard to hit by chance
        text = framed(text.split(b"\n"), framing)
    rng = random.Random(seed)
    chunks = split_at(text, [rng.randrange(len(text) + 1) for _ in range(seed >> 3)])
    method = "read_syntax" if dialect >= 192 else "read"
    whole = transcript([text], options, method=method)
    assert transcript(chunks, options, method=method) == whole
    assert transcript(chunks, options, pure_package(), method) == whole
    calls = zlib.crc32(data)  # one byte would give too few mixtures
    mixed = mixed_transcript(streamread, chunks, options, calls)
    assert mixed_transcript(pure_package(), chunks, options, calls) == mixed
    _check_loads(text, options["dialect"])
    _check_writing(text, options["dialect"])


def _check_loads(text, dialect):
    """With no other option, `loads` takes a way of its own."""

    def loaded(**options):
        try:
            return describe(streamread.loads(text, dialect=dialect, **options))
        except streamread.ReadError as error:
            return describe_error(error)

    if not loaded(limits=streamread.Limits(**_LOOSE)).startswith("LimitError"):
        assert loaded() == loaded(limits=streamread.Limits())


def _check_writing(text, dialect):
    limits = streamread.Limits(**_LOOSE)
    values = []
    with contextlib.suppress(streamread.LimitError):
        values += streamread.iterloads(text, dialect=dialect, limits=limits, on_error=id)
    for value in values:
        check_writers(value, dialect)
        with contextlib.suppress(ValueError):
            to_json(value)
        try:
            written = streamread.dumps(value, dialect, width=len(text) % 2 * 20 or None)
        except ValueError:
            continue
        again = streamread.loads(written.encode(), dialect=dialect)
        assert describe(again) == describe(value) or again == value, written
