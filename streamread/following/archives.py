"""The forms that only rotated files take: zip, tar and lzma, as loguru and logback write them."""

import io
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

#: How many of a file's first bytes `holds` needs.
SIGNATURE_SIZE = 16
_PIECE = 64 * 1024
_ZIP = b"PK\x03\x04"
_TAR = re.compile(r"\.(?:tar(?:\.\w+)?|t[gx]z)$")
#: The first bytes of what lz4, compress, lzip, lzop and 7z write.
_FOREIGN = (b"\x04\x22\x4d\x18", b"\x1f\x9d", b"LZIP\x01", b"\x89LZO", b"7z\xbc\xaf")


def holds(path: str, first: bytes) -> bool:
    """Whether the file at `path`, which has these `first` bytes, is one for `only_member`."""
    is_lzma = path.endswith(".lzma") and first.startswith(b"\x5d\0\0")
    return first.startswith(_ZIP) or is_lzma or bool(first and _TAR.search(path))


def is_foreign(first: bytes) -> bool:
    """Whether a file with these `first` bytes is compressed in a way that we cannot read."""
    return first.startswith(_FOREIGN)


class _StoredBytes(io.RawIOBase):
    """A file object that keeps no descriptor open between two reads."""

    def __init__(self, read_at: Callable[[int, int], bytes], size: int) -> None:
        self._read_at, self._size, self._offset = read_at, size, 0
        #: What went wrong in `read_at`, which is no fault of the archive.
        self.failure: Exception | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._offset = max(0, offset + (0, self._offset, self._size)[whence])
        return self._offset

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._read_at(self._offset, len(buffer))
        except Exception as failure:
            self.failure = failure
            raise
        buffer[: len(data)] = data
        self._offset += len(data)
        return len(data)


def _members(path: str, stored: Any) -> Iterator[IO[bytes]]:
    import lzma
    import tarfile
    import zipfile

    if _TAR.search(path):
        with tarfile.open(fileobj=stored) as tar:
            yield from filter(None, (tar.extractfile(member) for member in tar if member.isfile()))
    elif path.endswith(".lzma"):
        with lzma.open(stored) as expanding:
            yield expanding
    else:
        with zipfile.ZipFile(stored) as zipped:
            yield from (zipped.open(member) for member in zipped.infolist() if not member.is_dir())


def only_member(path: str, read_at: Callable[[int, int], bytes], size: int) -> Iterator[bytes]:
    """The text in an archive of `size` bytes. Damage, or a second file in it, is an `OSError`."""
    stored = _StoredBytes(read_at, size)
    try:
        for number, member in enumerate(_members(path, stored)):
            if number:
                raise ValueError("it holds more than one file")
            while piece := member.read(_PIECE):
                yield piece
    except Exception as error:  # each library has an error class of its own
        raise stored.failure or OSError(f"{path}: cannot read this archive: {error}") from error
