"""`Document`, on small texts with exact results."""

import codecs

import pytest

from streamread import Document, Framing, Keyword, ReadError, Symbol, encode, iterloads, loads

N, LIST = Symbol("n"), [Symbol("n"), 1]


def edited(text, *edits, **options):
    """The document after `edits`, each of which names its node by that node's text."""
    document, data = Document(text, **options), text.encode()
    nodes, waiting = {}, document.nodes
    while waiting:
        node = waiting.pop()
        nodes[data[node.span.start.offset : node.span.end.offset].decode()] = node
        waiting += node.children
    for verb, target, *value in edits:
        getattr(document, verb)(nodes[target], *value)
    return document


@pytest.mark.parametrize(
    ("text", "target", "value", "expected"),
    [
        ("(a  x ;c\n b)", "x", 'é"', '(a  "é\\"" ;c\n b)'),
        ('(a"x"b)', '"x"', N, "(a n b)"),
        ('(a"x"b)', '"x"', LIST, "(a(n 1)b)"),
        ("((a)(x)(b))", "(x)", N, "((a)n(b))"),
        ("(a (x);c\n)", "(x)", N, "(a n;c\n)"),
        ("(a #|c|#(x)#|d|#)", "(x)", N, "(a #|c|#n #|d|#)"),
        ('(#;a"x")', '"x"', N, "(#;a n)"),
        ("('x)", "x", N, "('n)"),
        ("('(x)b)", "(x)", N, "('n b)"),
        (",x", "x", Symbol("@n"), ", @n"),
        ('(a ."x")', '"x"', N, "(a . n)"),
        ('("x". b)', '"x"', 1, "(1 . b)"),
        ("(a . x)", "x", LIST, "(a . (n 1))"),
        ("(a x b)", "x", Symbol("."), "(a |.| b)"),
        ("(a x b)", "x", Symbol(") ;"), "(a |) ;| b)"),
    ],
)
def test_replace(text, target, value, expected):
    assert edited(text, ("replace", target, value)).text == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(a (x) b)", "(a (x) (n 1) b)"),
        ("(a (x))", "(a (x) (n 1))"),
        ("(a\n\t(x))", "(a\n\t(x)\n\t(n 1))"),
        ("(a\r\n  (x) ; x\r\n  b)", "(a\r\n  (x) ; x\r\n  (n 1)\r\n  b)"),
        ("(a\r  (x)\r)", "(a\r  (x)\r  (n 1)\r)"),
        ("((x)\n (b))", "((x)\n (n 1)\n (b))"),
        ("(a\n  (x) b)", "(a\n  (x) (n 1) b)"),
        ("(a\n  (x) #| c\n d |#)", "(a\n  (x)\n  (n 1) #| c\n d |#)"),
        ("(a\n  (x) #;\n  b c)", "(a\n  (x)\n  (n 1) #;\n  b c)"),
        ("(a\n  (x) .\n  b)", "(a\n  (x)\n  (n 1) .\n  b)"),
        ("(x) ; no line end", "(x) ; no line end\n(n 1)"),
        ("\ufeff(x)\r\n", "\ufeff(x)\r\n(n 1)\r\n"),
    ],
)
def test_insert_after(text, expected):
    assert edited(text, ("insert_after", "(x)", LIST)).text == expected


@pytest.mark.parametrize(
    ("text", "targets", "expected"),
    [
        ("(a x b)", "x", "(a b)"),
        ("(x y b)", "x y", "(b)"),
        ("(a x y)", "y x", "(a)"),
        ("(x y)", "x y", "()"),
        ("(x\n b)", "x", "(b)"),
        ("(a\r\n  x\r\n  y\r\n  b)", "x y", "(a\r\n  b)"),
        ("(a\n  x\n  y)", "x y", "(a)"),
        ("(a\n  x b)", "x", "(a\n  b)"),
        ("(a ; c\n  x)", "x", "(a ; c\n  )"),
        ("(a\n  x ; c\n  y\n)", "x y", "(a\n  ; c\n)"),
        ('(a"x"b)', '"x"', "(a b)"),
        ('(a "x"b)', '"x"', "(a b)"),
        ('(#;a"x" b)', '"x"', "(#;a b)"),
        ("(a x . b)", "x", "(a . b)"),
        ("x\na\ny", "x y", "a\n"),
    ],
)
def test_remove(text, targets, expected):
    assert edited(text, *(("remove", target) for target in targets.split())).text == expected


