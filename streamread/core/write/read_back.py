"""The writer of a table that has been changed since its writers were last trusted.

A dialect's writers are functions that know how that dialect reads. Change the reading, and any of
them may write text that now means something else. No list of options can foresee that, since a
macro may do anything. So the rule rests on the one judge that cannot be wrong:

1. When the table first writes, it is compared with the trusted one, to find the texts whose
   meaning has changed. Text that holds none of them goes out at full speed.
2. Other text is read back. It passes if it gives the value, or gives what it would have given
   in the trusted table, where numbers may always have come back as text.
3. If it does not pass, the dialect's writers that are at fault give way to the default ones, which
   follow from the table's fields. If that is no better, the value is refused.

The user's own writers are taken at their word. Their text need not be readable, so where one has
a part in text that does not pass, only the atoms that the dialect wrote are judged, one by one.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..errors import LimitError
from ..interrupts import raise_any_interrupt
from ..limits import Limits
from ..table.changes import Changes
from ..table.read_table import ReadTable, derived, grammar_of
from ..values import DottedList, Tagged
from .defaults import default_writers
from .forms import Form, unless_a_comment, unwritable
from .stand_ins import Adapter, StandIn
from .style import TableStyle
from .twins import Writer, new_writer

_NO_LIMITS = Limits(max_depth=2**31 - 1, max_datum_bytes=2**31 - 1, max_number_length=2**31 - 1)
_readers: list[Callable[..., object]] = []


def read_back_with(loads: Callable[..., object]) -> None:
    """Lend the writer `loads`, which lies above it."""
    _readers[:] = [loads]


def read_back(text: str, table: ReadTable) -> object:
    """The one datum of a text that we have written, however large."""
    try:
        return _readers[0](text, dialect=table)
    except LimitError:
        return _readers[0](text, dialect=table, limits=_NO_LIMITS)


@contextlib.contextmanager
def _failure_is_no() -> Iterator[None]:
    """A user's macro or `__eq__` may raise anything, on text that was not meant for it."""
    try:
        yield
    except Exception as failure:
        raise_any_interrupt(failure)


class _Variant(NamedTuple):
    style: TableStyle
    writer: Writer


def _variant_of(style: TableStyle) -> _Variant:
    return _Variant(style, new_writer(style))


def _as_given(table: ReadTable) -> _Variant:
    return _variant_of(derived(table, TableStyle))


def _split(written: str | Form | StandIn) -> tuple[object, list[object]]:
    """The text that a value begins with, and its items."""
    return (written.opener, list(written.items)) if isinstance(written, Form) else (written, [])


class _Trial(NamedTuple):
    """Judges the text that `style` gives."""

    table: ReadTable
    changes: Changes
    style: TableStyle
    default: Adapter | None

    def passes(self, value: object, text: str, write: Callable[[object], str]) -> bool:
        """Whether `text`, which `write` gave, reads back as `value`."""
        with _failure_is_no():
            found = read_back(text, self.table)
            with _failure_is_no():
                # `==` is quick, but takes 1 for `True`, and visits a labelled part again and again.
                if "#1=" not in text and found == value and write(found) == text:
                    return True
            return self._same(value, found)
        return False

    def _same(self, value: object, found: object) -> bool:
        waiting = [(value, found)]
        # The pairs are kept, so that no others can take their ids.
        seen: dict[tuple[int, int], tuple[object, object]] = {}
        while waiting:
            value, found = pair = waiting.pop()
            if seen.setdefault((id(value), id(found)), pair) is pair:
                parts = self._paired_parts(value, found)
                if parts is None and not self._is_as_in_base(value, found):
                    return False
                waiting += parts or ()
        return True

    def _paired_parts(self, value: object, found: object) -> list[tuple[object, object]] | None:
        """What is left to compare, if the two are written alike but for that."""
        written = self.style.write(value, self.default)
        if isinstance(written, StandIn):
            rebuilt = type(found) is type(value) and self.style.write(found, self.default)
            return [(written.value, rebuilt.value if isinstance(rebuilt, StandIn) else found)]
        kind, other_kind = self.style.base_of(value), self.style.base_of(found)
        if kind is not other_kind and (kind, other_kind) != (tuple, list):
            return None
        again = self.style.write(found, self.default)
        (text, items), (other_text, others) = _split(written), _split(again)
        if text != other_text or len(items) != len(others):
            return None
        # The same text is no proof for an atom: with no escapes, `|1|` names another symbol.
        has_no_equal = kind is tuple or kind in self.changes.own_kinds or text == "."
        if items or has_no_equal or value == found or value != value:
            return list(zip(items, others, strict=True))
        return None

    def _is_as_in_base(self, value: object, found: object) -> bool:
        if type(value) is Tagged and type(found) in self.changes.own_kinds:
            return True  # that is how the user's writer for it may get its text
        if (base := self.changes.base) is None:
            return False
        usual = read_back(derived(base, _as_given).writer.write(value, self.default), base)
        return type(usual) is type(found) and bool(usual == found)

    def parts_of(self, value: object) -> Iterator[tuple[object, str | None]]:
        """Each value in `value` that has a writer, and its text if it is an atom."""
        waiting, seen = [value], {}
        while waiting:
            if id(value := waiting.pop()) in seen:
                continue
            seen[id(value)] = value
            written = self.style.write(value, self.default)
            if isinstance(written, StandIn):
                waiting.append(written.value)
            elif isinstance(written, Form):
                waiting += written.items
                yield value, None
            elif written != ".":  # which is no datum by itself
                yield value, written


