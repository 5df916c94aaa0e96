"""Turns the edits of a repair into errors: one for each mistake, with the place to mend."""

import re
from collections.abc import Iterator
from typing import TypeVar

from ..core import IncompleteError, ReadError, RunawayListError, UnexpectedCloserError, excerpt
from ..core.errors import advice_of, explain, notes_of
from ..core.messages.faults import Faults
from ..core.render import Note
from ..core.text.buffer import Buffer
from .lexer import Lexer
from .tokens import Edit, Mistake, Opened, outwards

E = TypeVar("E", bound=ReadError)

_NEARBY = 16 * 1024
#: An empty line whose indentation is all that is left of it.
_EMPTIED_LINE = re.compile(rb"[ \t]*(?:\r\n?|\n)([ \t]+)(?=[\r\n])")


def by_mistake(edits: list[Edit]) -> Iterator[list[Edit]]:
    """The edits, with those together that touch, as the closers of a record that was cut off do."""
    group: list[Edit] = []
    for edit in edits:
        if group and not (edit.start == group[-1].end and _go_together(group[-1], edit)):
            yield group
            group = []
        group.append(edit)
    if group:
        yield group


def _go_together(first: Edit, second: Edit) -> bool:
    if second.mistake is Mistake.LOST_CLOSER:
        return first.mistake in (Mistake.LOST_CLOSER, Mistake.LOST_CLOSING_QUOTE)
    return first.mistake is second.mistake is Mistake.EXTRA_CLOSER


