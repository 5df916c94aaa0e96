"""A *style* says how each value is written. Both writers, in C and in Python, follow one."""

import abc
import contextlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, NoReturn

from ..interrupts import raise_any_interrupt
from ..table.parts import Opener
from ..table.read_table import ReadTable, Write, grammar_of
from ..values import DottedList, Keyword, Symbol
from .defaults import default_writers
from .forms import Form, WriteShortcut, unwritable
from .layout import Close, Open
from .stand_ins import Adapter, StandIn, adapter_for, refusal

#: An atom whose text is longer than this counts as structure when it is shared.
LONG_ATOM = 1024
#: Without labels, shared structure is written out again: this many characters in all,
#: and this many more for each repeat. Labels that double at each level would never end.
REPEAT_BUDGET, REPEAT_ALLOWANCE = 8 * 1024 * 1024, 256
PRINTABLE_ASCII = "".join(map(chr, range(32, 127)))
_MOST_NAMES, _LONGEST_NAME, _MOST_CLASSES = 16_384, 64, 1024


class Rule(NamedTuple):
    """What stands around the contents of a usual value. `WriteShortcut` says which are usual."""

    opener: str = ""
    closer: str = ""
    #: What stands between a key and its value, or before the tail of a dotted list.
    middle: str = ""


class BareNames(NamedTuple):
    """The names that are written as they are, between `opener` and `closer`."""

    opener: str = ""
    closer: str = ""
    #: The ASCII characters that such a name may begin with, and those that it may hold.
    first: str = ""
    following: str = ""
    #: The exceptions.
    reserved: frozenset[str] = frozenset()


class Style(abc.ABC):
    """How values are written in one notation."""

    separator = " "
    #: Whether shared structure is written as `#1=` and `#1#`.
    labels = False
    #: The opener and closer of every `list` that has items; empty if they are not always the same.
    list_pieces = Open(), Close()
    #: The text of an empty list or tuple, if it is always the same.
    empty_list: str | None = None
    #: A list is not usual if the item before its last is a symbol with one of these names.
    marks: frozenset[str] = frozenset()
    #: A subclass of `float` that has a rule of its own; `float`, if its rule is for them all.
    float_subclass: type | None = None

    def __init__(self) -> None:
        #: The texts that have been written, by name and by constant. Threads may race for them.
        self.names: dict[type, dict[str, str]] = {Symbol: {}, Keyword: {}}
        self.constants: dict[bool | None, str] = {}
        #: By type, writers that always give text, so that none of the care of `write` is needed.
        #: Each is called with the value and `context`.
        self.direct: dict[type, Callable[[Any, Any], str]] = {}
        self.context: object = None
        #: By class, as far as `write` has met them: the adapter, or `None` if there is none.
        self.adapters: dict[type, Adapter | None] = {}

    def write(self, value: Any, default: Adapter | None = None) -> str | Form | StandIn:
        """The text of an atom, the `Form` of a value that holds others, or a stand-in."""
        if default is not None and self.lacks(value):
            return StandIn(default(value))
        kind, written = type(value), self.write_anew(value)
        if isinstance(written, str) and 0 < len(written) < _LONGEST_NAME:
            if kind in self.names:
                if len(self.names[kind]) >= _MOST_NAMES:
                    self.names[kind].clear()
                self.names[kind][value.name] = written
            elif value is None or kind is bool:
                self.constants[value] = written
        return written

    @abc.abstractmethod
    def write_anew(self, value: object) -> str | Form | StandIn:
        """Like `write`, but nothing is remembered."""

    def lacks(self, value: object) -> bool:
        """Whether `value` is one for the caller's `default`."""
        return False

    def refuse_stand_in(self, value: object) -> NoReturn:
        """Refuse a value whose stand-in holds it again, or lies too deep."""
        raise ValueError(
            f"cannot write this {type(value).__name__}: what is written in its place holds it"
            " again, or never comes to an end"
        )

    @abc.abstractmethod
    def check_tail(self, value: DottedList, tail_is_open: bool) -> None:
        """Refuse `value` if its tail cannot stay one. An open tail is one that holds `value`."""

    @abc.abstractmethod
    def refuse_repeat(self, value: object, holds_itself: bool) -> NoReturn:
        """Refuse a value that holds itself, or else that has spent the budget for repeats."""

    @abc.abstractmethod
    def rule(self, kind: type) -> Rule | None:
        """How the usual values of exactly this type are written, if that is known."""

    @abc.abstractmethod
    def bare_names(self, kind: type[Symbol | Keyword]) -> BareNames:
        """The symbols, or the keywords, that need no call of `write`."""


