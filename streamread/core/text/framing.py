"""Framings: where one frame of a source ends and the next begins, for reading and for sending."""

import re
from collections.abc import Iterable

from ..errors import TokenError


class Framing:
    """How a protocol cuts its stream into frames. Subclass it, and pass an instance as `framing=`.

    Either set `terminator`, or override `read_header` and `wrap`. Override `unwrap` too if a frame
    holds more than its text. An instance may serve many readers at once, so it should keep no
    state.
    """

    #: The text that ends each frame. It is empty for frames that begin with a header.
    terminator: str = ""
    #: The most bytes that `read_header` is shown. A longer header is an error.
    max_header_bytes: int = 4096
    #: Whether each byte of a header counts as a column. It always counts in offsets.
    header_is_text: bool = False

    @property
    def name(self) -> str:
        """The framing's name in messages. The default is the name of its class."""
        return type(self).__name__

    def read_header(self, data: bytes) -> tuple[int, int] | None:
        """The size of the header that `data` begins with, and the size of the frame after it.

        Return `None` if more must arrive first, and raise `ValueError` for a bad header.
        To pass over `n` bytes that belong to no frame, return `(n, 0)`.
        """
        raise NotImplementedError

    def wrap(self, payload: bytes) -> bytes:
        """The bytes that send `payload` as one frame.

        With a `terminator`, it is called only if `unwrap` is overridden, and may leave that out.
        """
        raise NotImplementedError(f"the framing {self.name} has no wrap method, so it cannot send")

    def unwrap(self, frame: bytes) -> bytes:
        """The payload of a whole `frame`, which comes without its header or terminator.

        Override it to take off a trailer, test a checksum or expand. A `ValueError` becomes a
        `FrameError`, and reading goes on with the next frame.
        """
        return frame


class Nul(Framing):
    """A NUL ends each frame."""

    name = "nul"
    terminator = "\0"


class Messages(Framing):
    """Each chunk that is fed is one frame."""

    name = "message"

    def wrap(self, payload: bytes) -> bytes:
        """`payload` alone: the transport keeps it apart from the others."""
        return payload


class Lines(Framing):
    """Each line is a frame."""

    name = "line"

    def boundary(self, openers: Iterable[str]) -> re.Pattern[bytes]:
        """Matches the line end after a frame, in a dialect whose lists begin with `openers`."""
        return re.compile(rb"[\r\n]")


class Column1(Lines):
    """A frame runs up to the next line that begins with an opening bracket."""

    name = "column1"

    def boundary(self, openers: Iterable[str]) -> re.Pattern[bytes]:
        """Matches a line end and the opener after it."""
        return re.compile(rb"[\r\n](?:%s)" % b"|".join(re.escape(c.encode()) for c in openers))


class FixedHeader(Framing):
    """Each frame begins with its length, in exactly `max_header_bytes` bytes."""

    max_length: int

    def check_length(self, payload: bytes) -> int:
        """The length of `payload`, if a header can say it."""
        if len(payload) > self.max_length:
            raise ValueError(
                f"{len(payload)} bytes do not fit a {self.name} frame of at most {self.max_length}"
            )
        return len(payload)

    def header(self, length: int) -> bytes:
        """The header for a frame of `length` bytes."""
        raise NotImplementedError

    def wrap(self, payload: bytes) -> bytes:
        """`payload` behind its header."""
        return self.header(self.check_length(payload)) + payload


class Hex6(FixedHeader):
    """The length is six hexadecimal digits."""

    name = "hex6"
    max_header_bytes, max_length, header_is_text = 6, 0xFFFFFF, True

    def read_header(self, data: bytes) -> tuple[int, int] | None:
        """The first byte that is no digit is refused at once."""
        if rest := data.lstrip(b"0123456789abcdefABCDEF"):
            raise TokenError("not a hexadecimal digit", len(data) - len(rest))
        return (6, int(data, 16)) if len(data) == 6 else None

    def header(self, length: int) -> bytes:
        """The digits."""
        return b"%06x" % length


class U32be(FixedHeader):
    """The length is four bytes, the highest first."""

    name = "u32be"
    max_header_bytes, max_length = 4, 0xFFFFFFFF

    def read_header(self, data: bytes) -> tuple[int, int] | None:
        """Any four bytes are a header."""
        return (4, int.from_bytes(data, "big")) if len(data) == 4 else None

    def header(self, length: int) -> bytes:
        """The bytes."""
        return length.to_bytes(4, "big")


_BUILT_IN = {each.name: each for each in (Lines(), Column1(), Hex6(), U32be(), Nul(), Messages())}
#: The names of the framings that cut a stream of bytes, wherever its chunks happen to end.
FRAMINGS = tuple(name for name in _BUILT_IN if name != Messages.name)


def find_framing(framing: str | Framing | None) -> Framing | None:
    """The framing that the option `framing=` asks for."""
    if framing is None:
        return None
    if not isinstance(framing, Framing):
        if isinstance(framing, type) and issubclass(framing, Framing):
            raise TypeError(f"framing takes an instance: write {framing.__name__}()")
        if framing not in _BUILT_IN:
            raise ValueError(f"unknown framing {framing!r}; choose from {', '.join(_BUILT_IN)}")
        return _BUILT_IN[framing]
    if not isinstance(framing.terminator, str):
        raise TypeError(f"the terminator of {framing.name} must be a str")
    if bool(framing.terminator) == (type(framing).read_header is not Framing.read_header):
        raise TypeError(f"{framing.name} must have either a terminator or a read_header method")
    return framing


def has_unwrap(framing: Framing) -> bool:
    """Whether a frame must be whole, and be given to `unwrap`, before its text can be read."""
    return type(framing).unwrap is not Framing.unwrap


def has_headers(framing: Framing | None) -> bool:
    """Whether frames are found in the source's bytes by their length, and not in its text."""
    return not (framing is None or framing.terminator or isinstance(framing, Lines))
