"""Where one frame ends and the next begins, for reading and for sending."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

FRAMINGS = ("line", "column1", "hex6", "u32be")


@dataclass(frozen=True)
class Delimited:
    """Frames found in the decoded text: a new one begins `lead` bytes into a `boundary`."""

    name: str
    boundary: re.Pattern[bytes]
    lead: int = 0
    #: The characters that begin a frame after a line end; with none, every line end does.
    openers: bytes = b""

    def check(self, text: str) -> None:
        """Refuse `text` if it would not be read as one frame."""
        if self.boundary.search(text.encode()):
            raise ValueError(f"this datum holds a line break that would end a {self.name} frame")


@dataclass(frozen=True)
class Prefixed:
    """Frames that begin with their length in the source's bytes."""

    name: str
    header_size: int
    #: How many columns a header takes up on its line.
    header_columns: int
    #: Matches a header, or as much of one as has arrived.
    header: re.Pattern[bytes]
    parse_length: Callable[[bytearray], int]
    format_length: Callable[[int], bytes]
    max_length: int

    def wrap(self, payload: bytes) -> bytes:
        """`payload` behind its header."""
        if len(payload) > self.max_length:
            raise ValueError(
                f"{len(payload)} bytes do not fit a {self.name} frame of at most {self.max_length}"
            )
        return self.format_length(len(payload)) + payload


Framing: TypeAlias = Delimited | Prefixed | None

_FIXED: dict[str | None, Framing] = {
    None: None,
    # The line end goes to the next frame, so that an error's `end` is on the broken line.
    "line": Delimited("line", re.compile(rb"[\r\n]")),
    "hex6": Prefixed(
        name="hex6",
        header_size=6,
        header_columns=6,
        header=re.compile(rb"[0-9a-fA-F]*"),
        parse_length=lambda header: int(header, 16),
        format_length=lambda length: b"%06x" % length,
        max_length=0xFFFFFF,
    ),
    "u32be": Prefixed(
        name="u32be",
        header_size=4,
        header_columns=0,
        header=re.compile(rb".*", re.DOTALL),
        parse_length=lambda header: int.from_bytes(header, "big"),
        format_length=lambda length: length.to_bytes(4, "big"),
        max_length=0xFFFFFFFF,
    ),
}


def find_framing(name: str | None, openers: Iterable[str]) -> Framing:
    """The framing called `name`, for a dialect whose lists begin with `openers`."""
    if name == "column1":
        encoded = [opener.encode() for opener in openers]
        boundary = re.compile(rb"[\r\n](?:%s)" % b"|".join(map(re.escape, encoded)))
        return Delimited(name, boundary, 1, b"".join(encoded))
    if name not in _FIXED:
        raise ValueError(f"unknown framing {name!r}; choose from {', '.join(FRAMINGS)}")
    return _FIXED[name]


def frame(text: str, framing: Framing, encoding: str) -> bytes:
    """The bytes that send `text`: behind its length, or else with a newline after it."""
    if isinstance(framing, Prefixed):
        return framing.wrap(text.encode(encoding))
    if framing is not None:
        framing.check(text)
    return f"{text}\n".encode(encoding)
