"""What every reader tells of where it is in its input."""

import re
from typing import Any

from ..core import Position
from ..core.parse.driver import Driver


class Whereabouts:
    """A base for the classes that read by a `_driver`."""

    __slots__ = ()
    _driver: Driver

    @property
    def position(self) -> Position:
        """The position of the next character; for a datum that is half read, of its start."""
        return self._driver.position

    @property
    def unfinished(self) -> bool:
        """Whether a datum or a comment has been begun and waits for more input."""
        return self._driver.unfinished

    @property
    def prefix(self) -> re.Match[str] | None:
        """The match of the option `prefix` for the last datum, or `None`."""
        return self._driver.prefix

    @property
    def envelope(self) -> dict[str, Any] | None:
        """What the option `envelope` took off the last datum, such as its `time` and `stream`."""
        return self._driver.envelope
