"""Indents written text as a Lisp programmer would. It changes only the spaces between items.

c/write/indent.h is the twin of `indent`, and calls `margin_and_kept`.
"""

#: Forms whose body is indented by two, and how many arguments stay on the first line.
_BODY_FORMS = {
    **dict.fromkeys(("begin", "progn", "case-lambda", "save-excursion"), 0),
    **dict.fromkeys(("lambda", "let", "let*", "letrec", "letrec*", "flet", "labels", "when"), 1),
    **dict.fromkeys(("unless", "case", "dolist", "dotimes", "do", "match", "while", "fn"), 1),
    **dict.fromkeys(("forall", "exists", "syntax-rules", "parameterize", "unwind-protect"), 1),
    **dict.fromkeys(("defun", "defmacro", "defsubst", "defmethod", "defclass"), 2),
    "define-fun": 3,
}
#: Arguments line up under the first one only after a head that is no longer than this.
_SHORT_HEAD = 8


class Open(str):
    """A piece that begins a group."""


class OpenPairs(Open):
    """Begins a group of keys and values."""


class Close(str):
    """A piece that ends a group."""


class _Group:
    """A group that does not fit on one line."""

    __slots__ = ("fills", "items_done", "kept", "margin", "pairs")

    def __init__(self, margin: int, kept: int, pairs: bool, fills: bool) -> None:
        self.margin, self.pairs = margin, pairs
        #: How many items after the first stay on its line.
        self.kept = kept
        #: Whether it holds only atoms, which fill their lines.
        self.fills = fills
        self.items_done = 0


def _measure(pieces: list[str]) -> tuple[list[int], dict[int, int], set[int]]:
    """The width before each piece, the closing piece of each group, and the groups that nest."""
    before, closes, nesting = [0], {}, set()
    stack: list[int] = []
    for index, piece in enumerate(pieces):
        before.append(before[-1] + len(piece))
        if isinstance(piece, Open):
            if stack:
                nesting.add(stack[-1])
            stack.append(index)
        elif isinstance(piece, Close):
            closes[stack.pop()] = index
    return before, closes, nesting


def _initial(pieces: list[str], index: int) -> str:
    """The first character from the piece at `index` on. An opener may be empty."""
    return next((pieces[at][0] for at in range(index, len(pieces)) if pieces[at]), " ")


def margin_and_kept(
    opener: str, head: str, atom_follows: bool, column: int, width: int
) -> tuple[int, int]:
    """For a group that begins at `column` and does not fit: its `margin` and `kept`.

    `head` is its first item, or empty if that is no atom. `atom_follows` tells of the second.
    """
    margin, kept = column + len(opener), 0
    if opener.endswith("(") and head[:1] not in '"#:0123456789':
        name = head.lower()
        if name in _BODY_FORMS or name.startswith(("def", "with-")):
            margin, kept = margin + 1, _BODY_FORMS.get(name, 1)
        elif len(head) <= _SHORT_HEAD and margin + len(head) < width // 2:
            margin, kept = margin + len(head) + 1, 1
        else:
            margin, kept = margin + 1, int(atom_follows)
    # A bound on the margin keeps the output linear in the depth.
    return min(margin, width), kept


def _group(pieces: list[str], index: int, column: int, width: int, nests: bool) -> _Group:
    opener, head, second = pieces[index], pieces[index + 1], pieces[min(index + 3, len(pieces) - 1)]
    head = "" if isinstance(head, Open | Close) else head
    shape = margin_and_kept(opener, head, not isinstance(second, Open | Close), column, width)
    return _Group(*shape, isinstance(opener, OpenPairs), not nests)


def indent(pieces: list[str], width: int, never_first: str = "") -> str:
    """The pieces joined, with line breaks where a group is wider than `width`.

    No break is made before any of the characters `never_first`.
    """
    before, closes, nesting = _measure(pieces)
    # For each piece, the end of the run of closers that follows it.
    run_end = list(range(1, len(pieces) + 2))
    for index in range(len(pieces) - 1, 0, -1):
        if isinstance(pieces[index], Close):
            run_end[index - 1] = run_end[index]

    def size(index: int) -> int:
        return before[run_end[closes.get(index, index)]] - before[index]

    out: list[str] = []
    groups: list[_Group] = []
    column = index = 0
    while index < len(pieces):
        piece = pieces[index]
        if isinstance(piece, Open):
            if column + size(index) <= width:
                piece = "".join(pieces[index : closes[index] + 1])
                index = closes[index]
            else:
                groups.append(_group(pieces, index, column, width, index in nesting))
        elif isinstance(piece, Close):
            groups.pop()
        elif piece == " " and groups:
            group = groups[-1]
            group.items_done += 1
            previous, following = pieces[index - 1], pieces[index + 1]
            fits = column + 1 + size(index + 1) <= width
            if group.pairs:
                stays = group.items_done % 2 == 1
            else:
                is_value = previous == "." or (previous[:1] == ":" and following[:1] != ":")
                fills = group.fills and following[:1] != ":"
                stays = group.items_done <= group.kept or is_value or fills
            # A group may break inside, so it can stay where an atom would not.
            stays = stays and (fits or (isinstance(following, Open) and column < width // 2))
            if not (stays or (never_first and _initial(pieces, index + 1) in never_first)):
                piece = "\n" + " " * group.margin
        out.append(piece)
        column = len(piece) - piece.rfind("\n") - 1 if "\n" in piece else column + len(piece)
        index += 1
    return "".join(out)