class Wording:
    """Words the mistakes of one text, which is all in `buffer`."""

    def __init__(self, lexer: Lexer, buffer: Buffer, faults: Faults, ended: str) -> None:
        self._lexer, self._text = lexer, lexer.text
        self._buffer, self._faults, self._ended = buffer, faults, ended
        self._notes: dict[int, Note] = {}
        self._end = buffer.position_at(buffer.end)

    def errors(self, edits: list[Edit]) -> list[ReadError]:
        """One error for each mistake that `edits` undo."""
        groups = list(by_mistake(edits))
        places = {place for edit in edits for place in (edit.start, edit.partner) if place >= 0}
        # In order, so that the lines of the text are counted once.
        self._notes = {place: self._buffer.note(place, "") for place in sorted(places)}
        if len(groups) == 1 and groups[0][0].mistake is Mistake.LOST_CLOSER:
            return [self._runaway(groups[0])]
        return [self._error(group) for group in groups]

    def _note(self, place: int, label: str) -> Note:
        return self._faults.note(self._notes.get(place, place), label)

    def _make(
        self, kind: type[E], message: str, notes: list[Note], hint: Note | None, advice: str
    ) -> E:
        error = kind(message, self._faults.name, notes[0].position)
        explain(error, notes, advice)
        error.hint = hint and hint.position
        return error

    def _error(self, group: list[Edit]) -> ReadError:
        edit = group[0]
        match edit.mistake:
            case Mistake.LOST_CLOSER:
                return self._lost_closers(group)
            case Mistake.EXTRA_CLOSER:
                return self._extra_closers(edit._replace(end=group[-1].end))
            case Mistake.WRONG_CLOSER:
                return self._wrong_bracket(edit)
            case Mistake.LOST_OPENER:
                return self._lost_opener(edit)
            case Mistake.EXTRA_OPENER:
                return self._extra_opener(edit)
            case Mistake.EXTRA_QUOTE:
                here = self._note(edit.start, "this quote has no partner")
                advice = "remove it, or escape it if it is part of a string"
                message = f"one {excerpt(self._shown(edit.start, edit.end))} too many"
                return self._make(IncompleteError, message, [here], here, advice)
            case Mistake.LOST_OPENING_QUOTE:
                return self._lost_quote(group, "opened")
            case Mistake.LOST_CLOSING_QUOTE:
                return self._lost_quote(group, "closed")

    def _shown(self, start: int, end: int) -> str:
        return self._text[start:end].decode(errors="replace")

    def _place_for_closer(self, edit: Edit) -> int:
        """Where a closer goes: after the code, or on a line that it seems to have had to itself."""
        emptied = _EMPTIED_LINE.match(self._text, edit.start)
        if not (emptied and edit.closes and len(emptied[1].expandtabs()) >= edit.closes.indent):
            return edit.start
        lines = self._around(edit.start).splitlines()
        closer = re.compile(self._lexer.patterns.closer)
        is_habit = sum(bool(closer.match(line.lstrip())) for line in lines)
        return emptied.end() if is_habit >= sum(map(bytes.isspace, lines)) else edit.start

    def _around(self, place: int) -> bytes:
        return self._text[max(place - _NEARBY, 0) : place + _NEARBY]

    def _runaway(self, group: list[Edit]) -> ReadError:
        """The only mistake, told as a reader tells it: the outermost lists are left open."""
        lists = list(outwards(group[0].closes))[::-1][: len(group)]
        places = [(held.opener.start, held.opener.closer.decode()) for held in lists]
        closers = b"".join(edit.text for edit in group).decode()
        hint = None if group[0].is_forced else (self._place_for_closer(group[0]), closers)
        return self._faults.runaway(places, self._buffer.end, self._ended, hint)

    def _lost_closers(self, group: list[Edit]) -> ReadError:
        closers = excerpt(b"".join(edit.text for edit in group).decode())
        count = "1 closer is" if len(group) == 1 else f"{len(group)} closers are"
        opener = self._note(group[-1].partner, "this list is never closed")
        message, notes, hint = f"runaway list: {count} missing", [opener], None
        advice = f"add {closers} where the list should end"
        if not group[0].is_forced:
            place = self._place_for_closer(group[0])
            hint = self._note(place, f"{closers} is probably missing here")
            message += f"; indentation suggests {closers} at {hint.position}"
            notes, advice = [opener, hint], f"add {closers} on line {hint.position.line}"
        error = self._make(RunawayListError, message, notes, hint, advice)
        error.openers = [self._notes[edit.partner].position for edit in reversed(group)]
        error.end = self._end
        return error

    def _extra_opener(self, edit: Edit) -> ReadError:
        opener = excerpt(self._shown(edit.start, edit.end))
        here = self._note(edit.start, "this list is never closed")
        advice = "remove it, or close the list that it opens"
        error = self._make(RunawayListError, f"one {opener} too many", [here], here, advice)
        error.openers, error.end = [here.position], self._end
        return error

    def _extra_closers(self, edit: Edit) -> ReadError:
        found = self._shown(edit.start, edit.end)
        count = len("".join(found.split()))
        message = f"{'one' if count == 1 else count} {excerpt(found[0])} too many"
        here = self._note(edit.start, "probably this one" if count == 1 else "probably these")
        advice = f"remove {excerpt(found)} from line {here.position.line}"
        error = self._make(UnexpectedCloserError, message, [here], here, advice)
        error.found = found[0]
        return error

    def _lost_opener(self, edit: Edit) -> ReadError:
        opener = excerpt(edit.text.decode())
        here = self._note(edit.start, f"{opener} is probably missing here")
        closer = self._note(edit.partner, "this closes a list that is never opened")
        message = f"{opener} is missing for the closer at {closer.position}"
        advice = f"add {opener} on line {here.position.line}"
        error = self._make(UnexpectedCloserError, message, [here, closer], here, advice)
        error.found = self._lexer.patterns.brackets[edit.text].decode()
        return error

    def _wrong_bracket(self, edit: Edit) -> ReadError:
        assert edit.closes is not None
        found, opener = self._shown(edit.start, edit.end), self._shown(*edit.closes.opener[1:3])
        error = self._faults.wrong_closer(
            found, edit.start, edit.text.decode(), opener, self._notes[edit.partner]
        )
        error.hint = error.position
        if usual := self._usual_opener(edit.closes, found.encode()):
            error.hint = error.opener
            advice = f"change the {excerpt(opener)} to {excerpt(usual)}; or {advice_of(error)}"
            explain(error, notes_of(error), advice)
        return error

    def _usual_opener(self, held: Opened, closer: bytes) -> str | None:
        """The opener that goes with `closer`, if lists with this head mostly begin with that."""
        start, brackets = held.opener.start, self._lexer.patterns.brackets
        nearby = self._around(start)
        written = self._text[start : held.opener.end]
        for opener in (opener for opener, wanted in brackets.items() if wanted == closer):
            others = nearby.count(written + held.head) - 1
            if nearby.count(opener + held.head) > 4 * others and (held.head or not others):
                return opener.decode()
        return None

    def _lost_quote(self, group: list[Edit], how: str) -> ReadError:
        what = "string" if group[0].text == b'"' else "name"
        label = f"this {what} is never {how}"
        added = excerpt(b"".join(edit.text for edit in group).decode())
        here = self._note(group[0].start, f"{added} is probably missing here")
        message = f"{label}; {added} is probably missing at {here.position}"
        notes = [self._note(group[0].partner, label), here]
        advice = f"add {added} on line {here.position.line}"
        return self._make(IncompleteError, message, notes, here, advice)
