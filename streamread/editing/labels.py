"""Finds the references that would lose their label, or pass to another, if a node went.

Reading the result cannot show this: in `(#1=(x) #1=(y) #1#)`, all still reads without `#1=(y)`.
"""

import bisect
import re
from itertools import chain

from .edits import is_inside_gone, stays
from .nodes import LABEL, Node

_REFERENCE = re.compile(r"#(\d+)#")


class Labels:
    """Which references each label of a text has. A later label may use the same number."""

    def __init__(self, root: Node) -> None:
        #: In the order of the text: the offset of each label, and its references.
        self._starts: list[int] = []
        self._references: list[list[Node]] = []
        by_number: dict[int, list[Node]] = {}
        waiting = root.children[::-1]
        while waiting:
            node = waiting.pop()
            waiting += reversed(node.children)
            end = node.children[0].start if node.children else node.end
            text, at = root.tree.original.between(node.start, end), 0
            while label := LABEL.match(text, at):
                at, by_number[int(label[1])] = label.end(), []
                self._starts.append(node.start)
                self._references.append(by_number[int(label[1])])
            if reference := _REFERENCE.fullmatch(text, at):
                by_number.get(int(reference[1]), []).append(node)

    def reference_into(self, node: Node) -> Node | None:
        """A reference that is still in the text, to a label at or inside `node`, which has gone."""
        first, last = (bisect.bisect_left(self._starts, at) for at in (node.start, node.end))
        references = chain.from_iterable(self._references[first:last])
        outside = (each for each in references if each.start >= node.end)
        return next((each for each in outside if stays(each) and not is_inside_gone(each)), None)
