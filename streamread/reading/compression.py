"""Knows gzip, bzip2, xz and zstd by their first bytes, and expands them a piece at a time.

The text before any damage comes before its error. A decompressor that meets damage drops all that
it has made in that call, so each `_Member` keeps what it was fed. After a failure, it feeds that to
a second decompressor, and the last step a byte at a time.
"""

import contextlib
import copy
import importlib
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol, Self

_MIB = 1024 * 1024
#: About how much text one piece holds, and the most that one call of a decompressor makes.
_PIECE, _MOST_AT_ONCE = 512 * 1024, 64 * 1024
#: Compressed bytes handed over at once. It is small because a decompressor copies what
#: follows each member, and a log may have a member for each record.
_STEP = 4096
#: The most compressed bytes that are kept to be fed again. A decompressor itself holds as much.
_MOST_KEPT = 4 * _MIB
#: A header says how much text to remember, and may ask for 2 ** this many bytes. `xz -9` asks for
#: 64 MiB, and `zstd --long` for 128.
_WINDOW_LOG = 29
#: How the libraries of xz and zstd say that a header asks for more. They have no code for it.
_OVER_WINDOW = "Memory usage limit", "requires too much memory"


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


# Each library is imported when it is needed: most files need none, and a Python may lack one.
class _Gzip:
    """zlib's decompressor, with the interface that the others share. Only it can be copied."""

    def __init__(self) -> None:
        import zlib

        self._zlib = zlib.decompressobj(zlib.MAX_WBITS + 16)
        self.eof, self.unused_data = False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        text = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        return text

    def copy(self) -> Self:
        other = copy.copy(self)
        other._zlib = self._zlib.copy()
        return other


def _bzip2() -> _Decompressor:
    import bz2

    return bz2.BZ2Decompressor()


def _xz() -> _Decompressor:
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=2**_WINDOW_LOG + _MIB)


def _zstd() -> _Decompressor:
    module = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    zstd = importlib.import_module(module)
    options = {zstd.DecompressionParameter.window_log_max: _WINDOW_LOG}
    decompressor: _Decompressor = zstd.ZstdDecompressor(options=options)
    return decompressor


class Format(NamedTuple):
    """A compressed format."""

    name: str
    decompressor: Callable[[], _Decompressor]


# `BZh9` alone could be a symbol, so the mark of a first block or of the end must follow.
_SIGNATURES = {
    b"\x1f\x8b": Format("gzip", _Gzip),
    b"\xfd7zXZ\0": Format("xz", _xz),
    b"\x28\xb5\x2f\xfd": Format("zstd", _zstd),
    # zstd may begin with any of sixteen kinds of frame that are to be skipped, as pzstd's does.
    **{b"%c\x2a\x4d\x18" % kind: Format("zstd", _zstd) for kind in range(0x50, 0x60)},
    **{
        b"BZh%d%s" % (level, block): Format("bzip2", _bzip2)
        for level in range(1, 10)
        for block in (b"1AY&SY", b"\x17rE8P\x90")
    },
}

#: So many bytes always show the format.
HEAD_BYTES = max(map(len, _SIGNATURES))


def format_of(head: bytes) -> Format | None:
    """The format of a file that begins with `head`, if it is compressed."""
    return next((kind for mark, kind in _SIGNATURES.items() if head.startswith(mark)), None)


def may_begin_signature(head: bytes) -> bool:
    """Whether more bytes after `head` could yet show that the file is compressed."""
    return any(mark.startswith(head) for mark in _SIGNATURES)


def _drained(decompressor: _Decompressor, data: bytes) -> Iterator[bytes]:
    """All the text that `data` adds. Only an empty answer shows that bzip2 holds no more."""
    while not decompressor.eof and (text := decompressor.decompress(data, _MOST_AT_ONCE)):
        data = b""
        yield text


class _Member:
    """One compressed stream, of the one or more in a file."""

    def __init__(self, kind: Format) -> None:
        self.decompressor = kind.decompressor()
        # Makes a decompressor that has yet to be fed the `_kept` steps, unless they were too many.
        self._begin_again: Callable[[], _Decompressor] | None = kind.decompressor
        self._kept: list[bytes] = []
        self._kept_bytes = 0

    def texts(self, step: bytes) -> Iterator[bytes]:
        """The text that `step` adds. If it is damaged: the text before that, and then the error."""
        self._keep(step)
        given = 0
        try:
            for text in _drained(self.decompressor, step):
                given += len(text)
                yield text
        except Exception:  # each library has an error class of its own
            for text in self._last_step_again():
                yield text[given:]
                given = max(given - len(text), 0)
            raise

    def _keep(self, step: bytes) -> None:
        if self._kept_bytes > _MOST_KEPT:
            now = self.decompressor
            self._begin_again = now.copy().copy if isinstance(now, _Gzip) else None
            self._kept, self._kept_bytes = [], 0
        if self._begin_again:
            self._kept.append(step)
            self._kept_bytes += len(step)

    def _last_step_again(self) -> Iterator[bytes]:
        if self._begin_again is None:
            return
        again, last = self._begin_again(), self._kept.pop()
        for step in self._kept:
            for _ in _drained(again, step):
                pass
        with contextlib.suppress(Exception):  # the same damage
            for at in range(len(last)):
                yield from _drained(again, last[at : at + 1])


class Expander:
    """Expands the members of one compressed file called `name`. It does no I/O."""

    def __init__(self, kind: Format, name: str) -> None:
        self._kind = kind
        self._name = name
        self._member: _Member | None = None
        # The rest of the text of the step in hand.
        self._texts: Iterator[bytes] | None = None
        self._damage: Exception | None = None
        #: Compressed bytes that wait their turn. Add to it when `needs_input`.
        self.pending = b""

    @property
    def needs_input(self) -> bool:
        """Whether `expand` has nothing left to work on."""
        return not (self.pending or self._damage or self._texts)

    def expand(self) -> bytes:
        """The next piece, which may be empty. What precedes damage comes before its error."""
        text, taken = bytearray(), 0
        while not self._damage and len(text) < _PIECE:
            if self._texts is None:
                if not (step := self.pending[taken : taken + _STEP]):
                    break
                taken += len(step)
                self._texts = self._texts_of(step)
            try:
                text += next(self._texts)
            except StopIteration:
                self._texts = None
            except Exception as error:
                self._damage = error
        self.pending = self.pending[taken:]
        if not text:
            self._check_sound()
        return bytes(text)

    def _texts_of(self, step: bytes) -> Iterator[bytes]:
        # NULs between members are padding.
        while step := step if self._member else step.lstrip(b"\0"):
            member = self._member = self._member or _Member(self._kind)
            yield from member.texts(step)
            if not member.decompressor.eof:
                return
            step, self._member = member.decompressor.unused_data, None

    def _check_sound(self) -> None:
        if isinstance(self._damage, ImportError):
            cure = f"a Python that was built with {self._kind.name}"
            if self._kind.name == "zstd" and sys.version_info < (3, 14):
                cure = "an extra: pip install 'streamread[zstd]'"
            raise OSError(f"{self._name}: reading {self._kind.name} data needs {cure}")
        if self._damage:
            why = str(self._damage) or type(self._damage).__name__
            what = f"damaged {self._kind.name} data: {why}"
            if any(words in why for words in _OVER_WINDOW):
                what = (
                    f"this {self._kind.name} data needs a window over the limit of"
                    f" {2**_WINDOW_LOG // _MIB} MiB; expand it with {self._kind.name} first"
                )
            raise OSError(f"{self._name}: {what}") from self._damage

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
