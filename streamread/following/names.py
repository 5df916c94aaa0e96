"""What a file's name says about its part in a log. There is no I/O."""

import enum
import os
import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

_COMPRESSED = re.compile(
    r"(?:\.tar)?\.(?:gz|bz2|xz|zstd?|lzma|zip|tar|t[gx]z|lz[4o]?|br|7z|Z)$", re.ASCII
)
#: logback adds digits and this to the file that it compresses, and kubelet this to the result.
_TEMPORARY = re.compile(r"(?:(?<=[A-Za-z])[0-9]+)?\.tmp$")
_CALENDAR_WORD = (
    "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mon|Tue|Wed|Thu|Fri|Sat|Sun|UTC)"
)
#: What rotation adds to a name: a count, or a date and perhaps a time.
_SUFFIX = re.compile(rf"[._-](?:[0-9]|{_CALENDAR_WORD})(?:[0-9._:+TZ -]|{_CALENDAR_WORD})*")
_DATE = re.compile(
    rf".(?:[0-9]{{8}}|(?:19|20)[0-9]{{2}}\D?[0-9]{{2}}|(?:[0-9]{{2}}\D){{2}}[0-9]{{2}}"
    rf"|.*{_CALENDAR_WORD})"
)
_NUMBER = re.compile(r"(?=[a-f]*[0-9])[0-9a-f]{8,}|[0-9]+")
#: A number with more digits, or with a leading zero, may be a date such as 1231 or 0101.
_SERIAL = re.compile(r"0|[1-9][0-9]{0,2}")
_NUMBER_BETWEEN_DOTS = re.compile(r"\.[0-9]+\.[^.]*$")
_NUMBER_AFTER_EXTENSION = re.compile(r"(.+\.[A-Za-z]+)\.[0-9]{1,3}")
_INSTANCE = re.compile(r"[^.0-9]*[_-][0-9]{1,5}(?:\.[^0-9]*)?")
#: How a name that is only a time begins: svlogd's, and a date.
_TIMES = ("@", "20")
_SAYS_OLD = re.compile(r"[._-](?:old|bak|prev)")


class Claim(enum.IntEnum):
    """How strongly a name says that its file was rotated from the log."""

    #: Such as `other.log`.
    NONE = 0
    #: Such as `app.log.kept`, `app-old.log`, or svlogd's `@400000006b2f.s`, which is only a time.
    NAMESAKE = 1
    #: A rotated file's name, but in a place or with an ending that keeps it from being read.
    ASTRAY = 2
    #: Such as `app-2.log`: the log of a second instance, or a rotated file of `app.log`.
    WEAK = 3
    #: Such as `app.2.log` and `app-2.log.gz`.
    LIKELY = 4
    #: Such as `app.log.1` and `app-2026-01-01.log`, or whatever `rotated=` matches.
    SURE = 5


class Name(NamedTuple):
    """A `path`, taken apart."""

    path: str
    claim: Claim
    #: The path without the endings that compression adds.
    base: str
    #: The base without its numbers. One rotator gives all its files names of one series.
    series: str
    #: Each is read as hexadecimal, as svlogd writes them. That keeps the order of decimal ones.
    numbers: tuple[int, ...]
    #: Its only number, if that looks like a serial number.
    serial: int | None

    @property
    def has_year(self) -> bool:
        """Whether its numbers grow with time for good, unlike `1231`, which `0101` follows."""
        return self.serial is None and bool(self.numbers) and self.numbers[0] >= 0x1970


def says_compressed(path: str) -> bool:
    """Whether `path` has the ending of a compressed file."""
    return bool(_COMPRESSED.search(path))


def is_instance_name(filename: str) -> bool:
    """Whether `filename` is like `app-2.log`, as the logs of one program's instances are."""
    return bool(_INSTANCE.fullmatch(filename))


def unnumbered(path: str) -> str | None:
    """For a path such as `app.log.1` or `app.log.2.gz`, that of its log."""
    found = _NUMBER_AFTER_EXTENSION.fullmatch(_base_of(path))
    return found[1] if found else None


def _base_of(path: str) -> str:
    return _COMPRESSED.sub("", _TEMPORARY.sub("", path))


def _series(text: str) -> str:
    return _NUMBER.sub(lambda number: "\0" * (1 + (len(number[0]) > 4)), text)


class Namer:
    """Judges names for a log that has these `paths`: its own, and the target of its link."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._home = os.path.dirname(paths[0])
        own, *targets = names = [*dict.fromkeys(map(os.path.basename, paths))]
        self._own_series = _series(own)
        self._whole = tuple(name if "." in name else f"{name}." for name in names)
        self._stems = tuple(name[:1] + name[1:].partition(".")[0] for name in names)
        # What rotation adds may stand at the end, or before any dot.
        self._halves = [
            (name[:at], name[at:])
            for name in names
            for at in range(len(name), 0, -1)
            if name[at:][:1] in ("", ".")
        ]
        # A link that is pointed at a new file each day names a series by itself.
        self._linked = {_series(name) for name in targets if re.search(r"[0-9._-]{8}", name)}
        #: Every name that has a claim begins with one of these.
        linked = (series.partition("\0")[0] for series in self._linked)
        self.beginnings = {*self._stems, *_TIMES, *linked}

    def claim(self, filename: str) -> Claim:
        """What `filename` would claim, if it were beside the log."""
        base = _base_of(filename)
        if self._linked and _series(base) in self._linked:
            return Claim.SURE
        if not filename.startswith(self._stems):
            is_time = filename.startswith(_TIMES) and _DATE.match("." + filename.lstrip("@"))
            return Claim.NAMESAKE if is_time and _series(base) != self._own_series else Claim.NONE
        claim = max(_claim_between(base, *halves) for halves in self._halves)
        if claim is Claim.WEAK and (base != filename or _NUMBER_BETWEEN_DOTS.search(base)):
            return Claim.LIKELY
        is_namesake = filename.startswith(self._whole) or _SAYS_OLD.search(filename)
        return claim or (Claim.NAMESAKE if is_namesake else Claim.NONE)

    def name(self, path: str, claim: Claim) -> Name:
        """`path`, taken apart."""
        base = _base_of(path)
        folder, filename = os.path.split(base)
        # Digits in the log's own name, as in `web1.log`, or in its folder's, count for nothing.
        stem = "" if self._linked else next(filter(filename.startswith, self._stems), "")
        rest = filename[len(stem) :]
        numbers = _NUMBER.findall(rest)
        serial = int(numbers[0]) if len(numbers) == 1 and _SERIAL.fullmatch(numbers[0]) else None
        if folder != self._home:
            parts = zip_longest(folder.split(os.sep), self._home.split(os.sep), fillvalue="")
            numbers = _NUMBER.findall("/".join(its for its, ours in parts if its != ours)) + numbers
        series = os.path.join(_series(folder), stem + _series(rest))
        return Name(path, claim, base, series, tuple(int(n, 16) for n in numbers), serial)


def _claim_between(base: str, front: str, back: str) -> Claim:
    """What `base` claims, if it is the log's name with something between its `front` and `back`."""
    found = _SUFFIX.match(base, len(front)) if base.startswith(front) else None
    if found is None:
        return Claim.NONE
    is_appended = not back and ("." in front or found[0][0] == ".")
    is_sure = is_appended or _DATE.match(found[0])
    rest = base[len(front) + len(found[0].rstrip(".")) :]
    if rest == back:
        return Claim.SURE if is_sure else Claim.WEAK
    if not rest:
        return Claim.WEAK  # the extension is gone
    return Claim.ASTRAY if is_sure and rest.startswith(back or ".") else Claim.NONE
