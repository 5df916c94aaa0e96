import gzip
import io
import os

import pytest

from streamread import IncompleteError, ReadError, iterload, iterloads, loads


@pytest.mark.parametrize("kind", [str, bytes, bytearray, memoryview])
def test_loads_takes_text_or_bytes(kind):
    assert loads('("é") ; c' if kind is str else kind('("é") ; c'.encode())) == ["é"]


def test_loads_wants_exactly_one_datum():
    with pytest.raises(IncompleteError, match="no datum"):
        loads(" ; c")
    with pytest.raises(ReadError, match="1:3: more than one datum"):
        loads("1 2")


def test_an_iterator_goes_on_after_an_error():
    data = iterloads("1 ) 2")
    assert next(data) == 1
    with pytest.raises(ReadError):
        next(data)
    assert list(data) == [2]


def test_iterload_takes_any_open_file_and_its_name(tmp_path):
    path = tmp_path / "data"
    path.write_text("1 )")
    for mode in ("r", "rb"):
        errors = []
        with open(path, mode) as file:
            assert list(iterload(file, on_error=errors.append)) == [1]
        assert errors[0].source == str(path)
    assert list(iterload(gzip.open(io.BytesIO(gzip.compress(b"1 2"))))) == [1, 2]  # noqa: SIM115
    with pytest.raises(TypeError, match="an open file"):
        iterload(str(path))


@pytest.mark.parametrize("mode", ["r", "rb"])
def test_iterload_does_not_wait_for_a_full_chunk_on_a_pipe(mode):
    ours, theirs = os.pipe()
    with open(ours, mode) as file, open(theirs, "wb", buffering=0) as writer:
        writer.write(b"(1)\n")
        assert next(iterload(file)) == [1]
