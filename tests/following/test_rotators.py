"""Each rotator, with a follower that is running, behind or down."""

import contextlib
import threading

import pytest

from streamread import GapError, dumps, iterfollow
from tests.following.rotators import ROTATORS
from tests.support.logs import GAP, drain, is_accounted_for

#: For each way: how many rotations the follower misses, and whether it is stopped for them.
WAYS = {"running": (0, False), "behind": (3, False), "down 1": (1, True), "down 3": (3, True)}


@pytest.fixture
def make(tmp_path):
    with contextlib.ExitStack() as stack:

        def make(name):
            kind, *arguments = ROTATORS[name]
            (folder := tmp_path / str(len([*tmp_path.iterdir()]))).mkdir()
            return stack.enter_context(contextlib.closing(kind(folder, *arguments)))

        yield make


def followed(rotator, way, first, rotated):
    """What a follower gets, twice over, of a log that has `first` records when it begins."""
    (missed, stops), place = WAYS[way], rotator.folder / "place"
    rotator.write(first)
    log = iterfollow(rotator.path, checkpoint=place, rotated=rotated, wait=False)
    got = drain(log)
    for _ in range(2):
        if stops:
            log.commit()
            log.close()
        for _ in range(missed or 2):
            rotator.write()
            rotator.rotate()
            got += [] if missed else drain(log)
        rotator.write(1)
        if stops:
            log = iterfollow(rotator.path, checkpoint=place, rotated=rotated, wait=False)
        got += drain(log)
    log.close()
    return got


@pytest.mark.parametrize("name", ROTATORS)
def test_every_record_comes_once_and_in_order(make, name, whole_corpus):
    for number, way in enumerate(WAYS):
        # A log that is empty at first has no text to be known by.
        for first in (0, 2) if whole_corpus else [2 * ((number + len(name)) % 2)]:
            rotator = make(name)
            assert followed(rotator, way, first, rotator.rotated) == rotator.written, (way, first)


@pytest.mark.parametrize("first", [0, 2])
@pytest.mark.parametrize(
    "name", ["svlogd", "multilog", "logrotate olddir", "logrotate olddir copytruncate"]
)
def test_names_that_give_no_clue_are_a_gap_and_never_silence(make, name, first, no_grace):
    for way in WAYS:
        got = followed(rotator := make(name), way, first, None)
        assert is_accounted_for(got, rotator.written), (way, got)
        if "olddir" not in name:
            assert (GAP in got) == (WAYS[way][0] == 3), (way, got)


def test_the_gap_names_what_was_seen_and_what_to_do(make, no_grace):
    rotator = make("svlogd")
    rotator.write()
    with iterfollow(rotator.path, wait=False) as log:
        for _ in range(2):
            rotator.rotate()
            rotator.write()
        assert [dumps(next(log)) for _ in range(2)] == rotator.written[:2]
        with pytest.raises(GapError, match=rf"{max(rotator.folder.glob('@*'))} is new.*rotated="):
            next(log)
        assert drain(log) == rotator.written[4:]


@pytest.mark.parametrize("compression", [None, "gz"])
def test_a_burst_from_loguru(tmp_path, compression):
    logger = pytest.importorskip("loguru").logger
    logger.remove()
    logger.add(tmp_path / "app.log", rotation="2 KB", compression=compression)
    writer = threading.Thread(target=lambda: [logger.info(f"(n {n})") for n in range(1000)])
    with iterfollow(tmp_path / "app.log", prefix=r"[^|]+\| \w+ +\| \S+ - ") as log:
        (alarm := threading.Timer(60, log.close)).start()
        writer.start()
        try:
            numbers = [record[1] for _, record in zip(range(1000), log, strict=False)]
        finally:
            alarm.cancel()
            writer.join()
            logger.remove()
    assert numbers == [*range(1000)]
