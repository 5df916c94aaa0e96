"""Random edits by key on real files, against the same edits on the values, and the real readers."""

import json
import random
import re
import subprocess
from itertools import chain

import pytest

from streamread import (
    Document,
    DottedList,
    Keyword,
    Symbol,
    Tagged,
    Vector,
    dumps,
    iterloads,
    loads,
    select,
)
from streamread.data.fields import is_key
from tests.dialects.edn_judge import REFUSED, our_shape, running_clojure
from tests.editing.test_random_edits import CORPORA, files_for, text_of
from tests.support.peers import package_files, program, sample

SPACE = " \t\r\n,"
NEW_NAME = "added"
DEPS = """\
;; A project.
{:paths ["src", "resources"]
 :deps {org.clojure/clojure {:mvn/version "1.11.1"} ; pinned
        a/b {:git/url "https://example.org/b.git",
             :git/sha "0123abc"}
        #_#_old/lib {:mvn/version "1"}}

 :aliases
 {:test {:extra-paths ["test"], :main-opts ["-m" "runner"], :env {}}
  :build {:deps {c/d {:local/root "../d"}}
          :made #inst "2024-01-01T00:00:00.000-00:00"
          :ns-default build}}}
"""


def folded(key):
    return getattr(key, "name", str(key)).lower().replace("-", "_")


def keyword_places(items):
    places = [at for at, item in enumerate(items) if type(item) is Keyword]
    alternate = places == [*range(places[0], len(items), 2)] and places[-1] + 2 == len(items)
    has_lists = any(type(item) is list for item in items[: places[0]])
    return {items[at]: at for at in places} if alternate and not has_lists else {}


def list_places(node, items):
    places = [at for at, item in enumerate(items) if type(item) is list and item]
    keys = {items[at][0]: at for at in places if type(items[at][0]) is Symbol}
    lists = [node.children[at] for at in places]
    are_plain = all(len(each.children) == len(each.value) and not is_marked(each) for each in lists)
    has_pairs = any(type(item) is DottedList or is_key(item) for item in items)
    return keys if are_plain and len(keys) == len(places) and not has_pairs else {}


def is_marked(node):
    return bool(node.children) and node.children[-1].span.end == node.span.end


def fields_of(node, value):
    """The places of the fields of `value` by their keys, if they are all of one plain shape."""
    if isinstance(value, dict):
        keys = {key: 2 * count for count, key in enumerate(value)}
    elif any(type(item) is Keyword for item in value):
        keys = keyword_places(value)
        keys = keys if len(keys) == sum(type(item) is Keyword for item in value) else {}
    else:
        keys = list_places(node, value)
    are_names = all(type(key) in (Symbol, Keyword) and key.name[:1].isalpha() for key in keys)
    return keys if are_names and len({*map(folded, keys), NEW_NAME}) > len(keys) else {}


def edit_one_field(document, node, value, keys, name, new, rng):
    """Edit `document` and `value`. Gives the stretch of text that may change."""
    key, verb = rng.choice([*keys]), rng.choice(["set", "add", "delete"])
    is_map = isinstance(value, dict)
    is_paired = is_map or type(key) is Keyword
    if verb == "add":
        at = max(keys.values())
        last = next(each for each in keys if keys[each] == at)
        document.set(node, NEW_NAME, value=new)
        key = type(last)(name)
        if is_map:
            value[key] = new
        else:
            end = at + 1 + is_paired
            value[end:end] = [key, new] if is_paired else [[key, new]]
        return (node.children[at + is_paired].span.end.offset,) * 2
    at = keys[key]
    first, last = node.children[at], node.children[at + is_paired]
    if verb == "delete":
        document.delete(node, key)
        del value[key if is_map else slice(at, at + 1 + is_paired)]
        return first.span.start.offset, last.span.end.offset
    document.set(node, key.name, value=new)
    if is_paired:
        value[key if is_map else at + 1] = new
    else:
        value[at][1:] = [new]
    return last.span.start.offset, last.span.end.offset


def edit_at_random(data, dialect, rng, chance):
    """The edited text, the edited values, and the stretches that may have changed."""
    document, values, stretches = Document(data, dialect), list(iterloads(data, dialect)), []
    news = [loads(dumps(new, dialect), dialect) for new in (7, "é ; x", Symbol("NEW"))]
    name = loads(NEW_NAME, dialect).name
    waiting = [*zip(document.nodes, values, strict=True)]
    while waiting:
        node, value = waiting.pop()
        if isinstance(value, Tagged) and is_marked(node) and len(node.children) == 1:
            waiting.append((node.children[0], value.value))
        items = [*chain(*value.items())] if isinstance(value, dict) else value
        if is_marked(node) or not isinstance(items, list | Vector):
            continue
        if [child.value for child in node.children] != [*items]:
            continue
        inner = [*zip(node.children, items, strict=True)]
        if type(value) is not Vector and (keys := fields_of(node, value)) and rng.random() < chance:
            start, end = edit_one_field(document, node, value, keys, name, rng.choice(news), rng)
            stretches.append((start, end))
            inner = [pair for pair in inner if not start < pair[0].span.end.offset <= end]
        waiting += inner
    return document.text, values, sorted(stretches)


def assert_only_stretches_differ(old, new, stretches):
    """All else is there byte for byte and in order, but for the blanks and commas at its edges."""
    at, ends = 0, [0, *(end for _, end in stretches)]
    for end, (start, _) in zip(ends, [*stretches, (len(old), 0)], strict=True):
        # What is added after a node comes after any comment on its line.
        for piece in re.split(rb"[\r\n]", old[end:start], maxsplit=1):
            piece = piece.strip(SPACE.encode())
            found = new.index(piece, at)
            between = new[at:found]
            assert len(re.sub(rb"\s", b"", between)) < 80 or b";" in between, between
            at = found + len(piece)


