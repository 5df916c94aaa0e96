"""A progress bar on stderr, for files that take a while."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator

from .terminal import STDERR, harmless

_DELAY, _INTERVAL = 0.5, 0.1
_CELLS = 20


class ProgressBar:
    """The terminal's last line. Whoever else writes to the terminal calls `clear` first."""

    def __init__(self) -> None:
        self._drawn = 0

    @contextlib.contextmanager
    def showing(self, name: str) -> Iterator[Callable[[int, int], None] | None]:
        """An `on_progress` for the file `name`, if there is a terminal to draw on."""
        due = time.monotonic() + _DELAY

        def advance(done: int, total: int) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + _INTERVAL
                self._draw(name, done / total)

        try:
            yield advance if STDERR.is_terminal else None
        finally:
            self.clear()

    def _draw(self, name: str, share: float) -> None:
        label = " ".join(harmless(os.path.basename(name)).split())
        line = f"{int(share * 100):3}% [{'#' * int(share * _CELLS):-<{_CELLS}}] {label}"
        # A line that wrapped could not be drawn over, and a character may fill two cells.
        room = STDERR.width - 1
        while (cells := sum(1 if char.isascii() else 2 for char in line)) > room:
            line = line[:-1]
        self._drawn = cells
        STDERR.write(f"\r{line}")

    def clear(self) -> None:
        """Take the bar away, until the file has been read further."""
        if self._drawn:
            blank, self._drawn = " " * self._drawn, 0
            STDERR.write(f"\r{blank}\r")


BAR = ProgressBar()
