import bz2
import gzip
import lzma
import subprocess
import sys

import pytest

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