def test_edits_beside_each_other():
    edits = [("insert_after", "x", 1), ("insert_after", "x", 2)]
    assert edited("(x)", *edits).text == "(x 1 2)"
    assert edited("(a x)", *edits, ("remove", "x")).text == "(a 1 2)"
    assert edited("(a\n x ;c\n)", ("replace", "x", 0), *edits).text == "(a\n 0 ;c\n 1\n 2\n)"
    assert edited("((x)(y))", ("replace", "(x)", 1), ("replace", "(y)", 2)).text == "(1 2)"


@pytest.mark.parametrize(
    ("dialect", "text", "edit", "why"),
    [
        ("generic", "('x y)", ("remove", "x"), "1:3: this belongs to a quote mark"),
        ("generic", "('x y)", ("insert_after", "x", 1), "belongs to a quote mark"),
        ("generic", "('x y)", ("replace", "'", N), "would read as something else"),
        ("generic", "(a . x)", ("insert_after", "x", 1), "would no longer read"),
        ("generic", "(a . (x))", ("insert_after", "(x)", 1), "would no longer read"),
        ("generic", "(a . x)", ("remove", "x"), "would no longer read"),
        ("generic", "(x . b)", ("remove", "x"), "would no longer read"),
        ("generic", "(x)", ("replace", "x", None), "cannot write None"),
        ("scheme", "#u8(1)", ("replace", "1", 300), "would no longer read"),
        ("scheme", "((#0=(x)) #0#)", ("remove", "(#0=(x))"), "would no longer read"),
        ("common-lisp", "(#+a x y)", ("remove", "x"), "or a tag"),
        ("edn", '#inst "2020"', ("replace", '"2020"', "soon"), "would no longer read"),
    ],
)
def test_an_edit_is_refused_at_once(dialect, text, edit, why):
    with pytest.raises(ValueError, match=why):
        edited(text, edit, dialect=dialect)


def test_other_edits_go_on_after_a_refusal():
    document = Document("(a . b)")
    a, b = document.nodes[0].children
    with pytest.raises(ValueError, match="no longer read"):
        document.remove(b)
    document.replace(b, 2)
    document.insert_after(a, 1)
    assert document.text == "(a 1 . 2)"


@pytest.mark.parametrize(
    "edits",
    [
        [("replace", "x", 1), ("replace", "x", 2)],
        [("remove", "x"), ("remove", "x")],
        [("remove", "((x))"), ("insert_after", "x", 1)],
        [("insert_after", "x", 1), ("replace", "((x))", 2)],
    ],
)
def test_edits_may_not_overlap(edits):
    with pytest.raises(ValueError, match=r"a.sexp:1:\d: this edit overlaps an earlier one"):
        edited("(a ((x)))", *edits, name="a.sexp")


def test_a_node_must_be_the_documents_own():
    document = Document("(a)")
    with pytest.raises(ValueError, match="not from this Document"):
        document.remove(Document("(a)").nodes[0])
    with pytest.raises(TypeError, match="not a list"):
        document.remove(document.nodes[0].value)
    with pytest.raises(TypeError, match="a str or bytes, not a list"):
        Document([1])


def test_a_map_is_checked_when_all_its_edits_are_made():
    document = edited("{:a 1\n :b 2}", ("insert_after", "2", Keyword("c")), dialect="edn")
    with pytest.raises(ValueError, match="would no longer read"):
        _ = document.text
    document.insert_after(document.nodes[0].children[-1], None)
    assert document.text == "{:a 1\n :b 2\n :c nil}"


