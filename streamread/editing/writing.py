"""Makes the node for a new value, by writing it and reading it back."""

import re

from ..core import Position, ReadTable, Span, Syntax
from ..core.table.read_table import derived
from ..core.text.decoding import encode_exactly
from ..core.write.writer import line_writer, wire_writer
from ..reading.options import Default
from ..reading.sync import loads
from .nodes import Node, Tree
from .original import Original

_FIRST_NAME = re.compile(r"\A\(\(?[:A-Z0-9*+/_-]+(?=[ )])")


def meant(value: object) -> object:
    """A node that is given as a value stands for its own."""
    return value.value if isinstance(value, Syntax) else value


class Writer:
    """Writes values for the text at `root`."""

    def __init__(self, root: Node, default: Default | None) -> None:
        self.table = table = root.tree.table
        self._tree, self._codec = root.tree, root.tree.original.codec
        self._line = line_writer(derived(table, _without_labels), default)
        self._wire = wire_writer(table, default) if table.wire else None
        data, wire = root.tree.original.data, self._wire
        #: Whether the text is in its dialect's form for programs, such as canonical csexp.
        self.is_packed = wire is not None and all(
            wire(node.value) == data[node.start : node.end] for node in root.children
        )

    def node(self, value: object, lowers_name: bool = False) -> Node:
        """A node for `value`, in a text of its own.

        `lowers_name` has the name that it begins with in lower case, if case means nothing.
        """
        # It is written inside a list, since a name such as KiCad's `#3` may not begin a text.
        if self._wire and self.is_packed:
            listed = self._wire([meant(value)])
        else:
            text = self._encodable(self._line([meant(value)]))
            if lowers_name and self.table.case == "upper":
                text = _FIRST_NAME.sub(lambda name: name[0].lower(), text)
            listed = text.encode()
        (read,) = loads(listed, self.table)
        # Only the offsets of this span are used, and that it does not begin its line.
        span = Span(Position(1, 2, 1), Position(1, len(listed), len(listed) - 1))
        return Tree(Original(listed, "utf-8"), self.table, {}, self._tree).node(read, span)

    def _encodable(self, text: str) -> str:
        try:
            encode_exactly(text, self._codec)
        except UnicodeEncodeError as error:
            raise ValueError(f"a text in {self._codec} cannot hold {text[error.start]!r}") from None
        return text


def _without_labels(table: ReadTable) -> ReadTable:
    """A new label could take over the references to one that the text already has."""
    return table.replace(labels=False) if table.labels else table
