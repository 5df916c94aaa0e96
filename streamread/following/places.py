"""The text of a place, which is also that of a checkpoint. There is no I/O.

docs/following.md describes the formats, all of which every later release must open.
"""

import base64
import contextlib
import json
import os
import re
import zlib
from collections.abc import Mapping
from typing import Any, TypeAlias

from ..core import Position
from .bookmarks import VACANT, Bookmark, Progress

_FORMAT, _VERSION = "streamread checkpoint", 3
_NUMBERS = ("line", "column", "offset", "start", "size", "inode", "generation")
#: Stands for the path of the one log in formats 1 and 2, which do not say it.
UNNAMED = ""

#: The progress of each log, by its absolute path.
Place: TypeAlias = Mapping[str, Progress]


class PlaceWriter:
    """Writes places. From one to the next, most logs are as they were, and cost next to nothing."""

    def __init__(self) -> None:
        self._written: dict[str, tuple[Progress, str, int]] = {}

    def text(self, place: Place) -> str:
        """`place` as one line of ASCII."""
        known, written = self._written, {}
        for path, progress in place.items():
            entry = known.get(path)
            if entry is None or entry[0] is not progress:
                member = _member(path, _record_of(progress))
                entry = progress, member, zlib.crc32(member.encode())
            written[path] = entry
        self._written = written
        logs = ", ".join(member for _, member, _ in written.values())
        check = sum(crc for _, _, crc in written.values())
        front = f'"format": "{_FORMAT}", "version": {_VERSION}, "check": {check}'
        return f'{{{front}, "logs": {{{logs}}}}}'


def _member(path: str, record: object) -> str:
    """One spelling of a log's record, so that its check holds after a database has respelled it."""
    return f"{json.dumps(path)}: {json.dumps(record, sort_keys=True)}"


def _record_of(progress: Progress) -> dict[str, object]:
    files = [
        {
            **{name: value for name, value in each._asdict().items() if name != "position"},
            **each.position._asdict(),
            "head": base64.b64encode(each.head).decode(),
        }
        for each in progress.bookmarks
    ]
    return {"files": files, **dict(zip(progress._fields[1:], progress[1:], strict=True))}


class UnusableError(ValueError):
    """A text that is no place. The message goes on from "this place" or "this checkpoint"."""


def place_in(text: str | bytes, saved_at: int = 0) -> Place:
    """The place that `text` holds. Format 1 needs the time that it was `saved_at`."""
    why = "is empty or garbled"
    with contextlib.suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
        document = json.loads(text)
        version = document["version"]
        if version > _VERSION:
            why = f"has format version {version}, so it needs a newer streamread"
        elif document["format"] == _FORMAT and version == _VERSION:
            return _format_3(document)
        elif document["format"] == _FORMAT and version in (1, 2):
            return {UNNAMED: _format_1(document, saved_at) if version == 1 else _format_2(document)}
    raise UnusableError(why)


def _is_path(value: object) -> bool:
    return type(value) is str and b"\0" not in os.fsencode(value)


def _bookmark(record: dict[str, Any]) -> Bookmark:
    record = {**record, "state": "open" if record["state"] == "closed" else record["state"]}
    if not (
        all(type(record[name]) is int and 0 <= record[name] < 2**128 for name in _NUMBERS)
        and type(record["modified"]) is int
        and record["start"] <= record["offset"] < 2**62
        and record["state"] in ("open", "passed", "packed")
        and len(bytes.fromhex(record["tail"])) == 32
        and _is_path(record["path"])
    ):
        raise ValueError
    position = Position(*(record.pop(name) for name in Position._fields))
    record["head"] = base64.b64decode(record["head"], validate=True)
    return Bookmark(position=position, **record)


def _progress(record: dict[str, Any]) -> Progress:
    bookmarks = tuple(map(_bookmark, record["files"]))
    since, horizon, found_at = record["since"], record["horizon"], record["found_at"]
    if not (bookmarks and type(since) is type(horizon) is int and _is_path(found_at)):
        raise ValueError
    globs = None if record["globs"] is None else tuple(record["globs"])
    return Progress(bookmarks, since, horizon, found_at, globs)


def _format_3(document: dict[str, Any]) -> Place:
    logs = document["logs"]
    if document["check"] != sum(zlib.crc32(_member(*log).encode()) for log in logs.items()):
        raise ValueError
    return {path: _progress(record) for path, record in logs.items()}


def _format_2(document: dict[str, Any]) -> Progress:
    progress = _progress(document)
    *earlier, last = progress.bookmarks
    return progress._replace(bookmarks=(*earlier, last.with_gap(document["gap"])))


def _format_1(document: dict[str, Any], saved_at: int) -> Progress:
    """Format 1 has a bookmark for every file that it knew, but none for an unread live file."""
    records, live_inode = document["files"], document["live_inode"]
    if type(live_inode) is not int:
        raise ValueError
    bookmarks = [_bookmark({**record, "generation": 0}) for record in records]
    for index, each in enumerate(bookmarks):
        is_unread = records[index]["state"] == "closed" and not each.position.line
        if is_unread and re.search(r"[_-]\d{1,4}(?:\.[^/0-9]*)?$", each.path):
            bookmarks[index] = each._replace(
                state="passed"
            )  # perhaps a neighbour, as `worker-2` is
    if records and records[-1]["state"] == "open":
        return Progress(tuple(bookmarks), bookmarks[-1].modified)
    since = max((each.modified for each in bookmarks), default=saved_at)
    return Progress((*bookmarks, VACANT._replace(inode=max(live_inode, 0), modified=since)), since)
