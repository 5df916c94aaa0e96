"""Stdout and stderr, and what a terminal on either may be sent."""

import os
import re
import sys
from typing import TextIO

from .system import obeys_colour, wait_to_write

# C0 but for tab and newline, DEL, C1, and the marks that reorder the text around them.
_CONTROL = "[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"


def harmless(text: str) -> str:
    """`text` with an escape, spelled as in JSON, for each character that a terminal would obey."""
    return re.sub(_CONTROL, lambda control: f"\\u{ord(control[0]):04x}", text)


class OutputError(Exception):
    """Writing failed. It is no `OSError`, so that it is never blamed on a source."""


class Output:
    """A standard stream. Nothing is held back: what `write` is given has left when it returns."""

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def _stream(self) -> TextIO | None:
        stream: TextIO | None = getattr(sys, self._name)
        return stream

    @property
    def _columns(self) -> int | None:
        """The width of the terminal, if it is one. On Windows, `isatty` is true of NUL too."""
        if self._stream is None or not self._stream.isatty():
            return None
        try:
            return os.get_terminal_size(self._stream.fileno()).columns
        except OSError:
            return None

    @property
    def is_terminal(self) -> bool:
        """Whether a person is watching."""
        return self._columns is not None

    @property
    def color(self) -> bool:
        """Whether to use colour."""
        if self._stream is None or not self.is_terminal or os.environ.get("NO_COLOR"):
            return False
        return obeys_colour(self._stream.fileno())

    @property
    def width(self) -> int:
        """The columns of the terminal, or else 80."""
        return self._columns or 80

    def write(self, text: str) -> None:
        """Write in a terminal's own encoding; elsewhere in UTF-8, whatever the locale."""
        stream = self._stream
        if stream is None:
            raise OutputError(f"<{self._name}>: it is closed")
        encoding = stream.encoding if self.is_terminal else "utf-8"
        unsent = memoryview(text.encode(encoding, "backslashreplace"))
        # Past the buffer, which would try again at exit and then complain of a closed pipe.
        raw = getattr(stream.buffer, "raw", stream.buffer)
        try:
            while unsent:
                if (count := raw.write(unsent)) is None:  # the parent made it non-blocking
                    wait_to_write(raw.fileno())
                unsent = unsent[count:]
        except OSError as error:
            raise OutputError(f"<{self._name}>: {error.strerror}") from error


STDOUT, STDERR = Output("stdout"), Output("stderr")