class TableStyle(Style):
    """How a table writes: by its own writers, or by `writers`, and else by the default ones."""

    def __init__(self, table: ReadTable, writers: Mapping[type, Write] | None = None) -> None:
        super().__init__()
        grammar = grammar_of(table)
        self._table = self.context = table
        writers = grammar.writers if writers is None else writers
        given = {**default_writers(table), **writers}
        given.setdefault(tuple, given[list])
        self._shortcuts = {kind: w for kind, w in given.items() if isinstance(w, WriteShortcut)}
        self._writers = {**given, **{kind: w.write for kind, w in self._shortcuts.items()}}
        self.direct = {k: self._writers[k] for k in (int, float, str) if k in self._shortcuts}
        self.labels = table.labels
        self._token_ends = () if grammar.strings_end_tokens else grammar.token_ends
        if list not in writers and grammar.entries.get("(") == Opener(")", None):
            self.list_pieces = Open("("), Close(")")
        empty = (text for text in table.constants if table.reads_as(text, []))
        self.empty_list = self._empty_constant = next(empty, None) or None
        lists, tuples = self._shortcuts.get(list), self._shortcuts.get(tuple)
        if lists and lists is tuples and not self.empty_list:
            self.empty_list = lists.opener + lists.closer
        subclasses = (k for k in self._shortcuts if k is not float and issubclass(k, float))
        self.float_subclass = next(subclasses, None)
        self.marks = frozenset().union(*(w.unless for w in (lists, tuples) if w))

    def write_anew(self, value: object) -> str | Form | StandIn:
        """What the table's writer for `value` gives, or else its adapter."""
        kind = type(value)
        if self._empty_constant and (kind is list or kind is tuple) and not value:
            return self._empty_constant
        if (write := self._writers.get(kind)) is None:
            if adapter := self._adapter(kind):
                return StandIn(adapter(value))
            if (base := self.base_of(value)) is None:
                raise refusal(value, self._table)
            write = self._writers[base]
        written: object = write(value, self._table)
        if not isinstance(written, (str, Form)):
            raise TypeError(f"the writer for {kind.__name__} must return a str or a Form")
        if isinstance(written, Form) and self._would_join_a_string(written.opener):
            items = list(written.items)
            space = " " * any(map(self._may_be_a_string, items[:1]))
            return Form(written.opener + space, items, written.closer, written.pairs)
        return written

    def _would_join_a_string(self, opener: str) -> bool:
        """Whether a `"` straight after `opener` would be taken for more of a token."""
        return bool(self._token_ends and opener) and not opener.endswith(self._token_ends)

    def _may_be_a_string(self, value: object) -> bool:
        return isinstance(value, str | bytes) or self.base_of(value) is None

    def _adapter(self, kind: type) -> Adapter | None:
        try:
            return self.adapters[kind]
        except KeyError:
            pass
        if len(self.adapters) >= _MOST_CLASSES:
            self.adapters.clear()
        return self.adapters.setdefault(kind, adapter_for(kind, self._table))

    def base_of(self, value: object) -> type | None:
        """The class whose writer takes `value`, if there is one."""
        for kind in (*type(value).__mro__, *self._writers):
            if kind in self._writers and isinstance(value, kind):
                return kind
        return None

    def writes(self, kind: type) -> bool:
        """Whether there is a writer for `kind`, or for a class that it derives from."""
        for base in self._writers:
            with contextlib.suppress(TypeError):  # a protocol may answer only for instances
                if issubclass(kind, base):
                    return True
        return False

    def lacks(self, value: object) -> bool:
        """Whether nothing takes the class of `value`, or it is a constant that has no word."""
        if value is not None and type(value) is not bool:
            return self.base_of(value) is None and self._adapter(type(value)) is None
        try:
            self.write_anew(value)
        except ValueError as failure:
            raise_any_interrupt(failure)
            return True
        return False

    def check_tail(self, value: DottedList, tail_is_open: bool) -> None:
        """Refuse a tail that is a list, unless it makes a cycle and so does stay a tail."""
        tail = value.tail
        if isinstance(tail, list | tuple | DottedList) and tail is not value and not tail_is_open:
            raise unwritable(value, self._table, "its tail would read back as more items")

    def refuse_repeat(self, value: object, holds_itself: bool) -> NoReturn:
        """Raise the `ValueError` for a repeat that would need labels."""
        if holds_itself:
            raise unwritable(value, self._table, "it holds itself, and there are no labels")
        raise unwritable(value, self._table, "it is shared too often to write out without labels")

    def rule(self, kind: type) -> Rule | None:
        """What the table's shortcut for `kind` promises."""
        if kind is list and self.list_pieces[0]:
            return Rule(*self.list_pieces)
        base = self.base_of(set()) if kind is set else kind  # its writer is usually that of `Set`
        if base is object or base not in self._shortcuts:
            return None
        shortcut = self._shortcuts[base]
        if not issubclass(kind, int | float | str) and self._would_join_a_string(shortcut.opener):
            return None
        return Rule(shortcut.opener, shortcut.closer, " . " if kind is DottedList else " ")

    def bare_names(self, kind: type[Symbol | Keyword]) -> BareNames:
        """Names that are sure to read back bare: no number, constant, macro or check applies."""
        table, shortcut = self._table, self._shortcuts.get(kind)
        grammar, numbers, colon = grammar_of(table), table.numbers, ":" * (kind is Keyword)
        readable = (
            table.keywords and ":" not in grammar.entries if colon else table.symbols is Symbol
        )
        if shortcut is None or not readable:
            return BareNames()
        special = {*grammar.entries, *table.checked, *table.tag_suffix, *shortcut.unless, " "}
        following = "".join(c for c in PRINTABLE_ASCII if c not in special and grammar.fold(c) == c)
        first = "".join(
            char
            for char in filter(str.isalpha, following)
            if not (numbers and numbers.may_match(colon + char))
        )
        reserved = frozenset(text.removeprefix(colon) for text in table.constants)
        return BareNames(shortcut.opener, shortcut.closer, first, following, reserved)
