"""Knows gzip, bzip2 and xz by their first bytes, and expands them a bounded piece at a time."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import trio

from . import loops
from .descriptors import THREAD_CHUNK

#: Compressed bytes handed over at once. It is small because a decompressor copies what
#: follows each member, and a log may have a member for each record.
_STEP = 4096
#: An xz header says how much memory to set aside. `xz -9` asks for 65 MiB.
_XZ_MEMORY = 256 * 1024 * 1024


class _Gzip:
    """zlib's decompressor, with the interface that those of bz2 and lzma share."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(zlib.MAX_WBITS + 16)
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        text = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.needs_input = len(text) < max_length
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        return text


# Imported late: some builds of Python lack these two.
def _bzip2() -> Any:
    import bz2

    return bz2.BZ2Decompressor()


def _xz() -> Any:
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=_XZ_MEMORY)


class Format(NamedTuple):
    """A compressed format."""

    name: str
    decompressor: Callable[[], Any]


# `BZh9` alone could be a symbol, so the mark of a first block or of the end must follow.
_SIGNATURES = {
    b"\x1f\x8b": Format("gzip", _Gzip),
    b"\xfd7zXZ\0": Format("xz", _xz),
    **{
        b"BZh%d%s" % (level, block): Format("bzip2", _bzip2)
        for level in range(1, 10)
        for block in (b"1AY&SY", b"\x17rE8P\x90")
    },
}


def format_of(head: bytes) -> Format | None:
    """The format of a file that begins with `head`, if it is compressed."""
    return next((kind for mark, kind in _SIGNATURES.items() if head.startswith(mark)), None)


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
        while not self._damage and len(text) < THREAD_CHUNK:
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
        text: bytes = self._member.decompress(data, THREAD_CHUNK // 8)
        return text

    def _check_sound(self) -> None:
        if self._damage:
            why = str(self._damage) or type(self._damage).__name__
            raise OSError(f"{self._name}: damaged {self._kind.name} data: {why}") from self._damage

    def finish(self) -> None:
        """Check that the file did not end inside a member."""
        self._check_sound()
        if self._member is not None:
            raise EOFError(f"{self._name}: the {self._kind.name} data is cut short")


class ExpandingStream(trio.abc.ReceiveStream):
    """The bytes of `stream`, expanded if they begin like a compressed file."""

    def __init__(self, stream: trio.abc.ReceiveStream, name: str) -> None:
        self._stream = stream
        self._name = name
        self._head: bytes | None = b""
        self._expander: Expander | None = None
        self._ended = self._expanding = False

    async def receive_some(self, max_bytes: int | None = None) -> bytes | bytearray:
        """One chunk, whatever `max_bytes` is: only a `Reader` calls this."""
        while self._head is not None:
            chunk = await self._receive()
            head = self._head = self._head + chunk
            if kind := format_of(head):
                self._head, self._expander = None, Expander(kind, self._name)
                self._expander.pending = head
                self._in_thread = loops.ThreadCall(self._expander.expand)
            elif not chunk or not any(mark.startswith(head) for mark in _SIGNATURES):
                self._head = None
                return head
        if self._expander is None:
            return await self._receive()
        return await self._expanded(self._expander)

    async def _receive(self) -> bytes:
        # A terminal tells of the end only once.
        chunk = b"" if self._ended else bytes(await self._stream.receive_some())
        self._ended = not chunk
        return chunk

    async def _expanded(self, expander: Expander) -> bytes:
        while True:
            # After a cancellation the thread still has the expander.
            if not self._expanding and expander.needs_input:
                expander.pending = await self._receive()
                if not expander.pending:
                    expander.finish()
                    return b""
            self._expanding = True
            text = await self._in_thread.result()
            self._expanding = False
            if text:
                return text

    async def aclose(self) -> None:
        """Close the stream underneath."""
        await self._stream.aclose()
