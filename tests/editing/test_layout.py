"""New text is laid out as its neighbours are."""

import pytest

from streamread import Document, Keyword, Symbol, loads
from tests.editing.test_document import LIST, N, edited
from tests.support.peers import package_files


@pytest.mark.parametrize(
    ("dialect", "text", "target", "expected"),
    [
        ("generic", "()", "()", "((n 1) n)"),
        ("generic", "(a ;c\n)", "(a ;c\n)", "(a (n 1) n ;c\n)"),
        ("generic", "( ;c\n)", "( ;c\n)", "( ;c\n  (n 1)\n  n\n)"),
        ("generic", "(a\n  (b))", "(a\n  (b))", "(a\n  (b)\n  (n 1)\n  n)"),
        ("generic", "(a . (b))", "(a . (b))", "(a . (b (n 1) n))"),
        ("generic", "'(a)", "'(a)", "'(a (n 1) n)"),
        ("elisp", "(a nil)", "nil", "(a ((n 1) n))"),
        ("edn", "[a, b]", "[a, b]", "[a, b, (n 1), n]"),
        ("edn", "#{}", "#{}", "#{(n 1) n}"),
        ("edn", "{}", "{}", "{(n 1) n}"),
        ("clojure", "#()", "#()", "#((n 1) n)"),
    ],
)
def test_append(dialect, text, target, expected):
    edits = ("append", target, LIST), ("append", target, N)
    assert edited(text, *edits, dialect=dialect).text == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(a (x))", "(a (n 1) (x))"),
        ("(a(x))", "(a(n 1) (x))"),
        ("((x)\n (b))", "((n 1)\n (x)\n (b))"),
        ("(a ;a\r\n\t;x\r\n\t(x))", "(a ;a\r\n\t(n 1)\r\n\t;x\r\n\t(x))"),
        ("(a\n #|\n x|#\n (x))", "(a\n (n 1)\n #|\n x|#\n (x))"),
        ("(a #|\n x|#\n (x))", "(a #|\n x|#\n (n 1)\n (x))"),
        ("(a)\n\n;x\n(x)\n", "(a)\n\n(n 1)\n\n;x\n(x)\n"),
    ],
)
def test_insert_before(text, expected):
    assert edited(text, ("insert_before", "(x)", LIST)).text == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "n\n(n 1)\n"),
        ("; note", "; note\nn\n(n 1)\n"),
        ("; note\r\n(a)\r\n; end\r\n", "; note\r\nn\r\n(a)\r\n(n 1)\r\n; end\r\n"),
        ("(a)\n\n(b)\n", "n\n\n(a)\n\n(b)\n\n(n 1)\n"),
    ],
)
def test_the_top_level(text, expected):
    document = Document(text)
    document.append(None, LIST)
    document.insert_before(None, N)
    assert document.text == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{:a 1\n :b 2}", "{:a 1\n :c 3\n :b 2}"),
        ("{:a 1, :b 2}", "{:a 1, :c 3, :b 2}"),
        ("{:a 1, ;a\n :b 2}", "{:a 1, ;a\n :c 3,\n :b 2}"),
        ("(s :a 1\n   :b 2)", "(s :a 1\n   :c 3\n   :b 2)"),
    ],
)
def test_a_key_and_its_value_are_laid_out_together(text, expected):
    for verb, target in (("insert_after", "1"), ("insert_before", ":b")):
        edits = (verb, target, Keyword("c")), (verb, target, 3)
        assert edited(text, *edits, dialect="edn").text == expected


def test_a_key_and_its_value_are_removed_with_their_comma():
    edits = ("remove", ":b"), ("remove", "2")
    assert edited("{:a 1, :b 2, :c 3}", *edits, dialect="edn").text == "{:a 1, :c 3}"


def test_a_column_of_keywords_has_no_values():
    edits = ("insert_after", ":b", Keyword("c")), ("insert_after", ":b", Keyword("d"))
    assert edited("(:export :a\n :b)", *edits).text == "(:export :a\n :b\n :c\n :d)"


@pytest.mark.parametrize(
    ("dialect", "text", "new", "expected"),
    [
        (
            "kicad",
            "(b\n\t(f 1\n\t\t(at 1 2)\n\t\t(e\n\t\t\t(x 1)\n\t\t)\n\t)\n)",
            "(f 2 (e (x 2) (y 3)) (at 3 4) (z 5))",
            "\n\t(f 2\n\t\t(e\n\t\t\t(x 2)\n\t\t\t(y 3)\n\t\t)\n\t\t(at 3 4)\n\t\t(z 5)\n\t)",
        ),
        (
            "kicad",
            "(b\n  (pad 1 (at 1) (size 1)\n    (net 1) (id 1))\n)",
            "(pad 2 (at 2) (size 2) (net 2) (id 2))",
            "\n  (pad 2 (at 2) (size 2)\n    (net 2) (id 2))",
        ),
        (
            "kicad",
            "(b\n  (pts\n    (p 1) (p 2)\n    (p 3)))",
            "(pts (p 1) (p 2) (p 3) (p 4) (p 5))",
            "\n  (pts\n    (p 1) (p 2)\n    (p 3) (p 4)\n    (p 5))",
        ),
        (
            "dune",
            "(subdir a\n (library\n  (name a)))",
            "(test (name t) (libraries a b))",
            "\n (test\n  (name t)\n  (libraries a b))",
        ),
        ("edn", "[{:a 1, :b 2}\n {:a 3, :b 4}]", "{:a 5 :c 6}", "\n {:a 5, :c 6}"),
        ("edn", "[{:a 1\n  :b 2}]", "{:a 5 :c 6}", "\n {:a 5\n  :c 6}"),
    ],
)
def test_a_new_list_follows_its_neighbour(dialect, text, new, expected):
    document = Document(text, dialect)
    document.append(document.nodes[0], loads(new, dialect))
    end = document.nodes[0].children[-1].span.end.offset
    assert document.text == text[:end] + expected + text[end:]


@pytest.mark.parametrize("step", ["\t", "  ", "    "])
def test_a_long_list_with_no_model_is_broken(step):
    pads = [[Symbol("pad"), n, [Symbol("at"), n, n]] for n in range(20)]
    names = [Symbol("names"), *[Symbol("#x"), Symbol("y")] * 100]
    document = Document(f"(board\n{step}(version 1)\n)", "kicad")
    document.append(document.nodes[0], [Symbol("part"), "R1", *pads, names])
    lines = document.text.splitlines()
    assert lines[2:4] == [f'{step}(part "R1"', f"{step * 2}(pad 0 (at 0 0))"]
    assert max(map(len, lines)) < 110


def test_a_record_of_a_log_stays_on_its_line():
    document = Document("(a 1)\n", framing="line")
    document.append(None, [N, *[LIST] * 100])
    assert document.text.count("\n") == 2


def test_a_copy_of_a_footprint_looks_like_the_footprint():
    (path,) = package_files("kicad-demos", "/ecc83-pp.kicad_pcb")
    for data in (path.read_bytes(), path.read_bytes().replace(b"  ", b"\t")):
        board = Document(data, "kicad")
        for part in board.select("kicad_pcb/footprint"):
            board.insert_after(part, part.value)
        text = board.text
        spans = [part.span for part in Document(text, "kicad").select("kicad_pcb/footprint")]
        texts = [text[start.offset : end.offset] for start, end in spans]
        assert len(texts) > 20
        assert texts[::2] == texts[1::2]
