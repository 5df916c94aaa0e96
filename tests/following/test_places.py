"""Places and batches, and what earlier releases have stored."""

import json
import os
import shutil
import threading
from pathlib import Path

import pytest

from streamread import GapError, ReadError, follow, iterfollow, iterfollow_many
from streamread.following import blocking
from tests.support.logs import append, drain, stored_logs

pytestmark = pytest.mark.usefixtures("no_grace")


@pytest.fixture
def log(tmp_path):
    append(path := tmp_path / "app é.log", b'(1)\r\n(2 "\x1a") (3)\r\n(4)\r\n')
    return path


def rest(log, start="beginning", **options):
    with iterfollow(log, start, wait=False, **options) as records:
        return [record[0] for record in records]


@pytest.mark.parametrize("options", [{}, {"framing": "line"}, {"prefix": ""}])
def test_a_place_is_after_the_last_record_delivered(log, options):
    with iterfollow(log, wait=False, **options) as records:
        places = [records.place(), *(records.place() for _ in records)]
    assert [json.loads(p)["logs"][str(log)]["files"][-1]["offset"] for p in places[:2]] == [0, 3]
    log.rename(f"{log}.1")
    append(log, "(5)\n")
    for number, place in enumerate(places, 1):
        assert rest(log, place, **options) == [*range(number, 6)]


def test_an_earlier_place_is_committed(loop, log):
    async def main():
        async with follow(log, checkpoint=saved, wait=False) as reader:
            places = [reader.place() async for _ in reader]
            await reader.commit(places[0])

    saved = log.with_name("place")
    loop.run(main)
    with iterfollow(log, checkpoint=saved, wait=False) as records:
        places = [records.place() for _ in records]
        records.commit(places[0])
    assert (len(places), rest(log, places[2], checkpoint=saved)) == (3, [3, 4])


def test_a_place_that_is_garbled_or_another_logs(log):
    append(other := log.with_name("other.log"), log.read_bytes())
    with iterfollow(log, checkpoint=log.with_name("place")) as records:
        next(records)
        place = records.place()
        for garbled in (place[:-1], place[9:], place.replace('"offset": 3', '"offset": 2'), "{}"):
            for use in (records.commit, lambda text: iterfollow(log, text)):
                with pytest.raises(ValueError, match="this place is empty or garbled"):
                    use(garbled)
    with pytest.raises(ValueError, match="needs a newer streamread"):
        iterfollow(log, place.replace('"version": 3', '"version": 4'))
    for call, paths in ((iterfollow, other), (iterfollow_many, log.with_name("o*.log"))):
        with pytest.raises(ValueError, match=r"not one of these logs: it was made for .*app é"):
            call(paths, place)
    with iterfollow(other) as records, pytest.raises(ValueError, match="not one of these logs"):
        records.commit(place)
    assert rest(log, json.dumps(json.loads(place), indent=1, sort_keys=True)) == [2, 3, 4]


@pytest.mark.parametrize("version", [2, 3])
def test_what_each_format_has_stored_opens(tmp_path, version):
    """Each was stored after `(n 4)` of the log in format_1/, and must never be remade."""
    folder = stored_logs("format_1", tmp_path / "copy")
    shutil.copy(Path(__file__).with_name(f"format_{version}.json"), folder / "place")
    for old, new in ((".2.gz", ".3.gz"), (".1", ".2"), ("", ".1")):
        os.rename(folder / f"app.log{old}", folder / f"app.log{new}")
    append(folder / "app.log", "(n 7)\n")
    with iterfollow(folder / "app.log", checkpoint=folder / "place", wait=False) as records:
        assert drain(records) == ["(n 5)", "(n 6)", "(n 7)"]


def test_batches_are_full_or_are_what_has_arrived(log):
    with iterfollow(log, wait=False) as records:
        assert [len(batch) for batch in records.batches(3)] == [3, 1]
        append(log, "(5) (6)\n")
        assert [*records.batches()] == [[[5], [6]]]
        with pytest.raises(ValueError, match="max_items must be"):
            records.batches(0)


def test_a_batch_waits_to_be_filled_until_its_timeout(log):
    with iterfollow(log) as records:
        threading.Timer(0.05, append, (log, "(5)\n(6)\n")).start()
        assert len(next(records.batches(5, timeout=60))) == 5
        assert rest(log, records.place()) == [6]
        assert next(records.batches(5, timeout=0.02)) == [[6]]


def test_a_timed_batch_takes_from_many_logs(log):
    append(log.with_name("other.log"), "(5)\n")
    with iterfollow_many(log.with_name("*.log")) as records:
        assert len(next(records.batches(5, timeout=60))) == 5


@pytest.mark.parametrize("error", [GapError, ReadError])
def test_an_error_comes_after_the_batch_before_it_and_after_its_place(loop, log, error):
    async def main():
        async with follow(log, start) as reader:
            return len(await anext(reader.batches(9, 60))), reader.place()

    with iterfollow(log) as records:
        start = records.place()
    log.rename(f"{log}.2") if error is GapError else None
    append(log, "(5)\n" if error is GapError else ")(5)\n")
    with iterfollow(log, start) as records:
        batches = records.batches(9, 60)
        results = [(len(next(batches)), records.place()), loop.run(main)]
        with pytest.raises(error):
            next(batches)
        assert next(records) == [5]
    for count, place in results:
        assert (count, rest(log, place, on_error=(errors := []).append), len(errors)) == (4, [5], 1)


def test_ctrl_c_in_the_wait_for_a_batch_loses_nothing(log, monkeypatch):
    def interrupt(seconds):
        raise KeyboardInterrupt

    with iterfollow(log) as records:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(blocking.time, "sleep", interrupt)
            next(records.batches(9, 60))
        assert rest(log, records.place()) == [1, 2, 3, 4]
        assert (next(records), len(next(records.batches()))) == ([1], 3)
        assert rest(log, records.place()) == []


def test_a_cancelled_batch_is_not_committed(loop, log):
    async def main():
        async with follow(log, checkpoint=log.with_name("place")) as reader:
            assert await loop.within(0.1, reader.batches(9, 60).__anext__) is None
            await reader.commit()

    loop.run(main)
    assert rest(log, checkpoint=log.with_name("place")) == [1, 2, 3, 4]
