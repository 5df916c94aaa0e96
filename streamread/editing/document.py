"""Edits a text in place, keeping its comments and layout.

Edits are only noted, against the nodes of the original text, and are all made when `text` is asked
for. The result is then read back and compared with what was asked for. That one check covers every
dialect, also a user's own. Doing it for each edit would take quadratic time, so an edit is tried
at once only where it may well fail: in a node that is more than items in brackets, or at a label.
"""

import bisect
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, Generic, TypeVar, Unpack, cast

from .. import dialects
from ..core import Position, ReadError, ReadTable, Span, Syntax
from ..core.table.read_table import derived
from ..data.selection import HeadPath, Selectable
from ..reading.options import Options
from ..reading.sync import dumps, iterloads
from .checking import difference
from .edits import ChildEdits, Edit, Place, Written
from .layout import Layout, packed_splices
from .source import Source

Text = TypeVar("Text", str, bytes)

_LABEL = re.compile(r"#\d+=")


class Document(Selectable, Generic[Text]):
    """A text whose data can be changed while every other byte stays as it is.

    A *node* is a `Syntax` from `select` or `nodes`, or one of their `children`. Nodes go on
    describing the original text, whatever has been edited. An edit that is refused raises
    `ValueError` and changes nothing. It takes the same options as `loads`.
    """

    def __init__(self, text: Text, **options: Unpack[Options]) -> None:
        self._source = source = Source(text, options.get("encoding"))
        self._table = dialects.get(options.get("dialect", "generic"))
        self._options: Options = {**options, "encoding": source.codec}
        self._name = options.get("name") or "<string>"
        #: How many errors the text had to begin with. Damaged data are kept, like comments.
        self._error_count = 0
        if on_error := options.get("on_error"):

            def count(error: ReadError) -> None:
                self._error_count += 1
                on_error(error)

            self._options["on_error"] = count
        self._root = Place(self._whole(list(iterloads(source.data, **self._options).syntax())))
        self._is_packed = self._wire(node.value for node in self.nodes) == source.data
        self._splices = packed_splices if self._is_packed else Layout(source, self._table).splices
        #: By the `id` of a node: the edits to its children.
        self._edits: dict[int, ChildEdits] = {}
        #: The `id` of each node that has an edit anywhere inside it.
        self._holding_edits: set[int] = set()
        self._result: bytes | None = source.data

    def _whole(self, nodes: list[Syntax]) -> Syntax:
        # Only the offsets of this span are used.
        start, end = Position(1, 1, self._source.start), Position(0, 0, len(self._source.data))
        return Syntax(None, Span(start, end), nodes)

    @property
    def nodes(self) -> list[Syntax]:
        """A node for each datum at the top level of the text."""
        return list(self._root.node.children)

    def select(self, path: str | Sequence[str]) -> Iterator[Syntax]:
        """The nodes at a path of heads, in all the data of the text. See `streamread.select`."""
        heads = HeadPath(path)
        return chain.from_iterable(heads.find(node, heads.start) for node in self.nodes)

    def replace(self, node: Syntax, value: Any) -> None:
        """Write `value` in place of `node`."""
        self._edit(node, Edit(stays=False, replacement=(self._written(value),)))

    def insert_after(self, node: Syntax, value: Any) -> None:
        """Write `value` after `node`, and after any values that were inserted there before.

        If `node` has a line to itself, `value` gets one too, with the same indent.
        """
        self._edit(node, Edit(inserted=(self._written(value),)))

    def remove(self, node: Syntax) -> None:
        """Take out `node` with the blanks beside it, or with its lines if it has them to itself."""
        self._edit(node, Edit(stays=False))

    @property
    def text(self) -> Text:
        """The text with all edits made: a `str` or `bytes`, as it was given.

        It is a `ValueError` if the edits together would not read back as they were meant, as
        when they leave a key of a map without a value.
        """
        if self._result is None:
            self._result = self._checked_whole()
        return cast(Text, self._source.as_given(self._result))

    def _refusal(self, node: Syntax, why: str) -> ValueError:
        return ValueError(f"{self._name}:{node.span.start}: {why}")

    def _wire(self, values: Iterable[Any]) -> bytes | None:
        """`values` in the dialect's own form for programs, such as canonical csexp, if any."""
        wire = self._table.wire
        return b"".join(wire(value, self._table) for value in values) if wire else None

    def _written(self, value: Any) -> Written:
        if self._is_packed and (data := self._wire([value])):
            syntax = next(iterloads(data, dialect=self._table).syntax())
            return Written(data.decode(errors="surrogateescape"), syntax, may_begin_line=True)
        # It is written inside a list, since a name such as KiCad's `#3` may not begin a text.
        listed = dumps([value], derived(self._table, _without_labels)).encode()
        (syntax,) = next(iterloads(listed, dialect=self._table).syntax()).children
        text = listed[syntax.span.start.offset : syntax.span.end.offset].decode()
        try:
            text.encode(self._source.codec)
        except UnicodeEncodeError as error:
            char = text[error.start]
            raise ValueError(f"a text in {self._source.codec} cannot hold {char!r}") from None
        alone = iterloads(text, dialect=self._table, on_error=lambda error: None)
        return Written(text, syntax, may_begin_line=len(list(alone)) == 1)

    def _ancestors(self, node: Syntax) -> tuple[list[Place], int]:
        """The places from the root down to the parent of `node`, and its index there."""
        if not isinstance(node, Syntax):
            raise TypeError(f"a node is a Syntax from this Document, not a {type(node).__name__}")
        places = [self._root]
        while True:
            children = places[-1].node.children
            index = bisect.bisect_right(children, _start(node), key=_start) - 1
            if index < 0:
                raise ValueError(f"the node at {node.span.start} is not from this Document")
            if children[index] is node:
                return places, index
            places.append(places[-1].child(index))

    def _edit_at(self, parent: Place, index: int) -> Edit:
        edits = self._edits.get(id(parent.node))
        return edits.by_index.get(index, Edit()) if edits else Edit()

    def _edit(self, node: Syntax, edit: Edit) -> None:
        ancestors, index = self._ancestors(node)
        parent = ancestors[-1]
        earlier = self._edit_at(parent, index)
        if any(p.parent and not self._edit_at(p.parent, p.index).stays for p in ancestors) or (
            not edit.stays and (not earlier.stays or id(node) in self._holding_edits)
        ):
            raise self._refusal(node, "this edit overlaps an earlier one")
        if parent.is_prefix and not edit.replacement:
            raise self._refusal(node, "this belongs to a quote mark or a tag; edit the whole form")
        by_index = self._edits.setdefault(id(parent.node), ChildEdits(parent, {})).by_index
        by_index[index] = Edit(
            earlier.stays and edit.stays,
            earlier.replacement + edit.replacement,
            earlier.inserted + edit.inserted,
        )
        try:
            self._try_at_once(parent, node, edit)
        except BaseException:
            by_index[index] = earlier
            if earlier == Edit():
                del by_index[index]
            raise
        self._holding_edits.update(id(place.node) for place in ancestors)
        self._result = None

    def _try_at_once(self, parent: Place, node: Syntax, edit: Edit) -> None:
        """Raise `ValueError` if `edit`, which has been noted, is risky and turns out wrong."""
        may_drop_label = self._table.labels and not edit.stays
        if may_drop_label and _LABEL.search(self._source.between(*_offsets(node))):
            self._checked_whole()
        elif parent.is_plain and all(value.may_begin_line for value in edit.values):
            return
        elif parent is self._root or not self._reads_alone(parent):
            # Failing alone proves nothing: the node may need a label from the text before it.
            self._checked_whole()

    def _reads_alone(self, place: Place) -> bool:
        """Whether the node at `place`, with the edits to its children, reads as it should."""
        edits = self._edits[id(place.node)]
        data: bytes = self._source.spliced(self._splices(edits), *_offsets(place.node))
        try:
            found = [*iterloads(data, dialect=self._table, encoding=self._source.codec).syntax()]
        except ReadError:
            return False
        only_these: Mapping[int, ChildEdits] = {id(place.node): edits}
        return len(found) == 1 and not difference(place.node, found[0], only_these)

    def _checked_whole(self) -> bytes:
        splices = chain.from_iterable(map(self._splices, self._edits.values()))
        data: bytes = self._source.spliced(splices, 0, len(self._source.data))
        errors: list[ReadError] = []
        options: Options = {**self._options, "on_error": errors.append, "name": "the edited text"}
        found = self._whole(list(iterloads(data, **options).syntax()))
        if len(errors) > self._error_count:
            raise ValueError(f"{self._name} would no longer read: {errors[-1]}") from errors[-1]
        if blamed := difference(self._root.node, found, self._edits):
            raise self._refusal(blamed, "once edited, this would read as something else")
        return data


def _without_labels(table: ReadTable) -> ReadTable:
    """A new label could take over the references to one that the text already has."""
    return table.replace(labels=False)


def _start(node: Syntax) -> int:
    return node.span.start.offset


def _offsets(node: Syntax) -> tuple[int, int]:
    return node.span.start.offset, node.span.end.offset
