"""Random edits to real files and to cramped texts, against the same edits made on the values."""

import codecs
import copy
import gzip
import io
import random
import re
import zipfile
from decimal import Decimal

import pytest

from streamread import Document, DottedList, Symbol, Tagged, Vector, dumps, iterloads
from tests.support.peers import package_files, sample

KICAD_SUFFIXES = (".kicad_pcb", ".kicad_sch", ".kicad_sym", ".kicad_mod", ".kicad_wks", "-table")
CORPORA = {
    "kicad": ("kicad-demos", *KICAD_SUFFIXES),
    "guile": ("guile-3.0-libs", ".scm"),
    "common-lisp": ("sbcl-source", ".lisp"),
    "elisp": ("emacs-el", ".el.gz"),
    "sexplib": ("libparsexp-ocaml-dev", "dune-package"),
    "clojure": ("libclojure-java", ".jar"),
}
#: A byte-order mark, a codec and a line end.
FORMS = [
    (b"", "utf-8", "\n"),
    (b"", "utf-8", "\r\n"),
    (codecs.BOM_UTF8, "utf-8", "\n"),
    (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
]
VALUES = [Symbol("new"), Symbol("@x"), 7, Decimal("1.5"), 'é") ; |#', [Symbol("k"), [7, "s"]]]
LINE_END = re.compile("[\r\n]|$")


def writable(dialect):
    """The values that `dialect` can write, as it reads them back."""
    for value in VALUES:
        try:
            yield from iterloads(dumps(value, dialect), dialect=dialect)
        except ValueError:
            continue


def slots(node):
    """The list that holds the values of the children of `node`, if they line up with it."""
    value = node.value
    items = value.items if isinstance(value, Vector | DottedList) else value
    items = value.value if isinstance(value, Tagged) else items
    children = node.children[: -1 if isinstance(value, DottedList) else None]
    lined_up = isinstance(items, list) and [*map(id, items)] == [id(c.value) for c in children]
    return (items, children) if lined_up else ([], [])


def edit_at_random(document, dialect, rng, chance):
    """Make edits to `document`, and in place to its values. Gives the data and the edits."""
    data, edits, values = [node.value for node in document.nodes], [], [*writable(dialect)]
    waiting = [(data, document.nodes, False)]
    while waiting:
        items, nodes, may_refuse = waiting.pop()
        result = []
        for node in nodes:
            verb = rng.choice(["replace", "insert_after", "remove"])
            new = [] if verb == "remove" else [copy.deepcopy(rng.choice(values))]
            try:
                if rng.random() < chance:
                    getattr(document, verb)(node, *new)
                    edits.append((node.span, verb, "".join(dumps(v, dialect) for v in new)))
                else:
                    verb, new = None, []
            except ValueError:
                if not may_refuse:
                    raise
                verb, new = None, []
            if verb in (None, "insert_after"):
                result.append(node.value)
                is_prefix = node.children and node.children[-1].span.end == node.span.end
                waiting.append((*slots(node), is_prefix or type(node.value) not in (list, Vector)))
            result += new
        items[:] = result
    return data, edits


def assert_only_edits_differ(old, new, codec, edits):
    """All else must be there byte for byte, apart from the space right beside an edit."""
    at = cursor = 0
    inserted = ""

    def expect(piece, optional=False):
        nonlocal at
        piece = piece.strip(" \t\r\n")
        start = re.compile("[ \t\r\n]*").match(new, at).end()
        if found := new.startswith(piece, start):
            at = start + len(piece)
        assert found or optional, (piece[:80], new[start : start + 80])
        return found

    def expect_kept(kept):
        if not expect(inserted, optional=True):  # it may come after a comment on the same line
            cut = LINE_END.search(kept).start()
            for piece in (kept[:cut], inserted):
                expect(piece)
            kept = kept[cut:]
        expect(kept)

    cuts = [
        (end.offset if verb == "insert_after" else start.offset, end.offset, verb, text)
        for (start, end), verb, text in edits
    ]
    for start, end, verb, text in sorted(cuts):
        expect_kept(old[cursor:start].decode(codec))
        inserted = text if verb == "insert_after" else ""
        expect("" if inserted else text)
        cursor = end
    expect_kept(old[cursor:].decode(codec))
    assert new[at:].strip() == ""


def check(text, dialect, form, rng, chance):
    mark, codec, line_end = form
    old = mark + text.replace("\r\n", "\n").replace("\n", line_end).encode(codec)
    document = Document(old, dialect=dialect)
    assert document.text == old
    data, edits = edit_at_random(document, dialect, rng, chance)
    new = document.text
    assert dumps(list(iterloads(new, dialect=dialect)), dialect) == dumps(data, dialect)
    assert_only_edits_differ(old, new.decode(codec), codec, edits)
    if line_end == "\r\n" and "\n" in text:
        assert "\n" not in new.decode(codec).replace("\r\n", "")
    return len(edits)


def files_for(dialect):
    paths = package_files(*CORPORA[dialect])
    if dialect != "clojure":
        return paths
    jar = zipfile.ZipFile(io.BytesIO(paths[0].read_bytes()))
    return [zipfile.Path(jar, name) for name in sorted(jar.namelist()) if name.endswith(".clj")]


def text_of(path):
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return data.decode(errors="replace")


@pytest.mark.parametrize("dialect", CORPORA)
def test_real_files(dialect, whole_corpus):
    paths = [path for path in files_for(dialect) if whole_corpus or len(path.read_bytes()) < 10_000]
    paths = sample(paths, 60 if whole_corpus else 4, whole_corpus and dialect == "kicad")
    rng, edit_count = random.Random(1), 0
    for number, path in enumerate(paths):
        text = text_of(path)
        if re.search(r"#\d+=", text):  # an edit there shows in two places
            continue
        for form in FORMS if whole_corpus else [FORMS[number % 4]]:
            if dialect == "guile" and form[2] == "\r\n" and "\\\n" in text:
                continue  # Guile refuses a backslash before a CR in a string, and so do we
            edit_count += check(text, dialect, form, rng, chance=0.03 if len(paths) > 1 else 0.2)
    print(f"{len(paths)} files, {edit_count} edits")
    assert edit_count > 10


ATOMS = ["a", "12", '"s"', "'b", ",c", "'(q)", "#\\(", "(p . q)", '("p"."q")', "#(v)", "()"]
GAPS = ["", "", " ", "\n", "\n  ", " ; c\n ", "#|c|#", " #;z ", "#;(z)", " #| c\n |# ", "\n\n\t"]


def cramped(rng, depth):
    items = [
        f"({cramped(rng, depth - 1)})" if depth and rng.random() < 0.3 else rng.choice(ATOMS)
        for _ in range(rng.randrange(1, 5))
    ]
    return rng.choice(GAPS) + "".join(item + rng.choice(GAPS) for item in items)


def test_cramped_texts(whole_corpus):
    rng, edit_count = random.Random(1), 0
    for _ in range(5000 if whole_corpus else 200):
        text, errors = cramped(rng, 2), []
        if list(iterloads(text, on_error=errors.append)) and not errors:
            edit_count += check(text, "generic", rng.choice(FORMS), rng, chance=0.4)
    assert edit_count > 200
