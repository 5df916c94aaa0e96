"""What a file's name suggests about its part in a log. Names are hints, never proof."""

import enum
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

_COMPRESSED = re.compile(
    r"(?:\.tar)?\.(?:gz|bz2|xz|zstd?|lzma|zip|tar|t[gx]z|lz[4o]?|br|7z|Z)$", re.ASCII
)
_CALENDAR_WORD = (
    "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mon|Tue|Wed|Thu|Fri|Sat|Sun|UTC)"
)
#: What rotation adds to a name: a count, or a date and perhaps a time.
_STAMP = rf"(?P<stamp>[._-](?:[0-9]|{_CALENDAR_WORD})(?:[0-9._:+TZ -]|{_CALENDAR_WORD})*?)"
_DATE = re.compile(
    rf".(?:[0-9]{{8}}|(?:19|20)[0-9]{{2}}\D?[0-9]{{2}}|(?:[0-9]{{2}}\D){{2}}[0-9]{{2}}"
    rf"|.*{_CALENDAR_WORD})"
)
_NUMBER = re.compile(r"(?=[a-f]*[0-9])[0-9a-f]{8,}|[0-9]+")
#: A number with more digits, or with a leading zero, may be a date such as 1231 or 0101.
_SERIAL = re.compile(r"0|[1-9][0-9]{0,2}")
#: A second instance is `app-2.log` or `worker-1` more often than `app.2.log` or `app-1.log`.
_LIKELY_ROTATED = re.compile(r"\.[0-9]+\.[^/]*$|[_-][01]\.[^/0-9]*$")
_OLD = re.compile(r"[._-](?:old|bak|prev)")


class Claim(enum.IntEnum):
    """How strongly a name says that its file was rotated from the log."""

    #: Such as `other.log`, or svlogd's `@400000006b2f.s`.
    NONE = 0
    #: A rotated file's name, but in a place or with an ending that keeps it from being read.
    FAINT = 1
    #: Such as `app-2.log`: a rotated file of `app.log`, or the log of a second instance.
    WEAK = 2
    #: Such as `app.log.1` and `app-2026-01-01.log`, or whatever `rotated=` names.
    SURE = 3


class Name(NamedTuple):
    """A `path`, taken apart."""

    path: str
    claim: Claim
    #: The path without the ending that compression adds.
    base: str
    #: The base without its numbers. One rotator gives all its files names of one series.
    series: str
    #: Each is read as hexadecimal, as svlogd writes them. That keeps the order of decimal ones.
    numbers: tuple[int, ...]
    #: Its only number, if that looks like a serial number.
    serial: int | None


class Namer:
    """Judges names for a log that has these `paths`: its own, and the target of its link."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._home = os.path.dirname(paths[0])
        _, *targets = names = [os.path.basename(path) for path in paths]
        self._whole = tuple(name if "." in name else f"{name}." for name in names)
        self._stems = tuple(name[:1] + name[1:].partition(".")[0] for name in names)
        # The stamp may stand at the end, or before any dot.
        self._patterns = [
            (
                re.compile(f"{re.escape(name[:at])}{_STAMP}(?P<rest>{re.escape(name[at:])})?"),
                name,
                at,
            )
            for name in names
            for at in range(len(name), 0, -1)
            if name[at:][:1] in ("", ".")
        ]
        # A link that is pointed at a new file each day names a series by itself.
        self._linked = {_series(name) for name in targets if re.search(r"[0-9._-]{8}", name)}

    def claim(self, filename: str) -> Claim:
        """What `filename` would claim, if it were beside the log."""
        if not filename.startswith(self._stems):
            return Claim.SURE if self._is_linked(filename) else Claim.NONE
        base = _COMPRESSED.sub("", filename)
        if claim := Claim.SURE if self._is_linked(filename) else self._claim_of(base):
            return claim
        shorter, ending = os.path.splitext(base)
        own_ending = any(name.endswith(ending) for _, name, _ in self._patterns)
        odd = not own_ending and self._claim_of(shorter, whole=True) is Claim.SURE
        return Claim.FAINT if odd else Claim.NONE

    def _is_linked(self, filename: str) -> bool:
        return bool(self._linked) and _series(_COMPRESSED.sub("", filename)) in self._linked

    def _claim_of(self, base: str, whole: bool = False) -> Claim:
        for pattern, name, at in self._patterns:
            if (found := pattern.fullmatch(base)) is None:
                continue
            if name[at:] and not found["rest"]:  # the extension is gone, or another's
                return Claim.NONE if whole else Claim.WEAK
            appended = at == len(name) and ("." in name or found["stamp"][0] == ".")
            return Claim.SURE if appended or _DATE.match(found["stamp"]) else Claim.WEAK
        return Claim.NONE

    def name(self, path: str, claim: Claim) -> Name:
        """`path`, taken apart."""
        base = _COMPRESSED.sub("", path)
        folder, _, filename = base.rpartition("/")
        # Digits in the log's own name, as in `web1.log`, are no part of a stamp.
        stem = "" if self._linked else next(filter(filename.startswith, self._stems), "")
        rest = filename[len(stem) :]
        numbers = _NUMBER.findall(rest)
        # Nor are those in the path of its folder.
        is_elsewhere = folder not in ("", self._home)
        way = os.path.relpath(folder, self._home) if is_elsewhere else ""
        counted = len(numbers) == 1 and _SERIAL.fullmatch(numbers[0])
        return Name(
            path,
            claim,
            base,
            f"{_series(folder)}/{stem}{_series(rest)}",
            tuple(int(number, 16) for number in _NUMBER.findall(way) + numbers),
            int(numbers[0]) if counted else None,
        )

    def resembles(self, filename: str) -> bool:
        """Whether `filename` begins with the log's stem."""
        return filename.startswith(self._stems)

    def is_namesake(self, filename: str) -> bool:
        """Whether `filename` is like `app.log.kept` or `app-old.log`, unlike `app-error.log`."""
        return filename.startswith(self._whole) or self.says_old(filename)

    def says_old(self, filename: str) -> bool:
        """Whether `filename` is one that a rotator gives to the only file that it keeps."""
        return self.resembles(filename) and bool(_OLD.search(filename))


def may_be_rotated(name: Name) -> bool:
    """Whether `name` is a rotated file's more likely than a neighbour's."""
    if name.claim is not Claim.WEAK:
        return name.claim is Claim.SURE
    return name.base != name.path or bool(_LIKELY_ROTATED.search(name.base))


def stem_of(path: str) -> str:
    """The name of a file, up to its first dot or its stamp."""
    return re.split(r"(?<=.)(?:\.|[_-][0-9])", os.path.basename(path), maxsplit=1)[0]


def _series(text: str) -> str:
    return _NUMBER.sub(lambda number: "\0" * (1 + (len(number[0]) > 4)), text)
