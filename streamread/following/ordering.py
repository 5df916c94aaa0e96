"""Puts rotated files in the order in which they were written, by their names and their times."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from .facts import Sight
from .names import Name


def in_order(files: Iterable[Sight], after: Name | None) -> list[Sight]:
    """`files`, oldest first. They all came `after` the file that has this name now.

    Names order a series, unless its times say otherwise. Times order one series with another.
    """
    series: dict[str, list[Sight]] = {}
    for file in sorted(files, key=lambda file: file.name.numbers):
        series.setdefault(file.name.series, []).append(file)
    timed: list[tuple[int, Sight]] = []
    for shape, rising in series.items():
        orders = _orders(rising, after if after and after.series == shape else None)
        by_time = sorted(orders[0], key=lambda file: file.modified)
        order = next(filter(_agrees_with_times, orders), by_time)
        timed += zip(accumulate((file.modified for file in order), max), order, strict=True)
    return [file for _, file in sorted(timed, key=lambda pair: pair[0])]


def _orders(rising: list[Sight], after: Name | None) -> list[list[Sight]]:
    """The orders that the names of one series allow, with the likeliest first."""
    first = rising[0].name
    if first.has_year:
        return [rising]
    if first.serial is None:  # a date with no year starts over, at the widest step or after `after`
        steps = [(b.name.numbers, a.name.numbers) for a, b in pairwise(rising)]
        turn = after.numbers if after else max(steps, key=_width, default=((), ()))[0]
        turned = sorted(rising, key=lambda file: file.name.numbers < turn)
        return [turned, rising] if after or len(first.numbers) == 1 else [rising, turned]
    # logrotate's numbers grow with age, and those of some other rotators with time.
    if after and after.numbers < first.numbers:
        return [rising]
    if after and after.numbers > rising[-1].name.numbers:
        return [rising[::-1]]
    # A rotator compresses the older files.
    return sorted([rising[::-1], rising], key=lambda way: way[-1].compressed > way[0].compressed)


def _width(step: tuple[tuple[int, ...], tuple[int, ...]]) -> int:
    return sum(step[0]) - sum(step[1])


def _agrees_with_times(order: list[Sight]) -> bool:
    # A compressed file may bear the time of its compression, which is later than a plain one's.
    latest: dict[bool, int] = {}
    for file in order:
        if any(file.modified < latest.get(kind, 0) for kind in (False, file.compressed)):
            return False
        latest[file.compressed] = file.modified
    return True


def side_of(name: Name, holder: Name, older: Collection[Name]) -> int:
    """Whether `name` comes after that of the `holder` (1) or before (-1); 0 if names do not say.

    The `older` files show which way serial numbers go.
    """
    if name.series != holder.series or name.numbers == holder.numbers:
        return 0
    numbers = [each.numbers for each in older if each.series == name.series and each != holder]
    if name.has_year:
        rises = True
    elif name.serial is not None:
        rises = bool(numbers) and max(numbers) < holder.numbers
    else:
        return 0
    return 1 if (name.numbers > holder.numbers) == rises else -1


def holes(
    chain: Sequence[Name | None], present: Collection[Name], before: Name | None
) -> Iterator[tuple[int, str]]:
    """After which names of the `chain` a serial number is missing, and what to say of it.

    `before` is the name that the newest rotated file had at the last look.
    """
    taken = {(name.series, name.serial) for name in present}
    for index, (older, newer) in enumerate(pairwise(chain)):
        if older and newer and older.series == newer.series and older.serial and newer.serial:
            low, high = sorted((older.serial, newer.serial))
            if any((older.series, serial) not in taken for serial in range(low + 1, high)):
                yield index, f"a rotated file is missing before {newer.path}"
    # Where the numbers grow with age, the newest file always has the same one.
    if (newest := chain[-1]) and (serial := newest.serial or 0) > 1:
        serials = {number or 0 for series, number in taken if series == newest.series}
        falls = min(serials) == serial and (len(serials) > 1 or serial < 10)
        if falls and not (before and before.serial in (serial, serial - 1)):
            yield len(chain) - 1, f"a rotated file is missing after {newest.path}"
