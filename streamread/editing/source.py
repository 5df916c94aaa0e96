"""The bytes of a document, and changes to stretches of them."""

from collections.abc import Iterable
from typing import NamedTuple

from ..core.text.decoding import Decoder, has_exact_offsets


class Splice(NamedTuple):
    """The bytes from `start` to `end` give way to `text`.

    If it touches the text of the splice before, a space goes between, unless it is `packed`.
    """

    start: int
    end: int
    text: str
    packed: bool = False


class Source:
    """A text as bytes, which is what offsets count. It is never decoded and encoded whole,
    because that would not give every encoding's bytes back.
    """

    def __init__(self, text: str | bytes | bytearray | memoryview, encoding: str | None) -> None:
        if not isinstance(text, str | bytes | bytearray | memoryview):
            raise TypeError(f"Document takes a str or bytes, not a {type(text).__name__}")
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
        return self.data[start:end].decode(self.codec, self._errors)

    def size(self, text: str) -> int:
        """How many bytes `text` takes up."""
        return len(text.encode(self.codec, self._errors))

    def spliced(self, splices: Iterable[Splice], start: int, end: int) -> bytes:
        """The bytes from `start` to `end`, with `splices` made."""
        pieces = []
        last_text = ""
        for splice in sorted(splices):
            text = splice.text
            if splice.start > start:
                pieces.append(self.data[start : splice.start])
                last_text = ""
            elif last_text[-1:].strip() and text[:1].strip() and not splice.packed:
                text = " " + text  # each was fitted to the old text beside it, not to the other
            pieces.append(text.encode(self.codec, self._errors))
            start, last_text = max(start, splice.end), text or last_text
        return b"".join([*pieces, self.data[start:end]])

    def as_given(self, data: bytes) -> str | bytes:
        """`data` as a `str`, if the text came as one."""
        return data.decode(errors="surrogatepass") if self._is_str else data
