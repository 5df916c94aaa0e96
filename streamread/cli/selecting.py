"""`--select`: finds the lists at a path, also inside a list that is too long to wait for.

A record is read whole, so that a damaged one gives nothing. Only a list that *stalls* the
reading, by its length or because the source falls silent inside it, is read item by item.
"""

from collections.abc import Callable, Iterator
from typing import Any

from streamread import EOF, NEED_DATA, Parser, Position, ReadTable, Vector
from streamread.core.parse.driver import Driver
from streamread.core.table.parts import Opener
from streamread.core.table.read_table import grammar_of
from streamread.data.selection import HeadPath

_LONGEST_HEAD = 4096


class Selection:
    """The lists at `path` in the data that `read` takes from `driver`."""

    def __init__(self, driver: Driver, read: Callable[[], Any], path: str) -> None:
        self._driver, self._read = driver, read
        self._path = HeadPath(path)
        # The opener of a list that has stalled, until its items are read.
        self._stalled: Opener | None = None
        # Where the last datum began that has stalled. A look at one sends the parser back to its
        # start, so none is looked at twice.
        self._seen_at: Position | None = None
        #: Whether a list is being read item by item.
        self.is_inside = False

    def __iter__(self) -> Iterator[Any]:
        """The lists, with `NEED_DATA` wherever input runs out."""
        path, read = self._path, self._read
        while True:
            if self._stalled:
                yield from self._found_in_items(self._stalled)
            if (datum := read()) is EOF:
                return
            yield from (datum,) if datum is NEED_DATA else path.find(datum, path.start)

    def _found_in_items(self, opener: Opener) -> Iterator[Any]:
        path, self._stalled, self.is_inside = self._path, None, True
        state = None if opener.build is None else path.enter_headless(path.start)
        for item in self._driver.items():
            if item is NEED_DATA:
                yield item
                continue
            state = path.enter(path.start, item) if state is None else state
            yield from path.find(item, state) if state else ()
        self.is_inside = False

    @property
    def may_stall(self) -> bool:
        """Whether a datum is half read that `stall` has not looked at."""
        driver = self._driver
        return not self.is_inside and driver.unfinished and driver.position != self._seen_at

    def stall(self) -> None:
        """Read the half-read datum item by item from now on, unless it is needed whole."""
        driver, path = self._driver, self._path
        start = driver.position
        opener = grammar_of(driver.table).entries.get(str(driver.peek()))
        if not isinstance(opener, Opener) or opener.build not in (None, Vector):
            self._seen_at = start
        elif opener.build is Vector:
            self._stalled = opener
        elif (head := _head_ahead(driver)) is not NEED_DATA:
            self._seen_at = start
            if head is not EOF and not path.matches(path.enter(path.start, head)):
                self._stalled = opener


def _head_ahead(driver: Driver) -> Any:
    """The head of the next list, which stays unread; `NEED_DATA`, or `EOF` if it is too far."""
    taken: list[str] = []
    try:
        while len(taken) < _LONGEST_HEAD and isinstance(char := driver.getc(), str):
            taken.append(char)
    finally:
        for char in reversed(taken):
            driver.ungetc(char)
    head = _first_datum(taken[1:], driver.table)
    return EOF if head is NEED_DATA and len(taken) == _LONGEST_HEAD else head


def _first_datum(characters: list[str], table: ReadTable) -> Any:
    parser, entries = Parser(dialect=table, on_error=id), grammar_of(table).entries
    for char in characters:
        if isinstance(entries.get(char), Opener) and not parser.unfinished:
            return []  # a head that is a list matches as any other would, however long
        parser.feed(char)
        if (head := parser.read()) is not NEED_DATA:
            return head
    return NEED_DATA
