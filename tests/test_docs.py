"""Every code block, table of values and link in the docs."""

import datetime
import json
import math
import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from importlib.util import find_spec
from uuid import UUID

import pytest

import streamread
from tests.support.commands import ROOT
from tests.support.peers import missing, program, windows_lacks
from tests.support.reading import read_one

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- needs: (.*?) -->\n)?```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S
)
BLOCKS = {
    f"{page.name}-{number}": block
    for page in PAGES
    for number, block in enumerate(BLOCK.findall(page.read_text("utf-8")))
}
PYTHON_PEERS = "anyio attrs loguru msgspec pandas pydantic sexpdata websockets".split()
NAMES = {
    **vars(streamread),
    "Decimal": Decimal,
    "Fraction": Fraction,
    "UUID": UUID,
    "inf": math.inf,
    "nan": math.nan,
    "datetime": datetime.datetime,
    "timezone": datetime.timezone,
}


@pytest.mark.parametrize("name", BLOCKS)
def test_a_block_does_what_it_shows(name, tmp_path):
    needs, language, code, output = BLOCKS[name]
    if needs:
        program(*needs.split())
    if language == "sh":  # these install the package, so CI runs them before the tests
        assert code.strip() in (ROOT / ".ci" / "run").read_text()
        return
    if language == "bat":  # the same commands, as Windows spells them
        posix = code.replace("py -m", "python3 -m").replace("Scripts", "bin").replace("\\", "/")
        for line in posix.replace(".[test]", "'.[test]'").splitlines():
            assert line in (ROOT / ".ci" / "run").read_text()
        return
    if language == "console":
        windows_lacks("a POSIX shell")
        commands = "".join(re.findall(r"^\$ (.*\n)", code, re.M))
        argv = [
            "bash",
            "-c",
            f'streamread() {{ "{sys.executable}" -m streamread "$@"; }}\n{commands}',
        ]
        output = re.sub(r"(?m)^\$ .*\n", "", code)
    else:
        assert language == "python"
        for module in PYTHON_PEERS:
            if re.search(rf"^(import|from) .*\b{module}\b", code, re.M) and not find_spec(module):
                missing(module)
        argv = [sys.executable, "-c", code]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = {**os.environ, "PYTHONUTF8": "1"}
    done = subprocess.run(argv, cwd=tmp_path, env=env, capture_output=True, timeout=60)
    assert (done.stderr.decode(), done.stdout.decode()) == ("", output)


@pytest.mark.parametrize("dialect", streamread.dialects.NAMES)
def test_a_dialects_table_of_values(dialect):
    page = (ROOT / "docs" / "dialects" / f"{dialect}.md").read_text("utf-8")
    table = page.split("| Text | Value |\n|---|---|\n")[1].split("\n\n")[0]
    for row in table.splitlines():
        cells = re.fullmatch(r"\| (`+) ?(.+?) ?\1 \| (`+) ?(.+?) ?\3 \|", row)
        text, value = (cells[index].replace("\\|", "|") for index in (2, 4))
        assert read_one(text, dialect=dialect) == eval(value, NAMES), row


def test_the_tables_of_what_to_builtins_gives():
    page = (ROOT / "docs" / "using-data.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\(.*?)` \| `(.*?)` \|", page, re.M)
    assert len(rows) > 10
    for text, result in rows:
        assert streamread.to_builtins(streamread.loads(text)) == json.loads(result), text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        assert (page.parent / path).exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / path).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in streamread.__all__ if f"`{name}" not in page] == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [p.name for p in (ROOT / "docs").glob("*.md") if f"(docs/{p.name})" not in readme] == []
