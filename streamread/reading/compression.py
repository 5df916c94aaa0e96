"""Knows gzip, bzip2, xz and zstd by their first bytes, and expands them a piece at a time."""

import importlib
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

#: About how much text one piece holds.
_PIECE = 512 * 1024
#: Compressed bytes handed over at once. It is small because a decompressor copies what
#: follows each member, and a log may have a member for each record.
_STEP = 4096
#: An xz header says how much memory to set aside. `xz -9` asks for 65 MiB.
_XZ_MEMORY = 256 * 1024 * 1024


# Each library is imported when it is needed: most files need none, and a Python may lack one.
class _Gzip:
    """zlib's decompressor, with the interface that those of bz2 and lzma share."""

    def __init__(self) -> None:
        import zlib

        self._zlib = zlib.decompressobj(zlib.MAX_WBITS + 16)
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        text = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.needs_input = len(text) < max_length
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        return text


def _bzip2() -> Any:
    import bz2

    return bz2.BZ2Decompressor()


def _xz() -> Any:
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=_XZ_MEMORY)


def _zstd() -> Any:
    module = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    return importlib.import_module(module).ZstdDecompressor()


class Format(NamedTuple):
    """A compressed format."""

    name: str
    decompressor: Callable[[], Any]


# `BZh9` alone could be a symbol, so the mark of a first block or of the end must follow.
_SIGNATURES = {
    b"\x1f\x8b": Format("gzip", _Gzip),
    b"\xfd7zXZ\0": Format("xz", _xz),
    b"\x28\xb5\x2f\xfd": Format("zstd", _zstd),
    b"\x50\x2a\x4d\x18": Format("zstd", _zstd),  # pzstd begins with a frame to be skipped
    **{
        b"BZh%d%s" % (level, block): Format("bzip2", _bzip2)
        for level in range(1, 10)
        for block in (b"1AY&SY", b"\x17rE8P\x90")
    },
}


def format_of(head: bytes) -> Format | None:
    """The format of a file that begins with `head`, if it is compressed."""
    return next((kind for mark, kind in _SIGNATURES.items() if head.startswith(mark)), None)


def may_begin_signature(head: bytes) -> bool:
    """Whether more bytes after `head` could yet show that the file is compressed."""
    return any(mark.startswith(head) for mark in _SIGNATURES)


class Expander:
    """Expands the members of one compressed file called `name`. It does no I/O."""

    def __init__(self, kind: Format, name: str) -> None:
        self._kind = kind
        self._name = name
        self._member: Any = None
        self._damage: Exception | None = None
        #: Compressed bytes that wait their turn. Add to it when `needs_input`.
        self.pending = b""

    @property
    def needs_input(self) -> bool:
        """Whether `expand` has nothing left to work on."""
        return not (self.pending or self._damage or self._holds_more)

    @property
    def _holds_more(self) -> bool:
        return self._member is not None and not self._member.needs_input

    def expand(self) -> bytes:
        """The next piece, which may be empty. What precedes damage comes before its error."""
        text, taken = bytearray(), 0
        while not self._damage and len(text) < _PIECE:
            data = b"" if self._holds_more else self.pending[taken : taken + _STEP]
            if not data and not self._holds_more:
                break
            taken += len(data)
            try:
                text += self._step(data)
            except Exception as error:  # each library has an error class of its own
                self._damage = error
            if self._member is not None and self._member.eof and not self._damage:
                unused, self._member = self._member.unused_data, None
                if len(unused) > taken:  # it was given in an earlier call
                    self.pending, taken = unused + self.pending[taken:], 0
                else:
                    taken -= len(unused)
        self.pending = self.pending[taken:]
        if not text:
            self._check_sound()
        return bytes(text)

    def _step(self, data: bytes) -> bytes:
        if self._member is None:
            if not (data := data.lstrip(b"\0")):  # padding between members
                return b""
            self._member = self._kind.decompressor()
        text: bytes = self._member.decompress(data, _PIECE // 8)
        return text

    def _check_sound(self) -> None:
        if isinstance(self._damage, ImportError):
            cure = f"a Python that was built with {self._kind.name}"
            if self._kind.name == "zstd" and sys.version_info < (3, 14):
                cure = "an extra: pip install 'streamread[zstd]'"
            raise OSError(f"{self._name}: reading {self._kind.name} data needs {cure}")
        if self._damage:
            why = str(self._damage) or type(self._damage).__name__
            raise OSError(f"{self._name}: damaged {self._kind.name} data: {why}") from self._damage

    def finish(self) -> None:
        """Check that the file did not end inside a member."""
        self._check_sound()
        if self._member is not None:
            raise EOFError(f"{self._name}: the {self._kind.name} data is cut short")


def expanded(chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """The bytes of the file `name`, expanded if they begin like a compressed file.

    No chunk may be empty, and no piece is. Damage is an `OSError`, and an early end an `EOFError`.
    """
    chunks, head = iter(chunks), b""
    for chunk in chunks:
        head += chunk
        if format_of(head) or not may_begin_signature(head):
            break
    if (kind := format_of(head)) is None:
        if head:
            yield head
        yield from chunks
        return
    expander = Expander(kind, name)
    expander.pending = head
    while True:
        if expander.needs_input:
            expander.pending = next(chunks, b"")
            if not expander.pending:
                return expander.finish()
        if text := expander.expand():
            yield text
