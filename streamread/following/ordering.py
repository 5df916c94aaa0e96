"""Puts rotated files in the order in which they were written, by their names and their times."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise

from .facts import BEYOND_CHANCE, Sighting, Trail
from .names import Name


def in_order(files: Iterable[Sighting], trail: Trail | None = None) -> list[Sighting]:
    """`files`, oldest first. All of them came after the last file of the `trail`.

    Names order a series, unless its times say otherwise. Times order one series with another.
    """
    series: dict[str, list[Sighting]] = {}
    for file in sorted(files, key=lambda file: file.name.numbers):
        series.setdefault(file.name.series, []).append(file)
    last = trail.found.name if trail and trail.found else None
    earlier = last or (trail.before if trail else None)
    timed: list[tuple[int, Sighting]] = []
    for shape, rising in series.items():
        if rising[0].name.serial is not None:
            ordered = _by_serial(rising, last.serial if last and last.series == shape else None)
        else:
            ordered = _by_date(rising, earlier if earlier and earlier.series == shape else None)
        timed += zip(accumulate((file.modified for file in ordered), max), ordered, strict=True)
    return [file for _, file in sorted(timed, key=lambda pair: pair[0])]


def _by_serial(rising: list[Sighting], after: int | None) -> list[Sighting]:
    """logrotate's numbers grow with age, and those of some other rotators with time."""
    orders = [rising[::-1], rising]
    if after is not None:
        for step, order in zip((-1, 1), orders, strict=True):
            if all(file.name.serial == after + step * n for n, file in enumerate(order, 1)):
                return order
        if after < (rising[0].name.serial or 0):
            orders.reverse()
    # Where the times allow both orders: a rotator compresses the older files.
    return min(
        filter(_agrees_with_times, orders),
        key=lambda order: order[-1].compressed > order[0].compressed,
        default=sorted(orders[0], key=lambda file: file.modified),
    )


def _by_date(rising: list[Sighting], after: Name | None) -> list[Sighting]:
    """Dates grow with time; but one with no year starts over."""
    wraps = not _never_wraps(rising[0].name)
    if wraps and after:
        rising = sorted(rising, key=lambda file: file.name.numbers < after.numbers)
    if _agrees_with_times(rising) and (after or not wraps):
        return rising
    order = sorted(rising, key=lambda file: file.modified)
    if wraps and [file.compressed for file in order[-2:]] == [False, True]:
        # The last but one is compressed only when the last has been rotated.
        return [*order[:-2], order[-1], order[-2]]
    return order


def _never_wraps(name: Name) -> bool:
    """Whether `name` has a serial number or a year, unlike `1231`, which `0101` follows."""
    return name.serial is not None or any(number >= 0x1970 for number in name.numbers)


def _agrees_with_times(order: list[Sighting]) -> bool:
    # A compressed file may bear the time of its compression, which is later than a plain one's.
    latest: dict[bool, int] = {}
    for file in order:
        if any(
            file.modified < latest.get(kind, file.modified) for kind in (False, file.compressed)
        ):
            return False
        latest[file.compressed] = file.modified
    return True


def is_later(trail: Trail, file: Sighting) -> bool:
    """Whether `file` came after the last one. Its name may show that where its time does not."""
    last, name = trail.found, file.name
    older = [other.numbers for other in trail.older if other.series == name.series]
    # An archive that has been expanded is new by its time alone.
    archive = file.original if file.original in trail.older and not file.compressed else None
    expanded = archive is not None and archive.base != archive.path
    among_older = older and min(older) <= name.numbers <= max(older)
    if expanded and among_older and (file.own_lines or _never_wraps(name)):
        return False
    if last is None or last.name.series != name.series:
        leads = not older or name.numbers > max(older) or (name.serial or 0) == 1
        return file.modified >= trail.since or (last is None and file.newcomer and leads)
    falls = max(older) > last.name.numbers if older else last.name.serial is not None
    named_later = name.numbers < last.name.numbers if falls else name.numbers > last.name.numbers
    if older:
        return named_later or (file.modified > trail.since and not (expanded and file.own_lines))
    # An old file that was compressed only now has a new time, but it was compressed first.
    compressed_first = not last.compressed or file.modified < last.modified
    if file.compressed and compressed_first and not named_later:
        return False
    return file.modified >= trail.since or (named_later and file.newcomer)


def is_dated_earlier(trail: Trail, name: Name) -> bool:
    """Whether `name` is like the last file's, with an earlier date that has a year."""
    last = trail.found.name if trail.found else None
    if last is None or last.series != name.series or name.serial is not None:
        return False
    return _never_wraps(name) and name.numbers < last.numbers


def is_named_long_ago(trail: Trail, name: Name) -> bool:
    """Whether many older files lie between `name` and the last one, in names that never wrap."""
    if trail.found is None or not _never_wraps(name):
        return False
    last = trail.found.name
    low, high = sorted((name.numbers, last.numbers))
    older = (other for other in trail.older if other.series == name.series == last.series)
    return sum(low < other.numbers < high for other in older) >= BEYOND_CHANCE


def holes(trail: Trail, between: list[Sighting]) -> Iterator[tuple[int, str]]:
    """Where the serial numbers skip one, as indexes into `between`, each with its reason."""
    chain = [trail.found.name if trail.found else None, *(file.name for file in between)]
    taken = {(name.series, name.serial) for name in trail.present}
    for index, (older, newer) in enumerate(pairwise(chain)):
        if older and newer and older.series == newer.series and older.serial and newer.serial:
            low, high = sorted((older.serial, newer.serial))
            if any((older.series, serial) not in taken for serial in range(low + 1, high)):
                yield index, f"a rotated file is missing before {newer.path}"
    # Where the numbers grow with age, the newest file always has the same one.
    if (newest := chain[-1]) and (serial := newest.serial or 0) > 1:
        known = (name for name in (*trail.older, *chain) if name and name.series == newest.series)
        serials = {name.serial or 0 for name in known}
        falls = min(serials) == serial and (len(serials) > 1 or serial < 10)
        as_before = trail.before is not None and trail.before.serial in (serial, serial - 1)
        if falls and not as_before and (newest.series, serial - 1) not in taken:
            yield len(between), f"a rotated file is missing after {newest.path}"
