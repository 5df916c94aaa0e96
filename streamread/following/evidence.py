"""Decides, from plain facts about files, which of them continue a log. It does no I/O.

Once the last file has left the log's path, `route` says how to get from it to the live one:
which files lie between, and where something may be missing. `judge_copy` settles the one case in
which it is not plain whether it has left at all.
"""

import enum
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .facts import BEYOND_CHANCE, Departure, Rotator, Sighting, Trail
from .names import Claim, Name, may_be_rotated
from .ordering import holes, in_order, is_dated_earlier, is_later, is_named_long_ago

_ADVICE = "if the log's rotated files have other names or another folder, say where with rotated="


class Step(NamedTuple):
    """The file to read next, where `None` is the live one."""

    path: str | None
    #: Why there is a gap before it, if there is.
    gap: str = ""
    #: The files that are left behind unread by this step.
    skipped: tuple[str, ...] = ()


class _Reason(NamedTuple):
    why: str
    #: The file that is not read for this reason.
    path: str | None = None
    #: Whether `rotated=` might have helped.
    advise: bool = False


def route(trail: Trail, sightings: Sequence[Sighting]) -> list[Step] | None:
    """The steps from the last file to the live one; `None` while a rotation is under way."""
    series = _own_series(trail, sightings)
    between, doubtful, passed = [], [], []
    for file in sightings:
        path = file.name.path
        may_be_ours = _Reason(f"{path} is new, and may be part of it", path, True)
        if file.name.claim < Claim.WEAK:
            if _is_suspect(trail, file):
                doubtful.append((file, may_be_ours))
        elif not is_later(trail, file) or _is_backup(trail, file):
            passed.append(file)
        elif file.name.series not in series:
            # It is a neighbour's, unless the rotator has been told to use other names.
            if may_be_rotated(file.name) and file.name.serial in (0, 1):
                doubtful.append((file, may_be_ours))
            else:
                passed.append(file)
        elif file.original and may_be_copy(file):
            why = f"{path} was taken for a copy of {file.original.path}"
            doubtful.append((file, _Reason(why, path)))
        elif is_named_long_ago(trail, file.name):
            doubtful.append((file, _Reason(f"{path} was taken for old, by its name", path)))
        else:
            between.append(file)
    if (doubt := _doubt_about_last(trail, between)) and trail.before:
        # Rotation deletes the oldest files first, but leaves alone the backups made of them.
        odd = [file for file in between if file.name.series != trail.before.series]
        doubtful += [
            (f, _Reason(f"{f.name.path} was taken for a backup", f.name.path)) for f in odd
        ]
        between = [file for file in between if file.name.series == trail.before.series]
    between = in_order(between, trail)
    missing = [*holes(trail, between)]

    # A rotator renames one file at a time, and compresses them and sets their modes afterwards.
    unsettled = [file for file in between if file.fault or (file.compressed and file.original)]
    unsettled += [file for file, _ in doubtful]
    unsettled += [*sightings, *filter(None, [trail.found])] if missing else []
    if any(file.fresh for file in unsettled):
        return None

    # The reasons for a gap before each of the files between, and before the live one.
    gaps: list[list[_Reason]] = [[] for _ in range(len(between) + 1)]
    gaps[0] += [doubt] if doubt else []
    for index, why in missing:
        gaps[index].append(_Reason(why))
    times = sorted(file.modified for file in between)
    for file, reason in sorted(doubtful, key=lambda pair: pair[0].modified):
        places = {bisect_left(times, file.modified), bisect_right(times, file.modified)}
        if file.name.claim < Claim.WEAK and not trail.found:
            places.add(0)  # then we cannot tell where the files that we can read begin
        if file.name.claim < Claim.WEAK and file.empty:
            places.update(range(max(places)))  # what it has replaced may be of any age
        for index in places:  # it is left behind only at the last of them
            gaps[index].append(reason if index == max(places) else reason._replace(path=None))
    return _steps(between, gaps, passed)


def _steps(
    between: list[Sighting], gaps: list[list[_Reason]], passed: list[Sighting]
) -> list[Step]:
    # A backup is left behind as soon as its original is known, which may later be deleted.
    ahead = [file.name for file in between if not file.fault]
    left: dict[Name | None, list[str]] = {name: [] for name in (*ahead, None)}
    for file in passed:
        turn = file.original if file.original in left else next(iter(left))
        left[turn].append(file.name.path)
    steps, reasons = [], gaps[0]
    for file, later in zip(between, gaps[1:], strict=True):
        if file.fault:
            reasons += [_Reason(f"records cannot be read: {file.fault}", file.name.path), *later]
        else:
            steps.append(_step(file.name.path, reasons, left[file.name]))
            reasons = later
    return [*steps, _step(None, reasons, left[None])]


