"""Each rule is needed: with it switched off, a scene that it settles comes out wrong."""

import gzip
import re
import time

import pytest

from streamread.following import deciding
from streamread.following.names import Claim, Namer
from streamread.following.rules import Case
from tests.following.staging import Log
from tests.support.commands import ROOT


def renamed(log):
    log.write(3)
    log.rename("app.log.1")
    log.write(4)
    return "3 4"


def written_to_when_renamed(log):
    assert renamed(log) == log.read()
    log.write(5, to="app.log.1")
    return "5"


def copied_and_truncated(log):
    log.write(3)
    log.copy("app.log.1", truncate=True)
    return "3"


def rotated_twice(log, first="app.log.2", second="app.log.1"):
    log.rename(first)
    log.write(3)
    log.rename(second)
    log.write(4)
    return "3 4"


def rotated_within_a_tick(log):
    log.rename("app.log.3")
    for number in (3, 4):
        log.write(number, to=f"app.log.{5 - number}")
    log.set_times("app.log.3", "app.log.2", "app.log.1", apart=0)
    return "3 4"


def being_compressed(log):
    rotated_twice(log, "app-2026-01-01.0.log", "app-2026-01-01.1.log1234567.tmp")
    (log.folder / "app-2026-01-01.1.log.gz").write_bytes(gzip.compress(b"(3)\n"))
    return "3 4"


def backed_up(log):
    log.write(3)
    log.copy("app.log.20260101")
    log.rename("app.log.1")
    return "3"


def written_to(log):
    log.write(3)
    return "3"


def old_file_restored(log):
    log.write("old", to="app.log.20200101")
    log.set_times("app.log.20200101")
    return renamed(log)


def deleted(log):
    log.path.unlink()
    log.write(3)
    return "gap 3"


def next_file_unreadable(log):
    log.rename("app.log.2")
    (log.folder / "app.log.1.lz4").write_bytes(b"\x04\x22\x4d\x18....")
    return "gap"


def number_skipped(log):
    rotated_twice(log, "app.log.3")
    return "gap 3 4"


def odd_name(log):
    rotated_twice(log, "app.log.1", "app.log.kept")
    return "gap 4"


def writer_goes_round(log):
    log.write(3, to="app.log.1")
    return "gap"


def all_old_files_deleted(log):
    log.copy("app.log.1", truncate=True)
    log.read()
    for number in (3, 4):
        log.write(number)
        (log.folder / "app.log.1").unlink()
        log.copy("app.log.1", truncate=True)
    return "gap 4"


#: For each rule's method: what stands in for it when it is off, and a scene that needs it.
RULES = {
    "rule_1_content": ({}, written_to_when_renamed),
    "rule_1_holder": (None, copied_and_truncated),
    "rule_2_family": (False, rotated_twice),
    "rule_3_one_form": (lambda case, files: files, being_compressed),
    "rule_4_copies": (None, backed_up),
    "rule_5_goes_on": (False, written_to),
    "rule_6_is_old": (False, old_file_restored),
    "rule_6_order": (lambda case, later, holder: later, rotated_within_a_tick),
    "rule_7_unfinished": ("", deleted),
    "rule_7_unreadable": ("", next_file_unreadable),
    "rule_8_numbers": ([], number_skipped),
    "rule_9_strangers": ([], odd_name),
    "rule_9_written_elsewhere": ([], writer_goes_round),
    "rule_10_no_proof": ("", all_old_files_deleted),
}


def switch_off(monkeypatch, rule, stand_in):
    answer = stand_in if callable(stand_in) else lambda *_: type(stand_in)()
    monkeypatch.setattr(Case, rule, answer)


@pytest.mark.parametrize("is_on", [True, False])
@pytest.mark.parametrize("rule", RULES)
def test_a_rule_settles_its_scene(tmp_path, monkeypatch, no_grace, rule, is_on):
    (stand_in, scene), log = RULES[rule], Log(tmp_path, down=True)
    log.write(1, 2)
    assert log.read() == "1 2"
    expected = scene(log)
    if not is_on:
        switch_off(monkeypatch, rule, stand_in)
    assert (log.read() == expected) == is_on


@pytest.mark.parametrize("is_on", [True, False])
def test_a_rotation_that_is_under_way_is_waited_for(tmp_path, monkeypatch, is_on):
    """logrotate has renamed one file when the follower looks, and the others while it sleeps."""

    def finish_rotation(seconds):
        if (late := tmp_path / "app.log.1").exists() and not (tmp_path / "app.log.2").exists():
            late.rename(tmp_path / "app.log.2")
            log.rename("app.log.1")

    log = Log(tmp_path, down=True)
    log.write(1, 2)
    log.read()
    rotated_twice(log, "app.log.3")
    monkeypatch.setattr("streamread.following.looking.GRACE", 1000)
    monkeypatch.setattr("streamread.following.shelf.PATIENCE", 1000)
    monkeypatch.setattr(time, "sleep", finish_rotation)
    if not is_on:
        switch_off(monkeypatch, "rule_11_wait", False)
    assert log.read() == ("3 4" if is_on else "gap 3 4")


def test_the_rules_here_are_those_of_the_code_and_of_the_docs():
    methods = {name for name in vars(Case) if name.startswith("rule_")}
    assert methods == {*RULES, "rule_11_wait"}
    page = (
        (ROOT / "docs/following.md").read_text("utf-8").split("## The rules")[1].split("\n## ")[0]
    )
    assert {*re.findall(r"^(\d+)\. ", page, re.M)} == {name.split("_")[1] for name in methods}


def test_deciding_needs_no_files(tmp_path, monkeypatch, no_grace):
    def note_and_decide(progress, look):
        looks.append((progress, look, plan := deciding.decide(progress, look)))
        return plan

    looks, log = [], Log(folder := tmp_path / "logs", down=True)
    folder.mkdir()
    monkeypatch.setattr("streamread.following.shelf.decide", note_and_decide)
    log.write(1, 2)
    log.read()
    assert rotated_twice(log) == log.read()
    folder.rename(tmp_path / "gone")
    progress, look, plan = looks[-1]
    assert deciding.decide(progress, look) == plan


@pytest.mark.parametrize(
    ("claim", "filenames"),
    [
        (Claim.SURE, "app.log.1 app.log-7.gz app.log.2026-01-01_12 app-2026-01-01-1.log.zst"),
        (Claim.SURE, "app.2026-01-01_12-00-00_000000.log.tar.gz app_1767225600.log app.log.Mon"),
        (Claim.SURE, "app.log.20260101-120000.tmp app-2026-01-01.0.log1234567.tmp"),
        (Claim.LIKELY, "app.2.log app-2.log.gz"),
        (Claim.WEAK, "app-2.log app-2.2026-01-01.log app.20260101"),
        (Claim.ASTRAY, "app.log.1.enc app-2026-01-01.log.part"),
        (Claim.NAMESAKE, "app.log~ app.log.bak app-old.log @400000006b2f.s 2026-01-01.log"),
        (Claim.NONE, "app.pid app-error.log app2.log apple.log.1 app-2.log.1 app-2026-01-01.err"),
    ],
)
def test_what_a_name_claims(claim, filenames):
    namer = Namer(["/log/app.log"])
    assert {name: namer.claim(name) for name in filenames.split()} == dict.fromkeys(
        filenames.split(), claim
    )
