"""What a caller has asked to follow, checked and in one form."""

import glob
import operator
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias, cast

from ..core.text.decoding import has_exact_offsets
from ..reading.options import Options, check_options, new_driver
from . import system
from .checkpoint import Checkpoint, Store
from .places import Place, UnusableError, place_in

Path: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = Path | Iterable[Path]
#: One of these words, or a place.
Start: TypeAlias = Literal["beginning", "end", "oldest"] | str

_WORDS = ("beginning", "end", "oldest")
#: By default, so many files at most stay open, and no more than this share of the process's limit.
_MOST_OPEN, _OPEN_SHARE = 256, 4


class Request(NamedTuple):
    """The arguments of `follow_many`, or of `follow` unless there are `many`."""

    #: The logs that are named one by one, and are waited for; and the globs for the others.
    named: Sequence[str]
    globs: Sequence[str]
    many: bool
    start: str | Place
    open_store: Callable[[], Store] | None
    rotated: Sequence[str] | None
    wait: bool
    options: Options
    max_open: int
    #: How many records before the end to begin, if `start` is "end".
    last: int = 0
    #: The options for the log of a name, where those differ from log to log.
    options_for: Callable[[str], Options] | None = None
    #: Gets the name of a log that cannot be read, and why, in place of a warning or a gap.
    on_failure: Callable[[str, OSError], object] | None = None


def request_for(
    call: str,
    paths: Paths,
    start: Start,
    checkpoint: Path | None,
    rotated: Paths | None,
    wait: bool,
    given: Mapping[str, object],
    max_open: int | None = None,
) -> Request:
    """The request that a `call` of that name makes with these arguments."""
    many, options = call.endswith("_many"), cast(Options, given)
    check_options(call, options, ("start", "checkpoint", "rotated", "wait", *["max_open"] * many))
    if new_driver(**options).frames_by_chunks:
        raise ValueError('a file has no messages, so it cannot be read with framing="message"')
    if checkpoint is not None or start not in ("beginning", "oldest"):
        check_offsets(options)
    spelled = _several("globs", paths) if many else [os.fsdecode(paths)]  # type: ignore[arg-type]
    if not spelled:
        raise ValueError("globs must hold at least one glob")
    globs = [each for each in spelled if many and is_glob(each)]
    return Request(
        [each for each in spelled if each not in globs],
        globs,
        many,
        _start(start),
        None if checkpoint is None else lambda: Checkpoint(os.fsdecode(checkpoint)),
        None if rotated is None else _several("rotated", rotated),
        wait,
        options,
        _most_open(max_open),
    )


def is_glob(text: str) -> bool:
    """Whether `text` has wildcards, and is not the very name of a file."""
    return glob.escape(text) != text and not os.path.lexists(text)


def check_offsets(options: Options) -> None:
    """Refuse an encoding in which reading cannot begin at an offset."""
    if not has_exact_offsets(encoding := options.get("encoding")):
        raise ValueError(
            f"a log in {encoding} is read only from its beginning, with no checkpoint or place"
        )


def checked_place(text: str) -> Place:
    """The place that a caller has given as `text`."""
    if not isinstance(text, str):
        raise TypeError(f"a place is a str that place() gave, not {type(text).__name__}")
    try:
        return place_in(text)
    except UnusableError as error:
        raise ValueError(f"this place {error}") from None


def _start(start: Start) -> str | Place:
    if start in _WORDS:
        return start
    if not isinstance(start, str) or not ("{" in start or "}" in start):
        words = '"beginning", "end", "oldest" or a place'
        raise ValueError(f"start must be {words}, not {start!r:.60}")
    return checked_place(start)


def _several(what: str, given: Paths) -> list[str]:
    several = [given] if isinstance(given, str | bytes | os.PathLike) else given
    try:
        globs = [*map(os.fsdecode, several)]
    except TypeError:
        raise TypeError(f"{what} must be a glob or several, not {given!r}") from None
    if not all(globs):
        raise ValueError(f"{what} must not hold an empty glob")
    return globs


def _most_open(max_open: int | None) -> int:
    if max_open is None:
        max_open = min(_MOST_OPEN, max(1, system.most_open_files() // _OPEN_SHARE))
    elif operator.index(max_open) < 1:
        raise ValueError(f"max_open must be 1 or more, or None, not {max_open}")
    return max_open if system.MAY_HOLD else 0