def _step(path: str | None, reasons: list[_Reason], passed: Iterable[str] = ()) -> Step:
    told = [reason.why for reason in reasons[:3]]
    if len(reasons) > 3:
        told.append(f"and {len(reasons) - 3} more")
    if any(reason.advise for reason in reasons):
        told.append(_ADVICE)
    return Step(path, "; ".join(told), (*(r.path for r in reasons if r.path), *passed))


def _usual_series(trail: Trail) -> str | None:
    name = trail.found.name if trail.found else trail.before
    return name.series if name else None


def _own_series(trail: Trail, sightings: Iterable[Sighting]) -> set[str | None]:
    """The series that are the log's. A weak name needs more: `app-2.log` may be a neighbour's."""
    return {_usual_series(trail), trail.before.series if trail.before else None} | {
        file.name.series
        for file in sightings
        if file.name.claim is Claim.SURE or (not trail.found and may_be_rotated(file.name))
    }


def _is_backup(trail: Trail, file: Sighting) -> bool:
    """Whether `file` is a copy that somebody made, rather than a file with the same records."""
    if file.empty:  # the writer may yet get to an empty file that its rotator has made
        return not (file.fault or file.name.series == _usual_series(trail))
    if file.original is None:
        return False
    is_in_turn = file.original.series == file.name.series and not is_dated_earlier(trail, file.name)
    return file.own_lines >= (BEYOND_CHANCE if is_in_turn else 1)


def may_be_copy(file: Sighting) -> bool:
    """Whether `file` has too much in common with another to be read as news."""
    if file.original is None:
        return False
    return file.original.series != file.name.series or file.own_lines > 1


def _is_suspect(trail: Trail, file: Sighting) -> bool:
    """Whether a file that its name does not let us read may have come after the last one."""
    last, name = trail.found.name if trail.found and trail.vouched else trail.before, file.name
    if file.modified < trail.since:
        return False
    if any(name.series == suspect.series for suspect in trail.suspects):
        return True
    if name.claim is Claim.FAINT or (last and last.series == name.series):
        return True
    if file.namesake and file.alike:
        return True
    if last and last.claim is not Claim.NONE:
        return False  # this rotator keeps the log's name, so the file is a neighbour's
    return file.alike and (trail.departure is not Departure.BLANK or bool(name.numbers))


def _doubt_about_last(trail: Trail, between: list[Sighting]) -> _Reason | None:
    """Why records may be missing right after the last file, if they may."""
    departure, found = trail.departure, trail.found
    unseen = bool(between) or not trail.watched
    if departure is Departure.LOST or (
        departure is Departure.BLANK_REPLACED and not (between or trail.watched)
    ):
        return _Reason("the file that was being read is gone, with any later records", None, True)
    if departure in (Departure.DELETED, Departure.TRUNCATED) and unseen:
        why = f"the file that was being read was {departure.name.lower()}, and more may be gone"
        return _Reason(why, None, True)
    if trail.adrift and (between or (found and unseen)):
        return _Reason("rotation has deleted old files, and perhaps some that had not been read")
    if found and not trail.vouched:
        others = {trail.before.series} if trail.before else {file.name.series for file in between}
        if departure is Departure.COPIED_AWAY or (others and found.name.series not in others):
            why = f"{found.name.path} may be only part of the file that was being read"
            return _Reason(why, None, True)
    return None


class Verdict(enum.Enum):
    """What a rotated file is, given that the live one begins with all of its text."""

    #: The live file goes on. It may be truncated soon, or this is a backup.
    COPY = enum.auto()
    #: The live file was truncated or replaced, and the same records were written again.
    ROTATED = enum.auto()
    #: It is too early to say.
    WAIT = enum.auto()
    #: There is no telling.
    DOUBT = enum.auto()


def judge_copy(file: Sighting, rotator: Rotator, live_time: int, live_is_longer: bool) -> Verdict:
    """Whether `file` is a copy of the live one, or was rotated and has the same records."""
    by_chance = file.own_lines < BEYOND_CHANCE
    if rotator is Rotator.HAS_RESTARTED and by_chance:
        return Verdict.ROTATED
    if live_time < file.modified:
        return Verdict.COPY
    rewritten = live_time > file.modified and not live_is_longer
    # A clock's tick may hide a rewriting, and one line is easily written twice.
    distinct = file.own_lines > (0 if live_is_longer else 1)
    if distinct and not rewritten and not (rotator is Rotator.RESTARTS and by_chance):
        return Verdict.COPY
    if file.fresh:
        return Verdict.WAIT  # the truncation may be about to come
    return Verdict.DOUBT if rotator is Rotator.OTHER and not rewritten else Verdict.ROTATED
