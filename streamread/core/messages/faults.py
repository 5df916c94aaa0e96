"""Words every error of the core, and saves the source lines that `render` will show."""

from collections.abc import Sequence
from typing import TypeAlias, TypeVar

from ..errors import (
    DecodeError,
    FrameError,
    IncompleteError,
    LimitError,
    OverLimit,
    ReadError,
    RunawayListError,
    TokenError,
    UnexpectedCloserError,
    advice_of,
    excerpt,
    explain,
    notes_of,
)
from ..limits import Limits
from ..render import Note
from ..text.buffer import Buffer

#: A mark, or the note that was taken of one before its text was dropped.
Place: TypeAlias = int | Note
E = TypeVar("E", bound=ReadError)

_LIMIT_UNITS = {
    "max_depth": "levels",
    "max_datum_bytes": "bytes",
    "max_number_length": "characters",
}


class Faults:
    """Makes the errors of one source."""

    def __init__(self, name: str, buffer: Buffer, limits: Limits) -> None:
        self.name = name
        self._buffer = buffer
        self._limits = limits

    def note(self, place: Place, label: str = "") -> Note:
        """`place` with its line's text and a label."""
        if isinstance(place, Note):
            return place._replace(label=label)
        return self._buffer.note(place, label)

    def make(
        self, kind: type[E], message: str, place: Place, label: str = "", advice: str | None = None
    ) -> E:
        """An error at `place`."""
        note = self.note(place, label)
        error = kind(message, self.name, note.position)
        explain(error, [note], advice)
        return error

    def from_failure(self, failure: BaseException, mark: int, end: int) -> BaseException:
        """What to raise for a `failure` in making the value of the text from `mark` to `end`."""
        if isinstance(failure, ReadError) and failure.source == self.name:
            return failure
        if not isinstance(failure, ValueError):
            return failure
        text = self._buffer.between(mark, end)
        if isinstance(failure, UnicodeDecodeError) and (bad := self.check_text(mark, end)):
            return bad
        if isinstance(failure, OverLimit):
            if failure.limit in _LIMIT_UNITS:
                return self.limit(failure.limit, str(failure), mark)
            over = self.make(LimitError, str(failure), mark, "it begins here")
            over.limit = "fixed"
            return over
        if isinstance(failure, TokenError):
            before = text.decode(errors="surrogateescape")[: failure.index]
            mark += len(before.encode(errors="surrogateescape"))
        error = self.make(ReadError, str(failure), mark)
        error.__cause__ = failure
        return error

    def check_text(self, mark: int, end: int) -> DecodeError | None:
        """The error for the first bytes from `mark` to `end` that are not text, if any."""
        try:
            self._buffer.between(mark, end).decode()
        except UnicodeDecodeError as failure:
            return self.undecodable(mark + failure.start)
        return None

    def undecodable(self, mark: int) -> DecodeError:
        """The bytes at `mark` are no character."""
        byte, codec = self._buffer.bad_byte(mark)
        return self.make(
            DecodeError,
            f"byte {byte:#04x} is not {codec} text; name the source's codec with encoding=",
            mark,
            f"not {codec}",
            'for older Western text, try encoding="cp1252" (--encoding cp1252)',
        )

    def limit(self, limit: str, what: str, place: Place) -> LimitError:
        """`what`, which began at `place`, passed a limit."""
        error = self.make(
            LimitError,
            f"{what} is over the limit of {getattr(self._limits, limit)} {_LIMIT_UNITS[limit]};"
            f" raise it with limits=Limits({limit}=...)",
            place,
            "it begins here",
            f"if the input is sound, raise {limit} (--{limit.replace('_', '-')})",
        )
        error.limit = limit
        return error

    def incomplete(self, what: str, mark: int, ended: str) -> IncompleteError:
        """The input or the frame (`ended`) ended inside `what`."""
        return self.make(
            IncompleteError,
            f"the {ended} ended inside {what}",
            mark,
            "it begins here",
            f"finish it, or check whether the {ended} was cut short",
        )

    def runaway(
        self, lists: Sequence[tuple[Place, str]], end: int, ended: str, hint: tuple[int, str] | None
    ) -> RunawayListError:
        """The input or frame ended inside `lists`, each given as its place and its closer."""
        position_at = self._buffer.position_at
        first = self.note(lists[0][0])
        openers = [p.position if isinstance(p, Note) else position_at(p) for p, _ in lists]
        count = "1 closer is" if len(lists) == 1 else f"{len(lists)} closers are"
        message = f"runaway list: {count} missing where the {ended} ends, at {position_at(end)}"
        notes = [self.note(lists[-1][0], "this one is open too")] if len(lists) > 1 else []
        if hint is None:
            notes.append(self.note(end, f"the {ended} ends here"))
            advice = f"add {excerpt(''.join(closer for _, closer in reversed(lists)))} at the end"
        else:
            mark, closer = hint
            notes.append(self.note(mark, f"{excerpt(closer)} is probably missing here"))
            message += f"; indentation suggests {excerpt(closer)} at {notes[-1].position}"
            advice = f"add {excerpt(closer)} on line {notes[-1].position.line}"
        error = self.make(RunawayListError, message, first, "this list is never closed", advice)
        explain(error, [*notes_of(error), *notes], advice)
        error.openers = openers
        error.end = position_at(end)
        error.hint = None if hint is None else notes[-1].position
        return error

    def stray_closer(self, found: str, mark: int) -> UnexpectedCloserError:
        """A closer with no list open."""
        error = self.make(
            UnexpectedCloserError,
            f"found {excerpt(found)} with no list open",
            mark,
            "nothing to close",
            "remove it, or look above for a list that is closed too early",
        )
        error.found = found
        return error

    def wrong_closer(
        self, found: str, mark: int, wanted: str, opener: str, opened: Place
    ) -> UnexpectedCloserError:
        """A closer of another kind than the innermost list's."""
        note = self.note(opened, "opened here")
        error = self.make(
            UnexpectedCloserError,
            f"found {excerpt(found)}, wanted {excerpt(wanted)}"
            f" for the {excerpt(opener)} at {note.position}",
            mark,
            f"wanted {excerpt(wanted)}",
            f"change it to {excerpt(wanted)}, or add {excerpt(wanted)} before it",
        )
        explain(error, [*notes_of(error), note], advice_of(error))
        error.found, error.wanted, error.opener = found, wanted, note.position
        return error

    def early_closer(self, found: str, mark: int, prefix: str) -> UnexpectedCloserError:
        """A closer where a prefix such as `'` needs a datum."""
        error = self.make(
            UnexpectedCloserError,
            f"found {excerpt(found)}, wanted a datum after {excerpt(prefix)}",
            mark,
            "wanted a datum",
            f"add a datum, or remove the {excerpt(prefix)}",
        )
        error.found = found
        return error

    def misplaced_dot(self, why: str, mark: int) -> ReadError:
        """A lone dot that makes no dotted list."""
        advice = "a dotted list has one or more data, a dot, and exactly one more: (a b . c)"
        return self.make(ReadError, why, mark, advice=advice)

    def bad_header(self, framing: str, data: bytes, failure: ValueError, mark: int) -> FrameError:
        """`data` begins with no frame header. A `TokenError` says at which byte that shows."""
        message = f"bad {framing} frame header: {failure}"
        if isinstance(failure, TokenError):
            found = excerpt(data[: failure.index + 1].decode(errors="surrogateescape"))
            message = f"wanted a {framing} frame header, found {found}"
        advice = "check framing=, and that the sender counts bytes and not characters"
        return self.make(FrameError, message, mark, advice=advice)

    def cut_frame(self, missing: int | None, part: str, mark: int) -> FrameError:
        """The input ended `missing` bytes, if that is known, before the end of a frame's `part`."""
        count = "" if missing is None else "1 byte " if missing == 1 else f"{missing} bytes "
        return self.make(FrameError, f"the input ended {count}short of a whole {part}", mark)