def test_the_text_around_a_value_may_not_change_it():
    document = edited("#!fold-case (x)", ("replace", "x", Symbol("N")), dialect="scheme")
    with pytest.raises(ValueError, match="1:14: once edited, this would read as something else"):
        _ = document.text
    assert edited("#t(x)", ("replace", "(x)", 1), dialect="edn").text == "#t 1"
    text = edited("(#1=(a) x #1#)", ("replace", "x", [LIST, LIST]), dialect="scheme").text
    assert text == "(#1=(a) ((n 1) (n 1)) #1#)"
    assert "#0# . n" in edited("(#0=a (#0# . x))", ("replace", "x", N), dialect="scheme").text


@pytest.mark.parametrize(
    ("mark", "codec", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8", None),
        (codecs.BOM_UTF16_BE, "utf-16-be", None),
        (codecs.BOM_UTF32_LE, "utf-32-le", "utf-32"),
        (b"", "utf-16-le", "utf-16"),
        (b"", "cp932", "cp932"),
        (b"", "cp875", "cp875"),
    ],
)
def test_bytes_keep_their_encoding(mark, codec, encoding):
    document = Document(mark + "(λ\r\n (x) ;λ\r\n y)".encode(codec), encoding=encoding)
    _, x, y = document.nodes[0].children
    document.insert_after(x, "λ")
    document.remove(y)
    assert document.text == mark + '(λ\r\n (x) ;λ\r\n "λ"\r\n )'.encode(codec)


def test_what_an_encoding_cannot_do_is_refused():
    document = Document(b"(a)", encoding="latin-1")
    with pytest.raises(ValueError, match="cannot hold 'λ'"):
        document.replace(document.nodes[0], "λ")
    with pytest.raises(ValueError, match="cannot be edited in place"):
        Document(b"(a)", encoding="iso2022_jp")


def test_a_kicad_name_never_becomes_a_comment():
    name = Symbol("#3")
    assert edited("(a\n x\n)", ("insert_after", "x", name), dialect="kicad").text == "(a\n x #3\n)"
    assert edited('(a "x"b)', ("replace", "b", name), dialect="kicad").text == '(a "x"#3)'
    with pytest.raises(ValueError, match="would read as something else"):
        edited("(a\n x\n)", ("replace", "x", name), dialect="kicad")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (b"(1:a1:\xff1:c1:d)", b"(1:\n(1:\xfe)1:\xff1:d)"),
        (b"(a #ff# c d)", b'("\\n" (#fe#) #ff# d)'),
    ],
)
def test_csexp_keeps_its_form(text, expected):
    document = Document(text, dialect="csexp")
    a, _, c, _ = document.nodes[0].children
    document.replace(a, b"\n")
    document.insert_after(a, [b"\xfe"])
    document.remove(c)
    assert document.text == expected


def test_damaged_data_are_an_error_or_are_kept():
    with pytest.raises(ReadError):
        Document("(a) (#b2)")
    errors = []
    document = edited("(a) (#b2) (x)", ("replace", "x", 1), on_error=errors.append)
    assert (document.text, len(errors)) == ("(a) (#b2) (1)", 1)


def test_depth_needs_no_recursion():
    document = Document("(" * 5000 + "(x)" + ")" * 5000)
    document.replace(*document.select("**/x"), loads("(" * 5000 + ")" * 5000))
    assert document.text == "(" * 10000 + ")" * 10000


def test_good_edits_outlast_a_refusal():
    document = edited("((a x . b) y)", ("replace", "x", 1), ("insert_after", "y", 2))
    pair, y = document.nodes[0].children
    for refused in (lambda: document.remove(pair.children[2]), lambda: document.append(pair, 3)):
        with pytest.raises(ValueError, match="no longer read"):
            refused()
    with pytest.raises(ValueError, match="cannot write None"):
        document.replace(y, None)
    assert document.text == "((a 1 . b) y 2)"


