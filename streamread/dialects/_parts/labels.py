"""`#` followed by a number: the labels `#1=` and `#1#`, and whatever else a dialect numbers."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from ...core import EOF, DottedList, MacroStream, ReadTable, Tagged, Vector
from .foreign import refuse_sharp
from .numbers import DIGITS

Numbered = Callable[[MacroStream, int], Awaitable[Any]]
_MOST_DIGITS = 18


class _Pending:
    """Stands for a labelled datum inside itself, until that datum is whole."""

    __slots__ = ("value",)
    value: Any

    def settled(self) -> object:
        """The datum, for `read_syntax`."""
        return _resolved(self)


def _resolved(value: Any) -> object:
    while type(value) is _Pending and hasattr(value, "value"):
        value = value.value
    return value


class _Labels:
    """The labels of one top-level datum."""

    def __init__(self) -> None:
        self.values: dict[int, Any] = {}
        self.open = 0
        self.has_pending = False
        #: What was labelled since no label was last open. A comment may hide it from the rest.
        self.recent: list[Any] = []
        # Kept across labels, so that shared structure is walked only once.
        self._tied: dict[int, Any] = {}

    @staticmethod
    def of(stream: MacroStream) -> "_Labels":
        labels: _Labels = stream.scratch.get(_Labels) or stream.scratch.setdefault(
            _Labels, _Labels()
        )
        return labels

    def tie(self) -> None:
        """Put each labelled datum in place of what stood for it."""
        unvisited: list[Any] = []

        def settled(value: Any) -> object:
            value = _resolved(value)
            if type(value) in (list, Vector, DottedList, Tagged) and id(value) not in self._tied:
                self._tied[id(value)] = value
                unvisited.append(value)
            return value

        for root in self.recent:
            settled(root)
        while unvisited:
            holder = unvisited.pop()
            if type(holder) is Tagged:
                holder.value = settled(holder.value)
                continue
            if type(holder) is DottedList:
                holder.tail = settled(holder.tail)
            items = holder if type(holder) is list else holder.items
            items[:] = map(settled, items)
        self.has_pending = False


async def _define(stream: MacroStream, number: int) -> object:
    labels = _Labels.of(stream)
    pending = labels.values[number] = _Pending()
    labels.open += 1
    value = await stream.read()
    labels.open -= 1
    if value is pending:
        raise stream.error(f"`#{number}=` labels nothing but itself")
    pending.value = labels.values[number] = value
    labels.recent.append(value)
    if not labels.open:
        if labels.has_pending:
            labels.tie()
        labels.recent.clear()
    return value


async def _refer(stream: MacroStream, number: int) -> object:
    labels = _Labels.of(stream)
    if number not in labels.values:
        raise stream.error(f"`#{number}#` has no `#{number}=` before it")
    value = labels.values[number] = _resolved(labels.values[number])
    labels.has_pending |= type(value) is _Pending
    return value


#: For `with_numbered`.
LABELS: Mapping[str, Numbered] = {"=": _define, "#": _refer}


def with_numbered(table: ReadTable, macros: Mapping[str, Numbered]) -> ReadTable:
    """`table`, where `#`, a number and a character run `await macros[char](stream, number)`."""

    async def numbered(stream: MacroStream, digits: str) -> object:
        while (
            (char := await stream.getc()) is not EOF
            and char in DIGITS
            and len(digits) < _MOST_DIGITS
        ):
            digits += char
        if char is EOF:
            raise stream.incomplete(f"`#{digits}`")
        if char in macros:
            return await macros[char](stream, int(digits))
        stream.ungetc(char)
        await refuse_sharp(stream, digits)
        return None

    for digit in DIGITS:
        table = table.with_dispatch("#", digit, numbered)
    return table
