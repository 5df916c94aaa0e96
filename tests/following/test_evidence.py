"""The deciding part by itself: facts in, steps out."""

import pytest

from streamread.following.evidence import Verdict, judge_copy, route
from streamread.following.facts import Departure, Rotator, Sighting, Trail
from streamread.following.names import Claim, Namer

NAMER = Namer(["/log/app.log"])


def name(filename):
    return NAMER.name(f"/log/{filename}", NAMER.claim(filename))


def seen(filename, modified, **facts):
    return Sighting(name(filename), modified, filename.endswith(".gz"), **facts)


def way(found, *sightings, departure=Departure.RENAMED, **facts):
    """The route as text, from a last file that was written at time 10."""
    found = seen(found, 10) if found else None
    present = [file.name for file in (found, *sightings) if file]
    steps = route(Trail(departure, found, 10, present=present, **facts), sightings)
    words = (("gap " * bool(gap)) + (path or "live") for path, gap, _ in steps or ())
    return " ".join(words).replace("/log/", "") or "wait"


@pytest.mark.parametrize(
    ("claim", "filenames"),
    [
        (Claim.SURE, "app.log.1 app.log-7.gz app.log.2026-01-01_12 app-2026-01-01-1.log.zst"),
        (Claim.SURE, "app.2026-01-01_12-00-00_000000.log.tar.gz app_1767225600.log app.log.Mon"),
        (Claim.WEAK, "app-2.log app.2.log app-2.2026-01-01.log app.20260101"),
        (Claim.FAINT, "app.log.1.enc app.log.20260101-120000.tmp"),
        (Claim.NONE, "app.log~ app.log.bak app.pid app-error.log app2.log apple.log.1 @4000.s"),
        (Claim.NONE, "app-2.log.1 app-2026-01-01.err other.log.1"),
    ],
)
def test_what_a_name_claims(claim, filenames):
    assert {NAMER.claim(filename) for filename in filenames.split()} == {claim}


def test_files_between_come_in_order():
    assert way("app.log.3", seen("app.log.1", 12), seen("app.log.2.gz", 13)) == (
        "app.log.2.gz app.log.1 live"
    )
    assert way("app.log.1231", seen("app.log.0102", 12), seen("app.log.0101", 12)) == (
        "app.log.0101 app.log.0102 live"
    )


def test_what_is_old_or_a_neighbours_or_a_backup_is_not_between():
    backup = seen("app.log.20260101", 11, original=name("app.log.1"), own_lines=1)
    others = seen("app.log.2", 9), seen("app-2.log", 11), seen("other.log", 11, alike=True)
    assert way("app.log.1", backup, *others) == "live"


def test_a_gap_stands_where_the_loss_is():
    assert way("app.log.4", seen("app.log.3", 11), seen("app.log.1", 13)) == (
        "app.log.3 gap app.log.1 live"
    )
    assert way("app.log.3", seen("app.log.2", 11), seen("app.log.1", 12, fault="denied")) == (
        "app.log.2 gap live"
    )
    assert way("app.log.2") == "gap live"
    assert way("@4000000a.s", seen("@4000000b.s", 11)) == "gap live"
    assert way("kept", seen("also-kept", 11, alike=True)) == "gap live"
    assert way("kept", seen("state.json", 11)) == "live"


def test_a_rotation_that_is_under_way_is_waited_for():
    assert way("app.log.3", seen("app.log.1", 11, fresh=True)) == "wait"


@pytest.mark.parametrize(
    ("departure", "watched", "expected"),
    [
        (Departure.LOST, True, "gap live"),
        (Departure.DELETED, True, "live"),
        (Departure.DELETED, False, "gap live"),
        (Departure.TRUNCATED, True, "live"),
        (Departure.TRUNCATED, False, "gap live"),
        (Departure.BLANK, False, "live"),
        (Departure.BLANK_REPLACED, False, "gap live"),
    ],
)
def test_a_last_file_that_is_not_found(departure, watched, expected):
    assert way(None, departure=departure, watched=watched) == expected


@pytest.mark.parametrize(
    ("facts", "rotator", "live_time", "is_longer", "verdict"),
    [
        ({}, Rotator.USUAL, 9, False, Verdict.COPY),
        ({"own_lines": 1}, Rotator.USUAL, 11, True, Verdict.COPY),
        ({"own_lines": 99}, Rotator.RESTARTS, 11, True, Verdict.COPY),
        ({"own_lines": 1}, Rotator.RESTARTS, 11, True, Verdict.ROTATED),
        ({"own_lines": 1}, Rotator.OTHER, 11, False, Verdict.ROTATED),
        ({"fresh": True}, Rotator.USUAL, 11, True, Verdict.WAIT),
        ({}, Rotator.USUAL, 11, True, Verdict.ROTATED),
        ({}, Rotator.OTHER, 11, True, Verdict.DOUBT),
    ],
)
def test_a_file_that_the_live_one_begins_with(facts, rotator, live_time, is_longer, verdict):
    assert judge_copy(seen("app.log.1", 10, **facts), rotator, live_time, is_longer) is verdict
