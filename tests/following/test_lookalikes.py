"""Files that are easily taken for what they are not."""

import gzip
import time

import pytest

from tests.following.staging import Log, needs_generations

pytestmark = pytest.mark.usefixtures("no_grace")


@pytest.mark.parametrize("first", ["", "0"])
@pytest.mark.parametrize(
    "names",
    [
        "app.log.a app.log.b",
        "app.log.old app.log.prev",
        "app.log.1 app.log.kept",
        "app.log.1 app-old.log",
        "app.log.1 app.1.log",
        "app.log.1 old/app.log.1",
    ],
)
def test_a_file_between_that_has_an_odd_name_is_a_gap(log, names, first):
    if not first:
        needs_generations()
    (log.folder / "old").mkdir()
    log.write(*first)
    assert log.read() == first
    for number, name in enumerate(names.split(), 1):
        log.write(number)
        log.rename(name)
    log.write(3)
    assert (log.read(), log.read()) == ("1 gap 3", "")


def test_a_folder_for_each_day_is_a_gap(log):
    log.write(0)
    log.read()
    for number, day in enumerate(["2026/01/31", "2026/02/01"], 1):
        (log.folder / day).mkdir(parents=True)
        log.write(number)
        log.rename(f"{day}/app.log")
    log.write(3)
    assert log.read() in ("1 gap 3", "gap 3")


def test_a_copy_that_is_written_over_the_last(log):
    log.write()
    log.read()
    for number in (1, 2):
        time.sleep(0.005)  # longer than a tick of the files' clock
        log.write(number)
        log.copy("app.log.old", truncate=True)
        log.write("next")
        assert log.read() == "gap next"
        log.path.write_text("")
        log.read()


@pytest.mark.parametrize("first", ["", "1"])
@pytest.mark.parametrize("other", ["app-2.log", "app.2.log", "app_8080.log"])
def test_a_neighbour_that_was_empty_at_first(log, other, first):
    log.write(*first)
    log.write(to=other)
    assert log.read() == first
    log.write("theirs", to=other)
    log.write(2)
    log.rename("app.log.1")
    log.write(3)
    assert log.read() == "2 3"


@pytest.mark.parametrize("records", ["1", "123"])
def test_a_backup_that_is_named_like_the_rotated_files(log, records):
    log.write(*records)
    log.read()
    log.copy("app.log.20260101")
    log.write(4)
    log.rename("app.log.20260102")
    log.write(5)
    assert log.read() == "4 5"


def test_the_only_archive_is_expanded_and_then_rotated(log):
    (archive := log.folder / "app.log.7.gz").write_bytes(gzip.compress(b"(old)\n"))
    log.write(1)
    log.read()
    log.write(2)
    log.write("old", to="app.log.7")
    archive.rename(log.folder / "app.log.8.gz")
    log.rename("app.log.1")
    log.write(3)
    assert log.read() == "2 3"


@pytest.mark.parametrize("first", ["", "1"])
@pytest.mark.parametrize("noise", [b"\x93\xe1\x07k", b"x\x8c\xef\n"])
def test_a_short_file_that_is_being_shredded(log, first, noise):
    """shred's first pass keeps the length of a short file."""
    log.write(*first)
    log.read()
    log.write(2)
    plain = log.rename("app.log.1")
    (log.folder / "app.log.1.gz").write_bytes(gzip.compress(text := plain.read_bytes()))
    with open(plain, "r+b") as file:
        file.write(noise * (len(text) // len(noise)))
    log.write(3)
    assert log.read() == "2 3"


def test_digits_in_the_folders_name_are_no_date(tmp_path):
    (folder := tmp_path / "2026").mkdir()
    log = Log(folder, down=True)
    log.write()
    log.read()
    log.write("theirs", to="other.log")
    log.write(1)
    assert log.read() == "1"