@pytest.mark.parametrize("verb", ["remove", "replace"])
def test_a_reference_never_passes_to_an_earlier_label(verb):
    text, value = "(#1=(x) #1=(y) #1#)", [0] * (verb == "replace")
    with pytest.raises(ValueError, match=r"1:9: .* `#1#`, at 1:16, needs its label"):
        edited(text, (verb, "#1=(y)", *value), dialect="scheme")
    assert edited(text, ("remove", "#1=(x)"), dialect="scheme").text == "(#1=(y) #1#)"
    edits = ("remove", "#1#"), ("remove", "#1=(y)")
    assert edited(text, *edits, dialect="scheme").text == "(#1=(x))"


@pytest.mark.parametrize("edit", [("remove", "z"), ("insert_after", "z", 1)])
def test_a_fault_at_the_end_of_a_long_list_is_refused_at_once(edit):
    with pytest.raises(ValueError, match="would no longer read"):
        edited(f"({'a ' * 500}({'b ' * 500}) . z)", edit)


def test_a_key_may_not_be_repeated_in_a_large_map():
    text = "[{" + " ".join(f":k{n} [{'0 ' * 100}]" for n in range(50)) + "}]"
    document = edited(text, ("replace", ":k40", Keyword("k2")), dialect="edn")
    with pytest.raises(ValueError, match="would no longer read"):
        _ = document.text


def test_a_list_behind_a_tag_is_edited_as_select_gives_it():
    document = Document("(f #(old %) #(old) #(old 1))", "clojure")
    first, second, third = document.select("**/old")
    document.replace(first, LIST)
    document.remove(second)
    document.replace(third.children[0], N)
    document.append(third, 2)
    assert document.text == "(f #(n 1) #(n 1 2))"


def test_canonical_csexp_stays_so_before_a_line_end():
    document = Document(b"(3:abc)\n", "csexp")
    (node,) = document.nodes
    document.insert_after(node.children[0], [b"d e"])
    document.insert_before(node.children[0], b"f")
    assert document.text == b"(1:f3:abc(3:d e))\n"


@pytest.mark.parametrize("framing", ["hex6", "u32be"])
def test_a_frame_that_is_edited_gets_a_new_header(framing):
    def framed(*texts):
        return b"".join(encode(loads(text), framing=framing) for text in texts)

    document = Document(framed("(a 1)", "(b 2)", "(c 3)", "(d (e 4))"), framing=framing)
    first, _, third, _ = document.nodes
    document.append(first, "long é")
    document.remove(third.children[1])
    document.set(None, "d", "e", value=[5, 6])
    assert document.text == framed('(a 1 "long é")', "(b 2)", "(c)", "(d (e 5 6))")


def test_data_come_and_go_inside_their_frames():
    document = Document("000003(a)000003(b)000003(c)", framing="hex6")
    document.remove(document.nodes[1])
    document.insert_before(None, 1)
    document.append(None, 2)
    assert [*iterloads(document.text, framing="hex6")] == loads("(1 (a) (c) 2)")


class Reversed(Framing):
    terminator = "\0"

    def unwrap(self, frame):
        return frame[::-1]


@pytest.mark.parametrize("options", [{"framing": Reversed()}, {"envelope": "docker"}])
def test_a_text_whose_bytes_are_not_its_data_is_refused(options):
    with pytest.raises(ValueError, match="cannot be edited"):
        Document("000003(a)", **options)


def test_a_wrong_option_names_the_call():
    with pytest.raises(TypeError, match=r"Document\(\) .* 'dialec'; did you mean 'dialect'"):
        Document("(a)", dialec="edn")
    with pytest.raises(TypeError, match=r"Document.load\(\) .* did you mean 'encoding'"):
        Document.load("a.edn", encodng="latin-1")
    with pytest.raises(TypeError, match="takes no type"):
        Document("(a)", type=int)


def test_the_prose_of_a_log_is_kept():
    document = edited("1: (x)\nsome ) prose\n2: (y)\n", ("replace", "y", 1), prefix=r"\d: ")
    assert document.text == "1: (x)\nsome ) prose\n2: (1)\n"
