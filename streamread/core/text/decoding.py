"""Turns a source's bytes into the UTF-8 that the scanner reads, and back.

UTF-8 passes through unchecked: a token is checked when it becomes a value, so
that the error has a place. From other encodings, a byte that does not decode
comes out as an encoded surrogate, which fails that same check.
"""

import codecs
import re

UTF8 = "utf-8"

# UTF-32-LE comes first because its mark begins with that of UTF-16-LE.
_BOMS = {
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
    UTF8: codecs.BOM_UTF8,
}
_WITHOUT_BOM = {"utf-8-sig": UTF8, "utf-16": "utf-16-le", "utf-32": "utf-32-le"}
#: In these, the bytes for a character depend on the text around it or on the writer's whim.
_SHIFTING = ("iso2022", "hz", "utf-7", "unicode-escape", "raw-unicode-escape")
_BAD_BYTES = re.compile("([\udc00-\udcff]+)")
_KEEP_BAD_BYTES = "streamread.keep"


def _keep_bad_bytes(error: UnicodeError) -> tuple[str, int]:
    # Not "surrogateescape": that refuses bytes below 0x80, which UTF-16 can reject.
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return "".join(chr(0xDC00 + byte) for byte in error.object[error.start : error.end]), error.end


codecs.register_error(_KEEP_BAD_BYTES, _keep_bad_bytes)


def _name_without_bom(encoding: str | None) -> str:
    """The name of the codec that reads and writes `encoding` with no byte-order mark."""
    if encoding is None:
        return UTF8
    # Unlike codecs.lookup, this refuses codecs that are not for text, or cannot report bad bytes.
    try:
        b"a".decode(encoding, _KEEP_BAD_BYTES)
    except UnicodeError:
        raise LookupError(f"{encoding!r} is not an encoding for streams of text") from None
    name = codecs.lookup(encoding).name
    return _WITHOUT_BOM.get(name, name)


def has_exact_offsets(encoding: str | None) -> bool:
    """Whether the bytes that a text took up can be counted from the text alone."""
    return not _name_without_bom(encoding).startswith(_SHIFTING)


def encode_exactly(text: str, encoding: str) -> bytes:
    """`text` in `encoding`, or a `UnicodeEncodeError` if decoding would not give it back.

    Some codecs write one character as another: Shift JIS writes a yen sign as a backslash.
    """
    encoded = text.encode(encoding)
    if (back := encoded.decode(encoding, _KEEP_BAD_BYTES)) == text:
        return encoded
    changed = (index for index, char in enumerate(text) if back[index : index + 1] != char)
    index = next(changed, len(text) - 1)
    raise UnicodeEncodeError(encoding, text, index, index + 1, "it would not be read back")


class Decoder:
    """Decodes one source. `name` is its codec, final once `read_bom` has answered."""

    def __init__(self, encoding: str | None) -> None:
        self._use(_name_without_bom(encoding))
        family = "" if encoding is None else codecs.lookup(encoding).name.removesuffix("-sig")
        self._boms = {name: bom for name, bom in _BOMS.items() if name.startswith(family)}

    def _use(self, name: str) -> None:
        self.name = name
        self.transcodes = name != UTF8
        self._decoder = None
        if self.transcodes:
            self._decoder = codecs.getincrementaldecoder(name)(_KEEP_BAD_BYTES)

    def read_bom(self, head: bytearray, final: bool) -> int | None:
        """The length of the byte-order mark that begins `head`; `None` if too early to say."""
        for name, bom in self._boms.items():
            if head.startswith(bom):
                self._use(name)
                return len(bom)
            if not final and bom.startswith(head):
                return None
        return 0

    def decode(self, data: bytearray, final: bool) -> bytes | bytearray:
        """`data` as UTF-8. Unless `final`, an unfinished character is held back."""
        if self._decoder is None:
            return data
        state = self._decoder.getstate()
        try:
            text = self._decoder.decode(data, final)
        except UnicodeError:
            # The ISO-2022 codecs hold back 8 bytes at most. A longer escape is bad in any case.
            self._decoder.setstate(state)
            text = self._decoder.decode(data, True)
        return text.encode(UTF8, "surrogatepass")

    def take_held(self) -> bytes:
        """Give up the bytes of an unfinished character."""
        if self._decoder is None:
            return b""
        held, state = self._decoder.getstate()
        self._decoder.setstate((b"", state))
        return held

    def source_bytes(self, decoded: bytes | bytearray) -> bytes | bytearray:
        """The bytes that `decode` turned into `decoded`."""
        if self._decoder is None:
            return decoded
        try:
            text = decoded.decode(UTF8, "surrogatepass")
        except UnicodeDecodeError:  # a pushed-back character was cut before the codec was known
            text = decoded.decode(UTF8, "surrogateescape")
        parts = _BAD_BYTES.split(text)
        return b"".join(
            bytes(ord(char) - 0xDC00 for char in part) if bad % 2 else self._encode(part)
            for bad, part in enumerate(parts)
        )

    def bad_byte(self, decoded: bytearray) -> tuple[int, str]:
        """The first of the bytes that `decode` turned into `decoded`, and the codec's name."""
        return self.source_bytes(decoded)[0], self.name

    def _encode(self, text: str) -> bytes:
        # Text that was pushed back may hold anything.
        return text.encode(self.name, "replace")
