import bz2
import gzip
import lzma
import random
import subprocess
import sys

import pytest

from streamread.reading import compression
from streamread.reading.compression import expanded
from tests.support.logs import zstd_compress
from tests.support.peers import program

TEXT = b"".join(b"(%d)\n" % number for number in range(1000))


@pytest.mark.parametrize(
    "compress", [bytes, gzip.compress, bz2.compress, lzma.compress, zstd_compress]
)
@pytest.mark.parametrize("size", [1, 10**6])
def test_chunks_do_not_matter(compress, size):
    stored = compress(TEXT) + compress(b"") + compress(b"(last)")
    pieces = [*expanded((stored[at : at + size] for at in range(0, len(stored), size)), "log")]
    assert (b"".join(pieces), all(pieces)) == (TEXT + b"(last)", True)


@pytest.mark.parametrize("name", ["zstd", "pzstd"])
def test_what_the_zstd_programs_write(name):
    zstd_compress(b"")
    stored = subprocess.check_output([program(name, "zstd"), "-c"], input=TEXT * 500)
    assert b"".join(expanded([stored], "log")) == TEXT * 500


def test_only_what_may_begin_a_signature_is_held_back():
    chunks = iter([b"(", b"a)", b"(b)"])
    assert (next(expanded(chunks, "log")), [*chunks]) == (b"(a)", [b"(b)"])
    assert ([*expanded([b"BZ"], "log")], [*expanded([], "log")]) == ([b"BZ"], [])


def test_without_the_library_the_error_says_what_to_install(monkeypatch):
    stored = zstd_compress(TEXT)
    monkeypatch.setitem(sys.modules, "backports.zstd", None)
    monkeypatch.setitem(sys.modules, "compression.zstd", None)
    cure = r"pip install 'streamread\[zstd\]'" if sys.version_info < (3, 14) else "built with zstd"
    with pytest.raises(OSError, match=f"^log: reading zstd data needs .*{cure}"):
        next(expanded([stored], "log"))


def zstd_with_checksum(text):
    return subprocess.check_output([program("zstd", "zstd"), "-c"], input=text)


def before_the_error(stored, size=10**6):
    chunks, pieces = (stored[at : at + size] for at in range(0, len(stored), size)), []
    with pytest.raises((OSError, EOFError), match=r"^log: .*(damaged|cut short)"):
        for piece in expanded(chunks, "log"):
            pieces.append(piece)
    return b"".join(pieces)


def flipped(stored, at):
    return stored[:at] + bytes([stored[at] ^ 0x55]) + stored[at:][1:]


@pytest.mark.parametrize("count", [1000, 30_000])
@pytest.mark.parametrize(
    "compress", [gzip.compress, bz2.compress, lzma.compress, zstd_with_checksum]
)
def test_damage_at_the_end_comes_after_all_the_text(compress, count):
    zstd_compress(b"")
    text = b"".join(b"(%d)\n" % number for number in range(count))
    stored = compress(text)
    for at in (-2, -3, -4):
        assert before_the_error(flipped(stored, at)) == text
        assert before_the_error(stored[:at]) == text
    assert before_the_error(stored + stored[:12]).startswith(text)
    assert before_the_error(stored + b"this is no member") == text


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_what_comes_before_damage_does_not_depend_on_the_chunks(compress):
    stored = compress(TEXT)
    for at in random.Random(1).sample(range(20, len(stored) - 1), 10):
        assert before_the_error(flipped(stored, at)) == before_the_error(flipped(stored, at), 1)


def test_a_long_gzip_gives_all_before_its_damage_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(compression, "_MOST_KEPT", 5000)
    text = random.Random(1).randbytes(50_000).hex().encode()
    assert before_the_error(flipped(gzip.compress(text), -6)) == text
    assert text.startswith(before_the_error(flipped(lzma.compress(text), -3)))


@pytest.mark.parametrize("kind", [0x50, 0x5E])
def test_zstd_that_begins_with_a_frame_to_skip(kind):
    stored = bytes([kind]) + b"\x2a\x4d\x18\x02\0\0\0no" + zstd_compress(TEXT)
    assert b"".join(expanded([stored], "log")) == TEXT


@pytest.mark.parametrize(
    ("argv", "package", "is_read"),
    [
        (["zstd", "--long=28"], "zstd", True),
        (["zstd", "--long=30"], "zstd", False),
        (["xz", "--lzma2=dict=256MiB,mf=hc3"], "xz-utils", True),
        (["xz", "--lzma2=dict=768MiB,mf=hc3"], "xz-utils", False),
    ],
)
def test_a_large_window_is_read_or_refused_with_the_limit(argv, package, is_read):
    zstd_compress(b"")
    stored = subprocess.check_output([program(argv[0], package), *argv[1:], "-c"], input=TEXT)
    if is_read:
        assert b"".join(expanded([stored], "log")) == TEXT
    else:
        with pytest.raises(OSError, match="over the limit of 512 MiB"):
            next(expanded([stored], "log"))
