"""The bytes of a document, and changes to stretches of them."""

import re
from collections import deque
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from ..core.text.decoding import Decoder, has_exact_offsets
from ..core.text.framing import Framing

LINE_END = re.compile(r"\r\n|\r|\n")
#: How many bytes of a line are looked at to find its indent.
_LINE_REACH = 1024


class Splice(NamedTuple):
    """The bytes from `start` to `end` give way to `text`.

    If it touches the text of the splice before, a space goes between, unless it is `packed`.
    """

    start: int
    end: int
    text: str
    packed: bool = False


class Original:
    """A text as bytes, which is what offsets count. It is never decoded and encoded whole,
    because that would not give every encoding's bytes back.
    """

    def __init__(self, text: str | bytes | bytearray | memoryview, encoding: str | None) -> None:
        if not isinstance(text, str | bytes | bytearray | memoryview):
            what = f"Document takes a str or bytes, not a {type(text).__name__}"
            raise TypeError(f"{what}; for a file, use Document.load")
        self._is_str = isinstance(text, str)
        if isinstance(text, str):
            text, encoding = text.encode(errors="surrogatepass"), "utf-8"
        if not has_exact_offsets(encoding):
            raise ValueError(f"text in {encoding} cannot be edited in place; decode it first")
        self.data: bytes = bytes(text)
        decoder = Decoder(encoding)
        #: Where the text begins, after any byte-order mark.
        self.start = decoder.read_bom(bytearray(self.data[:4]), final=True) or 0
        self.codec = decoder.name
        # A comment may hold bytes that are no text.
        wide = self.codec.startswith(("utf-16", "utf-32"))
        self._errors = "surrogatepass" if wide else "surrogateescape"

    def between(self, start: int, end: int) -> str:
        """The text from one offset to another."""
        return self.decoded(self.data[start:end])

    def decoded(self, data: bytes) -> str:
        """The text of some bytes that are in this one's encoding."""
        return data.decode(self.codec, self._errors)

    def character_at(self, offset: int) -> str:
        """The character that begins at `offset`."""
        return self.data[offset : offset + 4].decode(self.codec, "replace")[:1]

    def line_before(self, offset: int) -> str:
        """The text from the start of its line to `offset`; of a very long line, only the last."""
        before = self.data[max(self.start, offset - _LINE_REACH) : offset]
        text = before.decode(self.codec, "replace")
        return text[max(text.rfind("\n"), text.rfind("\r")) + 1 :]

    @cached_property
    def line_end(self) -> str:
        """The first line end of the text, or else LF."""
        first = LINE_END.search(self.data[: 1 << 20].decode(self.codec, "replace"))
        return first[0] if first else "\n"

    def size(self, text: str) -> int:
        """How many bytes `text` takes up."""
        return len(text.encode(self.codec, self._errors))

    def spliced(self, splices: Iterable[Splice], start: int, end: int) -> bytes:
        """The bytes from `start` to `end`, with `splices` made."""
        pieces = []
        last_text = ""
        for splice in sorted(splices, key=lambda splice: splice[:2]):
            text = splice.text
            if splice.start > start:
                pieces.append(self.data[start : splice.start])
                last_text = ""
            elif last_text[-1:].strip() and text[:1].strip() and not splice.packed:
                text = " " + text  # each was fitted to the old text beside it, not to the other
            pieces.append(text.encode(self.codec, self._errors))
            start, last_text = max(start, splice.end), text or last_text
        return b"".join([*pieces, self.data[start:end]])

    def reframed(self, splices: Iterable[Splice], framing: Framing) -> bytes:
        """All the bytes with `splices` made, and a new header for each frame that has one."""
        waiting, pieces, at = deque(sorted(splices, key=lambda splice: splice[:2])), [], 0
        while waiting:
            header = framing.read_header(self.data[at : at + framing.max_header_bytes])
            if header is None:
                raise ValueError(f"an edit is outside the {framing.name} frames of the text")
            start, end, inside = at + header[0], at + sum(header), []
            while waiting and waiting[0].start <= end:
                inside.append(waiting.popleft())
            pieces.append(
                framing.wrap(self.spliced(inside, start, end)) if inside else self.data[at:end]
            )
            at = end
        return b"".join([*pieces, self.data[at:]])

    def as_given(self, data: bytes) -> str | bytes:
        """`data` as a `str`, if the text came as one."""
        return data.decode(errors="surrogatepass") if self._is_str else data