class _NewTag(Exception):
    """The dialect is writing a tag that now has a builder."""


class CheckedWriter:
    """The `Writer` for a table with `changes`."""

    def __init__(self, table: ReadTable, changes: Changes) -> None:
        self._table, self._changes = table, changes
        self._writers = writers = grammar_of(table).writers
        self._replaceable = (writers.keys() & default_writers(table).keys()) - changes.own_kinds
        #: By the classes whose writers have given way.
        self._variants: dict[frozenset[type | None], _Variant] = {}
        # A tag is not looked for in the text, for there it mostly comes from the user's writer.
        if changes.new_tags and Tagged in writers.keys() - changes.own_kinds:
            writers = {**writers, Tagged: self._write_tagged}
        self._first = new_writer(TableStyle(table, writers))

    def _write_tagged(self, value: Tagged, table: ReadTable) -> object:
        if isinstance(value.tag, str) and value.tag in self._changes.new_tags:
            raise _NewTag
        return self._writers[Tagged](value, table)

    def write(self, value: object, default: Adapter | None = None) -> str:
        """The text of `value`, on one line."""
        return self._checked(value, default, lambda writer, each: writer.write(each, default))

    def indented(self, value: object, default: Adapter | None, width: int, never_first: str) -> str:
        """The text of `value`, as `indent` lays it out."""
        return self._checked(
            value, default, lambda writer, each: writer.indented(each, default, width, never_first)
        )

    def _checked(
        self, value: object, default: Adapter | None, render: Callable[[Writer, object], str]
    ) -> str:
        try:
            text: str | None = render(self._first, value)
        except _NewTag:
            text = None
        doubts = self._changes.doubts
        if text is not None and not (doubts and doubts.search(text)):
            return text
        return self._sound_text(value, default, render, text, frozenset())

    def _sound_text(
        self,
        value: object,
        default: Adapter | None,
        render: Callable[[Writer, object], str],
        text: str | None,
        replaced: frozenset[type | None],
    ) -> str:
        """`text` if it passes, or other text that does. With `None`, it is still to be written."""
        style, writer = self._variant(replaced)
        text = unless_a_comment(render(writer, value) if text is None else text, value, self._table)
        trial = _Trial(self._table, self._changes, style, default)
        if trial.passes(value, text, lambda each: render(writer, each)):
            return text
        parts = list(trial.parts_of(value))
        theirs = [pair for pair in parts if style.base_of(pair[0]) not in self._changes.own_kinds]
        faulty = [
            atom
            for atom, its_text in theirs
            if its_text is not None and not trial.passes(atom, its_text, writer.write)
        ]
        if not faulty and len(theirs) < len(parts):
            return text
        more = (set(map(style.base_of, faulty)) or {list, DottedList}) & self._replaceable
        if more <= replaced:
            why = (
                "this table would not read it back the same; give it a writer with with_writer,"
                " or end the table with .trusted() if that is meant"
            )
            raise unwritable(faulty[-1] if faulty else value, self._table, why)
        return self._sound_text(value, default, render, None, replaced | more)

    def _variant(self, replaced: frozenset[type | None]) -> _Variant:
        if replaced not in self._variants:
            kept = {kind: write for kind, write in self._writers.items() if kind not in replaced}
            self._variants[replaced] = _variant_of(TableStyle(self._table, kept))
        return self._variants[replaced]
