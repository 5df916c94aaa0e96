"""The base of `Buffer`. Its twin, c/locator.h, finds most positions with no Python."""

from typing import TYPE_CHECKING

from ..extension import C
from ..positions import Position


class Locator:
    """Holds the text, and the last place in it whose position was found."""

    def __init__(self) -> None:
        self.data = bytearray()
        #: The mark of the first byte of `data`.
        self.base = 0
        #: Whether `data` is the source's own bytes, so that counting them gives a position.
        self.plain = False
        #: The last answer, and its mark. Questions mostly move forward, a little at a time.
        self.known: tuple[int, Position]

    def position_at(self, mark: int) -> Position:
        """The position of `mark`."""
        return self.locate(mark)

    def locate(self, mark: int) -> Position:
        """The position of `mark`, in any text. It also sets `known`."""
        raise NotImplementedError


if C and not TYPE_CHECKING:
    Locator = C.Locator