def edited_files(dialect, paths, rng, chance):
    for path in paths:
        old = text_of(path).encode()
        if re.search(rb"#\d+=", old):  # an edit there shows in two places
            continue
        new, values, stretches = edit_at_random(old, dialect, rng, chance)
        assert dumps(list(iterloads(new, dialect)), dialect) == dumps(values, dialect), path
        assert_only_stretches_differ(old, new, stretches)
        yield old.decode(), new.decode(), len(stretches)


def some_files(dialect, whole_corpus):
    paths = [
        path
        for path in files_for(dialect)
        if len(path.read_bytes()) < (400_000 if whole_corpus else 12_000)
    ]
    return sample(paths, 60 if whole_corpus else 5, False)


@pytest.mark.parametrize("dialect", sorted(CORPORA.keys() - {"sexplib", "clojure"}))
def test_real_files(dialect, whole_corpus):
    edited = edited_files(dialect, some_files(dialect, whole_corpus), random.Random(1), 0.3)
    counts = [count for _, _, count in edited]
    print(f"{len(counts)} files, {sum(counts)} edits")
    assert sum(counts) > 10


def test_dune_reads_edited_files(whole_corpus):
    paths = package_files("libbase-ocaml-dev", "dune-package") * (30 if whole_corpus else 3)
    argv = [program("dune", "ocaml-dune"), "format-dune-file"]
    edited = [*edited_files("dune", paths, random.Random(1), 0.6)]
    for _, new, _ in edited:
        formatted = subprocess.run(argv, input=new.encode(), capture_output=True, check=True)
        assert list(iterloads(formatted.stdout, "dune")) == list(iterloads(new, "dune"))
    assert sum(count for _, _, count in edited) > 10


def test_dune_builds_by_an_edited_file(tmp_path):
    program("ocamlc", "ocaml")  # dune builds nothing without a compiler
    (tmp_path / "dune-project").write_text("(lang dune 2.9)\n")
    (tmp_path / "dune").write_text(
        '(rule\n (target a)\n (deps gone)\n (action (echo "%{nope}")))\n'
    )
    document = Document.load(tmp_path / "dune")
    document.set(
        None, "rule", "action", value=loads('(write-file %{target} "%{profile} x")', "dune")
    )
    document.set(None, "rule", "target", value=Symbol("b"))
    document.set(None, "rule", "alias", value=Symbol("mine"))
    document.delete(None, "rule", "deps")
    document.save()
    subprocess.run(
        [program("dune", "ocaml-dune"), "build", "--root", ".", "@mine"], cwd=tmp_path, check=True
    )
    assert (tmp_path / "_build" / "default" / "b").read_text() == "dev x"


def test_clojure_reads_edited_files(tmp_path, whole_corpus):
    (deps := tmp_path / "deps.edn").write_text(DEPS)
    rng, sources = random.Random(1), some_files("clojure", whole_corpus)
    with running_clojure() as ask:
        for _, new, _ in edited_files("edn", [deps] * (500 if whole_corpus else 30), rng, 0.6):
            assert ask(new)[0] == our_shape(new) != REFUSED
        edited = [*edited_files("clojure", sources, rng, 1)]
        for old, new, _ in edited:
            assert (ask(new, "data")[0] == REFUSED) == (ask(old, "data")[0] == REFUSED)
    print(f"{len(edited)} files, {sum(count for _, _, count in edited)} edits")
    assert sum(count for _, _, count in edited) > 10


LOAD_BOARD = """
import json, sys, pcbnew
board = pcbnew.PCB_PLUGIN().Load(sys.argv[1], None)
parts = {p.GetReference(): [p.GetValue(), p.GetDescription()] for p in board.GetFootprints()}
widths = sorted(track.GetWidth() for track in board.GetTracks())
print(json.dumps([parts, widths, board.GetTitleBlock().GetTitle()]))
"""


def test_kicad_loads_an_edited_board(tmp_path):
    package_files("kicad", "pcbnew.py")
    (path,) = package_files("kicad-demos", "/ecc83-pp.kicad_pcb")
    board, parts, widths, rng = Document.load(path), {}, [], random.Random(1)
    for part in board.select("kicad_pcb/footprint"):
        texts = {t.value[1].name: t for t in select(part, "footprint/fp_text")}
        reference = texts["reference"].value[2]
        parts[reference] = [f'{reference}: 1/4" (é)\\', rng.choice(["", "# new"])]
        board.replace(texts["value"].children[2], parts[reference][0])
        board.set(part, "descr", value=parts[reference][1])
        if not parts[reference][1]:
            board.delete(part, "descr")
    copy = loads(dumps(part.value, "kicad"), "kicad")
    next(select(copy, "footprint/fp_text"))[2] = "COPY"
    board.append(board.nodes[0], copy)
    parts["COPY"] = [texts["value"].value[2], next(select(copy, "footprint/descr"))[1]]
    board.set(board.nodes[0], "title_block", "title", value="# edited")
    for track in board.select("kicad_pcb/segment"):
        if rng.random() < 0.3:
            board.remove(track)
        else:
            widths.append(rng.randrange(1, 9) * 250_000)
            board.set(track, "width", value=widths[-1] / 1e6)
    board.save(tmp_path / path.name)
    argv = ["/usr/bin/python3", "-c", LOAD_BOARD, tmp_path / path.name]
    done = subprocess.run(argv, capture_output=True, env={"HOME": tmp_path, "LANG": "C.UTF-8"})
    assert json.loads(done.stdout) == [parts, sorted(widths), "# edited"], done.stderr
